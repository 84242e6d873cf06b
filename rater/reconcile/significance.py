"""Tests whether a cause is real, or fits some policies only by chance.

A reconciliation compares what each policy was charged with what the manual rates it at. A *cause*
is a pattern among the differences, such as "territory 24: premium x 1.03".

The search tries thousands of groups and effects, so some will fit a few policies by luck. `search`
therefore accepts a cause only if it `holds_up`. A cause *reconciles* a policy that mismatches
without it and matches with it, and it *spoils* one that goes the other way.

The policies here are a sample. Their `weights` say how many of the book's each stands for.
"""

import math
from typing import NamedTuple

from rater.columns.arrow import Array
from rater.reconcile.conditions import Where
from rater.reconcile.ledger import Cause, Ledger
from rater.reconcile.subgroups import evidence

FEWEST_POLICIES = 4  # that a cause must account for
RECONCILED_PER_SPOILT = 3
LEVEL = 0.001  # of each test, before it is divided among the candidates
_FLAT_KINDS = 2  # an amount per policy, and per row


class Outcome(NamedTuple):
    """What a further cause would do to each policy that is not set aside."""

    touched: Array  # whether it changes the policy's premium at all
    reconciled: Array
    spoilt: Array


def outcome_of(ledger: Ledger, cause: Cause) -> Outcome:
    """Work out which policies a further cause would touch, reconcile and spoil."""
    shift = ledger.shift_of(cause)
    touched = (shift != 0) & ~ledger.set_aside
    is_off = ledger.is_off_after(shift)
    return Outcome(
        touched,
        reconciled=touched & ledger.unreconciled & ~is_off,
        spoilt=touched & ~ledger.unreconciled & is_off,
    )


def holds_up(ledger: Ledger, cause: Cause, weights: Array) -> bool:
    """Return whether a further cause reconciles enough policies, spoils few, and is no accident."""
    touched, reconciled, spoilt = outcome_of(ledger, cause)
    if reconciled.sum() < FEWEST_POLICIES:
        return False
    if weights[reconciled].sum() < RECONCILED_PER_SPOILT * weights[spoilt].sum():
        return False
    # By chance, the effect would reconcile a policy here as often as it would one elsewhere. That
    # is taken as at least a tenth of the mismatches there, and is smoothed so that it is never 0.
    outside = ~touched & ~ledger.set_aside
    everywhere = outcome_of(ledger, cause._replace(where=()))
    hits_outside = (everywhere.reconciled & outside).sum()
    hits_outside = max(hits_outside, ledger.unreconciled[outside].sum() / 10)
    chance = (hits_outside + 1) / (outside.sum() + 4)
    # Each parameter can be made to fit one policy, so that many are not counted as evidence.
    fitted = cause.effect.parameters
    hits = reconciled.sum() - fitted
    return is_significant(ledger, cause.where, hits, touched.sum() - fitted, chance)


def is_significant(ledger: Ledger, where: Where, hits: int, count: int, chance: float) -> bool:
    """Return whether so many hits among a group's `count` policies are more than chance gives.

    It is a binomial test, with Bonferroni's correction for the number of causes like this one
    that the search could have tried. A *hit* is a policy that speaks for the cause, as one that it
    reconciles does. `chance` is how likely a policy is to be a hit if the cause is not real.
    """
    portfolio = ledger.portfolio
    effects = (len(ledger.account.coverages) + _FLAT_KINDS) * len(portfolio.charged)
    log_groups = sum(condition.log_alternatives(portfolio) for condition in where)
    log_candidates = math.log(effects) + log_groups
    return bool(evidence(hits, count, chance) > log_candidates - math.log(LEVEL))
