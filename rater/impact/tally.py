"""Adds batches up. Every figure of an impact is a sum, a count or an extreme, so books stream."""

from collections import Counter
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.sums.batch import Batch
from rater.books.sums.capping import Cap, renew, renewals_to_full_rate
from rater.books.sums.weighted_premiums import KnownPremiums
from rater.columns.arrow import Array
from rater.columns.results import CatchAllCounts
from rater.impact.dislocation import Bands, Dislocation, Extreme
from rater.reports.figures import Sums

_LEFT_OUT_LISTED = 50
_MOST_REASONS = 10_000


class Capped(NamedTuple):
    """For each counted policy."""

    expiring: Array
    premium: Array
    renewals: Array  # to full rate


class Tally:
    def __init__(self, bands: Bands) -> None:
        self.rows = self.policies = 0
        self.old = Sums()
        self.new = Sums()
        self.measures = Sums()
        self.uncapped = Dislocation(bands)
        self.capped = Dislocation(bands)
        self.capping = Sums()
        self.renewals = Sums()
        self.charged = Sums()
        # Of the policies with the largest changes: their inputs, and their premium at each stop.
        self.characteristics: dict[Extreme, dict[str, list[str]]] = {}
        self.premiums: dict[Extreme, dict[int, Decimal]] = {}
        self.reasons: Counter[tuple[str, str, str]] = Counter()
        self.catch_alls = CatchAllCounts(), CatchAllCounts()  # the old edition's, and the new's
        self.left_out: list[tuple[int, str, str, str]] = []

    def add(self, batch: Batch) -> dict[Extreme, int]:
        """Gives the batch's policies that have the largest changes so far."""
        self.rows += len(batch.row_numbers)
        self.policies += batch.policy_count
        self.old.add(batch.edition_sums[0])
        self.new.add(batch.edition_sums[1])
        return self.uncapped.add(batch, batch.old, batch.new)

    def add_measures(self, batch: Batch) -> None:
        for name, (numbers, places) in batch.row_measures.items():
            self.measures.add({name: Decimal(int(numbers.sum())).scaleb(-places)})

    def add_left_out(self, batch: Batch, left_out: pl.DataFrame) -> None:
        for rated_by, status, reason, count in (
            left_out.group_by("rated_by", "status", "reason").len().iter_rows()
        ):
            room = (rated_by, status, reason) in self.reasons or len(self.reasons) < _MOST_REASONS
            self.reasons[rated_by, status, reason if room else "other reasons"] += count
        first = left_out.head(_LEFT_OUT_LISTED)
        policies = first["policy"].to_numpy()
        rows = batch.row_numbers[batch.heads[policies]].tolist()
        self.left_out += zip(
            rows, batch.policy_names(policies), first["rated_by"], first["reason"], strict=True
        )
        self.left_out = sorted(self.left_out)[:_LEFT_OUT_LISTED]

    def add_cap(self, batch: Batch, cap: Cap, from_book: KnownPremiums | None) -> Capped:
        expiring = batch.old
        if from_book is not None:
            expiring, known = from_book
            self.capping.add({"without": batch.quantity(batch.policy_copies[~known].sum())})
        capped = renew(cap, expiring, batch.new, batch.policy_weights)
        renewals, in_all = renewals_to_full_rate(cap, capped, batch.new, batch.policy_weights)
        withheld = batch.new - capped
        self.capped.add(batch, expiring, capped)
        self.capping.add(
            {
                "policies": batch.quantity(batch.policy_copies[withheld != 0].sum()),
                "increases": batch.money(withheld[withheld > 0].sum()),
                "decreases": batch.money(-withheld[withheld < 0].sum()),
                "in_all": batch.money(in_all),
            }
        )
        self.renewals.add(
            {
                int(n): batch.quantity(batch.policy_copies[renewals == n].sum())
                for n in np.unique(renewals)
            }
        )
        return Capped(expiring, capped, renewals)

    def add_charged(self, batch: Batch, from_book: KnownPremiums) -> None:
        charged, known = from_book
        self.charged.add(
            {
                "policies": batch.quantity(batch.policy_copies[known].sum()),
                "without": batch.quantity(batch.policy_copies[~known].sum()),
                "differing": batch.quantity(
                    batch.policy_copies[known & (charged != batch.old)].sum()
                ),
                "charged": batch.money(charged[known].sum()),
                "old": batch.money(batch.old[known].sum()),
                "new": batch.money(batch.new[known].sum()),
            }
        )
