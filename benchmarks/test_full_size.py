"""Times the full-size manual, which has the shape of a filed one: a book, a load and a quote.

`full_size` writes that manual, and `conftest.py` explains races.
"""

import sys

import full_size
import pytest
from books import NEW_ARKANSAS, scaled
from checks import same_premiums
from peers.full_size_auto import FullSizeAuto
from processes import run

import rater

QUOTES = 50  # in one turn


@pytest.fixture(scope="module")
def manual(full_size_folder):
    return rater.load(full_size_folder)


@pytest.mark.sides("rater", "polars", headline="polars")
def test_full_size_book(race, manual):
    book = full_size.make_book(scaled(1_000_000))
    peer = FullSizeAuto()
    sides = {"rater": lambda: manual.rate(book), "polars": lambda: peer.rate(book)}
    race(f"{len(book):,} rows of the full-size manual, results kept", sides, same_premiums)


@pytest.mark.sides("arkansas", "full_size", headline="full_size")
def test_loading_again(race, full_size_folder):
    """The untimed turn is the first load, so every timed one finds the manual unchanged."""

    def load(manual):
        script = "import rater, sys; print(len(rater.load(sys.argv[1]).coverages))"
        return run(sys.executable, "-c", script, manual)

    def check(_, process):
        assert process.stdout.strip() == "10"

    sides = {"arkansas": lambda: load(NEW_ARKANSAS), "full_size": lambda: load(full_size_folder)}
    race("Loading a manual again, whole process", sides, check)


@pytest.mark.sides("rated", "referred", headline="referred")
def test_referred_quote(race, manual):
    """The two policies differ only in their last vehicle. The reason is read, as a user would."""
    rated = full_size.rated_policy()
    referred = full_size.referred_policy()

    def total_or_reason(policy):
        try:
            return manual.quote(policy).total
        except rater.Referred as referral:
            return str(referral)

    def check(totals, reasons):
        assert all(total > 0 for total in totals)
        assert all("Kit Car is not in table vehicle_symbol" in reason for reason in reasons)

    sides = {
        "rated": lambda: [total_or_reason(rated) for _ in range(QUOTES)],
        "referred": lambda: [total_or_reason(referred) for _ in range(QUOTES)],
    }
    race("Quotes under the full-size manual", sides, check, operations=QUOTES)
