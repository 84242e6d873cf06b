"""The operations on whole numbers, each with its range rule, its Python form and its LLVM form.

Folding, quotes, tabulation and kernels all take them from here. Each is total: it gives a value in
its range for any arguments in theirs, so it may be worked out in a row that fails.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol


class Ranged(Protocol):
    low: int
    high: int


@dataclass(frozen=True, eq=False, repr=False)
class Operation:
    name: str
    # From its arguments' ranges. None if it gives yes or no.
    range: Callable[..., tuple[int, int]] | None
    # An expression of {0}, {1} and so on. A cell with no value is None.
    python: str
    # Of a `codegen.machine.Machine`, and signed arguments that are all as wide as the result needs.
    llvm: Callable[..., Any]

    def __repr__(self) -> str:
        return self.name

    @cached_property
    def evaluate(self) -> Callable[..., Any]:
        # The source is this table's own.
        function: Callable[..., Any] = eval(
            "lambda *args: " + self.python.format(*(f"args[{n}]" for n in range(3)))
        )
        return function


def _product_range(a: Ranged, b: Ranged) -> tuple[int, int]:
    corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
    return min(corners), max(corners)


def _clamped_range(a: Ranged, low: Ranged, high: Ranged) -> tuple[int, int]:
    return max(min(a.low, high.high), low.low), min(max(a.high, low.low), high.high)


ADD = Operation(
    "add",
    lambda a, b: (a.low + b.low, a.high + b.high),
    "({0} + {1})",
    lambda m, a, b: m.b.add(a, b),
)
SUBTRACT = Operation(
    "subtract",
    lambda a, b: (a.low - b.high, a.high - b.low),
    "({0} - {1})",
    lambda m, a, b: m.b.sub(a, b),
)
MULTIPLY = Operation("multiply", _product_range, "({0} * {1})", lambda m, a, b: m.multiply(a, b))
# Rounds down. The dividend is never negative, and the divisor is at least one.
DIVIDE = Operation(
    "divide",
    lambda a, b: (a.low // b.high, a.high // b.low),
    "({0} // {1})",
    lambda m, a, b: m.divide(a, b),
)
ABSOLUTE = Operation(
    "absolute",
    lambda a: (0, max(-a.low, a.high)),
    "({0} if {0} >= 0 else -{0})",
    lambda m, a: m.most(a, m.b.neg(a)),
)
MINIMUM = Operation(
    "minimum",
    lambda a, b: (min(a.low, b.low), min(a.high, b.high)),
    "({0} if {0} < {1} else {1})",
    lambda m, a, b: m.least(a, b),
)
MAXIMUM = Operation(
    "maximum",
    lambda a, b: (max(a.low, b.low), max(a.high, b.high)),
    "({0} if {0} > {1} else {1})",
    lambda m, a, b: m.most(a, b),
)
CLAMP = Operation(
    "clamp",
    _clamped_range,
    "({1} if {0} < {1} else {2} if {0} > {2} else {0})",
    lambda m, a, low, high: m.least(m.most(a, low), high),
)
LESS = Operation("less", None, "({0} < {1})", lambda m, a, b: m.b.icmp_signed("<", a, b))
AT_MOST = Operation("at_most", None, "({0} <= {1})", lambda m, a, b: m.b.icmp_signed("<=", a, b))
EQUAL = Operation("equal", None, "({0} == {1})", lambda m, a, b: m.b.icmp_signed("==", a, b))
NOT = Operation("not", None, "(not {0})", lambda m, a: m.b.not_(a))
OR = Operation("or", None, "({0} or {1})", lambda m, a, b: m.b.or_(a, b))
# The first that is not zero, of two that are never negative.
FIRST = Operation(
    "first",
    lambda a, b: (0, max(a.high, b.high)),
    "({0} or {1})",
    lambda m, a, b: m.b.select(m.is_set(a), a, b),
)

# Of a book's or a table's cell. Python never gets as far as these with an unreadable one.
IS_UNREADABLE = Operation("is_unreadable", None, "False", lambda m, a: m.is_unreadable(a))
IS_BLANK = Operation("is_blank", None, "({0} is None)", lambda m, a: m.is_blank(a))
OR_ZERO = Operation(
    "or_zero", lambda a: (min(a.low, 0), max(a.high, 0)), "({0} or 0)", lambda m, a: m.or_zero(a)
)
