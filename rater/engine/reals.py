"""Rounds formulas with powers, roots and logarithms as their true values would be rounded.

No fraction need equal such a value, so it is kept as a formula, a `Real`. To round it, the value is
enclosed between two fractions, its *bounds*, at ever more digits until both round alike:

>>> rounded(Real("sqrt", [Decimal(2)]), Decimal("0.001"), "half up")
Decimal('1.414')

Only a value that is exactly on a rounding boundary never gets there. If the bounds still straddle a
boundary at 600 digits, the value is taken to be on it:

>>> tie = Real("power", [Real("sqrt", [Decimal("2.5")]), Decimal(2)])
>>> rounded(tie, Decimal(1), "half up"), rounded(tie, Decimal(1), "half even")
(Decimal('3'), Decimal('2'))

The interpreter and quotes always come here. Kernels try floats first, and come here when in doubt.

Building a `Real` works nothing out. So the square root of -1 raises `Undefined` only when
`rounded`, `sign_of` or `approximately` asks for its value.
"""

from collections.abc import Callable, Iterable, Sequence
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from functools import reduce
from math import isqrt
from typing import Literal, TypeVar, assert_never

from rater import limits
from rater.manual import plan as nodes
from rater.reading.arithmetic import round_to

Operator = nodes.RealFunction | Literal["add", "negate", "multiply", "divide", "min", "max"]
Bounds = tuple[Fraction, Fraction]  # the least and the most that a value can be
_T = TypeVar("_T")

_PRECISIONS = (24, 120, 600)  # the numbers of digits that are tried, in turn
_EXACT_BITS = 20_000  # A whole power is worked out in full if it needs fewer bits than this.
_TOO_LARGE = f"a power or root comes to more than {limits.REAL_DIGITS} digits before the point"
# Each text follows a step's name. Add any new reason here: compiled code reports a reason by its
# position in `possible_reasons`, and cannot report one that is missing from that list.
_TROUBLES = {
    "ln": "takes ln of a number that is not above zero",
    "sqrt": "takes sqrt of a negative number",
    "power": "raises a negative number to a fraction, or zero to a negative power",
    "divide": "divides by zero",
    "size": f"has a power beyond exp({limits.EXPONENT:,}), or below one over that",
}


class Undefined(Exception):
    """The error for a formula that has no value. Its text is the row's reason.

    Args:
        step: The name of the manual's step that holds the formula.
        trouble: A key of `_TROUBLES`. Without one, the rounded result is too large.
    """

    def __init__(self, step: str = "", trouble: str = "") -> None:
        super().__init__(f"{step} {_TROUBLES[trouble]}" if trouble else _TOO_LARGE)


def possible_reasons(steps: Iterable[str]) -> list[str]:
    """List every text that `Undefined` can have, for a formula with parts in those steps."""
    by_step = [str(Undefined(step, trouble)) for step in steps for trouble in _TROUBLES]
    return [_TOO_LARGE, *by_step]


class _Imprecise(Exception):
    """A signal that some bounds are too far apart to go on with, so more digits are needed.

    `_narrowed` catches it and tries the next precision. It must never be raised at the last one,
    where the code has to settle on an answer or raise `Undefined`.
    """


