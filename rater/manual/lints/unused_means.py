"""Warns of a `means` clause that names no cell of its table.

A `means` clause tells Rater how to read a cell that a rate table prints in its own words. If the
clause `"No Chrage" means 0` is misspelt, the cell that it was written for is not read as its author
thinks.
"""

from collections.abc import Iterator

from rater.errors import suggestion
from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each such clause."""
    for sheet in manual.sheets():
        for clause in sheet.unused_means:
            words = clause.printed
            sort_of_cell = {"refer": "figure", "all other": "key"}.get(clause.kind, "cell")
            near = suggestion(words.text, {cell.text: None for cell in sheet.all_cells()})
            yield Problem(
                f"No {sort_of_cell} of this table says {words.text!r}. "
                f"Correct the clause, or delete it.{near}",
                words.span,
            )
