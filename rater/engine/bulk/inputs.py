"""Describes a book's column to the runtime, and teaches it the spellings that it meets."""

from collections.abc import Callable
from decimal import Decimal

import numpy as np
import polars as pl

from rater.columns import storage
from rater.columns.arrow import Array, Buffers, address, record
from rater.columns.threads import in_parallel
from rater.columns.types import cell_values
from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import run
from rater.engine.bulk.schedule.vocabulary import Vocabulary
from rater.engine.integers.encoding import encode
from rater.manual.inputs import Input
from rater.reading.numbers import Style, Unreadable, scaled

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
        self.spellings, self.values = spellings.rechunk(), values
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


class Column:
    """One input's column in one book. `caches` lasts from book to book."""

    def __init__(
        self,
        series: pl.Series | None,
        read: Callable[[object], int],
        numbers: dict[str, int],
        caches: dict[object, SpellingCache],
    ) -> None:
        self.read, self.caches = read, caches
        self.fields = {"storage": storage.ABSENT, "fill": read(None)}
        self.series = series if series is not None and series.null_count() < len(series) else None
        if self.series is None:
            return
        self._buffers = Buffers(self.series)
        self.fields |= numbers | {
            "storage": self._buffers.storage,
            "chunks": address(self._buffers.chunks),
        }
        known = caches.get(self.series.dtype)
        fresh = known is None or len(known.values) > _MOST_REMEMBERED
        self.cache = (
            SpellingCache(self.series.clear(), np.empty(0, np.int64))
            if fresh or not known
            else known
        )
        self.fields |= self.cache.fields
        if fresh:
            # The cache is quicker than converting text, so it gets plain numbers too if they are
            # few.
            first = self.series.head(_FIRST_LOOK).drop_nulls().unique()
            few = len(first) <= _SMALL and self._buffers.storage in (storage.TEXT, storage.DECIMAL)
            self._learn(first if few else self._unseen(0, min(_FIRST_LOOK, len(self.series))))

    def _unseen(self, start: int, stop: int) -> pl.Series:
        assert self.series is not None
        column, rows = record(layout.COLUMN, **self.fields), np.arange(start, stop, dtype=np.int64)
        values, spare = np.empty_like(rows), np.empty(2 * layout.BLOCK, np.int64)
        arrays = {"column": column, "rows": rows, "values": values, "spare": spare}
        addresses = {name: address(array) for name, array in arrays.items()}
        run(layout.ENCODE, record(layout.CELLS, count=len(rows), **addresses))
        if not column["unseen"][0]:
            return self.cache.spellings.clear()
        return self.series[start:stop].filter(values == layout.UNSEEN).unique()

    def _learn(self, spellings: pl.Series) -> None:
        if len(spellings):
            cells = cell_values(spellings)
            values = np.array([self.read(raw) for raw in cells], np.int64)
            if (
                spellings.dtype == pl.String
            ):  # copied, or the cache would keep the book's text alive
                spellings = pl.Series(cells, dtype=pl.String)
            spellings = pl.concat(
                [self.cache.spellings, spellings.alias(self.cache.spellings.name)]
            )
            self.cache = SpellingCache(spellings, np.concatenate([self.cache.values, values]))
            self.fields |= self.cache.fields
        self.caches[spellings.dtype] = self.cache

    def survey(self, threads: int) -> None:
        """Reads every distinct spelling that is new, once."""
        if self.series is not None:
            length = len(self.series)
            starts = range(0, length, _SURVEY_ROWS)
            found = in_parallel(
                lambda at: self._unseen(at, min(at + _SURVEY_ROWS, length)), starts, threads
            )
            self._learn(pl.concat(found).unique())


def number_fields(each: Input, dtype: pl.DataType, style: Style) -> dict[str, int]:
    """What lets the runtime convert plain numbers by itself; nothing if it may not."""
    if each.type.kind == "yes_no" and dtype == pl.Boolean:
        return {"scale": 1, "high": 1} if each.choices is None else {}
    if each.choices is not None or each.type.kind not in ("number", "limit"):
        return {}
    places = each.type.places or 0
    low, high = (scaled(end, places) for end in each.ends() if isinstance(end, Decimal))
    scale, divisor = 10**places, 1
    if dtype in (pl.Int64, pl.Int32):
        low, high = -(-low // scale), high // scale
    elif isinstance(dtype, pl.Decimal):
        if dtype.scale - places > 18:
            return {}
        scale, divisor = 10 ** max(places - dtype.scale, 0), 10 ** max(dtype.scale - places, 0)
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
