"""One row for each policy: what it pays, as one policy, under each edition."""

from decimal import Decimal

import numpy as np
import polars as pl

from rater.books.sums.batch import Batch
from rater.books.sums.capping import NEVER
from rater.books.sums.weighted_premiums import KnownPremiums
from rater.columns.arrow import Array
from rater.impact.tally import Capped


def _rounded(top: Array, bottom: Array) -> Array:
    """Half up, for a positive `bottom`."""
    size = (2 * abs(top) + bottom) // (2 * bottom)
    signed: Array = np.where(top < 0, -size, size)
    return signed


def _decimals(numbers: Array, places: int) -> pl.Series:
    whole = pl.Series(numbers.tolist() if numbers.dtype == object else numbers, dtype=pl.Int128)
    return whole.cast(pl.Decimal(38, places)) * Decimal(f"1e-{places}")


def detail_rows(
    batch: Batch,
    left_out: pl.DataFrame | None,
    capping: Capped | None,
    charged: KnownPremiums | None,
    from_expiring: bool = False,
) -> pl.DataFrame:
    policies = np.arange(batch.policy_count)
    position = np.full(len(policies), -1)
    position[batch.counted] = np.arange(len(batch.counted))
    among_counted = pl.Series(position).replace(-1, None)

    def amount(numbers: Array) -> pl.Series:
        return _decimals(_rounded(numbers, batch.policy_weights), batch.places).gather(
            among_counted
        )

    def percent(new: Array, old: Array = batch.old) -> pl.Series:
        hundredths = _rounded((new - old) * 10_000, np.maximum(abs(old), 1))
        return _only(_decimals(hundredths, 2), old != 0).gather(among_counted)

    columns = {"policy_id": batch.policy_names(policies)}
    if batch.weights.copies is not None:
        counts = [str(batch.quantity(count)) for count in batch.policy_copies]
        columns["weight"] = (
            pl.Series(counts, dtype=pl.String).cast(pl.Float64).gather(among_counted)
        )
    for side, numbers, results, rated in zip(
        ("old", "new"), (batch.old, batch.new), batch.results, batch.rated, strict=True
    ):
        # A policy that is left out still shows what one edition charges it.
        unweighted = _decimals(
            batch.by_policy(batch.widened(batch.to_units(results["total"]))), batch.places
        )
        columns[side] = amount(numbers).fill_null(_only(unweighted, rated))
    columns |= {"change": amount(batch.new - batch.old), "change_pct": percent(batch.new)}
    if capping:
        expiring, capped, renewals = capping
        if from_expiring:
            columns["expiring"] = amount(expiring)
        columns |= {"capped": amount(capped), "capped_change_pct": percent(capped, expiring)}
        columns["renewals_to_full_rate"] = _only(pl.Series(renewals), renewals != NEVER).gather(
            among_counted
        )
    if charged:
        columns["charged"] = _only(
            _decimals(_rounded(charged.amounts, batch.policy_weights), batch.places), charged.known
        ).gather(among_counted)
    frame = pl.DataFrame(columns).with_columns(policy=policies)
    if left_out is None:
        return frame.drop("policy").with_columns(
            rated_by=pl.lit("both"), reason=pl.lit(None, pl.String)
        )
    joined = frame.join(left_out.drop("status"), on="policy", how="left", maintain_order="left")
    return joined.drop("policy").with_columns(pl.col("rated_by").fill_null("both"))


def _only(values: pl.Series, kept: Array) -> pl.Series:
    return pl.select(pl.when(pl.Series(kept)).then(values)).to_series()
