"""Runs a reconciliation from start to end, and defines its result.

A *reconciliation* checks whether a manual reproduces the premiums that a book's policies were
charged, and looks for why not.

`rater.reconcile` calls `measure`. One pass over the book compares every policy and draws a sample.
The sample is searched for causes, and another pass counts what they account for in the whole book.
Each pass gives a `Tally`, and the last one is turned into the `Reconciliation` that the user gets.

A *cause* is a pattern among the differences, such as "territory 24: premium x 1.03". Causes are
sought in each *account*, which is one column of charged premiums. An `Explanation` holds those
found in one account, and a `Ledger` works out what they leave unexplained.

The `Job` holds what no pass changes: the open book, the rater, the charged columns, the tolerance,
and the `Catalog` of *features*, which are the things about a row that a cause can test. A `Tally`
holds money as whole numbers of the last decimal place, which `tally.money` makes Decimals of. The
causes' amounts are float estimates in dollars, and so are scaled and rounded first.

A policy that cannot be compared is no error: it is counted under `excluded`, with its reason.
A `BookError` is for a book that cannot be reconciled at all, as when a column is missing.
"""

import os
from collections.abc import Hashable
from decimal import localcontext
from fractions import Fraction

import msgspec

from rater.api import Manual, book_rater
from rater.books.match.book import OpenBook
from rater.books.rate.catch_alls import summarize
from rater.books.rate.run import progress
from rater.books.write.files import check_target, whole_file
from rater.errors import BookError, counted, suggestion
from rater.reading.numbers import EXACT
from rater.reconcile import results
from rater.reconcile.cause_totals import CauseTotals, Explanation
from rater.reconcile.charged import Tolerance, accounts_of, charged_columns
from rater.reconcile.comparison import Job
from rater.reconcile.features import Catalog, coverages_of, rater_with_features
from rater.reconcile.ledger import Ledger
from rater.reconcile.portfolio import Portfolio
from rater.reconcile.report import describe_effect, describe_where, reconciliation_report
from rater.reconcile.search import search, share_causes
from rater.reconcile.tally import AgreementTotals, Tally, tally_book
from rater.reports.figures import ratio
from rater.reports.save import ENDINGS, save

# A large cause can crowd a small one out of the first sample, but not out of a second.
_MOST_SEARCHES = 2


def check_ending(path: str | os.PathLike[str]) -> None:
    """Raise a BookError unless the path names a format in which a reconciliation is written."""
    if not os.fspath(path).lower().endswith((*ENDINGS, ".json")):
        raise BookError(f"A reconciliation is written as .html, .xlsx or .json, not as {path}.")


