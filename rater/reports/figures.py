"""Works out the sums, percentages and ratios that reports show, exactly and with one rounding.

Impacts, reconciliations, reviews and other reports share these. Plain `Decimal` arithmetic would
round at each step, to a precision that the calling program may have changed. Nothing here depends
on that precision.
"""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import Any

from rater.reading.arithmetic import round_to
from rater.reading.numbers import EXACT

_Number = Decimal | Fraction | int
# What a total is kept under. Each user of `Sums` has its own kind of key, such as a coverage's
# name, a band's number or a segment's value, and reads the keys back as that kind.
_SumKey = Any
_PERCENT_PLACES = 4


def ratio(top: _Number, bottom: _Number, places: int) -> Decimal | None:
    """Return `top / bottom`, rounded half up to `places`, or None if `bottom` is zero.

    >>> ratio(2, 3, places=2)
    Decimal('0.67')
    """
    if not bottom:
        return None
    return round_to(Fraction(top) / Fraction(bottom), Decimal(f"1e-{places}"), "half up")


def change_pct(old: _Number, new: _Number) -> Decimal | None:
    """Return the change in percent, or None if `old` is zero. A rise is always positive.

    >>> change_pct(200, 221), change_pct(-200, -100)
    (Decimal('10.5000'), Decimal('50.0000'))
    """
    change = Fraction(new) - Fraction(old)
    return ratio(100 * change, abs(Fraction(old)), _PERCENT_PLACES)


class Sums(dict[_SumKey, Decimal]):
    """A dict of exact running totals, which gives zero for a key that has none.

    >>> sums = Sums()
    >>> sums.add({"bi": Decimal("100.50"), "pd": Decimal(40)})
    >>> sums.add({"bi": Decimal(10)})
    >>> sums["bi"], sums["towing"], sums.total()
    (Decimal('110.50'), Decimal('0'), Decimal('150.50'))
    """

    def __missing__(self, key: object) -> Decimal:
        return Decimal(0)

    def add(self, amounts: Mapping[_SumKey, Decimal]) -> None:
        """Add each amount to the total that has its key."""
        for key, amount in amounts.items():
            self[key] = EXACT.add(self[key], amount)

    def total(self) -> Decimal:
        """Return the sum of all the totals."""
        return reduce(EXACT.add, self.values(), Decimal(0))
