"""Chooses the sheets of a workbook that hold the book, and reads each as a table.

`formats.py` calls `choose_sheets` with a workbook of any kind, and gets a `Sheet` for each table.
A sheet's header is the row near its top with the most *wanted* headings, those that the manual
reads, so a title may stand above it. A sheet with too few of them, such as one of notes, is passed
over. The cells come in *grids*, which are runs of rows held as columns of text.

Trouble is dealt with at three levels. A workbook in which the book cannot be found raises
BookError. A row that must not be rated, such as a total, gets a *fault*: a reason in the `FAULT`
column, which makes it invalid. Rows that are hidden or struck through are rated, with a warning.

Rows and columns count from 0 here, and messages add 1 to a row, as the sheet does.
"""

import logging
import warnings
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property

import polars as pl

from rater.books.read.cleanup.other_tables import warn_of_rows_above
from rater.books.read.excel import faults
from rater.books.read.excel.grids import Grid, grids_from_rows, regrouped
from rater.books.read.excel.merged import MergedInputs
from rater.books.read.source import (
    FAULT,
    HEAD_ROWS,
    Source,
    check_cell_lengths,
    column_names,
    names_policies,
    names_risk,
)
from rater.errors import BookError, BookWarning, listing, suggestion
from rater.reading.delimited import TITLE_ROWS, find_header
from rater.reading.words import heading
from rater.reading.workbooks.workbook import Layout, Workbook

_BATCH_ROWS = 20_000
_LARGEST_SHEET_ROWS = 2**20  # in Excel
_log = logging.getLogger("rater")


