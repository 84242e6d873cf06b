"""Runs the examples in every page, and holds the reference pages against the code.

`doc_examples.py` says how each kind of block is checked. Each page has an empty folder of its own.
"""

import re
import subprocess
import sys
import typing
from subprocess import PIPE, STDOUT

import generate
import httpx
import msgspec
import pytest
from doc_examples import run_page
from ways import ROOT

from rater import limits
from rater.cli import COMMANDS, main
from rater.comparison.changes import Diff
from rater.engine.steps import Step
from rater.errors import Fault
from rater.impact.results import Figures as ImpactFigures
from rater.manual.lints import LINTS
from rater.reconcile.results import Figures as ReconcileFigures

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


def test_the_generated_pages_are_current():
    stale = [
        path.name for path, text in generate.pages().items() if path.read_text("utf-8") != text
    ]
    assert not stale, "Run `python docs/tools/generate.py`."


@pytest.mark.parametrize("name", COMMANDS)
def test_help_ends_with_an_example(name, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    _, example = capsys.readouterr().out.split("\nexample:\n")
    assert example.count(f"\n  $ rater {name} ") == 1


def test_the_example_of_serve():
    page = (ROOT / "docs/reference/commands.md").read_text("utf-8")
    arguments = re.search(r"\$ rater (serve .*)", page)[1].replace("8000", "0").split()
    command = [sys.executable, "-m", "rater", *arguments]
    with subprocess.Popen(command, stdout=PIPE, stderr=STDOUT, text=True) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
            assert httpx.get(address, trust_env=False).status_code == 200
        finally:
            server.terminate()


def test_every_lint_is_on_the_page_of_warnings():
    page = (ROOT / "docs/reference/warnings.md").read_text("utf-8")
    described = re.findall(r"^### .*\n\n<!-- lint: (\w+) -->", page, flags=re.MULTILINE)
    assert sorted(described) == sorted(lint.__module__.rpartition(".")[2] for lint in LINTS)


def field_names(kind):
    """Yield the name of each field of the structs in a type, at any depth."""
    if typing.get_origin(kind):
        for argument in typing.get_args(kind):
            yield from field_names(argument)
    elif hasattr(kind, "__struct_fields__"):
        for field in msgspec.structs.fields(kind):
            yield field.name
            yield from field_names(field.type)


@pytest.mark.parametrize("result", [ImpactFigures, ReconcileFigures, Diff, Step, Fault])
def test_every_json_field_is_described(result):
    page = (ROOT / "docs/reference/json.md").read_text("utf-8")
    names = set(field_names(result))
    assert names
    assert {name for name in names if f"`{name}`" not in page} == set()


def test_the_limits_are_stated():
    page = (ROOT / "docs/reference/limits.md").read_text("utf-8")
    stated = set(re.findall(r"\d[\d,]*\d|\d", page))
    assert {f"{value:,}" for name, value in vars(limits).items() if name.isupper()} <= stated
