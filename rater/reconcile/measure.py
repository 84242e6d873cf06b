"""Runs a reconciliation from start to end, and defines its result.

A *reconciliation* checks whether a manual reproduces the premiums that a book's policies were
charged, and looks for why not.

`rater.reconcile` calls `measure`. One pass over the book compares every policy and draws a sample.
The sample is searched for causes, and another pass counts what they account for in the whole book.
Each pass gives a `Tally`, and the last one is turned into the `Reconciliation` that the user gets.

A *cause* is a pattern among the differences, such as "territory 24: premium x 1.03". Causes are
sought in each *account*, which is one column of charged premiums. The `Explainer` does that,
and an `Explanation` holds what it has found.

The `Job` holds what no pass changes: the open book, the rater, the charged columns, the tolerance,
and the `Catalog` of *features*, which are the things about a row that a cause can test. A `Tally`
holds money as whole numbers of the last decimal place, which `tally.money` makes Decimals of.

A policy that cannot be compared is no error: it is counted under `excluded`, with its reason.
A `BookError` is for a book that cannot be reconciled at all, as when a column is missing.
"""

import os
from collections.abc import Callable
from decimal import localcontext
from functools import partial
from typing import NamedTuple

import msgspec
import polars as pl

from rater.api import Manual, book_rater
from rater.books.match.book import OpenBook
from rater.books.rate.catch_alls import summarize
from rater.books.rate.run import progress
from rater.books.write.files import check_target, whole_file
from rater.books.write.formats import write as write_rows
from rater.errors import BookError, counted, suggestion
from rater.reading.numbers import EXACT
from rater.reconcile import results
from rater.reconcile.causes import reported_cause
from rater.reconcile.charged import Tolerance, accounts_of, charged_columns
from rater.reconcile.comparison import Job
from rater.reconcile.explain import Explainer, Explanation, Fitted
from rater.reconcile.features import Catalog, coverages_of, rater_with_features
from rater.reconcile.report import describe_cause, reconciliation_report
from rater.reconcile.significance import FEWEST_POLICIES
from rater.reconcile.tally import AgreementTotals, Tally, tally_book
from rater.reports.figures import ratio
from rater.reports.save import ENDINGS, save

# A large cause can crowd a small one out of the first sample, but not out of a second.
_MOST_SEARCHES = 2
_POLICY_LIST = "_policy_list"  # the attribute of a result that lists its policies


class Request(NamedTuple):
    """The options of `rater.reconcile`."""

    charged: object
    tolerance: Tolerance
    by_date: str | None
    exposure: str | None


def check_ending(path: str | os.PathLike[str]) -> None:
    """Raise a BookError unless the path names a format in which a reconciliation is written."""
    if not os.fspath(path).lower().endswith((*ENDINGS, ".json", ".csv")):
        raise BookError(
            "A reconciliation is written as .html, .xlsx or .json, and its list of policies as "
            f".csv, but not as {path}."
        )


