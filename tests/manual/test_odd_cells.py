"""A cell that is unlike its neighbours is warned of, and an ordinary table stays quiet."""

import re
from decimal import Decimal

import pytest
import xlsxwriter
from ways import rate_every_way

import rater

pytestmark = pytest.mark.filterwarnings("ignore::rater.ManualWarning")

VIRGINIA = "Accomack, Charles City, Isle of Wight, James City, King and Queen, King George, Lee"
LOUISIANA = "Acadia, De Soto, East Baton Rouge, LaSalle, St. John the Baptist, St. Tammany, Winn"
MONTANA = "Big Horn, Deer Lodge, Hill, Lewis and Clark, McCone, Sweet Grass"
FLORIDA = "BAY, LEE, LEON, PALM BEACH, MIAMI-DADE, ST. JOHNS, POLK"
OTHER_COUNTIES = "O'Brien, Prince George's, Doña Ana, St. Clair, Miami-Dade, Baltimore (city), Ida"
PROTECTION = "1, 2, 3, 4, 5, 6, 7, 8, 8B, 9, 10, 10W"
SPLIT_PROTECTION = "1, 1X, 1Y, 2, 2X, 5Y, 8B, 10W"
CONSTRUCTION = "Frame, Joisted Masonry, Non-Combustible, Modified Fire Resistive, Fire Resistive"
ORDINARY = [
    *(VIRGINIA, LOUISIANA, MONTANA, FLORIDA, OTHER_COUNTIES),
    *(PROTECTION, SPLIT_PROTECTION, CONSTRUCTION),
    "TX, OK, NM, DC",
    "1, 2, 3, lake, ocean",
    "A++, A+, A, A-, B+",
    "HO-3, HO-4, DP3, HO 6",
    "BI, PD, UM, UIM, COMP",
    "300, 500, Grand Cherokee, F-150, Model 3, Civic, Accord",
]


def keyed(*cells, key="k", type_="code", clauses=""):
    rows = "".join(f"| {cell} | {10 * number} |\n" for number, cell in enumerate(cells, 1))
    risk = f"risk r {{ input k: {type_}  coverage c = t[k] }}"
    return f"table t[{key}] {clauses}\n| k | f |\n{rows}{risk}"


def priced(*figures, clauses=""):
    rows = "".join(f"| {number} | {figure} |\n" for number, figure in enumerate(figures, 1))
    return f"table t[k] {clauses}\n| k | f |\n{rows}risk r {{ input k: code  coverage c = t[k] }}"


@pytest.fixture
def warnings_of(write_manual, cli):
    """Checks a manual, and gives the first line of each warning."""

    def check(rules, **files):
        folder = write_manual(rules, **files)
        status, _, notes = cli("check", folder, "--strict")
        found = re.findall(r"warning: (.*)", notes)
        assert (status == 0) == (not found), notes
        return found

    return check


def with_its_advice(rules, warning):
    """Pastes the clause that a warning offers into the table's declaration."""
    clause = re.search(r'add (".*" means ".*") to the table', warning)[1]
    return rules.replace("\n", f" {clause}\n", 1)


@pytest.mark.parametrize(
    "odd",
    [
        *("All Territories", "Remainder of State", "any", "all states except CA", "Elsewhere"),
        *("900xx", "900*", "900--", "7001*", "7398 (a)", "7398[2]", "7398†", "7398¹", "> 5"),
        *("-", "〃", "''", "4-Jan", "REST", "all other territories"),
    ],
)
def test_a_key_unlike_the_codes_around_it(warnings_of, odd):
    rules = keyed("01", odd, "all other")
    (warning,) = warnings_of(rules)
    assert warning.startswith(repr(odd)) and "take `all other`" in warning
    assert warnings_of(with_its_advice(rules, warning)) == []


@pytest.mark.parametrize(
    ("cells", "odd"),
    [
        (("01", '"', "all other"), '"'),
        (("TX", "OK", "Other States", "all other"), "Other States"),
        (("TX", "OK", "ALL", "all other"), "ALL"),
        (("8810", "5403", "Not otherwise classified"), "Not otherwise classified"),
        (("8810", "5403", "7398", "7001a", "all other"), "7001a"),
        (("Adams", "Cook*", "DuPage"), "Cook*"),
        (("Adams", "Cook (except Chicago)", "DuPage", "all other"), "Cook (except Chicago)"),
    ],
)
def test_other_columns_with_one_odd_key(warnings_of, cells, odd):
    (warning,) = warnings_of(keyed(*cells))
    assert warning.startswith(repr(odd))


