"""Codes as the whole numbers that kernels compare."""

from collections.abc import Sequence
from threading import Lock

import polars as pl

from rater.columns.arrow import Array
from rater.engine.integers.encoding import decode
from rater.manual.values import CODE, Code, Type, Value, show


class Vocabulary:
    """Numbers codes from 1 up, starting with those given."""

    def __init__(self, codes: Sequence[Code] = ()) -> None:
        self.codes = list(codes)
        self._numbers: dict[str, int] = {code: n for n, code in enumerate(codes, 1)}
        self._lock = Lock()

    def number(self, value: int | Code) -> int:
        if isinstance(value, int):
            return value
        if value not in self._numbers:
            with self._lock:
                if value not in self._numbers:
                    self.codes.append(value)
                    self._numbers[value] = len(self.codes)
        return self._numbers[value]

    def value(self, number: int, type_: Type) -> Value:
        """What a kernel's word stands for."""
        return self.codes[number - 1] if type_.kind == "code" else decode(number, type_)

    def spellings(self, numbers: Array) -> pl.Series:
        """Of the codes with these numbers."""
        return pl.Series([show(self.value(n, CODE)) for n in numbers.tolist()], dtype=pl.String)
