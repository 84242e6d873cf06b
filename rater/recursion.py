"""Room on the stack for passes that recurse over deeply nested formulas."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

from rater import limits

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
