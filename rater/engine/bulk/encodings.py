"""Encodes a column as Parquet stores it, with machine code that reads the column's own buffers.

Polars takes longer to encode a rated book than Rater takes to rate it. So
`rater.books.write.parquet` calls `encode_column` for each column of a long book, and wraps the
result in Parquet's pages.

Parquet has two common encodings. PLAIN lists the values one after another. A *dictionary* lists
each distinct value once, and gives each row an index of a few bits. This module uses a dictionary
unless there are too many distinct values. A column that repeats 500, 250, null, 500 becomes:

    present  1, 1, 0, 1, ...    a bit for each row
    values   500, 250           the dictionary's two entries
    indices  0, 1, 0, ...       a bit for each row that is present

`rater.books.rate.compact` uses the same dictionary, through `number_texts`, to make a book small.
"""

import ctypes
from io import BytesIO
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Array, Buffers, address, record
from rater.engine.bulk import layout
from rater.engine.bulk.costs import can_run
from rater.engine.bulk.jit.loader import run

_WIDENED_TO_INT64 = (pl.Int8, pl.Int16, pl.Int32, pl.Date)
# The 64-bit words that one cell takes in memory, for each type that can be encoded.
_CELL_WORDS: dict[object, int] = {pl.Int64: 1, pl.Float64: 1, pl.String: 2, pl.Decimal: 2}
_MOST_DECIMAL_DIGITS = 18  # A decimal of this many digits fits in one word.
# A column with more distinct values than these two allow gets no dictionary. An entry's number must
# fit in 16 bits, and `layout.DICTIONARY_SLOTS` must stay well above the number of entries.
_MOST_ENTRIES = 1 << 15
_LEAST_ROWS_PER_ENTRY = 4
_INDEX_GROUP = 8  # Parquet packs indices in groups of this many.


class EncodedColumn(NamedTuple):
    """A column that is ready to go into Parquet's pages. Its arrays are of bytes.

    Attributes:
        present: A bit for each row, which is set unless the row is null.
        values: The dictionary's entries or, without a dictionary, the rows that are present. They
            are in the PLAIN encoding, with every number in eight bytes.
        entries: How many entries the dictionary has, if there is one.
        indices: The entry of each row that is present, packed in whole groups of eight.
        width: The bits in each index. Without a dictionary it is 0, and there are no indices.
        text_bounds: The least text and the greatest, or nothing if the column has no text.
    """

    present: Array
    values: Array
    entries: int
    indices: Array
    width: int
    text_bounds: list[bytes]


def encode_column(series: pl.Series) -> EncodedColumn | None:
    """Encode a column of numbers, dates, or texts of up to 12 bytes.

    The numbers may be signed integers of up to 64 bits, Float64s, or decimals of up to 18 digits.
    For any other column the result is None, as it is if the book is not worth compiling for.
    """
    if not can_run(layout.ENCODE_FOR_PARQUET):
        return None
    if series.dtype in _WIDENED_TO_INT64:
        series = series.cast(pl.Int64)
    if isinstance(series.dtype, pl.Decimal) and series.dtype.precision > _MOST_DECIMAL_DIGITS:
        return None
    cell_words = _CELL_WORDS.get(series.dtype.base_type())
    if cell_words is None:
        return None
    return _encode(series, cell_words)


def number_texts(series: pl.Series) -> tuple[list[str], Array] | None:
    """Return a column's different texts, and for each row its text's number from 1, or 0 if null.

    The result is None where `encode_column` would give no dictionary.
    """
    if not can_run(layout.ENCODE_FOR_PARQUET):
        return None
    encoded = _encode(series, _CELL_WORDS[pl.String], numbers_every_row=True)
    if encoded is None:
        return None
    plain = BytesIO(encoded.values.tobytes())  # each text follows its length, in four bytes
    texts = []
    while length := plain.read(4):
        texts.append(plain.read(int.from_bytes(length, "little")).decode())
    return texts, encoded.indices.view(np.uint16)[: len(series)]


def _encode(
    series: pl.Series, cell_words: int, numbers_every_row: bool = False
) -> EncodedColumn | None:
    """Have the runtime encode the column. Return None if it meets a text that is too long.

    With `numbers_every_row`, the indices are those that `number_texts` gives, in two bytes each.
    """
    rows = len(series)
    buffers = Buffers(series)  # the addresses of the cells, which are good while this lives
    most_entries = min(_MOST_ENTRIES, rows // _LEAST_ROWS_PER_ENTRY)
    present = buffers.validity()
    hash_table = np.zeros(layout.DICTIONARY_SLOTS, np.uint16)
    entries = np.empty(2 * (1 + most_entries), np.int64)  # two words each, and numbered from 1
    indices = np.empty(2 * (rows + _INDEX_GROUP), np.uint8)  # two bytes each, until they are packed
    values = np.empty(8 * cell_words * rows, np.uint8)
    # The runtime is Rater's own compiled code. It takes its arguments in this record, and writes
    # its results there too. The record holds bare addresses, so each array must stay in a variable.
    encoding = record(
        layout.ENCODING,
        storage=buffers.storage,
        cell_words=cell_words,
        chunks=address(buffers.chunks),
        chunk_count=len(buffers.chunks),
        present=address(present),
        table=address(hash_table),
        entries=address(entries),
        most=most_entries,
        indices=address(indices),
        values=address(values),
        numbers_every_row=numbers_every_row,
    )
    if not run(layout.ENCODE_FOR_PARQUET, encoding):
        return None
    # `size` is the number of entries, and `count` that of indices. `least` and `greatest` are the
    # addresses of two cells of text, or 0.
    outcome = dict(zip(layout.ENCODING.names or (), encoding.item(), strict=True))
    index_groups = -(-outcome["count"] // _INDEX_GROUP)
    bound_views = [outcome["least"], outcome["greatest"]]
    return EncodedColumn(
        present=present[: -(-rows // 8)],
        values=values[: outcome["value_bytes"]],
        entries=outcome["size"],
        indices=indices[: index_groups * outcome["width"]],  # Eight indices fill `width` bytes.
        width=outcome["width"],
        text_bounds=[_short_text(view) for view in bound_views if view],
    )


def _short_text(view_address: int) -> bytes:
    """Return the text in an Arrow string view: four bytes of length, then twelve of text."""
    view = ctypes.string_at(view_address, 16)
    length = view[0]
    return view[4 : 4 + length]
