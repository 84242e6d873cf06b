"""An id decides who gets a discount, so every path must agree on what one is."""

import random

import polars as pl
import pytest

import rater
from rater.engine.bulk.policies import Policies
from rater.reading.ids import read_id
from rater.reading.numbers import Unreadable

pytestmark = pytest.mark.filterwarnings("ignore::rater.BookWarning")
CAR = {"territory": "21", "um_limit": "25/50"}
ALONE = "25.78"  # Table A4-1
TOGETHER = "20.62"  # Table C14-1: the multi-car rate is 80%


def first_two(manual, ids, size):
    """Rate a book of `size` cars whose first two have these ids, and return those two rows.

    Python rates up to 1,000 rows, and machine code rates more.
    """
    padding = [f"P{n}" if isinstance(ids[0], str) else 10.0 + n for n in range(size - 2)]
    book = pl.DataFrame({"policy_id": [*ids, *padding]}).with_columns(
        pl.lit(value).alias(name) for name, value in CAR.items()
    )
    return manual.rate(book).head(2)


@pytest.mark.parametrize("size", [1_000, 1_001])
@pytest.mark.parametrize("space", ["\u202f", "\u2009", "\u3000", "\xa0", " ", "\ufeff"])
def test_padding_does_not_part_a_policy(arkansas, size, space):
    assert set(first_two(arkansas, ["A", f"A{space}"], size)["total"].cast(pl.String)) == {TOGETHER}
    rows = [CAR | {"policy_id": "A"}, CAR | {"policy_id": f"A{space}"}]
    assert str(arkansas.quote(rows).total / 2) == TOGETHER


@pytest.mark.parametrize("size", [2, 1_001])
@pytest.mark.parametrize("blank", ["NA", ".", "None", "-", "NULL", " "])
def test_a_placeholder_joins_nobody(arkansas, size, blank):
    with pytest.warns(rater.BookWarning, match="blank policy_id"):
        assert set(first_two(arkansas, [blank] * 2, size)["total"].cast(pl.String)) == {ALONE}


@pytest.mark.parametrize("size", [2, 1_001])
@pytest.mark.parametrize("damaged", ["1.23457E+11", "#N/A", "=A2", 2.0**60])
def test_a_damaged_id_is_invalid(arkansas, size, damaged):
    rated = first_two(arkansas, [damaged] * 2, size)
    assert set(rated["rating_status"]) == {"invalid"}
    assert rated["rating_reason"].str.starts_with("policy_id").all()


def test_the_compiled_shortcut_agrees_with_the_one_reading():
    """The kernel only proves that an id is plain. Whatever it lets pass must be its own id."""
    chance = random.Random(1)
    pieces = [
        "1",
        "23",
        "E+",
        "e+",
        ".",
        "N",
        "A",
        "#",
        "/",
        " ",
        "-",
        "Err:",
        "502",
        "none",
        "\xa0",
    ]
    for _ in range(1_500):
        text = "".join(chance.choices(pieces, k=chance.randint(1, 5)))
        try:
            expected = read_id(text)
            damaged = False
        except Unreadable:
            expected = None
            damaged = True
        policies = Policies(pl.Series([text, text, expected or "other"]), threads=1)
        assert policies.first_rows.tolist() == ([0, 0, 0] if expected else [0, 1, 2]), text
        assert (policies.faults is not None) == damaged, text
