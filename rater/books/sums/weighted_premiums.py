"""Gives an impact or a solve each policy's charged or expiring premium, weighted like its others.

An *impact* measures what a new edition does to a book's premiums. A *solve* finds the rates that
give a target change.

The *charged* premium is what the policy system billed, which an impact sets beside both editions.
The *expiring* premium is what the policy pays now, from which a cap may run. Both are read by
`premium_reader`, as they are in a reconciliation. The book gives them for one risk and a full term,
so here they are multiplied by the weights and exposures, to be comparable with `Batch.old`.
A row's *weight* is how many risks it stands for, and its *exposure* is the part of a term that it
is in force.

That is simple unless one amount is a *lump sum* for rows of different weights. Take two homes that
are rated at 500 each, with exposures of 1 and 0.5, and an amount of 500 on the first row only.
As an expiring premium it is shared out as the rated premium is, and gives 250 * 1 + 250 * 0.5. As
a charged premium it is not used, since a comparison with the manual should not lean on the manual.

The *counted* policies are those that both editions rate, and whose weight times exposure is more
than zero. Amounts are whole numbers, such as cents.

A `Batch` is some whole policies, rated under an old and a new edition. This module uses:

    by_policy, any_row   turn an entry for each row into one for each policy: a sum, or an "any"
    of_counted           keeps the entries of the counted policies
    weights.factors      each row's weight times exposure, or None if the book has neither
    weighted             multiplies each row's amount by its factor
    policy_weights       each counted policy's largest factor
    old                  each counted policy's weighted total under the old edition
    widened              changes no value, but uses Python's integers if 64 bits might overflow
"""

import logging
import warnings
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.sums.batch import Batch
from rater.books.sums.cells import largest
from rater.books.sums.premium_column import PolicyPremiums, PremiumColumn
from rater.books.sums.premium_reader import PremiumReader
from rater.columns.arrow import Array
from rater.errors import BookWarning, counted

_log = logging.getLogger("rater")


class KnownPremiums(NamedTuple):
    """A weighted amount for each counted policy of a batch, and whether the book gives it."""

    amounts: Array
    known: Array


class WeightedPremiums:
    """Reads charged and expiring premiums over one pass of a book, and keeps what to remark on."""

    def __init__(self, reader: PremiumReader) -> None:
        self.reader = reader
        self._columns: dict[str, str] = {}  # the heading of each role: "charged" or "expiring"
        self._varying = {"charged": 0, "expiring": 0}  # policies
        self._expiring_at_zero = 0  # policies

    def charged(self, batch: Batch, cells: pl.Series) -> KnownPremiums:
        """Return what each counted policy was charged. Use only the amounts that are `known`."""
        column = PremiumColumn(cells, batch)
        premiums = self._read("charged", column)
        known = batch.of_counted(premiums.usable) & ~_lump_sums(column, premiums)
        return KnownPremiums(_weighted(column, premiums), known)

    def expiring(self, batch: Batch, cells: pl.Series) -> KnownPremiums:
        """Return each counted policy's expiring premium, or else its premium by the old edition.

        The book's amount is `known`, and is used, unless it is blank, or is 0, from which no cap
        can run, or differs between the rows of a policy in a column that should repeat it.

        Raises:
            BookError: If a cell is neither a number nor blank.
        """
        column = PremiumColumn(cells, batch, zero_is_blank=True)
        batch.refuse_unreadable(cells, column.is_unreadable)
        premiums = self._read("expiring", column)
        amounts = _weighted(column, premiums)
        is_lump_sum = _lump_sums(column, premiums)
        if is_lump_sum.any():
            amounts = np.where(is_lump_sum, _spread(batch, premiums, amounts), amounts)
        has_amount = ~premiums.blank & ~premiums.varies
        # A 0 was read as blank, but the policies that have one are tallied, for `remark` to tell.
        has_figure = ~premiums.blank | batch.any_row(column.is_zero)
        is_zero = has_figure & ~premiums.varies & (premiums.amounts == 0)
        self._expiring_at_zero += int(batch.of_counted(is_zero).sum())
        known = batch.of_counted(has_amount & ~is_zero)
        return KnownPremiums(np.where(known, amounts, batch.old), known)

    def _read(self, role: str, column: PremiumColumn) -> PolicyPremiums:
        premiums = self.reader.read(role, column)
        self._columns[role] = column.cells.name
        self._varying[role] += int(column.batch.of_counted(premiums.varies).sum())
        return premiums

    def remark(self) -> None:
        """Tell the user how the columns were read, where that could surprise. Call it last."""
        for role in self.reader.repeated:
            column = self._columns[role]
            _log.info("A policy's %s is repeated on its rows, so it is counted once.", column)
            if self._varying[role]:
                policies = counted(self._varying[role], "policy")
                message = (
                    f"{column} is repeated on the rows of most policies, but varies in {policies}. "
                    f"There the {role} premium is taken as blank."
                )
                warnings.warn(message, BookWarning, stacklevel=1)
        if self._expiring_at_zero:
            _log.info(
                "%s is 0 in %s. That is taken as blank, so the cap runs from the old edition's "
                "premium.",
                self._columns["expiring"],
                counted(self._expiring_at_zero, "policy"),
            )


def _weighted(column: PremiumColumn, premiums: PolicyPremiums) -> Array:
    """Return each counted policy's weighted amount, supposing that it is no lump sum.

    In a column that *repeats* a policy's whole amount on each of its rows, that amount takes the
    policy's weight once. In any other, each row's amount takes the row's own factor.
    """
    batch = column.batch
    if not premiums.is_repeated:
        return batch.of_counted(batch.by_policy(batch.weighted(column.row_amounts)))
    amounts = batch.widened(batch.of_counted(premiums.amounts), largest(batch.policy_weights))
    return np.asarray(amounts * batch.policy_weights)


def _lump_sums(column: PremiumColumn, premiums: PolicyPremiums) -> Array:
    """Return whether, in each counted policy, an amount stands for rows of different weights.

    That is so if its rows' factors differ, and either the column repeats the policy's whole amount
    or one of the rows has no amount of its own.
    """
    batch = column.batch
    factors = batch.weights.factors
    if factors is None:
        return np.zeros(len(batch.counted), bool)
    # `head_of_row` gives, for each row, the first row of its policy.
    is_uneven = batch.any_row(factors != factors[batch.head_of_row])
    if premiums.is_repeated:
        return batch.of_counted(is_uneven)
    return batch.of_counted(is_uneven & batch.any_row(~column.has_amount))


def _spread(batch: Batch, premiums: PolicyPremiums, otherwise: Array) -> Array:
    """Weight each counted policy's amount as if it were spread like the old edition's premium.

    The result is rounded down to a multiple of the policy's weight: to whole cents for one policy.
    Otherwise the rounding would depend on the decimal places of other weights in the batch.
    A policy to which the old edition gives no premium keeps its amount in `otherwise`.
    """
    # `rated` is the old edition's total without weights, so `batch.old / rated` is the policy's
    # average factor, with each row counting by its premium.
    row_totals = batch.widened(batch.to_units(batch.results[0]["total"]))
    rated = batch.of_counted(batch.by_policy(row_totals)).astype(object)
    amounts = batch.of_counted(premiums.amounts).astype(object)
    weights = batch.policy_weights.astype(object)
    spread = amounts * batch.old // (np.where(rated == 0, 1, rated) * weights) * weights
    return np.where(rated == 0, otherwise, spread)
