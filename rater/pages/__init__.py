"""Prints a manual in force as rate pages, marked with what has changed since an earlier edition.

Rate pages are the booklet of rules and tables that an insurer files, or hands to an underwriter.
`rater pages` calls `booklet.rate_pages` for a `Document`, and `rater.reports` writes that as HTML
or as a workbook. Nothing here knows either format.

    booklet         puts the sections in order, and writes those on sources and assumptions
    by_state        puts the sections of a program's editions into one booklet
    changes         the list of changes, and the computed figures that change
    rules           a section for each risk's inputs and formulas
    tables          a section for each rate table, which it makes with:
        lines       pairs the table's rows with those of the earlier edition
        order       sorts added and withdrawn rows in among the others
        layout      sets the lines out as a grid or as a long table
    examples        a section for each worked example
    marks           marks what is new, changed or withdrawn, and words a source

Unmarked pages take the same route as marked ones: the edition is compared with itself.
"""
