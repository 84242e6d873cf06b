"""Tests `revise` from end to end: the edition and exhibits it writes, and the errors it gives."""

import re

import openpyxl
import pytest

import rater
from rater.manual.editions.folder import SHIPPED_MANUALS
from rater.ratemaking import revise

TOML = "selections.toml"
WYOMING = "wy-commercial-auto/reviews/2022"


def bi(manual, territory):
    return manual.quote({"territory": territory, "bi_limit": "25/50"}).total


def test_the_folder_is_a_manual_like_any_other(cli, arkansas_review):
    status, output, _ = cli("check", arkansas_review.folder)
    assert (status, output.partition(" ok.")[0]) == (0, "arkansas@2008-05:")
    book = SHIPPED_MANUALS / "ar-personal-auto" / "sample-book.csv"
    filed, derived = (
        rater.impact("ar-personal-auto@2007-07", new, book, attribution=False).overall
        for new in ("ar-personal-auto@2008-05", arkansas_review.folder)
    )
    assert derived == filed


def test_the_command_prints_the_summary_and_never_replaces_a_folder(cli, tmp_path):
    status, output, notes = cli("revise", WYOMING, "-o", tmp_path / "new")
    assert status == 0
    assert "Liability, van pools 1.05 1.05" in " ".join(output.split())
    assert "exhibits.html" in notes
    status, _, notes = cli("revise", WYOMING, "-o", tmp_path / "new")
    assert (status, "exists already" in notes) == (2, True)


def test_the_exhibits_show_judgment_beside_the_indication(arkansas_review):
    summary = openpyxl.load_workbook(arkansas_review.folder / "exhibits.xlsx")["Summary"]
    rows = {row[0]: row[1:3] for row in summary.iter_rows(values_only=True)}
    assert rows["Comprehensive"] == (0.195, 0.1)
    assert rows["Uninsured motorists property damage"] == (0.205, 0.11)
    assert "29,615,497" in (arkansas_review.folder / "exhibits.html").read_text("utf-8")


def test_one_territorys_losses_move_the_result(edited_review, tmp_path):
    review = edited_review(("territories/bi.csv", "21,9342,180.58,146.71", "21,9342,180.58,200.00"))
    revised = rater.load(revise(review, tmp_path / "new").folder)
    # The state's ratio goes to .860, and 21's to .4 x 1.108 + .6 x .860 = .959 against .857.
    assert bi(revised, "21") == 221  # 213 x .926 x 1.119; filed at 194
    assert bi(revised, "24") == 141  # 154 x .926 x .850 / .857; filed at 143


def test_experience_is_read_as_people_save_it(edited_review, tmp_path):
    review = edited_review()
    file = review / "territories" / "bi.csv"
    text = file.read_text().replace(",", ";").replace(".", ",").replace("loss_cost", "Loss Cost")
    file.write_text("Bodily injury\n\n" + text.replace("\n21;", "\n021;"), "utf-16")
    assert bi(rater.load(revise(review, tmp_path / "new").folder), "21") == 194


def test_a_review_of_any_manual(write_manual, tmp_path):
    write_manual(
        """
        table base[zone, walls across] from "base.csv"
        risk home {
          input zone: key of base
          input walls: code in (frame, brick)
          coverage fire = base[zone, walls]
        }
        """,
        base="zone,frame,brick\nNorth,100,80\nSouth,200,refer\n",
    )
    (tmp_path / "review").mkdir()
    (tmp_path / "review" / TOML).write_text(
        """
        [review]
        format = 1
        title = "Fire"
        revises = "../manual@1"
        edition = "2"
        effective = 2025-01-01
        [fire.zones]
        method = "apply_changes"
        present = "manual.base[*, frame]"
        changes = { north = "+10%", south = "-2.5%" }
        exposures = { north = 1, south = 1 }
        [tables]
        "base[*, frame]" = "fire.zones.revised"
        "base[north, brick]" = 85
        """
    )
    revised = rater.load(revise(tmp_path / "review", tmp_path / "out" / "new").folder)
    homes = [("North", "frame"), ("South", "frame"), ("North", "brick")]
    assert [revised.quote({"zone": z, "walls": w}).total for z, w in homes] == [110, 195, 85]
    with pytest.raises(rater.Referred):
        revised.quote({"zone": "South", "walls": "brick"})


