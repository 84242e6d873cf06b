"""Columns of many different values are read in bulk, and must give what `Input.read` gives.

The cells are random, and many are mistyped. RATER_TEST_CELLS sets how many there are, and
RATER_TEST_SEED draws other ones.
"""

import os
import random
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import polars as pl
import pytest

from rater.books.rate import choice
from rater.engine.bulk import layout
from rater.engine.bulk.inputs import cell_reader
from rater.engine.bulk.open_codes import OpenCodes
from rater.engine.bulk.parsing import Parser
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.engine.bulk.wording import Wording
from rater.errors import BookWarning
from rater.manual.inputs import Input
from rater.manual.values import CODE, DATE, LIMIT, Source, Type, code
from rater.reading.numbers import POINT, Style
from rater.reading.words import BLANKS

CELLS = int(os.environ.get("RATER_TEST_CELLS", "1000"))
STYLES = [Style(), POINT, Style(","), Style(semicolons=True), Style(",", semicolons=True)]


@pytest.fixture
def rng(request):
    return random.Random(request.node.name + os.environ.get("RATER_TEST_SEED", ""))


def an_input(type_, **details):
    return Input("x", type_, Source(""), False, **details)


def number(places, **details):
    return an_input(Type("number", places), **details)


NUMBERS = {
    "integer": number(0),
    "cents": number(2),
    "factor": number(3, low=Decimal("0.5"), high=Decimal(5000)),
    "fine": number(9),
    "limit": an_input(LIMIT),
    "rounded whole": number(0, rounded=True),
    "rounded cents": number(2, rounded=True, low=Decimal(-100)),
    "rounded fine": number(6, rounded=True),
}


def digits(rng, count):
    return "".join(rng.choices(rng.choice(["0123456789", "0123456789", "09", "0001"]), k=count))


def mistyped(rng, text, alphabet):
    """Now and then insert, replace or drop a character."""
    while rng.random() < 0.25:
        position = rng.randint(0, len(text))
        inserted = rng.choice(["", *alphabet])
        dropped = rng.randint(0, 1)
        text = text[:position] + inserted + text[position + dropped :]
    return text


def a_fraction(rng):
    """Return the digits after a point, which are often near a tie or look like float noise."""
    run = rng.choice("09") * rng.randint(0, 16)
    middle = rng.choice(["", "", run, "4" + "9" * len(run), "5" + "0" * len(run)])
    end = rng.choice(["", "", "5", "50", "51", digits(rng, rng.randint(1, 20))]) if middle else ""
    return digits(rng, rng.choice([0, 1, 2, 2, 3, 3, 6, 9])) + middle + end


def an_amount(rng):
    whole = int(digits(rng, rng.choice([1, 1, 2, 3, 4, 5, 7, 12, 13, 20])))
    separator = rng.choice(["", "", ",", ",", ".", " ", "'", "\xa0", "\u202f"])
    text = f"{whole:,}".replace(",", separator)
    if fraction := a_fraction(rng):
        text += rng.choice("..,") + fraction
    # In these, # stands for the digits and _ for a space.
    forms = "# # # # $# $# -# +# -$# $-# (#) ($#) $(#) #- #% -#% #_% #_€ €_# £# __#_ 00# $_# #k"
    text = rng.choice(forms.split()).replace("_", " ").replace("#", text)
    return mistyped(rng, text, "0159.,' -+$%()e€\t\0−٣")


def share_parsed(input_, style, series):
    """Return the share of cells that the parser reads. Fail if it differs from Python on any."""
    read = cell_reader(input_, style, Vocabulary())
    values = Parser(input_, style).parse(series, 1).tolist()
    parsed = [pair for pair in zip(series, values, strict=True) if pair[1] != layout.UNSEEN]
    assert [(cell, value, read(cell)) for cell, value in parsed if value != read(cell)] == []
    return len(parsed) / len(series)


@pytest.mark.parametrize("name", NUMBERS)
def test_amounts_as_text(rng, name):
    for style in STYLES:
        cells = pl.Series(["1", None, *(an_amount(rng) for _ in range(CELLS))])[1:]
        assert share_parsed(NUMBERS[name], style, cells) > 0.1


