"""Times `rater.reconcile` on a large book in which a billing system has made three mistakes.

It never updated the table of liability base rates, one agent's policies lost their class factor,
and territory 24 was charged 3% too much. The three overlap.
"""

import books
import numpy as np
import polars as pl
from polars import col

import rater

ROWS = books.scaled(1_000_000)
AGENTS = 40


def billed_book(manual):
    """Return the book with each policy's `agent`, and with what each row was `billed`."""
    book = books.arkansas(ROWS)
    policy_numbers = book["policy_id"].rle_id().to_numpy()
    agents = np.random.default_rng(1).integers(AGENTS, size=ROWS)[policy_numbers]
    book = book.with_columns(agent="A" + pl.Series(agents).cast(pl.String))
    old_table = rater.load(books.OLD_ARKANSAS).tables["liability_base"]
    stale = manual.what_if(tables={"liability_base": old_table})
    as_passed = book.with_columns(class_factor=pl.when(col("agent") != "A7").then("class_factor"))
    loading = pl.when(col("territory").cast(pl.String) == "24").then(1.03).otherwise(1)
    premiums = stale.rate(as_passed, amounts="float")["total"]
    return book.with_columns(billed=(premiums * loading).round(2))


def test_three_mistakes(benchmark, arkansas, tmp_path):
    billed_book(arkansas).write_csv(path := tmp_path / "book.csv")
    benchmark.group = f"{ROWS:,} Arkansas cars in CSV, reconciled"
    result = benchmark.pedantic(rater.reconcile, (arkansas, path), {"charged": "billed"}, rounds=1)
    assert [(cause.kind, cause.subject, cause.where) for cause in result.causes] == [
        ("stale", "liability_base", {}),
        ("factor", None, {"territory": "24"}),
        ("ignored input", "class_factor", {"agent": "A7"}),
    ]
    assert result.unexplained == 0
