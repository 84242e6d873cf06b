"""Matches the rows of each policy by their keys, for formulas in which rows refer to rows.

In `sum(points of incident when driver is this.id)`, each driver is an *asker*, and each incident is
a *member*. An asker's *group* is the members of its policy whose keys equal its own. `block` makes
a `Groups` for each such way of matching, and fills the folds, or aggregates, that use it.

Keys come as a table, with a line for each key and a column for each row. The first line is the
row's policy. Here drivers 7 and 8 ask, and both incidents are driver 8's:

>>> drivers = KeyedRows(rows=np.array([0, 1]), keys=np.array([[0, 0], [7, 8]]))
>>> incidents = KeyedRows(rows=np.array([2, 3]), keys=np.array([[0, 0], [8, 8]]))
>>> groups = Groups(drivers, incidents, equal_keys=2, row_count=4)
>>> groups.asked[[0, 1]], groups.joined[[2, 3]]
(array([1, 2]), array([2, 2]))
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rater import limits
from rater.columns.arrow import Array
from rater.engine.integers.graph import WORD

_MOST_PAIRS = 1 << 16  # About so many pairs of rows are worked on at a time, to bound the memory.


class KeyedRows(NamedTuple):
    """Some rows of a block, in order, and their keys."""

    rows: Array
    keys: Array


class Groups:
    """The groups of one way of matching rows. They are numbered from 1, and group 0 has no members.

    Args:
        askers: The rows that ask.
        members: The rows that can be asked for.
        equal_keys: How many of the keys, from the first, must be equal. The rest are to rank by.
        row_count: How many rows the block has.

    Attributes:
        count: How many groups there are, with group 0.
        asked: For each row of the block, the group that it asks for, or 0.
        joined: For each row of the block, the group that it is in, or 0.
    """

    def __init__(
        self, askers: KeyedRows, members: KeyedRows, equal_keys: int, row_count: int
    ) -> None:
        self._askers = askers.rows
        self._members = members.rows
        keys = np.concatenate([askers.keys, members.keys], axis=1)
        self._rank_keys = keys[equal_keys:]
        self._group_numbers = 1 + _numbered(_sort_order(list(keys[:equal_keys])))
        self.count = 1 + int(self._group_numbers.max(initial=0))
        self.asked = np.zeros(row_count, np.int64)
        self.joined = np.zeros(row_count, np.int64)
        self.asked[askers.rows], self.joined[members.rows] = self._split(self._group_numbers)

    def _split(self, values: Array) -> tuple[Array, Array]:
        """Split an array that has an item for each asker and then for each member."""
        return values[: len(self._askers)], values[len(self._askers) :]

    def _group_sizes_and_starts(self) -> tuple[Array, Array]:
        """Return how many members each group has, and how many all the earlier groups have."""
        sizes = np.bincount(self.joined[self._members], minlength=self.count)
        return sizes, sizes.cumsum() - sizes

    def ranks(self) -> tuple[Array, Array]:
        """Return the askers, and each one's place in its group from 1. Earlier rows win ties."""
        rows = np.concatenate([self._askers, self._members])
        order = _sort_order([self._group_numbers, *self._rank_keys, rows])
        asker_order, member_order = self._split(order)
        members_before = np.sort(member_order).searchsorted(asker_order)
        _, starts = self._group_sizes_and_starts()
        return self._askers, 1 + members_before - starts[self.asked[self._askers]]

    def pairs(self) -> Iterator[tuple[Array, Array]]:
        """Yield each asker with each member of its group, in order, as two arrays at a time.

        All the pairs of one asker come together.
        """
        sizes, starts = self._group_sizes_and_starts()
        sizes[sizes > limits.PAIRED_ROWS] = 0  # Their askers fail before they read the result.
        by_group = self._members[self.joined[self._members].argsort(kind="stable")]
        askers = self._askers[sizes[self.asked[self._askers]] > 0]
        # The askers are cut into parts that have about `_MOST_PAIRS` pairs each.
        part_of_asker = sizes[self.asked[askers]].cumsum() // _MOST_PAIRS
        _, part_starts = np.unique(part_of_asker, return_index=True)
        for start, stop in pairwise([*part_starts, len(askers)]):
            groups = self.asked[askers[start:stop]]
            counts = sizes[groups]
            # For two askers whose groups have 2 and 3 members, `within_group` is 0, 1, 0, 1, 2.
            pairs_before = counts.cumsum() - counts
            within_group = np.arange(counts.sum()) - pairs_before.repeat(counts)
            positions = starts[groups].repeat(counts) + within_group
            yield askers[start:stop].repeat(counts), by_group[positions]


def _numbered(values: Array) -> Array:
    """Number the distinct values in rising order from 0, so that 50, 7, 50 gives 1, 0, 1."""
    _, numbers = np.unique(values, return_inverse=True)
    return numbers


def _sort_order(keys: list[Array]) -> Array:
    """Return one number for each row, such that the numbers sort as the rows' keys do.

    The keys become the digits of that number, each in a base as large as the key's span. A key
    whose values lie far apart is first `_numbered`, and so is the result if it would overflow.

    >>> _sort_order([np.array([1, 0, 1]), np.array([900, 900, 5])])
    array([3, 1, 2])
    """
    length = len(keys[0])
    order = np.zeros(length, np.int64)
    if not length:
        return order
    for key in keys:
        # The digits and a `_numbered` order are both below the count of rows, so their product
        # fits.
        is_narrow = key.dtype != object and int(key.max()) - int(key.min()) < length
        digits = key - key.min() if is_narrow else _numbered(key)
        base = int(digits.max()) + 1
        if (int(order.max()) + 1) * base > WORD:
            order = _numbered(order)
        order = order * base + digits
    return order
