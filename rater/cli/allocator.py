"""Has the C library keep the memory that one batch of a book frees, for the next batch to use.

numpy takes its arrays from the C library. On Linux, that hands large freed blocks back to the
system, which must then supply and clear them again, a page at a time, for every batch. Keeping them
halves the page faults of `rater rate`, and does not raise its peak memory.

The settings hold for the whole process, so only the `rater` command makes them. A program that
imports Rater is left as it is.
"""

import ctypes
import os
import sys

# The numbers of three of glibc's settings, from its malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8
_MIB = 1 << 20
_FEW_CORES = 4  # With more, threads that shared a heap might wait for one another.


def keep_freed_memory() -> None:
    """Make the settings that this system has. Call this before polars is imported."""
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None) if sys.platform == "linux" else None
    if mallopt is None:
        return
    mallopt(_M_MMAP_THRESHOLD, 32 * _MIB)  # Smaller blocks come from the heap. This is the limit.
    mallopt(_M_TRIM_THRESHOLD, 64 * _MIB)  # The heap keeps so much that is free: about one batch.
    if (os.cpu_count() or 1) <= _FEW_CORES:
        # The threads share one heap, so each can use what another freed. Polars has its own
        # allocator, jemalloc, which is told the same.
        mallopt(_M_ARENA_MAX, 1)
        os.environ.setdefault("_RJEM_MALLOC_CONF", "narenas:1")
