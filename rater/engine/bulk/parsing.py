"""Reads a column of many different amounts or dates in bulk, with machine code.

As a rule Python reads each distinct spelling in a column once (see `inputs`). That is too slow for
a column such as insured values, where nearly every cell differs. `is_varied` spots such a column
from a sample, and a `Parser` then turns all its cells into the whole numbers that the compiled
rules work on. For an input that is declared `decimal(2) in 0 .. 5000`:

    "$1,234.56" -> 123456    null -> layout.BLANK    "9999" -> layout.BAD    "1e3" -> layout.UNSEEN

A cell gets just the value that `Input.read` would give it, or BAD where that would refuse it. Any
other cell stays UNSEEN, and the caller must then leave it to `Input.read`. A book's *style* is what
is known of how it writes numbers and dates: its decimal mark, and whether the day comes first.
"""

from decimal import Decimal
from functools import cache, lru_cache
from itertools import product
from random import Random

import numpy as np
import polars as pl

from rater.columns.arrow import Array, Buffers, Int64Array, address, record
from rater.columns.threads import in_parallel
from rater.engine.bulk import layout
from rater.engine.bulk.jit.loader import run
from rater.engine.bulk.layout import Punctuation
from rater.engine.integers.encoding import encode
from rater.manual.inputs import Input
from rater.reading.numbers import EXACT, POINT, Style, Unreadable, read_number

_SAMPLE_ROWS = 2_048
_FEW_VALUES = 1_500  # Python reads so many different values in a few hundredths of a second.
_ROWS_PER_SPELLING = 300  # So many rows are parsed in the time that Python takes to read one.
_TASK_ROWS = 1 << 16  # One thread parses so many rows at a time.
# A *mark* is a point or a comma among an amount's digits, and a *form* is a pattern of marks. Here
# is one amount of each form, and its value if its last mark is a decimal mark.
_EXAMPLES = {
    Punctuation.POINT: ("1234.5", Decimal("1234.5")),
    Punctuation.GROUPED_POINT: ("1,234.5", Decimal("1234.5")),
    Punctuation.COMMA: ("1234,5", Decimal("1234.5")),
    Punctuation.FACTOR: ("1.234", Decimal("1.234")),
    Punctuation.POINT_OR_GROUP: ("12.345", Decimal("12.345")),
    Punctuation.COMMA_OR_GROUP: ("1,234", Decimal("1.234")),
    Punctuation.NO_MARK: ("1234", Decimal("1234")),
}


def sample_rows(length: int) -> Int64Array:
    """Return a sample of the row numbers below `length`, in order.

    They are drawn at random, since even steps would miss a sorted column's repeats. The same length
    always gets the same rows.
    """
    if length <= _SAMPLE_ROWS:
        return np.arange(length, dtype=np.int64)
    rows = (_sample_shares() * length).astype(np.int64)
    return rows[np.diff(rows, prepend=-1) > 0]  # A row that is drawn twice would seem a repeat.


@lru_cache(1)  # A draw takes a millisecond or two, which is much of a short batch's time.
def _sample_shares() -> Array:
    """Return how far through a column each sampled row is, from 0 up to 1, in order."""
    random = Random(0)  # Not numpy.random, which takes longer to import.
    return np.sort([random.random() for _ in range(_SAMPLE_ROWS)])


def is_varied(sample: pl.Series, length: int) -> bool:
    """Return whether a column seems to hold too many different values for Python to read each.

    Args:
        sample: Some of the column's cells, from the rows that `sample_rows` gives.
        length: The number of rows in the whole column.

    Example:
        >>> is_varied(pl.Series(range(2_000)), length=100_000)
        True
        >>> is_varied(pl.Series([250, 500] * 1_000), length=100_000)
        False
    """
    counts = sample.drop_nulls().unique_counts().to_numpy()
    seen_once = int(np.count_nonzero(counts == 1))
    seen_twice = int(np.count_nonzero(counts == 2))
    # This is the Chao1 estimate of how many species a sample has missed.
    missed = seen_once * (seen_once - 1) / (2 * seen_twice + 2)
    distinct_values = min(len(counts) + missed, length)
    return distinct_values > max(_FEW_VALUES, length / _ROWS_PER_SPELLING)


def encoded_range(input_: Input) -> tuple[int, int]:
    """Return the least and greatest value of a number, single limit or date, as whole numbers.

    A number counts units of its last decimal place, so `decimal(2) in 0 .. 5000` gives (0, 500000).
    A date is its day number. An end that the manual leaves open is the furthest that Rater can
    hold.
    """
    low, high = input_.ends()
    return int(encode(low, input_.type)), int(encode(high, input_.type))


