"""Reads the tables of example-commercial-auto into the form that the peer in `commercial` wants.

That manual adds a company's factors to a rating bureau's loss costs, which are in the manual
wy-commercial-auto. `Tables` holds both, as `Lookups` for each kind of risk.

A lookup takes only exact keys. So a *band*, such as "51-500" miles, is replaced by its number among
the table's bands, and `band_number` works out the same number for a row of the book.
"""

import re
from functools import cache

import polars as pl
from polars import col, lit

from peers import MANUALS
from peers.lookups import Lookups, Table, index_key, rounded

# The forms of "other than collision" coverage, of which a risk's input `otc` chooses one.
OTC_FORMS = ["comp", "specified_causes", "limited_specified_causes", "fire", "fire_theft"]
# A public auto's loss cost is a truck's times a selected relativity and an off-balance factor.
PUBLIC_AUTO_FACTORS = {
    "taxi_limo": {"liability": 4.43 * 0.907, "otc": 1.10 * 1.382, "coll": 1.55 * 1.452},
    "van_pool": {"liability": 1.05 * 0.907, "otc": 1.10 * 1.382, "coll": 1.55 * 1.452},
    "school_church_bus": {"liability": 0.42 * 0.907, "otc": 0.50 * 1.359, "coll": 0.46 * 1.379},
    "other_bus": {"liability": 3.48 * 0.907, "otc": 0.50 * 1.359, "coll": 0.46 * 1.379},
}
NO_UPPER_END = 10**12


def factor_by(key, factors):
    """Return the expression that looks up the book's column `key` in a dict of factors."""
    return _cached_factor_by(key, *factors.items())


@cache  # so that the peer prepares each such table only in its untimed run
def _cached_factor_by(key, *rows):
    factors = dict(rows)
    values, index = index_key(pl.Series(key, list(factors)))
    return lit(pl.Series([factors.get(value) for value in values], dtype=pl.Float64)).gather(index)


def upper_ends(bands):
    """Return the upper end of each band, which is its last number: 500 for "51-500"."""
    return [
        NO_UPPER_END if band.startswith("over") else int(re.findall(r"\d+", band)[-1])
        for band in bands
    ]


def band_number(ends, value):
    """Return the expression for the number of the first band whose end is not below `value`."""
    return pl.sum_horizontal((value > end).cast(pl.UInt8) for end in set(ends) - {NO_UPPER_END})


class Tables:
    """All that the commercial peer reads from files.

    Attributes:
        lookups: The `Lookups` of each kind of risk that has any.
        limit_factor: The expression for the factor of a row's liability limit.
        garage_limits, mile_ends, price_ends, balance_ends: The upper ends of some tables' bands.
        vehicle_values, snowmobile_discounts, non_owned_costs: Small tables, as plain frames.
    """

    def __init__(self):
        limits = _company("liability-limits.csv").select("limit", "factor")
        self.limit_factor = factor_by("liability_limit", dict(limits.rows()))
        self.vehicle_values = _company("vehicle-value.csv")
        self.snowmobile_discounts = _bureau("unchanged/snowmobile-discount.csv")
        self.non_owned_costs = _bureau("unchanged/non-ownership.csv")
        garage_otc = _garagekeepers_costs("otc").rename({"coverage": "otc"})
        garage_coll = _garagekeepers_costs("coll").rename({"deductible": "coll_deductible"})
        self.garage_limits = garage_otc["limit"].to_list()
        drive_away = _bureau("unchanged/drive-away.csv")
        self.mile_ends = upper_ends(drive_away["miles"])
        self.price_ends = upper_ends(drive_away["price_new"])
        financed = _bureau("unchanged/financed.csv")
        self.balance_ends = upper_ends(financed["balance"])
        tables = {
            "auto": [_territory_table(), _zone_table(), _class_table(), _uninsured_table()],
            "garagekeepers": [
                _garagekeepers_table(garage_otc, "otc", "otc_cost"),
                _garagekeepers_table(garage_coll, "coll_deductible", "coll_cost"),
            ],
            "dealer": [_dealer_table()],
            "drive_away": [_drive_away_table(drive_away, self.mile_ends, self.price_ends)],
            "trailer_interchange": _trailer_tables(),
            "financed_auto": [_financed_table(financed, self.balance_ends)],
        }
        self.lookups = {risk: Lookups(risk_tables) for risk, risk_tables in tables.items()}


def _bureau(name, **types):
    """Read one of the bureau's tables, without the rows that have no figure."""
    path = MANUALS / "wy-commercial-auto" / name
    frame = pl.read_csv(path, schema_overrides=types, null_values="refer")
    return frame.filter(pl.any_horizontal(pl.selectors.numeric().is_not_null()))


def _company(name):
    return pl.read_csv(MANUALS / "example-commercial-auto" / "tables" / name, null_values="refer")


def _unpivot(frame, keys, across, value, dtype=pl.String):
    """Return a `Table` whose last key, `across`, holds the headings of the other columns."""
    rows = frame.unpivot(index=keys, variable_name=across, value_name=value)
    return Table(rows.cast({across: dtype, value: pl.Float64}), [*keys, across])


