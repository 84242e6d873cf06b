"""Takes apart the nested columns of a Parquet file, an Arrow file or a frame.

There the types say what is nested: a column that is named for a risk holds that risk's rows if it
is a list of structs, or one struct. Any other column is plain, whatever its name. `tree_of` turns a
batch into a `Tree`, which has a table for each such column, without a loop over the rows:

    policy_id  car                                   records: A, B
    A          [{territory: 21}, {territory: 24}]    ("car",): territory 21, 24, 22
    B          [{territory: 22}]                               counts 2, 1
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from rater import limits
from rater.books.read.expected import Expected
from rater.books.read.nested.trees import (
    TOP,
    FieldPath,
    Level,
    Outline,
    Tree,
    Trees,
    rows_in,
    table_of,
)
from rater.books.read.source import BATCH_ROWS, Source
from rater.columns.arrow import Array
from rater.engine.quote.nesting_rules import not_rows_reason
from rater.errors import BookError

# Polars decodes a nested column from the start of a row group, however few of its rows are wanted.
# Longer reads repeat less of that work, but take more memory.
_BATCHES_READ_AT_ONCE = 2


def holds_rows(field: str, dtype: object, expected: Expected) -> bool:
    """Tell whether a column holds a risk's rows. A list of no type is empty in every record."""
    is_list = isinstance(dtype, pl.List | pl.Array)
    inner = dtype.inner if isinstance(dtype, pl.List | pl.Array) else dtype
    is_nested = isinstance(inner, pl.Struct) or (is_list and inner == pl.Null)
    return is_nested and expected.risk_held_by(field) is not None


class FrameTrees(Trees):
    """The records of a source whose batches have nested columns."""

    def __init__(self, origin: Source, expected: Expected) -> None:
        self.origin = origin
        self._expected = expected
        self.outline = outline_of(origin.schema, expected, origin.name)

    @cached_property
    def _head(self) -> Tree:
        return tree_of(self.origin.head(), self._expected)

    def head(self) -> Tree | None:
        return self._head if len(self._head.has_list) else None

    def batches(self) -> Iterator[Tree]:
        """Yield so many records at a time that, if the first are typical, they fill one batch."""
        rows_for_each = rows_in(self._head) / max(len(self._head.has_list), 1)
        size = max(int(BATCH_ROWS / max(rows_for_each - 1, 1)), 1)  # The record itself is no row.
        for frame in self.origin.batches_of(_BATCHES_READ_AT_ONCE * size):
            for piece in frame.iter_slices(size):
                yield tree_of(piece, self._expected)

    def most_rows(self) -> int:
        return self._row_count

    @cached_property
    def _row_count(self) -> int:
        return sum(map(rows_in, self.batches()))


def outline_of(schema: pl.Schema, expected: Expected, place: str) -> Outline:
    """Return the plain fields at each path. Messages call the table `place`."""
    tree = tree_of(pl.DataFrame(schema=schema), expected)
    if any(len(path) > limits.POLICY_DEPTH for path in tree.levels):
        raise BookError(f"{place} has rows nested past the limit of {limits.POLICY_DEPTH} deep.")
    levels = {path: level.cells.schema for path, level in tree.levels.items()}
    return {TOP: tree.records.schema, **levels}


def tree_of(frame: pl.DataFrame, expected: Expected) -> Tree:
    """Take a batch of records apart."""
    records, lists = _split(frame, expected)
    tree = Tree(records, levels={}, has_list=np.ones(len(frame), bool), faults={})
    waiting: list[tuple[FieldPath, pl.Series]] = [((column.name,), column) for column in lists]
    for path, column in waiting:  # The list grows as deeper levels are found.
        counts, rows = _exploded(column)
        cells, lists = _split(_unnested(rows), expected)
        tree.levels[path] = Level(cells, counts)
        waiting += [((*path, inner.name), inner) for inner in lists]
        if rows.has_nulls():
            for record in _records_of(rows.is_null().arg_true().to_numpy(), path, tree):
                tree.faults[record] = not_rows_reason(column.name)
    return tree


def _split(frame: pl.DataFrame, expected: Expected) -> tuple[pl.DataFrame, list[pl.Series]]:
    """Return a frame's plain columns, and then those that hold rows."""
    plain = []
    lists = []
    for column in frame:
        if holds_rows(column.name, column.dtype, expected):
            lists.append(column)
        else:
            plain.append(column)
    return table_of(plain, len(frame)), lists


def _exploded(column: pl.Series) -> tuple[Array, pl.Series]:
    """Return how many rows each cell holds, and all those rows in one column."""
    if column.dtype == pl.Struct:
        return column.is_not_null().to_numpy().astype(np.int32), column.drop_nulls()
    lists = column.arr.to_list() if column.dtype == pl.Array else column
    counts = lists.list.len().fill_null(0).to_numpy().astype(np.int32)
    return counts, lists.explode(empty_as_null=False, keep_nulls=False)


def _unnested(rows: pl.Series) -> pl.DataFrame:
    has_fields = rows.dtype == pl.Struct and rows.struct.fields
    return rows.struct.unnest() if has_fields else pl.DataFrame(height=len(rows))


def _records_of(rows: Array, path: FieldPath, tree: Tree) -> list[int]:
    """Return the position of the record that each of some rows at a path stands in."""
    while path:
        rows = np.searchsorted(np.cumsum(tree.levels[path].counts), rows, side="right")
        path = path[:-1]
    return list(rows.tolist())
