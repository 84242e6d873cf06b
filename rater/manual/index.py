"""A table arranged for lookups, one key after another."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from msgspec import Struct

from rater.errors import Referred, listing
from rater.manual.bands import ENDLESS, as_point
from rater.manual.tables import Table, TableRow
from rater.manual.values import Type, Value, show_plain
from rater.reading.numbers import EXACT, scaled


class Between(NamedTuple):
    """Two neighbouring points of an interpolated key, or one point twice."""

    low: Decimal
    below: "IndexNode | TableRow"
    high: Decimal
    above: "IndexNode | TableRow"


class Interval(NamedTuple):
    first: int  # both inside, in units of the key's last place
    last: int
    leads_to: "IndexNode | TableRow | Between"


class IndexNode(Struct, eq=False):
    """The choices for one key, among the rows that the keys before it left."""

    written: list[str]
    exact: dict[Value, "IndexNode | TableRow"] = {}
    intervals: list[Interval] = []
    other: "IndexNode | TableRow | None" = None


class Index(Struct, eq=False):
    table: Table
    types: tuple[Type, ...]
    order: tuple[int, ...]  # exact keys first, so that bands may differ by class or state
    root: IndexNode
    last_resort: TableRow | None  # the row whose keys are all "all other"
    # The same rows by their keys as declared, for what the exact keys alone lead away from.
    fallback: IndexNode | None = None

    @property
    def declared_order(self) -> list[int]:
        """Of the keys that choose rows. Interpolated keys come after these in any order."""
        return [key for key, match in enumerate(self.table.matches) if match != "interpolated"]

    def follow(
        self, root: IndexNode, order: Sequence[int], keys: Sequence[Value]
    ) -> IndexNode | TableRow | None:
        """Where the keys lead, short of any interpolation."""
        at: IndexNode | TableRow | Between | None = root
        for key in order:
            at = self._choose(at, keys[key], key) if isinstance(at, IndexNode) else None
        assert not isinstance(at, Between)
        return at

    def find(
        self, keys: Sequence[Value], column: int, labels: Sequence[str]
    ) -> list[tuple[Fraction, TableRow]]:
        """The rows that price these keys, with their weights: several if a key is interpolated."""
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
            match self._choose(at, keys[key], key) or self.last_resort:
                case None:
                    given = f" for {describe(self.order[:level])}" if level else ""
                    raise Referred(
                        f"{describe([key])} is not in {named(table.source.cites)}, "
                        f"which{given} has {listing(at.written, last='and')}"
                    )
                case Between(low, below, high, above) if low != high:
                    part = Fraction(EXACT.subtract(_point(keys[key]), low))
                    part /= Fraction(EXACT.subtract(high, low))
                    return [
                        (share * weight, row)
                        for share, side in ((1 - part, below), (part, above))
                        for weight, row in descend(side, level + 1)
                    ]
                case Between(_, only) | (IndexNode() | TableRow() as only):
                    return descend(only, level + 1)

        if self.fallback:
            depth = len(self.declared_order)
            found = self.follow(self.root, self.order[:depth], keys)
            if found := found or self.follow(self.fallback, self.declared_order, keys):
                return descend(found, depth)
        return descend(self.root, 0)

    def _choose(
        self, node: IndexNode, value: Value, key: int
    ) -> IndexNode | TableRow | Between | None:
        if self.table.matches[key] == "exact":
            return node.exact.get(value, node.other)
        step = max(-ENDLESS, min(ENDLESS, scaled(_point(value), self.types[key].places or 0)))
        at = bisect_right(node.intervals, step, key=lambda interval: interval.first) - 1
        if at >= 0 and step <= node.intervals[at].last:
            return node.intervals[at].leads_to
        return node.other


def show_key(value: Value, type_: Type) -> str:
    """For a reason. A kernel keeps only one word of a value, so no way of rating shows more."""
    huge = isinstance(value, Decimal) and abs(scaled(value, type_.places or 0)) >= ENDLESS
    return "(over 18 digits)" if huge else show_plain(value)


def _point(value: Value) -> Decimal:
    assert isinstance(value, Decimal | date)
    return as_point(value)
