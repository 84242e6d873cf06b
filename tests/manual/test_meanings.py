"""Names, bands and catch-alls mean what a reader of the printed manual takes them to mean."""

import copy
import pickle
import sys
from decimal import Decimal

import polars as pl
import pytest
from ways import compiled, rate_every_way

import rater
from rater.engine.bulk import driver as bulk


def totals(manual, rows):
    return rate_every_way(manual, rows)["total"].to_list()


def test_a_call_is_never_an_input(manual_of):
    manual = manual_of("""
        risk r {
          input year: integer  input max: integer  input effective: date
          coverage age = year(effective) - year
          coverage floor = max(max, 200)
        }""")
    row = {"year": 2013, "max": 150, "effective": "2026-01-01"}
    assert rate_every_way(manual, [row]).select("age", "floor").row(0) == (13, 200)


def test_calling_a_value(manual_of):
    with pytest.raises(rater.ManualError, match=r"limit is a value, not a function"):
        manual_of("risk r { input limit: integer  coverage c = limit(2) }")


def test_a_layers_function_does_not_capture_a_built_in(manual_of):
    manual = manual_of("""
        risk r { input n: integer  coverage old = max(n, 5) }
        edition 2 extends 1
        define max(a, b) = a + b
        risk r { coverage new = max(n, 5) }""")
    assert manual.quote({"n": 2}).premiums == {"old": 5, "new": 7}


@pytest.mark.parametrize(
    ("band", "inside", "outside"),
    [
        ("65 and older", [65, 70], [30, 64]),
        ("14 & older", [14, 90], [13]),
        ("3 and newer", [0, 3], [4]),
        ("22 and younger", [16, 22], [23]),
        ("older than 25", [26], [25]),
        ("1989 & older", [1950, 1989], [1990]),
        ("2000 and newer", [2000, 2024], [1999]),
        ("18 thru 22", [18, 22], [17, 23]),
        ("(22,26]", [23, 26], [22, 27]),
        ("[1, 5)", [1, 4], [0, 5]),
        ("1…14", [1, 14], [0, 15]),
        ("15...99", [15, 99], [14, 100]),
        ("Greater than 5", [6], [5]),
        ("Not exceeding 5", [0, 5], [6]),
        ("10 to under 20", [10, 19], [9, 20]),
    ],
)
def test_bands(manual_of, band, inside, outside):
    manual = manual_of(f"""
        table t[n: band]
          | n | factor |
          | {band} | 0.90 |
          | all other | 1.00 |
        risk r {{ input n: integer  coverage c = 100 * t[n] }}""")
    rated = rate_every_way(manual, [{"n": n} for n in inside + outside], "older" in band)
    assert rated["total"].to_list() == [90] * len(inside) + [100] * len(outside)


def test_an_overlap_suggests_an_open_end(manual_of):
    with pytest.raises(rater.ManualError, match="10 to under 20"):
        manual_of("""
            table t[n: band]
              | n | f |
              | 0-5 | 1 |
              | 5-9 | 2 |
            risk r { input n: integer  coverage c = t[n] }""")


@pytest.mark.parametrize("last", ["", "| all other | all other | 5 |"])
def test_all_other_after_a_band(manual_of, last):
    manual = manual_of(f"""
        table t[drivers: band, gender]
          | drivers | gender    | factor |
          | 1       | M         | 1.10   |
          | 1       | F         | 1.05   |
          | 2       | all other | 0.99   |
          {last}
        risk r {{ input drivers: integer  input gender: code  coverage c = t[drivers, gender] }}""")
    rows = [{"drivers": n, "gender": g} for n, g in ((2, "M"), (2, "X"), (1, "F"), (3, "M"))]
    assert totals(manual, rows) == [*map(Decimal, ("0.99", "0.99", "1.05")), 5 if last else None]


@pytest.mark.parametrize("test", ["age > my_age", "age - my_age > 0", "age is age"])
def test_a_row_compared_with_itself(manual_of, test):
    with pytest.raises(rater.ManualError, match="compares a row with itself"):
        manual_of(f"""
            risk child {{
              input age: integer
              define my_age = age
              coverage p when count(child when {test}) < 3 = 100
            }}""")


def test_the_sum_of_totals_leaves_out_the_policys_coverages(manual_of):
    manual = manual_of("""
        risk r { input n: integer  coverage c = n }
        policy { coverage fee = 50  coverage tax = round(5% * sum(total), 2) }""")
    assert manual.quote({"n": 1000}).premiums == {"c": 1000, "fee": 50, "tax": 50}


