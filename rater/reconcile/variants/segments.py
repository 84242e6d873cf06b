"""Looks for the segment of a book to which a billing system's mistake is confined.

A mistake such as "left out the factor credit" may reproduce the premiums of agent C's policies, and
spoil those of all the others. `segments_of` then proposes the condition "agent C".

It uses the same search as a fitted factor does. `likely_groups` finds where the reproduced policies
gather, and `refine` moves those conditions while that raises the score in a `Ledger`. That covers
one *account*, or charged column, so the one in which the mistake does most good is taken.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile import results
from rater.reconcile.conditions import Where
from rater.reconcile.kinds.effect import Effect
from rater.reconcile.kinds.group import Group, RatedPremiums
from rater.reconcile.ledger import Cause, Ledger, Noise
from rater.reconcile.refine import refine
from rater.reconcile.subgroups import likely_groups
from rater.reconcile.variants.standing import Judge, Standing


@dataclass(frozen=True, eq=False)
class _KnownShifts(Effect):
    """What a mistake adds to each row's own coverages, and to those of its policy."""

    kind = "mistake"

    of_rows: Array
    of_policy: Array  # on the policy's first row

    @classmethod
    def propose(cls, group: Group) -> Iterable[Effect]:
        return ()

    def row_shifts(self, premiums: RatedPremiums) -> Array:
        return np.asarray(self.of_rows + self.of_policy)

    def shift(self, premiums: RatedPremiums, rows: Array) -> Array:
        portfolio = premiums.portfolio
        own = portfolio.by_policy(self.of_policy) * portfolio.any_row(rows)
        return np.asarray(portfolio.by_policy(self.of_rows * rows) + own)

    @classmethod
    def describe(cls, cause: results.Cause) -> str:
        return cls.kind


def segments_of(judge: Judge, before: Standing, after: Standing) -> Iterator[Where]:
    """Yield conditions under which a mistake may have been made.

    `before` is the sample without the mistake, and `after` has it in every policy.
    """
    views = [judge]
    if judge.portfolio.has_fleets_by_row:
        views.append(Judge(judge.portfolio.row_by_row(), judge.accounts))
    for view in views:
        without = Standing(view, (), before.premiums)
        with_it = Standing(view, (), after.premiums)
        if where := _best_segment(view, without, with_it):
            yield where


def _best_segment(judge: Judge, before: Standing, after: Standing) -> Where:
    improved = after.improves_on(before)
    account = int(improved.sum(axis=0).argmax())
    is_improved = improved[:, account]
    is_spoilt = before.improves_on(after)[:, account] & ~is_improved

    portfolio = judge.portfolio.with_premiums(before.premiums)
    added = (after.premiums - before.premiums) * judge.pays_for[:, account]
    is_of_policy = portfolio.catalog.is_of_policy
    effect = _KnownShifts(added[:, ~is_of_policy].sum(axis=1), added[:, is_of_policy].sum(axis=1))
    ledger = Ledger(portfolio, judge.accounts[account], [], Noise())
    groups = likely_groups(portfolio, is_improved, is_improved | is_spoilt)
    if not groups:
        return ()
    start = max(groups, key=lambda where: ledger.score(Cause(where, effect)).score)
    where = refine(ledger, Cause(start, effect), refits=False).cause.where
    # Like policies of one size all differ by the same amount under a flat fee, and some mistake
    # will give that amount by chance. So a count of rows is kept only as the sole condition.
    return tuple(condition for condition in where if not condition.feature.is_row_count) or where
