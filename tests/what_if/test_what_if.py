"""Tests tables as frames, and the trial editions that `Manual.what_if` makes and saves."""

import pickle
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

import rater

BOATS = """
edition 2025 effective 2025-01-01
table base[water: list] cite "Page 1"
  | water     | hull | liability | about       |
  | 1-3, lake | 100  | 40.5      | inland      |
  | ocean     | 250  | refer     | salt water  |
  | all other | 150  | 60.0      | the rest    |
table age[years: band with gaps, build across]
  | years | wood | steel |
  | 0-9   | 1.10 | 1.00  |
  | 20+   | 1.50 | 1.20  |
table size[feet: interpolated]
  | feet               | factor |
  | up to 20           | 1.00   |
  | 40                 | 2.00   |
  | each additional 10 | 0.25   |
table value_rate[value: layers]
  | value     | rate |
  | 0-1000    | 0.02 |
  | over 1000 | 0.01 |
table tier[club, years: band] gives name: code, survey: yes_no, since: date, most: limit first match
  | club      | years | name   | survey | since      | most  | factor |
  | not given | any   | Lone   | yes    | 2020-01-01 | 25/50 | 1.1    |
  | any       | 0-4   | =New() | no     | 2021-01-01 | 1000  | 0.9    |
  | any       | any   | Old    | no     | 2022-01-01 | 2000  | 1.0    |
define fee = 10
define loaded(amount) = amount
risk boat {
  input water: code
  input years: integer
  input build: code
  input feet: integer
  input value: integer
  input club: optional code
  input covered: yes_no = no
  define factor = age[years, build] * size[feet] * tier[club, years].factor
  coverage hull = round(loaded(base[water].hull * factor + value_rate[value]) + fee, 2)
  coverage liability when covered = base[water].liability
}
"""
# 100 * 1.10 * 1.50 * 1.1 + (20 + 10) + 10
BOAT = {"water": "2", "years": 5, "build": "wood", "feet": 30, "value": 2000}


@pytest.fixture
def boats(manual_of):
    return manual_of(BOATS)


def doubled(manual, table, column):
    return manual.tables[table].with_columns(pl.col(column) * 2)


def test_tables_are_frames_with_their_keys_first(boats):
    assert set(boats.tables) == {"base", "age", "size", "value_rate", "tier"}
    assert boats.tables["base"].to_dict(as_series=False) == {
        "water": ["1-3, lake", "ocean", "all other"],
        "hull": [100, 250, 150],
        "liability": [Decimal("40.5"), None, 60],
    }
    assert boats.tables["age"].columns == ["years", "build", "value"]
    assert boats.tables["age"].row(2) == ("20+", "wood", Decimal("1.50"))
    first_tier = ("not given", "any", "Lone", True, date(2020, 1, 1), "25/50", Decimal("1.1"))
    assert boats.tables["tier"].row(0) == first_tier
    assert "bass" not in boats.tables
    with pytest.raises(rater.ManualError, match=r"Did you mean base\?$"):
        boats.tables["bass"]


@pytest.mark.parametrize(
    ("table", "column", "total"),
    [
        ("base", "hull", "403.00"),
        ("age", "value", "403.00"),
        ("size", "factor", "403.00"),
        ("tier", "factor", "403.00"),
        ("value_rate", "rate", "251.50"),
    ],
)
def test_every_form_of_table_can_be_changed_and_saved(boats, table, column, total, tmp_path, cli):
    frame = doubled(boats, table, column)
    trial = boats.what_if(tables={table: frame})
    trial.save(tmp_path / "saved")
    assert cli("check", tmp_path / "saved", "--strict")[0] == 0
    for manual in (trial, rater.load(tmp_path / "saved"), pickle.loads(pickle.dumps(trial))):
        assert manual.quote(BOAT).total == Decimal(total)
        assert manual.tables[table].equals(frame)
    assert boats.quote(BOAT).total == Decimal("221.50")


def test_frames_given_back_change_nothing(arkansas):
    frames = {name: frame.reverse() for name, frame in arkansas.tables.items()}
    assert rater.diff(arkansas, arkansas.what_if(tables=frames)).cells == []


def test_only_changed_rows_are_written(boats, tmp_path):
    hull = pl.when(pl.col("water") == "ocean").then(250 * 1.1).otherwise("hull").alias("hull")
    trial = boats.what_if(tables={"base": boats.tables["base"].with_columns(hull).to_pandas()})
    trial.save(tmp_path / "saved")
    assert (tmp_path / "saved/2025-what-if/base.csv").read_text() == "water,hull\nocean,275\n"
    assert "Page 1" in trial.quote(BOAT).worksheet()
    assert [(cell.old, cell.new) for cell in rater.diff(boats, trial).cells] == [(250, 275)]
    book = pl.DataFrame([BOAT | {"water": "ocean"}])
    # 275 * 1.815 = 499.125, against 250 * 1.815 = 453.75
    assert rater.impact(boats, trial, book).overall.change == Decimal("45.38")


