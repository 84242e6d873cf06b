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

import polars as pl

from rater.columns.threads import in_parallel, thread_count

# No book has a heading that starts with \0.
_CODED = "\0coded "
_NARROWED = "\0narrowed "
# A column keeps its texts as they are once it has shown more than this many, or more than one new
# one for every `_LEAST_ROWS_PER_TEXT` rows of a batch. Policy ids do that at once.
_MOST_TEXTS = 50_000
_LEAST_ROWS_PER_TEXT = 4
_ROWS_SAMPLED = 2_000  # for a column's first texts, which usually are all that it has


class Compactor:
    """The lists of texts for one book. A code never changes, so the lists serve all its batches."""

    def __init__(self) -> None:
        self._texts: dict[str, pl.Series] = {}  # by heading
        self._too_varied: set[str] = set()

    def compact(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return the same rows with each column in its smallest form."""
        return pl.DataFrame(in_parallel(self._compacted, frame, thread_count()))

    def compact_again(
        self, frame: pl.DataFrame, expanded: pl.DataFrame, compact: pl.DataFrame
    ) -> pl.DataFrame:
        """Do as `compact` does, for a frame that may carry some columns of `expanded` unchanged.

        `compact` is what `expanded` was made from. Its codes serve again for those columns.
        """

        def compacted(series: pl.Series) -> pl.Series:
            codes = compact.get_column(_CODED + series.name, default=None)
            if codes is None or series.name in compact:
                return self._compacted(series)
            is_carried = series.equals(expanded[series.name], check_dtypes=True)
            return codes if is_carried else self._compacted(series)

        return pl.DataFrame(in_parallel(compacted, frame, thread_count()))

    def expand(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return compact rows, which may be from several batches, as they first were."""
        columns: dict[str, pl.Series] = {}
        for series in in_parallel(self._expanded, frame, thread_count()):
            other_form = columns.get(series.name)
            columns[series.name] = series if other_form is None else other_form.fill_null(series)
        return pl.DataFrame(columns)

    def _compacted(self, series: pl.Series) -> pl.Series:
        if series.dtype == pl.Int64:
            return series.shrink_dtype().alias(_NARROWED + series.name)
        if series.dtype != pl.String or series.name in self._too_varied:
            return series
        codes = self._codes_of(series)
        if codes is None:
            self._too_varied.add(series.name)
            return series
        return codes.alias(_CODED + series.name)

    def _codes_of(self, series: pl.Series) -> pl.Series | None:
        """Return each cell's code, and list any new texts. Return None if there are too many."""
        texts = self._texts.get(series.name)
        if texts is None:
            texts = _distinct(series.head(_ROWS_SAMPLED))
        cells = series.cast(pl.Enum(texts), strict=False)  # a text that is not listed becomes null
        if cells.null_count() > series.null_count():
            new_texts = _distinct(series.filter(cells.is_null()))
            texts = pl.concat([texts, new_texts], rechunk=True)
            if len(texts) > _MOST_TEXTS or len(new_texts) * _LEAST_ROWS_PER_TEXT > len(series):
                return None
            cells = series.cast(pl.Enum(texts))
        self._texts[series.name] = texts
        # Polars takes a wider type from 256 categories on, so the last code still fits.
        return (cells.to_physical() + 1).fill_null(0)

    def _expanded(self, series: pl.Series) -> pl.Series:
        if series.name.startswith(_CODED):
            texts = self._texts[series.name.removeprefix(_CODED)]
            return _texts_at(series.fill_null(0), texts)
        if series.name.startswith(_NARROWED):
            return series.cast(pl.Int64).alias(series.name.removeprefix(_NARROWED))
        return series


def _texts_at(codes: pl.Series, texts: pl.Series) -> pl.Series:
    """Return the text for each code. Gathering from a list that has a null would be far slower."""
    cells = pl.concat([pl.Series(texts.name, [""]), texts], rechunk=True).gather(codes)
    return cells.set(codes == 0, None) if codes.min() == 0 else cells


def _distinct(texts: pl.Series) -> pl.Series:
    """Return the different texts, copied so that they do not keep their whole batch in memory."""
    listed = texts.drop_nulls().unique(maintain_order=True).head(_MOST_TEXTS + 1).to_list()
    return pl.Series(texts.name, listed, pl.String)
