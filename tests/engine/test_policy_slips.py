"""Tests the warnings for what a policy says and its premium does not reflect."""

import polars as pl
import pytest

import rater

pytestmark = pytest.mark.filterwarnings("error::rater.BookWarning")

SHOPS = """
risk location { input loc: code  input spr: yes_no = no }
risk building {
  input tag: code = "main"
  input location: key of location.loc
  coverage c = if location.spr then 800 else 1000
}
risk sign { input building: key of building.tag  coverage s = 5 }
"""
PETS = """
table factor[breed]
  | breed               | f |
  | French Bulldog      | 2 |
  | Labrador Retriever  | 2 |
  | German Shepherd Dog | 2 |
  | German Pinscher     | 2 |
  | Clarke              | 2 |
  | Crossbreed A        | 2 |
  | all other           | 1 |
risk pet {
  input breed: code
  coverage vet = factor[breed] * (if count(pet) > 1 then 90 else 100)
}
"""


def shop(on_location, on_building, key="1"):
    return [
        {"risk": "location", "loc": "2", "spr": on_building},
        {"risk": "location", "loc": "1", "spr": on_location},
        {"risk": "building", "location": key, "spr": on_building},
    ]


def book_of(rows):
    return pl.DataFrame(rows).with_columns(policy_id=pl.lit("A"))


@pytest.mark.parametrize(
    ("rows", "total"),
    [
        (shop(None, "Y"), 1000),
        (shop("Y", "N"), 800),
        (shop("N", "Y", key="01"), 1000),
        ([*shop("N", None), {"risk": "sign", "building": "main", "spr": "Y"}], 1005),
    ],
)
def test_a_parents_input_that_differs_on_its_child(manual_of, tmp_path, rows, total):
    manual = manual_of(SHOPS)
    with pytest.warns(rater.BookWarning, match="but not for its location"):
        assert manual.quote(rows).total == total
    with pytest.warns(rater.BookWarning, match="In policy A, spr is"):
        assert manual.rate(book_of(rows))["total"].sum() == total
    with pytest.warns(rater.BookWarning, match="In policy A, spr is"):
        manual.rate_to(tmp_path / "rated.csv", book_of(rows))


def test_a_parents_input_on_a_nested_child(manual_of):
    policy = {"location": [{"loc": 1, "building": [{"spr": "Y"}]}]}
    with pytest.warns(rater.BookWarning, match="spr is 'Y' for a building"):
        assert manual_of(SHOPS).quote(policy).total == 1000


@pytest.mark.parametrize(
    ("rows", "total"), [(shop("Y", "Y"), 800), (shop("yes", "Y"), 800), (shop(None, "N"), 1000)]
)
def test_a_child_may_repeat_its_parents_input(manual_of, rows, total):
    manual = manual_of(SHOPS)
    assert manual.quote(rows).total == total
    assert manual.rate(book_of(rows))["total"].sum() == total


@pytest.mark.parametrize("ids", [["P1", "P1", "P2"], [700123, 700123, 700124]])
def test_policy_ids_under_any_heading(manual_of, ids):
    book = pl.DataFrame({"Contract": ids, "breed": "Pug"})
    with pytest.warns(rater.BookWarning, match="Contract=policy_id"):
        assert manual_of(PETS).rate(book)["total"].sum() == 300


@pytest.mark.parametrize(
    "cells",
    [
        ["P1", "P2", "P3"],
        ["A1", "A2", "A1"],
        ["Active", "Active", "Lapsed"],
        ["2025-01-01", "2025-01-01", "2025-01-02"],
        [2019, 2019, 2020],
    ],
)
def test_other_carried_columns_are_not_taken_for_ids(manual_of, cells):
    book = pl.DataFrame({"Note": cells, "breed": "Pug"})
    assert manual_of(PETS).rate(book)["total"].sum() == 300


def test_ids_do_not_matter_where_rows_are_rated_alone(manual_of):
    manual = manual_of("policy { input n: integer }\nrisk pet { coverage vet = n }")
    book = pl.DataFrame({"Contract": ["P1", "P1", "P2"], "n": 5})
    assert manual.rate(book)["total"].sum() == 15


