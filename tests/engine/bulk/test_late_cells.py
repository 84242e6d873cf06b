"""A spelling that first appears far down a book changes nothing that was rated before it.

The runtime pauses at such a spelling. If it then did any rows again, their policies would get their
credits twice.
"""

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
    expected = list(rates)
    for first_row in range(0, len(rates), size):  # A policy's credit goes on its first row.
        expected[first_row] -= sum(rates[first_row : first_row + size]) // 10
    assert manual_of(CREDIT).rate(book)["total"].to_list() == expected
