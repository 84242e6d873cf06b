"""Each clause and each convention by which a table is read as it is printed."""

import re

import polars as pl
import pytest
import xlsxwriter
from manual.printed_pages import figure, load_quietly, write_table
from starlette.testclient import TestClient
from ways import rate_every_way

import rater
from rater.service import app

AGE = "age: integer"
# A declaration, its file, its inputs, and the figures that some values should find.
READ = {
    "another heading": (
        'table t[age as "Driver\'s Age (yrs)": band] from "t.csv"',
        "Title\nDRIVER'S AGE (YRS),factor\n0-24,2\n25+,1\n",
        AGE,
        {(24,): "2", (25,): "1"},
    ),
    "two columns with open ends": (
        'table t[age as "Min" to "Max": band] from "t.csv"',
        "Min,Max,factor\n,17,3\n18,24,2\n25,25,1.5\n26,,1\n",
        AGE,
        {(-1,): "3", (17,): "3", (18,): "2", (24,): "2", (25,): "1.5", (99,): "1"},
    ),
    "words for an end": (
        'table t[age as "From" to "To": band with gaps] from "t.csv"',
        "From,To,factor\nUnder,18,3\n20,24,2\n65,and over,1\n",
        AGE,
        {(17,): "3", (18,): None, (24,): "2", (70,): "1"},
    ),
    "layers in two columns": (
        'table t[age as "From" to "To": layers] from "t.csv"',
        "From,To,rate\n0,100,2\n101,,1\n",
        AGE,
        {(150,): "250"},
    ),
    "headings of the ends under a shared one": (
        'table t[zone, age as "From" to "To": band] from "t.csv" fill down',
        "Zone,Age,,Factor\n,From,To,\nA,,24,2\n,25,,1\nB,0,,3\n",
        "zone: code, age: integer",
        {("A", 3): "2", ("A", 30): "1", ("B", 30): "3"},
    ),
    "keys across under a caption": (
        'table t[peril across, age: band, form across] from "t.csv"',
        "age,Rates,,,\n,Fire,,Theft,\n,x,y,x,y\n0-9,1,2,3,4\n10+,Refer to company,,,\n",
        "peril: code, age: integer, form: code",
        {("Fire", 1, "y"): "2", ("Theft", 1, "x"): "3", ("Theft", 10, "y"): None},
    ),
    "the key's heading on the lowest row": (
        'table t[age: band, peril across, form across] from "t.csv"',
        "Title\n,Fire,,Theft\nage,x,y,x,y\n0+,1,2,3,4\n",
        "age: integer, peril: code, form: code",
        {(1, "Fire", "y"): "2", (1, "Theft", "y"): "4"},
    ),
    "only keys across": (
        'table t[peril across, form across] from "t.csv"',
        "Fire,,Theft,\nx,y,x,y\n1,2,3,4\n",
        "peril: code, form: code",
        {("Theft", "x"): "3"},
    ),
    "a blank corner": (
        'table t[zone as "", kind across] from "t.csv"',
        "Rates\n,sail,power\n1,2,3\n2,4,5\n",
        "zone: code, kind: code",
        {("2", "sail"): "4"},
    ),
    "panels side by side": (
        'table t[zone] from "t.csv" range "a2:b4", "$D$2:$E$3"',
        "Rates\nzone,rate,,rate,zone\n1,10,,30,3\n2,20\nnote\n",
        "zone: code",
        {("2",): "20", ("3",): "30"},
    ),
    "panels with other headings across": (
        'table t[zone, limit across] from "t.csv" range "A1:C2", "A4:B5"',
        "zone,100,200\n1,10,20\n\nzone,500\n1,50\n",
        "zone: code, limit: integer",
        {("1", 200): "20", ("1", 500): "50"},
    ),
    "a range that goes on below a remark": (
        'table t[zone] from "t.csv" range "A1:B2", "A4:B4"',
        "zone,rate\n1,10\nCoastal\n2,20\n",
        "zone: code",
        {("2",): "20"},
    ),
    "ditto marks and a label": (
        'table t[state, zone] from "t.csv" fill down',
        'state,zone,rate\nTX,1,10\n",2,20\ndo.,3,30\nOK,,\n,1,40\n',
        "state: code, zone: code",
        {("TX", "2"): "20", ("TX", "3"): "30", ("OK", "1"): "40", ("OK", "2"): None},
    ),
    "footnotes, after means": (
        'table t[zone] from "t.csv" cite "Page" "1" "9*" means "9*" footnotes "*", "(a)",'
        ' "Free" means 0',
        "zone (a),rate*\n7*,1.5 (a)*\n8,Free*\n9*,3\n*,4\n",
        "zone: code",
        {("7",): "1.5", ("8",): "0", ("9*",): "3", ("9",): "4"},
    ),
    "a digit is no mark unless it is raised": (
        'table t[zone] from "t.csv" footnotes "1", "a"',
        "zone,rate\nIowa,1.21\n",
        "zone: code",
        {("Iowa",): "1.21"},
    ),
    "blanks with no price": (
        'table t[zone, limit across] from "t.csv" "" means refer',
        "zone,100,200,Notes\n1,10,,\n2,,30,new\n",
        "zone: code, limit: integer",
        {("1", 200): None, ("2", 200): "30"},
    ),
    "headings again after a page break": (
        'table t[zone, peril across, limit across] from "t.csv"',
        "Rates,,\nzone,Fire,Theft\n,100,100\n1,2,3\nRates,,\nzone,Fire,Theft\n,100,100\n2,4,5\n",
        "zone: code, peril: code, limit: integer",
        {("2", "Theft", 100): "5"},
    ),
    "a first code that is spelt as its heading": (
        'table t[a] from "t.csv"',
        "a,rate\na,1\nb,2\n",
        "a: code",
        {("a",): "1", ("b",): "2"},
    ),
    "a long table's headings on two rows": (
        'table t[zone] from "t.csv"',
        "zone,Base,Notes\n,Rate,\nA,1,new\n",
        "zone: code",
        {("A",): "1"},
    ),
    "units": (
        'table t[age: band] from "t.csv"',
        "age,factor\nUnder 1 year,3\n1-2 yrs.,2\n3+ years,1\n",
        AGE,
        {(0,): "3", (2,): "2", (3,): "1"},
    ),
    "intervals and comparisons": (
        'table t[age: band] from "t.csv"',
        "age,factor\n[1..10],4\n(10..18),3\n>= 18 and < 25,2\n25 to $1MM,1\n",
        AGE,
        {(0,): None, (10,): "4", (17,): "3", (18,): "2", (25,): "1", (10**6 + 1,): None},
    ),
    "each additional thing after bands": (
        'table t[age: band] from "t.csv"',
        "age,charge\n1,10\n2-3,18\nEach additional child,5\n",
        AGE,
        {(3,): "18", (4,): "23", (6,): "33"},
    ),
    "layers that end in cents": (
        'table t[age: layers] from "t.csv"',
        "age,rate\n0-999.99,2%\n1000+,1%\n",
        "age: decimal(2)",
        {("500",): "10", ("1500",): "24.9999"},  # 999.99 x 2% + 500.01 x 1%
    ),
    "thousands in a file of tabs": (
        'table t[zone] from "t.csv"',
        "zone\trate\n1\t1,397\n2\t850\n",
        "zone: code",
        {("1",): "1397"},
    ),
}


