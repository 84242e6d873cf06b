"""A table's index as numbered nodes: each key is one search, from a node to the next."""

from bisect import bisect_right
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from msgspec import Struct

from rater.engine.integers.encoding import encode
from rater.manual.tables.index import Index
from rater.manual.tables.keys.bands import ENDLESS
from rater.manual.tables.rows import TableRow
from rater.manual.tables.tree import Between, IndexNode, Layer, Target
from rater.manual.values import NOT_GIVEN, Code, Type, Value
from rater.reading.numbers import EXACT, places_of

Numbers = dict[IndexNode | TableRow, int]


class Level(Struct, eq=False):
    """One key, by node. Node 0 is a miss, and leads to 0. The last level leads to rows."""

    is_first: bool  # so that it is always entered at node 1
    exact: list[dict[int | Code, int]] = []
    others: list[int] = []
    # Otherwise, where each interval starts, and where values before, between and after lead.
    starts: list[list[int]] = []
    leads: list[list[int]] = []
    blanks: list[int] = []  # where a key that is not given leads
    # If the key blends rows, it leads to these, counted from 1, and they lead to `numbers`.
    blends: list[Between | Layer] = []
    numbers: Numbers = {}

    def lead(self, at: int, key: Any) -> int:
        if self.exact:
            return self.exact[at].get(key, self.others[at])
        return self.leads[at][bisect_right(self.starts[at], key)]


class Array(Struct, eq=False):
    values: Sequence[int | Code | None]


class NumberedIndex:
    """An index's nodes and rows, numbered from 1 at each level."""

    def __init__(self, index: Index) -> None:
        self.index = index
        self.levels: list[Level] = []
        reached: list[Numbers] = [{index.root: 1}]
        for key in index.order:
            reached.append({})
            self.levels.append(self._level(key, reached[-2], reached[-1], not self.levels))
        self.rows = [index.last_resort, *(row for row in reached[-1] if isinstance(row, TableRow))]
        self.fallback: list[Level] = []
        if index.fallback:
            order = index.declared_order
            # It ends among the same nodes or rows as the first way does.
            again: list[Numbers] = [{index.fallback: 1}]
            again += [*(Numbers() for _ in order[1:]), reached[len(order)]]
            for depth, key in enumerate(order):
                self.fallback.append(self._level(key, again[depth], again[depth + 1], not depth))

    def _level(self, key: int, nodes: Numbers, numbers: Numbers, is_first: bool) -> Level:
        table = self.index.table
        type_ = self.index.types[key]
        level = Level(is_first, numbers=numbers)
        blends = table.blends(key)

        def number(target: IndexNode | TableRow) -> int:
            return numbers.setdefault(target, len(numbers) + 1)

        def lead(target: Target | None) -> int:
            if target is None:
                return 0
            if isinstance(target, IndexNode | TableRow):
                if not blends:
                    return number(target)
                target = Between(Decimal(0), target, Decimal(0), target)
            for side in [target.row] if isinstance(target, Layer) else [target.below, target.above]:
                number(side)
            level.blends.append(target)
            return len(level.blends)

        for node in (IndexNode([]), *(each for each in nodes if isinstance(each, IndexNode))):
            other = lead(node.other)
            level.blanks.append(lead(node.exact.get(NOT_GIVEN)) or other)
            if table.forms[key].is_exact:
                keys = [
                    value for value in node.exact if value != NOT_GIVEN and _can_be(value, type_)
                ]
                level.exact.append({encode(k, type_): lead(node.exact[k]) for k in keys})
                level.others.append(other)
                continue
            starts: list[int] = []
            leads = [other]
            for first, last, target in node.intervals:
                if first == -ENDLESS or starts[-1:] == [first]:
                    leads.pop()
                else:
                    starts.append(first)
                leads.append(lead(target))
                if last != ENDLESS:
                    starts.append(last + 1)
                    leads.append(other)
            level.starts.append(starts)
            level.leads.append(leads)
        return level


def _can_be(key: Value, type_: Type) -> bool:
    """A key with more places than what is looked up never matches."""
    return not isinstance(key, Decimal) or places_of(key.normalize(EXACT)) <= (type_.places or 0)
