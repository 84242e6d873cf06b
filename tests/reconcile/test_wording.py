"""Each cause is the plainest that reproduces the bills, and is put in words that do not mislead."""

from datetime import date, timedelta
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal
from random import Random

import polars as pl
import pytest

import rater

RULES = """
edition 2024 effective 2024-01-01
table zone_rate[zone]
  | zone  | rate |
  | north | 0.90 |
  | south | 1.38 |
  | west  | 1.67 |
table age_factor[age: band]
  | age | factor |
  | 0-2 | 1.00   |
  | 3-5 | 1.13   |
  | 6+  | 1.31   |
risk kiln {
  input zone: key of zone_rate
  input value: integer
  input built: integer
  define age = 2024 - built
  coverage fire = round(value * zone_rate[zone] * age_factor[age] * (1 - credit), 0)
  coverage theft = round(value * 0.17, 0)
}
policy {
  input start: date
  input alarm: yes_no
  input member: yes_no
  define credit = min(25%, (if alarm then 10% else 0) + (if member then 12% else 0))
  coverage top_up when sum(total) < 400 = 400 - sum(total)
  coverage fee = 20
}
edition 2025 effective 2025-01-01 extends 2024
policy { override coverage fee = 35 }
"""


def bill(policy, kilns, mistake):
    rates = {"north": Decimal("0.90"), "south": Decimal("1.38"), "west": Decimal("1.67")}
    if mistake == "transposed":
        rates["south"] = Decimal("1.83")
    if mistake == "west as north":
        rates["west"] = rates["north"]
    alarm, member = Decimal("0.10") * policy["alarm"], Decimal("0.12") * policy["member"]
    kept = (1 - alarm) * (1 - member) if mistake == "compounded" else 1 - alarm - member
    total = 0
    for kiln in kilns[:2] if mistake == "two kilns" else kilns:
        age = 2024 - kiln["built"] + (mistake == "older")
        factor = Decimal("1.00" if age < 3 else "1.13" if age < 6 else "1.31")
        fire = kiln["value"] * rates[kiln["zone"]] * factor * kept
        total += fire.quantize(1, ROUND_DOWN if mistake == "truncated" else ROUND_HALF_UP)
        total += (kiln["value"] * Decimal("0.17")).quantize(1, ROUND_HALF_UP)
    if mistake != "no minimum":
        total = max(total, 400)
    if mistake == "large policies" and len(kilns) == 3:
        total += 47
    if mistake == "erratic" and policy["alarm"] and kilns[0]["value"] % 5:
        total += kilns[0]["value"] ** 2 % 311 + 20
    new_from = date(2025, 3, 1) if mistake == "late" else date(2025, 1, 1)
    return int(total) + (35 if policy["start"] >= new_from else 20)


@pytest.fixture(scope="module")
def cause_of(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kilns")
    (folder / "rules.rater").write_text(RULES)
    manual = rater.load(folder)

    def reconciled(mistake):
        draw, rows = Random(1), []
        for number in range(150):
            policy = {"policy_id": number, "start": date(2024, 11, 2) + timedelta(number * 2)}
            policy |= {"alarm": draw.random() < 0.4, "member": draw.random() < 0.6}
            kilns = [
                {
                    "zone": draw.choice(["north", "south", "west"]),
                    "value": draw.randint(200, 900),
                    "built": draw.randint(2016, 2024),
                }
                for _ in range(draw.choice([1, 1, 1, 2, 3]))
            ]
            rows += [policy | kiln | {"billed": bill(policy, kilns, mistake)} for kiln in kilns]
        result = rater.reconcile(manual, pl.DataFrame(rows), charged="billed", by_date="start")
        (cause,) = result.causes
        if cause.kind != "irregular":
            assert (cause.policies, cause.difference) == (150 - result.exact, result.difference)
        return cause

    return reconciled


@pytest.mark.parametrize(
    ("mistake", "subject", "action"),
    [
        ("compounded", "credit", "multiplied the credits and debits in credit, where the manual"),
        ("two kilns", "kiln", "charged nothing for a policy's kiln rows after the first 2"),
        ("transposed", "zone_rate", "used 1.83 in place of 1.38 in the table zone_rate at zone so"),
        ("older", "age", "took age to be 1 more than it is"),
        ("truncated", "fire", "truncated each premium, for fire only"),
    ],
)
def test_the_plainest_mistake_is_named(cause_of, mistake, subject, action):
    cause = cause_of(mistake)
    assert (cause.where, cause.subject, cause.action[: len(action)]) == ({}, subject, action)


def test_a_segment_can_be_told_by_the_number_of_rows(cause_of):
    cause = cause_of("large policies")
    assert (cause.where, cause.amount) == ({"count(kiln)": "3"}, 47)


def test_a_range_of_dates_starts_at_the_first_policy_affected(cause_of):
    assert cause_of("late").where == {"start": "2025-01-01 to 2025-02-28"}


def test_a_mistake_in_one_value_is_not_said_of_every_risk_nor_repeated(cause_of):
    cause = cause_of("west as north")
    assert (cause.where, cause.action) == ({"zone": "west"}, "took zone to be north")
    assert not any("north" in alternative for alternative in cause.alternatives)


def test_no_alternative_has_a_figure_from_nowhere(cause_of):
    cause = cause_of("no minimum")
    assert cause.action == "left out top_up"
    assert not any(alternative.startswith("used") for alternative in cause.alternatives)


def test_the_example_of_an_irregular_cause_does_not_match(cause_of):
    cause = cause_of("erratic")
    assert cause.kind == "irregular"
    assert cause.worked_example.charged >= cause.worked_example.rated + 20
