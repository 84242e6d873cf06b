"""Defines `Rows`, the flat rows of some policies together with where each row stood.

`flatten.py` makes them of nested records, and `related/join.py` of tables. `rules.py` and `keys.py`
then move values among them. Rows and policies are known by their positions, from 0, and `NOWHERE`
stands for none. With the risks numbered 0 for a driver and 1 for an incident:

    {"driver": [{"id": "A", "incident": [{}]}]}       id      risks   parents    policies
    {"driver": [{"id": "B"}]}                         "A"     0       NOWHERE    0
                                                      null    1       0          0
                                                      "B"     0       NOWHERE    1
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from rater.columns.arrow import Array

NOWHERE = -1


@dataclass
class Rows:
    """Some rows. Each array has an entry for every row.

    Attributes:
        cells: Their columns, by the names that the manual or the user has for them. A name that
            no row gives may be left out.
        risks: The number of each row's risk, or `NO_RISK`.
        parents: The row that it stood directly inside, which comes before it.
        policies: Its policy.
    """

    cells: dict[str, pl.Series]
    risks: Array
    parents: Array
    policies: Array

    def gives(self, name: str) -> Array:
        """Tell for each row whether it has a value under a name."""
        if name not in self.cells:
            return np.zeros(len(self.risks), bool)
        return self.cells[name].is_not_null().to_numpy()

    def nearest_around(self, rows: Array, is_wanted: Array) -> Array:
        """Return, for each of some rows, the nearest wanted row that it stands inside, if any."""
        found = self.parents[rows]
        while (is_open := (found != NOWHERE) & ~is_wanted[found]).any():
            found[is_open] = self.parents[found[is_open]]
        return found


def as_index(positions: Array) -> pl.Series:
    """Return positions in the form that polars gathers by, in which `NOWHERE` gives a null.

    >>> pl.Series(["a", "b"]).gather(as_index(np.array([1, NOWHERE, 0]))).to_list()
    ['b', None, 'a']
    """
    return pl.Series(positions).cast(pl.UInt32, strict=False)


def nulls(dtype: pl.DataType, length: int) -> pl.Series:
    """Return a column with nothing in it."""
    return pl.repeat(None, length, dtype=dtype, eager=True)
