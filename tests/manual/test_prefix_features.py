"""Prefixes, joins, quoted columns and `next lower` in the features that build on a manual."""

from decimal import Decimal

import polars as pl
import pytest
from starlette.testclient import TestClient

import rater
from rater.service import app

RULES = """
edition 1
table zone[zip: prefix]
| zip       | 100/300 | 25/50 |
| 021xx     | 100     | 50    |
| 900xx     | 200     | 150   |
| all other | 400     | 350   |
table kind[class: prefix]
| class     | factor |
| 0*        | 1      |
| 33        | 2      |
| all other | 3      |
table tenure[years: next lower]
| years | factor |
| 0     | 1.0    |
| 5     | 0.9    |
risk van {
  input zip: code
  input primary: code in ("01", "33", "44")
  input secondary: code in ("1", "2")
  input years: integer in 0 .. 20
  output class = join(primary, secondary)
  coverage high = zone[zip]."100/300" * kind[class] * tenure[years]
  coverage low = zone[zip]."25/50"
}
edition 2 extends 1
override rows of zone
| zip   | 100/300 | 25/50 |
| 021*  | 110     | 50    |
| 9001x | 250     | 150   |
| 21xxx | 400     | 300   |
override rows of tenure
| years | factor |
| 10    | 0.8    |
edition 3 extends 1
override table zone[zip: prefix]
| zip       | 100/300 | 25/50 |
| 021       | 100     | 50    |
| 900       | 200     | 150   |
| all other | 400     | 350   |
"""
BOOK = pl.DataFrame(
    {
        "zip": ["02134", "90012", "90022", "21201"],
        "primary": ["01", "01", "33", "44"],
        "secondary": ["1", "2", "1", "1"],
        "years": [0, 0, 5, 12],
    }
)


@pytest.fixture
def folder(write_manual):
    return write_manual(RULES)


@pytest.fixture
def first(folder):
    return rater.load(f"{folder}@1")


@pytest.fixture
def second(folder):
    return rater.load(f"{folder}@2")


def test_an_override_replaces_a_prefix_in_any_spelling_and_adds_others(first, second):
    assert first.rate(BOOK)["high"].to_list() == [100, 200, 360, 1080]
    rated = second.rate(BOOK, steps="all,zip")
    assert rated["high"].to_list() == [110, 250, 360, 960]
    assert rated["low"].to_list() == [50, 150, 150, 300]
    assert rated["class"].to_list() == ["011", "012", "331", "441"]
    assert rated["zone.100/300"].to_list() == [110, 250, 200, 400]


def test_a_diff_gives_the_figure_that_a_new_rows_codes_had(first, second):
    changes = {
        (*cell.keys.values(), cell.column): (cell.old or cell.substitute, cell.new)
        for cell in rater.diff(first, second).cells
    }
    assert changes == {
        ("021xx", "100/300"): (100, 110),
        ("9001x", "100/300"): (200, 250),
        ("9001x", "25/50"): (150, 150),
        ("21xxx", "100/300"): (400, 400),
        ("21xxx", "25/50"): (350, 300),
        ("10", None): (Decimal("0.9"), Decimal("0.8")),
    }


def test_a_diff_tells_that_codes_are_padded_no_more(first, folder):
    diff = rater.diff(first, rater.load(f"{folder}@3"))
    assert not diff.cells
    assert [(rule.old, rule.new) for rule in diff.rules] == [
        ("zip: prefix of 5 characters", "zip: prefix")
    ]


def test_an_impact_is_attributed_and_split_by_a_join(first, second):
    impact = rater.impact(first, second, BOOK, by=["class", "zip"])
    assert sum(step.change for step in impact.attribution.steps) == 10 + 50 - 120 - 50
    changes = {segment.value: segment.change for segment in impact.segments["class"]}
    assert changes == {"011": 10, "012": 50, "331": 0, "441": -170}


def test_a_what_if_changes_figures_and_rows(first, tmp_path):
    kind = first.tables["kind"].with_columns(pl.col("factor") * 2)
    zone = first.tables["zone"]
    added = pl.DataFrame([("0213x", 1, 1)], zone.schema, orient="row")
    trial = first.what_if(tables={"kind": kind, "zone": pl.concat([zone, added])})
    trial.save(tmp_path / "trial")
    for manual in (trial, rater.load(tmp_path / "trial")):
        assert manual.rate(BOOK)["high"].to_list() == [2, 400, 720, 2160]


def test_solve_scales_a_table_of_prefixes(first):
    solution = rater.solve(first, first, BOOK, target=10, adjust=["zone"])
    assert solution.manual.rate(BOOK)["low"].to_list() == [55, 165, 165, 385]


def test_pages_explain_the_forms(folder, cli, tmp_path):
    status, *_ = cli("pages", f"{folder}@2", "-o", tmp_path / "pages.html")
    page = (tmp_path / "pages.html").read_text("utf-8")
    assert status == 0
    for words in ("021xx", "9001x", "the longest such row", "takes the lower row", "100/300"):
        assert words in page


def test_a_sample_has_whole_codes_for_every_prefix(second):
    book = second.sample(200)
    assert set(book["zip"]) == {"02100", "90000", "90010", "21000"}
    assert set(second.rate(book)["low"]) == {50, 150, 300}


def test_show_lists_prefixes_and_not_made_up_codes(folder, cli):
    _, output, _ = cli("show", f"{folder}@1")
    assert "the manual lists 021* and 900*" in output


def test_the_schema_and_the_service(folder, second):
    zip_ = second.schema()["$defs"]["van"]["properties"]["zip"]
    assert zip_["examples"] == ["02100", "21000", "90000", "90010"] and "enum" not in zip_
    client = TestClient(app(f"{folder}@2"))
    for cell in ("02134-1234", 2134):
        policy = {"van": [{"zip": cell, "primary": "33", "secondary": 1, "years": 10}]}
        assert client.post("/manuals/manual/quote", json=policy).json()["total"] == 176 + 50
