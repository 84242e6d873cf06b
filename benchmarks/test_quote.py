"""One policy at a time: inside a process, and as a whole process."""

import sys
from decimal import Decimal

import books
import polars as pl
from books import scaled
from conftest import RATER, run
from peers.arkansas import TOGETHER
from peers.zen_tables import arkansas_decision

CAR = {
    "territory": "24", "model_year": 2005, "symbol": 12, "class_factor": 1.15, "multi_car": False,
    "bi_limit": "100/300", "pd_limit": 50000, "med_limit": 5000, "comp_deductible": 250,
    "coll_deductible": 500, "um_limit": "100/300", "umpd_limit": 25000, "uim_limit": "100/300",
}  # fmt: skip


def test_different_policies(race, arkansas):
    """Each is one car with split limits, and no two are alike."""
    count = scaled(10_000)
    decision = arkansas_decision()
    book = books.arkansas(2 * count + 100).with_columns(multi_car=TOGETHER).drop("policy_id")
    book = book.filter(pl.col("csl_limit").is_null()).unique(maintain_order=True).head(count)
    cars = [{k: v for k, v in car.items() if v is not None} for car in book.to_dicts()]

    def check(quotes, answers):
        assert len(quotes) == count
        for quote, answer in zip(quotes, answers, strict=True):
            theirs = {k: Decimal(str(v)) for k, v in answer["result"].items() if v is not None}
            assert theirs == quote.premiums | {"total": quote.total}

    contestants = {
        "Rater": lambda: [arkansas.quote(car) for car in cars],
        "zen-engine": lambda: [decision.evaluate(car) for car in cars],
    }
    race(f"A quote, over {count:,} different policies", contestants, check, per=count)


def test_quote_process(race):
    inputs = [f"{name}={value}" for name, value in CAR.items()]

    def check(quoted, _):
        assert "933.19" in quoted.stdout

    contestants = {
        "Rater": lambda: run(*RATER, "quote", "ar-personal-auto", *inputs),
        'python -c "import polars"': lambda: run(sys.executable, "-c", "import polars"),
    }
    race("rater quote, whole process", contestants, check, rounds=11)
