"""Reads a whole column of dates, where it has too many different ones for Python to read each.

`bulk/parsing.py` calls `parse_dates` on a column of text. Each cell becomes its day number, as
`date.toordinal` gives it. All of these become 738960, which is 15 March 2024:

    2024-03-15    3/15/2024    15.03.2024    15-Mar-2024    15MAR2024    20240315
    2024-03-15T09:30:00Z       45366 (as Excel counts days)

A cell must get just what `reading.dates.read_date` would make of it. So a cell stays UNSEEN, for
Python to read, if it is written in some other way, is no date, or is in doubt as 3/4/2024 may be.

A null becomes BLANK, and a date outside the input's range, `job.low` to `job.high`, becomes BAD.
`job` is a `layout.PARSING` record. At most one of its `day_first` and `month_first` is set, and
neither if the book's order is unknown.

numba compiles this module, so a text is two addresses: `cursor`, its next byte, and `stop`, just
past its last. `peek` gives the byte at an address, or 0 from `stop` on. `byte | LOWER_CASE` makes a
letter small.
"""

from datetime import date
from typing import NamedTuple

from rater.engine.bulk.layout import BAD, BLANK, UNSEEN
from rater.engine.bulk.runtime.arrow import is_valid
from rater.engine.bulk.runtime.intrinsics import chunk_at, native, parsing_at, words
from rater.engine.bulk.runtime.records import Address, Parsing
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
_DAYS_FROM_MARCH = 306  # to the end of a year
_MOST_BYTES = 79  # a longer cell is left to Python
_MOST_DIGITS = 9  # one more than any part of a date has

# A word of up to three letters is its bytes as one number, as `_read_letters` gives it.
_MONTHS = tuple(map(int.from_bytes, b"jan feb mar apr may jun jul aug sep oct nov dec".split()))
_AM = int.from_bytes(b"am")
_PM = int.from_bytes(b"pm")
_UTC = int.from_bytes(b"utc")
_Z = ord("z")
_T = ord("t")
_THREE_LETTERS = 1 << 16  # a word of fewer is below this


class _Parts(NamedTuple):
    """The numbers of a date, which may not exist, and the address after its text.

    A text that is not understood gets the year 0, which `_day_number` leaves UNSEEN.
    """

    year: int
    month: int
    day: int
    end: Address


@native
def _read_digits(cursor: Address, stop: Address) -> tuple[int, int]:
    """Return the number that up to nine digits at the cursor make, and how many there are."""
    number = count = 0
    while count < _MOST_DIGITS and is_digit(peek(cursor + count, stop)):
        number = number * 10 + (peek(cursor + count, stop) - ZERO)
        count += 1
    return number, count


@native
def _read_letters(cursor: Address, stop: Address) -> tuple[int, Address]:
    """Return up to three letters in lower case as one number, or zero, and the address after."""
    word = 0
    while word < _THREE_LETTERS and is_letter(peek(cursor, stop)):
        word = word << 8 | peek(cursor, stop) | LOWER_CASE
        cursor += 1
    return word, cursor


@native
def _skip_digits_and(mark: int, cursor: Address, stop: Address) -> Address:
    """Return the address of the next byte that is neither a digit nor the mark."""
    while is_digit(peek(cursor, stop)) | (peek(cursor, stop) == mark):
        cursor += 1
    return cursor


@native
def _is_time(cursor: Address, stop: Address) -> bool:
    """Say whether the rest of a cell is a time of day, such as " 9:30 pm" or "T09:30:00+01:00"."""
    separator = peek(cursor, stop)
    if (separator != SPACE) & (separator != COLON) & (separator | LOWER_CASE != _T):
        return False
    _, hour_digits = _read_digits(cursor + 1, stop)
    cursor += 1 + hour_digits
    if not 1 <= hour_digits <= 2 or peek(cursor, stop) != COLON:
        return False
    _, minute_digits = _read_digits(cursor + 1, stop)
    if minute_digits != 2:
        return False
    cursor += 3  # past the colon and the minutes
    if peek(cursor, stop) == COLON and is_digit(peek(cursor + 1, stop)):  # seconds
        cursor = _skip_digits_and(POINT, cursor + 1, stop)
    cursor += peek(cursor, stop) == SPACE
    if (peek(cursor, stop) == PLUS) | (peek(cursor, stop) == MINUS):  # an offset from UTC
        return cursor + 1 < stop and _skip_digits_and(COLON, cursor + 1, stop) == stop
    word, cursor = _read_letters(cursor, stop)
    is_known = (word == 0) | (word == _AM) | (word == _PM) | (word == _Z) | (word == _UTC)
    return is_known & (cursor == stop)


