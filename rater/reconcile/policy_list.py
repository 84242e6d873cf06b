"""Lists every policy of a reconciliation with its difference and its causes, for a CSV file.

`Tally` adds each batch to a `PolicyList`, which keeps a few numbers for each policy. The causes are
put into words only when the list is written:

    policy_id   charged   rated    difference   status        cause
    P1          420.00    378.00   42.00        explained     agent C: left out the factor credit
    P2          195.00    195.00   0.00         matching
    P3                                          referred      zone 9 is not in table base, ...

A policy that could not be compared has the reason in place of a cause.
"""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.reconcile.cause_totals import Outcome
from rater.reconcile.comparison import Comparison

STATUSES = ("matching", "explained", "rounding", "unexplained")


class PolicyList:
    """The policies of one pass over the book. Amounts have `places` decimal places."""

    def __init__(self, places: int) -> None:
        self._places = places
        self._compared: list[pl.DataFrame] = []
        self._left_out: list[pl.DataFrame] = []

    def add(self, comparison: Comparison, outcome: Outcome, statuses: Array) -> None:
        """Add a batch's compared policies, given each one's position in `STATUSES`."""
        overall = comparison.overall
        columns = {
            "row": comparison.first_rows,
            "policy_id": comparison.policy_names(np.arange(len(statuses))),
            "charged": self._money(overall.charged),
            "rated": self._money(overall.rated),
            "status": statuses.astype(np.uint8),
        }
        flags = {str(position): members for position, members in enumerate(outcome.members)}
        self._compared.append(pl.DataFrame(columns | flags))

    def _money(self, units: Array) -> pl.Series:
        whole = pl.Series(units.tolist() if units.dtype == object else units, dtype=pl.Int128)
        unit = pl.Series([Decimal(1).scaleb(-self._places)], dtype=pl.Decimal(38, self._places))
        return whole.cast(pl.Decimal(38, 0)) * unit

    def add_left_out(self, left_out: pl.DataFrame) -> None:
        """Add the policies that `Comparison.left_out` gives."""
        self._left_out.append(left_out.select("row", "status", policy_id="policy", cause="reason"))

    def frame(self, causes: Sequence[str]) -> pl.DataFrame:
        """Return the list in the book's order. `causes` are the words for those of each outcome."""
        money = pl.Decimal(38, self._places)
        schema = {"policy_id": pl.String(), "charged": money, "rated": money, "difference": money}
        schema |= {"status": pl.String(), "cause": pl.String()}
        words = [pl.when(str(number)).then(pl.lit(text)) for number, text in enumerate(causes)]
        cause = pl.concat_str([pl.lit(None, pl.String), *words], separator="; ", ignore_nulls=True)
        compared = [
            frame.with_columns(
                difference=pl.col("charged") - pl.col("rated"),
                status=pl.Series(STATUSES).gather(frame["status"]),
                cause=cause.replace("", None),
            )
            for frame in self._compared
        ]
        frames = [pl.DataFrame(schema=schema), *compared, *self._left_out]
        return pl.concat(frames, how="diagonal_relaxed").sort("row").select(list(schema))
