"""Makes a column of one field's Python values, without changing any of them.

`records.py` gathers the values, from JSON or from a program's own dicts. A column keeps the type
that its values share, and is text if they share none:

    1, 2          ->  Int64
    400, 0.5      ->  Float64
    1, "8B"       ->  the texts "1" and "8B"
    [1, 2], None  ->  the text "[1,2]" and a null

Another batch may choose another type for the same field, so `common_type` settles it for the book.
"""

import math
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from types import NoneType

import msgspec
import numpy as np
import polars as pl

from rater import limits
from rater.books.read.cleanup.alignment import covering_type
from rater.books.read.cleanup.code_numbers import with_places
from rater.books.read.cleanup.decimals import decimal_column
from rater.books.read.expected import Expected
from rater.reading.ids import FLOAT_EXACT_BELOW, inexact_float_text
from rater.reading.workbooks.workbook import AMBIGUOUS_NUMBER

_SIMPLE_TYPES: dict[frozenset[type], pl.DataType] = {
    frozenset(): pl.Null(),
    frozenset([str]): pl.String(),
    frozenset([bool]): pl.Boolean(),
    frozenset([float]): pl.Float64(),
    frozenset([date]): pl.Date(),
}
_NUMBERS = (int, float, Decimal)
_ENCODER = msgspec.json.Encoder(enc_hook=str, decimal_format="number")


def column_of(field: str, values: Sequence[object], expected: Expected) -> pl.Series:
    """Return a field's values as a column, in which None is null."""
    types = frozenset(map(type, values)) - {NoneType}
    if any(issubclass(one, Enum | np.generic) for one in types):
        values = list(map(_unwrapped, values))
        types = frozenset(map(type, values)) - {NoneType}
    try:
        column = _typed_column(values, types)
    except (ArithmeticError, TypeError, ValueError):  # such as an integer beyond 64 bits
        column = None
    if column is None:
        column = _text_column(values, expected.name_of(field), expected)
    return column.alias(field)


def common_type(types: Sequence[pl.DataType]) -> pl.DataType:
    """Return a type for all of a field's batches.

    Integers may join floats, since `column_of` has made text of any that a float would change.
    """
    if set(types) - {pl.Null()} == {pl.Int64(), pl.Float64()}:
        return pl.Float64()
    return covering_type(types)


def _unwrapped(value: object) -> object:
    """Return the value of an Enum, or a numpy number as Python's own, and any other unchanged."""
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, np.floating):
        return float(str(value))  # A float32's 1.15 would else become 1.149999976.
    return value.item() if isinstance(value, np.integer | np.bool_ | np.str_) else value


def _typed_column(values: Sequence[object], types: frozenset[type]) -> pl.Series | None:
    """Return a column of a type that holds all the values exactly, if there is one."""
    if types in _SIMPLE_TYPES:
        return pl.Series(values, dtype=_SIMPLE_TYPES[types])
    if int in types and types <= {int, float}:
        numbers = pl.Series(values, dtype=pl.Float64 if float in types else pl.Int64)
        is_exact = numbers.is_between(-FLOAT_EXACT_BELOW, FLOAT_EXACT_BELOW, closed="none")
        return numbers if is_exact.all() else None
    if types <= {Decimal, int}:
        return decimal_column(pl.Series([_text(value) for value in values], dtype=pl.String))
    if types == {datetime} and not any(getattr(value, "tzinfo", None) for value in values):
        return pl.Series(values, dtype=pl.Datetime("us"))
    return None


def _text_column(values: Sequence[object], name: str | None, expected: Expected) -> pl.Series:
    """Return the values as text, in which the input called `name` reads a number as it would.

    `name` is None if the manual does not read the field. Two kinds of input need a number marked
    as one. For an amount, 1.125 becomes "1.1250". For a code that may have lost a leading zero,
    2134 becomes "2134.0", with as many places as `code_places` says.
    """
    texts = pl.Series([_text(value) for value in values], dtype=pl.String)
    if expected.kinds.get(name or "") in ("number", "limit"):
        numbers = texts.str.replace(AMBIGUOUS_NUMBER, "${0}0")  # The text 1.125 could be 1,125.
    elif name in expected.code_places:
        numbers = with_places(texts, expected.code_places[name])
    else:
        return texts
    is_number = pl.Series([type(value) in _NUMBERS for value in values], dtype=pl.Boolean)
    return numbers.zip_with(is_number, texts)


def _text(value: object) -> str | None:
    """Write a value as text: a list, a dict or a boolean as JSON, and any other as it prints."""
    if value is None:
        return None
    if isinstance(value, str):
        # JSON can spell half of a surrogate pair, which no column can hold.
        return str(value) if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, float) and math.isfinite(value):
        # A float that may have lost digits must not pass for an id.
        is_exact = abs(value) < FLOAT_EXACT_BELOW
        return str(value).removesuffix(".0") if is_exact else inexact_float_text(value)
    if isinstance(value, Decimal) and abs(value.adjusted()) < limits.NUMBER_DIGITS:
        return f"{value:f}"
    try:
        is_json = isinstance(value, bool | dict | list | tuple)
        return _ENCODER.encode(value).decode() if is_json else str(value)
    except (RecursionError, TypeError, ValueError):  # It holds itself, or has thousands of digits.
        return f"a {type(value).__name__} that cannot be written out"
