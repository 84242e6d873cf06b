"""Reads a book's column as dates or as numbers, where the manual does not say what it holds.

A reconciliation looks at columns that no formula reads. One of dates can confine a cause to a
month, and two can give the part of a term that was charged. A CSV file has them as text, so their
*kind* is told from the cells:

>>> from rater.reading.numbers import POINT
>>> reader = CellValues()
>>> cells = pl.Series(["01/02/1970", "01/31/1970", None])
>>> reader.kind("start", cells, POINT), reader.floats("start", cells, POINT).tolist()
('date', [1.0, 30.0, nan])

A date is its number of days from 1 January 1970.
"""

from datetime import date
from typing import Literal

import numpy as np
import polars as pl

from rater.books.sums.cells import MOST_PLACES, distinct_texts, read_cell, read_numbers
from rater.columns.arrow import Array
from rater.reading.dates import date_order, read_date
from rater.reading.numbers import Style, Unreadable
from rater.reading.words import is_blank

Kind = Literal["date", "number", "text"]

EPOCH = date(1970, 1, 1)
_TEXTS_TRIED = 200
_LEAST_SHARE_READ = 0.9  # A few cells such as "TBD" do not make a column one of text.


class CellValues:
    """A reader for one book, which decides each column's kind once, so that all batches agree."""

    def __init__(self) -> None:
        self._kinds: dict[str, Kind] = {}
        self._date_styles: dict[str, Style] = {}

    def kind(self, name: str, cells: pl.Series, style: Style) -> Kind:
        """Return what a column holds. `style` is how the book writes numbers and dates."""
        if name not in self._kinds:
            self._kinds[name] = self._apparent_kind(name, cells, style)
        return self._kinds[name]

    def _apparent_kind(self, name: str, cells: pl.Series, style: Style) -> Kind:
        if cells.dtype == pl.Date:
            return "date"
        if cells.dtype.is_numeric():
            return "number"
        distinct = cells.cast(pl.String).drop_nulls().unique(maintain_order=True)
        texts = [text for text in distinct.head(_TEXTS_TRIED) if not is_blank(text)]
        least = _LEAST_SHARE_READ * len(texts)
        if sum(read_cell(text, style, MOST_PLACES) is not None for text in texts) > least:
            return "number"
        dated = style._replace(dates=style.dates or date_order(texts))
        self._date_styles[name] = dated
        return "date" if sum(_day(text, dated) is not None for text in texts) > least else "text"

    def floats(self, name: str, cells: pl.Series, style: Style) -> Array:
        """Return a column of dates or numbers as floats, with NaN where a cell has no value."""
        if cells.dtype == pl.Date or cells.dtype.is_numeric():
            return cells.cast(pl.Float64).to_numpy()
        if self.kind(name, cells, style) == "date":
            texts, text_of_row = distinct_texts(cells)
            dated = self._date_styles.get(name, style)
            return np.array([_day(text, dated) for text in texts], float)[text_of_row]
        units, places, is_read = read_numbers(cells, style, MOST_PLACES)
        return np.where(is_read, units.astype(float) / 10**places, np.nan)


def _day(text: str, style: Style) -> int | None:
    try:
        return (read_date(text, style) - EPOCH).days
    except Unreadable:
        return None
