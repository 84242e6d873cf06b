"""The inputs, rules, steps, coverages, charges and outputs, as the manual writes them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from rater.language import syntax as s
from rater.manual import plan as p
from rater.manual.derived.canonical import SPACES, TOP, Name, input_of, meaning
from rater.manual.editions.layers import POLICY, Block, Entry
from rater.manual.values import show
from rater.pages.lines import marked
from rater.pages.marks import mark_of, source_text, with_change_column
from rater.reports.document import Cell, Column, Section, Table

PART = "Rules"
HEADINGS = {
    "input": "Inputs",
    "rule": "Eligibility rules",
    "define": "Steps",
    "coverage": "Coverages",
    "charge": "Charges, outside the premium",
    "output": "Outputs",
}
_QUOTED = r'["“][^"”]*["”]'
_SHORT = 60  # a longer formula has a line for each of its cases


class _Rule(NamedTuple):
    entry: Entry
    meaning: object
    text: str
    source: str


def rule_sections(new: p.Plan, old: p.Plan) -> Iterator[Section]:
    blocks = _blocks(old) | _blocks(new)
    for scope in dict.fromkeys([TOP, *new.risks, *old.risks, POLICY]):
        after = _rules(new, scope)
        before = _rules(old, scope)
        rows: dict[str, list[list[Cell]]] = {role: [] for role in HEADINGS}
        for name in after | before:
            one = after.get(name)
            other = before.get(name)
            rows[(one or before[name]).entry.role].append(_row(one, other))
        tables = [_table(role, each) for role, each in rows.items() if each]
        if tables:
            title, lead = _introduction(scope, blocks[scope], new)
            yield Section(title, tables, lead=lead, part=PART, mark=mark_of(tables))


def _blocks(plan: p.Plan) -> dict[str, Block]:
    return {TOP: plan.merged.top} | plan.merged.risks | {POLICY: plan.merged.policy}


def _introduction(scope: str, block: Block, plan: p.Plan) -> tuple[str, list[str]]:
    if scope == TOP:
        return "General rules", ["Steps and functions that any risk may use."]
    if scope == POLICY:
        return "The policy", ["These apply once to a whole policy."]
    is_default = scope == plan.default_risk and len(plan.risks) > 1
    lead = f"These apply to each {scope}" + (", the default risk." if is_default else ".")
    risks = (d for layer in plan.merged.layers for d in layer.declarations if isinstance(d, s.Risk))
    notes = [each.notes for each in risks if each.name.text == scope]
    said = [text for each in notes for text in (*each.cites, *each.remarks)]
    said += [f"Assumed: {text}" for each in notes for text in each.assumptions]
    return block.title or f"Risk: {scope}", [lead, *said]


def _rules(plan: p.Plan, scope: str) -> dict[Name, _Rule]:
    """Those in use: a later layer may leave an earlier one's step idle."""
    found = {}
    block = _blocks(plan).get(scope, Block())
    for space in SPACES:
        for entry in getattr(block, space).values():
            if entry in plan.in_use:
                name = Name(scope, space, entry.name)
                earned = any(each.declared.notes.fully_earned for each in entry.history())
                text = _written(entry, name, plan) + ("\nfully earned" if earned else "")
                meant = meaning(entry, name, plan), _refers_to(entry)
                found[name] = _Rule(entry, meant, text, source_text(entry.source, plan))
    return found


def _refers_to(entry: Entry) -> str:
    """What a `key of` input is a key of."""
    if not isinstance(entry.declared, s.Input) or not (kind := entry.declared.type).key_of:
        return ""
    return ".".join(word.text for word in (kind.name, kind.detail) if word)


def _written(entry: Entry, name: Name, plan: p.Plan) -> str:
    """With all that it takes from what it overrides, since the pages print nothing else of that."""
    declared = entry.declared
    if isinstance(declared, s.Input):
        each = input_of(name, plan)
        if key_of := _refers_to(entry):
            return each.described(None if each.refers_to else f"a key of {key_of}")
        choices = each.choices and f"one of {', '.join(map(show, each.choices.values()))}"
        return each.described(choices or None)
    assert isinstance(declared, s.Definition)
    text = _in_lines(declared.text.removesuffix(" fully earned"))
    history = [e.declared for e in entry.history() if isinstance(e.declared, s.Definition)]
    if not declared.when and (conditional := next((e for e in history if e.when), None)):
        head = re.match(rf"\w+ ((?:{_QUOTED}|.)*?) = ", conditional.text)
        text += f"\nonly {head[1]}" if head else ""
    if base := entry.builds_on():
        text += f"\nwhere inherited is:\n{_written(base, name, plan)}"
    return text


def _in_lines(formula: str) -> str:
    formula = re.sub(
        f"{_QUOTED}(?: {_QUOTED})*",
        lambda run: '"{}"'.format(" ".join(t[1:-1].strip() for t in re.findall(_QUOTED, run[0]))),
        formula,
    )
    if len(formula) <= _SHORT:
        return formula
    return re.sub(
        rf'({_QUOTED})| (?=else )|(?<==) (?=if )|(?<=") (?=when )',
        lambda found: found[1] or "\n  ",
        formula,
    )


def _row(new: _Rule | None, old: _Rule | None) -> list[Cell]:
    rule = new or old
    assert rule
    entry = rule.entry
    name = f"{entry.title}\n({entry.name})" if entry.title else entry.name
    if new and old and new.meaning == old.meaning:
        return [name, new.text, new.source]
    return [
        marked(new and name, old and name),
        marked(new and new.text, old and old.text),
        rule.source,
    ]


def _table(role: str, rows: list[list[Cell]]) -> Table:
    columns = [Column("Name"), Column("Takes" if role == "input" else "Rule", "code")]
    if any(row[2] for row in rows):
        columns.append(Column("Source and notes"))
    rows = [row[: len(columns)] for row in rows]
    return with_change_column(Table(HEADINGS[role], columns, rows, keys=1))
