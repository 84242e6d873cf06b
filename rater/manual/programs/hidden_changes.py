"""Finds the changes in a new base that a kept edition's overrides hide.

A state's exceptions were written against one countrywide edition, its *old base*. `keeping` lays
them over a *new base*. If the bureau has since changed something that the state replaces, the state
does not get that change, and its author should decide whether that is right:

    cw-2025    define fee = 10
    tx-2025    override define fee = 15
    cw-2026    override define fee = 12
    tx-2026    extends cw-2026 keeping tx-2025     the fee is 15, which hides the change to 12

An override that says `inherited` builds on the new base, and so hides nothing. An `override rows`
hides only the figures that it gives itself. A `remove` hides any change to what it removes.

An edition's *layers* are itself and all the editions under it. Merging them gives an `Entry` for
each name: its `declared` syntax, the `layer` that declares it, and the entry that it overrides, as
`inherited`. The *kept layers* are those of the kept edition that lie above its old base.
"""

from collections.abc import Iterator
from typing import NamedTuple

from rater.errors import listing
from rater.language import syntax
from rater.language.source import Problems
from rater.manual.cache.tables import without_places
from rater.manual.editions.folder import Edition
from rater.manual.editions.layers import POLICY, Entry, MergedEdition, merge_layers
from rater.manual.editions.lineage import layers_of
from rater.manual.plan import Plan
from rater.manual.tables.read import read_table
from rater.manual.tables.row_identity import Identity, rows_in_force
from rater.manual.tables.table import Table
from rater.manual.values import Value

_MOST_ROWS_NAMED = 8
_TABLES = "tables"


class _Place(NamedTuple):
    """Where a name is declared, which is the same in every edition that has it."""

    scope: str  # its risk, or "policy", or "" outside any block
    kind: str  # "tables", "values", "columns" or "rules"
    name: str


def hidden_changes(plan: Plan, kept: Edition) -> Iterator[str]:
    """Yield a note for each change that is hidden by one edition which a plan's edition keeps."""
    new_base = _base_of(plan.top_layer)
    old_base = _base_of(kept)
    if new_base is None or old_base is None:
        return
    kept_layers = [layer for layer in layers_of(kept) if layer not in old_base.layers]
    old = _entries(old_base)
    as_kept = _entries(merge_layers(kept, Problems()))
    in_force = _entries(plan.merged)
    lead = f"Kept from {kept.name}, hiding a change in {new_base.layers[-1].name}:"
    for place, new_entry in _entries(new_base).items():
        if place not in old:
            continue
        entry = in_force.get(place)
        hidden = None
        if entry is None:  # It was removed, though perhaps not by the kept edition.
            if place not in as_kept and _differ(old[place], new_entry):
                hidden = f"the removal of {new_entry.name}"
        elif _replaces_whole(entry, kept_layers):
            hidden = entry.name if _differ(old[place], new_entry) else None
        elif entry.name in plan.tables and place.kind == _TABLES:
            hidden = _hidden_rows(plan.tables[entry.name], old[place], new_entry, kept_layers)
        if hidden:
            where = f" of {place.scope}" if place.scope else ""
            yield f"{lead} {hidden}{where}."


def _base_of(edition: Edition) -> MergedEdition | None:
    reference = edition.header.extended
    return merge_layers(edition.follow(reference), Problems()) if reference else None


def _entries(merged: MergedEdition) -> dict[_Place, Entry]:
    """Return every declaration that is in force in an edition."""
    entries = {_Place("", _TABLES, name): entry for name, entry in merged.tables.items()}
    for scope, block in {"": merged.top, POLICY: merged.policy, **merged.risks}.items():
        kinds = {"values": block.values, "columns": block.columns(), "rules": block.rules}
        for kind, names in kinds.items():
            entries |= {_Place(scope, kind, name): entry for name, entry in names.items()}
    return entries


def _in_effect(entry: Entry) -> list[Entry]:
    """Return a declaration, and then each earlier one that it builds on and does not replace."""
    chain = [entry]
    while chain[-1].inherited and _builds_on_earlier(chain[-1].declared):
        chain.append(chain[-1].inherited)
    return chain


def _builds_on_earlier(declared: syntax.Named) -> bool:
    if isinstance(declared, syntax.Definition):
        formula = declared.body
    elif isinstance(declared, syntax.Input) and declared.default:
        formula = declared.default
    else:
        return isinstance(declared, syntax.Rows)
    return any(part.words[:1] == ("inherited",) for part in formula.walk())


def _replaces_whole(entry: Entry, kept_layers: list[Edition]) -> bool:
    """Tell whether a kept layer declares a name afresh, so that nothing of the base's is used."""
    return _in_effect(entry)[-1].layer in kept_layers


def _differ(old: Entry, new: Entry) -> bool:
    """Tell whether two bases differ in a name, by more than its notes or where it is written."""
    old_chain = [entry.declared for entry in _in_effect(old)]
    new_chain = [entry.declared for entry in _in_effect(new)]
    if old_chain == new_chain:
        return False
    if isinstance(old.declared, syntax.Table | syntax.Rows):
        return _figures(old) != _figures(new)
    return list(map(_text, old_chain)) != list(map(_text, new_chain))


def _text(declared: syntax.Named) -> object:
    """Return what a declaration says, without its notes."""
    if isinstance(declared, syntax.Input):
        return without_places((declared.type, declared.optional, declared.default))
    assert isinstance(declared, syntax.Definition)
    return without_places((declared.parameters, declared.when, declared.body))


def _figures(entry: Entry, like: Table | None = None) -> dict[tuple[Identity, str], Value | None]:
    """Read a table's figures by row and column. Its keys are compared as those of `like` are.

    A row's `Identity` is its keys in a form that is equal for any spelling of them.
    """
    has_same_keys = like and like.keys == _key_names(entry)
    table = read_table(entry, Problems(), like.key_types if like and has_same_keys else None)
    if table is None:
        return {}
    return {
        (identity, column): figure
        for identity, row in rows_in_force(table)
        for column, figure in zip(table.columns, row.cells, strict=True)
    }


def _key_names(entry: Entry) -> tuple[str, ...]:
    declared = _in_effect(entry)[-1].declared
    assert isinstance(declared, syntax.Table)
    return tuple(key.name.text for key in declared.keys)


def _hidden_rows(table: Table, old: Entry, new: Entry, kept_layers: list[Edition]) -> str | None:
    """Name the rows in which a kept figure stands where the two bases have different ones."""
    if old.declared is new.declared:
        return None
    labels = {layer.label for layer in kept_layers}
    kept_cells = [
        (identity, column, row)
        for identity, row in rows_in_force(table)
        for column, source in zip(table.columns, row.sources, strict=True)
        if source.layer in labels
    ]
    if not kept_cells:
        return None
    old_figures = _figures(old, table)
    new_figures = _figures(new, table)
    keys = dict.fromkeys(
        f"[{', '.join(row.keys)}]"
        for identity, column, row in kept_cells
        if old_figures.get((identity, column)) != new_figures.get((identity, column))
    )
    return f"{table.name} {listing(list(keys), _MOST_ROWS_NAMED, 'and')}" if keys else None
