"""Cells as SAS, R, Excel and mainframes write them: the same in books of any size and in quotes."""

import logging
from datetime import date
from decimal import Decimal

import numpy as np
import polars as pl
import pytest
from ways import rate_every_way

import rater

RULES = """
    table terr[territory]
      | territory | rate |
      | 01        | 900  |
      | 8B        | 800  |
      | 07C       | 700  |
      | 100000    | 600  |
      | all other | 300  |
    table region[region]
      | region    | rate |
      | NA        | 20   |
      | N/A       | 30   |
      | all other | 10   |
    risk r {
      input territory: optional code
      input region: optional code
      input amount: optional decimal(2)
      input exposure: optional decimal(6) rounded in 0 .. 1
      input day: optional date
      input flag: optional yes_no
      input limit: optional limit
      coverage a when territory given = terr[territory]
      coverage b when region given = region[region]
      coverage c when amount given = amount
      coverage d when exposure given = exposure
      coverage e when day given = day - 2024-06-30
      coverage f when flag given = if flag then 2 else 1
      coverage g when limit given = limit
    }"""
READ = {
    "territory": {"08B": 800, "7C": 700, "1e+05": 600, "1E5": 300, "NA": 0, ".": 0, "2": 300},
    "region": {"NA": 20, "na": 20, "N/A": 30, "NULL": 0, ".": 0},
    "amount": {
        "4924.010000000009": "4924.01", "0.009999999994761311": "0.01", "5.551115123125783e-17": 0,
        "$(30.00)": -30, "$-": 0, "$ -   ": 0, "50.00-": -50, "8,00,000": 800_000,
        "1.5M": 1_500_000, "NA": 0, ".": 0,
    },
    "exposure": {
        "0.3039014374": "0.303901", "0.0000005": "0.000001", "1.0000004": 1, "1e-40": 0,
        "0.500": "0.5",
    },
    "day": {
        "01JUL2024:00:00:00": 1, "20240701.0": 1, "2024-07-01-00.00.00.000000": 1, "07132024": 13,
        "07012024": 1, "NA": 0,
    },
    "flag": {"-1": 2, "0": 1, ".": 0},
    "limit": {"NA": 0, ".": 0, "1e+05": 100_000},
}  # fmt: skip
REFUSED = [
    *(("territory", error, "spreadsheet's error") for error in ("#N/A", "#REF!", "#VALUE!")),
    ("territory", "=A2", "formula with no saved result"),
    ("amount", "#DIV/0!", "spreadsheet's error"),
    ("amount", "00012M", "mainframe's signed number"),
    ("amount", "0.3039014374", "declare the input as decimal(2) rounded"),
    ("amount", "1.0050000000001", "decimal(2) rounded"),
    ("amount", "-5-", "is not allowed"),
    ("exposure", "1.0000005", "from 0 to 1"),
    ("day", "07012024", "--dates mdy"),
    ("day", "1540", "--dates sas"),
]


@pytest.fixture
def manual(manual_of):
    return manual_of(RULES)


@pytest.mark.filterwarnings("ignore::rater.BookWarning")
@pytest.mark.parametrize("name", READ)
def test_read(manual, name):
    rated = rate_every_way(manual, [{name: cell} for cell in READ[name]])
    assert rated["total"].to_list() == [Decimal(total) for total in READ[name].values()]


@pytest.mark.parametrize(("name", "cell", "cause"), REFUSED)
def test_refused(manual, name, cell, cause):
    (row,) = rate_every_way(manual, [{name: cell}]).to_dicts()
    assert row["rating_status"] == "invalid"
    assert row["rating_reason"].startswith(f"{name} {cell!r}") and cause in row["rating_reason"]


def test_differences_of_floats(manual):
    cents = np.random.default_rng(1).integers(0, 10**8, (2, 300))
    book = pl.DataFrame({"amount": cents[0] / 100 - cents[1] / 100})
    expected = [Decimal(int(difference)) / 100 for difference in cents[0] - cents[1]]
    assert rate_every_way(manual, book)["total"].to_list() == expected


def test_rounded_floats(manual):
    book = pl.DataFrame({"exposure": [111 / 365.25, 0.1234565, 0.9999996]})
    assert rate_every_way(manual, book)["total"].to_list() == [
        *map(Decimal, ("0.303901", "0.123457", "1"))
    ]
    assert "exposure 0.3039014374 rounded" in manual.quote({"exposure": "0.3039014374"}).worksheet()


def test_rounded_is_no_reserved_word(manual_of):
    manual = manual_of("risk r { input rounded: integer rounded  coverage c = rounded }")
    assert manual.quote({"rounded": "2.5"}).total == 3


def test_a_large_float32(manual):
    value = np.float32(123_456_792)
    book = pl.DataFrame({"amount": pl.Series([value, 1.15], dtype=pl.Float32)})
    assert manual.rate(book)["total"].to_list() == [123_456_792, Decimal("1.15")]
    assert manual.quote({"amount": value}).total == 123_456_792


@pytest.mark.parametrize("cell", ["15400", 15400, 15400.0])
def test_sas_day_numbers(manual, caplog, cell):
    book = pl.DataFrame({"day": [cell]})
    with caplog.at_level(logging.INFO, "rater"):
        assert manual.rate(book)["total"][0] == (date(1942, 2, 28) - date(2024, 6, 30)).days
    assert "is 1942-02-28" in caplog.text and "2002-03-01, give --dates sas" in caplog.text
    rated = manual.rate(rater.Book(book, dates="sas"))
    assert rated["total"][0] == (date(2002, 3, 1) - date(2024, 6, 30)).days


def test_sas_days_before_1987(manual, cli, book, write_manual):
    out = cli("rate", write_manual(RULES), book("day\n-1\n366\n"), "--dates", "sas")[1]
    days = [(day - date(2024, 6, 30)).days for day in (date(1959, 12, 31), date(1961, 1, 1))]
    assert pl.read_csv(out.encode())["total"].to_list() == days
