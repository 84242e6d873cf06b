"""Tidies a book's column of policy ids, so that the rows of one policy compare equal.

Rows that share an id are rated as one policy, so an id decides who gets a multi-car discount. An id
is *blank* if it is only a placeholder, and *damaged* if a spreadsheet has spoilt it. Neither kind
may join rows, so both become null. `rater.reading.ids` alone decides what one id is, and this
module applies its decisions to a whole column.

>>> ids, reasons = read_ids(pl.Series(["A1", " A1 ", "NULL", "1.23457E+11"]))
>>> ids.to_list()
['A1', 'A1', None, None]
>>> reasons.to_list()
[None, None, None, "policy_id '1.23457E+11' is a long number that has lost digits, ..."]
>>> first_rows_of(ids).tolist()
[0, 0, 2, 3]
"""

import polars as pl

from rater.columns.arrow import Array
from rater.columns.types import as_text
from rater.reading.ids import DOUBTFUL, PADDING, UNCLEAR_TERM, read_id
from rater.reading.numbers import Unreadable

# From these sizes up, a float cannot hold every whole number.
_FLOAT64_EXACT_BELOW = 2**53
_FLOAT32_EXACT_BELOW = 2**24
_MOST_CHARACTERS_SHOWN = 60


def id_texts(ids: pl.Series) -> pl.Series:
    """Return the ids as text.

    A float that is too large to hold every digit is written as a spreadsheet would write it, such
    as `1.152922E+18`, so that `read_ids` refuses it.
    """
    texts = as_text(ids)
    if not ids.dtype.is_float():
        return texts
    exact_below = _FLOAT64_EXACT_BELOW if ids.dtype == pl.Float64 else _FLOAT32_EXACT_BELOW
    is_rounded = ids.is_finite() & (ids.abs() >= exact_below)
    if not is_rounded.any():
        return texts
    scientific = [f"{number:E}" for number in ids.filter(is_rounded)]
    return texts.scatter(is_rounded.arg_true(), scientific)


def read_ids(ids: pl.Series) -> tuple[pl.Series, pl.Series | None]:
    """Return the ids as they are compared, and the reasons why any are damaged.

    An id that is blank or damaged becomes null. The reasons are a column that is null except on the
    rows with a damaged id, or None if there is no such row.
    """
    if ids.dtype.is_integer():
        return ids, None
    texts = id_texts(ids).str.strip_chars(PADDING)
    unusable = []
    reason_by_id = {}
    for text in texts.filter(texts.str.contains(DOUBTFUL)).unique():
        try:
            if read_id(text) is None:
                unusable.append(text)
        except Unreadable as error:
            unusable.append(text)
            shown = text.removeprefix(UNCLEAR_TERM)[:_MOST_CHARACTERS_SHOWN]
            reason_by_id[text] = f"policy_id {shown!r} {error}"
    reasons = None
    if reason_by_id:
        reasons = texts.replace_strict(reason_by_id, default=None, return_dtype=pl.String)
    if unusable:
        texts = texts.set(texts.is_in(unusable).fill_null(value=False), None)
    return texts, reasons


def tidy_ids(ids: pl.Series) -> pl.Series:
    """Return the ids as they are compared, with null for each that is blank or damaged."""
    tidied, _ = read_ids(ids)
    return tidied


def first_rows_of(ids: pl.Series) -> Array:
    """Return, for each row, the first row with the same id. No two nulls are equal."""
    row_numbers = pl.int_range(pl.len(), dtype=pl.UInt32)
    frame = ids.to_frame("id").with_columns(row=row_numbers)
    first_with_id = pl.col("row").min().over("id")
    first_row = pl.when(pl.col("id").is_null()).then("row").otherwise(first_with_id)
    return frame.select(first_row).to_series().to_numpy()
