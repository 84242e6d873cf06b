"""Makes the rows of an impact's detail file, one for each policy of a batch.

An *impact* measures what a new edition of a manual does to the premiums of a book. Its *detail
file* lets the user see each policy's old and new premium. `run` calls `detail_rows` for each batch,
and streams the frames to the file. For example:

    policy_id  old     new     change  change_pct  rated_by  reason
    p3         200.00  235.00  35.00   17.50       both
    p5         150.00                              old       (why the new edition refers it)

The batch holds amounts as *units*, such as cents, multiplied by any weight and exposure. The detail
divides those out again, to show what one policy pays for a full term. Only the *counted* policies
have such amounts: those that both editions rate, and whose weight times exposure is more than zero
on some row. `batch.old` and `batch.new` have the total of each counted policy, and `batch.counted`
has those policies' numbers within the batch. A policy is *compared* if both editions rate it and
its weights are readable, and is otherwise *left out*.
"""

from decimal import Decimal

import numpy as np
import polars as pl

from rater.books.sums.batch import Batch
from rater.books.sums.capping import NEVER, SCALE
from rater.books.sums.weighted_premiums import KnownPremiums
from rater.columns.arrow import Array
from rater.columns.results import EDITION
from rater.impact.axes import NEW, OLD
from rater.impact.sides import Side
from rater.impact.tally import Capped

_PERCENT_PLACES = 2


def detail_rows(
    batch: Batch,
    left_out: pl.DataFrame | None,
    capped: Capped | None,
    charged: KnownPremiums | None,
    show_expiring: bool,
) -> pl.DataFrame:
    """Return a row for each policy of the batch, in the order of their first rows.

    Args:
        batch: The rated batch.
        left_out: What `left_out_policies` gives for it, or None if every policy is compared.
        capped: The premiums under the cap, if there is one.
        charged: The premiums that were billed, if the book has them.
        show_expiring: Whether the cap ran from a column of the book, which is then shown.
    """
    policies = np.arange(batch.policy_count)
    build = _ColumnBuilder(batch)
    columns = {"policy_id": batch.policy_names(policies)}
    if batch.weights.copies is not None:  # the book has a column of weights
        columns["weight"] = build.weights()
    # A policy that is left out still shows what one edition charges it.
    columns["old"] = build.amounts(batch.old).fill_null(_rated_totals(batch, OLD))
    columns["new"] = build.amounts(batch.new).fill_null(_rated_totals(batch, NEW))
    columns["change"] = build.amounts(batch.new - batch.old)
    columns["change_pct"] = build.percent_changes(batch.old, batch.new)
    if capped:
        if show_expiring:
            columns["expiring"] = build.amounts(capped.expiring)
        columns["capped"] = build.amounts(capped.premium)
        columns["capped_change_pct"] = build.percent_changes(capped.expiring, capped.premium)
        # `NEVER` marks a policy that is still capped at the last renewal that is tried.
        renewals = _null_unless(capped.renewals != NEVER, pl.Series(capped.renewals))
        columns["renewals_to_full_rate"] = build.spread(renewals)
    if charged:
        columns["charged"] = build.spread(
            _null_unless(charged.known, build.unweighted(charged.amounts))
        )
    return _with_reasons(pl.DataFrame(columns), policies, left_out)


def with_editions(detail: pl.DataFrame, batch: Batch, sides: tuple[Side, Side]) -> pl.DataFrame:
    """Add the columns `old_edition` and `new_edition`, which are blank where a side has none."""
    for name, side, results in zip(("old", "new"), sides, batch.results, strict=True):
        if side.is_routed:
            editions = results[EDITION].gather(batch.heads)
        else:
            editions = pl.repeat(side.plans[0].edition, len(detail), dtype=pl.String, eager=True)
        detail = detail.with_columns(editions.alias(f"{name}_edition"))
    return detail


class _ColumnBuilder:
    """A maker of columns for all of a batch's policies, from arrays for the counted ones."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        positions = np.full(batch.policy_count, -1)
        positions[batch.counted] = np.arange(len(batch.counted))
        self._position_in_counted = pl.Series(positions).replace(-1, None)

    def spread(self, values: pl.Series) -> pl.Series:
        """Put each counted policy's value in its place, with null for every other policy."""
        return values.gather(self._position_in_counted)

    def unweighted(self, weighted_units: Array) -> pl.Series:
        """Divide each counted policy's amount by its weight. The result is not yet spread."""
        # A policy's weight here is the largest weight times exposure among its rows.
        units = _divide_half_up(weighted_units, self._batch.policy_weights)
        return _decimals(units, self._batch.places)

    def amounts(self, weighted_units: Array) -> pl.Series:
        return self.spread(self.unweighted(weighted_units))

    def percent_changes(self, old: Array, new: Array) -> pl.Series:
        """Return the change in percent, which is null where the old amount is zero."""
        # `SCALE` is 10,000, the hundredths of a percent in a whole. The weights cancel out.
        hundredths = _divide_half_up((new - old) * SCALE, np.maximum(abs(old), 1))
        return self.spread(_null_unless(old != 0, _decimals(hundredths, _PERCENT_PLACES)))

    def weights(self) -> pl.Series:
        """Return how many policies each one stands for."""
        # `policy_copies` is the weight alone, as a whole number. `quantity` puts its point back.
        counts = [str(self._batch.quantity(copies)) for copies in self._batch.policy_copies]
        return self.spread(pl.Series(counts, dtype=pl.String).cast(pl.Float64))


def _rated_totals(batch: Batch, side: int) -> pl.Series:
    """Return each policy's unweighted total under one edition, or null if that does not rate it."""
    # `widened` changes to Python's integers if adding up a policy's rows might overflow 64 bits.
    row_units = batch.widened(batch.to_units(batch.results[side]["total"]))
    totals = _decimals(batch.by_policy(row_units), batch.places)
    return _null_unless(batch.rated[side], totals)


def _with_reasons(
    frame: pl.DataFrame, policies: Array, left_out: pl.DataFrame | None
) -> pl.DataFrame:
    """Add the columns `rated_by` and `reason`. `policies` numbers the frame's rows."""
    if left_out is None:
        return frame.with_columns(rated_by=pl.lit("both"), reason=pl.lit(None, pl.String))
    numbered = frame.with_columns(policy=policies)
    joined = numbered.join(left_out.drop("status"), on="policy", how="left", maintain_order="left")
    return joined.drop("policy").with_columns(pl.col("rated_by").fill_null("both"))


def _divide_half_up(dividends: Array, divisors: Array) -> Array:
    """Divide whole numbers by positive ones, and round halves away from zero."""
    magnitudes = (2 * abs(dividends) + divisors) // (2 * divisors)
    signed: Array = np.where(dividends < 0, -magnitudes, magnitudes)
    return signed


def _decimals(units: Array, places: int) -> pl.Series:
    """Turn units into a Decimal column, so that 150 at two places is 1.50."""
    integers = pl.Series(units.tolist() if units.dtype == object else units, dtype=pl.Int128)
    return integers.cast(pl.Decimal(38, places)) * Decimal(f"1e-{places}")


def _null_unless(is_kept: Array, values: pl.Series) -> pl.Series:
    return pl.select(pl.when(pl.Series(is_kept)).then(values)).to_series()
