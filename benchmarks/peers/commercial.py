"""The polars peer for example-commercial-auto, whose books mix nine kinds of risk.

`Commercial().rate(book)` runs a query for each kind of risk, puts the premiums back in the book's
order, and adds each policy's minimum premium and fee. It relies on a policy's rows being together,
each with the policy's inputs. The figures written here are the manual's own.
"""

import polars as pl
from polars import col, lit, when

from peers.commercial_tables import OTC_FORMS, Tables, band_number, factor_by, upper_ends
from peers.lookups import rounded

COVERAGES = ["liability", "med", "coll", "um", "errors_omissions", "conversion", *OTC_FORMS]
BROAD_OTC_FORMS = ["comp", "specified_causes"]
RISKS = [
    "auto",
    "garagekeepers",
    "dealer",
    "drive_away",
    "trailer_interchange",
    "financed_auto",
    "snowmobile",
    "non_owned",
    "hired",
]

LIABILITY_MULTIPLIER = 1.55
MED_AND_UM_MULTIPLIER = 1.5
OTHER_MULTIPLIER = 1.45
FLEET_SIZE = 5
MINIMUM_PREMIUM = 500
POLICY_FEE = 50.0
AUTO_DEFAULTS = {"size": "light", "radius": "local", "use": "service", "industry": "other"}
INDUSTRY_CHARGES = {
    "contractor": -0.05,
    "farm": -0.3,
    "food_delivery": 0.3,
    "trucker": 0.55,
    "waste": 0.4,
    "other": 0.0,
}
MED_LIMIT_FACTORS = {1000: 0.55, 2000: 0.72, 5000: 1.0, 10000: 1.3}
COLL_DEDUCTIBLE_FACTORS = {250: 1.1, 500: 1, 1000: 0.88, 2500: 0.7, 5000: 0.55}
VALUE_BAND_STARTS = [10_000, 15_000, 25_000, 30_000, 45_000, 65_000, 100_000, 150_000]

# The days in the year that starts on each day from 1970, as calendar arithmetic on rows is slow.
DAYS = pl.int_range(40_000, dtype=pl.Int32, eager=True).cast(pl.Date)
YEAR_LENGTHS = (DAYS.dt.offset_by("12mo") - DAYS).dt.total_days()


class PolicySums:
    """A function that gives each row its policy's sum, made from flags of policies' first rows.

    It takes differences of a running total, which is faster than a window.
    """

    def __init__(self, is_first):
        self.policy = is_first.cum_sum() - 1
        self.is_last = is_first.shift(-1, fill_value=True)

    def __call__(self, values):
        running = values.cum_sum().filter(self.is_last)
        return (running - running.shift(fill_value=0)).gather(self.policy)


def in_book_order(parts, name, row_count):
    """Scatter one column of the risks' results into the book's order, which beats sorting them."""
    pieces = pl.concat(part.select("index", name).drop_nulls() for part in parts if name in part)
    column = pl.repeat(None, row_count, dtype=pl.Float64, eager=True)
    return column.scatter(pieces["index"], pieces[name])


def premium(loss_cost, multiplier=OTHER_MULTIPLIER):
    return rounded(loss_cost * multiplier * col("modification") * col("term"), 0)


def counted_premium(loss_cost):
    """Return the premium for days or trips, which take no term factor."""
    return rounded(loss_cost * OTHER_MULTIPLIER * col("modification"), 0)


def by_otc_form(amount, forms):
    """Give an "other than collision" premium to the coverage that the row's `otc` names."""
    return {form: when(col("otc") == form).then(amount) for form in forms}


def policy_facts(book):
    """Return for each row its kind of risk, as a number, and what the policy's rules need."""
    start = col("effective_date").to_physical()
    end = col("expiration_date").to_physical()
    year_length = lit(YEAR_LENGTHS).gather(start)
    is_trailer = col("size").eq_missing("trailer") | col("size").eq_missing("light_trailer")
    facts = book.lazy().select(
        kind=col("risk").cast(pl.Enum(RISKS)).to_physical(),
        first=col("policy_id").ne_missing(col("policy_id").shift()),
        term=rounded((end - start) / year_length, 3).fill_null(1),
        modification=col("schedule_mod").fill_null(1) * col("experience_mod").fill_null(1),
        powered=(col("risk") == "auto") & ~is_trailer,
    )
    return facts.collect(engine="streaming")


