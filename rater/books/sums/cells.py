"""Reads a book's own columns, such as weights and losses, as texts or as exact numbers.

The engine reads the columns that are inputs of the manual. This module serves the columns that are
needed only to measure a rate change (`impact`), to find the rates for a target change (`solve`), or
to check billed premiums (`reconcile`). It gives numbers as *units*: whole numbers that share one
count of decimal places, so that numpy can add them exactly.

    >>> numbers = read_numbers(pl.Series(["1.5", "$1,200.25", "tbd"]), POINT, most_places=6)
    >>> numbers.units.tolist(), numbers.places, numbers.readable.tolist()
    ([150, 120025, 0], 2, [True, True, False])

A `Style` is what is known of how the book writes numbers, above all its decimal mark.
Its `decimal` is "." or ",", or None while that is unsettled. `POINT` is the style with a point.
"""

from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.columns.types import plain
from rater.reading.numbers import EXACT, POINT, Style, Unreadable, places_of, read_number, scaled
from rater.reading.words import is_blank

# The types whose every value fits a signed 64-bit integer.
INTEGER_TYPES = (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32)
# Numbers below this are kept as 64-bit integers, and larger ones as Python's own.
INT64_LIMIT = 2**62
MOST_PLACES = 15  # that any column is read to
_EXACT_IN_FLOATS = 2**53

# Plain numbers such as -12 or 0.75, by the book's decimal mark. Until that is settled, 1.250 may
# be in thousands, so only one or two places are plain.
_PLAIN = {
    ".": r"^-?[0-9]{1,12}(\.[0-9]{1,20})?$",
    ",": r"^-?[0-9]{1,12}$",
    None: r"^-?[0-9]{1,12}(\.[0-9]{1,2})?$",
}
_PLAIN_PLACES = 20
# Thirteen digits and then 00 or 99, as in 1.1500000000000001: perhaps a float's way to write 1.15.
_NOISY = r"^[-0.]*[1-9]\.?([0-9]\.?){12}(00|99)"


class Numbers(NamedTuple):
    """A column as whole numbers: a cell's value is its `units` over 10 ** `places`."""

    units: Array  # zero where the cell holds no number
    places: int
    readable: Array  # whether each cell holds a number


def distinct_texts(series: pl.Series) -> tuple[pl.Series, Array]:
    """Return the column's distinct texts, and the index among them of each row's text.

    A null counts as the empty text.
    """
    text = plain(series).cast(pl.String).fill_null("")
    distinct = text.unique()
    indexes = text.cast(pl.Enum(distinct)).to_physical()
    return distinct, indexes.to_numpy().astype(np.int64)


def style_of(series: pl.Series, style: Style) -> Style:
    """Return the style in which to read a column's texts, given the book's style.

    Numbers that were stored as numbers print with a point, whatever the book's text has.
    """
    return style if series.dtype == pl.String else POINT


def read_cell(text: str, style: Style, most_places: int) -> Decimal | None:
    """Return a cell's number, rounded half up to `most_places`, or None if it holds no number."""
    if is_blank(text):
        return None
    try:
        # Here the places refuse nothing. They are evidence: with none, 1,250 must be in thousands.
        value = read_number(text.strip(), style, most_places)
    except Unreadable:
        return None
    if not value:
        return value
    return value.quantize(Decimal(f"1e-{most_places}"), ROUND_HALF_UP, EXACT)


