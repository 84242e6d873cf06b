"""The premiums that a book pays now, from which a cap may run."""

import numpy as np
import polars as pl

from rater.books.sums.batch import Batch
from rater.columns.arrow import Array


def expiring_premiums(batch: Batch, cells: pl.Series) -> tuple[Array, Array]:
    """Each counted policy's weighted one, or else the old edition's; and which have one."""
    numbers, places, readable = batch.amounts(cells, batch.places)
    factor = 10 ** (batch.places - places)
    numbers = batch.roomy(numbers, factor) * factor
    expiring = batch.of_counted(batch.by_policy(batch.weighted(numbers)))
    if (lumps := lump_sums(batch, ~readable)).any():
        # Such an amount is spread over the policy's rows as the old edition's premium is.
        amount, rated = (
            batch.of_counted(batch.by_policy(batch.roomy(rows, 1))).astype(object)
            for rows in (numbers, batch.whole(batch.results[0]["total"]))
        )
        spread = amount * batch.old // np.where(rated == 0, 1, rated)
        expiring = np.where(lumps & (rated != 0), spread, expiring)
    known = batch.of_counted(batch.any_row(readable))
    return np.where(known, expiring, batch.old), known


def lump_sums(batch: Batch, blank: Array) -> Array:
    """The counted policies in which one amount stands for rows of different weights."""
    if batch.weights is None:
        return np.zeros(len(batch.counted), bool)
    uneven = batch.any_row(batch.weights != batch.weights[batch.first_rows])
    return batch.of_counted(uneven & batch.any_row(blank))
