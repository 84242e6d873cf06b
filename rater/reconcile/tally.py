"""One pass over the book: adds up the agreement and each cause, and draws a sample to search."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.rate.catch_alls import add_counts
from rater.books.rate.stream import Stream, over_policies
from rater.columns.arrow import Array
from rater.columns.results import CatchAllCounts
from rater.reconcile import results as r
from rater.reconcile.charged import TOTAL
from rater.reconcile.comparison import NO_AMOUNT, Comparison, Job, Pair
from rater.reconcile.conditions import Condition, rows_where
from rater.reconcile.features import Portfolio
from rater.reconcile.ledger import Account, Cause, Kind, Ledger, Noise
from rater.reconcile.sample import EXPLAINED, MATCHING, UNEXPLAINED, Sample
from rater.reports.figures import ratio

_WORST = 20
_EXAMPLES = 3
_MOST_REASONS = 1_000


class Explanation(NamedTuple):
    account: Account
    causes: Sequence[Cause] = ()
    noise: Noise = Noise()


class CauseSums:
    """Of one cause, or of the same one in several accounts."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.examples: list[tuple[int, str]] = []
        # Estimates, by coverage: the premium that a factor falls on, and what it adds.
        self.premium: dict[str, float] = {}
        self.added: dict[str, float] = {}


CauseKey = tuple[frozenset[Condition], Kind, float]


def key_of(cause: Cause) -> CauseKey:
    return frozenset(cause.where), cause.effect.kind, cause.effect.amount


