"""The shipped example-commercial-program, against the arithmetic in commercial_arithmetic.py."""

import random
from datetime import date, timedelta
from itertools import groupby
from operator import itemgetter

import polars as pl
import pytest
from commercial_arithmetic import STARTS_OF_2026, rate_policy
from commercial_tables import table

import rater

NAME = "example-commercial-program"
POLICIES = 20_000
AMOUNTS = ["liability", "med", "um", "pip", "comp", "specified_causes", "coll", "minimum_premium"]
COLUMNS = [*AMOUNTS, "total", "vehicle_fee", "class_code", "zone_combination", "rating_edition"]
ZONES = [f"{zone:02}" for zone in (*range(1, 38), *range(40, 50))]
# A sample seldom lands on the end of a band, so some of its cells are given these values.
BAND_ENDS = {
    "gross_weight": [10_000, 10_001, 20_000, 20_001, 45_000, 45_001],
    "load_capacity": [2_000, 2_001],
    "radius_miles": [50, 51, 200, 201],
    "seats": [8, 9, 20],
    "cost_new": [9_999, 10_000, 29_999, 30_000, 149_999, 150_000, 199_999, 200_000],
    "limit": [19_000, 20_000, 20_001, 21_000, 30_000, 30_001, 120_000, 120_001],
}


def drawn(values, count, chance):
    return pl.Series(chance.choices(values, k=count))


def with_band_ends(book, chance):
    """Move a tenth of some columns' cells to the end of a band, and give what that may need."""
    for name, ends in BAND_ENDS.items():
        is_moved = drawn([True] + [False] * 9, len(book), chance) & book[name].is_not_null()
        moved = pl.when(is_moved).then(drawn(ends, len(book), chance)).otherwise(name)
        book = book.with_columns(moved.alias(name))
    # A vehicle may have become zone-rated, and so cannot have specified causes of loss.
    goes_far = (pl.col("risk") == "vehicle") & (pl.col("radius_miles") > 200)
    return book.with_columns(
        drawn(ZONES, len(book), chance).alias("farthest_zone"),
        pl.col("business_use").fill_null("retail"),
        otc=pl.when(goes_far & pl.col("otc").is_not_null()).then(pl.lit("comp")).otherwise("otc"),
    )


def with_new_dates(book, chance):
    """Date the policies without the manual's calendar, and many of them beside an adoption."""
    days = [date(2025, 4, 1) + timedelta(offset) for offset in range(730)]
    starts = [start for pair in STARTS_OF_2026.values() for start in pair]
    days += [start - timedelta(before) for start in starts for before in (0, 1)] * 10
    numbers = book["policy_id"].rle_id()
    return book.with_columns(
        effective_date=drawn(days, POLICIES, chance).gather(numbers),
        renewal=drawn([False, True], POLICIES, chance).gather(numbers),
        emergency_braking=drawn([False, True], len(book), chance),
    )


@pytest.fixture(scope="module")
def policies():
    sample = rater.load(NAME).sample(84_000, seed=24)
    book = sample.filter(pl.col("policy_id").rle_id() < POLICIES)
    chance = random.Random(24)
    return with_new_dates(with_band_ends(book, chance), chance)


def test_twenty_thousand_policies(policies):
    rated = rater.load(f"{NAME}@by:effective_date").rate(policies)
    rated_rows = rated[COLUMNS].iter_rows()
    for policy_id, rows in groupby(policies.iter_rows(named=True), itemgetter("policy_id")):
        for expected in rate_policy(list(rows)):
            assert next(rated_rows) == tuple(map(expected.get, COLUMNS)), policy_id
    assert rated["policy_id"].n_unique() == POLICIES

    editions = rated.partition_by("rating_edition", as_dict=True)
    assert len(editions) == 6
    for (edition,), rows in editions.items():
        blank = {name for name in COLUMNS if rows[name].count() == 0}
        assert blank == (set() if edition.startswith("tx") else {"pip", "vehicle_fee"})
        for coverage in ("comp", "specified_causes", "coll"):
            assert set(rows.drop_nulls(coverage)["risk"]) == {"vehicle", "interchange", "garage"}

    classes = table("countrywide-2025/primary-classes") + table("countrywide-2025/public-classes")
    primary_codes = {line["primary_code"] for line in classes} | {"739"}
    assert set(rated["class_code"].drop_nulls().str.head(3)) == primary_codes


def test_quotes(policies):
    manual = rater.load(f"{NAME}@by:effective_date")
    for policy in policies.head(400).partition_by("policy_id"):
        rows = policy.to_dicts()
        expected = rate_policy(rows)
        quote = manual.quote(rows)
        assert quote.total == sum(row["total"] for row in expected)
        assert quote.manual == f"{NAME}@{expected[0]['rating_edition']}"


CAR = {"vehicle_type": "private_passenger", "territory": 21, "liability_limit": 100_000}
TRACTOR = {"vehicle_type": "truck_tractor", "gross_weight": 80_000, "radius_miles": 900}
TAXI = {"vehicle_type": "public_auto", "public_use": "taxi", "radius_miles": 20}


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"state": "CO"}, rater.Referred, "state CO"),
        ({"effective_date": "2025-03-31"}, rater.Referred, "2025-03-31"),
        ({"um_limit": 300_000}, rater.Invalid, "above liability_limit"),
        (TAXI | {"seats": 21}, rater.Referred, "seats 21"),
        (TRACTOR, rater.Invalid, "farthest_zone"),
        (TRACTOR | {"farthest_zone": 6, "otc": "specified_causes"}, rater.Referred, "no zone loss"),
    ],
)
def test_what_has_no_price(changes, error, words):
    policy = CAR | {"state": "OK", "effective_date": "2025-06-01"} | changes
    with pytest.raises(error, match=words):
        rater.load(f"{NAME}@by:effective_date").quote(policy)
