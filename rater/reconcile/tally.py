"""Makes one pass over the book: adds up the agreement and the causes, and draws a sample to search.

A reconciliation compares what each policy was charged with what the manual rates it at. The
*agreement* is how well the two match over the book.

`measure` calls `tally_book` first with no causes, and again whenever a search of the sample has
found some. Each batch of whole policies becomes a `Comparison`, and a `Tally` keeps only sums,
counts and a few examples of it, so memory does not grow with the book. Amounts are whole numbers of
the last decimal place, such as cents, until `Tally.money` makes Decimals of them.

A *cause* is a pattern among the differences, such as "territory 24: premium x 1.03". An *account*
is one column of charged premiums, named for its coverage or else `TOTAL`. A *catch-all* is a
table's `all other` row, whose use is counted for the report.

A `Comparison` has amounts only for the policies that are compared. `comparison.policies` has their
numbers in the batch, and every other array by policy has one entry for each of
those. So `policy` in this file is a position in those arrays, except in `_add_left_out`, where it
is a name. A policy is left out if it is `unrated`, or has `no_amount` charged that can be used.

A policy *matches* if it is within the tolerance in every account, and is *exact* if it does not
differ at all. It is *unreconciled* if it is still too far off once the causes are allowed for.
"""

from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.rate.catch_alls import add_counts
from rater.books.rate.stream import Stream
from rater.books.sums.premium_reader import PremiumReader, over_premiums
from rater.columns.arrow import Array
from rater.columns.results import CatchAllCounts
from rater.reconcile import results
from rater.reconcile.cause_totals import CauseCounter, Example, Explanation
from rater.reconcile.charged import TOTAL
from rater.reconcile.comparison import NO_AMOUNT, Amounts, Comparison, Job
from rater.reconcile.sample import EXPLAINED, MATCHING, UNEXPLAINED, Sample
from rater.reports.figures import ratio

_MOST_MISMATCHES = 20  # that are listed
_MOST_REASONS = 1_000  # for leaving policies out; any more are counted as "other reasons"


@dataclass
class AgreementTotals:
    """The running totals behind a `results.Agreement`."""

    policies: int = 0
    matching: int = 0
    exact: int = 0
    charged: int = 0
    rated: int = 0

    def add(self, amounts: Amounts, is_counted: Array, is_exact: Array) -> None:
        """Add one batch. `is_counted` chooses the policies to count, but all amounts are summed."""
        self.policies += int(is_counted.sum())
        self.matching += int((is_counted & amounts.matches).sum())
        self.exact += int((is_counted & is_exact).sum())
        self.charged += int(amounts.charged.sum())
        self.rated += int(amounts.rated.sum())


@dataclass
class ReasonTotals:
    """How many policies are left out for one reason, and the first of them in the book."""

    policies: int
    example: Example


class _RankedMismatch(NamedTuple):
    """A mismatch, with what decides its place among the largest."""

    gap: int  # the largest difference in any of the policy's amounts
    first_row: int
    mismatch: results.Mismatch