class Tally:
    def __init__(self, job: Job, explanations: Sequence[Explanation]) -> None:
        self.job = job
        self.explanations = explanations
        self.counts: Counter[str] = Counter()
        self.overall: Counter[str] = Counter()
        self.coverages = {name: Counter[str]() for name in job.columns if name != TOTAL}
        self.repetition: Counter[str] = Counter()
        self.causes = {key_of(c): CauseSums() for each in explanations for c in each.causes}
        self.worst: list[tuple[int, int, r.Mismatch]] = []
        self.reasons: dict[tuple[str, str], tuple[int, tuple[int, str]]] = {}
        self.catch_alls = CatchAllCounts()
        self.sample = Sample(job.catalog)

    @classmethod
    def of_book(cls, job: Job, explanations: Sequence[Explanation]) -> "Tally":
        def consume(stream: Stream) -> Tally:
            tally = cls(job, explanations)

            def work(frame: pl.DataFrame, numbers: Array) -> tuple[pl.DataFrame, Array]:
                tally.add(Comparison(job, frame, numbers))
                return pl.DataFrame(), numbers

            for _ in stream(work):
                pass
            return tally

        job.book.on_rows(-1)
        return over_policies(job.book, True, consume)

    def money(self, units: int) -> Decimal:
        return Decimal(f"{units}e-{self.job.places}")

    def add(self, batch: Comparison) -> None:
        self.counts.update(rows=len(batch.frame), policies=len(batch.batch.first))
        self.repetition.update(batch.repetition)
        add_counts(self.catch_alls, batch.results.catch_alls)
        if len(batch.policies) < len(batch.batch.first):
            self._add_left_out(batch.left_out())
        if not len(batch.policies):
            return
        exact = np.all([each.charged == each.rated for each in batch.pairs.values()], 0)
        _add_agreement(self.overall, batch.overall, np.ones(len(exact), bool), exact)
        for name, sums in self.coverages.items():
            charged, rated, _ = pair = batch.pairs[name]
            _add_agreement(sums, pair, (charged != 0) | (rated != 0), charged == rated)
        book = batch.portfolio()
        mismatching = ~batch.overall.matches
        off, touched = self._add_causes(batch, book)
        explained = mismatching & touched & ~off
        rounding = (
            mismatching & ~touched & ~off & any(e.noise.of_charged for e in self.explanations)
        )
        self.counts.update(explained=int(explained.sum()), rounding=int(rounding.sum()))
        self._add_worst(batch, explained)
        strata = np.where(off, UNEXPLAINED, np.where(explained, EXPLAINED, MATCHING))
        self.sample.add(book, batch.first_rows, strata)

    def _add_left_out(self, left_out: pl.DataFrame) -> None:
        groups = left_out.sort("row").group_by("status", "reason", maintain_order=True)
        for status, reason, count, *first in groups.agg(
            pl.len(), pl.col("row", "policy").first()
        ).iter_rows():
            self.counts[NO_AMOUNT if status == NO_AMOUNT else "unrated"] += count
            if (status, reason) not in self.reasons and len(self.reasons) >= _MOST_REASONS:
                reason = "other reasons"
            before, example = self.reasons.get((status, reason), (0, tuple(first)))
            self.reasons[status, reason] = before + count, min(example, (first[0], first[1]))

    def _add_causes(self, batch: Comparison, book: Portfolio) -> tuple[Array, Array]:
        """Gives the policies that are still off, and those that any cause touches."""
        off = np.zeros(book.size, bool)
        members = {key: off.copy() for key in self.causes}
        for account, causes, noise in self.explanations:
            ledger = Ledger(book, account, causes, noise)
            off |= ledger.off
            for number, cause in enumerate(causes):
                sums = self.causes[key_of(cause)]
                rows = rows_where(book, cause.where)
                shift = ledger.shift_of(rows, cause.effect)
                if cause.effect.kind == "irregular":
                    own = book.by_policy(rows) > 0
                    earlier = ledger.given(causes[:number])
                    shift = ledger.residual * (own & ~earlier.set_aside)
                else:
                    own = shift != 0
                members[key_of(cause)] |= own
                if cause.effect.kind == "factor":
                    premiums = rows @ book.premiums(account.coverages)
                    for name, rate, premium in zip(
                        account.coverages, cause.effect.rates, premiums.tolist(), strict=True
                    ):
                        if rate and premium:
                            sums.premium[name] = sums.premium.get(name, 0) + premium
                            sums.added[name] = sums.added.get(name, 0) + premium * rate
                else:
                    sums.added[account.name] = sums.added.get(account.name, 0) + float(shift.sum())
        for key, own in members.items():
            sums = self.causes[key]
            wrong = np.flatnonzero(own & ~batch.overall.matches)
            sums.counts.update(
                policies=int(own.sum()),
                mismatching=len(wrong),
                charged=int(batch.overall.charged[own].sum()),
                rated=int(batch.overall.rated[own].sum()),
            )
            first = wrong[np.argsort(batch.first_rows[wrong])[:_EXAMPLES]]
            names = batch.batch.names(batch.policies[first])
            found = zip(batch.first_rows[first].tolist(), names, strict=True)
            sums.examples = sorted([*sums.examples, *found])[:_EXAMPLES]
        return off, np.any([np.zeros(book.size, bool), *members.values()], 0)

    def _add_worst(self, batch: Comparison, explained: Array) -> None:
        wrong = np.flatnonzero(~batch.overall.matches)
        pairs = batch.overall, *batch.pairs.values()
        gaps = np.max([abs(each.charged - each.rated)[wrong] for each in pairs], 0)
        order = np.lexsort((batch.first_rows[wrong], -gaps.astype(float)))[:_WORST]
        names = batch.batch.names(batch.policies[wrong[order]])
        for policy, gap, name in zip(wrong[order], gaps[order], names, strict=True):
            charged, rated = (int(each[policy]) for each in batch.overall[:2])
            coverages = {
                coverage: self.money(int(pair.charged[policy] - pair.rated[policy]))
                for coverage, pair in batch.pairs.items()
                if coverage != TOTAL and not pair.matches[policy]
            }
            amounts = self.money(charged), self.money(rated), self.money(charged - rated)
            each = r.Mismatch(
                name, *amounts, ratio(charged, rated, 4), coverages, bool(explained[policy])
            )
            self.worst.append((-int(gap), int(batch.first_rows[policy]), each))
        self.worst = sorted(self.worst, key=lambda each: each[:2])[:_WORST]


def _add_agreement(sums: Counter[str], pair: Pair, counted: Array, exact: Array) -> None:
    sums.update(
        policies=int(counted.sum()),
        matching=int((counted & pair.matches).sum()),
        exact=int((counted & exact).sum()),
        charged=int(pair.charged.sum()),
        rated=int(pair.rated.sum()),
    )
