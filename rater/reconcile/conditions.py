"""A condition on one feature: the rows that meet it, how elaborate it is, and how it reads."""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.reconcile.features import BLANK, FIRST_VALUE, Coded, Feature, Portfolio

_FEW_VALUES = 150  # past this, a threshold lies between the values seen, and not on one


class Condition(NamedTuple):
    """One of `values`, where None is a blank, or if `negated` none of them; or else a range."""

    feature: Feature
    values: tuple[str | None, ...] = ()
    negated: bool = False
    low: float = -math.inf
    high: float = math.inf

    @property
    def _ends(self) -> int:
        return len({self.low, self.high} - {-math.inf, math.inf})

    @property
    def complexity(self) -> float:
        """Where two wordings say the same the simpler wins, so two inputs beat a table's row."""
        base = {"input": 1.0, "other": 1.2, "table": 2.2}[self.feature.kind]
        base += 0.05 if self.feature.of else 0
        return base + 0.4 * (max(len(self.values), self._ends) - 1) + 0.1 * self.negated

    def log_alternatives(self, book: Portfolio) -> float:
        """The logarithm of how many conditions like this one a search could have chosen."""
        choices = len(book.coded(self.feature).values) + 1
        chosen = len(self.values) or self._ends
        return math.log(2 * len(book.features) * max(math.comb(choices, chosen), 1))

    def rows(self, book: Portfolio) -> Array:
        codes, values, _ = book.coded(self.feature)
        meets = np.zeros(len(values) + FIRST_VALUE, bool)
        if self.values:
            meets[BLANK:] = [(each in self.values) != self.negated for each in (None, *values)]
        else:
            meets[FIRST_VALUE:] = (self.low <= values) & (values <= self.high)
        return meets[codes]

    def text(self, dtype: pl.DataType) -> str:
        if self.values == (None,) and self.negated:
            return "given"
        if self.values:
            joint = "; " if self.feature.kind == "table" else ", "
            listed = joint.join(each or "not given" for each in self.values)
            return f"other than {listed}" if self.negated else listed
        low, high = (_shown(end, dtype) for end in (self.low, self.high))
        if not low or not high:
            return f"{low}+" if low else f"up to {high}"
        return low if low == high else f"{low}{' to ' if '-' in low else '-'}{high}"


Where = tuple[Condition, ...]


def _shown(end: float, dtype: pl.DataType) -> str:
    if math.isinf(end):
        return ""
    if dtype == pl.Date:
        return str(date(1970, 1, 1) + timedelta(end))
    return f"{Decimal(repr(end)).normalize():f}"


def rows_where(book: Portfolio, where: Sequence[Condition]) -> Array:
    """Conditions on one risk hold for one row. A risk with no premium shares its policy's lot.

    So `age` of a driver selects the cars of that driver's policy, but `radius` of a truck does not
    select the trailers.
    """
    by_risks: dict[frozenset[str], Array] = {}
    for each in where:
        by_risks[each.feature.risks] = each.rows(book) & by_risks.get(each.feature.risks, True)
    rows = np.ones(len(book.policy), bool)
    priced = book.catalog.priced_risks
    for risks, own in by_risks.items():
        others = ~book.of_risks(risks | priced if risks & priced else risks)
        rows &= own | (others & (book.by_policy(own) > 0)[book.policy]) if others.any() else own
    return rows


def one_of(feature: Feature, coded: Coded, codes: Array, negated: bool = False) -> Condition:
    values = (None if code == BLANK else coded.values[code - FIRST_VALUE] for code in sorted(codes))
    return Condition(feature, tuple(values), negated)


def between(feature: Feature, coded: Coded, seen: Array, first: int, last: int) -> Condition:
    """From one of the sorted values `seen` to another; open at an end with none beyond it."""
    if first == 0 and last == len(seen) - 1:
        return Condition(feature, (None,), True)
    low = float(seen[first])
    high = float(seen[last])
    if len(coded.values) <= _FEW_VALUES and first == last:
        return Condition(feature, low=low, high=high)
    low = _threshold(coded, low, float(seen[first - 1])) if first else -math.inf
    high = _threshold(coded, high, float(seen[last + 1])) if last + 1 < len(seen) else math.inf
    return Condition(feature, low=low, high=high)


def _threshold(coded: Coded, inside: float, outside: float) -> float:
    """The roundest number that parts the two."""
    if len(coded.values) <= _FEW_VALUES or coded.dtype == pl.Date:
        return inside
    places = coded.dtype.scale if isinstance(coded.dtype, pl.Decimal) else 0
    for digits in range(-18, places + 1):
        roundest = round((inside + outside) / 2, digits)
        if roundest == outside:
            return round(outside + math.copysign(10**-places, inside - outside), places)
        if min(inside, outside) <= roundest <= max(inside, outside):
            return roundest
    return inside
