"""Defines `Grid`, some consecutive rows of a sheet held as columns of text.

It is the form in which cells reach `sheets.py`, before anything is known of a header. The .xlsx
scanner makes grids directly. Every other reader gives rows, which `grids_from_rows` transposes:

>>> rows = [["zone", None, "payroll"], ["A"], ["B", None, "800"]]
>>> first, second = grids_from_rows(iter(rows), top=0, height=2)
>>> {number: column.to_list() for number, column in first.columns.items()}
{0: ['zone', 'A'], 2: ['payroll', None]}
>>> second.top, second.rows()
(2, [['B', None, '800']])

An empty cell is None, which is null in a column. No reader gives "", though a cell may hold only
spaces.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

import polars as pl

from rater.books.read.cleanup.code_numbers import with_places
from rater.reading.workbooks.workbook import LongNumber, SheetRow, StoredNumber

# A `LongNumber` is the text of a number of over 15 digits, which a spreadsheet does not keep whole.
# A column cannot hold that type, so in a grid such a cell starts with this mark.
LONG_NUMBER_MARK = "\0#"
# A `StoredNumber` is the text of any other cell that holds a number. A reader gives those only if
# the manual must tell the number 2134, which may have lost a leading zero, from the text "2134".
NUMBER_MARK = "\0="
_MARKS: dict[type, str] = {LongNumber: LONG_NUMBER_MARK, StoredNumber: NUMBER_MARK}


class Grid(NamedTuple):
    """Consecutive rows of a sheet. The sheet's rows and columns count from 0."""

    top: int  # the number of its first row
    height: int
    columns: dict[int, pl.Series]  # by number; an empty one may be left out

    @property
    def end(self) -> int:
        """The number of the row after its last."""
        return self.top + self.height

    def column(self, number: int) -> pl.Series:
        """Return a column, which is all nulls if it was left out."""
        if number in self.columns:
            return self.columns[number]
        return pl.Series(dtype=pl.String).extend_constant(None, self.height)

    def has_marks(self) -> bool:
        """Tell whether any cell has the mark of a number. Few sheets have one."""
        columns = list(self.columns.values())
        return bool(columns) and pl.concat(columns).str.starts_with("\0").any()

    def without_marks(self) -> "Grid":
        """Return the same cells, with each marked number as its plain text."""
        if not self.has_marks():
            return self
        columns = {
            number: series.str.strip_prefix(LONG_NUMBER_MARK).str.strip_prefix(NUMBER_MARK)
            for number, series in self.columns.items()
        }
        return self._replace(columns=columns)

    def with_numbers_apart(self, places_by_column: Mapping[int, int]) -> "Grid":
        """Return the grid with decimal places, and no mark, on the numbers in some columns.

        With one place, the number 2134 becomes "2134.0", and the text "2134" stays as it is.
        """
        changed = {}
        for number, places in places_by_column.items():
            cells = self.column(number)
            is_number = cells.str.starts_with(NUMBER_MARK).fill_null(value=False)
            numbers = with_places(cells.str.strip_prefix(NUMBER_MARK), places)
            changed[number] = numbers.zip_with(is_number, cells)
        return self._replace(columns=self.columns | changed)

    def part(self, start: int, end: int) -> "Grid":
        """Return those of its rows whose numbers in the sheet are in `range(start, end)`."""
        top = max(start, self.top)
        height = max(min(end, self.end) - top, 0)
        columns = {
            number: series.slice(top - self.top, height) for number, series in self.columns.items()
        }
        return Grid(top, height, columns)

    def rows(self) -> list[SheetRow]:
        """Return the cells as rows, each of which stops at its last filled cell."""
        rows: list[SheetRow] = [[] for _ in range(self.height)]
        for number, series in sorted(self.without_marks().columns.items()):
            for row, text in zip(rows, series.to_list(), strict=True):
                if text is not None:
                    row += [None] * (number - len(row))
                    row.append(text)
        return rows

    def filled(self) -> pl.Series:
        """Say for each row whether it has any cell."""
        filled = pl.repeat(value=False, n=self.height, eager=True)
        for series in self.columns.values():
            filled |= series.is_not_null()
        return filled


def text_column(cells: Sequence[str | None]) -> pl.Series:
    """Make a grid's column of some cells, with a mark before each that is known as a number."""
    if not _MARKS.keys().isdisjoint(map(type, cells)):
        cells = [cell and _MARKS.get(type(cell), "") + cell for cell in cells]
    return pl.Series("", cells, pl.String)


def grids_from_rows(rows: Iterator[SheetRow], top: int, height: int) -> Iterator[Grid]:
    """Yield a sheet's rows from number `top` on, `height` at a time. `rows` starts at row 0."""
    rows = islice(rows, top, None)
    while batch := list(islice(rows, height)):
        columns = {
            number: text_column(cells)
            for number, cells in enumerate(zip_longest(*batch))
            if any(cells)
        }
        yield Grid(top, len(batch), columns)
        top += len(batch)


def regrouped(grids: Iterable[Grid], top: int, height: int) -> Iterator[Grid]:
    """Cut and join consecutive grids, for the rows from number `top` on, `height` at a time.

    With `top=1` and `height=4`, grids of the rows 0-2 and 3-6 become grids of 1-4 and 5-6.
    """
    pending: list[Grid] = []  # the start of the next grid to yield
    for grid in grids:
        while grid.end >= top + height:
            yield _joined([*pending, grid.part(top, top + height)])
            pending = []
            top += height
        rest = grid.part(top, top + height)
        if rest.height:
            pending.append(rest)
    if pending:
        yield _joined(pending)


def _joined(grids: list[Grid]) -> Grid:
    """Stack consecutive grids into one."""
    numbers = sorted({number for grid in grids for number in grid.columns})
    columns = {
        number: pl.concat([grid.column(number) for grid in grids], rechunk=True)
        for number in numbers
    }
    return Grid(grids[0].top, sum(grid.height for grid in grids), columns)
