"""Adds up a book by each policy's pair of editions: its old one, and its new one.

An *impact* measures what a change to a manual does to the premiums of a book. Either *side* of it,
the old or the new, may give each policy an edition of its own, as a program does. The book then
falls into *pairs*. Between two plain editions there is just one.

The *attribution*, which splits the change by its causes, is worked out for each pair on that pair's
own policies, by a `Waterfall`. Steps that make the same changes are then added together:

    pair                      table base   rule fee
    tx-2025 to tx-2026        +40          +2
    plains-2025 to ok-2026    +22
    plains-2025 to itself
    the whole book            +62          +2

Each pair's steps add up to its change, so the book's steps add up to the book's change.

A policy is *compared* if both sides rate it, and is otherwise *left out*. It is also *counted*
unless its weight is zero. An *extreme* is a policy with one of the book's largest changes.
"""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from rater.books.sums.batch import Batch
from rater.books.sums.cells import sums_by
from rater.columns.arrow import Array
from rater.impact.attribution import route_between
from rater.impact.dislocation import Extreme
from rater.impact.sides import Rows, Side
from rater.impact.waterfall import UNIDENTIFIED, Step, Waterfall
from rater.reports.figures import Sums


class Pair(NamedTuple):
    """The names of a policy's two editions. Either is None if that side has none for it."""

    old: str | None
    new: str | None


class Pairs:
    """The sums and the waterfall of each pair of editions that some policy has.

    Args:
        sides: The old side and the new.
        wants_attribution: Whether to rate the book at the stops between the editions of a pair.

    Attributes:
        is_mixed: Whether a side gives each policy its own edition. If not, no `sums` are kept.
        waterfalls: One for each pair that has a compared policy and two different editions.
    """

    def __init__(self, sides: tuple[Side, Side], wants_attribution: bool) -> None:
        self._old, self._new = sides
        self._wants_attribution = wants_attribution
        self.is_mixed = self._old.is_routed or self._new.is_routed
        self.waterfalls: dict[Pair, Waterfall] = {}
        self._sums: dict[Pair, Sums] = {}
        # Each extreme's waterfall, and its premium by the number of the stop.
        self._followed: dict[Extreme, tuple[Waterfall, dict[int, Decimal]]] = {}
        # Every pair that there can be. A pair's *number* is its place in this list.
        self._pairs = [
            Pair(old, new)
            for old in (None, *self._old.engines)
            for new in (None, *self._new.engines)
        ]
        if wants_attribution and not self.is_mixed:  # Even an empty book lists the changes.
            self._waterfall_of(self._pairs[-1])

    def add(self, batch: Batch, rows: Rows, extremes: Mapping[Extreme, int]) -> None:
        """Add a batch to the sums and the waterfalls.

        Args:
            batch: The batch, as both sides rated it.
            rows: The same rows, to be rated at the stops.
            extremes: The policies to follow one by one, with their positions in `batch.counted`.
        """
        if not self.is_mixed:
            for waterfall in self.waterfalls.values():
                self._follow(waterfall, batch, rows, extremes)
            return
        old_results, new_results = batch.results
        old_numbers = self._old.edition_numbers(old_results, batch.heads)
        new_numbers = self._new.edition_numbers(new_results, batch.heads)
        pair_of_policy = old_numbers * (len(self._new.engines) + 1) + new_numbers
        self._add_sums(batch, pair_of_policy)
        if not self._wants_attribution:
            return
        for number, own_rows in _compared_rows_by_pair(batch, pair_of_policy):
            pair = self._pairs[number]
            if not self._is_one_edition(pair):
                part = batch.part(own_rows)
                own_extremes = _positions_in_part(extremes, batch, part)
                self._follow(self._waterfall_of(pair), part, rows.part(own_rows), own_extremes)

    def _add_sums(self, batch: Batch, pair_of_policy: Array) -> None:
        size = len(self._pairs)
        pair_of_counted = batch.of_counted(pair_of_policy)
        policies = sums_by(pair_of_counted, size, batch.policy_copies)
        old = sums_by(pair_of_counted, size, batch.old)
        new = sums_by(pair_of_counted, size, batch.new)
        left_out = np.bincount(pair_of_policy[~batch.compared], minlength=size)
        for number in np.flatnonzero(np.bincount(pair_of_policy)):
            sums = {
                "policies": batch.quantity(policies[number]),
                "old": batch.money(old[number]),
                "new": batch.money(new[number]),
                "left_out": Decimal(int(left_out[number])),
            }
            self._sums.setdefault(self._pairs[number], Sums()).add(sums)

    def _is_one_edition(self, pair: Pair) -> bool:
        """Tell whether a pair's two editions have the very same rules and tables."""
        assert pair.old and pair.new, "a compared policy has an edition on both sides"
        old = self._old.engines[pair.old].plan
        new = self._new.engines[pair.new].plan
        return old.fingerprint == new.fingerprint

    def _waterfall_of(self, pair: Pair) -> Waterfall:
        """Return a pair's waterfall. Its route is found only now, as that takes time."""
        assert pair.old and pair.new, "a compared policy has an edition on both sides"
        if pair not in self.waterfalls:
            route = route_between(self._old.engines[pair.old], self._new.engines[pair.new])
            self.waterfalls[pair] = Waterfall(route)
        return self.waterfalls[pair]

    def _follow(
        self, waterfall: Waterfall, batch: Batch, rows: Rows, extremes: Mapping[Extreme, int]
    ) -> None:
        premiums = waterfall.add(batch, rows.rate, watched=list(extremes.values()))
        for extreme, position in extremes.items():
            self._followed[extreme] = (waterfall, premiums[position])

    def sums(self) -> dict[Pair, Sums]:
        """Return each pair's "policies" counted, those "left_out", and "old" and "new" premium.

        The pairs are in the order of their editions, and those that lack one come last.
        """
        pairs = [pair for pair in self._pairs if pair in self._sums]
        pairs.sort(key=lambda pair: None in pair)
        return {pair: self._sums[pair] for pair in pairs}

    def steps(self) -> list[Step]:
        """Return the steps of the whole book, in which those with the same changes are one."""
        waterfalls = [self.waterfalls[pair] for pair in self._pairs if pair in self.waterfalls]
        if len(waterfalls) == 1:
            return waterfalls[0].steps()
        merged: dict[frozenset[str], Step] = {}
        for waterfall in waterfalls:
            for step in waterfall.steps():
                no_amounts = step._replace(amounts=Sums())
                merged.setdefault(frozenset(step.changes), no_amounts).amounts.add(step.amounts)
        return sorted(merged.values(), key=_tables_first)

    def steps_of(self, policy: Extreme) -> list[Step]:
        """Return the steps of one of the extremes. Each has only the amount "total"."""
        if policy not in self._followed:
            return []
        waterfall, stop_premiums = self._followed[policy]
        return waterfall.steps_of(policy.old, stop_premiums, policy.new)


