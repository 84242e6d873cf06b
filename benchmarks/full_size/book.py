"""Invents books and single policies for the full-size manual.

A book is as a policy system would export it. A policy's rows are together, drivers first, and each
repeats the policy's 35 inputs. Codes, limits and answers are text. The manual rates every row.

    | policy_id | risk    | pay_plan | bi_limit | birth_date | make   | comp_deductible | ...
    | P00000000 | driver  | monthly  | 50/100   | 1971-03-09 |        |                 |
    | P00000000 | vehicle | monthly  | 50/100   |            | Belano | 500             |
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from polars import col, when

from full_size import vehicles
from full_size.variables import (
    DRIVER_INPUTS,
    GARAGING_ZIP,
    POLICY_INPUTS,
    VEHICLE_INPUTS,
    Choice,
    Variable,
)

# The share of policies that have each number of drivers and of vehicles.
HOUSEHOLDS = {
    (1, 1): 0.30,
    (1, 2): 0.07,
    (2, 1): 0.10,
    (2, 2): 0.27,
    (2, 3): 0.08,
    (3, 2): 0.06,
    (3, 3): 0.05,
    (4, 3): 0.03,
    (4, 4): 0.02,
    (5, 3): 0.01,
    (3, 5): 0.01,
}
FIRST_DAY = np.datetime64("2025-01-01")
DAYS_IN_A_YEAR = 365.25

Fields = dict[str, str | int]
Policy = dict[str, str | int | list[Fields]]


def make_book(rows: int) -> pl.DataFrame:
    """Return a book of whole policies, with at most `rows` rows and only a few short of that."""
    random = np.random.default_rng(3)
    # No policy has under two rows, so this draws more than enough.
    sizes = random.choice(list(HOUSEHOLDS), rows // 2, p=list(HOUSEHOLDS.values()))
    sizes = sizes[sizes.sum(axis=1).cumsum() <= rows]
    driver_count, vehicle_count = sizes.sum(axis=0)
    policy_of_row = np.repeat(np.arange(len(sizes)), sizes.sum(axis=1))
    is_driver = pl.Series(np.repeat(np.tile([True, False], len(sizes)), sizes.ravel()))
    book = pl.concat(
        [
            _policies(len(sizes), random)[policy_of_row],
            _spread(_drivers(driver_count, random), is_driver),
            _spread(_vehicles(vehicle_count, random), ~is_driver),
        ],
        how="horizontal",
    )
    risk = pl.Series("risk", ["vehicle", "driver"]).gather(is_driver.cast(pl.UInt32))
    return book.insert_column(1, risk).rechunk()


def rated_policy() -> Policy:
    """Return a nested policy of three drivers and two vehicles, as JSON would hold it."""
    book = make_book(1_000).with_columns(col(pl.Date).cast(pl.String))
    has_size = (col("risk") == "driver").sum().eq(3) & (col("risk") == "vehicle").sum().eq(2)
    rows = book.filter(has_size.over("policy_id")).head(5)
    policy_columns = ["effective_date", *(variable.name for variable in POLICY_INPUTS)]
    policy: Policy = {**_without_blanks(rows.select(policy_columns))[0]}
    for risk in ("driver", "vehicle"):
        own_columns = rows.filter(risk=risk).drop("policy_id", "risk", *policy_columns)
        policy[risk] = _without_blanks(own_columns)
    return policy


def referred_policy() -> Policy:
    """Return the rated policy, but with a last vehicle whose model no symbol table lists."""
    policy = rated_policy()
    assert isinstance(policy["vehicle"], list)
    policy["vehicle"][-1] |= {"model_year": 2015, "model": "Kit Car"}
    return policy


def _without_blanks(rows: pl.DataFrame) -> list[Fields]:
    return [
        {name: value for name, value in row.items() if value is not None} for row in rows.to_dicts()
    ]


def _spread(risks: pl.DataFrame, is_that_risk: pl.Series) -> pl.DataFrame:
    """Put the rows of one kind of risk on their rows of the book, and leave the others blank."""
    position = pl.select(when(is_that_risk).then(is_that_risk.cum_sum() - 1)).to_series()
    return risks.select(pl.all().gather(position))


def _policies(count: int, random: np.random.Generator) -> pl.DataFrame:
    policies = pl.DataFrame([_draw(variable, count, random) for variable in POLICY_INPUTS])
    policies = policies.select(
        policy_id="P" + pl.int_range(count).cast(pl.String).str.zfill(8),
        effective_date=pl.Series(FIRST_DAY + random.integers(365, size=count)),
    ).hstack(policies)
    # Uninsured motorists limits are the liability limits, or else the lowest.
    um_limit = (
        when(pl.Series(random.random(count) < 0.8)).then("bi_limit").otherwise(pl.lit("25/50"))
    )
    policies = policies.with_columns(um_limit=_if_given("um_limit", um_limit))
    return policies.with_columns(uim_limit=_if_given("uim_limit", col("um_limit")))


def _drivers(count: int, random: np.random.Generator) -> pl.DataFrame:
    ages = random.triangular(16, 38, 92, count)
    birth_dates = pl.Series("birth_date", FIRST_DAY - (ages * DAYS_IN_A_YEAR).astype(int))
    drivers = pl.DataFrame([birth_dates, *(_draw(item, count, random) for item in DRIVER_INPUTS)])
    years_since_16 = pl.Series(ages.astype(int) - 16)
    return drivers.with_columns(col("years_licensed").clip(upper_bound=years_since_16))


def _vehicles(count: int, random: np.random.Generator) -> pl.DataFrame:
    drawn = pl.DataFrame([_draw(item, count, random) for item in (GARAGING_ZIP, *VEHICLE_INPUTS)])
    return (
        _years_and_models(count, random)
        .hstack(drawn)
        .with_columns(coll_deductible=_if_given("comp_deductible", col("coll_deductible")))
        .with_columns(rental_limit=_if_given("coll_deductible", col("rental_limit")))
    )


def _years_and_models(count: int, random: np.random.Generator) -> pl.DataFrame:
    """Draw vehicles, of which recent ones and a few popular models are the commonest.

    One in a hundred is too old to be listed, and as many are too new.
    """
    listed = vehicles.listed_vehicles()
    model_numbers = listed.select(pl.struct("make", "model").rle_id()).to_series().to_numpy()
    popularity = random.lognormal(0, 1.2, len(vehicles.models()))[model_numbers]
    weights = popularity * 0.9 ** (vehicles.LAST_YEAR - listed["model_year"].to_numpy())
    drawn = listed[random.choice(len(listed), count, p=weights / weights.sum())]
    percentile = pl.Series(random.integers(100, size=count))
    old_years = pl.Series(random.integers(1960, vehicles.FIRST_YEAR, count))
    return drawn.with_columns(
        model_year=when(percentile == 0)
        .then(old_years)
        .when(percentile == 1)
        .then(vehicles.LAST_YEAR + 1)
        .otherwise("model_year")
    )


def _if_given(name: str, value: pl.Expr) -> pl.Expr:
    return when(col(name).is_not_null()).then(value)


def _draw(variable: Variable, count: int, random: np.random.Generator) -> pl.Series:
    """Draw a column of values. A number is drawn by choosing a band, and then a value in it."""
    if isinstance(variable, Choice):
        positions = _positions(len(variable.values), variable.decay, count, random)
        column = pl.Series(variable.name, variable.values).gather(positions)
    else:
        positions = _positions(len(variable.starts), variable.decay, count, random)
        edges = np.array([*variable.starts, variable.highest + 1])
        column = pl.Series(variable.name, random.integers(edges[positions], edges[positions + 1]))
    if not variable.blank_share:
        return column
    is_given = pl.Series(random.random(count) >= variable.blank_share)
    return pl.select(when(is_given).then(column)).to_series()


def _positions(
    length: int, decay: float, count: int, random: np.random.Generator
) -> NDArray[np.int64]:
    """Draw positions in a list, each of which is `decay` times as likely as the one before."""
    weights = decay ** np.arange(length)
    return random.choice(length, count, p=weights / weights.sum())
