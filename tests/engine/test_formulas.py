"""Tests formulas against values worked out on paper, in the interpreter, quotes and kernels."""

import random
from decimal import Decimal
from fractions import Fraction
from math import floor, prod
from typing import NamedTuple

import pytest
from ways import rate_every_way

# Each line has a formula, its inputs, and then its value or else a status and words of the reason.
CASES = """
round(x, 2); x=2.675; 2.68
round(x, 2); x=-2.675; -2.68
round(x, 2); x=2.674; 2.67
round(x, 2, half even); x=2.665; 2.66
round(x, 2, half even); x=2.675; 2.68
round(x, 2, half even); x=-2.665; -2.66
round(x, 2, half even); x=2.666; 2.67
round(x, 0, up); x=2.001; 3
round(x, 0, up); x=-2.001; -3
round(x, 0, up); x=2; 2
round(x, 1, down); x=2.999; 2.9
round(x, 1, down); x=-2.999; -2.9
round(x to 5); x=12.5; 15
round(x to 5); x=12.499; 10
round(x to 5, half even); x=12.5; 10
round(x to 0.05, up); x=1.001; 1.05
round(x / y, 2); x=2 y=3; 0.67
round(x / y, 2); x=1 y=-8; -0.13
round(x / y, 2); x=1 y=0; invalid divides by y
round(x / 3 * 3, 2, down); x=1; 1
round(x / 3 + y / 6, 0); x=1 y=1; 1
round(x / 8, 3); x=1; 0.125
x - y - 1; x=10 y=2; 7
round(-x * 10% + $1,000, 2); x=5; 999.5
min(x, y, 4) + max(x, y); x=7 y=5.5; 11
if x / 3 > 0.333 then 1 else 0; x=1; 1
if x in 1 .. 2 and not y is 3 then 1 else 0; x=2 y=4; 1
if x not in (1, 2.5) or y > 0 then 1 else 0; x=2.50 y=0; 0
if x > 0 then 1 else y; x=1; 1
if x > 0 then 1 else y; x=0; invalid y is blank
if x > 5 then refer "x is {x}" else 1; x=6.50; referred x is 6.5
per_person(limit) + per_accident(limit); limit=100/300; 400000
per_person(limit) + per_accident(limit); limit=75k; 150000
if limit is 25/50 then 1 else 0; limit=25,000/50,000; 1
limit / 1000; limit=1M; 1000
limit / 1000; limit=25/50; referred split limit
day - 2023-12-31; day=2024-03-01; 61
year(day); day=2000-01-01; 2000
add_months(day, 1) - day; day=2024-01-31; 29
add_months(day, -12) - day; day=2024-02-29; -366
add_months(day, 12) - day; day=2299-06-01; invalid add_months
months_between(2000-02-29, day); day=2021-02-27; 251
months_between(2000-02-29, day); day=2021-02-28; 252
round(x * x * x * x, 0); x=3000; 81000000000000
round(x * x * x * x, 0); x=999999999; invalid too large
round(x * x * x * x / (y * y * y), 0); x=999999999 y=999999999; 999999999
round(x * x * x / 7, 0) - round(x * x * x / 7, 0, down); x=999999999; 1
"""


class Case(NamedTuple):
    """One line of CASES."""

    formula: str
    inputs: dict[str, str]
    expected: str


def read_case(line):
    formula, inputs, expected = (part.strip() for part in line.split(";"))
    return Case(formula, dict(pair.split("=") for pair in inputs.split()), expected)


def test_formulas(manual_of):
    """One manual has a coverage for each case, and each row buys one, so it compiles only once."""
    cases = [read_case(line) for line in CASES.strip().splitlines()]
    coverages = [f"coverage c{n} when case is {n} = {case.formula}" for n, case in enumerate(cases)]
    inputs = """input case: integer input x: optional decimal(3) input y: optional decimal(3)
        input limit: optional limit input day: optional date"""
    manual = manual_of("risk r {\n" + "\n".join([inputs, *coverages, "}"]))
    rows = [{"case": number, **case.inputs} for number, case in enumerate(cases)]
    for case, row in zip(cases, rate_every_way(manual, rows).to_dicts(), strict=True):
        if " " in case.expected:
            status, words = case.expected.split(" ", 1)
            assert (row["rating_status"], row["total"]) == (status, None), case
            assert words in row["rating_reason"], case
        else:
            assert row["total"] == Decimal(case.expected), case


