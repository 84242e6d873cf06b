"""Powers, roots and logarithms, rounded as their true values would be.

A formula's value is enclosed between two fractions, ever more closely, until both round alike.
Only a value that is exactly on a boundary never gets there, and at the last it is taken to be.
"""

from collections.abc import Callable, Iterable, Sequence
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from math import isqrt
from typing import Literal, TypeVar, assert_never

from rater import limits
from rater.manual import plan as p
from rater.reading.arithmetic import round_to

Operator = p.RealFunction | Literal["add", "negate", "multiply", "divide", "min", "max"]
Bounds = tuple[Fraction, Fraction]
_T = TypeVar("_T")
_PRECISIONS = (24, 120, 600)  # digits
_EXACT_BITS = 20_000  # of a whole power that is still worked out in full
_TROUBLES = {
    "ln": "takes ln of a number that is not above zero",
    "sqrt": "takes sqrt of a negative number",
    "power": "raises a negative number to a fraction, or zero to a negative power",
    "divide": "divides by zero",
    "size": f"has a power beyond exp({limits.EXPONENT:,}), or below one over that",
}


_TOO_LARGE = f"a power or root comes to more than {limits.REAL_DIGITS} digits before the point"


class Undefined(Exception):
    def __init__(self, step: str = "", trouble: str = "") -> None:
        super().__init__(f"{step} {_TROUBLES[trouble]}" if trouble else _TOO_LARGE)


def possible_reasons(steps: Iterable[str]) -> list[str]:
    """Every text that Undefined can have, in a formula with parts in those steps."""
    return [_TOO_LARGE, *(str(Undefined(step, each)) for step in steps for each in _TROUBLES)]


class _Imprecise(Exception):
    pass


class Real:
    """`step` is where it stands, for the reason if it has no value."""

    def __init__(self, operator: Operator, args: Sequence["Number"], step: str = "") -> None:
        self.operator = operator
        self.args = args
        self.step = step
        self._known: dict[int, Bounds] = {}

    def bounds(self, digits: int) -> Bounds:
        if digits not in self._known:
            self._known[digits] = self._work_out(
                [_bounds(arg, digits) for arg in self.args], digits
            )
        return self._known[digits]

    def _work_out(self, args: list[Bounds], digits: int) -> Bounds:
        low, high = args[0]
        match self.operator:
            case "add":
                return sum(a for a, _ in args) + Fraction(0), sum(b for _, b in args) + Fraction(0)
            case "negate":
                return -high, -low
            case "multiply":
                for each in args[1:]:
                    low, high = _product((low, high), each)
                return low, high
            case "divide":
                if not _sign(args[1], digits):
                    raise Undefined(self.step, "divide")
                return _product(args[0], (1 / args[1][1], 1 / args[1][0]))
            case "min" | "max":
                pick = min if self.operator == "min" else max
                return pick(a for a, _ in args), pick(b for _, b in args)
            case "sqrt":
                if (sign := _sign(args[0], digits)) < 0:
                    raise Undefined(self.step, "sqrt")
                return (_root(low, digits)[0], _root(high, digits)[1]) if sign else _exact(0)
            case "ln":
                if _sign(args[0], digits) <= 0:
                    raise Undefined(self.step, "ln")
                return _rising(Context.ln, args[0], digits)
            case "exp":
                return self._exp(args[0], digits)
            case "power":
                return self._power(args[0], args[1], digits)
            case _:
                assert_never(self.operator)

    def _exp(self, power: Bounds, digits: int) -> Bounds:
        if min(map(abs, power)) > limits.EXPONENT and power[0] * power[1] > 0:
            raise Undefined(self.step, "size")
        if power[1] - power[0] > 1:
            if digits < _PRECISIONS[-1]:
                raise _Imprecise
            raise Undefined(self.step, "size")
        return _rising(Context.exp, power, digits)

    def _power(self, base: Bounds, exponent: Bounds, digits: int) -> Bounds:
        if not (sign := _sign(base, digits)):
            if (rises := _sign(exponent, digits)) < 0:
                raise Undefined(self.step, "power")
            return _exact(0 if rises else 1)
        whole = round(exponent[0])
        size = base if sign > 0 else (-base[1], -base[0])
        if sign < 0 and _sign((exponent[0] - whole, exponent[1] - whole), digits):
            raise Undefined(self.step, "power")
        bits = size[0].numerator.bit_length() + size[0].denominator.bit_length()
        if {*exponent} == {whole} and size[0] == size[1] and abs(whole) * bits < _EXACT_BITS:
            low = high = size[0] ** whole
        else:
            low, high = self._exp(_product(_rising(Context.ln, size, digits), exponent), digits)
        return (-high, -low) if sign < 0 and whole % 2 else (low, high)


