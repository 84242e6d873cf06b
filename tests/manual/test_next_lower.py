"""The `next lower` key: a row matches from its own value up to the next row's."""

from datetime import date

import pytest
from ways import rate_every_way

import rater

REFERRED = None


def rules(cells, type_="integer", looked_up="k"):
    """A manual whose table charges 10 in its first printed row, 20 in its second, and so on."""
    rows = "".join(f"| {cell} | {10 * number} |\n" for number, cell in enumerate(cells, 1))
    risk = f"risk r {{ input k: {type_}  coverage c = t[{looked_up}] }}"
    return f"table t[k: next lower]\n| k | charge |\n{rows}{risk}"


def assert_charges(manual, expected):
    """Rate each value of k, and compare with its expected charge."""
    rated = rate_every_way(manual, [{"k": value} for value in expected])
    assert dict(zip(expected, rated["c"], strict=True)) == expected
    statuses = ["referred" if charge is REFERRED else "rated" for charge in expected.values()]
    assert rated["rating_status"].to_list() == statuses


def test_a_row_matches_from_its_value_to_under_the_next(manual_of):
    manual = manual_of(rules([-5, 0, "1,000"]))
    assert_charges(manual, {-6: REFERRED, -5: 10, -1: 10, 0: 20, 999: 20, 1000: 30, 10**11: 30})


def test_rows_may_be_printed_in_falling_order(manual_of):
    assert_charges(manual_of(rules([9, 5, 1])), {0: REFERRED, 4: 30, 5: 20, 8: 20, 9: 10})


def test_a_cent_short_of_a_row_takes_the_row_before(manual_of):
    manual = manual_of(rules([100, 200], "decimal(2)"))
    assert_charges(manual, {"99.99": REFERRED, "100.00": 10, "199.99": 10, "200.00": 20})


def test_rows_may_be_finer_than_the_value(manual_of):
    # No whole number is from 1.2 to under 1.5.
    assert_charges(manual_of(rules([1.2, 1.5, 3])), {1: REFERRED, 2: 20, 3: 30})


def test_a_quotient_is_not_rounded_up_to_a_row(manual_of):
    manual = manual_of(rules([0.3334, 0.6667, 1], looked_up="k / 3"))
    assert_charges(manual, {1: REFERRED, 2: 10, 3: 30})


def test_dates_are_keys(manual_of):
    manual = manual_of(rules(["2020-01-01", "2024-03-01"], "date"))
    expected = {
        date(2019, 12, 31): REFERRED,
        date(2020, 1, 1): 10,
        date(2024, 2, 29): 10,
        date(2024, 3, 1): 20,
        date(2099, 1, 1): 20,
    }
    assert_charges(manual, expected)


def test_all_other_takes_only_what_is_below_the_first_row(manual_of):
    assert_charges(manual_of(rules([1, 5, "all other"])), {0: 30, 1: 10, 99: 20})


def test_overriding_rows_replace_a_row_or_cut_one_short(manual_of):
    layer = """
        edition 2 extends 1
        override rows of t
          | k    | charge |
          | 1k   | 11     |
          | 3000 | 15     |
          | 9000 | 25     |
    """
    manual = manual_of(rules([1000, 5000]) + layer)
    assert_charges(manual, {999: REFERRED, 2999: 11, 3000: 15, 4999: 15, 8999: 20, 9000: 25})


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("5-9", "is not one value"),
        ("5+", "is not one value"),
        ("over 5", "is not one value"),
        ("up to 5", "is not one value"),
        ("each additional 5", "needs a key that is `next higher` or `interpolated`"),
        ("1.0", "has 1.0 twice"),
    ],
)
def test_a_cell_holds_one_value_of_its_own(manual_of, cell, message):
    with pytest.raises(rater.ManualError, match=message):
        manual_of(rules([1, cell]))


def test_lower_is_still_a_name(manual_of):
    manual = manual_of("""
        table lower[lower: next lower] gives next: code
          | lower | next | charge |
          | 1     | a    | 10     |
        define higher(lower) = lower + 1
        risk r { input k: integer  define next = higher(k)  coverage c = lower[next].charge }
    """)
    assert_charges(manual, {-1: REFERRED, 0: 10})
