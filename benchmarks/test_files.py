"""Whole processes over files: beside an expert's polars, at scale, and from a cold start."""

import subprocess
import sys
import time
from pathlib import Path

import books
import polars as pl
import pytest
from books import scaled
from conftest import RATER, run, same_premiums

import rater
from rater.books.write.parquet.assemble import assemble
from rater.books.write.parquet.sink import sink
from rater.manual.editions.folder import shipped_names

OLD = "ar-personal-auto@2007-07"
NEW = "ar-personal-auto@2008-05"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Emptied afterwards, as pytest would keep the gigabytes in it."""
    path = tmp_path_factory.mktemp("books")
    yield path
    for file in path.iterdir():
        file.unlink()


@pytest.mark.parametrize("source", ["parquet", "csv"])
def test_file_from(race, folder, source):
    rows = scaled(5_000_000)
    book = folder / f"book.{source}"
    getattr(books.arkansas(rows), f"write_{source}")(book)
    ours = folder / "rater.parquet"
    theirs = folder / "polars.parquet"
    peer = [sys.executable, "-m", "peers.arkansas", book, theirs]

    def check(*_):
        assert list(pl.read_parquet_schema(ours)) == list(pl.read_parquet_schema(theirs))
        premiums = [*rater.load(NEW).coverages, "total"]
        same_premiums(*(pl.read_parquet(file, columns=premiums) for file in (ours, theirs)))

    contestants = {
        "Rater": lambda: run(*RATER, "rate", NEW, book, "-o", ours),
        "polars": lambda: run(*peer, cwd=Path(__file__).parent),
    }
    race(f"{rows:,} Arkansas cars, {source} to parquet, whole process", contestants, check)


@pytest.mark.parametrize("line", ["cars", "homes"])
def test_parquet_writers(race, arkansas, folder, tmp_path, line):
    """What assembling a file gains over polars' writer. The homes have ids too long to encode."""
    rows = scaled(2_000_000)
    if line == "cars":
        rated = arkansas.rate(books.arkansas(rows))
    else:
        manual, _, book = books.thirty_factors(tmp_path, rows)
        ids = pl.format("HO-3-{}", pl.int_range(rows).hash())
        rated = manual.rate(book.with_columns(policy_id=ids))

    def by(writer):
        path = folder / f"{writer.__name__}.parquet"
        writer(rated.iter_slices(250_000), rated.schema, path, {})
        return path

    def check(*paths):
        assert all(pl.read_parquet(path).equals(rated) for path in paths)

    contestants = {"assembled": lambda: by(assemble), "by polars": lambda: by(sink)}
    race(f"Writing {rows:,} rated {line} as Parquet", contestants, check)


def measured(*command):
    """Seconds and peak MiB. A small parent starts it, as a child's peak begins at its parent's."""
    parent = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, "
        "capture_output=True); print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    start = time.perf_counter()
    peak = int(
        subprocess.run(
            [sys.executable, "-c", parent, *map(str, command)], check=True, capture_output=True
        ).stdout
    )
    return time.perf_counter() - start, peak / (2**20 if sys.platform == "darwin" else 2**10)


@pytest.mark.parametrize("order", ["together", "scattered"])
@pytest.mark.parametrize("command", ["rate", "impact"])
def test_scaling(note, folder, command, order):
    def once(rows):
        book = folder / f"{rows}-{order}.csv"
        if not book.exists():
            books.write_arkansas_csv(book, rows, shuffled=order == "scattered")
        if command == "rate":
            return measured(*RATER, "rate", NEW, book, "-o", folder / "rated.parquet")
        return measured(*RATER, "impact", OLD, NEW, book, "--no-attribution", "--by", "territory")

    once(10_000)  # compiles
    few = scaled(2_000_000)
    many = scaled(20_000_000)
    (short, small) = once(few)
    (long, large) = once(many)
    note(
        f"rater {command}, {order}",
        f"{few:,} rows {short:.1f} s, {small:,.0f} MiB; "
        f"{many:,} rows {long:.1f} s, {large:,.0f} MiB; {long / short:.1f}x",
    )


@pytest.mark.parametrize("name", shipped_names())
def test_first_compile(note, tmp_path, name):
    times, many = [], scaled(100_000, at_least=2_000)  # a small book compiles nothing
    for rows in (100, many):
        rater.load(name).sample(rows).write_csv(tmp_path / "book.csv")
        start = time.perf_counter()
        done = run(
            *RATER,
            "rate",
            name,
            tmp_path / "book.csv",
            "-o",
            tmp_path / "rated.csv",
            RATER_CACHE_DIR=str(tmp_path / f"cache{rows}"),
        )
        times.append(time.perf_counter() - start)
        assert ("Compiling" in done.stderr) == (rows > 100)
    note(
        f"{name}, empty cache, whole process",
        f"100 rows {times[0]:.1f} s; {many:,} rows with the compile {times[1]:.1f} s",
    )
