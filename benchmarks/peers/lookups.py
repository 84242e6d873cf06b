"""An expert's polars: each key becomes a small index, and each factor is gathered from an array.

It uses floats and checks nothing.
"""

from math import gcd

import polars as pl
from polars import col, lit


def rounded(amount, places):
    """The nudge makes a float that should be a tie round up, as the manual does."""
    return (amount * 10.0**places + 0.5000001).floor() * 10.0**-places


def indexed(key):
    """The values that a key can take, and the expression for a row's place among them."""
    if key.dtype == pl.String:
        values = key.unique(maintain_order=True)
        return values, col(key.name).cast(pl.Enum(values)).to_physical()
    if key.dtype == pl.Boolean:
        return pl.Series(key.name, [False, True]), col(key.name)
    # Arithmetic is faster than replace_strict, and the gaps that it leaves in a table are few.
    low = key.min()
    step = gcd(*(key - key.min())) or 1
    index = col(key.name) - low if low else col(key.name)
    values = pl.int_range(low, key.max() + 1, step, eager=True).alias(key.name)
    return values, index // step if step > 1 else index


class Lookups(dict):
    """An expression for each value column of some (table, keys), in a query `with_indexes`."""

    def __init__(self, tables):
        values = {}
        self.indexes = {}
        for key in dict.fromkeys(key for _, keys in tables for key in keys):
            values[key], index = indexed(pl.concat(t[key] for t, keys in tables if key in keys))
            self.indexes[f"{key}_index"] = index.cast(pl.UInt32)
        for table, (first, *others) in tables:
            grid = values[first].to_frame()
            index = col(f"{first}_index")
            for key in others:
                grid = grid.join(values[key].to_frame(), how="cross", maintain_order="left_right")
                index = index * len(values[key]) + col(f"{key}_index")
            keys = grid.columns
            for column in grid.join(table, on=keys, how="left", maintain_order="left").drop(keys):
                self[column.name] = lit(column.cast(pl.Float64)).gather(index)

    def with_indexes(self, query):
        return query.with_columns(**self.indexes)
