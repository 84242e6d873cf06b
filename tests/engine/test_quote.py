"""Tests quotes of one flat policy, from Python and from `rater quote`."""

import decimal
import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import msgspec
import numpy as np
import pytest
from ways import CAR

import rater

TOTAL = Decimal("933.19")


def test_a_quote_imports_neither_numba_nor_polars():
    script = f"""import sys, rater.cli
rater.load("ar-personal-auto").quote({CAR}).worksheet()
rater.cli.main(["quote", "ar-personal-auto", "territory=21"])
print(sorted({{"numba", "polars", "numpy", "llvmlite"}} & set(sys.modules)))"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.splitlines()[-1] == "[]"


@pytest.mark.parametrize(
    "typed",
    [
        {
            "territory": " 024 ",
            "pd_limit": "$50,000",
            "med_limit": "5k",
            "bi_limit": "100,000/300,000",
        },
        {
            "territory": 24.0,
            "pd_limit": 50000.0,
            "class_factor": 1.1500000000000001,
            "csl_limit": float("nan"),
        },
        {
            "class_factor": "115%",
            "multi_car": "FALSE",
            "csl_limit": "N/A",
            "um_csl_limit": "NULL",
            "cost_new": "",
        },
        {
            "class_factor": "1,15",
            "multi_car": 0,
            "model_year": np.int64(2005),
            "symbol": Decimal("12.0"),
        },
    ],
)
def test_values_as_typed(arkansas, typed):
    assert arkansas.quote(CAR | typed).total == TOTAL


def test_names_as_typed(arkansas):
    policy = {name.replace("_", " ").title(): value for name, value in CAR.items()}
    assert arkansas.quote(policy).total == TOTAL


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (
            CAR | {"coll_deductable": 500},
            "no input 'coll_deductable'. Did you mean coll_deductible?",
        ),
        (CAR | {"BI Limit": "25/50"}, "bi_limit is given twice"),
        (CAR | {"comp_deductible": False}, "comp_deductible 'False' is not allowed"),
        (CAR | {"class_factor": "1,250"}, "may be 1250 or 1.250"),
        (CAR | {"class_factor": 1.1234}, "at most 3 decimal places"),
        (CAR | {"bi_limit": "Oct-20"}, "Excel turned into a date"),
        (CAR | {"symbol": [12]}, "symbol '[12]' is not allowed"),
        ([CAR, CAR | {"territory": None}], "row 2: territory is blank but is required"),
        ([CAR | {"policy_id": 1}, CAR | {"policy_id": 2}], "2 policy ids"),
        ([], "A policy is a dict"),
        ("territory", "A policy is a dict"),
    ],
)
def test_a_bad_policy_is_refused(arkansas, policy, message):
    arkansas.quote(CAR | {"comp_deductible": 0})  # so that 0 is remembered
    with pytest.raises(rater.Invalid) as raised:
        arkansas.quote(policy)
    assert message in str(raised.value)


def test_an_input_that_buys_nothing_is_warned_of():
    policy = {"risk": "financed_auto", "balance": 5000, "condition": "new", "coll_deductible": 500}
    manual = rater.load("wy-commercial-auto")
    with pytest.warns(rater.BookWarning) as noted:
        manual.quote(policy)
    assert "coll_deductible is given for the risk financed_auto" in str(noted[0].message)
    assert "This policy buys no coverage" in str(noted[1].message)


def test_threads_share_a_manual():
    manual = rater.load("ar-personal-auto")

    def quote(thousandths):
        return manual.quote(
            {"territory": 21, "bi_limit": "25/50", "class_factor": f"{thousandths / 1000:.3f}"}
        ).total

    with ThreadPoolExecutor(8) as pool:
        totals = list(pool.map(quote, range(100, 10_000)))
    # The base rate is 194, and each premium is rounded half up to the cent.
    cents = [(194 * thousandths + 5) // 10 for thousandths in range(100, 10_000)]
    assert totals == [Decimal(amount) / 100 for amount in cents]


def test_the_callers_decimal_context_changes_nothing():
    with decimal.localcontext(prec=2, rounding=decimal.ROUND_FLOOR):
        quote = rater.load("ar-personal-auto").quote(CAR)
        sheet = quote.worksheet()
    assert quote.total == TOTAL
    assert "101.51694" in sheet


def test_a_quote_is_a_record(arkansas):
    policy = dict(CAR)
    quote = pickle.loads(pickle.dumps(arkansas)).quote(policy)
    policy["territory"] = 21
    assert json.loads(msgspec.json.encode(quote))["total"] == "933.19"
    lines = [" ".join(line.split()) for line in quote.worksheet().splitlines()]
    source = "Table C11-1 (ar-personal-auto@2007-07) <factors/bi-limits.csv B5>"
    assert f"bi_factor[limit 100/300] 1.49 {source}" in lines
    assert "143 x 1.49 x 1.15 245.0305" in lines
    assert "bi = premium(...) = 245.0305 rounded half up to 0.01 245.03" in lines
    assert "class 1.15 assumed [1] (ar-personal-auto@2007-07)" in lines
    assert any(line.startswith("[1] The filing does not print the class plan.") for line in lines)


def test_the_command(cli, tmp_path):
    path = tmp_path / "policy.json"
    path.write_text(json.dumps([CAR, CAR]), encoding="utf-16")
    status, output, _ = cli("quote", "ar-personal-auto", "--json", path, "multi_car=no")
    assert (status, json.loads(output, parse_float=Decimal)["total"]) == (0, 2 * TOTAL)
    status, output, errors = cli(
        "quote", "ar-personal-auto", "territory=21", "bi_limit=30/60", "--json"
    )
    assert (status, json.loads(output)["status"], "30/60" in errors) == (1, "referred", True)
    _, output, _ = cli(
        "quote", "ar-personal-auto", "territory=21", "bi_limit=25/50", "--on", "2008-01-01"
    )
    assert "213.00" in output
    path.write_text("{")
    for arguments in (
        ["ar-personal-auto", path],
        ["ar-personal-auto@1999", "a=1"],
        ["ar-personal", "a=1"],
    ):
        status, output, errors = cli("quote", *arguments)
        assert (status, output, bool(errors)) == (2, "", True)


def test_text_in_a_manual_never_becomes_code(manual_of):
    attack = "'); import os; os._exit(9) #"
    manual = manual_of(f"""risk r {{ input k: code in ("{attack}", b)
        coverage import = if k is "{attack}" then 1 else refer "{attack} {{k}}" }}""")
    assert manual.quote({"k": attack}).premiums == {"import": 1}
    assert "os" not in manual._engine._compiled.source


def test_two_risks_that_output_inputs_of_one_name(manual_of):
    manual = manual_of("""
        risk a { input k: code coverage c = 1 output o = k }
        risk b { input k: code coverage c = 2 output o = k }""")
    quote = manual.quote([{"risk": "a", "k": "Xy"}, {"risk": "b", "k": "007"}])
    assert [(row.total, row.outputs["o"]) for row in quote.rows] == [(1, "Xy"), (2, "007")]


@pytest.mark.parametrize(
    "policy",
    [{"territory": 21}, [{"territory": 21}], {"car": [{"territory": 21}]}, {"Territory": 21}],
)
def test_a_warning_points_at_the_caller(arkansas, policy):
    dates = {"on": "2009-06-01", "effective": "2009-01-01", "expiration": "2010-01-01"}
    with pytest.warns(rater.BookWarning, match="buys no coverage") as noted:
        arkansas.quote(policy)
        arkansas.change(policy, None, **dates)
    assert [warning.filename for warning in noted] == [__file__, __file__]


def test_very_many_unknown_names_are_counted(arkansas):
    policy = CAR | {f"extra_{number}": 1 for number in range(20_000)}
    with pytest.raises(rater.Invalid, match="no input 'extra_0'") as raised:
        arkansas.quote(policy)
    *listed, rest = raised.value.faults
    assert [fault.path for fault in listed] == [(f"extra_{number}",) for number in range(10)]
    assert "19,990 more names" in rest.reason
    with pytest.warns(rater.BookWarning, match="19,000 more names went unused"):
        assert arkansas.quote(policy, ignore_unknown=True).total == TOTAL
