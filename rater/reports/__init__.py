"""Holds a report as plain data, and shows it as text, as an HTML page or as an Excel workbook.

The code that has something to report builds a `document.Document` of sections and tables. Examples
are an *impact*, which shows how a new edition changes a book's premiums, and a manual's printed
rate pages. That code lays nothing out. These modules do:

    text      for the terminal
    page      as HTML, by the three templates in this folder
      markup        writes the cells, and marks those that differ between two editions
      panels        cuts a wide table into pieces that fit across a printed page
      pagination    divides rate pages into numbered pages, from the `blocks` that fill them
    sheets    as a workbook
      sheet_layout  chooses the tables that share a sheet, and its columns and paper
      sheet_writer  fills one sheet, with `sheet_cells`, `sheet_charts` and `sheet_pages`
      revisions     puts the old values of changed cells in columns of their own
    save      to a file, by `page` or `sheets` as the file's ending asks

Pages and workbooks are both laid out for Letter and A4. `lettering` measures their text, and
`column_widths` their tables.

`display` lets a result show itself at a Python prompt or in a notebook. It shortens the result's
document with `abridge`, and gives its parts as polars frames through `frames`. `summaries` builds
the documents that sum up a manual or a quote. `figures` has the exact arithmetic that reports
share.

This file imports nothing, so that printing a quote loads neither Jinja nor polars.
"""
