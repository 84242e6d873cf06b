"""Reads a column of charged or expiring premiums, in one batch, into an amount for each policy.

The *charged* premium is what was billed, and the *expiring* premium is what a policy pays now.
Policy systems export the premium of a policy with several rows in three ways. For two cars that
are rated at 100 each, the column may hold:

    on one row    spread    repeated
    200           100       200
                  100       200

Adding up the rows is right for the first two, but doubles the third. One batch cannot tell which
way the book has, since a spread premium may well be equal on two rows. So a `PremiumColumn` can
give either reading, and casts the batch's votes for one or the other. `premium_reader` counts the
votes of the whole book and chooses. Amounts are unweighted, in the batch's units, such as cents.

The `Batch` holds the rows' results under an old and a new edition, and knows each row's policy. Its
`by_policy` adds up the rows of each policy, and `any_row` says whether any of them is flagged.
`to_units` turns decimals into units. `widened` changes no value, but moves to Python's integers if
64 bits might overflow, and `times` multiplies with the same care.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.sums.batch import Batch
from rater.books.sums.cells import INTEGER_TYPES, blanks, read_numbers
from rater.columns.arrow import Array
from rater.columns.types import plain

_SIMPLE_PLACES = 20  # the most decimal places in a cell that `_simple_pattern` matches


class PolicyPremiums(NamedTuple):
    """One reading of a column. Each array has an entry for every policy of the batch."""

    is_repeated: bool  # whether the column is read as repeating a policy's amount on its rows
    amounts: Array  # meaningless for a policy that has any of the three faults below
    blank: Array  # none of the policy's rows has an amount
    unreadable: Array  # one of its cells is neither an amount nor blank
    varies: Array  # the column is read as repeated, but this policy's amounts differ

    @property
    def usable(self) -> Array:
        """Whether each policy has an amount that can be relied on."""
        return np.asarray(~(self.blank | self.unreadable | self.varies))


class PremiumColumn:
    """One batch's cells of a column of premiums, read exactly and rounded to the batch's places.

    Args:
        cells: The column.
        batch: The rated rows that the cells belong to.
        zero_is_blank: Whether a 0 stands for no amount, as it does among expiring premiums.

    Attributes:
        row_amounts: Each row's amount, or zero if it has none.
        has_amount: Whether each row has an amount.
        is_unreadable: Whether each row's cell is neither an amount nor blank.
        is_zero: Whether each row's cell holds 0.
    """

    def __init__(self, cells: pl.Series, batch: Batch, zero_is_blank: bool = False) -> None:
        self.cells = cells
        self.batch = batch
        self.row_amounts, is_number = _read_amounts(cells, batch)
        self.is_unreadable = ~is_number & ~blanks(cells, is_number)
        self.is_zero = is_number & (self.row_amounts == 0)
        self.has_amount = is_number & ~self.is_zero if zero_is_blank else is_number
        # For each policy: how many amounts it has, their sum, and their mean.
        self._counts = batch.by_policy(self.has_amount.astype(np.int64))
        self._sums = batch.by_policy(self.row_amounts)
        self._means = self._sums // np.maximum(self._counts, 1)
        differs = self.has_amount & (self.row_amounts != self._means[batch.policy_of_row])
        self._all_equal = ~batch.any_row(differs)

    def net_votes_for_repeated(self, coverage: str) -> int:
        """Return a signed count: the policies whose amounts look repeated, less those that do not.

        A policy votes if it has several amounts and the old edition gives it a premium for the
        `coverage`, which may be "total". It looks repeated if its amounts are equal, and one of
        them is nearer to that premium than their sum is. So two rows of 200 look repeated if the
        policy is rated at 210, but not if it is rated at 390. Neither weights nor the new edition
        have a say, so an impact, a solve and a reconciliation all read a book alike.
        """
        batch = self.batch
        has_several = self._counts > 1
        if not has_several.any():
            return 0
        # Index 0 is the old edition. `batch.rated[0]` says whether it rates all of a policy's rows.
        rated = batch.by_policy(batch.widened(batch.to_units(batch.results[0][coverage])))
        votes = has_several & batch.rated[0] & (rated != 0)
        looks_repeated = self._all_equal & (abs(self._means - rated) < abs(self._sums - rated))
        return int((votes & looks_repeated).sum()) - int((votes & ~looks_repeated).sum())

    def by_policy(self, is_repeated: bool) -> PolicyPremiums:
        """Return each policy's one repeated amount, or else the sum of its amounts."""
        return PolicyPremiums(
            is_repeated,
            amounts=self._means if is_repeated else self._sums,
            blank=self._counts == 0,
            unreadable=self.batch.any_row(self.is_unreadable),
            varies=~self._all_equal if is_repeated else np.zeros_like(self._all_equal),
        )


def _read_amounts(cells: pl.Series, batch: Batch) -> tuple[Array, Array]:
    """Return each cell in the batch's units, and whether it holds a number.

    Nearly every premium is a distinct cell, so polars reads those that can mean only one thing.
    Among them are decimal commas and the long tails of floats, which `read_numbers` would hand to
    Python one by one.
    """
    if cells.dtype in INTEGER_TYPES:
        return _read_any_amounts(cells, batch)
    text = plain(cells).cast(pl.String)
    mark = "." if cells.dtype.is_numeric() else batch.style.decimal
    is_simple = text.str.contains(_simple_pattern(mark)).fill_null(value=False)
    with_points = text.filter(is_simple).str.replace(",", ".", literal=True)
    exact = with_points.cast(pl.Decimal(38, _SIMPLE_PLACES))
    rounded = exact.round(batch.places, "half_away_from_zero").cast(pl.Decimal(38, batch.places))
    other_amounts, other_is_number = _read_any_amounts(cells.filter(~is_simple), batch)

    simple_rows = is_simple.to_numpy()
    amounts = np.zeros(len(cells), other_amounts.dtype)
    amounts[simple_rows] = batch.to_units(rounded)
    amounts[~simple_rows] = other_amounts
    is_number = simple_rows.copy()
    is_number[~simple_rows] = other_is_number
    return batch.widened(amounts), is_number


def _read_any_amounts(cells: pl.Series, batch: Batch) -> tuple[Array, Array]:
    units, places, readable = read_numbers(cells, batch.style, batch.places)
    return batch.times(units, 10 ** (batch.places - places)), readable


def _simple_pattern(decimal_mark: str | None) -> str:
    """Return a pattern for up to nine digits and a fraction, such as -1234.5 or 99,95.

    While the book's decimal mark is unknown, 1.250 may be in thousands, so it does not match.
    """
    fraction = r"\.[0-9]{1,2}"
    if decimal_mark:
        fraction = f"[{decimal_mark}][0-9]{{1,{_SIMPLE_PLACES}}}"
    return f"^-?(0|[1-9][0-9]{{0,8}})({fraction})?$"