@pytest.mark.parametrize("name", ["kind", "row", "head", "good", "weight", "old", "new", "literal"])
@pytest.mark.parametrize("role", ["input", "coverage", "risk"])
def test_names_that_a_program_might_use(write_manual, cli, tmp_path, name, role):
    names = {"input": "i", "coverage": "c", "risk": "r"} | {role: name}
    folder = write_manual(
        """edition 1 effective 2020-01-01
        define base = 100
        risk {risk} {{ input {input}: integer in 1 .. 9  coverage {coverage} = base * {input} }}
        policy {{ input start: date in 2021-01-01 .. 2021-12-31  coverage fee = count({risk}) }}
        edition 2 effective 2021-01-01 extends 1
        override define base = 110""".format(**names)
    )
    book = tmp_path / "book.csv"
    out = tmp_path / "out.parquet"
    assert cli("sample", folder, "--rows", 30, "-o", book)[0] == 0
    units = pl.read_csv(book)[names["input"]].sum()
    for options in ((), ("--by-policy",), ("--by-date", "start")):
        assert cli("rate", folder, book, "-o", out, *options)[0] == 0
        assert pl.read_parquet(out)["total"].sum() == 110 * units + 30
    impact = rater.impact(f"{folder}@1", folder, book, by=names["input"], cap=5, detail=out)
    assert impact.overall.change == 10 * units


def test_a_sample_spans_a_declared_range(manual_of):
    manual = manual_of("risk r { input amount: integer in 0 .. 10000000  coverage c = amount }")
    amounts = manual.sample(500)["amount"]
    assert amounts.min() < 1_000_000 and amounts.max() > 9_000_000


def test_a_cap_given_as_a_fraction(arkansas):
    with pytest.warns(UserWarning, match=r"read as 0.1%. For 10%, give 10"):
        impact = rater.impact("ar-personal-auto@2007-07", arkansas, arkansas.sample(20), cap=0.10)
    assert impact.capping.rise_pct == Decimal("0.1")


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda q: pickle.loads(pickle.dumps(q))]
)
def test_a_copied_quote_has_its_worksheet(arkansas, clone):
    quote = arkansas.quote({"territory": 21, "bi_limit": "25/50"})
    assert clone(quote) == quote
    assert "liability_base[territory 21].bi" in clone(quote).worksheet()


def test_open_codes_are_forgotten(manual_of, monkeypatch):
    monkeypatch.setattr(bulk, "_MOST_CODES", 500)
    manual = manual_of('risk r { input k: code  coverage c = if k is "k7" then 2 else 1 }')
    for start in range(0, 4_000, 400):
        with compiled():
            rated = manual.rate(
                pl.DataFrame({"k": [f"k{n}" for n in (7, *range(start, start + 400))]})
            )
        assert rated["total"].sum() == 402 + (start == 0)
    assert len(manual._engine.bulk.known_spellings().vocabulary.codes) < 1_000


def test_the_hosts_recursion_limit_stays():
    before = sys.getrecursionlimit()
    manual = rater.load("example-commercial-auto")
    assert manual.quote(manual.sample(1).to_dicts()).worksheet()
    assert sys.getrecursionlimit() == before < 40_000


def test_a_long_diff_is_summarised(write_manual, cli):
    rules = 'table t[k] from "t.csv"  risk r { input k: code  coverage c = t[k] }'
    old, new = (
        write_manual(rules, name, t="k,f\n" + "".join(f"{k},{k + more}\n" for k in range(1, 3001)))
        for name, more in (("old", 0), ("new", 1))
    )
    printed = cli("diff", old, new)[1]
    assert len(printed.splitlines()) < 60 and "2,960 more" in printed and "+100.0%" in printed
    assert len(cli("diff", old, new, "--all")[1].splitlines()) > 3_000


def test_too_many_digits_names_the_steps_to_round(manual_of):
    steps = [f"define factor{n} = t[x + {n}]" for n in range(30)]
    with pytest.raises(rater.ManualError, match=r"Round these.*factor0, factor1"):
        manual_of(f"""
            table t[x: interpolated]
              | x | f |
              | 0 | 1.000001 |
              | 100000000000 | 2 |
            risk r {{
              input x: decimal(4)
              {" ".join(steps)}
              coverage c = round({" * ".join(f"factor{n}" for n in range(30))}, 2)
            }}""")


@pytest.mark.parametrize("band", ["(22,26]", "(22,26)"])
def test_a_comma_in_a_key_is_no_decimal_mark(manual_of, band):
    rules = 'table t[n: band] from "t.csv"  risk r { input n: integer  coverage c = t[n] }'
    manual = manual_of(rules, t=f'n,factor\n"{band}",1.114\nall other,1\n')
    assert manual.quote({"n": 23}).total == Decimal("1.114")
