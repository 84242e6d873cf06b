"""Rounding and months, as they are done on paper."""

import calendar
from datetime import date
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, ROUND_HALF_UP, ROUND_UP, Decimal
from fractions import Fraction
from typing import Literal

from rater.reading.numbers import EXACT

RoundingMode = Literal["half up", "half even", "up", "down"]
_MODES: dict[RoundingMode, str] = {
    "half up": ROUND_HALF_UP,
    "half even": ROUND_HALF_EVEN,
    "up": ROUND_UP,
    "down": ROUND_DOWN,
}


def add_months(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def months_between(start: date, end: date) -> int:
    months = (end.year - start.year) * 12 + end.month - start.month
    return months - (add_months(start, months) > end)


def round_to(amount: Decimal | Fraction, increment: Decimal, mode: RoundingMode) -> Decimal:
    if isinstance(amount, Decimal) and increment.as_tuple().digits == (1,):
        return amount.quantize(increment, _MODES[mode], EXACT)
    whole, part = divmod(abs(Fraction(amount)) / Fraction(increment), 1)
    whole += {
        "down": False,
        "up": part > 0,
        "half up": 2 * part >= 1,
        "half even": 2 * part > 1 or (2 * part == 1 and whole % 2 == 1),
    }[mode]
    return EXACT.multiply(-whole if amount < 0 else whole, increment)
