"""The kinds of cause in which a flat fee or credit was charged: once a policy, or on each row.

A reconciliation compares what each policy was charged with what the manual rates it at. A *cause*
is a pattern among the differences, and its *kind* is the form that the error takes. A cause
*shifts* a policy by the amount that it adds to the rated premium.

With a fee of 25 on the cars of territory 24, a policy with two such cars is shifted by 25 under
`AmountPerPolicy`, and by 50 under `AmountPerRow`. The report says "+25.00 per policy" or
"+25.00 per row". `Effect` documents each method.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile import results
from rater.reconcile.kinds.effect import (
    TIE_BREAK,
    Effect,
    EffectFigures,
    EffectTotals,
    on_coverages,
)
from rater.reconcile.kinds.group import Group, RatedPremiums


@dataclass(frozen=True)
class _FlatAmount(Effect):
    """An amount that does not depend on the premium. It is negative for a credit."""

    amount: float

    def rounded(self, places: int) -> Effect:
        return replace(self, amount=round(self.amount, places - 2))

    def as_per_row(self) -> Effect:
        return AmountPerRow(self.amount)

    def row_shifts(self, premiums: RatedPremiums) -> Array:
        return np.where(premiums.is_priced, self.amount, 0.0)

    def figures(
        self, totals: EffectTotals, policy_ratio: Decimal | None, coverage_count: int
    ) -> EffectFigures:
        return super().figures(totals, policy_ratio, coverage_count)._replace(amount=self.amount)

    @classmethod
    def describe(cls, cause: results.Cause) -> str:
        return f"{cause.amount:+,f} {cls.kind.removeprefix('amount ')}{on_coverages(cause)}"


@dataclass(frozen=True)
class AmountPerPolicy(_FlatAmount):
    """An amount that is charged once to each policy that has any of the selected rows."""

    kind = "amount per policy"
    is_per_policy = True

    @classmethod
    def propose(cls, group: Group) -> Iterator[Effect]:
        if amount := group.slope(np.ones(len(group.policies))):
            yield cls(amount)

    def shift(self, premiums: RatedPremiums, rows: Array) -> Array:
        return np.where(premiums.portfolio.any_row(rows), self.amount, 0.0)


@dataclass(frozen=True)
class AmountPerRow(_FlatAmount):
    """An amount that is charged on each selected row that has premium."""

    kind = "amount per row"

    @classmethod
    def propose(cls, group: Group) -> Iterator[Effect]:
        row_counts = group.premiums.portfolio.by_policy(group.rows & group.premiums.is_priced)
        if amount := group.slope(row_counts[group.policies]):
            yield cls(amount)

    @property
    def complexity(self) -> float:
        # Where each policy has one such row the two kinds agree, and a policy fee is the plainer.
        return self.parameters + TIE_BREAK
