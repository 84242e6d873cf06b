"""Writes batches as one Parquet file."""

from collections.abc import Iterable
from itertools import chain, islice
from pathlib import Path

import polars as pl

from rater.books.write.parquet.assemble import assemble
from rater.books.write.parquet.sink import sink

_LONG_BATCH = 50_000  # rows. For fewer, the work that Python does on each column outweighs the gain


def write_parquet(
    frames: Iterable[pl.DataFrame], schema: pl.Schema, path: Path, about: dict[str, str]
) -> None:
    """Polars writes a short or very wide book. A long one is assembled, which is faster."""
    rest = iter(frames)
    first = list(islice(rest, 1))
    writer = assemble if first and len(first[0]) >= _LONG_BATCH else sink
    frames = chain(iter(first), rest)
    del first  # the iterator lets go of it once it is written
    writer(frames, schema, path, about)
