"""Passes polars columns to machine code and back, without copying their cells.

Polars keeps a column as one or more Arrow arrays, or *chunks*. Each has a buffer of cells and, if
some are null, a *validity bitmap* with a bit set for each cell that is not. `Buffers` finds the
addresses of these for `rater.engine.bulk`, whose machine code takes all its arguments as a `record`
of 64-bit *words*. In the other direction, `decimals` and `integers` make a polars column of buffers
that machine code has filled:

>>> cents = np.array([2578, 0, 0, 0, 2062, 0])  # two words a row, the low one first
>>> first_and_third = np.array([0b101], np.uint64).view(np.uint8)
>>> decimals("premium", cents, first_and_third, places=2).to_list()
[Decimal('25.78'), None, Decimal('20.62')]
"""

from datetime import date
from typing import Any

import nanoarrow
import numpy as np
import polars as pl

from rater.columns import storage

# A numpy array of any shape and type, for code that takes several types or whose type is known only
# at run time.
Array = np.ndarray[Any, Any]
# An array of signed 64-bit words.
Int64Array = np.ndarray[tuple[int, ...], np.dtype[np.int64]]

# Arrow counts days from 1970, and the engine counts them as `date.toordinal` does.
DAY_ZERO = date(1970, 1, 1).toordinal()

# These are the format strings of Arrow's C data interface.
_DECIMAL_FORMAT_PREFIX = "d:"  # as in "d:18,2"
_STORAGE_BY_FORMAT = {
    "vu": storage.TEXT,
    "l": storage.INT64,
    "i": storage.INT32,
    "tdD": storage.INT32,  # a date
    "g": storage.FLOAT,
    "b": storage.BOOLEAN,
}


def record(dtype: np.dtype[np.void], **fields: int) -> Array:
    """Return an array of one record, to be passed to machine code. Fields not named are zero."""
    array = np.zeros(1, dtype)
    for name, value in fields.items():
        array[name] = value
    return array


def address(array: Array) -> int:
    """Return where the array's data starts. The caller must keep the array alive meanwhile."""
    return int(array.ctypes.data)


class Buffers:
    """A description of where a column's cells are in memory, for machine code to read them by.

    The addresses are good only while this object lives. The column must be of a type that
    `rater.columns.types.plain` gives: text, Int64, Int32, Float64, a decimal, a date or a boolean.

    Attributes:
        storage: How the cells are stored, as a constant of `rater.columns.storage`. It is ABSENT
            for a column of no rows.
        chunks: A `storage.CHUNK` record for each of the column's Arrow arrays that is not empty.
    """

    def __init__(self, series: pl.Series) -> None:
        self.series = series
        self._arrays = [array for array in nanoarrow.c_array_stream(series) if array.length]
        # An array's buffers are its validity bitmap, its cells, and then any that hold long texts.
        # Each buffer is given as its address.
        self._text_buffers = [np.array([*array.buffers[2:], 0], np.int64) for array in self._arrays]
        self.chunks = np.zeros(len(self._arrays), storage.CHUNK)
        self.storage = storage.ABSENT
        start = 0
        for number, array in enumerate(self._arrays):
            self.storage = _storage_of(array.schema.format)
            stop = start + array.length
            shift = array.offset - start  # added to a row, gives its position in this array
            bitmap, cells, *_ = array.buffers
            validity = bitmap if array.null_count else 0  # 0 means that no cell is null
            text_buffers = address(self._text_buffers[number])
            self.chunks[number] = (stop, shift, validity, cells, text_buffers)
            start = stop

    def validity(self) -> Array:
        """Return one validity bitmap for the whole column, as bytes.

        A word of zeros follows the last row's bit, so that the bitmap can be read in whole words.
        """
        flags = []
        for array in self._arrays:
            if array.null_count:
                bitmap = np.frombuffer(array.view().buffer(0), np.uint8)
                bits = np.unpackbits(bitmap, bitorder="little")
                flags.append(bits[array.offset : array.offset + array.length])
            else:
                flags.append(np.ones(array.length, np.uint8))
        padding = np.zeros(64, np.uint8)
        return np.packbits(np.concatenate([*flags, padding]), bitorder="little")


def _storage_of(arrow_format: str) -> int:
    if arrow_format.startswith(_DECIMAL_FORMAT_PREFIX):
        return storage.DECIMAL
    return _STORAGE_BY_FORMAT[arrow_format]


def decimals(name: str, words: Array, bitmap: Array, places: int, digits: int = 18) -> pl.Series:
    """Return a column of decimals that uses the given buffers as its own.

    Args:
        name: The column's name.
        words: Two words for each row, the low one first, in units of the last decimal place.
        bitmap: The validity bitmap, as bytes. It must fill a whole number of words. Its bits past
            the last row must be 0, since nulls are counted from all its bits.
        places: The number of decimal places.
        digits: The most digits that a value has, before and after the point.
    """
    arrow_type = nanoarrow.decimal128(digits, places)
    return _series(arrow_type, len(words) // 2, words, bitmap).alias(name)


def integers(name: str, words: Array, bitmap: Array) -> pl.Series:
    """Return a column of whole numbers, as `decimals` does, from one word for each row."""
    return _series(nanoarrow.int64(), len(words), words, bitmap).alias(name)


def floats(name: str, words: Array, bitmap: Array) -> pl.Series:
    """Return a column of floats, as `integers` does, from words that hold their bits."""
    return _series(nanoarrow.float64(), len(words), words, bitmap).alias(name)


def _series(arrow_type: nanoarrow.Schema, length: int, words: Array, bitmap: Array) -> pl.Series:
    valid_count = int(np.bitwise_count(bitmap.view(np.uint64)).sum(dtype=np.int64))
    null_count = length - valid_count
    buffers = [bitmap, words.view(np.uint8)]
    array = nanoarrow.c_array_from_buffers(
        arrow_type, length, buffers, null_count, validation_level="none"
    )
    return pl.Series(array)