@pytest.mark.parametrize("name", NUMBERS)
def test_floats_and_decimals(rng, name):
    texts = [
        f"{rng.choice(['', '-'])}{digits(rng, rng.choice([1, 1, 3, 6, 11]))}.{a_fraction(rng)}"
        for _ in range(CELLS)
    ]
    floats = [float(text) + rng.choice([0, 0, 0.1, 1000]) - rng.choice([0, 0.1]) for text in texts]
    odd = [None, -0.0, 5e-324, 1e-7, 1e22, float("nan"), float("inf")]
    assert share_parsed(NUMBERS[name], Style(","), pl.Series([*floats, *odd])) > 0.5
    for scale in (0, 3, 10, 18, 26):
        cells = pl.Series(texts).cast(pl.Decimal(38, scale))
        assert share_parsed(NUMBERS[name], Style(","), cells) > 0.4


@pytest.mark.parametrize(
    ("name", "style", "cells"),
    [
        ("cents", Style(), ["$1,234.56", " 1,234 ", "(12.50)", "123456789.1200000", "115%"]),
        ("cents", Style(","), ["1.234,56 €", "1\u202f234,5", "-0,5", "1.234", "$25,000"]),
        ("cents", POINT, ["4924.010000000009", "1.1500000000000001"]),
        ("rounded cents", POINT, ["2.675", "2.6749999999999998", "0." + "3" * 50]),
    ],
)
def test_ordinary_amounts_need_no_python(name, style, cells):
    assert share_parsed(NUMBERS[name], style, pl.Series(cells)) == 1


def a_date(rng):
    day = date(1790, 1, 1) + timedelta(rng.randrange(190_000))
    year = rng.choice([day.year, day.year, 1900, 2000, 2023, 2024])
    month = day.month
    of_month = rng.choice([day.day, day.day, 29, 30, 31, day.month])
    forms = (
        "{y}-{m:02}-{d:02} {y}-{m:02}-{d:02} {y}/{m}/{d} {y}.{m}.{d} {y}{m:02}{d:02} {m}/{d}/{y} "
        "{d:02}/{m:02}/{y} {d}.{m}.{y} {m}-{d}-{y} {d:02}{m:02}{y} {d:02}{name}{y} {d}-{name}-{y} "
        "{n} {n}.5 -{n} {y}{m:02}{d:02}.0"
    )
    name = rng.choice([str.upper, str])(f"{day:%b}")
    text = rng.choice(forms.split()).format(
        y=year, m=month, d=of_month, name=name, n=rng.randrange(110_000)
    )
    if rng.random() < 0.6:
        text += rng.choice(" T:") + rng.choice(["1:45", "13:45:10", "00:00:00.000123"])
        text += rng.choice(["", "", " PM", "am", "Z", " UTC", "+02:00", " -0500", " EST"])
    return mistyped(rng, text, "0139-/.: +tzm,")


@pytest.mark.parametrize("order", [None, "mdy", "dmy", "sas"])
def test_dates(rng, order):
    style = Style(sas_days=True) if order == "sas" else Style(dates=order)
    bounded = an_input(DATE, low=date(1950, 1, 1), high=date(2030, 1, 1))
    for input_ in (an_input(DATE), bounded):
        assert share_parsed(input_, style, pl.Series([a_date(rng) for _ in range(2 * CELLS)])) > 0.4
        numbers = pl.Series([None, 45474, 20240701, 1022024, 12122024, 7, -7])
        assert share_parsed(input_, style, numbers) > 0.3
        assert share_parsed(input_, style, numbers.cast(float)) > 0.2


def a_code(rng):
    text = "".join(rng.choices("0018bBnNa -_./@e+,é", k=rng.randint(1, 5)))
    return rng.choice(
        ["#", "#", "#", " # ", "#" * 3, "VIN#00000000000017", "x" * 58 + "#", "'#"]
    ).replace("#", text)


