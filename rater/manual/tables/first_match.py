"""Builds the index of a `first match` table, in which rows may overlap and the first to fit wins.

The result is an ordinary tree, so a lookup never tries the rows one by one. Each branch is given
every row that could fit it, and each path ends at the first of those:

    | state  | score | factor |       CA    -> any score   -> 1.00
    | CA     | any   | 1.00   |       other -> 700 and up  -> 0.90
    | any    | 700+  | 0.90   |             -> other       -> 1.25
    | any    | any   | 1.25   |

A row at which no path ends can never win, and is reported. `build_index` calls this module.
"""

from itertools import pairwise

from rater import limits
from rater.language.source import Problems
from rater.manual.tables.key_reader import KeyReader
from rater.manual.tables.keys.bands import ENDLESS, Band
from rater.manual.tables.keys.cells import Additional, KeyCell, SizedLayer
from rater.manual.tables.keys.words import BLANK
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import Table
from rater.manual.tables.tree import IndexNode, Interval, Subtree
from rater.manual.values import NOT_GIVEN, Type, Value

# For each row, and each of its keys, all that the cell matches: one value or band, the codes of a
# list, or [None] for `any`. It is [] for a cell that cannot be read.
_ParsedRows = dict[TableRow, list[list[KeyCell]]]


class _TooManyCases(Exception):
    """The tree has outgrown its limit, as it can when many rows say `any` for different keys."""


def first_match_root(table: Table, types: tuple[Type, ...], problems: Problems) -> IndexNode:
    """Return the root of the table's tree, which is empty if the table has errors."""
    reader = KeyReader(table, types)
    parsed = {
        row: [reader.read_or_report(row, key, problems) for key in range(len(types))]
        for row in table.rows
    }
    if any([] in cells for cells in parsed.values()):
        return IndexNode(written=[])
    builder = _TreeBuilder(table, types, parsed)
    try:
        root = builder.node(table.rows, key=0)
    except _TooManyCases:
        message = f"The rows of {table.name} combine in over {limits.FIRST_MATCH_CASES:,} ways."
        problems.add(f"{message} Split it into smaller tables.", table.rows[0].span(0))
        return IndexNode(written=[])
    for row in table.rows:
        if row not in builder.winners:
            message = "This row can never win: the rows above it take all that it fits."
            problems.add(f"{message} Move it up, or delete it.", row.span(0))
    return root


class _TreeBuilder:
    """The state of building one tree. `winners` gathers the rows at which some path ends.

    The tree takes the keys in their declared order, and `key` is a position in it, counted from 0.
    """

    def __init__(self, table: Table, types: tuple[Type, ...], parsed: _ParsedRows) -> None:
        self._table = table
        self._types = types
        self._parsed = parsed
        self._row_numbers = {row: number for number, row in enumerate(table.rows)}
        self._shared_nodes: dict[tuple[int, tuple[TableRow, ...]], IndexNode] = {}
        self._cases = 0  # the rows given to each branch so far, added up
        self.winners: set[TableRow] = set()

    def node(self, rows: list[TableRow], key: int) -> IndexNode:
        """Build the node for one key, from the rows that fit the keys before it."""
        any_rows = []
        rows_by_value: dict[Value, list[TableRow]] = {}
        bands: dict[TableRow, range] = {}
        for row in rows:
            for cell in self._parsed[row][key]:
                if cell is None:
                    any_rows.append(row)
                elif isinstance(cell, Band):
                    first, last = cell.steps(self._types[key].places or 0)
                    bands[row] = range(first, last + 1)
                else:
                    assert not isinstance(cell, Additional | SizedLayer)
                    rows_by_value.setdefault(cell, []).append(row)
        node = IndexNode(list(dict.fromkeys(row.keys[key] for row in rows)))
        for value, fitting in rows_by_value.items():
            node.exact[value] = self._subtree(fitting + any_rows, key + 1)
        # Bands may overlap, so they are cut at every end that any has: 0-24 and 20-29 become
        # 0-19, 20-24 and 25-29.
        cuts = sorted({end for band in bands.values() for end in (band.start, band.stop)})
        for start, stop in pairwise(cuts):
            fitting = [row for row, band in bands.items() if start in band]
            if fitting:
                leads_to = self._subtree(fitting + any_rows, key + 1)
                node.intervals.append(Interval(start, stop - 1, leads_to))
        if any_rows and self._leaves_values_out(node, key):
            node.other = self._subtree(any_rows, key + 1)
        return node

    def _leaves_values_out(self, node: IndexNode, key: int) -> bool:
        """Tell whether some value takes none of a node's branches, so that `any` is needed."""
        if self._table.says(key, BLANK) and NOT_GIVEN not in node.exact:
            return True
        if self._types[key].kind == "yes_no" and True in node.exact and False in node.exact:
            return False
        # Intervals that leave nothing out hold each whole number from -ENDLESS to ENDLESS.
        covered = sum(last - first + 1 for first, last, _ in node.intervals)
        return covered <= 2 * ENDLESS

    def _subtree(self, rows: list[TableRow], key: int) -> Subtree:
        """Return the node for `key` or, after the last key, the first of the rows that fit."""
        rows = sorted(rows, key=self._row_numbers.__getitem__)
        self._cases += len(rows)
        if self._cases > limits.FIRST_MATCH_CASES:
            raise _TooManyCases
        if key == len(self._types):
            self.winners.add(rows[0])
            return rows[0]
        rows = self._that_can_win(rows, key)
        identity = (key, tuple(rows))
        if identity not in self._shared_nodes:
            self._shared_nodes[identity] = self.node(rows, key)
        return self._shared_nodes[identity]

    def _that_can_win(self, rows: list[TableRow], key: int) -> list[TableRow]:
        """Drop the rows below the first one that says `any` for `key` and for every later key."""
        for count, row in enumerate(rows, 1):
            if all(None in cells for cells in self._parsed[row][key:]):
                return rows[:count]
        return rows
