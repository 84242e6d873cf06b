"""Reads books from files whose columns have types: Parquet, Arrow and SAS.

`parquet.py` and `arrow.py` both leave the reading to polars, through the source in `scans.py`.
`parquet_footer.py` finds the Parquet types that need care first. `folders.py` collects the Parquet
files of a folder, and asks `lakes.py` about a table such as Delta Lake's. `delta.py` reads
the Delta Lake tables that need their own library. `sas.py` stands alone.
"""
