"""The faster polars peer for example-household-auto@2009-07, which relates rows without joins.

The manual gives drivers points for their incidents, assigns a driver to each car, and caps the
increase at renewal. `household_rules` has the rules that need only one row.

This peer takes what an expert would from the book: a policy's rows are together, each has the
policy's inputs, and driver ids are few. So a join is a gather, a sum over a policy is a difference
of running sums, and a rank is one sort of packed integers, in place of `join`, `over` and `rank`.

Policies are numbered from 0. A series of *starts* holds the first row of each policy in some frame,
and then the frame's length: for rows of policies 0, 0, 1, 1, 1 it is 0, 2, 5.
"""

import polars as pl
from polars import col, lit, when

from peers.arkansas_tables import COVERAGES
from peers.household_rules import (
    CAR,
    CAR_FEE,
    POLICY_FEE,
    RISKS,
    ROW,
    TIERS,
    HouseholdRules,
    collect,
    enum_position,
    gather,
    incident_points,
    premium_tax,
    renewal_cap,
    surcharged_factor,
    underwriting_tier,
)

# A sort key packs, from its highest bits: the policy's start, a score, and the row in the policy.
SCORE_BITS = 30
ROW_BITS = 10
HIGHEST_SCORE = 2**SCORE_BITS - 1
# A driver's score packs: whether they stay with their own car, their factor, and their birth day.
FACTOR_BITS = 10
BIRTH_BITS = 17


def scatter(length, positions, values, dtype):
    """Return a series of zeros with `values` at `positions`."""
    return pl.zeros(length, dtype, eager=True).scatter(positions, values)


def row_numbers(frame):
    return frame.select(ROW).to_series()


def policy_starts(policy):
    first_rows = (policy != policy.shift(1)).fill_null(True).arg_true()
    return pl.concat([first_rows, pl.Series([len(policy)], dtype=pl.UInt32)])


def sums_before(values):
    """Return the sum of the rows before each row, and then the sum of all."""
    sums = values.cum_sum()
    return pl.concat([pl.zeros(1, sums.dtype, eager=True), sums], rechunk=True)


def policy_sums(values, starts):
    return sums_before(values).gather(starts).diff(null_behavior="drop")


def sorted_rows(frame, score):
    """Return the row numbers by policy, then by `score`, then in their present order.

    The frame's column `start` must hold the first row of each row's policy.
    """
    key = (
        col("start").cast(pl.Int64) * 2 ** (SCORE_BITS + ROW_BITS)
        + score.cast(pl.Int64) * 2**ROW_BITS
        + (ROW - col("start"))
    )
    row_in_policy = (key.sort() & (2**ROW_BITS - 1)).cast(pl.UInt32)
    return frame.select(row_in_policy + col("start")).to_series()


class DriverSlots:
    """A numbering of every pair of a policy and a driver id, so that an array replaces a join."""

    def __init__(self, drivers, policy_count):
        self.ids = pl.Enum(drivers["driver_id"].unique())
        self.per_policy = len(self.ids.categories)
        self.count = policy_count * self.per_policy

    def of(self, id_column):
        """Return the expression for the slot of the driver that a row names."""
        return col("policy") * self.per_policy + enum_position(id_column, self.ids)


class Households(HouseholdRules):
    """A peer that relates a household's rows by gathers and packed sorts."""

    def rate(self, book):
        """Return the book with the amounts and outputs that Rater gives each row."""
        keys = collect(
            book.lazy().select(policy=col("policy_id").rle_id(), kind=enum_position("risk", RISKS))
        )
        drivers, incidents, cars = self.split(book.hstack(keys).lazy())
        slots = DriverSlots(drivers, policy_count=keys["policy"][-1] + 1)
        drivers = with_points(drivers, incidents, slots)
        driver_starts = policy_starts(drivers["policy"])
        car_starts = policy_starts(cars["policy"])
        driver_by_slot = scatter(slots.count, drivers["slot"], row_numbers(drivers), pl.UInt32)
        cars = collect(
            cars.lazy().with_columns(
                principal=gather(driver_by_slot, slots.of("principal_driver")),
                start=gather(car_starts, col("policy")),
                multi_car=gather(car_starts.diff(null_behavior="drop") > 1, col("policy")),
            )
        )
        operator = assign_drivers(cars, drivers, driver_starts)
        first_rows = policy_starts(keys["policy"])[:-1]
        policies = (
            book.select("prior_insurance", "expiring_premium")[first_rows]
            .with_columns(points=policy_sums(drivers["points"], driver_starts))
            .with_columns(tier=underwriting_tier(col("points")))
        )
        cars = cars.lazy().with_columns(operator=operator)
        cars = collect(self.premiums(cars, drivers, policies))
        cars, policies = apply_cap(cars, car_starts, policies)
        return book.hstack(results_by_row(keys, first_rows, cars, policies))


def with_points(drivers, incidents, slots):
    """Give each driver a `slot` and `points`, and add the surcharge for them to `factor`."""
    is_first = (col("slot") * 3 + col("violation")).is_first_distinct()  # there are 3 violations
    totals = (
        incidents.lazy()
        .with_columns(slot=slots.of("driver_id"))
        .select("slot", points=incident_points(is_first))
        .group_by("slot")
        .agg(col("points").sum())
        .collect()
    )
    points_by_slot = scatter(slots.count, totals["slot"], totals["points"], pl.Int32)
    return collect(
        drivers.lazy()
        .with_columns(col("driver_id").cast(slots.ids))
        .with_columns(slot=col("policy") * slots.per_policy + col("driver_id").to_physical())
        .with_columns(points=gather(points_by_slot, col("slot")))
        .with_columns(factor=surcharged_factor())
    )


