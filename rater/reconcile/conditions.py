"""Says where a cause applies: which rows meet its conditions, and how they read in the report.

A reconciliation compares what each policy was charged with what the manual rates it at. A *cause*
is a pattern among the differences, such as "territory 24: premium x 1.03", whose one condition is
"territory 24".

A `Condition` tests one *feature* of a row, such as an input. A cause's `Where` is a few conditions
that must all hold. `subgroups` and `refine` build them with `one_of` and `between`.

A `Portfolio` holds the rows of whole policies. Its `coded` gives a feature as a `Coded`: the sorted
distinct `values`, and for each row a small integer *code*. Code 0 is for a row whose kind of risk
lacks the feature, `BLANK` is 1, and the values follow from `FIRST_VALUE`. Codes differ between
portfolios, so a condition holds values and never codes.

    >>> year = Feature("model_year", "model_year", "input", frozenset({"car"}))
    >>> Condition(year, low=2007).text(pl.Int64())
    '2007+'
    >>> territory = Feature("territory", "territory", "input", frozenset({"car"}))
    >>> Condition(territory, ("22", "26"), negated=True).text(pl.String())
    'other than 22, 26'
"""

import math
from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.reconcile.cell_values import EPOCH
from rater.reconcile.codes import BLANK, FIRST_VALUE, Coded
from rater.reconcile.features import Feature
from rater.reconcile.portfolio import Portfolio

MOST_CONDITIONS = 3  # in one cause
_FEW_VALUES = 150  # past this, a threshold lies between the values seen, and not on one
_MOST_DIGITS = 18  # before the point, in a threshold

# What a condition costs. Where two wordings select the same rows the cheaper one wins, so two
# inputs beat a table's row.
_COST_OF_KIND = {"input": 1.0, "other": 1.2, "table": 2.2}
_COST_OF_SPREADING = 0.05  # for a feature that gives one row's value to its whole policy
_COST_OF_FURTHER_VALUE = 0.4
_COST_OF_NEGATION = 0.1


class Condition(NamedTuple):
    """A test of one feature: that it is among `values`, or else that it is from `low` to `high`.

    None among the `values` stands for a blank. If `negated`, the feature must be none of them.
    """

    feature: Feature
    values: tuple[str | None, ...] = ()
    negated: bool = False
    low: float = -math.inf
    high: float = math.inf

    @property
    def _value_count(self) -> int:
        """How many values the condition names, be they listed or the ends of its range."""
        return len(self.values) or len({self.low, self.high} - {-math.inf, math.inf})

    @property
    def complexity(self) -> float:
        """How elaborate the condition is. One value of an input counts as 1."""
        cost = _COST_OF_KIND[self.feature.kind]
        if self.feature.spread_from:
            cost += _COST_OF_SPREADING
        cost += _COST_OF_FURTHER_VALUE * (self._value_count - 1)
        if self.negated:
            cost += _COST_OF_NEGATION
        return cost

    def log_alternatives(self, portfolio: Portfolio) -> float:
        """Return the logarithm of how many conditions like this one a search could have chosen.

        The more there are, the likelier it is that one of them fits the mismatches by chance.
        """
        choices = len(portfolio.coded(self.feature).values) + 1  # a blank is one too
        selections = max(math.comb(choices, self._value_count), 1)
        return math.log(2 * len(portfolio.features) * selections)

    def rows(self, portfolio: Portfolio) -> Array:
        """Return whether each row meets the condition. A row without the feature never does."""
        coded = portfolio.coded(self.feature)
        code_meets = np.zeros(coded.code_count, bool)
        if self.values:
            is_listed = np.array([value in self.values for value in (None, *coded.values)])
            code_meets[BLANK:] = ~is_listed if self.negated else is_listed
        else:
            code_meets[FIRST_VALUE:] = (self.low <= coded.values) & (coded.values <= self.high)
        return code_meets[coded.codes]

    def text(self, dtype: pl.DataType) -> str:
        """Word the condition, without its feature's name. `dtype` is the type of the feature."""
        if self.values == (None,) and self.negated:
            return "given"
        if self.values:
            separator = "; " if self.feature.kind == "table" else ", "
            listed = separator.join(value or "not given" for value in self.values)
            return f"other than {listed}" if self.negated else listed
        low = _end_text(self.low, dtype)
        high = _end_text(self.high, dtype)
        if not low:
            return f"up to {high}"
        if not high:
            return f"{low}+"
        if low == high:
            return low
        # A dash would not read well after a date or a negative number.
        return f"{low} to {high}" if "-" in low else f"{low}-{high}"