class Reconciliation(results.Figures, dict=True):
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
            path: Its ending chooses the format: `.html` for one page, `.xlsx` for a workbook,
                `.json` for the figures, or `.csv` for each policy's difference and cause.

        Example:
            >>> import json, pathlib, polars as pl, rater
            >>> book = pl.DataFrame({"territory": [21], "bi_limit": "25/50", "paid": 200})
            >>> rater.reconcile("ar-personal-auto", book, charged="paid").write("reconciled.json")
            >>> json.loads(pathlib.Path("reconciled.json").read_text())["difference"]
            6.0
        """
        check_ending(path)
        if os.fspath(path).lower().endswith(".csv"):
            self._write_policies(path)
            return
        if not os.fspath(path).lower().endswith(".json"):
            save(reconciliation_report(self), path)
            return
        check_target(path, [])
        encoded = msgspec.json.Encoder(decimal_format="number").encode(self)
        with whole_file(path) as unfinished:
            unfinished.write_bytes(msgspec.json.format(encoded) + b"\n")

    def _write_policies(self, path: str | os.PathLike[str]) -> None:
        # The list is no field, so that it stays out of the JSON.
        list_policies: Callable[[], pl.DataFrame] | None = vars(self).get(_POLICY_LIST)
        if not list_policies:
            raise BookError(
                f"{path} cannot be written: a copy of a result has no list of policies."
            )
        check_target(path, [])
        policies = list_policies()
        write_rows([policies], policies.schema, path, about={})

    def __repr__(self) -> str:
        compared = counted(self.policies, "policy")
        lines = [f"{self.matching:,} of {compared} match within {self.tolerance}"]
        for cause in self.causes:
            policies = counted(cause.policies, "policy")
            lines.append(f"  {describe_cause(cause)}, on {policies}")
        if self.excluded.policies:
            lines.append(f"{counted(self.excluded.policies, 'policy')} left out")
        return "\n".join(lines)


def measure(manual: Manual, book: object, request: Request) -> Reconciliation:
    """Reconcile a book with a manual.

    Each search that finds something new is followed by another pass over the book. The searching
    ends when too little is left to explain, a search finds nothing new, its sample held every
    unexplained policy, or `_MOST_SEARCHES` have been made.
    """
    job = _open_job(manual, book, request)
    accounts = accounts_of(job.columns, job.catalog.coverages, request.tolerance)
    explanation = Explanation(findings=(), fitted=[Fitted(account) for account in accounts])
    explainer = Explainer(job.catalog)
    sample = None
    with progress(job.book), localcontext(EXACT):
        tally = tally_book(job, explanation, explainer.rerater)
        if not tally.rows:
            # Else an export that failed would pass for a book in which nothing is wrong.
            raise BookError(
                f"There is nothing to reconcile: {job.book.name} has headings but no rows. "
                "Give a book with at least one policy."
            )
        is_worth_searching = tally.overall.exact < tally.overall.policies
        for _ in range(_MOST_SEARCHES):
            if not is_worth_searching:
                break
            # A weight is how many of the book's policies a sampled policy stands for.
            sample, weights = tally.sample.drawn()
            saw_every_unexplained = tally.sample.has_every_unexplained
            revised = explainer.explain(sample, weights, explanation)
            if revised.essence == explanation.essence:
                break
            explanation = revised
            # The first pass has settled which columns repeat a policy's amount on each of its rows.
            tally = tally_book(job, explanation, explainer.rerater, tally.reader.repeated)
            is_worth_searching = not saw_every_unexplained and tally.unreconciled >= FEWEST_POLICIES
        all_totals = list(tally.causes.totals.values())
        causes = [reported_cause(totals, tally, sample) for totals in all_totals if sample]
        order = [(not totals.beyond_tolerance, -totals.policies) for totals in all_totals]
        ranked = sorted(range(len(causes)), key=order.__getitem__)
        result = _reconciliation(tally, [causes[position] for position in ranked])
    vars(result)[_POLICY_LIST] = partial(tally.policy_list.frame, [*map(describe_cause, causes)])
    return result


def _open_job(manual: Manual, source: object, request: Request) -> Job:
    """Open the book, and check that it has the columns that were asked for."""
    charged, tolerance, by_date, exposure = request
    rater = rater_with_features(manual, by_date)
    plans = [engine.plan for engine in rater.engines]
    asked = charged_columns(charged, coverages_of(plans), manual.name)
    purposes = dict.fromkeys(asked.values(), "of charged premiums")
    if exposure:
        purposes[exposure] = "of exposures"
    extra_columns = dict.fromkeys(purposes, "number") | rater.extra
    book = OpenBook(
        source, plans, book_rater(manual, by_date).schema, extra_columns, asked.values()
    )
    purposes |= {name: "to take dates from" for name, kind in rater.extra.items() if kind == "date"}
    for name, purpose in purposes.items():
        if name not in book.reading.columns:
            raise BookError(
                f"The book has no column {name!r} {purpose}.{suggestion(name, book.schema)}"
            )
    columns = {account: book.reading.columns[name] for account, name in asked.items()}
    exposure_column = book.reading.columns[exposure] if exposure else None
    return Job(rater, book, Catalog(rater, book, columns), columns, tolerance, exposure_column)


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
        causes=causes,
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
            exposure=job.exposure,
        ),
    )
