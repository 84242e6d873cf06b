"""Memory for long columns, in huge pages."""

import mmap
from contextlib import suppress

import numpy as np

from rater.columns.arrow import Array, address

_HUGE_PAGE = 1 << 21


def zeros(words: int) -> Array:
    """Memory that costs nothing until it is written."""
    if 8 * words < _HUGE_PAGE or not hasattr(mmap, "MADV_HUGEPAGE"):
        return np.zeros(words, np.int64)
    try:
        memory = mmap.mmap(-1, 8 * words + _HUGE_PAGE, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    except OSError:
        raise MemoryError from None
    with suppress(OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)
    array = np.frombuffer(memory, np.int64)
    return array[-address(array) % _HUGE_PAGE // 8 :][:words]