def _number_bands(frame, column, ends):
    """Replace a column of bands with `{column}_band`, given the upper end of each row's band."""
    ordered_ends = sorted(set(ends))
    numbers = pl.Series(f"{column}_band", [ordered_ends.index(end) for end in ends])
    return frame.drop(column).with_columns(numbers)


def _territory_table():
    """Return the loss costs by territory and class, with rows added for the public autos."""
    costs = _bureau("2022/territories.csv", territory=pl.String)
    trucks = costs.filter(auto_class="truck")
    med = _bureau("2022/public-med.csv")
    for auto_class, products in PUBLIC_AUTO_FACTORS.items():
        factors = {name: rounded(lit(product), 2) for name, product in products.items()}
        public_autos = trucks.with_columns(
            auto_class=lit(auto_class),
            med=med[auto_class],
            liability=rounded(col("liability") * factors["liability"], 0),
            specified_causes=rounded(col("specified_causes") * factors["otc"], 0),
            comp=rounded(col("comp") * factors["otc"], 0),
            coll=rounded(col("coll") * factors["coll"], 0),
        )
        costs = pl.concat([costs, public_autos], how="vertical_relaxed")
    keys = ["territory", "auto_class"]
    return Table(costs.select(*keys, pl.selectors.numeric().name.prefix("base_")), keys)


def _zone_table():
    liability = _bureau("2022/zone-liability.csv", zone=pl.String)
    physical_damage = _bureau("prior/zone-physical-damage.csv").drop("zone")
    costs = liability.hstack(physical_damage).select(
        "zone",
        zone_liability="liability",
        zone_coll=rounded(col("coll") * 1.927, 0),
        zone_comp=rounded(col("comp") * 1.199, 0),
    )
    return Table(costs, ["zone"])


def _class_table():
    uses = col("use").replace("all other", "service,retail,commercial").str.split(",")
    classes = _company("primary-class.csv").with_columns(use=uses).explode("use")
    return _unpivot(classes, ["size", "use"], "radius", "primary")


def _uninsured_table():
    single = _bureau("2022/um-single.csv", limit=pl.String)
    in_thousands = col("limit").str.replace_all(r"000(/|$)", "$1")  # 25000/50000 becomes 25/50
    split = _bureau("unchanged/um-split.csv").with_columns(in_thousands)
    return Table(pl.concat([single, split]).rename({"limit": "um_limit"}), ["um_limit"])


def _garagekeepers_costs(coverage):
    """Read the costs of a coverage, without the rows whose limit is not a number."""
    costs = _bureau(f"2022/garagekeepers-{coverage}.csv", limit=pl.String)
    return costs.cast({"limit": pl.Int64}, strict=False).drop_nulls()


def _garagekeepers_table(costs, key, value):
    costs = _number_bands(costs, "limit", costs["limit"].to_list())
    costs = costs.with_columns(direct_excess=col("legal_liability") * 1.15)
    return _unpivot(costs, [key, "limit_band"], "basis", value)


def _dealer_table():
    costs = _bureau("2022/dealer-otc.csv").rename({"coverage": "otc"})
    table = _unpivot(costs, ["otc", "vehicle_type"], "storage", "otc_cost")
    # Fire has one cost for every vehicle and lot, so its row here is blank.
    fire = table.frame.head(1).select("vehicle_type", "storage", otc=lit("fire"))
    return Table(pl.concat([table.frame, fire], how="diagonal"), table.keys)


def _drive_away_table(costs, mile_ends, price_ends):
    costs = _number_bands(costs, "miles", mile_ends)
    costs = _number_bands(costs, "price_new", price_ends)
    keys = ["basis", "miles_band", "price_new_band"]
    return _unpivot(costs, keys, "coll_deductible", "cost", pl.Int64)


def _trailer_tables():
    """Return the costs up to the tables' highest limit, and for each 1,000 in excess of it."""
    otc = _bureau("unchanged/trailer-otc.csv").rename({"limit": "row_limit"})
    coll = _bureau("unchanged/trailer-coll.csv").rename({"limit": "row_limit"})
    otc_excess = _bureau("unchanged/trailer-otc-excess.csv").rename({"otc": "otc_excess"})
    coll_excess = _bureau("2022/trailer-coll-excess.csv")
    return [
        _unpivot(otc, ["row_limit"], "radius", "otc_cost"),
        _unpivot(coll, ["radius", "row_limit"], "coll_deductible", "coll_cost", pl.Int64),
        Table(otc_excess, ["radius"]),
        _unpivot(coll_excess, ["radius"], "coll_deductible", "coll_excess", pl.Int64),
    ]


def _financed_table(costs, balance_ends):
    costs = _number_bands(costs, "balance", balance_ends)
    by_condition = _unpivot(costs, ["coverage", "balance_band"], "condition", "cost").frame
    by_coverage = by_condition.pivot("coverage", values="cost")
    keys = ["balance_band", "condition"]
    return Table(by_coverage.select(*keys, pl.selectors.float().name.suffix("_cost")), keys)
