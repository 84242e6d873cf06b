"""A rated book's rows, gathered into policies."""

import numpy as np
import polars as pl

from rater.books.rate.rating import policies_of
from rater.columns.arrow import Array
from rater.columns.ids import tidy_ids
from rater.columns.results import EDITION, REASON, STATUS, Results


def policy_first_rows(ids: pl.Series | None, length: int) -> Array:
    """For each row, the first row of its policy."""
    if ids is None:
        return np.arange(length, dtype=np.uint32)
    return policies_of(ids).first_rows


def policy_reasons(results: Results, first_rows: Array) -> pl.DataFrame:
    """For each policy with an unrated row: its first row, its status and its reason."""
    echoes = pl.lit(False) if results.echoes is None else results.echoes
    rows = results.frame.select(STATUS, REASON).with_columns(head=first_rows, echo=echoes)
    # Invalid before referred, the cause before its echoes, and the same in any row order.
    ranked = rows.filter(pl.col(REASON).is_not_null()).sort(STATUS, "echo", REASON).drop("echo")
    return ranked.unique("head", keep="first", maintain_order=True)


def _summed(amounts: pl.Expr) -> pl.Expr:
    return pl.when(amounts.count() > 0).then(amounts.sum())


def _agreed(outputs: pl.Expr) -> pl.Expr:
    return pl.when(outputs.min() == outputs.max()).then(outputs.min())


def by_policy(rated: Results, ids: pl.Series | None) -> tuple[pl.DataFrame, Array]:
    """One row for each policy, and each policy's first row. An unrated row leaves no amounts.

    An output is blank where the policy's rows differ in it.
    """
    results = rated.frame
    first_rows = policy_first_rows(ids, len(results))
    columns = [name for name in results.columns if name not in (STATUS, REASON, EDITION)]
    # Under plain names, as a coverage may be called anything.
    numbered = {name: f"\0{number}" for number, name in enumerate(columns)}
    sums = [
        (_agreed if name in rated.outputs else _summed)(pl.col(number)).alias(number)
        for name, number in numbered.items()
    ]
    dated = [EDITION] if EDITION in results.columns else []
    rows = results.rename(numbered).with_columns(head=first_rows)
    grouped = rows.group_by("head", maintain_order=True).agg(*sums, pl.col(dated).first())
    grouped = grouped.join(
        policy_reasons(rated, first_rows), on="head", how="left", maintain_order="left"
    )
    first = grouped["head"].to_numpy()
    is_rated = pl.col(REASON).is_null()
    policies = grouped.select(
        *(pl.when(is_rated).then(number).alias(name) for name, number in numbered.items()),
        pl.col(STATUS).fill_null("rated"),
        REASON,
        *dated,
    )
    return policies if ids is None else policies.insert_column(
        0, tidy_ids(ids.gather(first)).alias("policy_id")
    ), first
