"""The books and manuals that the benchmarks rate."""

import os
from functools import cache

import numpy as np
import polars as pl

import rater

SCALE = float(os.environ.get("RATER_BENCHMARK_SCALE", "1"))


def scaled(rows, at_least=1):
    return max(round(rows * SCALE), at_least)


def as_a_database_gives_it(book):
    """Codes and split limits as text, amounts as integers, and factors as floats."""
    columns = []
    for series in book:
        whole = (
            series.dtype == pl.String
            and "limit" in series.name
            and not series.str.contains("/").any()
        )
        columns.append(
            series.cast(
                pl.Int64 if whole else pl.Float64 if series.dtype.is_decimal() else series.dtype
            )
        )
    return pl.DataFrame(columns).rechunk()


@cache
def _sample(name):
    book = as_a_database_gives_it(rater.load(name).sample(scaled(200_000, 10_000), seed=1))
    return book.with_columns(pl.col("policy_id").rle_id().cast(pl.Int64))


def rows_at(name, positions):
    """Rows of an endless book that repeats one sample under new policy ids, as sampling is slow."""
    sample = _sample(name)
    copy, row = np.divmod(positions, len(sample))
    policy = pl.col("policy_id") + pl.Series(copy) * len(sample)
    return sample[row].with_columns(policy_id="P" + policy.cast(pl.String).str.zfill(8))


def order(rows, shuffled):
    return np.random.default_rng(1).permutation(rows) if shuffled else np.arange(rows)


def _cars(positions):
    book = rows_at("ar-personal-auto", positions).drop("multi_car")
    return book.with_columns(pl.col("cost_new").ceil().cast(pl.Int64)).rechunk()


def arkansas(rows, shuffled=False):
    """With policy ids, from which multi_car follows."""
    return _cars(order(rows, shuffled))


def write_arkansas_csv(path, rows, shuffled=False):
    """In pieces, so that a long book need not fit in memory."""
    with path.open("wb") as file:
        for number, piece in enumerate(np.array_split(order(rows, shuffled), 20)):
            _cars(piece).write_csv(file, include_header=number == 0)


def commercial(rows):
    return rows_at("example-commercial-auto", np.arange(rows)).rechunk()


def thirty_factors(folder, rows):
    """A manual with a 40,000-row ZIP table and 30 three-place factors; its tables; and a book."""
    random = np.random.default_rng(1)
    zips = (
        pl.Series("zip", random.choice(100_000, 40_000, replace=False)).cast(pl.String).str.zfill(5)
    )
    keys = [zips]
    for number in range(30):
        levels = range(int(random.integers(3, 25)))
        keys.append(
            pl.Series(f"v{number}", [f"level_{n}" for n in levels] if number % 2 else list(levels))
        )
    tables = []
    rules = ["edition 1"]
    for key in keys:
        low, high, places = (20_000, 90_000, 2) if key is zips else (800, 1_250, 3)
        table = pl.DataFrame(
            [
                key,
                pl.Series(f"{key.name}_factor", random.integers(low, high, len(key)) / 10**places),
            ]
        )
        table.write_csv(folder / f"{key.name}.csv", float_precision=places)
        tables.append(table)
        rules.append(f'table {key.name}_factor[{key.name}] from "{key.name}.csv"')
    rules.append("risk home {")
    rules += [
        f"input {k.name}: " + (f"key of {k.name}_factor" if k.dtype == pl.String else "integer")
        for k in keys
    ]
    rules.append(
        f"coverage building = round({' * '.join(f'{k.name}_factor[{k.name}]' for k in keys)}, 2) }}"
    )
    (folder / "manual.rater").write_text("\n".join(rules))
    return (
        rater.load(folder),
        tables,
        pl.DataFrame([key.gather(random.integers(len(key), size=rows)) for key in keys]),
    )
