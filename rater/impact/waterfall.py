"""Follows a book from stop to stop. Only what no edition or earlier stop has rated is rated."""

from collections.abc import Callable, Sequence
from decimal import Decimal

import polars as pl

from rater.books.sums.batch import Batch
from rater.columns.arrow import Array
from rater.engine.engine import Engine
from rater.impact.attribution import Route
from rater.impact.pruning import Part
from rater.reports.figures import Sums


class Waterfall:
    """The book's premium at each stop short of the new edition: None where it cannot be rated."""

    def __init__(self, route: Route) -> None:
        self.route = route
        self.sums: list[Sums | None] = [Sums() for _ in route.stops[:-1]]

    def add(
        self, batch: Batch, rate: Callable[[Engine], pl.DataFrame], watched: Sequence[int]
    ) -> dict[int, dict[int, Decimal]]:
        """Gives the own premium of each `watched` policy, among those counted, at each stop."""
        rows = batch.rows_of(watched)
        # For each part that has been rated: its sum, and its amounts in the watched rows.
        known: dict[Part, tuple[Decimal, Array] | None] = {}

        def learn(parts: Sequence[Part], results: pl.DataFrame, sums: dict[str, Decimal]) -> None:
            few = results[rows]
            for part in parts:
                known[part] = None
                if part.coverage in sums:
                    known[part] = sums[part.coverage], batch.to_units(few[part.coverage])

        for side in zip(self.route.ends, batch.results, batch.edition_sums, strict=True):
            learn(*side)
        premiums: dict[int, dict[int, Decimal]] = {at: {} for at in watched}
        for number, (stop, sums) in enumerate(zip(self.route.stops, self.sums, strict=False)):
            if sums is None:
                continue
            if missing := tuple(part for part in stop.parts if part not in known):
                results = rate(stop.engine(missing))
                if not batch.rates_all_compared(results):
                    self.sums[number] = None
                    continue
                learn(missing, results, batch.coverage_sums(results))
            bought = {part.coverage: each for part in stop.parts if (each := known[part])}
            for name, (amount, _) in bought.items():
                sums.add({name: amount, "total": amount})
            totals = sum((amounts.astype(object) for _, amounts in bought.values()), 0 * rows)
            for at in watched:
                premiums[at][number] = batch.own_premium(at, rows, totals)
        return premiums
