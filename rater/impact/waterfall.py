"""Adds up the book's premium at each stop on the route from the old edition to the new.

A *stop* is a manual with only some of the new edition's changes; see `attribution`. `run` adds each
batch to the `Waterfall`, and `summarize` takes the differences between the stops as the steps of
the attribution.

A stop is made of *parts*, which are its coverages and checks. Most are the same as in one of the
editions or an earlier stop, and those are not rated again.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.sums.batch import Batch
from rater.columns.arrow import Array
from rater.columns.results import Results
from rater.engine.engine import Engine
from rater.impact.attribution import Route
from rater.impact.pruning import Part
from rater.reports.figures import Sums


class _PartPremium(NamedTuple):
    """What one coverage comes to in one batch."""

    total: Decimal  # weighted, over all the compared rows
    watched_units: Array  # unweighted, for each row of the watched policies


# Each part that has been rated. A check has None, and so has a coverage that no row buys.
_RatedParts = dict[Part, _PartPremium | None]


class Waterfall:
    """The book's premium at each stop short of the new edition.

    Attributes:
        route: The stops.
        sums: For each stop but the last, the premium by coverage and in "total". It is None if the
            stop failed to rate some policy that both editions rate.
    """

    def __init__(self, route: Route) -> None:
        self.route = route
        self.sums: list[Sums | None] = [Sums() for _ in route.stops[:-1]]

    def add(
        self, batch: Batch, rate: Callable[[Engine], Results], watched: Sequence[int]
    ) -> dict[int, dict[int, Decimal]]:
        """Rate a batch at every stop, and add it to the sums.

        Args:
            batch: The batch, as the two editions rated it.
            rate: A function that rates the batch's rows with any engine.
            watched: The positions in `batch.counted` of a few policies to follow one by one.

        Returns:
            For each watched position, that policy's own premium by the number of the stop.
        """
        rows = batch.rows_of(watched)
        rated: _RatedParts = {}
        editions = zip(self.route.edition_parts, batch.results, batch.edition_sums, strict=True)
        for parts, results, coverage_sums in editions:
            rated |= _premiums_of(parts, batch, results[rows], coverage_sums)

        premiums: dict[int, dict[int, Decimal]] = {position: {} for position in watched}
        for number, sums in enumerate(self.sums):
            if sums is None:
                continue
            stop = self.route.stops[number]
            unrated = tuple(part for part in stop.parts if part not in rated)
            if unrated:
                results = rate(stop.engine(unrated)).frame
                if not batch.rates_all_compared(results):
                    self.sums[number] = None
                    continue
                rated |= _premiums_of(unrated, batch, results[rows], batch.coverage_sums(results))
            row_totals = np.zeros(len(rows), object)  # Python's integers, which cannot overflow
            for part in stop.parts:
                if premium := rated[part]:
                    sums.add({part.coverage: premium.total, "total": premium.total})
                    row_totals += premium.watched_units.astype(object)
            for position in watched:
                premiums[position][number] = batch.own_premium(position, rows, row_totals)
        return premiums


def _premiums_of(
    parts: Sequence[Part],
    batch: Batch,
    watched_results: pl.DataFrame,
    coverage_sums: dict[str, Decimal],
) -> _RatedParts:
    """Take each part's premium from the results of a manual that has it."""
    rated: _RatedParts = dict.fromkeys(parts)
    for part in parts:
        if part.coverage in coverage_sums:
            units = batch.to_units(watched_results[part.coverage])
            rated[part] = _PartPremium(coverage_sums[part.coverage], units)
    return rated
