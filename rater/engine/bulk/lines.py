r"""Splits plain lines of a CSV file into columns of text, with machine code.

Polars takes longer to parse a CSV book than Rater takes to rate it. So `rater.books.read.text`
first offers each long block of lines here. This takes only the simplest kind, in which no cell is
quoted and every line has a cell for every column. Polars parses any other, and also any column that
has a text of over 12 bytes, since nanoarrow cannot safely hand over the buffers of such texts.

    b"21,25/50\n24,\n"    ->    territory  bi_limit
                                21         25/50
                                24         null
"""

from collections.abc import Sequence

import nanoarrow
import numpy as np
import polars as pl

from rater.columns.arrow import Array, address, record
from rater.engine.bulk import layout
from rater.engine.bulk.costs import can_run
from rater.engine.bulk.jit.loader import run

_FEW_ROWS = 20_000  # So few are not worth loading machine code for.
_PADDING_BYTES = 64  # The runtime reads up to so many at a time, and so past the text's end.


def split_lines(
    block: bytes, separator: str, names: Sequence[str], rows: int
) -> dict[str, pl.Series] | None:
    """Return each column whose texts are all of up to 12 bytes, by name. An empty cell is null.

    The result is None if a line has too many cells or too few, or if the block has a quote. It is
    also None where machine code is not worth its cost.

    Args:
        block: Lines of valid UTF-8. Each ends with a line feed, perhaps after one return.
        separator: The ASCII character between cells.
        names: The columns' names.
        rows: The number of line feeds in the block.
    """
    if rows <= _FEW_ROWS or b'"' in block or not can_run(layout.SPLIT_LINES):
        return None
    text = np.empty(len(block) + _PADDING_BYTES, np.uint8)
    text[: len(block)] = np.frombuffer(block, np.uint8)
    text[len(block) :] = 0
    views = [np.empty(2 * rows, np.int64) for _ in names]  # two words for each cell
    bitmaps = [np.zeros(rows // 64 + 1, np.uint64) for _ in names]
    long_lengths = np.zeros(len(names), np.int64)  # stays 0 for a column without a long text
    # The record holds bare addresses, so each array must stay in a variable.
    view_addresses = np.array(list(map(address, views)))
    bitmap_addresses = np.array(list(map(address, bitmaps)))
    splitting = record(
        layout.SPLITTING,
        text=address(text),
        size=len(block),
        separator=ord(separator),
        rows=rows,
        columns=len(names),
        views=address(view_addresses),
        bitmaps=address(bitmap_addresses),
        lengths=address(long_lengths),
    )
    if not run(layout.SPLIT_LINES, splitting):
        return None
    return {
        name: _column(views[number], bitmaps[number]).alias(name)
        for number, name in enumerate(names)
        if not long_lengths[number]
    }


def _column(views: Array, bitmap: Array) -> pl.Series:
    """Return a column of short texts that uses the given buffers as its own."""
    rows = len(views) // 2
    null_count = rows - int(np.bitwise_count(bitmap).sum(dtype=np.int64))
    buffers = [bitmap.view(np.uint8), views.view(np.uint8)]
    array = nanoarrow.c_array_from_buffers(
        nanoarrow.string_view(), rows, buffers, null_count, validation_level="none"
    )
    return pl.Series(array)
