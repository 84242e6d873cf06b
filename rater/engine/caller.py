"""Issues a warning in the name of the line that called Rater, however deep inside Rater it arose.

Python shows a warning's file and line, and filters warnings by them. A fixed `stacklevel` cannot
find the caller, since a nested policy goes through more calls than a plain one.

The service sends a warning to its own caller instead, and Python's way of catching warnings is not
safe among threads. So it collects them:

>>> with collected_warnings() as messages:
...     warn_caller("This policy buys no coverage.")
>>> messages
['This policy buys no coverage.']
"""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rater.errors import BookWarning

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Give a list that takes this thread's warnings within the block. They are not issued."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn_caller(message: str, category: type[Warning] = BookWarning) -> None:
    """Issue a warning that points at the nearest caller outside this package."""
    messages = _collected.get()
    if messages is not None:
        messages.append(message)
        return
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("rater."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