@native
def _day_number(year: int, month: int, day: int) -> int:
    """Return `date(year, month, day).toordinal()`, or UNSEEN if there is no such date."""
    is_leap = (year & 3 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    # Odd months have 31 days up to July, and even ones from August.
    last_day = 28 + is_leap if month == 2 else 30 + ((month + (month >> 3)) & 1)
    if year < 1 or not 1 <= month <= 12 or not 1 <= day <= last_day:
        return UNSEEN
    # Count months from March, so that a leap day is the last of its year.
    years = year - 1 if month < 3 else year
    months = month + 9 if month < 3 else month - 3
    before_year = 365 * years + years // 4 - years // 100 + years // 400
    before_month = (153 * months + 2) // 5  # each five months from March have 153 days
    return before_year + before_month + day - _DAYS_FROM_MARCH


@native
def _read_named_month(day: int, cursor: Address, stop: Address) -> _Parts:
    """Read the rest of 15-Mar-2024 or 15MAR2024, from the month's name on."""
    name, cursor = _read_letters(cursor, stop)
    month = 0  # It stays so for a word that is no month.
    for i in range(12):
        month += (i + 1) * (_MONTHS[i] == name)
    cursor += peek(cursor, stop) == MINUS
    year, year_digits = _read_digits(cursor, stop)
    return _Parts(year if year_digits == 4 else 0, month, day, cursor + year_digits)


@native
def _read_three_numbers(
    job: Parsing, first: int, first_digits: int, cursor: Address, stop: Address
) -> _Parts:
    """Read the rest of 2024-03-15, 3/15/2024 or 15.03.2024, from the first mark on."""
    not_understood = _Parts(0, 0, 0, stop)
    mark = peek(cursor, stop)
    second, second_digits = _read_digits(cursor + 1, stop)
    cursor += 1 + second_digits
    is_mark = (mark == MINUS) | (mark == SLASH) | (mark == POINT)
    if not is_mark or not 1 <= second_digits <= 2 or peek(cursor, stop) != mark:
        return not_understood
    third, third_digits = _read_digits(cursor + 1, stop)
    end = cursor + 1 + third_digits

    if first_digits == 4 and 1 <= third_digits <= 2:
        return _Parts(first, second, third, end)
    if not 1 <= first_digits <= 2 or third_digits != 4:
        return not_understood
    if mark == POINT or job.day_first or (first > 12 and not job.month_first):
        return _Parts(third, second, first, end)
    if job.month_first or first == second or second > 12:
        return _Parts(third, first, second, end)
    return not_understood  # Either number could be the month.


@native
def _parse_date(job: Parsing, cursor: Address, stop: Address) -> int:
    """Return the day number of the date in a trimmed text, or UNSEEN. A time of day is ignored.

    The digits that the text starts with, and the mark after them, say how to read it.
    """
    first, first_digits = _read_digits(cursor, stop)
    cursor += first_digits
    mark = peek(cursor, stop)

    # A count of days: SAS's 23450, or Excel's 45366 or 45366.375.
    if job.sas_days:
        if 1 <= first_digits <= 5 and cursor == stop:
            return _SAS_EPOCH + first
    elif first_digits == 5:
        if (mark == POINT) | (mark == COMMA):
            cursor = _skip_digits_and(ZERO, cursor + 1, stop)  # the fraction of a day
        return _EXCEL_EPOCH + first if cursor == stop else UNSEEN

    after_hyphen = cursor + (mark == MINUS)
    if first_digits == 8:  # 20240315, or as a float prints it, 20240315.0
        was_a_float = mark == POINT and peek(cursor + 1, stop) == ZERO and cursor + 2 == stop
        end = stop if was_a_float else cursor
        parts = _Parts(first // 10_000, first // 100 % 100, first % 100, end)
    elif is_letter(peek(after_hyphen, stop)) and 1 <= first_digits <= 2:
        parts = _read_named_month(first, after_hyphen, stop)
    else:
        parts = _read_three_numbers(job, first, first_digits, cursor, stop)
    if parts.end == stop or _is_time(parts.end, stop):
        return _day_number(parts.year, parts.month, parts.day)
    return UNSEEN


def parse_dates(entry: int, address: Address) -> int:
    """Fill in the values of the `layout.PARSING` at the address. This is PARSE_DATES."""
    job = parsing_at(address, 0)
    chunk = chunk_at(job.chunks, 0)
    out = words(job.values)
    for row in range(job.start, job.stop):
        day = BLANK
        # A row's place in the Arrow array is `row + chunk.shift`. A valid cell is not null.
        if is_valid(chunk.validity, row + chunk.shift):
            start, stop = trimmed(chunk, row + chunk.shift)
            day = _parse_date(job, start, stop) if stop - start <= _MOST_BYTES else UNSEEN
        # BLANK, BAD and UNSEEN are below every value, and UNSEEN is the greatest of them.
        out[row] = day if day <= UNSEEN or job.low <= day <= job.high else BAD
    return 0
