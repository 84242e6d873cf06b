"""Reads a date as it was typed or exported, for tables, quotes and books alike.

The year may come first or last, the month may be a word, and a time of day is dropped. A whole
number of five digits is a day number, as Excel stores a date.

    >>> {read_date(text) for text in ("2024-07-31", "7/31/2024", "31 July 2024", "45504")}
    {datetime.date(2024, 7, 31)}

`7/1/2024` has two readings, so it is refused unless the `Style` says which. `date_order` finds
that out from the other cells of the file. A `Style` holds what is settled about a file: its `dates`
is "mdy", "dmy" or None, and its `sas_days` says that day numbers are SAS's, which count from 1960.
"""

import re
from collections.abc import Iterable
from datetime import date, timedelta

from rater.reading.numbers import UNSETTLED, Ambiguous, Style, Unreadable, tidy

# The range of the dates that an input may have. `read_date` itself does not check it.
FIRST = date(1800, 1, 1)
LAST = date(2299, 12, 31)
_EXCEL_EPOCH = date(1899, 12, 30)
_SAS_EPOCH = date(1960, 1, 1)
_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
# What may follow a date: a time such as 1:45:10 pm or t13:45z, or the .0 of 20240701.0.
_TIME = re.compile(
    r"[t :][0-9]{1,2}:[0-9]{2}(:[0-9.]+)? ?([ap]m|z|utc|[-+][0-9:]+)?$"
    r"|-[0-9]{2}\.[0-9]{2}\.[0-9]{2}(\.[0-9]+)?$"  # as DB2 has it
    r"|(?<=^[0-9]{8})\.0+$"
)
# 2024-07-01, 20240701 or 2024/7/1.
_YEAR_FIRST = re.compile(
    r"([0-9]{4})([-/.]?)([0-9]{2})\2([0-9]{2})|([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})"
)
# 7/1/2024 or 1.7.2024. Either of the numbers `first` and `second` may be the day.
_YEAR_LAST = re.compile(
    r"(?P<first>[0-9]{1,2})(?P<separator>[-/.])(?P<second>[0-9]{1,2})(?P=separator)"
    r"(?P<year>[0-9]{4}|[0-9]{2})"
)
# 07012024, in the years 1800 to 2299. It cannot be year first, as its month would be 18 to 22.
_PACKED_YEAR_LAST = re.compile(
    r"(?P<first>[0-9]{2})(?P<second>[0-9]{2})(?P<year>(?:1[89]|2[0-2])[0-9]{2})"
)
# 1 July 2024 or 01JUL2024, and then July 1, 2024.
_DAY_MONTH = re.compile(
    r"(?P<day>[0-9]{1,2})[- ]?(?P<month>[a-z]{3,9})[-, ]*(?P<year>[0-9]{4}|[0-9]{2})"
)
_MONTH_DAY = re.compile(r"(?P<month>[a-z]{3,9})\.? (?P<day>[0-9]{1,2}),? (?P<year>[0-9]{4})")
# Excel's count of days, perhaps with a time as its fraction. SAS's may be short or negative.
DAY_NUMBER = re.compile(r"([0-9]{5})([.,][0-9]*)?")
_SAS_DAY_NUMBER = re.compile(r"(-?[0-9]{1,5})(\.0*)?")

# Cells that only one order of day and month explains, such as 7/31/2024. They settle it for their
# file. Each pattern has two alternatives: with separators, and packed as in 07312024.
ORDER_EVIDENCE = {
    "mdy": r"^\s*(?:0?[1-9]|1[0-2])[-/](?:1[3-9]|2\d|3[01])[-/]\d{2}"
    r"|^(?:0[1-9]|1[0-2])(?:1[3-9]|2\d|3[01])(?:19|20)\d\d$",
    "dmy": r"^\s*(?:1[3-9]|2\d|3[01])[-/](?:0?[1-9]|1[0-2])[-/]\d{2}"
    r"|^(?:1[3-9]|2\d|3[01])(?:0[1-9]|1[0-2])(?:19|20)\d\d$",
}


def date_order(cells: Iterable[str]) -> str | None:
    """Return "mdy" or "dmy" if the cells settle that order, and none contradicts it."""
    dated = {cell for cell in cells if "/" in cell or "-" in cell or len(cell) == 8}
    found = [
        order
        for order, pattern in ORDER_EVIDENCE.items()
        if any(re.match(pattern, cell) for cell in dated)
    ]
    return found[0] if len(found) == 1 else None


def read_date(text: str, style: Style = UNSETTLED) -> date:
    """Read a date. Raise `Ambiguous` if it has two readings, and `Unreadable` if it has none."""
    # `tidy` gives lower case, plain dashes and single spaces, which the patterns here rely on.
    text = _TIME.sub("", tidy(text)[:100])
    day_number = _SAS_DAY_NUMBER if style.sas_days else DAY_NUMBER
    if match := day_number.fullmatch(text):
        epoch = _SAS_EPOCH if style.sas_days else _EXCEL_EPOCH
        return epoch + timedelta(int(match[1]))
    if _SAS_DAY_NUMBER.fullmatch(text):
        raise Unreadable("is no date: if a book's day numbers are SAS's, give --dates sas")
    if match := _PACKED_YEAR_LAST.fullmatch(text):
        return _read_year_last(match, style.dates)
    if match := _YEAR_FIRST.fullmatch(text):
        # The pattern has two alternatives. Of its groups, keep the three that hold digits.
        year, month, day = (part for part in match.groups() if part and part.isdigit())
        return _date(year, int(month), int(day))
    if match := _DAY_MONTH.fullmatch(text) or _MONTH_DAY.fullmatch(text):
        for number, name in enumerate(_MONTHS, 1):
            if name.startswith(match["month"]):
                return _date(match["year"], number, int(match["day"]))
    if match := _YEAR_LAST.fullmatch(text):
        # Where dates are written with dots, the day always comes first.
        return _read_year_last(match, "dmy" if match["separator"] == "." else style.dates)
    raise Unreadable


def _read_year_last(match: re.Match[str], order: str | None) -> date:
    """Decide which of a date's first two numbers is the day. `order` is "mdy", "dmy" or None."""
    first = int(match["first"])
    second = int(match["second"])
    year = match["year"]
    if not order and first != second and max(first, second) <= 12:
        raise Ambiguous(
            "may have the day or the month first: "
            "write it as YYYY-MM-DD or, for a book, give --dates mdy or --dates dmy"
        )
    is_day_first = order == "dmy" if order else first > 12
    if is_day_first:
        return _date(year, month=second, day=first)
    return _date(year, month=first, day=second)


def _date(year: str, month: int, day: int) -> date:
    """Make a date from its parts, or say why they are none."""
    if len(year) == 2:
        # A birth date and an expiration date would need different guesses.
        raise Unreadable("has a two-digit year: write all four digits")
    try:
        return date(int(year), month, day)
    except ValueError:
        raise Unreadable(f"is no date: there is no day {day} in month {month} of {year}") from None
