"""Runs a reconciliation: a pass to compare and to sample, a search, and a pass to count causes."""

import os
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal, localcontext
from fractions import Fraction

import msgspec

from rater.api import Manual, book_rater
from rater.books.match.book import OpenBook
from rater.books.rate.catch_alls import summarize
from rater.books.rate.run import progress
from rater.books.write.files import check_target, whole_file
from rater.errors import BookError, counted, suggestion
from rater.reading.numbers import EXACT
from rater.reconcile import results as r
from rater.reconcile.charged import TOTAL, Tolerance, charged_columns
from rater.reconcile.comparison import NO_AMOUNT, Job
from rater.reconcile.features import Catalog, Portfolio, rater_with_features
from rater.reconcile.ledger import Ledger
from rater.reconcile.report import described, reconciliation_report
from rater.reconcile.search import search, shared
from rater.reconcile.tally import Explanation, Tally, key_of
from rater.reports.figures import ratio
from rater.reports.save import ENDINGS, save


def check_ending(path: str | os.PathLike[str]) -> None:
    if not os.fspath(path).lower().endswith((*ENDINGS, ".json")):
        raise BookError(f"A reconciliation is written as .html, .xlsx or .json, not as {path}.")


class Reconciliation(r.Figures):
    def write(self, path: str | os.PathLike[str]) -> None:
        """The report, as one .html page, an .xlsx workbook or .json."""
        check_ending(path)
        if not os.fspath(path).lower().endswith(".json"):
            return save(reconciliation_report(self), path)
        check_target(path, [])
        encoded = msgspec.json.Encoder(decimal_format="number").encode(self)
        with whole_file(path) as partial:
            partial.write_bytes(msgspec.json.format(encoded) + b"\n")

    def __repr__(self) -> str:
        lines = [
            f"{self.matching:,} of {counted(self.policies, 'policy')} match within {self.tolerance}"
        ]
        for each in self.causes:
            lines.append(
                "  {}: {}, on {}".format(*described(each), counted(each.policies, "policy"))
            )
        if self.excluded.policies:
            lines.append(f"{counted(self.excluded.policies, 'policy')} left out")
        return "\n".join(lines)


def _job(
    manual: Manual, given: object, charged: object, tolerance: Tolerance, by_date: str | None
) -> Job:
    rater = rater_with_features(manual, by_date)
    plans = [engine.plan for engine in rater.engines]
    coverages = list({name: None for plan in plans for name in plan.coverages})
    asked = charged_columns(charged, coverages, manual.name)
    extra = dict.fromkeys(asked.values(), "number") | rater.extra
    book = OpenBook(given, plans, book_rater(manual, by_date).schema, extra)
    purposes = dict.fromkeys(asked.values(), "of charged premiums")
    for name, purpose in (purposes | ({by_date: "to take dates from"} if by_date else {})).items():
        if name not in book.reading.columns:
            raise BookError(
                f"The book has no column {name!r} {purpose}.{suggestion(name, book.schema)}"
            )
    columns = {name: book.reading.columns[column] for name, column in asked.items()}
    return Job(rater, book, Catalog(rater, book, columns.values()), columns, tolerance)


def measure(
    manual: Manual, given: object, charged: object, tolerance: Tolerance, by_date: str | None
) -> Reconciliation:
    job = _job(manual, given, charged, tolerance, by_date)
    explanations = [Explanation(each) for each in job.accounts]
    sample = None
    with progress(job.book), localcontext(EXACT):
        tally = Tally.of_book(job, explanations)
        if repeated := [name for name in job.columns if tally.repetition[name] > 0]:
            job = job._replace(repeated=repeated)
            tally = Tally.of_book(job, explanations)
        # A large cause can crowd a small one out of the first sample, but not out of a second.
        for _ in range(2):
            if tally.overall["matching"] == tally.overall["policies"]:
                break
            (sample, weights) = tally.sample.drawn()
            is_last = tally.sample.has_every_unexplained
            ledgers = shared([search(Ledger(sample, *each), weights) for each in explanations])
            found = [Explanation(each.account, each.causes, each.noise) for each in ledgers]
            if _gist(found) == _gist(explanations):
                break
            explanations = found
            tally = Tally.of_book(job, found)
            if is_last:
                break
        return _summarized(job, tally, list(_causes(tally, sample)) if sample else [])


