"""Checks that a loss triangle has no holes, and puts its periods and ages in order.

A triangle holds cumulative losses by period, such as accident year, and then by age. The cells
that were valued on the same day form a *diagonal*. A blank cell beyond the latest diagonal is in
the future, and one before the earliest is history that was not kept. One from the earliest to the
latest is a *hole*, which would silently drop a period from an average of growth between two ages.
So `loss_development` calls `checked_axes` first.

    >>> checked_axes({"2023": {"12": 90}, "2022": {"24": 130, "12": 100}})
    (['2022', '2023'], ['12', '24'])

Nothing says what unit the ages are in, so nothing says outright where the diagonals run. Each
plausible reading is tried, and a triangle passes if any reading leaves it without holes. The ages
1, 2 and 3, for instance, are tried as months, as quarters, as years and as mere column numbers.
"""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from rater.errors import listing
from rater.ratemaking.figures.arithmetic import rounded
from rater.ratemaking.figures.doubts import Doubt, note_doubt
from rater.ratemaking.figures.errors import BadArgument
from rater.ratemaking.figures.keys import (
    keys_by_number,
    months_between,
    period_end,
    periods_in_order,
)
from rater.ratemaking.figures.kinds import Grid
from rater.ratemaking.figures.nesting import Keys
from rater.reading.dates import FIRST, LAST

MONTHS_IN = {"months": 1, "quarters": 3, "years": 12}
# Ages may be in another unit than months only if some are less than this far apart.
_CLOSE_AGES = 3
# The initial of a unit of time after a space, such as the m of `6 months`.
_UNIT_INITIAL = re.compile(r" ([dwmqy])", re.IGNORECASE)


class _Reading(NamedTuple):
    """One way to put a triangle's ages and periods on the same scale of time."""

    ages: dict[str, Decimal]  # each age on that scale, by its key
    period_length: int  # on that scale too: 12 for a year, if the scale is months


def checked_axes(triangle: Grid[Decimal]) -> tuple[list[str], list[str]]:
    """Return the triangle's periods, oldest first, and its ages, youngest first.

    A period that lacks the first age gives a warning, since the triangle is then taken for an
    extract of its latest diagonals. The caller must have opened a `collecting_doubts` block for it.

    Raises:
        BadArgument: A period is missing, the ages make no sense, or there is a hole.
    """
    period_months = _period_months(triangle)
    periods = periods_in_order("triangle", triangle, period_months)
    ages_by_number = _checked_ages(triangle)
    ages = list(ages_by_number.values())

    readings = _readings(ages_by_number, period_months)
    # If every reading leaves holes, report one from the reading that fits best.
    fewest_holes = min((_holes(triangle, periods, reading) for reading in readings), key=len)
    if fewest_holes:
        raise BadArgument(
            "triangle",
            fewest_holes[0],
            "is a hole: each period needs its losses, if only 0, at every age up to the latest "
            "diagonal.",
        )
    for period in periods:
        if ages[0] not in triangle[period]:
            remark = (
                "is blank, so the triangle is read as an extract of its latest diagonals. "
                "If it is whole, fill that in."
            )
            # A doubt becomes a warning. "extract" is its kind: all of one kind share one warning.
            note_doubt(Doubt("extract", "triangle", (period, ages[0]), remark))
    return periods, ages


def _period_months(periods: Iterable[str]) -> int:
    """Return the length of a period: 12 months, unless some end 1, 3 or 6 months apart."""
    ends = sorted(period_end("triangle", period) for period in periods)
    gaps = {rounded(months_between(earlier, later), 0) for earlier, later in pairwise(ends)}
    for months in (1, 3, 6):
        if months in gaps:
            return months
    return 12


def _checked_ages(triangle: Grid[Decimal]) -> dict[Decimal, str]:
    """Map the number of each age to its key, youngest first, if the keys can be ages."""
    keys = dict.fromkeys(age for row in triangle.values() for age in row)
    by_number = keys_by_number("triangle", keys)
    ages = list(by_number.values())
    if len(ages) < 2:
        raise BadArgument("triangle", (), f"has only age {ages[0]}, and needs at least two.")
    # Ages that all lie from 1800 to 2299, the years of Rater's dates, are taken for years.
    if FIRST.year <= min(by_number) and max(by_number) <= LAST.year:
        complaint = f"has the age {ages[0]}. Give ages, not the years of valuation."
        raise BadArgument("triangle", (), complaint)
    matches = [_UNIT_INITIAL.search(age) for age in ages]
    units = {match[1].lower() for match in matches if match}
    if len(units) > 1:  # or else "1 year" would come before "6 months"
        complaint = f"has the ages {listing(ages, last='and')}. Give all in one unit."
        raise BadArgument("triangle", (), complaint)
    return by_number


def _readings(ages: dict[Decimal, str], period_months: int) -> Iterator[_Reading]:
    """Yield each plausible way in which the ages relate to the periods."""
    has_close_ages = any(later - earlier < _CLOSE_AGES for earlier, later in pairwise(ages))
    unit_lengths = list(MONTHS_IN.values()) if has_close_ages else [MONTHS_IN["months"]]
    for unit_months in unit_lengths:
        in_months = {key: number * unit_months for number, key in ages.items()}
        yield _Reading(in_months, period_months)
    # Whatever the ages say, each earlier period may simply reach one column further.
    column_numbers = {key: Decimal(column) for column, key in enumerate(ages.values())}
    yield _Reading(column_numbers, period_length=1)


def _holes(triangle: Grid[Decimal], periods: list[str], reading: _Reading) -> list[Keys]:
    """List the blank cells that lie between the earliest diagonal and the latest."""
    # The time at which each cell is valued. It is the same all along a diagonal.
    valued = {
        (period, age): time + position * reading.period_length
        for position, period in enumerate(periods)
        for age, time in reading.ages.items()
    }
    diagonals = [valued[period, age] for period in periods for age in triangle[period]]
    # An extract of the latest diagonals lacks the early ages of its oldest periods.
    earliest = min(diagonals)
    latest = max(diagonals)
    return [
        (period, age)
        for (period, age), time in valued.items()
        if earliest <= time <= latest and age not in triangle[period]
    ]
