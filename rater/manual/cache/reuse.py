"""Lets the type checker take unchanged tables from the cache, and stores those that it has to read.

After an edit to one rule, an edition must be checked again. But reading and indexing its tables is
most of that work, and gives what it gave before. So `stages` checks an edition with a
`ReusingResolver`, which asks the cache for each table before it reads any file.

There is one catch. A table also depends on the types that it is looked up by: an overriding row
`1E1` replaces the row `10` if the key is a number, and not if it is a code. Those types are known
only once every formula is typed. A table from the cache that then proves to have been made for
other types is a *misfit*, and the edition is checked again without it.

A *reading* notes one file that was looked for, with the hash of its content, and a `recording`
block collects those that are made inside it. A reading is *settled* unless the file changed while
it was read. A table's *record* in the cache has its readings, its `lookup_types`, and the `key`
under which the table is stored. An *index* is a table arranged for searching by keys of some types.
"""

from collections.abc import Callable, Collection

from rater.language.source import Problems, Span
from rater.manual.cache.tables import (
    IndexedTable,
    KeyTypes,
    TableCache,
    TableRecord,
    content_key,
    store_table,
)
from rater.manual.editions.files import Reading, recording
from rater.manual.editions.layers import MergedEdition
from rater.manual.plan import Node
from rater.manual.resolve.lookups import Lookups
from rater.manual.resolve.resolver import Resolver
from rater.manual.tables.table import Table


class _ReusingLookups(Lookups):
    """A maker of lookups that notes the types of their keys, by which the cache knows a table.

    Attributes:
        lookup_types: The types by which the formulas that rate look each table up.
    """

    def __init__(self, problems: Problems, given_test: Callable[[Node], Node | None]) -> None:
        super().__init__(problems, given_test)
        self.lookup_types: dict[Table, list[KeyTypes]] = {}

    def settle_key_types(self) -> dict[str, KeyTypes]:
        """Also fill `lookup_types`. This is called once the formulas that rate are all typed."""
        for table, types in self._indexes:
            self.lookup_types.setdefault(table, []).append(types)
        return super().settle_key_types()


class ReusingResolver(Resolver):
    """A type checker that takes tables from the cache where it can.

    Args:
        merged: The edition's declarations.
        cache: The stored tables.
        misfits: The names of the tables that must be read from their files even so.
    """

    def __init__(self, merged: MergedEdition, cache: TableCache, misfits: Collection[str]) -> None:
        super().__init__(merged, Problems())
        self.lookups: _ReusingLookups = _ReusingLookups(self.problems, self.blanks.has_value_test)
        self._cache = cache
        self._misfits = misfits
        self._reused: dict[str, tuple[TableRecord, IndexedTable]] = {}
        self._readings: dict[str, list[Reading]] = {}

    def table(self, name: str, span: Span) -> Table | None:
        if name in self.tables or name not in self.merged.tables:
            return super().table(name, span)
        with recording() as readings:
            self._readings[name] = readings
            if name not in self._misfits:
                self._take_from_cache(name)
            # This reads the files only if the table is still not in `self.tables`.
            return super().table(name, span)

    def _take_from_cache(self, name: str) -> None:
        """Put a table among those that have been read, if the cache has it for these files."""
        record = self._cache.record(self.merged.tables[name])
        indexed = record and self._cache.table(record.key)
        if not record or not indexed:
            return
        self.tables[name] = indexed.table
        self._reused[name] = (record, indexed)
        for index in indexed.indexes:
            self.lookups.stored[indexed.table, index.types] = index
        self.merged.count_as_read(record.readings)  # so that the open recordings list its files

    def misfits(self) -> set[str]:
        """Return the names of the tables from the cache that were made for other lookups."""
        return {
            name
            for name, (record, indexed) in self._reused.items()
            if self.lookups.lookup_types.get(indexed.table) != record.lookup_types
        }

    def content_keys(self) -> dict[Table, str]:
        """Return, for each table whose content is known, a hash of all that it was made from."""
        keys = {}
        for name, table in self.tables.items():
            readings = self._readings[name]
            if table and all(reading.is_settled for reading in readings):
                lookup_types = self.lookups.lookup_types.get(table, [])
                keys[table] = content_key(self.merged.tables[name], readings, lookup_types)
        return keys

    def store_tables(self) -> dict[str, IndexedTable] | None:
        """Store the tables that the cache lacks, once the edition is known to have no errors.

        Returns:
            Every table by its key in the cache, or None if one of them cannot be stored.
        """
        built = list(self.lookups.by_index())
        by_key = {}
        for name, table in self.tables.items():
            assert table
            indexed = IndexedTable(table, [index for index in built if index.table is table])
            record, reused = self._reused.get(name, (None, None))
            # The examples may look a table up by further types, and so give it further indexes.
            if record and reused and set(indexed.indexes) <= set(reused.indexes):
                by_key[record.key] = reused
                continue
            if not all(reading.is_settled for reading in self._readings[name]):
                return None
            lookup_types = self.lookups.lookup_types.get(table, [])
            key = store_table(self.merged.tables[name], indexed, self._readings[name], lookup_types)
            if key is None:
                return None
            by_key[key] = indexed
        return by_key
