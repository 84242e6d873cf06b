"""Defines the operations on whole numbers, each with its range rule, Python form and LLVM form.

An op of the integer program applies one of these to other ops. `builder` uses the range rule and
works out ops on constants. Quotes use the Python form, as does tabulation, which works out part of
a formula ahead for each value that it can be given. Kernels, the machine code that rates books, use
the LLVM form. Keeping the three side by side keeps them in step.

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
        name: What a printed program calls it.
        range: Takes the arguments, each as a `Ranged`, and returns the least and the greatest
            result. It is None for an operation that gives yes or no.
        python: A Python expression, with {0}, {1} and {2} for the arguments. A blank cell is None.
        llvm: Takes a `bulk.codegen.machine.Machine` and the arguments, emits the instructions and
            returns the result. The arguments are signed, and all as wide as the result needs.
            `machine.builder` is llvmlite's own. The machine's `least` and `most` are min and max,
            and `is_set` tests for nonzero.
    """

    name: str
    range: Callable[..., tuple[int, int]] | None
    python: str
    llvm: Callable[..., object]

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
    llvm=lambda machine, left, right: machine.builder.add(left, right),
)
SUBTRACT = Operation(
    name="subtract",
    range=lambda left, right: (left.low - right.high, left.high - right.low),
    python="({0} - {1})",
    llvm=lambda machine, left, right: machine.builder.sub(left, right),
)
MULTIPLY = Operation(
    name="multiply",
    range=_product_range,
    python="({0} * {1})",
    llvm=lambda machine, left, right: machine.multiply(left, right),
)
# Rounds down. The dividend is never negative, and the divisor is at least one.
DIVIDE = Operation(
    name="divide",
    range=lambda dividend, divisor: (dividend.low // divisor.high, dividend.high // divisor.low),
    python="({0} // {1})",
    llvm=lambda machine, dividend, divisor: machine.divide(dividend, divisor),
)
ABSOLUTE = Operation(
    name="absolute",
    range=lambda value: (0, max(-value.low, value.high)),
    python="({0} if {0} >= 0 else -{0})",
    llvm=lambda machine, value: machine.most(value, machine.builder.neg(value)),
)
MINIMUM = Operation(
    name="minimum",
    range=lambda left, right: (min(left.low, right.low), min(left.high, right.high)),
    python="({0} if {0} < {1} else {1})",
    llvm=lambda machine, left, right: machine.least(left, right),
)
MAXIMUM = Operation(
    name="maximum",
    range=lambda left, right: (max(left.low, right.low), max(left.high, right.high)),
    python="({0} if {0} > {1} else {1})",
    llvm=lambda machine, left, right: machine.most(left, right),
)
CLAMP = Operation(
    name="clamp",
    range=_clamped_range,
    python="({1} if {0} < {1} else {2} if {0} > {2} else {0})",
    llvm=lambda machine, value, floor, ceiling: machine.least(machine.most(value, floor), ceiling),
)
LESS = Operation(
    name="less",
    range=None,
    python="({0} < {1})",
    llvm=lambda machine, left, right: machine.builder.icmp_signed("<", left, right),
)
AT_MOST = Operation(
    name="at_most",
    range=None,
    python="({0} <= {1})",
    llvm=lambda machine, left, right: machine.builder.icmp_signed("<=", left, right),
)
EQUAL = Operation(
    name="equal",
    range=None,
    python="({0} == {1})",
    llvm=lambda machine, left, right: machine.builder.icmp_signed("==", left, right),
)
NOT = Operation(
    name="not",
    range=None,
    python="(not {0})",
    llvm=lambda machine, flag: machine.builder.not_(flag),
)
OR = Operation(
    name="or",
    range=None,
    python="({0} or {1})",
    llvm=lambda machine, left, right: machine.builder.or_(left, right),
)
# Gives the first that is not zero, of two numbers that are never negative.
FIRST = Operation(
    name="first",
    range=lambda left, right: (0, max(left.high, right.high)),
    python="({0} or {1})",
    llvm=lambda machine, left, right: machine.builder.select(machine.is_set(left), left, right),
)

# The last three take a cell of a book or a table, which may hold no value. In a kernel a blank cell
# and an unreadable one are each a reserved number, below every real value.
IS_UNREADABLE = Operation(
    name="is_unreadable",
    range=None,
    python="False",  # Python never gets this far with an unreadable cell
    llvm=lambda machine, cell: machine.is_unreadable(cell),
)
IS_BLANK = Operation(
    name="is_blank",
    range=None,
    python="({0} is None)",
    llvm=lambda machine, cell: machine.is_blank(cell),
)
OR_ZERO = Operation(
    name="or_zero",
    range=lambda cell: (min(cell.low, 0), max(cell.high, 0)),
    python="({0} or 0)",
    llvm=lambda machine, cell: machine.or_zero(cell),
)
