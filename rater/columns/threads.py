"""Decides how many threads Rater works on, and spreads work over them.

Reading, rating and writing a book all use this. Plain Python threads are enough, because the work
is done by polars or by Rater's machine code, and both let go of the GIL.

>>> in_parallel(sum, [(1, 2), (3, 4), (5, 6)], threads=2)
[3, 7, 11]
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import polars as pl

from rater.errors import RaterError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# The id of the process that first called `refuse_forked_child`. A forked child inherits it.
_first_process_id: int | None = None


def thread_count() -> int:
    """Return the number of threads to use: RATER_THREADS if it is set, or else as many as polars.

    Raises:
        RaterError: RATER_THREADS is not a positive whole number, or `refuse_forked_child` refuses.
    """
    refuse_forked_child()
    setting = os.environ.get("RATER_THREADS", "")
    if not setting:
        return pl.thread_pool_size()
    is_whole_number = setting.isascii() and setting.isdigit()
    if not is_whole_number or int(setting) == 0:
        raise RaterError(f"RATER_THREADS is {setting!r}. It takes a whole number from 1 up.")
    return int(setting)


def refuse_forked_child() -> None:
    """Raise RaterError if this process was forked from one that had already worked on a book.

    Polars' threads do not survive a fork, and a child that needed them would wait for ever.
    """
    global _first_process_id
    if _first_process_id is None:
        _first_process_id = os.getpid()
    if _first_process_id != os.getpid():
        raise RaterError(
            "This process was forked after its parent had rated a book, and polars would hang in "
            'it. Start workers with multiprocessing.get_context("spawn"), or use threads.'
        )


def in_parallel(
    work: Callable[[_Item], _Result], items: Iterable[_Item], threads: int
) -> list[_Result]:
    """Call `work` on each item, on up to so many threads, and return the results in order."""
    all_items = list(items)
    if threads < 2 or len(all_items) < 2:
        return [work(item) for item in all_items]
    # A pool that is made for each call is safe across forks.
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, all_items))
    finally:
        # This waits even after an error, as threads must not outlive the buffers that they write.
        pool.shutdown(cancel_futures=True)