Where = tuple[Condition, ...]  # all of which must hold; empty for the whole book


def _end_text(end: float, dtype: pl.DataType) -> str:
    if math.isinf(end):
        return ""
    if dtype == pl.Date:
        return str(EPOCH + timedelta(end))
    return f"{Decimal(repr(end)).normalize():f}"


def rows_where(portfolio: Portfolio, where: Sequence[Condition]) -> Array:
    """Return whether each row is selected by all of some conditions.

    Conditions on the same risk must hold for the same row. A condition on a risk with no premium
    also selects the rest of that row's policy, and any condition selects the policy's rows that
    have no premium. So the `age` of a driver selects the cars of that driver's policy, but the
    `radius` of a truck does not select the trailers.
    """
    rows_by_risks: dict[frozenset[str], Array] = {}
    for condition in where:
        risks = condition.feature.risks
        rows_by_risks[risks] = condition.rows(portfolio) & rows_by_risks.get(risks, True)
    selected = np.ones(len(portfolio.rows), bool)
    priced_risks = portfolio.catalog.priced_risks
    for risks, meeting in rows_by_risks.items():
        # Rows of these risks must meet the conditions themselves. Any other row is selected if
        # some row of its policy meets them. A priced risk is one that has coverages.
        judged_singly = risks | priced_risks if risks & priced_risks else risks
        follows_policy = ~portfolio.rows_of_risks(judged_singly)
        if follows_policy.any():
            policy_meets = portfolio.any_row(meeting)[portfolio.policy_of_row]
            meeting = meeting | (follows_policy & policy_meets)
        selected &= meeting
    return selected


def without_one(where: Where) -> list[Where]:
    """Return each way to drop one of the conditions."""
    return [where[:index] + where[index + 1 :] for index in range(len(where))]


def one_of(feature: Feature, coded: Coded, codes: Array, negated: bool = False) -> Condition:
    """Return the condition that a feature has one of these codes, or if `negated` none of them."""
    values = (None if code == BLANK else coded.values[code - FIRST_VALUE] for code in sorted(codes))
    return Condition(feature, tuple(values), negated)


def between(feature: Feature, coded: Coded, seen: Array, first: int, last: int) -> Condition:
    """Return the condition that a feature is from `seen[first]` to `seen[last]`.

    `seen` are the sorted values that some rows have. The range is left open at an end with no
    value beyond it, unless it is just one of a feature's few values.
    """
    if first == 0 and last == len(seen) - 1:
        return Condition(feature, (None,), negated=True)
    low = float(seen[first])
    high = float(seen[last])
    if len(coded.values) <= _FEW_VALUES and first == last:
        return Condition(feature, low=low, high=high)
    low = _threshold(coded, low, float(seen[first - 1])) if first else -math.inf
    high = _threshold(coded, high, float(seen[last + 1])) if last + 1 < len(seen) else math.inf
    return Condition(feature, low=low, high=high)


def _threshold(coded: Coded, inside: float, outside: float) -> float:
    """Return the end of a range that takes in one value and keeps out its neighbour.

    Where the feature has many values this is the roundest number that parts the two, such as
    50,000 between 49,870 and 50,210.
    """
    if len(coded.values) <= _FEW_VALUES or coded.dtype == pl.Date:
        return inside
    places = coded.dtype.scale if isinstance(coded.dtype, pl.Decimal) else 0
    for digits in range(-_MOST_DIGITS, places + 1):
        roundest = round((inside + outside) / 2, digits)
        if roundest == outside:  # then the range ends just short of it
            return round(outside + math.copysign(10**-places, inside - outside), places)
        if min(inside, outside) <= roundest <= max(inside, outside):
            return roundest
    return inside
