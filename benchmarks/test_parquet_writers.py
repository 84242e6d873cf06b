"""Races Rater's two Parquet writers, to show what assembling the file gains over polars' writer.

No public call chooses the writer, so this module imports both. `conftest.py` explains races.
"""

import books
import polars as pl
import pytest

from rater.books.write.parquet.assemble import assemble
from rater.books.write.parquet.sink import sink

ROWS = books.scaled(2_000_000)
BATCH_ROWS = 250_000


@pytest.mark.sides("assembled", "polars")
@pytest.mark.parametrize("line", ["cars", "homes"])
def test_parquet_writers(race, arkansas, folder, tmp_path, line):
    """The homes have policy ids that are too long for Rater to encode itself."""
    if line == "cars":
        rated = arkansas.rate(books.arkansas(ROWS))
    else:
        homes = books.thirty_factors(tmp_path, ROWS)
        long_ids = pl.format("HO-3-{}", pl.int_range(ROWS).hash())
        rated = homes.manual.rate(homes.book.with_columns(policy_id=long_ids))

    def write_with(writer):
        path = folder / f"{writer.__name__}.parquet"
        writer(rated.iter_slices(BATCH_ROWS), rated.schema, path, {})
        return path

    def check(*paths):
        assert all(pl.read_parquet(path).equals(rated) for path in paths)

    sides = {"assembled": lambda: write_with(assemble), "polars": lambda: write_with(sink)}
    race(f"Writing {ROWS:,} rated {line} as Parquet", sides, check)
