"""Arranges a table's rows into its index, and checks its keys on the way."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple, assert_never

from rater.language.source import Problems
from rater.manual.tables.first_match import first_match_root
from rater.manual.tables.index import Between, Index, IndexNode, Interval, Layer
from rater.manual.tables.intervals import Bands, Group, Intervals
from rater.manual.tables.key_cells import Additional, KeyCell, KeyReader, Next
from rater.manual.tables.keys.bands import Band, is_by_age
from rater.manual.tables.keys.words import ALL_OTHER
from rater.manual.tables.table import Table, TableRow
from rater.manual.values import Type, Value, show_plain
from rater.reading.numbers import EXACT, Unreadable, places_of


def build_index(table: Table, types: tuple[Type, ...], problems: Problems) -> Index:
    keys = range(len(types))
    if table.first_match:
        return Index(table, types, tuple(keys), first_match_root(table, types, problems), None)
    # Layers come last, so that they lead straight to rows.
    ranks = [
        (table.blends(k), table.matches[k] != "exact", table.matches[k] == "layers") for k in keys
    ]
    order = tuple(sorted(keys, key=ranks.__getitem__))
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
    ranged = [
        key for key, match in enumerate(table.matches) if match != "exact" and not table.blends(key)
    ]
    exact = [key for key, match in enumerate(table.matches) if match == "exact"]
    late = [key for key in exact if ranged and key > ranged[0]]
    return [
        row
        for row in (table.rows if late else ())
        if any(ALL_OTHER.fullmatch(row.keys[key]) for key in late)
        and not all(map(ALL_OTHER.fullmatch, row.keys))
    ]


class Route(NamedTuple):
    """One way through an index, short of the keys that blend rows."""

    keys: dict[int, Value | range | None]  # None is `all other`
    leads_to: IndexNode | TableRow


def routes(index: Index) -> Iterator[Route]:
    depth = len(index.declared_order)

    def below(at: IndexNode | TableRow, keys: dict[int, Value | range | None]) -> Iterator[Route]:
        if len(keys) == depth or isinstance(at, TableRow):
            yield Route(keys, at)
            return
        key = index.order[len(keys)]
        for value, target in at.exact.items():
            yield from below(target, keys | {key: value})
        for first, last, leads_to in at.intervals:
            assert not isinstance(leads_to, Between | Layer)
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


class _Builder:
    def __init__(
        self, table: Table, types: tuple[Type, ...], order: tuple[int, ...], problems: Problems
    ) -> None:
        self.table = table
        self.types = types
        self.order = order
        self.problems = problems
        self.catch_alls = _late_catch_alls(table)
        self.read = KeyReader(table, types).read
        self._below: dict[tuple[int, tuple[TableRow, ...]], IndexNode | TableRow] = {}

    def node(self, rows: list[TableRow], level: int) -> IndexNode:
        key = self.order[level]
        grouped: dict[KeyCell, list[TableRow]] = {}
        whole = self.table.whole
        for row in rows:
            try:
                for cell in self.read(row, key):
                    grouped.setdefault(cell, []).append(row)
            except Unreadable as error:
                whole = False
                self.problems.add(f"{row.keys[key][:80]!r} {error}.", row.span(key))
        groups = {each: Group(same, self.below(same, level)) for each, same in grouped.items()}
        node = IndexNode(list({same[0].keys[key]: None for same in grouped.values()}))
        if None in groups:
            node.other = groups.pop(None).leads_to
        for cell, group in groups.items():
            if cell is not None and not isinstance(cell, Band | Additional | Next):
                node.exact[cell] = group.leads_to
        found = self.intervals(groups, key, whole, node.other is not None) if groups else []
        node.intervals = [each for each in found if each.first <= each.last]
        return node

    def intervals(
        self, groups: dict[KeyCell, Group], key: int, whole: bool, has_catch_all: bool
    ) -> list[Interval]:
        listed = [band for band in groups if isinstance(band, Band)]
        bands = [(_beside(b, groups[b].rows[0].keys[key], listed), groups[b]) for b in listed]
        extensions = [(c, group) for c, group in groups.items() if isinstance(c, Additional)]
        places = self.types[key].places or 0
        along = Intervals(key, places, self.problems)
        match kind := self.table.matches[key]:
            case "exact":
                return []
            case "band":
                bands.sort(
                    key=lambda item: (item[0].low is not None, item[0].low or 0, item[0].over)
                )
                whole = whole and self.table.forms[key] != "band with gaps"
                self.check_bands(bands, key, whole, has_catch_all)
                return [Interval(*band.steps(places), group.leads_to) for band, group in bands]
            case "next higher" | "interpolated":
                bands.sort(key=lambda item: (item[0].point, item[0].over))
                own = (
                    along.next_higher(bands) if kind == "next higher" else along.interpolated(bands)
                )
                return own + along.beyond(bands, extensions)
            case "layers":
                return along.layers(
                    [(c, g) for c, g in groups.items() if isinstance(c, Band | Next)]
                )
            case _:
                assert_never(kind)

    def below(self, rows: list[TableRow], level: int) -> IndexNode | TableRow:
        if "list" not in self.table.forms:
            return self._built_below(rows, level)
        if (known := (level, tuple(rows))) not in self._below:  # each code of a list leads here
            self._below[known] = self._built_below(rows, level)
        return self._below[known]

    def _built_below(self, rows: list[TableRow], level: int) -> IndexNode | TableRow:
        if level + 1 < len(self.order):
            return self.node(rows, level + 1)
        if "list" in self.table.forms:  # a layer's new row takes its codes from the earlier lists
            rows = [row for row in rows if row.generation == rows[-1].generation]
        for row in rows[1:]:
            key = next((k for k in self.order if row.places[k] != rows[0].places[k]), 0)
            self.problems.add(
                f"The table {self.table.name} has {self._shared(row, rows[0])} twice. Keep one.",
                row.span(key),
                ("first here", rows[0].span(key)),
            )
        return rows[0]

    def _shared(self, row: TableRow, other: TableRow) -> str:
        """The row's keys, but of a list only a code that the other row has too."""
        texts = list(row.keys)
        for key in (key for key, form in enumerate(self.table.forms) if form == "list"):
            others = set(self.read(other, key))
            both = next((cell for cell in self.read(row, key) if cell in others), None)
            if both is not None and not isinstance(both, Band | Additional | Next):
                texts[key] = show_plain(both)
        return ", ".join(texts)

    def check_bands(self, bands: Bands, key: int, whole: bool, has_catch_all: bool) -> None:
        places = self.types[key].places or 0
        if not bands:
            return
        reach = bands[0][0].steps(places)[1]
        before = bands[0][1].rows[0]
        for band, group in bands[1:]:
            (first, last) = band.steps(places)
            row = group.rows[0]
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
                    message += " If gaps are meant, declare the key as `band with gaps`."
                    self.problems.add(message, row.span(key), related)
                elif first - reach <= 10 ** (places - places_of(band.low or Decimal(0))):
                    # As printed they touch: only the finer value looked up falls between them.
                    message = f"{gap}, which `all other` takes. {advice}, or give the gap a row."
                    self.problems.warn(message, row.span(key), related)
            if last > reach:
                reach = last
                before = row

    def fills(self, key: int, first: int, last: int) -> bool:
        """Whether rows that say `all other` for a later key start and end where a gap does."""
        places = self.types[key].places or 0
        ends = []
        for row in self.catch_alls:
            with suppress(Unreadable):
                if isinstance(band := self.read(row, key)[0], Band):
                    ends.append(band.steps(places))
        return any(low == first for low, _ in ends) and any(high == last for _, high in ends)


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
