"""Text that is copied from a PDF, with its columns lined up by spaces or tabs."""

import pytest
from manual.printed_pages import figure, load_quietly, write_table

import rater

GRID = 'table t[zone, limit across] from "t.txt"'
BY_LIMIT = "zone: code, limit: integer"
READ = {
    "spaces, with a title, a ruled line and dollar signs": (
        GRID,
        """
        Base rates, all forms
        Zone              $1,000     $2,500
        -------------   --------   --------
        North Shore     $  1,397   $  1,500
        Inland                85         90
        """,
        BY_LIMIT,
        {("North Shore", 1000): "1397", ("Inland", 2500): "90"},
    ),
    "as many tabs as it takes": (
        GRID,
        "Zone\t\t100\t200\nNorth Shore\t1.5\t2.5\nInland\t\t3.5\t4.5\n",
        BY_LIMIT,
        {("North Shore", 100): "1.5", ("Inland", 200): "4.5"},
    ),
    "single spaces": (
        GRID,
        "Zone 100 200\nA 100 250\nB 110 260\n",
        BY_LIMIT,
        {("A", 200): "250", ("B", 100): "110"},
    ),
    "spacing that was lost": (
        GRID,
        "Zone  100  200\nNorth Shore  1.5  2.5\nInland  3.5  4.5\n",
        BY_LIMIT,
        {("North Shore", 100): "1.5", ("Inland", 200): "4.5"},
    ),
    "blanks, and a second page with another margin": (
        'table t[zone, age as "From" to "To": band] from "t.txt" fill down',
        """
        Zone   From   To   Factor
        A        16   24     1.50
                 25          1.00
        \f     Zone   From   To   Factor
              B             24     1.70
              "        25          1.10
        """,
        "zone: code, age: integer",
        {("A", 70): "1", ("B", 3): "1.7", ("B", 25): "1.1"},
    ),
    "centred headings over groups, and a wrapped heading": (
        'table t[limit as "Maximum Limit", peril across, state across] from "t.txt" range "A2:G5"',
        """
        Some prose, which is not read.
        Maximum            Fire                 Theft
        Limit       New   Used   Old     New   Used   Old
        1,000         1      2     3       4      5     6
        2,000         7      8     9      10     11    12
        A note below it.
        """,
        "limit: integer, peril: code, state: code",
        {(1000, "Fire", "Old"): "3", (1000, "Theft", "New"): "4", (2000, "Fire", "New"): "7"},
    ),
    "a file of commas": (
        GRID,
        "zone,100,200\nNorth  Shore,1.5,2.5\nFar  Inland,3.5,4.5\n",
        BY_LIMIT,
        {("North Shore", 200): "2.5"},
    ),
}


@pytest.mark.parametrize("case", READ)
def test_what_is_read(case, tmp_path):
    declaration, text, inputs, expected = READ[case]
    manual = load_quietly(write_table(tmp_path / "m", declaration, text, inputs, "t.txt"))
    assert {values: figure(manual, *values) for values in expected} == expected


@pytest.mark.parametrize(
    "row",
    [
        "B         2.5",  # between two columns
        "B  2.5  3.5",  # one figure is missing, and the spacing is lost
        "B             2.5      3.5     4.5",  # a column too far to the right
        "B     1 250     2.5      3.5",  # a space between thousands, or one figure too many
    ],
)
def test_a_line_in_doubt_is_refused_even_where_blanks_are_allowed(row, tmp_path):
    figures = "1.5     2.5      3.5"
    text = f"Zone  100     200      300\nA     {figures}\n{row}\nC     {figures}\n"
    folder = write_table(tmp_path / "m", f'{GRID} "" means refer', text, BY_LIMIT, "t.txt")
    with pytest.raises(rater.ManualError):
        rater.load(folder)


def test_a_centred_heading_is_refused_unless_its_columns_are_plain(tmp_path):
    text = """
        Zone   Fire            Theft
                100    200      300     400
        A       1.0    2.0      3.0     4.0
        """
    declaration = 'table t[zone, peril across, limit across] from "t.txt"'
    inputs = "zone: code, peril: code, limit: integer"
    with pytest.raises(rater.ManualError, match="not plain which column"):
        rater.load(write_table(tmp_path / "m", declaration, text, inputs, "t.txt"))
