"""Reduces each declaration to what it means, so that two editions can be compared.

Diffs, rate pages and the attribution of an impact all ask whether a table, an input or a formula
has really changed. Its *meaning* is a value made of plain tuples, lists, sets and dicts. It is the
same however the declaration is spelt, ordered, cited or filed. It serves only to be compared.

Each of these pairs has one meaning:

    define fee = 10                  define fee = $10.00  cite "Rule 4"
    define twice(x) = x * 2          define twice(amount) = amount * 2.0
    define cost = round(x, 2)        define cost = round(x to 0.01, half up)
    input class: code in (a, b)      input class: code in (B, A)

A formula's meaning holds only the names of the steps and tables that it uses. So a changed table
does not make the formulas that look it up differ too.

A *plan* is a checked edition, with the editions that it extends merged in. An *entry* is one name's
declaration in force, and leads to any earlier declarations that it overrides. `entry.history()`
yields those *versions*, from the entry itself back to the first. In an override's formula, the word
`inherited` stands for the version before: `override define fee = inherited + 2`. If the formula or
its `when` says so, `entry.builds_on()` is that version, which is called the `base` here.

Whatever a meaning leaves out is not seen as a change. So a new clause of the language that can
alter a result must be added to the meaning of its table, input or definition.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from rater.language import syntax
from rater.manual.editions.layers import POLICY, Block, Entry
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.tables.keys.form import KeyForm
from rater.manual.tables.nested_prefixes import prefixes_by_key
from rater.manual.tables.row_identity import rows_in_force
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import Table
from rater.manual.values import Value
from rater.reading.numbers import POINT, read_limit, read_number
from rater.reading.words import heading, read_code

# The scope of what is declared outside any risk and outside the policy.
TOP = ""
# A scope keeps several *spaces* of names apart, each an attribute of its `Block`. `values` holds
# the inputs, steps and functions. Those in `COLUMN_SPACES` become columns of a rated book.
COLUMN_SPACES = ("coverages", "charges", "outputs")
SPACES = ("values", *COLUMN_SPACES, "rules")

# Each key's name, paired with what a row's cell for that key means. A set ignores the keys' order.
RowIdentity = frozenset[tuple[str, object]]
# A row's identity and a column's name. The name is "" for a table's only column, which may
# therefore be renamed.
CellIdentity = tuple[RowIdentity, str]


class Name(NamedTuple):
    """The full name of a declaration, by which two editions' declarations are paired."""

    scope: str  # a risk's name, POLICY or TOP
    space: str  # "tables", or one of SPACES
    name: str

    def __str__(self) -> str:
        return f"{self.scope}.{self.name}" if self.scope else self.name


class IdentifiedCell(NamedTuple):
    """One figure of a table, with what pairs it with the same cell of another edition."""

    identity: CellIdentity
    row: TableRow
    column: str
    value: Value | None  # None where the manual has no price


def differing(old: Plan, new: Plan) -> dict[Name, tuple[Entry | None, Entry | None]]:
    """Find the declarations that were added, removed or changed in meaning.

    Returns:
        The old and the new entry for each, with None for an edition that lacks it. Tables come
        first, and the rest follow in the order of `SPACES`.
    """
    old_entries = declarations(old)
    new_entries = declarations(new)
    order = ("tables", *SPACES)
    changed = {}
    for name in sorted(old_entries | new_entries, key=lambda name: order.index(name.space)):
        before = old_entries.get(name)
        after = new_entries.get(name)
        if not before or not after or meaning(before, name, old) != meaning(after, name, new):
            changed[name] = before, after
    return changed


def declarations(plan: Plan) -> dict[Name, Entry]:
    """Return the declarations that bear on some result, with the tables first."""
    return {name: entry for name, entry in all_declarations(plan).items() if entry in plan.in_use}


