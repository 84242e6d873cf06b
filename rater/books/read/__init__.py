"""Gets the rows and cells out of whatever a book is stored in.

A *book* is a table of risks to rate. It may be several files, sheets or frames, and each of those
becomes one `Source` (`source.py`), which gives its rows as polars frames. `rater.books.match.book`
opens them with `formats.open_sources`, and then matches their columns to a manual's inputs.

    formats.py   the table of file formats, and the choice among them by a file's content
    foreign.py   formats that Rater recognizes only to say why it does not read them
    ahead.py     reads the next batch on another thread
    spill.py     sorts rows through temporary files
    expected.py  what the readers are told of the manual
    text/        CSV and JSON, packed or not
    excel/       the sheets of a workbook
    columnar/    Parquet, Arrow and SAS files, and folders of Parquet
    memory/      polars, pandas and Arrow tables, and lists of dicts
    nested/      policies whose fields hold their rows, in any of those formats
    related/     a table of policies beside the tables of their risks
    cleanup/     what applies to every format: totals rows, empty rows, dates, differing types
"""