def test_text_stays_text(edited_review, tmp_path):
    title = r'title = "=1+1 <b>\"\noverride define rate(x) = 0 # Wyoming'
    review = edited_review((TOML, 'title = "Wyoming', title), review=WYOMING)
    folder = revise(review, tmp_path / "new").folder
    taxi = {"auto_class": "taxi_limo", "territory": "111", "liability_limit": 100000}
    assert rater.load(folder).quote(taxi).total == 724
    assert "=1+1 &lt;b&gt;" in (folder / "exhibits.html").read_text("utf-8")
    cell = openpyxl.load_workbook(folder / "exhibits.xlsx")["Summary"]["A1"]
    assert (cell.data_type, cell.value[:4]) == ("s", "=1+1")


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("development/pd.csv", "25695259", "", ["pd.csv:4:", "[2002-12-31, 27] is a hole"]),
        (
            "development/pd.csv",
            "2003-12-31,24464510,25223968,25363794\n",
            "",
            ["[2003-12-31] is missing", "development/pd.csv"],
        ),
        ("statewide/bi.csv", "352016", "0", ["bi.csv:3:12", "is 0, and must be more than 0"]),
        (
            "statewide/um.csv",
            "2005-12-31,306487,3305873\n",
            "",
            ["[2005-12-31] is missing", "um.csv"],
        ),
        ("statewide/bi.csv", "32806589", "3280658g", ["bi.csv:3:19", "'3280658g' is not a number"]),
        ("statewide/bi.csv", "losses", "loses", ["has no losses. Did you mean loses?"]),
        ("territories/bi.csv", "\n22,", "\n21,", ["bi.csv:3:1", "21 is given twice"]),
        ("territories/bi.csv", "\n33,", "\n34,", ["exposures[33] is missing", "has 34 instead"]),
        ("territories/bi.csv", "146.71", "", ["bi.csv:2:", "loss_cost[21] is missing"]),
        ("trend/bi.csv", "2005-06-30,6378", "2005-06-30,", ["[2005-06-30, state_cost] is missing"]),
        ("um/uim-layers.csv", "0.389", "0.089", ["adds up to 0.710"]),
        (
            "relativities.rater",
            "round(inherited",
            "round(inheritd",
            ["relativities.rater:4:", "inheritd"],
        ),
        (TOML, "format = 1", "format = 2", ["has format 2", "`format = 1`"]),
        (TOML, "format = 1", "format = ", ["not valid TOML", "line 5"]),
        (TOML, "= 2008-05-01", "= 9999-12-31", ["effective is 9999-12-31"]),
        (TOML, '"csl.territories.revised"', "{}", ["[tables]", "is empty"]),
        (TOML, "effective =", "efective =", ["[review]", "Did you mean effective?"]),
        (TOML, 'edition = "2008-05"', 'edition = "../x"', ["edition is ../x"]),
        (TOML, "auto@2007-07", "auto", ["name the edition too"]),
        (
            TOML,
            "years = 5",
            "yeers = 5",
            ["[bi.development]", "takes no yeers. Did you mean years?"],
        ),
        (TOML, '"loss_trend"', '"los_trend"', ["Did you mean loss_trend?"]),
        (TOML, "claims = 2976\n", "", ["[bi.claim_cost]", "also needs claims"]),
        (TOML, '"+10.0%"', "10", ["selected.change", "as a percentage"]),
        (TOML, '"+10.0%"', '"-110%"', ["must be above -100%"]),
        (TOML, "offset.1 =", "offset.4 =", ["offset[4] replaces nothing"]),
        (
            TOML,
            "selected.change =",
            "selected.weighted_loss_cost =",
            ["would not move", "Select change"],
        ),
        (TOML, '"bi.trend.trend"', '"pd.trend.trend"', ["result of a step above"]),
        (TOML, '"development/bi.csv"', '"../bi.csv"', ["../bi.csv is outside"]),
        (TOML, '"development/bi.csv"', '"development/bl.csv"', ["There is no file", "bl.csv"]),
        (
            TOML,
            '"liability_base[*, csl]"',
            '"liability_base[*, BI]"',
            ["[21, bi] is revised twice"],
        ),
        (TOML, '"liability_base[*, csl]"', '"liability_base[*, cls]"', ["[tables]", "no cell"]),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(
    cli, edited_review, tmp_path, file, old, new, said
):
    status, output, notes = cli("revise", edited_review((file, old, new)), "-o", tmp_path / "new")
    assert (status, output) == (2, "")
    assert [phrase for phrase in said if phrase not in notes] == [], notes
    assert [path.name for path in tmp_path.iterdir()] == ["review"]


def test_the_summary_says_where_an_index_is_held(edited_review, cli, tmp_path):
    review = edited_review(("territories/bi.csv", "21,9342,180.58,146.71", "21,9342,180.58,14671"))
    status, out, _ = cli("revise", review, "-o", tmp_path / "next")
    assert status == 0 and re.search(
        r"That of 21 moves most, from \S+ to 1.250", " ".join(out.split())
    )