def all_declarations(plan: Plan) -> dict[Name, Entry]:
    """Return every declaration of a manual, used or not, with the tables first."""
    entries = {Name(TOP, "tables", name): entry for name, entry in plan.merged.tables.items()}
    for scope, block in blocks_by_scope(plan).items():
        for space in SPACES:
            for name, entry in getattr(block, space).items():
                entries[Name(scope, space, name)] = entry
    return entries


def blocks_by_scope(plan: Plan) -> dict[str, Block]:
    """Return what the top level declares, then each risk, and then the policy."""
    merged = plan.merged
    return {TOP: merged.top} | merged.risks | {POLICY: merged.policy}


def input_of(name: Name, plan: Plan) -> Input:
    """Return the checked input that has this name, in a risk or in the policy."""
    owner = plan.risks.get(name.scope) or plan.policy
    return owner.inputs[name.name]


def default_formulas(entry: Entry) -> Iterator[tuple[syntax.Expr, str]]:
    """Yield an input's default with its text, and then each formula that `inherited` leads to."""
    for version in entry.history():
        declared = version.declared
        if isinstance(declared, syntax.Definition):
            formula = declared.body
            yield formula, declared.text
        elif isinstance(declared, syntax.Input) and declared.default:
            formula = declared.default
            yield formula, declared.default_text
        else:
            return
        if not _says_inherited(formula):
            return


def key_of(entry: Entry) -> str:
    """Return what follows `key of` in an input's type, such as `base.territory`, or else ""."""
    declared = entry.declared
    if not isinstance(declared, syntax.Input) or not declared.type.key_of:
        return ""
    return ".".join(word.text for word in (declared.type.name, declared.type.detail) if word)


def meaning(entry: Entry, name: Name, plan: Plan) -> object:
    """Return a value that is equal for two editions' entries if they mean the same."""
    if name.space == "tables":
        table = plan.tables[name.name]
        figures = {cell.identity: cell.value for cell in identified_cells(table)}
        return ordered_keys(table), full_lengths(table), row_order(table), figures
    if isinstance(entry.declared, syntax.Input):
        defaults = [_formula_meaning(formula, []) for formula, _ in default_formulas(entry)]
        return _input_meaning(entry.declared, input_of(name, plan), plan), defaults
    return _definition_meaning(entry, name, plan)


def is_fully_earned(entry: Entry) -> bool:
    """Tell whether the entry, or any declaration that it overrides, says `fully earned`."""
    return any(version.declared.notes.fully_earned for version in entry.history())


def key_forms(table: Table) -> dict[str, KeyForm]:
    """Return how each key matches, by the key's name without its case or punctuation."""
    return dict(zip(map(heading, table.keys), table.forms, strict=True))


def ordered_keys(table: Table) -> list[tuple[str, KeyForm]]:
    """Return the `key_forms` in their declared order, which is how a lookup gives their values."""
    return list(key_forms(table).items())


def full_lengths(table: Table) -> dict[str, int]:
    """Return the length to which each `prefix` key pads a code: 5 for `021xx`, none for `021`."""
    by_key = prefixes_by_key(table).items()
    return {heading(table.keys[key]): rows.full_length for key, rows in by_key if rows.full_length}


def row_order(table: Table) -> list[RowIdentity] | None:
    """Return the rows of a `first match` table in order. Any other table gives None."""
    if not table.first_match:
        return None
    return [identity for identity, _ in _identified_rows(table)]


def identified_cells(table: Table) -> Iterator[IdentifiedCell]:
    """Yield every figure, with an identity that does not depend on the table's layout.

    It is the same whether a key's values head the columns of a grid, or each has a row of its own.
    If an identity comes twice, the later figure is the one in force.
    """
    has_several_columns = len(table.columns) > 1
    for row_identity, row in _identified_rows(table):
        for column, value in zip(table.columns, row.cells, strict=True):
            column_identity = heading(column) if has_several_columns else ""
            yield IdentifiedCell((row_identity, column_identity), row, column, value)


def _identified_rows(table: Table) -> Iterator[tuple[RowIdentity, TableRow]]:
    key_names = [heading(key) for key in table.keys]
    for key_meanings, row in rows_in_force(table):
        yield frozenset(zip(key_names, key_meanings, strict=True)), row


