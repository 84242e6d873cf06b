"""Each form of table as rate pages print it, with figures worked by hand."""

from datetime import date
from decimal import Decimal

import pytest
from ways import rate_every_way

import rater

TABLES = """
    edition 1
    table protection[class: list, construction: list across]
      | class     | frame, log | masonry |
      | 1-4, 8B   | 1.00       | 0.90    |
      | 05-08     | 1.20       | 1.10    |
      | 9, and 10 | 2.00       | refer   |
      | not given | 3.00       | 2.50    |
    table units[number: band with gaps]
      | number | Description   | factor | Note |
      | 1-2    | Dwelling      | 1E+00  |      |
      | 5-8    | Small complex | 14E-01 | (a)  |
    table discount[premium: layers]
      | premium           | credit |
      | First $5,000      | 0%     |
      | Next $95,000      | 10.9%  |
      | Next $200,000     | 12.6%  |
      | Next $200,000     | 13%    |
      | All over $500,000 | 14.4%  |
    table per_head[heads: layers]
      | heads  | charge |
      | 1-5    | 40     |
      | 6-10   | 25     |
      | 11-20  | refer  |
      | 21+    | 10     |
    table excess[amount: layers]
      | amount  | rate |
      | 101-200 | 2    |
      | 201-300 | 1    |
    table tier[state: list, score: band, claims: band] first match
      | state  | score     | claims | factor |
      | any    | any       | 3+     | refer  |
      | CA, MA | any       | any    | 1.00   |
      | any    | not given | any    | 1.15   |
      | any    | 700+      | 0      | 0.80   |
      | any    | 600+      | 0-1    | 0.95   |
      | any    | any       | any    | 1.30   |
    table held[amount: interpolated]
      | amount        | factor |
      | up to 100,000 | 1.0    |
      | 300,000       | 2.0    |
      | 900,000+      | 3.5    |
    table key_factor[amount: interpolated]
      | amount             | factor |
      | 100,000            | 1.000  |
      | 300,000            | 2.600  |
      | Each Add’l $10,000 | 0.070  |
    table jewelry[amount: next higher]
      | amount                                  | premium |
      | 1,000                                   | 12      |
      | 2,500                                   | 27      |
      | each additional 500 or fraction thereof | 4.50    |
    table to_value[ratio: band]
      | ratio                | factor |
      | under 0.3333         | 3      |
      | 0.3333 to under 80%  | 2      |
      | 80% and over         | 1      |
    table first_loss[ratio: interpolated]
      | ratio | share |
      | 0     | 0     |
      | 50%   | 0.9   |
      | 100%  | 1     |
    risk r {
      input form: code   input a: optional decimal(2)   input b: optional integer
      input x: optional code   input y: optional code   input d: optional date
      coverage c = round(
        if form is "protection" then protection[x, y]
        else if form is "units" then units[a]
        else if form is "discount" then discount[a]
        else if form is "per_head" then per_head[b]
        else if form is "excess" then excess[b]
        else if form is "tier" then tier[x, b, round(a, 0)]
        else if form is "held" then held[a]
        else if form is "key_factor" then key_factor[a]
        else if form is "jewelry" then jewelry[a]
        else if form is "to_value" then to_value[a / b]
        else if form is "first_loss" then first_loss[a / b]
        else if form is "age" then years_between(2004-02-29, d)
        else month(add_days(d, b)) * 100 + day(add_days(d, b)), 4)
    }
"""

