"""A sheet of an Excel workbook, as the rows of a table."""

import re
from decimal import Decimal
from math import isfinite
from pathlib import Path
from typing import NamedTuple

from rater import limits
from rater.errors import BookError, ManualError, listing, suggestion
from rater.reading.numbers import places_of
from rater.reading.words import damage_in
from rater.reading.workbooks.xlsx import Xlsx


class Cells(NamedTuple):
    title: str
    rows: list[list[str]]  # of one width; what is in merged cells stands in each of them
    shown_rounded: set[str]  # figures that have more places than their format shows


class _RatePages(Xlsx):
    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        self.shown_rounded: set[str] = set()

    def text(self, value: object, number_format: str | None = None) -> str | None:
        if not isinstance(value, float) or not isfinite(value) or value.is_integer():
            return super().text(value, number_format)
        # Excel keeps 15 digits. Any others are the noise of a formula, and would break a tie.
        figure = Decimal(f"{value:.15g}")
        digits = re.sub(r'"[^"]*"|\[.*?\]|[\\_*].', "", number_format or "").split(";")[0]
        shown = re.fullmatch(r"[^.E]*[0#]?(?:\.([0#?]*))?[^0#E]*", digits)
        places = len(shown[1] or "") + 2 * digits.count("%") if shown else 0
        if shown and "0" in digits and places_of(figure) > places:
            self.shown_rounded.add(f"{figure:f}")
        return f"{figure:f}"


def read_cells(path: Path, file: str, title: str | None) -> Cells:
    try:
        workbook = _RatePages(path, file)
        title = _chosen(workbook, title)
        rows = []
        size = 0
        for cells in workbook.rows(title):
            if (size := size + len(cells) + 1) > limits.TABLE_CELLS:
                raise ManualError(
                    f"{file} has more than the limit of {limits.TABLE_CELLS:,} cells."
                )
            rows.append([(cell or "").strip() for cell in cells])
        merged = workbook.layout(title).merged
    except BookError as error:
        raise ManualError(str(error)) from None
    width = max(map(len, rows), default=0)
    if width > limits.COLUMNS:
        raise ManualError(f"{file} has more than the limit of {limits.COLUMNS:,} columns.")
    for number, row in enumerate(rows, 1):
        row += [""] * (width - len(row))
        for cell in row:
            if damage := damage_in(cell):
                raise ManualError(f"{file}, sheet {title!r}, row {number}: {cell[:40]!r} {damage}.")
    for top, left, bottom, right in merged:
        for row in rows[top : bottom + 1] if left < width else ():
            if any(row[:left] + row[right + 1 :]):  # a title across the page stays one cell
                row[left : right + 1] = [rows[top][left]] * len(row[left : right + 1])
    return Cells(title, rows, workbook.shown_rounded)


def _chosen(workbook: Xlsx, title: str | None) -> str:
    visible = [name for name, is_visible in workbook.titles.items() if is_visible]
    if title is None and len(visible) != 1:
        options = listing([f'sheet "{name}"' for name in workbook.titles])
        raise ManualError(f"{workbook.name} has several sheets. Follow its name with {options}.")
    if title is not None and title not in workbook.titles:
        hint = suggestion(title, workbook.titles)
        raise ManualError(f"{workbook.name} has no sheet {title!r}.{hint}")
    return title or visible[0]
