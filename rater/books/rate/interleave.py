"""Puts together the results of a batch that was rated in parts, in the batch's own order.

Each *part* is the rows of one edition, and the parts are taken as if one after another. A row's
*place* is its position in that sequence:

    the batch    TX  OK  TX        places   0   2   1
    the parts    [TX: 250, 100], [OK: 220]   ->   250, 220, 100

Amounts are most of the work, so numpy moves them as *units*, whole numbers of their last decimal
place. A unit is half the size of a decimal.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from rater.columns import arrow
from rater.columns.arrow import Array
from rater.columns.memory import prefaulted_zeros

_NULL = np.iinfo(np.int64).min  # An amount has at most 18 digits, so none is this.
_BLOCK_ROWS = 1 << 15  # So many stay in the processor's cache from one step to the next.


def interleave(
    name: str, dtype: pl.DataType, parts: Sequence[pl.DataFrame], places: Array
) -> pl.Series:
    """Return one column of any type. It is null on the rows of a part that lacks it."""
    pieces = [
        part[name].cast(dtype) if name in part else pl.Series(name, dtype=dtype).clear(len(part))
        for part in parts
    ]
    column = pl.concat(pieces)
    is_all_null = column.null_count() == len(column)
    return column if is_all_null else column.gather(places)


def interleave_amounts(
    name: str, parts: Sequence[pl.DataFrame], places: Array, decimal_places: int | None
) -> pl.Series:
    """Return one column of amounts: as decimals with so many places or, for None, as units.

    The parts may hold decimals or units, but must all count in the same unit.
    """
    units = _stacked_units(name, parts)
    words_per_row = 1 if decimal_places is None else 2
    words = prefaulted_zeros(words_per_row * len(places))
    cells = words.reshape(-1, words_per_row)
    bitmap = np.zeros(-(-len(places) // 64) * 8, np.uint8)
    for start in range(0, len(places), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        block = units.take(places[rows], mode="clip")  # The mode spares a check of each place.
        has_value = block != _NULL
        bits = np.packbits(has_value, bitorder="little")
        bitmap[start // 8 : start // 8 + len(bits)] = bits
        block *= has_value
        cells[rows, 0] = block
        if words_per_row == 2 and block.min() < 0:
            cells[rows, 1] = block >> 63  # A negative decimal's high word is all ones.
    if decimal_places is None:
        return arrow.integers(name, words, bitmap)
    return arrow.decimals(name, words, bitmap, decimal_places)


def _stacked_units(name: str, parts: Sequence[pl.DataFrame]) -> Array:
    """Return the parts' amounts one after another, with `_NULL` where a row has none."""
    pieces = []
    for part in parts:
        column = part.get_column(name, default=None)
        if column is None:
            column = pl.Series(name, dtype=pl.Int64).clear(len(part))
        pieces.append(column if column.dtype == pl.Int64 else column.to_physical().cast(pl.Int64))
    units: Array = pl.concat(pieces).fill_null(_NULL).to_numpy()
    return units
