"""The rules of example-household-auto@2009-07 that need only one row, as polars expressions.

A household's book has rows of three kinds: cars, drivers and incidents. The two peers,
`households` and `households_joined`, differ in how they relate those rows to each other. Both
extend `HouseholdRules` for the rest. The figures written here are the manual's own.
"""

from datetime import date
from typing import NamedTuple

import polars as pl
from polars import col, lit, when

from peers.arkansas import Arkansas, relativity_of_car
from peers.arkansas_tables import COVERAGES, LIABILITY, PHYSICAL_DAMAGE, UNINSURED
from peers.lookups import rounded

RISKS = pl.Enum(["car", "driver", "incident"])
CAR, DRIVER, INCIDENT = range(3)  # positions in RISKS, which the column `kind` holds
VIOLATIONS = pl.Enum(["minor", "accident", "major"])
USES = pl.Enum(["pleasure", "commute", "business", "farm"])
TIERS = pl.Enum(["preferred", "standard", "nonstandard"])
CLASSES = pl.Enum(["YS1", "YM1", "YS2", "YM2", "AS", "AM", "SS", "SM", "EX"])


class AgeBand(NamedTuple):
    """A band of drivers' ages, with pairs that are for single and then for married drivers."""

    last_age: int
    factors: tuple[int, int]  # in hundredths
    classes: tuple[str, str]


AGE_BANDS = [
    AgeBand(17, (285, 205), ("YS1", "YM1")),
    AgeBand(20, (235, 170), ("YS1", "YM1")),
    AgeBand(24, (155, 125), ("YS2", "YM2")),
    AgeBand(29, (115, 105), ("AS", "AM")),
    AgeBand(64, (100, 95), ("AS", "AM")),
    AgeBand(74, (95, 90), ("SS", "SM")),
    AgeBand(130, (110, 105), ("SS", "SM")),
]
BAND_BY_AGE = [next(band for band in AGE_BANDS if age <= band.last_age) for age in range(131)]
# These two are indexed by twice the age, plus one if the driver is married.
DRIVER_FACTORS = [factor for band in BAND_BY_AGE for factor in band.factors]
DRIVER_CLASSES = [name for band in BAND_BY_AGE for name in band.classes]
YOUTHFUL_UNDER = 25
EXCESS_CAR_FACTOR = 80  # in hundredths, for a car that no driver is left for
POINTS = [2, 1, 5, 4, 7, 5]  # for each of VIOLATIONS: a further incident's, then the first one's
SURCHARGES = [0, 10, 20, 35, 55, 55, 90, 90, 90, 140, 140, 140, 140]  # in hundredths, by points
USE_CHARGES = [0, 0.10, 0.20, -0.15]
TIER_FACTORS = [0.90, 1, 1.25]
MULTIPLIER = 1.46
PHYSICAL_DAMAGE_MULTIPLIERS = {"comp": 1.35, "coll": 1.40}
POLICY_FEE = 20.0
CAR_FEE = 1.5

# Calendar arithmetic on every row is slow, so it is done once for each of these days.
DAYS = pl.date_range(date(1900, 1, 1), date(2060, 1, 1), eager=True)
DAYS_BEFORE_1970 = (date(1970, 1, 1) - DAYS[0]).days
# A date is packed as year * 512 + month * 32 + day, so that a difference // 512 is an age.
PACKED_YEAR = 512
PACKED_MONTH = 32

ROW = pl.int_range(pl.len(), dtype=pl.UInt32)


def gather(values, index, dtype=None):
    """Return the expression `values[index]`. From one chunk it is several times as fast."""
    return lit(pl.Series(values, dtype=dtype).rechunk()).gather(index)


def enum_position(name, enum):
    return col(name).cast(enum).to_physical()


def collect(query):
    return query.collect(engine="streaming")


def incident_points(is_first):
    """Return an incident's points, which are fewer for a driver's first of that violation."""
    return gather(POINTS, col("violation") * 2 + is_first, pl.Int32)


def surcharged_factor():
    return col("factor") + gather(SURCHARGES, col("points"), pl.Int32)


def underwriting_tier(points):
    """Return a position in `TIERS`. Standard allows 5 points with prior insurance, and else 2."""
    was_insured = col("prior_insurance").fill_null(True)
    is_preferred = was_insured & (points == 0)
    is_standard = points <= 2 + 3 * was_insured
    return when(is_preferred).then(0).when(is_standard).then(1).otherwise(2).cast(pl.UInt8)


def renewal_cap(expiring_premium):
    """Return the most whole dollars that a renewal may cost, nudged against a float's error."""
    return (expiring_premium * 1.10 + 1e-7).floor().cast(pl.Int64)


def premium_tax(cars_premium):
    return rounded((cars_premium + POLICY_FEE) * 0.025, 2)


def _position_in_days(name):
    return col(name).to_physical() + DAYS_BEFORE_1970


def _whole_dollars(amount):
    """Round with a finer nudge than `rounded` has, as these products have up to twelve places."""
    return (amount + 0.5000000001).floor()


