"""Groups one batch of rated rows into policies, and gives their premiums as exact whole numbers.

This serves the three jobs that add up a book's premiums. `impact` measures a rate change, `solve`
finds the rates that give a target change, and `reconcile` checks billed premiums against the
manual.

`impact` and `solve` make a `Batch` from each batch of a book, rated under an old and a new edition.
`reconcile` has only one edition, and passes its results as both. A batch holds whole policies, so
the caller can add up what it takes from each batch and never needs the whole book in memory.

An array here has one entry for each row, for each policy, or for each *counted* policy:

- A policy is *compared* if both editions rate all its rows, and its weights are readable.
- A compared policy is *counted* unless weight times exposure is zero on all its rows.

Rows and policies are numbered from 0 within the batch. A policy's *position* is its index among
the counted policies alone, so `counted[position]` is its number.

A row's *weight* is how many risks it stands for, and its *exposure* is the part of a term that it
is in force. Its *factor* is the two multiplied. Either is 1 if the book has no column for it.

Amounts are in *units*: whole numbers of the last decimal place, which for most manuals is cents.
A *weighted* amount is also multiplied by its row's weight and exposure, themselves whole numbers,
and `Batch.money` turns it back into a Decimal. For example, with weights to one place:

    policy_id  weight  old total     policy_of_row  row_totals[0]     old
    A          1.5     100.00        0              150_000           A: 225_000, or 225.000
    A          1.5     50.00         0              75_000
    B          2       referred      1              0                 B is not compared

A policy's *own amounts*, such as a fee, belong to no row, but rating puts them on its first. They
take the policy's largest factor, so here they are moved to the first row that has that factor.
"""

from collections.abc import Collection, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import SupportsInt

import numpy as np
import polars as pl

from rater.books.rate.policies import policy_first_rows
from rater.books.sums.cells import (
    INT64_LIMIT,
    blanks,
    cell_complaint,
    largest,
    read_numbers,
    sums_by,
)
from rater.books.sums.own_columns import is_own
from rater.books.sums.weights import Weights, read_weights
from rater.columns.arrow import Array
from rater.columns.ids import tidy_ids
from rater.columns.results import CatchAllCounts, Results
from rater.errors import BookError
from rater.reading.arithmetic import round_to
from rater.reading.numbers import EXACT, Style

_LOSS_PLACES = 6  # the most decimal places to which a loss is read
# An amount below this stays within 64 bits when it is multiplied by a percentage in hundredths. The
# largest that a user may give is 1000.00%, which is 10**5 of those.
_PERCENTAGE_LIMIT = INT64_LIMIT // 10**5
_LIMB_BITS = 32  # in each of the parts that `_factor_limbs` cuts a factor into


