"""Holds a report as plain data, and shows it as text, as an HTML page or as an Excel workbook.

The code that has something to report builds a `document.Document` of sections and tables. Examples
are an *impact*, which shows how a new edition changes a book's premiums, and a manual's printed
rate pages. That code lays nothing out. These modules do:

    text      for the terminal
    page      as HTML, by the three templates in this folder
      markup        writes the cells, and marks those that differ between two editions
      panels        cuts a wide or long table into pieces that fit a printed page
    sheets    as a workbook
      sheet_writer  fills one sheet
      sheet_sizes   estimates the widths of columns, and where text wraps
      revisions     puts the old values of changed cells in columns of their own
    save      to a file, by `page` or `sheets` as the file's ending asks

`display` lets a result show itself at a Python prompt or in a notebook. It shortens the result's
document with `abridge`, and gives its parts as polars frames through `frames`. `summaries` builds
the documents that sum up a manual or a quote. `figures` has the exact arithmetic that reports
share.

This file imports nothing, so that printing a quote loads neither Jinja nor polars.
"""
