"""Describes the few policies whose premiums change most, so that a reader can see why they do.

This serves `rater impact`, which rates a book under an old and a new edition of a manual. Its
report lists the policies with the largest increases.

A policy's *characteristics* are the values that its rows have on each *axis*: every input, and
everything that the book is grouped by. For a policy of two cars they might be

    {"territory": ["21"], "model_year": ["1999", "2006"]}

`run` asks for them while it still has the policy's batch, since no rows are kept afterwards.
"""

from collections.abc import Sequence

import polars as pl

from rater.books.sums.batch import Batch
from rater.columns.arrow import Array
from rater.columns.types import plain
from rater.impact.axes import Axis
from rater.impact.dislocation import Extreme
from rater.reading.words import is_blank

# For each axis by name, the distinct values of one policy's rows. An axis with none is left out.
Characteristics = dict[str, list[str]]


def characteristics(
    policies: dict[Extreme, int], batch: Batch, frame: pl.DataFrame, axes: Sequence[Axis]
) -> dict[Extreme, Characteristics]:
    """Return the characteristics of some policies of a batch.

    Args:
        policies: Each policy, with its position in `batch.counted`.
        batch: The rated batch.
        frame: The batch's rows as the book has them.
        axes: What to describe the policies by.
    """
    rows = batch.rows_of(list(policies.values()))
    texts_by_axis = {
        axis.name: [
            _texts(axis, name, batch, frame, rows) for name in axis.coverage_columns or [""]
        ]
        for axis in axes
    }
    policy_of_row = batch.policy_of_row[rows]
    described: dict[Extreme, Characteristics] = {}
    for policy, position in policies.items():
        (policy_rows,) = (policy_of_row == batch.counted[position]).nonzero()
        described[policy] = {}
        for name, columns in texts_by_axis.items():
            texts = {column[row] for column in columns for row in policy_rows}
            values = {text for text in texts if not is_blank(text)}
            if values:
                described[policy][name] = sorted(values, key=_shortest_first)
    return described


def _texts(axis: Axis, coverage: str, batch: Batch, frame: pl.DataFrame, rows: Array) -> list[str]:
    """Return the value on an axis of each of some rows, as the report shows it.

    `coverage` matters only to an axis that has a column for each coverage.
    """
    cells = axis.cells(frame, batch.results, coverage).gather(rows)
    texts = plain(cells).cast(pl.String).fill_null("")
    if axis.table:
        return [axis.row_name(row_number) for row_number in texts]
    return [text.strip() for text in texts]


def _shortest_first(text: str) -> tuple[int, str]:
    """Sort 9 before 10, and in the same way whatever the order of the book's rows."""
    return len(text), text
