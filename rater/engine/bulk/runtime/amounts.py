"""Runtime: a column of many different amounts, as `reading.numbers.read_number` reads each.

A cell of any other form, or near any edge, stays UNSEEN and is read by Python.
"""

from typing import Any

import numpy as np

from rater.columns.storage import FLOAT, TEXT
from rater.engine.bulk.layout import BAD, BLANK, UNSEEN, Punctuation
from rater.engine.bulk.runtime.cells import is_valid
from rater.engine.bulk.runtime.intrinsics import chunk_at, floats, mix, native, parsing_at, words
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

_DOLLAR, _PERCENT, _OPEN, _CLOSE, _APOSTROPHE = b"$%()'"
_EURO, _POUND, _NO_BREAK, _NARROW = (int.from_bytes(each.encode()) for each in "€£\xa0\u202f")
_POINT, _GROUPED_POINT, _COMMA, _FACTOR, _POINT_OR_GROUP, _COMMA_OR_GROUP, _NO_MARK = map(
    int, Punctuation
)
_KEPT = 18  # significant digits; of any more, it matters only whether all are zero
_LONGEST = 79
_MOST_PLACES = 28


@native
def _power(exponent: int) -> int:
    power = 1
    for _ in range(exponent):
        power *= 10
    return power


@native
def _character(at: int, stop: int) -> tuple[int, int]:
    """Its UTF-8 bytes as one number, with a space for a no-break one; and the position after."""
    found = peek(at, stop)
    if found < 0x80:
        return found, at + 1
    size = 2 if found < 0xE0 else 3
    for n in range(1, size):
        found = found << 8 | peek(at + n, stop)
    return (SPACE if (found == _NO_BREAK) | (found == _NARROW) else found), at + size


@native
def _after_spaces(at: int, stop: int) -> tuple[int, int]:
    found, at = _character(at, stop)
    while found == SPACE:
        found, at = _character(at, stop)
    return found, at


@native
def _in_units(job: Any, number: int, digits: int, places: int, more: bool) -> int:
    """An amount of so many significant `digits` and `places`, in units of the input's last place.

    `number` is its first digits, and `more` says whether any after those is not zero.
    """
    kept = min(digits, _KEPT)
    may_be_noise = digits >= 13
    if digits > 15 and places > 0:  # as `without_noise`
        unit = _power(kept - 13)
        rest = number % unit
        half = unit // 200
        if rest < half or (rest == half and not more) or rest >= unit - half:
            number = number - rest + unit * (rest > half)
            more = False
            may_be_noise = False
    dropped = places - (digits - kept) - job.places
    if dropped <= 0:
        return UNSEEN if more or kept - dropped > _KEPT else number * _power(-dropped)
    if dropped > _KEPT:
        return 0 if job.rounded else UNSEEN
    unit = _power(dropped)
    whole = number // unit
    rest = number % unit
    if job.rounded or (rest == 0 and not more):
        return int(whole + (2 * rest >= unit))
    distance = min(rest, unit - rest)
    noise = unit // 10**6
    if may_be_noise and dropped > 6 and distance < noise:  # as `_nearest`
        return int(whole + (2 * rest >= unit))
    return BAD if digits < 13 or distance > noise + 1 else UNSEEN


@native
def _punctuation(group: int, last: int, first_run: int, last_run: int, grouped: bool) -> int:
    """From the last separator, the one before it if any, and the runs of digits; -1 if none fits.

    `grouped` is whether the digits before the last separator are in good groups of thousands.
    """
    may_group = grouped and last_run == 3
    if last == 0:
        return _NO_MARK
    if group != 0 and not grouped:
        return -1
    if last != POINT and last != COMMA:
        return _NO_MARK if may_group and (group == 0 or group == last) else -1
    if group == last and not may_group:
        return -1
    if group == COMMA:
        return _GROUPED_POINT
    if group == POINT:
        return _COMMA
    if last == COMMA:
        return _COMMA_OR_GROUP if may_group else _COMMA
    if may_group:
        return _FACTOR if group == 0 and first_run == 1 else _POINT_OR_GROUP
    return _POINT


