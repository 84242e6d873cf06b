"""One key's parsed cells, as a key form gets them when a table's index is built.

A key's *form* is the way that its cells match a value, such as `band` or `next higher`.

A table's index is a tree with one level for each key. For each node of that tree, `build_index`
parses the key cells of the rows that reach the node, and hands them to the key's form as a
`KeyColumn`. The form checks them against one another and returns the intervals of values that each
matches. In `table rate[state, age: band]` the form therefore sees the age bands of one state at a
time, and bands may differ from state to state.
"""

from typing import NamedTuple

from msgspec import Struct

from rater.language.source import Problems
from rater.manual.tables.keys.bands import Band
from rater.manual.tables.keys.cells import KeyCell
from rater.manual.tables.rows import TableRow
from rater.manual.tables.tree import Gap, Interval, Subtree, Target
from rater.manual.values import Type


class Branch(NamedTuple):
    """The rows that share one key cell.

    Attributes:
        row: The first of those rows. A message about the cell points at it.
        leads_to: The node that tells those rows apart by their next key, or the row itself if
            there is no further key.
    """

    row: TableRow
    leads_to: Subtree


class KeyColumn(Struct, eq=False):
    """The cells of one key, at one node of an index.

    Attributes:
        key: The position of the key among the table's keys, counted from 0.
        type: The type of the value that is looked up.
        branches: Each different cell, in printed order, with the rows that have it. `all other`
            is left out.
        has_catch_all: Whether one of the rows says `all other` for this key.
        is_complete: False if rows were left out for errors that are already reported. Gaps are
            then to be expected.
        fallback_bands: This key's bands in rows that say `all other` for a later key. Those rows
            price what the rows here do not, so their bands can fill a gap.
        problems: Where errors in the manual are collected.
        hidden_gaps: The form adds to this any gap that `all other` takes although the bands
            touch as printed. A lint warns of them.
    """

    key: int
    type: Type
    branches: dict[KeyCell, Branch]
    has_catch_all: bool
    is_complete: bool
    fallback_bands: list[Band]
    problems: Problems
    hidden_gaps: list[Gap]

    @property
    def places(self) -> int:
        """The decimal places of the value that is looked up."""
        return self.type.places or 0

    def text(self, branch: Branch) -> str:
        """Return a branch's key cell as it is printed."""
        return branch.row.keys[self.key]

    def interval(self, band: Band, leads_to: Target) -> Interval:
        """Return the interval that sends every value in `band` to `leads_to`."""
        first, last = band.steps(self.places)
        return Interval(first, last, leads_to)

    def report(self, message: str, branch: Branch) -> None:
        """Record an error in the manual, at a branch's key cell."""
        self.problems.add(message, branch.row.span(self.key))
