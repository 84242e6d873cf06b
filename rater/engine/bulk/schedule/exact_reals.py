"""Lets machine code ask Python for the exact value of a formula with a power, root or logarithm.

Such a formula is first worked out in floats (`bulk/kernels/reals.py`). If that gives about 100.5
cents, floats cannot settle which way it rounds. The machine code then calls an `ExactReal` for the
rows that are in doubt, and passes it some consecutive *registers*, or arrays with a 64-bit word for
each of those rows. A number takes one register for each of its *limbs*, or words, from the lowest:

    the result's limbs       for Python to fill in
    each argument's limbs    in order
"""

import ctypes
import threading
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from rater.engine.bulk.layout import REGISTER_WORDS
from rater.engine.integers.reals import Formula

_WORD = ctypes.c_int64
# It takes the first register, the number of rows, and a word that it sets to 1 when it has
# finished.
_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.POINTER(_WORD), _WORD, ctypes.POINTER(_WORD))
_raised = threading.local()  # an exception cannot pass through machine code, so it waits here


class ExactReal:
    """A C function, at `address`, that evaluates one formula. It lasts as long as this object."""

    def __init__(self, formula: Formula, result_limbs: int, argument_limbs: Sequence[int]) -> None:
        self.formula = formula
        self.result_limbs = result_limbs
        starts = list(accumulate(argument_limbs, initial=result_limbs))

        # This is no method, as that would make a cycle, which only the garbage collector frees.
        def answer(first_register: "ctypes._Pointer[_WORD]", count: int, reply: list[int]) -> None:
            try:
                registers = np.ctypeslib.as_array(first_register, (starts[-1], REGISTER_WORDS))
                for limbs in registers.T[:count]:
                    args = (
                        int.from_bytes(limbs[start:stop].tobytes(), "little", signed=True)
                        for start, stop in pairwise(starts)
                    )
                    result = formula.evaluate(*args)
                    as_bytes = result.to_bytes(8 * result_limbs, "little", signed=True)
                    limbs[:result_limbs] = np.frombuffer(as_bytes, np.int64)
            except BaseException as error:
                _raised.error = error
            reply[0] = 1

        self._callback = _CALLBACK(answer)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0


def raise_any() -> None:
    """Raise any exception, such as an interrupt, that came while this thread answered machine code.

    A thread must call this after it has rated rows, since they were given 0 in place of an answer.
    """
    if error := vars(_raised).pop("error", None):
        raise error
