"""Defines `Tree`, a batch of nested records taken apart into plain tables.

A *record* is a policy as the book has it, in which a field that is named for a risk holds rows.
Those rows may hold rows in turn. A *path* lists the fields that lead from a record to some rows,
and a *level* has all the batch's rows at one path:

    {"id": "A", "driver": [{"age": 40, "incident": [{"points": 3}]}, {"age": 17}]}
    {"id": "B", "driver": [{"age": 62}]}

    path                      cells               counts
    the records, at ()        id: A, B
    ("driver",)               age: 40, 17, 62     2, 1
    ("driver", "incident")    points: 3           1, 0, 0

Every kind of nested book is read as trees, so that `flatten.py` need know no other form.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from rater.books.read.source import Source
from rater.columns.arrow import Array
from rater.engine.quote.input_names import Row

FieldPath = tuple[str, ...]
TOP: FieldPath = ()  # the path of the records themselves
# The plain fields at each path of a whole book, with their types. A parent's path comes first.
Outline = dict[FieldPath, pl.Schema]


class RecordBatch(NamedTuple):
    """Some records as Python's dicts, with the reason why any is invalid, by its position."""

    records: list[Row]
    faults: dict[int, str]


class Level(NamedTuple):
    """The rows at one path, in the order of their parents.

    Attributes:
        cells: Their plain fields, which are those that hold no rows.
        counts: For each row one level up, how many of these rows it holds.
        turns: For each row one level up, the position of this field among its fields. It is None
            if the fields always come in the order of the levels.
    """

    cells: pl.DataFrame
    counts: Array
    turns: Array | None = None


class Tree(NamedTuple):
    """A batch of records.

    Attributes:
        records: The plain fields of each record.
        levels: The rows inside them, by path. A parent's path comes before its children's.
        has_list: Whether each record has a field for rows, even if that is empty or null.
        faults: The reason why a record is invalid, by its position in the batch, from 0.
    """

    records: pl.DataFrame
    levels: dict[FieldPath, Level]
    has_list: Array
    faults: dict[int, str]


class Trees(ABC):
    """All the records of one file or table, which can be read any number of times.

    Attributes:
        outline: The fields that they have.
        origin: The records' plain fields as a flat table, which also says where they are stored.
    """

    outline: Outline
    origin: Source

    @abstractmethod
    def batches(self) -> Iterator[Tree]:
        """Yield all the records from the start."""

    @abstractmethod
    def head(self) -> Tree | None:
        """Return the first records, or None if there are none."""

    @abstractmethod
    def most_rows(self) -> int:
        """Return an upper bound on the rows that the records give."""


def rows_in(tree: Tree) -> int:
    """Count a tree's records and all the rows inside them."""
    return len(tree.has_list) + sum(int(level.counts.sum()) for level in tree.levels.values())


def table_of(columns: list[pl.Series], height: int) -> pl.DataFrame:
    """Make a frame of some rows' columns. Rows that hold only other rows have none."""
    return pl.DataFrame(columns) if columns else pl.DataFrame(height=height)


def usable(dtype: pl.DataType) -> pl.DataType:
    """Return a column's type, but text for one that has no values and so no type."""
    return pl.String() if dtype == pl.Null else dtype
