"""Converts amounts between decimals and *units*, which are whole numbers of the last place.

Parquet stores a decimal of up to 18 digits as its units, in 64 bits. Polars holds one in 128. So a
book that is rated into a Parquet file keeps its amounts as units all the way, in half the memory,
and only the file's schema says that they are decimals.

>>> premiums = pl.Series([Decimal("194.00"), None, Decimal("-0.05")])
>>> as_units(premiums).to_list()
[19400, None, -5]
>>> as_decimals(as_units(premiums), pl.Decimal(18, 2)).to_list()
[Decimal('194.00'), None, Decimal('-0.05')]
"""

from decimal import Decimal

import polars as pl


def as_units(amounts: pl.Series) -> pl.Series:
    """Return a column of decimals as units. One that is in units already stays as it is."""
    return amounts.to_physical().cast(pl.Int64)


def as_decimals(units: pl.Series, dtype: pl.DataType) -> pl.Series:
    """Return a column of units as decimals of the given type, for polars to write."""
    assert isinstance(dtype, pl.Decimal)
    last_place = pl.Series([Decimal(f"1e-{dtype.scale}")], dtype=pl.Decimal(38, dtype.scale))
    # A product has the greater of its factors' scales, so this one is exact.
    return (units.cast(pl.Decimal(38, 0)) * last_place).cast(dtype)