def test_repeated_layers_and_exceptions_to_lists_keep_their_places(manual_of, tmp_path):
    manual = manual_of("""
        edition 1
        table rate[acres: layers]
          | acres    | rate |
          | first 10 | 4    |
          | next 10  | 3    |
          | next 10  | 2    |
        table load[state: list]
          | state  | load |
          | IA, NE | 1    |
        risk farm { input acres: integer input state: code
                    coverage hail = rate[acres] * load[state] }
        edition 2 extends 1
        override rows of load
          | state | load |
          | NE    | 2    |
    """)
    rate = manual.tables["rate"].with_columns(rate=pl.Series([4, 3, 1]))
    load = manual.tables["load"].with_columns(load=pl.Series([5, 2]))
    manual.what_if(tables={"rate": rate, "load": load}).save(tmp_path / "saved")
    saved = rater.load(tmp_path / "saved")
    totals = [saved.quote({"acres": 25, "state": state}).total for state in ("IA", "NE")]
    assert totals == [75 * 5, 75 * 2]


def test_a_first_match_grid_keeps_the_order_given(manual_of):
    manual = manual_of("""
        table rate[crop, soil across] first match
          | crop | clay | any |
          | oats | 1    | 2   |
          | any  | 3    | 4   |
        risk farm { input crop: code input soil: code coverage hail = rate[crop, soil] }
    """)
    trial = manual.what_if(tables={"rate": manual.tables["rate"][[0, 2, 1, 3]]})
    assert trial.tables["rate"]["value"].to_list() == [1, 3, 2, 4]


def test_a_column_can_be_given_more_places(boats):
    cents = boats.tables["base"].cast({"hull": pl.Decimal(38, 2)})
    assert str(boats.what_if(tables={"base": cents}).tables["base"]["hull"][0]) == "100.00"


def test_a_grid_is_saved_with_each_columns_own_places(manual_of, tmp_path):
    manual = manual_of("""
        table rate[item, zone across]
          | item   | inland | coastal |
          | crane  | 1.45   | 1.875   |
          | loader | 50     | 1.13    |
        risk item { input item: code input zone: code coverage damage = 100 * rate[item, zone] }
    """)
    doubled = manual.tables["rate"].with_columns(pl.col("value") * 2)
    manual.what_if(tables={"rate": doubled}).save(tmp_path / "trial")
    (file,) = (tmp_path / "trial").rglob("rate.csv")
    assert file.read_text().split()[1:] == ["crane,2.90,3.750", "loader,100.00,2.260"]


def test_keys_that_a_file_would_misread_are_refused(manual_of):
    manual = manual_of("""
        table rate[zone: list, area: band]
          | zone | area    | rate |
          | 1,2  | 0-1,000 | 5    |
        risk shed { input zone: code input area: integer coverage fire = rate[zone, area] }
    """)
    with pytest.raises(rater.ManualError, match="space after"):
        manual.what_if(tables={"rate": doubled(manual, "rate", "rate")})


def test_rows_come_and_go(boats, tmp_path):
    ages = {"years": ["0-5", "6+", "6+"], "build": ["wood", "wood", "foam"], "value": [2, 3, 4]}
    with pytest.warns(rater.ManualWarning, match="leaves out 1 row of 3"):
        trial = boats.what_if(tables={"age": ages, "tier": boats.tables["tier"][1:]})
    trial.save(tmp_path / "saved")
    assert ", =New()," in (tmp_path / "saved/2025-what-if/tier.csv").read_text()
    for manual in (trial, rater.load(tmp_path / "saved")):
        assert manual.quote(BOAT | {"club": "x"}).total == 100 * 2 * 1.5 + 40
        assert manual.tables["tier"]["name"].to_list() == ["=New()", "Old"]
        with pytest.raises(rater.Referred):
            manual.quote(BOAT | {"club": "x", "build": "steel"})


