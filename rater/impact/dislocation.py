"""How the change is spread over policies: its bands and its extremes."""

from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rater.columns.arrow import Array
from rater.impact.batch import Batch
from rater.reports.figures import Sums

_EDGES = (2, 5, 10, 15, 25)  # percent. A change exactly on one is in the band nearer to no change.
_SPANS = list(pairwise((0, *_EDGES)))
BANDS = (
    f"below -{_EDGES[-1]}%",
    *(f"-{high}% to {-low}%" for low, high in reversed(_SPANS)),
    "no change",
    *(f"{'+' if low else ''}{low}% to +{high}%" for low, high in _SPANS),
    f"above +{_EDGES[-1]}%",
    "from zero",
)
UNCHANGED, FROM_ZERO = BANDS.index("no change"), BANDS.index("from zero")
LISTED = 10


class Extreme(NamedTuple):
    ratio: Fraction  # of the change to the old premium
    size: Decimal
    policy: str
    old: Decimal  # as one policy pays, without its weight
    new: Decimal


class Dislocation:
    """Sums that any number of batches add to, in any order."""

    def __init__(self) -> None:
        self.policies, self.old, self.new = Sums(), Sums(), Sums()
        self.highest: list[Extreme] = []
        self.lowest: list[Extreme] = []

    def add(self, batch: Batch, new: Array) -> None:
        old, change = batch.old, new - batch.old
        size, base = abs(change) * 100, abs(old)
        away = (change != 0).astype(np.int8)
        for edge in _EDGES:
            away += size > base * edge
        bands = np.where(
            (old == 0) & (change != 0), FROM_ZERO, UNCHANGED + np.where(change < 0, -away, away)
        )
        for totals, numbers, unit in (
            (self.policies, batch.count, batch.quantity),
            (self.old, old, batch.money),
            (self.new, new, batch.money),
        ):
            sums = np.zeros(len(BANDS), numbers.dtype)
            np.add.at(sums, bands, numbers)
            totals.add({band: unit(total) for band, total in enumerate(sums)})
        priced = np.flatnonzero(old != 0)
        rough = (change[priced] / base[priced]).astype(float)
        for sign, kept in ((1, self.highest), (-1, self.lowest)):
            kept += _extremes(batch, new, priced, sign * rough)
            kept.sort(key=lambda each, sign=sign: (-sign * each.ratio, -each.size, each.policy))  # type: ignore[misc]
            del kept[LISTED:]


def _extremes(batch: Batch, new: Array, priced: Array, rough: Array) -> list[Extreme]:
    """The highest by floats, whose order is exact short of a tie. Ties go by size, then by name."""
    if len(rough) > LISTED:
        near = rough >= np.partition(rough, -LISTED)[-LISTED]
        priced, rough = priced[near], rough[near]
    size = (abs(new[priced] - batch.old[priced]) / batch.count[priced]).astype(float)
    ranked = (
        batch.names(batch.counted[priced])
        .to_frame("name")
        .with_columns(at=priced, rough=rough, size=size)
    )
    top = ranked.top_k(LISTED, by=["rough", "size", "name"], reverse=[False, False, True])
    found = []
    for name, at in zip(top["name"], top["at"], strict=True):
        before, after, count = (int(numbers[at]) for numbers in (batch.old, new, batch.count))
        one, other = (batch.each(amount, count) for amount in (before, after))
        found.append(
            Extreme(Fraction(after - before, abs(before)), abs(other - one), name, one, other)
        )
    return found
