"""Reports what an edition declares to no effect, and the errors that hide in such declarations.

The resolver types only what a column, a rule or an input needs. `manual.check` then runs
`check_usage` on the rest, because an idle declaration often means that a rate change is not being
applied. These are all errors:

    table fees[...]                 if no formula in use looks it up
    override define load = 1.1      if nothing uses load
    define spare = teritory         a misspelt name, though nothing uses spare
    | masnry | 0.90 |               a row that no value can match, while masonry takes `all other`

Only the edition's own declarations are reported: it may well leave an earlier edition's idle.

An *entry* is a declaration that is in force, and a *column* is a coverage, charge or output. An
entry's `layer` is the edition that declares it, so `entry.layer is plan.top_layer` says that it is
the checked edition's own. `entry.inherited` is the declaration that it overrides, if any.

Two sets say what is used. `plan.in_use`, which `entries_in_use` makes, goes by the names that are
written. `resolver.reached` has the formulas that were in fact typed. Errors are never raised here:
they are added to `resolver.problems`.
"""

from collections.abc import Iterator

from rater.errors import listing, suggestion
from rater.language import syntax
from rater.manual.editions.layers import RESERVED, Entry
from rater.manual.plan import Constant, Node, Plan
from rater.manual.resolve.names import BUILT_IN, is_function
from rater.manual.resolve.resolver import Resolver
from rater.manual.tables.keys.words import BLANK
from rater.manual.tables.table import Table
from rater.manual.values import Code, code

# The most characters of a cell that a message repeats.
_SHOWN_LENGTH = 80


def entries_in_use(resolver: Resolver) -> set[Entry]:
    """Return the columns, rules and inputs, with every step and table that they lead to.

    This goes by the names that are written, so a formula with another error still counts as a use.
    """
    entries_by_name = _entries_by_name(resolver)
    waiting: list[Entry] = []
    for scope, block in resolver.blocks.items():
        waiting += block.columns().values()
        waiting += block.rules.values()
        waiting += resolver.inputs.entries(scope)
    in_use = set(waiting)
    while waiting:
        for entry in _mentioned_by(waiting.pop(), entries_by_name, resolver.merged.tables):
            if entry and entry not in in_use:
                in_use.add(entry)
                waiting.append(entry)
    return in_use


def check_usage(plan: Plan, resolver: Resolver) -> None:
    """Report the errors that the top of this module lists."""
    _type_idle_steps(plan, resolver)
    _check_definitions(plan, resolver)
    _check_tables(plan, resolver)
    _check_keys(plan, resolver)


def _entries_by_name(resolver: Resolver) -> dict[str, list[Entry]]:
    """Return the inputs, steps and columns of each name. Several risks may each have one."""
    entries: dict[str, list[Entry]] = {}
    for block in (resolver.merged.top, *resolver.blocks.values()):
        for entry in (*block.values.values(), *block.columns().values()):
            entries.setdefault(entry.name, []).append(entry)
    return entries


def _formula_parts(declared: syntax.Named) -> Iterator[syntax.Expr]:
    """Yield every part of every formula in a declaration."""
    if isinstance(declared, syntax.Definition):
        yield from declared.body.walk()
        if declared.when:
            yield from declared.when.walk()
    elif isinstance(declared, syntax.Input) and declared.default:
        yield from declared.default.walk()


def _kept_condition_parts(entry: Entry) -> Iterator[syntax.Expr]:
    """Yield every part of the `when` that an override keeps by giving none of its own.

    If `override coverage bi = 9` replaces `coverage bi when insured = 8`, it still uses `insured`.
    The kept condition may itself say `inherited`, and then the one before it is in force too.
    """
    if not isinstance(entry.declared, syntax.Definition) or entry.declared.when:
        return
    for earlier in entry.history():
        if not isinstance(earlier.declared, syntax.Definition) or not earlier.declared.when:
            continue
        builds_on_another = False
        for part in earlier.declared.when.walk():
            if part.form == "name" and part.words[0] == "inherited":
                builds_on_another = True
            else:
                yield part
        if not builds_on_another:
            return


def _mentioned_by(
    entry: Entry, entries_by_name: dict[str, list[Entry]], tables: dict[str, Entry]
) -> Iterator[Entry | None]:
    """Yield each declaration that `entry` names, in whichever risk.

    An unknown table, or an `inherited` that overrides nothing, yields None.
    """
    declared = entry.declared
    if isinstance(declared, syntax.Input) and declared.type.key_of:
        yield tables.get(declared.type.name.text)
    for expr in (*_formula_parts(declared), *_kept_condition_parts(entry)):
        if expr.form == "lookup":
            yield tables.get(expr.words[0])
        elif expr.form in ("name", "call", "member"):
            name = expr.words[0]
            if name == "inherited":
                yield entry.inherited
            else:
                yield from entries_by_name.get(name, ())


