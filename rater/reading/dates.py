"""Dates, as typed: ISO, US, day first, in words, or as Excel's or SAS's day numbers."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

from rater.reading.numbers import UNSETTLED, Ambiguous, Style, Unreadable, tidy

FIRST = date(1800, 1, 1)
LAST = date(2299, 12, 31)
_EXCEL_EPOCH = date(1899, 12, 30)
_SAS_EPOCH = date(1960, 1, 1)
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_TIME = re.compile(
    r"[t :][0-9]{1,2}:[0-9]{2}(:[0-9.]+)? ?([ap]m|z|utc|[-+][0-9:]+)?$"
    r"|-[0-9]{2}\.[0-9]{2}\.[0-9]{2}(\.[0-9]+)?$"  # as DB2 has it
    r"|(?<=^[0-9]{8})\.0+$"
)
_YEAR_FIRST = re.compile(
    r"([0-9]{4})([-/.]?)([0-9]{2})\2([0-9]{2})|([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})"
)
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})")
# No month is as high as a century, so these are never also year first.
_PACKED_YEAR_LAST = re.compile(r"([0-9]{2})()([0-9]{2})((?:1[89]|2[0-2])[0-9]{2})")
_DAY_MONTH = re.compile(
    r"(?P<day>[0-9]{1,2})[- ]?(?P<month>[a-z]{3,9})[-, ]*(?P<year>[0-9]{4}|[0-9]{2})"
)
_MONTH_DAY = re.compile(r"(?P<month>[a-z]{3,9})\.? (?P<day>[0-9]{1,2}),? (?P<year>[0-9]{4})")
DAY_NUMBER = re.compile(r"([0-9]{5})([.,][0-9]*)?")
_SAS_DAY_NUMBER = re.compile(r"(-?[0-9]{1,5})(\.0*)?")

# Cells that only one order of day and month explains. They settle it for their file.
ORDER_EVIDENCE = {
    "mdy": r"^\s*(?:0?[1-9]|1[0-2])[-/](?:1[3-9]|2\d|3[01])[-/]\d{2}"
    r"|^(?:0[1-9]|1[0-2])(?:1[3-9]|2\d|3[01])(?:19|20)\d\d$",
    "dmy": r"^\s*(?:1[3-9]|2\d|3[01])[-/](?:0?[1-9]|1[0-2])[-/]\d{2}"
    r"|^(?:1[3-9]|2\d|3[01])(?:0[1-9]|1[0-2])(?:19|20)\d\d$",
}


def date_order(cells: Iterable[str]) -> str | None:
    """The order that the cells settle, unless they contradict one another."""
    dated = {cell for cell in cells if "/" in cell or "-" in cell or len(cell) == 8}
    found = [
        order
        for order, pattern in ORDER_EVIDENCE.items()
        if any(re.match(pattern, cell) for cell in dated)
    ]
    return found[0] if len(found) == 1 else None


def read_date(text: str, style: Style = UNSETTLED) -> date:
    text = _TIME.sub("", tidy(text)[:100])
    if match := (_SAS_DAY_NUMBER if style.sas_days else DAY_NUMBER).fullmatch(text):
        return (_SAS_EPOCH if style.sas_days else _EXCEL_EPOCH) + timedelta(int(match[1]))
    if _SAS_DAY_NUMBER.fullmatch(text):
        raise Unreadable("is no date: if a book's day numbers are SAS's, give --dates sas")
    packed = _PACKED_YEAR_LAST.fullmatch(text)
    if not packed and (match := _YEAR_FIRST.fullmatch(text)):
        year, month, day = (part for part in match.groups() if part and part.isdigit())
        return _date(year, int(month), int(day))
    if match := _DAY_MONTH.fullmatch(text) or _MONTH_DAY.fullmatch(text):
        for number, name in enumerate(_MONTHS, 1):
            if name.startswith(match["month"]):
                return _date(match["year"], number, int(match["day"]))
    if not (match := packed or _YEAR_LAST.fullmatch(text)):
        raise Unreadable
    first = int(match[1])
    second = int(match[3])
    order = "dmy" if match[2] == "." else style.dates
    if not order and first != second and max(first, second) <= 12:
        raise Ambiguous(
            "may have the day or the month first: "
            "write it as YYYY-MM-DD or, for a book, give --dates mdy or --dates dmy"
        )
    day_first = order == "dmy" if order else first > 12
    return _date(match[4], *((second, first) if day_first else (first, second)))


def _date(year: str, month: int, day: int) -> date:
    if len(year) == 2:
        # A birth date and an expiration date would need different guesses.
        raise Unreadable("has a two-digit year: write all four digits")
    try:
        return date(int(year), month, day)
    except ValueError:
        raise Unreadable(f"is no date: there is no day {day} in month {month} of {year}") from None
