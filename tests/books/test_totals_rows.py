"""A report's totals are marked wherever they stand, and a risk is not taken for one."""

import polars as pl
import pytest
from clean_book import totals
from workers_comp import rate

import rater
from rater.books.read import source
from rater.books.read.text import delimited

pytestmark = pytest.mark.filterwarnings("error::rater.BookWarning")
OTHERS = "".join(f"Firm {n},{7_001 + 13 * n}\n" for n in range(25))
# A line that ends in ! is a totals row.
REPORTS = {
    "a subtotal far from the foot": f"A,1000\nA,1000\nA Total,2000!\n{OTHERS}",
    "a group of one": f"{OTHERS}Acme Corp,1000\nAcme Corp Total,1000!\n{OTHERS}",
    "above its group": f"A Total,2000!\nA,1000\nA,1000\n{OTHERS}",
    "unnamed": f"A,10\nB,25\nSubtotal,35!\nC,7\nSubtotal,7!\nGrand Total,42!\n{OTHERS}",
    "other wordings": "A,10\nB,25\nTotal for Ohio,35!\nC,1\nD,2\n** TOTALS **,3!\nE,5\nE Sum,5!\n",
    "over many rows": f"{OTHERS}Total,{25 * 7_001 + 13 * 300}!\n{OTHERS}",
    "out of date, at the foot": "A,1000\nB,2000\nTotal,2900!\n",
    "names": "Bob,1000\nCy,2000\nAmy Sum,3000\nTotal Wine,6500\nSumner,6000\nSum Ting,1\n",
}


@pytest.fixture(params=["whole", "in small batches"])
def batching(request, monkeypatch):
    if request.param != "whole":
        monkeypatch.setattr(delimited, "BLOCK_BYTES", 1)
        monkeypatch.setattr(source, "BATCH_ROWS", 1)


def marked(rated):
    assert rated["total"].null_count() == rated["rating_reason"].count()
    return [reason == "this is a totals row, not a risk" for reason in rated["rating_reason"]]


@pytest.mark.parametrize("report", REPORTS)
def test_reports(report, book, batching):
    path = book("insured,payroll\n" + REPORTS[report].replace("!", ""))
    table = pl.read_csv(path)
    table.write_parquet(stored := path.with_suffix(".parquet"))
    expected = [line.endswith("!") for line in REPORTS[report].splitlines()]
    for given in (path, stored, table, table.cast({"insured": pl.Categorical})):
        assert marked(rate(given)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "insured,class_code,payroll\nA,8810,100\nB,42,200\nOhio Total,,150\nC,42,1\n",
        "id,insured,payroll\n1,A,100\n2,B,200\n,Total,300\n4,C,1\n",
        '"","insured","payroll"\n"1","Ann",100\n"2","Bob",200\n"3","Total",300\n"4","Cy",1\n',
        "state,insured,payroll\nOhio,Ann,100\nOhio,Bob,200\nOhio,Total,300\nUtah,Cy,1\n",
        "insured;payroll\nA;1.000,50\nB;2.000,25\nTotal;3.000,75\nC;1\n",
        'insured,payroll\nA,"$1,000.50"\nB,"$2,000"\nTotal,"$3,000.50"\nC,1\n',
    ],
)
def test_other_layouts(text, book):
    assert marked(rate(book(text))) == [False, False, True, False]


def test_a_label_alone_is_only_warned_of(book):
    with pytest.warns(rater.BookWarning, match="'Acme Total' is rated as a risk"):
        rated = rate(book("insured,payroll\nA,400\nB,800\nAcme Total,800\n"))
    assert totals(rated) == ["1.00", "2.00", "2.00"]


def test_a_risk_with_an_id_and_a_blank(book):
    rated = rate(book("id,insured,payroll,modifier\n7,Ann,400,2\n8,Bob,800,2\n9,Acme Total,40,\n"))
    assert totals(rated) == ["2.00", "4.00", "0.10"]


INPUTS = "input value: integer \n input age: optional integer \n coverage fee = value \n"
CODED = {
    ("risk", "sum"): f"risk partial {{ {INPUTS} }} \n risk sum {{ {INPUTS} }}",
    ("loss", "total"): f'risk hull {{ {INPUTS} input loss: code in ("partial", "total") }}',
}


@pytest.mark.filterwarnings("ignore::rater.ManualWarning")
@pytest.mark.parametrize(("column", "label"), CODED)
def test_one_of_the_manuals_codes_is_a_label_only_if_its_row_adds_up(manual_of, column, label):
    manual = manual_of(f"edition 1 \n {CODED[column, label]}")
    rows = {column: ["partial", "partial", label], "age": [3, 4, None]}
    assert manual.rate(pl.DataFrame(rows | {"value": [10, 20, 45]}))["total"].sum() == 75
    assert marked(manual.rate(pl.DataFrame(rows | {"value": [10, 20, 30]}))) == [False, False, True]
