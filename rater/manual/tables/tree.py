"""The parts of a table's index, which is a tree with one level for each key.

A lookup starts at the root `IndexNode`, takes the branch that fits its first key, and goes on until
it reaches a row. The rows `TX | 0-9 | 1.10`, `TX | 10+ | 1.00` and `all other | 0+ | 1.05` give:

    root: exact {TX} -> intervals 0..9   -> the row with 1.10
                                  10..   -> the row with 1.00
          other      -> intervals 0..    -> the row with 1.05

Most keys choose one row. A key that *blends* rows works its figure out from several, so its
intervals lead to a `Between` or a `Layer`. The key forms in `keys/` make the intervals,
`build_index` puts the tree together, and `index` walks it.
"""

from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from rater.manual.tables.rows import TableRow
from rater.manual.values import Value


class Between(NamedTuple):
    """Two neighbouring rows whose figures a lookup blends.

    They are rows of an interpolated key, or a key's highest row and its `each additional` row.
    A value that falls on a row itself has that row on both sides.

    Attributes:
        low: The key of the lower row.
        below: The lower row, or the node that chooses it by the remaining keys.
        high: The key of the upper row.
        above: The upper row, or the node that chooses it.
        added: Whether the upper row is `each additional N`. Then `high` is `low + N`, and the
            upper figure is added once for each N above `low`.
    """

    low: Decimal
    below: "IndexNode | TableRow"
    high: Decimal
    above: "IndexNode | TableRow"
    added: bool = False


class Layer(Struct, eq=False):
    """One slice of a value under a `layers` key, with the row that prices it.

    The slice runs from `start` up to the start of the next layer, or to the value if that is less.
    `before` is the layer under it, so the highest layer that a value reaches leads to all the rest.
    """

    start: Decimal
    row: TableRow
    before: "Layer | None"


class Interval(NamedTuple):
    """A run of values that all lead the same way.

    Both ends are included. They are whole numbers of the key's last decimal place, so for a key
    with two places the band `1.00-1.99` runs from 100 to 199. A date is its day number.
    """

    first: int
    last: int
    leads_to: "Target"


class IndexNode(Struct, eq=False):
    """The choices for one key, among the rows that the keys before it have left.

    Attributes:
        written: The key cells as the manual prints them, for the reason of a failed lookup.
        exact: Where each listed value leads. A key of any form may list `NOT_GIVEN`, for a blank.
        intervals: Where each run of numbers or dates leads, in rising order.
        other: Where anything else leads, if there is an `all other` row.
    """

    written: list[str]
    exact: dict[Value, "IndexNode | TableRow"] = {}
    intervals: list[Interval] = []
    other: "IndexNode | TableRow | None" = None


# What follows once a key has chosen: the node for the next key or, after the last key, a row.
Subtree = IndexNode | TableRow
Target = IndexNode | TableRow | Between | Layer


class Gap(NamedTuple):
    """Values between two bands that neither band holds.

    Attributes:
        key: The position of the key among the table's keys, counted from 0.
        first_missed: The lowest such value, as it would be printed.
        below: A row of the band under the gap.
        above: A row of the band over the gap.
    """

    key: int
    first_missed: str
    below: TableRow
    above: TableRow

    def __str__(self) -> str:
        bands = f"{self.below.keys[self.key]} and {self.above.keys[self.key]}"
        return f"The bands {bands} leave a gap at {self.first_missed}"
