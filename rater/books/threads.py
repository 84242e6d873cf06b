"""How many threads to work on."""

import os

import polars as pl

from rater.errors import RaterError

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
