"""Reads a band of numbers or dates in the many ways that rate manuals print one.

A table's `band`, `layers`, `interpolated`, `next higher` and `next lower` keys parse their cells
with this. So does a mix, which says how the values of a made-up book are spread.

    >>> from rater.reading.numbers import POINT
    >>> numbers = point_reader(dates=False, style=POINT)
    >>> read_band("1990 to 1997", numbers)
    Band(low=Decimal('1990'), high=Decimal('1997'), over=False, under=False)
    >>> read_band("over $1,000", numbers)
    Band(low=Decimal('1000'), high=None, over=True, under=False)
    >>> read_band("1989 & prior", numbers)
    Band(low=None, high=Decimal('1989'), over=False, under=False)

The end of a band is called a *point*. A point is always a `Decimal`: a date is its day number.
"""

import re
from collections.abc import Callable
from datetime import date
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Literal, NamedTuple

from rater.reading.dates import FIRST, read_date
from rater.reading.numbers import EXACT, Style, Unreadable, plain_millions, read_number, tidy

# Stands for an open end, where ends are whole numbers. No key is this large.
ENDLESS = 2**62
_LONGEST_BAND = 100  # characters

PointReader = Callable[[str], Decimal]


class Band(NamedTuple):
    """A run of values between two ends.

    Attributes:
        low: The lower end, or None if it has none.
        high: The upper end, or None if it has none.
        over: Whether the lower end itself is outside, as in `over 100`.
        under: Whether the upper end itself is outside, as in `under 25`.
    """

    low: Decimal | None
    high: Decimal | None
    over: bool = False
    under: bool = False

    @property
    def point(self) -> Decimal:
        """The amount in a cell such as `100`, `100+` or `up to 100`. Of two, it is the lower."""
        end = self.high if self.low is None else self.low
        return end or Decimal(0)

    @property
    def runs_backwards(self) -> bool:
        """Whether it can hold no value at all, as `9-0` and `over 5 to 5` cannot."""
        if self.low is None or self.high is None:
            return False
        return self.low > self.high or (self.low == self.high and (self.over or self.under))

    def steps(self, places: int) -> tuple[int, int]:
        """Return its first and last value with that many places, in units of the last place.

        An open end gives -ENDLESS or ENDLESS. In cents, `over 1 to 2` runs from 101 to 200:

        >>> Band(Decimal(1), Decimal(2), over=True).steps(2)
        (101, 200)
        """

        def units(end: Decimal, rounding: str) -> int:
            return int(end.scaleb(places, EXACT).to_integral_value(rounding))

        if self.low is None:
            first = -ENDLESS
        elif self.over:
            first = units(self.low, ROUND_FLOOR) + 1
        else:
            first = units(self.low, ROUND_CEILING)
        if self.high is None:
            last = ENDLESS
        elif self.under:
            last = units(self.high, ROUND_CEILING) - 1
        else:
            last = units(self.high, ROUND_FLOOR)
        return first, last


class _OpenEnd(NamedTuple):
    """Words that give one end of a band. `side` is the end that they give: "low" for `65+`.

    The pattern's only capturing groups are for the amount, one in each alternative.
    """

    pattern: str
    side: Literal["low", "high"]
    is_outside: bool  # The amount itself is not in the band.


# These patterns see text that `tidy` has put in lower case, with plain dashes and single spaces.
# The "and" of "65 and over" or "65 years of age or older".
_AND = r"(?:(?:years?|yrs?\.?)(?: old| of age)? )?(?:and|or|&) ?"
# These two follow the amount, and the next four come before it.
_UPWARD = rf"\+|\.\.|{_AND}(?:over|above|up|more|later|after|greater|higher)"
_DOWNWARD = rf"{_AND}(?:under|below|less|fewer|lower|prior|earlier|before)"
_AT_LEAST = "at least|from|(?:not|no) (?:less|fewer) than|>=|=>|≥"
_AT_MOST = r"up to(?: and including)?|at most|not? (?:exceeding|over|more than)|<=|=<|≤|\.\."
_OVER = "(?:all )?(?:over|above)|(?:more|greater) than|exceeding|(?:in )?excess (?:of|over)|after|>"
_UNDER = "under|below|(?:less|fewer) than|before|prior to|<"
# The first pattern that matches decides, even if what it captures then proves to be no amount.
_OPEN_ENDS = (
    _OpenEnd(rf"(?:{_AT_LEAST}) ?(.+)|(.+?) ?(?:{_UPWARD})", "low", is_outside=False),
    _OpenEnd(rf"(?:{_AT_MOST}) ?(.+)|(.+?) ?{_DOWNWARD}", "high", is_outside=False),
    _OpenEnd(rf"(?:{_OVER}) ?(.+)", "low", is_outside=True),
    _OpenEnd(rf"(?:{_UNDER}) ?(.+)", "high", is_outside=True),
)
# "65 and older" or "newer than 1990".
_AGED = "older|newer|younger"
_BY_AGE = re.compile(rf"(?P<end>.+?) ?{_AND}(?P<way>{_AGED})|(?P<than>{_AGED}) than (?P<of>.+)")
# What may stand between a band's two ends.
_JOINER = re.compile(r" (?:to|through|thru|but) |\.\.|-|(?P<both> (?:and|&&?) |, )")
# "(22,26]" is an interval, but "(1,000)" is how an accountant writes -1000.
_INTERVAL = re.compile(r"[\[(].+[,;].+[\])]")
# Decision tables write "[1..10]", and may turn a square bracket outward to leave its end out.
_DOTTED_INTERVAL = re.compile(r"(?P<opens>[\[(\]])(?P<low>.+?)\.\.(?P<high>.+)(?P<closes>[\])\[])")
_NEGATIVE_AMOUNT = re.compile(r"\(\$?\d{1,3}(,\d{3})+(\.\d+)?\)")
_INFINITY = re.compile(r"[-+]? ?(?:inf|infinity|∞)")