def _input_meaning(declared: syntax.Input, input_: Input, plan: Plan) -> object:
    """Return an input's type, and the values that it allows."""
    is_key_of = declared.type.key_of
    choices: object = None
    if input_.choices is not None:
        # The choices of a `key of` input are a table's keys, and are compared with that table.
        choices = _table_and_key(declared, plan) if is_key_of else set(input_.choices)
    type_ = (input_.type.kind, input_.type.places, is_key_of, input_.rounded, input_.refers_to)
    return type_, input_.required, input_.low, input_.high, choices


def _table_and_key(declared: syntax.Input, plan: Plan) -> tuple[str, str]:
    """Return the names of the table and the key whose values a `key of` input takes.

    `key of base.territory` names the key. With `key of base`, it is the key that has the input's
    own name. A table's only key is given as "", so renaming that key does not change the input.
    """
    table = plan.tables[declared.type.name.text]
    if len(table.keys) == 1:
        return table.name, ""
    return table.name, heading((declared.type.detail or declared.name).text)


def _definition_meaning(entry: Entry, name: Name, plan: Plan) -> object:
    """Return a formula's meaning, with all that it takes from the declarations it overrides."""
    declared = entry.declared
    assert isinstance(declared, syntax.Definition)
    body = _formula_meaning(declared.body, _parameter_names(declared))
    condition = _condition_meaning(entry)
    base = entry.builds_on()
    inherited = meaning(base, name, plan) if base else None
    parameter_count = len(declared.parameters)
    return declared.role, parameter_count, body, condition, inherited, is_fully_earned(entry)


def _condition_meaning(entry: Entry) -> object:
    """Return the meaning of the `when` in force, which an override keeps unless it has its own."""
    versions = conditional_versions(entry)
    return [_formula_meaning(version.when, []) for version in versions if version.when]


def conditional_versions(entry: Entry) -> Iterator[syntax.Definition]:
    """Yield the latest version that has a `when`, which is the condition in force.

    For as long as the `when` just yielded says `inherited`, yield the next older version with one.
    """
    for version in entry.history():
        declared = version.declared
        if isinstance(declared, syntax.Definition) and declared.when:
            yield declared
            if not _says_inherited(declared.when):
                return


def _says_inherited(formula: syntax.Expr) -> bool:
    return any(part.words[:1] == ("inherited",) for part in formula.walk())


def _parameter_names(declared: syntax.Definition) -> list[str]:
    return [word.text for word in declared.parameters]


def _formula_meaning(expr: syntax.Expr, parameters: list[str]) -> object:
    """Return a formula as a tree. `parameters` are those of the function that it belongs to."""
    args = [_formula_meaning(arg, parameters) for arg in expr.args]
    return expr.form, _words_meaning(expr, parameters), args


def _words_meaning(expr: syntax.Expr, parameters: list[str]) -> object:
    """Return what the literals, names and operators of one part of a formula mean.

    `syntax.Form` shows the `words` of each form. A form with no case here is compared by its words
    as they are written.
    """
    match expr.form, expr.words:
        case "number", (text,):
            return read_number(text, POINT)
        case "split", (text,):
            return read_limit(text)
        case "code", (text,):
            return read_code(text)
        case "unrated", (status, _reason):  # Rewording a `refer` changes no premium.
            return status
        case "lookup", (table, column):
            return table, heading(column)
        case "round", (how, amount, mode):
            # To 2 places is the same as to a multiple of 0.01.
            unit = Decimal(f"1e-{amount}") if how == "places" else read_number(amount, POINT)
            return unit, mode or "half up"
        case "name", (name,) if name in parameters:
            # A parameter goes by its position, so that it can be renamed.
            return parameters.index(name)
        case "member", (name,) if name in parameters and expr.args[0].words == ("this",):
            # So does a parameter that is written `this.x`.
            return parameters.index(name)
    return expr.words
