"""Drafts a manual from a workbook of rates, or from a folder of CSV files.

This is the work of `rater new FOLDER --from rates.xlsx`. The source is copied as it is, and a rule
file is written beside it, with a `table` for each table that is found, an input for each key, and a
step for each lookup. The premium formula is never guessed: the draft refers every risk.

    sources     copies the files, and lists their pages
    tables      surveys each page, and settles a declaration for each table by loading it
    rules       writes the rule file
    draft       runs those, and checks the result as `rater check` would

A *page* is one sheet of a workbook, or one text file. `manual.tables.survey` finds its tables.
"""
