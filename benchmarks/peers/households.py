"""example-household-auto@2009-07 in polars.

It takes what an expert would from the book: a policy's rows are together, each has the policy's
inputs, and driver ids are few. So a join is a gather, a sum over a policy is a difference of
running sums, and a rank is one sort of packed integers, in place of `join`, `over` and `rank`.
"""

from datetime import date

import polars as pl
from polars import col, lit, when

from peers.arkansas import Arkansas
from peers.arkansas_tables import COVERAGES
from peers.lookups import rounded

RISKS = pl.Enum(["car", "driver", "incident"])
VIOLATIONS = pl.Enum(["minor", "accident", "major"])
USES = pl.Enum(["pleasure", "commute", "business", "farm"])
TIERS = pl.Enum(["preferred", "standard", "nonstandard"])
CLASSES = pl.Enum(["YS1", "YM1", "YS2", "YM2", "AS", "AM", "SS", "SM", "EX"])

# By the last age of each band: factors in hundredths and classes, for single and then married.
AGES = {
    17: (285, 205, "YS1", "YM1"),
    20: (235, 170, "YS1", "YM1"),
    24: (155, 125, "YS2", "YM2"),
    29: (115, 105, "AS", "AM"),
    64: (100, 95, "AS", "AM"),
    74: (95, 90, "SS", "SM"),
    130: (110, 105, "SS", "SM"),
}
BY_AGE = [AGES[min(last for last in AGES if last >= age)] for age in range(131)]
POINTS = [2, 1, 5, 4, 7, 5]  # by violation: for each further one, then for the first
SURCHARGES = [0, 10, 20, 35, 55, 55, 90, 90, 90, 140, 140, 140, 140]

DAYS = pl.date_range(date(1900, 1, 1), date(2060, 1, 1), eager=True)
EPOCH = (date(1970, 1, 1) - DAYS[0]).days
ROW = pl.int_range(pl.len(), dtype=pl.UInt32)


def table(values, index, dtype=None):
    """A gather from one chunk is several times as fast as from many."""
    return lit(pl.Series(values, dtype=dtype).rechunk()).gather(index)


def day(name):
    return col(name).to_physical() + EPOCH


def code(name, dtype):
    return col(name).cast(dtype).to_physical()


def dollars(amount):
    """A finer nudge than `rounded` has, as these products have up to twelve places."""
    return (amount + 0.5000000001).floor()


def run(query):
    return query.collect(engine="streaming")


def scattered(length, positions, values, dtype):
    return pl.zeros(length, dtype, eager=True).scatter(positions, values)


def policy_starts(policy):
    """The first row of each policy, and then the number of rows."""
    return pl.concat([(policy != policy.shift(1)).fill_null(True).arg_true(), rows_in(policy)])


def rows_in(series):
    return pl.Series([len(series)], dtype=pl.UInt32)


def running(values):
    """The sum of the rows before each row, and then of all."""
    sums = values.cum_sum()
    return pl.concat([pl.zeros(1, sums.dtype, eager=True), sums], rechunk=True)


def policy_sums(values, starts):
    return running(values).gather(starts).diff(null_behavior="drop")


def sorted_rows(frame, score):
    """Row numbers by policy, then by a score under 2**30, then as they are. Needs `start`."""
    key = col("start").cast(pl.Int64) * 2**40 + score.cast(pl.Int64) * 2**10 + (ROW - col("start"))
    return frame.select((key.sort() & 1023).cast(pl.UInt32) + col("start")).to_series()


