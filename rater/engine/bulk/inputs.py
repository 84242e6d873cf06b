"""Describes a book's column to the runtime, and teaches it the spellings that it meets."""

from collections.abc import Callable

import numpy as np
import polars as pl

from rater.columns import storage
from rater.columns.arrow import DAY_ZERO, Array, Buffers, address, record
from rater.columns.threads import in_parallel
from rater.columns.types import cell_values
from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import run
from rater.engine.bulk.parsing import Parser, ends, is_varied, sample_rows
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.engine.integers.encoding import encode
from rater.manual.inputs import Input
from rater.reading.numbers import Style, Unreadable

_SURVEY_ROWS = 1 << 17
_FIRST_LOOK = 1_000
_SMALL = 300  # spellings
_MOST_REMEMBERED = 200_000


def reader(each: Input, style: Style, vocabulary: Vocabulary) -> Callable[[object], int]:
    def read(raw: object) -> int:
        try:
            value = each.read(raw, style)
        except Unreadable:
            return layout.BAD
        return layout.BLANK if value is None else vocabulary.number(encode(value, each.type))

    return read


class SpellingCache:
    """Spellings and their values. Never changed once made, so threads share it freely."""

    def __init__(self, spellings: pl.Series, values: Array) -> None:
        self.spellings = spellings.rechunk()
        self.values = values
        self._buffers = Buffers(self.spellings)  # the slots point into its long texts
        small = len(values) <= _SMALL
        bits = ((16 if small else 2) * max(len(values), 1)).bit_length()
        # A small cache tries seeds until every spelling is in its home slot.
        for seed in layout.SEEDS if small else layout.SEEDS[:1]:
            self.slots = np.tile(np.array([0, 0, layout.UNSEEN, -1]), 2**bits)
            self.fields = {"cache": address(self.slots), "seed": seed, "shift": 64 - bits}
            stored = {"storage": self._buffers.storage, "chunks": address(self._buffers.chunks)}
            column = record(layout.COLUMN, **stored, **self.fields)
            cells = record(
                layout.CELLS, column=address(column), count=len(values), values=address(values)
            )
            if not len(values) or not run(layout.LEARN, cells):
                break


class Encoded:
    """A column's value in every row. It takes the place of a spelling cache, for one book."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self.fields = {"storage": storage.ENCODED, "cache": address(values)}


class Column:
    """One input's column in one book. `caches` lasts from book to book."""

    def __init__(
        self,
        series: pl.Series | None,
        read: Callable[[object], int],
        numbers: dict[str, int],
        caches: dict[object, SpellingCache],
        parser: Parser | None = None,
        encoded: Array | None = None,
    ) -> None:
        self.read = read
        self.caches = caches
        self._parser = parser
        self.fields = {"storage": storage.ABSENT, "fill": read(None)}
        self.series = series if series is not None and series.null_count() < len(series) else None
        if self.series is None:
            return
        self.cache: SpellingCache | Encoded
        if encoded is not None:
            self._use(Encoded(encoded))
            return
        self._buffers = Buffers(self.series)
        self.fields |= numbers | {
            "storage": self._buffers.storage,
            "chunks": address(self._buffers.chunks),
        }
        known = caches.get(self.series.dtype)
        fresh = known is None or len(known.values) > _MOST_REMEMBERED
        self._spellings = (
            SpellingCache(self.series.clear(), np.empty(0, np.int64))
            if fresh or not known
            else known
        )
        self._use(self._spellings)
        if fresh:
            # The cache is quicker than converting text, so it gets plain numbers too if they are
            # few. Many spellings are left to the survey, which may find a quicker way.
            first = self.series.head(_FIRST_LOOK).drop_nulls().unique()
            if len(first) > _SMALL:
                first = first.clear()
            elif self._buffers.storage not in (storage.TEXT, storage.DECIMAL):
                first = self._unseen(np.arange(min(_FIRST_LOOK, len(self.series)))).unique()
            self._learn(first)

    def _use(self, cache: SpellingCache | Encoded) -> None:
        self.cache = cache
        self.fields |= cache.fields

    def _encode(self, rows: Array) -> Array:
        """The values of these rows, which ascend."""
        column = record(layout.COLUMN, **self.fields)
        rows = rows.astype(np.int64, copy=False)
        values = np.empty_like(rows)
        spare = np.empty(2 * layout.BLOCK, np.int64)
        arrays = {"column": column, "rows": rows, "values": values, "spare": spare}
        addresses = {name: address(array) for name, array in arrays.items()}
        run(layout.ENCODE, record(layout.CELLS, count=len(rows), **addresses))
        return values

    def _unseen(self, rows: Array) -> pl.Series:
        assert self.series is not None
        return self.series.gather(rows[self._encode(rows) == layout.UNSEEN])

    def _learn(self, spellings: pl.Series) -> None:
        known = self._spellings
        if len(spellings):
            cells = cell_values(spellings)
            values = np.array([self.read(raw) for raw in cells], np.int64)
            # Copied, or the cache would keep the book's text alive.
            if spellings.dtype == pl.String:
                spellings = pl.Series(cells, dtype=pl.String)
            spellings = pl.concat([known.spellings, spellings.alias(known.spellings.name)])
            self._spellings = SpellingCache(spellings, np.concatenate([known.values, values]))
            self._use(self._spellings)
        self.caches[spellings.dtype] = self._spellings

    def survey(self, threads: int) -> None:
        """Reads every new spelling: in bulk if there are many, and the rest once each."""
        if self.series is None:
            return
        length = len(self.series)
        if self._parser and is_varied(self._unseen(sample_rows(length)), length):
            values = self._parser.parse(self.series, threads)
            if len(left := np.flatnonzero(values == layout.UNSEEN)):
                self._learn(self._unseen(left).unique())
                values[left] = self._encode(left)
            self._use(Encoded(values))
            return
        found = in_parallel(
            lambda at: self._unseen(np.arange(at, min(at + _SURVEY_ROWS, length))).unique(),
            range(0, length, _SURVEY_ROWS),
            threads,
        )
        self._learn(pl.concat(found).unique())


def number_fields(each: Input, dtype: pl.DataType, style: Style) -> dict[str, int]:
    """What lets the runtime convert plain numbers by itself; nothing if it may not."""
    if each.type.kind == "yes_no" and dtype == pl.Boolean:
        return {"scale": 1, "high": 1} if each.choices is None else {}
    if each.choices is None and each.type.kind == "date" and dtype == pl.Date:
        low, high = (end - DAY_ZERO for end in ends(each))
        return {"scale": 1, "offset": DAY_ZERO, "low": low, "high": high}
    if each.choices is not None or each.type.kind not in ("number", "limit"):
        return {}
    places = each.type.places or 0
    low, high = ends(each)
    scale = 10**places
    divisor = 1
    if dtype in (pl.Int64, pl.Int32):
        low = -(-low // scale)
        high = high // scale
    elif isinstance(dtype, pl.Decimal):
        if dtype.scale - places > 18:
            return {}
        scale = 10 ** max(places - dtype.scale, 0)
        divisor = 10 ** max(dtype.scale - places, 0)
    elif dtype not in (pl.String, pl.Float64):
        return {}
    # Where the decimal mark is in doubt, Python decides.
    mark = style.decimal or ("" if style.semicolons else ".")
    return {
        "scale": scale,
        "divisor": divisor,
        "low": low,
        "high": high,
        "mark": ord(mark) if mark else -1,
    }
