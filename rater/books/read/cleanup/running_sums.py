"""Tells whether a row's figures add up the rows above it, however many batches those span.

A book that was exported from a report may still hold the report's totals, which must not be rated
as risks. `totals.py` asks here about a row whose label looks like a total's. Each column's running
sum is remembered at a few places, and the sum of the rows since any such place is then one
subtraction:

    payroll   running sum
                  0     <- the start
      10         10
      25         35
      35         35     <- a total, as 35 - 0 = 35; it is left out of the sum
       7         42
       7         42     <- a subtotal, as 42 - 35 = 7
      42         42     <- a grand total, as 42 - 0 = 42

Floats will do, as no premium comes from them.
"""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import numpy.typing as npt
import polars as pl

from rater.books.read.source import FAULT

NEARBY_ROWS = 20  # how many rows above it a suspected total is compared with, one by one
_MOST_SUBTOTALS = 1_000  # how many earlier ones an outer total may reach back over
_HALF_A_CENT = 0.005
_RELATIVE_FLOAT_ERROR = 1e-11
_PUNCTUATION = re.compile(r"[$,\s]")  # `_plain_number_text` changes no text that has none of it

_Figures = npt.NDArray[np.float64]  # a number for each column, in one row or in several


class RunningSums:
    """The sum of each column of a source, down to a row, without the totals found so far.

    It reads the source a second time, and only as far as it is asked, so a clean book pays
    nothing. Rows count from 0 through the whole source, and must be asked about in order.

    Args:
        read_again: Gives the source's batches from the start.
        totals_rows: The rows known to be totals. The caller adds to this set as it finds them.
    """

    def __init__(
        self, read_again: Callable[[], Iterator[pl.DataFrame]], totals_rows: set[int]
    ) -> None:
        self._read_again = read_again
        self._totals_rows = totals_rows
        self._batches: Iterator[pl.DataFrame] | None = None
        self._batch: _Figures = np.empty((0, 0))
        self._batch_start = 0  # the number of its first row
        self._rows_summed = 0
        # The running sums before each of the last `NEARBY_ROWS` risks, and then after the last.
        self._recent_sums: list[_Figures] = []
        self._sums_at_totals: list[_Figures] = []  # at the start, and at each totals row

    def adds_up(self, row: int, one_is_enough: bool) -> bool:
        """Say whether a figure of the row is the sum of some rows that end just above it.

        Those rows may start at the top, after an earlier total, or at any of the last
        `NEARBY_ROWS` risks. One column that adds up is enough, unless its figure is 0.

        Many a risk repeats a figure of one before it: a payroll of 7 under another of 7 "adds up"
        that one row. So a figure that a nearby risk has too counts only if `one_is_enough`.
        """
        figures = self._advance_to(row)
        sum_above = self._recent_sums[-1]
        span_sums = sum_above - np.array([*self._sums_at_totals, *self._recent_sums])
        margin = _HALF_A_CENT + _RELATIVE_FLOAT_ERROR * abs(sum_above)
        matches = (abs(span_sums - figures) <= margin) & (figures != 0)
        recent_risks = self._recent_risks()
        if not one_is_enough and len(recent_risks):
            matches &= abs(recent_risks - figures).min(axis=0) > margin
        return bool(matches.any())

    def is_grand_total(self, row: int) -> bool:
        """Say whether each figure of the row, other than 0, is the sum of all the risks above."""
        figures = self._advance_to(row)
        sum_above = self._recent_sums[-1]
        margin = _HALF_A_CENT + _RELATIVE_FLOAT_ERROR * abs(sum_above)
        return bool(((abs(sum_above - figures) <= margin) | (figures == 0)).all())

    def exceeds_nearby(self, row: int) -> bool:
        """Say whether the row has a figure greater than that of every nearby risk above it."""
        figures = self._advance_to(row)
        recent_risks = self._recent_risks()
        return len(recent_risks) > 0 and bool((figures > recent_risks.max(axis=0)).any())

    def _recent_risks(self) -> _Figures:
        """Return the figures of the last risks that were summed, one row for each."""
        return np.diff(self._recent_sums, axis=0)

    def _advance_to(self, row: int) -> _Figures:
        """Add up all the rows above a row, and return that row's own figures."""
        self._load_batch()
        while self._rows_summed < row:
            self._add_rows(stop=min(row, self._batch_start + len(self._batch)))
            self._load_batch()
        return np.array(self._batch[row - self._batch_start])

    def _load_batch(self) -> None:
        """Read on, if need be, until the current batch holds the first row not yet summed."""
        self._batches = self._batches or self._read_again()
        while self._rows_summed == self._batch_start + len(self._batch):
            self._batch = _figures_of(next(self._batches))
            self._batch_start = self._rows_summed
        if not self._sums_at_totals:
            zeros = np.zeros(self._batch.shape[1])
            self._sums_at_totals = [zeros]
            self._recent_sums = [zeros]

    def _add_rows(self, stop: int) -> None:
        """Add the current batch's rows up to, but not including, row number `stop`."""
        rows = range(self._rows_summed, stop)
        is_total = np.fromiter(map(self._totals_rows.__contains__, rows), bool)
        figures = self._batch[rows.start - self._batch_start : stop - self._batch_start]
        sums = self._recent_sums[-1] + np.where(is_total[:, None], 0, figures).cumsum(axis=0)

        after_risks = [*self._recent_sums, *sums[~is_total][-NEARBY_ROWS:]]
        self._recent_sums = after_risks[-(NEARBY_ROWS + 1) :]
        at_start, *at_totals = self._sums_at_totals
        at_totals.extend(sums[is_total])
        self._sums_at_totals = [at_start, *at_totals[-_MOST_SUBTOTALS:]]
        self._rows_summed = stop


