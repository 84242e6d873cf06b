"""Whether a row's figures add up the rows above it, however many batches those span."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from rater.books.read.source import FAULT
from rater.columns.arrow import Array

NEARBY = 20  # rows that a suspected total is compared with, one by one
_MOST_BREAKS = 1_000  # earlier subtotals that an outer one may reach back over


class RunningSums:
    """Each column's sum down to each row, without the totals found so far.

    It reads the source a second time, and only as far as it is asked, so a clean book pays
    nothing. Floats will do, as no premium comes from them.
    """

    def __init__(self, again: Callable[[], Iterator[pl.DataFrame]], marked: set[int]) -> None:
        self._again = again
        self._marked = marked
        self._frames: Iterator[pl.DataFrame] | None = None
        self._figures: Array = np.empty((0, 0))  # of the batch that starts at row `_start`
        self._start = self._summed = 0
        self._recent: list[Array] = []  # the sum before each of the last risks, and after them
        self._breaks: list[Array] = []  # the sum at the start, and at each totals row

    def _advance(self, row: int) -> Array:
        """Adds the rows above one, and gives its own figures."""
        self._frames = self._frames or self._again()
        while True:
            while self._summed == self._start + len(self._figures):
                self._start, self._figures = self._summed, _figures(next(self._frames))
            if not self._breaks:
                self._breaks = [np.zeros(self._figures.shape[1])]
                self._recent = self._breaks.copy()
            if self._summed == row:
                return np.array(self._figures[row - self._start])
            stop = min(row, self._start + len(self._figures))
            is_total = np.fromiter(map(self._marked.__contains__, range(self._summed, stop)), bool)
            added = self._figures[self._summed - self._start : stop - self._start]
            sums = self._recent[-1] + np.where(is_total[:, None], 0, added).cumsum(axis=0)
            self._recent = [*self._recent, *sums[~is_total][-NEARBY:]][-NEARBY - 1 :]
            self._breaks = [self._breaks[0], *[*self._breaks[1:], *sums[is_total]][-_MOST_BREAKS:]]
            self._summed = stop

    def add_up_to(self, row: int, one_is_enough: bool) -> bool:
        """Whether a figure of the row is the sum of some rows that end just above it.

        Many a risk repeats a figure of the one before, so one row is seldom evidence.
        """
        own = self._advance(row)
        now = self._recent[-1]
        spans = now - np.array([*self._breaks, *self._recent])
        margin = 0.005 + 1e-11 * abs(now)
        matches = (abs(spans - own) <= margin) & (own != 0)
        if not one_is_enough and len(self._recent) > 1:
            matches &= abs(np.diff(self._recent, axis=0) - own).min(axis=0) > margin
        return bool(matches.any())

    def are_below(self, row: int) -> bool:
        """Whether the row has a figure greater than those of the rows near above it."""
        own = self._advance(row)
        return len(self._recent) > 1 and bool((own > np.diff(self._recent, axis=0).max(0)).any())


def _figures(frame: pl.DataFrame) -> Array:
    """A column for each of the frame's, with 0 where a cell is not a number."""
    columns = []
    for series in frame.drop(FAULT, strict=False):
        if series.dtype == pl.String:
            cents = series.str.replace(r",(\d{1,2})\s*$", "c${1}")  # after a decimal comma
            whole = cents.str.replace_all(".", "", literal=True).str.replace("c", ".")
            series = whole.zip_with(cents.ne_missing(series), series).str.replace_all(r"[$,\s]", "")
        is_figure = series.dtype == pl.String or series.dtype.is_numeric()
        figures = series.cast(pl.Float64, strict=False).to_numpy() if is_figure else 0.0
        columns.append(np.broadcast_to(figures, len(frame)))
    table = np.column_stack(columns)
    return np.where(np.isfinite(table), table, 0)
