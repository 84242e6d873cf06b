"""Applies a table's `means` clauses, which say how to read a cell as it is printed.

    table towing[state]  "No Charge" means 0, "Remainder of State" means all other
    | TX                 | No Charge |    ->    | TX        | 0  |
    | Remainder of State | 25        |          | all other | 25 |

`clauses` applies them to a file's cells before any is parsed. A cell that a clause names is
*confirmed*: its author has looked at it, so no lint warns of it and no other clause changes it.
That is all that `"7001*" means "7001*"` does.
"""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress

from rater.language.source import Problems
from rater.language.syntax import Means, Notes
from rater.manual.tables.cells import Record, Sheet
from rater.manual.tables.looks import is_like_a_figure
from rater.reading.numbers import Unreadable, read_number, tidy


class Meanings:
    """The `means` clauses that hold for one declaration.

    Args:
        notes: The clauses of the table and of each `override rows` so far. The last are its own.
        problems: Where errors in the manual are collected.
    """

    def __init__(self, notes: list[Notes], problems: Problems) -> None:
        *earlier, own = notes
        self._own = own.means
        self._used: set[Means] = set()
        _check_clauses(own.means, problems)
        clauses = [*_inherited_clauses(earlier), *own.means]
        # A key cannot be `refer`, and a figure cannot be `all other`.
        self._for_keys = _by_printed_words(each for each in clauses if each.kind != "refer")
        self._for_figures = _by_printed_words(each for each in clauses if each.kind != "all other")
        self._confirming = _by_printed_words(filter(_only_confirms, clauses))
        self._for_blanks = self._for_figures.pop("", None)

    @property
    def refers_blanks(self) -> bool:
        """Whether some clause is `"" means refer`."""
        return self._for_blanks is not None

    def apply(self, sheet: Sheet) -> None:
        """Replace the cells that a clause names, and record them in `sheet.confirmed`."""
        if not self._for_keys and not self._for_figures:
            return
        key_columns = {*sheet.layout.key_columns, *sheet.upper_ends.values()}
        headings = sheet.across or [sheet.header]
        for column in range(len(sheet.header.cells)):
            is_key = column in key_columns
            for_headings = self._for_keys if sheet.across and not is_key else self._confirming
            self._replace(sheet, sheet.titles, column, self._confirming)
            self._replace(sheet, headings, column, for_headings)
            self._replace(
                sheet, sheet.rows, column, self._for_keys if is_key else self._for_figures
            )
        for cell in list(sheet.beyond):
            if clause := self._confirming.get(tidy(cell.text)):
                self._used.add(clause)
                sheet.beyond.remove(cell)

    def apply_to_blanks(self, sheet: Sheet) -> None:
        """Apply `"" means refer`, in each column that is mostly figures apart from its blanks."""
        if self._for_blanks is None:
            return
        for column in sheet.layout.figure_columns:
            texts = [cell.text for cell in sheet.cells_in([column]) if cell.text]
            is_only_column = len(sheet.layout.figure_columns) == 1
            is_mostly_figures = 2 * sum(map(is_like_a_figure, texts)) > len(texts)
            if is_only_column or is_mostly_figures or (sheet.across and not texts):
                self._replace(sheet, sheet.rows, column, {"": self._for_blanks})

    def unused(self) -> list[Means]:
        """Return the declaration's own clauses that have named no cell."""
        return [clause for clause in self._own if clause not in self._used]

    def _replace(
        self, sheet: Sheet, records: Collection[Record], column: int, clauses: dict[str, Means]
    ) -> None:
        """Apply clauses to one column of some rows."""
        for line, cells in records:
            clause = clauses.get(tidy(cells[column]))
            if clause and (line, column) not in sheet.confirmed:
                self._used.add(clause)
                sheet.confirmed.add((line, column))
                if not _only_confirms(clause):
                    cells[column] = _as_cell(clause, sheet)


def _check_clauses(clauses: Iterable[Means], problems: Problems) -> None:
    """Report a clause that names no words, or the same words as another."""
    seen: dict[str, Means] = {}
    for clause in clauses:
        words = clause.printed
        first = seen.setdefault(tidy(words.text), clause)
        if not words.text.strip() and clause.kind != "refer":
            message = "An empty cell has no meaning, unless it is refer. Fill it in the table."
            problems.add(message, words.span)
        elif first is not clause and {first.kind, clause.kind} != {"refer", "all other"}:
            message = f"{words.text!r} is given two meanings. Keep one."
            problems.add(message, words.span, ("first here", first.printed.span))


def _inherited_clauses(notes: list[Notes]) -> list[Means]:
    """Return the clauses of earlier editions that also hold for an `override rows`, oldest first.

    `Remainder of State` means in an override what it meant in the table. But an override may also
    be written in plain values, as a what-if's is. So a clause that would change a plain value, such
    as `"999" means refer`, holds only for its own file.
    """
    earlier = [clause for note in notes for clause in note.means]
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


def _as_cell(clause: Means, sheet: Sheet) -> str:
    """Return a clause's value as the sheet would write it, since the sheet's style will read it."""
    if clause.kind != "number":
        return clause.value
    plain = re.sub("[$,]", "", clause.value)
    return plain.replace(".", ",") if sheet.style.decimal == "," else plain
