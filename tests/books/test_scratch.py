"""A full disk is named as the cause, and what a killed run left is cleared by the next."""

import os
import random
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import polars as pl
import pytest
from workers_comp import manual

import rater
from rater.books.read.source import temporary_copy
from rater.books.read.spill import PART, in_parts
from rater.books.write.files import whole_file
from rater.books.write.formats import write

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
NOISE = pl.DataFrame({"note": [random.Random(row).randbytes(100).hex() for row in range(2000)]})
IN_TMPDIR = f"needs room in {tempfile.gettempdir()}: File too large.*set TMPDIR"


@pytest.fixture(autouse=True)
def no_bytecode(monkeypatch):
    """Keep Python from caching a module under the limit, which would leave it cut short."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)


@contextmanager
def little_room(size=50_000):
    """Let no file grow past a size, as if the disk were full."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("ending", ["csv", "csv.gz", "jsonl", "parquet"])
def test_no_room_for_the_output(tmp_path, ending):
    cause = f"out.{ending} cannot be written: File too large. Free some space"
    with pytest.raises(rater.BookError, match=cause), little_room():
        write([NOISE], NOISE.schema, tmp_path / f"out.{ending}", {})
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("name", "rows"), [("-", 2000), ("out.xlsx", 2000), ("out.xlsx", 1)])
def test_no_room_for_the_outputs_temporary_files(tmp_path, monkeypatch, name, rows):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(rater.BookError, match=IN_TMPDIR), little_room(3000):
        write([NOISE.head(rows)], NOISE.schema, name, {})


def test_no_room_to_copy_or_to_sort(tmp_path, book):
    with (
        book(bytes(60_000)).open("rb") as stream,
        pytest.raises(rater.BookError, match=f"Reading a pipe {IN_TMPDIR}"),
        little_room(),
    ):
        temporary_copy(stream, "a pipe")
    parts = in_parts([NOISE.with_columns(pl.lit(0).alias(PART))], 1, tmp_path / "part")
    with pytest.raises(rater.BookError, match=f"Sorting .* {IN_TMPDIR}"), little_room():
        write(parts, NOISE.schema, tmp_path / "out.csv", {})


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_device():
    with pytest.raises(rater.BookError, match="/dev/full cannot be written: No space left"):
        manual().rate_to("/dev/full", pl.DataFrame({"payroll": [400]}))
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "rater", "quote", "ar-personal-auto", "territory=21"]
        ended = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert ended.returncode == 2
    assert ended.stderr.endswith("is full. Free some space, or send it elsewhere.\n")


def test_the_next_run_clears_what_a_killed_one_left(tmp_path):
    script = (
        "from rater.books.write.files import whole_file\n"
        "with whole_file('killed.csv'): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes) as process:
        process.stdout.readline()
        (unfinished,) = tmp_path.glob("*.partial")
        with whole_file(tmp_path / "out.csv"):
            pass
        assert unfinished.exists()  # its process is still at work
        process.kill()
    assert unfinished.exists()
    with whole_file(tmp_path / "out.csv"):
        pass
    assert os.listdir(tmp_path) == ["out.csv"]
