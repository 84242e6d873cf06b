"""Compares two editions of a manual, and lists what differs in meaning.

`rater.diff` returns the comparison as it is, and rate pages take their list of changes from it.

    compare     the entry point; it describes the changed rules and inputs itself
    tables      compares two versions of one table, cell by cell
    computed    works out the steps that are tables in all but name, under both editions
    changes     the result: `Diff` and its parts

What counts as the same meaning is decided in `rater.manual.derived.canonical`.
"""
