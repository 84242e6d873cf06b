"""Returns in CSV, whichever reader takes a block, and R's row names."""

import pytest
from clean_book import totals
from workers_comp import rate

import rater

RETURNS = {
    "in a cell": ("a\rb,400,c\nd,800,e\n", [("a\rb", "c"), ("d", "e")]),
    "in the last cell": ("a,400,b\rc\r\nd,800,e\r\n", [("a", "b\rc"), ("d", "e")]),
    "in quotes": ('"a\rb",400,c\rx\nd,800,"e\r"\n', [("a\rb", "c\rx"), ("d", "e\r")]),
    "doubled": ('a,400,b\r\r\nd,800,"e"\r\r\n', [("a", "b"), ("d", "e")]),
    "doubled, after a blank": ("a,400,\r\r\nd,800,e\r\r\r\n", [("a", None), ("d", "e")]),
    "between rows": ("a,400,b\rd,800,e\n", [("a", "b"), ("d", "e")]),
    "after the line feed": ("a,400,b\n\rd,800,e\n\r", [("a", "b"), ("d", "e")]),
}


@pytest.mark.parametrize("reader", ["polars", "Python"])
@pytest.mark.parametrize("case", RETURNS)
def test_returns(book, case, reader):
    text, expected = RETURNS[case]
    empty_line = "\n" if reader == "Python" else ""
    rated = rate(book(f"insured,payroll,note\n{empty_line}{text}"))
    assert rated.select("insured", "note").rows() == expected
    assert totals(rated) == ["1.00", "2.00"]


def test_a_doubled_return_counts_as_one_line(book):
    rated = rate(book("Title\r\r\ninsured,payroll\r\r\na,400\r\r\nb\r\r\n"))
    assert "line 4: this row has 1 cells" in rated["rating_reason"][1]


def from_r(header, rows, form):
    separator = {"write.csv": ",", "commas": ",", "tabs": "\t", "spaces": " "}[form]
    header = [f'"{name}"' for name in ([""] if form == "write.csv" else []) + header]
    lines = [header, *([f'"{number}"', *row] for number, row in zip((3, 17), rows, strict=True))]
    return "".join(separator.join(line) + "\n" for line in lines)


@pytest.mark.parametrize("form", ["write.csv", "commas", "tabs", "spaces"])
def test_row_names(book, manual_of, form):
    manual = manual_of(
        """
        table rate[zone] from "rate.csv"
        risk boat { input zone: code input feet: integer coverage hull = rate[zone] * feet }
        """,
        rate=from_r(["zone", "rate"], [['"Great Lakes"', "2.5"], ['"3"', "4"]], form),
    )
    rated = manual.rate(
        book(from_r(["feet", "zone"], [["20", '"3"'], ["30", '"Great Lakes"']], form))
    )
    assert totals(rated) == ["80.00", "75.00"]
    assert rated["column_1"].to_list() == ["3", "17"]


@pytest.mark.parametrize(
    "text",
    [
        "id,payroll\n1,1,000\n2,2,500\n",
        '"id","payroll"\n1,400,5\n2,800,6\n',
        '"id","payroll"\n"1","400","5"\n"2","800","6"\n',
        '"id","payroll"\n"A",400,5\n"B",800,6\n',
        '"id","payroll"\n"1",400,5\n"1",800,6\n',
    ],
)
def test_long_rows_are_not_taken_for_row_names(book, text):
    rated = rate(book(text))
    assert totals(rated) == [None, None]
    assert "row.names = FALSE" in rated["rating_reason"][0]


def test_a_last_separator_or_one_long_row_shifts_nothing(book):
    assert totals(rate(book('"id","payroll"\n"1",400,\n"2",800,\n'))) == ["1.00", "2.00"]
    assert totals(rate(book('"id","payroll"\n"1",400,5\n"2",800\n'))) == [None, "2.00"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("zone,rate\n1,1,000\n2,2,500\n", "has 3 cells and the header has 2"),
        (",zone,rate\n1.5,A,2\n2.5,B,3\n", "in a column that has no heading"),
        ('"","rate"\n"1",2\n"2",3\n', "needs a column for each key"),
    ],
)
def test_tables_whose_first_column_is_not_row_names(manual_of, table, message):
    rules = """
        table rate[zone] from "rate.csv"
        risk boat { input zone: code coverage hull = rate[zone] }
        """
    with pytest.raises(rater.ManualError, match=message):
        manual_of(rules, rate=table).quote({"zone": 1})
