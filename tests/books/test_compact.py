"""A scattered book's cells come back from their compact form exactly as they were."""

from decimal import Decimal

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from rater.books.rate.compact import Compactor
from rater.books.read import spill


def batch(texts, numbers):
    return pl.DataFrame(
        {
            "*": pl.Series(texts, dtype=pl.String),
            "number": pl.Series(numbers, dtype=pl.Int64),
            "never filled": pl.Series([None] * len(texts), dtype=pl.String),
            "amount": [Decimal("1.50")] * len(texts),
        }
    )


@pytest.mark.parametrize("limit", [2**7, 2**15, 2**31])
def test_numbers_at_the_ends_of_each_width(limit):
    numbers = {"fits": [-limit, limit - 1], "above": [0, limit], "below": [-limit - 1, None]}
    compactor = Compactor()
    assert (
        compactor.expand(compactor.compact(pl.DataFrame(numbers))).to_dict(as_series=False)
        == numbers
    )


def test_columns_that_change_their_form_from_batch_to_batch(tmp_path):
    batches = [
        batch([None] * 8, [None] * 8),
        batch(["", "a text of over twelve bytes", None, ""] * 2, [0, -1, None, 127] * 2),
        # These are long enough for machine code, and have too many texts for one byte of code.
        batch([f"fé {n % 300}" if n % 7 else None for n in range(1_501)], range(1_501)),
        batch([None, "", "twelve bytes", "fé 1", None] * 300, range(1_500)),
        batch([f"many {n}" for n in range(7)] + [None], [2**63 - 1, -(2**63)] * 4),
        batch(["", "few 1"], [1, 2]),
    ]
    compactor = Compactor()
    small = [compactor.compact(frame) for frame in batches]
    forms = [frame.dtypes[0] for frame in small]
    assert forms == [pl.UInt8, pl.UInt8, pl.UInt16, pl.UInt16, pl.String, pl.String]
    in_one_part = [frame.with_columns(pl.lit(0).alias(spill.PART)) for frame in small]
    (part,) = spill.in_parts(in_one_part, 1, tmp_path / "part")
    assert_frame_equal(compactor.expand(part), pl.concat(batches))
