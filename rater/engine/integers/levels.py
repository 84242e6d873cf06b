"""Numbers the nodes of a table's index, so that generated code can search it with whole numbers.

An index is a tree that takes one key at a time, and a *level* is all its nodes for one key.
`lookups.py` makes one search for each level, which goes from a node's number and a key's value to
the number of a node in the next level. The last level leads to the numbers of rows.

    table                    level for the state       level for the age
    TX         0-9   1.10    node 1: TX -> 2           node 1: from 0 -> 1
    TX         10+   1.00            all other -> 1    node 2: from 0 -> 2, from 10 -> 3
    all other  0+    1.05

The rows 1, 2 and 3 there are those with 1.05, 1.10 and 1.00. In every level the number 0 means a
miss, and node 0 leads only to 0, so a lookup need not check for a miss until its end.

A key may *blend* rows. It interpolates between two, or it adds up *layers*, where each row prices
one slice of the value as tax brackets do. Such a key leads first to the number of a blend: a
`Between` or a `Layer`, which names the rows.
"""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal

from msgspec import Struct

from rater.engine.integers.encoding import encode
from rater.manual.tables.index import Index
from rater.manual.tables.keys.bands import ENDLESS
from rater.manual.tables.rows import TableRow
from rater.manual.tables.tree import Between, IndexNode, Layer, Subtree, Target
from rater.manual.values import NOT_GIVEN, Code, Type, Value
from rater.reading.numbers import EXACT, places_of

MISS = 0
ROOT = 1  # the number of the only real node in an index's first level
MOST_NODES = 2**31  # a bound on the number of any node, blend or row

_Numbering = dict[Subtree, int]  # the nodes of one level, or the rows, numbered from 1


class Level(Struct, eq=False):
    """Where each value of one key leads. The first five lists go by node number, if they are used.

    A key that must match exactly has `exact` and `others`. Any other has `starts` and `leads`.
    Values are *encoded*: with two decimal places 1.25 is 125, and a date is its day number. A code,
    such as TX, stays as it is.

    Attributes:
        is_first: Whether it is an index's first level, which is always entered at `ROOT`.
        exact: Where each listed value leads.
        others: Where a value that is not listed leads.
        starts: The values at which the key starts to lead somewhere else, in rising order.
        leads: Where the values between starts lead. With the starts [0, 10], the leads [0, 2, 3]
            send a negative value to 0, one from 0 to 9 to 2, and one from 10 up to 3.
        blanks: Where a key that is not given leads.
        blends: If the key blends rows, what it leads to, counted from 1.
        next_numbers: The numbers of the next level's nodes, or of the rows.
    """

    is_first: bool
    exact: list[dict[int | Code, int]] = []
    others: list[int] = []
    starts: list[list[int]] = []
    leads: list[list[int]] = []
    blanks: list[int] = []
    blends: list[Between | Layer] = []
    next_numbers: _Numbering = {}

    def lead(self, node: int, key: int | Code) -> int:
        """Return the number to which an encoded key leads from a node."""
        if self.exact:
            return self.exact[node].get(key, self.others[node])
        assert not isinstance(key, Code)
        return self.leads[node][bisect_right(self.starts[node], key)]


class Array(Struct, eq=False):
    """Encoded values that are read by position, such as a table's column. None is blank."""

    values: Sequence[int | Code | None]


def range_of(values: Sequence[int | Code | None]) -> tuple[int, int]:
    """Return the least range that holds 0 and every number among some values."""
    numbers = [0, *(value for value in set(values) if isinstance(value, int))]
    return min(numbers), max(numbers)


class NumberedIndex:
    """A table's index, as levels of numbered nodes.

    Attributes:
        levels: The level for each key, in the order in which the index takes the keys.
        rows: The row for each number that the last level leads to. A miss gets the row whose keys
            all say `all other`, or None if there is no such row.
        fallback: The levels of the index's second tree, if it has one, which is tried when the
            first misses. It takes only the keys that do not blend, and in their declared order.
    """

    def __init__(self, index: Index) -> None:
        self.levels: list[Level] = []
        numberings: list[_Numbering] = [{index.root: ROOT}]
        # A key is named by its position in the table. `index.order` has exact keys first, and those
        # that blend last.
        for depth, key in enumerate(index.order):
            level = Level(is_first=depth == 0)
            _LevelWriter(index, key, level).add_nodes(numberings[depth])
            self.levels.append(level)
            numberings.append(level.next_numbers)
        rows = [row for row in numberings[-1] if isinstance(row, TableRow)]
        self.rows = [index.last_resort, *rows]
        self.fallback: list[Level] = []
        if index.fallback:
            keys = index.declared_order
            numbering: _Numbering = {index.fallback: ROOT}
            for depth, key in enumerate(keys):
                level = Level(is_first=depth == 0)
                if depth == len(keys) - 1:
                    # It ends among the same nodes or rows as the first tree does.
                    level.next_numbers = numberings[len(keys)]
                _LevelWriter(index, key, level).add_nodes(numbering)
                self.fallback.append(level)
                numbering = level.next_numbers


