"""Finds the unit in a band such as `0-10,000 lbs`, and tells it from words that change the amount.

A unit may be dropped, since the value that is looked up is in that unit too. A word such as
`thousand` or `plus` may not, so it is never taken for one.

    >>> split_unit("Over 1,500 Miles"), split_unit("3 years or more")
    (WithUnit(rest='Over 1,500', unit='mile'), WithUnit(rest='3 or more', unit='year'))
    >>> split_unit("10-25 thousand lbs").unit
    ''
"""

import re
from typing import NamedTuple

from rater.reading.numbers import plain_millions

# The words of bands, extensions and dates. They stay in the cell.
_BAND_WORD = re.compile(
    r"to|through|thru|but|and|or|over|above|up|more|later|after|greater|higher|under|below|less"
    r"|fewer|lower|prior|earlier|before|older|newer|younger|than|not?|at|least|most|exceeding"
    r"|including|excess|in|from|k|m|inf|infinity|any|part|fraction|portion|thereof"
    r"|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?"
)
# Words that are amounts, or that scale one.
_NUMBER_WORD = re.compile(
    r"(one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|\w+teen"
    r"|(twen|thir|for|fif|six|seven|eigh|nine)ty|hundred|thousand|thou|\w+illion|mil|mill|mn|mln"
    r"|bn|b|k|m|g|grand|dozen|score|gross|pair|couple|half|halve|quarter|third|tenth|lakh|crore"
    r"|percent|pct|cent|bp)s?"
)
# Words that say which side of an amount is meant, or that the figure is not the whole price.
_QUALIFIER = re.compile(
    r"max(imum)?|min(imum)?|plus|onwards?|upwards?|beyond|each|per|except|excl(uding|usive)?"
    r"|additional"
)
# Letters with no digit after them, and the point of an abbreviation, but not the `..` of a band.
_WORD = re.compile(r"(?<![^\W\d_])[^\W\d_]+(?![^\W_])(?:\.(?!\.))?")
_ABBREVIATIONS = {
    "yr": "year",
    "mo": "month",
    "lb": "pound",
    "mi": "mile",
    "foot": "ft",
    "feet": "ft",
}


class WithUnit(NamedTuple):
    """A cell without its unit, and the unit in the singular. With no unit, the cell is whole."""

    rest: str
    unit: str


def is_number_word(word: str) -> bool:
    """Tell whether a word is an amount, as `thousand` and `dozen` are."""
    return bool(_NUMBER_WORD.fullmatch(word.lower().rstrip(".")))


def split_unit(cell: str) -> WithUnit:
    """Take the unit off a band. It may stand after each end, as in `1 year to 3 years`."""
    text = plain_millions(cell)
    first_digit = re.search(r"\d", text)
    if not first_digit:
        return WithUnit(cell, "")
    rest = ""
    position = 0
    units = set()
    for run in _runs_of_other_words(text, first_digit.start()):
        words = [word[0].lower().rstrip(".") for word in run]
        if any(is_number_word(word) or _QUALIFIER.fullmatch(word) for word in words):
            return WithUnit(cell, "")
        units.add(" ".join(_singular(word) for word in words if word not in ("old", "of", "age")))
        rest += text[position : run[0].start()].rstrip()
        position = run[-1].end()
    if len(units) != 1 or "" in units:
        return WithUnit(cell, "")
    return WithUnit(rest + text[position:], units.pop())


def _runs_of_other_words(text: str, start: int) -> list[list[re.Match[str]]]:
    """Return each run of neighbouring words that are not the words of a band."""
    runs: list[list[re.Match[str]]] = []
    for word in _WORD.finditer(text, start):
        if _BAND_WORD.fullmatch(word[0].lower().rstrip(".")):
            continue
        if runs and not text[runs[-1][-1].end() : word.start()].strip(" /-"):
            runs[-1].append(word)
        else:
            runs.append([word])
    return runs


def _singular(word: str) -> str:
    stem = re.sub("ies$", "y", word).removesuffix("s")
    return _ABBREVIATIONS.get(stem, stem)
