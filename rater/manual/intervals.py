"""The intervals of a `next higher`, `interpolated` or `layers` key, from its rows in order."""

from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from rater.language.source import Problems
from rater.manual.bands import Band
from rater.manual.index import Between, IndexNode, Interval, Layer
from rater.manual.key_cells import Additional, Next
from rater.manual.tables import TableRow
from rater.reading.numbers import EXACT, places_of


class Group(NamedTuple):
    """The rows that have one key cell."""

    rows: list[TableRow]
    leads_to: IndexNode | TableRow


Bands = list[tuple[Band, Group]]


class Intervals:
    def __init__(self, key: int, places: int, problems: Problems) -> None:
        self.key, self.places, self.problems = key, places, problems

    def _report(self, message: str, group: Group) -> None:
        self.problems.add(message, group.rows[0].span(self.key))

    def next_higher(self, bands: Bands) -> list[Interval]:
        intervals, last = [], None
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
            target = Between(
                last, bands[-1][1].leads_to, EXACT.add(last, step), group.leads_to, True
            )
            return [Interval(*Band(last, None, over=True).steps(self.places), target)]
        return []

    def layers(self, cells: list[tuple[Band | Next, Group]]) -> list[Interval]:
        """A layer may be printed as starting at the last one's end, or one unit above it."""
        if all(isinstance(cell, Band) for cell, _ in cells):
            cells = sorted(cells, key=lambda item: (item[0][1] is None, item[0][1] or 0))
        first = cells[0][0]
        end: Decimal | None = first.low or Decimal(0) if isinstance(first, Band) else Decimal(0)
        if end == 1 and not any(isinstance(c, Band) and c.low == first[1] for c, _ in cells[1:]):
            end = Decimal(0)  # as in 1-5, 6-10: the first unit is in the first layer
        intervals, layer = list[Interval](), None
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


def _starts_at(band: Band, end: Decimal) -> bool:
    if band.low is None:  # `up to`, which says only where it ends
        return band.high is not None and band.high > end
    unit = Decimal(f"1e-{places_of(band.low)}")
    return band.low == end or (not band.over and EXACT.subtract(band.low, end) == unit)
