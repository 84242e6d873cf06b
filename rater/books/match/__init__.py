"""Matches a book's columns and codes to a manual's inputs.

Start at `book.py`, whose `OpenBook` gives the rows in batches to whatever rates them. The other
modules each do one part of opening a book:

- `spec.py` has `Book`, which holds what the user asked for.
- `sources.py` opens each file, sheet or frame, and has the next three modules match them.
- `mapping.py` reads the user's own translations of headings and codes (`--map`).
- `headings.py` finds each input's column in one file or sheet, and warns of likely mistakes.
- `layout.py` merges the columns of several files or sheets into one table.
- `evidence.py` works out the decimal mark and the order of day and month from the cells.
- `risks.py` finds the rows of each kind of risk, and warns of cells that their risk ignores.
"""