@pytest.mark.parametrize(
    "breed",
    [
        "Bulldog, French",
        "French Bulldogs",
        "French Buldog",
        "German Shepherd",
        "Labrador",
        "French Bulldog Mix",
        "French Bulldog (toy size)",
    ],
)
def test_a_name_that_resembles_a_listed_one(manual_of, breed):
    manual = manual_of(PETS)
    with pytest.warns(rater.BookWarning, match="resembles a listed one"):
        assert manual.quote({"breed": breed}).total == 100
    with pytest.warns(rater.BookWarning, match="resembles a listed one"):
        assert manual.rate(pl.DataFrame({"breed": [breed]}))["total"].sum() == 100


@pytest.mark.parametrize("breed", ["Clark", "German", "Crossbreed B", "English Bulldog"])
def test_a_name_of_its_own(manual_of, breed):
    assert manual_of(PETS).quote({"breed": breed}).total == 100


@pytest.mark.parametrize(
    ("listed", "value", "is_warned_of"),
    [
        ("Cranes", "Crane", True),
        ("Tools & Misc", "Tools and Misc", True),
        ("TX", "Texas", True),
        ("TX", "US-TX", True),
        ("Louisiana", "LA", True),
        ("02", "02 - Metro", True),
        ("02", "T02", True),
        ("TX", "TN", False),
        ("TX", "Ohio", False),
        ("8", "8B", False),
        ("02", "102", False),
    ],
)
def test_a_code_in_another_dress(manual_of, recwarn, listed, value, is_warned_of):
    manual = manual_of(f"""table t[k]
        | k         | charge |
        | {listed}  | 200    |
        | all other | 250    |
        risk crane {{ input k: code  coverage c = t[k] }}""")
    assert manual.quote({"k": value}).total == 250
    assert manual.rate(pl.DataFrame({"k": [value]}))["total"].sum() == 250
    resemblances = [found for found in recwarn if "resembles a listed one" in str(found.message)]
    assert len(resemblances) == (2 if is_warned_of else 0)


def test_a_limit_of_three_parts_beside_its_first_two(manual_of):
    manual = manual_of("""table t[underlying]
        | underlying | charge |
        | 250/500    | 200    |
        | all other  | 250    |
        risk umbrella { input underlying: limit  coverage c = t[underlying] }""")
    with pytest.warns(rater.BookWarning, match="resembles a listed one"):
        assert manual.quote({"underlying": "250/500/100"}).total == 250


def test_a_code_that_resembles_one_in_a_formula(manual_of):
    manual = manual_of(
        'risk r { input cty: code  coverage c = if cty is "St. Louis" then 2 else 1 }'
    )
    assert [manual.quote({"cty": cty}).total for cty in ("st. louis", "Boone")] == [2, 1]
    with pytest.warns(rater.BookWarning, match="does not take for 'St. Louis'"):
        assert manual.quote({"cty": "St Louis"}).total == 1
    with pytest.warns(rater.BookWarning, match="does not take for 'St. Louis'"):
        assert manual.rate(pl.DataFrame({"cty": ["St Louis", "St. Louis"]}))["total"].sum() == 3


def test_a_change_that_moves_the_effective_date(manual_of):
    manual = manual_of(
        "policy { input effective_date: date }\n"
        "risk pet { input born: date  coverage vet = 365 * years_between(born, effective_date) }"
    )
    before = {"born": "2020-09-01", "effective_date": "2025-06-01"}
    term = {"on": "2026-03-20", "effective": "2025-06-01", "expiration": "2026-06-01"}
    assert manual.change(before, before, **term).total == 0
    with pytest.warns(rater.BookWarning, match="2025-06-01 before the change and 2026-03-20 after"):
        change = manual.change(before, before | {"effective_date": "2026-03-20"}, **term)
    assert change.total == 73


def test_a_near_miss_among_very_many_ids(manual_of):
    """It sorts after all the ids, and so would be beyond the first 10,000 values."""
    manual = manual_of(
        'risk r { input vin: code  coverage c = if vin is "unknown" then 10 else 20 }'
    )
    book = pl.DataFrame(
        {"vin": [*(f"1HGCM8263A{number:07}" for number in range(11_000)), "unknown."]}
    )
    with pytest.warns(rater.BookWarning, match=r"vin is 'unknown\.', which the manual does not"):
        manual.rate(book)
