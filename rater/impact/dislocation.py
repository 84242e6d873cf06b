"""Works out the *dislocation*: how the rate change is spread over the book's policies.

This serves `rater impact`, which rates a book under an old and a new edition of a manual. A small
overall change can hide large changes for some policies.

Each policy falls in a *band* by its percentage change, and the policies with the highest and lowest
changes are kept as the *extremes*. A `Tally` has one `Dislocation` for the uncapped premiums and
one for the capped, and adds every batch to them. With a single edge at 5%, the bands are:

    >>> read_bands("5").names()
    ['below -5%', '-5% to 0%', 'no change', '0% to +5%', 'above +5%', 'from zero']

The last is for policies that paid nothing before, whose change has no percentage.

Only a batch's *counted* policies are added: those that both editions rate, and whose weight times
exposure is more than zero. A policy's *position* is its index among them, from 0.

A batch's premiums are arrays of whole numbers, such as cents, already multiplied by weight and
exposure. `batch.money` turns a sum of them into a Decimal, and `batch.unweighted` gives what one
policy pays for a full term. A change is a percentage of the old premium without its sign, so from
-100 to -90 is a rise of 10%.
"""

from decimal import Decimal
from fractions import Fraction
from functools import partial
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

_EXTREMES_LISTED = 10  # in each direction
_USUAL_EDGES = tuple(map(Decimal, (2, 5, 10, 15, 25)))
_MOST_EDGES = 50  # which gives at most 104 bands. Their numbers must fit an int8.
_EDGE_PLACES = 2  # edges are compared in hundredths of a percent, of which a whole has `SCALE`


class Bands(NamedTuple):
    """The edges of the bands, as positive percentages in order from no change outward.

    A change that is exactly on an edge is in the band nearer to no change. The bands are numbered
    from 0 in the order of their `names`.
    """

    falls: tuple[Decimal, ...] = _USUAL_EDGES
    rises: tuple[Decimal, ...] = _USUAL_EDGES

    @property
    def unchanged(self) -> int:
        """Return the number of the band "no change"."""
        return len(self.falls) + 1

    @property
    def from_zero(self) -> int:
        """Return the number of the band "from zero", which is the last."""
        return self.unchanged + len(self.rises) + 2

    def names(self) -> list[str]:
        """Name every band, from the largest fall to the largest rise and then "from zero"."""
        falls = [f"-{edge.normalize(EXACT):f}%" for edge in reversed(self.falls)]
        rises = [f"+{edge.normalize(EXACT):f}%" for edge in self.rises]
        lower_edges = [*falls, "0%"]
        upper_edges = ["0%", *rises]
        return [
            f"below {lower_edges[0]}",
            *(f"{low} to {high}" for low, high in pairwise(lower_edges)),
            "no change",
            *(f"{low} to {high}" for low, high in pairwise(upper_edges)),
            f"above {rises[-1]}" if rises else "above +0%",
            "from zero",
        ]


def read_bands(option: object) -> Bands:
    """Read the user's edges, such as "5,10,20". They apply both ways, unless some are negative.

    So "5,10" has falls and rises of 5 and 10, while "-5,10" has only a fall of 5 and a rise of 10.
    None gives the usual edges.
    """
    if option is None:
        return Bands()
    edges = sorted({read_percent(text, "An edge of the bands") for text in read_list(option)})
    if not 0 < len(edges) <= _MOST_EDGES:
        raise RaterError(f"The bands take 1 to {_MOST_EDGES} edges, such as 5,10,20.")
    rises = tuple(edge for edge in edges if edge > 0)
    falls = tuple(edge.copy_abs() for edge in reversed(edges) if edge < 0)
    return Bands(falls or rises, rises)


class Extreme(NamedTuple):
    """A policy whose change is among the highest or lowest. Its amounts are without its weight."""

    ratio: Fraction  # of the change to the old premium
    size: Decimal  # of the change, without its sign
    policy: str
    old: Decimal
    new: Decimal
    row: int  # its first row in the book, which tells apart policies that are otherwise alike


