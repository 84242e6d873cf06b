"""Arranges a table's rows into an `Index`, and reports what is wrong with its keys on the way.

An *index* is the tree through which rating finds a rate table's row for a risk. A *key* is a column
that the row is chosen by, such as the state or the age.

The resolver asks for an index when a formula looks a table up, and gives the types of the values.
The rows are grouped by their cell for one key, each group by the next key, and so on:

    | TX | 0-9 | 1.10 |         TX -> 0..9 -> 1.10
    | TX | 10+ | 1.00 |               10.. -> 1.00
    | OK | 0+  | 1.05 |         OK -> 0..  -> 1.05

A key's *form* is how it is declared to match: exactly, by `band`, `interpolated` and so on. The
form parses the key's cells and, unless it is exact, turns them into intervals. Two rows that are
still together after the last key are duplicates. A `first match` table has its own builder, in
`first_match`.

A variable named `key` is the position of a key in the table's declaration, counted from 0.
"""

from contextlib import suppress

from rater.language.source import Problems
from rater.manual.tables.fallback import build_fallback, rows_needing_fallback
from rater.manual.tables.first_match import first_match_root
from rater.manual.tables.index import Index
from rater.manual.tables.key_reader import KeyReader
from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.cells import Additional, KeyCell, SizedLayer
from rater.manual.tables.keys.column import Branch, KeyColumn
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import Table
from rater.manual.tables.tree import Gap, IndexNode, Subtree
from rater.manual.values import Type, show_plain
from rater.reading.numbers import Unreadable


def build_index(table: Table, types: tuple[Type, ...], problems: Problems) -> Index:
    """Return a table's index for lookups by values of these types, one type for each key."""
    if table.first_match:
        declared_order = tuple(range(len(types)))
        root = first_match_root(table, types, problems)
        return Index(table, types, declared_order, root, last_resort=None)
    builder = _TreeBuilder(table, types, problems)
    root = builder.node(table.rows, level=0)
    index = Index(table, types, builder.order, root, _last_resort(root))
    index.hidden_gaps = builder.hidden_gaps
    if builder.fallback_rows:
        index.fallback = build_fallback(index)
    return index


def _search_order(table: Table) -> tuple[int, ...]:
    """Order the keys: exact ones, then those such as bands, then those that blend rows.

    A key blends rows if it works a figure out from several, as an interpolated one does. A key
    that is declared as `layers` comes last of all, so that each of its cells leads straight to a
    row. Keys of one sort keep their declared order.
    """

    def rank(key: int) -> tuple[bool, bool, bool]:
        form = table.forms[key]
        return table.blends(key), not form.is_exact, form.adds_layers

    return tuple(sorted(range(len(table.keys)), key=rank))


def _last_resort(root: IndexNode) -> TableRow | None:
    """Return the row that says `all other` for every key, if there is one."""
    subtree: Subtree | None = root
    while isinstance(subtree, IndexNode):
        subtree = subtree.other
    return subtree


class _TreeBuilder:
    """The state of building one index. A `level` is a position in `order`, counted from 0."""

    def __init__(self, table: Table, types: tuple[Type, ...], problems: Problems) -> None:
        self._table = table
        self._types = types
        self._problems = problems
        self._reader = KeyReader(table, types)
        self._has_list_key = table.has_list_key
        self._shared_subtrees: dict[tuple[int, tuple[TableRow, ...]], Subtree] = {}
        self.order = _search_order(table)
        self.fallback_rows = rows_needing_fallback(table)
        self._fallback_bands = [self._bands_of_fallback_rows(key) for key in range(len(types))]
        self.hidden_gaps: list[Gap] = []

    def node(self, rows: list[TableRow], level: int) -> IndexNode:
        """Build the node for one key, from the rows that the keys before it have left."""
        key = self.order[level]
        rows_by_cell: dict[KeyCell, list[TableRow]] = {}
        is_complete = self._table.is_complete
        for row in rows:
            cells = self._reader.read_or_report(row, key, self._problems)
            if not cells:
                is_complete = False
            for cell in cells:
                rows_by_cell.setdefault(cell, []).append(row)
        branches = {
            cell: Branch(same_cell[0], self._subtree(same_cell, level))
            for cell, same_cell in rows_by_cell.items()
        }
        written = dict.fromkeys(branch.row.keys[key] for branch in branches.values())
        node = IndexNode(list(written))
        if None in branches:
            node.other = branches.pop(None).leads_to
        for cell, branch in branches.items():
            if cell is not None and not isinstance(cell, Band | Additional | SizedLayer):
                node.exact[cell] = branch.leads_to
        if branches:
            column = KeyColumn(
                key=key,
                type=self._types[key],
                branches=branches,
                has_catch_all=node.other is not None,
                is_complete=is_complete,
                fallback_bands=self._fallback_bands[key],
                problems=self._problems,
                hidden_gaps=self.hidden_gaps,
            )
            # An interval is empty if no value with the lookup's places can fall in it.
            intervals = self._table.forms[key].intervals(column)
            node.intervals = [interval for interval in intervals if interval.first <= interval.last]
        return node

    def _subtree(self, rows: list[TableRow], level: int) -> Subtree:
        """Return what follows one cell of the key at `level`.

        A list such as `CA, NY` gives each of its codes the same rows. Their subtree is built once.
        """
        if not self._has_list_key:
            return self._build_subtree(rows, level)
        identity = (level, tuple(rows))
        if identity not in self._shared_subtrees:
            self._shared_subtrees[identity] = self._build_subtree(rows, level)
        return self._shared_subtrees[identity]

    def _build_subtree(self, rows: list[TableRow], level: int) -> Subtree:
        """Build the next key's node or, after the last key, return the one row that is left."""
        if level + 1 < len(self.order):
            return self.node(rows, level + 1)
        if self._has_list_key:
            # If a later edition adds a row for NY, the earlier row `CA, NY` keeps only CA.
            rows = [row for row in rows if row.generation == rows[-1].generation]
        first, *duplicates = rows
        for duplicate in duplicates:
            self._report_duplicate(first, duplicate)
        return first

    def _report_duplicate(self, first: TableRow, duplicate: TableRow) -> None:
        """Report two rows that match the same risk. Of a list, name a code that both have."""
        texts = list(duplicate.keys)
        for key, form in enumerate(self._table.forms):
            if form.lists_values and len(self._table.members(texts[key], key)) > 1:
                in_first = set(self._reader.read(first, key))
                shared = next(
                    cell for cell in self._reader.read(duplicate, key) if cell in in_first
                )
                if shared is not None and not isinstance(shared, Band | Additional | SizedLayer):
                    texts[key] = show_plain(shared)
        # In a grid the two rows may share a key cell, so point at one that they do not share.
        key = next((key for key in self.order if duplicate.places[key] != first.places[key]), 0)
        self._problems.add(
            f"The table {self._table.name} has {', '.join(texts)} twice. Keep one.",
            duplicate.span(key),
            ("first here", first.span(key)),
        )

    def _bands_of_fallback_rows(self, key: int) -> list[Band]:
        """Return a key's bands in the rows that make a second tree necessary: see `fallback`."""
        bands = []
        for row in self.fallback_rows:
            with suppress(Unreadable):  # `node` reports it.
                cell = self._reader.read(row, key)[0]
                if isinstance(cell, Band):
                    bands.append(cell)
        return bands
