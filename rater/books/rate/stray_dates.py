"""Warns when the newest edition rates a book whose dates would choose another edition.

`Manual.rate` and `rate_to` use this if the user chose no edition and does not rate by date. It
looks in the book's column of effective dates, whether or not the manual has such an input. A book
without dates is judged by today's. `engine.edition_dates` makes the same check for a quote.
"""

from collections.abc import Iterable

import polars as pl

from rater.books.match.book import OpenBook
from rater.engine.caller import warn_caller
from rater.engine.edition_dates import RENEWAL, EditionDates, is_effective_date, readings, says_yes
from rater.reading.words import heading

# This is a date for each day of a century. A column with more holds something else.
_MOST_DATES_READ = 36_500
_TIME_OF_DAY = r"[ T][0-9][0-9]?:.*$"


class DateWatch:
    """A search through a book's batches for a date that lies outside the edition.

    An edition may start on one day for new business and on another for renewals. If so, each date
    is judged together with its row's cell in the book's column of renewals, if there is one.

    Args:
        dates: The days on which the edition is in force. With None, nothing is looked for.
        book: The book whose batches will be given.
    """

    def __init__(self, dates: EditionDates | None, book: OpenBook) -> None:
        self._dates = dates
        self._reading = book.reading
        # A column is known by the input that it holds, and otherwise by its own heading.
        inputs = {column: name for name, column in book.reading.columns.items()}
        names = {
            column: inputs.get(column, column)
            for column, dtype in book.schema.items()
            if not (dtype.is_nested() or dtype in (pl.Object, pl.Binary))
        }
        self._date_columns = [column for column, name in names.items() if is_effective_date(name)]
        renewals = (column for column, name in names.items() if heading(name) == RENEWAL)
        self._renewal_column = next(renewals, None) if dates and dates.has_renewal_dates else None
        self._seen: set[tuple[object, bool]] = set()
        self._has_dates = False
        self._warning: str | None = None

    def look_at(self, frame: pl.DataFrame) -> None:
        """Check the dates of one batch, unless one has been found outside the edition already."""
        for column in self._date_columns:
            if self._dates and not self._warning and len(self._seen) < _MOST_DATES_READ:
                self._warning = self._check(self._dates, column, self._cases(frame, column))

    def warn(self) -> None:
        """Issue the book's one warning, if it needs any. Call this after the last batch."""
        if self._warning:
            warn_caller(self._warning)
        elif self._dates and not self._has_dates and (misfit := self._dates.misfit_today()):
            how = "give --by-date and a column of effective dates, or by_date= in Python"
            warn_caller(self._dates.warning(misfit, how))

    def _cases(self, frame: pl.DataFrame, column: str) -> list[tuple[object, bool]]:
        """Return the dates of a batch that need checking, each with whether it is a renewal's."""
        cells = frame[column]
        if self._renewal_column is None:
            return [(raw, False) for raw in _telling_dates(cells)]
        answers = frame[self._renewal_column].cast(pl.String, strict=False)
        yeses = [answer for answer in answers.unique().drop_nulls() if says_yes(answer)]
        is_renewal = answers.is_in(yeses).fill_null(value=False)
        cases = [(raw, False) for raw in _telling_dates(cells.filter(~is_renewal))]
        return cases + [(raw, True) for raw in _telling_dates(cells.filter(is_renewal))]

    def _check(
        self, dates: EditionDates, column: str, cases: Iterable[tuple[object, bool]]
    ) -> str | None:
        """Return the warning for the first of some dates that lies outside the edition."""
        for case in cases:
            if case in self._seen:
                continue
            self._seen.add(case)
            raw, is_renewal = case
            # A cell gives one day, or none if it is no date, or two if it is like 3/4/2024 and the
            # book's `style` has not settled the order of day and month.
            days = readings(raw, self._reading.style)
            self._has_dates = self._has_dates or bool(days)
            # A misfit is a text that says how the date lies outside. Of two days, both must.
            if misfit := dates.misfit(f"The book's {column}", days, is_renewal):
                return dates.warning(misfit, f'give --by-date "{column}", or by_date= in Python')
        return None


def _telling_dates(cells: pl.Series) -> list[object]:
    """Return the few cells of a column that show whether any of it lies outside an edition."""
    if cells.dtype in (pl.Date, pl.Datetime):
        # An edition is in force for one run of days, so the two ends tell. They are taken as text,
        # since Python has no date past 9999.
        ends = cells.to_frame("day").select(first=pl.min("day"), last=pl.max("day"))
        return list(ends.cast(pl.Date).cast(pl.String).row(0))
    distinct = cells.unique().drop_nulls().cast(pl.String, strict=False)
    days = distinct.str.replace(_TIME_OF_DAY, "").unique()
    return list(days.sort().head(_MOST_DATES_READ))
