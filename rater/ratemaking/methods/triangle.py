"""The shape of a loss triangle: its periods, its ages and its latest diagonal."""

import re
from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise

from rater.errors import listing
from rater.ratemaking.methods.doubts import Doubt, note
from rater.ratemaking.methods.figures import BadArgument, Grid, Keys, rounded
from rater.ratemaking.methods.keys import by_number, date_of, in_order, months_between
from rater.reading.dates import FIRST, LAST

MONTHS_IN = {"months": 1, "quarters": 3, "years": 12}


def checked_shape(triangle: Grid[Decimal]) -> tuple[list[str], list[str]]:
    """The periods and the ages, each in order, of a triangle that has no hole."""
    months = _period_length(triangle)
    periods = in_order("triangle", triangle, months)
    numbered = _ages(dict.fromkeys(age for row in triangle.values() for age in row))
    ages = list(numbered.values())
    # Each earlier period is one column further on, or else older by the length of a period.
    # Only ages that are less than 3 apart may be in another unit than months.
    close = any(later - age < 3 for age, later in pairwise(numbered))
    units = MONTHS_IN.values() if close else [1]
    readings = [
        *(({key: n * unit for n, key in numbered.items()}, months) for unit in units),
        ({key: Decimal(at) for at, key in enumerate(ages)}, 1),
    ]
    if holes := min((_holes(triangle, periods, *reading) for reading in readings), key=len):
        raise BadArgument(
            "triangle",
            holes[0],
            "is a hole: each period needs its losses, if only 0, at every age up to the latest "
            "diagonal.",
        )
    for period in periods:
        if ages[0] not in triangle[period]:
            remark = "is blank, so the triangle is read as an extract of its latest diagonals."
            note(
                Doubt(
                    "extract",
                    "triangle",
                    (period, ages[0]),
                    f"{remark} If it is whole, fill that in.",
                )
            )
    return periods, ages


def _period_length(periods: Iterable[str]) -> int:
    """In months: a year, unless the periods are half years, quarters or months."""
    ends = sorted(date_of("triangle", period) for period in periods)
    gaps = {rounded(months_between(*pair), 0) for pair in pairwise(ends)}
    return next((months for months in (1, 3, 6) if months in gaps), 12)


def _ages(keys: Iterable[str]) -> dict[Decimal, str]:
    numbered = by_number("triangle", keys)
    ages = list(numbered.values())
    if len(ages) < 2:
        raise BadArgument("triangle", (), f"has only age {ages[0]}, and needs at least two.")
    if FIRST.year <= min(numbered) and max(numbered) <= LAST.year:
        raise BadArgument(
            "triangle", (), f"has the age {ages[0]}. Give ages, not the years of valuation."
        )
    units = {unit[0].lower() for age in ages for unit in re.findall(r"(?i) ([dwmqy])", age)[:1]}
    if len(units) > 1:  # or else "1 year" would come before "6 months"
        raise BadArgument(
            "triangle", (), f"has the ages {listing(ages, last='and')}. Give all in one unit."
        )
    return numbered


def _holes(
    triangle: Grid[Decimal], periods: list[str], ages: dict[str, Decimal], step: int
) -> list[Keys]:
    """The cells that are missing, if each period is `step` older than the next."""
    older = {period: back * step for back, period in enumerate(reversed(periods))}
    diagonal = max(ages[age] - older[period] for period in periods for age in triangle[period])
    # An extract of the latest diagonals lacks the early ages of its oldest periods.
    first = min(ages[age] - older[period] for period in periods for age in triangle[period])
    return [
        (period, age)
        for period in periods
        for age, at in ages.items()
        if first <= at - older[period] <= diagonal and age not in triangle[period]
    ]
