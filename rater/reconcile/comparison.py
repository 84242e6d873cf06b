"""Sets what each policy of one batch was charged beside what it is rated at, exactly.

A reconciliation checks whether a manual reproduces the premiums that were billed, and this is its
first stage. It later looks for *causes*, which are patterns among the differences.

`Tally` makes a `Comparison` from each batch of whole policies. The comparison rates the batch and
reads each charged column. It then has the amounts of the policies that can be compared, as whole
numbers such as cents, and the reason why each other policy is left out. `portfolio` gives the
compared policies again in floats, for the search for causes.

An *account* is one charged column, named for its coverage or else `TOTAL`. A column is
*repeated* if it gives a policy's whole amount on each of the policy's rows.

Three helpers from `rater.books.sums` do the reading and the adding up:

- A `Batch` groups rows into policies, and numbers both from 0. `policy_of_row` has each row's
  policy, `heads` each policy's first row, and `row_numbers` each row's position in the book.
  `compared` flags the policies whose rows are all rated. This module narrows that to those with a
  usable charged premium. *Units* are whole numbers of the last decimal place, such as cents.
- A `PremiumColumn` reads one charged column's cells into units.
- The `PremiumReader` lasts for the whole book, and decides which columns are repeated. Its `read`
  gives one amount for each policy: the repeated one, or else the sum of its rows.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.rating import Rater
from rater.books.sums.batch import Batch
from rater.books.sums.left_out import left_out_policies
from rater.books.sums.premium_column import PolicyPremiums, PremiumColumn
from rater.books.sums.premium_reader import PremiumReader
from rater.columns.arrow import Array
from rater.columns.types import plain
from rater.reconcile.charged import TOTAL, Tolerance
from rater.reconcile.features import Catalog
from rater.reconcile.portfolio import EXPOSURE, POLICY, ROW_CHARGED, Portfolio

NO_AMOUNT = "no amount"  # the status of a rated policy that has no usable charged premium


class Job(NamedTuple):
    """What stays the same throughout one reconciliation."""

    rater: Rater
    book: OpenBook
    catalog: Catalog  # the editions, and what a cause can be about, such as inputs
    columns: dict[str, str]  # the book's heading for each account
    tolerance: Tolerance
    exposure: str | None  # the heading of the column of exposures, if there is one

    @property
    def places(self) -> int:
        """The decimal places to which amounts are compared."""
        return max(2, *(plan.places for plan in self.catalog.plans))


class Amounts(NamedTuple):
    """The two premiums of each compared policy, in the batch's units, and whether they match."""

    charged: Array
    rated: Array
    matches: Array


