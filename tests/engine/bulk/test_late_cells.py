"""What first appears far down a book changes nothing that was rated before it."""

import polars as pl
import pytest

CREDIT = """
    table base[zone]
      | zone | rate |
      | a    | 100  |
      | b    | 120  |
    risk car { input zone: key of base  coverage liability = base[zone] }
    policy { coverage credit = -round(sum(total) * 10%, 2) }
"""


@pytest.mark.parametrize("threads", ["1", "2"])
@pytest.mark.parametrize("size", [20, 1_500])
def test_a_new_spelling_after_policy_credits(manual_of, monkeypatch, threads, size):
    monkeypatch.setenv("RATER_THREADS", threads)
    rates = [120 if row == 2_500 else 100 for row in range(6_000)]
    book = pl.DataFrame(
        {
            "policy_id": [row // size for row in range(6_000)],
            "zone": ["b" if rate == 120 else "a" for rate in rates],
        }
    )
    expected = [
        rate - (sum(rates[row : row + size]) // 10 if row % size == 0 else 0)
        for row, rate in enumerate(rates)
    ]
    assert manual_of(CREDIT).rate(book)["total"].to_list() == expected
