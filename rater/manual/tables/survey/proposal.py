"""Holds a table's declaration while it is being worked out, writes it, and tries it.

A `Proposal` is tried by parsing its own text and reading the table with the real reader. So a
proposal that is offered to an author is known to load, exactly as it is written.

    >>> key = ProposedKey("age", ("From", "To"), "band")
    >>> print(Proposal("table ages", [key], source='from "ages.csv"', fill_down=True).text())
    table ages[age as "From" to "To": band]
      from "ages.csv"
      fill down

An `Entry` is a declaration with its edition. If it is an `override rows`, its `inherited` is the
table or the earlier override that it changes. A `Sheet` is one range's cells, as text.
"""

import re
from collections.abc import Sequence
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
from rater.manual.tables.ranges import CellRange, read_range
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


def as_proposal(declared: syntax.Table | syntax.Rows) -> Proposal:
    """Return a declaration as its author wrote it."""
    notes = declared.notes
    proposal = Proposal(f"override rows of {declared.name.text}", [])
    if isinstance(declared, syntax.Table):
        proposal.subject = f"{'override ' if declared.override else ''}table {declared.name.text}"
        for key in declared.keys:
            headings = tuple(word.text for word in key.headings)
            proposal.keys.append(ProposedKey(key.name.text, headings, key.form, key.across))
        kinds = [
            f"{name.text}: {kind.text}" if name else kind.text for name, kind in declared.columns
        ]
        options = [f"gives {', '.join(kinds)}"] if kinds else []
        proposal.options = " ".join([*options, "first match"] if declared.first_match else options)
    cells = declared.cells
    if cells.path:
        sheet = f' sheet "{cells.sheet.text}"' if cells.sheet else ""
        proposal.source = f'from "{cells.path.text}"{sheet}'
    proposal.areas = list(filter(None, (read_range(word.text) for word in cells.ranges)))
    proposal.fill_down = notes.fill_down
    proposal.footnotes = [word.text for word in notes.footnotes]
    for clause in notes.means:
        value = f'"{clause.value}"' if clause.kind == "text" else clause.value
        proposal.meanings.append(ProposedMeaning(clause.printed.text, value))
    titles = (notes.title,) if notes.title else ()
    by_keyword = {"cite": notes.cites, "assume": notes.assumptions, "note": notes.remarks}
    for keyword, texts in (by_keyword | {"title": titles}).items():
        proposal.notes += [f"{keyword} {in_quotes(text)}" for text in texts]
    return proposal


def table_and_overrides(entry: Entry) -> list[Entry]:
    """Return a table's own declaration, and then each `override rows` up to this one."""
    entries = [entry]
    while isinstance(entries[0].declared, syntax.Rows) and entries[0].inherited:
        entries.insert(0, entries[0].inherited)
    return entries


class CutOut(NamedTuple):
    """A proposal's cells before they are parsed, with its `table` and the errors found so far."""

    declared: syntax.Table
    sheets: list[Sheet]
    error_count: int


class Trial:
    """A way to try proposals in the place of one declaration.

    Args:
        entry: That declaration, with its edition and whatever it overrides.
        overrides: Any later `override rows` that must load too, from the oldest.
    """

    def __init__(self, entry: Entry, overrides: Sequence[Entry] = ()) -> None:
        self._overrides = overrides
        self._entry = entry

    def cut_out(self, proposal: Proposal) -> CutOut | None:
        """Return the cells that a proposal reads, or None if it finds none."""
        entry = self._entry_of(proposal)
        if entry is None:
            return None
        declarations = (earlier.declared for earlier in entry.history())
        declared = next(found for found in declarations if isinstance(found, syntax.Table))
        problems = Problems()
        sheets = printed_sheets(entry, declared, problems)
        return CutOut(declared, sheets, len(problems)) if sheets else None

    def load(
        self, proposal: Proposal, types: tuple[Type, ...] | None = None
    ) -> tuple[Table | None, Problems]:
        """Read and index the table. It has loaded if there is a table and no problem."""
        entry = self._entry_of(proposal)
        if entry is None:
            return None, Problems()
        for override in self._overrides:
            entry = replace(override, inherited=entry)
        return load_entry(entry, types)

    def loads(self, proposal: Proposal, types: tuple[Type, ...] | None) -> bool:
        """Tell whether a proposal loads with no error."""
        table, problems = self.load(proposal, types)
        return table is not None and not problems

    def loads_with(self, proposal: Proposal, override: str, types: tuple[Type, ...]) -> bool:
        """Tell whether a proposal loads together with the text of an `override rows`."""
        problems = Problems()
        declarations = parse_declarations(override, "proposal", problems).declarations
        rows = [each for each in declarations if isinstance(each, syntax.Rows)]
        if problems or len(rows) != 1:
            return False
        return Trial(self._entry, [Entry(rows[0], self._entry.layer)]).loads(proposal, types)

    def _entry_of(self, proposal: Proposal) -> Entry | None:
        """Parse a proposal, and put it in the declaration's place. Return None if it is faulty."""
        problems = Problems()
        # A table with no file needs some row to parse. Its real rows are put back below.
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


def first_problem(problems: Problems) -> str:
    """Word the first error of a trial with its cell, as in `B12: 'All' is not a band`, or ""."""
    for problem in problems:
        place = problem.span.cell or f"line {problem.span.line}"
        return f"{place}: {problem.message.rstrip('.')}"
    return ""
