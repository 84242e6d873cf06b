"""Finds tables and rows that no premium uses, and slips in steps that nothing reaches."""

from collections.abc import Iterator

from rater.errors import listing, suggestion
from rater.language import syntax as s
from rater.manual import plan as p
from rater.manual.editions.layers import RESERVED, Entry
from rater.manual.resolve.names import BUILT_IN
from rater.manual.resolve.resolver import Resolver
from rater.manual.tables.keys.words import BLANK
from rater.manual.tables.table import Table
from rater.manual.values import Code, code


def _formulas(declared: s.Named) -> Iterator[s.Expr]:
    roots: list[s.Expr | None] = []
    if isinstance(declared, s.Definition):
        roots = [declared.body, declared.when]
    elif isinstance(declared, s.Input):
        roots = [declared.default]
    for root in filter(None, roots):
        yield from root.walk()


def _by_name(resolver: Resolver) -> dict[str, list[Entry]]:
    by_name: dict[str, list[Entry]] = {}
    for block in (resolver.merged.top, *resolver.blocks.values()):
        for entry in (*block.values.values(), *block.columns().values()):
            by_name.setdefault(entry.name, []).append(entry)
    return by_name


def entries_in_use(resolver: Resolver) -> set[Entry]:
    """By what is written, so that a formula with another error still counts as a use."""
    by_name = _by_name(resolver)
    tables = resolver.merged.tables
    waiting = [
        entry
        for scope, block in resolver.blocks.items()
        for entry in (
            *block.columns().values(),
            *block.rules.values(),
            *resolver.inputs.entries(scope),
        )
    ]
    seen = set(waiting)
    while waiting:
        entry = waiting.pop()
        declared = entry.declared
        needed = set[Entry | None]()
        if isinstance(declared, s.Input) and declared.type.key_of:
            needed.add(tables.get(declared.type.name.text))
        for expr in _formulas(declared):
            if expr.form == "lookup":
                needed.add(tables.get(expr.words[0]))
            elif expr.form in ("name", "call", "member"):
                name = expr.words[0]
                needed.update([entry.inherited] if name == "inherited" else by_name.get(name, ()))
        fresh = [each for each in needed if each and each not in seen]
        waiting += fresh
        seen.update(fresh)
    return seen


def check_usage(plan: p.Plan, resolver: Resolver) -> None:
    """Of the edition's own declarations: a later layer may well leave an earlier one's idle."""
    in_use = plan.in_use
    merged = resolver.merged
    newest = resolver.merged.layers[-1]
    by_name = _by_name(resolver)
    for scope, block in resolver.blocks.items():
        for entry in block.values.values():
            idle = entry.layer is newest and entry not in resolver.reached
            if idle and not getattr(entry.declared, "parameters", ()):
                resolver.value(entry, scope, next(iter(resolver.coverages), None))
    for entry in (each for entries in by_name.values() for each in entries if each.layer is newest):
        if entry not in resolver.reached:
            _check_spelling(
                entry,
                resolver,
                [*by_name, *RESERVED, *BUILT_IN, *merged.risks, "this", "policy_total"],
            )
        if entry.inherited and entry not in in_use:
            message = f"Nothing uses {entry.name}, so overriding it changes no premium."
            resolver.problems.add(message, entry.declared.name.span)
    indexed = {index.table for index in resolver.lookups.by_index()}
    for name, entry in merged.tables.items():
        span = entry.declared.name.span
        if entry not in in_use and entry.layer is newest:
            message = f"No coverage, rule or input uses the table {name}. Use it, or delete it."
            resolver.problems.add(message, span)
        table = resolver.table(name, span) if entry in in_use or entry.layer is newest else None
        if table and table not in indexed:
            resolver.lookups.index(table, table.apparent_key_types())
    keys: dict[tuple[Table, int], list[p.Node]] = {}
    for lookup in resolver.lookups.made:
        for key, node in enumerate(lookup.keys):
            keys.setdefault((lookup.index.table, key), []).append(node)
    for (table, key), nodes in keys.items():
        if all(node.type.codes and not isinstance(node, p.Constant) for node in nodes):
            _check_strays(
                table, key, {c for node in nodes for c in node.type.codes or ()}, resolver
            )


def _check_strays(table: Table, key: int, possible: set[Code], resolver: Resolver) -> None:
    """Beside `all other` a misspelt key would refer nothing: its risks would get the wrong row."""
    rows = [row for row in table.rows if not table.takes_anything(row.keys[key])]
    listed = {row: table.members(row.keys[key], key) for row in rows}
    codes = {code(text) for texts in listed.values() for text in texts}
    unlisted = sorted(each.spelling for each in possible - codes)
    if len(rows) == len(table.rows) or not unlisted:
        return
    own = resolver.merged.layers[-1].label
    for row in rows:
        strays = [t for t in listed[row] if code(t) not in possible and not BLANK.fullmatch(t)]
        is_range = any(text not in row.keys[key] for text in listed[row])  # it may have holes
        if strays and not is_range and any(by.layer == own for by in row.sources):
            resolver.problems.add(
                f"The {table.keys[key]} looked up here is never {strays[0][:80]!r}, and "
                f"`all other` takes {listing(unlisted, last='and')}. Correct or delete the row.",
                row.span(key),
            )


def _check_spelling(entry: Entry, resolver: Resolver, known: list[str]) -> None:
    if isinstance(declared := entry.declared, s.Definition):
        known = known + [word.text for word in declared.parameters]
        for expr in _formulas(declared):
            if expr.form == "lookup":
                resolver.table(expr.words[0], expr.span)
            elif expr.form in ("name", "call") and (name := expr.words[0]) not in known:
                message = f"There is nothing named {name}.{suggestion(name, known)}"
                resolver.problems.add(message, expr.span)
