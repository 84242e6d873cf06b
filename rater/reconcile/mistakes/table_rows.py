"""Proposes the mistakes in which a billing system takes the wrong figure from a table.

Each is a guess at why its premiums differ from the manual's. A *lookup* is the node of a formula
that reads a table, by searching an *index*. A mistake gives it another index, from `indexes`, or
another column. For `age_factor[age].fire` it may take:

    the next row, or the one before      for every age, or only for an age on a band's edge
    the same row for every age           which amounts to ignoring the input
    another column                       `age_factor[age].wind`
    another table with a like key        `roof_factor[age]`

A comparison such as `age < 25` has an edge too, which may be put on its other side.
"""

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache, partial
from itertools import combinations, permutations

from msgspec.structs import replace

from rater.manual import plan as nodes
from rater.manual.plan import Lookup, Node
from rater.manual.resolve import operations as ops
from rater.manual.tables.index import Index
from rater.manual.tables.keys.words import EACH_ADDITIONAL
from rater.manual.values import show
from rater.reconcile.mistakes import indexes
from rater.reconcile.mistakes.indexes import Detour
from rater.reconcile.mistakes.mistake import (
    LESS_PLAIN,
    PLAIN,
    UNUSUAL,
    Edit,
    Mistake,
    Rewrite,
    Site,
    at,
    becomes,
)
from rater.reconcile.mistakes.survey import Survey

_MOST_FIXED_ROWS = 12  # A key with more values than this is not tried at each one of them.
_MOST_COLUMNS = 8  # Of a wider table, only adjacent columns are taken for one another.
_OTHER_SIDE: dict[nodes.Comparison, nodes.Comparison] = {
    "<": "<=",
    "<=": "<",
    ">": ">=",
    ">=": ">",
}


def find(survey: Survey) -> Iterator[Mistake]:
    """Yield the mistakes of the kind `neighbour`, and those that ignore a table's key."""
    lookups_by_index: dict[Index, list[Lookup]] = {}
    for lookup in survey.each(Lookup):
        lookups_by_index.setdefault(lookup.index, []).append(lookup)
    for index, lookups in lookups_by_index.items():
        for key in range(len(index.table.keys)):
            yield from _of_key(survey, lookups, key)
        yield from _of_columns(lookups)
    for (_, lookups), (_, others) in permutations(lookups_by_index.items(), 2):
        if survey.places[lookups[0]].plan is survey.places[others[0]].plan:
            yield from _of_other_table(lookups, others[0])
    for comparison in survey.each(nodes.Compare):
        yield from _of_comparison(survey, comparison)


def _with_detour(lookups: list[Lookup], key: int, detour: Detour) -> Rewrite:
    """Send some lookups of one index the wrong way. The new index is made when first needed."""
    detoured: Callable[[Index], Index] = cache(partial(indexes.detoured, key=key, detour=detour))

    def edit(lookup: Node) -> Node:
        if not isinstance(lookup, Lookup) or lookup.index.table.keys != lookups[0].index.table.keys:
            return lookup  # Another mistake has replaced it.
        return replace(lookup, index=detoured(lookup.index))

    return Rewrite({Site(lookup): edit for lookup in lookups})


def _of_key(survey: Survey, lookups: list[Lookup], key: int) -> Iterator[Mistake]:
    table = lookups[0].index.table
    for action, detour, complexity in _detours(lookups[0].index, key):
        rewrite = _with_detour(lookups, key, detour)
        yield Mistake("neighbour", table.name, action, rewrite, complexity)
    yield from _one_unit_off(lookups, key)
    cells = _printed_cells(lookups[0].index, key)
    if len(cells) <= _MOST_FIXED_ROWS and not table.blends(key):
        name = survey.name_of(lookups[0].keys[key])
        for position, cell in enumerate(cells):
            used = f"used the table {table.name} at {table.keys[key]} {cell}"
            action = f"{used}, whatever the {name}"
            rewrite = _with_detour(lookups, key, partial(indexes.always, position))
            yield Mistake(
                "ignored input",
                name,
                action,
                rewrite,
                LESS_PLAIN + 0.1,
                action_for_some_values=used,
            )


def _one_unit_off(lookups: list[Lookup], key: int) -> Iterator[Mistake]:
    """Move the edges of a key that lists numbers or has `each additional`, by moving its value."""
    index = lookups[0].index
    table = index.table
    form = table.forms[key]
    has_edges = form.lists_values or (table.blends(key) and not form.always_blends)
    if index.types[key].kind != "number" or not has_edges:
        return
    unit = Decimal(1).scaleb(-(index.types[key].places or 0))
    for which, step in (("next", unit), ("previous", -unit)):
        edit: Edit = partial(_plus, ops.constant(step))
        rewrite = Rewrite({Site(lookup, key): edit for lookup in lookups})
        action = (
            f"took the {which} row in the table {table.name} where {table.keys[key]} is on an edge"
        )
        yield Mistake("neighbour", table.name, action, rewrite)


def _plus(step: Node, number: Node) -> Node:
    return ops.add_all([number, step])


def _printed_cells(index: Index, key: int) -> list[str]:
    """Return a key's distinct cells, in the order of the branches that they have in the index."""
    cells = list(dict.fromkeys(row.keys[key] for row in index.table.rows))
    is_first_key = index.order[0] == key
    if is_first_key and index.root.intervals and len(index.root.written) == len(cells):
        return index.root.written
    return cells


