"""Two ways to walk a formula that is nested more deeply than Python's stack usually allows.

A manual's formula may be nested `limits.NESTING` deep, and a recursive walk uses several Python
frames for each level. Such a walk runs under `deep_recursion`, which raises the recursion limit
while it works. Some walks only need to see the *parts* of a formula before the formula itself, as
`a` and `b * c` before `a + b * c`. Those loop over `topological` instead, and do not recurse.
"""

import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from threading import Lock
from typing import TypeVar

from rater import limits

_Node = TypeVar("_Node", bound=Hashable)

_FRAMES_PER_LEVEL = 40
_RAISED_LIMIT = _FRAMES_PER_LEVEL * limits.NESTING

# The recursion limit belongs to the whole process, so all threads share this state.
_lock = Lock()
_open_blocks = 0  # how many `deep_recursion` blocks have been entered and not yet left
_original_limit = 0  # the limit before the first of them was entered


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Raise Python's recursion limit for a `with` block, or for a function that this decorates.

    Blocks may be nested, and may run on several threads at once. The original limit is put back
    when the last one ends, unless the program that uses Rater has set another in the meantime.
    """
    global _open_blocks, _original_limit
    with _lock:
        if not _open_blocks:
            _original_limit = sys.getrecursionlimit()
            sys.setrecursionlimit(max(_original_limit, _RAISED_LIMIT))
        _open_blocks += 1
    try:
        yield
    finally:
        with _lock:
            _open_blocks -= 1
            if not _open_blocks and sys.getrecursionlimit() == _RAISED_LIMIT:
                sys.setrecursionlimit(_original_limit)


def topological(roots: Iterable[_Node], parts: Callable[[_Node], Sequence[_Node]]) -> list[_Node]:
    """List every node that the roots lead to, once each, with a node's parts before the node.

    Args:
        roots: The nodes to start from.
        parts: Returns the nodes that one node depends on. The graph must have no cycle.

    Example:
        >>> uses = {"total": ["bi", "pd"], "bi": ["base"], "pd": ["base"], "base": []}
        >>> topological(["total"], lambda name: uses[name])
        ['base', 'bi', 'pd', 'total']
    """
    ordered: list[_Node] = []
    seen: set[_Node] = set()
    # A node is pushed twice: first to have its parts pushed, and then to be listed after them.
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, parts_are_listed = stack.pop()
        if parts_are_listed:
            ordered.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack += [(part, False) for part in reversed(parts(node))]
    return ordered
