"""Times the `rater` command on files, as a whole process from its start to its exit.

One benchmark is a race with an expert's polars (`conftest.py` explains races). The others run once
each: to show how time and memory grow with the book, and what a first run with no cache costs.
"""

import sys
from time import perf_counter

import books
import polars as pl
import pytest
from books import NEW_ARKANSAS, OLD_ARKANSAS, scaled
from checks import same_premiums
from peers import MANUALS
from processes import RATER, run, run_for_peak_mib

import rater

SHIPPED_MANUALS = sorted({rules.parent.name for rules in MANUALS.glob("*/*.rater")})


@pytest.mark.sides("rater", "polars", headline="rater")
@pytest.mark.parametrize("source", ["parquet", "csv"])
def test_file_from(race, arkansas, folder, source):
    rows = scaled(5_000_000)
    book = folder / f"book.{source}"
    if source == "parquet":
        books.arkansas(rows).write_parquet(book)
    else:
        books.arkansas(rows).write_csv(book)
    ours = folder / "rater.parquet"
    theirs = folder / "polars.parquet"

    def check(*_):
        assert list(pl.read_parquet_schema(ours)) == list(pl.read_parquet_schema(theirs))
        amounts = [*arkansas.coverages, "total"]
        same_premiums(
            pl.read_parquet(ours, columns=amounts), pl.read_parquet(theirs, columns=amounts)
        )

    sides = {
        "rater": lambda: run(*RATER, "rate", NEW_ARKANSAS, book, "-o", ours),
        "polars": lambda: run(sys.executable, "-m", "peers.arkansas", book, theirs),
    }
    race(f"{rows:,} Arkansas cars, {source} to parquet, whole process", sides, check)


def csv_book(folder, rows, order):
    """Return a file of Arkansas cars, "together" or "scattered", which is written only once."""
    book = folder / f"{rows}-{order}.csv"
    if not book.exists():
        books.write_arkansas_csv(book, rows, shuffled=order == "scattered")
    return book


@pytest.mark.headline
def test_scattered(benchmark, folder):
    """This is too long for a race, so each order is rated once, and the scattered one last."""
    rows = scaled(20_000_000)
    seconds = {}
    totals = {}
    rated = folder / "rated.parquet"

    def rate(book, order):
        start = perf_counter()
        peak_mib = run_for_peak_mib(*RATER, "rate", NEW_ARKANSAS, book, "-o", rated)
        seconds[order] = perf_counter() - start
        benchmark.extra_info[f"peak_mib_{order}"] = peak_mib

    def add_up(order):
        totals[order] = pl.scan_parquet(rated).select(pl.sum("total")).collect().item()

    for order in ("together", "scattered"):
        # This compiles the kernels, with those that only a book of several batches needs.
        rate(csv_book(folder, min(rows, 500_000), order), order)
    together = csv_book(folder, rows, "together")
    scattered = csv_book(folder, rows, "scattered")
    rate(together, "together")
    add_up("together")
    benchmark.group = f"{rows:,} Arkansas cars, scattered, csv to parquet, whole process"
    benchmark.pedantic(rate, args=(scattered, "scattered"))
    add_up("scattered")
    assert totals["scattered"] == totals["together"]
    benchmark.extra_info["rival"] = "together"
    benchmark.extra_info["time_over_rival"] = seconds["scattered"] / seconds["together"]


@pytest.mark.parametrize("rows", [scaled(2_000_000), scaled(20_000_000)], ids=["short", "tenfold"])
@pytest.mark.parametrize("order", ["together", "scattered"])
@pytest.mark.parametrize("command", ["rate", "impact"])
def test_scaling(benchmark, folder, command, order, rows):
    """`order` says whether each policy's rows are next to each other in the book."""

    def run_command(book):
        if command == "rate":
            arguments = [NEW_ARKANSAS, book, "-o", folder / "rated.parquet"]
        else:
            arguments = [OLD_ARKANSAS, NEW_ARKANSAS, book, "--no-attribution", "--by", "territory"]
        return run_for_peak_mib(*RATER, command, *arguments)

    run_command(csv_book(folder, 10_000, order))  # compiles the kernels
    benchmark.group = f"rater {command}, {order}, whole process"
    peak_mib = benchmark.pedantic(run_command, args=(csv_book(folder, rows, order),))
    benchmark.extra_info.update(rows=rows, peak_mib=peak_mib)


@pytest.mark.parametrize("compiles", [False, True], ids=["100_rows", "with_compile"])
@pytest.mark.parametrize("manual", SHIPPED_MANUALS)
def test_first_compile(benchmark, tmp_path, manual, compiles):
    """The benchmarks force a compile on a book of over 1,000 rows, so the larger one has more."""
    rows = scaled(100_000, at_least=2_000) if compiles else 100
    book = tmp_path / "book.csv"
    rater.load(manual).sample(rows).write_csv(book)
    command = [*RATER, "rate", manual, book, "-o", tmp_path / "rated.csv"]
    empty_cache = str(tmp_path / "cache")
    benchmark.group = f"{manual}, empty cache, whole process"
    process = benchmark.pedantic(lambda: run(*command, RATER_CACHE_DIR=empty_cache))
    benchmark.extra_info["rows"] = rows
    assert ("Compiling" in process.stderr) == compiles