class Dislocation:
    """Sums by band, and the extremes, to which batches may be added in any order.

    Attributes:
        policies: The weighted count of policies, by the number of their band.
        old: Their premium before the change, likewise.
        new: Their premium after it.
        highest: The policies with the highest percentage changes, the highest first.
        lowest: Those with the lowest, the lowest first.
    """

    def __init__(self, bands: Bands) -> None:
        self.bands = bands
        self.policies = Sums()
        self.old = Sums()
        self.new = Sums()
        self.highest: list[Extreme] = []
        self.lowest: list[Extreme] = []

    def add(self, batch: Batch, old: Array, new: Array) -> dict[Extreme, int]:
        """Add a batch, given the weighted premium of each of its counted policies.

        Returns:
            The batch's policies that are among the extremes so far, each with its position in
            `batch.counted`.
        """
        change = new - old
        base = abs(old)
        band_of_policy = self._band_numbers(change, base)
        # From here on, `change` and `base` keep only the policies that have a percentage.
        priced = np.flatnonzero(base)  # their positions
        if len(priced) < len(old):
            band_of_policy[(old == 0) & (change != 0)] = self.bands.from_zero
            change = change[priced]
            base = base[priced]
        self._add_sums(batch, band_of_policy.astype(np.intp), old, new)

        ratios = (change / base).astype(float, copy=False)
        newcomers: dict[Extreme, int] = {}
        for direction, kept in ((1, self.highest), (-1, self.lowest)):
            candidates = _top_policies(batch, old, new, priced, direction * ratios)
            kept.extend(candidates)
            kept.sort(key=partial(_rank, direction))
            del kept[_EXTREMES_LISTED:]
            newcomers |= {policy: candidates[policy] for policy in kept if policy in candidates}
        return newcomers

    def _band_numbers(self, change: Array, base: Array) -> Array:
        """Start each policy at "no change", and move it one band for each edge that it passes.

        `base` is the old premium without its sign. Zero counts as an edge in each direction. Where
        `base` is zero a change passes every edge, and the caller moves that policy to "from zero".
        """
        scaled_change = change * SCALE  # so that the comparisons need no division, and are exact
        numbers = np.full(len(change), self.bands.unchanged, np.int8)
        for edge in (Decimal(0), *self.bands.rises):
            numbers += scaled_change > base * scaled(edge, _EDGE_PLACES)
        for edge in (Decimal(0), *self.bands.falls):
            numbers -= scaled_change < base * -scaled(edge, _EDGE_PLACES)
        return numbers

    def _add_sums(self, batch: Batch, band_of_policy: Array, old: Array, new: Array) -> None:
        band_count = self.bands.from_zero + 1
        for totals, units, to_decimal in (
            (self.policies, batch.policy_copies, batch.quantity),
            (self.old, old, batch.money),
            (self.new, new, batch.money),
        ):
            sums = sums_by(band_of_policy, band_count, units)
            totals.add({band: to_decimal(total) for band, total in enumerate(sums)})


def _rank(direction: int, policy: Extreme) -> tuple[Fraction, Decimal, str]:
    """Sort the furthest change first: upward if `direction` is 1, and downward if it is -1."""
    return -direction * policy.ratio, -policy.size, policy.policy


def _top_policies(
    batch: Batch, old: Array, new: Array, positions: Array, scores: Array
) -> dict[Extreme, int]:
    """Find the policies with the highest scores, and return each with its position.

    `positions` are in `batch.counted`, and `scores` has a float for each: its ratio of change, or
    minus that to find the lowest. Two ratios that differ may round to the same float, but never to
    floats in the wrong order. Ties go to the larger change, and then by name.
    """
    if len(scores) > _EXTREMES_LISTED:
        least_listed = np.partition(scores, -_EXTREMES_LISTED)[-_EXTREMES_LISTED]
        is_contender = scores >= least_listed
        positions = positions[is_contender]
        scores = scores[is_contender]
    sizes = abs(new[positions] - old[positions]) / batch.policy_weights[positions]
    names = batch.policy_names(batch.counted[positions]).to_frame("name")
    contenders = names.with_columns(position=positions, score=scores, size=sizes.astype(float))
    top = contenders.top_k(
        _EXTREMES_LISTED, by=["score", "size", "name"], reverse=[False, False, True]
    )
    return {
        _extreme(batch, name, position, int(old[position]), int(new[position])): position
        for name, position in zip(top["name"], top["position"], strict=True)
    }


def _extreme(batch: Batch, name: str, position: int, old_units: int, new_units: int) -> Extreme:
    """Describe one counted policy exactly, given its weighted premiums."""
    weight = int(batch.policy_weights[position])
    old = batch.unweighted(old_units, weight)
    new = batch.unweighted(new_units, weight)
    first_row = batch.heads[batch.counted[position]]
    return Extreme(
        ratio=Fraction(new_units - old_units, abs(old_units)),
        size=abs(new - old),
        policy=name,
        old=old,
        new=new,
        row=int(batch.row_numbers[first_row]),
    )