@pytest.mark.parametrize("mode", ["half up", "half even", "up", "down"])
def test_thirty_factors_round_exactly(manual_of, mode):
    names = [f"f{n}" for n in range(30)]
    inputs = "\n".join(f"input {name}: decimal(3) in 0 .. 9.999 = 1" for name in names)
    manual = manual_of(
        f"risk r {{ {inputs} coverage c = round(1234.5 * {' * '.join(names)}, 2, {mode}) }}"
    )
    chance = random.Random(30)
    thousandths = [[chance.randint(700, 1400) for _ in names] for _ in range(300)]
    # These cancel in pairs, so that 30 factors end in an exact tie or on an exact cent.
    thousandths += [[*[1250, 800] * 14, 1000, last] for last in (10, 30, 1010, 1020)]
    rows = [
        {name: f"{Decimal(factor) / 1000}" for name, factor in zip(names, factors, strict=True)}
        for factors in thousandths
    ]
    for factors, total in zip(thousandths, rate_every_way(manual, rows)["total"], strict=True):
        cents = Fraction(123450) * prod(Fraction(factor, 1000) for factor in factors)
        expected = {
            "half up": floor(cents + Fraction(1, 2)),
            "half even": round(cents),
            "up": -floor(-cents),
            "down": floor(cents),
        }
        assert total * 100 == expected[mode]


def test_aggregates(manual_of):
    manual = manual_of("""
        default risk house { input value: integer  input pool: yes_no = no
          coverage share = round(100 * value / sum(value of house), 2)
          coverage spread = max(value of house) - min(value of house)
          coverage pools when any(pool of house) = count(house when pool) + count(shed) }
        risk shed { coverage dearest = max(value of house) }
    """)
    rows = [
        {"policy_id": "a", "value": 100, "pool": True},
        {"policy_id": "b", "risk": "shed"},
        {"policy_id": "a", "value": 200},
        {"policy_id": "c", "value": 50},
        {"policy_id": "a", "risk": "shed"},
        {"policy_id": "c"},
    ]
    rated = rate_every_way(manual, rows)
    assert [str(total) for total in rated["total"]] == [
        "135.33",
        "None",
        "168.67",
        "None",
        "200.00",
        "None",
    ]
    assert "no such row" in rated["rating_reason"][1]
    assert rated["rating_reason"][3].startswith(
        "another row of this policy is unrated: value is blank"
    )


def test_a_policy_longer_than_a_block(manual_of):
    manual = manual_of("""
        risk car { input n: integer  coverage c = n + count(car) }
        policy { coverage top_up = 9000000 - sum(total) }
    """)
    rows = [{"policy_id": "big" if 3 <= n < 2503 else f"p{n}", "n": n % 7} for n in range(2510)]
    rated = rate_every_way(manual, rows)
    assert rated["c"][2000] == 2000 % 7 + 2500
    assert rated.filter(policy_id="big")["total"].sum() == 9_000_000


def test_long_and_deep_formulas(manual_of):
    steps = "\n".join(f"define s{n + 1} = if x > {n} then s{n} + 1 else s{n}" for n in range(120))
    terms = " + ".join(["x"] * 3000)
    manual = manual_of(
        "risk r "
        f"{{ input x: integer in 0 .. 999 define s0 = 0\n{steps}\n"
        f"coverage a = s120 coverage b = {terms} }}"
    )
    rated = rate_every_way(manual, [{"x": 50}, {"x": 999}])
    assert (rated["a"].to_list(), rated["b"].to_list()) == ([50, 120], [150_000, 2_997_000])


def test_a_long_product_on_and_beside_a_tie(manual_of):
    """Fourteen factors need several words. Floats alone cannot tell the first two rows apart."""
    names = [f"f{n}" for n in range(14)]
    inputs = " ".join(f"input {name}: decimal(9) in 0 .. 9 = 1" for name in names)
    manual = manual_of(f"risk a {{ {inputs} coverage c = round({' * '.join(names)}, 2) }}")
    near = [{}, {"f1": "1.000000001", "f2": "0.999999999"}, {"f1": "1.000000001"}, {"f1": "1.5"}]
    rated = rate_every_way(manual, [{"f0": "1.005"} | factors for factors in near])
    assert [str(total) for total in rated["total"]] == ["1.01", "1.00", "1.01", "1.51"]
