"""A book in batches of whole policies, in memory that hardly grows with the book.

Most books keep a policy's rows together, so one pass assumes that, and checks it as it goes.
If it is wrong the work starts again, with the rows partitioned by policy into temporary files.
"""

import io
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.policies import policy_first_rows
from rater.books.read import source
from rater.columns.arrow import Array
from rater.columns.ids import tidy_ids
from rater.columns.threads import in_parallel, thread_count
from rater.errors import BookError

# Takes a batch and its rows' numbers in the book. Gives results, and the row that each stands for.
Work = Callable[[pl.DataFrame, Array], tuple[pl.DataFrame, Array]]
# Does the work on every batch, and gives the results in the book's order.
Stream = Callable[[Work], Iterator[pl.DataFrame]]
_ROW, _PART = "\0row", "\0part"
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


class _SpillFiles:
    """Rows partitioned into numbered files, each of which is read back whole."""

    def __init__(self, folder: Path, name: str) -> None:
        self.prefix = folder / name
        self.sizes: dict[int, list[int]] = {}

    def add(self, frame: pl.DataFrame, numbers: pl.Series) -> None:
        parts = frame.with_columns(numbers.alias(_PART)).partition_by(
            _PART, as_dict=True, include_key=False
        )
        pieces = in_parallel(_packed, parts.values(), thread_count())
        for (number,), piece in zip(parts, pieces, strict=True):
            with open(f"{self.prefix}{number}", "ab") as file:
                self.sizes.setdefault(number, []).append(file.write(piece))

    def __iter__(self) -> Iterator[pl.DataFrame]:
        for number, sizes in sorted(self.sizes.items()):
            path = Path(f"{self.prefix}{number}")
            with path.open("rb") as file:
                pieces = in_parallel(pl.read_ipc_stream, map(file.read, sizes), thread_count())
            path.unlink()
            yield pl.concat(pieces, how="diagonal", rechunk=True)


def _packed(frame: pl.DataFrame) -> bytes:
    """In the oldest layout, as the newer one would take along all of a batch's long texts."""
    piece = io.BytesIO()
    frame.write_ipc_stream(piece, compression="lz4", compat_level=pl.CompatLevel.oldest())
    return piece.getvalue()


def _partitioned(book: OpenBook, column: str, work: Work, folder: Path) -> Iterator[pl.DataFrame]:
    size = source.batch_rows(len(book.schema))
    count, start = book.most_rows() // size + 1, 0
    policies, results = _SpillFiles(folder, "policies"), _SpillFiles(folder, "results")
    for frame in book.batches():
        frame = frame.with_row_index(_ROW, start)
        ids = tidy_ids(frame[column])
        hashed = ids.hash().zip_with(ids.is_not_null(), frame[_ROW].hash())
        policies.add(frame, hashed % count)
        start += len(frame)
    for frame in policies:
        result, rows = work(frame.drop(_ROW), frame[_ROW].to_numpy().astype(np.int64))
        numbers = pl.Series(_ROW, rows)
        if result.width:
            results.add(result.with_columns(numbers), numbers // size)
    for frame in results:
        yield frame.sort(_ROW).drop(_ROW)
