"""Prints a manual's inputs and formulas for its rate pages, as the manual writes them.

`booklet` asks for a section for each *scope*: the top level of the manual, each risk (a kind of row
in a book, such as a car), and the policy. A section has a table for the inputs, one for the steps,
one for the coverages, and so on. This module calls any such declaration a rule. Its *role* is the
keyword that declares it, and its *entry* is the declaration with those that it overrides.

The pages show only what is in force. So a rule that overrides an earlier edition's is printed with
all that it takes from that one. `override coverage building = max(inherited, 50)` may come out as:

    building = max(inherited, 50)
    only when amount > 0
    where inherited is:
    building when amount > 0 = round(amount * rate, 0)

A rule is marked only if its meaning differs from the earlier edition's, and not for a new spelling.

`marked(new, old)` makes a cell that shows both texts if they differ. It shows as new if `old` is
None, and as withdrawn if `new` is. `with_change_column` adds that word to each row, and `mark_of`
gives the word for a whole section.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from rater.language import syntax
from rater.manual.derived.canonical import (
    SPACES,
    TOP,
    Name,
    blocks_by_scope,
    input_of,
    is_fully_earned,
    key_of,
    meaning,
)
from rater.manual.derived.declaration_text import inherited_condition, inherited_defaults
from rater.manual.editions.layers import POLICY, Block, Entry
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.values import show
from rater.pages.marks import mark_of, marked, source_text, with_change_column
from rater.reports.document import Cell, Column, Section, Table

_PART = "Rules"
# The tables of a section in order, by the keyword that declares their rules.
_HEADINGS = {
    "input": "Inputs",
    "rule": "Eligibility rules",
    "define": "Steps",
    "coverage": "Coverages",
    "charge": "Charges, outside the premium",
    "output": "Outputs",
}
# A formula of more characters than this has a line for each of its cases.
_LONGEST_ON_ONE_LINE = 60

# Text in straight or curly quotes.
_QUOTED = r'["“][^"”]*["”]'
# Pieces of quoted text that stand side by side, and are one text: `"too" "old"`.
_QUOTED_RUN = re.compile(f"{_QUOTED}(?: {_QUOTED})*")
# The space before `else`, between `=` and `if`, or between a reason and its `when`. Quoted text is
# matched first, as group 1, so that the words inside it are left alone.
_LINE_BREAK = re.compile(rf'({_QUOTED})| (?=else )|(?<==) (?=if )|(?<=") (?=when )')


class _Rule(NamedTuple):
    """One edition's version of a rule, ready to be compared and printed."""

    entry: Entry  # its declaration, which leads to those that it overrides
    meaning: object  # equal for two versions that differ only in spelling
    text: str
    source: str


def rule_sections(new: Plan, old: Plan) -> Iterator[Section]:
    """Yield a section for each scope that has rules in either edition, marked against `old`."""
    blocks = blocks_by_scope(old) | blocks_by_scope(new)
    for scope in dict.fromkeys([TOP, *new.risks, *old.risks, POLICY]):
        new_rules = _rules_in_use(new, scope)
        old_rules = _rules_in_use(old, scope)
        rows_by_role: dict[str, list[list[Cell]]] = {role: [] for role in _HEADINGS}
        for name in new_rules | old_rules:
            latest = new_rules.get(name) or old_rules[name]
            rows_by_role[latest.entry.role].append(_row(new_rules.get(name), old_rules.get(name)))
        tables = [_table(role, rows) for role, rows in rows_by_role.items() if rows]
        if tables:
            title, lead = _title_and_lead(scope, blocks[scope], new)
            yield Section(title, tables, lead=lead, part=_PART, mark=mark_of(tables))


def _title_and_lead(scope: str, block: Block, plan: Plan) -> tuple[str, list[str]]:
    """Return a section's title, and the paragraphs that go before its tables."""
    if scope == TOP:
        return "General rules", ["Steps and functions that any risk may use."]
    if scope == POLICY:
        return "The policy", ["These apply once to a whole policy."]
    if scope == plan.default_risk and len(plan.risks) > 1:
        lead = [f"These apply to each {scope}, the default risk."]
    else:
        lead = [f"These apply to each {scope}."]
    assumptions: list[str] = []
    for notes in _notes_on_risk(scope, plan):
        lead += notes.cites + notes.remarks
        assumptions += notes.assumptions
    lead += [f"Assumed: {assumption}" for assumption in assumptions]
    return block.title or f"Risk: {scope}", lead


