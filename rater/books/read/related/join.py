"""Applies a policy table to the rows of a book, in bounded memory and whatever their order.

A *policy table* has a row for each policy, beside the tables that have a row for each risk.

The rows keep their order, and the policies that have no rows follow them. The risks' tables are
read twice, so that only a few of their columns need to go through temporary files:

1. Each row's id and risk, and all of the policy table, are dealt into *parts* by a hash of the id.
2. `part.py` works out the policy's cells for each row of a part.
3. Those are dealt back by row number, and laid beside the rows as they are read again.

    rows        A0 B1 | C2 A3        policy table    C4 A5 B6
    by id       A0 A3 C2, with C4 A5 | B1, with B6
    by number   A0 B1 | C2 A3, each with its policy's cells

There A0 is the row numbered 0, of the policy A. The numbers run on through the policy table, which
is why its unused rows come last. A book of one part is joined in memory.

The working columns are `ROW` for that number, `KEY` for the id as it is compared, and `RISK` for
the number of a row's risk. A row of the policy table is told by having no `RISK`.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import chain

import numpy as np
import polars as pl

from rater.books.read.expected import Expected
from rater.books.read.nested.rows import nulls
from rater.books.read.related.part import KEY, RISK, ROW, joined
from rater.books.read.related.tables import PolicyColumns
from rater.books.read.source import FAULT, batch_rows
from rater.books.read.spill import PART, SORTING, in_parts
from rater.books.scratch import temporary_folder
from rater.columns.ids import tidy_ids

Batches = Callable[[], Iterator[pl.DataFrame]]  # reads some tables from their start


class PolicyJoin:
    """The join of one book's tables, whose batches all have the book's columns.

    Args:
        columns: Those of the columns that come from the policy table.
        schema: All the book's columns.
        risk_column: The heading of `risk`, if the book has one.
        expected: What the manual takes.
    """

    def __init__(
        self, columns: PolicyColumns, schema: pl.Schema, risk_column: str | None, expected: Expected
    ) -> None:
        self._columns = columns
        self._schema = schema
        self._risk_column = risk_column
        self._expected = expected
        self._rows_per_part = batch_rows(len(columns.schema))

    def batches(
        self, read_rows: Batches, read_policies: Batches, most_rows: int | None
    ) -> Iterator[pl.DataFrame]:
        """Yield the rows, each with its policy's cells.

        `most_rows` bounds the rows of all the tables together. With None, no file is used.
        """
        count = 1 if most_rows is None else most_rows // self._rows_per_part + 1
        with ExitStack() as stack:
            policy_cells = _Reader(self._policy_cells(read_rows, read_policies, count, stack))
            for frame in read_rows():
                yield _with_cells(frame, policy_cells.take(len(frame)))

            for without_rows in policy_cells.rest():
                blank_rows = pl.DataFrame(schema=self._schema).clear(len(without_rows))
                yield _with_cells(blank_rows, without_rows)

    def _policy_cells(
        self, read_rows: Batches, read_policies: Batches, count: int, stack: ExitStack
    ) -> Iterator[pl.DataFrame]:
        """Return the policy's cells for each row in order, and then each policy without rows.

        This does the first reading, and deals it into `count` parts and back.
        """
        of_rows = map(self._of_rows, read_rows())
        narrow = _numbered(chain(of_rows, self._of_policies(read_policies)))

        by_id = (_with_part(frame, _id_hashes(frame) % count) for frame in narrow)
        results = map(self._joined, _dealt(by_id, count, stack))

        by_row = (_with_part(frame, frame[ROW] // self._rows_per_part) for frame in results)
        return (part.sort(ROW).drop(ROW) for part in _dealt(by_row, count, stack))

    def _of_rows(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return what the join needs of some risks' rows."""
        risks = frame[self._risk_column] if self._risk_column else nulls(pl.String(), len(frame))
        numbers = pl.Series(RISK, self._expected.risk_numbers(risks))
        return self._narrowed(frame.drop(FAULT, strict=False)).with_columns(numbers)

    def _of_policies(self, read_policies: Batches) -> Iterator[pl.DataFrame]:
        """Yield what the join needs of the policy table, which is not read until then."""
        yield from map(self._narrowed, read_policies())

    def _narrowed(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Keep those of the policy table's columns that have any cell, and add the tidied ids.

        A risk's row may fill such a column too, and its own cell may then stand or conflict.
        """
        kept = {*self._columns.schema, FAULT}
        filled = [one for one in frame if one.name in kept and one.null_count() < len(one)]
        return pl.DataFrame([*filled, tidy_ids(frame[self._columns.id_column]).alias(KEY)])

    def _joined(self, part: pl.DataFrame) -> pl.DataFrame:
        """Join one part, after putting back the columns that were empty in all its rows."""
        types = {**self._columns.schema, FAULT: pl.String(), RISK: pl.Int16()}
        missing = [nulls(types[one], len(part)).alias(one) for one in types if one not in part]
        return joined(part.with_columns(missing), self._columns, self._expected)


def _numbered(frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    start = 0
    for frame in frames:
        yield frame.with_columns(pl.Series(ROW, np.arange(start, start + len(frame))))
        start += len(frame)


def _id_hashes(frame: pl.DataFrame) -> pl.Series:
    """Hash each row's id. A row without one matches nothing, so those are spread over the parts."""
    ids = frame[KEY]
    return ids.hash().zip_with(ids.is_not_null(), frame[ROW].hash())


def _with_part(frame: pl.DataFrame, parts: pl.Series) -> pl.DataFrame:
    return frame.with_columns(parts.alias(PART))


def _dealt(frames: Iterable[pl.DataFrame], count: int, stack: ExitStack) -> Iterator[pl.DataFrame]:
    """Return the rows of each of `count` parts. Any files are deleted when the stack closes."""
    if count > 1:
        folder = stack.enter_context(temporary_folder(SORTING))
        return stack.enter_context(closing(in_parts(frames, count, folder / "part")))
    batches = list(frames)
    return iter([pl.concat(batches, how="diagonal").drop(PART)] if batches else [])


def _with_cells(frame: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """Put a policy's cells in place of a batch's own. A row that had a fault keeps that one."""
    faults = frame[FAULT].fill_null(cells[FAULT]) if FAULT in frame else cells[FAULT]
    frame = frame.drop(FAULT, strict=False).with_columns(cells.drop(FAULT).get_columns())
    return frame.with_columns(faults) if faults.null_count() < len(faults) else frame


class _Reader:
    """Gives the rows of some frames in runs of any length."""

    def __init__(self, frames: Iterator[pl.DataFrame]) -> None:
        self._frames = frames
        self._left = pl.DataFrame()

    def take(self, count: int) -> pl.DataFrame:
        """Return the next rows, of which there must be so many."""
        pieces = [self._left] if len(self._left) else []
        while sum(map(len, pieces)) < count:
            pieces.append(next(self._frames))
        rows = pl.concat(pieces)
        self._left = rows[count:]
        return rows[:count].rechunk()

    def rest(self) -> Iterator[pl.DataFrame]:
        """Yield the rows that were not taken."""
        return filter(len, chain([self._left], self._frames))
