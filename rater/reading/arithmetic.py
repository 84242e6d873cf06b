"""Rounding and counting months, exactly as they are done on paper.

These define what `round`, `add_months` and `months_between` mean in the rule language. The
interpreter calls them, and the kernels are tested against the interpreter. Reports and ratemaking
round with them too.
"""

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
    """Return the day that many months later. A day that the month lacks becomes its last.

    >>> add_months(date(2024, 1, 31), 1)
    datetime.date(2024, 2, 29)
    """
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def months_between(start: date, end: date) -> int:
    """Count the whole months from `start` to `end`, rounding toward the past.

    >>> months_between(date(2024, 1, 15), date(2024, 3, 14))
    1
    >>> months_between(date(2024, 3, 14), date(2024, 1, 15))
    -2
    """
    months = (end.year - start.year) * 12 + end.month - start.month
    return months - 1 if add_months(start, months) > end else months


def round_to(amount: Decimal | Fraction, increment: Decimal, mode: RoundingMode) -> Decimal:
    """Round to a whole multiple of `increment`. `up` is away from zero, and `down` toward it.

    >>> round_to(Decimal("1234.565"), Decimal("0.01"), "half even")
    Decimal('1234.56')
    >>> round_to(Fraction(1, 3), Decimal("0.25"), "up")
    Decimal('0.50')
    """
    # `quantize` rounds to the last place of its argument, so it serves for 1 or 0.01, but not for
    # 10.
    is_one_unit = increment.as_tuple().digits == (1,)
    if isinstance(amount, Decimal) and is_one_unit:
        return amount.quantize(increment, _MODES[mode], EXACT)
    increments, rest = divmod(abs(Fraction(amount)) / Fraction(increment), 1)
    goes_up = {
        "down": False,
        "up": rest > 0,
        "half up": 2 * rest >= 1,
        "half even": 2 * rest > 1 or (2 * rest == 1 and increments % 2 == 1),
    }
    if goes_up[mode]:
        increments += 1
    return EXACT.multiply(-increments if amount < 0 else increments, increment)
