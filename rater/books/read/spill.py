"""Sorts rows into numbered parts through temporary files, with about one batch in memory at a time.

`rate/scattered.py` and `related/join.py` use this to bring each policy's rows together, and again
to put the results back in order. The caller numbers each row's part in the column `PART`.

>>> first = pl.DataFrame({"car": ["a", "b"], PART: [1, 0]})
>>> second = pl.DataFrame({"car": ["c", "d"], PART: [0, 1]})
>>> [part["car"].to_list() for part in in_parts([first, second], 2, Path("spill"))]
[['b', 'c'], ['a', 'd']]

Each batch is split, and one *piece* of it is appended to the file of each part. If the
parts are very many, several share a file, which is then sorted in the same way in a further round.
"""

import io
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from math import ceil
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl

from rater.books.read.ahead import read_ahead
from rater.books.scratch import needs_room

SORTING = "Sorting the book by policy"  # what messages call this work
PART = "\0part"  # a working column, under a name that no book can have
# Every batch leaves a piece in every file. With more files than this the pieces would cost more
# than their rows, and time would grow with the square of the book. A file's number also has
# to fit in a byte.
_MOST_FILES = 100
# Longer rows are compressed, to spare the disk. Shorter ones are mostly codes, which gain little.
_BULKY_ROW_BYTES = 100

_Compression = Literal["lz4", "uncompressed"]


def in_parts(
    frames: Iterable[pl.DataFrame], count: int, prefix: Path
) -> Generator[pl.DataFrame, None, None]:
    """Yield a frame for each part that has rows, in the order of the parts.

    Files are written and read on another thread, but `frames` runs on the caller's. If the parts
    are not all taken, close the generator before deleting the files' folder.

    Args:
        frames: The rows, with the column `PART`, which the yielded frames no longer have. Within
            a part the rows keep their order.
        count: The number of parts, which are numbered from 0.
        prefix: The start of each temporary file's path. A file is deleted once it has been read.
    """
    parts_per_file = _parts_per_file(count)
    piece_sizes = _write_pieces(frames, parts_per_file, prefix)
    yield from read_ahead(_read_parts(piece_sizes, parts_per_file, prefix))


def _read_parts(
    piece_sizes: dict[int, list[int]], parts_per_file: int, prefix: Path
) -> Iterator[pl.DataFrame]:
    """Yield the parts from their files. A file that has several goes through a further round."""
    for number, sizes in sorted(piece_sizes.items()):
        path = _path_of(prefix, number)
        if parts_per_file == 1:
            yield from _read_pieces(path, sizes, at_once=len(sizes))
        else:
            batches = _read_pieces(path, sizes, at_once=ceil(len(sizes) / parts_per_file))
            yield from in_parts(batches, parts_per_file, path)


def _parts_per_file(count: int) -> int:
    """Choose how many parts share a file, for the fewest rounds with about equally many files."""
    rounds = 1
    while _MOST_FILES**rounds < count:
        rounds += 1
    if rounds == 1:
        return 1
    files: int = ceil(count ** (1 / rounds))
    return ceil(count / files)


def _path_of(prefix: Path, number: int) -> Path:
    return Path(f"{prefix}-{number}")


def _write_pieces(
    frames: Iterable[pl.DataFrame], parts_per_file: int, prefix: Path
) -> dict[int, list[int]]:
    """Deal the rows into files, and return the size in bytes of each piece, by file number."""
    piece_sizes: dict[int, list[int]] = {}

    def append(frame: pl.DataFrame) -> None:
        is_bulky = frame.estimated_size() > _BULKY_ROW_BYTES * len(frame)
        for number, rows in _rows_by_file(frame, parts_per_file).items():
            piece = _pack(rows, "lz4" if is_bulky else "uncompressed")
            with needs_room(SORTING), _path_of(prefix, number).open("ab") as file:
                file.write(piece)
            piece_sizes.setdefault(number, []).append(len(piece))

    # Each batch is written while the next is made.
    with ThreadPoolExecutor(1) as pool:
        writing = None
        for frame in frames:
            if writing:
                writing.result()
            writing = pool.submit(append, frame)
        if writing:
            writing.result()
    return piece_sizes


def _rows_by_file(frame: pl.DataFrame, parts_per_file: int) -> dict[int, pl.DataFrame]:
    """Split a batch by the number of each row's file. `PART` becomes the part within that file."""
    # There are few files, and numpy sorts such narrow numbers in one pass.
    files = (frame[PART] // parts_per_file).cast(pl.UInt8).to_numpy()
    if parts_per_file == 1:
        frame = frame.drop(PART)  # there is no further round to need it
    else:
        frame = frame.with_columns(pl.col(PART) % parts_per_file)
    if (files[1:] < files[:-1]).any():
        frame = frame[np.argsort(files, kind="stable")]
    counts = np.bincount(files)
    starts = np.cumsum(counts) - counts
    return {
        number: frame.slice(starts[number], counts[number])
        for number in np.flatnonzero(counts).tolist()
    }


def _pack(frame: pl.DataFrame, compression: _Compression) -> bytes:
    """Return the rows as an Arrow stream."""
    piece = io.BytesIO()
    # In Arrow's newer layout, each piece would take along all the long texts of its whole batch.
    frame.write_ipc_stream(piece, compression=compression, compat_level=pl.CompatLevel.oldest())
    return piece.getvalue()


def _read_pieces(path: Path, sizes: list[int], at_once: int) -> Iterator[pl.DataFrame]:
    """Yield a file's rows, with `at_once` pieces to a frame, and then delete the file."""
    with path.open("rb") as file:
        for start in range(0, len(sizes), at_once):
            packed = map(file.read, sizes[start : start + at_once])
            pieces = list(map(pl.read_ipc_stream, packed))
            # A column may be missing from some batches, or hold narrower numbers in them.
            frame = pl.concat(pieces, how="diagonal_relaxed", rechunk=True)
            del pieces  # or the rows would be in memory twice while the caller works on them
            yield frame
    path.unlink()
