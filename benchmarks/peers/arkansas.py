"""The polars peer for ar-personal-auto@2008-05, which rates a book with a row for each car.

The benchmarks call `Arkansas().rate(book)` for a book in memory. For a file they run a process:

    python -m peers.arkansas BOOK RATED.parquet
"""

import sys

import polars as pl
from polars import col, lit, when

from peers.arkansas_tables import (
    COVERAGES,
    LIABILITY,
    PHYSICAL_DAMAGE,
    SYMBOL_27,
    UNINSURED,
    read_tables,
)
from peers.lookups import Lookups, Table, rounded

POLICY = col("policy_id")
# Two ways to find multi_car. The first is much faster, but needs a policy's rows to be together.
MULTI_CAR_IF_TOGETHER = POLICY.eq_missing(POLICY.shift(1)) | POLICY.eq_missing(POLICY.shift(-1))
MULTI_CAR_IF_SCATTERED = POLICY.hash().is_duplicated()


def relativity_of_car(coverage, table_relativity):
    """Return a car's relativity for comp or coll: the table's, or the formula's for symbol 27."""
    symbol_26, step = SYMBOL_27[coverage]
    steps = ((col("cost_new") - 80_000) / 10_000).ceil()
    symbol_27 = rounded((symbol_26 + step * steps) * table_relativity, 2)
    return when(symbol=27).then(symbol_27).otherwise(table_relativity)


class Arkansas:
    """A peer that prepares its lookups once, ahead of any timing in memory."""

    def __init__(self):
        tables = read_tables()
        tiers = tables["base"].frame.select("territory", "tier")
        for name, table in tables.items():
            if "tier" in table.keys:  # keyed by territory instead, which saves a lookup
                frame = table.frame.join(tiers, on="tier").drop("tier")
                keys = ["territory" if key == "tier" else key for key in table.keys]
                tables[name] = Table(frame, keys)
        self.lookups = Lookups(list(tables.values()))

    def rate(self, book, multi_car=None):
        """Return the book with its premiums. `multi_car` is an expression, if the book lacks it."""
        return book.hstack(self.query(book.lazy(), multi_car).collect(engine="streaming"))

    def query(self, book, multi_car=None, keep=()):
        """Return a lazy frame of the premiums, after the book's columns that `keep` names."""
        if multi_car is not None:
            book = book.with_columns(multi_car=multi_car)
        relativities = {name: self.lookups[name] for name in ("comp_relativity", "coll_relativity")}
        return (
            self.lookups.with_indexes(book)
            .with_columns(**relativities)
            .select(*keep, **self._premiums())
            .with_columns(total=pl.sum_horizontal(COVERAGES))
        )

    def _premiums(self):
        premiums = {}
        for coverage in (*LIABILITY, *PHYSICAL_DAMAGE):
            amount = self.lookups[f"{coverage}_base"] * self.lookups[f"{coverage}_factor"]
            if coverage in PHYSICAL_DAMAGE:
                amount *= relativity_of_car(coverage, col(f"{coverage}_relativity"))
            premiums[coverage] = rounded(amount * col("class_factor"), 2)
        return premiums | {coverage: self.lookups[coverage] for coverage in UNINSURED}


def rate_file(path, output):
    """Rate a CSV or Parquet book, and write the columns that `rater rate` writes."""
    if path.endswith(".csv"):
        columns = pl.scan_csv(path, infer_schema=False).collect_schema()
        text_columns = ["policy_id", "territory", "bi_limit", "um_limit", "uim_limit"]
        types = dict.fromkeys(columns, pl.Int64) | dict.fromkeys(text_columns, pl.String)
        types["class_factor"] = pl.Float64
        book = pl.scan_csv(path, schema=types)
    else:
        book = pl.scan_parquet(path)
    rated = Arkansas().query(book, MULTI_CAR_IF_TOGETHER, keep=book.collect_schema())
    status = {"rating_status": lit("rated"), "rating_reason": lit(None, pl.String)}
    rated.with_columns(**status).sink_parquet(output, compression_level=1)  # as Rater writes


if __name__ == "__main__":
    rate_file(*sys.argv[1:])
