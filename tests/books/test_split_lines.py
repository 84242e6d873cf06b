"""Machine code splits plain CSV lines into the same cells as Python's `str.split` does."""

import random

import polars as pl
import pytest

from rater.books.read.text.regular import parse_regular
from rater.engine.bulk import lines

SHORT = ["", "", "7", " a ", "21", "1234", "25/50", "é€", "a\0b", "12345678", "twelve bytes"]
LONG = ["thirteen long", "x" * 200]


@pytest.fixture(autouse=True)
def _however_few_rows(monkeypatch):
    monkeypatch.setattr(lines, "_FEW_ROWS", 0)


@pytest.mark.parametrize("seed", range(30))
def test_cells_are_those_between_the_separators(seed):
    draw = random.Random(seed)
    separator = draw.choice(",;\t|")
    names = [f"column {number}" for number in range(draw.choice([2, 3, 70]))]
    choices = [SHORT, *(draw.choice([SHORT, SHORT, SHORT + LONG]) for _ in names[1:])]
    draw.shuffle(choices)
    rows = [list(map(draw.choice, choices)) for _ in range(draw.choice([1, 63, 64, 65, 300]))]
    block = "".join(separator.join(row) + draw.choice(["\n", "\r\n"]) for row in rows).encode()

    columns = zip(names, zip(*rows, strict=True), strict=True)
    short = [name for name, cells in columns if not set(cells) & set(LONG)]
    assert list(lines.split_lines(block, separator, names, len(rows))) == short
    frame = parse_regular(block, separator, pl.Schema(dict.fromkeys(names, pl.String)))
    expected = [tuple(cell or None for cell in row) for row in rows]
    assert frame.rows() == expected
    # Polars compares and hashes a short text by its view, so even the padding must be right.
    same = pl.DataFrame(expected, frame.schema, orient="row")
    assert frame.equals(same)
    assert frame.null_count().equals(same.null_count())


@pytest.mark.parametrize(
    "block",
    [b"a,b\nc\n", b"a,b\nc,d,e\n", b"a\nb,c,d\n", b"a,b\n\nc,d\n", b'a,b\n"c,d"\n', b"a,b\nc,d,\n"],
)
def test_a_line_without_a_cell_for_each_column_is_refused(block):
    assert lines.split_lines(block, ",", ["x", "y"], block.count(b"\n")) is None
    assert parse_regular(block, ",", pl.Schema({"x": pl.String, "y": pl.String})) is None
