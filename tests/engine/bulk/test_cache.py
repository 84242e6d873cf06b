"""A cache that is missing, unwritable, damaged or shared only costs time."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from ways import CAR, compiled

from rater import limits, storage
from rater.engine.bulk.jit import loader

RULES = """table base[k] from "base.csv"
    risk r { input k: key of base  input f: decimal(3) in 0 .. 5
      coverage c = round(base[k] * f, 2) }"""
SCRIPT = """import sys, logging, polars as pl, rater
logging.basicConfig(level="INFO", stream=sys.stdout)
book = pl.DataFrame({"k": ["a"] * int(sys.argv[2])}).with_columns(f=1.5)
print(rater.load(sys.argv[1]).rate(book)["total"].sum(), "numba" in sys.modules)"""


@pytest.fixture
def cache(tmp_path, arkansas):
    """Return a new cache folder with all the machine code but one part, which compiles quickly."""
    with compiled():
        arkansas.rate(pl.DataFrame([CAR]))
    folder = tmp_path / "cache" / "compiled"
    folder.mkdir(0o700, parents=True)
    for key in map(loader._key, set(loader.FOR_RATING) - {"kernels.searches"}):
        (folder / key).write_bytes(storage.sealed(key, storage.cached(key)))
    return folder


def start(manual, cache, rows=2_000, **settings):
    """Start a process that rates a book, and prints its total and whether it imported numba."""
    environment = os.environ | {"RATER_CACHE_DIR": str(cache.parent)} | settings
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT, manual, str(rows)],
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
    )


def output_of(process):
    stdout, _ = process.communicate()
    return stdout


def test_shared_edited_and_damaged(write_manual, cache):
    manual = write_manual(RULES, base="k,cost\na,100\n")
    runtime = set(cache.iterdir())
    assert output_of(start(manual, cache, 100)) == "15000.00 False\n"
    racing = [start(manual, cache) for _ in range(3)]
    outputs = [output_of(process) for process in racing]
    assert all("300000.00" in output for output in outputs)
    assert any("Compiling" in output for output in outputs)

    # Neither a new figure nor a new rule needs any more machine code.
    (manual / "base.csv").write_text("k,cost\na,1234.567\n")
    (rules,) = manual.glob("*.rater")
    rules.write_text(rules.read_text().replace("base[k] * f", "max(base[k] * f, 50)"))
    assert output_of(start(manual, cache)) == "3703700.00 False\n"  # 1,851.85 a row

    for number, path in enumerate(sorted(set(cache.iterdir()) - runtime)):
        data = path.read_bytes()
        truncated = data[: len(data) // 2]
        overwritten = data[:200] + b"\xcc" * 99 + data[299:]
        path.write_bytes(truncated if number % 2 else overwritten)
    assert output_of(start(manual, cache)).endswith("3703700.00 True\n")


def test_without_a_folder_and_with_numba_turned_off(write_manual, tmp_path):
    """Each of those needs everything compiled afresh, so one process has both."""
    blocked = tmp_path / "a file"
    blocked.write_text("")
    manual = write_manual(RULES, base="k,cost\na,100\n")
    output = output_of(start(manual, blocked / "compiled", NUMBA_DISABLE_JIT="1"))
    assert output.endswith("300000.00 True\n")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_a_folder_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("RATER_CACHE_DIR", str(tmp_path))
    storage.store("key", b"code")
    assert storage.cached("key") == b"code"
    shutil.copy(tmp_path / "compiled/key", tmp_path / "compiled/other")
    assert storage.cached("other") is None
    (tmp_path / "compiled").chmod(0o777)
    assert storage.cached("key") is None


def test_the_files_used_longest_ago_go_first(tmp_path, monkeypatch):
    monkeypatch.setenv("RATER_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(limits, "CACHE_BYTES", 35_000)
    for age, key in enumerate("abc"):
        storage.store(key, bytes(10_000))
        os.utime(tmp_path / "compiled" / key, (age, age))
    assert storage.cached("a")
    storage.store("d", bytes(10_000))
    assert sorted(os.listdir(tmp_path / "compiled")) == ["a", "c", "d"]


def test_the_key_covers_what_machine_code_is_made_from():
    package = Path(storage.__file__).parent
    imported = {
        f"{module}.{name}".replace(".", "/")
        for folder in ("kernels", "runtime")
        for path in (package / "engine/bulk" / folder).glob("*.py")
        for module, name in re.findall(
            r"from rater\.?([\w.]*) import (\w*)", path.read_text("utf-8")
        )
    }
    assert len(imported) > 10
    sources = tuple(source.removesuffix(".py") for source in loader._SOURCES)
    assert [name for name in imported if not name.lstrip("/").startswith(sources)] == []
