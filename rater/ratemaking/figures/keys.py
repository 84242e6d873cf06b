"""Reads the keys that stand for something: periods, ages and amounts.

Ratemaking methods take their figures in dicts, such as losses by year. A *key* is what a figure
stands under, as "2023" in `{"2023": 1500}`.

Every key reaches a ratemaking method as text. Most are only labels, such as territories. Others
must be put in order or measured, and the methods call these functions for those. A parameter
called `argument` is the name of the method's argument that has the keys, for use in an error.
`BadArgument("losses", ("2022",), "is missing.")` reads `losses[2022] is missing.`

    >>> period_end("losses", "2023Q3")
    datetime.date(2023, 9, 30)
    >>> periods_in_order("losses", ["2023", "2021", "2022"])
    ['2021', '2022', '2023']
    >>> keys_by_number("triangle", ["27 months", "15 months"])
    {Decimal('15'): '15 months', Decimal('27'): '27 months'}
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from rater.ratemaking.figures.arithmetic import rounded
from rater.ratemaking.figures.errors import BadArgument
from rater.reading.arithmetic import add_months
from rater.reading.dates import FIRST, LAST, read_date
from rater.reading.numbers import POINT, Unreadable, read_number

DAY = timedelta(1)
_DAYS_IN_MONTH = 30
_YEAR = re.compile("[0-9]{4}")
# 2006Q3, 2006-Q3 or 2006 q3, in the years 1900 to 2299.
_QUARTER = re.compile(r"(?P<year>(?:19|2[0-2])[0-9]{2})[- ]?[Qq](?P<quarter>[1-4])")
# What follows the number in `14+`, `15 months` or `14 & older`.
_AFTER_NUMBER = re.compile(r"(\+| +[A-Za-z&].*)$")


def period_end(argument: str, key: str) -> date:
    """Return the last day of a period that is written as a year, a quarter or that day itself."""
    if match := _QUARTER.fullmatch(key):
        new_year = date(int(match["year"]), 1, 1)
        return add_months(new_year, 3 * int(match["quarter"])) - DAY
    with suppress(Unreadable):
        day = read_date(f"{key}-12-31" if _YEAR.fullmatch(key) else key)
        # Rater takes only dates in the years 1800 to 2299.
        if FIRST <= day <= LAST:
            return day
    raise BadArgument(
        argument, (key,), "is not under a year or a date, such as 2006 or 2006-12-31."
    )


def months_between(start: date, end: date) -> Decimal:
    """Count the months from one date to another, with each odd day as a thirtieth of a month."""
    calendar_months = 12 * (end.year - start.year) + end.month - start.month
    return calendar_months + Decimal(end.day - start.day) / _DAYS_IN_MONTH


def years_between(start: date, end: date) -> Decimal:
    """Count the years from one date to another, to two places."""
    return rounded(months_between(start, end) / 12, 2)


def periods_in_order(argument: str, keys: Iterable[str], months: int = 12) -> list[str]:
    """Sort periods, oldest first, and check that each ends `months` after the one before."""
    periods = sorted((period_end(argument, key), key) for key in keys)
    for (earlier_end, earlier), (later_end, later) in pairwise(periods):
        gap = rounded(months_between(earlier_end, later_end), 0)
        if gap > months:
            missing_end = add_months(earlier_end + DAY, months) - DAY
            is_written_as_year = earlier.isdigit() and months == 12
            missing = str(missing_end.year) if is_written_as_year else str(missing_end)
            complaint = f"is missing: {earlier} is followed by {later}. Give every period."
            raise BadArgument(argument, (missing,), complaint)
        if gap < months:
            raise BadArgument(argument, (later,), f"must be {months} months after {earlier}.")
    return [key for _, key in periods]


def keys_by_number(argument: str, keys: Iterable[str]) -> dict[Decimal, str]:
    """Map the number in each key to the key, smallest first. Words after the number are ignored."""
    by_number: dict[Decimal, str] = {}
    for key in keys:
        try:
            # `POINT` makes "." the decimal mark, so that 25,000 is twenty-five thousand.
            number = read_number(_AFTER_NUMBER.sub("", key), POINT)
        except Unreadable:
            raise BadArgument(argument, (key,), "is not under a number.") from None
        first_key = by_number.setdefault(number, key)
        if first_key != key:
            raise BadArgument(argument, (key,), f"repeats {first_key}. Give each once.")
    return dict(sorted(by_number.items()))


def ages_in_order(argument: str, keys: Iterable[str]) -> list[str]:
    """Sort keys that are ages, and check that they run 1, 2, 3 and so on without a gap."""
    by_number = keys_by_number(argument, keys)
    for expected, age in enumerate(by_number, 1):
        if age != expected:
            raise BadArgument(argument, (str(expected),), "is missing. Ages run 1, 2, 3 and so on.")
    return list(by_number.values())
