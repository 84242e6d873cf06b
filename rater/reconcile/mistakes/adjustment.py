"""Changes finished premiums as a billing system may: prorates them, and rounds the result.

Some mistakes lie outside the manual's formulas. The manual rates a full term and rounds each
coverage, while the billing system charges for 100 days, or rounds the policy's total. An
`Adjustment` does that to a matrix of premiums, which has a line for each row of the book and a
column for each coverage. For half a term, rounded to whole dollars:

    as rated    each coverage rounded    each row rounded
    101  51     51  26                   50.5  25.5

Amounts are floats, since they are only compared with what was charged.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from rater.columns.arrow import Array
from rater.manual.plan import RoundingMode
from rater.reconcile.portfolio import Portfolio

Level = Literal["coverage", "row", "policy"]

# A float is off by far less than this share of an increment, and a true remainder is far more.
_FLOAT_ERROR = 1e-7


class Adjustment(NamedTuple):
    """What is done to premiums after they are rated.

    Attributes:
        level: Whether each coverage is rounded, or each row's total, or each policy's.
        increment: What that is rounded to a multiple of, such as 0.01.
        mode: How it is rounded.
        term: Gives the part of a full term that each row is charged for. None is all of it.
        earned: The coverages that are charged in full even so.
    """

    level: Level
    increment: float
    mode: RoundingMode = "half up"
    term: Callable[[Portfolio], Array] | None = None
    earned: frozenset[str] = frozenset()

    def applied_to(self, premiums: Array, portfolio: Portfolio) -> Array:
        """Return the adjusted premiums of a portfolio's rows."""
        if self.term:
            is_earned = [name in self.earned for name in portfolio.catalog.coverages]
            prorated = portfolio.prorated(premiums, self.term(portfolio))
            premiums = np.where(is_earned, premiums, prorated)
        if self.level == "coverage":
            return _rounded(premiums, self.increment, self.mode)
        totals = premiums.sum(axis=1)
        if self.level == "policy":
            totals = portfolio.by_policy(totals)[portfolio.policy_of_row]
        # The coverages take up the rounding of their total in proportion.
        rounded = _rounded(totals, self.increment, self.mode)
        scale = np.divide(rounded, totals, out=np.ones_like(totals), where=totals != 0)
        return np.asarray(premiums * scale[:, None])


def _rounded(amounts: Array, increment: float, mode: RoundingMode) -> Array:
    """Round floats as the decimals that they stand for would be rounded.

    >>> _rounded(np.array([1.005, 2.675, -0.125]), 0.01, "half up").round(2).tolist()
    [1.01, 2.68, -0.13]
    """
    steps = abs(amounts) / increment
    if mode == "down":
        whole = np.floor(steps + _FLOAT_ERROR)
    elif mode == "up":
        whole = np.ceil(steps - _FLOAT_ERROR)
    elif mode == "half even":
        whole = np.rint(steps.round(7))
    else:
        whole = np.floor(steps + 0.5 + _FLOAT_ERROR)
    return np.asarray(np.copysign(whole * increment, amounts))
