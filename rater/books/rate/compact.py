"""Makes a batch's columns small while they go through temporary files, and restores them after.

`scattered.py` moves every cell of a book several times, and the cost of that follows the cells'
size. Polars takes 16 bytes for a text, however short, and 8 for most whole numbers. But most
columns of a book have few different texts, or only small numbers. So a text is replaced by its
*code*, which is its position in a list that stays in memory, and a number by a narrower type.
Codes count from 1, and 0 stands for null, since polars moves a column without nulls much faster.

>>> compactor = Compactor()
>>> cars = pl.DataFrame({"limit": ["25/50", "50/100", None, "25/50"] * 2, "year": [2007] * 8})
>>> small = compactor.compact(cars)
>>> small.dtypes, small.rows()[:4]
([UInt8, Int16], [(1, 2007), (2, 2007), (0, 2007), (1, 2007)])
>>> compactor.expand(small).equals(cars)
True

A compact column has a prefix on its name that says which form it is in. A column may have too many
texts for codes only from some batch on. Rows from several batches then have both forms between
them, each null where the other is used.
"""

from typing import cast

import numpy as np
import polars as pl

from rater.books.rate.choice import SMALL_BOOK
from rater.columns.arrow import Array
from rater.columns.threads import in_parallel, thread_count
from rater.engine.bulk import number_texts

# No book has a heading that starts with \0.
_CODED = "\0coded "
_NARROWED = "\0narrowed "
# A column keeps its texts as they are once it has shown more than this many, or more than one for
# every `_LEAST_ROWS_PER_TEXT` rows of a batch. Policy ids do that at once.
_MOST_TEXTS = 30_000
_LEAST_ROWS_PER_TEXT = 4
_NARROW_TYPES = ((pl.Int8, 2**7), (pl.Int16, 2**15), (pl.Int32, 2**31))


class Compactor:
    """The codes for one book's texts. A code never changes, so they serve all its batches."""

    def __init__(self) -> None:
        self._codes: dict[str, dict[str, int]] = {}  # by heading, and then by text
        self._too_varied: set[str] = set()

    def compact(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return the same rows with each column in its smallest form."""
        return pl.DataFrame(in_parallel(self._compacted, frame, thread_count()))

    def expand(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return compact rows, which may be from several batches, as they first were."""
        columns: dict[str, pl.Series] = {}
        for series in in_parallel(self._expanded, frame, thread_count()):
            other_form = columns.get(series.name)
            columns[series.name] = series if other_form is None else other_form.fill_null(series)
        return pl.DataFrame(columns)

    def _compacted(self, series: pl.Series) -> pl.Series:
        if series.dtype == pl.Int64:
            return _narrowed(series).alias(_NARROWED + series.name)
        if series.dtype != pl.String or series.name in self._too_varied:
            return series
        codes = self._codes.setdefault(series.name, {})
        numbered = number_texts(series) if len(series) > SMALL_BOOK else None
        numbered = numbered or _number_with_polars(series)
        if numbered is None or len(codes) > _MOST_TEXTS:
            self._too_varied.add(series.name)
            return series
        texts, numbers = numbered  # the numbers hold only for this batch
        code_by_number = [0, *(codes.setdefault(text, len(codes) + 1) for text in texts)]
        lookup = np.array(code_by_number, np.min_scalar_type(len(codes)))
        return pl.Series(_CODED + series.name, lookup.take(numbers))

    def _expanded(self, series: pl.Series) -> pl.Series:
        if series.name.startswith(_NARROWED):
            return series.cast(pl.Int64).alias(series.name.removeprefix(_NARROWED))
        if not series.name.startswith(_CODED):
            return series
        name = series.name.removeprefix(_CODED)
        codes = series.fill_null(0) if series.has_nulls() else series
        # Gathering from a list that has a null would be twice as slow.
        cells = pl.Series(name, ["", *self._codes[name]]).gather(codes)
        return cells.set(codes == 0, None) if codes.min() == 0 else cells


def _narrowed(numbers: pl.Series) -> pl.Series:
    """Return whole numbers in the narrowest type that holds them all."""
    least = cast("int", numbers.min() or 0)
    greatest = cast("int", numbers.max() or 0)
    for dtype, limit in _NARROW_TYPES:
        if -limit <= least and greatest < limit:
            # Every number fits, and polars' own check of that would take several times as long.
            return numbers.cast(dtype, wrap_numerical=True)
    return numbers


def _number_with_polars(series: pl.Series) -> tuple[list[str], Array] | None:
    """Return a column's different texts and each row's number, or None if they are too many.

    The numbers count from 1, with 0 for a null. `number_texts` gives the same in machine code, but
    it gives None for long texts too.
    """
    texts = series.drop_nulls().unique(maintain_order=True)
    if len(texts) > min(_MOST_TEXTS, len(series) // _LEAST_ROWS_PER_TEXT):
        return None
    positions = series.cast(pl.Enum(texts)).to_physical().cast(pl.UInt16)
    return texts.to_list(), (positions + 1).fill_null(0).to_numpy()
