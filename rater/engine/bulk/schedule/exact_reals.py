"""Lets a kernel ask Python for a real formula's exact value, where floats leave it in doubt."""

import ctypes
import threading
from collections.abc import Sequence
from itertools import accumulate, pairwise

from rater.engine.integers.reals import Formula

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64)
_raised = threading.local()  # an exception cannot pass through machine code, so it waits here


class ExactReal:
    """It is given the address of a word to set once it has answered, the result, the arguments."""

    def __init__(self, formula: Formula, bits: int, argument_bits: Sequence[int]) -> None:
        ends = list(accumulate((each // 8 for each in argument_bits), initial=0))
        size = bits // 8

        def answer(at: int) -> None:
            try:
                raw = ctypes.string_at(at + 8 + size, ends[-1])
                args = (int.from_bytes(raw[a:b], "little", signed=True) for a, b in pairwise(ends))
                result = formula.evaluate(*args)
            except BaseException as error:
                result = 0
                _raised.error = error
            ctypes.memmove(at, b"\1" * 8 + result.to_bytes(size, "little", signed=True), 8 + size)

        self._callback = _CALLBACK(answer)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0


def raise_any() -> None:
    """What was raised while this thread's kernels waited for an answer, such as an interrupt."""
    if error := vars(_raised).pop("error", None):
        raise error
