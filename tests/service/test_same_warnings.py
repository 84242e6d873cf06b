"""Tests that a quote, a book, `rater quote --json` and the service warn of the same things."""

import json
import re
import warnings
from datetime import date, datetime

import polars as pl
import pytest
from starlette.testclient import TestClient

import rater
from rater.service import app

RULES = """
edition 2024 effective 2024-01-01
table base[county]
  | county    | rate |
  | CA        | 100  |
  | St. Clair | 110  |
  | O'Brien   | 120  |
  | Doña Ana  | 130  |
  | De Kalb   | 140  |
  | all other | 200  |
define load = 1
risk boat {
  input county: code
  input pd_limit: optional integer
  input laid_up: yes_no = no
  coverage hull = if laid_up then 5 else base[county] * load
  coverage pd when pd_limit given = 10
}
policy { input effective_date: optional date }

edition 2025 effective 2025-01-01 renewals 2025-03-01 until 2027-12-31 extends 2024
override define load = 2
"""
BOAT = {"county": "CA"}


@pytest.fixture(autouse=True)
def set_today(monkeypatch):
    def set_to(day):
        monkeypatch.setattr("rater.engine.edition_dates.today", lambda: day)

    set_to(date(2025, 6, 1))
    return set_to


@pytest.fixture
def boats(write_manual):
    return write_manual(RULES, "boats")


def noted(work):
    """Return the text of each warning that some work issues."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        work()
    return [str(warning.message) for warning in caught if warning.category is rater.BookWarning]


@pytest.fixture
def every_way(cli, tmp_path):
    """Rates a boat in every way, and checks its total and that each gives one warning, or none."""

    def check(name, policy, total, pattern):
        manual = rater.load(name)
        path = tmp_path / "policy.json"
        path.write_text(json.dumps(policy))
        printed = json.loads(cli("quote", name, path, "--json", "--ignore-unknown")[1])
        route = "/manuals/boats/quote?ignore_unknown=true"
        answer = TestClient(app(name)).post(route, json=policy).json()
        assert printed["total"] == answer["total"] == total
        book = pl.DataFrame([policy])
        for messages in (
            noted(lambda: manual.quote(policy, ignore_unknown=True)),
            noted(lambda: manual.quote(policy, ignore_unknown=True)),  # with its spellings known
            noted(lambda: manual.quote({"boat": [policy]}, ignore_unknown=True)),
            noted(lambda: manual.rate(book)),
            noted(lambda: manual.rate_to(tmp_path / "rated.csv", book)),
            printed["warnings"],
            answer["warnings"],
        ):
            assert len(messages) == (1 if pattern else 0), messages
            assert all(re.search(pattern, message) for message in messages), messages

    return check


@pytest.mark.parametrize(
    ("fields", "total", "pattern"),
    [
        ({"pd_limt": 5000}, 200, "'pd_limt' but no pd_limit"),
        ({"pd_limt": 5000, "pd_limit": 5000}, 210, None),
        ({"agent": "Baker"}, 200, None),
        ({"county": "CA."}, 400, r"resembles a listed one: 'CA\.' \(CA\)"),
        ({"county": "St Clair"}, 400, r"'St Clair' \(St\. Clair\)"),
        ({"county": "OBRIEN"}, 400, r"\(O'Brien\)"),
        ({"county": "Dona Ana"}, 400, r"\(Doña Ana\)"),
        ({"county": "DeKalb"}, 280, None),
        ({"county": "Clair"}, 400, None),
        ({"county": "CA.", "laid_up": True}, 5, None),  # the table is not used
        ({"effective_date": "2024-12-31"}, 200, "2024-12-31 falls under boats@2024.* by date"),
        ({"Eff Date": "3/4/2024"}, 200, "Eff Date 2024-.* falls under boats@2024"),
        ({"effective_date": "2023-06-01"}, 200, "before the first edition"),
        ({"effective_date": "2028-01-01"}, 200, "the last day of boats@2025"),
        ({"effective_date": "2025-01-01"}, 200, None),
        ({"effective_date": "2025-02-01", "renewal": "Y"}, 200, "boats@2024 for a renewal"),
        ({"effective_date": "2025-03-01", "renewal": "Y"}, 200, None),
        ({"birth_date": "1970-01-01"}, 200, None),
    ],
)
def test_a_slip_is_told_in_every_way(boats, every_way, fields, total, pattern):
    every_way(boats, BOAT | fields, total, pattern)


def test_an_edition_that_is_not_in_force_today(boats, every_way, set_today):
    set_today(date(2024, 12, 31))
    every_way(boats, BOAT, 200, "Today's date 2024-12-31 falls under boats@2024")
    every_way(boats, BOAT | {"effective_date": "2025-01-15"}, 200, None)
    every_way(f"{boats}@2025", BOAT | {"effective_date": "2024-06-01"}, 200, None)
    kept = rater.load(boats)
    for today, count in [(date(2024, 12, 31), 1), (date(2025, 1, 1), 0), (date(2028, 1, 1), 1)]:
        set_today(today)
        assert len(noted(lambda: kept.quote(BOAT))) == count


def test_choosing_the_edition_ends_the_warning(boats):
    policy = BOAT | {"effective_date": "2024-06-01"}
    client = TestClient(app(boats))
    for query in ("edition=2025", "on=2024-06-01"):
        assert client.post(f"/manuals/boats/quote?{query}", json=policy).json()["warnings"] == []
    assert not noted(lambda: rater.load(boats, on="2024-06-01").quote(policy))
    assert not noted(
        lambda: rater.load(boats).rate(pl.DataFrame([policy]), by_date="effective_date")
    )


def test_a_change_is_dated_by_its_term(boats, set_today):
    set_today(date(2024, 12, 31))
    manual = rater.load(boats)

    def cancel(effective):
        term = {"on": "2025-05-01", "effective": effective, "expiration": "2025-06-01"}
        return noted(lambda: manual.change(BOAT, None, **term))

    (message,) = cancel("2024-06-01")
    assert message.startswith("effective 2024-06-01 falls under boats@2024")
    assert not cancel("2025-01-01")


@pytest.mark.parametrize(
    "days",
    [
        [date(2025, 5, 1), None, date(2024, 5, 1)],
        [datetime(2025, 5, 1, 9), None, datetime(2024, 5, 1, 9)],
        ["2025-05-01 09:00", "soon", "2024-05-01 09:00"],
        [20250501, None, 20240501],
    ],
)
def test_one_old_date_in_a_column_of_any_type(boats, days):
    book = pl.DataFrame({"county": "CA", "Inception": days})
    manual = rater.load(boats)
    (message,) = noted(lambda: manual.rate(book))
    assert "Inception 2024-05-01 falls under" in message and '--by-date "Inception"' in message
    assert not noted(lambda: manual.rate(book.head(2)))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"boats": [BOAT]}, "'boats' but no boat"),
        ({"limits": {"pd_limit": 5000}}, "pd_limit inside 'limits'"),
        ({"pd_limt": 5000}, "'pd_limt' but no pd_limit"),
    ],
)
def test_what_is_passed_over_at_the_top_of_a_policy(boats, fields, words):
    policy = {"boat": [BOAT], "agent": {"name": "Baker"}, "laid_upp": None} | fields
    (message,) = noted(lambda: rater.load(boats).quote(policy, ignore_unknown=True))
    assert words in message
