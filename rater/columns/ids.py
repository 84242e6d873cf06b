"""A column of policy ids. `reading.ids` alone decides what an id is."""

import polars as pl

from rater.columns.arrow import Array
from rater.columns.types import as_text
from rater.reading.ids import DOUBTFUL, PADDING, read_id
from rater.reading.numbers import Unreadable


def id_texts(ids: pl.Series) -> pl.Series:
    """A float too large to hold every digit is written as a spreadsheet would, and so refused."""
    text = as_text(ids)
    if ids.dtype.is_float():
        rounded = ids.is_finite() & (ids.abs() >= 2 ** (53 if ids.dtype == pl.Float64 else 24))
        if rounded.any():
            text = text.scatter(rounded.arg_true(), [f"{n:E}" for n in ids.filter(rounded)])
    return text


def read_ids(ids: pl.Series) -> tuple[pl.Series, pl.Series | None]:
    """The ids as they are compared, null where blank or damaged; and why any are damaged."""
    if ids.dtype.is_integer():
        return ids, None
    text = id_texts(ids).str.strip_chars(PADDING)
    unusable = []
    reasons = {}
    for cell in text.filter(text.str.contains(DOUBTFUL)).unique():
        try:
            if read_id(cell) is None:
                unusable.append(cell)
        except Unreadable as error:
            unusable.append(cell)
            reasons[cell] = f"policy_id {cell[:60]!r} {error}"
    faults = text.replace_strict(reasons, default=None, return_dtype=pl.String) if reasons else None
    return text.set(text.is_in(unusable).fill_null(False), None) if unusable else text, faults


def tidy_ids(ids: pl.Series) -> pl.Series:
    return read_ids(ids)[0]


def first_rows_of(ids: pl.Series) -> Array:
    """For each row, the first with its id. A null is like no other."""
    row = pl.int_range(pl.len(), dtype=pl.UInt32)
    first = pl.when(pl.col("id").is_null()).then("row").otherwise(pl.col("row").min().over("id"))
    return ids.to_frame("id").with_columns(row=row).select(first).to_series().to_numpy()