class Households:
    def __init__(self):
        self.lookups = Arkansas().lookups
        month_day = DAYS.dt.month().cast(pl.Int32) * 32 + DAYS.dt.day()
        self.calendar = DAYS.dt.year() * 512 + month_day
        # In a common year, 28 February is also the birthday of those born on the 29th.
        self.reached = self.calendar + ((month_day == 2 * 32 + 28) & ~DAYS.dt.is_leap_year())
        self.look_back = DAYS.dt.offset_by("-36mo")

    def rate(self, book):
        keys = run(book.lazy().select(policy=col("policy_id").rle_id(), risk=code("risk", RISKS)))
        rows = book.hstack(keys.rename({"risk": "kind"})).lazy()
        drivers, incidents, cars = pl.collect_all(
            [self.drivers(rows), self.incidents(rows), self.cars(rows)], engine="streaming"
        )
        ids = pl.Enum(drivers["driver_id"].unique())
        width = len(ids.categories)
        slots = (keys["policy"][-1] + 1) * width

        def slot(name):
            return col("policy") * width + code(name, ids)

        first = (col("slot") * 3 + col("violation")).is_first_distinct()
        points = (
            incidents.lazy()
            .with_columns(slot=slot("driver_id"))
            .select("slot", points=table(POINTS, col("violation") * 2 + first, pl.Int32))
            .group_by("slot")
            .agg(col("points").sum())
            .collect()
        )
        points = scattered(slots, points["slot"], points["points"], pl.Int32)
        drivers = run(
            drivers.lazy()
            .with_columns(col("driver_id").cast(ids))
            .with_columns(slot=col("policy") * width + col("driver_id").to_physical())
            .with_columns(points=table(points, col("slot")))
            .with_columns(factor=col("factor") + table(SURCHARGES, col("points"), pl.Int32))
        )
        driver_starts = policy_starts(drivers["policy"])
        car_starts = policy_starts(cars["policy"])
        driver_at = scattered(slots, drivers["slot"], drivers.select(ROW).to_series(), pl.UInt32)
        cars = run(
            cars.lazy().with_columns(
                principal=table(driver_at, slot("principal_driver")),
                start=table(car_starts, col("policy")),
                multi_car=table(car_starts.diff(null_behavior="drop") > 1, col("policy")),
            )
        )
        operator = assign(cars, drivers, driver_starts)
        policies = book.select("prior_insurance", "expiring_premium")[
            firsts := policy_starts(keys["policy"])[:-1]
        ]
        points = col("points")
        prior = col("prior_insurance").fill_null(True)
        tier = (
            when(prior & (points == 0)).then(0).when(points <= 2 + 3 * prior).then(1).otherwise(2)
        )
        policies = policies.with_columns(
            points=policy_sums(drivers["points"], driver_starts)
        ).with_columns(tier=tier.cast(pl.UInt8))
        cars = run(self.premiums(cars.lazy().with_columns(operator=operator), drivers, policies))
        return book.hstack(results(keys, firsts, cars, car_starts, policies))

    def drivers(self, rows):
        age = (
            table(self.reached, day("effective_date")) - table(self.calendar, col("born"))
        ) // 512
        cell = col("age") * 2 + col("married")
        return (
            rows.filter(col("kind") == 1)
            .with_columns(
                born=day("birth_date"), married=col("marital_status").eq_missing("married")
            )
            .with_columns(age=age)
            .select(
                "policy",
                "driver_id",
                "born",
                youthful=col("age") < 25,
                student=(col("age") < 25) & col("good_student").fill_null(False),
                factor=table([f for band in BY_AGE for f in band[:2]], cell, pl.Int32),
                class_code=table([c for band in BY_AGE for c in band[2:]], cell, CLASSES),
            )
        )

    def incidents(self, rows):
        since = table(self.look_back, day("effective_date"))
        return (
            rows.filter(col("kind") == 2)
            .filter(col("incident_date").is_between(since, col("effective_date"), closed="left"))
            .select("policy", "driver_id", code("violation", VIOLATIONS))
        )

    def cars(self, rows):
        """With what each coverage is looked up by, and the loss cost that ranks the cars."""
        at = self.lookups
        steps = ((col("cost_new") - 80_000) / 10_000).ceil()
        costs = {}
        for name, top, step in (("comp", 5.17, 0.74), ("coll", 2.71, 0.35)):
            relativity = at[f"{name}_relativity"]
            symbol_27 = rounded((top + step * steps) * relativity, 2)
            cost = at[f"{name}_base"] * when(symbol=27).then(symbol_27).otherwise(relativity)
            costs[f"{name}_cost"] = when(col(f"{name}_deductible").is_not_null()).then(cost)
        indexes = {name: index for name, index in at.indexes.items() if name != "multi_car_index"}
        return (
            rows.filter(col("kind") == 0)
            .with_columns(**indexes)
            .with_columns(**costs)
            .select(
                "policy",
                "principal_driver",
                *indexes,
                *costs,
                rating=(pl.sum_horizontal(*costs) * 100 + 0.5).cast(pl.Int32),
                use=table([0, 0.10, 0.20, -0.15], code("use", USES).fill_null(0), pl.Float64),
                credits=col("homeowner").fill_null(False) * 0.08
                + col("paid_in_full").fill_null(False) * 0.05,
            )
        )

    def premiums(self, cars, drivers, policies):
        at = self.lookups

        def of_operator(name):
            return table(drivers[name], col("operator"))

        earned = col("credits") + col("multi_car") * 0.15
        earned += of_operator("student").fill_null(False) * 0.10
        tier = table([0.90, 1, 1.25], table(policies["tier"], col("policy")), pl.Float64)
        factor = (of_operator("factor").fill_null(80) * 0.01 + col("use")) * tier
        amounts = {c: at[f"{c}_base"] * at[f"{c}_factor"] * col("class") for c in COVERAGES[:4]}
        amounts["comp"] = col("comp_cost") * at["comp_factor"] * col("class") * (1.35 / 1.46)
        amounts["coll"] = col("coll_cost") * at["coll_factor"] * col("class") * (1.40 / 1.46)
        amounts |= {name: at[name] * 1.46 for name in COVERAGES[6:]}
        return (
            cars.with_columns(
                (factor * (1 - earned.clip(upper_bound=0.25)) * 1.46).alias("class"),
                multi_car_index=col("multi_car").cast(pl.UInt32),
            )
            .select(
                "policy",
                "start",
                **{name: dollars(amount) for name, amount in amounts.items()},
                rated_driver=of_operator("driver_id"),
                class_code=of_operator("class_code").fill_null("EX"),
            )
            .with_columns(premium=pl.sum_horizontal(COVERAGES).cast(pl.Int64))
        )


