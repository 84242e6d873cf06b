"""Warns when a program's newest editions rate a book whose dates would choose others.

This does for a program what `stray_dates.py` does for an ordinary manual. A program that is named
without `@on:` or `@by:` gives each policy the newest edition that is for it, whatever its date. So
the rows are *routed*, or given their editions, once more by the book's effective dates:

    state  effective     the newest  by date
    TX     2026-06-01    tx-2026     tx-2026
    TX     2025-06-01    tx-2026     tx-2025    <- the warning names this row's date

A book without dates is judged by today's.
"""

import numpy as np
import polars as pl

from rater.books.match.book import OpenBook
from rater.books.rate.routes import NO_EDITION, route_rows
from rater.columns.results import REASON, STATUS
from rater.columns.types import plain
from rater.engine import edition_dates
from rater.engine.caller import warn_caller
from rater.engine.edition_set import EditionSet
from rater.errors import Referred
from rater.manual.editions.calendar import RENEWAL
from rater.manual.programs.router import Router
from rater.manual.programs.timing import Timing, on_day
from rater.reading.words import heading


class ProgramDateWatch:
    """A search through a book's batches for a policy whose date would give it another edition."""

    def __init__(self, editions: EditionSet, book: OpenBook) -> None:
        self._editions = editions
        self._reading = book.reading
        self._column = next(iter(book.effective_date_columns), None)
        timing = Timing(column=self._column) if self._column else on_day(edition_dates.today())
        self._by_date = Router(editions.router.adoptions, timing, editions.plans)
        self._renewals = [column for column in book.schema if heading(column) == RENEWAL]
        self._warning: str | None = None
        # If every state's newest edition is in force today, today's date can show nothing.
        adoptions = editions.router.adoptions
        is_current = adoptions.usable(timing) == adoptions.usable(editions.router.timing)
        self._is_idle = not self._column and is_current

    def look_at(self, frame: pl.DataFrame) -> None:
        """Check the dates of one batch, unless one has been found already."""
        if self._warning or self._is_idle or frame.is_empty():
            return
        cells = self._reading.cells(frame)
        if self._renewals and RENEWAL not in cells:
            cells[RENEWAL] = plain(frame[self._renewals[0]])
        if self._column:
            cells[self._column] = plain(frame[self._column])
        style = self._reading.style
        newest = route_rows(self._editions.router, cells, len(frame), style, first_rows=None)
        dated = route_rows(self._by_date, cells, len(frame), style, first_rows=None)
        # A date that is blank or cannot be read shows nothing. One outside every edition does.
        lacks_edition = dated.editions == NO_EDITION
        is_telling = ~lacks_edition
        is_telling[lacks_edition] = (dated.refusals[STATUS] == Referred.status).to_numpy()
        strays = np.flatnonzero(is_telling & (dated.editions != newest.editions))
        if not len(strays):
            return
        row = int(strays[0])
        manual = self._editions.folder.name
        if lacks_edition[row]:
            misfit = dated.refusals[REASON][int(lacks_edition[:row].sum())]
        else:
            day = self._day_in_words(cells, row)
            misfit = f"{day} falls under {manual}@{dated.names[dated.editions[row]]}"
        whose = "The book's" if self._column else "Today's date"
        used = newest.names[newest.editions[row]]
        self._warning = (
            f"{whose} {misfit}, but the newest edition, {manual}@{used}, was used. "
            f"To rate by date, name {manual}@by:{self._column or 'COLUMN'} or {manual}@on:DATE."
        )

    def _day_in_words(self, cells: dict[str, pl.Series], row: int) -> str:
        if self._column is None:
            return str(self._by_date.timing.day)
        return f"{self._column} {cells[self._column].slice(row, 1).cast(pl.String).item()}"

    def warn(self) -> None:
        """Issue the book's one warning, if it needs any. Call this after the last batch."""
        if self._warning:
            warn_caller(self._warning)
