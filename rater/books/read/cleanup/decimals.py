"""Makes a column of Python's Decimals, for the readers of pandas frames and of records.

A polars column of decimals has one precision and scale, which must hold every value. The Decimals
come as their texts, since polars converts those much faster than the objects:

>>> decimal_column(pl.Series(["1.50", "2", None])).dtype
Decimal(precision=3, scale=2)
"""

from decimal import Decimal

import polars as pl

_MOST_DECIMAL_DIGITS = 38  # in polars
_EXPONENT_LIMIT = 99  # a Decimal with one as large as this is not written out


def decimal_column(texts: pl.Series) -> pl.Series | None:
    """Convert Decimals' texts to the narrowest type that holds them all, if there is one."""
    distinct = texts.drop_nulls().unique()
    if distinct.str.contains(r"[^-0-9.]").any():  # an exponent, or infinity
        if not all(_can_be_written_out(Decimal(text)) for text in distinct):
            return None
        texts = texts.replace({text: f"{Decimal(text):f}" for text in distinct})
        distinct = texts.drop_nulls().unique()
    precision, scale = _precision_and_scale(distinct)
    if not 0 < precision <= _MOST_DECIMAL_DIGITS:
        return None
    return texts.cast(pl.Decimal(precision, scale))


def _can_be_written_out(number: Decimal) -> bool:
    return number.is_finite() and abs(number.adjusted()) < _EXPONENT_LIMIT


def _precision_and_scale(texts: pl.Series) -> tuple[int, int]:
    """Return the digits in all, and the decimal places, that a type needs to hold these numbers.

    >>> _precision_and_scale(pl.Series(["-12.5", "0.005"]))
    (5, 3)
    """
    whole, fraction = texts.str.strip_chars_start("-").str.splitn(".", 2).struct.unnest()
    places = fraction.str.len_bytes().fill_null(0)
    has_idle_zero = (whole == "0") & (places > 0)  # 0.05 needs no digit before its point
    whole_digits = whole.str.len_bytes() - has_idle_zero.cast(pl.UInt32)
    scale = int(places.to_numpy().max(initial=0))
    return int(whole_digits.to_numpy().max(initial=0)) + scale, scale
