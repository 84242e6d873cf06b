"""A table's index as numbered nodes: each key is one search, from a node to the next."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from msgspec import Struct

from rater.engine.integers.amounts import Amount, Arithmetic
from rater.engine.integers.encoding import LARGEST_LIMIT, encode
from rater.engine.integers.program import (
    WORD,
    FailureSite,
    Kind,
    Op,
    spelt_by,
)
from rater.errors import Referred
from rater.manual import plan as p
from rater.manual.bands import ENDLESS
from rater.manual.index import Between, Index, IndexNode
from rater.manual.tables import TableRow
from rater.manual.values import Code, Type, Value
from rater.reading.numbers import EXACT, places_of, scaled

_Numbers = dict[IndexNode | TableRow, int]


class Level(Struct, eq=False):
    """One key, by node. Node 0 is a miss, and leads to 0. The last level leads to rows."""

    is_first: bool  # so that it is always entered at node 1
    exact: list[dict[int | Code, int]] = []
    others: list[int] = []
    # Otherwise, where each interval starts, and where values before, between and after lead.
    starts: list[list[int]] = []
    leads: list[list[int]] = []

    def lead(self, at: int, key: Any) -> int:
        if self.exact:
            return self.exact[at].get(key, self.others[at])
        return self.leads[at][bisect_right(self.starts[at], key)]


class Array(Struct, eq=False):
    values: Sequence[int | Code | None]


class _Numbered:
    """An index's nodes and rows, numbered from 1 at each level."""

    def __init__(self, index: Index) -> None:
        self.index = index
        self.levels: list[Level] = []
        self.pairs: dict[int, tuple[list[Between], _Numbers]] = {}
        reached: list[_Numbers] = [{index.root: 1}]
        for key in index.order:
            reached.append({})
            self.levels.append(self._level(key, reached[-2], reached[-1], not self.levels))
        self.rows = reached[-1]
        self.fallback: list[Level] = []
        if index.fallback:
            order = index.declared_order
            # It ends among the same nodes or rows as the first way does.
            again: list[_Numbers] = [{index.fallback: 1}]
            again += [*(_Numbers() for _ in order[1:]), reached[len(order)]]
            for depth, key in enumerate(order):
                self.fallback.append(self._level(key, again[depth], again[depth + 1], not depth))

    def _level(self, key: int, nodes: _Numbers, numbers: _Numbers, is_first: bool) -> Level:
        index, level, type_ = self.index, Level(is_first), self.index.types[key]

        def number(target: IndexNode | TableRow | None) -> int:
            return 0 if target is None else numbers.setdefault(target, len(numbers) + 1)

        pairs: list[Between] = []
        for at in (IndexNode([]), *(each for each in nodes if isinstance(each, IndexNode))):
            other = number(at.other)
            if index.table.matches[key] == "exact":
                keys = [value for value in at.exact if _can_be(value, type_)]
                level.exact.append({encode(k, type_): number(at.exact[k]) for k in keys})
                level.others.append(other)
                continue
            starts: list[int] = []
            leads = [other]
            for first, last, target in at.intervals:
                if first == -ENDLESS or starts[-1:] == [first]:
                    leads.pop()
                else:
                    starts.append(first)
                if isinstance(target, Between):
                    pairs.append(target)
                    number(target.below), number(target.above)
                leads.append(len(pairs) if isinstance(target, Between) else number(target))
                if last != ENDLESS:
                    starts.append(last + 1)
                    leads.append(other)
            level.starts.append(starts)
            level.leads.append(leads)
        self.pairs[key] = pairs, numbers
        return level


def _can_be(key: Value, type_: Type) -> bool:
    """A key with more places than what is looked up never matches."""
    return not isinstance(key, Decimal) or places_of(key.normalize(EXACT)) <= (type_.places or 0)


