"""Races Rater against itself, to find cliffs: ways of writing a book that make rating much slower.

In each race the first side rates a plain book. The others rate the same book, or one of the same
length, written in a way that could be slow. `conftest.py` explains races and sides.
"""

from functools import partial

import books
import numpy as np
import polars as pl
import pytest
from books import ROUNDS, scaled
from checks import same_totals

import rater

ROWS = scaled(500_000)
TURNS = ROUNDS + 1  # with the untimed one
DIFFERENT_NUMBERS = ROWS * TURNS


def sides_with_new_values(manual, make_books):
    """Return the sides of a race, each of which rates another book at every turn.

    The books must differ because a manual remembers the spellings that it has read. `make_books`
    takes an array of `ROWS` numbers that no other turn has, and returns a book for each side.
    """
    numbers = books.row_numbers(DIFFERENT_NUMBERS, shuffled=True)
    turns = [make_books(part) for part in np.split(numbers, TURNS)]

    def rate_next(remaining_books):
        return manual.rate(next(remaining_books))

    sides = {}
    for name in turns[0]:
        side_books = [turn[name].rechunk() for turn in turns]
        sides[name] = partial(rate_next, iter(side_books))
    return sides


@pytest.fixture
def one_input(tmp_path):
    """Give a function that makes sides for a manual that does little but read one input, `value`.

    Its `make_columns` is like `make_books` above, but returns only that column for each side.
    """

    def make_sides(input_type, formula, make_columns, table=""):
        risk = f"risk home {{ input value: {input_type}\ncoverage fire = {formula} }}"
        (tmp_path / "manual.rater").write_text(f"edition 1\n{table}\n{risk}")

        def make_books(numbers):
            columns = make_columns(numbers)
            return {name: pl.DataFrame({"value": column}) for name, column in columns.items()}

        return sides_with_new_values(rater.load(tmp_path), make_books)

    return make_sides


@pytest.mark.sides("plain", "dollars", "euros", "padded", "percent")
def test_amounts(race, one_input):
    swap_marks = str.maketrans(",.", ".,")

    def make_columns(numbers):
        amounts = (1_000 + numbers * 0.37).tolist()
        return {
            "plain": [f"{amount:.2f}" for amount in amounts],  # 1234.56
            "dollars": [f"${amount:,.2f}" for amount in amounts],  # $1,234.56
            "euros": [f"{amount:,.2f} €".translate(swap_marks) for amount in amounts],  # 1.234,56 €
            "padded": [f"{amount:22.10f}" for amount in amounts],  # spaces, then 1234.5600000000
            "percent": [f"{amount:.0%}" for amount in amounts],  # 123456%
        }

    sides = one_input("decimal(2) in 0 .. 10000000", "round(value * 0.004, 2)", make_columns)
    race(f"{ROWS:,} different amounts", sides, same_totals)


@pytest.mark.sides("two_places", "many_places")
@pytest.mark.parametrize(
    "dtype", [pl.String, pl.Float64, pl.Decimal(38, 18)], ids=["text", "float", "decimal"]
)
def test_rounded(race, one_input, dtype):
    def make_columns(numbers):
        cents = pl.Series(100_000 + numbers * 37).cast(pl.Decimal(38, 18))
        two_places = (cents / 100).cast(pl.Decimal(18, 2))
        if dtype != pl.Decimal:
            two_places = two_places.cast(dtype)
        under_half_a_cent = pl.Series(numbers % 4_999).cast(cents.dtype) / 9_999
        many_places = (cents + under_half_a_cent) / 100
        return {"two_places": two_places, "many_places": many_places.cast(dtype)}

    sides = one_input("decimal(2) rounded", "round(value * 0.004, 2)", make_columns)
    race(f"{ROWS:,} different rounded amounts, as {dtype}", sides, same_totals)


@pytest.mark.sides("one_year", "iso", "american", "typed")
def test_birth_dates(race, one_input):
    """The first side has the 366 days of one year, and the others have 30,000 different days."""

    def make_columns(numbers):
        days_of_2024 = pl.Series(np.datetime64("2024-01-01") + numbers % 366)
        births = pl.Series(np.datetime64("1930-01-01") + numbers % 30_000)
        return {
            "one_year": days_of_2024.cast(pl.String),  # 2024-07-01
            "iso": births.cast(pl.String),  # 1984-07-01
            "american": births.dt.strftime("%-m/%-d/%Y"),  # 7/1/1984
            "typed": births,
        }

    def check(_one_year, *births):
        same_totals(*births)

    race(f"{ROWS:,} dates", one_input("date", "value - 1900-01-01", make_columns), check)


