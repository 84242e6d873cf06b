"""Tests that the methods keep enough places for small rates, such as per $100 of payroll."""

from datetime import date
from decimal import Decimal

import pytest

import rater
from rater import ratemaking as rm
from rater.ratemaking.figures.nesting import flatten

FULL = {0: 1}
EFFECTIVE = date(2025, 1, 1)
RATES = {"clerical": "0.084", "sales": "0.252"}
EVEN = dict.fromkeys(RATES, 1)


def shown(figures):
    return " ".join(str(figure) for _, figure in flatten(figures))


def numbers(figures):
    return [figure for _, figure in flatten(figures)]


@pytest.mark.parametrize("provision", ["0.000084", "0.0084", "0.084", "0.84", "1.24", "4.04"])
@pytest.mark.parametrize("weights", [None, {2023: 1}])
def test_losses_a_tenth_above_the_provision_indicate_a_tenth(provision, weights):
    losses = {2023: Decimal(provision) * 110_000_000}
    result = rm.statewide_indication({2023: 10**8}, losses, provision, 0, EFFECTIVE, weights)
    assert str(result.change) == "0.100"


@pytest.mark.parametrize(
    ("provision", "places", "expected"),
    [("5", None, "6.12"), ("4.99", None, "6.1234"), ("5", 3, "6.123"), ("4.99", 0, "6")],
)
def test_loss_costs_are_in_cents_from_5_up(provision, places, expected):
    result = rm.statewide_indication(
        {2023: 100_000}, {2023: 612_341}, provision, 0, EFFECTIVE, places=places
    )
    assert str(result.weighted_loss_cost) == expected


@pytest.mark.parametrize(
    ("present", "base_rate", "rate"),
    [
        ("0.084", "0.0899", "0.0899"),
        ("0.08", "0.0856", "0.0856"),
        ("1.24", "1.33", "1.33"),
        ("1.245", "1.332", "1.332"),
        ("2", "2.14", "2.14"),
        ("12.40", "13.27", "13.27"),
        ("12.00", "13", "12.84"),
        ("213.50", "228", "228.45"),
    ],
)
def test_a_rise_of_7_percent_in_rates_of_every_size(present, base_rate, rate):
    one = {"a": present}
    assert shown(rm.distribute_change(one, one, one, one, one, FULL, "0.07").revised) == base_rate
    assert shown(rm.apply_changes(one, {"a": "0.07"}, one).revised) == rate


def test_the_complement_of_a_class_is_the_statewide_ratio():
    experience = {"clerical": "0.126", "sales": "0.2436"}
    result = rm.distribute_change(RATES, EVEN, RATES, experience, EVEN, {0: "0.5"}, 0)
    assert str(result.statewide_ratio) == "1.100"  # .1848 / .168
    assert shown(result.weighted_ratio) == "1.300 1.034"  # from 1.5 and .967


def test_experience_in_line_with_the_rates_gives_each_class_the_statewide_change():
    result = rm.distribute_loss_cost(RATES, EVEN, RATES, EVEN, EVEN, FULL, "0.168", "0.1")
    assert shown(result.changes) == "0.1000 0.1000"


def test_single_limits():
    factors = {"bi": "1.5", "pd": 1}
    parts = {"bi": {"a": "0.084"}, "pd": {"a": "0.022"}}
    assert shown(rm.single_limit(parts, factors, "0.5").revised) == "0.137"  # .126 + .011
    change = rm.single_limit_change(
        {"bi": "0.084", "pd": "0.022"}, {"bi": "0.1", "pd": 0}, factors, "0.5"
    )
    assert str(change.change) == "0.092"  # .0126 / .137


def test_rates_by_limit():
    page = rm.increased_limits({"a": "0.084"}, {100: 1, 500: "1.05"}, "100", "0.9")
    assert shown(page.full_increment) == "0.0000 0.0042"
    assert shown(page.discounted) == "0.0756 0.0794"
    combined = rm.combined_limits(
        {"a": {100: "0.064"}}, {"a": "0.012"}, {100: "0.003"}, 100, {100: "0.9"}, "100"
    )
    assert shown(combined.full) == "0.0775"  # .064 + .9 x .015
    offset = rm.offset_loss_costs({"a": {100: "0.064"}}, {"a": "1.1"}, "0.5")
    assert (shown(offset.full), shown(offset.discounted)) == ("0.0704", "0.0352")
    layer = rm.excess_layer("500", {"a": "0.084"}, {"a": "0.5"}, {1: 1}, {1: 1}, {1: "1.05"})
    assert numbers(layer.average) == [Decimal("0.0021")]


