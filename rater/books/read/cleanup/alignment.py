"""One type for a column that a book's files store differently, with no value changed."""

from collections.abc import Sequence

import polars as pl

from rater.books.read.source import Source
from rater.columns.types import as_text

_UNITS = ("ms", "us", "ns")
_MOST_DIGITS = 38
# The digits that an integer of any width up to 64 bits may have.
_INTEGER_DIGITS = 20


def common_type(columns: Sequence[tuple[Source, str]]) -> pl.DataType:
    """Each source comes with its own name for the column. Text is the last resort."""
    types = [source.schema[name] for source, name in columns]
    if len(set(types)) > 1:
        # A writer gives a column without values whatever type it likes.
        columns = [each for each in columns if not _is_empty(*each)] or columns[:1]
        types = [source.schema[name] for source, name in columns]
    first = types[0]
    if len(set(types)) == 1:
        return first
    if all(each.is_integer() or each.is_decimal() for each in types):
        return _exact_number(types)
    times = [each for each in types if isinstance(each, pl.Datetime | pl.Duration)]
    kinds = {(each.base_type(), getattr(each, "time_zone", None)) for each in times}
    if len(times) == len(types) and len(kinds) == 1:
        # The finest unit has the least range.
        for dtype in sorted(set(times), key=lambda each: -_UNITS.index(each.time_unit)):
            if all(_fits(source, name, dtype) for source, name in columns):
                return dtype
    return pl.String()


def _is_empty(source: Source, name: str) -> bool:
    if source.typed_by_hand:
        return False  # text, and too slow to read for this
    return all(
        (part.fill_nan(None) if part.dtype.is_float() else part).null_count() == len(part)
        for part in source.column(name)
    )


def _fits(source: Source, name: str, dtype: pl.DataType) -> bool:
    return source.schema[name] == dtype or all(
        part.cast(dtype, strict=False).cast(part.dtype, strict=False).equals(part)
        for part in source.column(name)
    )


def _exact_number(types: Sequence[pl.DataType]) -> pl.DataType:
    if pl.Int128 in types or pl.UInt128 in types:
        return pl.String()
    if all(each.is_integer() and each != pl.UInt64 for each in types):
        return pl.Int64()
    decimals = [
        each if isinstance(each, pl.Decimal) else pl.Decimal(_INTEGER_DIGITS, 0) for each in types
    ]
    scale = max(each.scale for each in decimals)
    digits = scale + max((each.precision or _MOST_DIGITS) - each.scale for each in decimals)
    return pl.Decimal(digits, scale) if digits <= _MOST_DIGITS else pl.String()


def converted(series: pl.Series, dtype: pl.DataType, is_amount: bool) -> pl.Series:
    """To the type that `common_type` chose. `is_amount` says that an input reads it as a number."""
    if series.dtype == dtype:
        return series
    if series.dtype.is_float():
        series = series.fill_nan(None) if dtype != pl.String else series
    if series.null_count() == len(series):
        return pl.repeat(None, len(series), dtype=dtype, eager=True).alias(series.name)
    if dtype != pl.String:
        return series.cast(dtype)
    if series.dtype == pl.Datetime:
        return series.cast(pl.String)  # with its time of day and its offset
    return as_clear_text(series) if is_amount and series.dtype.is_numeric() else as_text(series)


def as_clear_text(numbers: pl.Series) -> pl.Series:
    """A stored number is never in doubt, as the text 1.250 can be: so that gets another zero."""
    return as_text(numbers).str.replace(r"^-?[1-9]\d{0,2}\.\d{3}$", "${0}0")