Number = Real | Fraction | Decimal


def _exact(value: Fraction | Decimal | int) -> Bounds:
    return (exact := Fraction(value)), exact


def _bounds(number: Number, digits: int) -> Bounds:
    return number.bounds(digits) if isinstance(number, Real) else _exact(number)


def _product(one: Bounds, other: Bounds) -> Bounds:
    corners = [a * b for a in {*one} for b in {*other}]
    return min(corners), max(corners)


def _sign(bounds: Bounds, digits: int) -> int:
    low, high = bounds
    if low > 0 or high < 0:
        return 1 if low > 0 else -1
    if low != high and digits < _PRECISIONS[-1]:
        raise _Imprecise
    return 0


def _root(value: Fraction, digits: int) -> Bounds:
    square = value.numerator * value.denominator * 100**digits
    root = isqrt(square)
    scale = value.denominator * 10**digits
    return Fraction(root, scale), Fraction(root + (root * root < square), scale)


def _rising(function: Callable[[Context, Decimal], Decimal], of: Bounds, digits: int) -> Bounds:
    """Decimal's exp and ln are correctly rounded, so the next number outward is a sure bound."""
    ends = []
    for value, way, outward in (
        (of[0], ROUND_FLOOR, Context.next_minus),
        (of[1], ROUND_CEILING, Context.next_plus),
    ):
        context = Context(digits, way, MIN_EMIN, MAX_EMAX)
        argument = context.divide(value.numerator, value.denominator)
        result = function(context, argument)
        is_exact = argument == (0 if function is Context.exp else 1)
        ends.append(Fraction(result if is_exact else outward(context, result)))
    return ends[0], ends[1]


def _settled(number: Number, decide: Callable[[Fraction, Fraction], Bounds | None]) -> Bounds:
    for digits in _PRECISIONS:
        try:
            low, high = _bounds(number, digits)
        except _Imprecise:
            continue
        if decided := decide(low, high):
            return decided
    return low, high


def combined(
    node: p.Node, args: Sequence[_T], make: Callable[[Operator, Sequence[_T], str], _T]
) -> _T:
    """An arithmetic node in terms of the operators here. A comparison is its sides' difference."""
    match node:
        case p.Real():
            return make(node.function, args, node.step)
        case p.Sum() | p.Compare():
            signed = zip(node.signs if isinstance(node, p.Sum) else (1, -1), args, strict=True)
            return make("add", [a if s > 0 else make("negate", [a], "") for s, a in signed], "")
        case p.Product():
            return make("multiply", args, "")
        case p.Quotient():
            return make("divide", args, node.step)
        case p.Extreme():
            return make(node.operator, args, "")
    raise AssertionError(f"{type(node).__name__} takes no real number")


def rounded(number: Number, increment: Decimal, mode: p.RoundingMode) -> Decimal:
    grid = Fraction(increment) / 2  # every mode's boundaries lie on it

    def clear(low: Fraction, high: Fraction) -> Bounds | None:
        return (low, high) if low == high or high // grid * grid < low else None

    low, high = _settled(number, clear)
    if min(abs(low), abs(high)) > 2 * 10**limits.REAL_DIGITS + grid:
        raise Undefined
    amount = round_to(low if clear(low, high) else high // grid * grid, increment, mode)
    if amount.copy_abs() >= 10**limits.REAL_DIGITS:
        raise Undefined
    return amount


def approximately(number: Number) -> Fraction:
    """To some twenty digits, for showing."""
    low, high = _settled(number, lambda a, b: (a, b))
    return (low + high) / 2


def sign_of(number: Number) -> int:
    low, high = _settled(number, lambda a, b: (a, b) if a == b or a * b > 0 else None)
    return (low > 0) - (high < 0)
