"""The intervals of a `next higher`, `interpolated` or `layers` key, from its rows in order."""

from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from rater.language.source import Problems
from rater.manual.tables.index import Between, IndexNode, Interval, Layer
from rater.manual.tables.key_cells import Additional, Next
from rater.manual.tables.keys.bands import Band
from rater.manual.tables.table import TableRow
from rater.reading.numbers import EXACT, places_of


class Group(NamedTuple):
    """The rows that have one key cell."""

    rows: list[TableRow]
    leads_to: IndexNode | TableRow


Bands = list[tuple[Band, Group]]


class Intervals:
    def __init__(self, key: int, places: int, problems: Problems) -> None:
        self.key = key
        self.places = places
        self.problems = problems

    def _report(self, message: str, group: Group) -> None:
        self.problems.add(message, group.rows[0].span(self.key))

    def next_higher(self, bands: Bands) -> list[Interval]:
        intervals = []
        last = None
        for position, (band, group) in enumerate(bands):
            if band.over and (band.low != last or position + 1 < len(bands)):
                self._report(
                    "Only the last row may say over, and of the highest value before it. "
                    "A layer that adds a higher row gives a new `over` row too.",
                    group,
                )
            elif band.high == last:
                self._report(f"The table has {last} twice. Keep one.", group)
            steps = Band(last, band.high, over=True).steps(self.places)
            intervals.append(Interval(*steps, group.leads_to))
            last = band.high
        return intervals

    def interpolated(self, bands: Bands) -> list[Interval]:
        points = [(band.point, group.leads_to) for band, group in bands]
        intervals = []
        for position, ((band, group), point) in enumerate(zip(bands, points, strict=True)):
            if (band.low is None and position) or (band.high is None and bands[position + 1 :]):
                self._report(
                    "Only the lowest row may say `up to`, and only the highest `+`.", group
                )
            elif position and point[0] == points[position - 1][0]:
                self._report(f"The table has {point[0]} twice. Keep one.", group)
            intervals.append(Interval(*band.steps(self.places), Between(*point, *point)))
        for start, end in pairwise(points):
            steps = Band(start[0], end[0], True, True).steps(self.places)
            intervals.append(Interval(*steps, Between(*start, *end)))
        return sorted(intervals, key=lambda interval: interval.first)

    def beyond(self, bands: Bands, extensions: list[tuple[Additional, Group]]) -> list[Interval]:
        """What `each additional` adds above the highest row."""
        for _, group in extensions[1:]:
            self._report("Only one row may say `each additional`.", group)
        for (step,), group in extensions[:1]:
            if not bands or (last := bands[-1][0].high) is None:
                self._report(
                    "`each additional` follows a row of one amount, not an open one.", group
                )
                continue
            if _is_between(group.rows[0], [each.rows[0] for _, each in bands], self.key):
                self._report("`each additional` extends the highest row. Put it last.", group)
            target = Between(
                last, bands[-1][1].leads_to, EXACT.add(last, step), group.leads_to, True
            )
            return [Interval(*Band(last, None, over=True).steps(self.places), target)]
        return []

    def layers(self, cells: list[tuple[Band | Next, Group]]) -> list[Interval]:
        """A layer may be printed as starting at the last one's end, or one unit above it."""
        if all(isinstance(cell, Band) for cell, _ in cells):
            cells = sorted(cells, key=lambda item: (item[0][1] is None, item[0][1] or 0))
        elif not self._in_sequence(cells):
            return []
        end: Decimal | None = _bottom([cell for cell, _ in cells])
        intervals = list[Interval]()
        layer = None
        for cell, group in cells:
            if end is None or (isinstance(cell, Band) and not _starts_at(cell, end)):
                self._report("Each layer starts where the one before it ends.", group)
                break
            assert isinstance(group.leads_to, TableRow)
            below = end if layer else min(end, Decimal(0))
            layer = Layer(end, group.leads_to, layer)
            end = cell.high if isinstance(cell, Band) else EXACT.add(end, cell.size)
            intervals.append(Interval(*Band(below, end, bool(intervals)).steps(self.places), layer))
        return intervals

    def _in_sequence(self, cells: list[tuple[Band | Next, Group]]) -> bool:
        """Layers that are given by their sizes have no order but that of their rows."""
        for _, group in cells[1:]:
            if group.rows[0].generation != cells[0][1].rows[0].generation:
                message = "A row cannot be added to layers that say `first` or `next`."
                self._report(f"{message} Restate them with `override table`.", group)
                return False
            if group.rows[0].keys[self.key].lower().startswith("first"):
                self._report("Only the lowest layer may say `first`.", group)
                return False
        return True


def _is_between(row: TableRow, others: list[TableRow], key: int) -> bool:
    """As its file has them, unless a layer gave some of the rows."""
    if any(other.sheet is not row.sheet for other in others):
        return False
    places = [other.places[key] for other in others]
    return min(places) < row.places[key] < max(places)


def _bottom(cells: list[Band | Next]) -> Decimal:
    """Where the lowest layer starts. In 1-5, 6-10 or 101-200, 201-300 it holds its first unit."""
    first, *others = cells
    if not isinstance(first, Band) or first.low is None:
        return Decimal(0)
    touches = any(isinstance(cell, Band) and cell.low == first.high for cell in others)
    if first.over or touches or first.low < 0 or first.low.as_tuple().digits[-1] != 1:
        return first.low
    return EXACT.subtract(first.low, _unit(first.low))


def _unit(number: Decimal) -> Decimal:
    return Decimal(f"1e-{places_of(number)}")


def _starts_at(band: Band, end: Decimal) -> bool:
    if band.low is None:  # `up to`, which says only where it ends
        return band.high is not None and band.high > end
    return band.low == end or (not band.over and EXACT.subtract(band.low, end) == _unit(band.low))
