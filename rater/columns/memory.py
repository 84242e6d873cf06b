"""Allocates the long arrays into which `rater.engine.bulk` writes, such as a book's premiums.

For a result that is kept, getting the memory costs more than filling it. The operating system
supplies memory a page of 4 KiB at a time, as each is first written, which is called *faulting it
in*. On Linux this module makes that cheaper, by asking for many pages at once. Elsewhere, and for
short arrays, it is just `numpy.zeros`.

Use `prefaulted_zeros` for an array that will be written all over. For one that may stay mostly
empty, use `zeros`, and call `fault_in` on the parts that are about to be written. Sizes are in
64-bit words.

It does not ask for huge pages, as numpy would. They save a little where they are at hand, but take
three times as long on a virtual machine that has handed its free memory back to its host.
"""

import ctypes
import mmap
import sys

import numpy as np

from rater.columns.arrow import Array, address

_WORD_BYTES = 8
# numpy gets an array of up to this size from memory that the process has freed, if it has any.
_MOST_BYTES_FROM_NUMPY = 4_000_000
_IS_LINUX = sys.platform == "linux"
# Linux has this from 5.14. An earlier one refuses it, and faults pages in as they are written.
_MADV_POPULATE_WRITE = 23

if _IS_LINUX:
    _madvise = ctypes.CDLL(None).madvise  # mmap's own method would hold the GIL.
    _madvise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]


def zeros(words: int) -> Array:
    """Return an array of 64-bit zeros that costs nothing until it is written."""
    size = _WORD_BYTES * words
    if size <= _MOST_BYTES_FROM_NUMPY or not _IS_LINUX:
        return np.zeros(words, np.int64)
    try:
        memory = mmap.mmap(-1, size, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    except OSError:
        raise MemoryError from None
    return np.frombuffer(memory, np.int64)


def unfilled(words: int) -> Array:
    """Do as `zeros` does, for an array whose words are written before they are read."""
    return (
        zeros(words) if _WORD_BYTES * words > _MOST_BYTES_FROM_NUMPY else np.empty(words, np.int64)
    )


def fault_in(array: Array, start: int, stop: int) -> None:
    """Have the system supply the memory for `array[start:stop]`, which came from `zeros`."""
    if array.nbytes <= _MOST_BYTES_FROM_NUMPY or not _IS_LINUX:
        return
    first_page = _WORD_BYTES * start // mmap.PAGESIZE * mmap.PAGESIZE
    _madvise(address(array) + first_page, _WORD_BYTES * stop - first_page, _MADV_POPULATE_WRITE)


def prefaulted_zeros(words: int) -> Array:
    """Return an array of 64-bit zeros that is faulted in already, as all of it will be written."""
    array = zeros(words)
    fault_in(array, 0, words)
    return array
