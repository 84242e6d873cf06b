"""example-commercial-auto in polars: a query for each kind of risk, then the policy's charges."""

import polars as pl
from polars import col, lit, when

from peers.commercial_tables import OTC, Tables, position, small, tops
from peers.lookups import Lookups, rounded

COVERAGES = ["liability", "med", "coll", "um", "errors_omissions", "conversion", *OTC]

RISKS = [
    "auto", "garagekeepers", "dealer", "drive_away", "trailer_interchange", "financed_auto",
    "snowmobile", "non_owned", "hired",
]  # fmt: skip
# By the day that a year starts on, as calendar arithmetic on every row is slow.
DAYS = pl.int_range(40_000, dtype=pl.Int32, eager=True).cast(pl.Date)
YEAR_LENGTHS = (DAYS.dt.offset_by("12mo") - DAYS).dt.total_days()


class PolicySums:
    """Gives each row its policy's sum. Differences of a running total are faster than a window."""

    def __init__(self, first):
        self.policy = first.cum_sum() - 1
        self.last = first.shift(-1, fill_value=True)

    def __call__(self, values):
        running = values.cum_sum().filter(self.last)
        return (running - running.shift(fill_value=0)).gather(self.policy)


def scattered(parts, name, rows):
    """One column of the risks' results in the book's order, which is faster than sorting them."""
    pieces = pl.concat(part.select("index", name).drop_nulls() for part in parts if name in part)
    column = pl.repeat(None, rows, dtype=pl.Float64, eager=True)
    return column.scatter(pieces["index"], pieces[name])


def premium(loss_cost, multiplier=1.45):
    return rounded(loss_cost * multiplier * col("modification") * col("term"), 0)


def by_otc(amount, kinds):
    return {kind: when(col("otc") == kind).then(amount) for kind in kinds}


