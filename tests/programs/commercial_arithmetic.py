"""Rates example-commercial-program in plain `Decimal` arithmetic, without Rater.

It follows docs/manuals/example-commercial-program.md, whose rule numbers the comments give, and
reads only CSV files. For Wyoming's public autos and zones it reads the figures that the filing
prints, which the manual works out from relativities instead.

A *row* is a row of a book, as a dict. A *peril* is `coll`, or `otc` for other than collision.
"""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import cache

from commercial_tables import figure, in_band, lines, next_higher, table, whole_parts

BUREAU = "../wy-commercial-auto/"
STARTS_OF_2026 = {  # for new business, and for renewals
    "WY": (date(2026, 1, 1), date(2026, 1, 1)),
    "TX": (date(2026, 3, 1), date(2026, 5, 1)),
    "OK": (date(2026, 9, 1), date(2026, 9, 1)),
}
TRAILERS = ("semitrailer", "trailer")
LIMITS_GROUPS = {
    "light": "light_medium",
    "medium": "light_medium",
    "heavy": "heavy",
    "heavy_tractor": "heavy",
    "extra_heavy": "extra_heavy",
    "extra_heavy_tractor": "extra_heavy",
}


def countrywide(name, *keys):
    return lines(f"countrywide-2025/{name}", *keys)


def radius_of(row):
    return in_band(countrywide("radius-classes"), "radius_miles", row["radius_miles"])["radius"]


def damage_coverages(row):
    """Yield each physical damage coverage that a row buys, with its peril and deductible factor."""
    if row["otc"]:
        deductible = row["otc_deductible"] or 0
        yield row["otc"], "otc", figure("countrywide-2025/otc-deductibles", "factor", deductible)
    if deductible := row["coll_deductible"]:
        yield "coll", "coll", figure("countrywide-2025/coll-deductibles", "factor", deductible)


@cache
def multiplier(coverage):
    (line,) = countrywide("multipliers", coverage) or countrywide("multipliers", "all other")
    return Decimal(line["multiplier"])


@cache
def texas_territory(zip_code):
    prefixes = {
        line["garaging_zip"].rstrip("x"): line["territory"] for line in table("tx/zip-codes")
    }
    return prefixes[max(filter(zip_code.startswith, prefixes), key=len)]


@cache
def territory_loss_cost(edition, territory, base_class, coverage):
    if edition == "ok-2026" and territory == "23":
        return figure("ok/territories-2026", coverage, territory, base_class)
    if not edition.startswith("wy"):
        return figure(f"{edition[:2]}/territories", coverage, territory, base_class)
    if base_class in ("truck", "private_passenger"):
        return figure(BUREAU + "2022/territories", coverage, territory, base_class)
    if coverage == "med":
        return figure(BUREAU + "2022/public-med", base_class, territory)
    printed = lines(BUREAU + "examples/2022-public-autos", territory, base_class)
    return next(Decimal(line[coverage]) for line in printed if line[coverage])


def garaging_zone(state, territory):
    return (
        "41" if state == "wy" else lines(f"{state}/garaging-zones", territory)[0]["garaging_zone"]
    )


@cache
def zone_loss_cost(state, garaging, farthest, coverage):
    if state == "wy":
        path = "2022/zone-liability" if coverage == "liability" else "examples/2022-zones"
        return figure(BUREAU + path, coverage, farthest)
    pairs = lines(f"{state}/zones", garaging)
    (line,) = (line for line in pairs if farthest in line["farthest_zone"].split(", "))
    return Decimal(line[coverage])


@cache
def secondary_factor(edition, industry):
    paths = ["countrywide-2025"]
    if edition.endswith("2026"):
        paths.append("countrywide-2026")
    if edition.startswith("ok"):
        paths.append("ok")
    found = [line for path in paths for line in lines(f"{path}/secondary-classes", industry)]
    return Decimal(found[-1]["factor"])


def cost_new_factor(cost_new, peril):
    *bands, additional = countrywide("cost-new")
    line = in_band(bands, "cost_new", min(cost_new, 149_999))
    parts = whole_parts(cost_new - 149_999, 50_000)
    return Decimal(line[peril]) + parts * Decimal(additional[peril])


