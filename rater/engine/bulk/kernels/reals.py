"""The kernels that work out powers, roots and logarithms in floats, with a bound on the error.

A *kernel* is a loop over `count` rows, as `operands.py` describes. A formula with such a function
is always rounded or compared in the end, so all that it gives is a whole number of *increments*
(the unit that it is rounded to), or a sign. `schedule/reals.py` calls `estimate_term` for each
operation of the formula, and then `round_estimate`. Where that is in doubt, Python works the number
out exactly. For `round(sqrt(x), 2)`, whose increment is 0.01:

    x          floats give                  result
    2          141.42... increments         141
    1.010025   100.5, give or take 1e-11    a tie perhaps, so Python decides: 101

An *estimate* is a float `value`, and an `error` that the true value is no further from than. An
error may be overstated, which only sends more rows to Python. It must never be understated, which
would give a wrong premium. So an operation that cannot vouch for its result, such as the root of a
number that may be negative, gives an infinite error. A value or error that is not a number (NaN)
fails every test here, and so ends in doubt too.

Each bound has two parts. The first is how far the errors of the arguments can move the result, and
is derived beside its formula. The second is for the operation's own roundings: see `_bounded`.
The series for exp and ln are written out, because a C library promises no accuracy.
"""

import math
from typing import NamedTuple

import numpy as np

from rater import limits
from rater.engine.bulk.kernels.operands import Flags, Floats, Words
from rater.engine.bulk.layout import RealOperator, RealRounding
from rater.engine.bulk.runtime.intrinsics import bits_of, call_python, float_of, native
from rater.engine.bulk.runtime.records import Address

# One rounding moves a float by at most 2**-53 of its size. The longest operation, the series for
# exp, rounds about 30 times, and the slack allows for 128. What is left over covers the roundings
# in working out the errors themselves.
_SLACK = 128 * 2.0**-53
# Between these two, no product of two estimates can underflow or overflow.
_TINY = 1e-100
_HUGE = 1e100
_MOST_EXPONENT = 200  # exp(200) is about 1e87, and exp(-200) about 1e-87
_MOST_INCREMENTS = 2.0**50  # Below this a float still has a fraction, and fits a word.
# A result near the limit on digits is left to Python, which says whether it is too large.
_MOST_RESULT = 0.99 * 10**limits.REAL_DIGITS
# A float's bits hold its power of two, plus this bias, above its fraction.
_EXPONENT_BIAS = 1023
_FRACTION_BITS = 52
_LN_2 = math.log(2)
_ROOT_2 = math.sqrt(2)
# The coefficients of the two series, from the highest power down.
_LN_SERIES = tuple(2 / (2 * n + 1) for n in reversed(range(12)))
_EXP_SERIES = tuple(1 / math.factorial(n) for n in reversed(range(15)))


class _Estimate(NamedTuple):
    """A float, and a bound on how far the true value is from it."""

    value: float
    error: float


@native
def _is_zero(x: _Estimate) -> bool:
    """Tell whether the true value is certainly zero."""
    return abs(x.value) + x.error == 0


@native
def _is_positive(x: _Estimate) -> bool:
    """Tell whether the true value is certainly positive, and more than half of the float."""
    return x.value > 2 * x.error


@native
def _absolute(x: _Estimate) -> _Estimate:
    return _Estimate(abs(x.value), x.error)


@native
def _bounded(value: float, inherited_error: float, is_valid: bool) -> _Estimate:
    """Make the estimate of an operation that rounds, by adding the slack to the inherited error.

    The error is infinite unless the operation's own condition `is_valid` holds, and the value is of
    a size that later operations are safe with.
    """
    error = inherited_error + abs(value) * _SLACK
    reach = abs(value) + error
    is_safe = reach == 0 or _TINY < reach < _HUGE
    return _Estimate(value, error if is_valid and is_safe else math.inf)


@native
def _multiply(x: _Estimate, y: _Estimate) -> _Estimate:
    # With errors d and e: (x + d) * (y + e) - x * y = x * e + y * d + d * e.
    error = abs(x.value) * y.error + abs(y.value) * x.error + x.error * y.error
    return _bounded(x.value * y.value, error, True)


@native
def _divide(x: _Estimate, y: _Estimate) -> _Estimate:
    # With errors d and e: (x + d) / (y + e) - x / y = (d - e * x / y) / (y + e).
    # The true divisor, y + e, is more than half of y in size.
    value = x.value / y.value
    error = (x.error + abs(value) * y.error) / (abs(y.value) / 2)
    return _bounded(value, error, _is_positive(_absolute(y)))


@native
def _square_root(x: _Estimate) -> _Estimate:
    if _is_zero(x):
        return x
    # With an error d: sqrt(x + d) - sqrt(x) = d / (sqrt(x + d) + sqrt(x)), within d / sqrt(x).
    value = np.sqrt(abs(x.value))
    return _bounded(value, x.error / value, _is_positive(x))


@native
def _ln(x: _Estimate) -> _Estimate:
    """Write x as `rest * 2**twos` with `rest` near 1, and sum the series for ln(rest)."""
    # Taking the exponent of x * sqrt(2) puts `rest` between 0.707 and 1.414.
    twos = (bits_of(x.value * _ROOT_2) >> _FRACTION_BITS) - _EXPONENT_BIAS
    rest = float_of(bits_of(abs(x.value)) - (twos << _FRACTION_BITS)) if x.value > 0 else 1.0
    # ln(rest) = 2 * (z + z**3 / 3 + z**5 / 5 + ...). As z is at most 0.172 in size, the terms after
    # the twelfth come to less than 1e-19.
    z = (rest - 1) / (rest + 1)
    total = 0.0
    for coefficient in _LN_SERIES:
        total = total * (z * z) + coefficient
    value = z * total + twos * _LN_2
    # The slope of ln is 1 / x, and the true x is more than half of the float. The series, which is
    # below 1, may be larger than the value, so it gets a slack of its own.
    return _bounded(value, x.error / (x.value / 2) + _SLACK, _is_positive(x))


