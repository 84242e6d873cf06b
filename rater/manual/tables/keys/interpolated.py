"""The `interpolated` key: a value between two rows gets a figure on the straight line between them.

    | amount | factor |
    | 100000 | 1.00   |
    | 400000 | 2.80   |

Here an amount of 200,000 gets 1.60. A value outside the rows is referred, unless the lowest row
says `up to 100000` or the highest `400000+`. Such an end is *held*: its figure stays the same
beyond it. A last row such as `each additional 50000` carries the line on above the highest row.
"""

from itertools import pairwise

from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.column import KeyColumn
from rater.manual.tables.keys.ranged import Bands, PointForm
from rater.manual.tables.tree import Between, Interval
from rater.reading.numbers import Unreadable


class Interpolated(PointForm, frozen=True):
    """A key whose cells are points on a line."""

    name = "interpolated"
    reading = "a value between two rows is interpolated on a straight line"
    interpolates = True
    takes_each_additional = True

    def check_band(self, band: Band) -> None:
        """Allow one amount, or a held end."""
        is_held_end = None in (band.low, band.high) and not (band.over or band.under)
        if not (band.low == band.high or is_held_end):
            raise Unreadable(
                "is not one amount, or an end that holds, such as `up to 100` or `900+`"
            )

    def slot(self, meaning: object) -> object:
        """Let `900000` and `900000+` replace one another, as they are the same point."""
        if isinstance(meaning, Band):
            return Band(meaning.point, meaning.point)
        return super().slot(meaning)

    def point_intervals(self, points: Bands, column: KeyColumn) -> list[Interval]:
        _check_points(points, column)
        intervals = []
        for band, branch in points:
            on_the_row = Between(band.point, branch.leads_to, band.point, branch.leads_to)
            intervals.append(column.interval(band, on_the_row))
        for (lower, below), (upper, above) in pairwise(points):
            strictly_between = Band(lower.point, upper.point, over=True, under=True)
            blend = Between(lower.point, below.leads_to, upper.point, above.leads_to)
            intervals.append(column.interval(strictly_between, blend))
        return sorted(intervals, key=lambda interval: interval.first)


def _check_points(points: Bands, column: KeyColumn) -> None:
    """Report a held end that is not at an end, and a point that is there twice."""
    for position, (band, branch) in enumerate(points):
        is_lowest = position == 0
        is_highest = position == len(points) - 1
        if (band.low is None and not is_lowest) or (band.high is None and not is_highest):
            column.report("Only the lowest row may say `up to`, and only the highest `+`.", branch)
        elif not is_lowest and band.point == points[position - 1][0].point:
            column.report(f"The table has {band.point} twice. Keep one.", branch)


FORM = Interpolated()