@pytest.mark.parametrize("case", READ)
def test_what_is_read(case, tmp_path):
    declaration, text, inputs, expected = READ[case]
    manual = load_quietly(write_table(tmp_path / "m", declaration, text, inputs))
    assert {values: figure(manual, *values) for values in expected} == expected


@pytest.mark.parametrize(
    ("keys", "clauses", "text", "message"),
    [
        ("age: band", "", "age,f\n0-6 months,1\n7-9 years,2\n", "'0-6 months' is not a band"),
        ("age: band", "", "age,f\n0-6 thousand,1\n7-9 thousand,2\n", "is not a band"),
        ("age: band", "", "age,f\n18 and 25,1\n", "is not a band"),
        ("age: band", "", "age,f\n0-6,1\neach additional thousand,2\n", "its amount in words"),
        ("age: band", "", "age,f\n6+,1\neach additional 1,2\n", "not an open one"),
        ("age: band", "", "age,f\n1 to under 6,1\neach additional 1,2\n", "includes its upper end"),
        ('age as "A" to "B"', "", "A,B,f\n1,2,3\n", "Only a band has two ends"),
        ('age as "A" to "B": band', "", "A,B,f\n,,3\n", "is empty"),
        ('age as "A" to "B": band', "", "A,B,f\n9,2,3\n", "runs backwards"),
        ("age", "fill down", 'age,f\n",1\n2,3\n', "is empty"),
        ("age", "", "age,f,notes\n,1.5,new\n2,3,old\n", "is empty"),
        ("age", 'range "B9:A1"', "age,f\n1,2\n", "is no range"),
        ("age", 'range "A1:B2", "B2:C3"', "age,f\n1,2\n", "overlaps"),
        ("age", 'range "A7:B9"', "age,f\n1,2\n", "is empty"),
        ("age", 'range "A1:B2", "C1:D2"', "age,f,age,g\n1,2,3,4\n", "same columns of figures"),
        ("age", 'range "A1:B2", "A3:B4"', "age,7\n1,2\nAge (cont.),8\n2,3\n", "needs a column"),
        ("age", 'fill down range "A1:B2"', "age,f\n1,2\n", "A range follows the file"),
    ],
)
def test_what_is_refused(keys, clauses, text, message, tmp_path):
    folder = write_table(tmp_path / "m", f'table t[{keys}] from "t.csv" {clauses}', text, AGE)
    with pytest.raises(rater.ManualError, match=re.escape(message)):
        rater.load(folder)