@native
def _exp(x: _Estimate) -> _Estimate:
    """Write x as `rest + twos * ln(2)` with `rest` near 0, and sum the series for exp(rest)."""
    if not (abs(x.value) < _MOST_EXPONENT and x.error < 0.01):
        return _Estimate(0.0, math.inf)
    twos = int(np.floor(x.value / _LN_2 + 0.5))
    rest = x.value - twos * _LN_2
    # As `rest` is at most 0.347 in size, the terms after the fifteenth come to less than 1e-18.
    total = 0.0
    for coefficient in _EXP_SERIES:
        total = total * rest + coefficient
    value = total * float_of((twos + _EXPONENT_BIAS) << _FRACTION_BITS)
    # An error d in x multiplies the value by exp(d), which is within 2 * d of 1 as d is below 0.01.
    # Rounding `twos * ln(2)`, which is about as large as x, moves `rest` and acts as more such
    # error.
    return _bounded(value, value * (2 * x.error + abs(x.value) * _SLACK), True)


@native
def _power(base: _Estimate, exponent: _Estimate, is_whole: bool) -> _Estimate:
    """Estimate a power as exp(ln(base) * exponent). Only a whole exponent allows base < 0."""
    if _is_zero(base) and _is_positive(exponent):
        return base
    size = _exp(_multiply(_ln(_absolute(base) if is_whole else base), exponent))
    if is_whole and base.value < 0:
        if not exponent.error < 0.5:  # The float cannot tell whether the exponent is odd.
            return _Estimate(0.0, math.inf)
        if int(np.rint(exponent.value)) & 1:
            return _Estimate(-size.value, size.error)
    return size


@native
def _apply(operator: int, x: _Estimate, y: _Estimate) -> _Estimate:
    """Estimate one operation. One that has a single argument ignores `y`."""
    if operator == RealOperator.RATIO:
        # These are two whole numbers, each rounded at most twice for each of its 32 words.
        return _bounded(x.value / y.value, abs(x.value / y.value) * _SLACK, y.value < _HUGE)
    if operator == RealOperator.NEGATE:
        return _Estimate(-x.value, x.error)
    if operator == RealOperator.ADD:
        return _bounded(x.value + y.value, x.error + y.error, True)
    if operator == RealOperator.MULTIPLY:
        return _multiply(x, y)
    if operator == RealOperator.DIVIDE:
        return _divide(x, y)
    # These two round nothing. Whichever is truly the least or the greatest, it is within the larger
    # of the two errors. Their sum is taken instead, since a sum keeps an error that is NaN.
    if operator == RealOperator.MIN:
        return _Estimate(x.value if x.value < y.value else y.value, x.error + y.error)
    if operator == RealOperator.MAX:
        return _Estimate(x.value if x.value > y.value else y.value, x.error + y.error)
    if operator == RealOperator.SQRT:
        return _square_root(x)
    if operator == RealOperator.LN:
        return _ln(x)
    if operator == RealOperator.EXP:
        return _exp(x)
    return _power(x, y, operator == RealOperator.WHOLE_POWER)


def estimate_term(
    count: int,
    value: Floats,
    error: Floats,
    operator: int,
    left: Floats,
    left_error: Floats,
    right: Floats,
    right_error: Floats,
) -> None:
    """Apply a `layout.RealOperator` to two estimates."""
    for i in range(count):
        x = _Estimate(left[i], left_error[i])
        y = _Estimate(right[i], right_error[i])
        result = _apply(operator, x, y)
        value[i] = result.value
        error[i] = result.error


def round_estimate(
    count: int,
    result: Words,
    in_doubt: Flags,
    value: Floats,
    error: Floats,
    rounding: int,
    increment_bits: int,
) -> None:
    """Give the number of increments that an estimate rounds to, and whether that is in doubt.

    It rounds the size down, after adding a half if the `layout.RealRounding` is NEAREST, and then
    puts the sign back. That is sure only if no whole number is within the error. So a value that is
    just where the result would change is left to Python. That is why ties need no case of their
    own, and why UP can simply add one. A value that is certainly zero is always sure.
    """
    increment = float_of(increment_bits)
    for i in range(count):
        size = _Estimate(abs(value[i]), error[i])
        if rounding == RealRounding.SIGN:
            number = 1
            is_sure = _is_positive(size)
        else:
            steps = size.value / increment + (0.5 if rounding == RealRounding.NEAREST else 0.0)
            # The error in increments is doubled, as that division rounds too. The slack is for the
            # roundings of the increment and of `steps`.
            margin = 2 * size.error / increment + steps * _SLACK
            number = int(steps) if steps < _MOST_INCREMENTS else 0
            fraction = steps - number
            is_sure = margin < fraction < 1 - margin and size.value + increment < _MOST_RESULT
            number += rounding == RealRounding.UP
        is_zero = _is_zero(size)
        if is_zero or not is_sure:
            number = 0
        result[i] = -number if value[i] < 0 else number
        in_doubt[i] = not (is_sure or is_zero)


def ask_python(count: int, registers: Address, function: Address) -> None:
    """Have a `schedule.exact_reals.ExactReal` work a formula out exactly.

    Ctrl-C can end a call from C just as it enters Python, before any of the function has run. The
    call is then made again. Once it has started, the function always finishes and returns 1.
    """
    while call_python(function, registers, count) != 1:
        pass
