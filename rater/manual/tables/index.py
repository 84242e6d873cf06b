"""A table arranged for lookups, and the reference way of looking a risk up in it.

An `Index` is a tree that takes one key at a time: `tree` shows its parts, and `build_index` makes
it. `Index.find` walks the tree for one risk, and returns the rows that price it, each with a
weight. The figure that is looked up is the weighted sum:

    table and value                              rows and weights
    territory 21                                 1 x the row 21
    200000, interpolated from 100000 to 400000   2/3 x the row 100000, 1/3 x the row 400000
    70, in a `layers` key of 0-50 and 50-100     50 x the first row, 20 x the second

A key such as the last two, which may give several rows, is said to *blend* rows. A variable named
`key` is the position of a key in the table's declaration, counted from 0. A `level` is a depth in
the tree, so the key that is taken at a level is `order[level]`.

At an `IndexNode`, a value is looked for in the dict `exact` or among the sorted `intervals`, and
otherwise takes `other`, the branch for `all other`. Where it leads is a `Target`: the next key's
node, a row, a `Between` (two branches to blend) or a `Layer` (the highest slice that it reaches).

The interpreter rates with `find`. Quotes and kernels search the same tree in their own code, and
call `find` only to word the reason for a miss. So a change in how rows are chosen must be made in
their code too.
"""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import ceil
from operator import attrgetter
from typing import assert_never

from msgspec import Struct

from rater.errors import Referred, listing
from rater.manual.tables.keys.bands import ENDLESS, as_point
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import Table
from rater.manual.tables.tree import Between, Gap, IndexNode, Layer, Subtree, Target
from rater.manual.values import NOT_GIVEN, Source, Type, Value, show_plain
from rater.reading.numbers import EXACT

WeightedRows = list[tuple[Fraction, TableRow]]

_FIRST_VALUE = attrgetter("first")  # of an interval


class NoSuchKey(Referred):
    """The referral of a risk that no row matches. `key` is the position of the key at fault."""

    key = 0


class Index(Struct, eq=False, dict=True):
    """One table's rows, arranged for lookups by values of certain types.

    Attributes:
        table: The table.
        types: The type of the value for each key. An unrounded division, such as
            `losses / premium`, may have endless decimal places. Its type here has the number of
            places that are kept for the search.
        order: The keys in the order in which the tree takes them. Exact keys come first, so that
            bands may differ by class or state. Keys that blend rows come last.
        root: The node for the first key in that order.
        last_resort: The row whose keys all say `all other`, if there is one. It takes a risk that
            reaches a dead end at any level.
        fallback: A second tree that takes the keys in their declared order. It is tried when the
            first leads nowhere. See the module `fallback`.
        hidden_gaps: The gaps between bands that `all other` takes, for a lint to warn of.
    """

    table: Table
    types: tuple[Type, ...]
    order: tuple[int, ...]
    root: IndexNode
    last_resort: TableRow | None
    fallback: IndexNode | None = None
    hidden_gaps: list[Gap] = []

    @cached_property
    def row_numbers(self) -> dict[TableRow, int]:
        """The position of each row in the table, counted from 1."""
        return {row: number for number, row in enumerate(self.table.rows, 1)}

    @property
    def declared_order(self) -> list[int]:
        """The keys that choose rows, in their declared order. Keys that blend rows are left out."""
        return [key for key in range(len(self.order)) if not self.table.blends(key)]

    def follow(
        self, root: IndexNode, order: Sequence[int], keys: Sequence[Value]
    ) -> Subtree | None:
        """Walk a tree by the keys in `order`, none of which blends rows. Return None for a miss.

        `keys` has the risk's value for each key, in the declared order.
        """
        target: Target | None = root
        for key in order:
            if not isinstance(target, IndexNode):
                return None
            target = self.choose(target, keys[key], key)
        assert not isinstance(target, Between | Layer)
        return target

    def choose(self, node: IndexNode, value: Value, key: int) -> Target | None:
        """Return where one key's value leads from a node, or None if it leads nowhere."""
        if self.table.forms[key].is_exact or value is NOT_GIVEN:
            return node.exact.get(value, node.other)
        units = _units(value, self.types[key].places or 0)
        # An open band such as `65+` ends at ENDLESS, and must take values beyond that too.
        units = max(-ENDLESS, min(ENDLESS, units))
        position = bisect_right(node.intervals, units, key=_FIRST_VALUE) - 1
        if position >= 0 and units <= node.intervals[position].last:
            return node.intervals[position].leads_to
        return node.other

    def find(self, keys: Sequence[Value], column: int, labels: Sequence[str]) -> WeightedRows:
        """Return the rows that price a risk, each with the weight of its figure.

        The first tree is tried, then `fallback`, and then `last_resort`.

        Args:
            keys: The risk's value for each key, in the declared order.
            column: The position of the column of figures that is wanted.
            labels: What to call each value in a reason, such as the name of its input.

        Raises:
            NoSuchKey: No row matches.
            Referred: A row matches, but has no price in that column.
        """
        search = _Search(self, keys, column, labels)
        if self.fallback:
            # Both trees take the keys that blend rows last, so either can hand over at this depth.
            # If both miss, the first tree is walked again, to reach `last_resort` or word the miss.
            depth = len(self.declared_order)
            chosen = self.follow(self.root, self.order[:depth], keys)
            chosen = chosen or self.follow(self.fallback, self.declared_order, keys)
            if chosen:
                return search.descend(chosen, depth)
        return search.descend(self.root, level=0)


