"""Applies one of the op graph's operations, such as `multiply`, to arrays of whole numbers.

An array has an item for each row, or just one item if all rows have the same value. A yes or no is
a bool. A number is a 64-bit integer, or a Python integer in an array of objects where 64 bits might
overflow. Objects are some twenty times slower. So they are used only where the op's proven range
needs them, and the values at hand do too:

>>> from rater.engine.integers.operations import MULTIPLY
>>> product = Op(MULTIPLY, args=(), low=0, high=10**24)
>>> apply(product, [np.array([2, 3]), np.array([10**12])])
array([2000000000000, 3000000000000])
>>> apply(product, [np.array([2, 10**12]), np.array([10**12])])
array([2000000000000, 1000000000000000000000000], dtype=object)
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rater.columns.arrow import Array
from rater.engine.integers import operations
from rater.engine.integers.graph import WORD, Op
from rater.engine.integers.operations import Operation

# A cell of a book or a table that has no value holds one of these, which are below every value.
BLANK = -WORD - 1
UNREADABLE = -WORD

# An operation that is not listed here is applied to each row by its Python form.
_NUMPY_FORMS: dict[Operation, Callable[..., Array]] = {
    operations.ADD: np.add,
    operations.SUBTRACT: np.subtract,
    operations.MULTIPLY: np.multiply,
    operations.DIVIDE: np.floor_divide,
    operations.ABSOLUTE: np.absolute,
    operations.MINIMUM: np.minimum,
    operations.MAXIMUM: np.maximum,
    operations.CLAMP: lambda value, floor, ceiling: np.minimum(np.maximum(value, floor), ceiling),
    operations.LESS: np.less,
    operations.AT_MOST: np.less_equal,
    operations.EQUAL: np.equal,
    operations.NOT: np.logical_not,
    operations.OR: np.logical_or,
    operations.IS_UNREADABLE: lambda cell: cell == UNREADABLE,
    operations.IS_BLANK: lambda cell: cell == BLANK,
    operations.OR_ZERO: lambda cell: cell * (cell > UNREADABLE),
}


@dataclass
class _Range:
    """The least and the greatest value in an array."""

    low: int
    high: int


def constant(number: int) -> Array:
    """Return the array for a number that is the same in every row."""
    return np.array([number], np.int64 if abs(number) <= WORD else object)


def apply(op: Op, args: Sequence[Array]) -> Array:
    """Return an op's value in each row, given those of its arguments. Its kind is an operation."""
    operation = op.kind
    assert isinstance(operation, Operation)
    function = _NUMPY_FORMS.get(operation) or np.frompyfunc(operation.evaluate, len(args), 1)
    if operation.range is None:  # It is a test, which gives yes or no.
        return function(*args).astype(bool, copy=False)
    # numpy would add two bools as a logical `or`.
    args = [arg.astype(np.int64) if arg.dtype == bool else arg for arg in args]
    if op.size > WORD:
        low, high = operation.range(*(_Range(int(arg.min()), int(arg.max())) for arg in args))
        if max(-low, high) > WORD:
            return function(*(arg.astype(object, copy=False) for arg in args))
    return function(*args).astype(np.int64, copy=False)


def apply_to_distinct(function: Callable[..., int], args: Sequence[Array], size: int) -> Array:
    """Apply a slow function of whole numbers once to each distinct row of its arguments.

    `size` is the furthest from zero that its result can be.
    """
    rows = list(zip(*(arg.tolist() for arg in np.broadcast_arrays(*args)), strict=True))
    results = {row: function(*row) for row in set(rows)}
    return np.array([results[row] for row in rows], np.int64 if size <= WORD else object)
