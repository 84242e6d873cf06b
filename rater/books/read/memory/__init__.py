"""Takes a book that is already in memory, as a polars, pandas or Arrow table.

`frames.py` converts the table to polars and makes it a source. `objects.py` helps it with pandas
columns that hold arbitrary Python objects.
"""
