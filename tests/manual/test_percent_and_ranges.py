"""What a table's cell may say means something else in a formula, and a percent is no point."""

import polars as pl
import pytest
from ways import compiled

import rater
from rater.manual.check import check
from rater.manual.editions.folder import find_folder


def warnings_of(folder):
    return [found.message for found in check(find_folder(str(folder)).edition(None)).warnings]


def credits(heading, figures, formula):
    rows = "".join(f"| {key} | {figure} |\n" for key, figure in enumerate(figures))
    risk = f"risk shop {{ input k: integer  coverage c = round({formula}, 2) }}"
    return f"table t[k]\n| k | {heading} |\n{rows}{risk}"


def surcharged(type_, test):
    return f"risk shop {{ input k: {type_}  coverage c = if {test} then 200 else 100 }}"


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        (surcharged("integer in 1 .. 10", "k in (1-4, 7)"), "write `in 1 .. 4`"),
        (surcharged("integer", "k is 1965-1973"), "is a subtraction"),
        (surcharged("code", 'k in ("FL, TX")'), 'write `in ("FL", "TX")`'),
        (surcharged("code", 'k is "Masonry, Reinforced" or k is "25,000"'), None),
        (surcharged("integer", "k in 1 .. 4 or k is -3"), None),
        (credits("f", ("5%", "10%"), "1000 * (1 - t[k] / 100)"), "divides it by 100 again"),
        (credits("f (%)", (5, 10), "1000 * (1 + t[k])"), "so 10 is 1,000%"),
        (credits("Credit (%)", (0, 0.5), "1000 * (1 - t[k])"), "so 10 is 1,000%"),
        (credits("Credit", (0, 5, 10), "1000 * (1 - t[k])"), "so 10 is 1,000%"),
        (credits("Credit", ("0%", "(5%)", "(10%)"), "1000 * (1 - t[k])"), "is a surcharge"),
        (credits("Credit", ("0%", "-5%"), "1000 * (1 - t[k])"), "is a surcharge"),
        (credits("Credit", ("0%", "-5%"), "1000 * (1 + t[k])"), None),
        (credits("f", ("5%", "10%"), "1000 * (1 - t[k])"), None),
        (credits("f (%)", (5, 10), "1000 * (1 + t[k] / 100)"), None),
        (credits("f", ("5%", "10%"), "k * t[k] / 100"), None),
    ],
)
def test_warnings(write_manual, rules, words):
    found = warnings_of(write_manual(rules))
    assert [words in message for message in found] == ([True] if words else [])


def test_an_input_in_points_refuses_a_percent_sign(manual_of):
    manual = manual_of("""risk shop {
        input credit: decimal(6)  input load: decimal(2)
        coverage c = round(1000 * (1 - credit / 100) * (1 + load), 2) }""")
    assert manual.quote({"credit": "10", "load": "10%"}).total == 990
    with pytest.raises(rater.Invalid, match="credit '10%' has a percent sign"):
        manual.quote({"credit": "10%", "load": 0})
    # So many different cells are read in bulk, by other code.
    cells = [f"{number / 1000:.3f}%" for number in range(1, 20_000)]
    with compiled():
        rated = manual.rate(pl.DataFrame({"credit": [*cells, "10"], "load": "0"}))
    assert rated["rating_status"].to_list() == ["invalid"] * len(cells) + ["rated"]
