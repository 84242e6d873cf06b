"""Books whose charged premiums hold known errors. Run this file to try many seeds:

python tests/reconcile/planted.py SEEDS ROWS
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from polars import col

import rater

# Whole-dollar premiums, operators with no premium, a minimum premium, and a table keyed by a step.
BOATS = """
edition 2025 effective 2025-01-01
table hull_rate[waters, kind across]
  | waters  | sail | power | jet  |
  | inland  | 0.90 | 1.25  | 2.10 |
  | lakes   | 1.10 | 1.45  | 2.35 |
  | coastal | 1.40 | 1.95  | 2.80 |
  | gulf    | 1.85 | 2.40  | 3.30 |
table speed_factor[power: band]
  | power | factor |
  | 0-4   | 1.00   |
  | 5-11  | 1.15   |
  | 12+   | 1.45   |
table liability_charge[limit]
  | limit  | charge |
  | 100000 | 85     |
  | 300000 | 120    |
  | 500000 | 150    |
risk boat {
  input waters: key of hull_rate
  input kind: key of hull_rate
  input value: integer in 1000 .. 2000000
  input feet: integer in 8 .. 80
  input horsepower: integer in 0 .. 2000
  input liability_limit: optional limit
  define power = round(horsepower / feet, 0)
  define novice = if count(operator when age < 21) > 0 then 1.2 else 1
  coverage hull = round(hull_rate[waters, kind] * value / 100 * speed_factor[power] * novice, 0)
  coverage liability when liability_limit given =
    round(liability_charge[liability_limit] * novice, 0)
}
risk operator {
  input age: integer in 14 .. 100
}
policy {
  coverage minimum when sum(total) < 200 = 200 - sum(total)
}
"""


def boats(rows, seed):
    rng, book = np.random.default_rng(seed), []
    while len(book) < rows - 4:
        policy = {"policy_id": f"B{len(book)}", "agent": rng.choice([*"ABCDEFGH"]).item()}
        waters = rng.choice(["inland", "lakes", "coastal", "gulf"]).item()
        for _ in range(1 + (rng.random() < 0.3)):
            book.append({**policy, "risk": "operator", "age": int(rng.integers(16, 85))})
        for _ in range(1 + (rng.random() < 0.3)):
            boat = {
                "risk": "boat",
                "waters": waters,
                "kind": rng.choice(["sail", "power", "jet"]).item(),
                "value": int(rng.integers(8_000, 150_000)),
                "feet": int(rng.integers(12, 50)),
                "horsepower": int(rng.integers(0, 400)),
                "liability_limit": [None, 100000, 300000, 500000][rng.integers(4)],
            }
            book.append(policy | boat)
    return pl.DataFrame(book, infer_schema_length=None)


class Error(NamedTuple):
    """`where` is what should be reported, and `rows` the same as an expression."""

    where: dict
    rows: pl.Expr
    factor: float = 1
    coverages: tuple = ()
    fee: float = 0


def charge(manual, book, errors, noise, seed):
    """The book with `billed` on each row, and `billed_COVERAGE`."""
    rng, names = np.random.default_rng(seed), manual.coverages
    rated = manual.rate(book, amounts="float")
    assert rated["total"].null_count() == 0
    for error in errors:
        factor = pl.when(error.rows).then(error.factor).otherwise(1)
        rated = rated.with_columns(col(name) * factor for name in error.coverages or names)
    rated = rated.with_columns(col(names).round(0 if noise == "dollars" else 2))
    billed = rated.select(pl.sum_horizontal(names)).to_series().to_numpy().copy()
    first = book["policy_id"].is_first_distinct().to_numpy()
    for error in errors:
        within = rated.select(error.rows.fill_null(False).any().over("policy_id")).to_series()
        billed += error.fee * (within.to_numpy() & first)
    size, policy = len(book), first.cumsum() - 1
    if noise != "dollars":
        billed += first * (rng.random(size) < 0.2) * rng.integers(-60, 61, size) / 100
    if noise == "wild":
        billed *= np.where(rng.random(size) < 0.02, rng.uniform(0.5, 1.6, size), 1)[policy]
    if noise == "wild rows":
        billed *= np.where(rng.random(size) < 0.03, 1.25, 1)
    if noise == "everywhere":
        billed *= rng.normal(1, 0.01, size)[policy]
    parts = [rated[name].alias(f"billed_{name}") for name in names]
    return book.with_columns(*parts, billed=billed.round(2))


def is_found(error, cause):
    """A threshold need only be near: a book cannot place it between its own values."""

    def alike(wanted, found):
        if wanted.endswith("+") and found.endswith("+"):
            return (
                abs(float(found[:-1]) / float(wanted[:-1]) - 1) < (0.06 * (len(wanted) != 5)) + 1e-9
            )
        return wanted == found

    if set(error.where) != set(cause.where):
        return False
    if not all(alike(value, cause.where[name]) for name, value in error.where.items()):
        return False
    if error.fee:
        return cause.amount is not None and abs(float(cause.amount) - error.fee) < 0.3
    close = abs(float(cause.ratio) - error.factor) < 0.004
    return close and set(cause.coverages) == set(error.coverages)


def score(errors, causes):
    """The errors missed, and the causes that are false."""
    missed = [e for e in errors if not any(is_found(e, cause) for cause in causes)]
    return missed, [cause for cause in causes if not any(is_found(e, cause) for e in errors)]


def of(name, value, **effect):
    return Error({name: str(value)}, col(name).cast(pl.String) == str(value), **effect)


NEW_CARS = Error(
    {"territory": "24", "model_year": "2007+"},
    (col("territory").cast(pl.String) == "24") & (col("model_year") >= 2007),
    1.03,
)
DEAR_BOATS = Error(
    {"waters": "gulf", "value": "100000+"},
    (col("waters") == "gulf") & (col("value") >= 100000),
    1.03,
)
CARS = {
    "nothing": [],
    "new cars": [NEW_CARS],
    "two": [NEW_CARS, of("bi_limit", "100/300", factor=0.95)],
    "overlapping": [
        of("territory", 21, factor=1.04),
        Error({"model_year": "2005+"}, col("model_year") >= 2005, 0.93),
    ],
    "fee": [NEW_CARS, of("med_limit", 5000, fee=25)],
    "whole book": [NEW_CARS, Error({}, col("policy_id").is_not_null(), fee=15)],
    "one coverage": [of("coll_deductible", 500, factor=1.1, coverages=("coll",))],
    "two coverages": [of("territory", 21, factor=1.08, coverages=("comp", "coll"))],
}
BOAT_CASES = {
    "nothing": [],
    "dear boats": [DEAR_BOATS],
    "two": [DEAR_BOATS, of("kind", "jet", factor=0.9, coverages=("hull",))],
    "operator": [Error({"age": "70+"}, (col("age") >= 70).any().over("policy_id"), 1.05)],
    "table row": [
        Error(
            {"speed_factor": "power 5-11"},
            (col("horsepower") / col("feet")).is_between(4.5, 11.5, "left"),
            1.06,
            ("hull",),
        )
    ],
    "unrated column": [of("agent", "C", factor=0.9)],
}


def trial(manual, book, errors, noise, seed):
    billed = charge(manual, book, errors, noise, seed).select(*book.columns, "billed")
    causes = rater.reconcile(manual, billed, charged="billed").causes
    if noise == "dollars":  # That rounding is rightly named too, where the manual keeps cents.
        causes = [cause for cause in causes if cause.kind != "rounding"]
    return score(errors, causes)


def main(seeds, rows):
    cars, totals = rater.load("ar-personal-auto"), Counter()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "2025.rater").write_text(BOATS)
        lines = [(cars, cars.sample, CARS), (rater.load(folder), boats, BOAT_CASES)]
    for seed in range(seeds):
        for manual, draw, cases in lines:
            book = draw(rows, seed)
            for name, errors in cases.items():
                for noise in ["wild", "dollars", *([] if errors else ["wild rows", "everywhere"])]:
                    missed, false = trial(manual, book, errors, noise, seed)
                    totals.update(books=1, errors=len(errors), missed=len(missed), false=len(false))
                    totals.update(noise_only=not errors, false_in_noise=len(false) * (not errors))
                    if missed or false:
                        named = [
                            (c.where, c.kind, c.ratio, [*c.coverages], c.policies) for c in false
                        ]
                        print(seed, name, noise, [each.where for each in missed], named)
        print(dict(totals), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
