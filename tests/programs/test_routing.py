"""Each policy under its own edition: in quotes, changes, books, samples and the service."""

import json
import pickle
import random
import warnings
from datetime import date, timedelta

import jsonschema
import polars as pl
import pytest
from pet_program import RULES, edition_on, total
from starlette.testclient import TestClient

import rater
import rater.service

DOG = {"state": "TX", "species": "dog"}


def shuffled_book(policies):
    """Rows in a random order, each with the edition and the total that it should get by date."""
    chance = random.Random(1)
    rows = []
    for number in range(policies):
        state = chance.choice(["TX", "OK", "KS", "CA"])
        day = date(2025, 1, 1) + timedelta(chance.randrange(700))
        renewal = chance.random() < 0.5
        edition = edition_on(state, day, renewal)
        pets = chance.randint(1, 3)
        for place in range(pets):
            species = chance.choice(["cat", "dog"])
            snakebite = state == "TX" and chance.random() < 0.5
            rows.append({
                "policy_id": f"P{number}",
                "state": chance.choice([state, f" {state.lower()}", None if place else state]),
                "start": None if place == 1 else day,
                "renewal": renewal,
                "species": species,
                "snakebite": snakebite,
                "edition": edition,
                "expected": edition and total(edition, species, pets, snakebite),
            })  # fmt: skip
    chance.shuffle(rows)
    return pl.DataFrame(rows, infer_schema_length=None)


@pytest.mark.parametrize("policies", [200, 6_000])
def test_a_shuffled_book_by_date(pets, policies):
    book = shuffled_book(policies)
    rated = rater.load(f"{pets}@by:start").rate(book)
    assert rated["rating_edition"].to_list() == book["edition"].to_list()
    assert rated["total"].to_list() == book["expected"].to_list()
    assert set(rated.filter(pl.col("edition").is_null())["rating_status"]) == {"referred"}
    assert rater.load(pets).rate(book, by_date="start").equals(rated)


@pytest.mark.parametrize("name", ["rated.csv", "rated.parquet"])
def test_the_command_writes_each_edition(pets, cli, tmp_path, name):
    book = shuffled_book(100)
    book.write_csv(tmp_path / "book.csv")
    target = tmp_path / name
    status, output, _ = cli("rate", f"{pets}@by:start", tmp_path / "book.csv", "-o", target)
    rated = pl.read_csv(target) if name.endswith("csv") else pl.read_parquet(target)
    assert (status, "under pets@by:start." in output) == (1, True)
    assert rated["rating_edition"].to_list() == book["edition"].to_list()
    assert rated["total"].cast(pl.Float64).equals(book["expected"].cast(pl.Float64))


CASES = [
    ([("CA", "2026-06-01", None)], "referred", "no edition of pets is for state CA"),
    ([(None, "2026-06-01", None)], "invalid", "state is blank"),
    ([("TX", "2026-06-01", None), ("ok", None, None)], "invalid", "state is both OK and TX"),
    ([("TX", "2025-02-28", None)], "referred", "first edition of pets for state TX"),
    ([("TX", None, None)], "invalid", "start is blank"),
    ([("TX", "soon", None)], "invalid", "'soon' is not allowed"),
    ([("TX", "2025-06-01", None), ("TX", "2026-06-01", None)], "invalid", "one date"),
    ([("OK", "2026-06-01", None)], "invalid", "could mean ok-2026 or plains-2025"),
    ([("OK", "2026-06-01", "perhaps")], "invalid", "renewal 'perhaps'"),
]


@pytest.mark.filterwarnings("ignore:.*two terms")
def test_books_and_quotes_give_the_same_reasons_for_no_edition(pets):
    manual = rater.load(f"{pets}@by:start")
    policies = [
        [
            {
                "policy_id": number,
                "state": state,
                "start": start,
                "renewal": renewal,
                "species": "cat",
            }
            for state, start, renewal in rows
        ]
        for number, (rows, _, _) in enumerate(CASES)
    ]
    rated = manual.rate(pl.DataFrame([row for rows in policies for row in rows]), by_policy=True)
    for policy, (_, status, words), row in zip(policies, CASES, rated.to_dicts(), strict=True):
        with pytest.raises((rater.Referred, rater.Invalid), match=words) as raised:
            manual.quote(policy)
        assert (raised.value.status, raised.value.reason) == (status, row["rating_reason"])
        assert (row["rating_status"], row["rating_edition"], row["total"]) == (status, None, None)


