"""Gives one type to a column that a book's files store differently, without changing any value.

The rows of all a book's *sources* (its files, sheets or frames) go into one rated book, so each
column needs one type. `match/layout.py` chooses it with `common_type` when the book is
opened, and passes each batch's column through `converted`. Text is the last resort:

    Int8 and Int64                    ->  Int64
    Decimal(9, 3) and Decimal(3, 1)   ->  Decimal(9, 3)
    Float64 and Int64                 ->  String, since neither holds every value of the other
"""

from collections.abc import Sequence

import polars as pl

from rater.books.read.cleanup.code_numbers import with_places
from rater.books.read.source import Source
from rater.columns.types import as_text
from rater.reading.ids import FLOAT_EXACT_BELOW, inexact_float_text
from rater.reading.workbooks.workbook import AMBIGUOUS_NUMBER

_UNITS_FINEST_FIRST = ("ns", "us", "ms")
_MOST_DECIMAL_DIGITS = 38  # in polars
_INTEGER_DIGITS = 20  # the most that an integer of any width up to 64 bits may have

_StoredColumn = tuple[Source, str]  # a source, and its own name for the column


def common_type(columns: Sequence[_StoredColumn]) -> pl.DataType:
    """Choose a type that holds every value of one column, given each source that has it."""
    types = [source.schema[name] for source, name in columns]
    if len(set(types)) > 1:
        # A writer gives a column without values whatever type it likes.
        filled = [(source, name) for source, name in columns if not _is_empty(source, name)]
        columns = filled or [columns[0]]
        types = [source.schema[name] for source, name in columns]
    if len(set(types)) == 1:
        return types[0]
    return _time_type(columns) or covering_type(types)


def covering_type(types: Sequence[pl.DataType]) -> pl.DataType:
    """Choose a type that holds any value of some types, without a look at the values.

    >>> covering_type([pl.Int8(), pl.Null(), pl.Int32()]), covering_type([pl.Int8(), pl.Date()])
    (Int64, String)
    """
    filled = list({dtype for dtype in types if dtype != pl.Null})
    if len(filled) < 2:
        return filled[0] if filled else pl.Null()
    if all(dtype.is_integer() or dtype.is_decimal() for dtype in filled):
        return _exact_number_type(filled)
    return pl.String()


def _is_empty(source: Source, name: str) -> bool:
    """Say whether a source's column has nothing but nulls and NaNs."""
    if source.typed_by_hand:
        return False  # text, and too slow to read for this
    for series in source.column(name):
        values = series.fill_nan(None) if series.dtype.is_float() else series
        if values.null_count() < len(values):
            return False
    return True


def _exact_number_type(types: Sequence[pl.DataType]) -> pl.DataType:
    """Return a type that holds any value of these integer and decimal types, or else text."""
    if pl.Int128 in types or pl.UInt128 in types:
        return pl.String()
    if all(dtype.is_integer() and dtype != pl.UInt64 for dtype in types):
        return pl.Int64()
    any_integer = pl.Decimal(_INTEGER_DIGITS, 0)
    decimals = [dtype if isinstance(dtype, pl.Decimal) else any_integer for dtype in types]
    scale = max(dtype.scale for dtype in decimals)
    whole_digits = max(
        (dtype.precision or _MOST_DECIMAL_DIGITS) - dtype.scale for dtype in decimals
    )
    precision = whole_digits + scale
    return pl.Decimal(precision, scale) if precision <= _MOST_DECIMAL_DIGITS else pl.String()


def _time_type(columns: Sequence[_StoredColumn]) -> pl.DataType | None:
    """For times or durations that differ only in their unit, find one unit that holds them all."""
    types = [source.schema[name] for source, name in columns]
    times = [dtype for dtype in types if isinstance(dtype, pl.Datetime | pl.Duration)]
    kinds = {(dtype.base_type(), getattr(dtype, "time_zone", None)) for dtype in times}
    if len(times) < len(types) or len(kinds) > 1:
        return None
    # The finest unit has the least range, so it may not do.
    for dtype in sorted(set(times), key=lambda dtype: _UNITS_FINEST_FIRST.index(dtype.time_unit)):
        if all(_fits(source, name, dtype) for source, name in columns):
            return dtype
    return None


def _fits(source: Source, name: str, dtype: pl.DataType) -> bool:
    """Say whether every value of a source's column survives a cast to the type and back."""
    return source.schema[name] == dtype or all(
        series.cast(dtype, strict=False).cast(series.dtype, strict=False).equals(series)
        for series in source.column(name)
    )


def converted(
    series: pl.Series, dtype: pl.DataType, is_amount: bool, code_places: int = 0
) -> pl.Series:
    """Convert a column to the type that `common_type` chose.

    `is_amount` says that one of the manual's inputs reads the column as a number. `code_places`
    is not zero if one reads it as a code in which a number must stay apart from text.
    """
    if series.dtype == dtype:
        return series
    if series.dtype.is_float() and dtype != pl.String:
        series = series.fill_nan(None)
    if series.null_count() == len(series):
        return pl.repeat(None, len(series), dtype=dtype, eager=True).alias(series.name)
    if dtype != pl.String:
        return series.cast(dtype)
    if series.dtype == pl.Datetime:
        return series.cast(pl.String)  # with its time of day and its offset
    if code_places and series.dtype.is_numeric():
        return with_places(as_text(series), code_places)
    if is_amount and series.dtype.is_numeric():
        return as_clear_text(series)
    return _float_texts(series) if series.dtype == pl.Float64 else as_text(series)


def _float_texts(floats: pl.Series) -> pl.Series:
    """Write floats as text, in which one that may have lost digits cannot pass for a sound id."""
    inexact = (floats.is_finite() & (floats.abs() >= FLOAT_EXACT_BELOW)).arg_true()
    texts = [inexact_float_text(number) for number in floats.gather(inexact)]
    return as_text(floats).scatter(inexact, pl.Series(texts, dtype=pl.String))


def as_clear_text(numbers: pl.Series) -> pl.Series:
    """Write numbers as text that can be read in only one way.

    A stored number is never in doubt, but the text 1.125 could mean 1,125. So it gains a zero:

    >>> as_clear_text(pl.Series([1.125, 1.25])).to_list()
    ['1.1250', '1.25']
    """
    return as_text(numbers).str.replace(AMBIGUOUS_NUMBER, "${0}0")
