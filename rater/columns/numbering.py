"""Puts a small number in place of each cell of a column, and finds what a policy's rows agree on.

A column of states or dates has millions of cells, but few different ones. With numbers in their
place, Python need read each only once, and numpy can compare the rows of a policy:

>>> cells, numbers = numbered(pl.Series(["TX", None, "OK", "TX"]))
>>> cells, numbers.tolist()
(['TX', 'OK'], [1, 0, 2, 1])
>>> of_policies, is_mixed = for_each_policy(numbers, first_rows=np.array([0, 0, 2, 2]))
>>> of_policies[:2].tolist(), is_mixed.tolist()
([1, 1], [False, False, True, True])
"""

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.columns.types import cell_values

BLANK = 0  # the number of a null
_WIDEST_SPAN = 1 << 16  # Whole numbers or days that span less than this are numbered by position.


def numbered(column: pl.Series) -> tuple[list[object], Array]:
    """Return a column's different cells, and for each row its cell's number, counted from 1."""
    if column.null_count() == len(column):
        return [], np.zeros(len(column), np.uint32)
    if column.dtype in (pl.Date, pl.Int32, pl.Int64):
        whole = column.to_physical()
        least = whole.min()
        greatest = whole.max()
        assert isinstance(least, int) and isinstance(greatest, int)
        if greatest - least < _WIDEST_SPAN:
            offsets = (whole - least + 1).fill_null(BLANK).to_numpy()
            found, numbers = _without_gaps(offsets, greatest - least + 2)
            return cell_values(pl.Series(found - 1 + least).cast(column.dtype)), numbers
    cells = column.drop_nulls().unique(maintain_order=True)
    positions = pl.int_range(1, len(cells) + 1, dtype=pl.UInt32, eager=True)
    replaced = column.replace_strict(cells, positions, default=BLANK)
    return cell_values(cells), replaced.fill_null(BLANK).cast(pl.UInt32).to_numpy()


def _without_gaps(numbers: Array, limit: int) -> tuple[Array, Array]:
    """Return the numbers from 1 that occur, and each row's place among them. A 0 stays 0."""
    occurs = np.bincount(numbers, minlength=limit) > 0
    occurs[BLANK] = False
    return np.flatnonzero(occurs), occurs.cumsum(dtype=np.uint32).take(numbers)


def for_each_policy(numbers: Array, first_rows: Array) -> tuple[Array, Array]:
    """Find the number that each policy has on those of its rows that are not blank.

    Args:
        numbers: The number of each row's cell.
        first_rows: The first row of each row's policy.

    Returns:
        For each row, its policy's number, and whether the policy is *mixed*: its rows have
        several. A mixed policy gets the greatest.
    """
    is_mixed = np.zeros(len(numbers), bool)
    if np.array_equal(numbers.take(first_rows), numbers):
        return numbers, is_mixed
    greatest = np.zeros_like(numbers)
    np.maximum.at(greatest, first_rows, numbers)
    of_policies = greatest.take(first_rows)
    is_mixed[first_rows[(numbers != of_policies) & (numbers != BLANK)]] = True
    return of_policies, is_mixed.take(first_rows)
