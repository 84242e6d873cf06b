"""Keeps the counts and totals of a book while it is rated into a file.

`Manual.rate_to` never holds the whole rated book, so it adds each batch's results to a `Summary` as
they pass, and returns that. `rater rate` prints it.
"""

from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from typing import cast

import polars as pl
from msgspec import Struct

from rater.books.rate.catch_alls import CatchAll
from rater.columns.results import EDITION, REASON, STATUS, Results
from rater.reading.numbers import EXACT

# Every row of a bad book may have a reason of its own, so only this many are told apart.
_MOST_REASONS = 10_000
_OTHER_REASONS = "other reasons"


class Summary(Struct):
    """The counts and premium totals of a rated book, as `Manual.rate_to` returns them.

    It describes the rows that were written. With `by_policy=True`, each of those is a policy.

    Attributes:
        rows: The number of rows, rated or not.
        rated: The number that got a premium.
        totals: The exact sum of each coverage and charge that any rated row has, and of `total`.
            A manual with charges adds `amount_due`.
        reasons: The number of unrated rows for each pair of a status, "referred" or "invalid",
            and a reason. After 10,000 different pairs, the rest count as "other reasons".
        editions: With `by_date`, the number of rows under each edition. Otherwise it is empty.
        at_zero: The number of rated rows whose total is zero. That is often a sign that the
            columns which buy coverages were not found.
        catch_alls: For each table whose `all other` was used, how many of the book's rows took
            it, and with which values most often.

    Example:
        The manual has no factor for the third car's limit, so it refers that car.

        >>> import polars as pl
        >>> import rater
        >>> limits = ["25/50", "25/50", "30/60"]
        >>> cars = pl.DataFrame({"territory": [21, 24, 24], "bi_limit": limits})
        >>> summary = rater.load("ar-personal-auto@2008-05").rate_to("rated.csv", cars)
        >>> summary.rows, summary.rated
        (3, 2)
        >>> summary.totals  # 194 + 143
        {'bi': Decimal('337.00'), 'total': Decimal('337.00')}
        >>> summary.reasons
        {('referred', 'bi_limit 30/60 is not in table bi_factor ...'): 1}
    """

    rows: int = 0
    rated: int = 0
    totals: dict[str, Decimal] = {}
    reasons: dict[tuple[str, str], int] = {}
    editions: dict[str, int] = {}
    at_zero: int = 0
    catch_alls: list[CatchAll] = []


def add_results(summary: Summary, results: Results, schema: Mapping[str, pl.DataType]) -> None:
    """Add one batch to everything in the summary but its `catch_alls`.

    `schema` has the type of each result, which is a decimal for an amount. The batch may hold an
    amount as *units* instead, which are whole numbers of that decimal's last place.
    """
    frame = results.frame.drop(results.outputs)  # an output may be a number, but is never summed
    summary.rows += len(frame)
    # `total` is null on just the unrated rows, and `count` passes over nulls.
    summary.rated += frame["total"].count()
    summary.at_zero += int((frame["total"].to_physical() == 0).sum())
    _add_totals(summary, frame, schema)
    if frame["total"].null_count():
        _add_reasons(summary, frame)
    if EDITION in frame.columns:
        editions = Counter(summary.editions)
        for edition, rows in frame[EDITION].drop_nulls().value_counts().iter_rows():
            editions[edition] += rows
        summary.editions = dict(sorted(editions.items()))


def _add_totals(summary: Summary, frame: pl.DataFrame, schema: Mapping[str, pl.DataType]) -> None:
    """Add the sum of each column of amounts, unless it is empty throughout the batch."""
    totals = summary.totals
    for series in frame:
        dtype = schema.get(series.name)  # results by policy also have the id, which is not in it
        if not isinstance(dtype, pl.Decimal) or series.null_count() == len(series):
            continue
        # `EXACT` is a decimal context with room for every digit, so that no sum is rounded.
        amount = Decimal(_sum_of_units(series.to_physical())).scaleb(-dtype.scale, EXACT)
        totals[series.name] = EXACT.add(totals.get(series.name, 0), amount)
    # A coverage that first appears in a late batch still takes its place among the columns.
    summary.totals = {name: totals[name] for name in frame.columns if name in totals}


def _sum_of_units(units: pl.Series) -> int:
    """Add up whole numbers, in 128 bits if their sum could overflow 64."""
    if units.dtype == pl.Int64:
        largest = max(abs(cast("int", units.min())), abs(cast("int", units.max())))
        if largest * len(units) >= 2**63:
            units = units.cast(pl.Int128)
    return int(units.sum())


def _add_reasons(summary: Summary, frame: pl.DataFrame) -> None:
    counts = summary.reasons
    in_batch = frame.select(STATUS, REASON).drop_nulls().group_by(STATUS, REASON).len()
    commonest_first = in_batch.sort("len", REASON, descending=[True, False])
    for status, reason, rows in commonest_first.iter_rows():
        if (status, reason) not in counts and len(counts) >= _MOST_REASONS:
            reason = _OTHER_REASONS
        counts[status, reason] = counts.get((status, reason), 0) + rows
