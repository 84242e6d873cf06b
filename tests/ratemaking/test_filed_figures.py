"""Checks the results of the shipped reviews against the figures that the filings print.

Short lists of figures are given here, and long ones in the CSV files under `printed/`.
"""

import csv
from decimal import Decimal
from itertools import product
from pathlib import Path

import pytest

import rater


def printed(name):
    with (Path(__file__).parent / "printed" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def leaves(figures):
    if isinstance(figures, dict):
        return [leaf for inner in figures.values() for leaf in leaves(inner)]
    return [figures]


def numbers(text):
    return [Decimal(word) for word in text.split()]


def cells(manual, name):
    table = manual._engine.plan.tables[name]
    return {row.keys: dict(zip(table.columns, row.cells, strict=True)) for row in table.rows}


# The filing's table; the result; its figures, before any selection.
ARKANSAS = """
C1-1; bi.expense.provision; .111
C1-2; pd.expense.provision; .129
C1-3; comp.expense.provision; .171
C2-1; bi.development.average; 1.070 1.027 1.011 1.004 .996 .999
C2-1; bi.development.to_ultimate; 1.110 1.037 1.010 .999 .995 .999 1
C2-2; pd.development.to_ultimate; 1.040 1.005 1
C2-3; med.development.to_ultimate; .871 .973 1
C2-4; um.development.to_ultimate; 1.089 1.025 1.000 .989 .997 .992 1
C2-5; um.multistate.average; 1.067 1.039 1.011 .999 1.000 .999
C3-2; bi.fits.annual_change; -.014 .043 .044 .052 -.043 -.052 -.012 -.046 -.037 -.002
C3-2; pd.fits.annual_change; .065 .031 .039 .033 -.021 -.043 -.031 -.027 -.030 -.014
C3-2; med.fits.annual_change; .183 .033 -.048 -.024 -.136 .055 .058 .034 0 -.016
C4; coll.fits.annual_change; .010 .018 .012 .020 -.014 -.005 -.010 0 -.005 -.005
C3-1; bi.claim_cost.credibility; .50
C3-1; bi.claim_cost.trend; .048
C3-1; med.claim_cost.trend; -.004
C3-1; bi.trend.trend; .038
C3-1; pd.trend.trend; .021
C3-1; coll.trend.trend; .018
C3-1; comp.trend.trend; .016
C5; comp.leveraging.excess_before; 2439.08
C5; comp.leveraging.excess_after; 2561.17
C5; comp.leveraging.factor; .91
C6-1; comp.wind.cap; 1.380
C6-1; comp.wind.factor; 1.059
C6-2; comp.losses.adjusted_losses; 23933177 29615497
C7-1; comp.symbol_trend.average_relativity; 1.640 1.775 1.790
C7-1; comp.symbol_trend.factor; 1.085
C7-1; coll.symbol_trend.factor; 1.053
C8-1; coll.model_year_trend.average_relativity; .732 .779 .828
C8-1; comp.model_year_trend.factor; 1.079
C8-1; coll.model_year_trend.factor; 1.104
B1; bi.weights.weights; 0 1
B1; med.weights.weights; .5 .5
B1; med.weights.credibility; 1
B1; bi.indication.projected_loss_cost; 110.62 103.54
B1; bi.indication.change; -.074
B1; pd.indication.change; .136
B1; med.indication.weighted_loss_cost; 8.55
B1; med.indication.change; -.033
B1; csl.indication.revised_provision; 239.27
B1; csl.indication.change; .004
B2; comp.indication.change; .195
B2; coll.indication.change; -.052
A4-1; csl.territories.revised; 406 372 319 324 351 274 232 264 218 284 286 247 272
C11-1; bi.average_factor.average; 1.229
C11-1; pd.average_factor.average; 1.040
C11-1; csl.average_factor.average; 1.297
C11-1; med.average_factor.average; 2.772
C11-2; comp.average_factor.average; 1.174
C11-2; coll.average_factor.average; 1.006
C12-1; comp.model_years.offset; .999
C12-2; coll.model_years.offset; 1.014
C13-1; bi.average_loss_cost.loss_cost; 127.21
C13-1; med.average_loss_cost.loss_cost; 23.37
C13-1; comp.average_loss_cost.loss_cost; 85.53
D1A; um.indication.projected_loss_cost; 12.27 12.45 10.76
D1A; um.indication.change; .042
D1B; umpd.indication.projected_loss_cost; 14.20 12.76 13.49
D1B; umpd.indication.change; .205
D1B; umpd.basic.change; .110
D1C; um.tiers.changes; .3845 .1161 -.0250
D1D; umpd.tiers.changes; .7301 .5270 .0285
D3; uim.layer.average; 59.10 60.03 46.28
D4A-3; uim.tier_3_discount.average; .836
"""
WYOMING = """
liability; liability.classes.weighted_ratio; .815 .583 .571 .623 .746
liability; liability.classes.relativity; 4.43 1.05 .42 3.48
physical damage; otc.classes.relativity; 1.10 .50
physical damage; coll.classes.relativity; 1.55 .46
off-balance; liability.off_balance.factor; .907
zones; zones.coll.factor; 1.927
zones; zones.comp.factor; 1.199
"""


def cases(text):
    rows = [line.split("; ") for line in text.strip().splitlines()]
    return [pytest.param(name, figures, id=f"{table} {name}") for table, name, figures in rows]


@pytest.mark.parametrize(("name", "figures"), cases(ARKANSAS))
def test_arkansas(arkansas_review, name, figures):
    assert leaves(arkansas_review.indicated[name]) == numbers(figures)


@pytest.mark.parametrize(("name", "figures"), cases(WYOMING))
def test_wyoming(wyoming_review, name, figures):
    assert leaves(wyoming_review.indicated[name]) == numbers(figures)


def test_d1a_weights_state_and_multistate_development(arkansas_review):
    weighted = arkansas_review.indicated["um.weighted_development.weighted"]
    assert leaves(weighted)[:3] == numbers("1.089 1.035 1.004")


@pytest.mark.parametrize(
    "column", ["experience_ratio", "credibility", "weighted_ratio", "index", "revised"]
)
def test_b3_in_all_65_rows(arkansas_review, column):
    rows = printed("arkansas-territories.csv")
    found = [
        arkansas_review.indicated[f"{row['coverage']}.territories.{column}"][row["territory"]]
        for row in rows
    ]
    assert len(rows) == 65
    assert found == [Decimal(row[column]) for row in rows]


@pytest.mark.parametrize("name", ["um_basic", "um_increment", "um_csl_increment", "uim_loss_cost"])
def test_d2_and_d4_give_the_filed_pages(arkansas_review, arkansas, name):
    assert cells(rater.load(arkansas_review.folder), name) == cells(arkansas, name)


def test_a_selection_stands_beside_its_indication(arkansas_review):
    assert arkansas_review.selected["comp.indication.change"] == Decimal("0.10")
    assert leaves(arkansas_review.indicated["uim.offset.offset"]) == numbers("1.175 1.189 1.196")
    assert leaves(arkansas_review.selected["uim.offset.offset"]) == numbers("1.176 1.189 1.196")


def test_the_arkansas_edition_rates_every_car_as_the_filed_one(arkansas_review, arkansas):
    def outcome(manual, car):
        try:
            return manual.quote(car).premiums
        except (rater.Referred, rater.Invalid) as error:
            return error.status

    damage = {"territory": "26", "comp_deductible": 250, "coll_deductible": 1000}
    cars = [
        damage | {"model_year": year, "symbol": symbol, "cost_new": cost}
        for year, symbol in product([1975, 1978, 1981, *range(1988, 2012)], range(1, 29))
        for cost in ([80000, 80001, 95000, 340000] if symbol == 27 else [None])
        if (year, cost) != (2011, 80000)  # two faults: each edition names a different one
    ]
    base = {"model_year": 2003, "symbol": 12, "comp_deductible": 0, "coll_deductible": 500}
    limits = [
        {"bi_limit": "100/300", "pd_limit": 50000, "um_limit": "50/100", "umpd_limit": 50000},
        {"csl_limit": 300000, "med_limit": 5000, "um_csl_limit": 200000, "uim_limit": "250/500"},
    ]
    cars += [
        base | bought | {"territory": str(territory), "multi_car": multi_car}
        for territory, bought, multi_car in product(range(21, 34), limits, [False, True])
    ]
    revised = rater.load(arkansas_review.folder)
    expected = [outcome(arkansas, car) for car in cars]
    assert sum(not isinstance(result, str) for result in expected) > 700
    assert [outcome(revised, car) for car in cars] == expected


def test_all_144_wyoming_averages(wyoming_review):
    rows = printed("wyoming-development.csv")
    found = [
        wyoming_review.indicated[f"development.{r['triangle']}.average"][r["age"]] for r in rows
    ]
    assert len(rows) == 144
    assert found == [Decimal(row["average"]) for row in rows]


def test_wyoming_factors_to_ultimate_but_for_one_triangle(wyoming_review):
    results = wyoming_review.indicated
    assert results["development.trucks_bi_tort.to_ultimate"]["15"] == Decimal("1.533")
    differing = [
        (row["triangle"], row["age"])
        for row in printed("wyoming-development.csv")
        if results[f"development.{row['triangle']}.to_ultimate"][row["age"]]
        != Decimal(row["to_ultimate"])
    ]
    # Its printed factors are not the products of its printed averages.
    assert differing == [("publics_bi_no_fault", age) for age in ("15", "27", "39", "51", "63")]


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("coll.publics", "1.452"),
        ("otc.publics", "1.382"),
        ("coll.buses", "1.379"),
        ("otc.buses", "1.359"),
    ],
)
def test_physical_damage_off_balances_are_within_rounding(wyoming_review, name, factor):
    assert abs(wyoming_review.indicated[f"{name}.factor"] - Decimal(factor)) <= Decimal("0.002")


def test_the_wyoming_edition_is_the_filed_one(wyoming_review):
    revised = rater.load(wyoming_review.folder)
    filed = rater.load("wy-commercial-auto@2022")
    for name in ("public_relativity", "public_off_balance", "zone_off_balance"):
        assert cells(revised, name) == cells(filed, name)
    truck = {"auto_class": "truck", "size": "heavy", "radius": "long_distance", "zone": "01"}
    assert revised.quote(truck | {"otc": "comp", "coll_deductible": 500}).premiums == {
        "comp": 275,
        "coll": 992,
    }
    taxi = {"auto_class": "taxi_limo", "territory": "111", "liability_limit": 100000}
    assert revised.quote(taxi).total == 724
