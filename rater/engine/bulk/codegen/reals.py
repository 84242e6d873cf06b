"""Emits a formula with powers, roots or logarithms, as floats with a bound on their error.

Such a formula must be rounded or compared. So all that it gives is a sign, or a whole number of
*increments*, which are the unit that it is rounded to. `instructions.py` calls `emit_real` for
each. Where the bound leaves that number in doubt, the machine code asks Python, which works it out
exactly. For `round(sqrt(x), 2)`, whose increment is 0.01:

    x          floats give                  result
    2          141.42... increments         141
    1.010025   100.5, give or take 1e-11    a tie perhaps, so Python decides: 101

A formula comes as a `Shape`: its rounding, and a list of *terms*. Each term is one operation, such
as a sum or a root, on earlier terms or on the formula's integer arguments. The last is its value.

The series for exp and ln stand here, as a C library promises no accuracy and may not be loaded.

The rule for every step is that its error may be overstated but never understated. Too large a bound
only sends more rows to Python, while too small a one gives a wrong premium. So a step reports a
case that it cannot do, such as the root of a negative number, by an infinite error.

Nothing is computed while this module runs. A `_Float` or a `Value` stands for a result at run time,
so a choice between two is made by `where`. Python's `if` is only for what the `Shape` says.
"""

import math
from functools import reduce
from typing import NamedTuple, assert_never

from llvmlite import ir

from rater import limits
from rater.engine.bulk.codegen.machine import DOUBLE, FLAG, WORD, Machine, Value, word
from rater.engine.integers.reals import Shape, Term

_SLACK = 2.0**-46  # of a result's size: 128 times the error of one rounding
# Between these two, no product can underflow or overflow.
_TINY = 1e-100
_HUGE = 1e100
_MOST_STEPS = 2.0**50  # `truncate` gives 0 from here on, well before a word overflows
# A float's bits hold its power of two, plus this bias, above its fraction.
_EXPONENT_BIAS = 1023
_FRACTION_BITS = 52


class _Float:
    """An LLVM float whose operators emit instructions, so that formulas read as they are written.

    A comparison gives an LLVM flag, which is false if either side is no number.
    """

    def __init__(self, builder: ir.IRBuilder, value: Value) -> None:
        self.builder = builder
        self.value = value

    def _operand(self, other: "_Float | float") -> Value:
        return other.value if isinstance(other, _Float) else DOUBLE(float(other))

    def __add__(self, other: "_Float | float") -> "_Float":
        return _Float(self.builder, self.builder.fadd(self.value, self._operand(other)))

    def __sub__(self, other: "_Float | float") -> "_Float":
        return _Float(self.builder, self.builder.fsub(self.value, self._operand(other)))

    def __mul__(self, other: "_Float | float") -> "_Float":
        return _Float(self.builder, self.builder.fmul(self.value, self._operand(other)))

    def __truediv__(self, other: "_Float | float") -> "_Float":
        return _Float(self.builder, self.builder.fdiv(self.value, self._operand(other)))

    def __abs__(self) -> "_Float":
        return self.apply("llvm.fabs")

    def __lt__(self, other: "_Float | float") -> Value:
        return self.builder.fcmp_ordered("<", self.value, self._operand(other))

    def __gt__(self, other: "_Float | float") -> Value:
        return self.builder.fcmp_ordered(">", self.value, self._operand(other))

    def is_zero(self) -> Value:
        return self.builder.fcmp_ordered("==", self.value, DOUBLE(0.0))

    def apply(self, intrinsic: str) -> "_Float":
        """Return what one of LLVM's own functions gives for this float."""
        function = self.builder.module.declare_intrinsic(intrinsic, [DOUBLE])
        return _Float(self.builder, self.builder.call(function, [self.value]))

    def where(self, test: Value, otherwise: "_Float | float") -> "_Float":
        """Return this float where the test holds, and else the other."""
        return _Float(self.builder, self.builder.select(test, self.value, self._operand(otherwise)))

    def polynomial(self, coefficients: list[float]) -> "_Float":
        """Evaluate a polynomial at this float. The constant coefficient comes first."""
        *lower, highest = coefficients
        total = _Float(self.builder, DOUBLE(highest))
        for coefficient in reversed(lower):
            total = total * self + coefficient
        return total


