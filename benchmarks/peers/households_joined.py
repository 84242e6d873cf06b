"""The polars peer for example-household-auto@2009-07 that uses polars' own joins and windows.

The manual gives drivers points for their incidents, assigns a driver to each car, and caps the
increase at renewal. Like Rater, and unlike the peer in `households`, this one takes rows in any
order, any ids, and policies of any size. Its factors are still gathered as an expert would, by
`household_rules`.

A policy is numbered by its first row in the book, and what is known of it is kept on that row.
"""

import polars as pl
from polars import col, when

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

DRIVER_KEY = ["policy", "driver_id"]


def left_join(left, right, on):
    return left.join(right, on, "left", maintain_order="left")


def with_rank(frame, by):
    """Sort each policy's rows, and add their `rank` from 0. This is quicker than `rank().over`."""
    is_first = (col("policy") != col("policy").shift(1)).fill_null(True)
    first_row = when(is_first).then(ROW).forward_fill()
    return frame.sort("policy", *by, maintain_order=True).with_columns(rank=ROW - first_row)


class JoinedHouseholds(HouseholdRules):
    """A peer that relates a household's rows by joins and windows."""

    def rate(self, book):
        """Return the book with the amounts and outputs that Rater gives each row."""
        keys = book.with_row_index("row").select(
            "row", policy=col("row").min().over("policy_id"), kind=enum_position("risk", RISKS)
        )
        rows = book.hstack(keys).lazy()
        drivers, incidents, cars = self.split(rows)
        drivers = with_points(drivers, incidents).with_row_index("driver")
        cars = cars.with_columns(
            car=ROW,
            row=keys.filter(kind=CAR)["row"],
            multi_car=pl.len().over("policy") > 1,
            start=0,  # `premiums` passes this column on, for the other peer
        )
        cars = cars.with_columns(operator=assign_drivers(cars, drivers))
        policy_points = drivers.lazy().group_by(row="policy").agg(col("points").sum())
        policy_inputs = rows.select("row", "prior_insurance", "expiring_premium")
        policies = collect(
            left_join(policy_inputs, policy_points, "row").select(
                "expiring_premium", tier=underwriting_tier(col("points").fill_null(0))
            )
        )
        rated = collect(self.premiums(cars.lazy(), drivers, policies)).with_columns(cars["row"])
        return book.hstack(results_by_row(keys, apply_cap(rated, policies), policies))


def with_points(drivers, incidents):
    """Give each driver their `points`, and add the surcharge for them to `factor`."""
    further_incidents = col("len").cast(pl.Int32) - 1
    points = incident_points(is_first=1) + incident_points(is_first=0) * further_incidents
    by_violation = incidents.lazy().group_by(*DRIVER_KEY, "violation").len()
    totals = by_violation.with_columns(points=points).group_by(DRIVER_KEY).agg(col("points").sum())
    return collect(
        left_join(drivers.lazy(), totals, DRIVER_KEY)
        .with_columns(col("points").fill_null(0))
        .with_columns(factor=surcharged_factor())
    )


def assign_drivers(cars, drivers):
    """Return for each car the row of the driver that it is rated on, or null if none is left.

    A youthful driver stays with the highest-rated car of which they are the principal driver. Of
    the rest, the highest-rated driver goes to the highest-rated car, and so on down.
    """
    cars = cars.lazy().select("policy", "car", "rating", driver_id="principal_driver")
    drivers = drivers.lazy().select(*DRIVER_KEY, "driver", "youthful", "factor", "born")
    staying = collect(
        cars.join(drivers.filter("youthful"), DRIVER_KEY)
        .sort(-col("rating"), "car")
        .unique("driver", keep="first")
        .select("car", "driver")
    ).lazy()
    free_cars = with_rank(cars.join(staying, "car", "anti"), [-col("rating"), "car"])
    free_drivers = with_rank(
        drivers.join(staying, "driver", "anti"), [-col("factor"), -col("born"), "driver"]
    )
    matched = free_cars.join(free_drivers, ["policy", "rank"]).select("car", "driver")
    pairs = pl.concat([staying, matched])
    return collect(left_join(cars, pairs, "car").select("driver")).to_series()


def apply_cap(cars, policies):
    """Add each car's renewal credit and its `net` premium.

    What a policy is over its cap is shared among its cars in whole dollars. Each car gets its part
    rounded down, and the dollars left go to the largest remainders.
    """
    cap = renewal_cap(gather(policies["expiring_premium"], col("policy")))
    numerator = col("over_cap") * col("premium")
    policy_premium = col("policy_premium")
    capped = (
        cars.lazy()
        .select("row", "policy", "premium", policy_premium=col("premium").sum().over("policy"))
        .with_columns(over_cap=policy_premium - cap)
        .filter(col("over_cap") > 0)
        .with_columns(part=numerator // policy_premium, remainder=numerator % policy_premium)
    )
    dollars_left = col("over_cap") - col("part").sum().over("policy")
    gets_extra_dollar = col("rank") < dollars_left
    credits = with_rank(capped, [-col("remainder"), "row"]).select(
        "row", renewal_credit=-(col("part") + gets_extra_dollar).cast(pl.Float64)
    )
    net = col("premium") + col("renewal_credit").fill_null(0)
    return collect(left_join(cars.lazy(), credits, "row").with_columns(net=net))


def results_by_row(keys, cars, policies):
    """Put each car's results on its row of the book, and a policy's fee and tax on its first."""
    car_columns = [*COVERAGES, "renewal_credit", "net", "rated_driver", "class_code"]
    taxes = cars.group_by(row="policy").agg(premium_tax=premium_tax(col("net").sum()))
    tier = gather(policies["tier"], col("policy"))
    rows = keys.hstack(policies).lazy()
    rows = left_join(rows, cars.lazy().select("row", *car_columns), "row")
    rows = left_join(rows, taxes.lazy(), "row")
    return collect(
        rows.with_columns(
            policy_fee=when(col("row") == col("policy")).then(POLICY_FEE),
            car_fee=when(kind=CAR).then(CAR_FEE),
            underwriting_tier=gather(TIERS.categories, tier, TIERS),
        )
        .with_columns(total=pl.sum_horizontal("net", "policy_fee"))
        .with_columns(amount_due=pl.sum_horizontal("total", "car_fee", "premium_tax"))
        .drop("net", *keys.columns, *policies.columns)
    )
