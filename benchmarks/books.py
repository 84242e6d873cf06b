"""The books and manuals that the benchmarks rate.

A book is a polars frame with a row for each risk, such as a car. Every book comes from a fixed
seed, so two runs rate the same rows. RATER_BENCHMARK_SCALE=0.05 makes the books a twentieth of
their size.
"""

import os
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

import rater

SCALE = float(os.environ.get("RATER_BENCHMARK_SCALE", "1"))
ROUNDS = 5  # timed rounds of a race: more of the largest results would not fit in 12 GiB
OLD_ARKANSAS = "ar-personal-auto@2007-07"
NEW_ARKANSAS = "ar-personal-auto@2008-05"


def scaled(rows, at_least=1):
    """Return the number of rows to use at this run's scale."""
    return max(round(rows * SCALE), at_least)


def row_numbers(rows, shuffled=False):
    """Return the numbers from 0 to `rows - 1`, in order or shuffled."""
    return np.random.default_rng(1).permutation(rows) if shuffled else np.arange(rows)


def arkansas(rows, shuffled=False):
    """Return Arkansas cars that have policy ids, from which Rater must work out `multi_car`."""
    return _cars_at(row_numbers(rows, shuffled))


def write_arkansas_csv(path, rows, shuffled=False):
    """Write Arkansas cars in pieces, so that a long book need not fit in memory."""
    pieces = np.array_split(row_numbers(rows, shuffled), 20)
    with path.open("wb") as file:
        for number, positions in enumerate(pieces):
            _cars_at(positions).write_csv(file, include_header=number == 0)


def commercial(rows):
    """Return rows for example-commercial-auto, which are of several kinds of risk."""
    return _rows_at("example-commercial-auto", row_numbers(rows)).rechunk()


def households(rows):
    """Return whole policies of cars, drivers and incidents, with at most `rows` rows in all."""
    book = _rows_at("example-household-auto", row_numbers(rows + 1)).drop("multi_car")
    unfinished_policy = book["policy_id"][-1]
    return book.filter(pl.col("policy_id") != unfinished_policy).rechunk()


def _cars_at(positions):
    book = _rows_at("ar-personal-auto", positions).drop("multi_car")
    return book.with_columns(pl.col("cost_new").ceil().cast(pl.Int64)).rechunk()


def _rows_at(manual_name, positions):
    """Return rows of an endless book that repeats one sample, as sampling is slow.

    Each repeat has policy ids of its own, which look like P00000042.
    """
    sample = _sample(manual_name)
    repeat, row = np.divmod(positions, len(sample))
    policy = pl.col("policy_id") + pl.Series(repeat) * len(sample)
    return sample[row].with_columns(policy_id="P" + policy.cast(pl.String).str.zfill(8))


@cache
def _sample(manual_name):
    """Return a sample of a shipped manual's rows, with its policies numbered from 0."""
    sample = rater.load(manual_name).sample(scaled(200_000, at_least=10_000), seed=1)
    book = pl.DataFrame([_as_a_database_gives_it(column) for column in sample]).rechunk()
    return book.with_columns(pl.col("policy_id").rle_id().cast(pl.Int64))


def _as_a_database_gives_it(column):
    """Make single limits integers and decimals floats. Codes and split limits stay as text."""
    is_limit = column.dtype == pl.String and "limit" in column.name
    if is_limit and not column.str.contains("/").any():
        return column.cast(pl.Int64)
    if column.dtype.is_decimal():
        return column.cast(pl.Float64)
    return column


class HomesCase(NamedTuple):
    """A made-up manual for homes, with its tables for a peer to use and a book to rate."""

    manual: rater.Manual
    tables: list[pl.DataFrame]  # each has a key column and then a factor column
    book: pl.DataFrame


def thirty_factors(folder, rows):
    """Write a manual in `folder` that multiplies a rate for 40,000 ZIP codes by 30 factors."""
    random = np.random.default_rng(1)
    keys = _home_keys(random)
    tables = []
    for key in keys:
        if key.name == "zip":
            places = 2
            units = random.integers(20_000, 90_000, len(key))  # 200.00 to 899.99
        else:
            places = 3
            units = random.integers(800, 1_250, len(key))  # 0.800 to 1.249
        table = pl.DataFrame([key, pl.Series(f"{key.name}_factor", units / 10**places)])
        table.write_csv(folder / f"{key.name}.csv", float_precision=places)
        tables.append(table)
    (folder / "manual.rater").write_text(_home_rules(keys))
    book = pl.DataFrame([key.gather(random.integers(len(key), size=rows)) for key in keys])
    return HomesCase(rater.load(folder), tables, book)


def _home_keys(random):
    """Return the values of each rating variable: ZIP codes, then integers and codes by turns."""
    zip_codes = pl.Series("zip", random.choice(100_000, 40_000, replace=False))
    keys = [zip_codes.cast(pl.String).str.zfill(5)]
    for number in range(30):
        levels = list(range(random.integers(3, 25)))
        if number % 2:
            levels = [f"level_{level}" for level in levels]
        keys.append(pl.Series(f"v{number}", levels))
    return keys


def _home_rules(keys):
    lines = ["edition 1"]
    lines += [f'table {key.name}_factor[{key.name}] from "{key.name}.csv"' for key in keys]
    lines.append("risk home {")
    for key in keys:
        input_type = f"key of {key.name}_factor" if key.dtype == pl.String else "integer"
        lines.append(f"input {key.name}: {input_type}")
    product = " * ".join(f"{key.name}_factor[{key.name}]" for key in keys)
    lines.append(f"coverage building = round({product}, 2) }}")
    return "\n".join(lines)
