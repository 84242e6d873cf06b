"""Room on the stack for passes that recurse over deeply nested formulas."""

import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from threading import Lock
from typing import TypeVar

from rater import limits

_T = TypeVar("_T", bound=Hashable)
_FRAMES = 40 * limits.NESTING
_lock = Lock()
_users = 0
_hosts_limit = 0


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Raises Python's recursion limit, and puts the host's back when the last thread leaves."""
    global _users, _hosts_limit
    with _lock:
        if not _users:
            _hosts_limit = sys.getrecursionlimit()
            sys.setrecursionlimit(max(_hosts_limit, _FRAMES))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users and sys.getrecursionlimit() == _FRAMES:
                sys.setrecursionlimit(_hosts_limit)


def topological(roots: Iterable[_T], parts: Callable[[_T], Sequence[_T]]) -> list[_T]:
    """Each once, after its parts."""
    ordered: list[_T] = []
    seen: set[_T] = set()
    waiting = [(root, False) for root in reversed(list(roots))]
    while waiting:
        each, ready = waiting.pop()
        if ready:
            ordered.append(each)
        elif each not in seen:
            seen.add(each)
            waiting.append((each, True))
            waiting += [(part, False) for part in reversed(parts(each))]
    return ordered
