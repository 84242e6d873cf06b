"""What declarations mean, apart from how they are spelt, ordered, cited or filed."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from rater.language import syntax as s
from rater.manual import plan as p
from rater.manual.editions.layers import POLICY, Entry
from rater.manual.inputs import Input
from rater.manual.tables.keys.form import KeyForm
from rater.manual.tables.row_identity import rows_in_force
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import Table
from rater.manual.values import Value
from rater.reading.numbers import POINT, read_limit, read_number
from rater.reading.words import heading, read_code

TOP = ""
COLUMN_SPACES = ("coverages", "charges", "outputs")
SPACES = ("values", *COLUMN_SPACES, "rules")


class Name(NamedTuple):
    scope: str  # a risk, the policy, or TOP
    space: str  # tables, or one of SPACES
    name: str

    def __str__(self) -> str:
        return f"{self.scope}.{self.name}" if self.scope else self.name


def declarations(plan: p.Plan) -> dict[Name, Entry]:
    """Those that bear on a result: tables first."""
    merged = plan.merged
    found = {Name(TOP, "tables", name): entry for name, entry in merged.tables.items()}
    for scope, block in ({TOP: merged.top} | merged.risks | {POLICY: merged.policy}).items():
        for space in SPACES:
            found |= {Name(scope, space, name): e for name, e in getattr(block, space).items()}
    return {name: entry for name, entry in found.items() if entry in plan.in_use}


def _formula(expr: s.Expr | None, entry: Entry) -> object:
    if expr is None:
        return None
    words: object = expr.words
    parameters = [word.text for word in getattr(entry.declared, "parameters", ())]
    match expr.form, expr.words:
        case "number", (text,):
            words = read_number(text, POINT)
        case "split", (text,):
            words = read_limit(text)
        case "code", (text,):
            words = read_code(text)
        case "unrated", (status, _):
            words = status
        case "lookup", (table, column):
            words = table, heading(column)
        case "round", (how, written, mode):
            size = read_number(written, POINT)
            words = Decimal(f"1e-{written}") if how == "places" else size, mode or "half up"
        case "name", (name,) if name in parameters:
            words = parameters.index(name)
    return expr.form, words, [_formula(arg, entry) for arg in expr.args]


def meaning(entry: Entry, name: Name, plan: p.Plan) -> object:
    declared = entry.declared
    if name.space == "tables":
        table = plan.tables[name.name]
        return (
            matching(table),
            precedence(table),
            {key: value for key, (_, _, value) in cells(table)},
        )
    if isinstance(declared, s.Input):
        each = input_of(name, plan)
        choices = None if declared.type.key_of or each.choices is None else set(each.choices)
        kind = each.type.kind, each.type.places, declared.type.key_of, each.rounded, each.refers_to
        return kind, each.required, each.low, each.high, choices, _formula(declared.default, entry)
    assert isinstance(declared, s.Definition)
    body = _formula(declared.body, entry)
    whens = (_formula(getattr(e.declared, "when", None), e) for e in entry.history())
    earlier = meaning(base, name, plan) if (base := entry.builds_on()) else None
    is_earned = any(each.declared.notes.fully_earned for each in entry.history())
    when = next(filter(None, whens), None)
    return declared.role, len(declared.parameters), body, when, earlier, is_earned


def written(entry: Entry, name: Name, plan: p.Plan) -> str:
    declared = entry.declared
    if isinstance(declared, s.Input):
        return input_of(name, plan).described()
    assert isinstance(declared, s.Definition)
    if base := entry.builds_on():
        return f"{declared.text}, where inherited is: {written(base, name, plan)}"
    return declared.text


def input_of(name: Name, plan: p.Plan) -> Input:
    return (plan.risks.get(name.scope) or plan.policy).inputs[name.name]


def matching(table: Table) -> dict[str, KeyForm]:
    return dict(zip(map(heading, table.keys), table.forms, strict=True))


def precedence(table: Table) -> list[object] | None:
    """The rows in order, where the first that fits wins."""
    names = [heading(key) for key in table.keys]
    rows = (frozenset(zip(names, own, strict=True)) for own, _ in rows_in_force(table))
    return list(rows) if table.first_match else None


def cells(table: Table) -> Iterator[tuple[object, tuple[TableRow, str, Value | None]]]:
    """By what identifies each: the same for a grid and its long form, in any order of keys."""
    names = [heading(key) for key in table.keys]
    for own, row in rows_in_force(table):
        keys = frozenset(zip(names, own, strict=True))
        for column, cell in zip(table.columns, row.cells, strict=True):
            yield (keys, heading(column) if len(table.columns) > 1 else ""), (row, column, cell)


def differing(old: p.Plan, new: p.Plan) -> dict[Name, tuple[Entry | None, Entry | None]]:
    before = declarations(old)
    after = declarations(new)
    order = ("tables", *SPACES)
    found = {}
    for name in sorted(before | after, key=lambda each: order.index(each.space)):
        one = before.get(name)
        other = after.get(name)
        if not one or not other or meaning(one, name, old) != meaning(other, name, new):
            found[name] = one, other
    return found
