"""Finds and reads the labels that a totals row may have, such as "Ohio Total".

A book that was exported from a report may still hold the report's totals, which must not be rated
as risks. `totals.py` calls here in two steps. `suspect_rows` searches a whole batch quickly for
words like "total". `read_label` then says, for one cell, what kind of label it is and which group
it names:

>>> read_label("** Total for Ohio **")
Label(kind=<LabelKind.OF_GROUP: 2>, group='Ohio')
>>> read_label("Sumner") is None
True
"""

import re
from collections.abc import Iterator
from enum import Enum, auto
from itertools import islice
from string import ascii_letters
from typing import NamedTuple

import polars as pl

from rater.books.read.source import HEAD_ROWS
from rater.columns.threads import in_parallel, thread_count
from rater.engine.bulk import may_hold

# A word has three letters in a row. This table makes every letter an "a", to find those quickly.
_LETTERS_AS_A = bytes.maketrans(ascii_letters.encode(), b"a" * len(ascii_letters))


class LabelKind(Enum):
    """How strongly the wording of a label suggests a total."""

    PLAIN = auto()  # Grand Total
    OF_GROUP = auto()  # Ohio Total
    LIKE_A_NAME = auto()  # Amy Sum, Total Recall Ltd


class Label(NamedTuple):
    """A cell's text, read as the label of a total."""

    kind: LabelKind
    group: str  # what it would be the total of, or "" for a plain label


_TOTAL = r"(?:sub[- ]?)?totals?"
_MEASURE = r"(?: premiums?| payroll| exposures?| all(?: \w+)?| \(.*\))?"  # may follow "Total"
_SCOPE = r"(?:(?:grand|report|overall|page|book|final) )?"  # may come before it
# The first of these that matches is taken.
_WORDINGS = (
    (LabelKind.PLAIN, rf"{_SCOPE}(?:{_TOTAL}|sum){_MEASURE}(?P<group>)"),  # Grand Total Premium
    (LabelKind.OF_GROUP, rf"(?P<group>.+?)[-: ]+{_TOTAL}{_MEASURE}"),  # Ohio - Subtotal
    (LabelKind.OF_GROUP, rf"{_TOTAL}(?: for | of | ?[-:] ?)(?P<group>.+)"),  # Total for Ohio
    (LabelKind.LIKE_A_NAME, rf"(?P<group>.+) sum{_MEASURE}"),  # Amy Sum
    (LabelKind.LIKE_A_NAME, rf"(?:{_TOTAL}|sum of) (?P<group>.+)"),  # Total Recall Ltd
)
_LONGEST_LABEL = 200

# Every label has one of these words: as a pattern for polars, and as bytes for a quick first look.
_WORD_PATTERN = r"(?i-u)total|\bsum\b"
_WORDS = (b"total", b"sum")
_CELLS_SEARCHED_AT_ONCE = 1 << 18


def read_label(text: str) -> Label | None:
    """Read a cell as the label of a total, or return None if it is not worded as one."""
    text = " ".join(text[:_LONGEST_LABEL].split()).strip("*: ")
    for kind, pattern in _WORDINGS:
        if match := re.fullmatch(pattern, text, re.IGNORECASE):
            return Label(kind, match["group"])
    return None


def wordy_columns(frame: pl.DataFrame) -> list[str]:
    """Name the first two columns that hold words. A label stands there if an id comes first."""
    texts = _text_columns(frame.head(HEAD_ROWS))
    names = (series.name for series in texts if _has_word(series))
    return list(islice(names, 2))


def _has_word(series: pl.Series) -> bool:
    # Polars would compile a pattern again for each column, which takes longer than this search.
    text = " ".join(series.drop_nulls().to_list())
    return b"aaa" in text.encode().translate(_LETTERS_AS_A)


def suspect_rows(frame: pl.DataFrame, wordy: list[str]) -> list[int]:
    """Find the rows with a word like "total" in their first text, or in a `wordy` column.

    A row's first text is its leftmost cell that is not null, among the columns of text. `wordy`
    comes from `wordy_columns`. Rows count from 0.
    """
    suspects: set[int] = set()
    without_text = None  # the rows that have had no text so far
    for series in _text_columns(frame):
        if without_text is None:  # the first column of text is searched whole
            wordy = [name for name in wordy if name != series.name]
            suspects.update(_rows_with_word(series))
            without_text = series.is_null().arg_true()
        elif series.null_count() < len(series):
            cells = series.gather(without_text)
            suspects.update(without_text.gather(_rows_with_word(cells)))
            without_text = without_text.filter(cells.is_null())
        if not len(without_text):
            break
    for name in wordy:
        suspects.update(_rows_with_word(frame[name].cast(pl.String)))
    return sorted(suspects)


def _text_columns(frame: pl.DataFrame) -> Iterator[pl.Series]:
    for series in frame:
        if series.dtype in (pl.String, pl.Categorical, pl.Enum):
            yield series.cast(pl.String)


def _rows_with_word(series: pl.Series) -> list[int]:
    """Find the cells with "total" or "sum". `may_hold` rules most columns out by their bytes."""

    def search_part(start: int) -> list[int]:
        part = series.slice(start, _CELLS_SEARCHED_AT_ONCE)
        if not may_hold(part, _WORDS):
            return []
        return [start + row for row in part.str.contains(_WORD_PATTERN).arg_true()]

    if not may_hold(series, _WORDS):
        return []
    starts = range(0, len(series), _CELLS_SEARCHED_AT_ONCE)
    return [row for rows in in_parallel(search_part, starts, thread_count()) for row in rows]
