"""Fixtures for the ratemaking tests: the two shipped reviews run once, and copies to edit."""

import shutil

import pytest

from rater.manual.editions.folder import SHIPPED_MANUALS
from rater.ratemaking import revise

ARKANSAS = "ar-personal-auto/reviews/2008-05"


@pytest.fixture(scope="session")
def arkansas_review(tmp_path_factory):
    return revise(ARKANSAS, tmp_path_factory.mktemp("revised") / "arkansas")


@pytest.fixture(scope="session")
def wyoming_review(tmp_path_factory):
    return revise("wy-commercial-auto/reviews/2022", tmp_path_factory.mktemp("revised") / "wyoming")


@pytest.fixture
def edited_review(tmp_path):
    """Copies a shipped review, and makes each (file, old, new) replacement in the copy."""

    def edit(*edits, review=ARKANSAS):
        folder = shutil.copytree(SHIPPED_MANUALS / review, tmp_path / "review")
        for name, old, new in edits:
            text = (folder / name).read_text("utf-8")
            assert old in text
            (folder / name).write_text(text.replace(old, new, 1), "utf-8")
        return folder

    return edit
