"""Converts a column of any polars type to one of the few types that the engine reads.

A book may come from Parquet, pandas or a database, with columns of any type. Its columns go through
`plain` before they are rated, so that the engine need know only seven types:

>>> plain(pl.Series([21, 22], dtype=pl.UInt8)).dtype
Int32
>>> plain(pl.Series([1.15], dtype=pl.Float32)).to_list()  # As a Float64 it would be 1.149999976...
['1.15']
"""

import polars as pl

from rater.columns.far_dates import CSV_TIMES, printable, python_values

_PLAIN_TYPES = (pl.String, pl.Int64, pl.Int32, pl.Float64, pl.Boolean, pl.Date, pl.Decimal)


def plain(series: pl.Series) -> pl.Series:
    """Return the column in a type that the engine reads, with values that mean the same.

    Small integers are widened, a time of day is dropped, and any other type becomes text.
    """
    dtype = series.dtype
    if dtype in _PLAIN_TYPES:
        return series
    if dtype in (pl.Int8, pl.Int16, pl.UInt8, pl.UInt16):
        return series.cast(pl.Int32)
    if dtype == pl.UInt32:
        return series.cast(pl.Int64)
    if dtype == pl.Float32:
        return _float32_as_text(series)
    if dtype == pl.Datetime:
        # `printable` changes nothing unless a time is outside the years 1 to 9999. Then the whole
        # column becomes text, as a CSV file would have it, and no date input takes that far time.
        # Left to take its date, polars would panic or make it blank.
        series = printable(series, CSV_TIMES)
        return series if series.dtype == pl.String else series.dt.date()
    if dtype == pl.Binary:
        return _binary_as_text(series)
    if dtype.is_numeric() or dtype in (pl.Categorical, pl.Enum, pl.Null):
        return series.cast(pl.String)
    texts = [None if value is None else str(value) for value in python_values(series)]
    return pl.Series(series.name, texts, pl.String)


def _float32_as_text(series: pl.Series) -> pl.Series:
    """Return each float as it prints, but write a large one with all its digits.

    From 2**24 up, a Float32 may print too few. So 123456792 is written as that, not as 123456790.
    One of 1e30 or more stays as it prints, well short of overflowing the Int128 used here.
    """
    is_large = series.is_finite() & (series.abs() >= 2**24) & (series.abs() < 1e30)
    in_full = series.cast(pl.Int128, strict=False).cast(pl.String)
    return in_full.zip_with(is_large.fill_null(value=False), series.cast(pl.String))


def _binary_as_text(series: pl.Series) -> pl.Series:
    try:
        return series.cast(pl.String)  # Older Parquet files keep text as bytes.
    except pl.exceptions.PolarsError:
        return series.bin.encode("hex")  # Bytes that are not text may be a GUID.


def as_text(series: pl.Series) -> pl.Series:
    """Return the column as text, with no `.0` after a whole float.

    The point is dropped because pandas makes floats of a column of ids as soon as one is blank.

    >>> as_text(pl.Series([1001.0, None, 2.5])).to_list()
    ['1001', None, '2.5']
    """
    texts = plain(series).cast(pl.String)
    return texts.str.strip_suffix(".0") if series.dtype.is_float() else texts


def cell_values(series: pl.Series) -> list[object]:
    """Return the cells as Python values. Dates are text, as polars has some that Python lacks.

    This does not apply `plain`. Do that first for a column that may be of any type.
    """
    if series.dtype == pl.Date:
        series = printable(series, CSV_TIMES).cast(pl.String)
    return series.to_list()
