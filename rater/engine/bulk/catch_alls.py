"""Counts the rows that took a table's `all other`, from what the kernels' probes saw."""

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.columns.results import CatchAllCounts
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.engine.integers.program import Probe

_FEW = 1_000  # values, which are named one at a time


def counted(values: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """The distinct values, and how often each occurs."""
    if (values[1:] > values[:-1]).all():  # as codes that all differ are numbered
        return values.copy(), np.ones_like(values) if weights is None else weights
    if values.view(np.uint64).max() > max(1 << 16, 8 * len(values)):
        distinct, which = np.unique(values, return_inverse=True)
        return distinct, np.bincount(which, weights).astype(np.int64, copy=False)
    counts = np.bincount(values, weights)
    distinct = np.flatnonzero(counts > 0)
    return distinct, counts[distinct].astype(np.int64, copy=False)


def catch_all_counts(
    probed: list[tuple[Probe, Array, Array]], vocabulary: Vocabulary
) -> CatchAllCounts:
    """`probed` has what `counted` gave for each task."""
    counts = CatchAllCounts()
    for probe in dict.fromkeys(each[0] for each in probed):
        parts = zip(*(each[1:] for each in probed if each[0] == probe), strict=True)
        values, rows = counted(*map(np.concatenate, parts))
        if probe.key and probe.type.kind == "code" and len(values) > _FEW:
            frame = pl.DataFrame({"value": vocabulary.spellings(values), "rows": rows})
            counts.add_frame((probe.table, probe.key), frame)
            continue
        for value, count in zip(values.tolist(), rows.tolist(), strict=True):
            counts[probe.describe(vocabulary.value(value, probe.type))] += count
    return counts
