"""Allocates the long arrays into which `rater.engine.bulk` writes, such as a book's premiums.

For a result that is kept, getting the memory costs more than filling it. The operating system
supplies memory a page at a time, as each is first written, which is called *faulting it in*. On
Linux this module makes that cheaper by asking for 2 MiB at once, either as one *huge page* or as
many small ones. Elsewhere, and for short arrays, it is just `numpy.zeros`.

Use `prefaulted_zeros` for an array that will be written all over. For one that may stay mostly
empty, use `zeros`, and call `fault_in` on the parts that are about to be written. Sizes are in
64-bit words.
"""

import ctypes
import mmap
import sys
from time import thread_time

import numpy as np

from rater.columns.arrow import Array, address

_WORD_BYTES = 8
_HUGE_PAGE_BYTES = 1 << 21
_IS_LINUX = sys.platform == "linux"
_MADV_HUGEPAGE = getattr(mmap, "MADV_HUGEPAGE", 0)
# Linux has this from 5.14. An earlier one refuses it, and faults pages in as they are written.
_MADV_POPULATE_WRITE = 23

if _IS_LINUX:
    _madvise = ctypes.CDLL(None).madvise  # mmap's own method would hold the GIL.
    _madvise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]


class _PageSizeChooser:
    """A running choice between huge pages and small ones, by which has lately been quicker.

    Huge pages are usually far quicker. But a virtual machine that hands its free huge pages back to
    its host makes them several times slower than small ones. So each 2 MiB is timed, and the next
    takes the size with the lower estimate. The other size's estimate shrinks a little every time,
    so that it is tried again sooner or later.

    Threads share one chooser without a lock, since a lost update can only cost time.
    """

    _DECAY = 0.97

    def __init__(self) -> None:
        # These estimate the seconds that 2 MiB takes. At first they favour huge pages.
        self._small_seconds = 0.0006
        self._huge_seconds = 0.0

    def prefers_huge(self) -> bool:
        return self._huge_seconds < self._small_seconds

    def note_time(self, was_huge: bool, seconds: float) -> None:
        """Move one size's estimate halfway to the time just taken, and shrink the other's."""
        if was_huge:
            self._huge_seconds = (self._huge_seconds + seconds) / 2
            self._small_seconds *= self._DECAY
        else:
            self._small_seconds = (self._small_seconds + seconds) / 2
            self._huge_seconds *= self._DECAY


_page_size = _PageSizeChooser()


def zeros(words: int) -> Array:
    """Return an array of 64-bit zeros that costs nothing until it is written."""
    if _WORD_BYTES * words < _HUGE_PAGE_BYTES or not _IS_LINUX:
        return np.zeros(words, np.int64)
    # One spare huge page lets the array start where a huge page does, and one completes its last.
    size = _WORD_BYTES * words + 2 * _HUGE_PAGE_BYTES
    try:
        memory = mmap.mmap(-1, size, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    except OSError:
        raise MemoryError from None
    array = np.frombuffer(memory, np.int64)
    start = (-address(array) % _HUGE_PAGE_BYTES) // _WORD_BYTES
    return array[start : start + words]


def fault_in(array: Array, start: int, stop: int) -> None:
    """Have the system supply the memory for `array[start:stop]`, where `array` came from `zeros`.

    Both ends are rounded to the nearest huge page, so threads that take neighbouring ranges never
    ask for the same page.
    """
    if array.nbytes < _HUGE_PAGE_BYTES or not _IS_LINUX:
        return
    first_page = _nearest_huge_page(address(array) + _WORD_BYTES * start)
    end_page = _nearest_huge_page(address(array) + _WORD_BYTES * stop)
    for page in range(first_page, end_page, _HUGE_PAGE_BYTES):
        is_huge = _page_size.prefers_huge()
        if is_huge:
            _madvise(page, _HUGE_PAGE_BYTES, _MADV_HUGEPAGE)
        began = thread_time()
        _madvise(page, _HUGE_PAGE_BYTES, _MADV_POPULATE_WRITE)
        _page_size.note_time(is_huge, thread_time() - began)


def _nearest_huge_page(byte_address: int) -> int:
    return (byte_address + _HUGE_PAGE_BYTES // 2) // _HUGE_PAGE_BYTES * _HUGE_PAGE_BYTES


def prefaulted_zeros(words: int) -> Array:
    """Return an array of 64-bit zeros that is faulted in already, as all of it will be written."""
    array = zeros(words)
    fault_in(array, 0, words)
    return array