@pytest.mark.sides("date_only", "iso", "american")
def test_dates_with_times(race, one_input):
    seconds_apart = 366 * 24 * 60 * 60 // DIFFERENT_NUMBERS

    def make_columns(numbers):
        times = pl.Series(np.datetime64("2024-01-01", "ms") + numbers * seconds_apart * 1000)
        return {
            "date_only": times.dt.strftime("%Y-%m-%d"),  # 2024-07-01
            "iso": times.dt.strftime("%Y-%m-%d %H:%M:%S"),  # 2024-07-01 13:45:10
            "american": times.dt.strftime("%-m/%-d/%Y %-I:%M:%S %p"),  # 7/1/2024 1:45:10 PM
        }

    sides = one_input("date", "value - 2020-01-01", make_columns)
    race(f"{ROWS:,} dates, with times that all differ", sides, same_totals)


@pytest.mark.sides("20_codes", "all_different")
def test_open_codes(race, one_input):
    """The manual lists one code, and every other code takes the table's `all other` row."""

    def make_columns(numbers):
        return {
            "20_codes": [f"AG{number % 20:07}" for number in numbers.tolist()],
            "all_different": [f"AG{number:07}" for number in numbers.tolist()],
        }

    table = "table charge[agent]\n| agent | charge |\n| house | 10 |\n| all other | 20 |"
    sides = one_input("code", "charge[value]", make_columns, table)
    race(f"{ROWS:,} open codes", sides, same_totals)


@pytest.mark.sides("20_codes", "all_different")
def test_compared_codes(race, one_input):
    """The codes are vehicle identification numbers, which no table lists."""

    def make_columns(numbers):
        return {
            "20_codes": [f"1HGCM82633A{number % 20:06}" for number in numbers.tolist()],
            "all_different": [f"1HGCM8263A{number:07}" for number in numbers.tolist()],
        }

    sides = one_input("code", 'if value is "unknown" then 10 else 20', make_columns)
    race(f"{ROWS:,} codes that are only compared", sides, same_totals)


@pytest.mark.sides("9_characters", "40_characters")
@pytest.mark.parametrize("order", ["together", "scattered"])
def test_long_policy_ids(race, arkansas, order):
    book = books.arkansas(ROWS, shuffled=order == "scattered")
    long_ids = book.with_columns(policy_id="ARKANSAS-PERSONAL-AUTO-2008-05-" + pl.col("policy_id"))
    side_books = {"9_characters": book, "40_characters": long_ids}
    sides = sides_with_new_values(arkansas, lambda _: side_books)
    race(f"Policy ids of {ROWS:,} Arkansas cars, {order}", sides, same_totals)


@pytest.mark.sides("one_piece", "pieces_of_100")
def test_many_chunks(race, arkansas):
    book = books.arkansas(ROWS)
    pieces = pl.concat(book.iter_slices(100), rechunk=False)
    # `sides_with_new_values` would join the pieces before the clock starts.
    sides = {
        "one_piece": lambda: arkansas.rate(book),
        "pieces_of_100": lambda: arkansas.rate(pieces),
    }
    race(f"{ROWS:,} Arkansas cars, joined from short frames", sides, same_totals)


@pytest.mark.sides("rated", "referred_alike", "referred_differently", "invalid_differently")
def test_referred(race, arkansas):
    """Every car fails, either for the same deductible or each for one that its reason must name."""
    book = books.arkansas(ROWS)

    def make_books(numbers):
        deductibles = {
            "rated": np.full(ROWS, 500),
            "referred_alike": np.full(ROWS, 10_000),
            "referred_differently": 10_000 + numbers,
            "invalid_differently": 10**12 + numbers,
        }
        return {
            name: book.with_columns(comp_deductible=column) for name, column in deductibles.items()
        }

    def check(rated, referred_alike, referred_differently, invalid_differently):
        assert (rated["rating_status"] == "rated").all()
        assert (referred_alike["rating_status"] == "referred").all()
        assert (referred_differently["rating_status"] == "referred").all()
        assert referred_alike["rating_reason"].n_unique() == 1
        assert referred_differently["rating_reason"].n_unique() == ROWS
        assert invalid_differently["rating_reason"].n_unique() == ROWS

    sides = sides_with_new_values(arkansas, make_books)
    race(f"{ROWS:,} Arkansas cars, rated or referred", sides, check)