def assign(cars, drivers, driver_starts):
    """For each car, the row of the driver that it is rated on, or null."""
    order = sorted_rows(cars, 2**30 - 1 - col("rating"))
    principal = cars["principal"].gather(order)
    young = drivers["youthful"].gather(principal).arg_true()
    staying = young.filter(principal.gather(young).is_first_distinct())
    stays = scattered(len(cars), staying, 1, pl.UInt32)
    drivers = drivers.with_columns(
        start=driver_starts.gather(drivers["policy"]),
        placed=scattered(len(drivers), principal.gather(staying), 1, pl.Int32),
    )
    score = col("placed") * 2**27 + (1023 - col("factor")) * 2**17 + (2**17 - 1 - col("born"))
    queue = sorted_rows(drivers, score)
    before = running(stays)
    # Those who stay are last in the queue, so the others end that many rows before the next policy.
    end = driver_starts[1:] - policy_sums(drivers["placed"], driver_starts).cast(pl.UInt32)
    place = ROW - col("start") - (lit(before[:-1]) - table(before, col("start")))
    turn = table(driver_starts, col("policy")) + place
    assigned = table(queue, when(col("turn") < table(end, col("policy"))).then("turn"))
    operator = (
        cars.select("policy", turn=turn)
        .select(when(lit(stays) == 1).then(lit(principal)).otherwise(assigned))
        .to_series()
    )
    return operator.gather(scattered(len(cars), order, cars.select(ROW).to_series(), pl.UInt32))


def renewal_credits(cars, policies):
    """For the cars of capped policies, by largest remainder. Null for the others."""
    over = policies["over"].gather(cars["policy"])
    rows = (over > 0).arg_true()
    capped = cars.select("policy", "premium")[rows]
    starts = policy_starts(capped["policy"])
    group = capped["policy"].rle_id()
    over = over.gather(rows)
    whole = policies["premium"].gather(capped["policy"])
    exact = over * capped["premium"]
    floor = exact // whole
    capped = pl.DataFrame({"start": starts.gather(group), "rest": exact - floor * whole})
    left = over - policy_sums(floor, starts).gather(group)
    lucky = sorted_rows(capped, 2**30 - 1 - col("rest")).filter(
        capped.select(ROW - col("start")).to_series() < left
    )
    credit = -(floor + scattered(len(capped), lucky, 1, pl.Int64)).cast(pl.Float64)
    return pl.repeat(None, len(cars), dtype=pl.Float64, eager=True).scatter(rows, credit)


def results(keys, firsts, cars, car_starts, policies):
    """The cap, the fee and the charges, and every result on its own row of the book."""
    cap = (col("expiring_premium") * 1.10 + 1e-7).floor().cast(pl.Int64)
    policies = (
        policies.with_columns(premium=policy_sums(cars["premium"], car_starts))
        .with_columns(over=(col("premium") - cap).clip(0).fill_null(0))
        .with_columns(tax=rounded((col("premium") - col("over") + 20) * 0.025, 2))
    )
    cars = cars.with_columns(renewal_credit=renewal_credits(cars, policies))
    cars = cars.with_columns(net=col("premium") + col("renewal_credit").fill_null(0))
    is_car = col("risk") == 0
    keys = keys.with_columns(
        car=when(is_car).then(is_car.cum_sum() - 1),
        first=scattered(len(keys), firsts, 1, pl.UInt8) == 1,
    )
    of_cars = [*COVERAGES, "renewal_credit", "rated_driver", "class_code", "net"]
    return (
        keys.lazy()
        .select(
            **{name: table(cars[name], col("car")) for name in of_cars},
            policy_fee=when("first").then(20.0),
            car_fee=when(is_car).then(1.5),
            premium_tax=table(policies["tax"], when("first").then("policy")),
            underwriting_tier=table(
                pl.Series(TIERS.categories, dtype=TIERS).gather(policies["tier"]), col("policy")
            ),
        )
        .with_columns(total=pl.sum_horizontal("net", "policy_fee"))
        .with_columns(amount_due=pl.sum_horizontal("total", "car_fee", "premium_tax"))
        .drop("net")
        .collect(engine="in-memory")  # faster than streaming, for gathers from long columns
    )
