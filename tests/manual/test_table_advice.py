"""The declaration that an error offers for a table that does not load."""

import pytest
from drafting.messy_workbooks import HOMEOWNERS, save
from manual.printed_pages import figure, load_quietly, offered, write_table

import rater

# A declaration that fails, its file, its inputs, what is offered, and figures that this gives.
CASES = {
    "a heading and a note": (
        'table t[zone] from "t.csv" cite "Page 1"',
        "Rates\nRating Zone,Rate\n1,10\n2*,20\n3,30\n* See Rule 4.\n",
        "zone: code",
        'table t[zone as "Rating Zone"]\n  from "t.csv" range "A2:B5"\n  footnotes "*"\n'
        '  cite "Page 1"',
        {("2",): "20"},
    ),
    "two columns and blanks": (
        'table t[state, age: band] from "t.csv"',
        "State,Min Age,Max Age,Rate\nTX,0,24,30\n,25,Unlimited,20\n",
        "state: code, age: integer",
        'table t[state, age as "Min Age" to "Max Age": band]\n  from "t.csv" range "A1:D3"\n'
        '  fill down\n  "Unlimited" means ""',
        {("TX", 99): "20"},
    ),
    "words": (
        'table t[item] from "t.csv"',
        "item,charge\na,25\nb,No Charge\nc,Submit to company\nd,Included\n",
        "item: code",
        'table t[item]\n  from "t.csv" range "A1:B5"\n  "No Charge" means 0\n'
        '  "Submit to company" means refer\n'
        '  "Included" means refer  # GUESS: if these words stand for a figure, write that instead',
        {("b",): "0", ("c",): None, ("d",): None},
    ),
    "no charge is no factor of zero": (
        'table t[item] from "t.csv"',
        "item,factor\na,1.25\nb,No Charge\n",
        "item: code",
        'table t[item]\n  from "t.csv" range "A1:B3"\n'
        '  "No Charge" means refer  # GUESS: if these words stand for a figure, write that instead',
        {("b",): None},
    ),
    "panels": (
        'table t[zone] from "t.csv"',
        "zone,rate,zone,rate\n1,10,3,30\n2,20,,\n",
        "zone: code",
        'table t[zone]\n  from "t.csv" range "A1:B3", "C1:D3"',
        {("3",): "30"},
    ),
    "keys that run across": (
        'table t[limit, peril, condition] from "t.csv"',
        "Limit,Fire,,Theft,\n,New,Used,New,Used\n100,1,2,3,4\n200,5,6,7,8\n",
        "limit: integer, peril: code, condition: code",
        'table t[limit, peril across, condition across]\n  from "t.csv" range "A1:E4"',
        {(200, "Theft", "New"): "7"},
    ),
}


def refusal(folder):
    with pytest.raises(rater.ManualError) as error:
        rater.load(folder)
    return error.value


@pytest.mark.parametrize("case", CASES)
def test_what_is_offered_loads_when_it_is_pasted(case, tmp_path):
    declaration, text, inputs, expected, figures = CASES[case]
    assert offered(refusal(write_table(tmp_path / "m", declaration, text, inputs))) == [expected]
    manual = load_quietly(write_table(tmp_path / "m", expected, text, inputs))
    assert {values: figure(manual, *values) for values in figures} == figures


@pytest.mark.parametrize(
    "text",
    [
        "zone,rate\n1,1.2O\n2,1.30\n",
        "zone,rate\n1,10\n1,20\n",
        "zone,bi,pd\n1,10,5\n2,20,6\n2,30,7\n",
    ],
)
def test_nothing_is_offered_for_a_slip_in_the_cells(text, tmp_path):
    folder = write_table(tmp_path / "m", 'table t[zone] from "t.csv"', text, "zone: code")
    assert offered(refusal(folder)) == []


def test_the_table_is_chosen_among_those_of_a_sheet(tmp_path):
    declaration = 'table t[coverage_a: band, deductible across] from "r.xlsx" sheet "Factors"'
    folder = write_table(
        tmp_path / "m", declaration, "", "coverage_a: integer, deductible: integer"
    )
    save(folder / "r.xlsx", {"Factors": HOMEOWNERS["Factors"]})
    error = refusal(folder)
    assert "r.xlsx[Factors]" in str(error) and "^ cell " in str(error)
    assert offered(error) == [
        "table t[coverage_a: band, deductible across]\n"
        '  from "r.xlsx" sheet "Factors" range "E2:H6"'
    ]


def test_an_override_and_an_inline_table_get_advice(manual_of):
    with pytest.raises(rater.ManualError) as error:
        manual_of("""
            table t[zone]
              | zone | rate |
              | 1    | 10   |
            risk r { input zone: code  coverage c = t[zone] }
            edition 2 effective 2025-01-01 extends 1
            override rows of t
              | zone | rate |
              | 1    | 12*  |
        """)
    assert offered(error.value) == ['override rows of t\n  footnotes "*"']