class Sheet(Source):
    """One sheet of a workbook, read as a table of text.

    Attributes:
        known_columns: How many wanted headings its header has. With none, it has no columns.
    """

    typed_by_hand = True

    def __init__(self, workbook: Workbook, title: str, wanted: Collection[str]) -> None:
        self.workbook = workbook
        self.title = title
        self.name = f"{workbook.name}, sheet {title!r}"
        self.path = workbook.path
        self.day_zero = workbook.day_zero
        self._has_been_read = False  # to its end; a later reading does not warn again
        self._places_by_column: dict[int, int] = {}  # as `keep_numbers_apart` sets it

        no_rows = Grid(top=0, height=0, columns={})
        first_grid = next(self._grids(top=0, height=TITLE_ROWS + HEAD_ROWS), no_rows)
        rows = [[cell or "" for cell in row] for row in first_grid.rows()]
        self.known_columns, _, header_row = find_header(rows, wanted)
        self._first_row = header_row + 1  # the row below the header, counted from 0
        header = rows[header_row] if rows else []
        self._rows_above = rows[:header_row]
        self._header = header
        self._wanted = wanted
        self._names: list[str | None] = []  # by column; None for one that is not part of the table
        if self.known_columns:
            self._names = self._name_columns(header, rows[self._first_row :])
        self.schema = pl.Schema({name: pl.String for name in self._names if name})
        wanted_headings = set(map(heading, wanted))
        self._input_columns = {
            number for number, cell in enumerate(header) if heading(cell) in wanted_headings
        }
        first_rows = first_grid.part(self._first_row, self._first_row + HEAD_ROWS)
        # An empty layout, since finding the merged cells and totals takes a pass over the sheet.
        self._head = self._frame(first_rows, Layout())

    def _name_columns(self, header: list[str], first_rows: list[list[str]]) -> list[str | None]:
        """Name the columns, including any that the first rows fill beyond the header's end."""
        used = {number for row in first_rows for number, cell in enumerate(row) if cell.strip()}
        width = max(len(header), max(used, default=-1) + 1)
        padded_header = header + [""] * (width - len(header))
        return column_names(padded_header, [number in used for number in range(width)], self.name)

    def head(self) -> pl.DataFrame:
        return self._head

    def keep_numbers_apart(self, places: Mapping[str, int]) -> None:
        self.workbook.marks_numbers = True
        self._places_by_column = {self._names.index(name): places[name] for name in places}

    def batches(self) -> Iterator[pl.DataFrame]:
        """Yield the rows below the header. The first full reading warns of what else it meets."""
        if not self._has_been_read:
            warn_of_rows_above(self.name, self._rows_above, self._header, self._wanted)
        # A merged area has its value only in its first cell. `spread` fills in the inputs' others.
        merged = MergedInputs(self._layout.merged, self._input_columns)
        hidden_rows: list[int] = []
        for grid in self._grids(self._first_row, _BATCH_ROWS):
            if self._layout.hidden_rows:
                filled_rows = grid.filled().arg_true() + grid.top
                hidden_rows += [row for row in filled_rows if row in self._layout.hidden_rows]
            frame = self._frame(merged.spread(grid), self._layout)
            check_cell_lengths(frame, f"{self.name}, row", grid.top + 1)
            yield frame
        if not self._has_been_read:
            self._warn_of_hidden(hidden_rows)
            self._warn_of_struck()
        self._has_been_read = True

    def most_rows(self) -> int:
        """Return the number of rows that the file states, or else the most that Excel allows."""
        stated = self.workbook.stated_rows(self.title)
        # A size that does not even cover the rows already read is wrong.
        return stated if stated > len(self._head) else _LARGEST_SHEET_ROWS

    @cached_property
    def _layout(self) -> Layout:
        """Where the sheet's cells are merged, hidden, struck through, superscript or totals."""
        return self.workbook.layout(self.title)

    def _grids(self, top: int, height: int) -> Iterator[Grid]:
        """Yield the sheet's rows from number `top` on, counting from 0, `height` at a time."""
        # Imported here, since other books need not wait for openpyxl to load.
        from rater.books.read.excel.xlsx.sheet import read_grids
        from rater.reading.workbooks.xlsx import Xlsx

        if isinstance(self.workbook, Xlsx):
            return regrouped(read_grids(self.workbook, self.title, height), top, height)
        return grids_from_rows(self.workbook.rows(self.title), top, height)

    def _frame(self, grid: Grid, layout: Layout) -> pl.DataFrame:
        """Name a grid's columns, and give a fault to each row that must not be rated.

        That is a row with a cell under no heading, or with an input that is a number of over 15
        digits, has a superscript digit, or is a total. Each check gives its reasons by the row's
        offset in the grid. A row keeps only one reason, which is that of the last check it fails.
        """
        names = {number: name for number, name in enumerate(self._names) if name}
        inputs = {number: name for number, name in names.items() if number in self._input_columns}
        grid = grid.with_numbers_apart(self._places_by_column)
        plain = grid.without_marks()
        by_offset = faults.stray_cells(plain, names, self.name)
        if plain is not grid:
            by_offset |= faults.long_numbers(grid, inputs)
        by_offset |= faults.raised_digits(plain, layout.raised, inputs)
        by_offset |= faults.totals(plain, layout.totals, inputs)
        reasons = pl.Series(dtype=pl.String).extend_constant(None, grid.height)
        if by_offset:
            offsets = sorted(by_offset)
            reasons.scatter(offsets, [by_offset[offset] for offset in offsets])
        columns = {name: plain.column(number) for number, name in names.items()}
        return pl.DataFrame({**columns, FAULT: reasons})

    def _warn_of_hidden(self, rows: list[int]) -> None:
        if rows:
            message = (
                f"{self.name}: hidden or filtered rows are rated like the others: "
                f"{_row_numbers(rows)}. To leave them out, copy the visible rows to another sheet."
            )
            warnings.warn(message, BookWarning, stacklevel=1)

    def _warn_of_struck(self) -> None:
        """Warn of the rows with a line through an input, or through the first cell of a risk."""
        first_column = next((number for number, name in enumerate(self._names) if name), 0)
        telling = self._input_columns | {first_column}
        rows = [
            row
            for row, columns in self._layout.struck.items()
            if row >= self._first_row and telling.intersection(columns)
        ]
        if rows:
            message = (
                f"{self.name}: cells that are struck through are rated like the others: "
                f"{_row_numbers(rows)}. To leave them out, delete them."
            )
            warnings.warn(message, BookWarning, stacklevel=1)


