"""Writes Excel workbooks in which text is only ever text, and amounts are real numbers.

This wraps XlsxWriter for its two users. `formats.py` writes a book as one sheet with `add_sheet`,
and `rater.reports` lays out its own sheets with `write_cell`. Both start with `new_workbook`.

    the value                 is stored as
    Decimal("933.19")         a number
    12345678901234567         text, since Excel keeps only 15 digits of a number
    "=1+1" or "http://..."    text, and not a formula or a link
"""

import math
import shutil
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime
from decimal import Decimal
from itertools import chain
from pathlib import Path

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from rater import limits
from rater.books.scratch import needs_room, temporary_folder
from rater.columns.far_dates import python_values
from rater.errors import BookError

# The look of a row of headings, as the properties of an XlsxWriter format.
HEADER = {
    "bold": True,
    "font_color": "#FFFFFF",
    "bg_color": "#1F3A5F",
    "text_wrap": True,
    "valign": "top",
}
# Excel's number formats, by the type of a column. "@" keeps what is later typed there as text.
_COLUMN_FORMATS = {pl.Date: "yyyy-mm-dd", pl.Datetime: "yyyy-mm-dd hh:mm:ss", pl.String: "@"}
# Excel's own limits.
_LONGEST_PROPERTY = 255  # characters
_MOST_DIGITS = 15
_FIRST_YEAR = 1901  # it has no dates before 1900, and takes that year for a leap year
_LAST_TIME = datetime(9999, 12, 31, 23, 59, 59)  # it would round a later one into the year 10000
# A column's width follows its heading, in characters.
_HEADING_MARGIN = 3
_NARROWEST_COLUMN = 12
_WIDEST_COLUMN = 40
_ROWS_AT_ONCE = 2_000  # that are held as Python values


@contextmanager
def new_workbook(path: Path, about: dict[str, str]) -> Iterator[Workbook]:
    """Give a workbook to fill, and save it at the end, with `about` as its document properties.

    Each sheet must be filled from the top down, as finished rows go to a temporary file.
    """
    purpose = "Making a workbook"
    with temporary_folder(purpose) as folder:
        # It is saved in the temporary folder and then copied to `path`. So if a disk is full, the
        # message can say which of the two it is: `needs_room` turns an OSError in its block into a
        # BookError that names the temporary disk. `purpose` is the subject of that message.
        saved = folder / "workbook"
        with needs_room(purpose), _workbook(saved, about) as workbook:
            yield workbook
        shutil.copyfile(saved, path)


@contextmanager
def _workbook(path: Path, about: dict[str, str]) -> Iterator[Workbook]:
    """Do the work of `new_workbook`, with all its files in the folder of `path`."""
    options = {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True}
    with path.open("wb") as file:
        workbook = Workbook(file, options)
        for name, value in about.items():
            workbook.set_custom_property(name, value[:_LONGEST_PROPERTY])
        try:
            yield workbook
            workbook.close()
        except FileCreateError as error:
            os_error = error.args[0]  # which XlsxWriter has wrapped
            # Its traceback holds an unfinished zip file, which would complain when collected.
            traceback.clear_frames(os_error.__traceback__)
            raise os_error from None
        finally:
            for sheet in workbook.worksheets():
                with suppress(OSError):
                    # An error leaves the sheet's temporary file open.
                    sheet._opt_close()  # noqa: SLF001


def number_format(places: int) -> str:
    """Return Excel's format for a number with separators and that many decimal places.

    >>> number_format(2)
    '#,##0.00'
    """
    return f"#,##0.{'0' * places}" if places else "#,##0"


def write_cell(
    sheet: Worksheet, row: int, column: int, value: object, style: Format | None = None
) -> None:
    """Write a value under its own type if Excel can hold that exactly, and otherwise as text.

    Use this in place of `sheet.write`, which takes `=...` for a formula and `http://...` for a
    link. Rows and columns count from 0, and None leaves the cell empty.
    """
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value, style)
    elif isinstance(value, (float, int, Decimal)) and _fits_excel(value):
        sheet.write_number(row, column, value, style)
    elif isinstance(value, datetime) and value.tzinfo:
        sheet.write_string(row, column, value.isoformat(" "), style)  # Excel has no zones
    elif isinstance(value, datetime) and value > _LAST_TIME:
        sheet.write_string(row, column, value.isoformat(" "), style)
    elif isinstance(value, date) and value.year >= _FIRST_YEAR:
        sheet.write_datetime(row, column, value, style)
    elif value is not None:
        _write_text(sheet, row, column, str(value), style)


def _fits_excel(number: float | Decimal) -> bool:
    """Tell whether Excel would keep every digit of a number, rather than round some away."""
    if isinstance(number, float):
        return math.isfinite(number)
    significant_digits = f"{number:f}".strip("-0.").replace(".", "")
    return len(significant_digits) <= _MOST_DIGITS and -1e15 < number < 1e15


def _write_text(sheet: Worksheet, row: int, column: int, text: str, style: Format | None) -> None:
    """Write text so that it reads back unchanged, or raise BookError if Excel would cut it."""
    if len(text) > limits.CELL_LENGTH:
        raise BookError(
            f"Row {row + 1} has a cell longer than Excel's {limits.CELL_LENGTH:,} characters."
        )
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy text of this shape into the file as markup. Given in fragments, of
        # which it wants at least three, the text is escaped.
        styles = [style] if style else []
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *styles)
    else:
        sheet.write_string(row, column, text, style)


def add_sheet(
    workbook: Workbook, title: str, frames: Iterable[pl.DataFrame], schema: pl.Schema
) -> None:
    """Add a sheet with the rows of all the batches, under a frozen header that has filters."""
    sheet = workbook.add_worksheet(title)
    header_style = workbook.add_format(HEADER)
    styles = []
    for column, (name, dtype) in enumerate(schema.items()):
        styles.append(workbook.add_format({"num_format": _column_format(dtype)}))
        width = min(max(len(name) + _HEADING_MARGIN, _NARROWEST_COLUMN), _WIDEST_COLUMN)
        sheet.set_column(column, column, width)
        write_cell(sheet, 0, column, name, header_style)
    row = 0
    for frame in chain.from_iterable(batch.iter_slices(_ROWS_AT_ONCE) for batch in frames):
        # `python_values` is `to_list`, but gives text for a date outside the years 1 to 9999.
        for cells in zip(*map(python_values, frame), strict=True):
            row += 1
            for column, value in enumerate(cells):
                if value is not None:
                    write_cell(sheet, row, column, value, styles[column])
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, row, len(schema) - 1)


def _column_format(dtype: pl.DataType) -> str:
    if isinstance(dtype, pl.Decimal):
        return number_format(dtype.scale)
    return _COLUMN_FORMATS.get(dtype.base_type(), "General")
