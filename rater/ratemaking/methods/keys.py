"""Keys that stand for something: periods, ages and amounts."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from rater.ratemaking.methods.figures import BadArgument, rounded
from rater.reading.arithmetic import add_months
from rater.reading.dates import FIRST, LAST, read_date
from rater.reading.numbers import POINT, Unreadable, read_number

DAY = timedelta(1)


def date_of(name: str, key: str) -> date:
    """A year, or a quarter such as 2006Q3, stands for its last day."""
    if quarter := re.fullmatch(r"((?:19|2[0-2])[0-9]{2})[- ]?[Qq]([1-4])", key):
        return add_months(date(int(quarter[1]), 1, 1), 3 * int(quarter[2])) - DAY
    try:
        day = read_date(f"{key}-12-31" if re.fullmatch("[0-9]{4}", key) else key)
        if not FIRST <= day <= LAST:
            raise Unreadable
        return day
    except Unreadable:
        raise BadArgument(
            name, (key,), "is not under a year or a date, such as 2006 or 2006-12-31."
        ) from None


def months_between(start: date, end: date) -> Decimal:
    whole = 12 * (end.year - start.year) + end.month - start.month
    return whole + Decimal(end.day - start.day) / 30


def years_between(start: date, end: date) -> Decimal:
    return rounded(months_between(start, end) / 12, 2)


def in_order(name: str, keys: Iterable[str], months: int = 12) -> list[str]:
    """Periods, oldest first, of which none may be missing."""
    ends = sorted((date_of(name, key), key) for key in keys)
    for (before, first), (after, second) in pairwise(ends):
        gap = rounded(months_between(before, after), 0)
        if gap > months:
            due = add_months(before + DAY, months) - DAY
            missing = str(due.year) if first.isdigit() and months == 12 else str(due)
            raise BadArgument(
                name, (missing,), f"is missing: {first} is followed by {second}. Give every period."
            )
        if gap < months:
            raise BadArgument(name, (second,), f"must be {months} months after {first}.")
    return [key for _, key in ends]


def by_number(name: str, keys: Iterable[str]) -> dict[Decimal, str]:
    """Smallest first. Words after the number, as in `15 months` or `14 & older`, are let be."""
    found: dict[Decimal, str] = {}
    for key in keys:
        try:
            number = read_number(re.sub(r"(\+| +[A-Za-z&].*)$", "", key), POINT)
        except Unreadable:
            raise BadArgument(name, (key,), "is not under a number.") from None
        if found.setdefault(number, key) != key:
            raise BadArgument(name, (key,), f"repeats {found[number]}. Give each once.")
    return dict(sorted(found.items()))


def by_age(name: str, keys: Iterable[str]) -> list[str]:
    """Ages 1, 2, 3 and so on, of which none may be missing."""
    found = by_number(name, keys)
    for age, number in enumerate(found, 1):
        if number != age:
            raise BadArgument(name, (str(age),), "is missing. Ages run 1, 2, 3 and so on.")
    return list(found.values())
