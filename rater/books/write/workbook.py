"""Excel output, in which text is only ever text and amounts are real numbers."""

import math
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from rater import limits
from rater.errors import BookError

HEADER = {
    "bold": True,
    "font_color": "#FFFFFF",
    "bg_color": "#1F3A5F",
    "text_wrap": True,
    "valign": "top",
}


@contextmanager
def new_workbook(path: Path, about: dict[str, str]) -> Iterator[Any]:
    with tempfile.TemporaryDirectory(prefix="rater-") as folder:
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        workbook = xlsxwriter.Workbook(path, options)
        for name, value in about.items():
            workbook.set_custom_property(name, value[:255])
        try:
            yield workbook
            workbook.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in workbook.worksheets():
                with suppress(OSError):
                    # An error leaves its temporary file open, and no public call closes it.
                    sheet._opt_close()


def number_format(places: int) -> str:
    return f"#,##0.{'0' * places}" if places else "#,##0"


def write_cell(sheet: Any, row: int, column: int, value: object, style: Any = None) -> None:
    """Never `sheet.write`, which takes =... for a formula and http://... for a link."""
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value, style)
    elif isinstance(value, float) and math.isfinite(value):
        sheet.write_number(row, column, value, style)
    elif (
        isinstance(value, int | Decimal)
        and len(f"{value:f}".strip("-0.").replace(".", "")) <= 15
        and -1e15 < value < 1e15
    ):
        sheet.write_number(row, column, value, style)  # Excel would round more digits away
    elif isinstance(value, datetime) and value.tzinfo:
        sheet.write_string(row, column, value.isoformat(" "), style)  # Excel has no zones
    elif isinstance(value, date) and value.year > 1900:
        sheet.write_datetime(row, column, value, style)
    elif value is not None:
        if len(text := str(value)) > limits.CELL_LENGTH:
            raise BookError(
                f"Row {row + 1} has a cell longer than Excel's {limits.CELL_LENGTH:,} characters."
            )
        # xlsxwriter copies text of this shape into the file as markup.
        if text.startswith("<r>") and text.endswith("</r>"):
            styles = [style] if style else []
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], *styles)
        else:
            sheet.write_string(row, column, text, style)


def add_frames(
    workbook: Any, title: str, frames: Iterable[pl.DataFrame], schema: pl.Schema
) -> None:
    sheet = workbook.add_worksheet(title)
    header = workbook.add_format(HEADER)
    styles = []
    for column, (name, dtype) in enumerate(schema.items()):
        shown = {pl.Date: "yyyy-mm-dd", pl.Datetime: "yyyy-mm-dd hh:mm:ss", pl.String: "@"}.get(
            dtype.base_type(), "General"
        )
        styles.append(
            workbook.add_format(
                {
                    "num_format": number_format(dtype.scale)
                    if isinstance(dtype, pl.Decimal)
                    else shown
                }
            )
        )
        sheet.set_column(column, column, min(max(len(name) + 3, 12), 40))
        write_cell(sheet, 0, column, name, header)
    row = 0
    for frame in frames:
        for cells in frame.iter_rows():
            row += 1
            for column, value in enumerate(cells):
                if value is not None:
                    write_cell(sheet, row, column, value, styles[column])
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, row, len(schema) - 1)
