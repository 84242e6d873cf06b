"""A quick look for words in a column of text, straight in its buffers."""

from collections.abc import Sequence

import nanoarrow
import numpy as np
import polars as pl

from rater.columns.arrow import Array

_PIECE = 1 << 17  # bytes, which stay in a core's own cache
_MOST_BYTES_A_CELL = 200  # beyond this its buffers are mostly other columns' or rows'


def may_hold(series: pl.Series, words: Sequence[bytes]) -> bool:
    """False only if no cell has any of these words of ASCII small letters, in any case."""
    for array in nanoarrow.c_array_stream(series):
        _, views, *texts, _ = (np.frombuffer(each, np.uint8) for each in array.view().buffers)
        # A short text is within its view. A long one is whole in another buffer.
        own = views[16 * array.offset : 16 * (array.offset + array.length)]
        if sum(map(len, texts)) > _MOST_BYTES_A_CELL * array.length:
            return True
        if any(_holds(each, words) for each in (own, *texts)):
            return True
    return False


def _holds(buffer: Array, words: Sequence[bytes]) -> bool:
    overlap = max(map(len, words))
    for start in range(0, len(buffer), _PIECE):
        small = buffer[start : start + _PIECE + overlap] | 0x20
        for word in words:
            found = np.ones(1, bool)
            for at, letter in enumerate(word):
                same = small[at : max(len(small) - len(word) + 1 + at, at)] == letter
                if not (found := same & found if at else same).any():
                    break
            else:
                return True
    return False
