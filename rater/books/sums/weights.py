"""Reads the weight and exposure columns of a batch into one exact factor for each row.

A row's *weight* says how many risks it stands for, and its *exposure* is the part of a term that
it is in force. Both multiply its premium, but only the weight says how many times its policy
counts. `Batch` calls `read_weights`, and leaves out any policy that has a bad cell.

    >>> weights = read_weights(pl.Series([3, 1]), pl.Series([0.5, 1.0]), Style())
    >>> weights.factors.tolist(), weights.places, weights.copies.tolist()
    ([15, 10], 1, [3, 1])
"""

from typing import NamedTuple

import polars as pl

from rater.books.sums.cells import INT64_LIMIT, MOST_PLACES, largest, read_numbers
from rater.columns.arrow import Array
from rater.reading.numbers import Style


class BadCells(NamedTuple):
    """The cells of a weight or exposure column that are blank, negative or not numbers."""

    column: pl.Series
    is_bad: Array  # for each row
    noun: str  # what a message calls such a cell: "a weight" or "an exposure"


class Weights(NamedTuple):
    """What each row's premium is multiplied by.

    Attributes:
        factors: Weight times exposure, in units of 10 ** -`places`. None if neither is given.
        places: The decimal places of the weights and of the exposures, added together.
        copies: The weights alone, in their own units. None if no weight is given.
        full_term: An exposure of 1, in the exposures' own units. `copies` times this is in the
            units of `factors`.
        bad_cells: An entry for each of the two columns that has any.
        has_exposures: Whether an exposure is given.
    """

    factors: Array | None = None
    places: int = 0
    copies: Array | None = None
    full_term: int = 1
    bad_cells: tuple[BadCells, ...] = ()
    has_exposures: bool = False

    def of_rows(self, rows: Array) -> "Weights":
        """Return the weights of some rows, none of which has a bad cell."""
        return self._replace(
            factors=None if self.factors is None else self.factors[rows],
            copies=None if self.copies is None else self.copies[rows],
            bad_cells=(),
        )


def read_weights(weights: pl.Series | None, exposures: pl.Series | None, style: Style) -> Weights:
    """Read the two columns, either of which may be absent, and multiply them together."""
    product = Weights()
    if weights is not None:
        product = _times_column(product, weights, "a weight", style)
        product = product._replace(copies=product.factors)
    if exposures is not None:
        weight_places = product.places
        product = _times_column(product, exposures, "an exposure", style)
        full_term = 10 ** (product.places - weight_places)
        product = product._replace(full_term=full_term, has_exposures=True)
    return product


def _times_column(product: Weights, column: pl.Series, noun: str, style: Style) -> Weights:
    factors, places, readable = read_numbers(column, style, MOST_PLACES)
    is_bad = ~readable | (factors < 0)
    if is_bad.any():
        product = product._replace(bad_cells=(*product.bad_cells, BadCells(column, is_bad, noun)))
    if product.factors is not None:
        if largest(factors) * largest(product.factors) >= INT64_LIMIT:
            factors = factors.astype(object)
        factors = factors * product.factors
    return product._replace(factors=factors, places=product.places + places)
