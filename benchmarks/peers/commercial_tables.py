"""The tables of example-commercial-auto, laid out for lookups."""

import re
from functools import cache
from pathlib import Path

import polars as pl
from polars import col, lit

from peers.lookups import indexed, rounded

MANUALS = Path(__file__).parents[2] / "manuals"
OTC = ["comp", "specified_causes", "limited_specified_causes", "fire", "fire_theft"]
PUBLIC = {  # selected relativity and off-balance, for liability, other than collision and collision
    "taxi_limo": [(4.43, 0.907), (1.10, 1.382), (1.55, 1.452)],
    "van_pool": [(1.05, 0.907), (1.10, 1.382), (1.55, 1.452)],
    "school_church_bus": [(0.42, 0.907), (0.50, 1.359), (0.46, 1.379)],
    "other_bus": [(3.48, 0.907), (0.50, 1.359), (0.46, 1.379)],
}


def bureau(name, **types):
    table = pl.read_csv(
        MANUALS / "wy-commercial-auto" / name, schema_overrides=types, null_values="refer"
    )
    return table.filter(pl.any_horizontal(pl.selectors.numeric().is_not_null()))


def company(name):
    return pl.read_csv(MANUALS / "example-commercial-auto" / "tables" / name, null_values="refer")


def long(table, keys, across, value, dtype=pl.String):
    return table.unpivot(index=keys, variable_name=across, value_name=value).cast(
        {across: dtype, value: pl.Float64}
    )


def small(key, factors):
    """A lookup by one key, in a table written as a dict."""
    return _small(key, *factors.items())


@cache
def _small(key, *rows):
    factors = dict(rows)
    values, index = indexed(pl.Series(key, list(factors)))
    return lit(pl.Series([factors.get(value) for value in values], dtype=pl.Float64)).gather(index)


def tops(bands):
    """The upper end of each band."""
    return [
        10**12 if band.startswith("over") else int(re.findall(r"\d+", band)[-1]) for band in bands
    ]


def position(ends, value):
    """Of the first end that is not below the value."""
    return pl.sum_horizontal((value > end).cast(pl.UInt8) for end in set(ends) - {10**12})


def numbered(table, column, ends):
    order = sorted(set(ends))
    return table.drop(column).with_columns(
        pl.Series(f"{column}_band", [order.index(end) for end in ends])
    )


