"""Holds a table's declaration while it is being worked out, writes it, and tries it.

A `Proposal` is tried by parsing its own text and reading the table with the real reader. So a
proposal that is offered to an author is known to load, exactly as it is written.

    >>> key = ProposedKey("age", ("From", "To"), "band")
    >>> print(Proposal("table ages", [key], source='from "ages.csv"', fill_down=True).text())
    table ages[age as "From" to "To": band]
      from "ages.csv"
      fill down
"""

import re
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from rater.language import syntax
from rater.language.build import parse_declarations
from rater.language.source import Problems
from rater.manual.editions.layers import Entry
from rater.manual.tables.build_index import build_index
from rater.manual.tables.cells import Sheet
from rater.manual.tables.clauses import printed_sheets
from rater.manual.tables.ranges import CellRange
from rater.manual.tables.read import read_table
from rater.manual.tables.table import Table
from rater.manual.values import Type
from rater.reading.words import heading


def in_quotes(text: str) -> str:
    """Return text as a string of the rule language, which cannot hold a quote or a line break."""
    return '"' + " ".join(re.sub('["“”]', " ", text).split()) + '"'


def as_comment(text: str) -> str:
    """Return text on one line, with nothing in it that could end a comment."""
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())


class ProposedKey(NamedTuple):
    """One key. `headings` are those of its columns, and are left out where they are its name."""

    name: str
    headings: tuple[str, ...] = ()
    form: str = "exact"
    across: bool = False

    def __str__(self) -> str:
        text = self.name
        headings = list(dict.fromkeys(self.headings))  # One may stand over a band's two columns.
        if headings and list(map(heading, headings)) != [heading(self.name)]:
            text += " as " + " to ".join(map(in_quotes, headings))
        if self.form != "exact":
            text += f": {self.form}"
        return f"{text} across" if self.across else text


class ProposedMeaning(NamedTuple):
    """A `means` clause, with its value as it is written, and any doubt to put in a comment."""

    printed: str
    value: str
    doubt: str = ""


class Proposal(Struct):
    """A declaration of a table, or of overriding rows.

    Attributes:
        subject: Its first words, such as `table base` or `override rows of base`.
        keys: Its keys. Overriding rows have none.
        options: Any `gives` and `first match`.
        source: Its `from` and `sheet`. It is empty for a table that is written in the rules.
        areas: Its ranges.
        fill_down: Whether it says `fill down`.
        footnotes: The marks to drop.
        meanings: Its `means` clauses.
        notes: Its other clauses, such as `cite "Page 4"`.
    """

    subject: str
    keys: list[ProposedKey]
    options: str = ""
    source: str = ""
    areas: list[CellRange] = []
    fill_down: bool = False
    footnotes: list[str] = []
    meanings: list[ProposedMeaning] = []
    notes: list[str] = []

    def text(self) -> str:
        """Write the declaration, with a line for each clause."""
        keys = f"[{', '.join(map(str, self.keys))}]" if self.keys else ""
        lines = [f"{self.subject}{keys} {self.options}".rstrip()]
        if self.source:
            ranges = ", ".join(f'"{area}"' for area in self.areas)
            lines.append(f"{self.source} range {ranges}" if ranges else self.source)
        if self.fill_down:
            lines.append("fill down")
        if self.footnotes:
            lines.append(f"footnotes {', '.join(map(in_quotes, self.footnotes))}")
        for printed, value, doubt in self.meanings:
            comment = f"  # GUESS: {as_comment(doubt)}" if doubt else ""
            lines.append(f"{in_quotes(printed)} means {value}{comment}")
        return "\n  ".join(lines + self.notes)


class Trial:
    """A way to try proposals in the place of one declaration.

    Args:
        entry: That declaration, with its edition and whatever it overrides.
    """

    def __init__(self, entry: Entry) -> None:
        self._entry = entry

    def sheets(self, proposal: Proposal) -> tuple[syntax.Table, list[Sheet], int] | None:
        """Return the table's declaration, its cells, and how many errors those have so far."""
        entry = self._entry_of(proposal)
        if entry is None:
            return None
        declarations = (earlier.declared for earlier in entry.history())
        declared = next(found for found in declarations if isinstance(found, syntax.Table))
        problems = Problems()
        sheets = printed_sheets(entry, declared, problems)
        return (declared, sheets, len(problems)) if sheets else None

    def load(
        self, proposal: Proposal, types: tuple[Type, ...] | None = None
    ) -> tuple[Table | None, Problems]:
        """Read and index the table. It has loaded if there is a table and no problem."""
        entry = self._entry_of(proposal)
        return load_entry(entry, types) if entry else (None, Problems())

    def _entry_of(self, proposal: Proposal) -> Entry | None:
        problems = Problems()
        # Rows that are written in the rules are put back in the place of this one.
        text = proposal.text() if proposal.source else f"{proposal.text()}\n| row |"
        declarations = parse_declarations(text, "proposal", problems).declarations
        if problems or len(declarations) != 1:
            return None
        (declared,) = declarations
        original = self._entry.declared
        assert isinstance(declared, syntax.Table | syntax.Rows)
        assert isinstance(original, syntax.Table | syntax.Rows)
        if not proposal.source:
            declared.cells = original.cells
        return replace(self._entry, declared=declared)


def load_entry(entry: Entry, types: tuple[Type, ...] | None) -> tuple[Table | None, Problems]:
    """Read a table by itself and index it, by the types of its keys if those are known."""
    problems = Problems()
    table = read_table(entry, problems)
    if table:
        is_known = types is not None and len(types) == len(table.keys)
        build_index(table, types if types and is_known else table.key_types, problems)
    return table, problems
