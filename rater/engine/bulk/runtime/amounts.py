"""Reads a whole column of amounts, where it has too many different ones for Python to read each.

`bulk/parsing.py` calls `parse_amounts` on text, floats or decimals. Each cell becomes a whole
number of units, where a unit is the input's last decimal place. For an input of two places:

    "$1,234.50"   123450
    "(12.5)"      -1250
    "115%"        115
    "0.125"       BAD, as it has too many places; or 13, if the input is declared to be rounded
    "25k"         UNSEEN
    null          BLANK

A cell must get just what `reading.numbers.read_number` would make of it. So a cell that is
written in some other way, or whose value is not certain here, stays UNSEEN, and Python reads it.

An amount's *form* is the pattern of its points and commas, such as that of 1,234.5 or of 1234,5.
*Noise* is the stray digits that a float leaves when it is printed, as in 1.1500000000000001.

When in doubt, return UNSEEN, which costs only time. BAD is final, and is only for a cell that
Python would surely refuse. So a new way to write amounts goes in `read_number` first.

Here `job` is a `layout.PARSING` record, which has the column and what the input allows. Functions
marked `@native` are compiled by numba, and check no bounds. `peek(cursor, stop)` gives the byte at
an address, or zero from `stop` on. `words(address)[n]` is the nth 64-bit integer at an address.
"""

import numpy as np

from rater.columns.storage import FLOAT, TEXT
from rater.engine.bulk.layout import BAD, BLANK, UNSEEN, Punctuation
from rater.engine.bulk.runtime.arrow import is_valid
from rater.engine.bulk.runtime.intrinsics import chunk_at, floats, mix, native, parsing_at, words
from rater.engine.bulk.runtime.plain_numbers import FLOAT_LIMIT, FLOAT_NOISE
from rater.engine.bulk.runtime.records import Address, Parsing
from rater.engine.bulk.runtime.text import (
    COMMA,
    MINUS,
    PLUS,
    POINT,
    SPACE,
    ZERO,
    is_digit,
    peek,
    trimmed,
)

_DOLLAR = ord("$")
_PERCENT = ord("%")
_OPEN = ord("(")
_CLOSE = ord(")")
_APOSTROPHE = ord("'")
# Beyond ASCII, a character is its UTF-8 bytes as one number.
_EURO = int.from_bytes("€".encode())
_POUND = int.from_bytes("£".encode())
_NO_BREAK_SPACE = int.from_bytes("\xa0".encode())
_NARROW_SPACE = int.from_bytes("\u202f".encode())

# The forms of an amount, as plain numbers for numba.
_DECIMAL_POINT = int(Punctuation.POINT)  # 1234.5
_GROUPED_POINT = int(Punctuation.GROUPED_POINT)  # 1,234.5
_DECIMAL_COMMA = int(Punctuation.COMMA)  # 1234,5
_FACTOR = int(Punctuation.FACTOR)  # 1.234: as the next, but with one digit before the point
_POINT_OR_GROUP = int(Punctuation.POINT_OR_GROUP)  # 12.345
_COMMA_OR_GROUP = int(Punctuation.COMMA_OR_GROUP)  # 1,234
_NO_MARK = int(Punctuation.NO_MARK)  # 1234
_NO_FORM = -1

# So many significant digits fit in 64 bits. Of any more, it matters only whether all are zero.
_KEPT_DIGITS = 18
_MOST_BYTES = 79  # a longer cell is left to Python
_MOST_PLACES = 28  # and so is one with more decimal places
# Python drops a float's noise before it rounds, which may move it by half of its fifteenth digit,
# or 5e-15 of its size. So a float that is within twice that of a tie might round either way.
_TIE_MARGIN = 1e-14

# `reading.numbers` has two rules for noise, which `_to_units` must follow.
# 1. `without_noise`: a number of over 15 digits is rounded to 15, if that leaves at most 13.
_FLOAT_DIGITS = 15
_CLEAN_DIGITS = 13
# 2. `_nearest`: a number of 13 digits or more is rounded to a unit, if it is within 10**-6 of one.
_NOISE_PLACES = 6
_NOT_NOISE = -1


