"""The kind of cause for a group in which mismatches gather, but follow no formula.

`search` turns to this only when no other kind explains anything more. The group's policies are then
set aside, so that they do not disturb the search for further causes, and the cause is credited with
all that remains of their differences.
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
    """An effect that marks its rows as wrong without saying by how much."""

    kind = "irregular"
    has_formula = False

    @classmethod
    def propose(cls, group: Group) -> Iterable[Effect]:
        return ()  # there is nothing to fit

    def row_shifts(self, premiums: RatedPremiums) -> Array:
        return np.zeros(len(premiums.is_priced))

    @classmethod
    def describe(cls, cause: results.Cause) -> str:
        return f"no one factor or amount{on_coverages(cause)}"
