"""Accumulators for quotes, and what is done with a policy's rows between passes.

`ours` and `theirs` are the slots of a row that hold its keys as an asker and as a member.
"""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any, assert_never

from rater import limits
from rater.engine.integers.program import FAILED_STATE
from rater.manual import plan as p

Accumulator = tuple[int, Any]  # its state and its value
EMPTY = (0, 0)
FAILED = (FAILED_STATE, 0)
_Rows = list[list[Any]]


def step(operator: p.Reduction) -> str:
    """The expression for the accumulator `a` once it has taken the value `v`."""
    match operator:
        case "sum":
            return "a[0] or 1, a[1] + v"
        case "min":
            return "a if a[0] > 1 or (a[0] and a[1] <= v) else (1, v)"
        case "max":
            return "a if a[0] > 1 or (a[0] and a[1] >= v) else (1, v)"
        case "first":
            return "a if a[0] else (1, v)"
        case "same":
            return "(a if a[1] == v else failed) if a[0] else (1, v)"
        case _:
            assert_never(operator)


def link(rows: _Rows, ours: int, theirs: int, slot: int, empty: list[Accumulator]) -> None:
    """Gives each asker its group's accumulators in `slot`, and each member in the next."""
    groups: dict[object, list[Accumulator]] = {}
    for row in rows:
        if (keys := row[theirs])[0]:
            row[slot + 1] = groups.setdefault(keys, empty.copy())
    for row in rows if groups else ():
        row[slot] = groups.get(row[ours], empty)


def rank(rows: _Rows, ours: int, theirs: int, slot: int, equal: int) -> None:
    members = [(row[theirs][1], n) for n, row in enumerate(rows) if row[theirs][0]]
    members.sort()
    for n, row in enumerate(rows):
        asks, keys = row[ours]
        if asks:
            start = bisect_left(members, (keys[:equal],)) if equal else 0
            row[slot] = 1, 1 + bisect_left(members, (keys, n)) - start


def pair(rows: _Rows, ours: int, theirs: int, add: Callable[[list[Any], list[Any]], None]) -> None:
    groups: dict[object, _Rows] = {}
    for row in rows:
        if row[theirs][0]:
            groups.setdefault(row[theirs], []).append(row)
    for row in rows:
        members = groups.get(row[ours], ())
        if len(members) <= limits.PAIRED_ROWS:  # else the row fails before it reads the result
            for member in members:
                add(row, member)
