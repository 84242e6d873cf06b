"""Table lookups as a polars expert writes them, which all the polars peers use.

A join for each table is slow. Instead, each key column of the book becomes a small index, and each
factor is gathered by that index from an array. A table with the rows 250: 1.10, 500: 1.00 and
1000: 0.88 becomes, in effect:

    deductible_index = (deductible - 250) // 250
    factor = [1.10, 1.00, null, 0.88][deductible_index]

It uses floats and checks nothing.
"""

from math import gcd
from typing import NamedTuple

import polars as pl
from polars import col, lit


class Table(NamedTuple):
    """A rating table, with the names of its key columns. The other columns hold its values."""

    frame: pl.DataFrame
    keys: list[str]


def rounded(amount, places):
    """Round an expression. The nudge makes a float that should be a tie go up, as manuals do."""
    return (amount * 10.0**places + 0.5000001).floor() * 10.0**-places


def index_key(key):
    """Return the values that a table's key can take, and the expression for a row's index in them.

    The expression reads the book's column of the same name as the series `key`.
    """
    if key.dtype == pl.String:
        values = key.unique(maintain_order=True)
        return values, col(key.name).cast(pl.Enum(values)).to_physical()
    if key.dtype == pl.Boolean:
        return pl.Series(key.name, [False, True]), col(key.name)
    # Arithmetic is faster than replace_strict, and the gaps that it leaves in a table are few.
    lowest = key.min()
    step = gcd(*(key - lowest)) or 1
    index = col(key.name)
    if lowest:
        index -= lowest
    if step > 1:
        index //= step
    values = pl.int_range(lowest, key.max() + 1, step, eager=True).alias(key.name)
    return values, index


class Lookups(dict):
    """A dict from each value column of some `Table`s to the expression that looks it up.

    The expressions read index columns, so use them in a query that `with_indexes` has returned.
    """

    def __init__(self, tables):
        key_values = {}
        self.indexes = {}
        for key in dict.fromkeys(key for table in tables for key in table.keys):
            cells = pl.concat(table.frame[key] for table in tables if key in table.keys)
            key_values[key], index = index_key(cells)
            self.indexes[f"{key}_index"] = index.cast(pl.UInt32)
        for table in tables:
            self._add(table, key_values)

    def _add(self, table, key_values):
        """Lay out a table with a row for every combination of keys, so that one index finds it."""
        first_key, *other_keys = table.keys
        grid = key_values[first_key].to_frame()
        index = col(f"{first_key}_index")
        for key in other_keys:
            grid = grid.join(key_values[key].to_frame(), how="cross", maintain_order="left_right")
            index = index * len(key_values[key]) + col(f"{key}_index")
        grid = grid.join(table.frame, on=table.keys, how="left", maintain_order="left")
        for column in grid.drop(table.keys):
            self[column.name] = lit(column.cast(pl.Float64)).gather(index)

    def with_indexes(self, query):
        return query.with_columns(**self.indexes)
