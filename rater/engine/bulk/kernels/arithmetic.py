"""The kernels for arithmetic and tests on numbers that fit one 64-bit word.

A *kernel* is a loop over `count` rows, as `operands.py` describes. `schedule/words.py` chooses
among these. It has proven that no result overflows. A *flag* is a byte that holds 0 or 1.

Several kernels serve more than one operation, through their constant operands:

    100 - x      scale_and_add(x, factor=-1, term=100)
    x < 25       is_between(x, low=the least word, high=24)
    a or b       all_hold(a, b, ...), with both flags and the result inverted
"""

import numpy as np

from rater.engine.bulk.kernels.operands import Flags, UnsignedWords, Words
from rater.engine.bulk.runtime.intrinsics import native, signed, unsigned

# A quotient that is estimated in floats has been rounded at most four times, each by 2**-53 of its
# size. Below this it is therefore off by less than a half, and rounding it down is off by at most
# 1.
_TRUSTED_QUOTIENT = 1 << 49
_ONE_IN_EACH_BYTE = 0x0101010101010101


def add(count: int, result: Words, left: Words, right: Words) -> None:
    for i in range(count):
        result[i] = left[i] + right[i]


def subtract(count: int, result: Words, left: Words, right: Words) -> None:
    for i in range(count):
        result[i] = left[i] - right[i]


def multiply(count: int, result: Words, left: Words, right: Words) -> None:
    for i in range(count):
        result[i] = left[i] * right[i]


def scale_and_add(
    count: int, result: UnsignedWords, value: UnsignedWords, factor: int, term: int
) -> None:
    """Give `value * factor + term`, which wraps around if it is too large for a word."""
    for i in range(count):
        result[i] = value[i] * unsigned(factor) + unsigned(term)


@native
def _corrected(estimate: int, dividend: int, divisor: int) -> int:
    """Return the exact quotient, given one that may be 1 too large or too small."""
    remainder = signed(unsigned(dividend) - unsigned(estimate) * unsigned(divisor))
    return estimate + (remainder >= divisor) - (remainder < 0)


def divide(count: int, result: Words, dividend: Words, divisor: Words) -> None:
    """Divide and round down. No dividend is negative, and every divisor is positive.

    The processor divides many floats at once, but only one whole number. So this divides floats and
    corrects the result. It starts again with whole numbers if some quotient is too large for that.
    """
    all_bits = 0
    for i in range(count):
        estimate = int(min(dividend[i] / divisor[i], _TRUSTED_QUOTIENT))
        all_bits |= estimate
        result[i] = _corrected(estimate, dividend[i], divisor[i])
    if all_bits >= _TRUSTED_QUOTIENT:
        for i in range(count):
            result[i] = unsigned(dividend[i]) // unsigned(divisor[i])


def divide_by_constant(count: int, result: Words, dividend: Words, divisor: int) -> None:
    """Do as `divide` does, but multiply by the reciprocal of the divisor, which is at least 2."""
    reciprocal = 1 / divisor
    all_bits = 0
    for i in range(count):
        estimate = int(dividend[i] * reciprocal)
        all_bits |= estimate
        result[i] = _corrected(estimate, dividend[i], divisor)
    if all_bits >= _TRUSTED_QUOTIENT:
        for i in range(count):
            result[i] = unsigned(dividend[i]) // unsigned(divisor)


def take_bits(count: int, result: Words, value: Words, lowest_bit: int, width: int) -> None:
    mask = (1 << width) - 1
    for i in range(count):
        result[i] = (value[i] >> lowest_bit) & mask


def clamp(count: int, result: Words, value: Words, low: int, high: int) -> None:
    for i in range(count):
        result[i] = min(max(value[i], low), high)


def is_less(count: int, result: Flags, left: Words, right: Words) -> None:
    for i in range(count):
        result[i] = left[i] < right[i]


def is_equal(count: int, result: Flags, left: Words, right: Words) -> None:
    for i in range(count):
        result[i] = left[i] == right[i]


def is_between(count: int, result: Flags, value: UnsignedWords, low: int, high: int) -> None:
    """Test whether a signed value is from `low` to `high`. One below `low` wraps to above it."""
    width = unsigned(high) - unsigned(low)
    for i in range(count):
        result[i] = value[i] - unsigned(low) <= width


@native
def _inverter(bits: int, position: int) -> int:
    """Return the word whose exclusive or inverts eight flags, or 0 if the given bit is clear."""
    return ((bits >> position) & 1) * _ONE_IN_EACH_BYTE


def all_hold(
    count: int,
    result: Words,
    inverted: int,
    first: Words,
    second: Words,
    third: Words,
    fourth: Words,
    fifth: Words,
    sixth: Words,
) -> None:
    """Test whether six flags all hold. To test fewer, pass one of them several times.

    Bit n of `inverted` inverts flag n first, and bit 6 inverts the result. The flags are taken as
    words, eight at a time.
    """
    for i in range((count + 7) >> 3):
        holds = (first[i] ^ _inverter(inverted, 0)) & (second[i] ^ _inverter(inverted, 1))
        holds &= (third[i] ^ _inverter(inverted, 2)) & (fourth[i] ^ _inverter(inverted, 3))
        holds &= (fifth[i] ^ _inverter(inverted, 4)) & (sixth[i] ^ _inverter(inverted, 5))
        result[i] = holds ^ _inverter(inverted, 6)


def choose(count: int, result: Words, test: Flags, then: Words, otherwise: Words) -> None:
    for i in range(count):
        # Reading both first leaves a choice between two values, which needs no branch.
        if_yes = then[i]
        if_no = otherwise[i]
        result[i] = if_yes if test[i] else if_no


def choose_or_constant(
    count: int, result: Words, test: Flags, wanted: int, then: Words, otherwise: int
) -> None:
    """Give `then` where the test is `wanted`, which is 0 or 1, and elsewhere a constant."""
    for i in range(count):
        if_wanted = then[i]
        result[i] = if_wanted if test[i] == np.uint8(wanted) else otherwise


def choose_constants(count: int, result: Words, test: Flags, then: int, otherwise: int) -> None:
    for i in range(count):
        result[i] = then if test[i] else otherwise
