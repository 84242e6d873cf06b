"""Takes a quick look for some words in a long column of text.

`rater.books.read.cleanup.totals` looks for rows labelled "Total" or "Sum", which must not be rated
as risks. Most columns have no such label, and a regular expression is slow to prove that. So it
first asks `may_hold`, which has machine code scan the column's raw bytes for the first three
letters of each word. For the words `total` and `sum`, and a long column:

    truck, van, sedan, ...       False: the column need not be searched
    truck, Subtotal, sedan, ...  True
    truck, Sumter, sedan, ...    True: only the exact search can tell
"""

from collections.abc import Sequence

import nanoarrow
import numpy as np
import polars as pl

from rater.columns.arrow import Array, address, record
from rater.engine.bulk import layout
from rater.engine.bulk.costs import can_run
from rater.engine.bulk.jit.loader import run

_FEW_CELLS = 20_000  # So few are not worth loading machine code for.
# With more bytes than this for each cell, the buffers mostly hold other columns' or rows' text.
_MOST_BYTES_PER_CELL = 200
_PREFIX_LETTERS = 3
_VIEW_BYTES = 16


def may_hold(series: pl.Series, words: Sequence[bytes]) -> bool:
    """Return False only if it is certain that no cell contains any of the words, in any case.

    Args:
        series: A column of text.
        words: Each is three or more small letters of ASCII.
    """
    if len(series) <= _FEW_CELLS or not can_run(layout.FIND_WORDS):
        return True
    prefixes = np.array([list(word[:_PREFIX_LETTERS]) for word in words], np.uint8)
    for chunk in nanoarrow.c_array_stream(series):
        # Arrow gives each cell a view. A short text is within it, and a long one is whole in one of
        # the text buffers.
        buffers = [np.frombuffer(buffer, np.uint8) for buffer in chunk.view().buffers]
        _validity, all_views, *text_buffers, _buffer_sizes = buffers
        if sum(map(len, text_buffers)) > _MOST_BYTES_PER_CELL * chunk.length:
            return True
        views = all_views[_VIEW_BYTES * chunk.offset : _VIEW_BYTES * (chunk.offset + chunk.length)]
        if any(_holds_a_prefix(buffer, prefixes) for buffer in (views, *text_buffers)):
            return True
    return False


def _holds_a_prefix(text: Array, prefixes: Array) -> bool:
    search = record(
        layout.WORDS,
        text=address(text),
        size=len(text),
        words=address(prefixes),
        word_count=len(prefixes),
    )
    return bool(run(layout.FIND_WORDS, search))
