"""Runs the code blocks of a Markdown page in order, as its reader would, in the current folder.

The words after a block's opening fence say how it is checked. A block of any other kind fails.

    console           Each `$` line is run. It must print the lines shown, and exit with 0 unless
                      it is followed by a line such as `# exit status 1`.
    pycon             A doctest.
    python            It is run, and must print nothing. Use `pycon` to show output.
    LANG file=NAME    It is saved for the blocks that follow.
    LANG output=NAME  The file, which an earlier block wrote, must hold the lines shown.
    LANG test=PATH    It needs a server or a cluster, so that test file runs it.
    sh, powershell    Only commands that install Rater or run its checks, as .ci/run does.
    text syntax       The outline of a form, with capitals for its parts. It is no example.
    text diagram      A drawing. It is no example.

Output is compared word by word and in order. Spacing does not count, `...` stands for any text, and
lines may be left out. A command that prints something must show some of it.
"""

import contextlib
import doctest
import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

from markdown_it import MarkdownIt
from ways import ROOT

STATED_STATUS = re.compile(r"# exit status (\d+)")
SETUP_COMMAND = re.compile(
    r"(python3?|py) -m (venv|pytest) |(pip install|source|ruff|mypy|lint-imports|mkdocs)\b"
    r"|python docs/\S+\.py$"
    r"|\.venv[/\\]"  # the README's first commands, which have a test of their own
)


def blocks_of(page):
    """Return the opening words and the text of each code block, however it is fenced or nested."""
    tokens = MarkdownIt().parse(page.read_text("utf-8"))
    for token in tokens:
        assert not (token.type == "html_block" and "<pre" in token.content), "Use a fenced block."
    return [(t.info.strip(), t.content) for t in tokens if t.type in ("fence", "code_block")]


def run_page(page, cli):
    """Check every block of a page. `cli` is the fixture that runs the `rater` command."""
    names = {}  # the variables that the page's Python has set so far
    for info, body in blocks_of(page):
        _, _, mark = info.partition(" ")
        kind, _, path = mark.partition("=")
        if kind == "file":
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            Path(path).write_text(body, "utf-8")
        elif kind == "output":
            assert_shown(body.splitlines(), [Path(path).read_text("utf-8")], path)
        elif kind == "test":
            assert page.name in (ROOT / path).read_text("utf-8"), f"{path} does not read this page."
        elif info == "console":
            run_console(body, cli)
        elif info == "pycon":
            run_doctest(body, names, page)
        elif info == "python":
            run_silently(body, names)
        elif info in ("sh", "powershell"):
            assert_only_setup(body)
        else:
            assert info in ("text syntax", "text diagram"), f"Nothing checks ```{info}\n{body}"


def run_console(body, cli):
    before, *steps = re.split(r"^\$ ", body.replace("\\\n", " "), flags=re.MULTILINE)
    assert steps and not before, f"A console block starts with `$ `:\n{body}"
    for step in steps:
        command, *shown = step.strip().splitlines()
        stated = STATED_STATUS.fullmatch(shown[-1]) if shown else None
        if stated:
            shown.pop()
        status, *streams = run_command(shlex.split(command, comments=True), cli)
        printed = "".join(streams)
        assert status == (int(stated[1]) if stated else 0), f"{command} gave {status}:\n{printed}"
        assert_shown(shown, streams, command)


def run_command(words, cli):
    """Return a command's exit status, its output and its notes."""
    match words:
        case ["rater", *arguments]:
            return cli(*arguments)
        case ["cat", path]:
            return 0, Path(path).read_text("utf-8"), ""
        case ["python", *arguments]:
            done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
            return done.returncode, done.stdout, done.stderr
    raise AssertionError(f"A console block runs rater, cat or python, and not {words}.")


def assert_shown(lines, streams, source):
    """Check that each line is in one of the streams, after the last line that was found there."""
    printed = "".join(streams)
    lines = [line for line in lines if line.strip() not in ("", "...")]
    assert lines or not printed.strip(), f"The page shows nothing of {source}:\n{printed}"
    unread = [" ".join(stream.split()) for stream in streams]
    for line in lines:
        pieces = " ".join(line.split()).split("...")
        pattern = r"(?<!\S)" + ".*?".join(map(re.escape, pieces)) + r"(?!\S)"
        for number, text in enumerate(unread):
            if found := re.search(pattern, text):
                unread[number] = text[found.end() :]
                break
        else:
            raise AssertionError(f"{source} did not give {line!r} there. It gave:\n{printed}")


def run_doctest(body, names, page):
    test = doctest.DocTestParser().get_doctest(body, names, page.name, str(page), 0)
    assert test.examples, f"A pycon block has `>>>` lines:\n{body}"
    assert not any(doctest.SKIP in each.options for each in test.examples), "Nothing is skipped."
    report = io.StringIO()
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    runner = doctest.DocTestRunner(optionflags=flags, verbose=False)
    assert not runner.run(test, out=report.write, clear_globs=False).failed, report.getvalue()
    names.update(test.globs)


def run_silently(body, names):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(body, names)
    assert not printed.getvalue(), f"Show what this prints, in a pycon block:\n{body}"


def assert_only_setup(body):
    for command in re.split(r"&&|;|\n", body.strip()):
        assert SETUP_COMMAND.match(command.strip()), f"Put this in a console block: {command}"
