"""A sheet of any kind of workbook as a table, and which sheets are the book."""

import logging
import warnings
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import islice

import polars as pl

from rater import limits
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
from rater.reading.workbooks.workbook import Area, Layout, SheetRow, Workbook

_BATCH_ROWS = 20_000
_log = logging.getLogger("rater")


class Sheet(Source):
    typed_by_hand = True

    def __init__(self, workbook: Workbook, title: str, wanted: Collection[str]) -> None:
        self.workbook, self.title, self.name = workbook, title, f"{workbook.name}, sheet {title!r}"
        self.path, self.day_zero = workbook.path, workbook.day_zero
        first = islice(workbook.rows(title), TITLE_ROWS + HEAD_ROWS)
        rows = [[cell or "" for cell in row] for row in first]
        self.known_columns, _, self._above = find_header(rows, wanted)
        header, *below = rows[self._above :] or [[]]
        used = {number for row in below for number, cell in enumerate(row) if cell.strip()}
        header += [""] * (max(used, default=-1) + 1 - len(header))
        filled = [number in used for number in range(len(header))]
        self._names = column_names(header, filled, self.name) if self.known_columns else []
        self.schema = pl.Schema({name: pl.String for name in self._names if name})
        self._inputs = {n for n, name in enumerate(header) if heading(name) in map(heading, wanted)}
        self._head = self._frame([list(row) for row in below[:HEAD_ROWS]], 0)
        self._has_warned = False

    @cached_property
    def _layout(self) -> Layout:
        return self.workbook.layout(self.title)

    def _body(self) -> Iterator[SheetRow]:
        """The rows below the header. An input in merged cells stands in each of them."""
        merged: dict[int, list[Area]] = {}
        for area in self._layout.merged:
            merged.setdefault(area.top, []).append(area)
        spread: dict[int, tuple[int, str | None]] = {}  # by column: the last row, and the text
        hidden = []
        for number, row in islice(enumerate(self.workbook.rows(self.title)), self._above + 1, None):
            row += [None] * (len(self._names) - len(row))
            for _, left, bottom, right in merged.get(number, ()):
                covered = (n for n in self._inputs if left <= n <= right and left < len(row))
                spread |= dict.fromkeys(covered, (bottom, row[left]))
            for column, (bottom, text) in spread.items() if any(row) else ():
                row[column] = text if number <= bottom else row[column]
            if number in self._layout.hidden_rows and any(row):
                hidden.append(str(number + 1))
            yield row
        if hidden and not self._has_warned:
            self._has_warned = True
            message = (
                f"{self.name}: hidden or filtered rows are rated like the others: "
                f"{'rows' if hidden[1:] else 'row'} {listing(hidden, 8, 'and')}. "
                "To leave them out, copy the visible rows to another sheet."
            )
            warnings.warn(message, BookWarning, stacklevel=1)

    def _frame(self, rows: list[SheetRow], first: int) -> pl.DataFrame:
        kept = [number for number, name in enumerate(self._names) if name]
        width, untitled = len(self._names), [n for n, name in enumerate(self._names) if not name]
        table = []
        for number, row in enumerate(rows, first):
            row += [None] * (width - len(row))
            stray = [
                cell
                for cell in (*(row[n] for n in untitled), *row[width:])
                if cell and cell.strip()
            ]
            fault = f"{self.name}, row {number}: {under_no_heading(stray)}" if stray else None
            table.append([*(row[n] for n in kept), fault])
        return pl.DataFrame(table, {**self.schema, FAULT: pl.String}, orient="row")

    def head(self) -> pl.DataFrame:
        return self._head

    def batches(self) -> Iterator[pl.DataFrame]:
        rows, number = self._body(), self._above + 2
        while batch := list(islice(rows, _BATCH_ROWS)):
            frame = self._frame(batch, number)
            for series in frame:
                if (long := series.str.len_chars() > limits.CELL_LENGTH).any():
                    raise BookError(
                        f"{self.name}, row {number + long.arg_true()[0]}: a cell of "
                        f"{series.name!r} is past the limit of {limits.CELL_LENGTH:,} characters."
                    )
            yield frame
            number += len(batch)

    def most_rows(self) -> int:
        stated = self.workbook.stated_rows(self.title)
        return stated if stated > len(self._head) else 2**20


def choose_sheets(
    workbook: Workbook, wanted: Collection[str], risks: Collection[str], chosen: str | None
) -> list[Source]:
    name, titles = workbook.name, workbook.titles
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
