"""Chooses whether a batch is rated by kernels or by numpy, which give the same results.

*Kernels* are machine code that serves every manual. They are far faster, but take seconds to
compile unless they are in the cache. So they are used if they are at hand, or if they would repay a
compile on this book alone. With a compile of 7 seconds, and numpy taking 3 seconds for a million
rows:

    100,000 rows    0.3 seconds with numpy    so nothing is compiled
    10 million      30 seconds with numpy     so the kernels are compiled first

A short book may come again, every day or in every trial of `solve`. So the cache keeps a *tally*
of the seconds that numpy has spent. Once the tally has reached the cost of a compile, the kernels
are compiled and the tally starts again. Nobody then waits more than about twice as long in all as
they would have with perfect foresight.
"""

from collections.abc import Callable
from functools import cache

from rater import storage
from rater.engine.bulk import forced_way, seconds_to_compile
from rater.engine.engine import Engine

# numpy rates a batch of this many rows sooner than kernels load, let alone compile.
SMALL_BOOK = 1_000
_TINY_BOOK = 50  # the same limit, once the kernels are loaded
# What numpy takes for each op, or step of the manual's op graph, in each row. It is a rough figure
# for a small server, which includes reading the cells.
_SECONDS_PER_OP = 3.5e-9

_TALLY_KEY = "seconds-without-kernels"
_tally_in_memory = 0.0  # This serves a process whose cache cannot be written.


class RowsLeft:
    """About how many of a book's rows are still to be rated, from the batch at hand on.

    Args:
        count_rows: Returns the length of the book. That can take a read of the whole file, so it
            is called only if the choice depends on it.
    """

    def __init__(self, count_rows: Callable[[], int]) -> None:
        self._count_rows = cache(count_rows)
        self._rated = 0

    def count(self) -> int:
        return self._count_rows() - self._rated

    def take_off(self, length: int) -> None:
        """Note that a batch of some length has been rated."""
        self._rated += length


def prefers_kernels(engine: Engine, length: int, rows_left: RowsLeft | None) -> bool:
    """Tell whether a batch of some length should be rated by kernels, even if they must compile.

    Args:
        engine: The edition to rate under.
        length: The number of rows in the batch.
        rows_left: The rest of the book, or None if nothing is known of later batches.
    """
    way = forced_way()
    if way == "python":
        return False
    if engine.has_kernels:
        return length > min(SMALL_BOOK, _TINY_BOOK)
    if length <= SMALL_BOOK:
        return False
    if way == "kernels":
        return True
    cost = seconds_to_compile()
    if not cost:
        return True
    rows = max(length, rows_left.count()) if rows_left else length
    saving = _tally() + rows * engine.arrays.op_count * _SECONDS_PER_OP
    if saving < cost:
        return False
    _set_tally(0)
    return True


def add_to_tally(length: int, seconds: float) -> None:
    """Record the time that numpy took for a batch of some length, if kernels would be quicker."""
    if length > SMALL_BOOK and not forced_way():
        _set_tally(_tally() + seconds)


def _tally() -> float:
    stored = storage.cached(_TALLY_KEY)
    return _tally_in_memory if stored is None else float(stored)


def _set_tally(seconds: float) -> None:
    """Store the tally. If two processes do so at once one is lost, which only delays a compile."""
    global _tally_in_memory
    _tally_in_memory = seconds
    storage.store(_TALLY_KEY, repr(seconds).encode())
