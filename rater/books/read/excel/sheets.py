"""A sheet of any kind of workbook as a table, and which sheets are the book."""

import logging
import warnings
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import islice

import polars as pl

from rater import limits
from rater.books.read.excel.grids import Grid, from_rows, regrouped
from rater.books.read.excel.merged import MergedInputs
from rater.books.read.source import (
    FAULT,
    HEAD_ROWS,
    Source,
    column_names,
    names_risk,
    under_no_heading,
)
from rater.errors import BookError, BookWarning, listing, suggestion
from rater.reading.delimited import TITLE_ROWS, find_header
from rater.reading.words import heading
from rater.reading.workbooks.workbook import Layout, Workbook

_BATCH_ROWS = 20_000
_log = logging.getLogger("rater")


class Sheet(Source):
    typed_by_hand = True

    def __init__(self, workbook: Workbook, title: str, wanted: Collection[str]) -> None:
        self.workbook = workbook
        self.title = title
        self.name = f"{workbook.name}, sheet {title!r}"
        self.path = workbook.path
        self.day_zero = workbook.day_zero
        height = TITLE_ROWS + HEAD_ROWS
        first = next(self._grids(0, height), Grid(0, 0, {}))
        rows = [[cell or "" for cell in row] for row in first.rows()]
        self.known_columns, _, self._above = find_header(rows, wanted)
        header, *below = rows[self._above :] or [[]]
        used = {number for row in below for number, cell in enumerate(row) if cell.strip()}
        header += [""] * (max(used, default=-1) + 1 - len(header))
        filled = [number in used for number in range(len(header))]
        self._names = column_names(header, filled, self.name) if self.known_columns else []
        self.schema = pl.Schema({name: pl.String for name in self._names if name})
        self._inputs = {n for n, name in enumerate(header) if heading(name) in map(heading, wanted)}
        self._head = self._frame(first.part(self._above + 1, self._above + 1 + HEAD_ROWS))
        self._has_warned = False

    @cached_property
    def _layout(self) -> Layout:
        return self.workbook.layout(self.title)

    def _grids(self, top: int, height: int) -> Iterator[Grid]:
        # Here, since other books need not wait for openpyxl to load.
        from rater.books.read.excel.xlsx.sheet import grids
        from rater.reading.workbooks.xlsx import Xlsx

        if isinstance(self.workbook, Xlsx):
            return regrouped(grids(self.workbook, self.title, height), top, height)
        return from_rows(islice(self.workbook.rows(self.title), top, None), top, height)

    def _body(self) -> Iterator[Grid]:
        """The rows below the header."""
        merged = MergedInputs(self._layout.merged, self._inputs)
        hidden: list[str] = []
        for grid in self._grids(self._above + 1, _BATCH_ROWS):
            if self._layout.hidden_rows:
                filled = grid.filled().arg_true() + grid.top
                hidden += [str(n + 1) for n in filled if n in self._layout.hidden_rows]
            yield merged.spread(grid)
        if hidden and not self._has_warned:
            self._has_warned = True
            message = (
                f"{self.name}: hidden or filtered rows are rated like the others: "
                f"{'rows' if hidden[1:] else 'row'} {listing(hidden, 8, 'and')}. "
                "To leave them out, copy the visible rows to another sheet."
            )
            warnings.warn(message, BookWarning, stacklevel=1)

    def _frame(self, grid: Grid) -> pl.DataFrame:
        kept = {number: name for number, name in enumerate(self._names) if name}
        untitled = [grid.columns[number] for number in sorted(grid.columns.keys() - kept)]
        faults: list[str | None] = [None] * grid.height
        for row, cells in enumerate(zip(*untitled, strict=True)):
            if stray := [cell for cell in cells if cell and cell.strip()]:
                faults[row] = f"{self.name}, row {grid.top + row + 1}: {under_no_heading(stray)}"
        columns = {name: grid.column(number) for number, name in kept.items()}
        return pl.DataFrame({**columns, FAULT: pl.Series(faults, dtype=pl.String)})

    def head(self) -> pl.DataFrame:
        return self._head

    def batches(self) -> Iterator[pl.DataFrame]:
        for grid in self._body():
            frame = self._frame(grid)
            number = grid.top + 1
            for series in frame:
                if (long := series.str.len_chars() > limits.CELL_LENGTH).any():
                    raise BookError(
                        f"{self.name}, row {number + long.arg_true()[0]}: a cell of "
                        f"{series.name!r} is past the limit of {limits.CELL_LENGTH:,} characters."
                    )
            yield frame

    def most_rows(self) -> int:
        stated = self.workbook.stated_rows(self.title)
        return stated if stated > len(self._head) else 2**20


def choose_sheets(
    workbook: Workbook, wanted: Collection[str], risks: Collection[str], chosen: str | None
) -> list[Source]:
    name = workbook.name
    titles = workbook.titles
    if chosen is not None:
        if chosen not in titles:
            raise BookError(f"{name} has no sheet {chosen!r}.{suggestion(chosen, titles)}")
        return [Sheet(workbook, chosen, wanted)]
    sheets = [Sheet(workbook, title, wanted) for title, visible in titles.items() if visible]
    # A sheet of notes may well mention one input.
    least = min(2, max((each.known_columns for each in sheets), default=1)) or 1
    named = [s for s in sheets if s.known_columns and any(names_risk(s.title, r) for r in risks)]
    books = [each for each in sheets if each.known_columns >= least or each in named]
    if not books:
        raise BookError(
            f"No sheet of {name} has a header with the manual's inputs: {listing(list(wanted))}."
        )
    unnamed = [s.title for s in books if s not in named and "risk" not in map(heading, s.schema)]
    if len(unnamed) > 1 or (len(risks) == 1 and len(books) > 1):
        raise BookError(
            f"{name} has several sheets that look like a book: "
            f"{listing([s.title for s in books], last='and')}. "
            "Choose one with --sheet, or name each for its kind of risk."
        )
    if skipped := [title for title in titles if title not in (each.title for each in books)]:
        _log.info(
            "Not read from %s: the sheet%s %s.",
            name,
            "s" if skipped[1:] else "",
            listing(skipped, last="and"),
        )
    return list(books)
