"""Random manuals mean the same when their tables are laid out as printed pages.

RATER_TEST_MANUALS sets how many manuals are generated, and RATER_TEST_SEED the first.
"""

import os
import random

import pytest
from generated import Generator, generate
from generated.layouts import write_as_printed

import rater

pytestmark = pytest.mark.filterwarnings("ignore::rater.BookWarning", "ignore::rater.ManualWarning")
FIRST = int(os.environ.get("RATER_TEST_SEED", 0))


@pytest.mark.parametrize("seed", range(FIRST, FIRST + int(os.environ.get("RATER_TEST_MANUALS", 4))))
def test_a_layout_changes_no_premium(seed, tmp_path):
    generator, books = generate(seed, Generator, policies=40)
    manual = rater.load(write_as_printed(generator, tmp_path / "manual", random.Random(seed)))
    book, expected = books.short()
    names = manual._engine.plan.amounts
    for row, amounts in zip(manual.rate(book).to_dicts(), expected, strict=True):
        assert ({name: row[name] for name in names if row[name] is not None} or None) == amounts
    assert any(expected)