class Policy:
    """What a policy's rows share. Its own inputs are read from its first row."""

    def __init__(self, rows):
        self.inputs = rows[0]
        day = self.inputs["effective_date"]
        self.state = self.inputs["state"].lower()
        self.year = 2026 if day >= STARTS_OF_2026[rows[0]["state"]][rows[0]["renewal"]] else 2025
        self.edition = f"{self.state}-{self.year}"
        self.model_year = day.year + (day.month >= 10)
        vehicles = [row for row in rows if row["risk"] == "vehicle"]
        autos = sum(row["vehicle_type"] not in TRAILERS for row in vehicles)
        self.fleet = "fleet" if autos >= 5 else "non_fleet"
        self.minimum = 400 if self.state == "tx" else {2025: 500, 2026: 600}[self.year]


class Vehicle:
    """One vehicle, with its class."""

    def __init__(self, row, policy):
        self.row = row
        self.policy = policy
        self.self_propelled = row["vehicle_type"] not in TRAILERS
        in_texas = policy.state == "tx"
        self.territory = texas_territory(row["garaging_zip"]) if in_texas else row["territory"]
        self.garaging_zone = garaging_zone(policy.state, self.territory)
        self.limits_group = "other"
        if row["vehicle_type"] == "private_passenger":
            self._class_private_passenger()
        elif row["vehicle_type"] == "public_auto":
            self._class_public_auto()
        else:
            self._class_truck()
        if self.zone_rated:
            self.limits_group = "zone_rated"
        if policy.year == 2026 and self.self_propelled and row["emergency_braking"]:
            self.liability_factor *= Decimal("0.95")

    def _take_factors(self, line, added_to_liability=0, added_to_damage=0):
        self.liability_factor = Decimal(line["liability"]) + added_to_liability
        self.damage_factor = Decimal(line["physical_damage"]) + added_to_damage

    def _class_private_passenger(self):  # Rule 3.B
        (line,) = countrywide("private-passenger-classes", self.policy.fleet)
        self.base_class = "private_passenger"
        self.zone_rated = False
        self.class_code = line["class_code"]
        self._take_factors(line)

    def _class_public_auto(self):  # Rule 5
        use = self.row["public_use"]
        radius = radius_of(self.row)
        self.base_class = countrywide("public-uses", use)[0]["base_class"]
        self.zone_rated = radius == "long_distance" and use in ("urban_bus", "charter_bus")
        (primary,) = countrywide("public-classes", self.policy.fleet, use, radius)
        seats = in_band(countrywide("seating-classes", self.base_class), "seats", self.row["seats"])
        self.class_code = primary["primary_code"] + seats["seating_code"]
        self._take_factors(primary, 0 if self.zone_rated else Decimal(seats["liability"]))

    def _class_truck(self):  # Rule 4
        row = self.row
        pounds = row["gross_weight"] if self.self_propelled else row["load_capacity"]
        sizes = countrywide("size-classes", row["vehicle_type"])
        size = in_band(sizes, "pounds", pounds)["size_class"]
        use = row["business_use"] if self.self_propelled and pounds <= 45_000 else "all_uses"
        radius = radius_of(row)
        is_light = size == "light" if self.self_propelled else row["with_light_truck"]
        self.base_class = "truck"
        self.zone_rated = radius == "long_distance" and not is_light
        self.limits_group = LIMITS_GROUPS.get(size, "other")
        (primary,) = countrywide("primary-classes", self.policy.fleet, size, use, radius)
        industry = row["industry"] or "other"
        (secondary,) = countrywide("secondary-classes", industry)
        self.class_code = primary["primary_code"] + secondary["secondary_code"]
        takes_secondary = self.self_propelled and not self.zone_rated
        added = secondary_factor(self.policy.edition, industry) if takes_secondary else 0
        self._take_factors(primary, added, added)

    def loss_cost(self, coverage):
        if self.zone_rated and coverage != "med":
            farthest = self.row["farthest_zone"]
            return zone_loss_cost(self.policy.state, self.garaging_zone, farthest, coverage)
        return territory_loss_cost(self.policy.edition, self.territory, self.base_class, coverage)

    def products(self):
        """Yield each coverage, with its product before the multiplier."""
        policy = self.policy
        limits = f"countrywide-{policy.year}/increased-limits"
        limit_factor = figure(limits, self.limits_group, policy.inputs["liability_limit"])
        yield "liability", self.loss_cost("liability") * self.liability_factor * limit_factor
        if self.self_propelled:
            yield from self._injury_products()
        for coverage, peril, deductible in damage_coverages(self.row):
            age_group = max(policy.model_year - self.row["model_year"], 0) + 1
            age = Decimal(in_band(countrywide("age-groups"), "age_group", age_group)[peril])
            value = cost_new_factor(self.row["cost_new"], peril)
            if policy.state == "ok" and peril == "otc":
                value *= Decimal("1.20")
            yield coverage, self.loss_cost(coverage) * self.damage_factor * age * value * deductible

    def _injury_products(self):
        state = self.policy.state
        inputs = self.policy.inputs
        column = "private_passenger" if self.base_class == "private_passenger" else "other"
        if limit := inputs["med_limit"]:
            factor = figure("countrywide-2025/med-limits", "factor", limit)
            yield "med", self.loss_cost("med") * factor
        if limit := inputs["um_limit"]:
            path = BUREAU + "2022/um-single" if state == "wy" else f"{state}/um"
            yield "um", figure(path, column, limit)
        if state == "tx" and inputs["pip_limit"]:
            yield "pip", figure("tx/pip", column, inputs["pip_limit"])

    def other_columns(self):
        columns = {"class_code": self.class_code}
        if self.zone_rated:
            columns["zone_combination"] = self.garaging_zone + self.row["farthest_zone"]
        if self.policy.state == "tx" and self.self_propelled:
            columns["vehicle_fee"] = Decimal("3.50")
        return columns