def _type_idle_steps(plan: Plan, resolver: Resolver) -> None:
    """Type the steps of each risk and of the policy that nothing has needed, for their errors."""
    # An idle step may use the word `coverage`, which would be an error with no coverage at hand.
    any_coverage = next(iter(resolver.coverages), None)
    for scope, block in resolver.blocks.items():
        for entry in block.values.values():
            is_idle = entry.layer is plan.top_layer and entry not in resolver.reached
            if is_idle and not is_function(entry):
                resolver.value(entry, scope, any_coverage)


def _check_definitions(plan: Plan, resolver: Resolver) -> None:
    """Report overrides that nothing uses, and unknown names in formulas that were never typed."""
    entries_by_name = _entries_by_name(resolver)
    names = [*entries_by_name, *RESERVED, *BUILT_IN, *resolver.merged.risks, "this", "policy_total"]
    for entries in entries_by_name.values():
        for entry in entries:
            if entry.layer is not plan.top_layer:
                continue
            if entry not in resolver.reached and isinstance(entry.declared, syntax.Definition):
                _check_spelling(entry.declared, names, resolver)
            if entry.inherited and entry not in plan.in_use:
                message = f"Nothing uses {entry.name}, so overriding it changes no premium."
                resolver.problems.add(message, entry.declared.name.span)


def _check_spelling(declared: syntax.Definition, names: list[str], resolver: Resolver) -> None:
    """Check that the names in an unused function or top-level step exist somewhere.

    It cannot be typed, since only a use would give it a risk and its arguments.
    """
    known = names + [word.text for word in declared.parameters]
    for expr in _formula_parts(declared):
        if expr.form == "lookup":
            resolver.table(expr.words[0], expr.span)
        elif expr.form in ("name", "call") and expr.words[0] not in known:
            name = expr.words[0]
            message = f"There is nothing named {name}.{suggestion(name, known)}"
            resolver.problems.add(message, expr.span)


def _check_tables(plan: Plan, resolver: Resolver) -> None:
    """Report unused tables. Index each table that no lookup has, to find errors in its keys."""
    indexed = {index.table for index in resolver.lookups.by_index()}
    for name, entry in resolver.merged.tables.items():
        span = entry.declared.name.span
        if entry not in plan.in_use:
            if entry.layer is not plan.top_layer:
                continue
            message = f"No coverage, rule or input uses the table {name}. Use it, or delete it."
            resolver.problems.add(message, span)
        table = resolver.table(name, span)
        if table and table not in indexed:
            resolver.lookups.index(table, table.apparent_key_types())


def _check_keys(plan: Plan, resolver: Resolver) -> None:
    """Look for misspelt rows, under each key of a table for which every possible code is known.

    `key` is a key's position, from 0. A key that any lookup gives as a written code, as in
    `fees["towing"]`, is passed over. So is a `prefix` key, whose rows are not whole codes.
    """
    formulas_by_key: dict[tuple[Table, int], list[Node]] = {}
    for lookup in resolver.lookups.made:
        for key, formula in enumerate(lookup.keys):
            if key not in lookup.prefixes:
                formulas_by_key.setdefault((lookup.index.table, key), []).append(formula)
    for (table, key), formulas in formulas_by_key.items():
        if all(formula.type.codes and not isinstance(formula, Constant) for formula in formulas):
            possible = {value for formula in formulas for value in formula.type.codes or ()}
            _check_stray_rows(table, key, possible, plan, resolver)


def _check_stray_rows(
    table: Table, key: int, possible: set[Code], plan: Plan, resolver: Resolver
) -> None:
    """Report a row for an impossible code, if a possible one is left to `all other`.

    Without `all other`, a row misspelt as `masnry` would soon be noticed, as masonry risks would
    get no price. With it, they would silently get the wrong row.

    `possible` has every code that is looked up under this key. A cell's *members* are the codes
    that it lists: `CA, NY` has two. A *stray* is a member that is not possible.
    """
    members_by_row = {
        row: table.members(row.keys[key], key)
        for row in table.rows
        if not table.takes_anything(row.keys[key])
    }
    has_all_other = any(row not in members_by_row for row in table.rows)
    listed = {code(text) for members in members_by_row.values() for text in members}
    unlisted = sorted(value.spelling for value in possible - listed)
    if not has_all_other or not unlisted:
        return
    for row, members in members_by_row.items():
        strays = [text for text in members if code(text) not in possible]
        strays = [text for text in strays if not BLANK.fullmatch(text)]
        # A range such as 1-9 may well take in codes that do not exist. It is known by a member,
        # such as 2, that is not in the cell's text.
        is_range = any(text not in row.keys[key] for text in members)
        is_this_editions = any(source.layer == plan.top_layer.label for source in row.sources)
        if strays and is_this_editions and not is_range:
            resolver.problems.add(
                f"The {table.keys[key]} looked up here is never {strays[0][:_SHOWN_LENGTH]!r}, and "
                f"`all other` takes {listing(unlisted, last='and')}. Correct or delete the row.",
                row.span(key),
            )