def _gist(explanations: list[Explanation]) -> list[object]:
    return [
        ({(key_of(cause), cause.effect) for cause in each.causes}, bool(each.noise.of_charged))
        for each in explanations
    ]


def _causes(tally: Tally, sample: Portfolio) -> Iterator[r.Cause]:
    features = tally.job.catalog.features
    cent = 10**tally.job.places
    for key, sums in tally.causes.items():
        (conditions, kind, amount) = key
        counts = sums.counts
        where = sorted(conditions, key=lambda each: features.index(each.feature))
        whole = ratio(counts["charged"], counts["rated"], 4)
        added = Fraction(sum(sums.added.values()))
        if kind == "factor":
            premium = Fraction(sum(sums.premium.values()))
            own = ratio(premium + added, premium, 4)
            coverages = {
                name: ratio(Fraction(each + sums.added[name]), Fraction(each), 4)
                for name, each in sums.premium.items()
            }
            rates = [
                rate
                for each in tally.explanations
                for cause in each.causes
                if key_of(cause) == key
                for rate in cause.effect.rates
            ]
            if len(set(rates)) == 1 and len(rates) == len(tally.job.catalog.coverages):
                coverages = {}
        else:
            own = whole
            coverages = dict.fromkeys(name for name in sums.added if name != TOTAL)
        yield r.Cause(
            {each.feature.name: each.text(sample.coded(each.feature).dtype) for each in where},
            counts["policies"],
            own,
            kind,
            coverages,
            tally.money(round(amount * cent)) if amount else None,
            [each.feature.name for each in where if each.feature.kind == "table"],
            counts["mismatching"],
            tally.money(round(added * cent)),
            whole,
            [name for _, name in sums.examples],
        )


def _summarized(job: Job, tally: Tally, causes: list[r.Cause]) -> Reconciliation:
    def agreement(
        sums: Counter[str],
    ) -> tuple[int, int, Decimal | None, int, Decimal, Decimal, Decimal, Decimal | None]:
        policies, matching, charged, rated = (
            sums[name] for name in ("policies", "matching", "charged", "rated")
        )
        amounts = tally.money(charged), tally.money(rated), tally.money(charged - rated)
        share = ratio(100 * matching, policies, 4)
        return policies, matching, share, sums["exact"], *amounts, ratio(charged, rated, 4)

    counts = tally.counts
    plans = job.catalog.plans
    mismatching = tally.overall["policies"] - tally.overall["matching"]
    reasons = [r.Reason(*key, count, name) for key, (count, (_, name)) in tally.reasons.items()]
    reasons.sort(key=lambda each: (-each.policies, each.status, each.reason))
    unrated = counts["unrated"]
    no_amount = counts[NO_AMOUNT]
    return Reconciliation(
        *agreement(tally.overall),
        tolerance=str(job.tolerance),
        coverages={name: r.Agreement(*agreement(sums)) for name, sums in tally.coverages.items()},
        causes=sorted(causes, key=lambda each: -each.policies),
        explained=counts["explained"],
        rounding=counts["rounding"],
        unexplained=mismatching - counts["explained"] - counts["rounding"],
        worst=[each for _, _, each in tally.worst],
        excluded=r.Excluded(unrated + no_amount, unrated, no_amount, reasons),
        catch_alls=summarize(tally.catch_alls, plans),
        basis=r.Basis(
            {plan.label: plan.fingerprint for plan in plans},
            job.book.name,
            job.book.fingerprint(),
            counts["rows"],
            counts["policies"],
            job.columns,
            [job.columns[name] for name in job.repeated],
        ),
    )
