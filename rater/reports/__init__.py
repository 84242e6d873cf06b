"""Holds a report as plain data, and shows it as text, as an HTML page or as an Excel workbook.

The code that has something to report, such as an impact or a set of rate pages, builds a
`document.Document` of sections and tables. It lays nothing out. These modules do that:

    text      for the terminal
    page      as HTML, by the three templates in this folder, with `markup` and `panels`
    sheets    as a workbook, with `sheet_writer`, `sheet_sizes` and `revisions`
    save      to a file, by `page` or `sheets` as the file's ending asks

`display` lets a result show itself at a Python prompt or in a notebook. It shortens the result's
document with `abridge`, and gives its parts as polars frames through `frames`. `summaries` builds
the documents that sum up a manual or a quote. `figures` has the exact arithmetic that reports
share.

This file imports nothing, so that printing a quote loads neither Jinja nor polars.
"""
