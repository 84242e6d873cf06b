"""Collects a batch's amounts and outputs as whole numbers, and makes polars columns of them.

A rated book has a column for each *amount*, which is a coverage, a charge or a total, and for each
`output` that the manual declares. No Decimal is made for any row:

    collision   units      2578    0      2062
                has value  yes     no     yes
                column     25.78   null   20.62
"""

import numpy as np
import polars as pl

from rater.columns.arrow import DAY_ZERO, Array, decimals, integers
from rater.columns.results import output_type
from rater.engine.arrays.tables import Codes
from rater.manual.resolve.outputs import as_output
from rater.manual.values import Type

_WORD_BITS = 64


class OutputColumn:
    """One column of a batch of `length` rows, which is null wherever nothing is added."""

    def __init__(self, name: str, length: int) -> None:
        self._name = name
        self._units: Array = np.zeros(length, np.int64)
        self._has_value = np.zeros(length, bool)

    def add(self, rows: Array, units: Array) -> None:
        """Add to some different rows. A policy's own amount is added to that of its first row."""
        if units.dtype == object:
            self._units = self._units.astype(object, copy=False)
        self._units[rows] += units
        self._has_value[rows] = True

    def as_decimals(self, places: int, digits: int = 18) -> pl.Series:
        """Return the column as decimals, whose units are the last of so many places."""
        units = self._units
        words = np.empty((len(units), 2), np.int64)  # Arrow has the low word first.
        if units.dtype == object:
            words[:, 0] = (units % 2**_WORD_BITS).astype(np.uint64).view(np.int64)
            words[:, 1] = units >> _WORD_BITS
        else:
            words[:, 0] = units
            words[:, 1] = units >> (_WORD_BITS - 1)  # This repeats the sign.
        return decimals(self._name, words.ravel(), self._validity_bitmap(), places, digits)

    def as_output(self, type_: Type, codes: Codes) -> pl.Series:
        """Return the column for one of the manual's `output`s, in the type that suits it."""
        dtype = output_type(type_)
        if isinstance(dtype, pl.Decimal):
            return self.as_decimals(dtype.scale, dtype.precision)
        units = self._units.astype(np.int64, copy=False)
        if dtype == pl.String:
            distinct, positions = np.unique(units[self._has_value], return_inverse=True)
            texts = [as_output(codes.value(number, type_), type_) for number in distinct.tolist()]
            text_of_row = np.zeros(len(units), np.int64)
            text_of_row[self._has_value] = positions + 1
            return pl.Series(self._name, [None, *texts], pl.String).gather(text_of_row)
        if dtype == pl.Date:
            units = units - DAY_ZERO  # polars counts days from 1 January 1970.
        return integers(self._name, units, self._validity_bitmap()).cast(dtype)

    def _validity_bitmap(self) -> Array:
        """Return a bit for each row that has a value, in whole words as Arrow wants them."""
        padding = np.zeros(-len(self._has_value) % _WORD_BITS, bool)
        return np.packbits(np.concatenate([self._has_value, padding]), bitorder="little")
