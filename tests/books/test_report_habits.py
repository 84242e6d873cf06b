"""Terms, subtotals, respelt ids, ditto marks and titles never change a premium without a word."""

import warnings
from datetime import date

import polars as pl
import pytest

import rater

RULES = """
    table rate[kind]
      | kind      | rate |
      | kiln      | 2    |
      | all other | 1    |
    risk item {
      input kind: code
      input value: integer
      coverage c = round(value * rate[kind] / 100, 0)
    }"""
WITH_MINIMUM = RULES + "\npolicy { coverage least when sum(total) < 5 = 5 - sum(total) }"


@pytest.fixture
def rate(tmp_path):
    """Rate some text or a frame both in memory and to a file, and give totals and warnings."""

    def run(book, rules=WITH_MINIMUM, **options):
        if isinstance(book, str):
            (tmp_path / "book.csv").write_text(book, encoding="utf-8")
            book = tmp_path / "book.csv"
        (tmp_path / "manual").mkdir(exist_ok=True)
        (tmp_path / "manual/rules.rater").write_text(f"edition 1 effective 2020-01-01\n{rules}")
        manual = rater.load(tmp_path / "manual")
        with warnings.catch_warnings(record=True) as in_memory:
            warnings.simplefilter("always")
            rated = manual.rate(book, **options)
        with warnings.catch_warnings(record=True) as to_file:
            warnings.simplefilter("always")
            manual.rate_to(tmp_path / "rated.csv", book, **options)
        said = [str(one.message) for one in in_memory]
        assert said == [str(one.message) for one in to_file]
        return rated["total"].to_list(), " ".join(said)

    return run


def test_two_terms_under_one_id(rate):
    rows = "policy_id,kind,value,{}\nA,kiln,500,2026-03-01\nA,kiln,500,{}\n"
    two_terms = rows.format("Eff Date", "2027-03-01")
    assert "'A' has both 2026-03-01 and 2027-03-01 in 'Eff Date'" in rate(two_terms)[1]
    assert "its own id" in rate(rows.format("start", "2027-03-01"), by_date="start")[1]
    assert "its own id" in rate(pl.read_csv(two_terms.encode(), try_parse_dates=True))[1]
    assert rate(two_terms, RULES) == ([10, 10], "")
    for same in ("3/1/2026", "", date(2026, 3, 1)):
        assert rate(rows.format("Eff Date", same)) == ([10, 10], "")


@pytest.mark.parametrize(
    ("first", "second", "warns"),
    [("00123", "123", True), ("P1", "p1", True), ("P1", "P1 ", False), ("010", "100", False)],
)
def test_ids_that_differ_by_zeros_or_case(rate, first, second, warns):
    book = f"policy_id,kind,value\n{first},kiln,500\n{second},kiln,500\n"
    assert (f"{first!r} and {second!r}" in rate(book)[1]) == warns
    assert rate(book, RULES) == ([10, 10], "")


@pytest.mark.parametrize(
    ("values", "row", "premium"),
    [
        ([200, 400], "A,,Total Scheduled Equipment,600", None),
        ([200, 400], "A,TX,Total Equipment,600", None),
        ([200], "A,,Total Equipment,200", None),
        ([100] * 30, "A,TX,Total Equipment,3000", None),
        ([200, 400], "A,TX,Total Recall Ltd,700", 7),
        ([200, 400], "A,TX,Total Recall Ltd,400", 4),
        ([200, 400], "A,TX,Amy Sum,600", 6),
    ],
)
@pytest.mark.parametrize("below", ["", "B,TX,kiln,100\n"])
def test_a_label_that_starts_with_total(rate, values, row, premium, below):
    above = "".join(f"A,TX,kiln,{value}\n" for value in values)
    totals, _ = rate(f"policy_id,state,kind,value\n{above}{row}\n{below}", RULES)
    assert totals[: len(values) + 1] == [*(value // 50 for value in values), premium]


def test_a_line_number_that_adds_up_makes_no_total(rate):
    book = "line,kind,value\n1,kiln,100\n2,kiln,200\n3,Total Recall Ltd,700\n"
    assert rate(book, RULES) == ([2, 4, 7], "")


@pytest.mark.parametrize(("kind", "warns"), [('"', True), ("〃", True), ("loom", False)])
def test_a_ditto_mark(rate, kind, warns):
    totals, said = rate(pl.DataFrame({"kind": ["kiln", kind], "value": [500, 500]}), RULES)
    assert totals == [10, 5]
    assert ("ditto mark" in said) == warns


@pytest.mark.parametrize("title", ["Values in $000s", "TIV (000)", "In Thousands", "£'000"])
def test_a_title_that_states_a_scale(rate, title):
    assert f"row 1 says {title!r}" in rate(f"{title}\nkind,value\nkiln,500\n", RULES)[1]


@pytest.mark.parametrize("title", ['"Items over $25,000"', "Thousand Oaks", "Built in the 2000s"])
def test_an_ordinary_title(rate, title):
    assert rate(f"{title}\nkind,value\nkiln,500\n", RULES) == ([10], "")
