"""Measures a program of 50 states with 3 editions each, which `fifty_states.py` writes.

Once cached it should load in under 3 seconds. A book with all the states mixed should take at most
1.5 times as long as the same cars in one state. `conftest.py` explains races and sides.
"""

import sys

import fifty_states
import polars as pl
import pytest
from books import NEW_ARKANSAS, scaled
from processes import run

import rater

ROWS = scaled(2_000_000, at_least=100_000)
ROUNDS = 3
LOAD = "import sys, rater; assert rater.load(sys.argv[1]).fingerprint"


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return fifty_states.write_program(tmp_path_factory.mktemp("program") / "auto")


@pytest.fixture(scope="module")
def books():
    """The same cars, in one state and in all of them."""
    cars = rater.load(NEW_ARKANSAS).sample(ROWS)
    states = {"one state": fifty_states.STATES[:1], "50 states": fifty_states.STATES}
    return {side: fifty_states.with_states(cars, some) for side, some in states.items()}


def test_loading_all_editions_in_a_new_process(benchmark, program):
    command = [sys.executable, "-c", LOAD, f"{program}@by:start"]
    benchmark.pedantic(run, args=command, rounds=ROUNDS, warmup_rounds=1)


def check_against_named_editions(program, rated):
    """Hold the premiums of two states against those that their editions give by themselves."""
    assert rated["total"].null_count() == 0
    for state in fifty_states.STATES[:2]:
        rows = rated.filter(state=state)
        alone = rater.load(f"{program}@{state}-2026").rate(rows)
        assert alone["total"].equals(rows["total"])


@pytest.mark.sides("one state", "50 states")
def test_in_memory(race, program, books):
    manual = rater.load(program)
    sides = {side: lambda book=book: manual.rate(book) for side, book in books.items()}

    def check(*results):
        for rated in results:
            check_against_named_editions(program, rated)

    race("A program's book in memory", sides, check, rounds=ROUNDS, keep=False)


@pytest.mark.sides("one state", "50 states")
def test_shuffled_file(race, program, books, tmp_path):
    manual = rater.load(program)

    def rate_file(side):
        manual.rate_to(tmp_path / f"{side}.parquet", tmp_path / f"{side}.csv")
        return tmp_path / f"{side}.parquet"

    def check(*paths):
        for path in paths:
            check_against_named_editions(program, pl.read_parquet(path))

    for side, book in books.items():
        book.sample(fraction=1, shuffle=True, seed=0).write_csv(tmp_path / f"{side}.csv")
    sides = {side: lambda side=side: rate_file(side) for side in books}
    race("A program's shuffled CSV file", sides, check, rounds=ROUNDS)