# A figure, or words of the reason why there is none.
CASES = [
    ("protection", {"x": "03", "y": "Log"}, "1"),
    ("protection", {"x": "8b", "y": "masonry"}, "0.9"),
    ("protection", {"x": "8", "y": "frame"}, "1.2"),
    ("protection", {"x": "10", "y": "frame"}, "2"),
    ("protection", {"x": "10", "y": "masonry"}, "has no price"),
    ("protection", {"y": "masonry"}, "2.5"),
    ("protection", {"x": "11", "y": "frame"}, "x 11 is not in table protection"),
    ("protection", {"x": "1"}, "y is blank"),
    ("units", {"a": "2"}, "1"),
    ("units", {"a": "2.01"}, "a 2.01 is not in table units, which has 1-2 and 5-8"),
    ("units", {"a": "5"}, "1.4"),
    ("discount", {"a": "5000"}, "0"),
    ("discount", {"a": "5000.10"}, "0.0109"),
    ("discount", {"a": "350000"}, "42055"),  # 10,355 + 25,200 + 6,500
    ("discount", {"a": "600000"}, "75955"),  # 10,355 + 25,200 + 26,000 + 14,400
    ("discount", {"a": "-1"}, "a -1 is not in table discount"),
    ("per_head", {"b": 0}, "0"),
    ("per_head", {"b": 7}, "250"),
    ("per_head", {"b": 10}, "325"),
    ("per_head", {"b": 25}, "has no price"),  # it would pass through 11-20
    ("excess", {"b": 100}, "0"),
    ("excess", {"b": 101}, "2"),
    ("excess", {"b": 300}, "300"),
    ("excess", {"b": 301}, "b 301 is not in table excess"),
    ("tier", {"x": "CA", "b": 800, "a": "3"}, "has no price"),
    ("tier", {"x": "MA", "a": "0"}, "1"),
    ("tier", {"x": "TX", "a": "0"}, "1.15"),
    ("tier", {"x": "TX", "b": 700, "a": "0"}, "0.8"),
    ("tier", {"x": "TX", "b": 700, "a": "1"}, "0.95"),
    ("tier", {"x": "TX", "b": 599, "a": "0"}, "1.3"),
    ("tier", {"b": 700, "a": "0"}, "x is blank"),  # no row says `not given` for the state
    ("held", {"a": "5"}, "1"),
    ("held", {"a": "150000"}, "1.25"),
    ("held", {"a": "500000"}, "2.5"),
    ("held", {"a": "5000000"}, "3.5"),
    ("key_factor", {"a": "99999"}, "a 99999 is not in table key_factor"),
    ("key_factor", {"a": "300000"}, "2.6"),
    ("key_factor", {"a": "325000"}, "2.775"),
    ("jewelry", {"a": "1000.01"}, "27"),
    ("jewelry", {"a": "3000"}, "31.5"),
    ("jewelry", {"a": "3000.01"}, "36"),
    ("to_value", {"a": "1", "b": 3}, "2"),
    ("to_value", {"a": "3333", "b": 10001}, "3"),
    ("to_value", {"a": "4", "b": 5}, "1"),
    ("to_value", {"a": "4000000", "b": 5000001}, "2"),
    ("to_value", {"a": "1", "b": 0}, "zero"),
    ("first_loss", {"a": "1", "b": 3}, "0.6"),
    ("first_loss", {"a": "2", "b": 3}, "0.9333"),
    ("first_loss", {"a": "4", "b": 3}, "is not in table first_loss"),
    ("age", {"d": "2025-02-27"}, "20"),
    ("age", {"d": "2025-02-28"}, "21"),
    ("age", {"d": "2024-02-28"}, "19"),
    ("age", {"d": "2004-02-28"}, "-1"),
    ("moved", {"d": "2024-01-31", "b": 29}, "229"),
    ("moved", {"d": "2100-03-01", "b": -1}, "228"),
    ("moved", {"d": "2299-12-31", "b": 1}, "add_days"),
]


def assert_cases(manual, cases, kernels):
    book = [{"form": form} | inputs for form, inputs, _ in cases]
    for case, row in zip(cases, rate_every_way(manual, book, kernels).to_dicts(), strict=True):
        if case[2].lstrip("-")[0].isdigit():
            assert row["c"] == Decimal(case[2]), (case, row["rating_reason"])
        else:
            assert case[2] in (row["rating_reason"] or ""), (case, row)


def test_every_form_in_every_way(manual_of):
    assert_cases(manual_of(TABLES), CASES, kernels=True)


def amended(table, *rows, edition=2):
    lines = "".join(f"\n    | {row} |" for row in rows)
    return f"\n    edition {edition} extends {edition - 1} override rows of {table}{lines}"


