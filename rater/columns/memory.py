"""Memory for long columns. For a result that is kept, getting it costs more than filling it."""

import ctypes
import mmap
import sys
from time import thread_time

import numpy as np

from rater.columns.arrow import Array, address

_HUGE_PAGE = 1 << 21
_POPULATE_WRITE = 23  # Linux 5.14 and later; an earlier one refuses, and faults pages in singly
_FADING = 0.97  # of what a size last cost, for each page that takes the other

if _IS_LINUX := sys.platform == "linux":
    _advise = ctypes.CDLL(None).madvise  # mmap's own method would hold the GIL
    _advise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]


def zeros(words: int) -> Array:
    """Memory that costs nothing until it is written."""
    if 8 * words < _HUGE_PAGE or not _IS_LINUX:
        return np.zeros(words, np.int64)
    try:
        memory = mmap.mmap(-1, 8 * words + 2 * _HUGE_PAGE, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    except OSError:
        raise MemoryError from None
    array = np.frombuffer(memory, np.int64)
    return array[-address(array) % _HUGE_PAGE // 8 :][:words]


# Seconds for a huge page's worth, in small pages and as one. Huge ones are usually far quicker,
# but a virtual machine that hands free ones back to its host makes them several times slower.
_costs = [0.0006, 0.0]


def fault_in(array: Array, start: int, stop: int) -> None:
    """Of an array from `zeros`: each huge page's worth that has its middle among those words."""
    if array.nbytes < _HUGE_PAGE or not _IS_LINUX:
        return
    first, end = (address(array) + 8 * at + _HUGE_PAGE // 2 for at in (start, stop))
    for page in range(first // _HUGE_PAGE * _HUGE_PAGE, end - _HUGE_PAGE + 1, _HUGE_PAGE):
        if is_huge := _costs[True] < _costs[False]:
            _advise(page, _HUGE_PAGE, getattr(mmap, "MADV_HUGEPAGE", 0))
        began = thread_time()
        _advise(page, _HUGE_PAGE, _POPULATE_WRITE)
        _costs[is_huge] = (_costs[is_huge] + thread_time() - began) / 2
        _costs[not is_huge] *= _FADING


def filled(words: int) -> Array:
    """Zeros that are all about to be written."""
    fault_in(array := zeros(words), 0, words)
    return array