class Real:
    """A number that is held as an operator and its arguments, and can be bounded at any precision.

    `step` names the manual's step in which it stands, for the reason if it has no value.
    """

    def __init__(self, operator: Operator, args: Sequence["Number"], step: str = "") -> None:
        self.operator = operator
        self.args = args
        self.step = step
        # A step may be used many times in one formula, and is bounded only once.
        self._bounds_by_digits: dict[int, Bounds] = {}

    def bounds(self, digits: int) -> Bounds:
        """Return two fractions that enclose the value, working to so many digits."""
        if digits not in self._bounds_by_digits:
            args = [_bounds(arg, digits) for arg in self.args]
            self._bounds_by_digits[digits] = self._apply(args, digits)
        return self._bounds_by_digits[digits]

    def _apply(self, args: list[Bounds], digits: int) -> Bounds:
        """Apply the operator to the bounds of its arguments.

        The result must be sure to enclose the true value, so anything inexact is rounded outward.
        Bounds that are too wide only cost another try, but too narrow ones can give a wrong
        premium.
        """
        match self.operator:
            case "add":
                lows, highs = zip(*args, strict=True)
                return sum(lows, Fraction(0)), sum(highs, Fraction(0))
            case "negate":
                return _negated(args[0])
            case "multiply":
                return reduce(_product, args)
            case "divide":
                dividend, divisor = args
                if _sign(divisor, digits) == 0:
                    raise Undefined(self.step, "divide")
                low, high = divisor
                return _product(dividend, (1 / high, 1 / low))
            case "min" | "max":
                pick = min if self.operator == "min" else max
                lows, highs = zip(*args, strict=True)
                return pick(lows), pick(highs)
            case "sqrt":
                return self._sqrt(args[0], digits)
            case "ln":
                if _sign(args[0], digits) <= 0:
                    raise Undefined(self.step, "ln")
                return _exp_or_ln(Context.ln, args[0], digits)
            case "exp":
                return self._exp(args[0], digits)
            case "power":
                base, exponent = args
                return self._power(base, exponent, digits)
            case _:
                assert_never(self.operator)

    def _sqrt(self, square: Bounds, digits: int) -> Bounds:
        """Bound a square root. The root rises with its argument, so each end is taken by itself."""
        sign = _sign(square, digits)
        if sign < 0:
            raise Undefined(self.step, "sqrt")
        if sign == 0:
            return _exact(0)
        low, _ = _square_root(square[0], digits)
        _, high = _square_root(square[1], digits)
        return low, high

    def _exp(self, exponent: Bounds, digits: int) -> Bounds:
        """Bound e to a power. An exponent beyond the limit, either way, raises `Undefined`.

        Bounds more than 1 apart need more digits first, since one end may be far beyond the limit.
        """
        low, high = exponent
        if low > limits.EXPONENT or high < -limits.EXPONENT:
            raise Undefined(self.step, "size")
        if high - low > 1:
            if digits < _PRECISIONS[-1]:
                raise _Imprecise
            raise Undefined(self.step, "size")
        return _exp_or_ln(Context.exp, exponent, digits)

    def _power(self, base: Bounds, exponent: Bounds, digits: int) -> Bounds:
        """Bound a power. A negative base needs a whole exponent, and zero to the power 0 is 1."""
        base_sign = _sign(base, digits)
        if base_sign == 0:
            exponent_sign = _sign(exponent, digits)
            if exponent_sign < 0:
                raise Undefined(self.step, "power")
            return _exact(0 if exponent_sign > 0 else 1)
        if base_sign > 0:
            return self._positive_power(base, exponent, digits)
        low, high = exponent
        nearest_integer = round(low)
        if _sign((low - nearest_integer, high - nearest_integer), digits) != 0:
            raise Undefined(self.step, "power")
        magnitude = self._positive_power(_negated(base), exponent, digits)
        return _negated(magnitude) if nearest_integer % 2 else magnitude

    def _positive_power(self, base: Bounds, exponent: Bounds, digits: int) -> Bounds:
        """Bound a power of a positive base: exactly if that is cheap, or else by exp and ln."""
        low, high = base
        nearest_integer = round(exponent[0])
        is_exact = low == high and exponent == _exact(nearest_integer)
        base_bits = low.numerator.bit_length() + low.denominator.bit_length()
        if is_exact and abs(nearest_integer) * base_bits < _EXACT_BITS:
            return _exact(low**nearest_integer)
        logarithm = _exp_or_ln(Context.ln, base, digits)
        return self._exp(_product(logarithm, exponent), digits)


Number = Real | Fraction | Decimal


def combined(
    node: nodes.Node, args: Sequence[_T], make: Callable[[Operator, Sequence[_T], str], _T]
) -> _T:
    """Express an arithmetic node by the operators here. A comparison becomes left minus right.

    Args:
        node: The node of the plan.
        args: What its arguments have become.
        make: Builds one term from an operator, its arguments and a step's name. The interpreter
            passes `Real`, and the op graph a builder of its own.
    """
    match node:
        case nodes.Real():
            return make(node.function, args, node.step)
        case nodes.Sum() | nodes.Compare():
            signs = node.signs if isinstance(node, nodes.Sum) else (1, -1)
            terms = [
                arg if sign > 0 else make("negate", [arg], "")
                for sign, arg in zip(signs, args, strict=True)
            ]
            return make("add", terms, "")
        case nodes.Product():
            return make("multiply", args, "")
        case nodes.Quotient():
            return make("divide", args, node.step)
        case nodes.Extreme():
            return make(node.operator, args, "")
    raise AssertionError(f"{type(node).__name__} takes no real number")


