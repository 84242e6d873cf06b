"""What a kind of cause has to work from: the rated premiums, and a group of mismatching policies.

A reconciliation compares what each policy was charged with what the manual rates it at. A
*mismatch* is a policy for which the two are too far apart, and a *cause* is a pattern among the
mismatches. A cause has *conditions*, which select rows, and an *effect* of some *kind*, such as a
factor or a flat fee.

`Ledger` keeps the `RatedPremiums`, from which an effect works out what it adds to each row.
`fitting` makes a `Group` for each set of conditions that it tries, and every kind proposes effects
from that. A policy's *residual* is its charged premium, less its rated premium and less what the
causes found so far account for. All amounts are floats.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile.charged import Account
from rater.reconcile.portfolio import Portfolio

_MODE_SHARE = 0.3  # a mode is the middle of the shortest interval with this share of the values
_LEAST_SQUARES_ROUNDS = 2


class RatedPremiums(NamedTuple):
    """The premiums that one charged column pays for, row by row."""

    portfolio: Portfolio
    account: Account
    # A row for each row and a column for each of the account's coverages, with any factors that
    # have been found so far multiplied in.
    by_coverage: Array
    is_priced: Array  # whether each row is of a risk with coverages, and has some of this premium


class Group(NamedTuple):
    """Some rows that may share a cause, and the mismatching policies among them.

    Attributes:
        premiums: Those of the whole portfolio.
        rows: Whether each row of the portfolio is in the group.
        policies: The numbers of the mismatching policies that have such a row, thinned out if
            there are very many. There is at least one.
        residual: What remains to be explained in each of those policies.
        allowance: Takes an amount to add to each of them, and gives how far each may then be off
            and still count as reconciled.
    """

    premiums: RatedPremiums
    rows: Array
    policies: Array
    residual: Array
    allowance: Callable[[Array], Array]

    def slope(self, base: Array) -> float:
        """Estimate the number that, times each policy's `base`, best gives its residual.

        It starts from the mode of residual over base, and refines that by least squares on the
        policies that agree with it. So policies with some other error have no say.
        """
        has_base = base != 0
        if not has_base.any():
            return 0
        low, high = densest(self.residual[has_base] / base[has_base], _MODE_SHARE)
        slope = (low + high) / 2
        for _ in range(_LEAST_SQUARES_ROUNDS):
            shift = slope * base
            agrees = has_base & (abs(self.residual - shift) <= self.allowance(shift))
            if agrees.any():
                slope = float(self.residual[agrees] @ base[agrees] / (base[agrees] @ base[agrees]))
        return slope


def densest(values: Array, share: float) -> tuple[float, float]:
    """Return the ends of the shortest interval that holds about that share of the values.

    >>> densest(np.array([1.0, 7.0, 7.5, 8.0, 20.0, 40.0]), 0.3)
    (7.0, 8.0)
    """
    ordered = np.sort(values)
    span = min(max(int(len(ordered) * share), 2), len(ordered) - 1)
    widths = ordered[span:] - ordered[: len(ordered) - span]
    start = int(np.argmin(widths))
    return float(ordered[start]), float(ordered[start + span])
