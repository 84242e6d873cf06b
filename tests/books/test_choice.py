"""A book waits for a compile only if that will repay it, in this run or over several."""

import os
import subprocess
import sys
from decimal import Decimal

import polars as pl
import pytest
from ways import way

from rater.books.rate import choice, rating
from rater.books.read.memory.frames import Frame

RULES = """risk van { input value: integer
    coverage theft = value * 2 + count(van) }"""
FIRST_RUN = """import sys
from rater.cli import main
print(main(["rate", *sys.argv[1:]]), "numba" in sys.modules)"""


def vans(rows):
    """A book of policies of two vans, which stand far apart. Each van's premium is 12."""
    ids = [f"P{row * 7 % (rows // 2)}" for row in range(rows)]
    return pl.DataFrame({"policy_id": ids, "value": 5})


@pytest.fixture
def compiles(monkeypatch, tmp_path):
    """Have Rater choose with an empty cache, and list the length of each batch that would compile.

    A compile is taken to cost 7 seconds, and numpy seems to take one for each batch.
    """
    lengths = []

    def rate_in_kernels(engine, cells, policies, length, style, *_):
        lengths.append(length)
        return engine.arrays.rate(cells, policies.first_rows, length, style)

    monkeypatch.setenv("RATER_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(choice, "_tally_in_memory", 0)
    monkeypatch.setattr(choice, "seconds_to_compile", lambda: 7)
    monkeypatch.setattr("rater.engine.bulk.policies.can_run", lambda _: False)
    monkeypatch.setattr(rating, "perf_counter", iter(range(1_000)).__next__)
    monkeypatch.setattr(rating, "_rate_in_kernels", rate_in_kernels)
    with way(""):
        yield lengths


def test_a_first_run_compiles_nothing(write_manual, tmp_path):
    """The book is long enough for machine code to group it, search it for totals and write it."""
    vans(60_000).write_csv(tmp_path / "book.csv")
    arguments = [write_manual(RULES), tmp_path / "book.csv", "-o", tmp_path / "rated.parquet"]
    process = subprocess.run(
        [sys.executable, "-c", FIRST_RUN, *arguments],
        env=os.environ | {"RATER_CACHE_DIR": str(tmp_path / "cache"), "_RATER_WAY": ""},
        capture_output=True,
        text=True,
        check=True,
    )
    assert process.stdout.endswith("0 False\n")
    assert "Compiling" not in process.stderr
    assert pl.read_parquet(tmp_path / "rated.parquet")["total"].to_list() == [Decimal(12)] * 60_000


@pytest.mark.parametrize("has_cache", [True, False])
def test_a_book_that_keeps_coming_gets_kernels(compiles, manual_of, tmp_path, has_cache):
    if not has_cache:
        (tmp_path / "cache").write_text("a file is in the way")
    manual = manual_of(RULES)
    for _ in range(7):
        manual.rate(vans(2_000))
        if has_cache:
            choice._tally_in_memory = 0  # as in a new process
    assert compiles == []
    manual.rate(vans(2_000))
    assert compiles == [2_000]


def test_a_small_book_never_compiles(compiles, manual_of):
    manual = manual_of(RULES)
    for _ in range(9):
        manual.rate(vans(1_000))
    manual.rate(vans(2_000))
    assert compiles == []


def test_cached_kernels_are_used(compiles, manual_of, monkeypatch):
    monkeypatch.setattr(choice, "seconds_to_compile", lambda: 0)
    manual_of(RULES).rate(vans(1_002))
    assert compiles == [1_002]


def test_the_whole_book_decides_and_not_its_first_batch(compiles, manual_of, tmp_path, monkeypatch):
    manual = manual_of(RULES)
    # numpy is expected to take a second for 1,000 rows, so a compile repays 7,000.
    monkeypatch.setattr(choice, "_SECONDS_PER_OP", 0.001 / manual._engine.arrays.op_count)
    monkeypatch.setattr(Frame, "batches", lambda source: source.frame.iter_slices(2_000))
    book = pl.DataFrame({"policy_id": range(8_000), "value": 5})
    manual.rate_to(tmp_path / "rated.csv", book.head(6_000))
    assert compiles == []
    choice._set_tally(0)
    manual.rate_to(tmp_path / "rated.csv", book)
    assert compiles[0] == 1_999  # The last policy waits for the next batch.