@pytest.mark.parametrize("catch_all", [(), ("all other",)])
@pytest.mark.parametrize("keys", ORDINARY)
def test_ordinary_keys_stay_quiet(warnings_of, keys, catch_all):
    assert warnings_of(keyed(*keys.split(", "), *catch_all)) == []


def test_a_code_that_the_rules_declare_is_not_odd(warnings_of):
    cells = ("1", "2", "no hit", "all other")
    assert warnings_of(keyed(*cells, type_='code in (1, 2, 3, "no hit")')) == []
    assert len(warnings_of(keyed(*cells))) == 1


def test_a_footnote_is_odd_among_the_choices_of_an_input(warnings_of):
    (warning,) = warnings_of(keyed("7001*", "8810", type_="key of t"))
    assert "footnote" in warning


def test_the_members_of_a_list(warnings_of):
    (warning,) = warnings_of(keyed("4-Jan", "5-8", "all other", key="k: list"))
    assert "a spreadsheet made" in warning
    assert warnings_of(keyed("250, 500", "1,000, 2,500", "all other", key="k: list")) == []


@pytest.mark.parametrize(
    ("figures", "odd", "words"),
    [
        (("1.10", "(1)", "1.25"), "(1)", "read as -1"),
        (("25", "(2)", "40"), "(2)", "read as -2"),
        (("25", "40", "5%"), "5%", "read as 0.05"),
        (("4.5%", "$25", "6.0%"), "$25", "an amount among percentages"),
        (("1.05", "1.10", "115", "1.20"), "115", "far larger"),
        (("1.05", "1.10", "1.15", "999"), "999", "far larger"),
        (("0.0%", "9.1", "11.3"), "0.0%", "9.1 is not read as 9.1%"),
        (("110", "125m", "140"), "125m", "read as 125000000"),
    ],
)
def test_a_figure_unlike_its_column(warnings_of, figures, odd, words):
    (warning,) = warnings_of(priced(*figures))
    assert warning.startswith(odd) and words in warning
    assert warnings_of(with_its_advice(priced(*figures), warning)) == []


@pytest.mark.parametrize(
    "figures",
    [
        ("(10%)", "(5%)", "0%", "5%"),
        ("(15%)", "0%", "+10%"),
        ("$100", "120", "1,400", "refer"),
        ("0.50", "1.00", "2.75", "9.10", "31.00"),
        ("0.95", "1.05", "110%"),
        ("-0.10", "0", "+0.10"),
        ("5k", "10k", "500"),
    ],
)
def test_ordinary_figures_stay_quiet(warnings_of, figures):
    assert warnings_of(priced(*figures)) == []


ENDORSEMENTS = """table t[item] {clauses}
    | item   | class | charge   |
    | towing | 7003  | $40 each |
    | rental | 7004  | Included |
    | glass  | 7005  | 25       |
    risk r {{ input item: code  coverage c = t[item]{column} }}"""


def test_a_column_of_prices_that_is_passed_over(warnings_of, manual_of):
    (warning,) = warnings_of(ENDORSEMENTS.format(clauses="", column=""))
    assert "The column charge" in warning and "'$40 each' is never charged" in warning
    rules = ENDORSEMENTS.format(clauses='"$40 each" means 40, "included" means 0', column=".charge")
    assert warnings_of(rules) == []
    rated = rate_every_way(manual_of(rules), [{"item": "towing"}, {"item": "rental"}], False)
    assert rated["total"].to_list() == [40, 0]


@pytest.mark.parametrize(
    ("heading", "cells", "words"),
    [
        ("expires", ("2025-06-30", "2026-06-30"), "applies on every day"),
        ("State", ("TX", "OK"), "whatever a risk's State is"),
        ("note", ("Subject to a $100 minimum", ""), "never charged"),
        ("description", ("2 to 4 families", "Class 8810, clerical"), None),
        ("note", ("(a)", "see rule 12"), None),
    ],
)
def test_other_columns_that_are_passed_over(warnings_of, heading, cells, words):
    rules = f"""table t[k]
        | k | f | {heading} |
        | 1 | 10 | {cells[0]} |
        | 2 | 20 | {cells[1]} |
        risk r {{ input k: code  input state: code  coverage c when state is "TX" = t[k] }}"""
    found = warnings_of(rules)
    assert [words in warning for warning in found] == ([True] if words else [])
    for warning in found:
        assert warnings_of(with_its_advice(rules, warning)) == []


def test_a_column_of_a_grid_that_is_passed_over(warnings_of):
    (warning,) = warnings_of("""table t[k, limit across]
        | k | 500      | 1000 | all other |
        | 1 | Included | 10   | 30        |
        risk r { input k: code  input limit: integer  coverage c = t[k, limit] }""")
    assert "500 has no price" in warning


