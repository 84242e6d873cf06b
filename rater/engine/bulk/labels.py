"""A quick look for words in a column of text, straight in its buffers."""

from collections.abc import Sequence

import nanoarrow
import numpy as np
import polars as pl

from rater.columns.arrow import address, record
from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import run

_FEW_CELLS = 20_000  # which are not worth loading machine code for
_MOST_BYTES_A_CELL = 200  # beyond this its buffers are mostly other columns' or rows'


def may_hold(series: pl.Series, words: Sequence[bytes]) -> bool:
    """False only if no cell has any of these words, in any case.

    Each is three or more small letters of ASCII.
    """
    if len(series) <= _FEW_CELLS:
        return True
    starts = np.array([[*word[:3]] for word in words], np.uint8)
    wanted = {"words": address(starts), "word_count": len(starts)}
    for array in nanoarrow.c_array_stream(series):
        _, views, *texts, _ = (np.frombuffer(each, np.uint8) for each in array.view().buffers)
        # A short text is within its view. A long one is whole in another buffer.
        own = views[16 * array.offset : 16 * (array.offset + array.length)]
        if sum(map(len, texts)) > _MOST_BYTES_A_CELL * array.length:
            return True
        for each in (own, *texts):
            if run(
                layout.FIND_WORDS,
                record(layout.WORDS, text=address(each), size=len(each), **wanted),
            ):
                return True
    return False
