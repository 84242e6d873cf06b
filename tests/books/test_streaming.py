"""Results do not depend on row order, batch size or thread count."""

import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

import msgspec
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import rater
from rater.books.read import source, spill
from rater.books.read.text import delimited
from rater.engine.bulk import driver as bulk


@pytest.fixture(scope="module")
def manual():
    return rater.load("example-personal-auto")


@pytest.fixture(scope="module")
def book(manual):
    row = pl.int_range(pl.len())
    return (
        manual.sample(12_000, seed=4)
        .cast(pl.String)
        .with_columns(
            # Late and rare spellings, faults, and a quoted cell that can straddle two blocks.
            bi_limit=pl.when(row % 997 == 996)
            .then(pl.lit("30/60"))
            .when(row == 11_000)
            .then(pl.lit("25k/50k"))
            .otherwise("bi_limit"),
            note=pl.when(row % 500 == 0).then(pl.lit("a,\nb")),
        )
    )


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 150_000)
    monkeypatch.setattr(source, "BATCH_ROWS", 2_500)
    monkeypatch.setattr(bulk, "_TASK_ROWS", 300)


ORDERS = {
    "together": lambda book: book,
    "reversed": lambda book: book.reverse(),
    "policies shuffled": lambda book: book.sort(pl.col("policy_id").hash(), maintain_order=True),
    "one row astray": lambda book: pl.concat([book, book.head(1)]),
    "rows shuffled": lambda book: book.sample(fraction=1, shuffle=True, seed=1),
}


@pytest.mark.parametrize("by_policy", [False, True])
@pytest.mark.parametrize("order", ORDERS)
def test_streamed_as_in_memory(manual, book, order, by_policy, tmp_path, request, monkeypatch):
    ordered = ORDERS[order](book)
    monkeypatch.setenv("RATER_THREADS", "1")
    expected = manual.rate(ordered, by_policy=by_policy)
    request.getfixturevalue("small_batches")
    monkeypatch.setenv("RATER_THREADS", "3")
    ordered.write_csv(tmp_path / "book.csv")
    summary = rater.load("example-personal-auto").rate_to(
        tmp_path / "out.parquet", tmp_path / "book.csv", by_policy=by_policy
    )
    assert_frame_equal(pl.read_parquet(tmp_path / "out.parquet"), expected)
    assert (summary.rows, summary.totals["total"]) == (len(expected), expected["total"].sum())
    assert 0 < sum(summary.reasons.values()) == expected["total"].null_count()
    if by_policy and order != "one row astray":
        assert_frame_equal(expected, manual.rate(book, by_policy=True), check_row_order=False)


def test_impact_in_any_order(manual, book, tmp_path, request):
    old = rater.load("example-personal-auto@2007-09")

    def figures(rows, detail):
        """Return the impact as JSON, less what depends on the file, and its detail by policy."""
        result = rater.impact(
            old, manual, rows, by="territory", cap=3, attribution=False, detail=tmp_path / detail
        )
        result.excluded.first = []
        as_json = msgspec.json.encode(msgspec.structs.replace(result, book=None))
        return as_json, pl.read_parquet(tmp_path / detail)

    expected, policies = figures(book, "a.parquet")
    request.getfixturevalue("small_batches")
    shuffled = ORDERS["rows shuffled"](book)
    shuffled.write_csv(tmp_path / "book.csv")
    actual, streamed = figures(tmp_path / "book.csv", "b.parquet")
    assert actual == expected
    assert_frame_equal(streamed, policies, check_row_order=False)
    assert streamed["policy_id"].equals(shuffled["policy_id"].unique(maintain_order=True))


def test_concurrent_callers(book):
    manual = rater.load("example-personal-auto")
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(lambda _: manual.rate(book), range(8))
    assert all(first.equals(other) for other in others)
    assert first["total"].count() > 11_000


def _total(manual, book):
    return manual.rate(book)["total"].sum()


def test_a_manual_travels_to_another_process(manual, book):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(_total, (manual, book)) == _total(manual, book)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_on_a_terminal_only(manual, book, tmp_path, monkeypatch, capfd):
    manual.rate_to(tmp_path / "out.csv", book)
    assert "rows/s" not in capfd.readouterr().err
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with open(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr("sys.stderr", stream)
        manual.rate_to(tmp_path / "out.csv", book)
        assert b"/12.0k" in os.read(screen, 10_000)
    os.close(screen)


def test_rows_are_sorted_into_more_parts_than_there_are_files(tmp_path, monkeypatch):
    monkeypatch.setattr(spill, "_MOST_FILES", 3)
    rows = pl.DataFrame({"n": range(500), spill.PART: [n * 7 % 20 for n in range(500)]})
    parts = spill.in_parts(rows.iter_slices(25), 20, tmp_path / "part")
    assert [part["n"].to_list() for part in parts] == [
        [n for n in range(500) if n * 7 % 20 == number] for number in range(20)
    ]
    assert not list(tmp_path.iterdir())
