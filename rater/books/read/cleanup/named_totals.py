"""Tells a total such as "Total Equipment" from a risk such as "Total Recall Ltd" by its figures.

A book that was exported from a report may still hold the report's totals, which must not be rated
as risks. `totals.py` asks here about a row that has other words beside its label, or an id. Only
the rows just above it are needed, so an insured with such a name seldom costs a second reading of
the book.

A row's *main figure* is the largest of those that do not repeat the row above. A total may repeat
its policy's deductible, and a small figure such as a line number may add up by chance.

>>> above = [("P1", 500_000, "Crane", "$200"), ("P1", 500_000, "Loader", "$40")]
>>> main_figure(("P1", 500_000, "Total Equipment", "$240"), above)
MainFigure(amount=240.0, sums_above=[40.0, 240.0])
"""

import re
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

_HALF_A_CENT = 0.005
_DECIMAL_COMMA = re.compile(r",(\d{1,2})\s*$")
_ORNAMENTS = re.compile(r"[$,\s]")
_NUMBER = re.compile(r"-?[0-9]*\.?[0-9]+")


class MainFigure(NamedTuple):
    """A row's main figure, beside the sums of its column."""

    amount: float
    sums_above: list[float]  # of the nearest row, of the nearest two, and so on

    def adds_up(self) -> bool:
        """Say whether it is the sum of two or more figures that end just above it."""
        nearest = next((total for total in self.sums_above if total), 0.0)
        sums = (total for total in self.sums_above if total != nearest)
        return any(abs(total - self.amount) <= _HALF_A_CENT for total in sums)

    def exceeds_all(self) -> bool:
        """Say whether it is more than all those rows together, and so may add up a longer run."""
        return self.amount > self.sums_above[-1] > 0


def main_figure(row: Sequence[object], above: Sequence[Sequence[object]]) -> MainFigure | None:
    """Return a row's main figure, or None if it has none. `above` must have at least one row."""
    amounts = {
        column: amount
        for column, amount in enumerate(map(_figure, row))
        if amount and amount != _figure(above[-1][column])
    }
    if not amounts:
        return None
    column = max(amounts, key=amounts.__getitem__)
    upward = (_figure(other[column]) for other in reversed(above))
    return MainFigure(amounts[column], list(accumulate(upward)))


def _figure(cell: object) -> float:
    """Return a cell's number, or 0 if it holds none."""
    text = str(cell)
    if _DECIMAL_COMMA.search(text):
        text = _DECIMAL_COMMA.sub(r".\1", text.replace(".", ""))
    text = _ORNAMENTS.sub("", text)
    return float(text) if _NUMBER.fullmatch(text) else 0.0