class _Estimate(NamedTuple):
    """A float, and a bound on how far the true value is from it.

    With an error that is infinite or no number, the true value may not even exist.
    """

    value: _Float
    error: _Float

    def is_zero(self) -> Value:
        """Test whether the true value is certainly zero."""
        return (abs(self.value) + self.error).is_zero()

    def is_positive(self) -> Value:
        """Test whether the true value is certainly positive, and at least half of the float."""
        return self.value > self.error * 2

    def absolute(self) -> "_Estimate":
        return _Estimate(abs(self.value), self.error)

    def where(self, test: Value, otherwise: "_Estimate") -> "_Estimate":
        """Return this estimate where the test holds, and else the other."""
        value = self.value.where(test, otherwise.value)
        error = self.error.where(test, otherwise.error)
        return _Estimate(value, error)


class _Estimator:
    """An emitter of arithmetic on estimates, in which each step also bounds its own error."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.builder = machine.builder
        self.zero = _Estimate(self.wrap(DOUBLE(0.0)), self.wrap(DOUBLE(0.0)))

    def wrap(self, value: Value) -> _Float:
        return _Float(self.builder, value)

    def from_integer(self, number: Value) -> _Float:
        """Convert a signed integer of any width."""
        builder = self.builder
        if number.type.width == 64:
            return self.wrap(builder.sitofp(number, DOUBLE))
        size = self.wrap(self.machine.to_float(self.machine.most(number, builder.neg(number))))
        return (size * -1).where(builder.icmp_signed("<", number, number.type(0)), size)

    def truncate(self, size: _Float) -> Value:
        """Round a float that is not negative down to a word, or to zero if it is too large."""
        return self.builder.fptosi(size.where(size < _MOST_STEPS, 0).value, WORD)

    def bounded(self, value: _Float, error: _Float, *conditions: Value) -> _Estimate:
        """Make the estimate that a step gives, adding its own roundings to the error brought in.

        `error` is how far the errors of the step's operands can move `value`. `conditions` are the
        flags that must be true for that bound to be right, such as that a divisor is not near zero.
        The error is infinite unless they all hold and the size is safe to go on with.
        """
        builder = self.builder
        error = error + abs(value) * _SLACK
        reach = abs(value) + error
        is_safe = builder.or_(reach.is_zero(), builder.and_(reach > _TINY, reach < _HUGE))
        is_usable = reduce(builder.and_, conditions, is_safe)
        return _Estimate(value, error.where(is_usable, math.inf))

    def add(self, left: _Estimate, right: _Estimate) -> _Estimate:
        return self.bounded(left.value + right.value, left.error + right.error)

    def multiply(self, left: _Estimate, right: _Estimate) -> _Estimate:
        error = abs(left.value) * right.error + abs(right.value) * left.error
        error += left.error * right.error
        return self.bounded(left.value * right.value, error)

    def ln(self, x: _Estimate) -> _Estimate:
        """Write x as `rest * 2**twos` with `rest` near 1, and sum the series for ln(rest)."""
        builder = self.builder
        # Taking the exponent of x * sqrt(2) puts `rest` between 0.707 and 1.414. Then z is at most
        # 0.172 in size, and 12 terms of the series are more exact than a float.
        bits = builder.bitcast((x.value * math.sqrt(2)).value, WORD)
        twos = builder.sub(builder.lshr(bits, word(_FRACTION_BITS)), word(_EXPONENT_BIAS))
        bits = builder.bitcast(x.value.value, WORD)
        rest_bits = builder.sub(bits, builder.shl(twos, word(_FRACTION_BITS)))
        rest = self.wrap(builder.bitcast(rest_bits, DOUBLE))
        # ln(rest) = 2 * (z + z**3 / 3 + z**5 / 5 + ...)
        z = (rest - 1) / (rest + 1)
        value = z * (z * z).polynomial([2 / (2 * n + 1) for n in range(12)])
        value += self.from_integer(twos) * math.log(2)
        # The slope of ln is 1 / x, and the true x is at least half of the float.
        return self.bounded(value, x.error * 2 / x.value + _SLACK, x.is_positive())

    def exp(self, x: _Estimate) -> _Estimate:
        """Write x as `rest + twos * ln(2)` with `rest` near 0, and sum the series for exp(rest)."""
        builder = self.builder
        is_small = abs(x.value) < 200  # exp(200) is about 1e87, which is within `_HUGE`
        unrounded = x.value / math.log(2) + (_EXPONENT_BIAS + 0.5)
        biased_twos = self.truncate(unrounded.where(is_small, _EXPONENT_BIAS))
        rest = x.value - (self.from_integer(biased_twos) - _EXPONENT_BIAS) * math.log(2)
        # `rest` is at most 0.347 in size, so 15 terms are more exact than a float.
        value = rest.polynomial([1 / math.factorial(n) for n in range(15)])
        value *= self.wrap(builder.bitcast(builder.shl(biased_twos, word(_FRACTION_BITS)), DOUBLE))
        # An error e in x multiplies the result by exp(e), which is within 2 * e of 1 if e is small.
        error = value * (x.error * 2 + abs(x.value) * _SLACK)
        return self.bounded(value, error, is_small, x.error < 0.01)

    def power(self, base: _Estimate, exponent: _Estimate, is_whole: bool) -> _Estimate:
        """Estimate a power as exp(ln(base) * exponent). Only a whole exponent allows base < 0."""
        builder = self.builder
        logarithm = self.ln(base.absolute() if is_whole else base)
        result = self.exp(self.multiply(logarithm, exponent))
        if is_whole:
            # An odd power of a negative base is negative. If the exponent is too large for a float
            # to say whether it is odd, the error is too large for the result to be used anyway.
            is_odd = builder.trunc(self.truncate(abs(exponent.value)), FLAG)
            value = (result.value * -1).where(builder.and_(is_odd, base.value < 0), result.value)
            result = _Estimate(value, result.error)
        return self.zero.where(builder.and_(base.is_zero(), exponent.is_positive()), result)

    def term(self, term: Term, args: list[Value], earlier: list[_Estimate]) -> _Estimate:
        """Estimate one term of a formula, from its integer arguments and the terms before it.

        `term.args` are positions in `earlier`, with two exceptions. A "ratio", which is how exact
        numbers enter, has the positions in `args` of a numerator and a denominator. A "choose" has
        the position in `args` of its test, and then those in `earlier` of its two values.
        """
        operator = term.operator
        if operator == "ratio":
            numerator, denominator = (self.from_integer(args[arg]) for arg in term.args)
            return self.bounded(numerator / denominator, self.zero.error, denominator < _HUGE)
        if operator == "choose":
            test, then, otherwise = term.args
            return earlier[then].where(self.machine.is_set(args[test]), earlier[otherwise])
        first, *rest = (earlier[position] for position in term.args)
        match operator:
            case "add":
                return reduce(self.add, rest, first)
            case "negate":
                return _Estimate(first.value * -1, first.error)
            case "multiply":
                return reduce(self.multiply, rest, first)
            case "divide":
                divisor = rest[0]
                value = first.value / divisor.value
                size = divisor.absolute()
                error = (first.error + abs(value) * size.error) * 2 / size.value
                return self.bounded(value, error, size.is_positive())
            case "min" | "max":
                best = first
                for other in rest:
                    if operator == "min":
                        is_better = best.value < other.value
                    else:
                        is_better = best.value > other.value
                    value = best.value.where(is_better, other.value)
                    best = _Estimate(value, best.error + other.error)
                return best
            case "sqrt":
                value = abs(first.value).apply("llvm.sqrt")
                root = self.bounded(value, first.error / value, first.is_positive())
                return self.zero.where(first.is_zero(), root)
            case "ln":
                return self.ln(first)
            case "exp":
                return self.exp(first)
            case "power" | "whole power":
                return self.power(base=first, exponent=rest[0], is_whole=operator == "whole power")
            case _:
                assert_never(operator)

    def settle(self, shape: Shape, estimate: _Estimate) -> tuple[Value, Value]:
        """Return the number of increments that an estimate rounds to, and whether that is sure.

        It rounds the size down, after adding a half if the mode is to the nearest, and then puts
        the sign back. That is sure only if no whole number is within the error. So a value just
        where the result would change is left to Python. That is why "half even" needs no case of
        its own, and "up" can simply add one. A value that is certainly zero is always sure.

        For a formula with no rounding mode, the number is its sign.
        """
        builder = self.builder
        value, error = estimate.absolute()
        if shape.mode is None:
            size = word(1)
            is_sure = estimate.absolute().is_positive()
        else:
            increment = float(shape.increment)
            to_nearest = shape.mode in ("half up", "half even")
            steps = value / increment + (0.5 if to_nearest else 0)
            margin = error * 2 / increment + steps * _SLACK
            size = self.truncate(steps)
            fraction = steps - self.from_integer(size)
            is_clear_of_ties = builder.and_(fraction > margin, fraction + margin < 1)
            # A result near the limit on digits is left to Python, which says whether it is too big.
            is_within_limit = value + increment < 0.99 * 10**limits.REAL_DIGITS
            is_sure = builder.and_(is_clear_of_ties, is_within_limit)
            size = builder.add(size, word(1 if shape.mode == "up" else 0))
        signed = builder.select(estimate.value < 0, builder.neg(size), size)
        number = builder.select(estimate.is_zero(), word(0), signed)
        return number, builder.or_(is_sure, estimate.is_zero())


def emit_real(
    machine: Machine, shape: Shape, args: list[Value], exact_real: Value, bits: int
) -> Value:
    """Emit a formula of these integer arguments, and return its result in `bits` bits.

    `exact_real` is the address of the `schedule.exact_reals.ExactReal` to call when in doubt. It is
    given a buffer: a word that it sets once it has answered, the result, and then the arguments.
    """
    builder = machine.builder
    estimator = _Estimator(machine)
    terms = list[_Estimate]()
    for term in shape.terms:
        terms.append(estimator.term(term, args, terms))
    estimated, is_sure = estimator.settle(shape, terms[-1])
    estimated = machine.resize(estimated, bits, signed=True)
    before = builder.block
    argument_bits = sum(arg.type.width for arg in args)
    with builder.goto_entry_block():
        allocation = builder.alloca(WORD, 1 + (bits + argument_bits) // 64)
    in_doubt, ask, answered, done = (builder.append_basic_block() for _ in range(4))
    machine.branch_rarely(builder.not_(is_sure), in_doubt, done)

    builder.position_at_end(in_doubt)
    buffer = builder.ptrtoint(allocation, WORD)
    machine.store(word(0), buffer, 0)
    next_word = 1 + bits // 64
    for arg in args:
        machine.store(arg, buffer, next_word)
        next_word += arg.type.width // 64
    builder.branch(ask)

    builder.position_at_end(ask)
    callback_type = ir.FunctionType(ir.VoidType(), [WORD])
    builder.call(builder.inttoptr(exact_real, callback_type.as_pointer()), [buffer])
    # An interrupt can end the call before Python's own guard has begun, so it may be asked again.
    builder.cbranch(machine.is_set(machine.load(buffer, 0)), answered, ask)

    builder.position_at_end(answered)
    exact = machine.load(buffer, 1, ir.IntType(bits))
    builder.branch(done)

    builder.position_at_end(done)
    return machine.phi((estimated, before), (exact, answered))
