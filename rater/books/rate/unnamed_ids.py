"""Warns when a book has no `policy_id`, but a column that it only carries seems to hold the ids.

Each row is then a policy by itself, and so loses a discount for a second pet, for instance. The
cells decide, whatever the heading is. Ids are short codes with digits, and each fills a few rows
that stand together.

>>> holds_policy_ids(pl.Series(["P-101", "P-101", "P-102", "P-103", "P-103"]))
True
>>> holds_policy_ids(pl.Series(["A-7", "A-9", "A-7", "A-7", "A-9"]))
False
"""

import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.rating import Rater
from rater.engine.caller import warn_caller
from rater.manual import plan as nodes
from rater.manual.derived.lookalikes import resembled_input
from rater.reading.words import heading

_ROWS_SAMPLED = 2_000
_MOST_ROWS_FOR_EACH_ID = 10  # on average
_NEARLY_ALL = 0.9
_FEWEST_SHORT_NUMBERS = 10  # Ages and years stand together by chance in a small book.
_ID = r"^[A-Za-z0-9 /_-]{0,40}[0-9][A-Za-z0-9/_-]{0,40}$"
_DATE = r"^[0-9]{1,4}[/-]([0-9]{1,2}|[A-Za-z]{3})[/-][0-9]{1,4}$"
_SHORT_NUMBER = r"^[0-9]{1,4}$"


def warn_of_unnamed_ids(rater: Rater, book: OpenBook) -> None:
    """Warn of the first carried column that seems to hold policy ids, if premiums need them."""
    if "policy_id" in book.reading.columns:
        return
    given = frozenset(book.reading.columns)
    if not any(one.needs_policies(given) and combines_rows(one.plan) for one in rater.engines):
        return
    used = {*book.reading.columns.values(), *rater.schema}
    source = book.sources[0]
    carried = [column for column in source.schema if column not in used]
    if any(resembled_input(column, {heading("policy_id"): "policy_id"}) for column in carried):
        return  # Its heading has drawn a warning already.
    if not carried:
        return
    rows = source.head().head(_ROWS_SAMPLED)
    for column in carried:
        if column in rows.columns and holds_policy_ids(rows[column]):
            warn_caller(
                f"{source.name} has no policy_id, so each row is rated as a policy by itself, but "
                f"its column {column!r} seems to group the rows. If it holds the policies' ids, "
                f'rename it or give --map "{column}=policy_id".'
            )
            return


def combines_rows(plan: nodes.Plan) -> bool:
    """Tell whether a policy's rows share more than its own inputs, which each row can repeat."""
    if plan.policy.coverages or plan.policy.charges:
        return True
    return any(
        isinstance(node, nodes.Rank) or (isinstance(node, nodes.Aggregate) and not node.input)
        for node in plan.nodes()
    )


def holds_policy_ids(cells: pl.Series) -> bool:
    """Tell whether a column has codes like ids, whose repeats are few and stand together."""
    if not (cells.dtype.is_integer() or cells.dtype in (pl.String, pl.Categorical)):
        return False
    texts = cells.cast(pl.String).drop_nulls().str.strip_chars()
    distinct = texts.n_unique()
    repeats = len(texts) - distinct
    if not repeats or distinct < 2 or len(texts) < _NEARLY_ALL * len(cells):
        return False
    adjacent_repeats = int((texts == texts.shift()).sum())
    if adjacent_repeats < _NEARLY_ALL * repeats or len(texts) > _MOST_ROWS_FOR_EACH_ID * distinct:
        return False
    if distinct < _FEWEST_SHORT_NUMBERS and texts.str.contains(_SHORT_NUMBER).all():
        return False
    is_like_an_id = texts.str.contains(_ID) & ~texts.str.contains(_DATE)
    return int(is_like_an_id.sum()) >= _NEARLY_ALL * len(texts)