def test_rows_above_the_headings(warnings_of):
    rules = 'table t[k] from "t.csv"\nrisk r { input k: code  coverage c = t[k] }'
    (warning,) = warnings_of(rules, t="21,194\n22,150\nk,rate\nall other,300\n")
    assert "above the headings" in warning
    assert warnings_of(with_its_advice(rules, warning)) == []
    assert warnings_of(rules, t="Base rates\nPage,12\nk,rate\n21,194\n") == []


@pytest.mark.parametrize(
    ("limits", "is_warned_of"),
    [
        (("5000/5000", "5000/10000"), True),
        (("1000/2000", "5000/5000", "10000/10000"), True),
        (("25/50", "500/1000", "1000/1000"), False),
        (("25/50", "100,000/300,000"), False),
        (("5k/5k", "5000/10000"), False),
    ],
)
def test_limits_on_two_scales(warnings_of, limits, is_warned_of):
    found = warnings_of(keyed(*limits, type_="limit"))
    assert ["are thousands" in warning for warning in found] == ([True] if is_warned_of else [])


def test_an_exception_that_cuts_a_state_off_from_the_general_rows(warnings_of):
    (warning,) = warnings_of("""edition 1
        table t[state, class]
          | state     | class     | rate |
          | all other | A         | 10   |
          | all other | B         | 20   |
          | all other | all other | 99   |
        risk r { input state: code  input class: code  coverage c = t[state, class] }
        edition 2 extends 1
        override rows of t
          | state | class | rate |
          | TX    | A     | 11   |""")
    assert warning.startswith("t[TX, B] skips this row")


@pytest.mark.parametrize(
    ("layers", "premiums"),
    [
        (("2-5", "6+"), [0, 50, 200, 230]),
        (("2-5", "over 5"), [0, 50, 200, 230]),
        (("1-5", "over 5"), [50, 100, 250, 280]),
        (("0-5", "6+"), [50, 100, 250, 280]),
        (("2-5", "5+"), [0, 0, 150, 180]),
        (("over 2 to 5", "6+"), [0, 0, 150, 180]),
    ],
)
def test_layers_that_count_units_charge_their_first(manual_of, layers, premiums):
    manual = manual_of(f"""table per_pet[pets: layers]
        | pets | charge |
        | {layers[0]} | 50 |
        | {layers[1]} | 30 |
        risk kennel {{ input pets: integer  coverage vet = per_pet[pets] }}""")
    rated = rate_every_way(manual, [{"pets": count} for count in (1, 2, 5, 6)], kernels=False)
    assert rated["total"].to_list() == premiums


@pytest.fixture
def workbook_of(write_manual):
    """Saves a workbook whose cells below the headings are written by a function."""

    def save(write_rows, key="k", clauses=""):
        rules = f'table t[{key}] from "t.xlsx" {clauses}\n'
        rules += "risk r { input k: code  coverage c = t[k] }"
        with xlsxwriter.Workbook(write_manual(rules) / "t.xlsx") as workbook:
            sheet = workbook.add_worksheet()
            sheet.write_row(0, 1, ["k", "f"])
            sheet.write_row(1, 1, ["1", 110])
            write_rows(sheet, workbook.add_format)
        return rules

    return save


def test_a_superscript_is_no_digit(workbook_of, warnings_of, manual_of):
    def write(sheet, style):
        sheet.write_rich_string(2, 1, "2", style({"font_script": 1}), "a")
        sheet.write_rich_string(2, 2, "125", style({"font_script": 1}), "1")

    rules = workbook_of(write)
    assert manual_of(rules).quote({"k": "2"}).total == 125
    key, figure = warnings_of(rules)
    assert "a raised 'a', and is read as '2'" in key
    assert "a raised '1', and is read as '125'" in figure
    assert warnings_of(workbook_of(write, clauses='"2" means "2", "125" means 125')) == []


def test_what_is_struck_through(workbook_of, warnings_of):
    def write(sheet, style):
        struck = style({"font_strikeout": True})
        sheet.write_row(2, 1, ["2", 120], struck)
        sheet.write(3, 1, "3")
        sheet.write_rich_string(3, 2, struck, "100", "125")
        sheet.write_row(4, 1, ["4", 140], style({"bold": True}))

    row, figure = warnings_of(workbook_of(write))
    assert row.startswith("'2' is struck through")
    assert figure.startswith("'100125' is struck through")


