"""Tests the parts of the methods that the filings' own figures do not exercise."""

from datetime import date
from decimal import ROUND_DOWN, Decimal, localcontext

import pytest

from rater import ratemaking as rm

FULL = {0: 1}


def figures(series):
    return " ".join(str(figure) for figure in series.values())


def test_c6_3_shares_the_wind_provision():
    def areas(*values):
        return dict(zip("ABC", values, strict=True))

    result = rm.distribute_peril(
        400_000,
        areas(".250", ".750", ".200"),
        areas(500_000, 100_000, 250_000),
        areas(14_000, 5_000, 10_000),
        areas(1500, 800, 1000),
        areas(500, 400, 400),
    )
    assert figures(result.peril_provision) == "200000 120000 80000"
    assert figures(result.loss_cost) == "50.00 44.00 33.00"
    assert figures(result.claims) == "1900 1100 1200"


def test_a_year_above_the_cap_counts_as_excess_but_not_as_normal():
    # Ratios .1, .1 and 2; the cap is .5 and the normal ratio .233.
    result = rm.excess_loss_factor({1: 1100, 2: 1100, 3: 3000}, {1: 100, 2: 100, 3: 2000})
    assert figures(result.excess_losses) == "0 0 1767"
    assert result.factor == Decimal("1.515")  # 1 + (.089 + .500) / (1 + .233 - .089)


@pytest.mark.parametrize(
    ("loss_costs", "exposures", "indices"),
    [
        # With 1.6 held at 1.25, the others rise from .85 to (1 - .2 x 1.25) / .8.
        ((160, 85, 85), (20, 40, 40), "1.250 0.938 0.938"),
        # That rise takes 1.2 out of bounds too: (1 - .4 x 1.25) / .6.
        ((170, 120, 70), (20, 20, 60), "1.250 1.250 0.833"),
        ((50, 100, 125), (20, 40, 40), "0.800 0.933 1.167"),
    ],
)
def test_bounded_indices_keep_the_overall_level(loss_costs, exposures, indices):
    flat = dict.fromkeys(range(3), 100)
    result = rm.distribute_change(
        flat, dict(enumerate(exposures)), flat, dict(enumerate(loss_costs)), flat, FULL, change=0
    )
    assert figures(result.index) == indices


TRIANGLE = {2021: {12: 100, 24: 150, 36: 165}, 2022: {12: 100, 24: 130}, 2023: {12: 90}}


def test_a_tail_and_selected_ratios_reach_the_factors_to_ultimate():
    result = rm.loss_development(TRIANGLE, tail="1.05", selected_ratios={24: "1.2"})
    assert figures(result.average) == "1.400 1.100"
    assert figures(result.to_ultimate) == "1.764 1.260 1.050"


def test_losses_are_developed_from_their_age():
    result = rm.ultimate_losses(
        {2004: 1000, 2005: 1000, 2006: 2000}, {15: "1.5", 27: "1.1"}, date(2007, 3, 31), "0.1"
    )
    assert figures(result.ultimate) == "1210 1210 3300"


def test_the_complement_of_credibility_is_the_trended_provision():
    # Two years of trend on the losses, and one on the provision of 50 x 1.2.
    result = rm.statewide_indication(
        {2023: 10},
        {2023: 1000},
        50,
        "0.1",
        date(2024, 7, 1),
        credibility="0.5",
        present_effective=date(2023, 7, 1),
        premium_trend={"drift": "1.2"},
    )
    assert result.weighted_loss_cost == Decimal("93.50")  # (121 + 66) / 2
    assert result.change == Decimal("0.558")


@pytest.mark.parametrize(("claims", "credibility"), [(10, "0.5"), (599, "0.6"), (600, "0.9")])
def test_credibility_is_of_two_years_and_has_a_minimum(claims, credibility):
    standard = {0: 0, 500: "0.6", 1200: "0.9"}
    result = rm.year_weights({"all": claims}, 1, {2022: 1, 2023: 1}, {0: "0.7"}, standard, "0.5")
    assert (str(result.credibility), figures(result.weights)) == (credibility, "0.3 0.7")


def test_the_callers_decimal_context_changes_nothing():
    with localcontext(prec=2, rounding=ROUND_DOWN):
        assert rm.off_balance(8_789_392, 4_562_150).factor == Decimal("1.927")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: rm.loss_development(TRIANGLE | {2022: {12: 100}}),
            r"triangle\[2022, 24\] is a hole",
        ),
        (
            lambda: rm.loss_development({2021: TRIANGLE[2021], 2023: {12: 9}}),
            r"\[2022\] is missing",
        ),
        (lambda: rm.loss_development(TRIANGLE, years=0), "years is 0"),
        (lambda: rm.off_balance(after=0), "after is 0, and must be more than 0"),
        (lambda: rm.off_balance(before="NaN"), "before is NaN"),
        (lambda: rm.weighted_average({1: 1}, {1: 0}), "a divisor comes to 0"),
        (lambda: rm.weighted_average(5, {1: 1}), "must hold figures under 1 key"),
        (lambda: rm.total(5), "must hold figures under 2 keys"),
        (lambda: rm.off_balance({1: 1}), "holds several figures, and must hold one figure"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(rm.ReviewError, match=message):
        call()
