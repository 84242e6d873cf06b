"""Turns a manual's integer program into flat instructions, and the data that they read.

The program, from `engine/integers/`, is a graph of operations on whole numbers. `bulk/driver.py`
hands it to `kernels.Kernels` once for each manual. That makes two things for each risk. The
*listing* is the instructions, which `codegen/` turns into a kernel of machine code. The *pool* is
the array of constants that the kernel reads.

- `kernels` drives the rest, and `listing` defines what it writes.
- `accumulators` places the running values of aggregates.
- `searches` lays a table's keys out in memory, and `vocabulary` numbers the codes.
- `tabulate` and `streamline` shorten the fast path, which is the code for rows that do not fail.
- `exact_reals` lets a kernel ask Python for a power, root or logarithm.
"""