class Commercial(Tables):
    """Each kind of risk's method takes its rows, and gives a query and the premiums in it."""

    def __init__(self):
        super().__init__()
        self.at = {name: Lookups(tables) for name, tables in self.tables.items()}

    def auto(self, rows):
        at = self.at["auto"]
        defaults = {"size": "light", "radius": "local", "use": "service", "industry": "other"}
        rows = rows.with_columns(col(name).fill_null(value) for name, value in defaults.items())
        truck = col("auto_class") == "truck"
        powered = col("powered")
        heavy = truck & (col("size") != "light") & (col("size") != "light_trailer")
        zoned = (col("radius") == "long_distance") & (heavy | (col("auto_class") == "other_bus"))
        charges = {"contractor": -0.05, "farm": -0.3, "food_delivery": 0.3, "trucker": 0.55}
        secondary = small("industry", charges | {"waste": 0.4, "other": 0.0})
        truck_class = at["primary"] + when(powered & ~col("zoned")).then(secondary).otherwise(0)
        class_ = (
            col("class_factor").fill_null(1)
            * when(truck).then(truck_class).otherwise(1)
            * when("fleet").then(0.95).otherwise(1)
        )
        starts = [10_000, 15_000, 25_000, 30_000, 45_000, 65_000, 100_000, 150_000]
        band = position([start - 0.005 for start in starts], col("cost_new").fill_null(25_000))
        rows = (
            at.with_indexes(rows).with_columns(zoned=zoned, band=band).with_columns(class_=class_)
        )
        value = {name: lit(self.values[name]).gather(col("band")) for name in ("coll", "otc")}
        cost = {
            name: when("zoned").then(at[f"zone_{name}"]).otherwise(at[f"base_{name}"])
            for name in ("liability", "coll", "comp")
        }
        med = when("zoned").then(at["zone_liability"] * 0.025).otherwise(at["base_med"])
        med *= small("med_limit", {1000: 0.55, 2000: 0.72, 5000: 1.0, 10000: 1.3})
        deductible = small("coll_deductible", {250: 1.1, 500: 1, 1000: 0.88, 2500: 0.7, 5000: 0.55})
        um = when(auto_class="private_passenger").then(at["private_passenger"])
        um = um.otherwise(at["other"]) + col("individual_insured").fill_null(False) * 1.25
        otc = when(otc="comp").then(cost["comp"]).otherwise(at["base_specified_causes"])
        return rows, {
            "liability": premium(cost["liability"] * self.limit_factor * col("class_"), 1.55),
            "med": premium(med, 1.5),
            "coll": premium(cost["coll"] * deductible * value["coll"] * col("class_")),
            "um": when(powered).then(rounded(um * 1.5 * col("term"), 0)),
            **by_otc(premium(otc * value["otc"] * col("class_")), OTC[:2]),
        }

    def garagekeepers(self, rows):
        at = self.at["garagekeepers"]
        rows = rows.with_columns(limit_band=position(self.garage_limits, col("limit")))
        otc = by_otc(premium(at["otc_cost"]), OTC[:2])
        return at.with_indexes(rows), {"coll": premium(at["coll_cost"]), **otc}

    def dealer(self, rows):
        at = self.at["dealer"]
        value = col("inventory_value")
        units = col("rating_units")
        layers = value.clip(0, 50_000), (value - 50_000).clip(0, 50_000), (value - 100_000).clip(0)
        costs = ({100: 1.14, 250: 0.71}, {100: 0.45, 250: 0.25}, {100: 0.17, 250: 0.12})
        coll = sum(
            small("coll_deductible", cost) * layer
            for cost, layer in zip(costs, layers, strict=True)
        )
        liability = small("territory", {"111": 411, "112": 360, "113": 278}) * self.limit_factor
        return at.with_indexes(rows), {
            "liability": premium(liability * units, 1.55),
            "errors_omissions": when("errors_omissions").then(premium(34 * units)),
            "coll": premium(coll / 100),
            **by_otc(premium(at["otc_cost"].fill_null(0.08) * value / 100), OTC),
        }

    def drive_away(self, rows):
        at = self.at["drive_away"]
        rows = rows.with_columns(
            miles_band=position(self.miles, col("miles")),
            price_new_band=position(self.prices, col("price_new")),
        )
        return at.with_indexes(rows), {"coll": premium(at["cost"] * col("trips"))}

    def trailer_interchange(self, rows):
        at = self.at["trailer_interchange"]
        thousands = (col("limit") + 999) // 1000
        rows = at.with_indexes(rows.with_columns(row_limit=thousands.clip(1, 20) * 1000))
        excess = (thousands - 20).clip(0)
        days = col("trailers") * col("days")
        otc, coll = (
            premium((at[f"{c}_cost"] + at[f"{c}_excess"] * excess) * days) for c in ("otc", "coll")
        )
        return rows, {"coll": coll, **by_otc(otc, OTC[:2])}

    def financed_auto(self, rows):
        at = self.at["financed_auto"]
        rows = rows.with_columns(balance_band=position(self.balances, col("balance")))
        units = when(col("balance") > 8000).then(col("balance") / 100).otherwise(1)
        bought = {
            "comp": col("otc") == "comp",
            "fire_theft": col("otc") == "fire_theft",
            "coll": col("collision"),
            "conversion": col("conversion"),
        }
        return at.with_indexes(rows), {
            name: when(test).then(premium(at[f"{name}_cost"] * units))
            for name, test in bought.items()
        }

    def snowmobile(self, rows):
        discount = small("liability_limit", dict(self.discounts.rows()))
        cost = 122 * self.limit_factor - discount * ~col("passenger_hazard").fill_null(True)
        return rows, {"liability": premium(cost, 1.55)}

    def non_owned(self, rows):
        band = position(tops(self.employers["employees"]), col("employees"))
        cost = lit(self.employers["liability"]).gather(band)
        return rows, {"liability": premium(cost * self.limit_factor, 1.55)}

    def hired(self, rows):
        return rows, {"liability": premium(0.0016 * col("cost_of_hire") * self.limit_factor, 1.55)}

    def rate(self, book, engine="streaming"):
        """A policy's rows are together, and its inputs stand on every one of them."""
        start = col("effective_date")
        end = col("expiration_date")
        year = lit(YEAR_LENGTHS).gather(start.to_physical())
        trailer = col("size").eq_missing("trailer") | col("size").eq_missing("light_trailer")
        facts = book.lazy().select(
            kind=col("risk").cast(pl.Enum(RISKS)).to_physical(),
            first=col("policy_id").ne_missing(col("policy_id").shift()),
            term=rounded((end.to_physical() - start.to_physical()) / year, 3).fill_null(1),
            modification=col("schedule_mod").fill_null(1) * col("experience_mod").fill_null(1),
            powered=(col("risk") == "auto") & ~trailer,
        )
        facts = facts.collect(engine=engine)
        policy_sum = PolicySums(facts["first"])
        rows = book.hstack(facts).with_columns(fleet=policy_sum(facts["powered"]) >= 5)
        parts = []
        for kind, risk in enumerate(RISKS):
            query, amounts = getattr(self, risk)(rows.lazy().with_row_index().filter(kind=kind))
            parts.append(
                query.select("index", **amounts).with_columns(own=pl.sum_horizontal(*amounts))
            )
        parts = pl.collect_all(parts, engine=engine)
        rated = {name: scattered(parts, name, len(book)) for name in (*COVERAGES, "own")}
        short = 500 - policy_sum(rated["own"])
        charges = {
            "minimum_premium": when(facts["first"] & (short > 0)).then(short),
            "policy_fee": when(facts["first"]).then(50.0),
        }
        rated = pl.LazyFrame(rated).with_columns(**charges)
        rated = rated.with_columns(total=pl.sum_horizontal("own", *charges)).drop("own").collect()
        inputs = {name: f"{name}_input" for name in ("errors_omissions", "conversion")}
        return book.rename(inputs).hstack(rated)
