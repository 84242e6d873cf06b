"""Tells what sort of row some cells of a printed page are: a title, headings, or figures.

`pieces` asks these questions as it goes down a region of the page. Each row is given as its cells
within the region, so its first cell is where a key would be.

    >>> is_remark(["Base rates", "", ""]), is_remark(["Over 5,000", "", ""])
    (True, False)
    >>> below = [["21", "194", "180"]]
    >>> are_words_over_figures(["Zone", "Fire", "Theft"], below), are_values(["$250", "$500"])
    (True, True)
"""

import re
from contextlib import suppress
from decimal import Decimal

from rater.manual.tables.keys.bands import Band, point_reader, read_band
from rater.manual.tables.keys.units import split_unit
from rater.manual.tables.keys.words import EACH_ADDITIONAL, FIRST_OR_NEXT
from rater.manual.tables.looks import NO_PRICE, has_digit, is_like_a_figure
from rater.manual.tables.survey.phrases import plain_meaning
from rater.reading.numbers import POINT, Unreadable

_SPLIT_LIMIT = re.compile(r"\$?[\d,.]+ ?[kKmM]{0,2}( ?/ ?\$?[\d,.]+ ?[kKmM]{0,2}){1,2}")
_MARKS_AT_THE_END = re.compile(r"[*†‡]+$| ?\([a-z]\)$")
_FACTOR = re.compile(r"[$ ]*\d*\.\d+")


def band_in(text: str) -> Band | None:
    """Return the band or the one amount that a cell holds, with any unit or mark. Else None."""
    if not has_digit(text):
        return None
    with suppress(Unreadable):
        bare = split_unit(_MARKS_AT_THE_END.sub("", text)).rest
        return read_band(bare, point_reader(dates=False, style=POINT))
    return None


def is_split_limit(text: str) -> bool:
    """Tell whether a cell is a limit such as 100/300."""
    return bool(_SPLIT_LIMIT.fullmatch(text))


def is_value(text: str) -> bool:
    """Tell whether a cell is an amount, a band or a limit, as a key's cell often is."""
    is_phrase = EACH_ADDITIONAL.fullmatch(text) or FIRST_OR_NEXT.fullmatch(text)
    return bool(band_in(text) or is_split_limit(text) or (is_phrase and has_digit(text)))


def are_values(cells: list[str]) -> bool:
    """Tell whether most of some headings are amounts, bands or limits."""
    return 3 * sum(map(is_value, cells)) >= 2 * len(cells) > 0


def has_digit_of_its_own(text: str) -> bool:
    """Tell whether a cell has a digit, other than in a footnote's mark such as `(1)`."""
    return has_digit(re.sub(r"(?<=\D) ?\(\d\)$", "", text))


def is_remark(cells: list[str]) -> bool:
    """Tell whether a row is only one piece of text, as a title or a note is. It may be merged."""
    filled = [cell for cell in cells if cell]
    if len(set(filled)) != 1:
        return False
    if len(filled) > 1:
        return not is_price(filled[0])
    # A key whose figures are all blank is still a row. A year is more often a title.
    band = band_in(filled[0])
    return not cells[0] or len(cells) == 1 or band is None or band.low == band.high


def is_price(text: str) -> bool:
    """Tell whether a cell is a figure, or words that stand for one."""
    return is_like_a_figure(text) or bool(NO_PRICE.fullmatch(text) or plain_meaning(text))


def are_words_over_figures(cells: list[str], below: list[list[str]]) -> bool:
    """Tell whether a row has words, and no price, in the columns where those below have figures."""
    over_figures = [
        cell
        for column, cell in enumerate(cells[1:], 1)
        if cell and any(is_like_a_figure(row[column]) for row in below)
    ]
    prices = sum(map(is_price, over_figures))
    return len(over_figures) > prices and (not prices or not has_digit(cells[0]))


def may_be_values_across(cells: list[str]) -> bool:
    """Tell whether a row's numbers could head its columns, as `Zone | 250 | 500` does.

    They are not factors, and they rise or fall all the way, or start again in a further group.
    """
    headings = [cell for cell in cells[1:] if cell and has_digit(cell)]
    # A key may have its word in one column and its amount in the next, as `First | 10,000` has.
    has_key = is_value(cells[0]) or (bool(cells[0]) and is_value(" ".join(cells[:2])))
    if has_key or len(headings) < 2 or any(map(_FACTOR.fullmatch, headings)):
        return False
    bands = [band_in(cell) for cell in dict.fromkeys(headings)]
    points: list[Decimal] = [band.point for band in bands if band]
    return len(bands) > 1 and points in (sorted(points), sorted(points, reverse=True))
