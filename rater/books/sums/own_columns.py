"""Says which columns of a rated batch hold amounts of the whole policy.

A policy's *own amounts*, such as a fee, belong to none of its rows. Rating puts them on the first,
and a `Batch` moves them to the row of the greatest weight. Under one edition they are simply the
coverages in its `policy` block. Where each policy has its own edition, as in a program, one name
may be the policy's coverage in one edition and a risk's in another:

    rating_edition  fee    is_own
    tx-2025         10     yes       policy { coverage fee = 10 }
    ok-2025         4      no        risk car { coverage fee = 4 }
"""

from collections.abc import Collection, Sequence

import polars as pl

from rater.columns.results import EDITION
from rater.manual.plan import Plan


class OwnColumns(dict[str, list[str]]):
    """Each coverage of the policy in any of some editions, with those in which it is a risk's."""

    def __init__(self, plans: Sequence[Plan]) -> None:
        super().__init__({name: [] for plan in plans for name in plan.policy.coverages})
        for plan in plans:
            for name in plan.coverages:
                if name in self and name not in plan.policy.coverages:
                    self[name].append(plan.edition)


def is_own(name: str, own: Collection[str]) -> pl.Expr:
    """Return a test of whether a rated row's amount in one of the `own` columns is the policy's."""
    if isinstance(own, OwnColumns) and own[name]:
        return ~pl.col(EDITION).is_in(own[name])
    return pl.lit(value=True)
