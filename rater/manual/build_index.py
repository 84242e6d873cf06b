"""Arranges a table's rows into its index, and checks its keys on the way."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple, assert_never

from rater.language.source import Problems
from rater.manual.bands import Band, is_by_age, point_reader, read_band
from rater.manual.index import Between, Index, IndexNode, Interval
from rater.manual.tables import ALL_OTHER, Table, TableRow
from rater.manual.values import Type, Value, read_value, show_plain
from rater.reading.numbers import EXACT, Unreadable, places_of, scaled

_BAND = re.compile(r"\d *([-–+&]|to )|^(over|under) ", re.IGNORECASE)


def build_index(table: Table, types: tuple[Type, ...], problems: Problems) -> Index:
    rank = {"exact": 0, "interpolated": 2}
    order = tuple(sorted(range(len(types)), key=lambda key: rank.get(table.matches[key], 1)))
    root = _Builder(table, types, order, problems).node(table.rows, 0)
    other: IndexNode | TableRow | None = root
    while isinstance(other, IndexNode):
        other = other.other
    index = Index(table, types, order, root, other)
    if _late_catch_alls(table):
        index.fallback = _in_declared_order(list(routes(index)), index.declared_order)
    return index


def _late_catch_alls(table: Table) -> list[TableRow]:
    """Rows that say `all other` for an exact key that is declared after a band of their own."""
    ranged = [key for key, match in enumerate(table.matches) if match in ("band", "next higher")]
    exact = [key for key, match in enumerate(table.matches) if match == "exact"]
    late = [key for key in exact if ranged and key > ranged[0]]
    return [
        row
        for row in (table.rows if late else ())
        if any(ALL_OTHER.fullmatch(row.keys[key]) for key in late)
        and not all(map(ALL_OTHER.fullmatch, row.keys))
    ]


class Route(NamedTuple):
    """One way through an index, short of its interpolated keys."""

    keys: dict[int, Value | range | None]  # None is `all other`
    leads_to: IndexNode | TableRow


def routes(index: Index) -> Iterator[Route]:
    def below(at: IndexNode | TableRow, keys: dict[int, Value | range | None]) -> Iterator[Route]:
        if len(keys) == len(index.declared_order) or isinstance(at, TableRow):
            yield Route(keys, at)
            return
        key = index.order[len(keys)]
        for value, target in at.exact.items():
            yield from below(target, keys | {key: value})
        for first, last, leads_to in at.intervals:
            assert not isinstance(leads_to, Between)
            yield from below(leads_to, keys | {key: range(first, last + 1)})
        if at.other:
            yield from below(at.other, keys | {key: None})

    return below(index.root, {})


def _in_declared_order(found: list[Route], order: list[int]) -> IndexNode:
    """Bands of different rows may overlap here, so they are cut at every end that any has."""
    key, *later = order

    def target(among: list[Route]) -> IndexNode | TableRow:
        return _in_declared_order(among, later) if later else among[0].leads_to

    grouped: dict[Value | range | None, list[Route]] = {}
    for route in found:
        grouped.setdefault(route.keys[key], []).append(route)
    node = IndexNode([], other=target(grouped.pop(None)) if None in grouped else None)
    bands = [band for band in grouped if isinstance(band, range)]
    for start, stop in pairwise(sorted({end for band in bands for end in (band.start, band.stop)})):
        if covering := [route for band in bands if start in band for route in grouped[band]]:
            node.intervals.append(Interval(start, stop - 1, target(covering)))
    for value, among in grouped.items():
        if value is not None and not isinstance(value, range):
            node.exact[value] = target(among)
    return node


class _Group(NamedTuple):
    rows: list[TableRow]
    leads_to: IndexNode | TableRow


class _Builder:
    def __init__(
        self, table: Table, types: tuple[Type, ...], order: tuple[int, ...], problems: Problems
    ) -> None:
        self.table, self.types, self.order, self.problems = table, types, order, problems
        self.catch_alls = _late_catch_alls(table)
        self.known: dict[tuple[object, ...], Value | Band | None] = {}

    def node(self, rows: list[TableRow], level: int) -> IndexNode:
        key = self.order[level]
        grouped: dict[Value | Band | None, list[TableRow]] = {}
        whole = self.table.whole
        for row in rows:
            try:
                grouped.setdefault(self.read(row, key), []).append(row)
            except Unreadable as error:
                whole = False
                self.problems.add(f"{row.keys[key][:80]!r} {error}.", row.span(key))
        groups = {each: _Group(same, self.below(same, level)) for each, same in grouped.items()}
        node = IndexNode([same[0].keys[key] for same in grouped.values()])
        if None in groups:
            node.other = groups.pop(None).leads_to
        listed = [band for band in groups if isinstance(band, Band)]
        bands = sorted(
            (
                (_beside(band, group.rows[0].keys[key], listed), group)
                for band, group in groups.items()
                if isinstance(band, Band)
            ),
            key=lambda item: (item[0].low is not None, item[0].low or 0, item[0].over),
        )
        places = self.types[key].places or 0
        match self.table.matches[key]:
            case "exact":
                for value, group in groups.items():
                    assert value is not None and not isinstance(value, Band)
                    node.exact[value] = group.leads_to
            case "band":
                self.check_bands(bands, key, whole, node.other is not None)
                node.intervals = [Interval(*b.steps(places), group.leads_to) for b, group in bands]
            case "next higher":
                node.intervals = self.next_higher(bands, key)
            case "interpolated":
                node.intervals = _interpolated(bands, places)
            case unknown:
                assert_never(unknown)
        node.intervals = [each for each in node.intervals if each.first <= each.last]
        return node

    def below(self, rows: list[TableRow], level: int) -> IndexNode | TableRow:
        if level + 1 < len(self.order):
            return self.node(rows, level + 1)
        for row in rows[1:]:
            key = next((k for k in self.order if row.places[k] != rows[0].places[k]), 0)
            self.problems.add(
                f"The table {self.table.name} has {', '.join(row.keys)} twice. Keep one.",
                row.span(key),
                ("first here", rows[0].span(key)),
            )
        return rows[0]

    def read(self, row: TableRow, key: int) -> Value | Band | None:
        memo = (row.keys[key], key, row.sheet.style)
        if memo not in self.known:
            self.known[memo] = self.parse(row, key)
        return self.known[memo]

    def parse(self, row: TableRow, key: int) -> Value | Band | None:
        text, match, type_ = row.keys[key], self.table.matches[key], self.types[key]
        style, name = row.sheet.style, self.table.keys[key]
        if not text:
            raise Unreadable(f"is empty, where the row's {name} belongs")
        if ALL_OTHER.fullmatch(text):
            if match == "interpolated":
                raise Unreadable("cannot stand in an interpolated key")
            return None
        wanted = f"{type_}, as the {name} that is looked up is"
        try:
            if match == "exact":
                value = read_value(text, type_.kind, style, type_.places)
                band = Band(value, value) if isinstance(value, Decimal) else Band(None, None)
            else:
                if match == "band":
                    wanted = "a band such as 0-9, 1990 to 1997, over 1000 or 65+"
                band = read_band(text, point_reader(type_.kind == "date", style, type_.places))
                top = match == "next higher" and band.over and band.high is None
                if match != "band" and band.low != band.high and not top:
                    raise Unreadable
        except Unreadable as error:
            if match == "exact" and type_.kind in ("number", "date") and _BAND.search(text):
                wanted += f". For ranges, declare the key as [{name}: band]"
            raise Unreadable(str(error) or f"is not {wanted}") from None
        ends = [end for end in (band.low, band.high) if end is not None]
        if any(abs(scaled(end, type_.places or 0)) >= 10**18 for end in ends):
            raise Unreadable("is too large for a key: 18 digits at most, with the lookup's places")
        if ends != sorted(ends) or (
            len(ends) == 2 and ends[0] == ends[1] and band.over | band.under
        ):
            raise Unreadable("runs backwards. Put the lower end first")
        return value if match == "exact" else band

    def check_bands(
        self, bands: list[tuple[Band, _Group]], key: int, whole: bool, has_catch_all: bool
    ) -> None:
        places = self.types[key].places or 0
        if not bands:
            return
        reach, before = bands[0][0].steps(places)[1], bands[0][1].rows[0]
        for band, group in bands[1:]:
            (first, last), row = band.steps(places), group.rows[0]
            pair = f"The bands {before.keys[key]} and {row.keys[key]}"
            related = ("the other band", before.span(key))
            if first <= min(reach, last):
                message = f"{pair} overlap. A value belongs in one."
                if first == reach:
                    message += " To leave an end out, write `10 to under 20` or `over 10 to 20`."
                self.problems.add(message, row.span(key), related)
            elif whole and first > reach + 1 and not self.fills(key, reach + 1, first - 1):
                missed = Decimal(reach + 1).scaleb(-places, EXACT)
                shown = date.fromordinal(reach + 1) if self.types[key].kind == "date" else missed
                gap = f"{pair} leave a gap at {show_plain(shown)}"
                advice = "Close it (`over 100 to 200` does), round what is looked up"
                if not has_catch_all:
                    message = f"{gap}. {advice}, or add a row that says refer."
                    self.problems.add(message, row.span(key), related)
                elif first - reach <= 10 ** (places - places_of(band.low or Decimal(0))):
                    # As printed they touch: only the finer value looked up falls between them.
                    message = f"{gap}, which `all other` takes. {advice}, or give the gap a row."
                    self.problems.warn(message, row.span(key), related)
            if last > reach:
                reach, before = last, row

    def fills(self, key: int, first: int, last: int) -> bool:
        """Whether rows that say `all other` for a later key start and end where a gap does."""
        places = self.types[key].places or 0
        ends = []
        for row in self.catch_alls:
            with suppress(Unreadable):
                if isinstance(band := self.read(row, key), Band):
                    ends.append(band.steps(places))
        return any(low == first for low, _ in ends) and any(high == last for _, high in ends)

    def next_higher(self, bands: list[tuple[Band, _Group]], key: int) -> list[Interval]:
        intervals, last = [], None
        for position, (band, group) in enumerate(bands):
            if band.over and (band.low != last or position + 1 < len(bands)):
                message = (
                    "Only the last row may say over, and of the highest value before it. "
                    "A layer that adds a higher row gives a new `over` row too."
                )
                self.problems.add(message, group.rows[0].span(key))
            steps = Band(last, band.high, over=True).steps(self.types[key].places or 0)
            intervals.append(Interval(*steps, group.leads_to))
            last = band.high
        return intervals


def _beside(band: Band, text: str, others: list[Band]) -> Band:
    """`89 & older` beside `90-95` is of two-digit years, though alone it would be of ages."""
    end = band.high if band.low is None else band.low
    if end is None or not 50 <= end <= 99 or band.over or band.under or not is_by_age(text):
        return band
    closed = [other for other in others if other.low is not None and other.high is not None]
    if band.high is None and any(other.low == end + 1 for other in closed):
        return Band(None, end)
    if band.low is None and any(other.high == end - 1 for other in closed):
        return Band(end, None)
    return band


def _interpolated(bands: list[tuple[Band, _Group]], places: int) -> list[Interval]:
    points = [(band.low or Decimal(0), group.leads_to) for band, group in bands]
    intervals = [
        Interval(*Band(low, high, low != high, low != high).steps(places), Between(*start, *end))
        for start, end in [*zip(points, points, strict=True), *pairwise(points)]
        for low, high in [(start[0], end[0])]
    ]
    return sorted(intervals, key=lambda interval: interval.first)
