"""A real formula in floats, with bounds on their errors. Where that leaves doubt, Python decides.

The series for exp and ln stand here, as a C library promises no accuracy and may not be loaded.
"""

import math
from functools import reduce
from typing import NamedTuple, assert_never

from llvmlite import ir

from rater import limits
from rater.engine.bulk.codegen.machine import DOUBLE, WORD, Machine, Value, word
from rater.engine.integers.reals import Shape, Term

_SLACK = 2.0**-46  # of a result's size: 64 times the error of one rounding
_TINY, _HUGE = 1e-100, 1e100  # between these no product can underflow or overflow
_MOST_STEPS = 2.0**50


class _Float:
    """So that formulas read as they are written."""

    def __init__(self, b: ir.IRBuilder, value: Value) -> None:
        self.b = b
        self.value = value

    def _of(self, other: "_Float | float") -> Value:
        return other.value if isinstance(other, _Float) else DOUBLE(float(other))

    def __add__(self, other: "_Float | float") -> "_Float":
        return _Float(self.b, self.b.fadd(self.value, self._of(other)))

    def __sub__(self, other: "_Float | float") -> "_Float":
        return _Float(self.b, self.b.fsub(self.value, self._of(other)))

    def __mul__(self, other: "_Float | float") -> "_Float":
        return _Float(self.b, self.b.fmul(self.value, self._of(other)))

    def __truediv__(self, other: "_Float | float") -> "_Float":
        return _Float(self.b, self.b.fdiv(self.value, self._of(other)))

    def __abs__(self) -> "_Float":
        return self.through("llvm.fabs")

    def __lt__(self, other: "_Float | float") -> Value:
        return self.b.fcmp_ordered("<", self.value, self._of(other))

    def __gt__(self, other: "_Float | float") -> Value:
        return self.b.fcmp_ordered(">", self.value, self._of(other))

    def is_zero(self) -> Value:
        return self.b.fcmp_ordered("==", self.value, DOUBLE(0.0))

    def through(self, intrinsic: str) -> "_Float":
        function = self.b.module.declare_intrinsic(intrinsic, [DOUBLE])
        return _Float(self.b, self.b.call(function, [self.value]))

    def where(self, test: Value, otherwise: "_Float | float") -> "_Float":
        return _Float(self.b, self.b.select(test, self.value, self._of(otherwise)))

    def series(self, coefficients: list[float]) -> "_Float":
        total = _Float(self.b, DOUBLE(coefficients[-1]))
        for each in coefficients[-2::-1]:
            total = total * self + each
        return total


class _Estimate(NamedTuple):
    """With an error that is infinite or no number, the value may not even exist."""

    value: _Float
    error: _Float

    def is_zero(self) -> Value:
        return (abs(self.value) + self.error).is_zero()

    def is_positive(self) -> Value:
        return self.value > self.error * 2

    def size(self) -> "_Estimate":
        return _Estimate(abs(self.value), self.error)

    def where(self, test: Value, otherwise: "_Estimate") -> "_Estimate":
        return _Estimate(*(a.where(test, b) for a, b in zip(self, otherwise, strict=True)))


