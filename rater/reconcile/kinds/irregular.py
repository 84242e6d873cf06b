"""The explanation of last resort for wrong charges: "these policies are off, by no one rule".

A reconciliation compares what each policy was charged with what the manual rates it at, and looks
for *causes* of the mismatches. A cause is some conditions, such as "agent 17", and an `Effect`,
such as "premium x 1.03". If most of agent 17's policies are off, but each by a different amount,
no effect with a formula fits. The cause is then "agent 17" with the effect `Irregular`.

The class does little itself, because other modules act on `has_formula` being False:

- `search` makes an `Irregular` directly, when no other kind of effect explains anything more.
- `Ledger` sets its policies aside, so that they do not disturb the search for further causes.
- `cause_totals` credits it with whatever the other causes leave of those policies' differences.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rater.columns.arrow import Array
from rater.reconcile import results
from rater.reconcile.kinds.effect import Effect, on_coverages
from rater.reconcile.kinds.group import Group, RatedPremiums


@dataclass(frozen=True)
class Irregular(Effect):
    """An effect that says which policies were charged wrongly, but not by how much."""

    kind = "irregular"
    has_formula = False

    @classmethod
    def propose(cls, group: Group) -> Iterable[Effect]:
        """Offer no candidates for the group of mismatching policies, since nothing is fitted."""
        return ()

    def row_shifts(self, premiums: RatedPremiums) -> Array:
        """Return 0 as the money that this adds to each row's premium, since it predicts none."""
        row_count = len(premiums.is_priced)
        return np.zeros(row_count)

    @classmethod
    def describe(cls, cause: results.Cause) -> str:
        """Return the report's words for what was charged, with the coverages if any are known."""
        return f"no one factor or amount{on_coverages(cause)}"
