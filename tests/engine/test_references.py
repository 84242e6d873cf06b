"""Tests rows that refer to one another, by `key of`, `this.`, `the`, `rank` and `share`.

Every figure here is worked by hand.
"""

import random
from decimal import Decimal as D

import polars as pl
import pytest
from ways import compiled, rate_every_way

import rater

HOUSEHOLD = """
policy {
  input start: date = 2020-01-01
  input credit: decimal(2) = 0
  output tier = if sum(points of driver) > 3 then "Standard" else "Preferred"
  output mean_age when count(driver) > 0 = round(average(age of driver), 1)
  coverage fee = 10
  charge tax = round(policy_total * 2.5%, 2)
}
risk driver {
  input driver_id: code
  input born: date
  input excluded: yes_no = no
  define age = years_between(born, start)
  define points = sum(points of incident when of_driver is this.driver_id)
  define class_factor = 1 + points / 10 + (if age < 25 then 0.5 else 0)
  define order = rank(driver by class_factor descending, born when not excluded)
  output elders = count(driver when born < this.born)
}
risk incident {
  input of_driver: key of driver.driver_id
  define points = if of_driver.age < 21 then 3 else 2
}
risk car {
  input base: integer in 0 .. 100000
  define order = rank(car by base descending)
  define operator = the(driver when not excluded and order is this.order)
  define class_factor = if operator given then operator.class_factor else 0.8
  coverage liability = round(base * class_factor, 2)
  coverage rebate = share(0 - credit, liability, 2)
  output driven_by when operator given = operator.driver_id
  charge theft_fee = 1
}
"""
FAMILY = [
    {"risk": "driver", "driver_id": "Mum", "born": "1970-06-01", "credit": "0.05"},
    {"risk": "car", "base": 100},
    {"risk": "incident", "of_driver": "teen"},
    {"risk": "driver", "driver_id": "Teen", "born": "2001-06-01"},
    {"risk": "car", "base": 300},
    {"risk": "incident", "of_driver": "MUM"},
    {"risk": "car", "base": 100},
    {"risk": "driver", "driver_id": "Gran", "born": "1940-01-01", "excluded": "yes"},
]


@pytest.fixture
def household(manual_of):
    return manual_of(HOUSEHOLD)


def of_policy(name, rows):
    """Return the rows with a policy id, for a book."""
    return [row | {"policy_id": name} for row in rows]


def test_the_highest_rated_driver_takes_the_highest_rated_car(household):
    rated = rate_every_way(household, of_policy("A", FAMILY))
    cars = rated.filter(risk="car")
    # Teen: 1 + 0.3 + 0.5. Mum: 1 + 0.2, on the earlier of two tied cars. The last has no driver.
    assert cars["liability"].to_list() == [120, 540, 80]
    assert cars["driven_by"].to_list() == ["Mum", "Teen", None]
    # 5 cents by 120, 540 and 80 is 0.81, 3.65 and 0.54: the two largest remainders round up.
    assert cars["rebate"].to_list() == [D("-0.01"), D("-0.04"), 0]
    assert rated.filter(risk="driver")["elders"].to_list() == [1, 2, 0]
    assert set(rated["tier"]) == {"Standard"} and set(rated["mean_age"]) == {D("49.0")}
    assert rated["total"].sum() == D("749.95") and rated["tax"].sum() == D("18.75")
    assert rated["amount_due"].sum() == D("771.70")
    (policy,) = household.rate(rated.select(rated.columns[:8]), by_policy=True).to_dicts()
    assert (policy["tier"], policy["mean_age"], policy["driven_by"]) == ("Standard", 49, None)
    assert (policy["theft_fee"], policy["amount_due"]) == (3, D("771.70"))


def test_a_quote_has_outputs_charges_and_rows(household):
    quote = household.quote(FAMILY)
    assert quote.premiums == {"liability": 740, "rebate": D("-0.05"), "fee": 10}
    assert quote.outputs == {"tier": "Standard", "mean_age": 49}
    assert quote.charges == {"tax": D("18.75"), "theft_fee": 3}
    assert (quote.total, quote.amount_due) == (D("749.95"), D("771.70"))
    assert [row.total for row in quote.rows if row.risk == "car"] == [D("119.99"), D("539.96"), 80]
    assert quote.rows[4].outputs["driven_by"] == "Teen"


def test_the_worksheet_leads_from_incident_to_premium(household):
    quote = household.quote(FAMILY)
    steps = {(step.row, step.name): step for step in quote.steps()}
    assert (steps[2, "of_driver.age"].value, steps[2, "of_driver.age"].rows) == (18, (3,))
    assert steps[2, "points"].value == 3
    assert (steps[3, "points"].value, steps[3, "points"].rows) == (3, (2,))
    assert (steps[3, "order"].value, steps[3, "order"].rows) == (1, (0, 3))
    assert steps[4, "operator"].value == "row 4" and steps[6, "operator"].value == "none"
    assert steps[4, "operator.class_factor"].value == D("1.8")
    lines = [" ".join(line.split()) for line in quote.worksheet().splitlines()]
    assert "points = sum(points when ...) over row 3 3" in lines
    assert "Amount due 771.70" in lines


@pytest.mark.parametrize(
    ("extra", "reason"),
    [
        ({"risk": "incident", "of_driver": "Dad"}, "of_driver Dad is the driver_id of no driver"),
        (
            {"risk": "driver", "driver_id": "Teen", "born": "1999-01-01"},
            "is the driver_id of 2 rows of this policy",
        ),
        ({"risk": "driver", "driver_id": "Dad", "born": "soon"}, "born 'soon'"),
        ({"risk": "boat"}, "risk 'boat'"),
    ],
)
def test_a_broken_reference_leaves_its_policy_unrated(household, extra, reason):
    rated = rate_every_way(household, of_policy("A", [*FAMILY, extra]) + of_policy("B", FAMILY))
    broken, sound = rated.partition_by("policy_id")
    assert set(broken["rating_status"]) == {"invalid"} and sound["total"].sum() == D("749.95")
    assert all(reason in text for text in broken["rating_reason"])