def daily_loss_cost(row, state, peril):  # Rule 10
    radius = radius_of(row)
    if state != "wy":
        return figure(f"{state}/interchange", peril, radius) * whole_parts(row["limit"], 1000)
    limit = min(row["limit"], 20_000)
    if peril == "coll":
        base = next_higher(lines(BUREAU + "unchanged/trailer-coll", radius), limit)["500"]
        excess = figure(BUREAU + "2022/trailer-coll-excess", "500", radius)
    else:
        base = next_higher(table(BUREAU + "unchanged/trailer-otc"), limit)[radius]
        excess = figure(BUREAU + "unchanged/trailer-otc-excess", "otc", radius)
    return Decimal(base) + excess * whole_parts(row["limit"] - 20_000, 1000)


def garage_loss_cost(row, state, coverage):  # Rule 11
    if state != "wy":
        line = next_higher(lines(f"{state}/garagekeepers", row["basis"]), row["limit"])
        return Decimal(line[coverage])
    name, key = ("coll", 500) if coverage == "coll" else ("otc", coverage)
    line = next_higher(lines(f"{BUREAU}2022/garagekeepers-{name}", key), row["limit"])
    return Decimal(line[row["basis"]])


def products_without_a_vehicle(row, state):
    for coverage, peril, deductible in damage_coverages(row):
        if row["risk"] == "garage":
            loss_cost = garage_loss_cost(row, state, coverage)
        else:
            loss_cost = daily_loss_cost(row, state, peril) * row["trailers"] * row["days"]
        yield coverage, loss_cost * deductible


def rate_row(row, policy):
    if row["risk"] == "vehicle":
        vehicle = Vehicle(row, policy)
        products = vehicle.products()
        others = vehicle.other_columns()
    else:
        products = products_without_a_vehicle(row, policy.state)
        others = {}
    premiums = {
        coverage: (product * multiplier(coverage)).quantize(1, ROUND_HALF_UP)
        for coverage, product in products
    }
    return premiums | others | {"total": sum(premiums.values()), "rating_edition": policy.edition}


def rate_policy(rows):
    """Return each row's premiums, charge, outputs, total and edition. Blanks are left out."""
    policy = Policy(rows)
    rated = [rate_row(row, policy) for row in rows]
    shortfall = policy.minimum - sum(row["total"] for row in rated)
    if shortfall > 0:
        rated[0]["minimum_premium"] = shortfall
        rated[0]["total"] += shortfall
    return rated