def _notes_on_risk(risk: str, plan: Plan) -> Iterator[syntax.Notes]:
    """Yield the notes of each `risk` block of this name, in the edition and those it extends."""
    for layer in plan.merged.layers:
        for declared in layer.declarations:
            if isinstance(declared, syntax.Risk) and declared.name.text == risk:
                yield declared.notes


def _rules_in_use(plan: Plan, scope: str) -> dict[Name, _Rule]:
    """Return a scope's rules, less any that a later edition has left with nothing to do."""
    block = blocks_by_scope(plan).get(scope, Block())
    rules = {}
    for space in SPACES:  # A block has a dict of entries for each, such as `coverages`.
        for entry in getattr(block, space).values():
            if entry not in plan.in_use:
                continue
            name = Name(scope, space, entry.name)
            text = _printed_text(entry, name, plan)
            if is_fully_earned(entry):
                text += "\nfully earned"
            source = source_text(entry.source, plan)
            rules[name] = _Rule(entry, meaning(entry, name, plan), text, source)
    return rules


def _printed_text(entry: Entry, name: Name, plan: Plan) -> str:
    """Return a rule's text, with the condition and the formula that it inherits."""
    declared = entry.declared
    if isinstance(declared, syntax.Input):
        # `inherited_defaults` has the text of each earlier formula that the input's default uses.
        lines = [_input_text(input_of(name, plan), key_of(entry)), *inherited_defaults(entry)]
        return "\nwhere inherited is:\n".join(lines)
    assert isinstance(declared, syntax.Definition)
    # The caller adds `fully earned` once, whichever of the versions says it.
    text = _in_lines(declared.text.removesuffix(" fully earned"))
    if condition := inherited_condition(entry):  # an earlier `when ...` that the override keeps
        text += f"\nonly {condition}"
    if base := entry.builds_on():  # what it overrides, if its formula says `inherited`
        text += f"\nwhere inherited is:\n{_printed_text(base, name, plan)}"
    return text


def _input_text(input_: Input, keyed_by: str) -> str:
    """Say what an input takes, as in `required: one of frame, masonry`.

    `keyed_by` is what follows `key of` in the input's type, such as `base.territory`, or else "".
    """
    if keyed_by:
        # An input that names a row of another risk describes itself.
        return input_.described(None if input_.refers_to else f"a key of {keyed_by}")
    if input_.choices:
        return input_.described(f"one of {', '.join(map(show, input_.choices.values()))}")
    return input_.described()


def _in_lines(formula: str) -> str:
    """Join the pieces of each quoted text, and give each case of a long formula a line.

    >>> print(_in_lines('f = if age < 25 then refer "too" "young" else if age < 65 then 1 else 2'))
    f =
      if age < 25 then refer "too young"
      else if age < 65 then 1
      else 2
    """
    formula = _QUOTED_RUN.sub(_as_one_text, formula)
    if len(formula) <= _LONGEST_ON_ONE_LINE:
        return formula
    return _LINE_BREAK.sub(lambda match: match[1] or "\n  ", formula)


def _as_one_text(run: re.Match[str]) -> str:
    pieces = [quoted[1:-1].strip() for quoted in re.findall(_QUOTED, run[0])]
    return '"' + " ".join(pieces) + '"'


def _row(new: _Rule | None, old: _Rule | None) -> list[Cell]:
    """Return a rule's name, text and source. An edition that lacks the rule gives None."""
    latest = new or old
    assert latest
    entry = latest.entry
    name = f"{entry.title}\n({entry.name})" if entry.title else entry.name
    if new is None:
        return [marked(None, name), marked(None, latest.text), latest.source]
    if old is None:
        return [marked(name, None), marked(new.text, None), new.source]
    text = new.text if new.meaning == old.meaning else marked(new.text, old.text)
    return [name, text, new.source]


def _table(role: str, rows: list[list[Cell]]) -> Table:
    """Make the table of one kind of rule. It has a column of sources only if some rule has one."""
    columns = [Column("Name"), Column("Takes" if role == "input" else "Rule", "code")]
    if any(source for _, _, source in rows):
        columns.append(Column("Source and notes"))
    else:
        rows = [[name, text] for name, text, _ in rows]
    return with_change_column(Table(_HEADINGS[role], columns, rows, keys=1))
