"""Warns when two terms of one policy seem to be rated as one.

Rows that share a `policy_id` are one policy, unless the user names a column of terms. So one car in
each of two years would get a discount for two cars:

    policy_id  effective
    P1         2026-03-01
    P1         2027-03-01    <- the same policy as the row above, though it is the next term

Every batch is searched, since a book that is sorted by date has a policy's terms far apart.
"""

from datetime import date
from functools import cache

import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.rating import group_into_policies
from rater.columns.arrow import Array
from rater.columns.ids import tidy_ids
from rater.engine.caller import warn_caller
from rater.engine.edition_dates import readings
from rater.reading.numbers import Style

_MOST_ROWS_READ = 2_000  # in one batch, of the policies whose dates are not written alike
_LONGEST_SHOWN = 60


class TermWatch:
    """A search through a book's batches of whole policies, which warns at most once."""

    def __init__(self, book: OpenBook) -> None:
        self._book = book
        self._id_column = book.reading.columns.get("policy_id")
        self._date_columns = [] if book.reading.term else book.effective_date_columns

    def look_at(self, frame: pl.DataFrame) -> None:
        """Check one batch, unless the book has drawn the warning already."""
        if not self._id_column or not self._date_columns or len(frame) < 2:
            return
        ids = frame[self._id_column]
        first_rows = group_into_policies(ids).first_rows
        for column in self._date_columns:
            rows = _unlike_their_first(frame[column], first_rows)
            if terms := two_terms(ids[rows], frame[column][rows], self._book.reading.style):
                policy, first, second = (text[:_LONGEST_SHOWN] for text in terms)
                warn_caller(
                    f"{self._book.name}: policy {policy!r} has both {first} and {second} in "
                    f"{column!r}, and its rows are taken as one policy, so they are counted "
                    "together and a policy's charge is made once. If they are two terms, give "
                    f'--term "{column}", or term= to rater.Book, or give each term its own id.'
                )
                self._date_columns = []
                return


def _unlike_their_first(dates: pl.Series, first_rows: Array) -> pl.Series:
    """Return, in order, some rows whose date is unlike their policy's first row's, with those."""
    differs = dates.is_not_null() & dates.ne_missing(dates.gather(first_rows))
    rows = differs.arg_true().head(_MOST_ROWS_READ)
    return pl.concat([rows, pl.Series(first_rows).gather(rows).cast(rows.dtype)]).unique().sort()


def two_terms(ids: pl.Series, dates: pl.Series, style: Style) -> tuple[str, str, str] | None:
    """Return the first id that has two different dates, with those dates as they are written.

    >>> two_terms(pl.Series(["A", "A"]), pl.Series(["2026-03-01", "2027-03-01"]), Style())
    ('A', '2026-03-01', '2027-03-01')
    """

    @cache
    def days(text: str) -> frozenset[date]:
        return frozenset(readings(text, style))

    first_dates: dict[str, str] = {}
    texts = dates.cast(pl.Date) if dates.dtype == pl.Datetime else dates
    for policy, text in zip(tidy_ids(ids), texts.cast(pl.String, strict=False), strict=True):
        if policy is None or text is None or not days(text):
            continue
        first = first_dates.setdefault(policy, text)
        if days(first).isdisjoint(days(text)):
            return str(policy), first, text
    return None
