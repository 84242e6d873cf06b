"""Turns a manual's integer program into flat instructions, and the data that they read.

The program, from `engine/integers/`, is a graph of operations on whole numbers. `bulk/driver.py`
hands it to `kernels.Kernels` once for each manual. `Kernels` makes two things for each risk. The
*listing* is the instructions, which `codegen/` turns into a kernel of machine code. The *pool* is
the array of constants that the kernel reads.

- `kernels` drives the rest, and `listing` defines what it writes.
- `accumulators` places the running values of aggregates.
- `searches` lays a table's keys out in memory.
- `vocabulary` gives a number to each *code*, which is a text value such as the use "farm".
- `tabulate` and `streamline` shorten the fast path, which is the instructions for rows that do not
  fail. `tabulate` replaces a formula over small tables with an array of its answers. `streamline`
  drops needless guards against blank cells, and estimates very wide divisions in floats.
- `exact_reals` lets a kernel ask Python for a power, root or logarithm.
"""
