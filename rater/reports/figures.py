"""Sums, percentages and ratios, worked out exactly and rounded once."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import Any

from rater.reading.arithmetic import round_to
from rater.reading.numbers import EXACT

_Number = Decimal | Fraction | int


def ratio(top: _Number, bottom: _Number, places: int) -> Decimal | None:
    if not bottom:
        return None
    return round_to(Fraction(top) / Fraction(bottom), Decimal(f"1e-{places}"), "half up")


def change_pct(old: _Number, new: _Number) -> Decimal | None:
    """None where the old amount is zero."""
    return ratio(100 * (Fraction(new) - Fraction(old)), abs(Fraction(old)), 4)


class Sums(dict[Any, Decimal]):
    """Running totals by name; zero for a name that has none."""

    def __missing__(self, name: object) -> Decimal:
        return Decimal(0)

    def add(self, amounts: Mapping[Any, Decimal]) -> None:
        for name, amount in amounts.items():
            self[name] = EXACT.add(self[name], amount)

    def total(self) -> Decimal:
        return reduce(EXACT.add, self.values(), Decimal(0))
