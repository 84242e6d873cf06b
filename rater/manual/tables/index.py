"""A table arranged for lookups, one key after another."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import ceil
from typing import NamedTuple, assert_never

from msgspec import Struct

from rater.errors import Referred, listing
from rater.manual.tables.keys.bands import ENDLESS, as_point
from rater.manual.tables.table import Table, TableRow
from rater.manual.values import NOT_GIVEN, Type, Value, show_plain
from rater.reading.numbers import EXACT


class NoSuchKey(Referred):
    key = 0  # the position of the one that no row matches


class Between(NamedTuple):
    """Two neighbouring points of an interpolated key, or one point twice.

    If `added`, the figure above is for `each additional` step from low to high, and so on up.
    """

    low: Decimal
    below: "IndexNode | TableRow"
    high: Decimal
    above: "IndexNode | TableRow"
    added: bool = False


class Layer(Struct, eq=False):
    start: Decimal
    row: TableRow
    before: "Layer | None"


class Interval(NamedTuple):
    first: int  # both inside, in units of the key's last place
    last: int
    leads_to: "Target"


class IndexNode(Struct, eq=False):
    """The choices for one key, among the rows that the keys before it left."""

    written: list[str]
    exact: dict[Value, "IndexNode | TableRow"] = {}  # with NOT_GIVEN, for a key of any kind
    intervals: list[Interval] = []
    other: "IndexNode | TableRow | None" = None


Target = IndexNode | TableRow | Between | Layer


class Index(Struct, eq=False, dict=True):
    table: Table
    types: tuple[Type, ...]  # a quotient's has the places to which it is cut for the search
    order: tuple[int, ...]  # exact keys first, so that bands may differ by class or state
    root: IndexNode
    last_resort: TableRow | None  # the row whose keys are all "all other"
    # The same rows by their keys as declared, for what the exact keys alone lead away from.
    fallback: IndexNode | None = None

    @cached_property
    def row_numbers(self) -> dict[TableRow, int]:
        return {row: number for number, row in enumerate(self.table.rows, 1)}

    @property
    def declared_order(self) -> list[int]:
        """Of the keys that choose rows. Those that blend rows come after these in any order."""
        return [key for key in range(len(self.order)) if not self.table.blends(key)]

    def follow(
        self, root: IndexNode, order: Sequence[int], keys: Sequence[Value]
    ) -> IndexNode | TableRow | None:
        """Where the keys lead, short of any that blend rows."""
        at: Target | None = root
        for key in order:
            at = self._choose(at, keys[key], key) if isinstance(at, IndexNode) else None
        assert not isinstance(at, Between | Layer)
        return at

    def find(
        self, keys: Sequence[Value], column: int, labels: Sequence[str]
    ) -> list[tuple[Fraction, TableRow]]:
        """The rows that price these keys. The lookup is the sum of their figures by weight."""
        table = self.table

        def named(source_cites: tuple[str, ...]) -> str:
            return f"table {table.name}" + (f" ({'; '.join(source_cites)})" if source_cites else "")

        def describe(positions: Sequence[int]) -> str:
            return ", ".join(
                f"{labels[each]} {show_key(keys[each], self.types[each])}" for each in positions
            )

        def descend(at: IndexNode | TableRow, level: int) -> list[tuple[Fraction, TableRow]]:
            if isinstance(at, TableRow):
                if at.cells[column] is None:
                    raise Referred(
                        f"{describe(range(len(keys)))} has no price in "
                        f"{named(at.sources[column].cites)}: refer to company"
                    )
                return [(Fraction(1), at)]
            key = self.order[level]
            if (target := self._choose(at, keys[key], key) or self.last_resort) is None:
                given = f" for {describe(self.order[:level])}" if level else ""
                missing = NoSuchKey(
                    f"{describe([key])} is not in {named(table.source.cites)}, "
                    f"which{given} has {listing(at.written, last='and')}"
                )
                missing.key = key
                raise missing
            return [
                (share * weight, row)
                for share, side in self._shares(target, keys[key], key)
                for weight, row in descend(side, level + 1)
            ]

        if self.fallback:
            depth = len(self.declared_order)
            found = self.follow(self.root, self.order[:depth], keys)
            if found := found or self.follow(self.fallback, self.declared_order, keys):
                return descend(found, depth)
        return descend(self.root, 0)

    def _shares(
        self, target: Target, value: Value, key: int
    ) -> Sequence[tuple[Fraction | int, IndexNode | TableRow]]:
        match target:
            case IndexNode() | TableRow():
                return [(1, target)]
            case Between():
                if target.low == target.high:
                    return [(1, target.below)]
                low = Fraction(target.low)
                high = Fraction(target.high)
                part = (_point(value) - low) / (high - low)
                if not target.added:
                    return [(1 - part, target.below), (part, target.above)]
                steps = ceil(part) if self.table.matches[key] == "next higher" else part
                return [(1, target.below), (steps, target.above)]
            case Layer():
                parts = []
                top = _point(value)
                layer: Layer | None = target
                while layer:
                    parts.append((max(top - Fraction(layer.start), Fraction(0)), layer.row))
                    top = Fraction(layer.start)
                    layer = layer.before
                return parts[::-1]
            case _:
                assert_never(target)

    def _choose(self, node: IndexNode, value: Value, key: int) -> Target | None:
        if self.table.matches[key] == "exact" or value is NOT_GIVEN:
            return node.exact.get(value, node.other)
        step = max(-ENDLESS, min(ENDLESS, _units(value, self.types[key].places or 0)))
        at = bisect_right(node.intervals, step, key=lambda interval: interval.first) - 1
        if at >= 0 and step <= node.intervals[at].last:
            return node.intervals[at].leads_to
        return node.other


def show_key(value: Value, type_: Type) -> str:
    """For a reason. A kernel keeps only one word of a value, so no way of rating shows more."""
    if not isinstance(value, Decimal | Fraction):
        return show_plain(value)
    if abs(units := _units(value, type_.places or 0)) >= ENDLESS:
        return "(over 18 digits)"
    return show_plain(Decimal(units).scaleb(-(type_.places or 0), EXACT))


def _units(value: Value, places: int) -> int:
    """Of the last place. What is cut off leaves that place odd, so it never equals a band's end."""
    top, bottom = _point(value).as_integer_ratio()
    whole, rest = divmod(abs(top) * 10**places, bottom)
    size: int = whole | (rest > 0)
    return -size if top < 0 else size


def _point(value: Value) -> Fraction:
    assert isinstance(value, Decimal | date | Fraction)
    return value if isinstance(value, Fraction) else Fraction(as_point(value))