def test_an_override_in_another_unit_is_refused(tmp_path):
    more = "edition 2 extends 1\noverride rows of t\n| age | f |\n| 0-5 months | 3 |\n"
    text = "age,f\n0-5 years,1\n6+ years,2\n"
    folder = write_table(tmp_path / "m", 'table t[age: band] from "t.csv"', text, AGE, more=more)
    with pytest.raises(rater.ManualError, match="The unit of these bands is 'month'"):
        rater.load(f"{folder}@2")


@pytest.mark.parametrize(
    ("clauses", "text", "warning"),
    [
        ('range "A1:B2"', "age,f\n1,2\n3,4\n", "This row looks like more"),
        ('range "A1:B2"', "age,f\n1,2\n\nage,f\n3,4\n", "This row looks like more"),
        ('range "A1:B2"', "age,f,g\n1,2,3\n", "This column looks like more"),
        ('range "A1:B2"', "age,f,,age,f\n1,2,,3,4\n", "This panel looks like more"),
        ('range "A3:B4"', "age,f\n3,4\nage,f\n1,2\n", "This row looks like more"),
        ('range "A1:B2"', "age,f,Notes\n1,2,new\nSee Rule 4\n", None),
        ('range "A1:B2"', "age,f\n1,2\n\nzone,250\nA,4\n", None),
        ('range "A1:B2" "Total" means "Total"', "age,f\n1,2\nTotal,2\n", None),
    ],
)
def test_a_range_that_stops_short(clauses, text, warning, tmp_path, cli):
    folder = write_table(tmp_path / "m", f'table t[age] from "t.csv" {clauses}', text, AGE)
    status, _, notes = cli("check", folder, "--strict")
    assert (status != 0, warning is None or warning in notes) == (warning is not None, True)


def test_the_new_words_are_still_names(manual_of):
    manual = manual_of("""
        table range[as, to] fill down
          | as | to | fill |
          | 1  | 2  | 5    |
        risk footnotes { input as: integer  input to: integer  input down: integer
          define means = range[as, to].fill  define fill = means * down
          coverage range = fill }
    """)
    assert manual.quote({"as": 1, "to": 2, "down": 3}).total == 15


def test_a_workbook_with_raised_marks_and_an_error_outside_the_range(tmp_path):
    declaration = 'table t[zone] from "r.xlsx" range "B2:C4" footnotes "1"'
    folder = write_table(tmp_path / "m", declaration, "", "zone: code")
    with xlsxwriter.Workbook(folder / "r.xlsx") as workbook:
        sheet = workbook.add_worksheet("Base")
        raised = workbook.add_format({"font_script": 1})
        sheet.write_row("B2", ["zone", "rate"])
        sheet.write_rich_string("B3", "Coast", raised, "1")
        sheet.write("C3", 10)
        sheet.write("B4", "Inland")
        sheet.write_rich_string("C4", "21", raised, "1")
        sheet.write("F9", "#REF!")
    manual = load_quietly(folder)
    assert (figure(manual, "Coast"), figure(manual, "Inland")) == ("10", "21")
    assert "21  <r.xlsx[Base] C4>" in manual.quote({"zone": "Inland"}).worksheet()


CRAFT = """\
Hull rates,,,,,,
Waters,Length,,Sail,,Power,
,From,To,$250,$500,$250,$500
Lake*,1 ft,25 ft,100,90,200,180
,26 ft,,No Charge,140,300,Submit
Ocean,1 ft,40 ft,400,360,500*,450
,Each additional foot,,10,9,20,18
"""
CRAFT_TABLE = """table t[waters, feet as "From" to "To": band, kind across, deductible across]
  from "t.csv" range "A2:G7"  fill down  footnotes "*"  "No Charge" means 0, "Submit" means refer"""
