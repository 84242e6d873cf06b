"""What a released version wrote still opens. The files under stored/ are never edited."""

import polars as pl
import pytest
from clean_book import totals
from ways import ROOT

import rater

FORMAT_1 = ROOT / "tests/stored/format1"


def test_a_manual_of_format_1(cli):
    assert cli("check", FORMAT_1 / "pets", "--strict")[0] == 0
    quote = rater.load(FORMAT_1 / "pets").quote({"species": "dog", "age": 8})
    assert str(quote.total) == "490.50"  # 330 x 1.45 + 12


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx", "jsonl"])
def test_a_rated_book_of_format_1(ending):
    again = rater.load(f"{FORMAT_1 / 'pets'}@2025").rate(FORMAT_1 / f"rated.{ending}")
    # 300 x 1.45 x 1.30 x .95 + 12; 290 x .95 to the dollar; too old.
    assert totals(again) == ["549.23", "276.00", None]
    assert again["total_input"].cast(pl.Float64).to_list() == [549.23, 276, None]


def test_the_fingerprint_of_a_manual_stays():
    about = pl.read_parquet_metadata(FORMAT_1 / "rated.parquet")
    assert about["rater.fingerprint"] == rater.load(f"{FORMAT_1 / 'pets'}@2025").fingerprint
