"""Runs the examples in every page, and holds the reference pages against the code.

`doc_examples.py` says how each kind of block is checked. Each page has an empty folder of its own.
"""

import re

import pytest
from doc_examples import run_page
from ways import ROOT

import rater
from rater import limits

PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])
QUOTE = "$ rater quote ar-personal-auto@2008-05 territory=21 bi_limit=25/50"


@pytest.fixture
def reader_folder(tmp_path, monkeypatch, without_kernels):
    """Works in an empty folder that has the clone's manuals and docs."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "manuals").symlink_to(ROOT / "manuals")
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_examples_and_links(page, reader_folder, cli):
    run_page(page, cli)
    for target in re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_a_true_page_passes(reader_folder, cli):
    page = reader_folder / "page.md"
    missing = "$ rater check absent\n... is neither a folder ...\n# exit status 2"
    page.write_text(f"```console\n{QUOTE}\nbi 194.00\ntotal 194...\n{missing}\n```\n")
    run_page(page, cli)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (f"```console\n{QUOTE}\nbi 195.00\n```", "did not give"),
        (f"```console\n{QUOTE}\nbi 19\n```", "did not give"),
        (f"```console\n{QUOTE}\ntotal 194.00\nbi 194.00\n```", "did not give"),
        (f"```console\n{QUOTE}\n...\n```", "shows nothing"),
        (f"```console\n{QUOTE}\nbi 194.00\n# exit status 1\n```", "gave 0"),
        ("```console\n$ rater check absent\n... is neither a folder ...\n```", "gave 2"),
        ("```console\nrater show\n```", "starts with"),
        ("```console\n$ ls\n```", "runs rater"),
        (f"- In a list:\n\n  ~~~console\n  {QUOTE}\n  bi 1\n  ~~~", "did not give"),
        ("```pycon\n>>> 1 + 1\n3\n```", "Failed example"),
        ("```pycon\n>>> 1 + 1  # doctest: +SKIP\n3\n```", "skipped"),
        ("```pycon\n1 + 1\n```", "has `>>>`"),
        ("```python\nprint(1)\n```", "Show what"),
        ("```text file=a\n1\n```\n```text output=a\n2\n```", "did not give"),
        ("```sh\npip install . && rater show\n```", "console block"),
        ("```sh test=tests/ways.py\nrater show\n```", "does not read"),
        ("```py\n1\n```", "Nothing checks"),
        ("```\n1\n```", "Nothing checks"),
        ("    rater show", "Nothing checks"),
        ("<pre>rater show</pre>", "fenced"),
    ],
)
def test_a_false_or_unchecked_example_fails(text, complaint, reader_folder, cli):
    page = reader_folder / "page.md"
    page.write_text(text + "\n")
    with pytest.raises(AssertionError, match=complaint):
        run_page(page, cli)


def test_the_readmes_first_commands(cli, tmp_path, monkeypatch):
    readme = (ROOT / "README.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "manuals").symlink_to(ROOT / "manuals")
    assert cli(*re.search(r"&& \.venv/bin/rater (.*)", readme)[1].split())[0] == 0
    assert (
        re.search(r"\.venv/bin/(python -m pytest.*)", readme)[1] in (ROOT / ".ci/run").read_text()
    )


def test_the_public_api_is_documented():
    page = (ROOT / "docs/reference/python.md").read_text("utf-8")
    members = [name for name in dir(rater.Manual) if not name.startswith("_")]
    assert [
        name for name in (*rater.__all__, *members) if not re.search(rf"[`.]{name}\b", page)
    ] == []


def test_the_limits_are_stated():
    page = (ROOT / "docs/reference/limits.md").read_text("utf-8")
    stated = set(re.findall(r"\d[\d,]*\d|\d", page))
    assert {f"{value:,}" for name, value in vars(limits).items() if name.isupper()} <= stated
