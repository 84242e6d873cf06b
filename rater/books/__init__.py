"""Everything that Rater does with a book: a table with one row for each risk, such as a car.

A book goes through four folders, in this order:

- `read/` turns files and frames into batches of rows, whatever their format.
- `match/` finds which of the book's columns holds each input of the manual.
- `rate/` has the engine rate each batch, and puts the premiums beside the rows.
- `write/` saves the rated rows as CSV, Parquet, Excel or JSON Lines.

Beside those, `sums/` adds premiums up by policy when editions are compared, `sample/` invents a
book for any manual, and `spark.py` rates a Spark DataFrame. `thrift.py` handles the encoding of
Parquet's metadata, for both reading and writing.
"""
