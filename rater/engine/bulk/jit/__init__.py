"""Compiles, caches and loads the machine code that rates large books.

There are two kinds of it. A *kernel* holds the rules of one manual for one kind of risk. The
*runtime* is the same for every manual: it reads a book's columns and takes their rows through the
kernels.

The rest of `rater.engine.bulk` uses only `loader`, which looks for the code in this process and
then in the cache on disk. Only if both lack it does `loader` import `compiler`, and with it numba.
"""