def as_point(value: Decimal | date) -> Decimal:
    """Return a number as it is, and a date as its day number."""
    return Decimal(value.toordinal()) if isinstance(value, date) else value


def point_reader(dates: bool, style: Style, places: int | None = None) -> PointReader:
    """Return the function that reads one end of a band, as a date or as a number.

    Args:
        dates: Whether the ends are dates.
        style: The decimal mark and the order of dates in the band's file.
        places: The most decimal places that an end can have, which may settle what 1.000 means.
    """

    def read_point(text: str) -> Decimal:
        if text.endswith("-"):  # 65- is a band left unfinished, not an accountant's minus.
            raise Unreadable
        return as_point(read_date(text, style) if dates else read_number(text, style, places))

    return read_point


def read_band(text: str, read_point: PointReader) -> Band:
    """Read a band, or raise `Unreadable`. One value is a band whose ends are equal.

    Text in brackets such as `(22,26]` is an interval. Other text is tried as one amount, with any
    words around it, and then as two with a joiner. So `-5` and `2024-07-01` are single values.
    The ends may be in the wrong order: the caller checks `runs_backwards`.
    """
    text = re.sub(r"\.\.\.|…", "..", tidy(plain_millions(text)))
    if len(text) > _LONGEST_BAND:
        raise Unreadable
    # In "(5)..(1)" the brackets are an accountant's minus signs.
    if (dotted := _DOTTED_INTERVAL.fullmatch(text)) and not re.search("[()]", text[1:-1]):
        low = read_point(dotted["low"].strip())
        high = read_point(dotted["high"].strip())
        return Band(low, high, over=dotted["opens"] != "[", under=dotted["closes"] != "]")
    if _INTERVAL.fullmatch(text) and not _NEGATIVE_AMOUNT.fullmatch(text):
        return _read_interval(text, read_point)
    try:
        return _read_one_end(text, read_point)
    except Unreadable:
        return _read_two_ends(text, read_point)


def gives_one_end(text: str) -> bool:
    """Tell whether a cell is worded as a band that is open at one end, as `65+` is."""
    tidied = tidy(text)
    return is_by_age(text) or any(re.fullmatch(end.pattern, tidied) for end in _OPEN_ENDS)


def is_by_age(text: str) -> bool:
    """Tell whether a band says older, newer or younger. Ages and years run opposite ways."""
    return bool(_BY_AGE.fullmatch(tidy(text)))


def _read_two_ends(text: str, read_point: PointReader) -> Band:
    """Read a band such as `over 100 to 200`.

    Each possible joiner is tried in turn, because a hyphen may also be a minus or part of a date.
    Each side is read as a band of its own. The left must give a lower end, and the right an upper.
    """
    for joiner in _JOINER.finditer(text):
        try:
            lower = _read_one_end(text[: joiner.start()], read_point)
            upper = _read_one_end(text[joiner.end() :], read_point)
        except Unreadable:
            continue
        if joiner["both"] and upper.low is not None:
            continue  # `18 and under 25` is a band, but `18 and 25` is two values.
        if lower.low is not None and upper.high is not None:
            return Band(lower.low, upper.high, over=lower.over, under=upper.under)
    raise Unreadable from None


def _read_interval(text: str, read_point: PointReader) -> Band:
    """Read a band as R and pandas print one, such as `(22,26]` or `[1, 5)`."""
    # A bare comma separates the ends only if nothing else does, as `[1,000, 2,000)` shows.
    separator = ";|, " if re.search(";|, ", text) else ","
    ends = [end.strip() for end in re.split(separator, text[1:-1])]
    if len(ends) != 2:
        raise Unreadable(
            "has commas that may be thousands. Put a space after the one between its ends"
        )
    low, high = (None if _INFINITY.fullmatch(end) else read_point(end) for end in ends)
    if low is None and high is None:
        raise Unreadable
    over = low is not None and text.startswith("(")
    under = high is not None and text.endswith(")")
    return Band(low, high, over, under)


def _read_one_end(text: str, read_point: PointReader) -> Band:
    """Read one amount, with any words that make it an open band, such as `under 25` or `65+`."""
    text = text.strip()
    if match := _BY_AGE.fullmatch(text):
        end = read_point(match["end"] or match["of"])
        says_older = (match["way"] or match["than"]) == "older"
        # `65 and older` runs upward, but `1989 and older` downward. No age is as high as a year,
        # and a date's day number is higher still.
        is_year_or_date = end >= FIRST.year
        runs_downward = says_older == is_year_or_date
        return _open_band(end, "high" if runs_downward else "low", is_outside=bool(match["than"]))
    for pattern, side, is_outside in _OPEN_ENDS:
        if match := re.fullmatch(pattern, text):
            return _open_band(read_point(match[match.lastindex or 1]), side, is_outside)
    point = read_point(text)
    return Band(point, point)


def _open_band(end: Decimal, side: Literal["low", "high"], is_outside: bool) -> Band:
    """Return the band that has `end` on that side, and no other end."""
    return Band(end, None, over=is_outside) if side == "low" else Band(None, end, under=is_outside)
