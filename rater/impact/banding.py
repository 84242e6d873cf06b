"""Bands of a number: those between given edges, or about ten of equal size with round edges."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from decimal import ROUND_FLOOR, Context, Decimal
from itertools import accumulate, pairwise

import numpy as np

from rater.columns.arrow import Array
from rater.reading.numbers import EXACT

MOST_VALUES = 100  # a number with more is banded unasked
_BANDS = 10
_DIGITS = 3  # significant, in an edge that is chosen


def coarsened(numbers: Array) -> Array:
    """Rounded down to the digits of a chosen edge, so that few values stand for any number."""
    unit = np.ones_like(numbers)
    size = abs(numbers)
    bound = 10**_DIGITS
    while (longer := size >= bound).any():
        unit[longer] *= 10
        bound *= 10
    coarse: Array = numbers // unit * unit
    return coarse


def _floor(value: Decimal, digits: int) -> Decimal:
    return Context(digits, ROUND_FLOOR).plus(value)


def choose_edges(rows: Mapping[Decimal, Decimal]) -> list[Decimal]:
    """From the rows at each value. They are the same whether or not the values were coarsened."""
    sizes: dict[Decimal, Decimal] = {}
    for value in sorted(rows):
        coarse = _floor(value, _DIGITS)
        sizes[coarse] = sizes.get(coarse, Decimal(0)) + rows[value]
    # A value that most rows have, such as zero, must leave some bands for the others.
    values = list(sizes)
    most = sum(sizes.values(), Decimal(0)) / _BANDS
    running = list(accumulate(min(size, most) for size in sizes.values()))
    edges = set()
    for band in range(1, _BANDS):
        low, high = (
            values[bisect_left(running, running[-1] * Decimal(10 * band + slack) / (10 * _BANDS))]
            for slack in (-3, 3)
        )
        edges.add(next(e for n in range(_DIGITS) if (e := _floor(high, n + 1)) >= low))
    return sorted(edge for edge in edges if edge > values[0]) or values[-1:]


def band_names(edges: Sequence[Decimal]) -> list[str]:
    """A value on an edge is in the band above it."""
    grouped = "," if max(map(abs, edges)) >= 10_000 else ""  # a year has no comma
    ends = [f"{edge.normalize(EXACT):{grouped}f}" for edge in edges]
    between = (f"{low} to under {high}" for low, high in pairwise(ends))
    return [f"under {ends[0]}", *between, f"{ends[-1]} and over"]