def rounded(number: Number, increment: Decimal, mode: nodes.RoundingMode) -> Decimal:
    """Round a number's true value to a multiple of the increment.

    Raises:
        Undefined: It has no value, or too large a one.
    """
    half_increment = Fraction(increment) / 2  # Every mode's boundaries are multiples of this.

    def boundary_at_or_below(value: Fraction) -> Fraction:
        return value // half_increment * half_increment

    def round_alike(low: Fraction, high: Fraction) -> bool:
        # The value is known exactly, or no boundary lies between the bounds or on either of them.
        return low == high or boundary_at_or_below(high) < low

    low, high = _narrowed(number, round_alike)
    too_large = 10**limits.REAL_DIGITS
    # This spares rounding a value that is far too large. The exact test is on the rounded amount.
    if min(abs(low), abs(high)) > 2 * too_large + half_increment:
        raise Undefined
    # If a boundary is still within the bounds, the value is taken to be exactly on it.
    value = low if round_alike(low, high) else boundary_at_or_below(high)
    amount = round_to(value, increment, mode)
    if amount.copy_abs() >= too_large:
        raise Undefined
    return amount


def approximately(number: Number) -> Fraction:
    """Return a number's value to some twenty digits, for a worksheet to show."""
    low, high = _narrowed(number, lambda low, high: True)
    return (low + high) / 2


def sign_of(number: Number) -> int:
    """Return 1 for a positive number, -1 for a negative one, and 0 for zero."""
    bounds = _narrowed(number, lambda low, high: low == high or low * high > 0)
    return _sign(bounds, _PRECISIONS[-1])


def _narrowed(number: Number, is_close_enough: Callable[[Fraction, Fraction], bool]) -> Bounds:
    """Return the first bounds that are close enough, or else those of the highest precision."""
    for digits in _PRECISIONS:
        try:
            low, high = _bounds(number, digits)
        except _Imprecise:  # never raised at the highest precision
            continue
        if is_close_enough(low, high):
            break
    return low, high


def _bounds(number: Number, digits: int) -> Bounds:
    return number.bounds(digits) if isinstance(number, Real) else _exact(number)


def _exact(value: Fraction | Decimal | int) -> Bounds:
    fraction = Fraction(value)
    return fraction, fraction


def _negated(bounds: Bounds) -> Bounds:
    low, high = bounds
    return -high, -low


def _product(left: Bounds, right: Bounds) -> Bounds:
    """Bound a product. Either factor may be negative, so any pair of ends may be the extreme."""
    # As a set, the bounds of an exact value are one number, and so are multiplied once.
    corners = [left_end * right_end for left_end in set(left) for right_end in set(right)]
    return min(corners), max(corners)


def _sign(bounds: Bounds, digits: int) -> int:
    """Return the sign of a bounded value. If zero is within its bounds, ask for more digits.

    At the highest precision, such a value is taken to be zero.
    """
    low, high = bounds
    if low > 0:
        return 1
    if high < 0:
        return -1
    if low != high and digits < _PRECISIONS[-1]:
        raise _Imprecise
    return 0


def _square_root(value: Fraction, digits: int) -> Bounds:
    """Bound the root of a fraction in whole numbers, since sqrt(n / d) is sqrt(n * d) / d."""
    square = value.numerator * value.denominator * 100**digits
    floor = isqrt(square)
    ceiling = floor if floor * floor == square else floor + 1
    scale = value.denominator * 10**digits
    return Fraction(floor, scale), Fraction(ceiling, scale)


def _exp_or_ln(
    function: Callable[[Context, Decimal], Decimal], argument: Bounds, digits: int
) -> Bounds:
    """Apply `Context.exp` or `Context.ln` to both bounds. Both functions rise, so order is kept.

    Decimal's exp and ln are correctly rounded, so the next number outward is a sure bound.
    """
    exact_at = 0 if function is Context.exp else 1  # exp(0) is 1, and ln(1) is 0

    def bound(
        value: Fraction, rounding: str, step_outward: Callable[[Context, Decimal], Decimal]
    ) -> Fraction:
        context = Context(digits, rounding, MIN_EMIN, MAX_EMAX)
        decimal = context.divide(value.numerator, value.denominator)
        result = function(context, decimal)
        return Fraction(result if decimal == exact_at else step_outward(context, result))

    low, high = argument
    return bound(low, ROUND_FLOOR, Context.next_minus), bound(
        high, ROUND_CEILING, Context.next_plus
    )
