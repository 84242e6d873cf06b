"""Says why some policies of a batch are left out when a book's premiums are compared.

`impact` compares each policy's premiums under an old and a new edition. `reconcile` compares its
billed premium with the one that the manual gives.

A policy is left out if either edition fails to rate one of its rows, or if one of its weights or
exposures is bad. `impact` and `reconcile` count these policies by reason in their reports.
"""

import numpy as np
import polars as pl

from rater.books.rate.policies import policy_reasons
from rater.books.sums.batch import Batch
from rater.books.sums.cells import cell_complaint, distinct_texts
from rater.books.sums.weights import BadCells
from rater.columns.results import REASON, STATUS

# Indexed by 1 if the old edition rates the policy, plus 2 if the new one does.
_RATED_BY = ["neither", "old", "new", "both"]


def left_out_policies(batch: Batch) -> pl.DataFrame:
    """Return a row for each policy that is not compared.

    Its columns are `policy` (the number in the batch), `rated_by`, `status` and `reason`. The
    reason is the new edition's if that has one, else the old edition's, else the bad weight.
    """
    policies = np.flatnonzero(~batch.compared)
    old_rates, new_rates = (rated[policies] for rated in batch.rated)
    # Reasons are joined on `head`, the policy's first row.
    frame = pl.DataFrame(
        {
            "policy": policies,
            "head": batch.heads[policies].astype(np.uint32),
            "rated_by": pl.Series(_RATED_BY).gather(old_rates + 2 * new_rates),
        }
    )
    weight_reason = pl.lit(None, pl.String)
    if batch.weights.bad_cells:
        weight_reason = pl.col("weight_reason")
        reasons = pl.concat(_weight_reasons(batch, cells) for cells in batch.weights.bad_cells)
        frame = frame.join(reasons.group_by("head").min(), "head", "left", maintain_order="left")
    for side, results in zip(("old", "new"), batch.editions, strict=True):
        reasons = policy_reasons(results, batch.head_of_row)
        reasons = reasons.rename({STATUS: f"{side}_status", REASON: f"{side}_reason"})
        frame = frame.join(reasons, "head", "left", maintain_order="left")
    return frame.select(
        "policy",
        "rated_by",
        status=pl.coalesce("new_status", "old_status", pl.lit("invalid")),
        reason=pl.coalesce("new_reason", "old_reason", weight_reason),
    )


def _weight_reasons(batch: Batch, bad_cells: BadCells) -> pl.DataFrame:
    """Return a row for each bad cell, with its policy's first row and what is wrong with it."""
    column, is_bad, noun = bad_cells
    texts, text_of_row = distinct_texts(column.filter(is_bad))
    wanted = f"{noun}: a number, zero or more"
    reasons = pl.Series([cell_complaint(column.name, text, wanted, batch.style) for text in texts])
    return pl.DataFrame(
        {"head": batch.head_of_row[is_bad], "weight_reason": reasons.gather(text_of_row)}
    )
