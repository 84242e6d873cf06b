"""The polars peer for the full-size manual, which `full_size` writes.

This peer takes what an expert would from the book: a policy's rows are together, and each repeats
the policy's inputs. So it reads those inputs from the first row alone, and does the work in stages:

1. It splits the book into policies, drivers and vehicles, and turns every key into a small number.
2. It rates the drivers, and averages the highest-rated ones of each policy.
3. It multiplies that average by every factor that depends on the policy alone.
4. It multiplies each vehicle's own factors by its policy's product, and rounds.

A `Grid`, from `full_size_tables`, is several tables multiplied together ahead of time.
"""

from collections.abc import Iterable
from datetime import date
from math import prod

import polars as pl
from full_size import plan
from full_size.tables import all_tables
from full_size.variables import (
    DRIVER_INPUTS,
    GARAGING_ZIP,
    OF_POLICY,
    POLICY_INPUTS,
    VARIABLES,
    VEHICLE_INPUTS,
    Variable,
)
from polars import col, lit, when

from peers.full_size_tables import Grid, Symbols, level, merged_grids
from peers.lookups import rounded

POLICY_KEYS = {variable.name for variable in OF_POLICY}
EXACT_PLACES = 2 * len(plan.DRIVER_TABLES)  # of a driver's factor, at which ties are true ties
FIRST_DAY = date(1900, 1, 1)
LAST_DAY = date(2100, 1, 1)