def _detours(index: Index, key: int) -> Iterator[tuple[str, Detour, float]]:
    """Yield each way to misread one key, with its words and its complexity."""
    table = index.table
    form = table.forms[key]
    name = table.keys[key]
    in_table = f"in the table {table.name}"
    if form.adds_layers:
        for which, is_highest in (("highest layer reached", True), ("first layer", False)):
            action = f"priced all of {name} at the rate of the {which} {in_table}"
            yield action, partial(indexes.one_layer, is_highest), PLAIN
        return
    if table.says(key, EACH_ADDITIONAL):
        yield (
            f"added nothing for `each additional` {name} {in_table}",
            indexes.without_additions,
            PLAIN,
        )
        whole_steps = partial(indexes.whole_additions, index.types[key].places or 0)
        yield f"counted only whole steps of additional {name} {in_table}", whole_steps, PLAIN
    if form.interpolates:
        for which, share in (("lower", "1"), ("higher", "0"), ("nearer", "0.5")):
            action = f"took the {which} {name} {in_table}, and did not interpolate"
            yield action, partial(indexes.not_interpolated, Decimal(share)), PLAIN
        return
    for which, step in (("next", 1), ("previous", -1)):
        action = f"took the {which} {name} {in_table}"
        yield action, partial(indexes.shifted, step), PLAIN + 0.1
        if form.is_exact:
            is_pair = len(_printed_cells(index, key)) == 2
            swapped = f"swapped the two values of {name} {in_table}"
            yield (
                swapped if is_pair else f"{action}, going round at the end",
                partial(indexes.rotated, step),
                UNUSUAL,
            )
        else:
            on_edge = f"took the {which} band {in_table} where {name} is on a band's edge"
            yield on_edge, partial(indexes.edges_moved, -step), PLAIN
    if not form.is_exact:
        between = f"{in_table} where {name} is between two rows"
        yield f"took the lower row {between}", indexes.next_lower, LESS_PLAIN
        yield f"took the higher row {between}", indexes.next_higher, LESS_PLAIN


def _from_column(source: Lookup, column: int) -> Edit:
    """Return the edit that reads a column of the table that `source` looks up, by the same keys."""
    table = source.index.table
    type_ = list(table.columns.values())[column]
    if any(map(table.blends, range(len(table.keys)))):
        type_ = replace(type_, places=None)  # A blend of rows has more places than its cells.

    def edit(lookup: Node) -> Node:
        if not isinstance(lookup, Lookup):  # Another mistake has replaced it.
            return lookup
        return replace(lookup, index=source.index, column=column, type=type_)

    return edit


def _of_columns(lookups: list[Lookup]) -> Iterator[Mistake]:
    """Read one column of a table in place of another, or swap the two."""
    table = lookups[0].index.table
    headings = list(table.columns)
    kinds = [type_.kind for type_ in table.columns.values()]

    def edits(right: int, wrong: int) -> dict[Site, Edit]:
        edit = _from_column(lookups[0], wrong)
        return {Site(lookup): edit for lookup in lookups if lookup.column == right}

    for one, other in combinations(range(len(headings)), 2):
        if kinds[one] != kinds[other] or (len(headings) > _MOST_COLUMNS and other - one > 1):
            continue
        for right, wrong in ((one, other), (other, one)):
            columns = f"the column {headings[wrong]} in place of {headings[right]}"
            action = f"read {columns} in the table {table.name}"
            yield Mistake("neighbour", table.name, action, Rewrite(edits(right, wrong)), LESS_PLAIN)
        columns = f"the columns {headings[one]} and {headings[other]}"
        both = Rewrite(edits(one, other) | edits(other, one))
        action = f"swapped {columns} of the table {table.name}"
        yield Mistake("neighbour", table.name, action, both, UNUSUAL)


def _of_other_table(lookups: list[Lookup], other: Lookup) -> Iterator[Mistake]:
    """Read another table that has the same keys and as many columns."""
    ours = lookups[0].index
    theirs = other.index
    is_alike = (
        ours.table is not theirs.table
        and ours.table.keys == theirs.table.keys
        and [type_.kind for type_ in ours.types] == [type_.kind for type_ in theirs.types]
        and [type_.kind for type_ in ours.table.columns.values()]
        == [type_.kind for type_ in theirs.table.columns.values()]
    )
    if is_alike and not other.prefixes and not lookups[0].prefixes:
        action = f"read the table {theirs.table.name} in place of {ours.table.name}"
        edits = {Site(lookup): _from_column(other, lookup.column) for lookup in lookups}
        yield Mistake("neighbour", ours.table.name, action, Rewrite(edits), UNUSUAL)


def _of_comparison(survey: Survey, comparison: nodes.Compare) -> Iterator[Mistake]:
    """Write `<=` for `<`, or the like, or move a whole number by one the other way."""
    operator = _OTHER_SIDE.get(comparison.operator)
    if not operator:
        return
    left, right = (
        show(side.value) if isinstance(side, nodes.Constant) else survey.words_for_test(side)
        for side in comparison.args
    )
    step = survey.places[comparison].step
    action = (
        f"tested {left} {operator} {right} in {step}, where the manual has {comparison.operator}"
    )

    def edit(node: Node) -> Node:
        return replace(node, operator=operator) if isinstance(node, nodes.Compare) else node

    yield Mistake("neighbour", step, action, at(Site(comparison), edit), PLAIN + 0.1)

    limit = ops.known(comparison.args[1])
    if isinstance(limit, Decimal) and comparison.args[0].type.places == 0:
        moved = limit + 1 if comparison.operator in (">", "<=") else limit - 1
        action = f"tested {left} {comparison.operator} {moved} in {step}, in place of {right}"
        rewrite = at(Site(comparison, 1), becomes(ops.constant(moved)))
        yield Mistake("neighbour", step, action, rewrite, LESS_PLAIN)
