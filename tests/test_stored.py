"""What a released version wrote still opens. The files under stored/ are never edited."""

import polars as pl
import pytest
from clean_book import totals
from ways import ROOT

import rater

FORMAT_1 = ROOT / "tests/stored/format1"
SECOND_RELEASE = ROOT / "tests/stored/0a6a13b"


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


# The book has a barn with two machines, a barn alone, and a barn whose age falls in a gap.
# The first barn's row also holds its land, (200 + 600 + 60) x 1.2 = 1,032, and the policy's fee.
FARM_TOTALS = {
    # 5.50 x 150 x 1.20 x .90 + 1,032 + 25; (110 + 4 x 15) x 1.1 - 8; 60 x .8 x 1.1 - 2;
    # 3.50 x 50 + 160 x 1.2 + 25.
    "farms@2025": ["1948.00", "179.00", "51.00", "392.00", None],
    # 6.00 x 150 x 1.20 x .80 + 1,032 + 25; (110 + 2 x 25) x 1.1 - 8.
    "farms@2026": ["1921.00", "168.00", "51.00", "392.00", None],
    # The saved what-if has age factors of 1.30 and .95, and a fee of 30.
    "trial": ["1998.00", "168.00", "51.00", "388.00", None],
}


@pytest.mark.parametrize("name", FARM_TOTALS)
def test_a_manual_of_the_second_release(name, cli):
    assert cli("check", SECOND_RELEASE / name, "--strict")[0] == 0
    rated = rater.load(SECOND_RELEASE / name).rate(SECOND_RELEASE / "book.csv")
    assert totals(rated) == FARM_TOTALS[name]


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx", "jsonl"])
def test_a_rated_book_of_the_second_release(ending):
    again = rater.load(SECOND_RELEASE / "farms@2026").rate(SECOND_RELEASE / f"rated.{ending}")
    assert totals(again) == FARM_TOTALS["farms@2026"]
    assert again["total_input"].cast(pl.Float64).to_list() == [1921, 168, 51, 392, None]
    assert again["tax"].cast(pl.Float64).to_list() == [42.8, None, None, 7.84, None]
    assert again["tier"].to_list() == ["AA", "AA", "AA", "B", None]


def test_the_fingerprint_of_a_manual_of_the_second_release_stays():
    about = pl.read_parquet_metadata(SECOND_RELEASE / "rated.parquet")
    assert about["rater.fingerprint"] == rater.load(SECOND_RELEASE / "farms@2026").fingerprint
