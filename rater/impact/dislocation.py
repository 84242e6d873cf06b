"""How the change is spread over policies: its bands and its extremes."""

from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rater.books.sums.batch import Batch
from rater.books.sums.capping import SCALE, read_percent
from rater.books.sums.cells import sums_by
from rater.columns.arrow import Array
from rater.errors import RaterError
from rater.impact.axes import read_list
from rater.reading.numbers import EXACT, scaled
from rater.reports.figures import Sums

LISTED = 10
_USUAL_EDGES = tuple(map(Decimal, (2, 5, 10, 15, 25)))
_MOST_EDGES = 50


class Bands(NamedTuple):
    """Edges in percent, from no change outward. A change on one is in the nearer band."""

    falls: tuple[Decimal, ...] = _USUAL_EDGES
    rises: tuple[Decimal, ...] = _USUAL_EDGES

    @property
    def unchanged(self) -> int:
        return len(self.falls) + 1

    @property
    def from_zero(self) -> int:
        return self.unchanged + len(self.rises) + 2

    def names(self) -> list[str]:
        falls, rises = (
            ["0%", *(f"{sign}{edge.normalize(EXACT):f}%" for edge in edges)]
            for sign, edges in zip("-+", self, strict=True)
        )
        below, above = ([f"{a} to {b}" for a, b in pairwise(e)] for e in (falls[::-1], rises))
        top = f"above {rises[-1]}" if self.rises else "above +0%"
        return [f"below {falls[-1]}", *below, "no change", *above, top, "from zero"]


def read_bands(given: object) -> Bands:
    """Edges apply both ways, unless some are negative."""
    if given is None:
        return Bands()
    edges = sorted({read_percent(text, "An edge of the bands") for text in read_list(given)})
    if not 0 < len(edges) <= _MOST_EDGES:
        raise RaterError(f"The bands take 1 to {_MOST_EDGES} edges, such as 5,10,20.")
    rises = tuple(edge for edge in edges if edge > 0)
    return Bands(tuple(edge.copy_abs() for edge in edges[::-1] if edge < 0) or rises, rises)


class Extreme(NamedTuple):
    ratio: Fraction  # of the change to the old premium
    size: Decimal
    policy: str
    old: Decimal  # as one policy pays, without its weight
    new: Decimal
    row: int  # its first, in the book


class Dislocation:
    """Sums that any number of batches add to, in any order."""

    def __init__(self, bands: Bands) -> None:
        self.bands = bands
        self.policies = Sums()
        self.old = Sums()
        self.new = Sums()
        self.highest: list[Extreme] = []
        self.lowest: list[Extreme] = []

    def add(self, batch: Batch, old: Array, new: Array) -> dict[Extreme, int]:
        """Gives the extremes that this batch brings, each with its place among those counted."""
        change = new - old
        base = abs(old)
        scaled_change = change * SCALE
        bands = np.full(len(old), self.bands.unchanged, np.int8)
        for edge in (Decimal(0), *self.bands.rises):
            bands += scaled_change > base * scaled(edge, 2)
        for edge in (Decimal(0), *self.bands.falls):
            bands -= scaled_change < base * -scaled(edge, 2)
        priced = np.flatnonzero(base)
        if len(priced) < len(old):
            bands[(old == 0) & (change != 0)] = self.bands.from_zero
            change = change[priced]
            base = base[priced]
        groups = bands.astype(np.intp)
        for totals, numbers, unit in (
            (self.policies, batch.policy_copies, batch.quantity),
            (self.old, old, batch.money),
            (self.new, new, batch.money),
        ):
            sums = sums_by(groups, self.bands.from_zero + 1, numbers)
            totals.add({band: unit(total) for band, total in enumerate(sums)})
        rough = (change / base).astype(float, copy=False)
        brought = dict[Extreme, int]()
        for sign, kept in ((1, self.highest), (-1, self.lowest)):
            found = _extremes(batch, old, new, priced, sign * rough)
            kept += found
            kept.sort(key=lambda each, sign=sign: (-sign * each.ratio, -each.size, each.policy))  # type: ignore[misc]
            del kept[LISTED:]
            brought |= {each: found[each] for each in kept if each in found}
        return brought


def _extremes(
    batch: Batch, old: Array, new: Array, priced: Array, rough: Array
) -> dict[Extreme, int]:
    """The highest by floats, whose order is exact short of a tie. Ties go by size, then by name."""
    if len(rough) > LISTED:
        near = rough >= np.partition(rough, -LISTED)[-LISTED]
        priced = priced[near]
        rough = rough[near]
    size = (abs(new[priced] - old[priced]) / batch.policy_weights[priced]).astype(float)
    ranked = (
        batch.policy_names(batch.counted[priced])
        .to_frame("name")
        .with_columns(at=priced, rough=rough, size=size)
    )
    top = ranked.top_k(LISTED, by=["rough", "size", "name"], reverse=[False, False, True])
    found = {}
    for name, at in zip(top["name"], top["at"], strict=True):
        before, after, scale = (int(numbers[at]) for numbers in (old, new, batch.policy_weights))
        one, other = (batch.unweighted(amount, scale) for amount in (before, after))
        row = int(batch.row_numbers[batch.heads[batch.counted[at]]])
        ratio = Fraction(after - before, abs(before))
        found[Extreme(ratio, abs(other - one), name, one, other, row)] = at
    return found
