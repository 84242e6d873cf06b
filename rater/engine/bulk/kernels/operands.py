"""The types of a kernel's parameters, from which `jit/compiler.py` makes its numba signature.

A *kernel* is a loop that does one operation for each row of a vector. Every function in this
package whose first parameter is `count` and whose name has no leading underscore is one:

    def add(count: int, result: Words, left: Words, right: Words) -> None:
        for i in range(count):
            result[i] = left[i] + right[i]

`count` is the number of rows. The other parameters are the *operands* that a listing gives, of
which there may be `layout.MOST_OPERANDS`. Each is passed as one 64-bit *word*: a plain `int`, or
the address of an array of one of the types below. Results come before arguments.

A kernel checks no bounds and cannot fail. It is run for rows that will not be rated too, so its
arguments are only known to be within the ranges that the compiler has proven for them. A result
never shares memory with an argument.
"""

from typing import Annotated

from numba import types

from rater.engine.bulk.runtime.records import Pointer

Words = Annotated[Pointer[int], types.CPointer(types.int64)]
# The same memory, read without a sign. Arithmetic on these wraps around, where numba leaves the
# overflow of a signed number undefined. Mixing the two kinds in one expression would give a float.
UnsignedWords = Annotated[Pointer[int], types.CPointer(types.uint64)]
HalfWords = Annotated[Pointer[int], types.CPointer(types.int32)]
Floats = Annotated[Pointer[float], types.CPointer(types.float64)]
Flags = Annotated[Pointer[int], types.CPointer(types.uint8)]  # each is 0 for no or 1 for yes
