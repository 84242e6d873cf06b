"""What a rating came to: rows, totals by coverage, and unrated rows by reason."""

from collections import Counter
from decimal import Decimal

import polars as pl
from msgspec import Struct

from rater.books.rate.catch_alls import CatchAll
from rater.columns.results import EDITION, REASON, STATUS, Results
from rater.reading.numbers import EXACT

_MOST_REASONS = 10_000
OTHER_REASONS = "other reasons"


class Summary(Struct):
    """Of the rows written. `reasons` counts the unrated ones by status and reason.

    `at_zero` counts the rated ones whose total is zero.
    """

    rows: int = 0
    rated: int = 0
    totals: dict[str, Decimal] = {}
    reasons: dict[tuple[str, str], int] = {}
    editions: dict[str, int] = {}
    at_zero: int = 0
    catch_alls: list[CatchAll] = []


def count_reasons(counts: dict[tuple[str, str], int], results: pl.DataFrame) -> None:
    """Bounded, as every row of a bad book may have a reason of its own."""
    if not results["total"].null_count():
        return
    found = results.select(STATUS, REASON).drop_nulls().group_by(STATUS, REASON).len()
    for status, reason, rows in found.sort("len", REASON, descending=[True, False]).iter_rows():
        room = (status, reason) in counts or len(counts) < _MOST_REASONS
        key = status, reason if room else OTHER_REASONS
        counts[key] = counts.get(key, 0) + rows


def add_results(summary: Summary, rated: Results) -> None:
    results = rated.frame.drop(rated.outputs)
    summary.rows += len(results)
    summary.rated += results["total"].count()
    summary.at_zero += int((results["total"].to_physical() == 0).sum())
    for series in results.select(pl.selectors.decimal()):
        if (name := series.name) != "policy_id" and series.null_count() < len(series):
            assert isinstance(series.dtype, pl.Decimal)
            # As whole numbers, which is faster. Amounts of 18 digits cannot overflow them.
            total = Decimal(series.to_physical().sum()).scaleb(-series.dtype.scale, EXACT)
            summary.totals[name] = EXACT.add(summary.totals.get(name, 0), total)
    summary.totals = {
        name: summary.totals[name] for name in results.columns if name in summary.totals
    }
    count_reasons(summary.reasons, results)
    if EDITION in results.columns:
        counts = Counter(dict(results[EDITION].drop_nulls().value_counts().iter_rows()))
        summary.editions = dict(sorted((counts + Counter(summary.editions)).items()))
