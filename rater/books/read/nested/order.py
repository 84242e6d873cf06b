"""Works out where each row of a batch of nested records goes in the flat table.

The order is that of a quote: record by record, and each row before the rows inside it. It matters,
since a policy's own amounts go on its first row, and ties are broken by it. A record is not a row
unless it says so, but then it comes before its rows:

    {"driver": [{"incident": [{}]}, {}], "car": [{}]}     path                     positions
    {"risk": "car"}                                       the records              -, 4
                                                          ("driver",)              0, 2
                                                          ("driver", "incident")   1
                                                          ("car",)                 3

A *path* lists the fields that lead from a record to some rows, and `TOP` is that of the records.
A row's *parent* is the row or record that it stands directly inside. `tree.levels` has an entry for
each other path, with parents' paths first. Its `counts` say how many rows each parent has there.

A row's *span* is the number of flat rows that it and those inside it take. The spans are added up
from the deepest path: above, the drivers' are 2 and 1, and the records' are 4 and 1. The positions
are then dealt out from the top.
"""

from typing import NamedTuple

import numpy as np

from rater.books.read.nested.trees import TOP, FieldPath, Tree
from rater.columns.arrow import Array


class _Lists(NamedTuple):
    """The flat rows that the lists at one path take. Each parent has one list, perhaps empty.

    The spans are laid end to end, as if nothing stood between the lists. If one parent holds rows
    with the spans 2 and 1, and the next holds a row with the span 3, the fields are as shown.
    """

    row_starts: Array  # for each row: 0, 2, 3
    list_starts: Array  # for each parent: 0, 3
    list_spans: Array  # for each parent: 3, 3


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
        self._is_row = is_row
        self.spans = {TOP: is_row.astype(np.int32)}
        for path, level in tree.levels.items():
            self.spans[path] = np.ones(level.counts.sum(), np.int32)

        self._lists: dict[FieldPath, _Lists] = {}
        for path in reversed(tree.levels):
            lists = _measure_lists(self.spans[path], tree.levels[path].counts)
            self._lists[path] = lists
            self.spans[path[:-1]] += lists.list_spans

        starts = _running_total(self.spans[TOP])
        self.length = int(starts[-1])
        self.positions = {TOP: starts[:-1]}
        for path in (TOP, *tree.levels):
            self._place_children(path)

    def _place_children(self, parent: FieldPath) -> None:
        """Give a position to each row that stands directly inside the rows at a path."""
        paths = [path for path in self._tree.levels if path[:-1] == parent]
        if not paths:
            return
        # A parent takes one flat row before its children, unless it is a record that is no row.
        first_inside = self.positions[parent] + (self._is_row if parent == TOP else 1)
        for path, in_earlier_lists in zip(paths, self._in_earlier_lists(paths), strict=True):
            lists = self._lists[path]
            # This moves each list from where `_Lists` has it to where it starts in the flat table.
            shift = first_inside + in_earlier_lists - lists.list_starts
            counts = self._tree.levels[path].counts
            self.positions[path] = np.repeat(shift, counts) + lists.row_starts

    def _in_earlier_lists(self, paths: list[FieldPath]) -> Array:
        """Count the flat rows that a parent's other lists take before each of its lists.

        The paths have the same parents. The result has a line for each path, and a column for each
        parent. If a parent's drivers take 3 rows and its cars follow, its column is 0, 3. If it has
        one car and that comes first, its column is 1, 0.
        """
        spans = np.stack([self._lists[path].list_spans for path in paths])
        # A list's turn is its place among its parent's fields. None means the order of `paths`.
        turns = [self._tree.levels[path].turns for path in paths]
        if turns[0] is None:
            return _sums_before(spans)

        as_written = np.argsort(np.array(turns), axis=0, kind="stable")
        sums_as_written = _sums_before(np.take_along_axis(spans, as_written, axis=0))
        sums_by_path = np.empty_like(spans)
        np.put_along_axis(sums_by_path, as_written, sums_as_written, axis=0)
        return sums_by_path


def _measure_lists(spans: Array, counts: Array) -> _Lists:
    """Measure the lists at a path, from each row's span and each parent's count of rows."""
    row_edges = _running_total(spans)
    list_edges = row_edges[_running_total(counts)]
    return _Lists(row_edges[:-1], list_edges[:-1], np.diff(list_edges))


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
