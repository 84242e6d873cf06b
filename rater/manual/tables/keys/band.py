"""The `band` key: a row matches every value between the two ends in its cell.

    | age   | factor |
    | 0-19  | 1.00   |
    | 20-59 | 1.25   |
    | 60+   | 1.40   |

Bands may not overlap, or leave a gap that the value looked up could fall in. These three are
complete for whole years. They would not be for an age with decimal places, such as 19.5.
If the highest band has an upper end, a last row such as `each additional 5` extends the table.
"""

from datetime import date
from decimal import Decimal
from typing import ClassVar

from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.column import KeyColumn
from rater.manual.tables.keys.ranged import Bands, RangedForm, bands_of, beyond_the_last_row
from rater.manual.tables.rows import TableRow
from rater.manual.tables.tree import Gap, Interval
from rater.manual.values import show_plain
from rater.reading.numbers import EXACT, places_of

HOW_TO_CLOSE_A_GAP = "Close it (`over 100 to 200` does), round what is looked up"


class Banded(RangedForm, frozen=True):
    """A key whose cells are bands that do not overlap."""

    name = "band"
    expected = "a band such as 0-9, 1990 to 1997, over 1000 or 65+"
    suits_first_match = True
    takes_each_additional = True
    allows_gaps: ClassVar[bool] = False

    def intervals(self, column: KeyColumn) -> list[Interval]:
        bands = bands_of(column)
        bands.sort(key=lambda pair: _by_low_end(pair[0]))
        if bands:
            self._check_neighbours(bands, column)
        intervals = [column.interval(band, branch.leads_to) for band, branch in bands]
        return intervals + beyond_the_last_row(bands, column)

    def _check_neighbours(self, bands: Bands, column: KeyColumn) -> None:
        """Report each band that overlaps those below it, or leaves a gap above them.

        `bands` is sorted by low end. `first`, `last` and `reach` count in units of the last decimal
        place of the value that is looked up: for dollars and cents, 1500 is 150000.
        """
        looks_for_gaps = column.is_complete and not self.allows_gaps
        (lowest, lowest_branch), *higher = bands
        # The highest value that any band so far holds, and the row of that band.
        _, reach = lowest.steps(column.places)
        below = lowest_branch.row
        for band, branch in higher:
            first, last = band.steps(column.places)
            if first <= min(reach, last):
                _report_overlap(below, branch.row, share_an_end=first == reach, column=column)
            elif looks_for_gaps and first > reach + 1:
                _report_gap(range(reach + 1, first), below, branch.row, band, column)
            if last > reach:
                reach = last
                below = branch.row


def _by_low_end(band: Band) -> tuple[bool, Decimal | int, bool]:
    """Sort a band with no low end first, and `10 to 20` before `over 10`."""
    return band.low is not None, band.low or 0, band.over


def _report_overlap(
    below: TableRow, above: TableRow, share_an_end: bool, column: KeyColumn
) -> None:
    key = column.key
    message = f"The bands {below.keys[key]} and {above.keys[key]} overlap. A value belongs in one."
    if share_an_end:
        message += " To leave an end out, write `10 to under 20` or `over 10 to 20`."
        if not above.sheet.is_inline:
            message += ' A clause can say so: "10-20" means "over 10 to 20".'
    column.problems.add(message, above.span(key), ("the other band", below.span(key)))


def _report_gap(
    missed: range, below: TableRow, above: TableRow, band_above: Band, column: KeyColumn
) -> None:
    """Report the values between two bands, unless other rows were written to price them.

    Without an `all other` row for this key, the gap is an error. With one it is allowed, but if
    the bands touch as printed it is added to `column.hidden_gaps`, for a lint to warn of.

    `missed` counts in units of the last decimal place of the value that is looked up.
    """
    if _is_filled(missed, column):
        return
    key = column.key
    if column.type.kind == "date":
        first_missed = show_plain(date.fromordinal(missed.start))
    else:
        first_missed = show_plain(Decimal(missed.start).scaleb(-column.places, EXACT))
    gap = Gap(key, first_missed, below, above)
    if not column.has_catch_all:
        message = (
            f"{gap}. {HOW_TO_CLOSE_A_GAP}, or add a row that says refer. "
            "If gaps are meant, declare the key as `band with gaps`."
        )
        column.problems.add(message, above.span(key), ("the other band", below.span(key)))
        return
    # 0-1500 and 1501-2000 touch as printed, yet 1500.50 falls between them.
    printed_unit = 10 ** (column.places - places_of(band_above.low or Decimal(0)))
    if missed.stop - missed.start < printed_unit:
        column.hidden_gaps.append(gap)


def _is_filled(missed: range, column: KeyColumn) -> bool:
    """Tell whether rows that say `all other` for a later key start and end where a gap does.

    In `rate[age: band, state]`, Texas may have the bands 0-24 and 65+ alone, if there is a row
    `25-64 | all other`.
    """
    ends = [band.steps(column.places) for band in column.fallback_bands]
    starts_there = any(first == missed.start for first, _ in ends)
    return starts_there and any(last == missed.stop - 1 for _, last in ends)


FORM = Banded()
