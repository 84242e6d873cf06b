"""A sample book is rateable and plausible, and the same seed always gives the same one."""

import hashlib
from datetime import date

import polars as pl
import pytest
from generated import generate

import rater


def test_seeded_and_rateable(arkansas, cli, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        path = tmp_path / f"{name}.csv"
        status, _, _ = cli("sample", "ar-personal-auto", "--rows", 3001, "--seed", seed, "-o", path)
        assert status == 0
    a, b, c = ((tmp_path / f"{name}.csv").read_bytes() for name in "abc")
    assert a == b != c
    assert arkansas.rate(tmp_path / "a.csv")["total"].count() == 3001


def test_follows_the_filings_exposures(arkansas):
    book = arkansas.sample(60_000)
    shares = book.select(
        territory_24=(pl.col("territory") == "24").mean(),
        collision=pl.col("coll_deductible").is_not_null().mean(),
        alone=(pl.len().over("policy_id") == 1).mean(),
    )
    # Tables B3-1, B3-5 and D4A-3.
    assert shares.row(0) == pytest.approx((73_447 / 352_016, 251_903 / 352_016, 0.181), abs=0.01)


@pytest.mark.parametrize("rows", [0, 1, 2, 7])
def test_few_rows(rows):
    manual = rater.load("example-commercial-auto")
    assert manual.rate(manual.sample(rows))["total"].count() == rows


@pytest.mark.parametrize("seed", [1, 3, 4])
@pytest.mark.filterwarnings("ignore::rater.ManualWarning")
def test_a_manual_without_a_mix(tmp_path, seed):
    manual = rater.load(generate(seed)[0].write(tmp_path))
    book = manual.sample(150)
    assert manual.rate(book)["total"].count() == 150
    assert book["policy_id"].n_unique() < 150


def test_every_kind_of_risk():
    assert rater.load("wy-commercial-auto").sample(900)["risk"].n_unique() == 9
    prior = rater.load("wy-commercial-auto@prior")
    assert prior.rate(prior.sample(300))["total"].count() == 300


def test_a_manual_that_rates_nothing(manual_of):
    with pytest.raises(rater.ManualError, match="commonest reason: never"):
        manual_of('risk r { input x: integer coverage c = refer "never" }').sample(5)


def test_a_seed_keeps_its_book():
    """The digest is of the first release's sample."""
    text = rater.load("wy-commercial-auto").sample(900, seed=1).write_csv()
    assert hashlib.md5(text.encode()).hexdigest() == "8923caac244ed35d903ef7f8b47f00dc"


WORKERS = """
    table state_rate[state]
      | state | rate |
      | AR    | 1.1  |
      | OK    | 1.3  |
      | TX    | 1.2  |
    risk state_plan { input state: key of state_rate  input credit: decimal(2) in 0 .. 0.2 }
    risk site { input number: integer  input in_state: key of state_plan.state }
    risk survey { input surveyed: key of site.number }
    risk finding { input survey: key of survey.surveyed }
    risk class {
      input site: key of site.number
      input payroll: optional integer in 1000 .. 90000
      coverage wc when payroll given =
        round(payroll * state_rate[site.in_state] * (1 - site.in_state.credit) / 100, 0)
    }
    risk claim { input at: optional key of site.number  input accident_date: date }
    policy {
      input effective_date: date
      input head_office: key of site.number
      coverage expense_constant = 100 + count(claim when accident_date < effective_date)
    }"""

HEALTH = """
    edition 1 effective 2026-01-01
    risk member {
      input member_id: code
      input born: date
      input joined: date
      input guardian: optional key of member.member_id
      define paid = sum(amount of claim when patient is this.member_id)
      coverage medical = 200 + years_between(born, effective_date) + round(paid / 100, 0)
    }
    risk claim {
      input patient: code
      input amount: integer in 1 .. 5000
      input service_date: date
    }
    policy { input effective_date: date }"""


def values_of(policy, risk, name):
    return policy.filter(risk=risk)[name].drop_nulls().to_list()


def test_references_hold_along_chains(manual_of):
    manual = manual_of(WORKERS)
    book = manual.sample(700, seed=2)
    assert book.equals(manual.sample(700, seed=2))
    assert (len(book), book["risk"].n_unique(), book["state"].n_unique()) == (700, 6, 4)
    assert 0 < book.filter(risk="claim")["at"].null_count() < len(book.filter(risk="claim"))
    assert book.filter(risk="class")["site"].n_unique() > 2
    for policy in book.partition_by("policy_id"):
        states = values_of(policy, "state_plan", "state")
        sites = values_of(policy, "site", "number")
        surveyed = values_of(policy, "survey", "surveyed")
        assert all(len(ids) == len(set(ids)) for ids in (states, sites, surveyed))
        assert set(values_of(policy, "site", "in_state")) <= set(states)
        assert set(values_of(policy, "finding", "survey")) <= set(surveyed)
        referring = (*values_of(policy, "class", "site"), *values_of(policy, "claim", "at"))
        assert {*referring, *surveyed, *policy["head_office"]} <= set(sites)
        assert values_of(policy, "class", "payroll")


def test_a_plain_join_and_a_reference_within_one_risk(manual_of):
    book = manual_of(HEALTH).sample(500)
    assert min(book["guardian"].count(), book["patient"].count()) > 50
    for policy in book.partition_by("policy_id"):
        members = values_of(policy, "member", "member_id")
        assert members == [f"M{n + 1}" for n in range(len(members))] != []
        assert set(values_of(policy, "claim", "patient")) <= set(members)
        assert set(values_of(policy, "member", "guardian")) <= set(members)
    assert not (book["guardian"] == book["member_id"]).any()


def test_a_short_sample_with_a_required_reference_to_the_same_risk(manual_of):
    book = manual_of(HEALTH.replace("optional key", "key")).sample(1)
    assert book.select("risk", "member_id", "guardian").rows() == [("member", "M1", "M1")]


def test_dates_are_plausible(manual_of):
    book = manual_of(HEALTH).sample(500)
    assert (book["born"] <= book["joined"]).all()
    assert (book["joined"] < book["effective_date"]).all()
    assert (book["service_date"] < book["effective_date"]).all()
    ages = (book["effective_date"] - book["born"]).dt.total_days() / 365
    assert 0 < ages.min() < 5 and 70 < ages.max() <= 80


def test_a_compound_join_from_the_child(manual_of):
    book = manual_of("""
        risk building {
          input building_code: code
          input floors: integer in 1 .. 900
        }
        risk tenant {
          input occupies: code
          input floor: integer in 1 .. 900
          coverage contents =
            count(building when floors is this.floor and building_code is this.occupies)
        }""").sample(300)
    tenants = book.filter(risk="tenant").select("policy_id", "occupies", "floor").rows()
    buildings = book.filter(risk="building").select("policy_id", "building_code", "floors").rows()
    assert set() < set(tenants) <= set(buildings)


def test_drivers_are_added_to_an_inherited_mix_of_cars(manual_of):
    book = manual_of("""edition 1 extends ar-personal-auto@2008-05
        risk driver { input driver_id: code  input birth_date: date }
        risk car { input driver: key of driver.driver_id }""").sample(200)
    assert book.filter(risk="car")["driver"].n_unique() > 2
    assert book["birth_date"].max() < date(2009, 1, 1)


def test_households_fill_the_rows_asked_for():
    manual = rater.load("example-household-auto")
    for rows in (2, 3, 7, 101):
        assert manual.rate(manual.sample(rows))["total"].count() == rows
    with pytest.raises(rater.ManualError, match="with at most 1 row could be rated"):
        manual.sample(1)
