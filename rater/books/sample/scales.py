"""Puts an input's values and a table's key cells on one line of whole numbers, to compare them.

A *sample book* holds made-up policies, which `rater sample` writes for trying out a manual. To draw
values that a table has prices for, the sampler must tell which key cells a value falls in, for many
rows at once. So each value becomes a *point*, and each cell a *span* from one point to another:

    input         value     point      cell        span
    integer       2019      2019       2018-2020   (2018, 2020)
    decimal(2)    1.5       150        1.00-1.99   (100, 199)
    code          Ford      -1         Ford        (-1, -1)

A date's point is its day number. Values that have no order, such as codes, are numbered downward
from -1 as they are met. `routes.py` uses one `KeyScale` for each key that takes an input.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.manual.derived.domains import Choice
from rater.manual.inputs import Input
from rater.manual.prefixes import Prefixes
from rater.manual.tables.keys.bands import ENDLESS, as_point
from rater.manual.tables.tree import Interval
from rater.manual.values import Code, Value, code, read_value, show
from rater.reading.numbers import POINT

Span = tuple[int, int]  # its first and last points, both included
ANYTHING: Span = (-ENDLESS, ENDLESS)
UNKNOWN = -ENDLESS - 1  # the point of a null


class KeyScale:
    """The line of points for one key of a table, and the input that is looked up by it.

    Args:
        input_: The input.
        likely: What a sample may give the input. Each choice is a value, or a range of points.
        key_places: The decimal places in which the table counts the ends of this key's bands.
        prefixes: The key's prefixes, if it matches codes by how they start.
    """

    def __init__(
        self, input_: Input, likely: Sequence[Choice], key_places: int, prefixes: Prefixes | None
    ) -> None:
        self.input = input_
        self._likely = likely
        self._points_in_one: int = 10 ** (input_.type.places or 0)
        self._points_in_a_band_unit = Fraction(self._points_in_one, 10**key_places)
        self._prefixes = prefixes
        self._unordered: dict[Value, int] = {}
        spans = [self._span_of_choice(choice) for choice in likely]
        self._likely_firsts, self._likely_lasts = np.array(spans, np.int64).reshape(-1, 2).T

    def span_of_cell(self, cell: Value | Interval) -> Span:
        """Return the points that a cell matches. If it has none, the first is after the last."""
        if isinstance(cell, Interval):
            if (cell.first, cell.last) == ANYTHING:
                return ANYTHING
            unit = self._points_in_a_band_unit
            return _whole_points(cell.first * unit, cell.last * unit)
        if isinstance(cell, Decimal | date):
            point = Fraction(as_point(cell)) * self._points_in_one
            return _whole_points(point, point)
        number = self._unordered.setdefault(cell, -1 - len(self._unordered))
        return number, number

    def choices_in(self, span: Span) -> list[Choice]:
        """Return the input's likely values that lie in a span, with each range cut to fit it."""
        first, last = span
        overlaps = np.maximum(self._likely_firsts, first) <= np.minimum(self._likely_lasts, last)
        choices: list[Choice] = []
        for position in np.flatnonzero(overlaps).tolist():
            choice = self._likely[position]
            if isinstance(choice, range):
                choice = range(max(choice.start, first), min(choice.stop, last + 1))
            choices.append(choice)
        return choices

    def points(self, column: pl.Series) -> Array:
        """Return the point of each value in one of the sample's columns."""
        distinct = column.drop_nulls().unique().sort()
        points = [self._span_of_choice(self._as_value(cell))[0] for cell in distinct]
        positions = column.rank("dense").fill_null(0).to_numpy()  # from 1, in `distinct`
        return np.take(np.array([UNKNOWN, *points], np.int64), positions)

    def _as_value(self, cell: str | bool | int | Decimal | date) -> Value:
        if isinstance(cell, str):
            return read_value(cell, self.input.type.kind, POINT)
        if isinstance(cell, bool | date):
            return cell
        return Decimal(cell)

    def _span_of_choice(self, choice: Choice) -> Span:
        if isinstance(choice, range):
            return choice.start, choice.stop - 1
        if isinstance(choice, Code):
            # A code is matched as it will be read back from the book: by its spelling.
            text = show(choice)
            choice = self._prefixes.longest(text) if self._prefixes else code(text)
        return self.span_of_cell(choice)


def _whole_points(low: Fraction, high: Fraction) -> Span:
    """Return the whole numbers from `low` to `high`, but none beyond `ENDLESS` either way."""
    first = min(max(ceil(low), -ENDLESS), ENDLESS)
    last = min(max(floor(high), -ENDLESS), ENDLESS)
    return first, last
