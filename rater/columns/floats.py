"""Turns exact amounts into the floats that are nearest to them, for a user who asks for floats.

An amount is held as a whole number of *units* of its last decimal place. Dividing that by a power
of ten gives the nearest float, but only while a float holds the units exactly. A larger amount
would be rounded twice, so it is divided as Python's own integers are.

>>> nearest_floats(np.array([2578, 9007199254740993]), places=2).tolist()
[25.78, 90071992547409.94]
"""

import numpy as np
import numpy.typing as npt
import polars as pl

from rater.columns.arrow import Int64Array

_EXACT_IN_A_FLOAT = 2**53  # Every whole number below this is.


def nearest_floats(units: Int64Array, places: int) -> npt.NDArray[np.float64]:
    """Return the float nearest to each amount."""
    floats: npt.NDArray[np.float64] = units / 10**places
    large = np.flatnonzero(np.abs(units) >= _EXACT_IN_A_FLOAT)
    floats[large] = [number / 10**places for number in units[large].tolist()]
    return floats


def as_floats(decimals: pl.Series) -> pl.Series:
    """Return the float nearest to each of a column of decimals."""
    assert isinstance(decimals.dtype, pl.Decimal)
    units = decimals.to_physical()
    # Polars would multiply by the reciprocal of a constant divisor, which rounds twice.
    divisors = pl.repeat(10.0**decimals.dtype.scale, len(units), eager=True)
    floats = units.cast(pl.Float64) / divisors
    large = (units.abs() >= _EXACT_IN_A_FLOAT).arg_true()
    return floats.scatter(large, [float(decimal) for decimal in decimals[large]])
