"""Adds batches up. Every figure of an impact is a sum, a count or an extreme, so books stream."""

from collections import Counter
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.sums.batch import Batch
from rater.books.sums.capping import Cap, renew, renewals_to_full_rate
from rater.books.sums.cells import blanks, read_numbers
from rater.books.sums.expiring import expiring_premiums, lump_sums
from rater.columns.arrow import Array
from rater.columns.results import CatchAllCounts
from rater.impact.dislocation import Bands, Dislocation, Extreme
from rater.reading.numbers import Style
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
        self.rows += len(batch.numbers)
        self.policies += len(batch.first)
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
        rows = batch.numbers[batch.first[policies]].tolist()
        self.left_out += zip(
            rows, batch.names(policies), first["rated_by"], first["reason"], strict=True
        )
        self.left_out = sorted(self.left_out)[:_LEFT_OUT_LISTED]

    def add_cap(self, batch: Batch, cap: Cap, expiring_cells: pl.Series | None) -> Capped:
        expiring = batch.old
        if expiring_cells is not None:
            expiring, known = expiring_premiums(batch, expiring_cells)
            self.capping.add({"without": batch.quantity(batch.count[~known].sum())})
        capped = renew(cap, expiring, batch.new, batch.scale)
        renewals, in_all = renewals_to_full_rate(cap, capped, batch.new, batch.scale)
        withheld = batch.new - capped
        self.capped.add(batch, expiring, capped)
        self.capping.add(
            {
                "policies": batch.quantity(batch.count[withheld != 0].sum()),
                "increases": batch.money(withheld[withheld > 0].sum()),
                "decreases": batch.money(-withheld[withheld < 0].sum()),
                "in_all": batch.money(in_all),
            }
        )
        self.renewals.add(
            {int(n): batch.quantity(batch.count[renewals == n].sum()) for n in np.unique(renewals)}
        )
        return Capped(expiring, capped, renewals)

    def add_charged(self, batch: Batch, cells: pl.Series, style: Style) -> tuple[Array, Array]:
        """Gives what each counted policy was charged, and whether that is known.

        It may stand on one of the policy's rows or be spread over them.
        """
        numbers, places, readable = read_numbers(cells, style, batch.places)
        factor = 10 ** (batch.places - places)
        blank = blanks(cells, readable)
        known = (batch.any_row(readable) & ~batch.any_row(~readable & ~blank))[batch.counted]
        known &= ~lump_sums(batch, blank)
        charged = batch.by_policy(batch.weighted(batch.roomy(numbers, factor) * factor))[
            batch.counted
        ]
        self.charged.add(
            {
                "policies": batch.quantity(batch.count[known].sum()),
                "without": batch.quantity(batch.count[~known].sum()),
                "differing": batch.quantity(batch.count[known & (charged != batch.old)].sum()),
                "charged": batch.money(charged[known].sum()),
                "old": batch.money(batch.old[known].sum()),
                "new": batch.money(batch.new[known].sum()),
            }
        )
        return charged, known
