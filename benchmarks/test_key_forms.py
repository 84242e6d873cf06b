"""Races the key forms `prefix` and `next lower` against an exact key, on a table of 40,000 rows.

Each should take at most twice as long as the exact key. In a race every side has a manual of its
own, with the same figure for the same risk, so all must give the same premiums. The book's rows are
spread over the whole table in no order. `conftest.py` explains races and sides.
"""

import sys
from functools import partial

import numpy as np
import polars as pl
import pytest
from books import scaled
from checks import same_totals
from processes import run

import rater

TABLE_ROWS = 40_000
ROWS = scaled(1_000_000, at_least=2 * TABLE_ROWS)
PROCESS_ROUNDS = 3

# Loads the manual in a new process, and prints the total of the first batch that it rates.
FIRST_BATCH = """
import sys, polars, rater
print(rater.load(sys.argv[1]).rate(polars.read_parquet(sys.argv[2]))["total"].sum())
"""


def write_manual(folder, form, input_type, figures):
    """Write a manual that looks up one input, `value`. `figures` has each row's, by its key."""
    folder.mkdir()
    rows = "".join(f"{key},{figure}\n" for key, figure in figures.items())
    (folder / "rates.csv").write_text(f"value,rate\n{rows}")
    key = f"value: {form}" if form else "value"
    risk = f"risk home {{ input value: {input_type}\ncoverage fire = rates[value] }}"
    (folder / "manual.rater").write_text(f'edition 1\ntable rates[{key}] from "rates.csv"\n{risk}')
    return folder


def zip_codes(folder, random):
    """Return each side's manual and column. One ZIP code in ten is priced by its first digits."""
    zips = [f"{number:05}" for number in np.sort(random.choice(100_000, TABLE_ROWS, replace=False))]
    exact = {}
    by_prefix = {}
    for position, zip_ in enumerate(zips):
        has_own_row = position % 10 > 0
        exact[zip_] = 100 + int(zip_ if has_own_row else zip_[:3]) % 900
        by_prefix[zip_ if has_own_row else f"{zip_[:3]}xx"] = exact[zip_]
    for number in random.permutation(100_000):  # Further ZIP codes make the tables equally long.
        if len(by_prefix) < TABLE_ROWS and f"{number:05}" not in exact:
            by_prefix[f"{number:05}"] = 100
    column = pl.Series(zips).gather(random.integers(TABLE_ROWS, size=ROWS))
    last_four = pl.Series(random.integers(10_000, size=ROWS)).cast(pl.String).str.zfill(4)
    prefix = write_manual(folder / "prefix", "prefix", "code", by_prefix)
    return {
        "exact": (write_manual(folder / "exact", "", "code", exact), column),
        "prefix": (prefix, column),
        "prefix of ZIP+4": (prefix, column + "-" + last_four),
    }


def amounts(folder, random):
    """Return each side's manual and column. The rows' amounts are unevenly spaced."""
    gaps = random.integers(100, 2_000, size=TABLE_ROWS)
    starts = np.cumsum(gaps) - gaps
    figures = {start: 100 + start % 900 for start in starts.tolist()}
    taken = random.integers(TABLE_ROWS, size=ROWS)
    between = starts[taken] + random.integers(gaps[taken])
    return {
        "exact": (write_manual(folder / "exact", "", "integer", figures), starts[taken]),
        "next lower": (write_manual(folder / "lower", "next lower", "integer", figures), between),
    }


def race_warm(race, work, cases):
    """Time a batch in a process that has rated one before."""
    sides = {
        name: partial(rater.load(manual).rate, pl.DataFrame({"value": column}).rechunk())
        for name, (manual, column) in cases.items()
    }
    race(f"{ROWS:,} rows by {work}", sides, same_totals)


def race_first_batch(race, work, cases, folder):
    """Time a whole process that loads the manual and rates one batch, with cached machine code."""
    sides = {}
    for name, (manual, column) in cases.items():
        book = folder / f"{name}.parquet"
        pl.DataFrame({"value": column}).write_parquet(book)
        sides[name] = partial(run, sys.executable, "-c", FIRST_BATCH, manual, book)

    def same_output(*processes):
        assert len({process.stdout for process in processes}) == 1

    race(f"a first batch of {ROWS:,} rows by {work}", sides, same_output, rounds=PROCESS_ROUNDS)


@pytest.mark.sides("exact", "prefix", "prefix of ZIP+4")
def test_prefix(race, tmp_path):
    race_warm(race, "ZIP code", zip_codes(tmp_path, np.random.default_rng(0)))


@pytest.mark.sides("exact", "prefix", "prefix of ZIP+4")
def test_prefix_in_a_new_process(race, tmp_path):
    race_first_batch(race, "ZIP code", zip_codes(tmp_path, np.random.default_rng(0)), tmp_path)


@pytest.mark.sides("exact", "next lower")
def test_next_lower(race, tmp_path):
    race_warm(race, "amount", amounts(tmp_path, np.random.default_rng(0)))


@pytest.mark.sides("exact", "next lower")
def test_next_lower_in_a_new_process(race, tmp_path):
    race_first_batch(race, "amount", amounts(tmp_path, np.random.default_rng(0)), tmp_path)