def assign_drivers(cars, drivers, driver_starts):
    """Return for each car the row of the driver that it is rated on, or null if none is left.

    A youthful driver stays with the highest-rated car of which they are the principal driver. Of
    the rest, the highest-rated driver goes to the highest-rated car, and so on down.
    """
    # Until the last step, the cars of each policy are in this order: the highest-rated first.
    car_order = sorted_rows(cars, HIGHEST_SCORE - col("rating"))
    principal = cars["principal"].gather(car_order)
    youthful_cars = drivers["youthful"].gather(principal).arg_true()
    staying_cars = youthful_cars.filter(principal.gather(youthful_cars).is_first_distinct())
    car_stays = scatter(len(cars), staying_cars, 1, pl.UInt32)
    drivers = drivers.with_columns(
        start=driver_starts.gather(drivers["policy"]),
        stays=scatter(len(drivers), principal.gather(staying_cars), 1, pl.Int32),
    )
    driver_score = (
        col("stays") * 2 ** (FACTOR_BITS + BIRTH_BITS)
        + (2**FACTOR_BITS - 1 - col("factor")) * 2**BIRTH_BITS
        + (2**BIRTH_BITS - 1 - col("born"))
    )
    queue = sorted_rows(drivers, driver_score)
    # Those who stay are last in the queue, so the others end that many rows before the next policy.
    queue_ends = driver_starts[1:] - policy_sums(drivers["stays"], driver_starts).cast(pl.UInt32)
    stays_before = sums_before(car_stays)
    stays_before_in_policy = lit(stays_before[:-1]) - gather(stays_before, col("start"))
    rank_among_free_cars = ROW - col("start") - stays_before_in_policy
    turn = gather(driver_starts, col("policy")) + rank_among_free_cars
    has_driver = col("turn") < gather(queue_ends, col("policy"))
    assigned = gather(queue, when(has_driver).then("turn"))
    operator = (
        cars.select("policy", turn=turn)
        .select(when(lit(car_stays) == 1).then(lit(principal)).otherwise(assigned))
        .to_series()
    )
    place_in_order = scatter(len(cars), car_order, row_numbers(cars), pl.UInt32)
    return operator.gather(place_in_order)


def apply_cap(cars, car_starts, policies):
    """Return the cars with their renewal credit and `net` premium, and the policies with tax."""
    over_cap = col("premium") - renewal_cap(col("expiring_premium"))
    policies = (
        policies.with_columns(premium=policy_sums(cars["premium"], car_starts))
        .with_columns(over_cap=over_cap.clip(0).fill_null(0))
        .with_columns(tax=premium_tax(col("premium") - col("over_cap")))
    )
    cars = cars.with_columns(renewal_credit=renewal_credits(cars, policies))
    cars = cars.with_columns(net=col("premium") + col("renewal_credit").fill_null(0))
    return cars, policies


def renewal_credits(cars, policies):
    """Share what each policy is over its cap among its cars, in whole dollars.

    Each car gets its part rounded down, and the dollars left go to the largest remainders. The cars
    of a policy that is not capped get null.
    """
    over_cap = policies["over_cap"].gather(cars["policy"])
    capped_rows = (over_cap > 0).arg_true()
    capped = cars.select("policy", "premium")[capped_rows]
    starts = policy_starts(capped["policy"])
    capped_policy = capped["policy"].rle_id()
    over_cap = over_cap.gather(capped_rows)
    policy_premium = policies["premium"].gather(capped["policy"])
    numerator = over_cap * capped["premium"]
    part = numerator // policy_premium
    remainders = pl.DataFrame(
        {"start": starts.gather(capped_policy), "remainder": numerator - part * policy_premium}
    )
    dollars_left = over_cap - policy_sums(part, starts).gather(capped_policy)
    largest_first = sorted_rows(remainders, HIGHEST_SCORE - col("remainder"))
    rank = remainders.select(ROW - col("start")).to_series()
    extra_dollar = scatter(len(capped), largest_first.filter(rank < dollars_left), 1, pl.Int64)
    credit = -(part + extra_dollar).cast(pl.Float64)
    return pl.repeat(None, len(cars), dtype=pl.Float64, eager=True).scatter(capped_rows, credit)


def results_by_row(keys, first_rows, cars, policies):
    """Put each car's results on its row of the book, and a policy's fee and tax on its first."""
    is_car = col("kind") == CAR
    keys = keys.with_columns(
        car=when(is_car).then(is_car.cum_sum() - 1),
        first=scatter(len(keys), first_rows, 1, pl.UInt8) == 1,
    )
    car_columns = [*COVERAGES, "renewal_credit", "rated_driver", "class_code", "net"]
    tier_names = pl.Series(TIERS.categories, dtype=TIERS).gather(policies["tier"])
    return (
        keys.lazy()
        .select(
            **{name: gather(cars[name], col("car")) for name in car_columns},
            policy_fee=when("first").then(POLICY_FEE),
            car_fee=when(is_car).then(CAR_FEE),
            premium_tax=gather(policies["tax"], when("first").then("policy")),
            underwriting_tier=gather(tier_names, col("policy")),
        )
        .with_columns(total=pl.sum_horizontal("net", "policy_fee"))
        .with_columns(amount_due=pl.sum_horizontal("total", "car_fee", "premium_tax"))
        .drop("net")
        .collect(engine="in-memory")  # faster than streaming, for gathers from long columns
    )
