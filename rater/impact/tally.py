"""Adds batches up. Every figure of an impact is a sum, a count or an extreme, so books stream."""

from collections import Counter

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.columns.results import CatchAllCounts
from rater.impact.batch import Batch, distinct_texts, read_numbers
from rater.impact.capping import Cap, renew, renewals_to_full_rate
from rater.impact.dislocation import Dislocation
from rater.reading.numbers import Style
from rater.reading.words import is_blank
from rater.reports.figures import Sums

_LEFT_OUT_LISTED = 50
_MOST_REASONS = 10_000


class Tally:
    def __init__(self, by: list[str], stops: int) -> None:
        self.rows = self.policies = 0
        self.old, self.new = Sums(), Sums()
        self.uncapped, self.capped = Dislocation(), Dislocation()
        self.capping, self.renewals, self.charged = Sums(), Sums(), Sums()
        self.segments: dict[str, dict[str, Sums]] = {column: {} for column in by}
        self.stops: list[Sums | None] = [Sums() for _ in range(stops)]  # None if one cannot rate
        self.reasons: Counter[tuple[str, str, str]] = Counter()
        self.catch_alls = CatchAllCounts(), CatchAllCounts()  # the old edition's, and the new's
        self.left_out: list[tuple[int, str, str, str]] = []

    def add(self, batch: Batch) -> None:
        self.rows += len(batch.numbers)
        self.policies += len(batch.first)
        self.old.add(batch.sums(batch.results[0]))
        self.new.add(batch.sums(batch.results[1]))
        self.uncapped.add(batch, batch.new)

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

    def add_stop(self, number: int, batch: Batch, results: pl.DataFrame) -> None:
        if (sums := self.stops[number]) is not None:
            if (results["total"].is_null().to_numpy() & batch.rows_compared).any():
                self.stops[number] = None
            else:
                sums.add(batch.sums(results))

    def add_segments(self, column: str, batch: Batch, values: pl.Series) -> None:
        distinct, at = distinct_texts(values)
        rows = batch.weighted(np.ones(len(at), np.int64))
        totals = [np.zeros(len(distinct), each.dtype) for each in (rows, *batch.row_totals)]
        for sums, numbers in zip(totals, (rows, *batch.row_totals), strict=True):
            np.add.at(sums, at, numbers)
        for value, count, old, new in zip(distinct, *totals, strict=True):
            if count:
                amounts = {
                    "rows": batch.quantity(count),
                    "old": batch.money(old),
                    "new": batch.money(new),
                }
                self.segments[column].setdefault(value, Sums()).add(amounts)

    def add_cap(self, batch: Batch, cap: Cap) -> tuple[Array, Array]:
        """Gives each counted policy's capped premium, and its renewals to full rate."""
        capped = renew(cap, batch.old, batch.new, batch.count)
        renewals, in_all = renewals_to_full_rate(cap, capped, batch.new, batch.count)
        withheld = batch.new - capped
        self.capped.add(batch, capped)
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
        return capped, renewals

    def add_charged(self, batch: Batch, cells: pl.Series, style: Style) -> tuple[Array, Array]:
        """Gives what each counted policy was charged, and whether that is known.

        It may stand on one of the policy's rows or be spread over them.
        """
        numbers, places, readable = read_numbers(cells, style, batch.places)
        factor = 10 ** (batch.places - places)
        blank = ~readable
        if not cells.dtype.is_numeric():
            texts, at = distinct_texts(cells)
            blank = np.array([is_blank(text) for text in texts], bool)[at]
        known = (batch.any_row(readable) & ~batch.any_row(~readable & ~blank))[batch.counted]
        if batch.weights is not None:
            # An amount that stands for rows of different weights cannot itself be weighted.
            uneven = batch.any_row(batch.weights != batch.weights[batch.first_rows])
            known &= ~(uneven & batch.any_row(blank))[batch.counted]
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
