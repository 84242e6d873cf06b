"""Warns of long policy ids that went through a spreadsheet before they reached the book.

A spreadsheet keeps 15 digits of a number, and makes the rest zeros. In a workbook such a cell is
known to be a number, and its row is invalid. Once it has been exported, or read by pandas, the only
sign left is that every id ends in those zeros. `tidying.py` has the first rows checked for that:

>>> have_lost_digits(["1234567890123450", "1234567890123460", "1234567890123470"])
True
>>> have_lost_digits(["1234567890123450", "1234567890123461", "1234567890123470"])
False
"""

import warnings
from collections.abc import Collection

import polars as pl

from rater.books.read.source import FAULT, HEAD_ROWS
from rater.columns.types import as_text
from rater.errors import BookWarning
from rater.reading.words import heading

_DIGITS_KEPT = 15
_FEWEST_IDS = 3  # three sound ids all end in 0 by chance in only one book in a thousand


def have_lost_digits(long_ids: Collection[str]) -> bool:
    """Say whether there are several ids, all with only zeros after the 15th digit.

    The caller gives distinct ids, each of 16 digits or more.
    """
    return len(long_ids) >= _FEWEST_IDS and not any(
        digits[_DIGITS_KEPT:].strip("0") for digits in long_ids
    )


def warn_of_lost_digits(name: str, frame: pl.DataFrame) -> None:
    """Warn if the long ids in a source's first batch have lost digits. `name` is the source's."""
    rows = frame.head(HEAD_ROWS)
    if FAULT in rows.columns:
        rows = rows.filter(rows[FAULT].is_null())
    for column in rows.columns:
        if heading(column) != "policyid":
            continue
        ids = as_text(rows[column])
        if not (ids.str.len_bytes() > _DIGITS_KEPT).any():
            continue
        digits = ids.str.extract(rf"^([1-9][0-9]{{{_DIGITS_KEPT},}})(?:\.0)?$")
        long_ids = digits.drop_nulls().unique(maintain_order=True).to_list()
        if have_lost_digits(long_ids):
            message = (
                f"{name}: the long ids in {column!r}, such as {long_ids[0]}, have only zeros after "
                "the 15th digit, which is the last that a spreadsheet keeps. If they went through "
                "one, several policies may be rated as one: export the ids again, as text."
            )
            warnings.warn(message, BookWarning, stacklevel=1)
