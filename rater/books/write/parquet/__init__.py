"""Writes batches of rows as one Parquet file, by whichever of two writers is faster for them.

`sink.py` has polars write the whole file. But polars takes longer to encode a rated book than Rater
takes to rate it, so a long book goes to `assemble.py`. That puts the file together from columns
that `chunks.py` encodes, mostly with Rater's own compiled code. The types in the file are the same
either way.
"""

from collections.abc import Collection, Iterable
from itertools import chain, islice
from pathlib import Path

import polars as pl

from rater.books.write.parquet.assemble import assemble
from rater.books.write.parquet.sink import sink
from rater.books.write.parquet.units import as_decimals

# For a batch of fewer rows, the work that Python does on each column outweighs the gain.
_LONG_BATCH = 50_000


def write_parquet(
    frames: Iterable[pl.DataFrame],
    schema: pl.Schema,
    path: Path,
    about: dict[str, str],
    in_units: Collection[str] = (),
) -> None:
    """Write the batches to `path`, with `about` as the file's metadata.

    The first batch decides the writer. It is short if the book is short, or is very wide.
    `in_units` names the decimals of `schema` that every batch holds as `units.py` describes.
    """
    rest = iter(frames)
    first = list(islice(rest, 1))  # empty if there are no batches
    is_long = bool(first) and len(first[0]) >= _LONG_BATCH
    frames = chain(iter(first), rest)
    del first  # so that the first batch is freed once it is written, like the others
    if is_long:
        assemble(frames, schema, path, about, in_units)
        return

    def with_decimals(frame: pl.DataFrame) -> pl.DataFrame:
        return frame.with_columns(as_decimals(frame[name], schema[name]) for name in in_units)

    sink(map(with_decimals, frames), schema, path, about)
