"""Counts the rows of a batch that took a table's catch-all, which is its `all other` row.

A catch-all would price a mistyped code unnoticed, so a book's summary lists the values that took
one. For each key of a table that has a catch-all, the compiled rules have a *probe*. It notes the
value of every row that takes the catch-all, as a whole number. Each task (the rows of one thread)
tallies its own probes:

>>> count_values(np.array([7, 3, 7, 7]))
(array([3, 7]), array([1, 3]))

`driver` then calls `catch_all_counts` to add up the tasks' tallies and name the values.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.columns.arrow import Int64Array
from rater.columns.results import CatchAllCounts
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.engine.integers.graph import Probe

_FEW_VALUES = 1_000  # Up to so many codes are named one at a time. More go in a frame.
# Values are counted in an array with a bin for each possible one, unless that needs more bins than
# both of these allow.
_FEW_BINS = 1 << 16
_MOST_BINS_PER_VALUE = 8


class ProbeCounts(NamedTuple):
    """What one probe saw in one task: the distinct values, and the rows that had each."""

    probe: Probe
    values: Int64Array
    rows: Int64Array


def count_values(
    values: Int64Array, weights: Int64Array | None = None
) -> tuple[Int64Array, Int64Array]:
    """Return the distinct values in order, and how often each occurs. There must be at least one.

    With `weights`, each item of `values` counts as so many.
    """
    if (values[1:] > values[:-1]).all():  # They already are distinct and in order.
        counts = np.ones_like(values) if weights is None else weights
        return values.copy(), counts
    largest = values.view(np.uint64).max()  # A negative value counts as very large.
    if largest > max(_FEW_BINS, _MOST_BINS_PER_VALUE * len(values)):
        distinct, positions = np.unique(values, return_inverse=True)
        return distinct, np.bincount(positions, weights).astype(np.int64, copy=False)
    bins = np.bincount(values, weights)
    distinct = np.flatnonzero(bins > 0)
    return distinct, bins[distinct].astype(np.int64, copy=False)


def catch_all_counts(tallies: list[ProbeCounts], vocabulary: Vocabulary) -> CatchAllCounts:
    """Add up all the tasks' tallies. `vocabulary` says which value each number stands for."""
    tallies_by_probe = defaultdict(list)
    for tally in tallies:
        tallies_by_probe[tally.probe].append(tally)
    counts = CatchAllCounts()
    for probe, probe_tallies in tallies_by_probe.items():
        numbers, rows = count_values(
            np.concatenate([tally.values for tally in probe_tallies]),
            weights=np.concatenate([tally.rows for tally in probe_tallies]),
        )
        if probe.key and probe.type.kind == "code" and len(numbers) > _FEW_VALUES:
            frame = pl.DataFrame({"value": vocabulary.spellings(numbers), "rows": rows})
            counts.add_frame((probe.table, probe.key), frame)
            continue
        for number, row_count in zip(numbers.tolist(), rows.tolist(), strict=True):
            value = vocabulary.value(number, probe.type)
            counts[probe.describe(value)] += row_count
    return counts