@native
def _power_of_ten(exponent: int) -> int:
    power = 1
    for _ in range(exponent):
        power *= 10
    return power


@native
def _next_character(cursor: Address, stop: Address) -> tuple[int, Address]:
    """Return the character at the cursor, and the address after it.

    A no-break space is given as a plain one. Past the end the character is zero, and the cursor
    still moves on by one.
    """
    character = peek(cursor, stop)
    if character < 0x80:
        return character, cursor + 1
    size = 2 if character < 0xE0 else 3  # the first byte of UTF-8 says how many there are
    for i in range(1, size):
        character = character << 8 | peek(cursor + i, stop)
    is_space = (character == _NO_BREAK_SPACE) | (character == _NARROW_SPACE)
    return (SPACE if is_space else character), cursor + size


@native
def _next_after_spaces(cursor: Address, stop: Address) -> tuple[int, Address]:
    """Return the next character that is no space, and the address after it."""
    character, cursor = _next_character(cursor, stop)
    while character == SPACE:
        character, cursor = _next_character(cursor, stop)
    return character, cursor


@native
def _without_noise(number: int, digits: int, has_tail: bool) -> int:
    """Apply the first rule to a number of 16 to 18 digits, or return `_NOT_NOISE`.

    So 11500000000000001 and 11499999999999999 both become 11500000000000000.
    """
    thirteenth_digit = _power_of_ten(digits - _CLEAN_DIGITS)
    half_of_fifteenth = thirteenth_digit // 200
    rest = number % thirteenth_digit
    # A tie goes to the even digit, which is down from 00.5 and up from 99.5.
    if rest < half_of_fifteenth or (rest == half_of_fifteenth and not has_tail):
        return number - rest
    if rest >= thirteenth_digit - half_of_fifteenth:
        return number - rest + thirteenth_digit
    return _NOT_NOISE


@native
def _to_units(job: Parsing, number: int, digits: int, places: int, has_tail: bool) -> int:
    """Scale an amount to units of the input's last place, or return BAD or UNSEEN.

    An amount with more places than the input is rounded if the input is declared to be, or if the
    extra digits are only noise. Otherwise it is BAD, or UNSEEN if it is too near noise to tell.
    The amount 0.0125 comes here as the `number` 125, with 3 `digits` and 4 `places`.

    Args:
        job: It gives the input's places, and whether finer amounts are rounded to them.
        number: The amount's first significant digits, up to `_KEPT_DIGITS` of them.
        digits: How many significant digits it has in all.
        places: How many decimal places it has.
        has_tail: Whether any digit after those in `number` is not zero.
    """
    kept = min(digits, _KEPT_DIGITS)
    is_cleaned = False
    if digits > _FLOAT_DIGITS and places > 0:
        cleaned = _without_noise(number, kept, has_tail)
        is_cleaned = cleaned != _NOT_NOISE
        if is_cleaned:
            number = cleaned
            has_tail = False

    extra_places = places - (digits - kept) - job.places  # that `number` has beyond the input's
    if extra_places <= 0:
        zeros = -extra_places
        return UNSEEN if has_tail or kept + zeros > _KEPT_DIGITS else number * _power_of_ten(zeros)
    if extra_places > _KEPT_DIGITS:  # It is less than a tenth of a unit.
        return 0 if job.rounded else UNSEEN

    unit = _power_of_ten(extra_places)
    rest = number % unit
    nearest = number // unit + (2 * rest >= unit)  # half up
    if job.rounded or (rest == 0 and not has_tail):
        return nearest
    if digits < _CLEAN_DIGITS:
        return BAD

    # The second rule takes 4924.010000000009 as 4924.01. A cleaned number may have become too
    # short for it, so Python decides about that.
    distance = min(rest, unit - rest)
    most_noise = unit // 10**_NOISE_PLACES
    if distance < most_noise and extra_places > _NOISE_PLACES and not is_cleaned:
        return nearest
    # The tail was not counted, and may bring the amount nearer by up to 1.
    return BAD if distance > most_noise + 1 else UNSEEN


