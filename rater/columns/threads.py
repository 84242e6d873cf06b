"""How many threads to work on, and work spread over them."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import polars as pl

from rater.errors import RaterError

_T = TypeVar("_T")
_R = TypeVar("_R")
_first_process = 0


def thread_count() -> int:
    refuse_forked_child()
    chosen = os.environ.get("RATER_THREADS", "")
    if chosen and not (chosen.isascii() and chosen.isdigit() and int(chosen)):
        raise RaterError(f"RATER_THREADS is {chosen!r}. It takes a whole number from 1 up.")
    return int(chosen or pl.thread_pool_size())


def refuse_forked_child() -> None:
    """Polars' threads do not survive a fork, and a child that needs them waits for ever."""
    global _first_process
    _first_process = _first_process or os.getpid()
    if _first_process != os.getpid():
        raise RaterError(
            "This process was forked after its parent had rated a book, and polars would hang in "
            'it. Start workers with multiprocessing.get_context("spawn"), or use threads.'
        )


def in_parallel(work: Callable[[_T], _R], items: Iterable[_T], threads: int) -> list[_R]:
    """The runtime lets go of the GIL. A pool made for each call is safe across forks."""
    listed = list(items)
    if threads < 2 or len(listed) < 2:
        return [work(item) for item in listed]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, listed))
    finally:
        pool.shutdown(cancel_futures=True)  # waits: threads must not outlive their buffers