def test_averages():
    assert rm.weighted_average({1: "0.0084", 2: "0.0091"}, {1: 1, 2: 1}).average == Decimal(
        "0.00875"
    )
    blend = rm.credibility_weighted({1: "0.084"}, {1: "0.091"}, "0.5")
    assert numbers(blend.weighted) == [Decimal("0.0875")]
    assert rm.average_loss_cost("0.084", "0.1", "1.25").loss_cost == Decimal("0.1155")


@pytest.mark.parametrize(
    ("present", "revised"), [("0.04", "0.0440"), ("0.125", "0.138"), ("0.42", "0.46")]
)
def test_relativities(present, revised):
    result = rm.class_relativities(
        {"a": present},
        "base",
        {2023: {"base": 100, "a": 100}},
        {"all": {2023: {"base": 100, "a": 110}}},
        {2023: 1},
    )
    assert shown(result.relativity) == revised


def test_losses_in_millions():
    developed = rm.ultimate_losses({2023: "1.25"}, {12: "1.1"}, date(2023, 12, 31))
    assert numbers(developed.ultimate) == [Decimal("1.375")]
    losses = {2021: "1.1", 2022: "1.1", 2023: 3}
    excess = rm.excess_loss_factor(losses, {2021: "0.1", 2022: "0.1", 2023: 2}).excess_losses
    assert excess["2023"] == Decimal("1.767")  # a ratio of 2, less the normal .233
    normalized = rm.normalized_losses(losses, excess, "1.5", 1)
    assert numbers(normalized.adjusted_losses) == [Decimal("1.8495")]
    peril = rm.distribute_peril("0.3", {1: "0.2"}, {1: "1.2"}, {1: 40}, {1: 9}, {1: 1})
    assert numbers(peril.loss_cost) == [Decimal("0.0375")]


def test_leveraging_with_claims_in_thousands():
    # The filing's C5, with mu less ln 1000.
    assert str(rm.deductible_leveraging("0.39549", "1.10377", "0.3", "0.0456").factor) == "0.91"


def test_a_workers_compensation_review(write_manual, tmp_path):
    write_manual(
        """
        table rates[class_code] from "rates.csv"
        risk job {
          input class_code: key of rates
          input payroll: decimal(2)
          coverage benefits = round(rates[class_code] * payroll / 100, 2)
        }
        """,
        rates="class_code,rate\n8810,0.084\n8742,0.252\n",
    )
    (tmp_path / "selections.toml").write_text(
        """
        [review]
        format = 1
        title = "Workers compensation"
        revises = "manual@1"
        edition = "2"
        effective = 2025-01-01
        [wc.provision]
        method = "weighted_average"
        values = "manual.rates[*, rate]"
        weights = { 8810 = 7, 8742 = 3 }
        [wc.indication]
        method = "statewide_indication"
        exposures = { 2023 = 10_000_000 }
        losses = { 2023 = 1_478_400 }
        provision = "wc.provision.average"
        trend = 0
        [wc.classes]
        method = "apply_changes"
        present = "manual.rates[*, rate]"
        changes = { 8810 = "wc.indication.change", 8742 = "wc.indication.change" }
        exposures = { 8810 = 7, 8742 = 3 }
        [tables]
        "rates[*, rate]" = "wc.classes.revised"
        """
    )
    revision = rm.revise(tmp_path, tmp_path / "new")
    assert str(revision.indicated["wc.indication.change"]) == "0.100"  # .14784 / .1344
    assert rater.load(revision.folder).quote({"class_code": 8810, "payroll": 10**6}).total == 924
    assert "0.0924" in (revision.folder / "exhibits.html").read_text("utf-8")
