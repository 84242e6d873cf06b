"""Keeps the running totals of an impact, apart from its segments and its attribution.

An *impact* measures what a new edition of a manual does to the premiums of a book. Its *segments*
split that change by groups of rows, such as territories. Its *attribution* splits it among the
changes to the manual.

Every figure of an impact comes from sums, counts and extremes, so a book can be added a batch at a
time and its rows forgotten. `run` adds each batch to one `Tally`, and `summarize` reads the result.

Amounts and counts are weighted, and cover only the policies that both editions rate. Any other
policy is *left out*. Those not left out are *counted*, unless weight times exposure is zero. An
*extreme* is a policy with one of the highest or lowest changes. A policy's *charged* premium is
what it was billed, and its *expiring* premium is what it pays now, from which a cap runs.

A `Batch` holds whole numbers. Its `old` and `new` have each counted policy's total, usually in
cents, *weighted*: multiplied by each row's weight and exposure. `batch.money` turns such an amount
into a Decimal. `policy_copies` is how many policies each one stands for, whatever its exposure, and
`batch.quantity` turns that into a Decimal. A `Sums` adds each dict that it is given, key by key.
"""

from collections import Counter
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.rate.catch_alls import add_counts
from rater.books.sums.batch import Batch
from rater.books.sums.capping import Cap, renew, renewals_to_full_rate
from rater.books.sums.weighted_premiums import KnownPremiums
from rater.columns.arrow import Array
from rater.columns.results import CatchAllCounts
from rater.impact.axes import NEW, OLD
from rater.impact.characteristics import Characteristics
from rater.impact.dislocation import Bands, Dislocation, Extreme
from rater.reports.figures import Sums

_LEFT_OUT_LISTED = 50
_MOST_REASONS = 10_000  # a reason may quote a cell, so there can be as many as there are policies


class Capped(NamedTuple):
    """What a cap does to one batch. Each array has an entry for each counted policy."""

    expiring: Array  # the weighted premium from which the cap runs
    premium: Array  # the weighted premium at the first renewal
    renewals: Array  # how many it takes to reach the full rate, or `NEVER`


class Exclusion(NamedTuple):
    """Why a policy is left out."""

    rated_by: str  # old, new, neither or both
    status: str
    reason: str


class LeftOutPolicy(NamedTuple):
    """A policy that is left out. These sort into the order of the book."""

    first_row: int
    policy: str
    rated_by: str
    reason: str


