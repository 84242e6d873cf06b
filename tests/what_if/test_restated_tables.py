"""Tests trials of tables whose rows come from several editions, or have `means` clauses."""

from decimal import Decimal

import polars as pl
import pytest

import rater

pytestmark = pytest.mark.filterwarnings("error::rater.ManualWarning")

JEWELRY = """
    edition 1 effective 2024-01-01
    table t[limit: FORM]
      | limit               | rate |
      | 1000                | 20   |
      | 2000                | 30   |
      | each additional 500 | 10   |
    risk r { input limit: integer  coverage c = round(t[limit], 2) }
    edition 2 effective 2025-01-01 extends 1
    override rows of t
      | limit | rate |
      | 1500  | 26   |
      | 3000  | 50   |
"""


def doubled(frame, column="rate"):
    return frame.with_columns(pl.col(column) * 2)


def totals(manual, name, values, **others):
    return [manual.quote({name: value} | others).total for value in values]


@pytest.fixture
def passes_strictly(cli, tmp_path):
    def save_and_check(trial, name="saved"):
        trial.save(tmp_path / name)
        status, output, notes = cli("check", "--strict", tmp_path / name)
        assert status == 0, output + notes
        return rater.load(tmp_path / name)

    return save_and_check


@pytest.mark.parametrize("form", ["next higher", "interpolated"])
def test_rows_that_a_layer_added_are_written_in_their_places(manual_of, passes_strictly, form):
    manual = manual_of(JEWELRY.replace("FORM", form))
    frame = doubled(manual.tables["t"])
    trial = passes_strictly(manual.what_if(tables={"t": frame}))
    assert totals(trial, "limit", [1500, 3000, 4000]) == [52, 100, 140]

    longer = pl.concat([frame, frame.head(1).with_columns(limit=pl.lit("3500"))])
    trial = passes_strictly(manual.what_if(tables={"t": longer}), "longer")
    assert totals(trial, "limit", [1500, 3500, 4000]) == [52, 40, 60]


def test_solving_on_such_a_table(manual_of):
    manual = manual_of(JEWELRY.replace("FORM", "next higher"))
    found = rater.solve(manual, manual, pl.DataFrame({"limit": [4000]}), target=50, adjust="t")
    assert (found.old_premium, found.new_premium) == (70, 105)


def test_a_slipped_digit_in_a_new_row_is_still_warned_of(manual_of):
    manual = manual_of(JEWELRY.replace("FORM", "next higher"))
    frame = manual.tables["t"]
    longer = pl.concat([frame, frame.head(1).with_columns(limit=pl.lit("400"))])
    with pytest.warns(rater.ManualWarning, match="400 is out of order"):
        manual.what_if(tables={"t": longer})


def test_a_grids_headings_stay_in_order(manual_of, passes_strictly):
    manual = manual_of("""
        table t[zone, limit: next higher across]
          | zone | 100 | 200 | each additional 50 |
          | a    | 1   | 2   | 3                  |
          | b    | 4   | 5   | 6                  |
        risk r { input zone: code  input limit: integer  coverage c = t[zone, limit] }
    """)
    frame = manual.tables["t"].with_columns(value=pl.Series([10, 2, 30, 4, 50, 6]))
    trial = passes_strictly(manual.what_if(tables={"t": frame}))
    assert totals(trial, "zone", "ab", limit=250) == [32, 56]


TRADES = """
    edition 1 effective 2024-01-01
    table t[class]
      "7001*" means "7001*", "900xx (a)" means "900xx", "115" means "115", "No Charge" means 0,
      "Submit" means refer, "Remainder of State" means all other
      | class              | rate      |
      | 8810               | 1.05      |
      | 5403               | 115       |
      | 5190               | No Charge |
      | 5191               | Submit    |
      | 7001*              | 1.10      |
      | 900xx (a)          | 1.20      |
      | Remainder of State | 1.50      |
    risk r { input class: code  coverage c = 100 * t[class] }
"""


def test_cells_are_shown_and_compared_as_they_are_meant(write_manual, cli, tmp_path):
    folder = write_manual(TRADES)
    rows = dict(rater.load(folder).tables["t"].rows())
    assert (rows["5190"], rows["5191"], rows["all other"]) == (0, None, Decimal("1.50"))
    other = write_manual(TRADES.replace("means 0", "means 2"), "other")
    (cell,) = rater.diff(folder, other).cells
    assert (cell.keys, cell.old, cell.new) == ({"class": "5190"}, 0, 2)
    assert cli("pages", other, "--against", folder, "-o", tmp_path / "pages.html")[0] == 0
    page = (tmp_path / "pages.html").read_text("utf-8")
    assert "all other" in page
    assert "No Charge" not in page


@pytest.mark.parametrize("adds_a_row", [False, True])
def test_confirmed_cells_stay_confirmed(manual_of, passes_strictly, adds_a_row):
    trial = manual_of(TRADES)
    for new_class in ("1111", "2222"):
        frame = doubled(trial.tables["t"])
        if adds_a_row:
            frame = pl.concat([frame, frame.head(1).with_columns(pl.lit(new_class).alias("class"))])
        trial = trial.what_if(tables={"t": frame})
    classes = ["5403", "5190", "7001*", "900xx", "9999"]
    assert totals(passes_strictly(trial), "class", classes) == [46000, 0, 440, 480, 600]


def test_solving_keeps_confirmations(manual_of, passes_strictly):
    manual = manual_of(TRADES)
    found = rater.solve(manual, manual, pl.DataFrame({"class": ["9999"]}), target=20, adjust="t")
    assert totals(passes_strictly(found.manual), "class", ["9999"]) == [180]


def test_a_new_odd_cell_is_warned_of(manual_of):
    manual = manual_of(TRADES)
    frame = manual.tables["t"]
    longer = pl.concat([frame, frame.head(1).with_columns(pl.lit("7002*").alias("class"))])
    with pytest.warns(rater.ManualWarning, match=r"7002\*"):
        manual.what_if(tables={"t": longer})


def test_a_layers_clause_does_not_reword_a_trials_cell(manual_of, passes_strictly):
    manual = manual_of("""
        edition 1 effective 2024-01-01
        table t[state]
          | state | rate |
          | WA    | 10   |
          | DC    | 20   |
        risk r { input state: code  coverage c = t[state] }
        edition 2 effective 2025-01-01 extends 1
        override rows of t  "WA" means "DC"
          | state | rate |
          | WA    | 25   |
    """)
    frame = manual.tables["t"].with_columns(rate=pl.Series([11, 25]))
    trial = passes_strictly(manual.what_if(tables={"t": frame}))
    assert totals(trial, "state", ["WA", "DC"]) == [11, 25]
