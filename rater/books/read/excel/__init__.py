"""Reads a book from the sheets of a workbook: .xlsx, .xls, .xlsb or .ods.

`kinds.py` recognizes each kind of file, and opens it with its reader in `rater.reading.workbooks`,
which gives rows of text. `sheets.py` chooses the sheets that hold the book, and makes each a
source. A sheet's cells travel as the columns of `grids.py`, and `merged.py` repeats an input that
stands in merged cells. `faults.py` finds the rows that are no sound risks. `xlsx/` is a much faster
way to get those grids from an .xlsx.
"""
