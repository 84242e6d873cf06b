"""Every run says which rows took `all other`, since that is where damaged codes end up."""

import json

import polars as pl
import pytest

import rater

RULES = """
    table terr[territory]
      | territory | rate |
      | 90019     | 900  |
      | 3_5       | 800  |
      | St. Clair | 700  |
      | all other | 300  |
    table age[age: band, sex]
      | age       | sex       | factor |
      | 16-24     | M         | 2      |
      | 16-24     | all other | 1.5    |
      | all other | all other | 1      |
    table load[coverage]
      | coverage  | factor |
      | all other | 1      |
    risk r {
      input territory: code
      input age: optional integer
      input sex: optional code
      coverage a = terr[territory] * load[coverage]
      coverage b when age given and age < 90 = terr[territory] * age[age, sex]
    }"""
ROWS = [
    ("90019", 20, "M"), ("11111", 20, "F"), ("11111", 40, "F"), ("22222", None, None),
    ("90019", 95, "F"), (None, 40, "F"),
]  # fmt: skip


def book_of(rows, times=1):
    return pl.DataFrame(rows * times, ["territory", "age", "sex"], orient="row")


@pytest.mark.parametrize("times", [1, 500])
def test_counts(manual_of, tmp_path, times):
    summary = manual_of(RULES).rate_to(tmp_path / "rated.csv", book_of(ROWS, times))
    found = {
        each.table: (each.rows / times, [(v.key, v.value, v.rows / times) for v in each.commonest])
        for each in summary.catch_alls
    }
    # A lookup that is not made, an unrated row and a key that no cell decides do not count.
    assert found == {
        "terr": (3, [("territory", "11111", 2), ("territory", "22222", 1)]),
        "age": (2, [("sex", "F", 2), ("age", "40", 1)]),
    }


def test_the_commands_say_so(write_manual, cli, tmp_path):
    folder, path = write_manual(RULES), tmp_path / "book.csv"
    book_of(ROWS).write_csv(path)
    line = "3 rows took `all other` in terr, most often for territory '11111' (2) and"
    assert line in cli("rate", folder, path)[2]
    assert line in cli("impact", folder, folder, path)[1]
    found = json.loads(cli("impact", folder, folder, path, "--json")[1])["catch_alls"]
    assert [(each["table"], each["rows"]) for each in found["new"]] == [("age", 2), ("terr", 3)]


@pytest.mark.parametrize("times", [1, 1_500])
@pytest.mark.parametrize(
    ("cell", "listed"),
    [("90019-1234", "90019"), ("5-Mar", "3_5"), ("2024-03-05", "3_5"), ("9OO19", "90019")],
)
def test_a_resemblance(manual_of, cell, listed, times):
    with pytest.warns(rater.BookWarning, match=rf"resembles a listed one: '{cell}' \({listed}\)"):
        assert manual_of(RULES).rate(book_of([(cell, None, None)], times))["total"][0] == 300


def test_a_resemblance_among_very_many_values(manual_of, monkeypatch):
    monkeypatch.setattr("rater.engine.bulk.catch_alls._FEW_VALUES", 10)
    rows = [(str(10_000 + number), None, None) for number in range(1_500)]
    with pytest.warns(rater.BookWarning, match=r"1 row .* 'St Clair' \(St. Clair\)"):
        manual_of(RULES).rate(book_of([*rows, ("St Clair", None, None)]))


@pytest.mark.parametrize(("cell", "listed"), [("Texas", "TX"), ("Cranes", "Crane")])
def test_a_short_name_among_very_many_values(manual_of, monkeypatch, cell, listed):
    monkeypatch.setattr("rater.engine.bulk.catch_alls._FEW_VALUES", 10)
    manual = manual_of(f"""
        table terr[territory]
          | territory | rate |
          | {listed}  | 900  |
          | all other | 300  |
        risk r {{
          input territory: code
          coverage a = terr[territory]
        }}""")
    book = pl.DataFrame({"territory": [*map(str, range(10_000, 11_500)), cell]})
    with pytest.warns(rater.BookWarning, match=rf"1 row .* '{cell}' \({listed}\)"):
        manual.rate(book)
