"""Sorts rows into numbered parts through temporary files, with one batch in memory at a time."""

import io
from collections.abc import Iterable, Iterator
from itertools import count as counting
from math import ceil
from pathlib import Path

import polars as pl

from rater.columns.threads import in_parallel, thread_count

PART = "\0part"
_FILE = "\0file"
# Every batch leaves a piece in every file. With more files than this the pieces would cost more
# than their rows, and time would grow with the square of the book.
_MOST_FILES = 100


def in_parts(frames: Iterable[pl.DataFrame], count: int, prefix: Path) -> Iterator[pl.DataFrame]:
    """The rows of each part in turn, as they came. The column `PART` numbers some `count` parts."""
    rounds = next(n for n in counting(1) if _MOST_FILES**n >= count)
    each_file = ceil(count / ceil(count ** (1 / rounds))) if rounds > 1 else 1
    sizes: dict[int, list[int]] = {}
    for frame in frames:
        file = (pl.col(PART) // each_file).alias(_FILE)
        part = pl.col(PART) % each_file
        frame = frame.with_columns(file, part).drop([PART] if each_file == 1 else [])
        parts = frame.partition_by(_FILE, as_dict=True, include_key=False)
        pieces = in_parallel(_packed, parts.values(), thread_count())
        for (number,), piece in zip(parts, pieces, strict=True):
            with open(f"{prefix}-{number}", "ab") as spill:
                sizes.setdefault(number, []).append(spill.write(piece))
    for number, own in sorted(sizes.items()):
        path = Path(f"{prefix}-{number}")
        if each_file == 1:
            yield from _read(path, own, len(own))
        else:
            yield from in_parts(_read(path, own, ceil(len(own) / each_file)), each_file, path)


def _packed(frame: pl.DataFrame) -> bytes:
    """In the oldest layout, as the newer one would take along all of a batch's long texts."""
    piece = io.BytesIO()
    frame.write_ipc_stream(piece, compression="lz4", compat_level=pl.CompatLevel.oldest())
    return piece.getvalue()


def _read(path: Path, sizes: list[int], at_once: int) -> Iterator[pl.DataFrame]:
    with path.open("rb") as file:
        for start in range(0, len(sizes), at_once):
            packed = map(file.read, sizes[start : start + at_once])
            pieces = in_parallel(pl.read_ipc_stream, packed, thread_count())
            frame = pl.concat(pieces, how="diagonal", rechunk=True)
            del pieces
            yield frame
    path.unlink()
