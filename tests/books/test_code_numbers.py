"""A code that was stored as a number may have lost a zero, whatever kind of book holds it."""

from decimal import Decimal

import pandas as pd
import polars as pl
import pytest
from handmade_workbooks import WRITERS, Content, Shown

import rater

RULES = """
table t[zip: prefix]
  | zip | charge |
  | {} | 10 |
  | {} | 20 |
risk home {{
  input zip: code
  input units: integer = 1
  coverage c = t[zip] * units
}}
"""


@pytest.fixture
def zips(manual_of):
    return manual_of(RULES.format("021", "21"))


def results(rated):
    return [total or status for total, status in rated["total", "rating_status"].rows()]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_number_in_a_workbook(zips, tmp_path, kind):
    cells = [2134, "2134", "02134", Shown(2134, "00000", "02134"), 21345]
    path = tmp_path / f"book.{kind}"
    WRITERS[kind](path, Content([["zip", "units"], *([cell, 3] for cell in cells)]))
    rated = zips.rate(path)
    assert results(rated) == ["invalid", 60, 30, 30, "invalid"]
    assert "zero" in rated["rating_reason"][0]
    assert rated["units"].to_list() == ["3"] * 5


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_a_number_among_codes_that_have_points(manual_of, tmp_path, kind):
    manual = manual_of(RULES.format("011.2*", "11*"))
    path = tmp_path / f"book.{kind}"
    WRITERS[kind](path, Content([["zip"], [11.2], [11], ["11.2"], ["011.2"]]))
    assert results(manual.rate(path)) == ["invalid", "invalid", 20, 10]


def test_numbers_among_text_in_pandas(zips):
    book = pd.DataFrame({"zip": [2134, "2134", "02134", Decimal(2134), 2134.0]})
    assert results(zips.rate(book)) == ["invalid", 20, 10, "invalid", "invalid"]


def test_numbers_in_one_table_and_text_in_another(zips):
    tables = [pl.DataFrame({"zip": [2134]}), pl.DataFrame({"zip": ["2134"]})]
    assert results(zips.rate(tables)) == ["invalid", 20]


@pytest.mark.parametrize("dtype", [pl.Int64, pl.UInt64, pl.Float32, pl.Decimal(9, 0)])
def test_numbers_of_any_type_with_or_without_a_map(zips, dtype):
    book = pl.DataFrame({"zip": [2134, 2135]}).cast(dtype)
    assert results(zips.rate(book)) == ["invalid", "invalid"]
    assert results(zips.rate(rater.Book(book, map="zip:2135=02135"))) == ["invalid", 10]


def test_a_number_in_a_sas_file(zips, tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    for formats, expected in (({}, "invalid"), ({"zip": "Z5."}, 10)):
        path = tmp_path / f"{expected}.xpt"
        pyreadstat.write_xport(pd.DataFrame({"zip": [2134.0]}), path, variable_format=formats)
        assert results(zips.rate(path)) == [expected]
