"""A book in batches of whole policies, in memory that hardly grows with the book.

Most books keep a policy's rows together, so one pass assumes that, and checks it as it goes.
If it is wrong the work starts again, with the rows partitioned by policy into temporary files.
"""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.rating import policies_of
from rater.books.rate.spill import PART, in_parts
from rater.books.read import source
from rater.columns.arrow import Array
from rater.columns.ids import tidy_ids
from rater.errors import BookError

# Takes a batch and its rows' numbers in the book. Gives results, and the row that each stands for.
Work = Callable[[pl.DataFrame, Array], tuple[pl.DataFrame, Array]]
# Does the work on every batch, and gives the results in the book's order.
Stream = Callable[[Work], Iterator[pl.DataFrame]]
_ROW = "\0row"
_T = TypeVar("_T")


class _Scattered(Exception):
    pass


def over_policies(book: OpenBook, keep_whole: bool, consume: Callable[[Stream], _T]) -> _T:
    """`consume` may be interrupted and called a second time, so it keeps nothing outside."""
    column = book.reading.columns.get("policy_id")
    if column is None or not keep_whole:
        return consume(lambda work: _in_order(book.batches(), work))
    try:
        return consume(lambda work: _in_order(_adjacent(book, column), work))
    except _Scattered:
        pass
    book.on_rows(-1)
    try:
        with tempfile.TemporaryDirectory(prefix="rater-") as folder:
            return consume(lambda work: _partitioned(book, column, work, Path(folder)))
    except OSError as error:
        raise BookError(
            f"Sorting the book by policy needs room in {tempfile.gettempdir()}: {error.strerror}. "
            "Set TMPDIR to another folder."
        ) from None


def _in_order(frames: Iterator[pl.DataFrame], work: Work) -> Iterator[pl.DataFrame]:
    start = 0
    for frame in frames:
        yield work(frame, np.arange(start, start + len(frame)))[0]
        start += len(frame)


class _Seen:
    """The policies of the batches so far, hashed. A collision only costs the slow way."""

    def __init__(self) -> None:
        self.batches = 0
        self._checked = 0
        self._hashes: list[Array] = []
        self._ascend = True
        self._last = (-1, "")

    def add(self, ids: pl.Series, ascend: bool, is_last: bool) -> None:
        """Of whole policies. Raises _Scattered, sooner or later, if one was seen before."""
        self.batches += 1
        self._hashes.append(ids.drop_nulls().hash().to_numpy())
        if self._ascend and ascend:  # then no id can come twice, as in most books
            first, last = (
                (len(i.encode()), i) if isinstance(i, str) else (0, i) for i in ids[[0, -1]]
            )
            if self._last < first:
                self._last = last
                return
        self._ascend = False
        if self.batches > 1 and (is_last or self.batches >= 4 * self._checked):
            self._hashes, self._checked = [hashes := np.concatenate(self._hashes)], self.batches
            hashes.sort()
            if (hashes[1:] == hashes[:-1]).any():
                raise _Scattered


def _adjacent(book: OpenBook, column: str) -> Iterator[pl.DataFrame]:
    seen = _Seen()
    held = None
    batches = book.batches()
    frame = next(batches, None)
    while frame is not None:
        if held is not None:
            frame = pl.concat([held, frame], how="diagonal")
        following = next(batches, None)
        if following is None and not seen.batches:
            yield frame
            return
        policies = policies_of(frame[column])
        first_rows = policies.first_rows
        # The last policy may go on in the next batch.
        cut = len(frame) if following is None else int(first_rows[-1])
        if (first_rows[cut:] != cut).any():
            raise _Scattered
        if cut:
            ids = policies.ids[:cut].filter(first_rows[:cut] == np.arange(cut, dtype=np.uint32))
            seen.add(ids, policies.ascend, following is None)
            yield frame[:cut]
        held = frame[cut:]
        frame = following


def _partitioned(book: OpenBook, column: str, work: Work, folder: Path) -> Iterator[pl.DataFrame]:
    size = source.batch_rows(len(book.schema))
    count = book.most_rows() // size + 1

    def by_policy() -> Iterator[pl.DataFrame]:
        start = 0
        for frame in book.batches():
            frame = frame.with_row_index(_ROW, start)
            ids = tidy_ids(frame[column])
            hashed = ids.hash().zip_with(ids.is_not_null(), frame[_ROW].hash())
            yield frame.with_columns((hashed % count).alias(PART))
            start += len(frame)

    def by_row() -> Iterator[pl.DataFrame]:
        for frame in in_parts(by_policy(), count, folder / "policies"):
            result, rows = work(frame.drop(_ROW), frame[_ROW].to_numpy().astype(np.int64))
            numbers = pl.Series(_ROW, rows)
            if result.width:
                yield result.with_columns(numbers, (numbers // size).alias(PART))

    for frame in in_parts(by_row(), count, folder / "results"):
        yield frame.sort(_ROW).drop(_ROW)