def test_policies_may_be_scattered_through_a_book(household):
    """The policies are shuffled together, and the rows of each keep their order."""
    policies = [iter(of_policy(f"P{number}", FAMILY)) for number in range(400)]
    policy_of_each_row = [number for number in range(400) for _ in FAMILY]
    random.Random(1).shuffle(policy_of_each_row)
    rows = [next(policies[number]) for number in policy_of_each_row]
    rated = household.rate(pl.DataFrame(rows, infer_schema_length=None))
    due = rated.group_by("policy_id").agg(
        pl.col("amount_due").sum(), pl.col("driven_by").drop_nulls()
    )
    assert set(due["amount_due"]) == {D("771.70")}
    assert {tuple(drivers) for drivers in due["driven_by"]} == {("Mum", "Teen")}


def test_a_fleet_is_sorted_rather_than_paired(household):
    """The cars' bases are 1 to 20,000. The two drivers take the two dearest."""
    size = 20_000
    bases = random.Random(2).sample(range(1, size + 1), size)
    book = pl.DataFrame({"policy_id": "F", "risk": "car", "base": bases, "credit": "100"})
    two = pl.DataFrame(of_policy("F", [FAMILY[3], {**FAMILY[0], "credit": "100"}]))
    rated = household.rate(pl.concat([book, two], how="diagonal_relaxed")).filter(risk="car")
    factors = {size: D("1.5"), size - 1: 1}
    assert rated["liability"].to_list() == [n * factors.get(n, D("0.8")) for n in bases]
    assert rated["rebate"].sum() == -100


def test_too_many_pairs_get_a_reason(household):
    drivers = [{**FAMILY[0], "driver_id": f"D{n}", "credit": "0"} for n in range(1001)]
    with compiled():
        rated = household.rate(pl.DataFrame(of_policy("A", drivers) + of_policy("B", drivers[1:])))
    too_many, at_limit = rated.partition_by("policy_id")
    assert "has 1001 to compare with: the limit is 1,000" in too_many["rating_reason"][0]
    assert at_limit["elders"].to_list() == [0] * 1000


RISK = "risk a {{ input x: integer  input id: code\n{}\n}}"


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("coverage c = the(a when x > 0).x", "fits 2 rows of this policy, not one"),
        ("coverage c = the(a when x > 5).x", "is blank, so it has no x"),
        ("coverage c = round(average(x when x > 5), 2)", "is over no rows"),
        ("coverage c = share(10, x - 2, 0)", "has a negative weight"),
        ("coverage c = share(10, x * 0, 0)", "has weights that are all zero"),
    ],
)
def test_a_reference_without_a_value_gives_a_reason(manual_of, body, reason):
    with pytest.raises(rater.Invalid, match=reason):
        manual_of(RISK.format(body)).quote([{"x": 1, "id": "p"}, {"x": 2, "id": "q"}])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("input up: key of a.id  define d = up.d + 1  coverage c = d", "d depends on itself"),
        ("define r = rank(a by r)  coverage c = r", "r depends on itself"),
        ("coverage c = this.x", "stands inside an aggregate"),
        ("coverage c = rank(a by id)", "A code has no order"),
        ("coverage c = policy_total", "A coverage can use sum"),
        ("coverage c = count(b when x > 1) } risk b { input y: code", "write this.x"),
        ("input up: key of a.di  coverage c = 1", "Say which input identifies"),
    ],
)
def test_a_misused_reference_is_an_error_in_the_manual(manual_of, body, message):
    with pytest.raises(rater.ManualError, match=message):
        manual_of(RISK.format(body))


def test_the_words_for_references_are_not_reserved(manual_of):
    manual = manual_of("""
        define power(a, b) = a * b
        define share(a) = a / 2
        table rank[x]
          | x | rank |
          | 1 | 7    |
        risk a {
          input this: integer
          input charge: integer
          define output = 100
          define policy_total = 1000
          coverage c = power(2, 3) + share(charge) + rank[this] + output + policy_total
        }""")
    assert manual.quote({"this": 1, "charge": 4}).total == 6 + 2 + 7 + 100 + 1000


def test_a_row_can_be_reached_through_another(manual_of):
    manual = manual_of("""
        risk site {
          input site_id: code
          define largest = the(tank when at is this.site_id and order is 1)
        }
        risk tank {
          input at: key of site.site_id
          input litres: integer
          define order = rank(tank by litres descending when at is this.at)
        }
        risk worker {
          input at: key of site.site_id
          define hazard = at.largest
          coverage injury = if at.largest given then hazard.litres else 1
        }""")
    sites = [
        {"site_id": "A", "tank": [{"litres": 5}, {"litres": 70}], "worker": [{}]},
        {"site_id": "B", "worker": [{}]},
    ]
    assert manual.quote({"site": sites}).total == 71


def test_the_worksheet_says_why_a_row_is_not_charged(manual_of):
    manual = manual_of("""
        risk child {
          input age: integer
          define charged = rank(child by age descending) <= 2  cite "Rule 3"
          coverage health when charged = 100
        }""")
    sheet = " ".join(manual.quote([{"age": 9}, {"age": 2}, {"age": 5}]).worksheet().split())
    assert "among rows 1, 2 and 3 3 charged = 3 <= 2 no Rule 3 health applies no" in sheet
