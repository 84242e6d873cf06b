"""Applies a table's `means` clauses, which say how to read a cell as it is printed.

    table towing[state]  "No Charge" means 0, "Remainder of State" means all other
    | TX                 | No Charge |    ->    | TX        | 0  |
    | Remainder of State | 25        |          | all other | 25 |

`read` calls this on a file's cells before it parses any of them. A cell that a clause names is one
that its author has looked at, so no lint warns of it. That is all that `"7001*" means "7001*"`
does.
"""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress

from rater.language import syntax
from rater.language.source import Problems
from rater.language.syntax import Means
from rater.manual.editions.layers import Entry
from rater.manual.tables.cells import Record, Sheet
from rater.reading.numbers import Unreadable, read_number, tidy


def apply_means(entry: Entry, declared: syntax.Table, sheet: Sheet, problems: Problems) -> None:
    """Replace the cells that a clause names, and record them in `sheet.confirmed`.

    Args:
        entry: The declaration whose file the sheet is: the table's own, or an `override rows`.
        declared: The table's own declaration, which names its keys.
        sheet: The cells, which are changed in place.
        problems: Where errors in the manual are collected.
    """
    own_clauses = entry.declared.notes.means
    _check_clauses(own_clauses, problems)
    clauses = [*_inherited_clauses(entry), *own_clauses]
    if not clauses:
        return
    # A key cannot be `refer`, and a figure cannot be `all other`.
    for_keys = _by_printed_words(clause for clause in clauses if clause.kind != "refer")
    for_figures = _by_printed_words(clause for clause in clauses if clause.kind != "all other")
    confirming = _by_printed_words(clause for clause in clauses if _only_confirms(clause))
    key_columns = {sheet.column(key.name.text) for key in declared.keys if not key.across}
    for_headings = confirming if declared.across is None else for_keys
    used: set[Means] = set()
    for column in range(len(sheet.header.cells)):
        if column in key_columns:
            used |= _replace(sheet, [sheet.header, *sheet.titles], column, confirming)
            used |= _replace(sheet, sheet.rows, column, for_keys)
        else:
            used |= _replace(sheet, sheet.titles, column, confirming)
            used |= _replace(sheet, [sheet.header], column, for_headings)
            used |= _replace(sheet, sheet.rows, column, for_figures)
    sheet.unused_means = [clause for clause in own_clauses if clause not in used]


def _check_clauses(clauses: Iterable[Means], problems: Problems) -> None:
    """Report a clause that names no words, or the same words as another."""
    seen: dict[str, Means] = {}
    for clause in clauses:
        words = clause.printed
        first = seen.setdefault(tidy(words.text), clause)
        if not words.text.strip():
            problems.add("An empty cell has no meaning. Fill it in the table.", words.span)
        elif first is not clause and {first.kind, clause.kind} != {"refer", "all other"}:
            message = f"{words.text!r} is given two meanings. Keep one."
            problems.add(message, words.span, ("first here", first.printed.span))


def _inherited_clauses(entry: Entry) -> list[Means]:
    """Return the clauses of earlier editions that also hold for an `override rows`, oldest first.

    `Remainder of State` means in an override what it meant in the table. But an override may also
    be written in plain values, as a what-if's is. So a clause that would change a plain value, such
    as `"999" means refer`, holds only for its own file.
    """
    earlier: list[Means] = []
    while isinstance(entry.declared, syntax.Rows) and entry.inherited:
        entry = entry.inherited
        earlier[:0] = entry.declared.notes.means
    values = {tidy(clause.value) for clause in earlier}
    return [
        clause
        for clause in earlier
        if _only_confirms(clause)
        or not (tidy(clause.printed.text) in values or _is_plain_number(clause.printed.text))
    ]


def _is_plain_number(text: str) -> bool:
    with suppress(Unreadable):
        return text == f"{read_number(text):f}"
    return False


def _only_confirms(clause: Means) -> bool:
    return tidy(clause.printed.text) == tidy(clause.value)


def _by_printed_words(clauses: Iterable[Means]) -> dict[str, Means]:
    """Index clauses by their words, in any case or spacing. A later clause wins."""
    return {tidy(clause.printed.text): clause for clause in clauses}


def _replace(
    sheet: Sheet, records: Collection[Record], column: int, clauses: dict[str, Means]
) -> set[Means]:
    """Apply clauses to one column of some rows, and return those that found a cell."""
    used = set()
    for line, cells in records:
        clause = clauses.get(tidy(cells[column]))
        if clause:
            used.add(clause)
            sheet.confirmed.add((line, column))
            if not _only_confirms(clause):
                cells[column] = _as_cell(clause, sheet)
    return used


def _as_cell(clause: Means, sheet: Sheet) -> str:
    """Return a clause's value as the sheet would write it, since the sheet's style will read it."""
    if clause.kind != "number":
        return clause.value
    plain = re.sub("[$,]", "", clause.value)
    return plain.replace(".", ",") if sheet.style.decimal == "," else plain
