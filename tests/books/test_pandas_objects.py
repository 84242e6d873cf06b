"""Pandas columns of Python objects."""

import random
from datetime import date, datetime
from decimal import Decimal as D

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_series_equal

from rater.books.read.memory.frames import as_frame


def converted(cells):
    return as_frame(pd.DataFrame({"a": pd.Series(cells, dtype=object)}))["a"]


@pytest.mark.parametrize("blanks", [[], [None], [np.nan, None], [pd.NA], [pd.NaT]])
@pytest.mark.parametrize(
    "cells",
    [
        [], [1, -2], [2**53 + 1, 1], [1.5, 2.0, np.inf], [1, 2.5], ["a", ""], [True, False],
        [np.float32(1.1)], [np.int8(1)], [date(2024, 7, 1)], [datetime(2024, 7, 1, 5)], [[1], [2]],
        [D("1.50"), D("-100"), D("0.001")], [D("0.05")], [D("0"), D("0.5")], [D("1.5"), 2],
        [D("1E+3"), D("1.25"), D("NaN"), D("1E-8")], [D("9" * 36 + ".99")],
    ],
    ids=str,
)  # fmt: skip
def test_one_kind_is_typed_as_pyarrow_types_it(cells, blanks):
    cells = [*blanks, *cells, *blanks]
    expected = pl.from_pandas(pd.Series(cells, dtype=object, name="a"))
    assert_series_equal(converted(cells), expected, check_exact=True)


@pytest.mark.parametrize(
    ("cells", "texts"),
    [
        ([1, "a", 2.0, None, np.nan, 1e-7], ["1", "a", "2.0", None, None, "1e-07"]),
        ([1.5, True], ["1.5", "True"]),
        ([date(2024, 7, 1), 45474], ["2024-07-01", "45474"]),
        ([datetime(2024, 7, 1), 45474], ["2024-07-01 00:00:00", "45474"]),
        ([D("1.50"), 2.5], ["1.50", "2.5"]),
        ([D("Infinity"), D(1)], ["Infinity", "1"]),
        ([D("0." + "3" * 28), D(10**15)], ["0." + "3" * 28, "1" + "0" * 15]),
        ([2**64, 1], ["18446744073709551616", "1"]),
    ],
)
def test_cells_that_share_no_type_are_text(cells, texts):
    assert converted(cells).to_list() == texts


def test_floats_among_text_print_as_in_python():
    chance = random.Random(1)
    cells = ["a", *(chance.uniform(-1, 1) * 10 ** chance.randrange(-6, 18) for _ in range(20_000))]
    assert converted(cells).to_list() == [str(cell) for cell in cells]
