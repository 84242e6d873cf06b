"""Long Parquet files are put together by Rater. Two other readers must find what was written."""

import random
from datetime import date, datetime
from decimal import Decimal
from io import BytesIO
from itertools import pairwise

import polars as pl
import pyarrow.parquet as pq
import pytest

import rater
from rater.books import thrift
from rater.books.read import source
from rater.books.write import parquet
from rater.books.write.formats import write
from rater.books.write.parquet import chunks

TEXTS = ["", "a", "a\0", "ab", "Z", "é", "\x7f", "日本語", "12345678", "123456789", "twelve bytes"]
# Each gives a value from a whole number, which may be negative.
KINDS = {
    "whole": (pl.Int64, lambda n: n * 1_000_003),
    "extremes": (pl.Int64, lambda n: [0, -(2**63), 2**63 - 1, -1][n % 4]),
    "int32": (pl.Int32, lambda n: n),
    "int8": (pl.Int8, lambda n: n % 256 - 128),
    "date": (pl.Date, lambda n: date.fromordinal(719_163 + n)),
    "float": (pl.Float64, lambda n: n / 7),
    "zeros": (pl.Float64, lambda n: [0.0, -0.0][n % 2]),
    "nan": (pl.Float64, lambda n: float("nan") if n % 3 == 0 else float(n)),
    "cents": (pl.Decimal(18, 2), lambda n: Decimal(n * 10**12).scaleb(-2)),
    "short decimal": (pl.Decimal(9, 3), lambda n: Decimal(n).scaleb(-3)),
    "text": (pl.String, lambda n: TEXTS[n % len(TEXTS)]),
    "id": (pl.String, lambda n: f"{n:é>7}"[-7:] if n > 99 else f"P{n:011}"),
    # The rest are left to polars.
    "some long": (pl.String, lambda n: "thirteen long" if n % 97 == 0 else str(n)),
    "wide decimal": (pl.Decimal(38, 2), lambda n: Decimal(n << 64)),
    "unsigned": (pl.UInt64, lambda n: n % 2**64),
    "flag": (pl.Boolean, lambda n: n % 2 == 0),
    "time": (pl.Datetime("us"), lambda n: datetime.fromordinal(719_163 + n)),
    "level": (pl.Enum(["low", "high"]), lambda n: ["low", "high"][n % 2]),
    "list": (pl.List(pl.Int64), lambda n: [n] * (n % 3)),
    "struct": (pl.Struct({"whole": pl.Int64, "b": pl.String}), lambda n: {"whole": n, "b": "x"}),
    "nothing": (pl.Null, lambda n: None),
}
ENCODED_BY_RATER = list(KINDS)[:12]


@pytest.fixture
def assembled(monkeypatch):
    """Have even the shortest book assembled, in row groups of about 1,000 rows."""
    monkeypatch.setattr(parquet, "_LONG_BATCH", 1)
    monkeypatch.setattr(source, "BATCH_ROWS", 1_000)


def drawn(draw, rows):
    """Draw columns in several pieces at odd offsets, with few or many values and nulls."""
    columns = []
    for name, (dtype, value) in KINDS.items():
        spread = draw.choice([0, 1, 9, 100, 50_000])
        nulls = draw.choice([0, 0, 0.3, 0.99, 1])
        cuts = sorted([0, rows, *(draw.randrange(rows + 1) for _ in range(draw.randrange(4)))])
        pieces = []
        for start, stop in pairwise(cuts):
            length = stop - start
            skip = draw.randrange(70)
            numbers = (draw.randint(-spread, spread) for _ in range(skip + length + 3))
            cells = [None if draw.random() < nulls else value(n) for n in numbers]
            pieces.append(pl.Series(name, cells, dtype).slice(skip, length))
        columns.append(pl.concat(pieces, rechunk=False))
    return pl.DataFrame(columns)


def spelt(rows):
    """Spell each row out, so that NaN equals itself, and the two zeros differ."""
    return [repr(row) for row in rows]


