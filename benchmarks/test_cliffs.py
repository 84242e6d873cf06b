"""Rater beside itself: a plain book first, then the same written in a way that could be slow."""

from functools import partial

import books
import numpy as np
import polars as pl
import pytest
from books import scaled
from conftest import ROUNDS

import rater

ROWS = scaled(500_000)
VALUES = ROWS * (ROUNDS + 1)  # with the untimed round


def ratings(manual, written):
    """`written` makes the books, by name, from some numbers that all differ.

    Every round gets other numbers, as a manual remembers the spellings that it has read.
    """
    rounds = [written(numbers) for numbers in np.split(books.order(VALUES, True), ROUNDS + 1)]

    def rate(remaining):
        return manual.rate(next(remaining))

    return {way: partial(rate, iter([each[way].rechunk() for each in rounds])) for way in rounds[0]}


def same_totals(plain, *others):
    assert plain["total"].null_count() == 0
    assert all(other["total"].equals(plain["total"]) for other in others)


@pytest.fixture
def one_input(tmp_path):
    """Ratings of columns of text, by a manual that does little but read them."""

    def contestants(kind, formula, written, table=""):
        (tmp_path / "manual.rater").write_text(
            f"edition 1\n{table}\nrisk home {{ input value: {kind}\ncoverage fire = {formula} }}"
        )

        def frames(numbers):
            return {way: pl.DataFrame({"value": text}) for way, text in written(numbers).items()}

        return ratings(rater.load(tmp_path), frames)

    return contestants


def test_amounts(race, one_input):
    def written(numbers):
        amounts = (1_000 + numbers * 0.37).tolist()
        return {
            "1234.56": [f"{amount:.2f}" for amount in amounts],
            "$1,234.56": [f"${amount:,.2f}" for amount in amounts],
            "1.234,56 €": [f"{amount:,.2f} €".translate({44: 46, 46: 44}) for amount in amounts],
            "1234.5600000000, padded": [f"{amount:22.10f}" for amount in amounts],
            "123456%": [f"{amount:.0%}" for amount in amounts],
        }

    contestants = one_input("decimal(2) in 0 .. 10000000", "round(value * 0.004, 2)", written)
    race(f"{ROWS:,} different amounts", contestants, same_totals)


@pytest.mark.parametrize("dtype", [pl.String, pl.Float64, pl.Decimal(38, 18)], ids=str)
def test_rounded(race, one_input, dtype):
    def written(numbers):
        cents = pl.Series(100_000 + numbers * 37).cast(pl.Decimal(38, 18))
        short = (cents / 100).cast(pl.Decimal(18, 2))
        long = (cents + pl.Series(numbers % 4_999).cast(cents.dtype) / 9_999) / 100
        return {
            "2 places": short if dtype == pl.Decimal else short.cast(dtype),
            "many places": long.cast(dtype),
        }

    contestants = one_input("decimal(2) rounded", "round(value * 0.004, 2)", written)
    race(f"{ROWS:,} different rounded amounts, as {dtype}", contestants, same_totals)


def test_birth_dates(race, one_input):
    def written(numbers):
        days = pl.Series(np.datetime64("1930-01-01") + numbers % 30_000)
        return {
            "a year's, 2024-07-01": pl.Series(numbers % 366 + 19_723).cast(pl.Date).cast(str),
            "30,000, 1984-07-01": days.cast(pl.String),
            "30,000, 7/1/1984": days.dt.strftime("%-m/%-d/%Y"),
            "30,000, as dates": days,
        }

    contestants = one_input("date", "value - 1900-01-01", written)
    race(f"{ROWS:,} dates", contestants, lambda _, *births: same_totals(*births))


def test_dates_with_times(race, one_input):
    def written(numbers):
        seconds = numbers * (366 * 86_400 // VALUES)
        times = pl.Series(np.datetime64("2024-01-01", "ms") + seconds * 1000)
        return {
            "2024-07-01": times.dt.strftime("%Y-%m-%d"),
            "2024-07-01 13:45:10": times.dt.strftime("%Y-%m-%d %H:%M:%S"),
            "7/1/2024 1:45:10 PM": times.dt.strftime("%-m/%-d/%Y %-I:%M:%S %p"),
        }

    contestants = one_input("date", "value - 2020-01-01", written)
    race(f"{ROWS:,} dates, with times that all differ", contestants, same_totals)


def test_open_codes(race, one_input):
    """The manual lists one code, and every other gets the catch-all."""

    def written(numbers):
        return {
            "20 codes": [f"AG{number % 20:07}" for number in numbers.tolist()],
            "all different": [f"AG{number:07}" for number in numbers.tolist()],
        }

    table = "table charge[agent]\n| agent | charge |\n| house | 10 |\n| all other | 20 |"
    race(f"{ROWS:,} open codes", one_input("code", "charge[value]", written, table), same_totals)


def test_compared_codes(race, one_input):
    def written(numbers):
        return {
            "20 VINs": [f"1HGCM82633A{number % 20:06}" for number in numbers.tolist()],
            "all different": [f"1HGCM8263A{number:07}" for number in numbers.tolist()],
        }

    contestants = one_input("code", 'if value is "unknown" then 10 else 20', written)
    race(f"{ROWS:,} codes that are only compared", contestants, same_totals)


@pytest.mark.parametrize("order", ["together", "scattered"])
def test_long_policy_ids(race, arkansas, order):
    book = books.arkansas(ROWS, shuffled=order == "scattered")
    long = book.with_columns(policy_id="ARKANSAS-PERSONAL-AUTO-2008-05-" + pl.col("policy_id"))
    contestants = ratings(arkansas, lambda _: {"9 characters": book, "40 characters": long})
    race(f"Policy ids of {ROWS:,} Arkansas cars, {order}", contestants, same_totals)


def test_many_chunks(race, arkansas):
    book = books.arkansas(ROWS)
    pieces = pl.concat(book.iter_slices(100), rechunk=False)
    contestants = ratings(arkansas, lambda _: {"in one piece": book, "in pieces of 100": pieces})
    race(f"{ROWS:,} Arkansas cars, joined from short frames", contestants, same_totals)


def test_referred(race, arkansas):
    book = books.arkansas(ROWS)

    def written(numbers):
        deductibles = {
            "all rated": np.full(ROWS, 500),
            "all referred, for one value": np.full(ROWS, 10_000),
            "all referred, each for its own value": 10_000 + numbers,
            "all invalid, each for its own value": 10**12 + numbers,
        }
        return {way: book.with_columns(comp_deductible=each) for way, each in deductibles.items()}

    def check(rated, one, different, invalid):
        assert (rated["rating_status"] == "rated").all()
        assert all((each["rating_status"] == "referred").all() for each in (one, different))
        assert [each["rating_reason"].n_unique() for each in (one, different, invalid)] == [
            1,
            ROWS,
            ROWS,
        ]

    race(f"{ROWS:,} Arkansas cars, rated or referred", ratings(arkansas, written), check)
