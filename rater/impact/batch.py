"""One batch of whole policies, rated under both editions, as whole numbers."""

from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from functools import cached_property
from typing import SupportsInt

import numpy as np
import polars as pl

from rater.books.rate.policies import policy_first_rows, policy_reasons
from rater.columns.arrow import Array
from rater.columns.ids import tidy_ids
from rater.columns.results import REASON, STATUS, Results
from rater.columns.types import plain
from rater.reading.arithmetic import round_to
from rater.reading.numbers import EXACT, Style, Unreadable, places_of, read_number, scaled
from rater.reading.words import is_blank

_WEIGHT_PLACES = 15
_ROOM = 2**62 // 10**5  # so that sums, and products with percentages, stay within a word


def distinct_texts(series: pl.Series) -> tuple[pl.Series, Array]:
    """The column's texts, with nothing for a null, and which of them each row has."""
    text = plain(series).cast(pl.String).fill_null("")
    distinct = text.unique()
    return distinct, text.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int64)


def read_numbers(series: pl.Series, style: Style, most_places: int) -> tuple[Array, int, Array]:
    """Whole numbers, their places, and which cells held one. Places past the most are rounded."""
    if series.dtype in (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32):
        return series.fill_null(0).cast(pl.Int64).to_numpy(), 0, series.is_not_null().to_numpy()
    style = style if series.dtype == pl.String else Style(".")
    distinct, at = distinct_texts(series)
    values: list[Decimal | None] = []
    for cell in distinct.to_list():
        try:
            value = None if is_blank(cell) else read_number(cell.strip(), style, most_places)
        except Unreadable:
            value = None
        if value and places_of(value) > most_places:
            value = value.quantize(Decimal(f"1e-{most_places}"), ROUND_HALF_UP, EXACT)
        values.append(value)
    places = max((places_of(value.normalize(EXACT)) for value in values if value), default=0)
    whole = [scaled(value, places) if value else 0 for value in values]
    numbers = np.array(whole, np.int64 if max(map(abs, whole), default=0) < 2**62 else object)
    return numbers[at], places, np.array([value is not None for value in values], bool)[at]


def _largest(numbers: Array) -> int:
    return max(int(numbers.max(initial=0)), -int(numbers.min(initial=0)))


class Batch:
    """Amounts are weighted, and in units of 10 ** -(`places` + `weight_places`).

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
    ) -> None:
        self._sides, results = rated, (rated[0].frame, rated[1].frame)
        self.results, self.ids, self.numbers, self.places = results, ids, numbers, places
        self.first_rows = policy_first_rows(ids, len(numbers))
        starts = self.first_rows == np.arange(len(numbers), dtype=np.uint32)
        self.first = np.flatnonzero(starts)
        self.policy = (np.cumsum(starts) - 1)[self.first_rows]  # of each row
        self.rated = [~self.any_row(each["total"].is_null().to_numpy()) for each in results]
        self.compared = self.rated[0] & self.rated[1]
        self.weights, self.weight_places = None, 0
        self._weight_cells, self._style = weights, style
        self.bad_weight = np.zeros(len(numbers), bool)
        if weights is not None:
            self.weights, self.weight_places, readable = read_numbers(
                weights, style, _WEIGHT_PLACES
            )
            self.bad_weight = ~readable | (self.weights < 0)
            self.compared &= ~self.any_row(self.bad_weight)
        self.all_compared = bool(self.compared.all())
        self.rows_compared = self.compared[self.policy]
        self.row_totals = [self.weighted(self.whole(each["total"])) for each in results]
        # The policies that count: those compared, but for any whose weight is zero.
        self.count: Array = np.ones(len(self.first), np.int64)
        if self.weights is not None:
            self.count = np.zeros(len(self.first), self.weights.dtype)
            np.maximum.at(self.count, self.policy, self.weights)
        self.counted = np.flatnonzero(self.compared & (self.count > 0))
        self.count = self.roomy(self.count[self.counted], 1)
        self.old, self.new = (self.by_policy(rows)[self.counted] for rows in self.row_totals)

    def any_row(self, flags: Array) -> Array:
        found = np.zeros(len(self.first), bool)
        found[self.policy[flags]] = True
        return found

    def by_policy(self, rows: Array) -> Array:
        sums = np.zeros(len(self.first), rows.dtype)
        np.add.at(sums, self.policy, rows)
        return sums

    def whole(self, amounts: pl.Series) -> Array:
        assert isinstance(amounts.dtype, pl.Decimal)
        numbers = amounts.to_physical().cast(pl.Int64).fill_null(0).to_numpy()
        factor = 10 ** (self.places - amounts.dtype.scale)
        return numbers if factor == 1 else self.roomy(numbers, factor) * factor

    def roomy(self, numbers: Array, factor: int) -> Array:
        """In a type with room for the factor, for any sum, and for percentages of a policy."""
        largest = _largest(numbers) * max(factor, 1)
        fits = largest * len(self.policy) < 2**62 and largest * self._most_rows < _ROOM
        return numbers if fits else numbers.astype(object)

    @cached_property
    def _most_rows(self) -> int:
        return int(np.bincount(self.policy).max(initial=1))

    def weighted(self, rows: Array) -> Array:
        """Zero in the rows of policies that are not compared."""
        rows = self.roomy(rows, 1 if self.weights is None else _largest(self.weights))
        rows = rows if self.weights is None else rows * self.weights
        return rows if self.all_compared else np.where(self.rows_compared, rows, 0)

    def money(self, number: SupportsInt) -> Decimal:
        return Decimal(int(number)).scaleb(-self.places - self.weight_places, EXACT)

    def quantity(self, number: SupportsInt) -> Decimal:
        return Decimal(int(number)).scaleb(-self.weight_places, EXACT)

    def sums(self, results: pl.DataFrame) -> dict[str, Decimal]:
        """Of each coverage that a compared policy buys, and of the total."""
        amounts = results[:, : results.columns.index("total") + 1]  # charges and outputs follow
        if not self.all_compared:
            amounts = amounts.filter(self.rows_compared)
        bought = [series.name for series in amounts if series.null_count() < len(series)]
        if self.weights is None:
            return amounts.select(bought).sum().row(0, named=True) if bought else {}
        return {name: self.money(self.weighted(self.whole(results[name])).sum()) for name in bought}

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
        if self._weight_cells is not None and self.bad_weight.any():
            weight = pl.col("weight")
            frame = frame.join(
                self._weight_reasons(self._weight_cells), "head", "left", maintain_order="left"
            )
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

    def _weight_reasons(self, cells: pl.Series) -> pl.DataFrame:
        distinct, at = distinct_texts(cells.filter(self.bad_weight))
        reasons = []
        for text in distinct:
            cause = "is not a weight: a number, zero or more"
            try:
                read_number(text.strip(), self._style, _WEIGHT_PLACES)
            except Unreadable as error:
                cause = str(error) or cause
            reasons.append(f"{cells.name} {text[:60]!r} {cause}")
        rows = {"head": self.first_rows[self.bad_weight], "weight": pl.Series(reasons).gather(at)}
        return pl.DataFrame(rows).group_by("head").min()

    def each(self, amount: int, count: int) -> Decimal:
        """A weighted amount, for one unit of weight."""
        return round_to(
            Fraction(amount, count * 10**self.places), Decimal(f"1e-{self.places}"), "half up"
        )