def test_a_list_that_excel_took_for_a_number(workbook_of, warnings_of):
    def write(sheet, style):
        grouped = style({"num_format": "#,##0"})
        sheet.write_row(2, 1, [101102103, 120], grouped)
        sheet.write_row(3, 1, [25000, 130], grouped)
        sheet.write_row(4, 1, [541511, 140])

    (warning,) = warnings_of(workbook_of(write, key="k: list"))
    assert "type 101, 102, 103" in warning


@pytest.mark.parametrize(
    ("stored", "number_format", "shown"),
    [
        (5, '0"%"', "5%"),
        (0, '0.00;-0.00;"N/A"', "N/A"),
        (0.05, "(0%)", "(5%)"),
        (100, '$0"K"', "$100K"),
        (50, '0"¢"', "50¢"),
        (2, '0"+"', "2+"),
        (25000, "#,##0,", "25"),
        (0, '_($* #,##0.00_);_($* (#,##0.00);_($* "-"??_);_(@_)', None),
        (-12.5, '_($* #,##0.00_);_($* (#,##0.00);_($* "-"??_);_(@_)', None),
        (-12.5, "$#,##0.00;[Red]-$#,##0.00", None),
        (0.055, "0.0%", None),
        (5, '0" years"', None),
        (25000, '$#,##0,"K"', None),
    ],
)
def test_a_format_that_shows_another_number(workbook_of, warnings_of, stored, number_format, shown):
    def write(sheet, style):
        sheet.write(2, 1, "2")
        sheet.write(2, 2, stored, style({"num_format": number_format}))

    found = [warning.partition(", which")[0] for warning in warnings_of(workbook_of(write))]
    assert found == ([f"The sheet shows {shown} but holds {stored}"] if shown else [])


def test_a_percentage_that_is_a_code(workbook_of, warnings_of, manual_of):
    def write(sheet, style):
        sheet.write(2, 1, 0.02, style({"num_format": "0%"}))
        sheet.write(2, 2, 90)

    (warning,) = warnings_of(workbook_of(write))
    assert 'add "0.02" means "2%"' in warning
    rules = workbook_of(write, clauses='"0.02" means "2%"')
    assert warnings_of(rules) == []
    assert manual_of(rules).quote({"k": "2%"}).total == 90


@pytest.mark.parametrize(
    ("key", "cells", "words"),
    [
        ("k: list", ("1/2/3", "4"), "'1/2/3' is read as one code"),
        ("k: list", ("Pug or Boxer", "Beagle"), "is read as one code"),
        ("k", ("6/6X", "7"), "'6/6X' is read as one code"),
        ("k", ("Frame", "Masonry/Masonry Veneer"), "is read as one code"),
        ("k", ("A-C", "D"), "'A-C' is read as one code"),
        ("k: list", ("PC 1-6", "PC 7"), "'PC 1-6' is read as one code"),
        ("k: list", ("HO-2, 3, 5", "HO-4"), "Only HO-2 has its letters"),
        ("k: list", ("Orleans, Jefferson and Plaquemines", "Winn"), "is read as one code"),
        ("k", ("0005", "8810", "1005X", "2702X", "6824 F"), "'1005X' ends in a letter"),
        ("k", ("Ohio", "Texas", "Texas (cont.)"), "has a remark"),
        ("k", ("Ohio", "do."), "ditto"),
        ("k", ("Ohio", "Texas\u200b"), "cannot be seen"),
        ("k", ("25/50", "100/300"), None),
        ("k: list", ("King and Queen, Essex", "Lee"), None),
    ],
)
def test_keys_that_would_leave_their_risks_to_all_other(warnings_of, key, cells, words):
    found = warnings_of(keyed(*cells, "all other", key=key))
    assert [words in warning for warning in found] == ([True] if words else [])


@pytest.mark.parametrize(
    ("key", "cells", "type_", "words"),
    [
        ("k: next higher", (100, 300, "each additional $1,000"), "integer", "step is larger"),
        ("k: next higher", (100, 300, "over 300"), "integer in 100000 ..", "far above every row"),
        ("k: next higher", (100000, 300000), "integer in 100 .. 300", "far below every row"),
        ("k: band", ("under 300m", "300m and over"), "integer", "read as millions"),
        ("k: band", ("under $100m", "100m and over"), "integer", None),
        ("k: next higher", (1000, 5000, "each additional 5000"), "integer in 0 .. 90000", None),
    ],
)
def test_keys_in_other_units(warnings_of, key, cells, type_, words):
    found = warnings_of(keyed(*cells, key=key, type_=type_))
    assert [words in warning for warning in found] == ([True] if words else [])


