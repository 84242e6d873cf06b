"""Compiles, caches and loads the machine code that rates large books.

There are two kinds of it, and both are the same for every manual. A *kernel* is a loop that does
one operation for many rows. The *runtime* reads a book's columns, and takes their rows through the
kernels that a manual's rules call for.

The rest of `rater.engine.bulk` uses only `loader`, which looks for the code in this process and
then in the cache on disk. Only if both lack it does `loader` import `compiler`, and with it numba.
"""
