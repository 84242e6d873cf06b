"""Defines the operations on whole numbers, each with its range rule and its Python form.

An op of the op graph applies one of these to other ops. `builder` uses the range rule and
works out ops on constants. Quotes use the Python form. For large books,
`bulk/schedule/selection.py` chooses the machine code that does each operation.

    >>> MULTIPLY.python.format("rate", "15")
    '(rate * 15)'
    >>> MULTIPLY.evaluate(500, 15)
    7500

Each operation is total: for any arguments in their ranges, it gives a value in its own. So it may
be worked out in a row that fails.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from rater.manual.values import Code

_MOST_ARGUMENTS = 3


class Ranged(Protocol):
    """Anything with a least and a greatest value, such as an op."""

    low: int
    high: int


@dataclass(frozen=True, eq=False, repr=False)
class Operation:
    """A function of whole numbers that cannot fail.

    Attributes:
        name: What a printed op graph calls it.
        range: Takes the arguments, each as a `Ranged`, and returns the least and the greatest
            result. It is None for an operation that gives yes or no.
        python: A Python expression, with {0}, {1} and {2} for the arguments. A blank cell is None.
    """

    name: str
    range: Callable[..., tuple[int, int]] | None
    python: str

    def __repr__(self) -> str:
        return self.name

    @cached_property
    def evaluate(self) -> Callable[..., int | Code]:
        """The Python form, as a function of the arguments' values."""
        arguments = [f"args[{position}]" for position in range(_MOST_ARGUMENTS)]
        expression = self.python.format(*arguments)
        # The source comes from the definitions below, never from a manual.
        function: Callable[..., int | Code] = eval(f"lambda *args: {expression}")
        return function


def _product_range(left: Ranged, right: Ranged) -> tuple[int, int]:
    corners = [
        left.low * right.low,
        left.low * right.high,
        left.high * right.low,
        left.high * right.high,
    ]
    return min(corners), max(corners)


def _clamped_range(value: Ranged, floor: Ranged, ceiling: Ranged) -> tuple[int, int]:
    low = max(min(value.low, ceiling.high), floor.low)
    high = min(max(value.high, floor.low), ceiling.high)
    return low, high


ADD = Operation(
    name="add",
    range=lambda left, right: (left.low + right.low, left.high + right.high),
    python="({0} + {1})",
)
SUBTRACT = Operation(
    name="subtract",
    range=lambda left, right: (left.low - right.high, left.high - right.low),
    python="({0} - {1})",
)
MULTIPLY = Operation(
    name="multiply",
    range=_product_range,
    python="({0} * {1})",
)
# Rounds down. The dividend is never negative, and the divisor is at least one.
DIVIDE = Operation(
    name="divide",
    range=lambda dividend, divisor: (dividend.low // divisor.high, dividend.high // divisor.low),
    python="({0} // {1})",
)
ABSOLUTE = Operation(
    name="absolute",
    range=lambda value: (0, max(-value.low, value.high)),
    python="({0} if {0} >= 0 else -{0})",
)
MINIMUM = Operation(
    name="minimum",
    range=lambda left, right: (min(left.low, right.low), min(left.high, right.high)),
    python="({0} if {0} < {1} else {1})",
)
MAXIMUM = Operation(
    name="maximum",
    range=lambda left, right: (max(left.low, right.low), max(left.high, right.high)),
    python="({0} if {0} > {1} else {1})",
)
CLAMP = Operation(
    name="clamp",
    range=_clamped_range,
    python="({1} if {0} < {1} else {2} if {0} > {2} else {0})",
)
LESS = Operation(
    name="less",
    range=None,
    python="({0} < {1})",
)
AT_MOST = Operation(
    name="at_most",
    range=None,
    python="({0} <= {1})",
)
EQUAL = Operation(
    name="equal",
    range=None,
    python="({0} == {1})",
)
NOT = Operation(
    name="not",
    range=None,
    python="(not {0})",
)
OR = Operation(
    name="or",
    range=None,
    python="({0} or {1})",
)
# Gives the first that is not zero, of two numbers that are never negative.
FIRST = Operation(
    name="first",
    range=lambda left, right: (0, max(left.high, right.high)),
    python="({0} or {1})",
)

# The last three take a cell of a book or a table, which may hold no value. In a kernel a blank cell
# and an unreadable one are each a reserved number, below every real value.
IS_UNREADABLE = Operation(
    name="is_unreadable",
    range=None,
    python="False",  # Python never gets this far with an unreadable cell
)
IS_BLANK = Operation(
    name="is_blank",
    range=None,
    python="({0} is None)",
)
OR_ZERO = Operation(
    name="or_zero",
    range=lambda cell: (min(cell.low, 0), max(cell.high, 0)),
    python="({0} or 0)",
)