def read_numbers(series: pl.Series, style: Style, most_places: int) -> Numbers:
    """Read every cell as `read_cell` would, and scale all to the fewest places that hold them."""
    if series.dtype in INTEGER_TYPES:
        units = series.fill_null(0).cast(pl.Int64).to_numpy()
        return Numbers(units, 0, series.is_not_null().to_numpy())
    style = style_of(series, style)
    # The function `plain` only simplifies a column's type. It is unrelated to plain cells, below.
    text = plain(series).cast(pl.String).fill_null("")

    # Polars reads the *plain* cells, such as 1200.25. Python reads each distinct spelling of the
    # *odd* ones, which are all the others, such as "$1,200.25" or a blank.
    is_plain = text.str.contains(_PLAIN[style.decimal]) & ~text.str.contains(_NOISY)
    plain_values = text.filter(is_plain).cast(pl.Decimal(38, _PLAIN_PLACES))
    plain_units = plain_values.round(most_places, "half_away_from_zero").to_physical()
    readable = is_plain.to_numpy(writable=True)
    odd_rows = np.flatnonzero(~readable)
    spellings, spelling_of_row = distinct_texts(text.gather(odd_rows))
    odd_values = [read_cell(cell, style, most_places) for cell in spellings.to_list()]

    places = _fewest_places(plain_units, odd_values, most_places)
    plain_units = plain_units // _plain_unit(places)
    odd_units = [scaled(value, places) if value else 0 for value in odd_values]
    greatest = max(map(abs, [*plain_units.abs().top_k(1), *odd_units]), default=0)
    if greatest < INT64_LIMIT:
        units = np.zeros(len(text), np.int64)
        units[readable] = plain_units.cast(pl.Int64).to_numpy()
    else:
        units = np.zeros(len(text), object)
        units[readable] = np.array([*plain_units], object)
    units[odd_rows] = np.array(odd_units, units.dtype)[spelling_of_row]
    is_number = np.array([value is not None for value in odd_values], bool)
    readable[odd_rows] = is_number[spelling_of_row]
    return Numbers(units, places, readable)


def _plain_unit(places: int) -> pl.Series:
    """Return 10 ** -`places`, in the units of `_PLAIN_PLACES` in which plain cells are read."""
    return pl.Series([10 ** (_PLAIN_PLACES - places)], dtype=pl.Int128)


def _fewest_places(plain_units: pl.Series, odd_values: list[Decimal | None], most: int) -> int:
    """Return the fewest decimal places that hold every value, such as 2 for 1.5 and 0.250."""
    least = max((places_of(value.normalize(EXACT)) for value in odd_values if value), default=0)
    candidates = range(least, most + 1)
    return next(places for places in candidates if (plain_units % _plain_unit(places) == 0).all())


def blanks(series: pl.Series, readable: Array) -> Array:
    """Return which cells are blank, given which hold a number. Any other cell is unreadable."""
    blank: Array = ~readable
    if not series.dtype.is_numeric():
        texts, text_of_row = distinct_texts(series.filter(blank))
        blank[~readable] = np.array([is_blank(text) for text in texts], bool)[text_of_row]
    return blank


def cell_complaint(column: str, text: str, wanted: str, style: Style) -> str:
    """Say why a cell cannot be used: that it is not what is `wanted`, or a more exact cause.

    >>> cell_complaint("cars", "two", "a weight", POINT)
    "cars 'two' is not a weight"
    """
    cause = f"is not {wanted}"
    try:
        read_number(text.strip(), style, MOST_PLACES)
    except Unreadable as error:
        cause = str(error) or cause
    return f"{column} {text[:60]!r} {cause}"


def largest(numbers: Array) -> int:
    """Return the largest absolute value among whole numbers, or 0 if there are none."""
    return max(int(numbers.max(initial=0)), -int(numbers.min(initial=0)))


def sums_by(groups: Array, count: int, numbers: Array) -> Array:
    """Return the exact sum of the whole `numbers` in each of `count` groups.

    `groups` holds the group of each number, counted from 0.
    """
    # bincount is the faster, but it adds in floats.
    if numbers.dtype != object and largest(numbers) * len(numbers) < _EXACT_IN_FLOATS:
        return np.bincount(groups, numbers, count).astype(np.int64)
    sums = np.zeros(count, numbers.dtype)
    np.add.at(sums, groups, numbers)
    return sums
