"""Windows' habits, forks, notebooks and debuggers, as far as they can be shown on any system."""

import io
import json
import ntpath
import os
import subprocess
import sys

import polars as pl
import pytest

import rater
from rater.manual.editions.folder import split_name

RULES = "risk r { input n: integer  coverage c = n }"


def python(*arguments, **environment):
    """Run Python in a new process, with some more environment variables, and capture its output."""
    return subprocess.run(
        [sys.executable, *map(str, arguments)], env=os.environ | environment, capture_output=True
    )


def test_a_wildcard(write_manual, cli, book, tmp_path):
    book("n\n1\n", "book [1].csv")
    book("n\n2\n", "book [2].csv")
    book("n\n4\n", "other.csv")
    status, out, _ = cli("rate", write_manual(RULES), tmp_path / "book [*.csv")
    assert status == 0 and pl.read_csv(out.encode())["total"].to_list() == [1, 2]
    status, _, notes = cli("rate", write_manual(RULES), tmp_path / "none*.csv")
    assert status == 2 and "none*.csv cannot be read" in notes


@pytest.mark.parametrize(
    ("reference", "parts"),
    [
        (r"C:\me@corp\x", (r"C:\me@corp\x", None)),
        (r"C:\me@corp\x@2024", (r"C:\me@corp\x", "2024")),
    ],
)
def test_an_at_sign_in_a_path(reference, parts):
    assert split_name(reference) == parts


def test_a_layer_on_another_drive(write_manual, cli, tmp_path, monkeypatch):
    base = write_manual(RULES)
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", lambda *_: ntpath.relpath("C:/base", "D:/layer"))
        assert cli("new", tmp_path / "layer", "--extends", base)[0] == 0
    assert rater.load(tmp_path / "layer").quote({"n": 3}).total == 3


def test_a_path_with_backslashes(write_manual):
    write_manual(RULES, "base")
    layer = write_manual('edition 2 extends "..\\base"@1', "layer")
    assert rater.load(layer).quote({"n": 3}).total == 3


def test_redirected_json_is_utf8(write_manual):
    folder = write_manual('risk r { input n: integer  coverage c = refer "Muñoz ≥ {n}" }')
    done = python("-m", "rater", "quote", folder, "n=1", "--json", PYTHONIOENCODING="cp1252")
    assert json.loads(done.stdout.decode("utf-8"))["reason"] == "Muñoz ≥ 1"


def test_a_notebooks_standard_output(manual_of, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.StringIO())
    manual_of(RULES).rate_to("-", pl.DataFrame({"n": [7]}))
    assert sys.stdout.getvalue().splitlines()[1] == "7,7.00,7.00,rated,"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_is_told_to_spawn(write_manual):
    script = """if True:
        import os, signal, sys, polars as pl, rater
        manual = rater.load(sys.argv[1])
        book = pl.DataFrame({"n": [1]})
        manual.rate(book)
        if not os.fork():
            signal.alarm(20)
            print(manual.quote({"n": 5}).total, flush=True)
            try:
                manual.rate(book)
            except rater.RaterError as error:
                print(error, flush=True)
            os._exit(0)
        os.wait()"""
    printed = python("-c", script, write_manual(RULES)).stdout.decode()
    assert printed.startswith("5.00") and 'get_context("spawn")' in printed
