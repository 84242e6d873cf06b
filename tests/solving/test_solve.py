import json
import random
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal

import polars as pl
import pytest

import rater
from rater.books.read import source
from rater.solving import baseline

PETS = """
table base[pet]
  | pet  | vet    | tag |
  | cat  | 151.37 | 3   |
  | dog  | 243.11 | 4   |
  | hare | 61.73  | 2   |
table credit[pet, plan across]
  | pet       | basic  | full   |
  | all other | 0.1000 | 0.0500 |
table exotic[pet]
  | pet   | charge |
  | snake | 100    |
risk pet {
  input pet: code
  input age: integer
  input plan: code = "basic"
  input wild: yes_no = no
  coverage vet = max(round(base[pet].vet * (1 + age / 10) * (1 - credit[pet, plan]), 2), 90)
  coverage tag = base[pet].tag
  coverage venom when wild = exotic[pet]
}
"""
VET = {"cat": Decimal("151.37"), "dog": Decimal("243.11"), "hare": Decimal("61.73")}
TAG = {"cat": 3, "dog": 4, "hare": 2}
CENT = Decimal("0.01")


@pytest.fixture
def pets(write_manual):
    return write_manual(PETS)


@pytest.fixture(scope="module")
def owners():
    """Scattered policies, one of which has a pet that the manual refers."""
    pick = random.Random(1)
    rows = [
        (f"P{pick.randrange(60)}", pick.choice(list(VET)), pick.randrange(12), pick.randrange(1, 4))
        for _ in range(120)
    ]
    return pl.DataFrame(
        [*rows, ("P1", "yak", 1, 1)], ["policy_id", "pet", "age", "n"], orient="row"
    )


def premiums(book, factor):
    totals = {}
    for policy, pet, age, _ in book.filter(pl.col("policy_id") != "P1").iter_rows():
        base = (VET[pet] * factor).quantize(CENT, ROUND_HALF_UP)
        vet = (base * (10 + age) * Decimal("0.09")).quantize(CENT, ROUND_HALF_UP)
        totals[policy] = totals.get(policy, 0) + max(vet, 90) + TAG[pet]
    return list(totals.values())


@pytest.mark.parametrize(
    ("target", "cap"), [(5, None), (5, 5.2), (-8, 8.3), (0, None), (150, None)]
)
def test_the_target_is_reached_through_minimums_and_caps(pets, owners, target, cap):
    found = rater.solve(pets, pets, owners, target=target, adjust=["base.vet"], cap=cap)
    old, new = premiums(owners, 1), premiums(owners, found.factor)
    if cap:
        steps = [(was * Decimal(str(cap)) / 100).quantize(CENT, ROUND_DOWN) for was in old]
        new = [min(max(n, o - s), o + s) for o, n, s in zip(old, new, steps, strict=True)]
        assert found.change_pct != found.uncapped_change_pct
    assert (found.old_premium, found.new_premium, found.left_out) == (sum(old), sum(new), 1)
    assert abs(100 * (sum(new) / sum(old) - 1) - target) <= CENT
    assert found.reached and found.trials <= 8
    figures = [(each * found.factor).quantize(CENT, ROUND_HALF_UP) for each in VET.values()]
    assert found.manual.tables["base"]["vet"].to_list() == figures


def test_a_credit_is_lowered_to_raise_premium(pets, owners):
    found = rater.solve(pets, pets, owners, target=5, adjust="credit.basic")
    assert found.reached and found.factor < 1
    assert found.manual.tables["credit"]["value"][1] == Decimal("0.05")


def test_a_row_for_a_withdrawn_coverage_is_left_alone(manual_of):
    manual = manual_of("""
        edition 1
        table rate[coverage]
          | coverage  | rate   |
          | flood     | 50.00  |
          | all other | 100.00 |
        risk shed { input feet: integer coverage fire = rate[coverage] * feet
                    coverage flood = rate[coverage] }
        edition 2 extends 1
        risk shed { remove flood }
    """)
    found = rater.solve(manual, manual, pl.DataFrame({"feet": [8]}), target=5, adjust="rate")
    assert found.manual.tables["rate"]["rate"].to_list() == [50, 105]


def test_a_book_beyond_memory_gives_the_same(pets, owners, tmp_path, monkeypatch):
    owners.write_csv(tmp_path / "book.csv")
    asked = {"target": 5, "adjust": "base.vet", "cap": 5.2, "weight": "n"}
    whole = rater.solve(pets, pets, owners, **asked)
    monkeypatch.setattr(source, "BATCH_ROWS", 40)
    monkeypatch.setattr(baseline, "MEMORY_BYTES", 0)
    found = rater.solve(pets, pets, tmp_path / "book.csv", **asked)
    assert (found.factor, found.new_premium) == (whole.factor, whole.new_premium)
    measured = rater.impact(pets, found.manual, owners, cap=5.2, weight="n", attribution=False)
    assert measured.capping.overall.change_pct == found.change_pct


