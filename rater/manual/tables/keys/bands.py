"""Bands as manuals print them: 0-9, 1990 to 1997, over 1,000, 1989 & prior, 65+."""

import re
from collections.abc import Callable
from datetime import date
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

from rater.reading.dates import FIRST, read_date
from rater.reading.numbers import EXACT, Style, Unreadable, read_number, tidy

ENDLESS = 2**62  # past every key, in units of its last place
_AND = r"(?:(?:years?|yrs?\.?)(?: old| of age)? )?(?:and|or|&) ?"
_UPWARD = rf"\+|\.\.|{_AND}(?:over|above|up|more|later|after|greater|higher)"
_DOWNWARD = rf"{_AND}(?:under|below|less|fewer|lower|prior|earlier|before)"
_AT_LEAST = "at least|from|(?:not|no) (?:less|fewer) than|>=|=>|≥"
_AT_MOST = r"up to(?: and including)?|at most|not? (?:exceeding|over|more than)|<=|=<|≤|\.\."
_OVER = "(?:all )?(?:over|above)|(?:more|greater) than|exceeding|(?:in )?excess (?:of|over)|after|>"
# Each with the end that it gives a band, and whether that value itself is outside.
_OPEN_ENDED = (
    (rf"(?:{_AT_LEAST}) ?(.+)|(.+?) ?(?:{_UPWARD})", "low", False),
    (rf"(?:{_AT_MOST}) ?(.+)|(.+?) ?{_DOWNWARD}", "high", False),
    (rf"(?:{_OVER}) ?(.+)", "low", True),
    (r"(?:under|below|(?:less|fewer) than|before|prior to|<) ?(.+)", "high", True),
)
_AGED = "older|newer|younger"
_BY_AGE = re.compile(rf"(?P<end>.+?) ?{_AND}(?P<way>{_AGED})|(?P<than>{_AGED}) than (?P<of>.+)")
_INTERVAL = re.compile(r"[\[(].+[,;].+[\])]")
_NEGATIVE_AMOUNT = re.compile(r"\(\$?\d{1,3}(,\d{3})+(\.\d+)?\)")
_INFINITY = re.compile(r"[-+]? ?(?:inf|infinity|∞)")


class Band(NamedTuple):
    low: Decimal | None
    high: Decimal | None
    over: bool = False  # the low end itself is outside
    under: bool = False

    @property
    def point(self) -> Decimal:
        """Of a band of one value, or an open one: its one end."""
        return (self.high if self.low is None else self.low) or Decimal(0)

    def steps(self, places: int) -> tuple[int, int]:
        """Its first and last value with that many places, in units of the last place."""

        def step(end: Decimal, rounding: str) -> int:
            return int(end.scaleb(places, EXACT).to_integral_value(rounding))

        low = -ENDLESS
        high = ENDLESS
        if self.low is not None:
            low = step(self.low, ROUND_FLOOR) + 1 if self.over else step(self.low, ROUND_CEILING)
        if self.high is not None:
            high = (
                step(self.high, ROUND_CEILING) - 1 if self.under else step(self.high, ROUND_FLOOR)
            )
        return low, high


def as_point(value: Decimal | date) -> Decimal:
    return Decimal(value.toordinal()) if isinstance(value, date) else value


def point_reader(dates: bool, style: Style, places: int | None = None) -> Callable[[str], Decimal]:
    def point(text: str) -> Decimal:
        if text.endswith("-"):  # 65- is a band left unfinished, not an accountant's minus
            raise Unreadable
        return as_point(read_date(text, style) if dates else read_number(text, style, places))

    return point


def read_band(text: str, point: Callable[[str], Decimal]) -> Band:
    text = re.sub(r"\.\.\.|…", "..", tidy(text))
    if len(text) > 100:
        raise Unreadable
    if band := _interval(text, point):
        return band
    gaps = [gap.span() for gap in re.finditer(r" (?:to|through|thru|but) |\.\.|-", text)]
    for start, stop in [(len(text), -1), *gaps]:
        try:
            if stop < 0:
                return _one_end(text, point)
            first = _one_end(text[:start], point)
            second = _one_end(text[stop:], point)
        except Unreadable:
            continue
        if first.low is not None and second.high is not None:
            return Band(first.low, second.high, first.over, second.under)
    raise Unreadable


def is_by_age(text: str) -> bool:
    """Whether it says older, newer or younger, which run one way for ages and one for years."""
    return bool(_BY_AGE.fullmatch(tidy(text)))


def _interval(text: str, point: Callable[[str], Decimal]) -> Band | None:
    """As R and pandas print one: (22,26] or [1, 5)."""
    if not _INTERVAL.fullmatch(text) or _NEGATIVE_AMOUNT.fullmatch(text):
        return None
    ends = re.split(";|, " if re.search(";|, ", text) else ",", text[1:-1])
    if len(ends) != 2:
        raise Unreadable(
            "has commas that may be thousands. Put a space after the one between its ends"
        )
    low, high = (None if _INFINITY.fullmatch(end.strip()) else point(end.strip()) for end in ends)
    if low is None and high is None:
        raise Unreadable
    return Band(low, high, low is not None and text[0] == "(", high is not None and text[-1] == ")")


def _one_end(text: str, point: Callable[[str], Decimal]) -> Band:
    text = text.strip()
    if match := _BY_AGE.fullmatch(text):
        end = point(match["end"] or match["of"])
        older = (match["way"] or match["than"]) == "older"
        return _open_band(
            end, "high" if older == _is_year_or_date(end) else "low", bool(match["than"])
        )
    for pattern, side, outside in _OPEN_ENDED:
        if match := re.fullmatch(pattern, text):
            return _open_band(point(match[match.lastindex or 1]), side, outside)
    return Band(only := point(text), only)


def _is_year_or_date(end: Decimal) -> bool:
    """No age is as high as a year, and a date's day number is higher still."""
    return end >= FIRST.year


def _open_band(end: Decimal, side: str, outside: bool) -> Band:
    return Band(end, None, over=outside) if side == "low" else Band(None, end, under=outside)
