"""`manual.rate` beside joins. Each peer is checked to give the same premiums before it is timed."""

from statistics import median
from timeit import timeit

import books
import numpy as np
import polars as pl
import pytest
from conftest import ROWS
from peers import commercial_joins, duckdb_joins, polars_joins

import rater
from rater.columns.threads import in_parallel

ENGINES = ["in-memory", "streaming"]
GIVEN, DERIVED = "4M Arkansas cars, multi_car given", "4M Arkansas cars, multi_car from policy_id"
SHUFFLED = "the same, rows shuffled"
COMMERCIAL, FACTORS = (
    "2M rows of example-commercial-auto",
    "2M homes, 30 factors and 40,000 ZIP codes",
)


def assert_same_premiums(rated, peer, coverages, tolerance=0.0101):
    assert rated["total"].null_count() == 0
    for name in coverages:
        ours, theirs = rated[name].cast(pl.Float64), peer[name].cast(pl.Float64)
        assert ours.is_null().equals(theirs.is_null()), name
        assert ((ours - theirs).abs().max() or 0) <= tolerance, name


@pytest.fixture(scope="module")
def arkansas_books(cars):
    given = cars.with_columns(multi_car=pl.len().over("policy_id") > 1).rechunk()
    return {
        GIVEN: given,
        DERIVED: cars,
        SHUFFLED: cars.sample(fraction=1, shuffle=True, seed=1).rechunk(),
    }


@pytest.mark.parametrize("work", [GIVEN, DERIVED, SHUFFLED])
def test_arkansas(race, arkansas, arkansas_books, work):
    race(work, "Rater", lambda: arkansas.rate(arkansas_books[work]))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("work", [GIVEN, DERIVED, SHUFFLED])
def test_arkansas_polars(race, arkansas, arkansas_books, work, engine):
    book, peer = arkansas_books[work], polars_joins.Arkansas()
    assert_same_premiums(
        arkansas.rate(book), peer.query(book).collect(engine=engine), arkansas.coverages
    )
    race(work, "polars joins", lambda: peer.query(book).collect(engine=engine))


@pytest.mark.parametrize("way", ["to_arrow", "to_table"])
def test_arkansas_duckdb(race, arkansas, arkansas_books, way):
    peer = duckdb_joins.Arkansas(arkansas_books[GIVEN])
    rated = pl.DataFrame(peer.to_arrow()).sort("row")
    assert_same_premiums(
        arkansas.rate(arkansas_books[GIVEN]), rated, [*arkansas.coverages, "total"], 0
    )
    race(GIVEN, "DuckDB joins", getattr(peer, way))


def test_arkansas_threads(note, arkansas, arkansas_books, monkeypatch):
    """In turns, as a shared machine's speed drifts by more than a second thread adds."""
    times = {1: [], 2: []}
    for threads in [*times] * 30:
        monkeypatch.setenv("RATER_THREADS", str(threads))
        times[threads].append(timeit(lambda: arkansas.rate(arkansas_books[GIVEN]), number=1))
    for name, pick in (("best", min), ("median", median)):
        one, two = (pick(each) * 1e3 for each in times.values())
        note(f"one thread and two, {name}", f"{one:.0f} ms and {two:.0f} ms; {one / two:.2f}x")


def test_arkansas_limit(race, arkansas, arkansas_books):
    """No rating at all: reads as many bytes as the inputs have, and fills new output columns."""
    book = arkansas_books[GIVEN].drop("policy_id")
    sizes = {pl.String: 2 * ROWS, pl.Boolean: ROWS // 64}
    inputs = [np.ones(sizes.get(s.dtype, ROWS), np.int64) for s in book if s.null_count() < ROWS]
    written = sum(s.dtype.is_decimal() and s.null_count() < ROWS for s in arkansas.rate(book))

    def touch(array):
        return np.ones(2 * ROWS, np.int64) if array is None else array.sum()

    race(
        GIVEN,
        "only reading inputs and writing outputs",
        lambda: in_parallel(touch, inputs + [None] * written, pl.thread_pool_size()),
    )


@pytest.fixture(scope="module")
def commercial():
    manual = rater.load("example-commercial-auto")
    return manual, books.as_a_database_gives_it(manual.sample(ROWS // 2, seed=1))


def test_commercial(race, commercial):
    race(COMMERCIAL, "Rater", lambda: commercial[0].rate(commercial[1]))


@pytest.mark.parametrize("engine", ENGINES)
def test_commercial_polars(race, commercial, engine):
    (manual, book), peer = commercial, commercial_joins.Commercial()
    assert_same_premiums(manual.rate(book), peer.rate(book, engine), [*manual.coverages, "total"])
    race(COMMERCIAL, "polars joins", lambda: peer.rate(book, engine))


@pytest.fixture(scope="module")
def homes(tmp_path_factory):
    return books.thirty_factors(tmp_path_factory.mktemp("homes"), ROWS // 2)


def test_factors(race, homes):
    race(FACTORS, "Rater", lambda: homes[0].rate(homes[2]))


@pytest.mark.parametrize("engine", ENGINES)
def test_factors_polars(race, homes, engine):
    (manual, tables, book), peer = homes, polars_joins.Factors(homes[1])
    assert len(tables) == 31
    assert_same_premiums(manual.rate(book), peer.query(book).collect(engine=engine), ["building"])
    race(FACTORS, "polars joins", lambda: peer.query(book).collect(engine=engine))
