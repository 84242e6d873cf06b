"""Lays a manual's tables out as numpy arrays, so that a whole column of keys is looked up at once.

A lookup takes one key at a time. Each key has a *level* of the table's index, which leads from a
*node* and the key's value to the number of a node in the next level. The last level leads to a row,
whose figure is then read from an array. 0 stands for a miss.

Here every level is a *step function*, which is constant from each of its starts up to the next. The
zones 1 and 3, which lead to rows 1 and 2, are these steps:

>>> zones = Steps(starts=np.array([1, 2, 3, 4]), values=np.array([0, 1, 0, 2, 0]))
>>> zones.at(np.array([3, 1, 2, 99]))
array([2, 1, 0, 0])

A *code*, such as a territory, is held as its number in a `Codes`.
"""

from collections.abc import Iterable

import numpy as np

from rater.columns.arrow import Array
from rater.engine.arrays.arithmetic import BLANK
from rater.engine.integers import levels
from rater.engine.integers.encoding import decode
from rater.engine.integers.graph import Kind, Op
from rater.manual.values import Code, Type, Value

# Steps whose starts span up to so many values get an array with an item for each of those.
_WIDEST_DIRECT = 1 << 17


class Codes:
    """A numbering of codes from 1 up, which starts with those given."""

    def __init__(self, codes: Iterable[Code] = ()) -> None:
        self.listed = list(dict.fromkeys(codes))
        self._numbers = {code: number for number, code in enumerate(self.listed, 1)}

    def number(self, value: int | Code) -> int:
        """Return a code's number, which is the next free one if it is new. An int is its own."""
        if not isinstance(value, Code):
            return value
        if value not in self._numbers:
            self.listed.append(value)
            self._numbers[value] = len(self.listed)
        return self._numbers[value]

    def value(self, number: int, type_: Type) -> Value:
        """Return the value of some type for which a whole number stands."""
        return self.listed[number - 1] if type_.kind == "code" else decode(number, type_)


class Steps:
    """A step function. `values` has its value below the first start, and then from each start."""

    def __init__(self, starts: Array, values: Array) -> None:
        self._starts = starts
        self._values = values
        self._direct: Array | None = None
        if len(starts) and int(starts[-1]) - int(starts[0]) < _WIDEST_DIRECT:
            # Indexing is ten times as fast as bisection. The two ends serve all keys beyond them.
            self._direct = np.repeat(values, [1, *np.diff(starts), 1])

    def at(self, keys: Array) -> Array:
        """Return the function's value at each key."""
        if self._direct is None:
            return self._values.take(self._starts.searchsorted(keys, side="right"))
        lowest = self._starts[0] - 1
        positions: Array = np.minimum(np.maximum(keys, lowest), self._starts[-1])
        positions -= lowest
        return self._direct.take(positions)


class _Search:
    """One level of an index.

    The starts of all its nodes cut the key's values into *stretches*, which are numbered. Laying
    the nodes' stretches end to end then makes one step function of the node and the stretch. If
    node 1 has a start at 25 and node 2 has one at 65, there are three stretches:

        key       below 25   25 to 64   65 and up
        stretch   0          1          2
        node 1    3          4          5            `node * 3 + stretch`, whose starts are 3 and 4
        node 2    6          7          8            and 6 and 8

    The first level of an index has only one node, so it needs no stretches.
    """

    def __init__(self, level: levels.Level, codes: Codes) -> None:
        if level.exact:
            listings = zip(level.exact, level.others, strict=True)
            nodes = [_steps_of_listed(listed, other, codes) for listed, other in listings]
        else:
            nodes = list(zip(level.starts, level.leads, strict=True))
        self._stretches: Steps | None = None
        if level.is_first:
            starts, leads = nodes[levels.ROOT]
            self._leads = Steps(np.array(starts, np.int64), np.array(leads))
            return
        cuts = sorted({start for starts, _ in nodes for start in starts})
        self._stretch_count = len(cuts) + 1
        self._stretches = Steps(np.array(cuts, np.int64), np.arange(self._stretch_count))
        stretch_from = {cut: number for number, cut in enumerate(cuts, 1)}
        all_starts = []
        all_leads = [levels.MISS]
        for number, (starts, leads) in enumerate(nodes):
            first = number * self._stretch_count
            all_starts += [first, *(first + stretch_from[start] for start in starts)]
            all_leads += leads
        self._leads = Steps(np.array(all_starts), np.array(all_leads))

    def lead(self, nodes: Array, keys: Array) -> Array:
        """Return the number to which each key leads from its node."""
        if self._stretches is None:
            return self._leads.at(keys)
        return self._leads.at(nodes * self._stretch_count + self._stretches.at(keys))


def _steps_of_listed(
    listed: dict[int | Code, int], other: int, codes: Codes
) -> tuple[list[int], list[int]]:
    """Return the starts and the values of a node that lists its keys, and sends others one way.

    >>> _steps_of_listed({1: 7, 2: 8, 5: 9}, other=0, codes=Codes())
    ([1, 2, 3, 5, 6], [0, 7, 8, 0, 9, 0])
    """
    lead_from = {codes.number(key) + 1: other for key in listed}
    lead_from |= {codes.number(key): lead for key, lead in listed.items()}
    starts = sorted(lead_from)
    return starts, [other, *(lead_from[start] for start in starts)]


class Tables:
    """A manual's codes, and its tables, each of which is laid out when it is first needed.

    Args:
        ops: Every op of the manual's op graph.
        choices: The codes that its inputs list.

    Attributes:
        codes: All of the manual's own codes. No more are added, so threads may share this.
    """

    def __init__(self, ops: list[Op], choices: Iterable[Code]) -> None:
        values: list[object] = list(choices)
        for kind, data in dict.fromkeys((op.kind, op.data) for op in ops):
            if kind is Kind.CODE:
                values.append(data)
            elif kind is Kind.CELL:
                values += data.values
            elif kind is Kind.SEARCH:
                values += [key for listed in data.exact for key in listed]
        self.codes = Codes(value for value in values if isinstance(value, Code))
        self._searches: dict[levels.Level, _Search] = {}
        self._arrays: dict[levels.Array, Array] = {}

    def search(self, level: levels.Level, nodes: Array, keys: Array) -> Array:
        """Return the number to which each key leads from its node of a level."""
        if level not in self._searches:
            self._searches[level] = _Search(level, self.codes)
        return self._searches[level].lead(nodes, keys.astype(np.int64, copy=False))

    def cells(self, array: levels.Array, positions: Array) -> Array:
        """Return the items at some positions of an array, such as a table's column of figures."""
        if array not in self._arrays:
            cells = [BLANK if cell is None else self.codes.number(cell) for cell in array.values]
            self._arrays[array] = np.array(cells, np.int64)
        return self._arrays[array].take(positions)