@pytest.mark.parametrize("seed", range(12))
def test_every_type_comes_back(assembled, tmp_path, seed):
    draw = random.Random(seed)
    path = tmp_path / "out.parquet"
    frames = [drawn(draw, draw.choice([1, 7, 64, 1_000, 1_025, 2_100])) for _ in range(3)]
    write(frames, frames[0].schema, path, {"made by": "a test"})
    whole = pl.concat(frames)
    read = pl.read_parquet(path)
    assert read.schema == whole.schema
    assert spelt(read.to_dicts()) == spelt(whole.to_dicts())
    assert spelt(pq.read_table(path).to_pylist()) == spelt(whole.to_dicts())
    assert pl.read_parquet_metadata(path)["made by"] == "a test"

    described = pq.ParquetFile(path).metadata
    start = 0
    for group in map(described.row_group, range(described.num_row_groups)):
        part = whole.slice(start, group.num_rows)
        start += group.num_rows
        for number, series in enumerate(part.select(ENCODED_BY_RATER)):
            cells = series.drop_nulls().to_list()
            statistics = group.column(number).statistics
            assert statistics.null_count == len(series) - len(cells)
            if cells and all(cell == cell for cell in cells):
                assert (statistics.min, statistics.max) == (min(cells), max(cells)), series.name
            else:
                assert not statistics.has_min_max, series.name
    assert start == described.num_rows == len(whole)


@pytest.mark.parametrize("values", [1, 2, 3, 256, 257, 32_768, 32_769])
def test_dictionaries_of_every_width(tmp_path, values):
    cells = [n % values * 3 for n in range(140_001)]
    frame = pl.DataFrame({"n": cells})
    path = tmp_path / "out.parquet"
    write([frame], frame.schema, path, {})
    assert pq.read_table(path)["n"].to_pylist() == pl.read_parquet(path)["n"].to_list() == cells
    chunk = pq.ParquetFile(path).metadata.row_group(0).column(0)
    assert chunk.has_dictionary_page == (values <= 32_768)
    assert not chunk.has_offset_index  # polars would have written one


def test_a_batch_of_other_types_writes_nothing(assembled, tmp_path):
    frames = [pl.DataFrame({"n": [1]}), pl.DataFrame({"n": [1.0]})]
    with pytest.raises(rater.BookError, match="columns differ"):
        write(frames, frames[0].schema, tmp_path / "out.parquet", {})
    assert not list(tmp_path.iterdir())


def test_a_long_rated_book_equals_the_one_in_memory(tmp_path):
    manual = rater.load("ar-personal-auto@2008-05")
    path = tmp_path / "rated.parquet"
    book = manual.sample(60_000).with_columns(
        territory=pl.when(pl.int_range(60_000) % 999 == 0).then(pl.lit("99")).otherwise("territory")
    )
    manual.rate_to(path, book)
    assert pl.read_parquet(path).equals(manual.rate(book))
    assert pl.read_parquet_metadata(path)["rater.edition"] == "2008-05"


@pytest.mark.parametrize("writer", ["assembled", "assembled by polars", "polars"])
@pytest.mark.parametrize("order", ["together", "scattered"])
def test_the_largest_amounts_keep_every_cent(manual_of, tmp_path, monkeypatch, writer, order):
    """The long batches come from kernels as units, and the short last one as decimals."""
    monkeypatch.setattr(source, "BATCH_ROWS", 1_100)
    if writer != "polars":
        monkeypatch.setattr(parquet, "_LONG_BATCH", 1)
    if writer == "assembled by polars":
        monkeypatch.setattr(chunks, "encode_column", lambda series: None)
    manual = manual_of(
        """
        edition 1
        risk hull {
          input size: integer in -999999999999 .. 999999999999
          coverage loss = round(size * 900.01, 2)
          output hulls = count(hull)
        }
        """
    )
    sizes = [999_999_999_999 - n if n % 9 else -n for n in range(2_210)]
    cents = [size * 90_001 for size in sizes]
    ids = [n // 2 if order == "together" else n % 1_105 for n in range(2_210)]
    pl.DataFrame({"policy_id": ids, "size": sizes}).write_parquet(tmp_path / "book.parquet")
    summary = manual.rate_to(tmp_path / "rated.parquet", tmp_path / "book.parquet")
    rated = pq.read_table(tmp_path / "rated.parquet")
    assert str(rated.schema.field("loss").type) == "decimal128(18, 2)"
    assert rated["loss"].to_pylist() == [Decimal(amount).scaleb(-2) for amount in cents]
    assert rated["hulls"].to_pylist() == [2] * len(cents)
    assert summary.totals == dict.fromkeys(["loss", "total"], Decimal(sum(cents)).scaleb(-2))


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_a_footer_is_written_again_byte_for_byte(library):
    file = BytesIO()
    frame = drawn(random.Random(0), 50).drop("nothing")
    frame.write_parquet(file, use_pyarrow=library == "pyarrow")
    again = thrift.serialized(dict(thrift.footer(file)))
    assert file.getvalue().endswith(again + len(again).to_bytes(4, "little") + b"PAR1")
