"""The same households by polars' own joins, windows and ranks.

Like Rater, it takes rows in any order, any ids, and policies of any size. Its factors are still
gathered as an expert would.
"""

import polars as pl
from polars import col, when

from peers.arkansas_tables import COVERAGES
from peers.households import POINTS, RISKS, ROW, SURCHARGES, TIERS, Households, code, run, table
from peers.lookups import rounded

DRIVER = ["policy", "driver_id"]


def place(frame, by, within="policy"):
    """Sorted within each policy, with each row's place there. Quicker than `rank().over`."""
    first = when((col(within) != col(within).shift(1)).fill_null(True)).then(ROW).forward_fill()
    return frame.sort(within, *by, maintain_order=True).with_columns(place=ROW - first)


class JoinedHouseholds(Households):
    def rate(self, book):
        keys = book.with_row_index("row").select(
            "row", policy=col("row").min().over("policy_id"), kind=code("risk", RISKS)
        )
        rows = book.hstack(keys).lazy()
        drivers, incidents, cars = pl.collect_all(
            [self.drivers(rows), self.incidents(rows), self.cars(rows)], engine="streaming"
        )
        by_kind = incidents.lazy().group_by(*DRIVER, "violation").len()
        first, further = (table(POINTS, col("violation") * 2 + n, pl.Int32) for n in (1, 0))
        points = by_kind.with_columns(points=first + further * (col("len").cast(pl.Int32) - 1))
        drivers = run(
            drivers.lazy()
            .join(
                points.group_by(DRIVER).agg(col("points").sum()),
                DRIVER,
                "left",
                maintain_order="left",
            )
            .with_columns(col("points").fill_null(0))
            .with_columns(factor=col("factor") + table(SURCHARGES, col("points"), pl.Int32))
        ).with_row_index("driver")
        cars = cars.with_columns(
            car=ROW, row=keys.filter(kind=0)["row"], multi_car=pl.len().over("policy") > 1, start=0
        )
        cars = cars.with_columns(operator=self.operators(cars, drivers))
        prior = col("prior_insurance").fill_null(True)
        points = col("points").fill_null(0)
        tier = (
            when(prior & (points == 0)).then(0).when(points <= 2 + 3 * prior).then(1).otherwise(2)
        )
        # A policy is numbered by its first row, so what is known of it is kept on that row.
        policies = run(
            rows.select("row", "prior_insurance", "expiring_premium")
            .join(
                drivers.lazy().group_by(row="policy").agg(col("points").sum()),
                "row",
                "left",
                maintain_order="left",
            )
            .select("expiring_premium", tier=tier.cast(pl.UInt8))
        )
        rated = run(self.premiums(cars.lazy(), drivers, policies)).with_columns(cars["row"])
        return book.hstack(self.results(keys, capped(rated, policies), policies))

    def operators(self, cars, drivers):
        cars = cars.lazy().select("policy", "car", "rating", driver_id="principal_driver")
        drivers = drivers.lazy().select(*DRIVER, "driver", "youthful", "factor", "born")
        staying = run(
            cars.join(drivers.filter("youthful"), DRIVER)
            .sort(-col("rating"), "car")
            .unique("driver", keep="first")
            .select("car", "driver")
        ).lazy()
        left = place(cars.join(staying, "car", "anti"), [-col("rating"), "car"])
        free = place(
            drivers.join(staying, "driver", "anti"), [-col("factor"), -col("born"), "driver"]
        )
        pairs = pl.concat([staying, left.join(free, ["policy", "place"]).select("car", "driver")])
        return run(
            cars.join(pairs, "car", "left", maintain_order="left").select("driver")
        ).to_series()

    def results(self, keys, cars, policies):
        first = col("row") == col("policy")
        of_cars = [*COVERAGES, "renewal_credit", "net"]
        tax = cars.group_by(row="policy").agg(
            premium_tax=rounded((col("net").sum() + 20) * 0.025, 2)
        )
        return run(
            keys.hstack(policies)
            .lazy()
            .join(
                cars.lazy().select("row", *of_cars, "rated_driver", "class_code"),
                "row",
                "left",
                maintain_order="left",
            )
            .join(tax.lazy(), "row", "left", maintain_order="left")
            .with_columns(
                policy_fee=when(first).then(20.0),
                car_fee=when(kind=0).then(1.5),
                underwriting_tier=table(
                    TIERS.categories, table(policies["tier"], col("policy")), TIERS
                ),
            )
            .with_columns(total=pl.sum_horizontal("net", "policy_fee"))
            .with_columns(amount_due=pl.sum_horizontal("total", "car_fee", "premium_tax"))
            .drop("net", *keys.columns, *policies.columns)
        )


def capped(cars, policies):
    """With the renewal credit, shared by largest remainder."""
    cap = (table(policies["expiring_premium"], col("policy")) * 1.10 + 1e-7).floor().cast(pl.Int64)
    exact = col("over") * col("premium")
    whole = col("whole")
    over = (
        cars.lazy()
        .select("row", "policy", "premium", whole=col("premium").sum().over("policy"))
        .with_columns(over=whole - cap)
        .filter(col("over") > 0)
        .with_columns(floor=exact // whole, rest=exact % whole)
    )
    lucky = col("place") < col("over") - col("floor").sum().over("policy")
    credits = place(over, [-col("rest"), "row"]).select(
        "row", renewal_credit=-(col("floor") + lucky).cast(pl.Float64)
    )
    return run(
        cars.lazy()
        .join(credits, "row", "left", maintain_order="left")
        .with_columns(net=col("premium") + col("renewal_credit").fill_null(0))
    )
