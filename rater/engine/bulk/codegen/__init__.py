"""Turns a listing, which is one kernel's flat instructions from `schedule/`, into LLVM.

`jit/compiler.py` calls `emit.emit`, and links the result into the loop over a risk's rows.

- `emit` writes the two functions of a kernel, with a case for each pass over a policy's rows.
- `fast_path` writes a pass for rows that rate, and `diagnostic_path` one that says why a row fails.
- `instructions` holds what those two share: each instruction's value, and what a row stores.
- `searches` and `reals` write the larger instructions: table lookups, and powers and logarithms.
- `machine` has the building blocks for all of them, such as memory access and wide division.
"""