class _Estimator:
    def __init__(self, m: Machine) -> None:
        self.m = m
        self.b = m.b
        self.zero = _Estimate(self.float(DOUBLE(0.0)), self.float(DOUBLE(0.0)))

    def float(self, value: Value) -> _Float:
        return _Float(self.b, value)

    def whole(self, number: Value) -> _Float:
        b = self.b
        if number.type.width == 64:
            return self.float(b.sitofp(number, DOUBLE))
        size = self.float(self.m.roughly(self.m.most(number, b.neg(number))))
        return (size * -1).where(b.icmp_signed("<", number, number.type(0)), size)

    def truncated(self, size: _Float) -> Value:
        """Of a float that is not negative; zero if it is too large to be of use."""
        return self.b.fptosi(size.where(size < _MOST_STEPS, 0).value, WORD)

    def result(self, value: _Float, error: _Float, *conditions: Value) -> _Estimate:
        b = self.b
        error = error + abs(value) * _SLACK
        reach = abs(value) + error
        usable = b.or_(reach.is_zero(), b.and_(reach > _TINY, reach < _HUGE))
        return _Estimate(value, error.where(reduce(b.and_, conditions, usable), math.inf))

    def add(self, a: _Estimate, c: _Estimate) -> _Estimate:
        return self.result(a.value + c.value, a.error + c.error)

    def multiply(self, a: _Estimate, c: _Estimate) -> _Estimate:
        error = abs(a.value) * c.error + abs(c.value) * a.error + a.error * c.error
        return self.result(a.value * c.value, error)

    def ln(self, a: _Estimate) -> _Estimate:
        b = self.b
        twos = b.sub(b.lshr(b.bitcast((a.value * math.sqrt(2)).value, WORD), word(52)), word(1023))
        near_one = b.sub(b.bitcast(a.value.value, WORD), b.shl(twos, word(52)))
        rest = self.float(b.bitcast(near_one, DOUBLE))
        odd = (rest - 1) / (rest + 1)
        value = odd * (odd * odd).series([2 / (2 * n + 1) for n in range(12)])
        value += self.whole(twos) * math.log(2)
        return self.result(value, a.error * 2 / a.value + _SLACK, a.is_positive())

    def exp(self, a: _Estimate) -> _Estimate:
        b = self.b
        small = abs(a.value) < 200
        twos = self.truncated((a.value / math.log(2) + 1023.5).where(small, 1023))
        rest = a.value - (self.whole(twos) - 1023) * math.log(2)
        value = rest.series([1 / math.factorial(n) for n in range(15)])
        value *= self.float(b.bitcast(b.shl(twos, word(52)), DOUBLE))
        error = value * (a.error * 2 + abs(a.value) * _SLACK)
        return self.result(value, error, small, a.error < 0.01)

    def power(self, base: _Estimate, exponent: _Estimate, is_whole: bool) -> _Estimate:
        b = self.b
        result = self.exp(self.multiply(self.ln(base.size() if is_whole else base), exponent))
        if is_whole:  # one too large for its parity to be known has too large an error
            odd = b.trunc(self.truncated(abs(exponent.value)), ir.IntType(1))
            value = (result.value * -1).where(b.and_(odd, base.value < 0), result.value)
            result = _Estimate(value, result.error)
        return self.zero.where(b.and_(base.is_zero(), exponent.is_positive()), result)

    def term(self, term: Term, args: list[Value], known: list[_Estimate]) -> _Estimate:
        operator, at = term
        if operator == "ratio":
            top, bottom = (self.whole(args[each]) for each in at)
            return self.result(top / bottom, self.zero.error, bottom < _HUGE)
        if operator == "choose":
            return known[at[1]].where(self.m.is_set(args[at[0]]), known[at[2]])
        first, *rest = (known[each] for each in at)
        match operator:
            case "add":
                return reduce(self.add, rest, first)
            case "negate":
                return _Estimate(first.value * -1, first.error)
            case "multiply":
                return reduce(self.multiply, rest, first)
            case "divide":
                value = first.value / rest[0].value
                size = rest[0].size()
                error = (first.error + abs(value) * size.error) * 2 / size.value
                return self.result(value, error, size.is_positive())
            case "min" | "max":
                for other in rest:
                    kept = (
                        first.value < other.value
                        if operator == "min"
                        else first.value > other.value
                    )
                    first = _Estimate(
                        first.value.where(kept, other.value), first.error + other.error
                    )
                return first
            case "sqrt":
                value = abs(first.value).through("llvm.sqrt")
                root = self.result(value, first.error / value, first.is_positive())
                return self.zero.where(first.is_zero(), root)
            case "ln":
                return self.ln(first)
            case "exp":
                return self.exp(first)
            case "power" | "whole power":
                return self.power(first, rest[0], operator == "whole power")
            case _:
                assert_never(operator)

    def settled(self, shape: Shape, estimate: _Estimate) -> tuple[Value, Value]:
        """The whole number, and whether it is sure."""
        b = self.b
        (value, error) = estimate.size()
        if shape.mode is None:
            size = word(1)
            sure = estimate.size().is_positive()
        else:
            half = shape.mode in ("half up", "half even")
            steps = value / float(shape.increment) + (0.5 if half else 0)
            margin = error * 2 / float(shape.increment) + steps * _SLACK
            part = steps - self.whole(size := self.truncated(steps))
            sure = b.and_(part > margin, part + margin < 1)
            sure = b.and_(sure, value + float(shape.increment) < 0.99 * 10**limits.REAL_DIGITS)
            size = b.add(size, word(int(shape.mode == "up")))
        signed = b.select(estimate.value < 0, b.neg(size), size)
        return b.select(estimate.is_zero(), word(0), signed), b.or_(sure, estimate.is_zero())


def real(m: Machine, shape: Shape, args: list[Value], exact_way: Value, bits: int) -> Value:
    """`exact_way` is the address of an `ExactReal`."""
    b = m.b
    estimator = _Estimator(m)
    known = list[_Estimate]()
    for term in shape.terms:
        known.append(estimator.term(term, args, known))
    quick, sure = estimator.settled(shape, known[-1])
    quick = m.resize(quick, bits, True)
    before = b.block
    with b.goto_entry_block():
        room = b.alloca(WORD, 1 + (bits + sum(arg.type.width for arg in args)) // 64)
    doubt, ask, answered, done = (b.append_basic_block() for _ in range(4))
    m.rarely(b.not_(sure), doubt, done)
    b.position_at_end(doubt)
    room = b.ptrtoint(room, WORD)
    at = 1 + bits // 64
    m.store(word(0), room, 0)
    for arg in args:
        m.store(arg, room, at)
        at += arg.type.width // 64
    b.branch(ask)
    b.position_at_end(ask)
    b.call(b.inttoptr(exact_way, ir.FunctionType(ir.VoidType(), [WORD]).as_pointer()), [room])
    # An interrupt can end the call before Python's own guard has begun.
    b.cbranch(m.is_set(m.load(room, 0)), answered, ask)
    b.position_at_end(answered)
    exact = m.load(room, 1, ir.IntType(bits))
    b.branch(done)
    b.position_at_end(done)
    return m.merge((quick, before), (exact, answered))
