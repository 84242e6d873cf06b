"""Converts a pandas column of Python objects to polars, for `frames.py`.

Left to itself, pyarrow works out such a column's type slowly, above all for Decimals. It also makes
one type of several, so that True becomes 1.0 among floats, and 45474 a day in 2094 among dates.
So the common kinds are converted here, and cells that share no type become text:

>>> import pandas as pd
>>> from_objects(pd.Series([Decimal("1.50"), 2], dtype=object)).dtype
Decimal(precision=3, scale=2)
>>> from_objects(pd.Series([date(2024, 7, 1), 45474, None], dtype=object)).to_list()
['2024-07-01', '45474', None]
"""

from __future__ import annotations

from contextlib import suppress
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import numpy.typing as npt
import polars as pl

from rater.books.read.cleanup.decimals import decimal_column

if TYPE_CHECKING:  # it need not be installed
    import pandas as pd

_EXACT_AS_FLOAT_BELOW = 2**53
_SAMPLE_CELLS = 1000


def from_objects(column: pd.Series) -> pl.Series | None:
    """Convert a column of dtype `object`, or return None if pyarrow can be left to do it."""
    from pandas.api.types import infer_dtype

    cells = column.to_numpy()
    kind = infer_dtype(cells, skipna=True)
    with suppress(TypeError, ValueError, OverflowError, ImportError):
        if kind == "string":
            import pyarrow as pa

            return pl.Series(pa.array(cells, pa.large_string(), from_pandas=True))
        if kind in ("integer", "floating"):
            return _from_numbers(cells, are_integers=kind == "integer")
    if kind == "decimal":
        return _from_decimals(column)
    if kind in ("mixed", "mixed-integer"):
        return _from_mixed(column)
    return None


def _from_numbers(cells: npt.NDArray[np.object_], are_integers: bool) -> pl.Series | None:
    """Convert Python's ints or floats by way of floats, or return None if that loses anything."""
    numbers = cells.astype(float)
    is_filled = ~np.isnan(numbers)
    if not is_filled.any():
        return None
    first_filled = cells[is_filled.argmax()]
    if type(first_filled) not in (int, float):
        return None  # a numpy number, such as a float32, whose type pyarrow keeps
    if not are_integers:
        return pl.Series(numbers, nan_to_null=True)
    is_exact = np.nanmax(abs(numbers)) < _EXACT_AS_FLOAT_BELOW
    return pl.Series(numbers, nan_to_null=True).cast(pl.Int64) if is_exact else None


def _from_mixed(column: pd.Series) -> pl.Series | None:
    """Convert cells that pandas calls mixed, or return None if pyarrow will change no value.

    Decimals among ints become decimals, and ints among floats are left to pyarrow. Any other
    mixture of types becomes text if it has a text, a real number or a date in it.
    """
    cells = column.to_numpy()
    # One text is enough to make the column text, which spares a look at every cell.
    if any(type(cell) is str for cell in cells[:_SAMPLE_CELLS]):
        return as_printed(column)
    types = set(map(type, cells[column.notna().to_numpy()]))
    if types == {Decimal, int}:
        return _from_decimals(column)
    if len(types) < 2 or types == {int, float}:  # only a blank, such as NaT, was of another type
        return None
    has_scalars = any(issubclass(cell_type, str | Real | date) for cell_type in types)
    return as_printed(column) if has_scalars else None


def _from_decimals(column: pd.Series) -> pl.Series:
    """Convert Decimals to the narrowest type that holds them all, or to text if there is none."""
    filled = np.flatnonzero(column.notna().to_numpy())
    texts = pl.Series(list(map(str, column.to_numpy()[filled])), dtype=pl.String)
    decimals = decimal_column(texts)
    return as_printed(column) if decimals is None else _scattered(decimals, filled, len(column))


def as_printed(column: pd.Series) -> pl.Series:
    """Return each cell as Python's `str` prints it, with null for a blank."""
    filled = np.flatnonzero(column.notna().to_numpy())
    cells = column.astype(object).to_numpy()[filled]
    # Python is slow to print floats. Polars prints them alike, where neither takes an exponent.
    cell_types = np.fromiter(map(type, cells), object, len(cells))
    is_float = np.equal(cell_types, np.array(float, object))
    floats = cells[is_float].astype(float)
    prints_alike = (floats == 0) | ((abs(floats) >= 1e-3) & (abs(floats) < 1e15))
    is_for_polars = is_float.copy()
    is_for_polars[is_float] = prints_alike

    by_polars = pl.Series(floats[prints_alike]).cast(pl.String)
    by_python = pl.Series([str(cell) for cell in cells[~is_for_polars].tolist()], dtype=pl.String)
    texts = pl.concat([by_polars, by_python], rechunk=True)
    positions = np.concatenate([filled[is_for_polars], filled[~is_for_polars]])
    return _scattered(texts, positions, len(column))


def _scattered(values: pl.Series, positions: npt.NDArray[np.intp], length: int) -> pl.Series:
    """Return a series of the given length, with the values at `positions` and nulls elsewhere.

    >>> _scattered(pl.Series(["a", "b"]), positions=np.array([2, 0]), length=4).to_list()
    ['b', None, 'a', None]
    """
    null_index = len(values)
    indexes = np.full(length, null_index, np.uint32)
    indexes[positions] = np.arange(len(values))
    return values.extend_constant(None, 1).rechunk()[indexes]
