"""Prints the dates and times that lie beyond the years 1 to 9999.

Databases store "no end" as the largest date that they can count. Python has no such date, and
polars panics when it prints one past the year 262,142. Yet a book's own columns are copied to
the rated book, whatever they hold. So these *far* dates become text, in ISO 8601's form for long
years:

>>> ends = pl.Series([0, 2**31 - 1], dtype=pl.Int32).cast(pl.Date)
>>> printable(ends, CSV_TIMES).to_list()
['1970-01-01', '+5881580-07-11']

The calendar repeats every 400 years. So a far date is moved by whole cycles to one that can be
printed, and the years are then put back.
"""

from datetime import date
from typing import NamedTuple

import polars as pl


class TimeFormats(NamedTuple):
    """How a kind of file shows a time. `{places}` stands for the decimal places of its unit."""

    naive: str
    zoned: str


# As polars writes them, so that a batch with a far date looks like the others.
CSV_TIMES = TimeFormats("%FT%T%.{places}f", "%FT%T%.{places}f%z")
JSON_TIMES = TimeFormats("%F %T%.f", "%FT%T%.f%:z")
_EXCEL_TIMES = TimeFormats("%F %T%.f", "%F %T%.f%:z")

_PLACES = {"ms": 3, "us": 6, "ns": 9}
_SECONDS_A_DAY = 86_400
_CYCLE_YEARS = 400
_CYCLE_DAYS = 146_097
# Days from 1970.
_FIRST_DAY = (date.min - date(1970, 1, 1)).days
_LAST_DAY = (date.max - date(1970, 1, 1)).days


def printable(series: pl.Series, formats: TimeFormats) -> pl.Series:
    """Return a column as it is, unless it has a far date. Then all its dates become text."""
    if not _has_far_date(series):
        return series
    if series.dtype == pl.Struct:
        fields = pl.DataFrame([printable(field, formats) for field in series.struct.unnest()])
        records = pl.when(series.is_not_null()).then(fields.to_struct())
        return pl.select(records.alias(series.name)).to_series()
    if series.dtype.is_nested():
        return _printable_lists(series, formats)
    far_cells = is_far(series)
    pattern = _pattern(series.dtype, formats)
    far_texts = _far_texts(series.filter(far_cells), pattern)
    near_texts = _without(series, far_cells).dt.to_string(pattern)
    return near_texts.scatter(far_cells.arg_true(), far_texts)


def python_values(series: pl.Series) -> list[object]:
    """Return a column's cells as Python values, with text for each far date."""
    if not _has_far_date(series):
        return series.to_list()
    texts = printable(series, _EXCEL_TIMES).to_list()
    if series.dtype.is_nested():
        return texts
    near_values = _without(series, is_far(series))
    return [value or text for value, text in zip(near_values, texts, strict=True)]


def _as_lists(series: pl.Series) -> pl.Series:
    """Return a column of lists, arrays or maps as one of lists."""
    dtype = series.dtype
    if isinstance(dtype, pl.Map):
        return series.cast(pl.List(pl.Struct({"key": dtype.key, "value": dtype.value})))
    return series.arr.to_list() if dtype == pl.Array else series


def _printable_lists(series: pl.Series, formats: TimeFormats) -> pl.Series:
    """Do the work of `printable` for lists, whose members are converted all together."""
    lists = _as_lists(series)
    lengths = lists.list.len()
    members = iter(printable(_members(lists), formats).to_list())
    cells = [None if size is None else [next(members) for _ in range(size)] for size in lengths]
    return pl.Series(series.name, cells)


def _members(lists: pl.Series) -> pl.Series:
    return lists.explode(empty_as_null=False, keep_nulls=False)


def _has_far_date(series: pl.Series) -> bool:
    """Say whether a column of any type holds a far date, at any depth."""
    if series.dtype == pl.Struct:
        return any(map(_has_far_date, series.struct.unnest()))
    if series.dtype.is_nested():
        return _has_far_date(_members(_as_lists(series)))
    return series.dtype in (pl.Date, pl.Datetime) and is_far(series).any()


def is_far(series: pl.Series) -> pl.Series:
    """Mark the far cells of a column of dates or times."""
    days = series.to_physical() // _ticks_a_day(series.dtype)
    margin = 1 if getattr(series.dtype, "time_zone", None) else 0  # a zone can shift the day
    return ((days < _FIRST_DAY + margin) | (days > _LAST_DAY - margin)).fill_null(False)


def _ticks_a_day(dtype: pl.DataType) -> int:
    """Return the ticks in a day. A tick is the unit in which `to_physical` counts from 1970."""
    if isinstance(dtype, pl.Datetime):
        return int(_SECONDS_A_DAY * 10 ** _PLACES[dtype.time_unit])
    return 1


def _without(series: pl.Series, far_cells: pl.Series) -> pl.Series:
    """Return the column with null in place of each far date."""
    return pl.select(pl.when(~far_cells).then(series).alias(series.name)).to_series()


def _pattern(dtype: pl.DataType, formats: TimeFormats) -> str:
    if not isinstance(dtype, pl.Datetime):
        return "%F"
    pattern = formats.zoned if dtype.time_zone else formats.naive
    return pattern.format(places=_PLACES[dtype.time_unit])


def _far_texts(far: pl.Series, pattern: str) -> pl.Series:
    """Print far dates by a pattern that starts with the year. Each distinct one is done once."""
    cycle_ticks = _CYCLE_DAYS * _ticks_a_day(far.dtype)
    ticks = far.to_physical().unique().to_list()
    # These are the cycles to take off, and are negative for the past. A date stops two cycles short
    # of 1970's, so that a zone has the offset of the far future or of the far past.
    cycles = [tick // cycle_ticks - (2 if tick > 0 else -2) for tick in ticks]
    moved = [tick - count * cycle_ticks for tick, count in zip(ticks, cycles, strict=True)]
    printed = pl.Series(moved).cast(far.dtype).dt.to_string(pattern)
    texts = []
    for text, count in zip(printed, cycles, strict=True):
        year = int(text[:4]) + count * _CYCLE_YEARS
        digits = f"{year:04}" if 0 <= year <= date.max.year else f"{year:+05}"
        texts.append(digits + text[4:])
    return far.to_physical().replace_strict(ticks, texts, return_dtype=pl.String)