def test_on_one_day(pets):
    manual = rater.load(f"{pets}@on:2026-06-01")
    book = pl.DataFrame({"state": ["TX", "OK", "OK", "KS"], "renewal": [None, None, "Y", "Y"]})
    rated = manual.rate(book.with_columns(species=pl.lit("cat")))
    assert rated["rating_edition"].to_list() == ["tx-2026", "ok-2026", "plains-2025", "plains-2025"]
    assert (manual.name, manual.edition) == ("pets", "on:2026-06-01")
    policy = DOG | {"state": "OK"}
    assert (
        rater.load(pets, on="2026-06-01", renewal=True).quote(policy).manual == "pets@plains-2025"
    )
    early = rater.load(f"{pets}@on:1/1/2020").rate(pl.DataFrame([DOG]))
    assert early["rating_status"].to_list() == ["referred"]


def test_the_names_serve_a_manual_that_is_no_program():
    car = {"territory": 21, "bi_limit": "25/50"}
    rated = rater.load("ar-personal-auto@on:2008-01-15").rate(pl.DataFrame([car]))
    assert rated.select("total", "rating_edition").row(0) == (213, "2007-07")
    by_date = rater.load("ar-personal-auto@by:written")
    assert by_date.quote({"Written": "2008-06-01", "car": [car]}).total == 194
    assert set(by_date.rate(by_date.sample(40))["rating_edition"]) == {"2007-07", "2008-05"}


def test_the_fingerprint_covers_each_edition_that_may_be_used(write_manual):
    rules = RULES.replace("override define fee = 15", 'table t[species] from "t.csv"')
    folder = write_manual(rules.replace("= 30", "= t[species]"))
    fingerprints = set()
    for rate in (30, 31):
        (folder / "t.csv").write_text(f"species,rate\ncat,1\ndog,{rate}\n")
        fingerprints |= {rater.load(f"{folder}{name}").fingerprint for name in ("", "@by:start")}
    assert len(fingerprints) == 4


def test_the_schema_and_a_quote_admit_the_inputs_of_any_edition(pets):
    manual = pickle.loads(pickle.dumps(rater.load(f"{pets}@by:start")))
    policy = {"state": "KS", "start": "2026-01-01", "pet": [{"species": "cat", "snakebite": False}]}
    jsonschema.validate(policy, manual.schema())
    assert manual.quote(policy).total == 120
    assert set(manual.coverages) == {"vet", "admin", "antivenom"}
    with pytest.raises(rater.Invalid, match="has no input 'colour'"):
        manual.quote(policy | {"colour": "red"})


def test_the_newest_edition_warns_of_an_earlier_date(pets):
    with pytest.warns(rater.BookWarning, match="2025-06-01 falls under pets@tx-2025"):
        rater.load(pets).quote(DOG | {"effective_date": "2025-06-01"}, ignore_unknown=True)


def test_a_change_stays_within_one_edition(pets):
    manual = rater.load(f"{pets}@by:effective_date")
    dates = {"on": "2026-03-20", "effective": "2025-06-01", "expiration": "2026-06-01"}
    # 73 of 365 days are left, under tx-2025.
    assert manual.change(DOG, DOG | {"species": "cat"}, **dates).total == (100 - 250) / 5
    with pytest.raises(rater.Invalid, match="after the change, the policy falls under pets@plains"):
        manual.change(DOG, DOG | {"state": "KS"}, **dates)


@pytest.mark.parametrize(("name", "editions"), [("", 3), ("@on:2025-06-30", 2), ("@by:start", 4)])
def test_a_sample_has_every_edition_and_every_row_rates(pets, name, editions):
    manual = rater.load(f"{pets}{name}")
    book = manual.sample(201, seed=3)
    rated = manual.rate(book)
    assert (len(book), rated["total"].count()) == (201, 201)
    assert (rated["rating_edition"].n_unique(), set(book["state"])) == (
        editions,
        {"TX", "OK", "KS"},
    )
    assert book.equals(manual.sample(201, seed=3))


