"""Lets a kernel ask Python for the exact value of a formula with a power, root or logarithm.

A kernel, which is the machine code for one risk's rules, first works such a formula out in floats
(`codegen/reals.py`). If that gives about 100.5 cents, floats cannot settle which way it rounds. The
kernel then calls an `ExactReal`, whose address `kernels.py` has put among the kernel's constants.
It passes the address of a buffer, which holds in order:

    eight bytes      zero, which Python changes to say that it has answered
    the result       `bits` wide, for Python to fill in
    each argument    as wide as `argument_bits` says
"""

import ctypes
import threading
from collections.abc import Sequence
from itertools import accumulate, pairwise

from rater.engine.integers.reals import Formula

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64)
_ANSWERED = b"\1" * 8  # the buffer's first word
_raised = threading.local()  # an exception cannot pass through machine code, so it waits here


class ExactReal:
    """A C function, at `address`, that evaluates one formula. It lasts as long as this object."""

    def __init__(self, formula: Formula, bits: int, argument_bits: Sequence[int]) -> None:
        offsets = list(accumulate((width // 8 for width in argument_bits), initial=0))
        result_bytes = bits // 8
        reply_bytes = len(_ANSWERED) + result_bytes

        def answer(buffer: int) -> None:
            try:
                packed = ctypes.string_at(buffer + reply_bytes, offsets[-1])
                args = (
                    int.from_bytes(packed[start:stop], "little", signed=True)
                    for start, stop in pairwise(offsets)
                )
                result = formula.evaluate(*args)
            except BaseException as error:
                result = 0
                _raised.error = error
            reply = _ANSWERED + result.to_bytes(result_bytes, "little", signed=True)
            ctypes.memmove(buffer, reply, reply_bytes)

        self._callback = _CALLBACK(answer)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0


def raise_any() -> None:
    """Raise any exception, such as an interrupt, that came while this thread answered a kernel.

    A thread must call this after it has run kernels, since they were given 0 in place of an answer.
    """
    if error := vars(_raised).pop("error", None):
        raise error