CRAFT_INPUTS = "waters: code, feet: integer in 1 .. 60, kind: code, deductible: integer"
REVISION = """
    edition 2 extends 1
    override rows of t
      | Waters | From | To | Sail | Power |
      |        |      |    | $500 | $500  |
      | Lake*  | 1    | 25 | 95   | 190   |
    edition 3 effective 2025-01-01 extends 2
    override rows of t
      | waters | feet | kind  | deductible | rate |
      | Ocean  | 1-40 | Power | 250        | 510  |
"""
BOATS = [
    {"waters": "Lake", "feet": 25, "kind": "Sail", "deductible": 500},
    {"waters": "Lake", "feet": 26, "kind": "Sail", "deductible": 250},
    {"waters": "Lake", "feet": 26, "kind": "Power", "deductible": 500},
    {"waters": "Ocean", "feet": 43, "kind": "Power", "deductible": 250},
]


@pytest.fixture(scope="module")
def craft(tmp_path_factory):
    folder = tmp_path_factory.mktemp("printed") / "craft"
    return write_table(folder, CRAFT_TABLE, CRAFT, CRAFT_INPUTS, more=REVISION)


def test_every_way_of_rating_with_overrides(craft):
    rated = rate_every_way(load_quietly(f"{craft}@3"), BOATS)
    assert rated["c"].to_list() == [95, 0, None, 510 + 3 * 20]


def test_the_worksheet_names_each_cell(craft):
    steps = rater.load(f"{craft}@3").quote(BOATS[3]).steps()
    cells = {step.value: step.cell for step in steps if step.kind == "lookup"}
    assert cells == {510: "rules.rater line 14", 20: "t.csv F7"}


def test_diff_pages_and_sample(craft, cli, tmp_path):
    _, changes, _ = cli("diff", f"{craft}@1", f"{craft}@2")
    assert re.search(r"Lake +1 to 25 +Sail +\$500 +90 +95", changes)
    assert cli("pages", f"{craft}@3", "-o", tmp_path / "pages.html")[0] == 0
    page = (tmp_path / "pages.html").read_text("utf-8")
    assert "510" in page and "each additional amount is added" in page
    manual = rater.load(f"{craft}@1")
    assert set(manual.rate(manual.sample(50))["rating_status"]) == {"rated"}


@pytest.mark.parametrize("drops_a_row", [False, True])
def test_a_what_if_and_what_it_saves(craft, tmp_path, drops_a_row):
    manual = rater.load(f"{craft}@3")
    frame = manual.tables["t"].with_columns(pl.col("value") * 2)
    if drops_a_row:
        frame = pl.concat([frame[1:], frame[:1].with_columns(waters=pl.lit("River"))])
    manual.what_if(tables={"t": frame}).save(tmp_path / "trial")
    rated = load_quietly(tmp_path / "trial").rate(pl.DataFrame(BOATS))
    assert rated["c"].to_list() == [190, 0, None, 1140]


def test_solve_takes_a_heading_of_any_key_across(craft):
    boats = pl.DataFrame([BOATS[0], BOATS[0] | {"kind": "Power"}])  # 90 and 180
    solved = rater.solve(f"{craft}@1", f"{craft}@1", boats, target=10, adjust=["t.Sail"])
    assert solved.manual.rate(boats)["c"].to_list() == [117, 180]


def test_the_service_gives_the_cell(craft):
    with TestClient(app(f"{craft}@1")) as client:
        answer = client.post("/manuals/craft/quote?steps=true", json=BOATS[0]).json()
    assert [step["cell"] for step in answer["steps"] if step["kind"] == "lookup"] == ["t.csv E4"]


def test_show_prints_the_table_as_understood(craft, cli):
    status, shown, _ = cli("show", f"{craft}@2", "--table", "t")
    assert status == 0
    assert [" ".join(line.split()) for line in shown.splitlines()] == [
        "t[waters, feet: band, kind across, deductible across], 16 figures",
        "from t.csv A2:G7",
        "with rows from rules.rater",
        "feet: the figure for each additional amount is added, a part counting whole.",
        "feet: the unit is the ft.",
        "",
        "kind: Sail Sail Power Power",
        "deductible: $250 $500 $250 $500",
        "waters feet",
        "Lake 1 to 25 100 95 200 190",
        "Lake 26 and over 0 140 300 refer",
        "Ocean 1 to 40 400 360 500 450",
        "Ocean each additional 1 10 9 20 18",
    ]
    assert "has no table 'u'" in cli("show", craft, "--table", "u")[2]
