"""Times `rater rate` when its kernels are not in the cache: a first run, and a run after an edit.

Each is a whole process, in a race with the same command when its kernels are cached (`conftest.py`
explains races). Rater chooses for itself whether to compile, as it does for a user.
"""

from itertools import count

import books
import full_size
import polars as pl
import pytest
from books import NEW_ARKANSAS, scaled
from checks import same_totals
from processes import RATER, run

ROUNDS = 3
# A book of up to 1,000 rows needs no kernels, so these stay above that.
FIRST_ROWS = scaled(100_000, at_least=2_000)
EDITED_ROWS = scaled(1_000_000, at_least=2_000)


def rate(manual, book, output, **environment):
    """Run `rater rate` as a user does, and return the path of the rated book."""
    run(*RATER, "rate", manual, book, "-o", output, _RATER_WAY="", **environment)
    return output


def compile_kernels(manual, book, output, **environment):
    """Put the kernels in the cache. Left to itself, Rater may not compile for a short book."""
    run(*RATER, "rate", manual, book, "-o", output, _RATER_WAY="kernels", **environment)


def race_with_empty_cache(race, folder, manual, title, frame):
    book = folder / "book.csv"
    frame.write_csv(book)
    compile_kernels(manual, book, folder / "warm.csv")
    empty_caches = (str(folder / f"cache-{number}") for number in count())

    def check(*outputs):
        same_totals(*(pl.read_csv(path, columns=["total"], infer_schema=False) for path in outputs))

    sides = {
        "warm": lambda: rate(manual, book, folder / "warm.csv"),
        "empty": lambda: rate(manual, book, folder / "new.csv", RATER_CACHE_DIR=next(empty_caches)),
    }
    race(f"{len(frame):,} rows of {title}, by cache, whole process", sides, check, rounds=ROUNDS)


@pytest.mark.sides("warm", "empty", headline="empty")
@pytest.mark.parametrize(
    ("manual", "make_book"),
    [(NEW_ARKANSAS, books.arkansas), ("example-household-auto@2009-07", books.households)],
    ids=["arkansas", "households"],
)
def test_empty_cache(race, tmp_path, manual, make_book):
    race_with_empty_cache(race, tmp_path, manual, manual, make_book(FIRST_ROWS))


@pytest.mark.sides("warm", "empty")
def test_empty_cache_full_size(race, tmp_path, full_size_folder):
    frame = full_size.make_book(FIRST_ROWS)
    race_with_empty_cache(race, tmp_path, full_size_folder, "the full-size manual", frame)


def write_edition(folder, increases):
    """Write an edition of Arkansas that raises `bi` by 1%, and rounds it, that many times over.

    Each number of increases is a formula of another shape, and so needs another kernel. A change
    to a figure alone would not.
    """
    formula = "inherited"
    for _ in range(increases):
        formula = f"round({formula} * 1.01, 2)"
    folder.mkdir(exist_ok=True)
    rules = f"edition 1 extends {NEW_ARKANSAS}\nrisk car {{ override coverage bi = {formula} }}\n"
    (folder / "manual.rater").write_text(rules)
    return folder


@pytest.mark.sides("unedited", "edited", headline="edited")
def test_edited_rule(race, tmp_path):
    """The cache is this test's own, so that no earlier run can have compiled the same edits."""
    book = tmp_path / "book.csv"
    books.arkansas(EDITED_ROWS).write_csv(book)
    cache = {"RATER_CACHE_DIR": str(tmp_path / "cache")}
    unedited = write_edition(tmp_path / "unedited", increases=1)
    compile_kernels(unedited, book, tmp_path / "unedited.parquet", **cache)
    increases = count(2)

    def edit_and_rate():
        edited = write_edition(tmp_path / "edited", next(increases))
        return rate(edited, book, tmp_path / "edited.parquet", **cache)

    def check(*outputs):
        before, after = (pl.read_parquet(path, columns=["bi"])["bi"] for path in outputs)
        assert after.count() == before.count() > 0
        assert (after > before).all()

    sides = {
        "unedited": lambda: rate(unedited, book, tmp_path / "unedited.parquet", **cache),
        "edited": edit_and_rate,
    }
    race(
        f"{EDITED_ROWS:,} Arkansas cars, after an edit, whole process", sides, check, rounds=ROUNDS
    )
