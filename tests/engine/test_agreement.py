"""The worksheet, the quote, numpy and the kernels give one answer: the one that was meant.

RATER_TEST_MANUALS sets how many manuals are generated, and RATER_TEST_SEED the first.
"""

import os
import random
import warnings

import polars as pl
import pytest
from generated import Generator, LookupGenerator, ReferenceGenerator, generate
from polars.testing import assert_frame_equal
from ways import rate_every_way, way

import rater
from rater.books.read import source
from rater.engine.arrays import driver as arrays
from rater.engine.bulk import driver as bulk
from rater.manual.editions.folder import find_folder, shipped_names

pytestmark = pytest.mark.filterwarnings("ignore::rater.BookWarning", "ignore::rater.ManualWarning")
# A program's editions each refuse most of its book. tests/programs/ holds them to arithmetic.
FOLDERS = [folder for folder in map(find_folder, shipped_names()) if not folder.is_program]
EDITIONS = [edition.label for folder in FOLDERS for edition in folder.editions.values()]
KINDS = (Generator, ReferenceGenerator, Generator, LookupGenerator)
FIRST = int(os.environ.get("RATER_TEST_SEED", 0))
SEEDS = range(FIRST, FIRST + int(os.environ.get("RATER_TEST_MANUALS", 16)))


def assert_as_meant(manual, rated, expected):
    names = [*manual._engine.plan.amounts, *manual._engine.plan.outputs]
    for number, (row, amounts) in enumerate(zip(rated.to_dicts(), expected, strict=True)):
        found = {name: row[name] for name in names if row[name] is not None}
        assert (found or None) == amounts, (number, row)
        assert (row["rating_status"] == "rated") == (amounts is not None), (number, row)
    assert rated["total"].count() > 0.4 * len(rated), "too few rows are rated to show anything"


def rate_both_ways(manual, book, caplog):
    """The book as the kernels rate it, once numpy gives the same rows, warnings and notes."""
    frames, remarks = [], []
    for name in ("kernels", "python"):
        caplog.clear()
        with way(name), caplog.at_level("INFO"), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            frames.append(manual.rate(book))
        notes = [message for message in caplog.messages if not message.startswith("Compiling")]
        remarks.append(notes + [str(warning.message) for warning in caught])
    assert_frame_equal(*frames, check_exact=True)
    assert remarks[0] == remarks[1]
    return frames[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_generated_manuals(seed, tmp_path, monkeypatch, caplog):
    generator, books = generate(seed, KINDS[seed % 4])
    folder, chance = generator.write(tmp_path / "manual"), random.Random(seed)
    manual = rater.load(folder)

    # The long book comes first, while the manual has yet to meet any spelling.
    monkeypatch.setenv("RATER_THREADS", str(chance.choice([1, 2, 3])))
    monkeypatch.setattr(bulk, "_TASK_ROWS", chance.choice([700, 2_500, 1 << 17]))
    book, expected = books.long(5_000)
    chunks = pl.concat(book.iter_slices(chance.choice([333, 1_024, 10_000])), rechunk=False)
    monkeypatch.setattr(arrays, "_BLOCK_ROWS", 2_000)
    monkeypatch.setattr("rater.engine.arrays.groups._MOST_PAIRS", 1_000)
    assert_as_meant(manual, rate_both_ways(manual, chunks, caplog), expected)

    monkeypatch.setattr(source, "BATCH_ROWS", chance.choice([200, 400]))
    rater.load(folder).rate_to(tmp_path / "rated.parquet", book)
    assert_as_meant(manual, pl.read_parquet(tmp_path / "rated.parquet"), expected)

    book, expected = books.short()
    assert_as_meant(manual, rate_every_way(manual, book), expected)


@pytest.mark.parametrize("label", EDITIONS)
def test_sampled_books_with_damage(label):
    """Sampled under the newest edition, so that earlier ones meet what they do not price."""
    book = rater.load(label.partition("@")[0]).sample(1_500, seed=7)
    chance = random.Random(label)
    damaged = {}
    for name in book.columns[1:]:
        cells = book[name].cast(pl.String).to_list()
        for row in chance.sample(range(len(book)), 8):
            cells[row] = chance.choice(
                [None, "x", "0", "-1", "9", "1978", "25/50", chance.choice(cells)]
            )
        damaged[name] = pl.Series(cells, dtype=pl.String)
    manual = rater.load(label)
    rated = rate_every_way(manual, book.with_columns(**damaged))
    assert set(rated["rating_status"]) == {"rated", "referred", "invalid"}
    assert rated["total"].count() > 0.1 * len(rated)
    rate_every_way(manual, book.head(600).sample(fraction=1, shuffle=True, seed=1))
