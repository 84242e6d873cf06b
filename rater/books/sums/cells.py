"""A book's own columns, such as weights and losses, as texts or as exact numbers."""

from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.columns.types import plain
from rater.reading.numbers import EXACT, POINT, Style, Unreadable, places_of, read_number, scaled
from rater.reading.words import is_blank

_WORD_TYPES = (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32)
# Plain numbers, by the book's decimal mark. Until that is settled, 1.250 may be in thousands.
_PLAIN = {
    ".": r"^-?[0-9]{1,12}(\.[0-9]{1,20})?$",
    ",": r"^-?[0-9]{1,12}$",
    None: r"^-?[0-9]{1,12}(\.[0-9]{1,2})?$",
}
_PLAIN_PLACES = 20
_NOISY = r"^[-0.]*[1-9]\.?([0-9]\.?){12}(00|99)"  # perhaps a float's way of writing a shorter one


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
    style = style_of(series, style)
    text = plain(series).cast(pl.String).fill_null("")
    # Polars reads the plain cells, and Python each distinct spelling of the others.
    is_plain = text.str.contains(_PLAIN[style.decimal]) & ~text.str.contains(_NOISY)
    readable = is_plain.to_numpy(writable=True)
    odd = np.flatnonzero(~readable)
    distinct, at = distinct_texts(text.gather(odd))
    values = [read_cell(cell, style, most_places) for cell in distinct.to_list()]
    exact = text.filter(is_plain).cast(pl.Decimal(38, _PLAIN_PLACES))
    usual = exact.round(most_places, "half_away_from_zero").to_physical()

    def unit(places: int) -> pl.Series:
        return pl.Series([10 ** (_PLAIN_PLACES - places)], dtype=pl.Int128)

    least = max((places_of(each.normalize(EXACT)) for each in values if each), default=0)
    places = next(n for n in range(least, most_places + 1) if (usual % unit(n) == 0).all())
    usual = usual // unit(places)
    whole = [scaled(value, places) if value else 0 for value in values]
    fits = max(map(abs, [*usual.abs().top_k(1), *whole]), default=0) < 2**62
    numbers = np.zeros(len(text), np.int64 if fits else object)
    numbers[readable] = usual.cast(pl.Int64).to_numpy() if fits else np.array([*usual], object)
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