class Reconciliation(results.Figures):
    """How well a manual reproduces a book's charged premiums, as `rater.reconcile` returns it.

    Its fields are those of `results.Figures`, and its JSON has the same names.

    Example:
        Each of these cars is rated at 194.00.

        >>> import polars as pl, rater
        >>> book = pl.DataFrame({"territory": 21, "bi_limit": "25/50", "paid": [194, 200, None]})
        >>> result = rater.reconcile("ar-personal-auto", book, charged="paid")
        >>> result
        1 of 2 policies match within 1.00
        1 policy left out
        >>> result.charged, result.rated, result.difference
        (Decimal('394.00'), Decimal('388.00'), Decimal('6.00'))
        >>> result.worst[0].policy, result.excluded.reasons[0].reason
        ('row 2', 'paid is blank')
    """

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the report to a file.

        Args:
            path: Its ending chooses the format: `.html` for one page, `.xlsx` for a workbook, or
                `.json` for the figures.

        Example:
            >>> import json, pathlib, polars as pl, rater
            >>> book = pl.DataFrame({"territory": [21], "bi_limit": "25/50", "paid": 200})
            >>> rater.reconcile("ar-personal-auto", book, charged="paid").write("reconciled.json")
            >>> json.loads(pathlib.Path("reconciled.json").read_text())["difference"]
            6.0
        """
        check_ending(path)
        if not os.fspath(path).lower().endswith(".json"):
            save(reconciliation_report(self), path)
            return
        check_target(path, [])
        encoded = msgspec.json.Encoder(decimal_format="number").encode(self)
        with whole_file(path) as partial:
            partial.write_bytes(msgspec.json.format(encoded) + b"\n")

    def __repr__(self) -> str:
        compared = counted(self.policies, "policy")
        lines = [f"{self.matching:,} of {compared} match within {self.tolerance}"]
        for cause in self.causes:
            policies = counted(cause.policies, "policy")
            lines.append(f"  {describe_where(cause)}: {describe_effect(cause)}, on {policies}")
        if self.excluded.policies:
            lines.append(f"{counted(self.excluded.policies, 'policy')} left out")
        return "\n".join(lines)


def measure(
    manual: Manual, book: object, charged: object, tolerance: Tolerance, by_date: str | None
) -> Reconciliation:
    """Reconcile a book with a manual. The arguments are those of `rater.reconcile`.

    Each search that finds something new is followed by another pass over the book. The searching
    ends when all policies match, a search finds nothing new, its sample held every unexplained
    policy, or `_MOST_SEARCHES` have been made.
    """
    job = _open_job(manual, book, charged, tolerance, by_date)
    accounts = accounts_of(job.columns, job.catalog.coverages, tolerance)
    explanations = [Explanation(account) for account in accounts]
    sample = None
    with progress(job.book), localcontext(EXACT):
        tally = tally_book(job, explanations)
        if not tally.rows:
            # Else an export that failed would pass for a book in which nothing is wrong.
            raise BookError(
                f"There is nothing to reconcile: {job.book.name} has headings but no rows. "
                "Give a book with at least one policy."
            )
        for _ in range(_MOST_SEARCHES):
            if tally.overall.matching == tally.overall.policies:
                break
            # A weight is how many of the book's policies a sampled policy stands for.
            sample, weights = tally.sample.drawn()
            saw_every_unexplained = tally.sample.has_every_unexplained
            ledgers = [
                search(Ledger(sample, account, known_causes, noise), weights)
                for account, known_causes, noise in explanations
            ]
            revised = [
                Explanation(ledger.account, ledger.causes, ledger.noise)
                for ledger in share_causes(ledgers)
            ]
            if list(map(_findings, revised)) == list(map(_findings, explanations)):
                break
            explanations = revised
            # The first pass has settled which columns repeat a policy's amount on each of its rows.
            tally = tally_book(job, explanations, repeated=tally.reader.repeated)
            if saw_every_unexplained:
                break
        causes = []
        if sample is not None:
            causes = [_cause(totals, tally, sample) for totals in tally.causes.totals.values()]
        return _reconciliation(tally, causes)


def _open_job(
    manual: Manual, source: object, charged: object, tolerance: Tolerance, by_date: str | None
) -> Job:
    """Open the book, and check that it has the columns that were asked for."""
    rater = rater_with_features(manual, by_date)
    plans = [engine.plan for engine in rater.engines]
    asked = charged_columns(charged, coverages_of(plans), manual.name)
    extra_columns = dict.fromkeys(asked.values(), "number") | rater.extra
    book = OpenBook(
        source, plans, book_rater(manual, by_date).schema, extra_columns, asked.values()
    )
    purposes = dict.fromkeys(asked.values(), "of charged premiums")
    if by_date:
        purposes[by_date] = "to take dates from"
    for name, purpose in purposes.items():
        if name not in book.reading.columns:
            raise BookError(
                f"The book has no column {name!r} {purpose}.{suggestion(name, book.schema)}"
            )
    columns = {account: book.reading.columns[name] for account, name in asked.items()}
    return Job(rater, book, Catalog(rater, book, columns.values()), columns, tolerance)


def _findings(explanation: Explanation) -> Hashable:
    """Return what must have changed in an explanation for another pass to be worth making.

    That is the set of causes, in any order, and whether the charged premiums seem to be rounded.
    A mere change in the size of the rounding noise does not count.
    """
    causes = frozenset((frozenset(where), effect) for where, effect in explanation.causes)
    is_rounded = bool(explanation.noise.of_charged)
    return causes, is_rounded


def _cause(totals: CauseTotals, tally: Tally, sample: Portfolio) -> results.Cause:
    """Turn one cause's totals into its figures. The `sample` supplies the features' types."""
    catalog = tally.job.catalog
    conditions = sorted(totals.conditions, key=lambda term: catalog.features.index(term.feature))
    # Each account that has the cause gives an effect. They are of one kind, so any can report it.
    effect = totals.effect_totals.effects[0]
    policy_ratio = ratio(totals.charged, totals.rated, results.RATIO_PLACES)
    figures = effect.figures(totals.effect_totals, policy_ratio, len(catalog.coverages))
    added = Fraction(sum(totals.effect_totals.added.values()))
    scale = 10**tally.job.places
    return results.Cause(
        where={
            term.feature.name: term.text(sample.coded(term.feature).dtype) for term in conditions
        },
        policies=totals.policies,
        ratio=figures.ratio,
        kind=effect.kind,
        coverages=figures.coverages,
        amount=tally.money(round(figures.amount * scale)) if figures.amount else None,
        tables=[term.feature.name for term in conditions if term.feature.kind == "table"],
        mismatching=totals.mismatching,
        difference=tally.money(round(added * scale)),
        policy_ratio=policy_ratio,
        examples=[example.policy for example in totals.examples],
    )


def _agreement(totals: AgreementTotals, tally: Tally) -> results.Agreement:
    return results.Agreement(
        policies=totals.policies,
        matching=totals.matching,
        matching_pct=ratio(100 * totals.matching, totals.policies, results.RATIO_PLACES),
        exact=totals.exact,
        charged=tally.money(totals.charged),
        rated=tally.money(totals.rated),
        difference=tally.money(totals.charged - totals.rated),
        ratio=ratio(totals.charged, totals.rated, results.RATIO_PLACES),
    )


def _excluded(tally: Tally) -> results.Excluded:
    reasons = [
        results.Reason(status, reason, totals.policies, totals.example.policy)
        for (status, reason), totals in tally.reasons.items()
    ]
    reasons.sort(key=lambda reason: (-reason.policies, reason.status, reason.reason))
    return results.Excluded(
        policies=tally.unrated + tally.no_amount,
        unrated=tally.unrated,
        no_amount=tally.no_amount,
        reasons=reasons,
    )


def _reconciliation(tally: Tally, causes: list[results.Cause]) -> Reconciliation:
    job = tally.job
    plans = job.catalog.plans
    mismatching = tally.overall.policies - tally.overall.matching
    return Reconciliation(
        **msgspec.structs.asdict(_agreement(tally.overall, tally)),
        tolerance=str(job.tolerance),
        coverages={name: _agreement(totals, tally) for name, totals in tally.coverages.items()},
        causes=sorted(causes, key=lambda cause: -cause.policies),
        explained=tally.explained,
        rounding=tally.rounding,
        unexplained=mismatching - tally.explained - tally.rounding,
        worst=tally.worst,
        excluded=_excluded(tally),
        catch_alls=summarize(tally.catch_alls, plans),
        basis=results.Basis(
            editions={plan.label: plan.fingerprint for plan in plans},
            book=job.book.name,
            fingerprint=job.book.fingerprint(),
            rows=tally.rows,
            policies=tally.policies,
            columns=job.columns,
            repeated=[job.columns[account] for account in tally.reader.repeated],
        ),
    )