@pytest.mark.parametrize("listed", [[], ["8b", "ab", "n"], ["08b", "na", "1"]])
def test_codes_are_equal_just_where_python_finds_them_so(rng, listed):
    known = [code(text) for text in [*listed, "x" * 70]]
    size = 2 * CELLS
    special = [*BLANKS, *map(str.upper, BLANKS), "#N/A", "Err:502", "X" * 70, None]
    columns = {
        an_input(CODE, listed={}, verbatim=verbatim): cells
        for verbatim in (False, True)
        for cells in (
            pl.Series([*special, *(a_code(rng) for _ in range(size))][:size]),
            pl.Series(rng.choices([1, 8, -8, 0, 1800, 10**17, None], k=size)),
            pl.Series(rng.choices([1, 8.5, -0.0, 1e17, float("nan"), None], k=size), dtype=float),
            pl.Series(rng.choices([1, 80, None], k=size)).cast(pl.Decimal(9, 2 * verbatim)),
        )
    }
    for input_ in columns:
        input_.list_codes(known[:-1])
    codes = OpenCodes(known, columns, POINT, 1)
    by_python = Vocabulary(known)
    # The two ways number codes differently, but their numbers must pair off one to one.
    pairs = {(n, n) for n in (layout.BLANK, layout.BAD, *range(1, len(known) + 1))}
    for input_, cells in columns.items():
        read = cell_reader(input_, POINT, by_python)
        pairs |= set(zip(codes.encoded[input_].tolist(), map(read, cells), strict=True))
    ours, theirs = zip(*pairs, strict=True)
    assert len(set(ours)) == len(set(theirs)) == len(pairs) > CELLS
    numbers = {one: other for one, other in pairs if one > 0}
    assert codes.spellings(np.array(list(numbers))).to_list() == [
        by_python.codes[n - 1].spelling for n in numbers.values()
    ]


CARGO = """
    table rate[goods, value: band with gaps]
      | goods | value           | rate |
      | dry   | 0 - 999.99      | 2    |
      | dry   | 3000 - 3999.99  | 3    |
      | cold  | 0 - 1999.99     | 5    |
      | cold  | 2000 - 2999.99  | n/a  |
    table port_fee[port]
      | port | fee |
      | 8B   | 7   |
    table carrier_fee[carrier]
      | carrier   | fee |
      | house     | 1   |
      | all other | 4   |
    risk shipment {
      input goods: code
      input value: decimal(2) in 0 .. 5000
      input sails: date in 1950-01-01 .. 2060-01-01
      input port: code
      input carrier: code
      input owner: code
      coverage cargo = if sails < 1970-01-01 then refer "{sails} is too early for {value}"
        else rate[goods, value] + port_fee[port]
      coverage fee = if owner is carrier then 0 else carrier_fee[carrier]
      output billed = if value < 500 then "Nobody" else owner
    }
    policy { coverage stamp = sum(total) }
"""


@pytest.mark.parametrize("typed", [False, True])
def test_a_book_of_many_values_rates_as_in_python(manual_of, monkeypatch, rng, tmp_path, typed):
    rows = range(6_000)
    values = [rng.randrange(-100_000, 600_000) / rng.choice([100] * 9 + [1000]) for _ in rows]
    days = [date(1940, 1, 1) + timedelta(rng.randrange(46_000)) for _ in rows]
    book = pl.DataFrame(
        {
            "policy_id": [n - (n % 10 == 1) for n in rows],
            "goods": rng.choices(["dry", "cold"], k=len(rows)),
            "value": values if typed else [mistyped(rng, f"${v:,}", "0") for v in values],
            "sails": days if typed else [f"{day} 1{n % 10}:00" for n, day in enumerate(days)],
            "port": [rng.choice(["8b", "08B", "8b", f"P-{n}", f" é{n}"]) for n in rows],
            "carrier": [rng.choice([f"C{n}", f"C{n}", "C1", "House", "ho.use"]) for n in rows],
            "owner": [rng.choice([f"c {n}", f"c_{n + 1}", f'="C{n}"']) for n in rows],
        }
    )
    manual = manual_of(CARGO)
    worded_in_python = []
    word = Wording._word

    def counting_word(wording, site, failure):
        worded_in_python.append(failure)
        return word(wording, site, failure)

    monkeypatch.setattr(Wording, "_word", counting_word)
    monkeypatch.setattr("rater.engine.bulk.catch_alls._FEW_VALUES", 10)
    results = []
    path = tmp_path / "rated.parquet"
    for small_book in (0, len(book)):  # first with machine code, then in Python
        monkeypatch.setattr(choice, "SMALL_BOOK", small_book)
        with pytest.warns(BookWarning, match="'ho.use' .house"):
            summary = manual.rate_to(path, book)
        results.append((pl.read_parquet(path).rows(), summary.catch_alls))
    assert results[0] == results[1]
    billed = pl.read_parquet(path).drop_nulls("billed").filter(pl.col("billed") != "Nobody")
    assert len(billed) > 100
    assert billed["billed"].equals(billed["owner"].str.strip_chars('="'))
    assert 0 < len(worded_in_python) < pl.read_parquet(path)["rating_reason"].n_unique() / 3