@native
def _from_text(job: Any, start: int, stop: int) -> int:
    sign = 0
    found, at = _character(start, stop)
    if (found == MINUS) | (found == PLUS) | (found == _OPEN):
        sign = found
        found, at = _after_spaces(at, stop)
    dollar = found == _DOLLAR
    if dollar | (found == _EURO) | (found == _POUND):
        found, at = _after_spaces(at, stop)
        if sign == 0 and (found == MINUS) | (found == _OPEN):
            sign = found
            found, at = _after_spaces(at, stop)

    number = digits = run = first_run = group = last = 0
    grouped = found != ZERO
    more = False
    while True:
        if is_digit(found):
            if digits < _KEPT:
                number = number * 10 + (found - ZERO)
            else:
                more |= found != ZERO
            digits = digits + (number != 0)
            run = run + 1
        elif (found == COMMA) | (found == POINT) | (found == SPACE) | (found == _APOSTROPHE):
            if not is_digit(peek(at, stop)):
                break
            if last == 0:
                first_run = run
                grouped = grouped & (run >= 1) & (run <= 3)
            else:
                grouped &= (run == 3) & ((group == 0) | (group == last))
            group = last
            last = found
            run = 0
        else:
            break
        found, at = _character(at, stop)

    if found == SPACE:
        found, at = _after_spaces(at, stop)
    percent = found == _PERCENT
    if percent | (found == _EURO):
        found, at = _character(at, stop)
    if sign == 0 and found == MINUS:
        sign = MINUS
        at = at + 1
    elif sign == _OPEN:
        if found != _CLOSE:
            return UNSEEN
        at += 1
    form = _punctuation(group, last, first_run, run, grouped)
    if at != stop + 1 or run == 0 or form < 0 or stop - start > _LONGEST:
        return UNSEEN
    bit = 4 * form + 2 * dollar + percent
    if not ((job.decimals | job.thousands) >> bit) & 1:
        return UNSEEN
    has_places = (job.decimals >> bit) & 1 == 1 and last != group and form != _NO_MARK
    places = run * has_places + 2 * percent
    if places > _MOST_PLACES and not job.rounded:
        return UNSEEN
    units: int = _in_units(job, number, digits, places, more)
    return -units if units > 0 and (sign == MINUS) | (sign == _OPEN) else units


@native
def _from_binary(job: Any, data: int, at: int, factor: float, divisor: int) -> int:
    """A float or a decimal, unless it is so near a tie that its very digits must decide."""
    low = 0
    if job.storage == FLOAT:
        exact = floats(data)[at] * factor
    else:
        low = words(data)[2 * at]
        exact = ((float(words(data)[2 * at + 1]) + (low < 0)) * 2.0**64 + low) * factor
    if not abs(exact) < 1e13:
        return UNSEEN
    units = np.int64(np.rint(exact))
    if job.rounded:
        certain = 0.5 - abs(exact - units) > abs(exact) * 1e-14
    elif job.storage == FLOAT:
        certain = abs(exact - units) <= abs(units) * 3e-16
    else:  # the two are less than a word apart, so their low words settle it
        certain = divisor != 0 and mix(units, 0, divisor, 0) == low
    return int(units) if certain else UNSEEN


def amounts(entry: int, address: int) -> int:
    job = parsing_at(address, 0)
    chunk = chunk_at(job.chunks, 0)
    out = words(job.values)
    extra = job.stored_places - job.places
    divisor = _power(extra) if 0 <= extra <= _KEPT else 0
    factor = 1.0
    for _ in range(abs(extra)):
        factor *= 10
    factor = 1 / factor if extra > 0 else factor
    for row in range(job.start, job.stop):
        at = row + chunk.shift
        if not is_valid(chunk.validity, at):
            units = BLANK
        elif job.storage == TEXT:
            start, stop = trimmed(chunk, at)
            units = _from_text(job, start, stop)
        else:
            units = _from_binary(job, chunk.data, at, factor, divisor)
        out[row] = units if units <= UNSEEN or job.low <= units <= job.high else BAD
    return 0
