"""A column in Parquet's two common encodings, made straight from its buffers."""

import ctypes
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Array, Buffers, address, record
from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import run

_WIDENED = (pl.Int8, pl.Int16, pl.Int32, pl.Date)
_CELL_WORDS: dict[object, int] = {pl.Int64: 1, pl.Float64: 1, pl.String: 2, pl.Decimal: 2}
_MOST_ENTRIES = 1 << 15
_MOST_DIGITS = 18  # of a decimal that fits in one word


class EncodedColumn(NamedTuple):
    """The arrays are of bytes. Without a dictionary, `width` is 0 and there are no indices."""

    present: Array  # a bit for each row that is not null
    values: Array  # PLAIN, numbers in eight bytes: the dictionary's entries, or else those rows
    entries: int
    indices: Array  # `width` bits for each of those rows, in whole groups of eight
    width: int
    text_bounds: list[bytes]  # the least text and the greatest, if there is any


def encode_column(series: pl.Series) -> EncodedColumn | None:
    """Of numbers, dates, or texts of up to 12 bytes. None for any other column."""
    if series.dtype in _WIDENED:
        series = series.cast(pl.Int64)
    cell_words = _CELL_WORDS.get(series.dtype.base_type())
    if not cell_words or getattr(series.dtype, "precision", 0) > _MOST_DIGITS:
        return None
    rows = len(series)
    buffers = Buffers(series)
    most = min(_MOST_ENTRIES, rows // 4)
    present = buffers.validity()
    table = np.zeros(layout.DICTIONARY_SLOTS, np.uint16)
    entries = np.empty(2 + 2 * most, np.int64)
    indices = np.empty(2 * (rows + 8), np.uint8)
    values = np.empty(8 * cell_words * rows, np.uint8)
    job = record(
        layout.ENCODING,
        storage=buffers.storage,
        cell_words=cell_words,
        chunks=address(buffers.chunks),
        chunk_count=len(buffers.chunks),
        present=address(present),
        table=address(table),
        entries=address(entries),
        most=most,
        indices=address(indices),
        values=address(values),
    )
    if not run(layout.ENCODE_FOR_PARQUET, job):
        return None
    done = dict(zip(layout.ENCODING.names or (), job.item(), strict=True))
    views = [ctypes.string_at(done[end], 16) for end in ("least", "greatest") if done[end]]
    return EncodedColumn(
        present[: -(-rows // 8)],
        values[: done["value_bytes"]],
        done["size"],
        indices[: -(-done["count"] // 8) * done["width"]],
        done["width"],
        [view[4 : 4 + view[0]] for view in views],
    )