class Tally:
    """All that one pass over the book adds up.

    Args:
        job: The book, the manual and the charged columns.
        explanations: The causes found so far in each charged column.
        reader: Reads the charged columns, and learns which of them are repeated on a policy's rows.
    """

    def __init__(
        self, job: Job, explanations: Sequence[Explanation], reader: PremiumReader
    ) -> None:
        self.job = job
        self.reader = reader
        self.rows = 0
        self.policies = 0
        self.overall = AgreementTotals()
        self.coverages = {name: AgreementTotals() for name in job.columns if name != TOTAL}
        self.causes = CauseCounter(explanations)
        # The mismatches that the causes account for, and those that rounding alone could give.
        self.explained = 0
        self.rounding = 0
        # The policies that are left out: in all, and by their status and reason.
        self.unrated = 0
        self.no_amount = 0
        self.reasons: dict[tuple[str, str], ReasonTotals] = {}
        self.catch_alls = CatchAllCounts()
        self.sample = Sample(job.catalog)
        self._worst: list[_RankedMismatch] = []
        self._is_rounded = any(explanation.noise.of_charged for explanation in explanations)

    @property
    def worst(self) -> list[results.Mismatch]:
        """The largest differences, largest first."""
        return [ranked.mismatch for ranked in self._worst]

    def money(self, units: int) -> Decimal:
        """Return a whole number of the last decimal place as an amount: 19400 cents is 194.00."""
        return Decimal(f"{units}e-{self.job.places}")

    def add(self, comparison: Comparison) -> None:
        """Add one batch.

        A mismatch is accounted for if, given the causes, what is left of it is small enough in
        every account. It is then `explained` if some cause falls on it. If none does, it counts as
        `rounding`, provided that the search found the charged premiums to be rounded.
        """
        self.rows += len(comparison.frame)
        self.policies += comparison.batch.policy_count
        add_counts(self.catch_alls, comparison.results.catch_alls)
        if len(comparison.policies) < comparison.batch.policy_count:
            self._add_left_out(comparison.left_out())
        if not len(comparison.policies):
            return
        self._add_agreement(comparison)

        portfolio = comparison.portfolio()
        unreconciled, has_cause = self.causes.add(comparison, portfolio)
        accounted_for = ~comparison.overall.matches & ~unreconciled
        explained = accounted_for & has_cause
        self.explained += int(explained.sum())
        if self._is_rounded:
            self.rounding += int((accounted_for & ~has_cause).sum())
        self._add_worst(comparison, explained)
        # The sample draws from each of these three classes of policy by itself. A mismatch that is
        # accounted for with no cause, as by rounding, goes with those that match.
        strata = np.select([unreconciled, explained], [UNEXPLAINED, EXPLAINED], MATCHING)
        self.sample.add(portfolio, comparison.first_rows, strata)

    def _add_agreement(self, comparison: Comparison) -> None:
        all_exact = np.ones(len(comparison.policies), bool)
        for name, amounts in comparison.by_account.items():
            is_exact = amounts.charged == amounts.rated
            all_exact &= is_exact
            if name != TOTAL:
                has_coverage = (amounts.charged != 0) | (amounts.rated != 0)
                self.coverages[name].add(amounts, has_coverage, is_exact)
        self.overall.add(comparison.overall, np.ones_like(all_exact), all_exact)

    def _add_left_out(self, left_out: pl.DataFrame) -> None:
        """Count the policies that are left out by reason, and keep the first as an example."""
        groups = left_out.sort("row").group_by("status", "reason", maintain_order=True)
        summary = groups.agg(pl.len(), pl.col("row", "policy").first())
        for status, reason, count, first_row, policy in summary.iter_rows():
            if status == NO_AMOUNT:
                self.no_amount += count
            else:
                self.unrated += count
            if (status, reason) not in self.reasons and len(self.reasons) >= _MOST_REASONS:
                reason = "other reasons"
            example = Example(first_row, policy)
            totals = self.reasons.setdefault((status, reason), ReasonTotals(0, example))
            totals.policies += count
            totals.example = min(totals.example, example)

    def _add_worst(self, comparison: Comparison, explained: Array) -> None:
        """Merge the batch's largest differences into those kept so far."""
        mismatches = np.flatnonzero(~comparison.overall.matches)
        all_amounts = [comparison.overall, *comparison.by_account.values()]
        differences = [abs(amounts.charged - amounts.rated)[mismatches] for amounts in all_amounts]
        gaps = np.max(differences, axis=0)
        # By gap, largest first, and then by position in the book.
        order = np.lexsort((comparison.first_rows[mismatches], -gaps.astype(float)))
        order = order[:_MOST_MISMATCHES]
        names = comparison.batch.policy_names(comparison.policies[mismatches[order]])
        for policy, gap, name in zip(mismatches[order], gaps[order], names, strict=True):
            mismatch = self._mismatch(comparison, policy, name, bool(explained[policy]))
            first_row = int(comparison.first_rows[policy])
            self._worst.append(_RankedMismatch(int(gap), first_row, mismatch))
        self._worst.sort(key=lambda ranked: (-ranked.gap, ranked.first_row))
        del self._worst[_MOST_MISMATCHES:]

    def _mismatch(
        self, comparison: Comparison, policy: int, name: str, is_explained: bool
    ) -> results.Mismatch:
        charged = int(comparison.overall.charged[policy])
        rated = int(comparison.overall.rated[policy])
        coverages = {
            coverage: self.money(int(amounts.charged[policy] - amounts.rated[policy]))
            for coverage, amounts in comparison.by_account.items()
            if coverage != TOTAL and not amounts.matches[policy]
        }
        return results.Mismatch(
            policy=name,
            charged=self.money(charged),
            rated=self.money(rated),
            difference=self.money(charged - rated),
            ratio=ratio(charged, rated, results.RATIO_PLACES),
            coverages=coverages,
            explained=is_explained,
        )


def tally_book(
    job: Job, explanations: Sequence[Explanation], repeated: Collection[str] | None = None
) -> Tally:
    """Add up the whole book.

    `repeated` names the accounts whose column repeats a policy's whole amount on each of its rows,
    as an earlier tally's reader found. With None, this pass finds that out.
    """

    def consume(stream: Stream, reader: PremiumReader) -> Tally:
        # `over_premiums` starts again if it guessed wrongly which columns repeat. So each call
        # makes a new tally, and nothing may be added up outside it.
        tally = Tally(job, explanations, reader)

        def add_batch(frame: pl.DataFrame, row_numbers: Array) -> tuple[pl.DataFrame, Array]:
            tally.add(Comparison(job, frame, row_numbers, reader))
            return pl.DataFrame(), row_numbers  # there are no rows to write

        deque(stream(add_batch), maxlen=0)  # runs the stream to its end
        return tally

    job.book.on_rows(-1)  # starts the progress bar again
    return over_premiums(job.book, consume, repeated)