@native
def _punctuation_form(
    group_mark: int, last_mark: int, first_run: int, last_run: int, is_grouped: bool
) -> int:
    """Return the `Punctuation` that an amount's separators show, or `_NO_FORM` if none fits.

    Args:
        group_mark: The separator before the last, or zero. In 1,234.50 it is the comma.
        last_mark: The last separator, or zero. There it is the point.
        first_run: How many digits come before the first separator.
        last_run: How many come after the last.
        is_grouped: Whether the digits before the last separator are in good groups of thousands.
    """
    may_end_in_group = is_grouped and last_run == 3
    if last_mark == 0:
        return _NO_MARK
    if group_mark != 0 and not is_grouped:
        return _NO_FORM
    if last_mark != POINT and last_mark != COMMA:  # a space or an apostrophe can only group
        if may_end_in_group and (group_mark == 0 or group_mark == last_mark):
            return _NO_MARK
        return _NO_FORM
    if group_mark == last_mark and not may_end_in_group:
        return _NO_FORM
    if group_mark == COMMA:
        return _GROUPED_POINT
    if group_mark == POINT:
        return _DECIMAL_COMMA
    if last_mark == COMMA:
        return _COMMA_OR_GROUP if may_end_in_group else _DECIMAL_COMMA
    if may_end_in_group:
        return _FACTOR if group_mark == 0 and first_run == 1 else _POINT_OR_GROUP
    return _DECIMAL_POINT


@native
def _parse_text(job: Parsing, start: Address, stop: Address) -> int:
    """Read the amount in a trimmed text, as units, BAD or UNSEEN.

    It gathers all the digits into one number, so 1,234.50 gives 123450, and notes the separators.
    Those give the form, and the job says whether that form's last separator is a decimal mark.

    Throughout, `char` is the character in hand, and `cursor` is the address of the one after it.
    A *run* is a stretch of digits. `_punctuation_form` describes the variables that it is given.
    """
    # Before the digits: a sign or a bracket, and a currency, in either order.
    sign = 0
    char, cursor = _next_character(start, stop)
    if (char == MINUS) | (char == PLUS) | (char == _OPEN):
        sign = char
        char, cursor = _next_after_spaces(cursor, stop)
    has_dollar = char == _DOLLAR
    if has_dollar | (char == _EURO) | (char == _POUND):
        char, cursor = _next_after_spaces(cursor, stop)
        if sign == 0 and (char == MINUS) | (char == _OPEN):
            sign = char
            char, cursor = _next_after_spaces(cursor, stop)

    # Runs of digits with separators between them. Which is a decimal mark is settled later.
    number = digits = run = first_run = group_mark = last_mark = 0
    is_grouped = char != ZERO  # thousands never start with a zero: 0,125 has a decimal comma
    has_tail = False
    while True:
        if is_digit(char):
            if digits < _KEPT_DIGITS:
                number = number * 10 + (char - ZERO)
            else:
                has_tail |= char != ZERO
            digits += number != 0  # leading zeros are not significant
            run += 1
        elif (char == COMMA) | (char == POINT) | (char == SPACE) | (char == _APOSTROPHE):
            if not is_digit(peek(cursor, stop)):
                break
            if last_mark == 0:
                first_run = run
                is_grouped = is_grouped & (run >= 1) & (run <= 3)
            else:
                is_grouped &= (run == 3) & ((group_mark == 0) | (group_mark == last_mark))
            group_mark = last_mark
            last_mark = char
            run = 0
        else:
            break
        char, cursor = _next_character(cursor, stop)

    # After the digits: a percent or euro sign, then a late minus or the closing bracket.
    if char == SPACE:
        char, cursor = _next_after_spaces(cursor, stop)
    has_percent = char == _PERCENT
    if has_percent | (char == _EURO):
        char, cursor = _next_character(cursor, stop)
    if sign == 0 and char == MINUS:
        sign = MINUS
        cursor += 1
    elif sign == _OPEN:
        if char != _CLOSE:
            return UNSEEN
        cursor += 1

    form = _punctuation_form(group_mark, last_mark, first_run, run, is_grouped)
    # The cursor is a character ahead, so it is one past `stop` if the whole text was read.
    if cursor != stop + 1 or run == 0 or form < 0 or stop - start > _MOST_BYTES:
        return UNSEEN
    # Each form has four bits, for with and without `$` and `%`. Python has set the bit in
    # `decimals` if the last mark is a decimal mark, in `thousands` if not, or else in neither.
    bit = 4 * form + 2 * has_dollar + has_percent
    if not ((job.decimals | job.thousands) >> bit) & 1:
        return UNSEEN
    has_places = (job.decimals >> bit) & 1 == 1 and last_mark != group_mark and form != _NO_MARK
    places = run * has_places + 2 * has_percent
    if places > _MOST_PLACES and not job.rounded:
        return UNSEEN
    units = _to_units(job, number, digits, places, has_tail)
    return -units if units > 0 and (sign == MINUS) | (sign == _OPEN) else units