def run_parser(
    entry: int, series: pl.Series, values: Int64Array, threads: int, **fields: int
) -> None:
    """Have one of the parsers in machine code write a word into `values` for each cell.

    `entry` is one of the `layout.PARSE_` constants, and `fields` go in its `layout.PARSING` record.
    """
    # `Buffers` says where the cells are in memory, and keeps them alive. The parsers read only one
    # chunk.
    buffers = Buffers(series.rechunk())

    def parse_from(start: int) -> None:
        parsing = record(
            layout.PARSING,
            storage=buffers.storage,
            chunks=address(buffers.chunks),
            start=start,
            stop=min(start + _TASK_ROWS, len(series)),
            values=address(values),
            **fields,
        )
        run(entry, parsing)

    in_parallel(parse_from, range(0, len(series), _TASK_ROWS), threads)


class Parser:
    """A bulk reader for one input that is a number, a limit or a date, in one style of book."""

    def __init__(self, input_: Input, style: Style) -> None:
        self._input = input_
        self._style = style

    def parse(self, series: pl.Series, threads: int, **overrides: int) -> Int64Array:
        """Return each cell's value as a whole number, or else BLANK, BAD or UNSEEN.

        `overrides` replace fields of the `layout.PARSING` record, such as `low` or `rounded`.
        """
        low, high = encoded_range(self._input)
        fields = {"low": low, "high": high}
        if self._input.type.kind == "date":
            fields |= self._date_fields() | overrides
            return _parsed(layout.PARSE_DATES, series.cast(str), threads, fields)

        fields |= self._amount_fields(series.dtype) | overrides
        if series.dtype not in (pl.Float64, pl.Decimal):
            return _parsed(layout.PARSE_AMOUNTS, series.cast(str), threads, fields)
        if isinstance(series.dtype, pl.Decimal):
            stored_fields = fields | {"stored_places": series.dtype.scale}
        else:
            stored_fields = fields
        values = _parsed(layout.PARSE_AMOUNTS, series, threads, stored_fields)
        # A number such as 1.005, which may round either way, is read again as the text it prints.
        unsettled = np.flatnonzero(values == layout.UNSEEN)
        if len(unsettled):
            printed = series[unsettled].cast(str)
            values[unsettled] = _parsed(layout.PARSE_AMOUNTS, printed, threads, fields)
        return values

    def _date_fields(self) -> dict[str, int]:
        return {
            "day_first": self._style.dates == "dmy",
            "month_first": self._style.dates == "mdy",
            "sas_days": self._style.sas_days,
        }

    def _amount_fields(self, dtype: pl.DataType) -> dict[str, int]:
        places = self._input.type.places or 0
        # Whether an amount with more places than the input's is rounded, rather than BAD.
        rounded = self._input.rounded
        mark_fields = _mark_fields(
            style=self._style if dtype == pl.String else POINT,  # A number prints with a point.
            places=None if rounded else places,
            # An input is "in points" if a formula divides it by 100, so it refuses "10%".
            takes_percent=self._input.type.kind != "limit" and not self._input.is_in_points,
        )
        return {"places": places, "rounded": rounded, **mark_fields}


def parser_for(input_: Input, style: Style) -> Parser | None:
    """Return a parser for the input, or None if its cells cannot be read in bulk."""
    if input_.choices is None and input_.type.kind in ("number", "limit", "date"):
        return Parser(input_, style)
    return None


def _parsed(entry: int, series: pl.Series, threads: int, fields: dict[str, int]) -> Int64Array:
    values = np.empty(len(series), np.int64)
    run_parser(entry, series, values, threads, **fields)
    return values


@cache
def _mark_fields(style: Style, places: int | None, takes_percent: bool) -> dict[str, int]:
    """Return the `decimals` and `thousands` fields, which say how to read an amount's last mark.

    Whether "1.234" is about one or about a thousand depends on the book and the input. So that the
    machine code has no rule of its own, this asks `read_number` about an example of each form, with
    and without `$` and `%`. A form that it refuses gets neither bit, and is left to Python.

    `places` is how many decimal places the input allows, or None if it rounds away any more.
    """
    fields = {"decimals": 0, "thousands": 0}
    suffixes = ("", "%") if takes_percent else ("",)
    for form, prefix, suffix in product(Punctuation, ("", "$"), suffixes):
        digits, value_if_decimal = _EXAMPLES[form]
        try:
            number = read_number(prefix + digits + suffix, style, places)
        except Unreadable:
            continue
        bit = 4 * form  # `runtime.amounts` numbers the bits in the same way.
        if prefix:
            bit += 2
        if suffix:
            bit += 1
            # Undo the percent sign's division by 100, to compare only the digits.
            number = number.scaleb(2, EXACT)
        reading = "decimals" if number == value_if_decimal else "thousands"
        fields[reading] |= 1 << bit
    return fields
