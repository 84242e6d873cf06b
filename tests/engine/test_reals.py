"""Tests powers, roots and logarithms against Decimal's own, worked to eighty digits."""

import random
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, ROUND_HALF_UP, ROUND_UP, Decimal, localcontext

import polars as pl
import pytest
from ways import rate_every_way

import rater

D = Decimal
RULES = """
risk a {
  input x: decimal(6) in -1000 .. 100000
  input y: decimal(4) in -50 .. 50
  input n: integer in -9 .. 9 = 2
  input form: code in (root, log, growth, whole, blend, test, deep)
  coverage c = 0
  output root when form is "root" = round(sqrt(x), 3)
  output log when form is "log" = round(y * ln(x), 9, down)
  output growth when form is "growth" = round(100 * power(x, y / 12), 2, half even)
  output whole when form is "whole" = round(power(y, n) - 1 to 0.005, up)
  output blend when form is "blend" =
    round(min(1, sqrt(x / 1082)) * y + (if y > 0 then exp(y / 7) else 1 / exp(y)) / 3, 4)
  output test when form is "test" = sqrt(x) >= y
  output deep when form is "deep" = round(power(sqrt(x), 2) + ln(exp(y)), 5)
}
"""
# For each output: its unrounded value, the increment that it is rounded to, and the mode.
MEANINGS = {
    "root": lambda x, y, n: (x.sqrt(), "0.001", ROUND_HALF_UP),
    "log": lambda x, y, n: (y * x.ln(), "1e-9", ROUND_DOWN),
    "growth": lambda x, y, n: (100 * x ** (y / 12), "0.01", ROUND_HALF_EVEN),
    "whole": lambda x, y, n: (y**n - 1, "0.005", ROUND_UP),
    "blend": lambda x, y, n: (
        min(1, (x / 1082).sqrt()) * y + ((y / 7).exp() if y > 0 else 1 / y.exp()) / 3,
        "0.0001",
        ROUND_HALF_UP,
    ),
    "deep": lambda x, y, n: (x + y, "0.00001", ROUND_HALF_UP),
}


def true_value(form, x, y, n):
    """Return what an output should be, or None if it is too large to have a value."""
    with localcontext(prec=80):
        if form == "test":
            return x.sqrt() >= y
        value, step, mode = MEANINGS[form](x, y, n)
        return (value / D(step)).quantize(1, mode) * D(step) if abs(value) < 1e15 else None


@pytest.fixture
def manual(manual_of):
    return manual_of(RULES)


def test_values_are_the_true_ones_rounded(manual):
    draw = random.Random(5)
    rows = []
    for _ in range(3000):
        x = D(draw.randrange(1, 10 ** draw.randint(1, 11))).scaleb(-6)
        y = D(draw.randrange(-500_000, 500_000) // 10 ** draw.randint(0, 4) or 1).scaleb(-4)
        rows.append((draw.choice([*MEANINGS, "test"]), x, y, draw.randint(-9, 9)))
    texts = [[str(cell) for cell in row] for row in rows]
    book = pl.DataFrame(texts, ["form", "x", "y", "n"], orient="row")
    rate_every_way(manual, book.head(200))
    for row, result in zip(rows, manual.rate(book).to_dicts(), strict=True):
        assert result[row[0]] == true_value(*row), row


def test_ties_and_exact_values(manual):
    cases = [
        ("root", "0.00000625", 0, None),  # too many places for x
        ("root", "2.251500", 0, D("1.500")),  # 1.50049992: a hair below the tie
        ("root", "2.251501", 0, D("1.501")),
        ("root", 0, 0, 0),
        ("log", 1, 3, 0),
        ("growth", "1.005", 24, D("101.00")),  # 101.0025
        ("growth", "1.00005", 12, D("100.00")),  # 100.005, to even
        ("growth", "1.00015", 12, D("100.02")),  # 100.015, to even
        ("growth", 0, 6, 0),
        ("whole", 0, "-1.1", D("0.210")),
        ("test", "2.25", "1.5", True),
        ("test", "2.249999", "1.5", False),
        ("deep", "2.000005", 0, D("2.00001")),  # a tie, reached only through irrational numbers
    ]
    rows = [{"form": form, "x": str(x), "y": str(y)} for form, x, y, _ in cases]
    rated = rate_every_way(manual, rows)
    assert [row[row["form"]] for row in rated.to_dicts()] == [value for *_, value in cases]


def test_what_has_no_value_gets_a_reason(manual):
    cases = {
        ("root", -1, 0): "root takes sqrt of a negative number",
        ("log", 0, 1): "log takes ln of a number that is not above zero",
        ("growth", -8, 4): "growth raises a negative number to a fraction",
        ("growth", 0, -1): "or zero to a negative power",
        ("growth", 100000, 50): "more than 15 digits before the point",
    }
    rated = rate_every_way(manual, [{"form": form, "x": x, "y": y} for form, x, y in cases])
    for reason, words in zip(rated["rating_reason"], cases.values(), strict=True):
        assert words in reason


def test_the_worksheet_shows_the_root(manual):
    sheet = manual.quote({"form": "root", "x": 2, "y": 0}).worksheet()
    assert "sqrt(2) 1.414213562373..." in " ".join(sheet.split())


def test_a_root_must_be_rounded(manual_of):
    with pytest.raises(rater.ManualError, match=r"power, root or logarithm.*Round it"):
        manual_of("risk a { input x: integer  coverage c = sqrt(x) }")
