"""Turns a column of a book into small integers, which the search for causes groups rows by.

A *feature* is something about a row that a cause of mismatches can be about, such as an input. A
`Portfolio` holds some policies' rows, and keeps each feature as a `Coded`.

A feature is given as a small integer *code* for each row, so that rows can be grouped by
`np.bincount`. For the `territory` of a car:

    risk     territory     code
    car      24            3              values: ["21", "24"]
    driver                 OTHER_RISK
    car      21            2
    car                    BLANK

So the code `c` stands for `values[c - FIRST_VALUE]`. Codes are numbered afresh in each portfolio,
and mean nothing in another: carry the value across, and never its code.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.sums.cells import distinct_texts
from rater.columns.arrow import Array
from rater.manual.tables.table import Table
from rater.reading.words import is_blank

OTHER_RISK = 0  # the code of a row whose kind of risk does not have the feature
BLANK = 1  # the code of a row that could have a value, and has none
FIRST_VALUE = 2  # the code of the least value


class Coded(NamedTuple):
    """One feature's value in every row, as codes."""

    codes: Array
    values: Array  # of the codes from `FIRST_VALUE` on, sorted: texts, or floats if `is_ordered`
    dtype: pl.DataType  # of the column that they came from

    @property
    def is_ordered(self) -> bool:
        """Whether the values are numbers or dates, so that a condition can take a range."""
        return bool(self.values.dtype != object)

    @property
    def code_count(self) -> int:
        return len(self.values) + FIRST_VALUE


def encode_numbers(cells: pl.Series) -> Coded:
    """Encode numbers, or dates as their days from 1970."""
    numbers = cells.cast(pl.Float64).to_numpy()
    is_missing = np.isnan(numbers)
    values = np.unique(numbers[~is_missing])
    codes = np.where(is_missing, BLANK, values.searchsorted(numbers) + FIRST_VALUE)
    return Coded(codes, values, cells.dtype)


def encode_texts(cells: pl.Series, is_raw: bool) -> Coded:
    """Encode texts. If the cells are raw from the book, any way of writing a blank is one."""
    texts, text_of_row = distinct_texts(cells)
    tidied = ["" if is_raw and is_blank(text) else text.strip() for text in texts]
    values = np.array(sorted(set(tidied) - {""}), object)
    code_of_value = {value: code for code, value in enumerate(values, FIRST_VALUE)}
    codes = np.array([code_of_value.get(text, BLANK) for text in tidied], np.intp)
    return Coded(codes[text_of_row], values, cells.dtype)


def row_names(table: Table) -> pl.Series:
    """Name each row of a table by its keys, as in "state TX / age 25-29"."""
    names = []
    for row in table.rows:
        pairs = zip(table.keys, row.keys, strict=True)
        names.append(" / ".join(f"{key} {cell}" for key, cell in pairs))
    return pl.Series(names)
