"""Tests `Manual.change`, the price of a mid-term change. Every figure is worked by hand."""

from datetime import date
from decimal import Decimal as D
from decimal import localcontext
from random import Random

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


# On this day 182 of the 365 days remain.
MID_YEAR = {"on": "2025-07-03", "effective": "2025-01-01", "expiration": "2026-01-01"}
FIRST_DAY = MID_YEAR | {"on": "2025-01-01"}


@pytest.mark.parametrize("printed", ["25", "25.00"])
@pytest.mark.parametrize(
    ("formula", "returned"),
    [
        ("rates[size]", "12.47"),  # 25 x 182 / 365 is 12.466
        ("PRINTED", "12.47"),
        ("rates[size] * pets", "12.47"),
        ("round(pets * 0.4, 0) + rates[size]", "12.47"),
        ("round(rates[size], 0)", "12"),
        ("max(round(pets * 1.5, 0), PRINTED)", "12"),
        ('if pets > 5 then refer "too many" else round(rates[size], 0)', "12"),
    ],
)
def test_only_the_manuals_rounding_makes_whole_dollars(manual_of, printed, formula, returned):
    manual = manual_of(f"""
        table rates[size]
          | size  | rate      |
          | small | {printed} |
        risk home {{
          input size: code
          input pets: integer = 1
          output listed_rate = rates[size]
          coverage vet = {formula.replace("PRINTED", printed)}
        }}""")
    assert manual.change({"size": "small"}, None, **MID_YEAR).total == -D(returned)


SHOPS = """
risk shop {
  input rate: integer
  coverage fire = rate
}
policy {
  input least: integer = 300
  coverage balance BALANCE  fully earned
  charge tax = round(policy_total * 5%, 2)
}
"""


@pytest.mark.parametrize(
    "balance", ["when sum(total) < least = least - sum(total)", "= max(0, least - sum(fire))"]
)
@pytest.mark.parametrize(
    ("old", "after", "total", "tax"),
    [
        (300, {"rate": 200}, "0", "0"),
        (250, {"rate": 0}, "0", "0"),
        (400, {"rate": 200}, "-49.86", "-2.49"),  # from 400 to the minimum, for 182 days
        (300, {"rate": 200, "least": 500}, "200", "10"),  # only the higher minimum is charged
        (200, None, "-99.73", "-4.99"),  # the balance of 100 is kept, with its tax
    ],
)
def test_a_balance_makes_up_only_what_is_returned(manual_of, balance, old, after, total, tax):
    change = manual_of(SHOPS.replace("BALANCE", balance)).change({"rate": old}, after, **MID_YEAR)
    assert (change.total, change.charges["tax"]) == (D(total), D(tax))


def test_a_fee_that_is_no_balance_is_charged_in_full(manual_of):
    manual = manual_of(SHOPS.replace("BALANCE", "when sum(total) < least = 25"))
    change = manual.change({"rate": 300}, {"rate": 200}, **MID_YEAR)
    assert change.premiums == {"fire": D("-49.86"), "balance": 25}
    assert change.charges == {"tax": D("-1.24")}  # 5% of -24.86


@pytest.mark.parametrize("scope", ["risk", "policy"])
@pytest.mark.parametrize(
    ("tax", "dates", "returned"),
    [
        ("policy_total * 5%", FIRST_DAY, "50"),
        ("policy_total * 5%", MID_YEAR, "24.93"),
        ("policy_total * 5% + 2", FIRST_DAY, "52"),
        ("policy_total * (if policy_total > 1050 then 5% else 1%)", FIRST_DAY, "50"),
    ],
)
def test_the_tax_on_a_kept_fee_is_kept(manual_of, scope, tax, dates, returned):
    charge = {"risk": "", "policy": ""} | {scope: f"charge tax = round({tax}, 2)"}
    manual = manual_of(f"""
        risk shop {{ input rate: integer  coverage fire = rate  {charge["risk"]} }}
        policy {{ coverage fee = 100  fully earned  {charge["policy"]} }}""")
    change = manual.change({"rate": 1000}, None, **dates)
    assert change.charges == {"tax": -D(returned)}
    assert "5.00 is on fee, which is fully earned" in change.adjustments[-1].working


def test_a_prorated_balance_returns_no_more_than_it_charged(manual_of):
    manual = manual_of("""
        risk shop { input rate: integer  coverage fire = rate  coverage fee = 20  fully earned }
        policy { coverage balance = max(0, 300 - sum(total)) }""")
    change = manual.change({"rate": 200}, None, **FIRST_DAY)
    assert change.premiums == {"fire": -200, "fee": 0, "balance": -80}


def test_a_coverage_that_only_one_risk_earns_in_full(manual_of):
    manual = manual_of("""
        risk shop { coverage fee = 20  fully earned }
        risk stall { coverage fee = 10 }""")
    assert manual.change({"shop": [{}], "stall": [{}]}, None, **FIRST_DAY).total == -10


def test_a_change_and_its_reverse_leave_only_what_is_fully_earned(manual_of):
    """Each added bike has a tag of 5, which is never returned."""
    bikes = manual_of(BIKES)
    random = Random(21)
    for _ in range(50):
        one, other = (
            [{"value": random.randrange(9999)} for _ in range(random.randint(1, 3))] for _ in "ab"
        )
        dates = LEAP_YEAR | {"on": date(2024, random.randint(1, 12), random.randint(1, 28))}
        there = bikes.change(one, other, **dates)
        back = bikes.change(other, one, **dates)
        assert there.amount_due + back.amount_due == 5 * abs(len(one) - len(other))
