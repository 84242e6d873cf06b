"""What a few policies are like: the values of their inputs, and of what the book is grouped by."""

from collections.abc import Sequence

import polars as pl

from rater.books.match.book import Reading
from rater.columns.types import plain
from rater.impact.axes import Axis
from rater.impact.batch import Batch
from rater.impact.dislocation import Extreme
from rater.impact.titles import titles_in
from rater.manual import plan as p
from rater.reading.words import is_blank


def characteristics(
    policies: dict[Extreme, int],
    batch: Batch,
    frame: pl.DataFrame,
    reading: Reading,
    plans: Sequence[p.Plan],
    axes: Sequence[Axis],
) -> dict[Extreme, dict[str, list[str]]]:
    """By title, the different values that each policy's rows have."""
    rows, titles = batch.rows_of([*policies.values()]), titles_in(plans)
    inputs = {"risk", *(name for plan in plans for name in plan.input_names())}
    shown = [Axis(titles.get(n, c), c) for n, c in reading.columns.items() if n in inputs]
    columns = {}
    for axis in (*shown, *axes):
        cells = axis.cells(frame, batch.results).gather(rows)
        texts = plain(cells).cast(pl.String).fill_null("")
        columns[axis.title] = [
            axis.row_name(each) if axis.table else each.strip() for each in texts
        ]
    found = {}
    for policy, at in policies.items():
        own = (batch.policy[rows] == batch.counted[at]).nonzero()[0]
        values = {
            title: list({texts[row]: None for row in own if not is_blank(texts[row])})
            for title, texts in columns.items()
        }
        found[policy] = {title: each for title, each in values.items() if each}
    return found
