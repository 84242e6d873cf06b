"""Reads a column of many different amounts or dates in bulk.

A cell gets just what `Input.read` would give it, or stays UNSEEN and is left to that.
"""

from contextlib import suppress
from decimal import Decimal
from functools import cache, lru_cache
from itertools import product
from random import Random

import numpy as np
import polars as pl

from rater.columns.arrow import Array, Buffers, address, record
from rater.columns.threads import in_parallel
from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import run
from rater.engine.bulk.layout import Punctuation
from rater.engine.integers.encoding import encode
from rater.manual.inputs import Input
from rater.reading.numbers import EXACT, POINT, Style, Unreadable, read_number

_SAMPLE = 2_048
_FEW = 1_500  # different values, which Python reads in a few hundredths of a second
_ROWS_PER_SPELLING = 300  # that are parsed in the time that Python takes for one
_TASK_ROWS = 1 << 16
# One amount of each form, and its value if its last mark is a decimal mark.
_EXAMPLES = {
    Punctuation.POINT: ("1234.5", "1234.5"),
    Punctuation.GROUPED_POINT: ("1,234.5", "1234.5"),
    Punctuation.COMMA: ("1234,5", "1234.5"),
    Punctuation.FACTOR: ("1.234", "1.234"),
    Punctuation.POINT_OR_GROUP: ("12.345", "12.345"),
    Punctuation.COMMA_OR_GROUP: ("1,234", "1.234"),
    Punctuation.NO_MARK: ("1234", "1234"),
}


@lru_cache(16)
@lru_cache(4)
def sample_rows(length: int) -> Array:
    """In order. They are drawn at random, since even steps would miss a sorted column's repeats."""
    # Not by numpy.random, which takes longer to import.
    return np.sort(Random(0).sample(range(length), min(length, _SAMPLE))).astype(np.int64)


def is_varied(sample: pl.Series, length: int) -> bool:
    """Whether so many rows seem to hold too many different values for Python to read each."""
    counts = sample.drop_nulls().unique_counts().to_numpy()
    once, twice = (int(np.count_nonzero(counts == n)) for n in (1, 2))
    estimate = len(counts) + once * (once - 1) / (2 * twice + 2)  # Chao's, of species unseen
    return min(estimate, length) > max(_FEW, length / _ROWS_PER_SPELLING)


def ends(each: Input) -> tuple[int, int]:
    """The range of a number, single limit or date, as the kernels' whole numbers."""
    low, high = (int(encode(end, each.type)) for end in each.ends())
    return low, high


def run_over(entry: int, series: pl.Series, values: Array, threads: int, **fields: int) -> None:
    """Has one of the runtime's parsers fill in `values`."""
    buffers = Buffers(series.rechunk())
    fields |= {"storage": buffers.storage, "chunks": address(buffers.chunks)}

    def parse(start: int) -> None:
        stop = min(start + _TASK_ROWS, len(series))
        run(entry, record(layout.PARSING, start=start, stop=stop, values=address(values), **fields))

    in_parallel(parse, range(0, len(series), _TASK_ROWS), threads)


@cache
def _marks(style: Style, places: int | None, takes_percent: bool) -> dict[str, int]:
    """Asks `read_number` which marks are decimal, so that the runtime has no rule of its own."""
    fields = {"decimals": 0, "thousands": 0}
    for form, dollar, percent in product(Punctuation, (0, 1), range(1 + takes_percent)):
        text, value = _EXAMPLES[form]
        with suppress(Unreadable):
            number = read_number("$" * dollar + text + "%" * percent, style, places)
            reading = (
                "decimals" if number.scaleb(2 * percent, EXACT) == Decimal(value) else "thousands"
            )
            fields[reading] |= 1 << 4 * form + 2 * dollar + percent
    return fields


class Parser:
    def __init__(self, each: Input, style: Style) -> None:
        self._input = each
        self._style = style

    @staticmethod
    def of(each: Input, style: Style) -> "Parser | None":
        parsed = each.choices is None and each.type.kind in ("number", "limit", "date")
        return Parser(each, style) if parsed else None

    def parse(self, series: pl.Series, threads: int, **changes: int) -> Array:
        """Each cell's value, or BLANK, BAD or UNSEEN. `changes` are to the PARSING record."""
        each = self._input
        style = self._style
        values = np.empty(len(series), np.int64)
        fields = dict(zip(("low", "high"), ends(each), strict=True))
        is_text = series.dtype == pl.String
        if each.type.kind == "date":
            fields |= {
                "day_first": style.dates == "dmy",
                "month_first": style.dates == "mdy",
                "sas_days": style.sas_days,
            }
            run_over(layout.PARSE_DATES, series.cast(str), values, threads, **fields | changes)
            return values
        places = each.type.places or 0
        fields |= {"places": places, "rounded": each.rounded}
        fields |= _marks(
            style if is_text else POINT, None if each.rounded else places, each.type.kind != "limit"
        )
        fields |= changes
        if series.dtype not in (pl.Float64, pl.Decimal):
            run_over(layout.PARSE_AMOUNTS, series.cast(str), values, threads, **fields)
            return values
        stored_places = getattr(series.dtype, "scale", 0)
        run_over(
            layout.PARSE_AMOUNTS, series, values, threads, stored_places=stored_places, **fields
        )
        # Ties and float noise are settled by the digits that the number prints.
        if len(left := np.flatnonzero(values == layout.UNSEEN)):
            printed = np.empty_like(left)
            run_over(layout.PARSE_AMOUNTS, series[left].cast(str), printed, threads, **fields)
            values[left] = printed
        return values
