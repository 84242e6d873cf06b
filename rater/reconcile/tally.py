"""Makes one pass over the book: adds up the agreement and the causes, and draws a sample to search.

A reconciliation compares what each policy was charged with what the manual rates it at. The
*agreement* is how well the two match over the book.

`measure` calls `tally_book` first with no causes, and again whenever a search of the sample has
found some. Each batch of whole policies becomes a `Comparison`, and a `Tally` keeps only sums,
counts, a few examples, and one short line for each policy. Amounts are whole numbers of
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
from collections.abc import Collection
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
from rater.reconcile.cause_totals import CauseCounter, Example
from rater.reconcile.charged import TOTAL
from rater.reconcile.comparison import NO_AMOUNT, Amounts, Comparison, Job
from rater.reconcile.explain import Explanation
from rater.reconcile.policy_list import PolicyList
from rater.reconcile.sample import EXPLAINED, MATCHING, UNEXPLAINED, Sample
from rater.reconcile.variants.rerate import Rerater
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
        explanation: The causes found so far.
        rerater: Rates the book with the mistakes among those causes.
        reader: Reads the charged columns, and learns which of them are repeated on a policy's rows.
    """

    def __init__(
        self, job: Job, explanation: Explanation, rerater: Rerater, reader: PremiumReader
    ) -> None:
        self.job = job
        self.reader = reader
        self.rows = 0
        self.policies = 0
        self.overall = AgreementTotals()
        self.coverages = {name: AgreementTotals() for name in job.columns if name != TOTAL}
        self.causes = CauseCounter(explanation, rerater)
        self.policy_list = PolicyList(job.places)
        # The mismatches that the causes account for, and those that rounding alone could give.
        self.explained = 0
        self.rounding = 0
        self.unreconciled = 0  # the policies that a further search could explain
        # The policies that are left out: in all, and by their status and reason.
        self.unrated = 0
        self.no_amount = 0
        self.reasons: dict[tuple[str, str], ReasonTotals] = {}
        self.catch_alls = CatchAllCounts()
        self.sample = Sample(job.catalog)
        self._worst: list[_RankedMismatch] = []
        self._is_rounded = any(fitted.noise.of_charged for fitted in explanation.fitted)

    @property
    def worst(self) -> list[results.Mismatch]:
        """The largest differences, largest first."""
        return [ranked.mismatch for ranked in self._worst]

    def money(self, units: int) -> Decimal:
        """Return a whole number of the last decimal place as an amount: 19400 cents is 194.00."""
        return Decimal(f"{units}e-{self.job.places}")

    def estimate(self, amount: float) -> Decimal:
        """Return a float as an amount: 6.1199999 is 6.12."""
        return self.money(round(amount * 10**self.job.places))

    def add(self, comparison: Comparison) -> None:
        """Add one batch.

        A mismatch is `explained` if some cause with a formula falls on it, and the causes together
        reproduce it in every account. If it is near enough with no cause, it counts as `rounding`,
        provided that the search found the charged premiums to be rounded.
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
        outcome = self.causes.add(comparison, portfolio)
        matches = comparison.overall.matches
        accounted_for = ~matches & outcome.is_reproduced
        explained = accounted_for & outcome.has_formula
        is_rounding = accounted_for & ~outcome.has_formula & self._is_rounded
        unreconciled = outcome.unreconciled
        self.explained += int(explained.sum())
        self.rounding += int(is_rounding.sum())
        self.unreconciled += int(unreconciled.sum())
        # These numbers are the positions of the statuses in `policy_list.STATUSES`.
        statuses = np.select([matches, explained, is_rounding], [0, 1, 2], 3)
        self.policy_list.add(comparison, outcome, statuses)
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
        self.policy_list.add_left_out(left_out)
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
        names = comparison.policy_names(mismatches[order])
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
    job: Job, explanation: Explanation, rerater: Rerater, repeated: Collection[str] | None = None
) -> Tally:
    """Add up the whole book.

    `repeated` names the accounts whose column repeats a policy's whole amount on each of its rows,
    as an earlier tally's reader found. With None, this pass finds that out.
    """

    def consume(stream: Stream, reader: PremiumReader) -> Tally:
        # `over_premiums` starts again if it guessed wrongly which columns repeat. So each call
        # makes a new tally, and nothing may be added up outside it.
        tally = Tally(job, explanation, rerater, reader)

        def add_batch(frame: pl.DataFrame, row_numbers: Array) -> tuple[pl.DataFrame, Array]:
            tally.add(Comparison(job, frame, row_numbers, reader))
            return pl.DataFrame(), row_numbers  # there are no rows to write

        deque(stream(add_batch), maxlen=0)  # runs the stream to its end
        return tally

    job.book.on_rows(-1)  # starts the progress bar again
    return over_premiums(job.book, consume, repeated)
