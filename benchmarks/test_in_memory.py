"""Times `manual.rate` and `rater.impact` on books that are already in memory.

Most of these are races with a peer, the same rating written in polars as an expert would write it.
`conftest.py` explains races.
"""

from functools import partial

import books
import pytest
from books import OLD_ARKANSAS, ROUNDS, scaled
from checks import same_households, same_premiums
from peers.arkansas import MULTI_CAR_IF_SCATTERED, MULTI_CAR_IF_TOGETHER, Arkansas
from peers.commercial import Commercial
from peers.homes import Homes
from peers.households import Households
from peers.households_joined import JoinedHouseholds

import rater

CARS = scaled(4_000_000)
ROWS = scaled(2_000_000)


def rater_and_peer(manual, peer, book, **peer_options):
    """Return the two sides of a race to rate one book."""
    return {"rater": lambda: manual.rate(book), "polars": lambda: peer.rate(book, **peer_options)}


@pytest.fixture(scope="module")
def cars():
    return books.arkansas(CARS)


@pytest.fixture(scope="module")
def cars_with_multi_car(cars):
    return cars.with_columns(multi_car=MULTI_CAR_IF_TOGETHER).rechunk()


@pytest.mark.sides("rater", "polars", headline="polars")
def test_arkansas_kept(race, arkansas, cars_with_multi_car):
    sides = rater_and_peer(arkansas, Arkansas(), cars_with_multi_car)
    race(f"{CARS:,} Arkansas cars, multi_car given, results kept", sides, same_premiums)


@pytest.mark.sides("rater", "polars")
def test_arkansas_dropped(race, arkansas, cars_with_multi_car):
    sides = rater_and_peer(arkansas, Arkansas(), cars_with_multi_car)
    work = f"{CARS:,} Arkansas cars, multi_car given, results dropped"
    race(work, sides, same_premiums, keep=False)


@pytest.mark.sides("rater", "polars", headline="polars")
def test_arkansas_floats(race, arkansas, cars_with_multi_car):
    sides = {
        "rater": partial(arkansas.rate, cars_with_multi_car, amounts="float"),
        "polars": partial(Arkansas().rate, cars_with_multi_car),
    }
    check = partial(same_premiums, names=[*arkansas.coverages, "total"])
    race(f"{CARS:,} Arkansas cars, multi_car given, floats kept", sides, check)


@pytest.mark.sides("rater", "polars")
def test_arkansas_fewer(race, arkansas, cars_with_multi_car):
    """All these results fit in memory that a virtual machine has seldom given back to its host."""
    book = cars_with_multi_car.head(CARS // 4)
    sides = rater_and_peer(arkansas, Arkansas(), book)
    race(f"{len(book):,} Arkansas cars, multi_car given, results kept", sides, same_premiums)


@pytest.mark.sides("rater", "polars")
def test_arkansas_derived(race, arkansas, cars):
    sides = rater_and_peer(arkansas, Arkansas(), cars, multi_car=MULTI_CAR_IF_TOGETHER)
    race(f"{CARS:,} Arkansas cars, multi_car from policy_id", sides, same_premiums)


@pytest.mark.sides("rater", "polars")
def test_arkansas_shuffled(race, arkansas):
    book = books.arkansas(CARS, shuffled=True)
    sides = rater_and_peer(arkansas, Arkansas(), book, multi_car=MULTI_CAR_IF_SCATTERED)
    race(f"{CARS:,} Arkansas cars, multi_car from policy_id, shuffled", sides, same_premiums)


@pytest.mark.sides("rater", "polars", headline="polars")
def test_commercial(race):
    manual = rater.load("example-commercial-auto")
    sides = rater_and_peer(manual, Commercial(), books.commercial(ROWS))
    race(f"{ROWS:,} rows of example-commercial-auto", sides, same_premiums)


@pytest.mark.sides("rater", "polars_joins", "polars_packed_sorts", headline="polars_packed_sorts")
def test_households(race):
    """The packed sorts need a policy's rows to be together. Rater and the joins do not."""
    manual = rater.load("example-household-auto@2009-07")
    book = books.households(ROWS)
    sides = {
        "rater": partial(manual.rate, book),
        "polars_joins": partial(JoinedHouseholds().rate, book),
        "polars_packed_sorts": partial(Households().rate, book),
    }
    race(f"{len(book):,} rows of example-household-auto", sides, same_households)


@pytest.mark.sides("rater", "polars", headline="polars")
def test_thirty_factors(race, tmp_path):
    homes = books.thirty_factors(tmp_path, ROWS)
    sides = rater_and_peer(homes.manual, Homes(homes.tables), homes.book)
    race(f"{ROWS:,} homes, 30 factors and 40,000 ZIP codes", sides, same_premiums)


@pytest.mark.sides("two", "one")
def test_threads(race, arkansas, cars_with_multi_car, monkeypatch):
    def rate(threads):
        monkeypatch.setenv("RATER_THREADS", threads)
        return arkansas.rate(cars_with_multi_car)

    sides = {"two": partial(rate, "2"), "one": partial(rate, "1")}
    # A round less, as two sets of Rater's results are kept.
    race(f"{CARS:,} Arkansas cars, by threads", sides, rounds=ROUNDS - 1)


@pytest.mark.sides("one_rating", "unattributed", "attributed", "attributed_with_load")
def test_attribution(race, arkansas):
    """Loaded editions keep their kernels, so the last side names the old one to load it anew."""
    book = books.arkansas(ROWS)
    old = rater.load(OLD_ARKANSAS)
    sides = {
        "one_rating": lambda: arkansas.rate(book),
        "unattributed": lambda: rater.impact(old, arkansas, book, attribution=False),
        "attributed": lambda: rater.impact(old, arkansas, book),
        "attributed_with_load": lambda: rater.impact(OLD_ARKANSAS, arkansas, book),
    }
    race(f"Impact on {len(book):,} Arkansas cars", sides)


@pytest.mark.sides("1001_rows", "1000_rows", "1_row")
def test_small_books(race, arkansas):
    """These are not scaled, as a book of over 1,000 rows takes another path, and compiles first."""
    sides = {
        "1001_rows": partial(arkansas.rate, books.arkansas(1_001)),
        "1000_rows": partial(arkansas.rate, books.arkansas(1_000)),
        "1_row": partial(arkansas.rate, books.arkansas(1)),
    }
    race("Small Arkansas books", sides, rounds=31)
