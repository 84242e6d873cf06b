import os
import textwrap

import pytest

import rater
from rater.cli import main


def pytest_configure(config):
    # Kernels are kept between runs, but never in the user's own cache.
    if "RATER_CACHE_DIR" not in os.environ and getattr(config, "cache", None):
        os.environ["RATER_CACHE_DIR"] = str(config.cache.mkdir("rater"))
    # A book of over 1,000 rows goes through the kernels, whatever is cached. See `ways.way`.
    os.environ["_RATER_WAY"] = "kernels"


@pytest.fixture
def without_kernels(monkeypatch):
    """Rates even a long book with numpy, for a test that only needs it rated."""
    monkeypatch.setenv("_RATER_WAY", "python")


@pytest.fixture
def write_manual(tmp_path):
    """Writes rules and files into a folder, and gives its path."""

    def write(rules, name="manual", **files):
        folder = tmp_path / name
        folder.mkdir(exist_ok=True)
        rules = textwrap.dedent(rules).lstrip("\n")
        if not rules.startswith("edition"):
            rules = "edition 1\n" + rules
        (folder / "rules.rater").write_text(rules, encoding="utf-8")
        for stem, text in files.items():
            (folder / f"{stem}.csv").write_text(
                textwrap.dedent(text).lstrip("\n"), encoding="utf-8"
            )
        return folder

    return write


@pytest.fixture
def manual_of(write_manual):
    return lambda *args, **files: rater.load(write_manual(*args, **files))


@pytest.fixture
def cli(capfd):
    """Runs the command in this process; gives its status, its output and its notes."""

    def run(*arguments):
        capfd.readouterr()
        status = main([str(each) for each in arguments])
        return status, *capfd.readouterr()

    return run


@pytest.fixture(scope="session")
def arkansas():
    return rater.load("ar-personal-auto@2008-05")


@pytest.fixture
def book(tmp_path):
    def save(content, name="book.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save
