"""Amounts as floats, coverages that share memory, and long products that floats nearly settle."""

import random
from decimal import Decimal
from fractions import Fraction
from math import floor, prod

import polars as pl
import pytest
from ways import compiled, way

from rater.engine.bulk import driver, outputs

PETS = """risk pet { input plan: code in ("basic", "full", "exotic")  input cost: decimal(2) in 0 ..
      input boarding: yes_no = no  input travel: yes_no = no
      coverage vet when plan is not "exotic" = cost
      coverage specialist when plan is "exotic" = cost * 3
      coverage kennel when boarding = 12.34
      coverage abroad when travel = 0 - 5 }"""


def pets(count):
    """Few are exotic or board, and none travels until late in the book."""
    chance = random.Random(1)
    return [
        {
            "plan": "exotic" if chance.random() < 0.02 else "basic",
            "cost": str(Decimal(chance.randrange(100_000)) / 100),
            "boarding": chance.random() < 0.03,
            "travel": number > 2_000 and chance.random() < 0.5,
        }
        for number in range(count)
    ]


def premiums_of(pet):
    cost = Decimal(pet["cost"])
    premiums = {
        "vet": None if pet["plan"] == "exotic" else cost,
        "specialist": 3 * cost if pet["plan"] == "exotic" else None,
        "kennel": Decimal("12.34") if pet["boarding"] else None,
        "abroad": Decimal(-5) if pet["travel"] else None,
    }
    return premiums | {"total": sum(filter(None, premiums.values()))}


@pytest.mark.parametrize("amounts", ["decimal", "float"])
def test_coverages_that_few_rows_buy(manual_of, monkeypatch, amounts):
    """`specialist` can lie in the nulls of `vet`. The other two overlap it, and so cannot."""
    monkeypatch.setattr(outputs, "_FEW_ROWS", 1_000)
    monkeypatch.setattr(driver, "_TASK_ROWS", 1_100)  # so that `abroad` is found to be common
    book = pets(5_000)
    convert = float if amounts == "float" else Decimal
    expected = [
        {
            name: None if value is None else convert(value)
            for name, value in premiums_of(pet).items()
        }
        for pet in book
    ]
    rated = manual_of(PETS).rate(pl.DataFrame(book), amounts=amounts).select(*expected[0])
    assert rated.to_dicts() == expected

    def cells_of(name):
        return rated[name].to_arrow().buffers()[1].address

    assert cells_of("specialist") == cells_of("vet") != cells_of("kennel")


@pytest.mark.parametrize("together", [True, False], ids=["together", "scattered"])
def test_floats_beside_a_fee_of_the_policy(manual_of, monkeypatch, together):
    """A scattered book's amounts are made floats in a later pass than the one that writes them."""
    monkeypatch.setattr(outputs, "_FEW_ROWS", 1_000)
    book = pets(5_000)
    ids = [number // 2 if together else number % 2_500 for number in range(len(book))]
    manual = manual_of(PETS + "policy { coverage fee = 1.25 * count(pet) }")
    rated = manual.rate(pl.DataFrame(book).with_columns(policy_id=pl.Series(ids)), amounts="float")
    for name in ("specialist", "kennel", "abroad"):
        exact = [premiums_of(pet)[name] for pet in book]
        assert rated[name].to_list() == [None if one is None else float(one) for one in exact]
    assert rated["fee"].drop_nulls().to_list() == [2.5] * 2_500


@pytest.mark.parametrize("rated_by", ["kernels", "python"])
@pytest.mark.parametrize("by_policy", [False, True])
def test_each_float_is_the_nearest(manual_of, rated_by, by_policy):
    """Beyond 2**53 cents, a float of the cents is rounded already, and dividing rounds again."""
    manual = manual_of(
        """risk hull { input value: decimal(2) in 0 .. 900000000000
          input count: integer in -999 .. 999
          coverage c = value * count }"""
    )
    chance = random.Random(2)
    values = [
        Decimal(chance.randrange(9 * 10 ** chance.choice([4, 13]))) / 100 for _ in range(1_500)
    ]
    counts = [chance.randrange(-999, 1_000) for _ in values]
    book = pl.DataFrame({"value": list(map(str, values)), "count": counts})
    with way(rated_by):
        rated = manual.rate(book, amounts="float", by_policy=by_policy)
    expected = [float(value * count) for value, count in zip(values, counts, strict=True)]
    assert rated["c"].to_list() == rated["total"].to_list() == expected


@pytest.mark.parametrize("mode", ["half up", "half even", "down", "up"])
def test_a_long_product_at_and_beside_a_tie(manual_of, mode):
    """A factor of 1.000000001 moves a tie by less than the error of twelve floats' product."""
    names = [f"f{number}" for number in range(12)]
    inputs = "  ".join(f"input {name}: decimal(9) in -5 .. 5" for name in names)
    manual = manual_of(
        f"""risk r {{ {inputs}  input shares: integer in 1 .. 9
          coverage c = round({" * ".join(names)} / shares, 2, {mode}) }}"""
    )
    chance = random.Random(3)
    rows = []
    for _ in range(300):
        factors = [chance.choice(["1.005", "-2.015", "1.01", "0.25"]), *["1"] * 11]
        if chance.random() < 0.7:  # Together these two are 1 less 1e-18.
            factors[3], factors[9] = "1.000000001", "0.999999999"
        if chance.random() < 0.3:
            factors[5] = f"{chance.uniform(-5, 5):.9f}"
        rows.append(
            dict(zip(names, factors, strict=True)) | {"shares": chance.choice([1, 1, 2, 7])}
        )

    def cents(row):
        exact = 100 * prod(Fraction(row[name]) for name in names) / row["shares"]
        size = abs(exact)
        whole = {
            "half up": floor(size + Fraction(1, 2)),
            "half even": round(size),
            "down": floor(size),
            "up": -floor(-size),
        }[mode]
        return whole if exact >= 0 else -whole

    with compiled():
        rated = manual.rate(pl.DataFrame(rows))
    assert [100 * amount for amount in rated["c"]] == list(map(cents, rows))
