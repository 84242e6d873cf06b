"""Several terms of one policy in one book: `--term`, and the warning without it."""

import pickle
import warnings

import polars as pl
import pytest

import rater
from rater.api import book_rater
from rater.books import spark
from rater.books.rate.run import open_for
from rater.books.read import source

RULES = """
edition 1
risk car { input age: integer  coverage liability = if count(car) > 1 then 80 else 100 }
"""
# Sorted by date, so that a policy's terms are far apart. Policy A has one car in each of two years.
BOOK = """policy_id,Eff Date,age,billed
A,2025-03-01,3,100
B,2025-05-01,3,80
B,5/1/2025,3,80
C,,3,80
C,2025-07-01,3,80
A,2026-03-01,4,100
B,2026-05-01,4,100
"""
TOTALS = [100, 80, 80, 80, 80, 100, 100]


@pytest.fixture
def book(tmp_path):
    (tmp_path / "book.csv").write_text(BOOK)
    return tmp_path / "book.csv"


def test_each_term_is_a_policy_by_itself(manual_of, book):
    manual = manual_of(RULES)
    terms = rater.Book(book, term="eff_date")
    with warnings.catch_warnings(action="error"):
        assert manual.rate(terms)["total"].to_list() == TOTALS
    assert manual.rate(terms, by_policy=True).select("policy_id", "Eff Date", "total").rows() == [
        ("A", "2025-03-01", 100),
        ("B", "2025-05-01", 160),
        ("C", "2025-07-01", 160),
        ("A", "2026-03-01", 100),
        ("B", "2026-05-01", 100),
    ]


@pytest.mark.parametrize("is_scattered", [False, True])
def test_a_streamed_book(manual_of, tmp_path, monkeypatch, is_scattered):
    monkeypatch.setattr(source, "BATCH_ROWS", 500)
    # Each policy has one car in its first term, and two in its second.
    rows = pl.DataFrame({"policy_id": [n // 3 for n in range(1_800)], "term": [1, 2, 2] * 600})
    rows = rows.with_columns(age=1, expected=pl.when(term=1).then(100).otherwise(80))
    rows = rows.sort("term", maintain_order=True) if is_scattered else rows
    manual_of(RULES).rate_to(tmp_path / "rated.parquet", rater.Book(rows, term="term"))
    assert pl.read_parquet(tmp_path / "rated.parquet")["total"].to_list() == list(rows["expected"])


def test_a_blank_term_among_several_is_not_guessed(manual_of):
    rows = pl.DataFrame({"policy_id": [7, 7, 7, 8], "year": [2025, None, 2026, 2025], "age": 1})
    rated = manual_of(RULES).rate(rater.Book(rows, term="year"))
    assert rated["rating_status"].to_list() == ["invalid"] * 3 + ["rated"]
    assert rated["rating_reason"][0].startswith("policy_id '7' has several terms")


def test_each_term_gets_its_own_edition(pets):
    rows = pl.DataFrame({"start": ["2025-06-01", "2026-06-01"], "species": "cat", "state": "TX"})
    book = rater.Book(rows.with_columns(policy_id=1), term="start")
    assert rater.load(f"{pets}@by:start").rate(book)["total"].to_list() == [115, 141]


def test_every_command_takes_the_flag_and_names_it(write_manual, cli, book):
    folder = write_manual(RULES)
    for command in (
        ("rate", folder, book),
        ("impact", folder, folder, book),
        ("reconcile", folder, book, "--charged", "billed"),
    ):
        assert '--term "Eff Date"' in cli(*command)[2]
        status, _, notes = cli(*command, "--term", "Eff Date")
        assert (status, "--term" in notes) == (0, False)
    status, _, errors = cli("rate", folder, book, "--term", "Ef Date")
    assert (status, "to take terms from. Did you mean Eff Date" in errors) == (2, True)


def test_impact_rates_each_term(manual_of, book):
    manual = manual_of(RULES)
    result = rater.impact(manual, manual, rater.Book(book, term="Eff Date"))
    assert result.overall.old == sum(TOTALS)


def test_a_spark_executor_routes_and_tells_terms_apart(pets):
    """This is what an executor runs, given a partition that is sorted by id. It needs no Java."""
    rows = pl.DataFrame({"year": [1, 2, 1, 1], "state": ["TX", "OK", "KS", "KS"], "species": "cat"})
    rows = rows.with_columns(policy_id=pl.Series([1, 1, 2, 2]))
    routed = book_rater(rater.load(f"{pets}@on:2025-06-01"), by_date=None)
    job = pickle.dumps((routed, open_for(routed, rater.Book(rows, term="year")).reading))
    (batch,) = spark._rate_partition(job, rows.columns, iter(rows.to_arrow().to_batches()))
    rated = dict(zip([*rows.columns, *routed.schema], batch.to_pydict().values(), strict=True))
    assert rated["total"] == [115, 120, 98, 98]  # 100 x 1.1 x 0.8 + 10 for each of two cats
    assert rated["rating_edition"] == ["tx-2025"] + ["plains-2025"] * 3
