"""Reads the tables of ar-personal-auto@2008-05 into the form that its peers want.

The polars peer (`arkansas`) and the zen-engine peer (`zen_tables`) both start from `read_tables`.
Its tables have exact keys only, named as in the book, and their sums are worked out ahead. Sample
books have no car from before 1990, so the tables for those are left out.
"""

import polars as pl
from polars import col

from peers import MANUALS
from peers.lookups import Table

LIABILITY = ["bi", "pd", "med", "csl"]
PHYSICAL_DAMAGE = ["comp", "coll"]
UNINSURED = ["um", "umpd", "um_csl", "uim"]  # flat charges, which take no class factor
COVERAGES = [*LIABILITY, *PHYSICAL_DAMAGE, *UNINSURED]
# Symbol 27 is for the dearest cars. Its relativity is symbol 26's for 2008, plus a step for each
# 10,000 of cost above 80,000, all times the model year's relativity. These are the first two.
SYMBOL_27 = {"comp": (5.17, 0.74), "coll": (2.71, 0.35)}


def read_tables():
    """Return each `Table` by a name."""
    tables = {
        "base": Table(_base_rates(), ["territory"]),
        "relativities": Table(_relativities(), ["symbol", "model_year"]),
    }
    for coverage in LIABILITY:
        key = f"{coverage}_limit"
        frame = _read(f"factors/{coverage}-limits.csv")
        frame = frame.rename({"limit": key, "factor": f"{coverage}_factor"})
        tables[f"{coverage}_limits"] = Table(frame, [key])
    for coverage in PHYSICAL_DAMAGE:
        key = f"{coverage}_deductible"
        frame = _read(f"factors/{coverage}-deductibles.csv")
        frame = frame.rename({"deductible": key, "relativity": f"{coverage}_factor"})
        tables[f"{coverage}_deductibles"] = Table(frame, [key])
    return tables | _uninsured_costs()


def _read(name, **types):
    return pl.read_csv(MANUALS / "ar-personal-auto" / name, schema_overrides=types)


def _base_rates():
    """Return each territory's base rates, and its tier for the uninsured motorists tables."""
    liability = _read("2008-05/liability-base.csv")
    physical_damage = _read("2008-05/physical-damage-base.csv")
    tier = pl.when(territory=21).then(1).when(col("territory") <= 25).then(2).otherwise(3)
    return liability.join(physical_damage, on="territory").select(
        col("territory").cast(pl.String),
        pl.exclude("territory").name.suffix("_base"),
        tier=tier.cast(pl.Int64),
    )


def _relativities():
    return _relativities_of("comp").join(_relativities_of("coll"), on=["symbol", "model_year"])


def _relativities_of(coverage):
    """Turn a grid with a column for each model year into a row for each symbol and year."""
    grid = _read(f"2008-05/{coverage}-relativities.csv")
    early_years = {str(year): col("1990-1997") for year in range(1990, 1998)}
    grid = grid.with_columns(**early_years).drop("1990-1997")
    rows = grid.unpivot(
        index="symbol", variable_name="model_year", value_name=f"{coverage}_relativity"
    )
    rows = rows.cast({"model_year": pl.Int64})
    # Symbol 27's row holds its model year's relativity, which is symbol 8's, for the formula.
    symbol_27 = rows.filter(symbol=8).with_columns(symbol=pl.lit(27, pl.Int64))
    return pl.concat([rows, symbol_27])


def _uninsured_costs():
    """Return a table of each uninsured motorists cost: its basic cost plus its limit's own."""
    basic = _by_multi_car(_read("2008-05/um-basic.csv"), "basic").pivot("form", values="basic")
    is_split_limit = col("limit").cast(pl.String).str.contains("/")
    tiers = pl.DataFrame({"tier": [1, 2, 3]})
    limit_costs = {
        "um": _read("2008-05/um-increment.csv", limit=pl.String),
        "umpd": _read("factors/umpd-increment.csv").join(tiers, how="cross"),
        "um_csl": _read("2008-05/um-csl-increment.csv"),
        "uim": _read("2008-05/uim.csv", limit=pl.String),
    }
    basic_costs = {
        "um": pl.when(is_split_limit).then("bi_split").otherwise("bi_single"),
        "umpd": col("combined_split") - col("bi_split"),
        "um_csl": col("combined_single"),
        "uim": pl.lit(0),
    }
    tables = {}
    for coverage in UNINSURED:
        limit = f"{coverage}_limit"
        cost = (col("cost") + basic_costs[coverage]).round(2)
        frame = _by_multi_car(limit_costs[coverage], "cost").join(basic, on=["tier", "multi_car"])
        frame = frame.select("tier", "multi_car", col("limit").alias(limit), cost.alias(coverage))
        tables[f"{coverage}_costs"] = Table(frame, ["tier", "multi_car", limit])
    return tables


def _by_multi_car(frame, value_name):
    """Turn the columns `single_car` and `multi_car` into two rows, with a key `multi_car`."""
    columns = ["single_car", "multi_car"]
    rows = frame.unpivot(columns, index=pl.exclude(columns), value_name=value_name)
    return rows.with_columns(multi_car=col("variable") == "multi_car").drop("variable")
