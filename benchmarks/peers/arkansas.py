"""ar-personal-auto@2008-05 in polars. For files: python -m peers.arkansas BOOK RATED.parquet"""

import sys

import polars as pl
from polars import col, lit, when

from peers.arkansas_tables import COVERAGES, tables
from peers.lookups import Lookups, rounded

POLICY = col("policy_id")
# Two ways to find multi_car. The first is much faster, but needs a policy's rows to be together.
TOGETHER = POLICY.eq_missing(POLICY.shift(1)) | POLICY.eq_missing(POLICY.shift(-1))
SCATTERED = POLICY.hash().is_duplicated()


class Arkansas:
    def __init__(self):
        found = tables()
        tiers = found["base"][0].select("territory", "tier")
        for name, (table, keys) in found.items():
            if "tier" in keys:  # keyed by territory instead, which saves a lookup
                found[name] = table.join(tiers, on="tier").drop("tier"), ["territory", *keys[1:]]
        self.lookups = Lookups(list(found.values()))

    def premiums(self):
        at = self.lookups
        steps = ((col("cost_new") - 80_000) / 10_000).ceil()
        amounts = {c: at[f"{c}_base"] * at[f"{c}_factor"] for c in COVERAGES[:6]}
        for name, top, step in (("comp", 5.17, 0.74), ("coll", 2.71, 0.35)):
            relativity = col(f"{name}_relativity")
            symbol_27 = rounded((top + step * steps) * relativity, 2)
            amounts[name] *= when(symbol=27).then(symbol_27).otherwise(relativity)
        premiums = {c: rounded(amount * col("class_factor"), 2) for c, amount in amounts.items()}
        return premiums | {name: at[name] for name in COVERAGES[6:]}

    def query(self, book, multi_car=None, keep=()):
        if multi_car is not None:
            book = book.with_columns(multi_car=multi_car)
        relativities = {c: self.lookups[c] for c in ("comp_relativity", "coll_relativity")}
        return (
            self.lookups.with_indexes(book)
            .with_columns(**relativities)
            .select(*keep, **self.premiums())
            .with_columns(total=pl.sum_horizontal(COVERAGES))
        )

    def rate(self, book, multi_car=None, engine="streaming"):
        return book.hstack(self.query(book.lazy(), multi_car).collect(engine=engine))


def rate_file(path, output):
    if path.endswith(".csv"):
        text = ["policy_id", "territory", "bi_limit", "um_limit", "uim_limit"]
        types = dict.fromkeys(pl.scan_csv(path, infer_schema=False).collect_schema(), pl.Int64)
        types |= dict.fromkeys(text, pl.String) | {"class_factor": pl.Float64}
        book = pl.scan_csv(path, schema=types)
    else:
        book = pl.scan_parquet(path)
    rated = Arkansas().query(book, TOGETHER, keep=book.collect_schema())
    status = {"rating_status": lit("rated"), "rating_reason": lit(None, pl.String)}
    rated.with_columns(**status).sink_parquet(output, compression_level=1)  # as Rater writes


if __name__ == "__main__":
    rate_file(*sys.argv[1:])
