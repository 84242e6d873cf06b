"""Adds rows up for an aggregate, such as `sum(points)`, over all the policies of a block at once.

An aggregate is a *fold*, and each place that holds a value of it is an *accumulator*. A fold has an
accumulator for each policy, each group of rows or each row, and those are numbered from 0. What a
row gives to a fold is its *term*. Here rows 0 and 1 are one policy, and row 2 is another:

>>> sums = Accumulators("sum", count=2, read_by=np.array([0, 0, 1]))
>>> sums.add(numbers=np.array([0, 0, 1]), values=np.array([3, 2, 4]))
>>> sums.held
array([5, 4])

A term that fails makes its accumulator fail, and so every row that reads that.
"""

from typing import assert_never

import numpy as np

from rater.columns.arrow import Array
from rater.engine.arrays.failures import is_invalid
from rater.engine.integers.graph import WORD
from rater.manual.plan import Reduction


class Accumulators:
    """All the accumulators of one fold.

    Terms must come in the order of their rows, and all those for one accumulator in one call.

    Args:
        operator: How the values are combined.
        count: How many accumulators there are.
        read_by: For each row of the block, the number of the accumulator that it reads.

    Attributes:
        has_rows: Whether any row has added to each accumulator.
        held: The value of each, which is 0 if no row has.
        failures: The failure of each, or 0.
    """

    def __init__(self, operator: Reduction, count: int, read_by: Array) -> None:
        self._operator = operator
        self.read_by = read_by
        self.has_rows: Array = np.zeros(count, bool)
        self.held: Array = np.zeros(count, np.int64)
        self.failures: Array = np.zeros(count, np.int64)

    def add(self, numbers: Array, values: Array) -> None:
        """Add each value to the accumulator with the corresponding number."""
        if not len(numbers):
            return
        if values.dtype == object or self._may_overflow(numbers, values):
            self.held = self.held.astype(object)
        values = values.astype(self.held.dtype, copy=False)
        self.has_rows[numbers] = True
        match self._operator:
            case "sum":
                np.add.at(self.held, numbers, values)
            case "min" | "max":
                _keep_first(self.held, numbers, values)
                pick = np.minimum if self._operator == "min" else np.maximum
                pick.at(self.held, numbers, values)
            case "first" | "same":
                _keep_first(self.held, numbers, values)
            case _:
                assert_never(self._operator)

    def _may_overflow(self, numbers: Array, values: Array) -> bool:
        if self._operator != "sum":
            return False
        largest = max(-int(values.min()), int(values.max()))
        return largest * int(np.bincount(numbers).max()) > WORD

    def fail_with_first(self, numbers: Array, failures: Array) -> None:
        """Give each accumulator the first failure among its terms. A term without one has 0."""
        has_failed = failures != 0
        _keep_first(self.failures, numbers[has_failed], failures[has_failed])

    def fail_with_worst(self, numbers: Array, failures: Array) -> None:
        """Give each accumulator the first invalid failure among its terms, or else the first."""
        self.fail_with_first(numbers, failures)
        self.fail_with_first(numbers, failures * is_invalid(failures))


def _keep_first(target: Array, positions: Array, values: Array) -> None:
    """Put each value at its position in `target`. Of several for one position, the first stays."""
    first = np.full(len(target), len(values))
    np.minimum.at(first, positions, np.arange(len(values)))
    is_given = first < len(values)
    target[is_given] = values[first[is_given]]
