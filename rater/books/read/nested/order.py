"""Works out where each row of a batch of nested records goes in the flat table.

The order is that of a quote: record by record, and each row before the rows inside it. It matters,
since a policy's own amounts go on its first row, and ties are broken by it. A record is not a row
unless it says so, but then it comes before its rows:

    {"driver": [{"incident": [{}]}, {}], "car": [{}]}     path                     positions
    {"risk": "car"}                                       the records              -, 4
                                                          ("driver",)              0, 2
                                                          ("driver", "incident")   1
                                                          ("car",)                 3

A row's *span* is the number of flat rows that it and those inside it take. The spans are added up
from the deepest level, and the positions are then dealt out from the top.
"""

import numpy as np

from rater.books.read.nested.trees import TOP, FieldPath, Tree
from rater.columns.arrow import Array


class RowOrder:
    """The positions of one tree's rows. `is_row` says which records are rows themselves.

    Attributes:
        spans: For each path, the span of each of its rows.
        positions: For each path, the position of each of its rows. For a record that is no row,
            it is that of its first row.
        length: The number of flat rows.
    """

    def __init__(self, tree: Tree, is_row: Array) -> None:
        self._tree = tree
        self._own_rows = {TOP: is_row.astype(np.int32)}
        self.spans = {TOP: self._own_rows[TOP].copy()}
        for path, level in tree.levels.items():
            self.spans[path] = np.ones(level.counts.sum(), np.int32)
        # For each path: the spans added up through its rows, from 0; that sum at the first child of
        # each parent; and the rows that each parent has there.
        self._running: dict[FieldPath, Array] = {}
        self._before_parent: dict[FieldPath, Array] = {}
        self._by_parent: dict[FieldPath, Array] = {}
        for path in reversed(tree.levels):
            self._add_to_parents(path)
        starts = _running_total(self.spans[TOP])
        self.length = int(starts[-1])
        self.positions = {TOP: starts[:-1]}
        for path in (TOP, *tree.levels):
            self._place_children(path)

    def _add_to_parents(self, path: FieldPath) -> None:
        self._running[path] = _running_total(self.spans[path])
        at_parents = self._running[path][_running_total(self._tree.levels[path].counts)]
        self._before_parent[path] = at_parents[:-1]
        self._by_parent[path] = np.diff(at_parents)
        self.spans[path[:-1]] += self._by_parent[path]

    def _place_children(self, parent: FieldPath) -> None:
        """Give a position to each row that stands directly inside the rows at a path."""
        paths = [path for path in self._tree.levels if path[:-1] == parent]
        if not paths:
            return
        first_inside = self.positions[parent] + self._own_rows.get(parent, 1)
        for path, offset in zip(paths, self._offsets(paths), strict=True):
            shift = first_inside + offset - self._before_parent[path]
            counts = self._tree.levels[path].counts
            self.positions[path] = np.repeat(shift, counts) + self._running[path][:-1]

    def _offsets(self, paths: list[FieldPath]) -> Array:
        """Return, for each of a parent's lists and each parent, the rows in its earlier lists."""
        spans = np.stack([self._by_parent[path] for path in paths])
        turns = [self._tree.levels[path].turns for path in paths]
        if turns[0] is None:
            return _sums_before(spans)
        order = np.argsort(np.array(turns), axis=0, kind="stable")
        offsets = np.empty_like(spans)
        np.put_along_axis(offsets, order, _sums_before(np.take_along_axis(spans, order, 0)), 0)
        return offsets


def _running_total(counts: Array) -> Array:
    """Return 0, and then the sum up to and including each count."""
    totals = np.zeros(len(counts) + 1, np.int32)
    np.cumsum(counts, out=totals[1:])
    return totals


def _sums_before(table: Array) -> Array:
    """Return a table in which each line is the sum of the lines above it."""
    sums = np.zeros_like(table)
    for line in range(1, len(table)):
        sums[line] = sums[line - 1] + table[line - 1]
    return sums
