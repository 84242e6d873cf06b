"""What is compared with what, the command, and its reports."""

import json
from datetime import date, timedelta
from decimal import Decimal

import openpyxl
import polars as pl
import pytest

import rater

RULES = """
edition {year} effective {year}-01-01
table rate[size: band]
  | size | rate |
  {rows}
risk shop {{
  input size: integer in 0 .. 1000
  input glass: yes_no = no
  define area = size * 2
  coverage fire = rate[area]
  coverage panes when glass = 20
}}
"""
BOOK = """policy_id,size,glass,paid,paid_fire,paid_panes
A,1,no,100,100,
B,1,yes,"$320.75",100,20
B,50,no,,200.75,
C,1,no,40,100,
C,1,no,150,90,
D,1,no,<i>tbd</i>,100,5
E,1,no,,,
F,-4,no,100,100,
"""


@pytest.fixture
def shops(tmp_path):
    (folder := tmp_path / "shops").mkdir()
    rows = {
        2024: "| 0-9 | 100 |\n| 10+ | 200 |",
        2025: "| 0-1 | 90 |\n| 2-9 | 100 |\n| 10+ | 200 |",
    }
    for year, own in rows.items():
        (folder / f"{year}.rater").write_text(RULES.format(year=year, rows=own))
    return folder


def test_totals_are_summed_over_a_policy_as_impact_sums_them(shops, book):
    result = rater.reconcile(shops, book(BOOK), charged="Paid")
    assert (result.policies, result.matching, result.exact, result.unexplained) == (3, 2, 1, 1)
    assert (result.charged, result.rated) == (Decimal("610.75"), 100 + 320 + 200)
    assert (
        result.charged == rater.impact(shops, shops, book(BOOK), charged="paid").charged.to_old.old
    )
    assert [(e.policy, e.difference, e.ratio) for e in result.worst] == [
        ("C", -10, Decimal("0.95"))
    ]
    assert (result.excluded.unrated, result.excluded.no_amount, result.causes) == (1, 2, [])
    reasons = {each.example: each.reason for each in result.excluded.reasons}
    assert (reasons["D"], reasons["E"]) == ("paid '<i>tbd</i>' is not an amount", "paid is blank")
    assert "size" in reasons["F"]


@pytest.mark.parametrize(
    ("tolerance", "matching"), [(0, 1), ("0.74", 1), (0.75, 2), ("4.99%", 2), ("5%", 3)]
)
def test_the_tolerance_is_inclusive(shops, book, tolerance, matching):
    assert (
        rater.reconcile(shops, book(BOOK), charged="paid", tolerance=tolerance).matching == matching
    )


def test_by_coverage(shops, book):
    result = rater.reconcile(
        shops, book(BOOK), charged={"panes": "paid_panes", "fire": "paid_fire"}
    )
    counts = {name: (e.policies, e.matching, e.difference) for name, e in result.coverages.items()}
    assert counts == {"fire": (4, 3, Decimal("-9.25")), "panes": (2, 1, 5)}
    assert (result.policies, result.matching) == (4, 2)
    assert [each.coverages for each in result.worst] == [{"fire": -10}, {"panes": 5}]


def test_an_amount_repeated_on_a_policys_rows_counts_once(shops, book):
    text = "policy_id,size,paid\nA,1,300\nA,9,300\nB,1,205\nB,1,205\nC,1,100\nD,1,7\nD,1,8\n"
    result = rater.reconcile(shops, book(text), charged="paid")
    assert (result.charged, result.matching, result.basis.repeated) == (605, 2, ["paid"])
    assert [each.example for each in result.excluded.reasons] == ["D"]
    twins = book("policy_id,size,paid\nA,1,100\nA,1,100\n")
    assert rater.reconcile(shops, twins, charged="paid").charged == 200


def test_decimal_commas_and_floats(shops, book):
    commas = book("size;paid\n1;100,004\n1;1.000,50\n1;99,5\n")
    assert rater.reconcile(shops, commas, charged="paid").charged == 1200
    floats = pl.DataFrame({"size": 1, "paid": [99.99999999999999, 100.005, float("nan")]})
    result = rater.reconcile(shops, floats, charged="paid")
    assert (result.exact, result.charged, result.excluded.no_amount) == (1, Decimal("200.01"), 1)


def test_by_date_prefers_an_input_to_the_table_row_that_says_the_same(shops):
    days = [date(2024, 10, 1) + timedelta(n) for n in range(200)]
    frame = pl.DataFrame({"day": days, "size": [n % 9 for n in range(200)]})
    cheap = (pl.col("size") == 0) & (pl.col("day").dt.year() == 2025)
    # The 5% falls on the panes too, or else it would be one wrong cell of the table.
    frame = frame.with_columns(glass=pl.col("size") > 6)
    loaded = pl.when("glass").then(231).otherwise(210)
    paid = pl.when(cheap).then(90).when(pl.col("size") < 5).then(100).otherwise(loaded)
    result = rater.reconcile(shops, frame.with_columns(paid=paid), charged="paid", by_date="day")
    (cause,) = result.causes
    assert (cause.where, cause.ratio, cause.policies) == ({"size": "5+"}, Decimal("1.05"), 88)
    assert (result.matching, len(result.basis.editions)) == (112, 2)


def test_a_book_with_only_its_headings(shops, book, cli, tmp_path):
    headings = BOOK.strip().splitlines()[0] + "\n"
    report = tmp_path / "report.json"
    arguments = ["--charged", "paid", "-o", report]
    status, printed, notes = cli("reconcile", shops, book(headings), *arguments)
    assert (status, printed, report.exists()) == (2, "", False)
    assert "book.csv has headings but no rows" in notes


def test_the_command_and_its_reports(shops, book, cli, tmp_path):
    files = [tmp_path / f"report.{ending}" for ending in ("html", "xlsx", "json")]
    outputs = [each for file in files for each in ("-o", file)]
    status, printed, _ = cli(
        "reconcile", shops, book(BOOK), "--charged", "paid", "--charged", "fire=paid_fire",
        "--json", *outputs,
    )  # fmt: skip
    figures = json.loads(printed)
    assert (status, figures["policies"], figures["matching"], figures["causes"]) == (1, 3, 2, [])
    assert json.loads(files[2].read_text()) == figures
    assert "&lt;i&gt;tbd" in files[0].read_text("utf-8")
    worst = openpyxl.load_workbook(files[1])["Largest differences"]
    assert ("C", 190, 200, -10, 0.95) in [row[:5] for row in worst.values]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--charged", "payed"], "no column 'payed' of charged premiums. Did you mean paid?"),
        (["--charged", "fier=paid"], "no coverage 'fier'"),
        (["--charged", "fire="], "needs the name of a column"),
        (["--charged", "paid", "--charged", "paid_fire"], "COVERAGE=COLUMN"),
        (["--charged", "paid", "--tolerance", "-1"], "zero or more"),
        (["--charged", "paid", "--by-date", "day"], "no column 'day' to take dates from"),
        (["--charged", "paid", "-o", "report.pdf"], ".html, .xlsx or .json"),
        (["--charged", "paid", "--exposure", "term"], "no column 'term' of exposures"),
    ],
)
def test_bad_requests(shops, book, cli, arguments, message):
    status, printed, notes = cli("reconcile", shops, book(BOOK), *arguments)
    assert (status, printed) == (2, "")
    assert message in notes
