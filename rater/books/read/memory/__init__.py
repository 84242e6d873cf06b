"""Takes a book that is already in memory: a polars, pandas or Arrow table, or Python's records.

`frames.py` converts a table to polars and makes it a source. `objects.py` helps it with pandas
columns that hold arbitrary Python objects. `iterables.py` takes a list of dicts, or a generator.
"""
