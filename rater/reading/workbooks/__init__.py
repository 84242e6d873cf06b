"""Reads each kind of spreadsheet file as rows of text.

A book of risks comes here through `rater.books.read.excel`, and a manual's table through
`rater.manual.tables.workbook`. Nothing here imports polars, since loading a manual must not.

`workbook.py` defines `Workbook`, the interface that every format has. Two kinds of cell could
become a wrong premium: an error cell that passed for a blank, and an uncalculated formula
that passed for a blank or for 0. The readers give them as texts such as `#N/A` and `=1+1`, which
are refused where a value is wanted.

    xlsx.py           .xlsx, by openpyxl, with styles.py and the modules named xlsx_*.py
    xls.py            .xls, by xlrd
    xlsb.py, ods.py   .xlsb and .ods, by calamine, through their base class in calamine.py
    package.py        the zip container that .xlsx and .xlsb share
    code_formats.py   the number formats that show a code, such as 02134-0001

Calamine can open all four formats, but it gives an error cell as a blank, and tells nothing of
formulas, number formats or hidden rows. So it serves only the two that the others cannot open.
For those, `xlsb.py` and `ods.py` also read the file themselves, and correct calamine's rows. Both
restore error cells, and `ods.py` also finds formulas without a result. `xlsb.py` takes a formula's
saved result as it stands. So does `xls.py`, except in a file from xlwt, which calculates nothing.
"""
