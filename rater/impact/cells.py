"""A book's own columns, such as weights and losses, as texts or as exact numbers."""

from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.columns.types import plain
from rater.reading.numbers import EXACT, POINT, Style, Unreadable, read_number, scaled
from rater.reading.words import is_blank

_WORD_TYPES = (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32)
# Too short to hold a float's noise. Unless the point is settled, 1.250 may be in thousands.
_WHOLE = r"^-?[0-9]{1,12}$"
_CLEAR = r"^-?[0-9]{1,10}(\.[0-9]{1,2})?$"
_POINTED = r"^-?([0-9]{1,10}(\.[0-9]{1,2})?|[0-9]{1,6}\.[0-9]{1,6})$"
_PLAIN_PLACES = 6


def distinct_texts(series: pl.Series) -> tuple[pl.Series, Array]:
    """The column's texts, with nothing for a null, and which of them each row has."""
    text = plain(series).cast(pl.String).fill_null("")
    distinct = text.unique()
    return distinct, text.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int64)


def style_of(series: pl.Series, style: Style) -> Style:
    """Numbers that were stored as numbers print with a point, whatever the book's text has."""
    return style if series.dtype == pl.String else POINT


def read_cell(text: str, style: Style, most_places: int) -> Decimal | None:
    """None unless it is a number. Places past the most are rounded."""
    try:
        value = None if is_blank(text) else read_number(text.strip(), style, most_places)
    except Unreadable:
        return None
    return value and value.quantize(Decimal(f"1e-{most_places}"), ROUND_HALF_UP, EXACT)


def read_numbers(series: pl.Series, style: Style, most_places: int) -> tuple[Array, int, Array]:
    """Whole numbers, their places, and which cells held one. Places past the most are rounded."""
    if series.dtype in _WORD_TYPES:
        return series.fill_null(0).cast(pl.Int64).to_numpy(), 0, series.is_not_null().to_numpy()
    style, text = style_of(series, style), plain(series).cast(pl.String).fill_null("")
    pattern = {".": _POINTED, ",": _WHOLE}.get(style.decimal or "", _CLEAR)
    if most_places < _PLAIN_PLACES and pattern == _POINTED:
        pattern = _CLEAR
    # Polars reads the plain cells, and Python each distinct spelling of the others.
    readable = text.str.contains(pattern if most_places >= 2 else _WHOLE).to_numpy(writable=True)
    odd = np.flatnonzero(~readable)
    exact = text.filter(readable).cast(pl.Decimal(18, _PLAIN_PLACES))
    usual = exact.to_physical().cast(pl.Int64).to_numpy()
    distinct, at = distinct_texts(text.gather(odd))
    values = [read_cell(cell, style, most_places) for cell in distinct.to_list()]
    places = max([0, *(-int(each.normalize(EXACT).as_tuple().exponent) for each in values if each)])
    while places < _PLAIN_PLACES and (usual % 10 ** (_PLAIN_PLACES - places)).any():
        places += 1
    whole = [scaled(value, places) if value else 0 for value in values]
    usual, factor = (
        usual // 10 ** max(_PLAIN_PLACES - places, 0),
        10 ** max(places - _PLAIN_PLACES, 0),
    )
    fits = max([largest(usual) * factor, *map(abs, whole)]) < 2**62
    numbers = np.zeros(len(text), np.int64 if fits else object)
    numbers[readable] = usual.astype(numbers.dtype) * factor
    numbers[odd] = np.array(whole, numbers.dtype)[at]
    readable[odd] = np.array([value is not None for value in values], bool)[at]
    return numbers, places, readable


def blanks(series: pl.Series, readable: Array) -> Array:
    """Which of the cells that hold no number hold nothing else either."""
    blank: Array = ~readable
    if not series.dtype.is_numeric():
        texts, at = distinct_texts(series.filter(blank))
        blank[~readable] = np.array([is_blank(text) for text in texts], bool)[at]
    return blank


def largest(numbers: Array) -> int:
    return max(int(numbers.max(initial=0)), -int(numbers.min(initial=0)))


def sums_by(groups: Array, count: int, numbers: Array) -> Array:
    """The exact sum of the numbers in each group, in their own type."""
    if numbers.dtype != object and largest(numbers) * len(numbers) < 2**53:  # floats hold these
        return np.bincount(groups, numbers, count).astype(np.int64)
    sums = np.zeros(count, numbers.dtype)
    np.add.at(sums, groups, numbers)
    return sums