class Lookups:
    def __init__(self, builder: Arithmetic) -> None:
        self.b = builder
        self._numbered: dict[Index, _Numbered] = {}
        self._arrays: dict[tuple[object, ...], Array] = {}

    def lookup(self, node: p.Lookup, keys: list[Op]) -> Amount:
        b, index = self.b, node.index
        if index not in self._numbered:
            self._numbered[index] = _Numbered(index)

        def explain(values: list[Value]) -> str:
            try:
                index.find(values, node.column, node.labels)
            except Referred as error:
                return str(error)
            raise AssertionError(f"the kernel missed {values} in {index.table.name}")

        words = [as_word(b, key) for key in keys]
        failure = b.fail(
            FailureSite("referred", explain, index.types, spelt_by=spelt_by(node.args)), *words
        )
        found = self._descend(node, words, failure, 0, b.const(1))
        return found._replace(op=b.then(*keys, found.op))

    def of_row(
        self, node: p.Lookup, keys: list[Op], name: object, figure: Callable[[TableRow], int]
    ) -> Op:
        """A number for the row that a lookup takes; the lower row, where it is between two."""
        b, index = self.b, node.index
        numbered, words, at = self._numbered[index], [as_word(b, key) for key in keys], b.const(1)
        for depth, key in enumerate(index.order):
            at = self._with_fallback(index, words, depth, at)
            at = b.op(Kind.SEARCH, (at, words[key]), 0, 2**31, numbered.levels[depth])
            if index.table.matches[key] == "interpolated":
                at = b.op(Kind.CELL, (at,), 0, 2**31, self._arrays[index, key, "below"])
        at = self._with_fallback(index, words, len(index.order), at)
        rows = [index.last_resort, *numbered.rows]
        values = [figure(row) if isinstance(row, TableRow) else 0 for row in rows]
        return b.op(
            Kind.CELL, (at,), 0, 2**31, self._arrays.setdefault((index, name), Array(values))
        )

    def _with_fallback(self, index: Index, keys: list[Op], depth: int, at: Op) -> Op:
        """Once the keys that choose rows have led nowhere, they are tried in declared order."""
        b, levels = self.b, self._numbered[index].fallback
        if not levels or depth != len(levels):
            return at
        again = b.const(1)
        for key, level in zip(index.declared_order, levels, strict=True):
            again = b.op(Kind.SEARCH, (again, keys[key]), 0, 2**31, level)
        return b.if_(b.equal(at, b.const(0)), again, at)

    def _descend(self, node: p.Lookup, keys: list[Op], failure: Op, depth: int, at: Op) -> Amount:
        b, index = self.b, node.index
        numbered = self._numbered[index]
        at = self._with_fallback(index, keys, depth, at)
        if depth == len(index.order):
            return self._cell(node, at, failure)
        key = index.order[depth]
        found = b.op(Kind.SEARCH, (at, keys[key]), 0, 2**31, numbered.levels[depth])
        if index.table.matches[key] != "interpolated":
            return self._descend(node, keys, failure, depth + 1, found)
        pairs, numbers = numbered.pairs[key]
        places = max((places_of(end) for pair in pairs for end in (pair.low, pair.high)), default=0)

        def read(side: str, values: list[int], places: int = 0) -> Op:
            array = self._arrays.setdefault((index, key, side), Array([0, *values]))
            return b.op(Kind.CELL, (found,), *_bucket(array.values, places), array)

        low = Amount(
            read("low", [scaled(pair.low, places) for pair in pairs], places), places, False
        )
        high = low._replace(op=read("high", [scaled(pair.high, places) for pair in pairs], places))
        below, above = (
            self._descend(
                node,
                keys,
                failure,
                depth + 1,
                read(side, [numbers[getattr(pair, side)] for pair in pairs]),
            )
            for side in ("below", "above")
        )
        point = Amount(keys[key], index.types[key].places or 0, False)
        run, whole = b.aligned([b.sum([point, low], [1, -1]), b.sum([high, low], [1, -1])])
        # On a point itself both are zero, and the two sides are one row.
        part = Amount(run.op, over=b.max(whole.op, b.const(1)))
        return b.sum([below, b.times([b.sum([above, below], [1, -1]), part])], [1, 1])

    def _cell(self, node: p.Lookup, row: Op, failure: Op) -> Amount:
        b, index = self.b, node.index
        type_ = list(index.table.columns.values())[node.column]
        if (index, node.column) not in self._arrays:
            rows = [index.last_resort, *self._numbered[index].rows]
            cells = [row.cells[node.column] if isinstance(row, TableRow) else None for row in rows]
            values = [None if cell is None else encode(cell, type_) for cell in cells]
            self._arrays[index, node.column] = Array(values)
        array = self._arrays[index, node.column]
        raw = b.op(Kind.CELL, (row,), -WORD, WORD, array)
        places = type_.places or 0
        bounds = _bucket(array.values, places) if type_.kind == "number" else widest(type_)
        value = b.unless(b.is_blank(raw), failure, b.present(raw, *bounds, type_))
        return Amount(value, places, fixed=type_.kind != "number")


def widest(type_: Type) -> tuple[int, int]:
    """The range of anything but a number."""
    return 0, {"limit": LARGEST_LIMIT, "date": date.max.toordinal()}.get(type_.kind, WORD)


def as_word(b: Arithmetic, op: Op) -> Op:
    """No key of a table is near these ends, so clamping to them changes no lookup."""
    if op.size <= WORD:
        return op
    return b.min(b.max(op, b.const(-ENDLESS)), b.const(ENDLESS))


def _bucket(values: Sequence[int | Code | None], places: int) -> tuple[int, int]:
    """A roomy range, so that editing a figure leaves the kernel as it was."""
    numbers = [value for value in values if isinstance(value, int)]
    digits = max(len(str(max(map(abs, numbers), default=0))), places + 1)
    most = min(10**digits - 1, WORD)
    return -most if min(numbers, default=0) < 0 else 0, most
