"""The kernels for numbers that need more than one 64-bit word, such as a product of many factors.

A *kernel* is a loop over `count` rows, as `operands.py` describes. A *wide* number is held in
several *registers*, which are arrays with a word for each row. Each holds one *limb*, or digit in
base 2**64, from the lowest up, in two's complement. So 2**64 + 5 has the limbs 5 and 1.

`schedule/wide.py` writes long addition and multiplication as one call for each limb. A kernel that
needs a whole number at once is given the first of some consecutive registers, which lie
`REGISTER_WORDS` apart, and how many `limbs` they hold.

Most wide numbers are only ever divided, to round them. `schedule/estimates.py` has that tried in
floats first, by the last four kernels here. Only a row that floats leave in doubt is done exactly.
"""

import numpy as np

from rater.engine.bulk.kernels.operands import Flags, Floats, UnsignedWords, Words
from rater.engine.bulk.layout import REGISTER_WORDS
from rater.engine.bulk.runtime.intrinsics import multiply_high, native, unsigned, words
from rater.engine.bulk.runtime.records import WORD_BYTES, Address, Pointer

# Long division works on digits of 16 bits, so that three of them fit a word.
_DIGIT_BITS = 16
_DIGIT_MASK = (1 << _DIGIT_BITS) - 1
_DIGITS_PER_LIMB = 64 // _DIGIT_BITS

_ONE_ROUNDING = 2.0**-53  # A float that is rounded moves by at most this part of its size.
_MOST_ESTIMATE = 2.0**52  # From here on a float has no fraction, so it cannot say how to round.
_MOST_DIVISOR = 1e300  # A float below this has not overflowed.


def add_limbs(
    count: int,
    result: UnsignedWords,
    carry_out: UnsignedWords,
    left: UnsignedWords,
    right: UnsignedWords,
    carry: UnsignedWords,
    flip: int,
) -> None:
    """Add two limbs and a carry of 0 or 1. To subtract, `flip` is -1, and inverts `right`."""
    for i in range(count):
        partial = left[i] + (right[i] ^ unsigned(flip))
        total = partial + carry[i]
        carry_out[i] = (partial < left[i]) | (total < partial)  # A sum that wraps gets smaller.
        result[i] = total


def multiply_limbs(
    count: int,
    result: UnsignedWords,
    carry_out: UnsignedWords,
    left: UnsignedWords,
    right: UnsignedWords,
    so_far: UnsignedWords,
    carry: UnsignedWords,
) -> None:
    """Give the two limbs of `left * right + so_far + carry`, which cannot need a third."""
    for i in range(count):
        product = left[i] * right[i]
        partial = product + so_far[i]
        total = partial + carry[i]
        wraps = unsigned(partial < product) + unsigned(total < partial)
        carry_out[i] = multiply_high(left[i], right[i]) + wraps
        result[i] = total


