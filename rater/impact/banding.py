"""Chooses and names the bands into which `segments` groups a number, such as a building's value.

A report on a new edition's effect on premiums can show the change by group. A number may have too
many values for each to be a group, so it is grouped in ranges, called *bands*.

The user may give the edges. Otherwise a number with many values is cut into about ten bands that
hold equally many rows, at edges that are round figures. With one row at each of 1 to 1,000:

    >>> edges = choose_edges({Decimal(value): Decimal(1) for value in range(1, 1001)})
    >>> band_names(edges)
    ['under 100', '100 to under 200', ..., '800 to under 900', '900 and over']
"""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from decimal import ROUND_FLOOR, Context, Decimal
from itertools import accumulate, pairwise

import numpy as np

from rater.columns.arrow import Array
from rater.reading.numbers import EXACT

MOST_VALUES = 100  # a number with more distinct values is banded even without edges
_BANDS = 10
_DIGITS = 3  # the most significant digits that a chosen edge has
_LEEWAY_PCT = 3  # how far an edge may move to be rounder, in percent of all the rows
_LEAST_WITH_COMMAS = 10_000  # so that a year has no comma


def coarsened(numbers: Array) -> Array:
    """Round whole numbers down to three significant digits.

    No chosen edge has more digits, so each number stays in its band. A book of any size then needs
    sums for only a few thousand values until the edges are known.

    >>> coarsened(np.array([87, 1_234, 567_890])).tolist()
    [87, 1230, 567000]
    """
    units = np.ones_like(numbers)
    magnitudes = abs(numbers)
    bound = 10**_DIGITS
    while (too_long := magnitudes >= bound).any():
        units[too_long] *= 10
        bound *= 10
    coarse: Array = numbers // units * units
    return coarse


def coarsened_value(value: Decimal) -> Decimal:
    """Round one number down as `coarsened` does.

    >>> coarsened_value(Decimal("12.34"))
    Decimal('12.3')
    """
    return _floor(value, _DIGITS)


def choose_edges(rows_at: Mapping[Decimal, Decimal]) -> list[Decimal]:
    """Choose the edges, given the number of rows at each value.

    The edges rise, and there is at least one. Each is the roundest figure within three percentiles
    of a decile. A value counts for at most a tenth of all the rows, and equal edges are merged, so
    there may be fewer than ten bands. `rows_at` must not be empty.

    The edges are the same whether or not the values were `coarsened`.
    """
    coarse_rows: dict[Decimal, Decimal] = {}
    for value in sorted(rows_at):
        coarse = coarsened_value(value)
        coarse_rows[coarse] = coarse_rows.get(coarse, Decimal(0)) + rows_at[value]
    values = list(coarse_rows)
    # A value that most rows have, such as zero, must leave some bands for the others.
    rows_per_band = sum(coarse_rows.values(), Decimal(0)) / _BANDS
    running_rows = list(accumulate(min(rows, rows_per_band) for rows in coarse_rows.values()))

    def percentile(percent: int) -> Decimal:
        return values[bisect_left(running_rows, running_rows[-1] * percent / 100)]

    edges = set()
    for band in range(1, _BANDS):
        percent = 100 * band // _BANDS
        edges.add(_roundest(percentile(percent - _LEEWAY_PCT), percentile(percent + _LEEWAY_PCT)))
    # An edge at the least value would have nothing under it.
    return sorted(edge for edge in edges if edge > values[0]) or [values[-1]]


def _roundest(low: Decimal, high: Decimal) -> Decimal:
    """Round `high` down to the fewest significant digits that keep it at `low` or above."""
    roundings = (_floor(high, digits) for digits in range(1, _DIGITS + 1))
    return next(rounded for rounded in roundings if rounded >= low)


def _floor(value: Decimal, significant_digits: int) -> Decimal:
    return Context(significant_digits, ROUND_FLOOR).plus(value)


def band_names(edges: Sequence[Decimal]) -> list[str]:
    """Name the bands that some rising edges make. A value on an edge is in the band above it."""
    separator = "," if max(map(abs, edges)) >= _LEAST_WITH_COMMAS else ""
    texts = [f"{edge.normalize(EXACT):{separator}f}" for edge in edges]
    between = (f"{low} to under {high}" for low, high in pairwise(texts))
    return [f"under {texts[0]}", *between, f"{texts[-1]} and over"]
