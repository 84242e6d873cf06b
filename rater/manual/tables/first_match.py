"""Builds the index of a `first match` table, in which rows may overlap and the first to fit wins.

The result is an ordinary tree, so a lookup never tries the rows one by one. Each branch is given
every row that could fit it, and each path ends at the first of those:

    | state  | score | factor |       CA    -> any score   -> 1.00
    | CA     | any   | 1.00   |       other -> 700 and up  -> 0.90
    | any    | 700+  | 0.90   |             -> other       -> 1.25
    | any    | any   | 1.25   |

A row at which no path ends can never win, and is reported. `build_index` calls this module.
"""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise

from rater import limits
from rater.language.source import Problems
from rater.manual.tables.key_reader import KeyReader
from rater.manual.tables.keys.bands import ENDLESS, Band
from rater.manual.tables.keys.cells import Additional, KeyCell, SizedLayer
from rater.manual.tables.keys.words import BLANK
from rater.manual.tables.table import Table
from rater.manual.tables.tree import IndexNode, Interval, Subtree
from rater.manual.values import NOT_GIVEN, Type, Value

# For each key, and each row by its number, all that the cell matches: one value or band, the codes
# of a list, or [None] for `any`. It is [] for a cell that cannot be read.
_ParsedKeys = list[list[list[KeyCell]]]


class _TooManyCases(Exception):
    """The tree has outgrown its limit, as it can when many rows say `any` for different keys."""


def first_match_root(table: Table, types: tuple[Type, ...], problems: Problems) -> IndexNode:
    """Return the root of the table's tree, which is empty if the table has errors."""
    reader = KeyReader(table, types)
    parsed = [
        [reader.read_or_report(row, key, problems) for row in table.rows]
        for key in range(len(types))
    ]
    if not all(map(all, parsed)):
        return IndexNode(written=[])
    builder = _TreeBuilder(table, types, parsed)
    try:
        root = builder.node(list(range(len(table.rows))), key=0)
    except _TooManyCases:
        message = f"The rows of {table.name} combine in over {limits.FIRST_MATCH_CASES:,} ways."
        problems.add(f"{message} Split it into smaller tables.", table.rows[0].span(0))
        return IndexNode(written=[])
    for number, row in enumerate(table.rows):
        if number not in builder.winners:
            message = "This row can never win: the rows above it take all that it fits."
            problems.add(f"{message} Move it up, or delete it.", row.span(0))
    return root


class _TreeBuilder:
    """The state of building one tree. `winners` gathers the rows at which some path ends.

    The tree takes the keys in their declared order, and `key` is a position in it, counted from 0.
    A row is known here by its number, from 0, so the first of several rows is the least.
    """

    def __init__(self, table: Table, types: tuple[Type, ...], parsed: _ParsedKeys) -> None:
        self._table = table
        self._types = types
        self._parsed = parsed
        self._written = [[row.keys[key] for row in table.rows] for key in range(len(types))]
        self._has_blank_row = [table.says(key, BLANK) for key in range(len(types))]
        # For each row, the first key from which it says `any` for all the rest.
        self._any_from = [0] * len(table.rows)
        for key, cells_by_row in enumerate(parsed):
            for row, cells in enumerate(cells_by_row):
                if None not in cells:
                    self._any_from[row] = key + 1
        self._shared_nodes: dict[tuple[int, ...], IndexNode] = {}
        self._cases = 0  # the rows given to each branch so far, added up
        self.winners: set[int] = set()

    def node(self, rows: list[int], key: int) -> IndexNode:
        """Build the node for one key, from the rows that fit the keys before it."""
        any_rows = []
        rows_by_value: dict[Value, list[int]] = {}
        rows_by_band: dict[Band, list[int]] = {}
        for row in rows:
            for cell in self._parsed[key][row]:
                if cell is None:
                    any_rows.append(row)
                elif isinstance(cell, Band):
                    rows_by_band.setdefault(cell, []).append(row)
                else:
                    assert not isinstance(cell, Additional | SizedLayer)
                    rows_by_value.setdefault(cell, []).append(row)
        node = IndexNode(list(dict.fromkeys(map(self._written[key].__getitem__, rows))))
        for value, fitting in rows_by_value.items():
            node.exact[value] = self._subtree(fitting + any_rows, key + 1)
        if rows_by_band:
            for (start, stop), fitting in _cut_bands(rows_by_band, self._types[key].places or 0):
                leads_to = self._subtree(fitting + any_rows, key + 1)
                node.intervals.append(Interval(start, stop - 1, leads_to))
        if any_rows and self._leaves_values_out(node, key):
            node.other = self._subtree(any_rows, key + 1)
        return node

    def _leaves_values_out(self, node: IndexNode, key: int) -> bool:
        """Tell whether some value takes none of a node's branches, so that `any` is needed."""
        if self._has_blank_row[key] and NOT_GIVEN not in node.exact:
            return True
        if self._types[key].kind == "yes_no" and True in node.exact and False in node.exact:
            return False
        # Intervals that leave nothing out hold each whole number from -ENDLESS to ENDLESS.
        covered = sum(last - first + 1 for first, last, _ in node.intervals)
        return covered <= 2 * ENDLESS

    def _subtree(self, rows: list[int], key: int) -> Subtree:
        """Return the node for `key` or, after the last key, the first of the rows that fit."""
        self._cases += len(rows)
        if self._cases > limits.FIRST_MATCH_CASES:
            raise _TooManyCases
        if key == len(self._types):
            winner = min(rows)
            self.winners.add(winner)
            return self._table.rows[winner]
        rows = self._that_can_win(sorted(rows), key)
        identity = (key, *rows)
        if identity not in self._shared_nodes:
            self._shared_nodes[identity] = self.node(rows, key)
        return self._shared_nodes[identity]

    def _that_can_win(self, rows: list[int], key: int) -> list[int]:
        """Drop the rows below the first one that says `any` for `key` and for every later key."""
        for count, row in enumerate(rows, 1):
            if self._any_from[row] <= key:
                return rows[:count]
        return rows


def _cut_bands(
    rows_by_band: dict[Band, list[int]], places: int
) -> Iterator[tuple[tuple[int, int], list[int]]]:
    """Cut bands that may overlap at every end that any has, and yield each piece with its rows.

    So 0-24 and 20-29 become 0-19, 20-24 and 25-29. A piece is its first value and the one after its
    last, both in units of the key's last decimal place.
    """
    ends = {band: band.steps(places) for band in rows_by_band}
    cuts = sorted({cut for first, last in ends.values() for cut in (first, last + 1)})
    rows_by_piece: list[list[int]] = [[] for _ in cuts[1:]]
    for band, (first, last) in ends.items():
        for piece in range(bisect_left(cuts, first), bisect_left(cuts, last + 1)):
            rows_by_piece[piece] += rows_by_band[band]
    for piece_ends, rows in zip(pairwise(cuts), rows_by_piece, strict=True):
        if rows:
            yield piece_ends, rows
