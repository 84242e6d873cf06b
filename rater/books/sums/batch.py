"""One batch of whole policies, rated under both editions, as whole numbers."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import SupportsInt

import numpy as np
import polars as pl

from rater.books.rate.policies import policy_first_rows, policy_reasons
from rater.books.sums.cells import blanks, distinct_texts, largest, read_numbers, sums_by
from rater.columns.arrow import Array
from rater.columns.ids import tidy_ids
from rater.columns.results import REASON, STATUS, Results
from rater.errors import BookError
from rater.reading.arithmetic import round_to
from rater.reading.numbers import EXACT, Style, Unreadable, read_number

_WEIGHT_PLACES = 15
_LOSS_PLACES = 6
_ROOM = 2**62 // 10**5  # so that sums, and products with percentages, stay within a word


class Batch:
    """Amounts are weighted, and in units of 10 ** -(`places` + `weight_places`).

    A row's weight is the product of its `weights` and its `exposures`. Only the first of those
    says how many times a policy counts.

    Arrays hold machine words while those are sure to do, and else Python's integers.
    """

    def __init__(
        self,
        rated: tuple[Results, Results],
        ids: pl.Series | None,
        numbers: Array,
        weights: pl.Series | None,
        style: Style,
        places: int,
        *,
        exposures: pl.Series | None = None,
        losses: pl.Series | None = None,
        first_rows: Array | None = None,
    ) -> None:
        self._sides = rated
        results = (rated[0].frame, rated[1].frame)
        self.results = results
        self.ids = ids
        self.numbers = numbers
        self.places = places
        self._style = style
        self._losses = losses
        self.first_rows = policy_first_rows(ids, len(numbers)) if first_rows is None else first_rows
        self.first = np.flatnonzero(self.first_rows == np.arange(len(numbers), dtype=np.uint32))
        numbered = np.empty(len(numbers), np.int64)
        numbered[self.first] = np.arange(len(self.first))
        self.policy = numbered.take(self.first_rows)  # of each row
        self.rated = [~self.any_row(each["total"].is_null().to_numpy()) for each in results]
        self.compared = self.rated[0] & self.rated[1]
        self.weights: Array | None = None
        self.weight_places = 0
        self.bad_weight = np.zeros(len(numbers), bool)
        self._bad_cells: list[tuple[pl.Series, Array, str]] = []
        if weights is not None:
            self._weigh_by(weights, "a weight")
        self.has_weights, self._copies = weights is not None, self.weights
        copy_places = self.weight_places
        if exposures is not None:
            self._weigh_by(exposures, "an exposure")
        self._copy = 10 ** (self.weight_places - copy_places)  # one copy, as a weight
        self.all_compared = bool(self.compared.all())
        self.rows_compared = self.compared.take(self.policy)
        self.row_totals = [self.weighted(self.whole(each["total"])) for each in results]
        # The policies that count: those compared, but for any whose weight is zero.
        scale = self._greatest(self.weights)
        self.counted = np.flatnonzero(self.compared & (scale > 0))
        # A policy's weighted premium over its scale is its own premium.
        self.count = self.scale = self.roomy(self.of_counted(scale), 1)
        if exposures is not None:
            copies = self.of_counted(self._greatest(self._copies))
            self.count = self.roomy(copies, self._copy) * self._copy
        self.old, self.new = (self.of_counted(self.by_policy(rows)) for rows in self.row_totals)

    def _weigh_by(self, cells: pl.Series, what: str) -> None:
        factors, places, readable = read_numbers(cells, self._style, _WEIGHT_PLACES)
        if (bad := ~readable | (factors < 0)).any():
            self._bad_cells.append((cells, bad, what))
            self.bad_weight |= bad
            self.compared &= ~self.any_row(bad)
        if self.weights is not None:
            fits = largest(factors) * largest(self.weights) < 2**62
            factors = (factors if fits else factors.astype(object)) * self.weights
        self.weights, self.weight_places = factors, self.weight_places + places

    def _greatest(self, weights: Array | None) -> Array:
        if weights is None:
            return np.ones(len(self.first), np.int64)
        greatest = np.zeros(len(self.first), weights.dtype)
        np.maximum.at(greatest, self.policy, weights)
        return greatest

    def of_counted(self, policies: Array) -> Array:
        return policies if len(self.counted) == len(policies) else policies[self.counted]

    @cached_property
    def rows_counted(self) -> Array:
        """Those of the policies compared, but for any that stands for no risk."""
        return self.rows_compared & (True if self._copies is None else self._copies > 0)

    @cached_property
    def row_measures(self) -> dict[str, tuple[Array, int]]:
        """What is summed over rows, each with its places. Zero in the rows that do not count."""
        ones = self.rows_counted.astype(np.int64)
        copies = ones if self._copies is None else ones * self._copies
        found = {
            "rows": (self.roomy(copies, self._copy) * self._copy, self.weight_places),
            "exposure": (self.weighted(ones), self.weight_places),
            "old": (self.row_totals[0], self.places + self.weight_places),
            "new": (self.row_totals[1], self.places + self.weight_places),
        }
        if self._losses is not None:
            losses, places, _ = self.amounts(self._losses, _LOSS_PLACES)
            found["losses"] = self.roomy(losses, 1) * ones, places
        return found

    def amounts(self, cells: pl.Series, most_places: int) -> tuple[Array, int, Array]:
        """As `read_numbers`, for a column in which a counted row has a number or nothing."""
        numbers, places, readable = read_numbers(cells, self._style, most_places)
        bad = ~readable & ~blanks(cells, readable)
        if cells.dtype.is_float():
            bad |= cells.is_infinite().fill_null(False).to_numpy()
        for row in np.flatnonzero(bad & self.rows_counted)[:1].tolist():
            reason = self._reason(cells.name, str(cells[row]), "an amount: a number, or blank")
            raise BookError(f"In row {self.numbers[row] + 1:,} of the book, {reason}.")
        return numbers, places, readable

    def any_row(self, flags: Array) -> Array:
        found = np.zeros(len(self.first), bool)
        found[self.policy[flags]] = True
        return found

    def by_policy(self, rows: Array) -> Array:
        if len(rows) == len(self.first):
            return rows
        if self._is_adjacent:
            running = np.cumsum(rows)
            return np.diff(running.take(self.first[1:] - 1), prepend=0, append=running[-1:])
        return sums_by(self.policy, len(self.first), rows)

    @cached_property
    def _is_adjacent(self) -> bool:
        return bool((self.first_rows[1:] >= self.first_rows[:-1]).all())

    def rows_of(self, counted: Sequence[int]) -> Array:
        """The rows of a few of the policies counted."""
        wanted = np.zeros(len(self.first), bool)
        wanted[self.counted[list(counted)]] = True
        return np.flatnonzero(wanted.take(self.policy))

    def own_premium(self, at: int, rows: Array, amounts: Array) -> Decimal:
        """Of a counted policy, from the unweighted amounts of some rows that include its own."""
        own = self.policy[rows] == self.counted[at]
        weights = 1 if self.weights is None else self.weights[rows[own]].astype(object)
        return self.each(int((amounts[own].astype(object) * weights).sum()), int(self.scale[at]))

    def rates_all_compared(self, results: pl.DataFrame) -> bool:
        total = results["total"]
        return not total.null_count() or not (total.is_null().to_numpy() & self.rows_compared).any()

    def whole(self, amounts: pl.Series) -> Array:
        assert isinstance(amounts.dtype, pl.Decimal)
        numbers = amounts.to_physical().cast(pl.Int64).fill_null(0).to_numpy()
        factor = 10 ** (self.places - amounts.dtype.scale)
        return numbers if factor == 1 else self.roomy(numbers, factor) * factor

    def roomy(self, numbers: Array, factor: int) -> Array:
        """In a type with room for the factor, for any sum, and for percentages of a policy."""
        most = max(largest(numbers), 1) * max(factor, 1)
        overall = most * len(self.policy)
        fits = overall < _ROOM or (overall < 2**62 and most * self._most_rows < _ROOM)
        return numbers if fits else numbers.astype(object)

    @cached_property
    def _most_rows(self) -> int:
        return int(np.bincount(self.policy).max(initial=1))

    def weighted(self, rows: Array) -> Array:
        """Zero in the rows of policies that are not compared."""
        rows = self.roomy(rows, 1 if self.weights is None else largest(self.weights))
        rows = rows if self.weights is None else rows * self.weights
        return rows if self.all_compared else np.where(self.rows_compared, rows, 0)

    def money(self, number: SupportsInt) -> Decimal:
        return Decimal(int(number)).scaleb(-self.places - self.weight_places, EXACT)

    def quantity(self, number: SupportsInt) -> Decimal:
        return Decimal(int(number)).scaleb(-self.weight_places, EXACT)

    @cached_property
    def edition_sums(self) -> list[dict[str, Decimal]]:
        return [self.sums(results) for results in self.results]

    def sums(self, results: pl.DataFrame) -> dict[str, Decimal]:
        """Of each coverage that a compared policy buys, and of the total."""
        amounts = results[:, : results.columns.index("total") + 1]  # charges and outputs follow
        if not self.all_compared:
            amounts = amounts.filter(self.rows_compared)
        return {
            series.name: self._sum(series)
            for series in amounts
            if series.null_count() < len(series)
        }

    def _sum(self, compared: pl.Series) -> Decimal:
        """Polars sums 128-bit integers in place, and several times as fast as it does Decimals."""
        assert isinstance(compared.dtype, pl.Decimal)
        whole = compared.to_physical()
        total = sum(int((whole * limb).sum()) << shift for shift, limb in self._weight_limbs)
        total = int(whole.sum()) if self.weights is None else total
        return Decimal(total).scaleb(-compared.dtype.scale - self.weight_places, EXACT)

    @cached_property
    def _weight_limbs(self) -> list[tuple[int, pl.Series]]:
        """The compared rows' weights in 32-bit parts, whose products with amounts can be summed."""
        if self.weights is None:
            return []
        weights = self.weights[self.rows_compared]
        return [
            (shift, pl.Series((weights >> shift & 2**32 - 1).astype(np.int64)).cast(pl.Int128))
            for shift in range(0, largest(weights).bit_length(), 32)
        ]

    def names(self, policies: Array) -> pl.Series:
        """Their ids, or else the numbers of their rows in the book."""
        first = self.first[policies]
        rows = "row " + pl.Series(self.numbers[first] + 1).cast(pl.String)
        if self.ids is None:
            return rows
        return tidy_ids(self.ids.gather(first)).cast(pl.String).fill_null(rows)

    def left_out(self) -> pl.DataFrame:
        """Each policy not compared: its number, which edition rates it, and why not both."""
        policies = np.flatnonzero(~self.compared)
        old, new = (rated[policies] for rated in self.rated)
        rated_by = pl.Series(["neither", "old", "new", "both"]).gather(old + 2 * new)
        frame = pl.DataFrame(
            {
                "policy": policies,
                "head": self.first[policies].astype(np.uint32),
                "rated_by": rated_by,
            }
        )
        weight = pl.lit(None, pl.String)
        if self._bad_cells:
            weight = pl.col("weight")
            faults = pl.concat(self._weight_reasons(*each) for each in self._bad_cells)
            frame = frame.join(faults.group_by("head").min(), "head", "left", maintain_order="left")
        for side, results in zip(("old", "new"), self._sides, strict=True):
            reasons = policy_reasons(results, self.first_rows).rename(
                {STATUS: f"{side}_status", REASON: f"{side}_reason"}
            )
            frame = frame.join(reasons, on="head", how="left", maintain_order="left")
        return frame.select(
            "policy",
            "rated_by",
            status=pl.coalesce("new_status", "old_status", pl.lit("invalid")),
            reason=pl.coalesce("new_reason", "old_reason", weight),
        )

    def _weight_reasons(self, cells: pl.Series, bad: Array, what: str) -> pl.DataFrame:
        distinct, at = distinct_texts(cells.filter(bad))
        wanted = f"{what}: a number, zero or more"
        reasons = pl.Series([self._reason(cells.name, text, wanted) for text in distinct])
        return pl.DataFrame({"head": self.first_rows[bad], "weight": reasons.gather(at)})

    def _reason(self, column: str, text: str, wanted: str) -> str:
        cause = f"is not {wanted}"
        try:
            read_number(text.strip(), self._style, _WEIGHT_PLACES)
        except Unreadable as error:
            cause = str(error) or cause
        return f"{column} {text[:60]!r} {cause}"

    def each(self, amount: int, count: int) -> Decimal:
        """A weighted amount, for one unit of weight."""
        return round_to(
            Fraction(amount, count * 10**self.places), Decimal(f"1e-{self.places}"), "half up"
        )
