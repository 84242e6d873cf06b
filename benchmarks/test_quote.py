"""Times quotes of one policy at a time: inside a process, and as a whole `rater quote` process.

The first races zen-engine, a rules engine with decision tables. `conftest.py` explains races.
"""

import sys
from decimal import Decimal

import books
import polars as pl
import pytest
from books import scaled
from peers.arkansas import MULTI_CAR_IF_TOGETHER
from peers.zen_tables import arkansas_decision
from processes import RATER, run

CAR = {
    "territory": "24",
    "model_year": 2005,
    "symbol": 12,
    "class_factor": 1.15,
    "multi_car": False,
    "bi_limit": "100/300",
    "pd_limit": 50000,
    "med_limit": 5000,
    "comp_deductible": 250,
    "coll_deductible": 500,
    "um_limit": "100/300",
    "umpd_limit": 25000,
    "uim_limit": "100/300",
}
CAR_TOTAL = "933.19"


def without_blanks(values):
    return {name: value for name, value in values.items() if value is not None}


def different_cars(count):
    """Return the inputs of cars that have split limits, no two of which are alike."""
    book = books.arkansas(2 * count + 100)  # with enough to spare for those that are left out
    book = book.with_columns(multi_car=MULTI_CAR_IF_TOGETHER).drop("policy_id")
    book = book.filter(pl.col("csl_limit").is_null()).unique(maintain_order=True)
    return [without_blanks(car) for car in book.head(count).to_dicts()]


@pytest.mark.sides("rater", "zen_engine")
def test_different_policies(race, arkansas):
    count = scaled(10_000)
    decision = arkansas_decision()
    cars = different_cars(count)

    def check(quotes, answers):
        assert len(quotes) == count
        for quote, answer in zip(quotes, answers, strict=True):
            amounts = without_blanks(answer["result"])
            theirs = {name: Decimal(str(amount)) for name, amount in amounts.items()}
            assert theirs == quote.premiums | {"total": quote.total}

    sides = {
        "rater": lambda: [arkansas.quote(car) for car in cars],
        "zen_engine": lambda: [decision.evaluate(car) for car in cars],
    }
    race(f"Quotes of {count:,} different policies", sides, check, operations=count)


@pytest.mark.sides("rater", "import_polars")
def test_quote_process(race):
    inputs = [f"{name}={value}" for name, value in CAR.items()]

    def check(quote_process, _):
        assert CAR_TOTAL in quote_process.stdout

    sides = {
        "rater": lambda: run(*RATER, "quote", "ar-personal-auto", *inputs),
        "import_polars": lambda: run(sys.executable, "-c", "import polars"),
    }
    race("rater quote, whole process", sides, check, rounds=11)