class _Search(Struct):
    """One lookup on its way down an index. The fields are the arguments of `Index.find`."""

    index: Index
    keys: Sequence[Value]
    column: int
    labels: Sequence[str]

    def descend(self, subtree: Subtree, level: int) -> WeightedRows:
        """Return the weighted rows below a node, which the first `level` keys have led to."""
        if isinstance(subtree, TableRow):
            if subtree.cells[self.column] is None:
                risk = self._describe(range(len(self.keys)))
                table = self._table_name(subtree.sources[self.column])
                raise Referred(f"{risk} has no price in {table}: refer to company")
            return [(Fraction(1), subtree)]
        key = self.index.order[level]
        target = self.index.choose(subtree, self.keys[key], key) or self.index.last_resort
        if target is None:
            raise self._no_such_key(subtree, level)
        return [
            (share * weight, row)
            for share, side in self._shares(target, key)
            for weight, row in self.descend(side, level + 1)
        ]

    def _shares(self, target: Target, key: int) -> Sequence[tuple[Fraction | int, Subtree]]:
        """Return the branches that one key's value takes, each with its weight."""
        match target:
            case IndexNode() | TableRow():
                return [(1, target)]
            case Between():
                if target.low == target.high:  # The value falls on a row itself.
                    return [(1, target.below)]
                low = Fraction(target.low)
                part = (_as_fraction(self.keys[key]) - low) / (Fraction(target.high) - low)
                if not target.added:
                    return [(1 - part, target.below), (part, target.above)]
                # `each additional N`: its figure counts once for each N above the highest row.
                steps = part if self.index.table.forms[key].interpolates else ceil(part)
                return [(1, target.below), (steps, target.above)]
            case Layer():
                return _layer_shares(target, _as_fraction(self.keys[key]))
            case _:
                assert_never(target)

    def _no_such_key(self, node: IndexNode, level: int) -> NoSuchKey:
        """Word the miss of one key, with the values that the table does have for it."""
        key = self.index.order[level]
        earlier = f" for {self._describe(self.index.order[:level])}" if level else ""
        error = NoSuchKey(
            f"{self._describe([key])} is not in {self._table_name(self.index.table.source)}, "
            f"which{earlier} has {listing(node.written, last='and')}"
        )
        error.key = key
        return error

    def _describe(self, keys: Sequence[int]) -> str:
        """Name the risk's values for some keys, as in `territory 21, age 40`."""
        return ", ".join(
            f"{self.labels[key]} {show_key(self.keys[key], self.index.types[key])}" for key in keys
        )

    def _table_name(self, source: Source) -> str:
        """Name the table with the source's citations, as in `table base (Table A4-1)`."""
        cites = f" ({'; '.join(source.cites)})" if source.cites else ""
        return f"table {self.index.table.name}{cites}"


def _layer_shares(highest: Layer, value: Fraction) -> list[tuple[Fraction, TableRow]]:
    """Cut a value into the part that is in each layer, from the lowest layer up."""
    parts = []
    top = value
    layer: Layer | None = highest
    while layer:
        start = Fraction(layer.start)
        parts.append((max(top - start, Fraction(0)), layer.row))
        top = start
        layer = layer.before
    return parts[::-1]


def show_key(value: Value, type_: Type) -> str:
    """Return a key's value as a reason shows it.

    A kernel keeps only one machine word of the value. Every way of rating must give the same
    reason, so none shows more than that word holds.
    """
    if not isinstance(value, Decimal | Fraction):
        return show_plain(value)
    places = type_.places or 0
    units = _units(value, places)
    if abs(units) >= ENDLESS:
        return "(over 18 digits)"
    return show_plain(Decimal(units).scaleb(-places, EXACT))


def _units(value: Value, places: int) -> int:
    """Return a value as a whole number of its last decimal place.

    If digits are dropped, the result is made odd. A key that can lose digits is searched with more
    places than the ends of its bands have. In these units each end is thus a multiple of ten, and
    an odd result cannot be mistaken for an end. Here 1.0001 is still seen to be over 1.0:

    >>> _units(Decimal("1.0"), places=2), _units(Decimal("1.0001"), places=2)
    (100, 101)
    """
    number = value if isinstance(value, Decimal) else _as_fraction(value)
    numerator, denominator = number.as_integer_ratio()
    scale: int = 10**places
    size, remainder = divmod(abs(numerator) * scale, denominator)
    if remainder:
        size |= 1
    return -size if numerator < 0 else size


def _as_fraction(value: Value) -> Fraction:
    """Return a number, or a date's day number, as a fraction."""
    assert isinstance(value, Decimal | date | Fraction)
    return value if isinstance(value, Fraction) else Fraction(as_point(value))
