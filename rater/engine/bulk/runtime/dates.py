"""Runtime: a column of many different dates, as `reading.dates.read_date` reads each.

A cell of any other form, or one that is no date or is in doubt, stays UNSEEN for Python.
"""

from datetime import date
from typing import Any

from rater.engine.bulk.layout import BAD, BLANK, UNSEEN
from rater.engine.bulk.runtime.cells import is_valid
from rater.engine.bulk.runtime.intrinsics import chunk_at, native, parsing_at, words
from rater.engine.bulk.runtime.text import (
    COLON,
    COMMA,
    LOWER_CASE,
    MINUS,
    PLUS,
    POINT,
    SLASH,
    SPACE,
    ZERO,
    is_digit,
    is_letter,
    peek,
    trimmed,
)

_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
_SAS_EPOCH = date(1960, 1, 1).toordinal()
_MONTHS = tuple(
    int.from_bytes(b"janfebmaraprmayjunjulaugsepoctnovdec"[at : at + 3]) for at in range(0, 36, 3)
)
_AM, _PM, _Z, _UTC, _T = map(int.from_bytes, (b"am", b"pm", b"z", b"utc", b"t"))
_LONGEST = 79


@native
def _digits(at: int, stop: int) -> tuple[int, int]:
    """The number that up to nine digits make, and how many there are."""
    number = count = 0
    while count < 9 and is_digit(peek(at + count, stop)):
        number = number * 10 + (peek(at + count, stop) - ZERO)
        count = count + 1
    return number, count


@native
def _letters(at: int, stop: int) -> tuple[int, int]:
    """Up to three letters as one number, in lower case, and the position after them."""
    word = 0
    while word < 1 << 16 and is_letter(peek(at, stop)):
        word = word << 8 | peek(at, stop) | LOWER_CASE
        at = at + 1
    return word, at


@native
def _past_digits_and(mark: int, at: int, stop: int) -> int:
    while is_digit(peek(at, stop)) | (peek(at, stop) == mark):
        at += 1
    return at


@native
def _is_time(at: int, stop: int) -> bool:
    """Whether the rest of the cell is a time of day, which is ignored."""
    first = peek(at, stop)
    if (first != SPACE) & (first != COLON) & (first | LOWER_CASE != _T):
        return False
    hours = _digits(at + 1, stop)[1]
    at += 1 + hours
    if not 1 <= hours <= 2 or peek(at, stop) != COLON or _digits(at + 1, stop)[1] != 2:
        return False
    at += 3
    if peek(at, stop) == COLON and is_digit(peek(at + 1, stop)):
        at = _past_digits_and(POINT, at + 1, stop)
    at += peek(at, stop) == SPACE
    if (peek(at, stop) == PLUS) | (peek(at, stop) == MINUS):
        return bool(at + 1 < stop and _past_digits_and(COLON, at + 1, stop) == stop)
    word, at = _letters(at, stop)
    known = (word == 0) | (word == _AM) | (word == _PM) | (word == _Z) | (word == _UTC)
    return bool(known & (at == stop))


@native
def _day_number(year: int, month: int, day: int) -> int:
    is_leap = (year & 3 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    last = 28 + is_leap if month == 2 else 30 + ((month + (month >> 3)) & 1)
    if year < 1 or not 1 <= month <= 12 or not 1 <= day <= last:
        return UNSEEN
    year, month = (year - 1, month + 9) if month < 3 else (year, month - 3)  # from March
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 + day - 306


@native
def _date(job: Any, at: int, stop: int) -> int:
    first, size = _digits(at, stop)
    at += size
    mark = peek(at, stop)
    if job.sas_days:
        if 1 <= size <= 5 and at == stop:
            return int(_SAS_EPOCH + first)
    elif size == 5:
        if (mark == POINT) | (mark == COMMA):
            at = _past_digits_and(ZERO, at + 1, stop)
        return int(_EXCEL_EPOCH + first) if at == stop else UNSEEN
    if size == 8:
        year = first // 10_000
        month = first // 100 % 100
        day = first % 100
        if mark == POINT and peek(at + 1, stop) == ZERO and at + 2 == stop:  # it was a float
            at = stop
    else:
        marked = (mark == MINUS) | (mark == SLASH) | (mark == POINT)
        name, after = _letters(at + marked, stop)
        second, second_size = _digits(after, stop)
        if name:
            if not 1 <= size <= 2 or (marked and mark != MINUS):
                return UNSEEN
            at = after + (peek(after, stop) == MINUS)
            year, last_size = _digits(at, stop)
            month = 0
            day = first
            for number in range(12):
                month += (number + 1) * (_MONTHS[number] == name)
        else:
            at = after + second_size + 1
            if not marked or not 1 <= second_size <= 2 or peek(at - 1, stop) != mark:
                return UNSEEN
            year, last_size = _digits(at, stop)
            month = first
            day = second
            if size == 4:
                year, month, day = first, second, year
            elif not 1 <= size <= 2:
                return UNSEEN
            elif mark == POINT or job.day_first or (first > 12 and not job.month_first):
                month = second
                day = first
            elif not job.month_first and first != second and second <= 12:
                return UNSEEN
        if not (1 <= last_size <= 2 if size == 4 else last_size == 4):
            return UNSEEN
        at += last_size
    return int(_day_number(year, month, day)) if at == stop or _is_time(at, stop) else UNSEEN


def dates(entry: int, address: int) -> int:
    job = parsing_at(address, 0)
    chunk = chunk_at(job.chunks, 0)
    out = words(job.values)
    for row in range(job.start, job.stop):
        day = BLANK
        if is_valid(chunk.validity, row + chunk.shift):
            start, stop = trimmed(chunk, row + chunk.shift)
            day = _date(job, start, stop) if stop - start <= _LONGEST else UNSEEN
        out[row] = day if day <= UNSEEN or job.low <= day <= job.high else BAD
    return 0
