"""A pandas column of Python objects.

Left to itself, pyarrow works out a type slowly, above all for Decimals. It also makes one type of
several, so that True becomes 1.0 among floats, and 45474 a day in 2094 among dates.
"""

from contextlib import suppress
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

_DECIMAL_DIGITS = 38


def from_objects(column: Any) -> pl.Series | None:
    """None where the cells are of one kind, and pyarrow is to convert them."""
    from pandas.api.types import infer_dtype

    cells = column.to_numpy()
    kind = infer_dtype(cells, skipna=True)
    with suppress(TypeError, ValueError, OverflowError, ImportError):
        if kind == "string":
            import pyarrow as pa

            return pl.Series(pa.array(cells, pa.large_string(), from_pandas=True))
        if kind in ("integer", "floating") and (numbers := _numbers(cells, kind)) is not None:
            return numbers
    if kind == "decimal":
        return _decimals(column)
    return _mixed(column) if kind in ("mixed", "mixed-integer") else None


def _mixed(column: Any) -> pl.Series | None:
    cells = column.to_numpy()
    # Text settles it, and spares a look at every cell.
    if any(type(cell) is str for cell in cells[:1000]):
        return printed(column)
    kinds = set(map(type, cells[column.notna().to_numpy()]))
    if kinds == {Decimal, int}:
        return _decimals(column)
    if len(kinds) < 2 or kinds == {int, float}:  # only a blank, such as NaT, was of another kind
        return None
    return printed(column) if any(issubclass(k, str | Real | date) for k in kinds) else None


def printed(column: Any) -> pl.Series:
    """Each cell as Python prints it."""
    filled = np.flatnonzero(column.notna().to_numpy())
    cells = column.astype(object).to_numpy()[filled]
    in_bulk = np.equal(np.fromiter(map(type, cells), object, len(cells)), np.array(float, object))
    numbers = cells[in_bulk].astype(float)
    # Python is slow to print floats. Polars prints them alike, where neither takes an exponent.
    alike = (numbers == 0) | (abs(numbers) >= 1e-3) & (abs(numbers) < 1e15)
    in_bulk[in_bulk.copy()] = alike
    others = pl.Series([str(cell) for cell in cells[~in_bulk].tolist()], dtype=pl.String)
    texts = pl.concat([pl.Series(numbers[alike]).cast(pl.String), others], rechunk=True)
    return _placed(texts, np.concatenate([filled[in_bulk], filled[~in_bulk]]), len(column))


def _placed(values: pl.Series, places: np.ndarray, length: int) -> pl.Series:
    """With nulls in all other places."""
    order = np.full(length, len(values), np.uint32)
    order[places] = np.arange(len(values))
    return values.extend_constant(None, 1).rechunk()[order]


def _numbers(cells: Any, kind: str) -> pl.Series | None:
    numbers = cells.astype(float)
    filled = ~np.isnan(numbers)
    if not filled.any() or type(cells[filled.argmax()]) not in (int, float):
        return None  # numpy's own numbers keep their width
    if kind == "floating":
        return pl.Series(numbers, nan_to_null=True)
    is_exact = np.nanmax(abs(numbers)) < 2**53
    return pl.Series(numbers, nan_to_null=True).cast(pl.Int64) if is_exact else None


def _decimals(column: Any) -> pl.Series:
    """In the narrowest type that holds them all, or as text if there is none."""
    filled = np.flatnonzero(column.notna().to_numpy())
    cells = column.to_numpy()[filled]
    texts = pl.Series(list(map(str, cells)), dtype=pl.String)
    spelled = texts.unique()
    if spelled.str.contains(r"[^-0-9.]").any():  # an exponent, or infinity
        if not all(
            Decimal(each).is_finite() and abs(Decimal(each).adjusted()) < 99 for each in spelled
        ):
            return printed(column)
        texts = texts.replace({each: f"{Decimal(each):f}" for each in spelled})
        spelled = texts.unique()
    whole, fraction = spelled.str.strip_chars_start("-").str.splitn(".", 2).struct.unnest()
    places = fraction.str.len_bytes().fill_null(0)
    before = whole.str.len_bytes() - ((whole == "0") & (places > 0)).cast(pl.UInt32)
    scale = int(places.to_numpy().max(initial=0))
    digits = int(before.to_numpy().max(initial=0)) + scale
    if not 0 < digits <= _DECIMAL_DIGITS:
        return printed(column)
    return _placed(texts.cast(pl.Decimal(digits, scale)), filled, len(column))
