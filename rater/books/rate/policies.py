"""Gathers a batch's rated rows into one row for each policy, as `--by-policy` asks.

Amounts are added up. A policy with an unrated row has no amounts, since a part of its premium would
pass for the whole, and it takes that row's status and reason:

    policy_id  total   rating_status          policy_id  total   rating_status
    A          194.00  rated                  A          337.00  rated
    A          143.00  rated            ->    B                  referred
    B          194.00  rated
    B                  referred

Within a batch, a policy is known by the number of its *first row*, from 0. That also serves for a
row without an id, which is a policy by itself. The working column `head` holds that number for each
row, and `policy_starts` holds it once for each policy.
"""

import numpy as np
import polars as pl

from rater.books.rate.rating import group_into_policies
from rater.columns.arrow import Array
from rater.columns.ids import tidy_ids
from rater.columns.results import EDITION, REASON, STATUS, Results

_FIRST_ROW = "head"  # the column that says which policy a row belongs to


def policy_first_rows(ids: pl.Series | None, length: int) -> Array:
    """Return, for each of `length` rows, the number of the first row of its policy.

    >>> policy_first_rows(pl.Series(["A", "B", "A", None, None]), 5).tolist()
    [0, 1, 0, 3, 4]
    """
    if ids is None:
        return np.arange(length, dtype=np.uint32)
    return group_into_policies(ids).first_rows


def policy_reasons(results: Results, first_rows: Array) -> pl.DataFrame:
    """Choose one status and reason for each policy that has an unrated row.

    Returns:
        A row for each such policy, with its status, its reason, and its first row as `head`.
    """
    # An echo is a row that is unrated only because another row of its policy is at fault.
    is_echo = pl.lit(value=False) if results.failed_elsewhere is None else results.failed_elsewhere
    rows = results.frame.select(STATUS, REASON)
    rows = rows.with_columns(pl.Series(_FIRST_ROW, first_rows), is_echo=is_echo)
    unrated = rows.filter(pl.col(REASON).is_not_null())
    # "invalid" must win over "referred", and does so only because it is first in the alphabet. Then
    # a cause comes before its echoes. Sorting by the reason too makes the choice the same in any
    # order of rows.
    ranked = unrated.sort(STATUS, "is_echo", REASON).drop("is_echo")
    return ranked.unique(_FIRST_ROW, keep="first", maintain_order=True)


def gather_by_policy(results: Results, ids: pl.Series | None) -> tuple[pl.DataFrame, Array]:
    """Return one row of results for each policy, and the number of each policy's first row.

    An output, such as a class code, is not added up. It is blank if two of the policy's rows have
    different values. Blank rows have no say, so A and a blank give A.

    Args:
        results: The results for a batch of whole policies.
        ids: The policy id of each row, or None if the book has no such column.
    """
    frame = results.frame
    first_rows = policy_first_rows(ids, len(frame))
    values = [name for name in frame.columns if name not in (STATUS, REASON, EDITION)]
    edition_column = [EDITION] if EDITION in frame.columns else []
    # A coverage may be called `head`, so these columns go by number meanwhile. No name in a manual
    # holds the character \0.
    aliases = {name: f"\0{number}" for number, name in enumerate(values)}
    aggregates = []
    for name, alias in aliases.items():
        combine = _agreed_value if name in results.outputs else _sum_if_any
        aggregates.append(combine(pl.col(alias)).alias(alias))

    rows = frame.rename(aliases).with_columns(pl.Series(_FIRST_ROW, first_rows))
    groups = rows.group_by(_FIRST_ROW, maintain_order=True)
    # A policy is rated under one edition, so its first row's will do.
    gathered = groups.agg(*aggregates, pl.col(edition_column).first())
    reasons = policy_reasons(results, first_rows)
    gathered = gathered.join(reasons, on=_FIRST_ROW, how="left", maintain_order="left")

    is_rated = pl.col(REASON).is_null()
    policies = gathered.select(
        *(pl.when(is_rated).then(alias).alias(name) for name, alias in aliases.items()),
        pl.col(STATUS).fill_null("rated"),
        REASON,
        *edition_column,
    )
    policy_starts = gathered[_FIRST_ROW].to_numpy()
    if ids is not None:
        # `tidy_ids` strips any padding, and makes a placeholder or a damaged id null.
        policies.insert_column(0, tidy_ids(ids.gather(policy_starts)).alias("policy_id"))
    return policies, policy_starts


def _sum_if_any(amounts: pl.Expr) -> pl.Expr:
    """Add up a coverage's amounts. If no row bought it, the result is null rather than zero."""
    return pl.when(amounts.count() > 0).then(amounts.sum())


def _agreed_value(outputs: pl.Expr) -> pl.Expr:
    """Take the value that all the rows with a value have, or null if they differ."""
    return pl.when(outputs.min() == outputs.max()).then(outputs.min())
