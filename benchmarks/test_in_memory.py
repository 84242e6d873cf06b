"""`manual.rate` on a table in memory, beside an expert's polars."""

from functools import partial

import books
import numpy as np
import polars as pl
import pytest
from books import scaled
from conftest import same_premiums
from peers.arkansas import SCATTERED, TOGETHER, Arkansas
from peers.commercial import Commercial
from peers.homes import Homes
from peers.households import Households
from peers.households_joined import JoinedHouseholds

import rater

CARS = scaled(4_000_000)
ROWS = scaled(2_000_000)


def beside_polars(manual, peer, book, **options):
    return {"Rater": lambda: manual.rate(book), "polars": lambda: peer.rate(book, **options)}


@pytest.fixture(scope="module")
def cars():
    return books.arkansas(CARS)


@pytest.fixture(scope="module")
def given(cars):
    return cars.with_columns(multi_car=TOGETHER).rechunk()


@pytest.mark.parametrize("results", ["kept", "dropped"])
def test_arkansas_given(race, arkansas, given, results):
    work = f"{CARS:,} Arkansas cars, multi_car given, results {results}"
    race(work, beside_polars(arkansas, Arkansas(), given), same_premiums, keep=results == "kept")


def test_arkansas_fewer(race, arkansas, given):
    """All these results fit in memory that a virtual machine has seldom given back to its host."""
    book = given.head(CARS // 4)
    work = f"{len(book):,} Arkansas cars, multi_car given, results kept"
    race(work, beside_polars(arkansas, Arkansas(), book), same_premiums)


def test_arkansas_derived(race, arkansas, cars):
    contestants = beside_polars(arkansas, Arkansas(), cars, multi_car=TOGETHER)
    race(f"{CARS:,} Arkansas cars, multi_car from policy_id", contestants, same_premiums)


def test_arkansas_shuffled(race, arkansas):
    book = books.arkansas(CARS, shuffled=True)
    contestants = beside_polars(arkansas, Arkansas(), book, multi_car=SCATTERED)
    race(f"{CARS:,} Arkansas cars, multi_car from policy_id, shuffled", contestants, same_premiums)


def test_commercial(race):
    manual = rater.load("example-commercial-auto")
    contestants = beside_polars(manual, Commercial(), books.commercial(ROWS))
    race(f"{ROWS:,} rows of example-commercial-auto", contestants, same_premiums)


def households(rows):
    book = books.rows_at("example-household-auto", np.arange(rows + 1)).drop("multi_car")
    return book.filter(pl.col("policy_id") != book["policy_id"][-1]).rechunk()  # whole policies


def same_households(rated, peer):
    """Every amount to the cent, and every output."""
    same_premiums(rated, peer)
    for name in rated.select(pl.selectors.decimal()).columns:
        assert ((rated[name].cast(pl.Float64) - peer[name]).abs().max() or 0) < 1e-6, name
    for name in ("rated_driver", "class_code", "underwriting_tier"):
        assert rated[name].cast(pl.String).equals(peer[name].cast(pl.String)), name


def test_households(race):
    manual = rater.load("example-household-auto@2009-07")
    book = households(ROWS)
    packed = Households()
    joined = JoinedHouseholds()
    contestants = {
        "Rater": lambda: manual.rate(book),
        "polars, joins and windows": lambda: joined.rate(book),
        "polars, packed sorts of adjacent rows": lambda: packed.rate(book),
    }

    def check(rated, *peers):
        for peer in peers:
            same_households(rated, peer)

    race(f"{len(book):,} rows of example-household-auto", contestants, check)


def test_thirty_factors(race, tmp_path):
    manual, tables, book = books.thirty_factors(tmp_path, ROWS)
    contestants = beside_polars(manual, Homes(tables), book)
    race(f"{ROWS:,} homes, 30 factors and 40,000 ZIP codes", contestants, same_premiums)


def test_threads(race, arkansas, given, monkeypatch):
    def rate(threads):
        monkeypatch.setenv("RATER_THREADS", threads)
        return arkansas.rate(given)

    contestants = {"two threads": partial(rate, "2"), "one thread": partial(rate, "1")}
    # A round less, as two sets of Rater's results are kept.
    race(f"{CARS:,} Arkansas cars, by threads", contestants, rounds=4)


def test_attribution(race, arkansas):
    """Loaded editions keep their kernels, and a pair of them those of its attribution."""
    name = "ar-personal-auto@2007-07"
    book = books.arkansas(ROWS)
    old = rater.load(name)
    contestants = {
        "one rating": lambda: arkansas.rate(book),
        "impact, without attribution": lambda: rater.impact(old, arkansas, book, attribution=False),
        "impact, with attribution": lambda: rater.impact(old, arkansas, book),
        "the same, old edition loaded anew": lambda: rater.impact(name, arkansas, book),
    }
    race(f"Impact on {len(book):,} Arkansas cars", contestants)


def test_small_books(race, arkansas):
    """Not scaled, as a book of more than 1,000 rows takes another path. That one compiles first."""
    contestants = {
        f"{rows:,} row{'s' if rows > 1 else ''}": partial(arkansas.rate, books.arkansas(rows))
        for rows in (1_001, 1_000, 1)
    }
    race("Small Arkansas books", contestants, rounds=31)