class Commercial(Tables):
    """A peer with a method for each kind of risk in `RISKS`.

    Such a method takes the risk's rows as a lazy frame. It returns them with any columns that it
    has added, and a dict with the expression for each coverage's premium.
    """

    def rate(self, book):
        """Return the book with each coverage's premium, the policy's charges and the total."""
        facts = policy_facts(book)
        policy_sum = PolicySums(facts["first"])
        rows = book.hstack(facts).with_columns(fleet=policy_sum(facts["powered"]) >= FLEET_SIZE)
        queries = []
        for kind, risk in enumerate(RISKS):
            rate_risk = getattr(self, risk)
            query, premiums = rate_risk(rows.lazy().with_row_index().filter(kind=kind))
            query = query.select("index", **premiums)
            queries.append(query.with_columns(risk_total=pl.sum_horizontal(*premiums)))
        parts = pl.collect_all(queries, engine="streaming")
        names = [*COVERAGES, "risk_total"]
        amounts = {name: in_book_order(parts, name, len(book)) for name in names}
        shortfall = MINIMUM_PREMIUM - policy_sum(amounts["risk_total"])
        charges = {
            "minimum_premium": when(facts["first"] & (shortfall > 0)).then(shortfall),
            "policy_fee": when(facts["first"]).then(POLICY_FEE),
        }
        rated = pl.LazyFrame(amounts).with_columns(**charges)
        rated = rated.with_columns(total=pl.sum_horizontal("risk_total", *charges))
        # These two inputs have the names of coverages.
        inputs = {name: f"{name}_input" for name in ("errors_omissions", "conversion")}
        return book.rename(inputs).hstack(rated.drop("risk_total").collect())

    def auto(self, rows):
        lookups = self.lookups["auto"]

        def loss_cost(name):
            return when("zoned").then(lookups[f"zone_{name}"]).otherwise(lookups[f"base_{name}"])

        def value_factor(name):
            return lit(self.vehicle_values[name]).gather(col("band"))

        liability = loss_cost("liability") * self.limit_factor
        med = when("zoned").then(lookups["zone_liability"] * 0.025).otherwise(lookups["base_med"])
        med *= factor_by("med_limit", MED_LIMIT_FACTORS)
        coll = loss_cost("coll") * factor_by("coll_deductible", COLL_DEDUCTIBLE_FACTORS)
        um = when(auto_class="private_passenger").then(lookups["private_passenger"])
        um = um.otherwise(lookups["other"]) + col("individual_insured").fill_null(False) * 1.25
        otc = when(otc="comp").then(loss_cost("comp")).otherwise(lookups["base_specified_causes"])
        return self._classify_autos(rows), {
            "liability": premium(liability * col("class"), LIABILITY_MULTIPLIER),
            "med": premium(med, MED_AND_UM_MULTIPLIER),
            "coll": premium(coll * value_factor("coll") * col("class")),
            "um": when("powered").then(rounded(um * MED_AND_UM_MULTIPLIER * col("term"), 0)),
            **by_otc_form(premium(otc * value_factor("otc") * col("class")), BROAD_OTC_FORMS),
        }

    def _classify_autos(self, rows):
        """Add whether each auto is rated by zone, its band of value, and its class factor."""
        lookups = self.lookups["auto"]
        rows = rows.with_columns(
            col(name).fill_null(default) for name, default in AUTO_DEFAULTS.items()
        )
        is_truck = col("auto_class") == "truck"
        is_heavy = is_truck & (col("size") != "light") & (col("size") != "light_trailer")
        zoned = (col("radius") == "long_distance") & (is_heavy | (col("auto_class") == "other_bus"))
        industry_charge = factor_by("industry", INDUSTRY_CHARGES)
        secondary = when(col("powered") & ~col("zoned")).then(industry_charge).otherwise(0)
        class_factor = (
            col("class_factor").fill_null(1)
            * when(is_truck).then(lookups["primary"] + secondary).otherwise(1)
            * when("fleet").then(0.95).otherwise(1)
        )
        band_ends = [start - 0.005 for start in VALUE_BAND_STARTS]
        band = band_number(band_ends, col("cost_new").fill_null(25_000))
        rows = lookups.with_indexes(rows).with_columns(zoned=zoned, band=band)
        return rows.with_columns(class_factor.alias("class"))

    def garagekeepers(self, rows):
        lookups = self.lookups["garagekeepers"]
        rows = rows.with_columns(limit_band=band_number(self.garage_limits, col("limit")))
        otc = by_otc_form(premium(lookups["otc_cost"]), BROAD_OTC_FORMS)
        return lookups.with_indexes(rows), {"coll": premium(lookups["coll_cost"]), **otc}

    def dealer(self, rows):
        lookups = self.lookups["dealer"]
        value = col("inventory_value")
        units = col("rating_units")
        # Collision has a cost for each 100 of inventory, in each of three layers.
        layers = [
            (value.clip(0, 50_000), {100: 1.14, 250: 0.71}),
            ((value - 50_000).clip(0, 50_000), {100: 0.45, 250: 0.25}),
            ((value - 100_000).clip(0), {100: 0.17, 250: 0.12}),
        ]
        coll = sum(factor_by("coll_deductible", costs) * layer for layer, costs in layers)
        liability = factor_by("territory", {"111": 411, "112": 360, "113": 278}) * self.limit_factor
        otc_cost = lookups["otc_cost"].fill_null(0.08)  # the table is blank for fire
        return lookups.with_indexes(rows), {
            "liability": premium(liability * units, LIABILITY_MULTIPLIER),
            "errors_omissions": when("errors_omissions").then(premium(34 * units)),
            "coll": premium(coll / 100),
            **by_otc_form(premium(otc_cost * value / 100), OTC_FORMS),
        }

    def drive_away(self, rows):
        lookups = self.lookups["drive_away"]
        rows = rows.with_columns(
            miles_band=band_number(self.mile_ends, col("miles")),
            price_new_band=band_number(self.price_ends, col("price_new")),
        )
        return lookups.with_indexes(rows), {"coll": counted_premium(lookups["cost"] * col("trips"))}

    def trailer_interchange(self, rows):
        lookups = self.lookups["trailer_interchange"]
        thousands = (col("limit") + 999) // 1000
        rows = rows.with_columns(row_limit=thousands.clip(1, 20) * 1000)  # tables end at 20,000
        excess_thousands = (thousands - 20).clip(0)
        trailer_days = col("trailers") * col("days")
        otc = lookups["otc_cost"] + lookups["otc_excess"] * excess_thousands
        coll = lookups["coll_cost"] + lookups["coll_excess"] * excess_thousands
        return lookups.with_indexes(rows), {
            "coll": counted_premium(coll * trailer_days),
            **by_otc_form(counted_premium(otc * trailer_days), BROAD_OTC_FORMS),
        }

    def financed_auto(self, rows):
        lookups = self.lookups["financed_auto"]
        rows = rows.with_columns(balance_band=band_number(self.balance_ends, col("balance")))
        units = when(col("balance") > 8000).then(col("balance") / 100).otherwise(1)
        bought = {
            "comp": col("otc") == "comp",
            "fire_theft": col("otc") == "fire_theft",
            "coll": col("collision"),
            "conversion": col("conversion"),
        }
        return lookups.with_indexes(rows), {
            coverage: when(is_bought).then(premium(lookups[f"{coverage}_cost"] * units))
            for coverage, is_bought in bought.items()
        }

    def snowmobile(self, rows):
        discount = factor_by("liability_limit", dict(self.snowmobile_discounts.rows()))
        cost = 122 * self.limit_factor - discount * ~col("passenger_hazard").fill_null(True)
        return rows, {"liability": premium(cost, LIABILITY_MULTIPLIER)}

    def non_owned(self, rows):
        band = band_number(upper_ends(self.non_owned_costs["employees"]), col("employees"))
        cost = lit(self.non_owned_costs["liability"]).gather(band)
        return rows, {"liability": premium(cost * self.limit_factor, LIABILITY_MULTIPLIER)}

    def hired(self, rows):
        cost = 0.0016 * col("cost_of_hire")
        return rows, {"liability": premium(cost * self.limit_factor, LIABILITY_MULTIPLIER)}