class HouseholdRules:
    """The queries that both household peers share."""

    def __init__(self):
        self.lookups = Arkansas().lookups
        month_day = DAYS.dt.month().cast(pl.Int32) * PACKED_MONTH + DAYS.dt.day()
        self.packed_dates = DAYS.dt.year() * PACKED_YEAR + month_day
        # In a common year, 28 February is also the birthday of those born on the 29th.
        stands_for_29th = (month_day == 2 * PACKED_MONTH + 28) & ~DAYS.dt.is_leap_year()
        self.birthdays_reached = self.packed_dates + stands_for_29th
        self.three_years_before = DAYS.dt.offset_by("-36mo")

    def split(self, rows):
        """Return frames of the drivers, the incidents that count, and the cars.

        `rows` is the book as a lazy frame, with the columns `kind` and `policy`, a number.
        """
        queries = [self._drivers(rows), self._incidents(rows), self._cars(rows)]
        return pl.collect_all(queries, engine="streaming")

    def _drivers(self, rows):
        """Select each driver's class, and their `factor` in hundredths before any surcharge."""
        today = gather(self.birthdays_reached, _position_in_days("effective_date"))
        age = (today - gather(self.packed_dates, col("born"))) // PACKED_YEAR
        age_and_marriage = col("age") * 2 + col("married")
        is_youthful = col("age") < YOUTHFUL_UNDER
        return (
            rows.filter(col("kind") == DRIVER)
            .with_columns(
                born=_position_in_days("birth_date"),
                married=col("marital_status").eq_missing("married"),
            )
            .with_columns(age=age)
            .select(
                "policy",
                "driver_id",
                "born",
                youthful=is_youthful,
                student=is_youthful & col("good_student").fill_null(False),
                factor=gather(DRIVER_FACTORS, age_and_marriage, pl.Int32),
                class_code=gather(DRIVER_CLASSES, age_and_marriage, CLASSES),
            )
        )

    def _incidents(self, rows):
        since = gather(self.three_years_before, _position_in_days("effective_date"))
        return (
            rows.filter(col("kind") == INCIDENT)
            .filter(col("incident_date").is_between(since, col("effective_date"), closed="left"))
            .select("policy", "driver_id", enum_position("violation", VIOLATIONS))
        )

    def _cars(self, rows):
        """Select each car's lookup indexes, and its `rating`: the cents that rank the cars."""
        costs = {}
        for coverage in PHYSICAL_DAMAGE:
            relativity = relativity_of_car(coverage, self.lookups[f"{coverage}_relativity"])
            cost = self.lookups[f"{coverage}_base"] * relativity
            costs[f"{coverage}_cost"] = when(col(f"{coverage}_deductible").is_not_null()).then(cost)
        indexes = dict(self.lookups.indexes)
        del indexes["multi_car_index"]  # not known until each policy's cars are counted
        homeowner_credit = col("homeowner").fill_null(False) * 0.08
        paid_in_full_credit = col("paid_in_full").fill_null(False) * 0.05
        return (
            rows.filter(col("kind") == CAR)
            .with_columns(**indexes)
            .with_columns(**costs)
            .select(
                "policy",
                "principal_driver",
                *indexes,
                *costs,
                rating=(pl.sum_horizontal(*costs) * 100 + 0.5).cast(pl.Int32),
                use=gather(USE_CHARGES, enum_position("use", USES).fill_null(0), pl.Float64),
                credits=homeowner_credit + paid_in_full_credit,
            )
        )

    def premiums(self, cars, drivers, policies):
        """Return a query for each car's premiums, before the renewal cap.

        `cars` is lazy. Its `operator` is a row of `drivers`, and its `policy` a row of `policies`.
        """

        def of_operator(name):
            return gather(drivers[name], col("operator"))

        discounts = col("credits") + col("multi_car") * 0.15
        discounts += of_operator("student").fill_null(False) * 0.10
        tier_factor = gather(TIER_FACTORS, gather(policies["tier"], col("policy")), pl.Float64)
        operator_factor = of_operator("factor").fill_null(EXCESS_CAR_FACTOR) * 0.01
        class_factor = (operator_factor + col("use")) * tier_factor
        class_factor *= 1 - discounts.clip(upper_bound=0.25)
        return (
            cars.with_columns(
                (class_factor * MULTIPLIER).alias("class"),
                multi_car_index=col("multi_car").cast(pl.UInt32),
            )
            .select(
                "policy",
                "start",
                **{name: _whole_dollars(amount) for name, amount in self._amounts().items()},
                rated_driver=of_operator("driver_id"),
                class_code=of_operator("class_code").fill_null("EX"),
            )
            .with_columns(premium=pl.sum_horizontal(COVERAGES).cast(pl.Int64))
        )

    def _amounts(self):
        """Return each coverage's unrounded premium. The column `class` includes `MULTIPLIER`."""
        lookups = self.lookups
        amounts = {}
        for coverage in LIABILITY:
            loss_cost = lookups[f"{coverage}_base"] * lookups[f"{coverage}_factor"]
            amounts[coverage] = loss_cost * col("class")
        for coverage, multiplier in PHYSICAL_DAMAGE_MULTIPLIERS.items():
            loss_cost = col(f"{coverage}_cost") * lookups[f"{coverage}_factor"]
            amounts[coverage] = loss_cost * col("class") * (multiplier / MULTIPLIER)
        for coverage in UNINSURED:
            amounts[coverage] = lookups[coverage] * MULTIPLIER
        return amounts