class Tally:
    """The totals of all the batches so far.

    Attributes:
        rows: The rows read, whether left out or not. This is a plain count, with no weights.
        policies: The policies read, likewise.
        old: The old edition's premium, by coverage and in "total".
        new: The new edition's.
        measures: The sums of `Batch.row_measures`, such as "exposure" and "losses".
        uncapped: The spread of the policies' changes.
        capped: The same under the cap.
        capping: The counts of "policies" capped and of those "without" an expiring premium; the
            "increases" and "decreases" withheld at the first renewal; and the premium given up
            "in_all" the renewals.
        renewals: The count of policies, by the renewal at which they reach the full rate.
        charged: The counts of "policies" with a charged premium, of those "without", and of those
            "differing" from the old edition; and the "charged", "old" and "new" premiums of the
            policies that have one.
        characteristics: The values that each extreme's rows have. `run` fills this.
        exclusions: How many policies were left out for each reason.
        left_out: The first of those policies.
        catch_alls: The rows that took a table's `all other`, under the old edition and the new.
    """

    def __init__(self, bands: Bands) -> None:
        self.rows = 0
        self.policies = 0
        self.old = Sums()
        self.new = Sums()
        self.measures = Sums()
        self.uncapped = Dislocation(bands)
        self.capped = Dislocation(bands)
        self.capping = Sums()
        self.renewals = Sums()
        self.charged = Sums()
        self.characteristics: dict[Extreme, Characteristics] = {}
        self.exclusions: Counter[Exclusion] = Counter()
        self.left_out: list[LeftOutPolicy] = []
        self.catch_alls = (CatchAllCounts(), CatchAllCounts())

    def add(self, batch: Batch) -> dict[Extreme, int]:
        """Add a batch's uncapped figures.

        Returns:
            Its policies that are extremes so far, each with its position in `batch.counted`.
        """
        self.rows += len(batch.row_numbers)
        self.policies += batch.policy_count
        self.old.add(batch.edition_sums[OLD])
        self.new.add(batch.edition_sums[NEW])
        for name, (units, places) in batch.row_measures.items():
            self.measures.add({name: Decimal(int(units.sum())).scaleb(-places)})
        for counts, results in zip(self.catch_alls, batch.editions, strict=True):
            add_counts(counts, results.catch_alls)
        return self.uncapped.add(batch, batch.old, batch.new)

    def add_left_out(self, batch: Batch, left_out: pl.DataFrame) -> None:
        """Count the policies of `left_out_policies(batch)`, and keep the book's first few."""
        counts = left_out.group_by("rated_by", "status", "reason").len()
        for rated_by, status, reason, count in counts.iter_rows():
            exclusion = Exclusion(rated_by, status, reason)
            if exclusion not in self.exclusions and len(self.exclusions) >= _MOST_REASONS:
                exclusion = Exclusion(rated_by, status, "other reasons")
            self.exclusions[exclusion] += count

        first = left_out.head(_LEFT_OUT_LISTED)
        policies = first["policy"].to_numpy()
        first_rows = batch.row_numbers[batch.heads[policies]].tolist()  # numbered in the whole book
        names = batch.policy_names(policies)
        self.left_out += map(LeftOutPolicy, first_rows, names, first["rated_by"], first["reason"])
        self.left_out = sorted(self.left_out)[:_LEFT_OUT_LISTED]

    def add_cap(self, batch: Batch, cap: Cap, book_expiring: KnownPremiums | None) -> Capped:
        """Cap a batch's policies, add up the effect, and return it for each policy.

        The cap runs from the book's expiring premiums if given, and else from the old edition's.
        Where the book's amount is not `known`, `book_expiring` already holds the old edition's.
        """
        expiring = batch.old
        if book_expiring is not None:
            expiring = book_expiring.amounts
            self.capping.add({"without": _count(batch, ~book_expiring.known)})
        # `renew` gives the premium after one renewal. It needs each policy's weight times exposure,
        # since it rounds the step of one policy before it weights that.
        capped = renew(cap, expiring, batch.new, batch.policy_weights)
        renewals, given_up = renewals_to_full_rate(cap, capped, batch.new, batch.policy_weights)
        withheld = batch.new - capped
        self.capped.add(batch, expiring, capped)
        self.capping.add(
            {
                "policies": _count(batch, withheld != 0),
                "increases": batch.money(withheld[withheld > 0].sum()),
                "decreases": batch.money(-withheld[withheld < 0].sum()),
                "in_all": batch.money(given_up),
            }
        )
        for renewal in np.unique(renewals):
            self.renewals.add({int(renewal): _count(batch, renewals == renewal)})
        return Capped(expiring, capped, renewals)

    def add_charged(self, batch: Batch, charged: KnownPremiums) -> None:
        """Set what was billed beside both editions, for the policies that have such an amount."""
        known = charged.known
        self.charged.add(
            {
                "policies": _count(batch, known),
                "without": _count(batch, ~known),
                "differing": _count(batch, known & (charged.amounts != batch.old)),
                "charged": batch.money(charged.amounts[known].sum()),
                "old": batch.money(batch.old[known].sum()),
                "new": batch.money(batch.new[known].sum()),
            }
        )


def _count(batch: Batch, is_chosen: Array) -> Decimal:
    """Return the weighted count of some of the batch's counted policies."""
    return batch.quantity(batch.policy_copies[is_chosen].sum())