@native
def _read_digits(digits: Pointer[int], number: Pointer[int], row: int, limbs: int) -> int:
    """Write out a row's number in digits, with a zero at each end. Return how many it needs."""
    length = 0
    digits[-1] = 0
    for place in range(_DIGITS_PER_LIMB * limbs):
        limb = number[REGISTER_WORDS * (place // _DIGITS_PER_LIMB) + row]
        digits[place] = (limb >> (_DIGIT_BITS * (place % _DIGITS_PER_LIMB))) & _DIGIT_MASK
        if digits[place]:
            length = place + 1
    digits[_DIGITS_PER_LIMB * limbs] = 0
    return length


@native
def _add_multiple(
    total: Pointer[int], place: int, digits: Pointer[int], length: int, multiple: int
) -> None:
    """Add a multiple of some digits to others, from `place` up. The top digit may end negative."""
    carry = 0
    for offset in range(length):
        carry += total[place + offset] + multiple * digits[offset]
        total[place + offset] = carry & _DIGIT_MASK
        carry >>= _DIGIT_BITS
    total[place + length] += carry


def long_divide(
    count: int, quotient: Words, dividend: Words, divisor: Words, limbs: int, spare: Address
) -> None:
    """Divide as on paper, and round down. No dividend is negative, and every divisor is positive.

    Each digit of the quotient is guessed from the divisor's top two digits. As that leaves out the
    lower ones, the guess is never too small, and it is lowered until the remainder is not negative.
    `spare` is two registers of working room.
    """
    # Each starts one word into its register, which leaves room for the zero at index -1.
    remainder = words(spare + WORD_BYTES)
    digits = words(spare + WORD_BYTES * (1 + REGISTER_WORDS))
    for row in range(count):
        for limb in range(limbs):
            quotient[REGISTER_WORDS * limb + row] = 0
        dividend_length = _read_digits(remainder, dividend, row, limbs)
        length = _read_digits(digits, divisor, row, limbs)
        divisor_top = digits[length - 1] << _DIGIT_BITS | digits[length - 2]
        for place in range(dividend_length - length, -1, -1):
            top = place + length
            remainder_top = remainder[top] << _DIGIT_BITS | remainder[top - 1]
            guess = (remainder_top << _DIGIT_BITS | remainder[top - 2]) // divisor_top
            _add_multiple(remainder, place, digits, length, -guess)
            while remainder[top] < 0:
                guess -= 1
                _add_multiple(remainder, place, digits, length, 1)
            position = REGISTER_WORDS * (place // _DIGITS_PER_LIMB) + row
            quotient[position] |= guess << (_DIGIT_BITS * (place % _DIGITS_PER_LIMB))


@native
def _add_to_wide(
    held: Words, owner: int, column_words: int, value: Words, row: int, limbs: int
) -> None:
    """Add a row's value to its owner's. `fold_wide` says how both are laid out."""
    carry = unsigned(0)
    for limb in range(limbs):
        position = column_words * (1 + limb) + owner
        partial = unsigned(held[position]) + carry
        total = partial + unsigned(value[REGISTER_WORDS * limb + row])
        carry = unsigned((partial < carry) | (total < partial))
        held[position] = total


@native
def _compare_wide(
    held: Words, owner: int, column_words: int, value: Words, row: int, limbs: int
) -> int:
    """Return -1, 0 or 1, as a row's value is less than, equal to or more than its owner's."""
    order = 0
    for limb in range(limbs):  # The highest limb that differs decides.
        # Only the top limb has a sign. Flipping the top bit of another makes it sort as if it had.
        flip = 0 if limb == limbs - 1 else -1 << 63
        new = value[REGISTER_WORDS * limb + row] ^ flip
        old = held[column_words * (1 + limb) + owner] ^ flip
        if new != old:
            order = -1 if new < old else 1
    return order


def fold_wide(
    count: int,
    states: Words,
    column_words: int,
    owners: Words,
    test: Flags,
    value: Words,
    limbs: int,
    adds: int,
    takes_less: int,
    takes_more: int,
) -> None:
    """Take each row's value into the running value of an aggregate, such as its policy's sum.

    `owners` says whose running value each row goes to, and `test` whether the row counts. `states`
    is a column with a word for each owner, which is 0 until a row counts. A column for each limb
    follows it, `column_words` apart. So limb n is `states[column_words * (1 + n) + owner]`.

    The last three operands choose a sum, the least or the greatest. If all are 0, the first value
    is kept. In a sum, the value of a row that does not count is 0.
    """
    if adds and limbs == 2:  # This is by far the most common, and much quicker without inner loops.
        for i in range(count):
            owner = owners[i]
            low = unsigned(states[column_words + owner]) + unsigned(value[i])
            carry = low < unsigned(value[i])
            states[column_words + owner] = low
            states[2 * column_words + owner] += value[REGISTER_WORDS + i] + carry
            states[owner] = max(states[owner], test[i])
        return
    for i in range(count):
        owner = owners[i]
        if adds:
            _add_to_wide(states, owner, column_words, value, i, limbs)
        elif test[i]:
            order = _compare_wide(states, owner, column_words, value, i, limbs)
            is_better = (takes_less & (order < 0)) | (takes_more & (order > 0))
            if states[owner] == 0 or is_better:
                for limb in range(limbs):
                    states[column_words * (1 + limb) + owner] = value[REGISTER_WORDS * limb + i]
        states[owner] = max(states[owner], test[i])


def to_float(count: int, result: Floats, value: Words) -> None:
    for i in range(count):
        result[i] = value[i]


def append_limb(count: int, result: Floats, upper: Floats, limb: UnsignedWords) -> None:
    """Give the float of a wide number, from the float of all its limbs but the lowest."""
    for i in range(count):
        result[i] = upper[i] * 2.0**64 + limb[i]


def combine_floats(count: int, result: Floats, left: Floats, right: Floats, adds: int) -> None:
    """Add two floats if `adds` is 1, and else multiply them."""
    for i in range(count):
        result[i] = left[i] + right[i] if adds else left[i] * right[i]


def estimate_quotient(
    count: int, result: Words, dividend: Floats, divisor: Floats, roundings: int
) -> None:
    """Divide and round down, or give -1 if the floats' error could change that.

    `roundings` is how often the two floats have been rounded in all. The quotient and each end of
    its interval add one more. Allowing twice as much covers the errors of the errors.
    """
    allowance = 2 * (roundings + 2) * _ONE_ROUNDING
    for i in range(count):
        quotient = dividend[i] / divisor[i]
        low = np.floor(quotient * (1 - allowance))
        high = np.floor(quotient * (1 + allowance))
        is_sure = (low == high) & (high < _MOST_ESTIMATE) & (divisor[i] < _MOST_DIVISOR)
        result[i] = int(low if is_sure else -1.0)
