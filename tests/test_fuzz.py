"""Every input ends in a result or a RaterError. RATER_TEST_FUZZ sets how many are tried."""

import os
import random
import re
import shutil
from contextlib import suppress

import polars as pl
import pytest
from generated import generate
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from ways import ROOT, rate_every_way

import rater
from rater.manual.tables.keys.bands import point_reader, read_band
from rater.reading.numbers import UNSETTLED, Unreadable

TRIES = int(os.environ.get("RATER_TEST_FUZZ", 150))
FIRST = int(os.environ.get("RATER_TEST_SEED", 0))
PIECES = [
    *"0123456789.,/-+$%kKmM eE:'()",
    "000",
    "25",
    "1e9",
    "Oct",
    "2024-",
    "N/A",
    "\0",
    "٣",
    "²",
    "\xa0",
    "over ",
    " to ",
]
TEXT = st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=9).map("".join)
seeded = settings(
    max_examples=TRIES,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)


def mutated(text, chance):
    pieces = re.findall(r'"[^"\n]*"|\w+|\s+|.', text)
    for _ in range(chance.randint(1, 3)):
        at, other = chance.randrange(len(pieces)), chance.choice(pieces)
        alike = [
            piece
            for piece in pieces
            if piece[:1].isalpha() == pieces[at][:1].isalpha() and piece.strip()
        ]
        pieces[at] = chance.choice(
            [
                "",
                other,
                f"{pieces[at]} {other}",
                chance.choice(PIECES),
                *[chance.choice(alike or [""])] * 6,
            ]
        )
    return "".join(pieces)


# Slips that leave a manual well formed, so that it gets as far as rating.
SLIPS = {
    r"(?<= )[-+*/](?= )": ["+", "-", "*", "/"],
    r"(?<= )(<=?|>=?)(?= )": ["<", "<=", ">", ">=", "is"],
    r"(?<=[ (])\d+\.\d+(?=[ )])": ["0", "0.0001", "99999999", "-1", "1000000000000000"],
    r"(?<=\| )-?\d\.\d+(?= \|\n)": ["refer", "0", "-0.000001", "123456789012"],
    r"\b(min|max)(?=\()": ["min", "max"],
    r"(?<= )(and|or)(?= )": ["and", "or", "and not"],
    r"half up|half even|(?<=, )(up|down)": ["up", "down", "half even"],
    r"\n\| [^k\n]*(?=\n\|)": [""],
    r" in -?[\d.]+ \.\. [\d.]*": ["", " in -999999 .. 999999"],
}


def slipped(text, chance):
    for _ in range(chance.randint(1, 4)):
        pattern = chance.choice(list(SLIPS))
        if found := list(re.finditer(pattern, text)):
            start, stop = chance.choice(found).span()
            text = text[:start] + chance.choice(SLIPS[pattern]) + text[stop:]
    return text


@pytest.mark.filterwarnings("ignore::rater.BookWarning", "ignore::rater.ManualWarning")
@pytest.mark.parametrize("seed", range(FIRST, FIRST + TRIES // 30))
def test_damaged_rules(seed, tmp_path):
    generator, books = generate(seed, policies=15)
    chance, (book, _), rated = random.Random(seed), books.short(), 0
    for attempt in range(30):
        damage = slipped if attempt % 3 else mutated
        generator.write(tmp_path, damage(generator.files["rules.rater"], chance))
        try:
            manual = rater.load(tmp_path)
            manual.rate(book.head(0))
        except rater.RaterError:
            continue
        # Each manual's kernels take seconds to compile.
        rated += rate_every_way(manual, book, kernels=attempt == 1)["total"].count() > 0
    assert rated >= 8, "too few damaged manuals get as far as a premium"


@pytest.mark.parametrize("seed", range(TRIES // 5))
def test_damaged_shipped_files(seed, tmp_path, cli):
    chance = random.Random(seed)
    name = chance.choice(["wy-commercial-auto", "example-commercial-auto", "example-personal-auto"])
    folder = shutil.copytree(
        ROOT / "manuals" / name, tmp_path / name, ignore=shutil.ignore_patterns("reviews")
    )
    file = chance.choice(sorted(path for path in folder.rglob("*") if path.is_file()))
    file.write_text(mutated(file.read_text("utf-8"), chance), "utf-8")
    assert cli("check", folder)[0] in (0, 2)


@pytest.fixture(scope="module")
def every_type(tmp_path_factory):
    folder = tmp_path_factory.mktemp("types")
    (folder / "rules.rater").write_text("""edition 1 risk r {
        input a: optional integer  input b: optional decimal(3)  input c: optional limit
        input d: optional date  input e: optional yes_no  input f: optional code in (25, x)
        coverage ca when a given = a  coverage cb when b given = b
        coverage cc when c given = per_accident(c)
        coverage cd when d given = d - 2000-01-01  coverage ce when e given = if e then 1 else 2
        coverage cf when f given = if f is 25 then 1 else 2 }""")
    return rater.load(folder)


@seeded
@given(TEXT | st.floats() | st.integers(-(2**63), 2**63 - 1))
def test_values_read_alike_everywhere(every_type, value):
    rows = pl.DataFrame(
        {name: [value if name == other else None for other in "abcdef"] for name in "abcdef"}
    )
    assert set(rate_every_way(every_type, rows)["rating_status"]) <= {"rated", "invalid"}


@seeded
@given(TEXT, st.booleans())
def test_bands(text, dates):
    with suppress(Unreadable):
        band = read_band(text, point_reader(dates, UNSETTLED))
        assert band.low is not None or band.high is not None


@seeded
@given(
    st.lists(
        st.sampled_from(
            [
                b",",
                b"\n",
                b"\r",
                b'"',
                b";",
                b"1",
                b"x",
                b"a,b\n",
                b"\xff",
                b"\0",
                b" ",
                b"{",
                b"PK\x03\x04",
                b"PAR1",
                b"\x1f\x8b",
            ]
        ),
        max_size=25,
    ),
    st.booleans(),
)
def test_damaged_books(every_type, tmp_path_factory, pieces, headed):
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    path.write_bytes(b"a,b\n" * headed + b"".join(pieces))
    with suppress(rater.RaterError):
        assert "total" in every_type.rate(path).columns