class TableData:
    """The numbered indexes and the arrays that a manual's lookups read, each made only once."""

    def __init__(self) -> None:
        self._numbered: dict[Index, NumberedIndex] = {}
        self._arrays: dict[Hashable, Array] = {}

    def numbered(self, index: Index) -> NumberedIndex:
        if index not in self._numbered:
            self._numbered[index] = NumberedIndex(index)
        return self._numbered[index]

    def array(self, name: Hashable, make: Callable[[], Sequence[int | Code | None]]) -> Array:
        """Return the array of that name. `make` gives its values, if it does not yet exist.

        All of a manual's lookups share these names. So a name must hold everything on which the
        values depend, as `(index, column)` does, or one lookup would read another's array.
        """
        if name not in self._arrays:
            self._arrays[name] = Array(make())
        return self._arrays[name]


class _LevelWriter:
    """A filler of the level for one key, which numbers whatever the key leads to as it goes."""

    def __init__(self, index: Index, key: int, level: Level) -> None:
        self._level = level
        self._type = index.types[key]
        # A key's form says how its cells match a value: exactly, by bands, and so on.
        self._is_exact = index.table.forms[key].is_exact
        self._blends = index.table.blends(key)

    def add_nodes(self, numbering: _Numbering) -> None:
        """Add the empty node that stands for a miss, and then the numbered nodes in order."""
        self._add_node(IndexNode(written=[]))
        for node in numbering:
            if isinstance(node, IndexNode):
                self._add_node(node)

    def _add_node(self, node: IndexNode) -> None:
        """Add one node. `node.other` is where its `all other` leads, or None if it has none.

        A blank key goes where the node lists `NOT_GIVEN`, or else to that `all other`.
        """
        other = self._lead_to(node.other)
        blank = self._lead_to(node.exact.get(NOT_GIVEN))
        self._level.blanks.append(other if blank == MISS else blank)
        if self._is_exact:
            self._add_listed_values(node, other)
        else:
            self._add_intervals(node, other)

    def _add_listed_values(self, node: IndexNode, other: int) -> None:
        leads = {
            encode(value, self._type): self._lead_to(target)
            for value, target in node.exact.items()
            if value != NOT_GIVEN and _can_match(value, self._type)
        }
        self._level.exact.append(leads)
        self._level.others.append(other)

    def _add_intervals(self, node: IndexNode, other: int) -> None:
        """Add a node's intervals. The values before, between and after them lead to `other`.

        An interval has its first and last value, both included and already encoded. An open end, as
        in `10+`, is `ENDLESS` or its negative.
        """
        starts: list[int] = []
        leads = [other]
        for first, last, target in node.intervals:
            follows_at_once = bool(starts) and starts[-1] == first
            if first == -ENDLESS or follows_at_once:
                leads.pop()  # there is no gap before this interval
            else:
                starts.append(first)
            leads.append(self._lead_to(target))
            if last != ENDLESS:
                starts.append(last + 1)
                leads.append(other)
        self._level.starts.append(starts)
        self._level.leads.append(leads)

    def _lead_to(self, target: Target | None) -> int:
        """Return the number that a search gives for a target: that of a node, a row or a blend."""
        if target is None:
            return MISS
        if isinstance(target, IndexNode | TableRow):
            if not self._blends:
                return self._number(target)
            # All that such a key leads to must be blends, so this row is blended with itself.
            target = Between(Decimal(0), target, Decimal(0), target)
        if isinstance(target, Layer):
            self._number(target.row)
        else:
            self._number(target.below)
            self._number(target.above)
        self._level.blends.append(target)
        return len(self._level.blends)

    def _number(self, subtree: Subtree) -> int:
        """Return the number of a node or a row, and give it the next one if it has none."""
        numbers = self._level.next_numbers
        return numbers.setdefault(subtree, len(numbers) + 1)


def _can_match(listed: Value, type_: Type) -> bool:
    """Say whether a value of that type can equal a listed key. No whole number equals 2.5."""
    if not isinstance(listed, Decimal):
        return True
    return places_of(listed.normalize(EXACT)) <= (type_.places or 0)
