"""Times the `rater` command on households that are stored nested, or as related tables.

Nested Parquet races the same policies as a flat Parquet file. The other forms run once each, to
show their time and their peak memory. Every form must give the flat book's total.
"""

from functools import cache

import polars as pl
import pytest
from books import scaled
from processes import RATER, run, run_for_peak_mib

import rater
from rater.api import engine_of
from rater.books.sample.shapes import Shapes

MANUAL = "example-household-auto"
POLICIES = scaled(5_000_000)
SAMPLE_ROWS = 100_000  # which are repeated under new ids, since drawing millions takes long


@cache
def sample_forms():
    """Return the sample as one table for each file that a form has."""
    manual = rater.load(MANUAL)
    flat = manual.sample(SAMPLE_ROWS)
    flat = flat.with_columns(pl.col("policy_id").rle_id().cast(pl.Int64))
    shapes = Shapes([engine_of(manual).plan], flat.schema)
    return {"flat": flat, "nested": shapes.nested(flat), **shapes.tables(flat)}


def write_table(name, path, shuffled=False):
    """Write one of the sample's tables again and again, until the book has all its policies."""
    step = len(sample_forms()["policy"])
    table = sample_forms()[name].lazy()
    number = pl.col("policy_id")
    pieces = []
    for start in range(0, POLICIES, step):
        renumbered = table.with_columns(number + start).filter(number < POLICIES)
        if shuffled:  # Multiplying by a prime deals the ids over the whole book.
            renumbered = renumbered.with_columns(number * 1_000_003 % POLICIES)
        pieces.append(renumbered.with_columns(policy_id="P" + number.cast(pl.String).str.zfill(8)))
    if not path.exists():
        book = pl.concat(pieces, parallel=False)
        book.sink_ndjson(path) if path.suffix == ".jsonl" else book.sink_parquet(path)
    return path


def total_of(rated):
    return pl.scan_parquet(rated).select(pl.sum("total")).collect().item()


@pytest.mark.sides("nested", "flat", headline="nested")
def test_nested_parquet(race, folder):
    def rate(name):
        rated = folder / f"{name}-out.parquet"
        run(*RATER, "rate", MANUAL, folder / f"{name}.parquet", "-o", rated)
        return rated

    def check(nested, flat):
        assert total_of(nested) == total_of(flat) > 0

    for name in ("nested", "flat"):
        write_table(name, folder / f"{name}.parquet")
    sides = {"nested": lambda: rate("nested"), "flat": lambda: rate("flat")}
    race(f"{POLICIES:,} households, parquet to parquet, whole process", sides, check, rounds=3)


@pytest.mark.parametrize("form", ["parquet", "jsonl", "tables", "shuffled tables"])
def test_memory(benchmark, folder, tmp_path, form):
    flat = write_table("flat", folder / "flat.parquet")
    if form.endswith("tables"):
        names = ["policy", "driver", "car", "incident"]
        is_shuffled = form.startswith("shuffled")
        book = [write_table(name, tmp_path / f"{name}.parquet", is_shuffled) for name in names]
    else:
        book = [write_table("nested", tmp_path / f"nested.{form}")]
    run(*RATER, "rate", MANUAL, flat, "-o", folder / "flat-out.parquet")  # It compiles the kernels.
    rated = folder / "rated.parquet"
    benchmark.group = f"{POLICIES:,} households, to parquet, whole process"
    command = (*RATER, "rate", MANUAL, *book, "-o", rated)
    peak_mib = benchmark.pedantic(run_for_peak_mib, args=command)
    for path in book:
        path.unlink()
    assert total_of(rated) == total_of(folder / "flat-out.parquet")
    benchmark.extra_info.update(policies=POLICIES, peak_mib=peak_mib)