class Tables:
    def __init__(self):
        self.tables = {}
        limits = company("liability-limits.csv")
        self.limit_factor = small(
            "liability_limit", dict(zip(limits["limit"], limits["factor"], strict=True))
        )
        base = bureau("2022/territories.csv", territory=pl.String)
        trucks = base.filter(auto_class="truck")
        med = bureau("2022/public-med.csv")
        for name, pairs in PUBLIC.items():
            liability, otc, coll = (rounded(lit(a * b), 2) for a, b in pairs)
            costs = {
                c: rounded(col(c) * r, 0)
                for c, r in (
                    ("liability", liability),
                    ("specified_causes", otc),
                    ("comp", otc),
                    ("coll", coll),
                )
            }
            base = pl.concat(
                [base, trucks.with_columns(auto_class=lit(name), med=med[name], **costs)],
                how="vertical_relaxed",
            )
        zones = bureau("2022/zone-liability.csv", zone=pl.String).hstack(
            bureau("prior/zone-physical-damage.csv").drop("zone")
        )
        zones = zones.select(
            "zone",
            zone_liability="liability",
            zone_coll=rounded(col("coll") * 1.927, 0),
            zone_comp=rounded(col("comp") * 1.199, 0),
        )
        classes = (
            company("primary-class.csv")
            .with_columns(
                use=col("use").replace("all other", "service,retail,commercial").str.split(",")
            )
            .explode("use")
        )
        um = pl.concat(
            [
                bureau("2022/um-single.csv", limit=pl.String),
                bureau("unchanged/um-split.csv").with_columns(
                    col("limit").str.replace_all(r"000(/|$)", "$1")
                ),
            ]
        )
        self.tables["auto"] = [
            (
                base.select("territory", "auto_class", pl.selectors.numeric().name.prefix("base_")),
                ["territory", "auto_class"],
            ),
            (zones, ["zone"]),
            (long(classes, ["size", "use"], "radius", "primary"), ["size", "use", "radius"]),
            (um.rename({"limit": "um_limit"}), ["um_limit"]),
        ]
        self.values = company("vehicle-value.csv")
        self.read_other_risks()

    def read_other_risks(self):
        otc = (
            bureau("2022/garagekeepers-otc.csv", limit=pl.String)
            .cast({"limit": pl.Int64}, strict=False)
            .drop_nulls()
        )
        coll = (
            bureau("2022/garagekeepers-coll.csv", limit=pl.String)
            .cast({"limit": pl.Int64}, strict=False)
            .drop_nulls()
        )
        self.garage_limits = otc["limit"].to_list()
        self.tables["garagekeepers"] = []
        for table, key, name, value in (
            (otc, "coverage", "otc", "otc_cost"),
            (coll, "deductible", "coll_deductible", "coll_cost"),
        ):
            table = numbered(table, "limit", table["limit"].to_list()).rename({key: name})
            table = table.with_columns(direct_excess=col("legal_liability") * 1.15)
            self.tables["garagekeepers"].append(
                (long(table, [name, "limit_band"], "basis", value), [name, "limit_band", "basis"])
            )
        storage = long(
            bureau("2022/dealer-otc.csv").rename({"coverage": "otc"}),
            ["otc", "vehicle_type"],
            "storage",
            "otc_cost",
        )
        # Fire has one cost for every vehicle and lot, so its row here is blank.
        storage = pl.concat(
            [storage, storage.head(1).select("vehicle_type", "storage", otc=lit("fire"))],
            how="diagonal",
        )
        self.tables["dealer"] = [(storage, ["otc", "vehicle_type", "storage"])]
        drive = bureau("unchanged/drive-away.csv")
        self.miles = tops(drive["miles"])
        self.prices = tops(drive["price_new"])
        drive = numbered(numbered(drive, "miles", self.miles), "price_new", self.prices)
        keys = ["basis", "miles_band", "price_new_band"]
        self.tables["drive_away"] = [
            (long(drive, keys, "coll_deductible", "cost", pl.Int64), [*keys, "coll_deductible"])
        ]
        self.tables["trailer_interchange"] = [
            (
                long(
                    bureau("unchanged/trailer-otc.csv").rename({"limit": "row_limit"}),
                    ["row_limit"],
                    "radius",
                    "otc_cost",
                ),
                ["row_limit", "radius"],
            ),
            (
                long(
                    bureau("unchanged/trailer-coll.csv").rename({"limit": "row_limit"}),
                    ["radius", "row_limit"],
                    "coll_deductible",
                    "coll_cost",
                    pl.Int64,
                ),
                ["radius", "row_limit", "coll_deductible"],
            ),
            (bureau("unchanged/trailer-otc-excess.csv").rename({"otc": "otc_excess"}), ["radius"]),
            (
                long(
                    bureau("2022/trailer-coll-excess.csv"),
                    ["radius"],
                    "coll_deductible",
                    "coll_excess",
                    pl.Int64,
                ),
                ["radius", "coll_deductible"],
            ),
        ]
        financed = bureau("unchanged/financed.csv")
        self.balances = tops(financed["balance"])
        financed = long(
            numbered(financed, "balance", self.balances),
            ["coverage", "balance_band"],
            "condition",
            "cost",
        ).pivot("coverage", values="cost")
        self.tables["financed_auto"] = [
            (
                financed.select(
                    "balance_band", "condition", pl.selectors.float().name.suffix("_cost")
                ),
                ["balance_band", "condition"],
            )
        ]
        self.discounts = bureau("unchanged/snowmobile-discount.csv")
        self.employers = bureau("unchanged/non-ownership.csv")
