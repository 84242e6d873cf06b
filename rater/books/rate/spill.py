"""Sorts rows into numbered parts through temporary files, with about one batch in memory at a time.

`stream.py` uses this to bring each policy's rows together when a book has them far apart, and
again to put the results back in order. The caller numbers each row's part in the column `PART`.

>>> first = pl.DataFrame({"car": ["a", "b"], PART: [1, 0]})
>>> second = pl.DataFrame({"car": ["c", "d"], PART: [0, 1]})
>>> [part["car"].to_list() for part in in_parts([first, second], 2, Path("spill"))]
[['b', 'c'], ['a', 'd']]

Each batch is split, and one compressed *piece* of it is appended to the file of each part. If the
parts are very many, several share a file, which is then sorted in the same way in a further round.
"""

import io
from collections.abc import Iterable, Iterator
from math import ceil
from pathlib import Path

import polars as pl

from rater.books.scratch import needs_room
from rater.columns.threads import in_parallel, thread_count

SORTING = "Sorting the book by policy"  # what messages call this work
# Working columns, under names that no book can have.
PART = "\0part"
_FILE = "\0file"
# Every batch leaves a piece in every file. With more files than this the pieces would cost more
# than their rows, and time would grow with the square of the book.
_MOST_FILES = 100


def in_parts(frames: Iterable[pl.DataFrame], count: int, prefix: Path) -> Iterator[pl.DataFrame]:
    """Yield a frame for each part that has rows, in the order of the parts.

    Args:
        frames: The rows, with the column `PART`, which the yielded frames no longer have. Within
            a part the rows keep their order.
        count: The number of parts, which are numbered from 0.
        prefix: The start of each temporary file's path. A file is deleted once it has been read.
    """
    parts_per_file = _parts_per_file(count)
    piece_sizes = _write_pieces(frames, parts_per_file, prefix)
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
    file_number = (pl.col(PART) // parts_per_file).alias(_FILE)
    part_within_file = pl.col(PART) % parts_per_file
    for frame in frames:
        frame = frame.with_columns(file_number, part_within_file)
        if parts_per_file == 1:
            frame = frame.drop(PART)  # there is no further round to need it
        rows_by_file = frame.partition_by(_FILE, as_dict=True, include_key=False)
        pieces = in_parallel(_pack, rows_by_file.values(), thread_count())
        for (number,), piece in zip(rows_by_file, pieces, strict=True):
            with needs_room(SORTING), _path_of(prefix, number).open("ab") as file:
                file.write(piece)
            piece_sizes.setdefault(number, []).append(len(piece))
    return piece_sizes


def _pack(frame: pl.DataFrame) -> bytes:
    """Return the rows as a compressed Arrow stream."""
    piece = io.BytesIO()
    # In Arrow's newer layout, each piece would take along all the long texts of its whole batch.
    frame.write_ipc_stream(piece, compression="lz4", compat_level=pl.CompatLevel.oldest())
    return piece.getvalue()


def _read_pieces(path: Path, sizes: list[int], at_once: int) -> Iterator[pl.DataFrame]:
    """Yield a file's rows, with `at_once` pieces to a frame, and then delete the file."""
    with path.open("rb") as file:
        for start in range(0, len(sizes), at_once):
            packed = map(file.read, sizes[start : start + at_once])
            pieces = in_parallel(pl.read_ipc_stream, packed, thread_count())
            frame = pl.concat(pieces, how="diagonal", rechunk=True)
            del pieces  # or the rows would be in memory twice while the caller works on them
            yield frame
    path.unlink()
