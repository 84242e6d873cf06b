"""One batch of whole policies: what each was charged beside what it is rated, exactly."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.rating import Rater
from rater.books.sums.batch import Batch
from rater.columns.arrow import Array
from rater.reconcile.charged import TOTAL, Charged, Tolerance
from rater.reconcile.features import POLICY, ROW_CHARGED, Catalog, Portfolio
from rater.reconcile.ledger import Account

NO_AMOUNT = "no amount"


class Job(NamedTuple):
    rater: Rater
    book: OpenBook
    catalog: Catalog
    columns: dict[str, str]  # the book's, by coverage or `total`
    tolerance: Tolerance
    repeated: Collection[str] = ()  # keys of `columns`

    @property
    def places(self) -> int:
        return max(2, *(plan.places for plan in self.catalog.plans))

    @property
    def accounts(self) -> list[Account]:
        """The total stands for the coverages that have no column of their own."""
        rest = [name for name in self.catalog.coverages if name not in self.columns]
        return [Account(n, rest if n == TOTAL else [n], self.tolerance) for n in self.columns]


class Pair(NamedTuple):
    """For each policy compared, in the batch's units."""

    charged: Array
    rated: Array
    matches: Array


class Comparison:
    def __init__(self, job: Job, frame: pl.DataFrame, numbers: Array) -> None:
        self.job = job
        self.frame = frame
        reading = job.book.reading
        while True:
            self.results = job.rater.settled_results(frame, job.book)
            ids = frame[reading.columns["policy_id"]] if "policy_id" in reading.columns else None
            self.batch = batch = Batch(
                (self.results, self.results), ids, numbers, None, reading.style, job.places
            )
            read = {
                name: Charged(frame[column], reading.style, batch, name in job.repeated)
                for name, column in job.columns.items()
            }
            in_doubt = not reading.style.decimal and any(c.unreadable.any() for c in read.values())
            if not (in_doubt and job.book.look_further()):
                break
        rated = {
            n: batch.by_policy(batch.weighted(batch.whole(self.results.frame[n]))) for n in read
        }
        self.repetition = {name: each.repetition(rated[name]) for name, each in read.items()}
        self._read = read
        self.faults = self._faults(read, rated)
        compared = batch.compared.copy()
        compared[list(self.faults)] = False
        self.policies = np.flatnonzero(compared)
        self._rows = compared[batch.policy]
        self.first_rows = numbers[batch.first[self.policies]]
        self.pairs: dict[str, Pair] = {}
        for name, each in read.items():
            amounts = each.amounts[compared], rated[name][compared]
            self.pairs[name] = Pair(*amounts, job.tolerance.allows(batch, *amounts))
        parts = [self.pairs[TOTAL]] if TOTAL in read else list(self.pairs.values())
        self.overall = Pair(
            np.sum([each.charged for each in parts], 0),
            np.sum([each.rated for each in parts], 0),
            np.all([each.matches for each in self.pairs.values()], 0),
        )

    def _faults(self, read: dict[str, Charged], rated: dict[str, Array]) -> dict[int, str]:
        """Why each rated policy cannot be compared. Beside other amounts, a blank is zero."""
        if TOTAL in read:
            blank = read[TOTAL].blank
            reason = f"{self.job.columns[TOTAL]} is blank"
        else:
            is_owed = np.any([each != 0 for each in rated.values()], 0)
            blank = is_owed & np.all([each.blank for each in read.values()], 0)
            reason = "every charged premium is blank"
        faults = dict.fromkeys(np.flatnonzero(blank).tolist(), reason)
        for each in read.values():
            faults |= each.faults
        return {policy: text for policy, text in faults.items() if self.batch.compared[policy]}

    def left_out(self) -> pl.DataFrame:
        """Each policy not compared: its name, first row, status and reason."""
        schema = {"policy": pl.Int64, "status": pl.String, "reason": pl.String}
        faults = [(policy, NO_AMOUNT, text) for policy, text in self.faults.items()]
        frame = pl.DataFrame(faults, schema, orient="row")
        if not self.batch.all_compared:
            frame = pl.concat([frame, self.batch.left_out().select(list(schema))])
        policies = frame["policy"].to_numpy()
        return frame.with_columns(
            policy=self.batch.names(policies), row=self.batch.numbers[self.batch.first[policies]]
        )

    def _by_account(self, amounts: dict[str, Array]) -> dict[str, Array]:
        """As floats. The total is less the coverages that have a column of their own."""
        if TOTAL in amounts:
            amounts[TOTAL] = amounts[TOTAL] - sum(a for n, a in amounts.items() if n != TOTAL)
        return {name: each.astype(float) / 10**self.job.places for name, each in amounts.items()}

    def portfolio(self) -> Portfolio:
        frame = self.frame
        results = self.results.frame
        if not self._rows.all():
            frame = frame.filter(self._rows)
            results = results.filter(self._rows)
        rows = self.job.catalog.rows(frame, results, self.job.book.reading.cells(frame).get("risk"))
        number = np.zeros(len(self.batch.first), np.int64)
        number[self.policies] = np.arange(len(self.policies))
        rows = rows.with_columns(pl.Series(POLICY, number[self.batch.policy[self._rows]]))
        own = self._by_account({name: each.rows[self._rows] for name, each in self._read.items()})
        rows = rows.with_columns(pl.Series(ROW_CHARGED + name, each) for name, each in own.items())
        charged = self._by_account({name: each.charged for name, each in self.pairs.items()})
        return Portfolio(self.job.catalog, rows, charged)
