"""Counts, over the whole book, what each cause that was found in the sample accounts for.

A reconciliation compares what each policy was charged with what the manual rates it at. A *cause*
is a pattern among the differences, such as "territory 24: premium x 1.03".

`Tally` hands every batch to a `CauseCounter`, which applies the causes to it and adds up their
policies and amounts. Causes are found in each *account*, or charged column, by itself. A cause that
several accounts have, such as a factor in territory 24 on both `bi` and `pd`, is counted as one.
`measure` turns the totals into the causes that are reported.

A cause's *shift* is what it adds to a policy's rated premium. A policy is *unreconciled* if it is
still too far from its charged premium after all the shifts, and is in no irregular group.

A cause has conditions (`where`), which select rows, and an `effect`. An effect either has a
*formula*, such as a factor or a fee, or has none and only marks its policies as an *irregular*
group. A `Ledger` applies one account's causes in order. Its `residual` is what is then left of each
policy's difference, and its `set_aside` flags the policies in irregular groups.

A batch comes in two forms that list the same policies in the same order. The `Comparison` has exact
amounts, and its `overall` has them for all accounts together. The `Portfolio` has floats, and the
rows' values that conditions test. So `charged` and `rated` are exact, and shifts are estimates.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile.charged import Account
from rater.reconcile.comparison import Comparison
from rater.reconcile.conditions import Condition, rows_where
from rater.reconcile.kinds.effect import EffectTotals
from rater.reconcile.ledger import Cause, Ledger, Noise
from rater.reconcile.portfolio import Portfolio

_MOST_EXAMPLES = 3


class Explanation(NamedTuple):
    """What the search found in one account: the causes, and how much rounding there is."""

    account: Account
    causes: Sequence[Cause] = ()
    noise: Noise = Noise()


class Example(NamedTuple):
    """A policy to name in the report. Sorting these puts the book's earliest first."""

    first_row: int
    policy: str


@dataclass
class CauseTotals:
    """The running totals of one cause. `charged` and `rated` are in whole units, such as cents."""

    conditions: frozenset[Condition]
    effect_totals: EffectTotals = field(default_factory=EffectTotals)
    policies: int = 0  # that it falls on
    mismatching: int = 0  # of those
    charged: int = 0  # the whole premium of its policies
    rated: int = 0
    examples: list[Example] = field(default_factory=list)

    def add_policies(self, comparison: Comparison, is_member: Array) -> None:
        """Count those of a batch's policies that the cause falls on."""
        overall = comparison.overall
        mismatches = np.flatnonzero(is_member & ~overall.matches)
        self.policies += int(is_member.sum())
        self.mismatching += len(mismatches)
        self.charged += int(overall.charged[is_member].sum())
        self.rated += int(overall.rated[is_member].sum())
        earliest = mismatches[np.argsort(comparison.first_rows[mismatches])[:_MOST_EXAMPLES]]
        # The batch has the policies that were left out too, so `policies` gives its numbers.
        names = comparison.batch.policy_names(comparison.policies[earliest])
        examples = map(Example, comparison.first_rows[earliest].tolist(), names)
        self.examples = sorted([*self.examples, *examples])[:_MOST_EXAMPLES]


def _key(cause: Cause) -> Hashable:
    """Return what is equal in the causes of different accounts that are counted as one.

    An effect's `identity` is usually the effect itself. A factor's leaves out its rates, so that
    3% on `bi` and 5% on `pd` are one cause if their conditions are the same.
    """
    return frozenset(cause.where), cause.effect.identity


class CauseCounter:
    """Adds up the causes of every account, batch by batch."""

    def __init__(self, explanations: Sequence[Explanation]) -> None:
        self._explanations = explanations
        self.totals: dict[Hashable, CauseTotals] = {}
        for explanation in explanations:
            for cause in explanation.causes:
                totals = self.totals.setdefault(_key(cause), CauseTotals(frozenset(cause.where)))
                totals.effect_totals.effects.append(cause.effect)

    def add(self, comparison: Comparison, portfolio: Portfolio) -> tuple[Array, Array]:
        """Count one batch, which is given both exactly and as a portfolio of floats.

        Returns:
            Whether each policy is still unreconciled in any account, and whether any cause falls
            on it.
        """
        unreconciled = np.zeros(portfolio.policy_count, bool)
        members = {key: np.zeros(portfolio.policy_count, bool) for key in self.totals}
        for explanation in self._explanations:
            # `noise` widens what counts as reconciled, to allow for the billing system's rounding.
            ledger = Ledger(portfolio, explanation.account, explanation.causes, explanation.noise)
            unreconciled |= ledger.unreconciled
            for index, cause in enumerate(ledger.causes):
                members[_key(cause)] |= self._add_amounts(ledger, index)
        touched = np.zeros(portfolio.policy_count, bool)
        for key, is_member in members.items():
            self.totals[key].add_policies(comparison, is_member)
            touched |= is_member
        return unreconciled, touched

    def _add_amounts(self, ledger: Ledger, index: int) -> Array:
        """Add the money of one of a ledger's causes, and return which policies it falls on."""
        cause = ledger.causes[index]
        rows = rows_where(ledger.portfolio, cause.where)
        if cause.effect.has_formula:
            shift = cause.effect.shift(ledger.premiums, rows)
            is_member = shift != 0
        else:
            # An irregular group has no factor or amount. It accounts for all that is left of each
            # policy's difference, unless an earlier irregular group has claimed the policy.
            is_member = ledger.portfolio.any_row(rows)
            is_claimed = ledger.with_causes(ledger.causes[:index]).set_aside
            shift = np.where(is_member & ~is_claimed, ledger.residual, 0)
        cause.effect.add_to(self.totals[_key(cause)].effect_totals, ledger.premiums, rows, shift)
        return np.asarray(is_member)