def test_what_needs_one_edition_lists_them(pets):
    for name in ("", "@by:start"):
        with pytest.raises(rater.ManualError, match=r"needs one edition.*tx-2025, plains-2025"):
            rater.load(f"{pets}{name}").what_if(steps={"fee": "1"})
    with pytest.raises(rater.ManualError, match="without one"):
        rater.load(f"{pets}@on:2026-01-01").rate(pl.DataFrame([DOG]), by_date="start")
    assert "state OK or KS" in repr(rater.load(pets))


def test_a_trial_of_one_edition_is_still_only_for_its_state(pets, tmp_path):
    trial = rater.load(f"{pets}@tx-2026").what_if(steps={"fee": "inherited + 1"})
    trial.save(tmp_path / "trial")
    for manual in (trial, rater.load(tmp_path / "trial")):
        assert manual.quote(DOG).total == total("tx-2026", "dog") + 1
        with pytest.raises(rater.Referred):
            manual.quote(DOG | {"state": "OK"})


def test_the_quote_command_names_the_edition(pets, cli):
    status, output, _ = cli(
        "quote", pets, "state=TX", "species=cat", "--on", "2025-06-01", "--json"
    )
    assert (status, json.loads(output)["edition"]) == (0, "tx-2025")
    status, _, errors = cli("quote", pets, "state=CA", "species=cat")
    assert (status, "no edition of pets is for state CA" in errors) == (1, True)


def test_a_request_may_override_the_name_that_is_served(pets):
    client = TestClient(rater.service.app(f"{pets}@by:start"))

    def answer(query, **more):
        return client.post(f"/manuals/pets/quote{query}", json=DOG | more).json()

    assert answer("", start="2025-06-01")["total"] == 265
    assert answer("?on=2026-06-01", start="2025-06-01")["total"] == 277.5
    assert answer("?edition=cw-2025")["total"] == 210
    assert answer("", state="CA", start="2026-06-01")["status"] == "referred"
    assert client.get("/manuals").json()["manuals"][0]["edition"] == "by:start"
    assert "start" in client.get("/manuals/pets/schema").json()["properties"]


def test_a_book_of_earlier_dates_is_warned_of_under_the_newest_editions(pets):
    manual = rater.load(pets)
    book = pl.DataFrame({"state": ["KS", "TX"], "species": "cat", "Eff Date": "2025-06-01"})
    with pytest.warns(rater.BookWarning, match="2025-06-01 falls under pets@tx-2025.*@by:Eff Date"):
        manual.rate(book)
    with warnings.catch_warnings(action="error"):
        manual.rate(book.head(1))


def test_a_coverage_of_another_state_is_warned_of(pets):
    manual = rater.load(f"{pets}@on:2026-01-01")
    policy = {"state": "KS", "species": "cat", "snakebite": "Y"}
    for rate in (manual.quote, lambda row: manual.rate(pl.DataFrame([row, DOG]))):
        with pytest.warns(rater.BookWarning, match="snakebite is yes .* no coverage antivenom"):
            rate(policy)
        with warnings.catch_warnings(action="error"):
            rate(policy | {"snakebite": "N"})


@pytest.mark.parametrize("amounts", ["decimal", "float"])
def test_editions_with_other_places_charges_and_credits_share_a_book(manual_of, tmp_path, amounts):
    manual = manual_of("""
        edition cw policy { input zone: integer }
        risk boat { input age: integer coverage hull = 5 - age }
        edition a extends cw for zone is 1
        edition b extends cw for zone is 2 risk boat { charge tax = 0.125  output tier = age }""")
    book = pl.DataFrame({"zone": [1, 2, 3, 1, 2] * 1_100, "age": [1, 2, 3, 9, None] * 1_100})
    manual.rate_to(tmp_path / "rated.parquet", book, amounts=amounts)
    for rated in (manual.rate(book, amounts=amounts), pl.read_parquet(tmp_path / "rated.parquet")):
        assert rated["amount_due"].to_list() == [4, 3.125, None, -4, None] * 1_100
        assert rated["tier"].to_list() == [None, 2, None, None, None] * 1_100
        assert rated["rating_status"][2:5].to_list() == ["referred", "rated", "invalid"]
