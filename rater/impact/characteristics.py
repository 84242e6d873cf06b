"""What a few policies are like: the values of their inputs, and of what the book is grouped by."""

from collections.abc import Sequence

import polars as pl

from rater.books.sums.batch import Batch
from rater.columns.types import plain
from rater.impact.axes import Axis
from rater.impact.dislocation import Extreme
from rater.reading.words import is_blank


def characteristics(
    policies: dict[Extreme, int],
    batch: Batch,
    frame: pl.DataFrame,
    axes: Sequence[Axis],
) -> dict[Extreme, dict[str, list[str]]]:
    """By name, the different values that each policy's rows have."""
    rows = batch.rows_of([*policies.values()])
    columns = {}
    for axis in axes:
        cells = axis.cells(frame, batch.results).gather(rows)
        texts = plain(cells).cast(pl.String).fill_null("")
        columns[axis.name] = [axis.row_name(each) if axis.table else each.strip() for each in texts]
    found = {}
    for policy, at in policies.items():
        own = (batch.policy_of_row[rows] == batch.counted[at]).nonzero()[0]
        values = {
            name: sorted({texts[row] for row in own if not is_blank(texts[row])}, key=_in_order)
            for name, texts in columns.items()
        }
        found[policy] = {name: each for name, each in values.items() if each}
    return found


def _in_order(text: str) -> tuple[int, str]:
    """9 before 10, and the same in any order of rows."""
    return len(text), text
