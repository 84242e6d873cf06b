"""Tests `Manual.change`, the price of a mid-term change. Every figure is worked by hand."""

from datetime import date
from decimal import Decimal as D
from decimal import localcontext

import pytest

import rater

CAR = {"territory": 21, "bi_limit": "25/50", "um_limit": "25/50"}
YEAR = {"effective": "2009-01-01", "expiration": date(2010, 1, 1)}
BIKES = """
risk bike {
  input value: integer
  coverage theft = round(value * 10%, 0)
  coverage damage = round(value * 1.23%, 2)
  charge tag = 5  fully earned
}
policy {
  coverage fee = 30  fully earned
  charge tax = round(sum(total) * 10%, 2)
}
"""
ONE_BIKE = [{"value": 1830}]
TWO_BIKES = [{"value": 1830}, {"value": 1000}]
LEAP_YEAR = {"effective": "2024-01-01", "expiration": "2025-01-01"}


def test_a_second_car_moves_the_first_to_the_multi_car_rate(arkansas):
    with localcontext(prec=2):
        change = arkansas.change([CAR], [CAR, CAR], on="2009-10-20", **YEAR)
    assert (change.premiums, change.total) == ({"bi": D("38.80"), "um": D("3.09")}, D("41.89"))
    assert arkansas.change([CAR, CAR], CAR, on="2009-10-20", **YEAR).total == D("-41.89")
    sheet = change.worksheet()
    assert "(41.24 - 25.78) x 73 / 365" in sheet and sheet.count("liability_base[") == 3


@pytest.mark.parametrize(
    ("on", "theft", "damage", "tag"),
    [
        ("2024-01-01", 100, "12.30", 5),
        ("2024-02-29", 84, "10.32", 5),  # 307 of 366 days
        ("2024-12-31", 0, "0.03", 5),
        ("2025-01-01", 0, "0", 0),
    ],
)
def test_each_coverage_has_its_own_places(manual_of, on, theft, damage, tag):
    change = manual_of(BIKES).change(ONE_BIKE, TWO_BIKES, on=on, **LEAP_YEAR)
    assert change.premiums == {"theft": theft, "damage": D(damage), "fee": 0}
    assert change.charges["tag"] == tag


def test_a_cancellation_keeps_what_is_fully_earned(manual_of):
    """183 and 22.51 for half the year: both halves are ties, and go away from zero."""
    bikes = manual_of(BIKES)
    change = bikes.change(ONE_BIKE, None, on="2024-07-02", **LEAP_YEAR)
    assert change.premiums == {"theft": -92, "damage": D("-11.26"), "fee": 0}
    assert (change.charges, change.amount_due) == ({"tag": 0, "tax": D("-10.28")}, D("-113.54"))
    short = bikes.change(ONE_BIKE, None, on="2024-07-02", short_rate="90%", **LEAP_YEAR)
    assert short.premiums == {"theft": -82, "damage": D("-10.13"), "fee": 0}
    assert bikes.change(TWO_BIKES, ONE_BIKE, on="2024-01-01", **LEAP_YEAR).charges["tag"] == 0


@pytest.mark.parametrize(
    ("after", "options", "message"),
    [
        (CAR, {"on": "2008-12-31"}, "on 2008-12-31 is outside the term, 2009-01-01 to 2010-01-01"),
        (CAR, {"on": "2010-01-02"}, "is outside the term"),
        (CAR, {"on": "June"}, "on 'June'"),
        (CAR, {"expiration": "2009-01-01"}, "must be after effective"),
        (CAR, {"short_rate": 0.9}, "is for a cancellation"),
        (None, {"short_rate": 90}, "from 0 to 1"),
        (CAR | {"territory": 99}, {}, "after the change, territory '99'"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused(arkansas, after, options, message):
    with pytest.raises(rater.Invalid, match=message):
        arkansas.change(CAR, after, **YEAR | {"on": "2009-06-01"} | options)
