"""Turns a manual's integer program into flat instructions, and the data that they read.

The program, from `engine/integers/`, is a graph of ops on whole numbers. `bulk/driver.py` hands it
to `kernels.Kernels` once for each manual. For each risk that gives a listing, which `codegen/`
turns into a kernel of machine code, and a pool, which is the array of constants that it reads.

- `kernels` drives the rest, and `listing` defines what it writes.
- `accumulators` places the running values of aggregates.
- `searches` lays a table's keys out in memory, and `vocabulary` numbers the codes.
- `tabulate` and `streamline` make the fast path, which rows that rate take, shorter.
- `exact_reals` lets a kernel ask Python for a power, root or logarithm.
"""