def _compared_rows_by_pair(batch: Batch, pair_of_policy: Array) -> Iterator[tuple[int, Array]]:
    """Yield the number of each pair that a compared policy has, with all such policies' rows."""
    rows = np.flatnonzero(batch.rows_compared)
    numbers = pair_of_policy.take(batch.policy_of_row[rows])
    counts = np.bincount(numbers)
    # A stable sort keeps each pair's rows in the book's order. It is far quicker on a small type.
    order = np.argsort(numbers.astype(np.min_scalar_type(len(counts))), kind="stable")
    ends = counts.cumsum()
    for number in np.flatnonzero(counts).tolist():
        yield number, rows[order[ends[number] - counts[number] : ends[number]]]


def _positions_in_part(
    extremes: Mapping[Extreme, int], batch: Batch, part: Batch
) -> dict[Extreme, int]:
    """Return those of a batch's extremes that are in a part of it, with their positions there."""
    # Both batches know each policy by the number in the book of its first row.
    first_rows = part.row_numbers[part.heads[part.counted]]
    positions = {}
    for extreme, position in extremes.items():
        first_row = batch.row_numbers[batch.heads[batch.counted[position]]]
        for found in np.flatnonzero(first_rows == first_row).tolist():
            positions[extreme] = found
    return positions


def _tables_first(step: Step) -> tuple[bool, bool]:
    """Order the steps of several pairs as those of one are: tables, rules, and any remainder."""
    return UNIDENTIFIED in step.changes, not step.changes[0].startswith("table ")
