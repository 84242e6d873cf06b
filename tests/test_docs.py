"""Runs the examples in the README and the docs, each page in an empty folder of its own.

A block with `file=NAME` is saved. A `python` block is run, and a `pycon` block is a doctest. In a
`console` block each `$` line is run, and must print the lines shown. It must also succeed,
unless the page has shown that its book has unrated rows, when it must give 1, or states its status
in a line such as `# exit status 2`.
"""

import contextlib
import doctest
import itertools
import re
import shlex
from pathlib import Path

import pytest
from ways import ROOT

import rater
from rater import limits

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
STATED_STATUS = re.compile(r"# exit status (\d+)")


def squeezed(text):
    return " ".join(text.split())


def status_shown(arguments, lines, flawed_books):
    """Return the exit status that a page tells its reader to expect of a command.

    `flawed_books` gathers the books that the page has shown to have unrated rows.
    """
    for line in lines:
        if stated := STATED_STATUS.fullmatch(line):
            return int(stated[1])
    for line in lines:
        counts = re.match(r"Rated ([\d,]+) of ([\d,]+) ", line)
        if counts and counts[1] != counts[2]:
            flawed_books.add(arguments[2])  # after "rate" and the manual
            return 1
        if counts:
            return 0
    return 1 if flawed_books.intersection(arguments) else 0


@pytest.mark.parametrize(
    ("command", "shown", "passes"),
    [
        ("rate ar-personal-auto book.csv", "Rated 1 of 2 rows under", True),
        ("rate ar-personal-auto book.csv", "rating_status", False),
        ("rate ar-personal-auto absent.csv", "absent.csv", False),
        ("rate ar-personal-auto absent.csv", "absent.csv\n# exit status 2", True),
        ("show", "# exit status 2", False),
    ],
)
def test_a_page_must_show_a_failure(command, shown, passes, tmp_path, monkeypatch, cli):
    page = tmp_path / "page.md"
    book = "```text file=book.csv\nterritory,bi_limit\n21,25/50\n21,30/60\n```\n"
    page.write_text(f"{book}```console\n$ rater {command}\n{shown}\n```\n")
    with contextlib.nullcontext() if passes else pytest.raises(AssertionError):
        test_examples_and_links(page, tmp_path, monkeypatch, cli)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_and_links(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "manuals").symlink_to(ROOT / "manuals")
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    text, names = page.read_text("utf-8"), {}
    flawed_books = set()
    for info, body in re.findall(r"^```(.*?)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if saved := re.search(r"file=(\S+)", info):
            Path(saved[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(saved[1]).write_text(body, "utf-8")
        elif info == "python":
            exec(body, names)
        elif info == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, page.name, str(page), 0)
            assert (
                not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
                .run(test, clear_globs=False)
                .failed
            )
            names.update(test.globs)
        elif info == "console":
            for step in re.split(r"^\$ ", body.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
                command, *shown = step.splitlines()
                program, *arguments = shlex.split(command, comments=True)
                status, *printed = cli(*arguments)
                assert program == "rater"
                assert status == status_shown(arguments, shown, flawed_books), (command, printed)
                for line in itertools.filterfalse(STATED_STATUS.fullmatch, shown):
                    assert squeezed(line.removesuffix("...")) in squeezed("".join(printed)), command
    for target in re.findall(r"\]\(([^)#]+)[^)]*\)", text):
        assert (page.parent / target).exists(), target


def test_the_readmes_first_commands(cli, tmp_path, monkeypatch):
    readme = (ROOT / "README.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "manuals").symlink_to(ROOT / "manuals")
    assert cli(*re.search(r"&& \.venv/bin/rater (.*)", readme)[1].split())[0] == 0
    assert (
        re.search(r"\.venv/bin/(python -m pytest.*)", readme)[1] in (ROOT / ".ci/run").read_text()
    )


def test_the_public_api_is_documented():
    page = (ROOT / "docs/python.md").read_text("utf-8")
    members = [name for name in dir(rater.Manual) if not name.startswith("_")]
    assert [
        name for name in (*rater.__all__, *members) if not re.search(rf"[`.]{name}\b", page)
    ] == []


def test_the_limits_are_stated():
    page = (ROOT / "docs/limits.md").read_text("utf-8")
    stated = set(re.findall(r"\d[\d,]*\d|\d", page))
    assert {f"{value:,}" for name, value in vars(limits).items() if name.isupper()} <= stated
