"""The `next lower` key: a value between two rows takes the lower one.

    | years | factor |        matches
    | 1     | 0.95   |        from 1, to under 5
    | 5     | 0.80   |        5 and anything above

A value below the first row is referred.
"""

from decimal import Decimal

from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.column import KeyColumn
from rater.manual.tables.keys.ranged import Bands, PointForm
from rater.manual.tables.tree import Interval
from rater.reading.numbers import Unreadable


class NextLower(PointForm, frozen=True):
    """A key whose cells are the lower ends of the runs of values that they match."""

    name = "next lower"
    reading = "a value between two rows takes the lower row, and the highest row has no upper end"

    def check_band(self, band: Band) -> None:
        """Allow only one amount. The highest row is open without saying so."""
        if band.low != band.high:
            raise Unreadable("is not one value. Write only the value at which the row starts")

    def point_intervals(self, points: Bands, column: KeyColumn) -> list[Interval]:
        intervals = []
        next_start: Decimal | None = None
        for band, branch in reversed(points):
            reach = Band(band.point, next_start, under=True)
            intervals.append(column.interval(reach, branch.leads_to))
            next_start = band.point
        return intervals[::-1]


FORM = NextLower()
