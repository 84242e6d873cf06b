"""Counts, over the whole book, what each cause that was found in the sample accounts for.

A reconciliation compares what each policy was charged with what the manual rates it at. A *cause*
explains some of the differences. It is either a *finding*, which is a mistake such as "left out the
factor credit", or a *fitted* factor or amount, such as "territory 24: premium x 1.03".

`Tally` hands every batch to a `CauseCounter`. That applies the findings in order and then the
fitted causes. A cause's *shift* is what it adds to a policy's premium at its turn, so the shifts
add up to all that is explained:

    rated     left out credit     territory 24     reproduced    charged
    180.00    +20.00              +6.00            206.00        206.00

Causes are fitted in each *account*, or charged column, by itself. One that several accounts have is
counted as one. An *irregular* cause has no formula, and so reproduces nothing.

A batch comes in two forms that list the same policies in the same order. The `Comparison` has exact
amounts in whole units, such as cents. The `Portfolio` has floats, and the values that conditions
test.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.reconcile.codes import FIRST_VALUE
from rater.reconcile.comparison import Comparison
from rater.reconcile.conditions import Condition, rows_where
from rater.reconcile.explain import Explanation
from rater.reconcile.kinds.effect import EffectTotals
from rater.reconcile.ledger import Cause, Ledger
from rater.reconcile.portfolio import Portfolio
from rater.reconcile.variants.rerate import Rerater
from rater.reconcile.variants.standing import LEAST_CHANGE, Finding, Judge, Rerated

_MOST_EXAMPLES = 3


class Example(NamedTuple):
    """A policy to name in the report. Sorting these puts the book's earliest first."""

    first_row: int
    policy: str


class Worked(NamedTuple):
    """A policy that shows a cause at work. Sorting these puts the clearest first.

    The clearest is reproduced, does not match, has the fewest causes, and comes first in the book.
    An irregular cause reproduces nothing, so its clearest does not match and is not reproduced.
    `rank` has the policy's value for each of those criteria in turn, and lower is clearer.
    """

    rank: tuple[int, ...]
    policy: str
    rated: int
    charged: int
    shift: float  # of this cause
    other_shifts: float


class Outcome(NamedTuple):
    """What the causes do to one batch. Each array has an entry for each policy."""

    shifts: list[Array]  # of each cause, in the order of `CauseCounter.totals`
    members: list[Array]  # whether each cause falls on the policy
    has_formula: Array  # whether any cause that is not irregular does
    shift: Array  # of those causes together
    is_reproduced: Array  # whether every account is near enough after that
    unreconciled: Array  # whether some account is too far off, and is in no irregular group


@dataclass
class CauseTotals:
    """The running totals of one cause. `charged` and `rated` are in whole units, such as cents."""

    conditions: frozenset[Condition]
    finding: Finding | None = None  # It is None for a fitted cause, which has `effect_totals`.
    effect_totals: EffectTotals = field(default_factory=EffectTotals)
    coverages: dict[str, None] = field(default_factory=dict)  # those that a finding changes
    policies: int = 0  # that it falls on
    mismatching: int = 0  # of those
    beyond_tolerance: int = 0  # of those, by this cause's own shift
    charged: int = 0  # the whole premium of its policies
    rated: int = 0
    overcharged: float = 0
    undercharged: float = 0
    examples: list[Example] = field(default_factory=list)
    worked: Worked | None = None
    # For each condition such as "up to 2025-01-30", the earliest day that the cause falls on.
    first_days: dict[Condition, float] = field(default_factory=dict)

    @property
    def has_formula(self) -> bool:
        return all(effect.has_formula for effect in self.effect_totals.effects)

    @property
    def reported_conditions(self) -> list[Condition]:
        """The conditions, in which a range of dates starts at the first day that is affected."""
        return [
            condition._replace(low=self.first_days.get(condition, condition.low))
            for condition in self.conditions
        ]

    def note_first_days(self, portfolio: Portfolio, is_member: Array) -> None:
        """Update `first_days` from one batch, given which of its policies the cause falls on."""
        for condition in self.conditions:
            if condition.values or condition.low != -math.inf:
                continue
            coded = portfolio.coded(condition.feature)
            codes = coded.codes[condition.rows(portfolio) & is_member[portfolio.policy_of_row]]
            if coded.dtype == pl.Date and len(codes):
                day = float(coded.values[codes.min() - FIRST_VALUE])
                self.first_days[condition] = min(day, self.first_days.get(condition, day))

    def add(self, comparison: Comparison, outcome: Outcome, position: int) -> None:
        """Count one batch, in whose outcome the cause has this position."""
        overall = comparison.overall
        is_member = outcome.members[position]
        shift = outcome.shifts[position]
        mismatches = np.flatnonzero(is_member & ~overall.matches)
        self.policies += int(is_member.sum())
        self.mismatching += len(mismatches)
        self.charged += int(overall.charged[is_member].sum())
        self.rated += int(overall.rated[is_member].sum())
        self.overcharged += float(shift[shift > 0].sum())
        self.undercharged -= float(shift[shift < 0].sum())
        tolerance = comparison.job.tolerance.around(overall.rated / 10**comparison.job.places)
        self.beyond_tolerance += int((abs(shift) > tolerance + LEAST_CHANGE).sum())
        earliest = mismatches[np.argsort(comparison.first_rows[mismatches])[:_MOST_EXAMPLES]]
        names = comparison.policy_names(earliest)
        examples = map(Example, comparison.first_rows[earliest].tolist(), names)
        self.examples = sorted([*self.examples, *examples])[:_MOST_EXAMPLES]
        if is_member.any():
            worked = _clearest(comparison, outcome, position, self.has_formula)
            self.worked = min(worked, self.worked or worked)