# The table, its overriding rows, what they price, and the differences: keys, old and new.
OVERRIDES = {
    "a list, respelt": (
        ["protection", "class | masonry", "8b; 1 to 4 | 0.90", "5, 6, 7, 8 | 1.10", "10, 9 | 4"],
        [({"x": "9", "y": "masonry"}, "4")],
        {("9 masonry", "refer", "4"), ("10 masonry", "refer", "4")},
    ),
    "one code of a list": (
        ["protection", "class | log", "8B | 1.5"],
        [({"x": "8B", "y": "log"}, "1.5"), ({"x": "8B", "y": "frame"}, "1")],
        {("8B log", "1.00", "1.5")},
    ),
    "a blank": (
        ["protection", "class | masonry", "Not Given | 2"],
        [({"y": "masonry"}, "2")],
        {("not given masonry", "2.50", "2")},
    ),
    "a gap": (
        ["units", "number | factor", "3-4 | 1.2"],
        [({"a": "3"}, "1.2")],
        {("3-4", "None", "1.2")},
    ),
    "the lower of two layers of one size": (
        ["discount", "premium | credit", "next 200000 | 12%", "next 200000 | 13%"],
        [({"a": "350000"}, "40855")],
        {("Next $200,000", "0.126", "0.12")},
    ),
    "the top layer": (
        ["per_head", "heads | charge", "11-20 | 20", "21-30 | 10", "31+ | 5"],
        [({"b": 32}, "635")],
        {("11-20", "refer", "20"), ("21+", "10", "None"),
         ("21-30", "None", "10"), ("31+", "None", "5")},
    ),
    "an exception, which goes first": (
        ["tier", "state | score | claims | factor", "TX | 650+ | 0 | 0.7", "* | * | * | 1.4"],
        [({"x": "TX", "b": 700, "a": "0"}, "0.7"), ({"x": "TX", "b": 1, "a": "0"}, "1.4")],
        {("TX 650+ 0", "None", "0.7"), ("any any any", "1.30", "1.4")},
    ),
    "an end that no longer holds": (
        ["held", "amount | factor", "900000 | 3.5"],
        [({"a": "900001"}, "is not in table held")],
        {("900,000+", "3.5", "None"), ("900000", "None", "3.5")},
    ),
    "the size of each step": (
        ["key_factor", "amount | factor", "each additional 5000 | 0.07"],
        [({"a": "325000"}, "2.95")],
        {("Each Add’l $10,000", "0.070", "None"), ("each additional 5000", "None", "0.07")},
    ),
    "a row below the steps": (
        ["jewelry", "amount | premium", "5000 | 45"],
        [({"a": "3000"}, "45"), ({"a": "5001"}, "49.5")],
        {("5000", "None", "45")},
    ),
}  # fmt: skip


@pytest.mark.parametrize(("rows", "cases", "changes"), OVERRIDES.values(), ids=OVERRIDES)
def test_overriding_rows_and_their_diff(write_manual, rows, cases, changes):
    folder = write_manual(TABLES + amended(*rows))
    old, new = rater.load(f"{folder}@1"), rater.load(folder)
    assert_cases(new, [(rows[0], *case) for case in cases], kernels=False)
    cells = rater.diff(old, new).cells
    assert {(" ".join(c.keys.values()), str(c.old), str(c.new)) for c in cells} == changes


def test_a_list_does_not_pass_over_an_earlier_exception(manual_of):
    rules = TABLES + amended("protection", "class | masonry", "8B | 1.5")
    later = ["protection", "class | masonry", "1-4, 8B | 0.7"]
    with pytest.raises(rater.ManualError, match="gave 8B, masonry a row of its own"):
        manual_of(rules + amended(*later, edition=3))
    manual = manual_of(rules + amended(*later, "8B | 0.6", edition=3))
    assert manual.quote({"form": "protection", "x": "8B", "y": "masonry"}).total == Decimal("0.6")


@pytest.mark.parametrize(
    ("old", "new", "differs"),
    [
        ("| 05-08     | 1.20 ", "| 5, 6 | 1.2 | 1.1 |\n| 7-8 | 1.20 ", False),
        ("Small complex", "Apartments", False),
        ("First $5,000", "first 5000", False),
        ("Each Add’l $10,000", "each additional 10000", False),
        ("up to 100,000", "100,000", True),
        ("$5,000      | 0%     |\n      | Next $95,000      | 10.9%",
         "95,000 | 10.9% |\n| Next 5,000 | 0%", True),
        ("| any    | any       | 3+     | refer  |\n      | CA, MA | any       | any    | 1.00   |",
         "| CA, MA | any | any | 1.00 |\n| any | any | 3+ | refer |", True),
        ("[amount: next higher]\n", "[amount: next higher] title \"Jewelry\"\n", False),
    ],
)  # fmt: skip
def test_diff_goes_by_meaning(manual_of, old, new, differs):
    assert TABLES.count(old) == 1
    changed = TABLES.replace(old, new.replace("\n|", "\n      |"))
    assert bool(rater.diff(manual_of(TABLES, "old"), manual_of(changed, "new"))) == differs


def test_an_editions_last_day(write_manual):
    folder = write_manual("""
        edition 1 effective 2024-01-01 until 2024-06-30
        risk r { coverage c = 10 }
        edition 2 effective 2025-01-01 extends 1
        risk r { override coverage c = 20 }
    """)
    assert rater.load(folder, on=date(2024, 6, 30)).quote({}).total == 10
    assert rater.load(folder, on=date(2030, 1, 1)).quote({}).total == 20
    with pytest.raises(rater.RaterError, match="2024-07-01 is after 2024-06-30, the last day"):
        rater.load(folder, on=date(2024, 7, 1))
