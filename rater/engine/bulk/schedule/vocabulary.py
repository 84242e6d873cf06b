"""Numbers codes, such as territories or classes, since kernels compare only whole numbers.

`shared.py` numbers the manual's own codes. A book's further codes are numbered as its cells are
read. The same vocabulary then turns the kernels' outputs and failures back into codes.

>>> vocabulary = Vocabulary([Code("pleasure")])
>>> vocabulary.number(Code("farm")), vocabulary.number(Code("pleasure"))
(2, 1)
>>> vocabulary.value(2, CODE) == "farm"
True
"""

from collections.abc import Sequence
from threading import Lock

import polars as pl

from rater.columns.arrow import Array
from rater.engine.integers.encoding import decode
from rater.manual.values import CODE, Code, Type, Value, show


class Vocabulary:
    """A numbering of codes from 1 up, which starts with those given. Threads may share it."""

    def __init__(self, codes: Sequence[Code] = ()) -> None:
        self.codes = list(codes)
        self._numbers: dict[str, int] = {code: number for number, code in enumerate(codes, 1)}
        self._lock = Lock()

    def number(self, value: int | Code) -> int:
        """Return a code's number, which is the next free one if it is new. An int is its own."""
        if isinstance(value, int):
            return value
        if value not in self._numbers:
            with self._lock:
                if value not in self._numbers:
                    self.codes.append(value)
                    self._numbers[value] = len(self.codes)
        return self._numbers[value]

    def value(self, number: int, type_: Type) -> Value:
        """Return the value of this type that a kernel's whole number stands for."""
        return self.codes[number - 1] if type_.kind == "code" else decode(number, type_)

    def spellings(self, numbers: Array) -> pl.Series:
        """Return the codes that have these numbers, as text to show."""
        codes = (self.value(number, CODE) for number in numbers.tolist())
        return pl.Series([show(code) for code in codes], dtype=pl.String)