class FullSizeAuto:
    """A peer that prepares its grids once, ahead of any timing."""

    def __init__(self) -> None:
        self.classes = dict(map(_class_lookup, plan.CLASS_TABLES))
        points = Grid(list(plan.POINT_TABLES))
        of_tables = [points.cells(name, "points").cast(pl.UInt32) for name in plan.POINT_TABLES]
        self.points = lit(sum(of_tables)).gather(points.index(points.keys))
        self.driver_grids = merged_grids(plan.DRIVER_TABLES)
        self.policy_grids: list[Grid] = []
        self.vehicle_grids: list[Grid] = []
        own_tables = [[name] for name in plan.LIMIT_TABLES]
        for names in (plan.SHARED_TABLES, *plan.GROUP_TABLES.values(), *own_tables):
            of_policy = [name for name in names if set(all_tables()[name].forms) <= POLICY_KEYS]
            self.policy_grids += merged_grids(of_policy)
            self.vehicle_grids += merged_grids(name for name in names if name not in of_policy)
        self.driver_factors = _products(self.driver_grids)
        self.policy_factors = _products(self.policy_grids)
        self.vehicle_factors = _products(self.vehicle_grids)
        self.symbols = Symbols()
        self.born, self.today = _calendars()

    def rate(self, book: pl.DataFrame) -> pl.DataFrame:
        """Return the book with each coverage's premium, and the total."""
        is_first = col("policy_id").ne_missing(col("policy_id").shift(1))
        flags = book.lazy().select(is_first=is_first, is_vehicle=col("risk") == "vehicle").collect()
        flags = flags.with_columns(
            policy=col("is_first").cum_sum() - 1,
            vehicle=when("is_vehicle").then(col("is_vehicle").cum_sum() - 1),
        )
        policies, drivers, vehicles = self._split(book.hstack(flags).lazy())
        policies = policies.with_columns(vehicle_count=_run_lengths(vehicles["policy"]))
        policies = self._with_household(policies, drivers)
        premiums = self._premiums(vehicles, self._policy_products(policies))
        by_row = premiums.select(pl.all().gather(flags["vehicle"]))
        return book.hstack(by_row.with_columns(col("total").fill_null(0)))

    def _split(self, book: pl.LazyFrame) -> list[pl.DataFrame]:
        """Return the policies, the drivers and the vehicles, with their keys as levels."""
        policies = book.filter("is_first").select(*_levels(POLICY_INPUTS), today=self.today)
        drivers = book.filter(~col("is_vehicle")).select(
            "policy", *_levels(DRIVER_INPUTS), born=self.born
        )
        vehicles = book.filter("is_vehicle").select(
            "policy",
            *_levels([*VEHICLE_INPUTS, GARAGING_ZIP]),
            vehicle_age=(self.today // 10_000 - col("model_year")).clip(0).cast(pl.UInt32),
            symbol=self.symbols.index,
        )
        return [_collect(query) for query in (policies, drivers, vehicles)]

    def _with_household(self, policies: pl.DataFrame, drivers: pl.DataFrame) -> pl.DataFrame:
        """Give the policies what depends on their drivers, with a factor for each coverage."""
        age = (_of_policy(policies["today"]) - col("born")) // 10_000
        drivers = _collect(
            drivers.lazy()
            .with_columns(age=age.cast(pl.UInt32), points=self.points)
            .with_columns(**_indexes(self.driver_grids))
            .select("policy", "age", "points", **self.driver_factors)
        ).rechunk()
        counts = _run_lengths(drivers["policy"])
        most_drivers = int(counts.max())
        rated_counts = counts.clip(upper_bound=policies["vehicle_count"])
        last_rows = counts.cum_sum() - 1
        first_rows = last_rows + 1 - counts
        weight = (_drivers_above(most_drivers) < _of_policy(rated_counts)).cast(pl.Float64)
        drivers = (
            drivers.lazy()
            .with_columns(score=(col("bi") * 10.0**EXACT_PLACES + 0.5).cast(pl.Int64))
            .with_columns(weight=weight)
            .collect(engine="in-memory")
        )

        def policy_sum(values: pl.Expr) -> pl.Expr:
            running = values.cum_sum().gather(last_rows)
            return running - running.shift(1, fill_value=0)

        nth_rows = [(first_rows + n).clip(upper_bound=last_rows) for n in range(most_drivers)]
        averages = {
            name: policy_sum(col(name) * col("weight")) / rated_counts for name in plan.COVERAGES
        }
        households = drivers.select(
            driver_count=counts,
            youngest_age=pl.min_horizontal(col("age").gather(rows) for rows in nth_rows),
            household_points=policy_sum(col("points")),
            **averages,
        )
        return policies.hstack(households)

    def _policy_products(self, policies: pl.DataFrame) -> pl.DataFrame:
        """Return each coverage's product so far, and the policy's part of a vehicle's indexes."""
        query = policies.lazy()
        for name in ("credit_tier", "prior_class", "household_class", "underwriting_tier"):
            query = query.with_columns(self.classes[name].alias(name))
        parts = {
            grid.name: grid.index(keys)
            for grid in self.vehicle_grids
            if (keys := [key for key in grid.keys if key in POLICY_KEYS])
        }
        products = {name: col(name) * factor for name, factor in self.policy_factors.items()}
        query = query.with_columns(**_indexes(self.policy_grids)).select(**products, **parts)
        return _collect(query).rechunk()

    def _premiums(self, vehicles: pl.DataFrame, policies: pl.DataFrame) -> pl.DataFrame:
        indexes = {}
        for grid in self.vehicle_grids:
            indexes[grid.name] = grid.index(key for key in grid.keys if key not in POLICY_KEYS)
            if grid.name in policies:
                indexes[grid.name] += _of_policy(policies[grid.name])
        premiums = {}
        for name, factor in self.vehicle_factors.items():
            symbol = lit(self.symbols.products[name]).gather(col("symbol"))
            premiums[name] = rounded(symbol * factor * _of_policy(policies[name]), 2)
        return _collect(
            vehicles.lazy()
            .with_columns(territory=self.classes["territory"])
            .with_columns(**indexes)
            .select(**premiums)
            .with_columns(total=pl.sum_horizontal(plan.COVERAGES))
        ).rechunk()


def _collect(query: pl.LazyFrame) -> pl.DataFrame:
    return query.collect(engine="streaming")


def _levels(variables: Iterable[Variable]) -> list[pl.Expr]:
    return [level(variable.name) for variable in variables]


def _of_policy(values: pl.Series) -> pl.Expr:
    """Return the expression that gives a driver or a vehicle its policy's value."""
    return lit(values).gather(col("policy"))


def _run_lengths(policy: pl.Series) -> pl.Series:
    return policy.rle().struct.field("len")


def _indexes(grids: list[Grid]) -> dict[str, pl.Expr]:
    return {grid.name: grid.index(grid.keys) for grid in grids}


def _products(grids: list[Grid]) -> dict[str, pl.Expr]:
    """Return each coverage's product of the grids that rate it, from columns of their indexes."""
    products = {}
    for coverage in plan.COVERAGES:
        first, *others = (
            lit(grid.product(coverage)).gather(col(grid.name))
            for grid in grids
            if coverage in plan.coverages_rated_by(grid.name)
        )
        products[coverage] = prod(others, start=first)
    return products


def _class_lookup(table_name: str) -> tuple[str, pl.Expr]:
    """Return the name of the class that a table gives, and the expression for its level."""
    name = table_name.removesuffix("_table")
    grid = Grid([table_name])
    levels = grid.cells(table_name, name).cast(pl.Enum(VARIABLES[name].values)).to_physical()
    return name, lit(levels).gather(grid.index(grid.keys))


def _drivers_above(most_drivers: int) -> pl.Expr:
    """Count the drivers of the same policy who rank higher. Of tied ones, the earlier does."""
    above = []
    for distance in range(1, most_drivers):
        earlier = col("score").shift(distance) >= col("score")
        later = col("score").shift(-distance) > col("score")
        above.append(earlier & col("policy").shift(distance).eq_missing(col("policy")))
        above.append(later & col("policy").shift(-distance).eq_missing(col("policy")))
    return pl.sum_horizontal(lit(0, pl.UInt8), *(test.cast(pl.UInt8) for test in above))


def _calendars() -> tuple[pl.Expr, pl.Expr]:
    """Return the birth date and the effective date as numbers such as 19840701, by a gather.

    Their difference, less its last four digits, is an age. In a year with no 29 February, an
    effective date of the 28th counts as the 29th, since those born on that day turn older then.
    """
    days = pl.date_range(FIRST_DAY, LAST_DAY, eager=True)
    numbers = days.dt.strftime("%Y%m%d").cast(pl.Int32)
    ends_short_february = (numbers % 10_000 == 228) & ~days.dt.is_leap_year()
    first = days.to_physical()[0]
    return (
        lit(numbers).gather(col("birth_date").to_physical() - first),
        lit(numbers + ends_short_february).gather(col("effective_date").to_physical() - first),
    )
