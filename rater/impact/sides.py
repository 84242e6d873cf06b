"""Holds the old or the new side of an impact, which is one edition or several.

An *impact* measures what a change to a manual does to the premiums of a book. Each *side* is what
the user named. It is *routed* if it gives each policy an edition of its own, as a program does:

    ar-personal-auto@2008-05        one edition
    auto@on:2025-06-30              routed: tx-2025 for Texas, and plains-2025 for Oklahoma
    auto@by:effective_date          routed: the edition in force on each policy's own date

A `Side` answers alike for both kinds, so that the rest of an impact need not ask which it has. An
*engine* rates by one checked edition, which is its *plan*.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.rate.choice import RowsLeft
from rater.books.rate.rating import Rater, group_into_policies, rate_cells
from rater.books.rate.routed import RoutedRater
from rater.books.sums.own_columns import OwnColumns
from rater.columns.arrow import Array
from rater.columns.results import EDITION, Results
from rater.engine.bulk import Policies
from rater.engine.edition_set import EditionSet
from rater.engine.engine import Engine
from rater.reading.numbers import Style


class Rows(NamedTuple):
    """Some whole policies of a book, ready to be rated under any edition.

    The fields are the arguments of `rate_cells`, which explains them.
    """

    cells: dict[str, pl.Series]
    length: int
    style: Style
    faults: pl.Series | None
    policies: Policies | None
    rows_left: RowsLeft

    def rate(self, engine: Engine) -> Results:
        """Rate all the rows under one edition."""
        return rate_cells(
            engine,
            self.cells,
            self.length,
            self.style,
            self.faults,
            by_policy=True,
            policies=self.policies,
            rows_left=self.rows_left,
        )

    def part(self, rows: Array) -> "Rows":
        """Return some of the policies, given by their rows. None of those may have a fault."""
        positions = pl.Series(rows)
        inputs = {name: cells for name, cells in self.cells.items() if name != "policy_id"}
        cells = {name: cells.gather(positions) for name, cells in inputs.items()}
        policies = None
        if self.policies:  # A policy's first row stands for its id, and is quicker to group by.
            cells["policy_id"] = pl.Series(self.policies.first_rows[rows])
            policies = group_into_policies(cells["policy_id"])
        return self._replace(cells=cells, length=len(rows), faults=None, policies=policies)


class Side:
    """The editions that give a book its old premiums, or those that give it its new ones.

    Attributes:
        engines: The engine of each edition that a policy can get, by its name, the oldest first.
        label: The name by which it is loaded, such as `auto@on:2025-06-30`.
        rater: What knows its columns of results, and any columns of the book that choose editions.
        routes_by: The names of the inputs that its editions' `for` clauses compare.
        places: The most decimal places that an amount has in any of its editions.
        own_columns: The coverages that are the whole policy's, such as a fee.
    """

    def __init__(self, editions: Engine | EditionSet) -> None:
        self._editions = editions
        if isinstance(editions, EditionSet):
            self.engines = editions.engines
            self.rater: Rater = RoutedRater(editions)
            self.routes_by = set(editions.router.adoptions.inputs)
        else:
            self.engines = {editions.plan.edition: editions}
            self.rater = Rater(editions)
            self.routes_by = set()
        named = editions if isinstance(editions, EditionSet) else editions.plan
        self.label = named.label
        self.fingerprint = named.fingerprint
        self.coverages = list(named.coverages)
        self.files = list(named.files)
        self.is_routed = isinstance(editions, EditionSet)
        self.plans = [engine.plan for engine in self.engines.values()]
        self.places = max(plan.places for plan in self.plans)
        self.own_columns = OwnColumns(self.plans)

    def with_each(self, variant_of: Callable[[Engine], Engine]) -> "Side":
        """Return the same side, with a variant of each engine in its place."""
        editions = self._editions
        if not isinstance(editions, EditionSet):
            return Side(variant_of(editions))
        variants = {name: variant_of(engine) for name, engine in self.engines.items()}
        return Side(EditionSet(editions.router, variants))

    def rate(self, rows: Rows) -> Results:
        """Rate each policy under its edition."""
        if isinstance(self.rater, RoutedRater):
            return self.rater.rate_cells(rows.cells, rows.length, rows.style, rows.faults)
        return rows.rate(self.rater.engines[0])

    def edition_numbers(self, results: pl.DataFrame, rows: Array) -> Array:
        """Return the place in `engines` of each of some rated rows' editions, counted from 1.

        A row that has no edition gets 0.
        """
        if not self.is_routed:
            return np.ones(len(rows), np.int64)
        places = results[EDITION].gather(rows).cast(pl.Enum(list(self.engines))).to_physical()
        return (places.cast(pl.Int64) + 1).fill_null(0).to_numpy()