def may_be_grand_total(last_rows: Sequence[Sequence[object]]) -> bool:
    """Say whether the last of some rows could total a book that ends with them.

    Each of its figures, other than 0, must be at least the sum of those above it in its column.
    And in some column its figure must be greater than each of those above it.

    >>> may_be_grand_total([("Bob", 10), ("Cy", 25), (None, "$1,035")])
    True
    """
    # Most books come here, so all the cells are read as one column, in few calls of polars.
    cells = ["" if cell is None else str(cell) for row in last_rows for cell in row]
    texts = pl.Series(cells, dtype=pl.String)
    if _PUNCTUATION.search("".join(cells)):
        texts = _plain_number_text(texts)
    floats = texts.cast(pl.Float64, strict=False).to_numpy().reshape(len(last_rows), -1)
    figures = np.where(np.isfinite(floats), floats, 0)
    last = figures[-1]
    above = figures[:-1]
    reaches_sum = (last + _HALF_A_CENT >= above.sum(axis=0)) | (last == 0)
    exceeds_each = (last > above.max(axis=0)) & (last > 0)
    return bool(reaches_sum.all() and exceeds_each.any())


def _figures_of(frame: pl.DataFrame) -> _Figures:
    """Return a frame's cells as a table of floats, with 0 where a cell is not a number."""
    frame = frame.drop(FAULT, strict=False)
    texts = [series for series in frame if series.dtype == pl.String]
    if texts:
        # The columns are rewritten end to end, since each call of polars has a fixed cost.
        plain = _plain_number_text(pl.concat(texts))
        frame = frame.with_columns(
            plain.slice(position * len(frame), len(frame)).alias(series.name)
            for position, series in enumerate(texts)
        )
    columns = []
    for series in frame:
        is_figure = series.dtype == pl.String or series.dtype.is_numeric()
        figures = series.cast(pl.Float64, strict=False).to_numpy() if is_figure else 0.0
        columns.append(np.broadcast_to(figures, len(frame)))
    table = np.column_stack(columns)
    return np.where(np.isfinite(table), table, 0)


def _plain_number_text(texts: pl.Series) -> pl.Series:
    """Rewrite amounts so that they can be cast to floats.

    >>> _plain_number_text(pl.Series(["$1,000.50", "1.000,50"])).to_list()
    ['1000.50', '1000.50']
    """
    # A comma before one or two last digits is a decimal mark. It is set aside as a "c", while the
    # points between thousands are dropped.
    marked = texts.str.replace(r",(\d{1,2})\s*$", "c${1}")
    has_decimal_comma = marked.ne_missing(texts)
    with_point = marked.str.replace_all(".", "", literal=True).str.replace("c", ".")
    return with_point.zip_with(has_decimal_comma, texts).str.replace_all(_PUNCTUATION.pattern, "")
