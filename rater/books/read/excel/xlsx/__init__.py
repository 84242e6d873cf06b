"""The *scanner*: a fast way to read an .xlsx sheet, by cutting up its XML with polars.

Openpyxl takes more than twenty times as long over a large book. Calamine is quick, but it gives an
error cell as a blank, and a formula that was never calculated as 0. The scanner knows only the XML
that spreadsheets and their libraries write. On that, it gives exactly the text that `Xlsx.rows`
gets from openpyxl. On anything else it gives up, and openpyxl reads the rest of the sheet.
`tests/books/test_fast_xlsx.py` holds the two against each other.

    sheet.py     the entry point: finds each cell's row and column, and falls back to openpyxl
    markup.py    cuts XML into blocks of whole elements
    strings.py   reads the workbook's table of shared strings
    cells.py     turns the XML of cells into their text
"""