@pytest.mark.parametrize(
    ("asked", "obstacle", "nearest"),
    [
        # A dollar on the tag is 0.4488% of a newborn dog's 222.80.
        ({"target": "0.6%", "adjust": "base.tag"}, "places", "0.4488"),
        ({"target": 15, "adjust": "base.vet", "cap": 10}, "cap", "10"),
        ({"target": -70, "adjust": "base.vet"}, "limit", "-57.8097"),  # 90 and the tag's 4
        ({"target": 5, "adjust": "exotic"}, "no effect", "0"),
    ],
)
def test_a_miss_gives_the_nearest_and_why(pets, asked, obstacle, nearest):
    with pytest.warns(UserWarning, match="is missed: the nearest is"):
        found = rater.solve(pets, pets, pl.DataFrame({"pet": ["dog"], "age": [0]}), **asked)
    assert (found.reached, found.obstacle, found.change_pct) == (False, obstacle, Decimal(nearest))


def test_the_command_writes_what_impact_confirms(pets, owners, tmp_path, cli):
    book, saved = tmp_path / 'our "book".csv', tmp_path / "saved"
    owners.filter(pl.col("pet") != "yak").write_csv(book)
    asked = ("solve", pets, pets, book, "--adjust", "base.vet", "--cap", "5.2", "-o", saved)
    assert cli(*asked, "--target", "15")[0] == 2
    assert not saved.exists()
    status, printed, _ = cli(*asked, "--target", "5", "--json")
    assert status == cli("check", saved)[0] == 0
    measured = json.loads(cli("impact", pets, saved, book, "--cap", "5.2", "--json")[1])
    assert measured["capping"]["overall"]["change_pct"] == json.loads(printed)["change_pct"]
    assert "exists already" in cli(*asked, "--target", "5")[2]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"adjust": "bass"}, "Did you mean base"),
        ({"adjust": "base.vets"}, "Did you mean vet"),
        ({"adjust": "credit.ful"}, "Did you mean full"),
        ({"adjust": []}, "Name the tables"),
        ({"target": "lots"}, "Give a percentage"),
        ({"weight": "count"}, "no column 'count'"),
        ({"book": pl.DataFrame({"pet": ["yak"], "age": [1]})}, "have no premium"),
    ],
)
def test_bad_requests_are_refused(pets, owners, asked, message):
    with pytest.raises(rater.RaterError, match=message):
        rater.solve(pets, pets, **{"book": owners, "target": 5, "adjust": "base"} | asked)


def test_from_expiring_premiums_and_by_exposure(manual_of):
    """At a rate r: half a term held to 88, and a whole one at r, against 40 + 110."""
    manual = manual_of("""
        table base[pet]
          | pet | rate   |
          | cat | 100.00 |
        risk pet { input pet: code  coverage vet = base[pet] }""")
    book = pl.DataFrame({"pet": "cat", "part": [0.5, 1], "paid": [80, 110]})
    options = {"cap": 10, "exposure": "part", "cap_from": "paid"}
    found = rater.solve(manual, manual, book, target=6, adjust="base", **options)
    assert abs(found.manual.tables["base"]["rate"][0] - 115) <= Decimal("0.015")
    impact = rater.impact(manual, found.manual, book, **options)
    assert (found.old_premium, found.change_pct) == (150, impact.capping.overall.change_pct)


def test_each_column_of_a_grid_keeps_its_own_places(manual_of, tmp_path):
    manual = manual_of("""
        table rate[item, zone across]
          | item   | inland | coastal |
          | crane  | 1.5    | 1.875   |
          | loader | 0.94   | 1.13    |
        risk item { input item: code input zone: code coverage damage = 100 * rate[item, zone] }
    """)
    book = pl.DataFrame({"item": ["crane"], "zone": ["inland"]})
    found = rater.solve(manual, manual, book, target=10, adjust=["rate"])
    found.manual.save(tmp_path / "solved")
    coastal = [
        (Decimal(rate) * found.factor).quantize(Decimal("0.001"), ROUND_HALF_UP)
        for rate in ("1.875", "1.13")
    ]
    loader = (Decimal("0.94") * found.factor).quantize(CENT, ROUND_HALF_UP)
    (file,) = (tmp_path / "solved").rglob("rate.csv")
    assert file.read_text().split()[1:] == [
        f"crane,1.65,{coastal[0]}",
        f"loader,{loader},{coastal[1]}",
    ]
