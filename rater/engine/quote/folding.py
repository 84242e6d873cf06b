"""Supplies the generated quote function with what it needs for aggregates over a policy's rows.

That function, which `source` writes, makes several passes over the rows. Each aggregate is a
*fold*: a running value, held in an *accumulator*, that rows add to. For `sum(points)`:

    (0, 0)  ->  a row with 3 points  ->  (1, 3)  ->  a row with 2 points  ->  (1, 5)

The first number is the accumulator's state: 0 while no row has counted, 1 once one has, and
`FAILED_STATE`, which is greater than 1, if a row's value failed.

An aggregate such as `sum(points of incident when driver is this.id)` has *askers*, the drivers, and
*members*, the incidents. They are matched by *keys*: here a driver's `id` and an incident's
`driver`. A row is a list, and a *slot* is a position in it. In one pass each row leaves its keys in
two slots, `asker_slot` and `member_slot`, with a state that is 0 if it does not play that part:

                     row[asker_slot]   row[member_slot]
    driver 7         (1, (7,))         (0, 0)
    their incident   (0, 0)            (1, (7,))

Between passes the function then calls `link`, `rank` or `pair` to match them.
"""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any, TypeAlias, assert_never

from rater import limits
from rater.engine.integers.graph import FAILED_STATE
from rater.manual.plan import Reduction

# One row, as the generated function holds it. What type each slot has depends on the manual.
Slots: TypeAlias = list[Any]
Accumulator = tuple[int, object]  # its state and its value

EMPTY = (0, 0)
FAILED = (FAILED_STATE, 0)


def update_expression(operator: Reduction) -> str:
    """Return the Python for what the accumulator `a` becomes when it takes the value `v`.

    An accumulator that has failed stays so. `failed` is the generated function's name for FAILED.
    """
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


def link(
    rows: list[Slots], asker_slot: int, member_slot: int, group_slot: int, empty: list[Accumulator]
) -> None:
    """Make one list of accumulators for each group of members, and share it with their askers.

    An asker finds the list that it reads in `group_slot`, and a member finds the list that it adds
    to in the slot after. The list has an accumulator for each aggregate that uses these keys, and
    `empty` is the list for a group to which nothing has been added.
    """
    groups: dict[Accumulator, list[Accumulator]] = {}
    for row in rows:
        member_keys = row[member_slot]
        if member_keys[0]:  # Its state says that the row is a member.
            row[group_slot + 1] = groups.setdefault(member_keys, empty.copy())
    if groups:  # Otherwise every row keeps the empty list with which it started.
        for row in rows:
            row[group_slot] = groups.get(row[asker_slot], empty)


def rank(
    rows: list[Slots], asker_slot: int, member_slot: int, result_slot: int, equal_keys: int
) -> None:
    """Give each asker its place among the members of its group, counted from 1.

    The first `equal_keys` keys choose the group, and the rest sort it. Earlier rows win ties.
    """
    members = [
        (row[member_slot][1], position) for position, row in enumerate(rows) if row[member_slot][0]
    ]
    members.sort()
    for position, row in enumerate(rows):
        is_asker, keys = row[asker_slot]
        if is_asker:
            group_start = bisect_left(members, (keys[:equal_keys],)) if equal_keys else 0
            place = 1 + bisect_left(members, (keys, position)) - group_start
            row[result_slot] = (1, place)


def pair(
    rows: list[Slots], asker_slot: int, member_slot: int, add_term: Callable[[Slots, Slots], None]
) -> None:
    """Call `add_term(asker, member)` for each asker with each member of its group.

    This serves an aggregate that uses both rows, such as `count(driver when born < this.born)`.
    """
    groups: dict[Accumulator, list[Slots]] = {}
    for row in rows:
        member_keys = row[member_slot]
        if member_keys[0]:
            groups.setdefault(member_keys, []).append(row)
    for row in rows:
        members = groups.get(row[asker_slot], ())
        if len(members) <= limits.PAIRED_ROWS:  # With more, the row fails before it reads the sum.
            for member in members:
                add_term(row, member)