@pytest.mark.parametrize(
    ("key", "rows", "words"),
    [
        ("k: next lower", "k,to,f\n0,99999,1\n100000,199999,2\n200000,500000,3", "each row ends"),
        ("k", "k,f,code,f 2\n5403,9.87,8810,0.20\n5645,8.10,8742,0.35", "second half"),
        ("k", "k,f,elr,d\n5403,9.87,3.10,0.20\n5645,8.10,2.75,0.35", None),
        ("k", "k,f,notes\n5403,9.87,\n9088,0.00,By agreement only", "priced whatever"),
        (
            "k",
            "k,f,notes\n5403,9.87,Frame\n1,2,Shops\n9088,1.00,Refer to company",
            "priced whatever",
        ),
        ("k", "k,f,notes\n5403,9.87,Refer to Rule 12\n1,2,Shops\n9088,0.00,Fireworks", None),
    ],
)
def test_columns_that_nothing_reads(warnings_of, key, rows, words):
    rules = f'table t[{key}] from "t.csv"\nrisk r {{ input k: integer  coverage c = t[k].f }}'
    found = warnings_of(rules, t=rows)
    assert [words in warning for warning in found] == ([True] if words else [])
    for warning in found:
        assert warnings_of(with_its_advice(rules, warning)) == []


class TestMeans:
    def test_keys_and_figures(self, manual_of):
        manual = manual_of("""
            table towing[state, miles: band across] cite "Rule 7" "(rev.)" "No Charge" means 0,
              "Submit to company" means refer  "Remainder of State" means all other
              "Tex." means "TX", "Local" means "0-50"  "Credit" means -2.50  title "Towing"
              | state              | Local     | 51+               |
              | Tex.               | NO  CHARGE | Submit to company |
              | Remainder of State | Credit    | 25                |
            risk truck { input state: code  input miles: integer
              coverage tow = towing[state, miles] }
        """)
        rows = [{"state": state, "miles": miles} for state in ("TX", "OK") for miles in (50, 51)]
        rated = rate_every_way(manual, rows, kernels=False)
        assert rated["total"].to_list() == [0, None, Decimal("-2.50"), 25]
        assert "(Rule 7 (rev.))" in rated["rating_reason"][1]

    def test_a_number_in_a_file_with_decimal_commas(self, manual_of):
        rules = 'table t[k] from "t.csv" "Basis" means 1.125\n'
        rules += "risk r { input k: code  coverage c = round(1000 * t[k], 0) }"
        manual = manual_of(rules, t="k;f\n1;Basis\n2;1,25\n")
        assert [manual.quote({"k": key}).total for key in "12"] == [1125, 1250]

    def test_an_override_reads_the_same_words_in_the_same_way(self, manual_of):
        manual = manual_of("""edition 1
            table t[k] "Rest" means all other, "999" means refer
              | k    | f   |
              | 1    | 999 |
              | Rest | 20  |
            risk r { input k: code  coverage c = t[k] }
            edition 2 extends 1
            override rows of t "Free" means 0
              | k    | f    |
              | 1    | 999  |
              | Rest | Free |""")
        assert [manual.quote({"k": key}).total for key in "12"] == [999, 0]

    def test_it_confirms_only_the_cell_that_it_names(self, warnings_of):
        rules = keyed("01", "02", "7001*", "7002*", clauses='"7001*" means "7001*"')
        (warning,) = warnings_of(rules)
        assert warning.startswith("'7002*'")

    def test_it_confirms_a_cell_for_any_lint(self, warnings_of):
        rules = keyed("10-25k", key="k: band", type_="integer", clauses='"10-25k" means "10-25k"')
        assert warnings_of(rules) == []

    def test_a_clause_that_names_no_cell(self, warnings_of):
        (warning,) = warnings_of(priced("10", "n/a", clauses='"No Charge" means 0'))
        assert warning.startswith("No cell of this table says 'No Charge'")

    @pytest.mark.parametrize(
        ("clauses", "words"),
        [
            ('"x" means 0, "X" means 1', "two meanings"),
            ('"" means 0', "An empty cell has no meaning"),
            ('"x" means nothing', "Found 'nothing'"),
        ],
    )
    def test_bad_clauses(self, manual_of, clauses, words):
        with pytest.raises(rater.ManualError, match=words):
            manual_of(priced("10", "x", clauses=clauses))

    def test_its_words_are_still_names(self, manual_of):
        manual = manual_of("""
            table means[all] cite "Page 1"
              | all | other |
              | 1   | 10    |
            risk r { input all: code  input other: integer  define means = means[all].other
              coverage c = if other > 5 then refer "too many" else means * other }""")
        assert manual.quote({"all": "1", "other": 3}).total == 30
