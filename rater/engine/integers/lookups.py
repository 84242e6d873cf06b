"""A lookup as ops: a search for each key, then the cell, or a blend of several cells."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from rater.engine.integers.amounts import Amount, Arithmetic
from rater.engine.integers.builder import balanced
from rater.engine.integers.encoding import LARGEST_LIMIT, encode
from rater.engine.integers.levels import Array, Level, NumberedIndex
from rater.engine.integers.program import (
    WORD,
    FailureSite,
    Kind,
    Op,
    spelt_by,
)
from rater.errors import Referred
from rater.manual import plan as p
from rater.manual.tables.index import Index
from rater.manual.tables.keys.bands import ENDLESS
from rater.manual.tables.rows import TableRow
from rater.manual.tables.tree import Between, Layer
from rater.manual.values import YES_NO, Code, Type, Value
from rater.reading.numbers import EXACT, places_of, scaled

_NODES = 2**31
_LIMB = 10**18


class Lookups:
    def __init__(self, builder: Arithmetic) -> None:
        self.b = builder
        self._numbered: dict[Index, NumberedIndex] = {}
        self._arrays: dict[tuple[object, ...], Array] = {}

    def lowering(self, node: p.Lookup, args: list[Amount]) -> "_Lookup":
        if node.index not in self._numbered:
            self._numbered[node.index] = NumberedIndex(node.index)
        return _Lookup(self, node, self._numbered[node.index], args)

    def array(self, name: tuple[object, ...], values: Callable[[], Sequence[Any]]) -> Array:
        if name not in self._arrays:
            self._arrays[name] = Array(values())
        return self._arrays[name]


class _Lookup:
    def __init__(
        self, lookups: Lookups, node: p.Lookup, numbered: NumberedIndex, args: list[Amount]
    ) -> None:
        self.b = lookups.b
        self.array = lookups.array
        self.args = args
        self.node = node
        self.index = node.index
        self.numbered = numbered
        keys = zip(args, self.index.types, strict=False)
        self.words = [as_word(self.b, self._search_key(*each)) for each in keys]
        self.given = dict(zip(node.blankable, (a.op for a in args[len(node.keys) :]), strict=True))

    def _search_key(self, key: Amount, type_: Type) -> Op:
        if key.over or key.places != (type_.places or 0):
            return self.b.cut_to_odd(key, type_.places or 0)
        return key.op

    def figure(self) -> Amount:
        b = self.b
        node = self.node
        index = self.index

        def explain(values: list[Value]) -> str:
            try:
                index.find(node.key_values(values), node.column, node.labels)
            except Referred as error:
                return str(error)
            raise AssertionError(f"the kernel missed {values} in {index.table.name}")

        types = (*index.types, *(YES_NO for _ in self.given))
        site = FailureSite("referred", explain, types, spelt_by=spelt_by(node.keys), node=node)
        self.failure = b.fail(site, *self.words, *self.given.values())
        found = self._descend(0, b.const(1))
        return found._replace(op=b.then(*(arg.op for arg in self.args), found.op))

    def of_row(self, name: object, number: Callable[[TableRow], int]) -> Op:
        """A number for the row that it takes: the lower of two, or the highest of its layers."""
        at = self.b.const(1)
        for depth, key in enumerate(self.index.order):
            at = self._search(self.numbered.levels[depth], key, self._with_fallback(depth, at))
            if self.index.table.blends(key):
                at = self._side(self.numbered.levels[depth], at, "below")
        at = self._with_fallback(len(self.index.order), at)
        rows = self.numbered.rows
        array = self.array((self.index, name), lambda: [number(row) if row else 0 for row in rows])
        return self.b.op(Kind.CELL, (at,), 0, _NODES, array)

    def _search(self, level: Level, key: int, at: Op) -> Op:
        b = self.b
        found = b.op(Kind.SEARCH, (at, self.words[key]), 0, _NODES, level)
        if key not in self.given:
            return found
        blanks = self.array((level, "blanks"), level.blanks.copy)
        return b.if_(self.given[key], found, b.op(Kind.CELL, (at,), 0, _NODES, blanks))

    def _with_fallback(self, depth: int, at: Op) -> Op:
        """Once the keys that choose rows have led nowhere, they are tried in declared order."""
        b = self.b
        levels = self.numbered.fallback
        if not levels or depth != len(levels):
            return at
        again = b.const(1)
        for key, level in zip(self.index.declared_order, levels, strict=True):
            again = self._search(level, key, again)
        return b.if_(b.equal(at, b.const(0)), again, at)

    def _descend(self, depth: int, at: Op) -> Amount:
        index = self.index
        at = self._with_fallback(depth, at)
        if depth == len(index.order):
            return self._cell(at)
        key = index.order[depth]
        level = self.numbered.levels[depth]
        found = self._search(level, key, at)
        if not index.table.blends(key):
            return self._descend(depth + 1, found)
        if index.table.forms[key].adds_layers:
            return self._layered(depth, found)
        return self._between(depth, found)

    def _side(self, level: Level, found: Op, side: str) -> Op:
        def numbers() -> list[int]:
            sides = (e.row if isinstance(e, Layer) else getattr(e, side) for e in level.blends)
            return [0, *(level.numbers[each] for each in sides)]

        return self.b.op(Kind.CELL, (found,), 0, _NODES, self.array((level, side), numbers))

    def _figures(self, name: tuple[object, ...], found: Op, figures: Sequence[Decimal]) -> Amount:
        """One for each of a level's blends, in as many arrays of words as the largest needs."""
        b = self.b
        places = max(map(places_of, figures), default=0)
        rest = [0, *(scaled(each, places) for each in figures)]
        limbs = list[Op]()
        while not limbs or any(rest):
            own = [n % _LIMB if n >= 0 else -(-n % _LIMB) for n in rest]
            array = self.array((*name, len(limbs)), own.copy)
            limb = b.op(Kind.CELL, (found,), *_bucket(own, places), array)
            limbs.append(b.mul(limb, b.const(_LIMB ** len(limbs))))
            rest = [(n - low) // _LIMB for n, low in zip(rest, own, strict=True)]
        return Amount(balanced(b.add, limbs), places, False)

    def _between(self, depth: int, found: Op) -> Amount:
        b = self.b
        key = self.index.order[depth]
        level = self.numbered.levels[depth]
        pairs = [each for each in level.blends if isinstance(each, Between)]
        low = self._figures((level, "low"), found, [pair.low for pair in pairs])
        widths = [EXACT.subtract(pair.high, pair.low) for pair in pairs]
        below, above = (
            self._descend(depth + 1, self._side(level, found, side)) for side in ("below", "above")
        )
        run, whole = b.aligned(
            [b.sum([self.args[key], low], [1, -1]), self._figures((level, "width"), found, widths)]
        )
        # On a point itself, or a held end, the two sides are one row and their difference is zero.
        over = b.mul(run.over or b.const(1), b.max(whole.op, b.const(1)))
        part = Amount(run.op, over=over)
        rise = b.sum([above, below], [1, -1])
        if any(pair.added for pair in pairs):
            added = self._figures((level, "added"), found, [Decimal(pair.added) for pair in pairs])
            rise = b.choose(b.equal(added.op, b.const(1)), above, rise)
        if not self.index.table.forms[key].interpolates:
            part = b.rounded(part, Decimal(1), "up")
        return b.sum([below, b.times([rise, part])], [1, 1])

    def _layered(self, depth: int, found: Op) -> Amount:
        b = self.b
        level = self.numbered.levels[depth]
        column = self.node.column
        layers = [each for each in level.blends if isinstance(each, Layer)]

        @cache
        def below(layer: Layer) -> Decimal | None:
            """What the layers under it come to, if all have a price."""
            if not (before := layer.before):
                return Decimal(0)
            earlier = below(before)
            rate = before.row.cells[column]
            if earlier is None or not isinstance(rate, Decimal):
                return None
            return EXACT.fma(EXACT.subtract(layer.start, before.start), rate, earlier)

        sums = [below(layer) for layer in layers]
        start = self._figures((level, "start"), found, [layer.start for layer in layers])
        lower = self._figures((level, "full", column), found, [each or Decimal(0) for each in sums])
        holes = self._figures((level, "holes", column), found, [Decimal(e is None) for e in sums])
        part = b.sum([self.args[self.index.order[depth]], start], [1, -1])
        part = part._replace(op=b.max(part.op, b.const(0)))
        rate = self._descend(depth + 1, self._side(level, found, "below"))
        total = b.sum([lower, b.times([part, rate])], [1, 1])
        total = total._replace(op=b.unless(b.equal(holes.op, b.const(1)), self.failure, total.op))
        places = self.node.type.places
        return total if places is None else Amount(b.at(total, places, False), places, False)

    def _cell(self, row: Op) -> Amount:
        b = self.b
        column = self.node.column
        type_ = list(self.index.table.columns.values())[column]

        def values() -> list[int | Code | None]:
            cells = (row.cells[column] if row else None for row in self.numbered.rows)
            return [None if cell is None else encode(cell, type_) for cell in cells]

        array = self.array((self.index, column), values)
        raw = b.op(Kind.CELL, (row,), -WORD, WORD, array)
        places = type_.places or 0
        bounds = _bucket(array.values, places) if type_.kind == "number" else widest(type_)
        value = b.unless(b.is_blank(raw), self.failure, b.present(raw, *bounds, type_))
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