class Comparison:
    """The charged and rated premiums of one batch.

    Attributes:
        policies: The batch's numbers for the policies that are compared. The arrays below have an
            entry for each of these.
        first_rows: The position in the book of each one's first row.
        by_account: Their amounts in each account. `TOTAL` has the whole premium here, whereas in
            `portfolio` it has only the coverages that have no column of their own.
        overall: Their whole amounts. A policy matches if it does so in every account.
    """

    def __init__(
        self, job: Job, frame: pl.DataFrame, row_numbers: Array, reader: PremiumReader
    ) -> None:
        self.job = job
        self.frame = frame
        self._rate_and_read(row_numbers)
        # A cell such as 1,250 is unreadable until the rest of the book settles the decimal mark.
        # `look_further` searches the book for that, once, and says whether its style has changed.
        has_unreadable = any(column.is_unreadable.any() for column in self._columns.values())
        if has_unreadable and not job.book.reading.style.decimal and job.book.look_further():
            self._rate_and_read(row_numbers)
        batch = self.batch
        self._charged = {
            name: reader.read(name, column, coverage=name) for name, column in self._columns.items()
        }
        rated = {name: self._rated_units(name) for name in job.columns}
        self._faults = self._find_faults(rated)
        compared = batch.compared.copy()
        compared[list(self._faults)] = False
        self._rows_compared = compared[batch.policy_of_row]
        self.policies = np.flatnonzero(compared)
        self.first_rows = row_numbers[batch.heads[self.policies]]
        self.by_account = {
            name: self._compare(premiums.amounts[compared], rated[name][compared])
            for name, premiums in self._charged.items()
        }
        self.overall = _overall(self.by_account)

    def _rate_and_read(self, row_numbers: Array) -> None:
        """Rate the batch and read its charged columns, in the book's style as it is now known."""
        job = self.job
        # This rates twice if a cell such as 3/4/2024 was in doubt, and the book then settles it.
        self.results = job.rater.settled_results(self.frame, job.book)
        reading = job.book.reading
        ids = reading.policy_ids(self.frame)
        editions = (self.results, self.results)  # a Batch takes two, and here there is only one
        own = job.catalog.policy_coverages
        self.batch = Batch(
            editions,
            ids,
            row_numbers,
            weights=None,
            style=reading.style,
            places=job.places,
            exposures=self.frame[job.exposure] if job.exposure else None,
            own_columns=(own, own),
        )
        self._columns = {
            name: PremiumColumn(self.frame[heading], self.batch)
            for name, heading in job.columns.items()
        }

    def _rated_units(self, account: str) -> Array:
        """Return each policy's rated premium for its exposure, or 0 if it is not wholly rated."""
        batch = self.batch
        units = batch.by_policy(batch.weighted(batch.to_units(batch.results[0][account])))
        scale = 10**batch.weights.places  # An exposure's decimal places are rounded off, half up.
        return units if scale == 1 else np.sign(units) * ((abs(units) + scale // 2) // scale)

    def policy_names(self, positions: Array) -> pl.Series:
        """Return the ids of some compared policies, given their positions in `policies`."""
        return self.batch.policy_names(self.policies[positions])

    def _compare(self, charged: Array, rated: Array) -> Amounts:
        return Amounts(charged, rated, self.job.tolerance.allows(self.batch, charged, rated))

    def _find_faults(self, rated: dict[str, Array]) -> dict[int, str]:
        """Return, by policy number, why each rated policy has no usable charged premium.

        If there is a total column, a blank in it is a fault. Otherwise blanks are a fault only
        if all the columns are blank, and some premium is rated for them. Any other blank counts as
        zero. In any column, a cell that cannot be read is a fault, and so is an amount that varies
        within a policy where the column is repeated.
        """
        if TOTAL in self._charged:
            blank = self._charged[TOTAL].blank
            reason = f"{self.job.columns[TOTAL]} is blank"
        else:
            is_owed = np.any([amounts != 0 for amounts in rated.values()], axis=0)
            all_blank = np.all([premiums.blank for premiums in self._charged.values()], axis=0)
            blank = is_owed & all_blank
            reason = "every charged premium is blank"
        faults = dict.fromkeys(np.flatnonzero(blank).tolist(), reason)
        for name, column in self._columns.items():
            faults |= _cell_faults(column, self._charged[name])
        return {policy: text for policy, text in faults.items() if self.batch.compared[policy]}

    def left_out(self) -> pl.DataFrame:
        """Return each policy that is not compared: `policy`, `status`, `reason` and first `row`."""
        batch = self.batch
        schema = {"policy": pl.Int64, "status": pl.String, "reason": pl.String}
        faults = [(policy, NO_AMOUNT, text) for policy, text in self._faults.items()]
        frame = pl.DataFrame(faults, schema, orient="row")
        if not batch.all_compared:
            frame = pl.concat([frame, left_out_policies(batch).select(list(schema))])
        policies = frame["policy"].to_numpy()
        return frame.with_columns(
            policy=batch.policy_names(policies), row=batch.row_numbers[batch.heads[policies]]
        )

    def portfolio(self) -> Portfolio:
        """Return the compared policies, numbered afresh, with their features and their amounts."""
        kept = self._rows_compared
        frame = self.frame
        results = self.results.frame
        if not kept.all():
            frame = frame.filter(kept)
            results = results.filter(kept)
        renumbered = np.zeros(self.batch.policy_count, np.int64)
        renumbered[self.policies] = np.arange(len(self.policies))
        policy_of_row = renumbered[self.batch.policy_of_row[kept]]
        rows = self.job.catalog.rows(frame, results, policy_of_row)
        rows = rows.with_columns(pl.Series(POLICY, policy_of_row))
        weights = self.batch.weights
        if weights.factors is not None:
            exposures = weights.factors[kept].astype(float) / 10**weights.places
            rows = rows.with_columns(pl.Series(EXPOSURE, exposures))

        row_amounts = {name: self._row_amounts(name)[kept] for name in self._columns}
        for name, amounts in self._in_floats(row_amounts).items():
            rows = rows.with_columns(pl.Series(ROW_CHARGED + name, amounts))
        charged = {name: amounts.charged for name, amounts in self.by_account.items()}
        return Portfolio(self.job.catalog, rows, self._in_floats(charged))

    def _row_amounts(self, account: str) -> Array:
        """Return what each row itself was charged. A repeated column gives only zeros."""
        amounts = self._columns[account].row_amounts
        return np.zeros_like(amounts) if self._charged[account].is_repeated else amounts

    def _in_floats(self, units: dict[str, Array]) -> dict[str, Array]:
        """Turn each account's units into floats, with the other accounts taken out of the total."""
        if TOTAL in units:
            others = sum(amounts for name, amounts in units.items() if name != TOTAL)
            units = units | {TOTAL: units[TOTAL] - others}
        scale = 10**self.job.places
        return {name: amounts.astype(float) / scale for name, amounts in units.items()}


def _overall(by_account: dict[str, Amounts]) -> Amounts:
    """Take the total's amounts if there is one, and else add up those of the coverages."""
    parts = [by_account[TOTAL]] if TOTAL in by_account else list(by_account.values())
    return Amounts(
        charged=np.sum([part.charged for part in parts], axis=0),
        rated=np.sum([part.rated for part in parts], axis=0),
        matches=np.all([amounts.matches for amounts in by_account.values()], axis=0),
    )


def _cell_faults(column: PremiumColumn, premiums: PolicyPremiums) -> dict[int, str]:
    """Return, by policy number, what is wrong with any policy's cells in one column."""
    heading = column.cells.name
    varies = f"{heading} is repeated on the rows of others, but varies here"
    faults = dict.fromkeys(np.flatnonzero(premiums.varies).tolist(), varies)
    texts = plain(column.cells.filter(column.is_unreadable)).cast(pl.String)
    policies = column.batch.policy_of_row[column.is_unreadable].tolist()
    for policy, text in zip(policies, texts, strict=True):
        faults[policy] = f"{heading} {text[:60]!r} is not an amount"
    return faults
