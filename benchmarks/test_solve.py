"""A solve beside one rating of the same book."""

import books
import pytest
from books import scaled

import rater

ROWS = scaled(1_000_000)


@pytest.mark.filterwarnings("ignore:The target of")  # whole-dollar rates may step past it
def test_solve(race, note, arkansas):
    old = rater.load("ar-personal-auto@2007-07")
    book = books.arkansas(ROWS)

    def solve(cap):
        return rater.solve(old, arkansas, book, target=5, adjust=["liability_base"], cap=cap)

    def check(rated, free, capped):
        assert rated["total"].null_count() == 0
        for found, cap in ((free, None), (capped, 10)):
            measured = rater.impact(old, found.manual, book, cap=cap, attribution=False)
            assert (measured.capping or measured).overall.change_pct == found.change_pct
            assert abs(found.change_pct - 5) < 0.05
        note("Trials of a solve, without and with a cap", f"{free.trials} and {capped.trials}")

    contestants = {
        "one rating": lambda: arkansas.rate(book),
        "solve for +5%": lambda: solve(None),
        "solve for +5% under a 10% cap": lambda: solve(10),
    }
    race(f"{ROWS:,} Arkansas cars, rated or solved", contestants, check)
