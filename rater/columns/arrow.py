"""Polars columns to and from raw Arrow buffers, without a copy."""

from datetime import date
from typing import Any

import nanoarrow
import numpy as np
import polars as pl

from rater.columns import storage

Array = np.ndarray[Any, Any]
DAY_ZERO = date(1970, 1, 1).toordinal()  # from which a column of dates counts
_STORAGE = {
    "vu": storage.TEXT,
    "l": storage.INT64,
    "i": storage.INT32,
    "tdD": storage.INT32,
    "g": storage.FLOAT,
    "b": storage.BOOLEAN,
}


def record(dtype: np.dtype[np.void], **fields: int) -> Array:
    made = np.zeros(1, dtype)
    for name, value in fields.items():
        made[name] = value
    return made


def address(array: Array) -> int:
    return int(array.ctypes.data)


class Buffers:
    """A series as the runtime reads it. It must outlive the reading."""

    def __init__(self, series: pl.Series) -> None:
        self.series = series
        self._arrays = [array for array in nanoarrow.c_array_stream(series) if array.length]
        self._texts = [np.array([*array.buffers[2:], 0], np.int64) for array in self._arrays]
        self.chunks = np.zeros(len(self._arrays), storage.CHUNK)
        self.storage = storage.ABSENT
        start = 0
        for number, array in enumerate(self._arrays):
            form = array.schema.format
            self.storage = storage.DECIMAL if form.startswith("d:") else _STORAGE[form]
            validity = array.buffers[0] if array.null_count else 0
            stop = start + array.length
            texts = address(self._texts[number])
            self.chunks[number] = (stop, array.offset - start, validity, array.buffers[1], texts)
            start = stop

    def validity(self) -> Array:
        """A bit for each row that is not null, in bytes, with a word of zeros after them."""
        flags = []
        for array in self._arrays:
            if array.null_count:
                bits = np.frombuffer(array.view().buffer(0), np.uint8)
                flags.append(np.unpackbits(bits, bitorder="little")[array.offset :][: array.length])
            else:
                flags.append(np.ones(array.length, np.uint8))
        return np.packbits(np.concatenate([*flags, np.zeros(64, np.uint8)]), bitorder="little")


def decimals(name: str, words: Array, bitmap: Array, places: int, digits: int = 18) -> pl.Series:
    """From two words for each row, and a validity bitmap of whole words."""
    return _series(nanoarrow.decimal128(digits, places), len(words) // 2, words, bitmap).alias(name)


def integers(name: str, words: Array, bitmap: Array) -> pl.Series:
    return _series(nanoarrow.int64(), len(words), words, bitmap).alias(name)


def _series(type_: Any, length: int, words: Array, bitmap: Array) -> pl.Series:
    nulls = length - int(np.bitwise_count(bitmap.view(np.uint64)).sum(dtype=np.int64))
    buffers = [bitmap, words.view(np.uint8)]
    array = nanoarrow.c_array_from_buffers(type_, length, buffers, nulls, validation_level="none")
    return pl.Series(array)
