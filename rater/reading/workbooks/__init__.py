"""Reads each kind of spreadsheet file as rows of text.

A book of risks comes here through `rater.books.read.excel`, and a manual's table through
`rater.manual.tables.workbook`. Nothing here imports polars, since loading a manual must not.

`workbook.py` defines `Workbook`, the interface that every format has. Each format uses a library
that can tell what would otherwise become a wrong premium: an error cell, which must not pass for
a blank, and a formula that was never calculated, which must not pass for 0.

    xlsx.py           .xlsx, by openpyxl, with styles.py and the modules named xlsx_*.py
    xls.py            .xls, by xlrd
    xlsb.py, ods.py   .xlsb and .ods, by calamine, through their base class in calamine.py
    package.py        the zip container that .xlsx and .xlsb share
    code_formats.py   the number formats that show a code, such as 02134-0001

Calamine can open all four formats, but it gives an error cell as a blank, and tells nothing of
formulas, number formats or hidden rows. So it serves only the two that the others cannot open.
"""
