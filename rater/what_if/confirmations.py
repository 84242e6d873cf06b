"""Writes the `means` clauses that keep a table's checked cells quiet in a trial's own file.

A *trial* is an edition in memory with changes that a user wants to try, such as higher base rates.

An author silences the warning about an odd cell by naming it in a `means` clause. A trial writes
that cell again, in a file of its own and perhaps with a new figure, so it needs a clause too:

    table rate[class]  "7001*" means "7001*", "115" means 115

    override table rate[class] from "2025-what-if/rate.csv"     with every figure up by 10%
      "7001*" means "7001*"
      "126.5" means "126.5"

`tables` adds these clauses to each override that it writes.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal

from rater.manual.derived.writing import quoted
from rater.manual.plan import Plan
from rater.manual.tables.table import Table
from rater.manual.values import Value, show
from rater.reading.numbers import Unreadable, read_number, tidy

# A figure that grows this many times may have lost its decimal point, and is checked afresh.
_LEAST_SUSPECT_GROWTH = 10


def confirmed_keys(table: Table, keys_by_row: Iterable[tuple[str, ...]]) -> Iterator[str]:
    """Yield each key cell that a clause names. `keys_by_row` has the text to write for each row."""
    for row, keys in zip(table.rows, keys_by_row, strict=True):
        for text, place in zip(keys, row.places, strict=True):
            if place in row.sheet.confirmed:
                yield text


def confirmed_figures(
    table: Table, old_and_new: Iterable[tuple[Value | None, Value | None]]
) -> Iterator[str]:
    """Yield the text of each new figure that takes the place of one that a clause names."""
    named = set()
    for sheet in table.sheets:
        if not sheet.confirmed:
            continue
        for cell in sheet.cells_in(sheet.layout.figure_columns):
            if (cell.line, cell.column) in sheet.confirmed:
                with suppress(Unreadable):  # It says `refer`, or is a code.
                    named.add(read_number(cell.text, sheet.style))
    for old, new in old_and_new:
        if not isinstance(old, Decimal) or not isinstance(new, Decimal):
            continue
        if old in named and abs(new) < _LEAST_SUSPECT_GROWTH * abs(old):
            yield show(new)


def reworded_cells(plan: Plan, table: Table) -> Iterator[str]:
    """Yield the words to which some edition's clause for the table gives another meaning.

    An `override rows` inherits such clauses. Under `"115" means 1.15`, a trial's new figure of 115
    would be read as 1.15. So the trial needs a clause of its own, `"115" means "115"`.
    """
    for entry in plan.merged.tables[table.name].history():
        for clause in entry.declared.notes.means:
            if tidy(clause.printed.text) != tidy(clause.value):
                yield clause.printed.text


def clauses(confirmed: Iterable[str], cells: Iterable[str]) -> str:
    """Return a clause, on a line of its own, for each confirmed text that is among a file's cells.

    >>> print(clauses(["7001*", "900xx"], ["8810", "7001*"]).strip())
    "7001*" means "7001*"
    """
    unwritten = set(map(tidy, confirmed))
    if not unwritten:
        return ""
    text = ""
    for cell in dict.fromkeys(cells):
        words = quoted(cell)
        # A string of the rule language cannot hold every character, such as a quote.
        if tidy(cell) in unwritten and tidy(words[1:-1]) == tidy(cell):
            unwritten.remove(tidy(cell))
            text += f"\n  {words} means {words}"
    return text
