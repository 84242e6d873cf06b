"""Stores an edition's plan in the cache, and finds it there again.

A *plan* is a checked edition, as typed formulas. `manual.check` looks here before it checks one.
By then it has read the rule files and merged the edition with those that it extends, which is
quick. The key is a hash of all that this turned up:

- the text of every edition in each folder, since some lints look at the other editions;
- each folder's path, and how messages show it, so that a copy elsewhere gets messages of its own;
- the rule files that nothing reads, which a lint warns of.

A `_StoredPlan` lists the other files that checking read, each with the hash of its content. It is
used only if they all still match. It holds the plan with its warnings, but not the declarations,
which are at hand, nor the tables, which are stored apart. Those are *shared* objects: `pack` writes
each as its position in a list, and `unpack` must be given a list in the very same order.

The plan is returned in a `Kept`, so that what is made from it can be cached too. That needs a hash
of the stored bytes, and the objects to share in turn. `Kept(plan)` is one that is not in the cache.
"""

import pickle
from collections.abc import Iterable
from typing import cast

from msgspec import Struct

from rater import storage
from rater.manual.cache.kept import NEVER_COPIED, Kept, content_key
from rater.manual.cache.tables import IndexedTable, TableCache
from rater.manual.cache.unpacking import unpack
from rater.manual.editions.files import Reading
from rater.manual.editions.layers import MergedEdition
from rater.manual.plan import Plan, parts
from rater.recursion import topological


class _StoredPlan(Struct):
    """What the cache holds for one plan.

    Attributes:
        readings: The tables' files, and any others that checking read.
        table_keys: Where each table is in the cache.
        data: The packed plan.
    """

    readings: list[Reading]
    table_keys: list[str]
    data: bytes


def plan_key(merged: MergedEdition, with_examples: bool) -> str:
    """Return the key of an edition's plan."""
    layers = [(layer.name, layer.folder.content_key) for layer in merged.layers]
    return storage.key_for("plan", with_examples, layers)


def find_plan(key: str, merged: MergedEdition, cache: TableCache) -> Kept[Plan] | None:
    """Return the plan that is stored under a key, unless a file has changed or a part is lost."""
    content = storage.cached(key)
    if content is None:
        return None
    stored: _StoredPlan = pickle.loads(content)
    if not cache.are_current(stored.readings):
        return None
    tables = [table for table in map(cache.table, stored.table_keys) if table]
    if len(tables) < len(stored.table_keys):
        return None
    merged.count_as_read(stored.readings)  # This adds them to their folders' `files`.
    files = [path for layer in merged.layers for path in layer.folder.files]
    shared = [files, *_shared_objects(merged, tables)]
    value, plan_parts = unpack(stored.data, shared)
    return Kept(cast(Plan, value), content_key(key, content), [*shared, *plan_parts])


def store_plan(
    key: str, plan: Plan, tables: dict[str, IndexedTable], readings: Iterable[Reading]
) -> Kept[Plan]:
    """Store a plan. `tables` has all that checking read, by their keys in the cache."""
    from rater.manual.cache.packing import pack

    # `plan.files` includes whatever else its folders have read, so each load lists those anew.
    shared = [plan.files, *_shared_objects(plan.merged, tables.values())]
    # Packing each node after its parts keeps a deep formula from overflowing the stack.
    nodes = topological(plan.nodes(), parts)
    packed = pack(plan, shared, first=nodes, never_copied=NEVER_COPIED)
    if packed is None:
        return Kept(plan)
    content = pickle.dumps(_StoredPlan(list(dict.fromkeys(readings)), list(tables), packed.data))
    storage.store(key, content)
    return Kept(plan, content_key(key, content), [*shared, *packed.parts])


def _shared_objects(merged: MergedEdition, tables: Iterable[IndexedTable]) -> list[object]:
    """List what a stored plan refers to and does not hold, in the same order at every load."""
    entries = list(merged.tables.values())
    for block in (merged.top, merged.policy, *merged.risks.values()):
        for names in (block.values, block.coverages, block.charges, block.outputs, block.rules):
            entries += names.values()
    shared: list[object] = [merged, *merged.layers]
    shared += [version for entry in entries for version in entry.history()]
    for table, indexes in tables:
        shared += [table, *indexes]
    return shared
