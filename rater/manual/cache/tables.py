"""Stores each checked table, with its indexes, in the cache, and finds it there again.

A table follows from three things: its *declaration*, with those of any `override rows`; the content
of the files that were read for it; and the types that formulas look it up by. It is stored under a
hash of all three, its *key*, by which a stored plan lists its tables. Editions that have the same
table therefore share one copy, on the disk and in memory.

While an edition is being checked, only the declaration is known. So a small *record* is stored
under a hash of that alone, and says what the other two were the last time:

    table base[zip] from "base.csv"  ->  base.csv had the hash 5be1..., zip was looked up as a code,
                                         and the table is under the key 9c04...

`reuse` takes a table by its record, and `plans` takes it by its key.

An `Entry` is a table's declaration, whose `history()` has those that it overrides too. A `Reading`
is a file's path with the hash of its content. A *place*, or `Span`, is a line and column of a file.
A declaration is hashed without its places, so that an edit higher up in the rules keeps the stored
table. Only a table that holds places itself, for its messages, is stored under a hash with them.
"""

import pickle
from collections.abc import Iterable
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import astuple

from rater import storage
from rater.language import syntax
from rater.language.source import Span
from rater.manual.cache.packed_table import pieces_of, unpack_table
from rater.manual.editions.files import Reading
from rater.manual.editions.layers import Entry
from rater.manual.tables.index import Index
from rater.manual.tables.table import Table
from rater.manual.values import Type

KeyTypes = tuple[Type, ...]  # one type for each value in a lookup's brackets


class IndexedTable(NamedTuple):
    """A table, and its index for each set of types that it is searched by."""

    table: Table
    indexes: list[Index]


class TableRecord(Struct):
    """What a declaration's table was last made from.

    Attributes:
        readings: The files that were read for it.
        lookup_types: The types by which the formulas that rate looked it up. They decide which row
            an overriding row replaces.
        key: Where the table is in the cache.
    """

    readings: list[Reading]
    lookup_types: list[KeyTypes]
    key: str


class TableCache:
    """The stored tables, as one load sees them.

    It hashes each file only once, and unpacks each table only once, however many editions have it.
    So make a new one for each load: it would not notice a later edit.
    """

    def __init__(self) -> None:
        self._is_current: dict[Reading, bool] = {}
        self._found: dict[str, IndexedTable] = {}

    def are_current(self, readings: Iterable[Reading]) -> bool:
        """Tell whether some files are all still as they were read."""
        for reading in readings:
            if reading not in self._is_current:
                self._is_current[reading] = reading.is_current()
            if not self._is_current[reading]:
                return False
        return True

    def table(self, key: str) -> IndexedTable | None:
        """Return the table that is stored under a key, or None if the cache has lost it."""
        if key not in self._found:
            data = storage.cached(key)
            if data is None:
                return None
            self._found[key] = IndexedTable(*unpack_table(*pickle.loads(data)))
        return self._found[key]

    def record(self, entry: Entry) -> TableRecord | None:
        """Return the record of a table's declaration, if its files have not changed since."""
        for with_places in (False, True):  # Which of the two it was stored under is not known.
            if data := storage.cached(_declaration_key(entry, with_places)):
                record: TableRecord = pickle.loads(data)
                if self.are_current(record.readings):
                    return record
        return None


def store_table(
    entry: Entry, indexed: IndexedTable, readings: list[Reading], lookup_types: list[KeyTypes]
) -> str | None:
    """Store a table that has no errors, and return its key, or None if it cannot be packed."""
    from rater.manual.cache.packing import pack

    # The outline has the small fields. The body has the rows, and is unpacked only when needed.
    outline, body = pieces_of(*indexed)
    packed_body = pack(body, lists_parts=False)
    packed_outline = pack(outline, lists_parts=False)
    if not packed_body or not packed_outline:
        return None
    classes_held = packed_body.classes | packed_outline.classes
    keeps_places = Span in classes_held or _has_inline_rows(entry)
    declaration_key = _declaration_key(entry, keeps_places)
    index_types = [index.types for index in indexed.indexes]
    key = storage.key_for(declaration_key, readings, lookup_types, index_types)
    storage.store(key, pickle.dumps((packed_outline.data, packed_body.data)))
    # A table that nothing has looked up would be changed by its first lookup, so none is reused.
    if lookup_types:
        storage.store(declaration_key, pickle.dumps(TableRecord(readings, lookup_types, key)))
    return key


def content_key(entry: Entry, readings: list[Reading], lookup_types: list[KeyTypes]) -> str:
    """Return a hash of all that a table's cells, and their places in their files, follow from."""
    return storage.key_for(_declaration_key(entry, _has_inline_rows(entry)), readings, lookup_types)


def _has_inline_rows(entry: Entry) -> bool:
    declarations = (version.declared for version in entry.history())
    return any(
        isinstance(declared, syntax.Table | syntax.Rows) and declared.cells.path is None
        for declared in declarations
    )


def _declaration_key(entry: Entry, with_places: bool) -> str:
    """Hash a table's declarations, with the edition and the folder of each."""
    versions = [
        (
            version.layer.label,
            version.layer.folder.path,
            version.layer.folder.shown(""),
            version.declared if with_places else without_places(version.declared),
        )
        for version in entry.history()
    ]
    return storage.key_for("table", with_places, versions)


def without_places(part: object) -> object:
    """Return some syntax as nested lists, with None for each place in the rule file."""
    if isinstance(part, Span):
        return None
    if isinstance(part, Struct):
        return [type(part).__name__, *map(without_places, astuple(part))]
    if isinstance(part, tuple | list):
        return list(map(without_places, part))
    return part