def _clearest(comparison: Comparison, outcome: Outcome, position: int, has_formula: bool) -> Worked:
    """Return the batch's best example of a cause. Each criterion breaks the ties of the last."""
    overall = comparison.overall
    if has_formula:
        criteria = [~outcome.is_reproduced, overall.matches]
    else:
        criteria = [overall.matches, outcome.is_reproduced]
    cause_counts = np.sum(outcome.members, axis=0)
    criteria += [cause_counts, comparison.first_rows]
    candidates = np.flatnonzero(outcome.members[position])
    rank = []
    for criterion in criteria:
        values = np.asarray(criterion)[candidates]
        rank.append(int(values.min()))
        candidates = candidates[values == rank[-1]]
    policy = candidates[0]
    shift = float(outcome.shifts[position][policy])
    return Worked(
        rank=tuple(rank),
        policy=comparison.policy_names(candidates[:1])[0],
        rated=int(overall.rated[policy]),
        charged=int(overall.charged[policy]),
        shift=shift,
        other_shifts=float(outcome.shift[policy]) - shift,
    )


def _key(cause: Cause) -> Hashable:
    """Return what is equal in the causes of different accounts that are counted as one.

    An effect's `identity` is usually the effect itself. A factor's leaves out its rates, so that
    3% on `bi` and 5% on `pd` are one cause if their conditions are the same.
    """
    return frozenset(cause.where), cause.effect.identity


class CauseCounter:
    """Adds up the causes, batch by batch."""

    def __init__(self, explanation: Explanation, rerater: Rerater) -> None:
        self._explanation = explanation
        self._rerater = rerater
        self.totals: dict[Hashable, CauseTotals] = {
            finding: CauseTotals(frozenset(finding.where), finding)
            for finding in explanation.findings
        }
        for fitted in explanation.fitted:
            for cause in fitted.causes:
                totals = self.totals.setdefault(_key(cause), CauseTotals(frozenset(cause.where)))
                totals.effect_totals.effects.append(cause.effect)

    def add(self, comparison: Comparison, portfolio: Portfolio) -> Outcome:
        """Count one batch, which is given both exactly and as a portfolio of floats."""
        count = portfolio.policy_count
        shifts = {key: np.zeros(count) for key in self.totals}
        members = {key: np.zeros(count, bool) for key in self.totals}
        rerated = self._apply_findings(portfolio, shifts, members)
        has_formula = np.asarray(np.any([np.zeros(count, bool), *members.values()], axis=0))
        total_shift = np.sum([np.zeros(count), *shifts.values()], axis=0)
        is_reproduced = np.ones(count, bool)
        unreconciled = np.zeros(count, bool)
        for account, causes, noise in self._explanation.fitted:
            # `noise` widens what counts as reconciled, to allow for the billing system's rounding.
            ledger = Ledger(rerated, account, causes, noise)
            is_reproduced &= ledger.is_reproduced
            unreconciled |= ledger.unreconciled
            total_shift += ledger.shift
            for index, cause in enumerate(ledger.causes):
                shift, is_member = self._apply_fitted(ledger, index)
                shifts[_key(cause)] += shift
                members[_key(cause)] |= is_member
                has_formula |= is_member & cause.effect.has_formula
        outcome = Outcome(
            [*shifts.values()],
            [*members.values()],
            has_formula,
            total_shift,
            is_reproduced,
            unreconciled,
        )
        for position, totals in enumerate(self.totals.values()):
            totals.add(comparison, outcome, position)
            totals.note_first_days(portfolio, outcome.members[position])
        return outcome

    def _apply_findings(
        self, portfolio: Portfolio, shifts: dict[Hashable, Array], members: dict[Hashable, Array]
    ) -> Portfolio:
        """Fill in the findings' shifts and members, and return the portfolio as they rate it."""
        findings = self._explanation.findings
        if not findings:
            return portfolio
        judge = Judge(portfolio, [fitted.account for fitted in self._explanation.fitted])
        so_far = [findings[:count] for count in range(len(findings) + 1)]
        stages = Rerated(self._rerater, portfolio).under_each(so_far)
        for finding, (before, after) in zip(findings, pairwise(stages), strict=True):
            added = after - before
            amounts = judge.amounts(added)
            members[finding] = np.asarray((abs(amounts) > LEAST_CHANGE).any(axis=1))
            shifts[finding] = amounts.sum(axis=1) * members[finding]
            is_changed = (abs(added) > LEAST_CHANGE).any(axis=0) & judge.pays_for.any(axis=1)
            for column in np.flatnonzero(is_changed):
                self.totals[finding].coverages[portfolio.catalog.coverages[column]] = None
        return portfolio.with_premiums(stages[-1])

    def _apply_fitted(self, ledger: Ledger, index: int) -> tuple[Array, Array]:
        """Add the money of one of a ledger's causes. Return its shifts, and whom it falls on."""
        cause = ledger.causes[index]
        rows = rows_where(ledger.portfolio, cause.where)
        shift = ledger.shifts[index]
        is_member = shift != 0
        if not cause.effect.has_formula:
            # An irregular group has no factor or amount. It is given all that is left of each
            # policy's difference, unless an earlier irregular group has claimed the policy.
            is_member = ledger.portfolio.any_row(rows)
            is_claimed = ledger.with_causes(ledger.causes[:index]).set_aside
            shift = np.where(is_member & ~is_claimed, ledger.residual, 0)
        cause.effect.add_to(self.totals[_key(cause)].effect_totals, ledger.premiums, rows, shift)
        return shift, np.asarray(is_member)
