"""Times `rater.solve` beside one rating of the same book, to show how many ratings it costs.

A solve tries factors on a table until the book's premium changes by the target. `conftest.py`
explains races.
"""

import books
import pytest

import rater

ROWS = books.scaled(1_000_000)
TARGET_PCT = 5
CAP_PCT = 10


@pytest.mark.sides("one_rating", "uncapped", "capped")
@pytest.mark.filterwarnings("ignore:The target of")  # whole-dollar rates may step past it
def test_solve(race, benchmark, arkansas):
    old = rater.load(books.OLD_ARKANSAS)
    book = books.arkansas(ROWS)

    def solve(cap):
        return rater.solve(
            old, arkansas, book, target=TARGET_PCT, adjust=["liability_base"], cap=cap
        )

    def check_solution(solution, cap):
        impact = rater.impact(old, solution.manual, book, cap=cap, attribution=False)
        assert (impact.capping or impact).overall.change_pct == solution.change_pct
        assert abs(solution.change_pct - TARGET_PCT) < 0.05

    def check(rated, uncapped, capped):
        assert rated["total"].null_count() == 0
        check_solution(uncapped, cap=None)
        check_solution(capped, cap=CAP_PCT)
        benchmark.extra_info.update(uncapped_trials=uncapped.trials, capped_trials=capped.trials)

    sides = {
        "one_rating": lambda: arkansas.rate(book),
        "uncapped": lambda: solve(cap=None),
        "capped": lambda: solve(cap=CAP_PCT),
    }
    race(f"{ROWS:,} Arkansas cars, rated or solved for +{TARGET_PCT}%", sides, check)