def _row_numbers(rows: list[int]) -> str:
    """Name some rows, which count from 0, as the sheet numbers them: "rows 2 and 4"."""
    numbers = [str(row + 1) for row in rows]
    return f"{'rows' if len(rows) > 1 else 'row'} {listing(numbers, 8, 'and')}"


def choose_sheets(
    workbook: Workbook, wanted: Collection[str], risks: Collection[str], chosen: str | None
) -> list[Source]:
    """Return the sheets that hold the book.

    Args:
        workbook: The open workbook.
        wanted: The headings that the manual reads.
        risks: The manual's kinds of risk, such as "car". A sheet may be named for one.
        chosen: The title of the one sheet that the user asked for, which may be hidden. With
            None, the visible sheets that look like a book are taken.

    Raises:
        BookError: If there is no such sheet, or there are several that may be rival copies.
    """
    if chosen is not None:
        if chosen not in workbook.titles:
            hint = suggestion(chosen, workbook.titles)
            raise BookError(f"{workbook.name} has no sheet {chosen!r}.{hint}")
        return [Sheet(workbook, chosen, wanted)]
    sheets = _sheets_like_a_book(workbook, wanted, risks)
    if not sheets:
        raise BookError(
            f"No sheet of {workbook.name} has a header with the manual's inputs: "
            f"{listing(list(wanted))}."
        )
    titles = [sheet.title for sheet in sheets]
    if _may_be_rivals(sheets, risks):
        raise BookError(
            f"{workbook.name} has several sheets that look like a book: "
            f"{listing(titles, last='and')}. "
            "Choose one with --sheet, or name each for its kind of risk."
        )
    if skipped := [title for title in workbook.titles if title not in titles]:
        plural = "s" if len(skipped) > 1 else ""
        _log.info(
            "Not read from %s: the sheet%s %s.", workbook.name, plural, listing(skipped, last="and")
        )
    return list(sheets)


def _sheets_like_a_book(
    workbook: Workbook, wanted: Collection[str], risks: Collection[str]
) -> list[Sheet]:
    """Return the visible sheets that have enough of the wanted headings.

    A sheet of notes may well mention one input. So one heading is enough only if no sheet has
    more, or if the sheet is named for a risk or for the policies.
    """
    titles = [title for title, is_visible in workbook.titles.items() if is_visible]
    visible = [Sheet(workbook, title, wanted) for title in titles]
    sheets = [sheet for sheet in visible if sheet.known_columns]
    if all(sheet.known_columns == 1 for sheet in sheets):
        return sheets
    return [
        sheet
        for sheet in sheets
        if sheet.known_columns > 1
        or _is_named_for(sheet, risks)
        or _is_of_policies(sheet, sheets, risks)
    ]


def _may_be_rivals(sheets: list[Sheet], risks: Collection[str]) -> bool:
    """Say whether two sheets may hold the same kind of risk, as this year's and last year's do.

    With one kind of risk, any two may. With several, two may if neither says which kind it holds,
    by its title or by a column `risk`. A table of policies is no rival.
    """
    of_policies = [sheet for sheet in sheets if _is_of_policies(sheet, sheets, risks)]
    if len(of_policies) > 1:
        return True
    sheets = [sheet for sheet in sheets if sheet not in of_policies]
    if len(risks) == 1:
        return len(sheets) > 1
    of_unstated_risk = [
        sheet for sheet in sheets if not _is_named_for(sheet, risks) and not _has_risk_column(sheet)
    ]
    return len(of_unstated_risk) > 1


def _is_of_policies(sheet: Sheet, sheets: list[Sheet], risks: Collection[str]) -> bool:
    """Say whether a sheet has a row for each policy, beside one that says which risks it holds."""
    if not names_policies(sheet.title, risks) or _has_risk_column(sheet):
        return False
    return any(_is_named_for(other, risks) or _has_risk_column(other) for other in sheets)


def _has_risk_column(sheet: Sheet) -> bool:
    return "risk" in map(heading, sheet.schema)


def _is_named_for(sheet: Sheet, risks: Collection[str]) -> bool:
    return any(names_risk(sheet.title, risk) for risk in risks)