def test_keys_of_a_european_file_keep_their_meaning(manual_of):
    manual = manual_of(
        """
        table rate[tons: band, day: band] from "rate.csv"
        risk barge { input tons: decimal(1) input day: date coverage hull = rate[tons, day] }
        """,
        rate="""
        tons;day;rate
        0-1.000;13/01/2020 to 01/03/2020;1,25
        1.000,1-2.000;13/01/2020 to 01/03/2020;2,50
        """,
    )
    assert manual.tables["rate"].row(1)[:2] == ("1000.1-2000", "2020-01-13 to 2020-03-01")
    trial = manual.what_if(tables={"rate": doubled(manual, "rate", "rate")})
    totals = [trial.quote({"tons": tons, "day": "2020-02-05"}).total for tons in (900, 1500)]
    assert totals == [2.5, 5]


def test_steps_build_on_earlier_trials(boats, tmp_path):
    first = boats.what_if(steps={"fee": 25, "boat.factor": "1 # flat", "liability": "7"})
    second = first.what_if(steps={"fee": "inherited + 1", "loaded": "amount\n* 2"})
    second.save(tmp_path / "saved")
    assert first.quote(BOAT).total == 100 + 30 + 25
    for manual in (second, rater.load(tmp_path / "saved", on="2025-06-01")):
        assert manual.quote(BOAT).total == 2 * 130 + 26
        assert manual.quote(BOAT | {"covered": True}).premiums["liability"] == 7


@pytest.mark.parametrize("role", ["charge", "output"])
def test_a_top_level_step_may_share_its_name(manual_of, role):
    manual = manual_of(
        f"define fee = 10 risk pet {{ input age: integer coverage vet = age + fee {role} fee = 3 }}"
    )

    def amounts(steps):
        row = manual.what_if(steps=steps).rate(pl.DataFrame({"age": [5]}))
        return row["vet"].item(), row["fee"].item()

    assert amounts({"fee": 20}) == (25, 3)
    assert amounts({"pet.fee": 4}) == (15, 4)


def test_a_name_that_several_risks_have_needs_its_risk(manual_of):
    manual = manual_of("risk cat { coverage vet = 1 } risk dog { coverage vet = 2 }")
    with pytest.raises(rater.ManualError, match=r"Name cat\.vet or dog\.vet"):
        manual.what_if(steps={"vet": 3})


def rates(**columns):
    """Return arguments for `what_if` that replace `value_rate`, with these columns changed."""
    return {"tables": {"value_rate": {"value": ["0-1000", "over 1000"], "rate": [1, 2]} | columns}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (rates(rate=["1", "high"]), r"rate of \[over 1000\] is 'high', which is not a number"),
        (rates(rate=[1.0, float("nan")]), "'NaN', which is not a number"),
        (rates(value=["0-1000", None]), "row 2 has no value"),
        (rates(value=["0-1000", "0-1000"]), r"\[0-1000\] twice"),
        (rates(value=["0-1000", "over 500"]), "value_rate.csv>:3"),
        (rates(more=[1, 2]), "columns value and rate. This one has value, rate and more"),
        ({"tables": {"base": 1.05}}, "takes a frame"),
        ({"tables": ["base"]}, "takes a dict"),
        ({"steps": {"fees": "1"}}, "Did you mean fee"),
        ({"steps": {"water": "1"}}, "is an input"),
        ({"steps": {"fee": None}}, "takes a formula"),
        ({"steps": {"fee": "1\noverride define loaded(amount) = 0"}}, "<step fee>"),
        ({"steps": {"fee": "postage"}}, "postage"),
    ],
)
def test_bad_changes_are_refused(boats, changes, message):
    with pytest.raises(rater.ManualError, match=message):
        boats.what_if(**changes)


def test_saving_replaces_nothing(boats, tmp_path):
    with pytest.raises(rater.RaterError, match="exists already"):
        boats.what_if(steps={"fee": 1}).save(tmp_path / "manual")
    with pytest.raises(rater.RaterError, match="no changes to save"):
        boats.save(tmp_path / "copy")
    assert [path.name for path in tmp_path.rglob("*")] == ["manual", "rules.rater"]


def test_a_trial_is_of_the_manual_as_it_was_loaded(manual_of, tmp_path):
    manual = manual_of(
        'table rate[pet] from "rate.csv" risk pet { input pet: code coverage vet = rate[pet] }',
        rate="pet,rate\ncat,1\ndog,2",
    )
    (tmp_path / "manual/rate.csv").write_text("pet,rate\ncat,9\ndog,9")
    trial = manual.what_if(tables={"rate": {"pet": ["cat", "dog"], "rate": [1, 3]}})
    assert [trial.quote({"pet": pet}).total for pet in ("cat", "dog")] == [1, 3]
    with pytest.raises(rater.ManualError, match="changed since it was loaded"):
        trial.save(tmp_path / "saved")
    assert [path.name for path in tmp_path.iterdir()] == ["manual"]
