"""Errors planted in charged premiums are found, and noise is given no cause."""

from dataclasses import dataclass

import numpy as np
import polars as pl
import pytest
from planted import BOAT_CASES, BOATS, CARS, DEAR_BOATS, boats, charge, of, score, trial
from polars import col

import rater
from rater.books.read import source
from rater.reconcile import kinds, sample
from rater.reconcile.kinds.effect import Effect, on_coverages

pytestmark = pytest.mark.usefixtures("without_kernels")


@pytest.fixture(scope="module")
def cars(arkansas):
    return arkansas.sample(1000, seed=1)


@pytest.fixture(scope="module")
def marine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("boats")
    (folder / "2025.rater").write_text(BOATS)
    return rater.load(folder)


@pytest.mark.parametrize("case", ["two", "overlapping", "fee", "one coverage"])
def test_errors_in_cars(arkansas, cars, case):
    assert trial(arkansas, cars, CARS[case], "wild", 1) == ([], [])


def test_whole_dollar_rounding_hides_no_error_and_is_a_cause_itself(arkansas, cars):
    billed = charge(arkansas, cars, CARS["new cars"], "dollars", 1)
    result = rater.reconcile(arkansas, billed.select(*cars.columns, "billed"), charged="billed")
    rounding, *others = result.causes
    assert (rounding.kind, rounding.where) == ("rounding", {})
    assert score(CARS["new cars"], others) == ([], [])
    assert result.explained > 100 > 10 > result.unexplained


@pytest.mark.parametrize("case", ["two", "operator", "table row", "unrated column"])
def test_errors_in_boats(marine, case):
    assert trial(marine, boats(1000, 2), BOAT_CASES[case], "wild", 2) == ([], [])


@pytest.mark.parametrize("noise", ["wild", "wild rows", "everywhere"])
def test_noise_has_no_cause(marine, noise):
    assert trial(marine, boats(1000, 3), [], noise, 3) == ([], [])


def test_fleets_are_searched_row_by_row(marine):
    book = boats(1000, 1).with_columns(policy_id=pl.int_range(pl.len()) // 25)
    assert trial(marine, book, BOAT_CASES["two"], "cents", 1) == ([], [])


def test_mismatches_that_gather_but_follow_no_formula(marine):
    book = charge(marine, boats(1000, 1), [], "cents", 1)
    wrong = pl.Series(np.random.default_rng(0).uniform(0.6, 1.5, len(book)))
    billed = col("billed") * pl.when(col("waters") == "lakes").then(wrong).otherwise(1)
    result = rater.reconcile(marine, book.with_columns(billed), charged="billed")
    (cause,) = result.causes
    assert (result.explained, result.unexplained) == (0, result.policies - result.matching)
    assert (cause.where, cause.kind) == ({"waters": "lakes"}, "irregular")
    assert cause.policies == book.filter(waters="lakes")["policy_id"].n_unique()


def test_one_cause_in_several_charged_columns_is_named_once(marine):
    book = charge(marine, boats(1000, 1), [of("waters", "gulf", factor=1.1)], "cents", 1)
    columns = {name: f"billed_{name}" for name in ("hull", "liability")}
    (cause,) = rater.reconcile(marine, book, charged=columns).causes
    gulf = book.filter(waters="gulf")
    assert (cause.where, cause.policies) == ({"waters": "gulf"}, gulf["policy_id"].n_unique())
    assert {name: float(each) for name, each in cause.coverages.items()} == dict.fromkeys(
        columns, 1.1
    )
    added = (gulf["billed_hull"].sum() + gulf["billed_liability"].sum()) / 11
    assert float(cause.difference) == pytest.approx(added, abs=0.02)


def test_a_cause_takes_in_coverages_that_it_moves_by_less_than_the_tolerance(marine):
    book = charge(marine, boats(400, 1), [of("waters", "gulf", factor=1.002)], "cents", 1)
    columns = {name: f"billed_{name}" for name in ("hull", "liability")}
    result = rater.reconcile(marine, book, charged=columns)
    assert result.coverages["liability"].matching_pct == 100
    assert [list(each.coverages) for each in result.causes] == [["hull", "liability"]]


def test_a_sampled_book_is_counted_whole_however_it_is_batched(marine, monkeypatch, tmp_path):
    monkeypatch.setattr(sample, "MOST_ROWS", 100)
    monkeypatch.setattr(sample, "_FEWEST_POLICIES", 60)
    errors = [of("kind", "jet", factor=0.9, coverages=("hull",)), DEAR_BOATS]
    book = charge(marine, boats(1000, 4), errors, "cents", 4)
    book = book.sample(fraction=1, shuffle=True, seed=1).drop("^billed_.*$")
    book.write_parquet(path := tmp_path / "book.parquet")
    whole = rater.reconcile(marine, path, charged="billed")
    assert score(errors, whole.causes) == ([], [])
    assert whole.causes[0].policies == book.filter(kind="jet")["policy_id"].n_unique()
    monkeypatch.setattr(source, "BATCH_ROWS", 300)
    batched = rater.reconcile(marine, path, charged="billed")
    assert (batched.worst, batched.matching) == (whole.worst, whole.matching)
    assert [(c.where, c.policies) for c in batched.causes] == [
        (c.where, c.policies) for c in whole.causes
    ]


def test_an_error_on_the_whole_policy_by_its_one_home(manual_of):
    manual = manual_of("""
        risk home { input walls: code  input value: integer  coverage dwelling = value }
        risk item { input worth: integer  coverage scheduled = worth }""")
    draw, rows = np.random.default_rng(1), []
    for policy in range(300):
        walls, value = str(draw.choice(["frame", "brick", "log"])), int(draw.integers(300, 900))
        factor = 1.03 if walls == "brick" else 1
        rows.append((policy, "home", walls, value, None, round(value * factor, 2)))
        for worth in draw.integers(50, 400, draw.integers(4)).tolist():
            rows.append((policy, "item", None, None, worth, round(worth * factor, 2)))
    book = pl.DataFrame(
        rows, ["policy_id", "risk", "walls", "value", "worth", "billed"], orient="row"
    )
    result = rater.reconcile(manual, book, charged="billed")
    assert [(c.where, float(c.ratio)) for c in result.causes] == [({"walls": "brick"}, 1.03)]
    assert result.unexplained == 0


@dataclass(frozen=True)
class RoundedUp(Effect):
    """The example in CONTRIBUTING.md: each row's premium was rounded up to a multiple of 50."""

    kind = "rounded up"

    @classmethod
    def propose(cls, group):
        yield cls()

    def row_shifts(self, premiums):
        return -premiums.by_coverage.sum(axis=1) % 50

    @classmethod
    def describe(cls, cause):
        return f"rounded up to 50{on_coverages(cause)}"


def test_a_new_kind_of_cause_needs_only_its_class_and_an_entry(manual_of, monkeypatch):
    monkeypatch.setattr(kinds, "KINDS", (*kinds.KINDS, RoundedUp))
    manual = manual_of("risk shed { input zone: code  input feet: integer  coverage fire = feet }")
    book = pl.DataFrame({"zone": list("abcd") * 25, "feet": range(101, 801, 7)})
    rounded = (col("feet") + 49) // 50 * 50
    book = book.with_columns(billed=pl.when(zone="b").then(rounded).otherwise("feet"))
    result = rater.reconcile(manual, book, charged="billed")
    (cause,) = result.causes
    assert (cause.where, cause.kind, result.unexplained) == ({"zone": "b"}, "rounded up", 0)
    assert cause.difference == book["billed"].sum() - book["feet"].sum()
    assert "zone b: rounded up to 50, on " in repr(result)
