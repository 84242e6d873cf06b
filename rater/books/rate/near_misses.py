"""Warns of a book's codes that nearly match those in a manual's formulas, as a quote does.

A formula such as `city is "St. Paul"` is simply false for a row that says `St Paul`. If the input
takes any code and no table looks it up, nothing else would show the slip. `CodeWatch` looks for
such values while a book is rated.
"""

import polars as pl

from rater.books.match.book import OpenBook
from rater.engine.caller import warn_caller
from rater.engine.compared_codes import near_miss
from rater.engine.engine import Engine

_MOST_VALUES_TRIED = 10_000  # different values in the whole book
# A column whose first rows are nearly all different holds ids, far too many to try. Of those, only
# the values that are about as long as some code are tried.
_FIRST_ROWS = 1_000
_FEWEST_DIFFERENT_IDS = 900
_MOST_LENGTH_DIFFERENCE = 3


class CodeWatch:
    """A search through a book's batches, which warns once for each input."""

    def __init__(self, engine: Engine, book: OpenBook) -> None:
        self._reading = book.reading
        compared = engine.compared_codes
        self._codes = {name: compared[name] for name in compared if name in book.reading.columns}
        self._tried: set[tuple[str, str]] = set()

    def look_at(self, frame: pl.DataFrame) -> None:
        """Check the values of one batch that have not been seen before."""
        if not self._codes or len(self._tried) >= _MOST_VALUES_TRIED:
            return
        cells = self._reading.cells(frame)
        for name, codes in list(self._codes.items()):
            values = (
                _worth_trying(cells[name], codes.lengths)
                .unique()
                .cast(pl.String, strict=False)
                .drop_nulls()
            )
            for value in values.sort().head(_MOST_VALUES_TRIED):
                if (name, value) in self._tried:
                    continue
                self._tried.add((name, value))
                if message := near_miss(name, codes, value):
                    warn_caller(message)
                    del self._codes[name]
                    break


def _worth_trying(cells: pl.Series, code_lengths: set[int]) -> pl.Series:
    """Return the cells to look for near misses among, given the lengths of the manual's codes."""
    if cells.dtype != pl.String or cells.head(_FIRST_ROWS).n_unique() < _FEWEST_DIFFERENT_IDS:
        return cells
    shortest = max(min(code_lengths, default=0) - _MOST_LENGTH_DIFFERENCE, 0)
    longest = max(code_lengths, default=0) + _MOST_LENGTH_DIFFERENCE
    return cells.filter(cells.str.len_bytes().is_between(shortest, longest))
