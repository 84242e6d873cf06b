"""Converts the plain numbers of a book's column to *units* of an input's last decimal place.

`cells.py` calls these for a column that has a `scale`, which spares Python reading each different
number. For an input of two decimal places from 0 to 100:

    the text "12.5"      1250
    the float 12.5       1250
    the integer 250      BAD      it is out of range
    the text "$12.50"    UNSEEN   it is not plain, so Python must read it

A cell must get just what Python's `Input.read` would give it. UNSEEN is always safe, and costs only
time. `column` is a `layout.COLUMN` record, whose `scale` is 100 for text in that example. Its `low`
and `high` are the input's range in units, except for stored integers.

numba compiles this module. `words(address)[n]` is the nth 64-bit word at an address, and `floats`
and `uint8s` read memory in other ways. `either(test, a, b)` chooses without a branch, and
`prefetch` only asks for memory ahead of its use.
"""

import numpy as np

from rater.engine.bulk.layout import BAD, PIECE_CELLS, UNSEEN
from rater.engine.bulk.runtime.arrow import LENGTH_BYTES, LENGTH_MASK, MOST_INLINE
from rater.engine.bulk.runtime.intrinsics import either, floats, native, prefetch, uint8s, words
from rater.engine.bulk.runtime.records import WORD_BYTES, Address, Column, Pointer
from rater.engine.bulk.runtime.text import MINUS, ZERO

_LINE_WORDS = 8  # in a line of the processor's cache
_WORD_LIMIT = 1e18  # A value below this surely fits in a word.
# A float is sure of 15 digits. With 13 for the units, two are left to show a fraction of a unit.
FLOAT_LIMIT = 1e13
# A float is rounded when it is stored and again when it is scaled, each time by at most 2**-53 of
# its size. That is 2.2e-16 in all.
FLOAT_NOISE = 3e-16


@native
def convert_text(column: Column, view: Address) -> int:
    """Convert a short text such as "-12.5", or return UNSEEN if it is not so plain.

    It may have a minus sign, and a decimal mark with no more places than the input has. `view`
    is the address of Arrow's 16 bytes for the text: its length, and then up to 12 of its bytes.
    """
    length = words(view)[0] & LENGTH_MASK
    text = uint8s(view + LENGTH_BYTES)
    if length > MOST_INLINE:
        return UNSEEN
    is_negative = text[0] == MINUS
    number = 0
    scale = column.scale  # what the digits so far must still be multiplied by
    digit_count = 0
    has_mark = False
    for i in range(1 if is_negative else 0, length):
        digit = int(np.int64(text[i])) - ZERO
        if 0 <= digit <= 9 and (scale > 1 or not has_mark):
            number = number * 10 + digit
            digit_count += 1
            if has_mark:
                scale //= 10
        elif text[i] == column.mark and digit_count > 0 and not has_mark and i + 1 < length:
            has_mark = True
        else:
            return UNSEEN
    if digit_count == 0 or number * float(scale) >= _WORD_LIMIT:
        return UNSEEN
    number *= -scale if is_negative else scale
    return number if column.low <= number <= column.high else BAD


@native
def convert_decimal(column: Column, low_word: int, high_word: int) -> int:
    """Convert a stored decimal, or return UNSEEN if it is huge or has too many places.

    With three stored places and an input of two, `divisor` is 10 and `scale` is 1.
    """
    if high_word != low_word >> 63:  # The high word is more than the sign.
        return UNSEEN
    units = low_word // column.divisor
    if units * column.divisor != low_word or abs(units * float(column.scale)) >= _WORD_LIMIT:
        return UNSEEN
    units *= column.scale
    return units if column.low <= units <= column.high else BAD


@native
def convert_floats(column: Column, cells: Address, count: int, out: Pointer[int]) -> None:
    """Convert floats that lie side by side. One that is huge or has too many places is UNSEEN."""
    scale = column.scale
    low = column.low
    high = column.high
    for i in range(count):
        scaled = floats(cells)[i] * scale
        nearest = np.rint(scaled)
        is_near = abs(scaled - nearest) <= abs(nearest) * FLOAT_NOISE
        is_plain = is_near & (abs(nearest) < FLOAT_LIMIT)
        number = np.int64(nearest if is_plain else 0.0)
        checked = either((number >= low) & (number <= high), number, BAD)
        out[i] = either(is_plain, checked, UNSEEN)


@native
def convert_integers(column: Column, cells: Address, count: int, out: Pointer[int]) -> None:
    """Convert integers that lie side by side, a word each. Stored dates and booleans are such too.

    Here `low` and `high` are as they would be stored. So the range is checked before the scaling,
    which then cannot overflow. `offset` turns Arrow's count of days into a day number.
    """
    scale = column.scale
    low = column.low
    high = column.high
    offset = column.offset
    data = words(cells)
    for i in range(0, count, _LINE_WORDS):
        prefetch(cells + WORD_BYTES * (i + PIECE_CELLS))
    for i in range(count):
        in_range = (data[i] >= low) & (data[i] <= high)
        value = either(in_range, data[i], 0) * scale + offset
        out[i] = either(in_range, value, BAD)
