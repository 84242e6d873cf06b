"""The `next higher` key: a value between two rows takes the higher one.

    | limit | charge |        matches
    | 1000  | 20     |        anything up to 1000
    | 2500  | 45     |        over 1000, up to 2500

A value above the last row is referred, unless the table ends with `over 2500` or with
`each additional 500`.
"""

from decimal import Decimal

from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.cells import KeyContext
from rater.manual.tables.keys.column import KeyColumn
from rater.manual.tables.keys.ranged import Bands, PointForm
from rater.manual.tables.tree import Interval
from rater.reading.numbers import Unreadable


class NextHigher(PointForm, frozen=True):
    """A key whose cells are the upper ends of the runs of values that they match."""

    name = "next higher"
    reading = "a value between two rows takes the higher row"
    takes_each_additional = True

    def check_band(self, band: Band) -> None:
        """Allow one amount, `up to N` and `over N`."""
        is_up_to = band.low is None and not band.under
        is_over = band.over and band.high is None
        if not (band.low == band.high or is_up_to or is_over):
            raise Unreadable

    def meaning(self, text: str, context: KeyContext) -> object:
        """Give every `over N` one meaning, since N only repeats the row before it."""
        meaning = super().meaning(text, context)
        return "over" if isinstance(meaning, Band) and meaning.over else meaning

    def point_intervals(self, points: Bands, column: KeyColumn) -> list[Interval]:
        intervals = []
        previous: Decimal | None = None  # the amount of the row before
        for number, (band, branch) in enumerate(points, 1):
            if band.over and (band.low != previous or number < len(points)):
                # "A layer" in this message is a later edition.
                column.report(
                    "Only the last row may say over, and of the highest value before it. "
                    "A layer that adds a higher row gives a new `over` row too.",
                    branch,
                )
            elif band.high == previous:
                column.report(f"The table has {previous} twice. Keep one.", branch)
            intervals.append(column.interval(Band(previous, band.high, over=True), branch.leads_to))
            previous = band.high
        return intervals


FORM = NextHigher()
