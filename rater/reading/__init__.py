"""Reads values and files as people type and save them.

A figure must mean the same whether it stands in a rate table, a quote or a book. So all three read
their cells through this package, which knows nothing of manuals:

- `numbers`, `dates`, `words` and `ids` each read one kind of cell.
- `delimited` finds the encoding, the separator and the header of a text file.
- `workbooks` gives the cells of a spreadsheet as text.
- `arithmetic` rounds, and counts months, as that is done on paper.

A cell that cannot be read raises `numbers.Unreadable`. So does one such as `7/1/2024`, which has
two likely readings, unless its file or its user settles which is meant.
"""
