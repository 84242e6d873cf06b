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
from rater.books.rate.policies import policy_first_rows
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


def _adjacent(book: OpenBook, column: str) -> Iterator[pl.DataFrame]:
    seen: list[Array] = []  # each batch's policies, hashed; a collision only costs the slow way
    checked = 0

    def note(ids: pl.Series, last: bool) -> None:
        nonlocal checked
        seen.append(tidy_ids(ids).drop_nulls().hash().to_numpy())
        if len(seen) > 1 and (last or len(seen) >= 4 * checked):
            hashes, checked = np.concatenate(seen), len(seen)
            seen[:] = [hashes, *[hashes[:0]] * (checked - 1)]
            hashes.sort()
            if (hashes[1:] == hashes[:-1]).any():
                raise _Scattered

    held, batches = None, book.batches()
    frame = next(batches, None)
    while frame is not None:
        if held is not None:
            frame = pl.concat([held, frame], how="diagonal")
        following = next(batches, None)
        if following is None and not seen:
            yield frame
            return
        first_rows = policy_first_rows(frame[column], len(frame))
        # The last policy may go on in the next batch.
        cut = len(frame) if following is None else int(first_rows[-1])
        if (first_rows[cut:] != cut).any():
            raise _Scattered
        if cut:
            note(
                frame[column][:cut].filter(first_rows[:cut] == np.arange(cut, dtype=np.uint32)),
                following is None,
            )
            yield frame[:cut]
        held, frame = frame[cut:], following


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
