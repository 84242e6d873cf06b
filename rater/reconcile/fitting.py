"""Finds the effect that best explains the mismatches in a given group of rows.

A reconciliation compares what each policy was charged with what the manual rates it at. A
*mismatch* is a policy for which the two are too far apart, and a *cause* is a pattern among the
mismatches. A cause has *conditions*, which select rows, and an *effect*, which is what was done to
their premiums.

`search` and `refine` choose the conditions, such as "territory 24". `fit` asks every kind of cause
to propose effects for those rows, such as a fee of 6.12 or a factor of 1.0298. It keeps the one
that the ledger scores highest, and rounds it, here to 1.03, if that fits about as well.
"""

from functools import partial

import numpy as np

from rater.reconcile import kinds
from rater.reconcile.conditions import Where, rows_where
from rater.reconcile.kinds.effect import Effect
from rater.reconcile.kinds.group import Group
from rater.reconcile.ledger import Cause, Ledger, Scored, best_of

_MOST_FITTED = 1_500  # policies
_ROUNDING_MAY_COST = 0.01  # of the score


def fit(ledger: Ledger, where: Where) -> Scored | None:
    """Return the best cause with these conditions, or None if no kind proposes an effect."""
    rows = rows_where(ledger.portfolio, where)
    policies = np.flatnonzero(ledger.unreconciled & ledger.portfolio.any_row(rows))
    if not len(policies):
        return None
    stride = len(policies) // _MOST_FITTED + 1
    policies = policies[::stride]
    allowance = partial(ledger.allowance, policies)
    group = Group(
        premiums=ledger.premiums,
        rows=rows,
        policies=policies,
        residual=ledger.residual[policies],
        allowance=allowance,
    )
    is_bought = (rows @ abs(ledger.premiums.by_coverage) > 0).tolist()

    def score(effect: Effect) -> Scored:
        effect = effect.simplified(is_bought)
        return ledger.score(Cause(where, effect), effect.shift(ledger.premiums, rows))

    candidates = [score(effect) for kind in kinds.KINDS for effect in kind.propose(group)]
    if not candidates:
        return None
    best = best_of(*candidates)
    for places in (2, 3, 4):  # a billing error is most often a round figure
        rounded = score(best.cause.effect.rounded(places))
        if rounded.score >= best.score - _ROUNDING_MAY_COST * abs(best.score):
            return rounded
    return best
