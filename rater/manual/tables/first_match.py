"""A `first match` table as an ordinary index, whose every path ends at the first row that fits."""

from itertools import pairwise

from rater import limits
from rater.language.source import Problems
from rater.manual.tables.index import IndexNode, Interval
from rater.manual.tables.key_cells import Additional, KeyCell, KeyReader, Next
from rater.manual.tables.keys.bands import ENDLESS, Band
from rater.manual.tables.keys.words import BLANK
from rater.manual.tables.table import Table, TableRow
from rater.manual.values import NOT_GIVEN, Type, Value
from rater.reading.numbers import Unreadable


class _TooMany(Exception):
    pass


def first_match_root(table: Table, types: tuple[Type, ...], problems: Problems) -> IndexNode:
    tree = _Tree(table, types)
    reader = KeyReader(table, types)
    whole = True
    for row in table.rows:
        for key in range(len(types)):
            try:
                tree.cells[row].append(reader.read(row, key))
            except Unreadable as error:
                whole = False
                problems.add(f"{row.keys[key][:80]!r} {error}.", row.span(key))
    if not whole:
        return IndexNode([])
    try:
        root = tree.node(table.rows, 0)
    except _TooMany:
        message = f"The rows of {table.name} combine in over {limits.FIRST_MATCH_CASES:,} ways."
        problems.add(f"{message} Split it into smaller tables.", table.rows[0].span(0))
        return IndexNode([])
    for row in (row for row in table.rows if row not in tree.winners):
        message = "This row can never win: the rows above it take all that it fits."
        problems.add(f"{message} Move it up, or delete it.", row.span(0))
    return root


class _Tree:
    def __init__(self, table: Table, types: tuple[Type, ...]) -> None:
        self.table = table
        self.types = types
        self.cells: dict[TableRow, list[list[KeyCell]]] = {row: [] for row in table.rows}
        self.position = {row: number for number, row in enumerate(table.rows)}
        self.winners: set[TableRow] = set()
        self._made: dict[tuple[int, tuple[TableRow, ...]], IndexNode] = {}
        self._cases = 0

    def _target(self, rows: list[TableRow], key: int) -> IndexNode | TableRow:
        """`rows` are those that fit the keys before this one."""
        rows = sorted(rows, key=self.position.__getitem__)
        self._cases += len(rows)
        if self._cases > limits.FIRST_MATCH_CASES:
            raise _TooMany
        if key == len(self.types):
            self.winners.add(rows[0])
            return rows[0]
        sure = (n for n, row in enumerate(rows, 1) if all(None in c for c in self.cells[row][key:]))
        rows = rows[: next(sure, None)]
        if (known := (key, tuple(rows))) not in self._made:
            self._made[known] = self.node(rows, key)
        return self._made[known]

    def node(self, rows: list[TableRow], key: int) -> IndexNode:
        open_rows = []
        values = dict[Value, list[TableRow]]()
        bands = dict[TableRow, range]()
        for row in rows:
            for cell in self.cells[row][key]:
                if cell is None:
                    open_rows.append(row)
                elif isinstance(cell, Band):
                    first, last = cell.steps(self.types[key].places or 0)
                    bands[row] = range(first, last + 1)
                else:
                    assert not isinstance(cell, Additional | Next)
                    values.setdefault(cell, []).append(row)
        node = IndexNode(list({row.keys[key]: None for row in rows}))
        node.exact = {v: self._target([*own, *open_rows], key + 1) for v, own in values.items()}
        covered = 0
        for start, stop in pairwise(sorted({e for b in bands.values() for e in (b.start, b.stop)})):
            if own := [row for row, band in bands.items() if start in band]:
                target = self._target([*own, *open_rows], key + 1)
                node.intervals.append(Interval(start, stop - 1, target))
                covered += stop - start
        both = self.types[key].kind == "yes_no" and {True, False} <= set(values)
        blank_is_left = self.table.says(key, BLANK) and NOT_GIVEN not in values
        if open_rows and (blank_is_left or not (both or covered > 2 * ENDLESS)):
            node.other = self._target(open_rows, key + 1)
        return node
