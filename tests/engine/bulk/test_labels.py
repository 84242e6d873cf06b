"""The quick look for words in a long column must never miss one, or a totals row would be rated."""

import polars as pl
import pytest

from rater.engine.bulk import may_hold

ROWS = 30_000  # A short column is not looked through at all.
WORDS = (b"total", b"sum")


@pytest.mark.parametrize("label", ["Total", "SUM", "Ohio and Indiana subtotal", "the grand sUm"])
@pytest.mark.parametrize("row", [0, 1_023, 1_024, ROWS - 1])
@pytest.mark.parametrize("others", ["P{}", "a policy of the number {}"])
def test_a_word_is_found_wherever_it_stands(label, row, others):
    cells = [others.format(n) for n in range(ROWS)]
    cells[row] = label
    assert may_hold(pl.Series(cells), WORDS)
    assert may_hold(pl.concat([pl.Series(cells[:7]), pl.Series(cells[7:])]), WORDS)


@pytest.mark.parametrize("shift", range(16_380, 16_386))
def test_a_word_is_found_across_two_pieces(shift):
    """The runtime looks through 16,384 bytes at a time."""
    cells = pl.Series(["x" * shift + "sum", *["x"] * ROWS])
    assert may_hold(cells, WORDS)


def test_plain_cells_are_passed_over():
    assert not may_hold(pl.Series(["truck", None, "private_passenger"] * ROWS), WORDS)