class Batch:
    """Whole policies that were rated under two editions, with their premiums as whole numbers.

    Arrays hold 64-bit integers where those cannot overflow, and else Python's integers. In every
    pair, index 0 is the old edition and index 1 is the new. Numpy overflows in silence, so pass an
    array through `widened` or `times` before multiplying it or adding it up. A method may return
    the very array that it was given, so do not change a result in place.

    Args:
        editions: The rows' results under the old edition, and under the new.
        ids: The column of policy ids. Without one, each row is a policy.
        row_numbers: Each row's position in the whole book, from 0.
        weights: The column that says how many risks each row stands for, or else the weights and
            exposures as they have been read already.
        style: How the book writes numbers.
        places: The decimal places of an unweighted amount. Neither edition may have more.
        exposures: The column that gives the part of a term that each row is in force.
        losses: The column of losses.
        first_rows: For each row, the first row of its policy, if the caller has that already.
        own_columns: The columns of the policy's own amounts in the old results, and in the new.

    Attributes:
        results: The frames of the two `editions`, with the policies' own amounts moved.
        weights: The weights and exposures, as whole numbers. `factors` has each row's factor, in
            units of `weights.places` decimal places, and is None if the book has neither column.
            `copies` has the weights alone, or is None. `full_term` is an exposure of 1, such as
            100 if exposures have two places, so `copies * full_term` is in the units of `factors`.
        heads: For each policy, its first row.
        head_of_row: For each row, the first row of its policy.
        policy_of_row: For each row, the number of its policy.
        compared: For each policy, whether it is compared.
        rows_compared: For each row, whether its policy is compared.
        counted: The numbers of the counted policies, in rising order.
        rated: For each policy, whether the old edition rates all its rows, and then the new.
        all_compared: Whether every policy is compared.
        policy_count: The number of policies.
        row_totals: Each row's weighted total under the old edition, and under the new.
        old: Each counted policy's weighted total under the old edition.
        new: The same under the new edition.
        policy_weights: For each counted policy, the largest weight times exposure of its rows.
            Its weighted premium, divided by this, is what one such policy pays for a full term.
        policy_copies: How many policies each counted one stands for: its largest weight, whatever
            its exposure. `quantity` gives that as a Decimal.
    """

    def __init__(
        self,
        editions: tuple[Results, Results],
        ids: pl.Series | None,
        row_numbers: Array,
        weights: pl.Series | Weights | None,
        style: Style,
        places: int,
        *,
        exposures: pl.Series | None = None,
        losses: pl.Series | None = None,
        first_rows: Array | None = None,
        own_columns: tuple[Collection[str], Collection[str]] = ((), ()),
    ) -> None:
        self.editions = editions
        self.row_numbers = row_numbers
        self.style = style
        self.places = places
        if not isinstance(weights, Weights):
            weights = read_weights(weights, exposures, style)
        self.weights = weights
        self._ids = ids
        self._losses = losses
        if first_rows is None:
            first_rows = policy_first_rows(ids, len(row_numbers))
        self._number_policies(first_rows)
        self._largest_factors = self._largest_by_policy(self.weights.factors)
        self.results = (
            self.with_own_amounts_moved(editions[0].frame, own_columns[0]),
            self.with_own_amounts_moved(editions[1].frame, own_columns[1]),
        )
        self._find_compared()
        self._find_counted()
        self.row_totals = [self.weighted(self.to_units(frame["total"])) for frame in self.results]
        self.old = self.of_counted(self.by_policy(self.row_totals[0]))
        self.new = self.of_counted(self.by_policy(self.row_totals[1]))

    def part(self, rows: Array) -> "Batch":
        """Return a batch of some compared policies, without losses. `rows` are theirs, in order."""
        positions = pl.Series(rows)
        amounts = (frame[:, : frame.columns.index("total") + 1] for frame in self.results)
        old, new = (
            Results(frame[positions], None, in_doubt=False, catch_alls=CatchAllCounts())
            for frame in amounts
        )
        return Batch(
            (old, new),
            ids=None if self._ids is None else self._ids.gather(positions),
            row_numbers=self.row_numbers[rows],
            weights=self.weights.of_rows(rows),
            style=self.style,
            places=self.places,
            first_rows=np.searchsorted(rows, self.head_of_row[rows]).astype(np.uint32),
        )

    def _number_policies(self, first_rows: Array) -> None:
        """Number the policies from 0, in the order of their first rows, which are their *heads*."""
        self.head_of_row = first_rows
        self.heads = np.flatnonzero(first_rows == np.arange(len(first_rows), dtype=np.uint32))
        self.policy_count = len(self.heads)
        policy_of_head = np.empty(len(first_rows), np.int64)
        policy_of_head[self.heads] = np.arange(self.policy_count)
        self.policy_of_row = policy_of_head.take(first_rows)

    def _find_compared(self) -> None:
        self.rated = [~self.any_row(frame["total"].is_null().to_numpy()) for frame in self.results]
        self.compared = self.rated[0] & self.rated[1]
        for bad_cells in self.weights.bad_cells:
            self.compared &= ~self.any_row(bad_cells.is_bad)
        self.all_compared = bool(self.compared.all())
        self.rows_compared = self.compared.take(self.policy_of_row)

    def _find_counted(self) -> None:
        policy_weights = self._largest_factors
        self.counted = np.flatnonzero(self.compared & (policy_weights > 0))
        self.policy_weights = self.widened(self.of_counted(policy_weights))
        self.policy_copies = self.policy_weights
        if self.weights.has_exposures:
            copies = self.of_counted(self._largest_by_policy(self.weights.copies))
            self.policy_copies = self.times(copies, self.weights.full_term)

    def _largest_by_policy(self, weights: Array | None) -> Array:
        """Return the largest of each policy's weights, and at least 0. With None, each is 1."""
        if weights is None:
            return np.ones(self.policy_count, np.int64)
        greatest = np.zeros(self.policy_count, weights.dtype)
        np.maximum.at(greatest, self.policy_of_row, weights)
        return greatest

    # A policy's own amounts

    def with_own_amounts_moved(self, results: pl.DataFrame, own: Collection[str]) -> pl.DataFrame:
        """Move each policy's own amounts, and their share of `total`, to its heaviest row.

        The heaviest row is the first that has the policy's largest weight times exposure.
        `own` names the columns of those amounts. Any that `results` lacks are passed over.
        """
        columns = [results[name] for name in own if name in results.columns]
        if not columns or self._swapped_rows is None:
            return results
        moved = results.select(
            pl.when(is_own(column.name, own))
            .then(column.gather(self._swapped_rows))
            .otherwise(column)
            for column in columns
        ).get_columns()
        total = results["total"]
        for before, after in zip(columns, moved, strict=True):
            total = total - before.fill_null(0) + after.fill_null(0)
        return results.with_columns(*moved, total)

    @cached_property
    def _swapped_rows(self) -> pl.Series | None:
        """The row numbers, with each policy's first and heaviest swapped. None if none move.

        One policy whose rows have weights of 1, 1 and 3 gives [2, 1, 0].
        """
        factors = self.weights.factors
        if factors is None:
            return None
        is_light = factors[self.heads] < self._largest_factors  # for each policy's first row
        is_light &= self._largest_factors > 0  # a policy of negative weights has no heaviest row
        if not is_light.any():
            return None
        is_heaviest = factors == self._largest_factors.take(self.policy_of_row)
        candidates = np.flatnonzero(is_heaviest & is_light.take(self.policy_of_row))
        first_heaviest = np.full(self.policy_count, len(factors))
        np.minimum.at(first_heaviest, self.policy_of_row[candidates], candidates)
        positions = np.arange(len(factors), dtype=np.uint32)
        positions[self.heads[is_light]] = first_heaviest[is_light]
        positions[first_heaviest[is_light]] = self.heads[is_light]
        return pl.Series(positions)

    # From rows to policies

    def any_row(self, flags: Array) -> Array:
        """Return, for each policy, whether any of its rows is flagged."""
        flagged = np.zeros(self.policy_count, bool)
        flagged[self.policy_of_row[flags]] = True
        return flagged

    def by_policy(self, rows: Array) -> Array:
        """Add up a whole number for each row into one for each policy."""
        if len(rows) == self.policy_count:
            return rows
        return sums_by(self.policy_of_row, self.policy_count, rows)

    def of_counted(self, policies: Array) -> Array:
        """From an array with an entry for each policy, keep those of the counted policies."""
        return policies if len(self.counted) == len(policies) else policies[self.counted]

    @cached_property
    def rows_counted(self) -> Array:
        """Whether each row is in a compared policy and stands for more than zero risks.

        These are not quite the rows of the counted policies, since exposure has no say here.
        """
        if self.weights.copies is None:
            return self.rows_compared
        return self.rows_compared & (self.weights.copies > 0)

    def rows_of(self, positions: Sequence[int]) -> Array:
        """Return the rows of a few policies, which are given by their positions in `counted`."""
        wanted = np.zeros(self.policy_count, bool)
        wanted[self.counted[list(positions)]] = True
        return np.flatnonzero(wanted.take(self.policy_of_row))

    def policy_names(self, policies: Array) -> pl.Series:
        """Return the ids of some policies. One with no id is named by its row, as in "row 7"."""
        heads = self.heads[policies]
        row_names = "row " + pl.Series(self.row_numbers[heads] + 1).cast(pl.String)
        if self._ids is None:
            return row_names
        return tidy_ids(self._ids.gather(heads)).cast(pl.String).fill_null(row_names)

    # Between Decimals and units

    def to_units(self, amounts: pl.Series) -> Array:
        """Turn a Decimal column into unweighted units, with zero for a null."""
        assert isinstance(amounts.dtype, pl.Decimal)
        units = amounts.to_physical().cast(pl.Int64).fill_null(0).to_numpy()
        multiplier = 10 ** (self.places - amounts.dtype.scale)
        return units if multiplier == 1 else self.times(units, multiplier)

    def weighted(self, rows: Array) -> Array:
        """Multiply each row's number by its factor. Rows of policies not compared get zero."""
        factors = self.weights.factors
        if factors is None:
            rows = self.widened(rows)
        else:
            rows = self.widened(rows, largest(factors)) * factors
        return rows if self.all_compared else np.where(self.rows_compared, rows, 0)

    def money(self, weighted_units: SupportsInt) -> Decimal:
        """Turn a weighted amount, or a sum of them, into a Decimal."""
        return Decimal(int(weighted_units)).scaleb(-self.places - self.weights.places, EXACT)

    def quantity(self, weight_units: SupportsInt) -> Decimal:
        """Turn a weighted count, such as a sum of `policy_copies`, into a Decimal."""
        return Decimal(int(weight_units)).scaleb(-self.weights.places, EXACT)

    def unweighted(self, weighted_units: int, weight_units: int) -> Decimal:
        """Divide a weighted amount by its weight, and round it half up to `places`."""
        amount = Fraction(weighted_units, weight_units * 10**self.places)
        return round_to(amount, Decimal(f"1e-{self.places}"), "half up")

    def own_premium(self, position: int, rows: Array, amounts: Array) -> Decimal:
        """Return what one counted policy pays for a full term, if its rows have these amounts.

        Args:
            position: The policy's position in `counted`.
            rows: Some rows of the batch, which include all of the policy's.
            amounts: The unweighted units of each of those rows.
        """
        in_policy = self.policy_of_row[rows] == self.counted[position]
        units = amounts[in_policy].astype(object)
        if self.weights.factors is not None:
            units = units * self.weights.factors[rows[in_policy]].astype(object)
        return self.unweighted(int(units.sum()), int(self.policy_weights[position]))

    # Guarding against overflow

    def widened(self, numbers: Array, multiplier: int = 1) -> Array:
        """Return the numbers as Python's integers if 64 bits might overflow, else as they are.

        The caller may then multiply them by up to `multiplier`, add them up over the batch, and
        take a percentage of any policy's sum.
        """
        row_bound = max(largest(numbers), 1) * max(multiplier, 1)
        batch_bound = row_bound * len(self.policy_of_row)
        if batch_bound < _PERCENTAGE_LIMIT:  # This implies the test below, and counts no rows.
            return numbers
        if batch_bound < INT64_LIMIT:
            policy_bound = row_bound * self._most_rows
            if policy_bound < _PERCENTAGE_LIMIT:
                return numbers
        return numbers.astype(object)

    def times(self, numbers: Array, multiplier: int) -> Array:
        """Multiply whole numbers, in a type that is wide enough."""
        return self.widened(numbers, multiplier) * multiplier

    @cached_property
    def _most_rows(self) -> int:
        """The number of rows in the largest policy."""
        return int(np.bincount(self.policy_of_row).max(initial=1))

    # Totals

    @cached_property
    def row_measures(self) -> dict[str, tuple[Array, int]]:
        """What is added up over any group of rows, by name: each row's units, and their places.

        "rows" is the row's weight, and "exposure" is that times its exposure. "old" and "new" are
        its weighted totals. Any "losses" are as the book gives them, without the weight.
        A row that is not in `rows_counted` has zero in every measure.
        """
        weights = self.weights
        ones = self.rows_counted.astype(np.int64)
        copies = ones if weights.copies is None else ones * weights.copies
        measures = {
            "rows": (self.times(copies, weights.full_term), weights.places),
            "exposure": (self.weighted(ones), weights.places),
            "old": (self.row_totals[0], self.places + weights.places),
            "new": (self.row_totals[1], self.places + weights.places),
        }
        if self._losses is not None:
            losses, places, readable = read_numbers(self._losses, self.style, _LOSS_PLACES)
            self.refuse_unreadable(self._losses, ~readable & ~blanks(self._losses, readable))
            measures["losses"] = (self.widened(losses) * ones, places)
        return measures

    def refuse_unreadable(self, cells: pl.Series, unreadable: Array) -> None:
        """Raise a BookError if the cell of any counted row is `unreadable`, or is infinite."""
        if cells.dtype.is_float():
            unreadable = unreadable | cells.is_infinite().fill_null(value=False).to_numpy()
        bad_rows = np.flatnonzero(unreadable & self.rows_counted)
        if len(bad_rows):
            row = int(bad_rows[0])
            wanted = "an amount: a number, or blank"
            complaint = cell_complaint(cells.name, str(cells[row]), wanted, self.style)
            raise BookError(f"In row {self.row_numbers[row] + 1:,} of the book, {complaint}.")

    def rates_all_compared(self, results: pl.DataFrame) -> bool:
        """Return whether some further edition's results have a premium for every compared row."""
        total = results["total"]
        return not total.null_count() or not (total.is_null().to_numpy() & self.rows_compared).any()

    @cached_property
    def edition_sums(self) -> list[dict[str, Decimal]]:
        """The `coverage_sums` of the old edition, and of the new."""
        return [self.coverage_sums(results) for results in self.results]

    def coverage_sums(self, results: pl.DataFrame) -> dict[str, Decimal]:
        """Add up the compared rows' weighted premium in each coverage, and in `total`.

        A column that is null in all those rows is left out. The policies' own amounts must have
        been moved in `results`, as `with_own_amounts_moved` does.
        """
        amounts = results[:, : results.columns.index("total") + 1]  # charges and outputs follow
        if not self.all_compared:
            amounts = amounts.filter(self.rows_compared)
        bought = [series for series in amounts if series.null_count() < len(series)]
        return {series.name: self._weighted_sum(series) for series in bought}

    def _weighted_sum(self, compared: pl.Series) -> Decimal:
        """Add up amount times factor, for a column that holds just the compared rows."""
        assert isinstance(compared.dtype, pl.Decimal)
        # Polars sums 128-bit integers in place, and several times as fast as it does Decimals.
        units = compared.to_physical()
        if self.weights.factors is None:
            total = int(units.sum())
        else:
            total = sum(int((units * limb).sum()) << shift for shift, limb in self._factor_limbs)
        return Decimal(total).scaleb(-compared.dtype.scale - self.weights.places, EXACT)

    @cached_property
    def _factor_limbs(self) -> list[tuple[int, pl.Series]]:
        """The compared rows' factors, cut into 32-bit parts that each come with their shift.

        The products of one part with the amounts can be summed within 128 bits: an amount has
        18 digits, or 60 bits, and a part has 32, which leaves 35 bits for the number of rows.
        """
        assert self.weights.factors is not None
        factors = self.weights.factors[self.rows_compared]
        limbs = []
        for shift in range(0, largest(factors).bit_length(), _LIMB_BITS):
            limb = (factors >> shift) & (2**_LIMB_BITS - 1)
            limbs.append((shift, pl.Series(limb.astype(np.int64)).cast(pl.Int128)))
        return limbs