@native
def _convert_number(job: Parsing, data: Address, position: int, factor: float, divisor: int) -> int:
    """Convert a float or a decimal to units, or return UNSEEN if its very digits must decide.

    The digits must decide for a number that is nearly halfway between two units, as the float 1.005
    is for cents. If the input is not rounded, they must for any that may have too many places.

    Args:
        job: It gives the column's storage, and whether the input is rounded.
        data: The chunk's values.
        position: Which of them to convert.
        factor: What turns a stored number into units.
        divisor: `1 / factor` as a whole number, such as 100 for a decimal of four places and an
            input of two. It is zero if there is no such number that fits in 64 bits.
    """
    low_word = 0
    if job.storage == FLOAT:
        scaled = floats(data)[position] * factor
    else:
        # The low word is read with a sign, so a negative one has borrowed from the high word.
        low_word = words(data)[2 * position]
        high_word = float(words(data)[2 * position + 1]) + (low_word < 0)
        scaled = (high_word * 2.0**64 + low_word) * factor
    if not abs(scaled) < FLOAT_LIMIT:  # so written, it also catches NaN
        return UNSEEN
    units = int(np.int64(np.rint(scaled)))
    if job.rounded:
        is_certain = 0.5 - abs(scaled - units) > abs(scaled) * _TIE_MARGIN
    elif job.storage == FLOAT:
        is_certain = abs(scaled - units) <= abs(units) * FLOAT_NOISE
    else:
        # It is exact if it equals `units * divisor`. The two are less than 2**64 apart, so it is
        # enough to compare their low 64 bits, which `mix` gives for the product.
        is_certain = divisor != 0 and mix(units, 0, divisor, 0) == low_word
    return units if is_certain else UNSEEN


def parse_amounts(entry: int, address: Address) -> int:
    """Fill in the values of the `layout.PARSING` at the address. This is PARSE_AMOUNTS.

    The column must be one chunk, or Arrow array. A value outside the input's range becomes BAD.
    `entry` is unused, and the result is always 0: every entry point has this signature.
    """
    job = parsing_at(address, 0)
    chunk = chunk_at(job.chunks, 0)
    out = words(job.values)
    extra_places = job.stored_places - job.places
    divisor = _power_of_ten(extra_places) if 0 <= extra_places <= _KEPT_DIGITS else 0
    factor = 1.0
    for _ in range(abs(extra_places)):
        factor *= 10
    if extra_places > 0:
        factor = 1 / factor
    for row in range(job.start, job.stop):
        position = row + chunk.shift
        if not is_valid(chunk.validity, position):
            units = BLANK
        elif job.storage == TEXT:
            start, stop = trimmed(chunk, position)
            units = _parse_text(job, start, stop)
        else:
            units = _convert_number(job, chunk.data, position, factor, divisor)
        # BLANK, BAD and UNSEEN are below every value, and UNSEEN is the greatest of them.
        out[row] = units if units <= UNSEEN or job.low <= units <= job.high else BAD
    return 0
