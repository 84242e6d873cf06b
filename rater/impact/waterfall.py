"""Adds up the book's premium at each stop on the route from the old edition to the new.

`rater impact` says how much of a book's rate change each change to the manual causes. That split is
the *attribution*. It is found by making the changes one at a time, and rating the book after each.

A *stop* is a manual with only some of the new edition's changes; see `attribution`. `pairs` adds
each batch to the `Waterfall`. The differences between the stops are the *steps* of the attribution.

A stop is made of *parts*: its coverages, and its *checks*, which are the tests of inputs and the
rules that can refuse a row. Most are the same as in one of the editions or an earlier stop, and
those are not rated again.

The waterfall also checks that the listed changes lead to the new premium of every policy. For
that it uses the *rebuilt* edition, which is the old one with all those changes. If a premium
differs, there is a warning, and the last step is said to hold a change that could not be named.

A `Batch` is some whole policies, rated under both editions. These words are its own:

- A policy is *compared* if both editions rate all its rows and its weights are readable. Only those
  are added up. It is also *counted* unless weight times exposure is zero on all its rows.
- A *weighted* amount is multiplied by its row's weight (how many risks the row stands for) and its
  exposure (the part of a term that it is in force). *Units* are whole numbers, usually of cents.
- A policy's *own amounts* are the coverages of the whole policy, such as a fee. Rating puts them on
  its first row. `with_own_amounts_moved` moves them to its row of most weight times exposure, so a
  fee of 10 on rows of weights 1 and 3 counts as 30. The batch has done that to the two editions'
  results. It must be done to each stop's too, or the move would show as a change in premium.
"""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.sums.batch import Batch
from rater.columns.arrow import Array
from rater.columns.results import Results
from rater.engine.engine import Engine
from rater.errors import counted
from rater.impact.attribution import Route
from rater.impact.axes import NEW, OLD
from rater.impact.pruning import Part
from rater.reports.figures import Sums

UNIDENTIFIED = "unidentified change"


class Step(NamedTuple):
    """What one change to the manual, or several that cannot be parted, adds to the premium."""

    changes: list[str]  # such as "table base"
    titles: list[str]  # the same, in words for a reader
    amounts: Sums  # in "total" and in each coverage, but only where the premium moves


class _PartPremium(NamedTuple):
    """What one coverage comes to in one batch."""

    total: Decimal  # weighted, over all the compared rows
    watched_units: Array  # unweighted, for each row of the watched policies


# Each part that has been rated. A check has None, and so has a coverage that no row buys.
_RatedParts = dict[Part, _PartPremium | None]


class Waterfall:
    """The book's premium at each stop short of the new edition.

    Attributes:
        route: The stops.
        sums: For each stop but the last, the weighted premium by coverage and in "total". It is
            None if the stop failed to rate some compared policy, in this batch or an earlier one.
        unexplained: How many policies the listed changes do not bring to their new premium.
        first_unexplained: The least of their ids, which does not depend on the order of the rows.
    """

    def __init__(self, route: Route) -> None:
        self.route = route
        self.sums: list[Sums | None] = [Sums() for _ in route.stops[:-1]]
        self.unexplained = 0
        # The rebuilt edition's coverages whose formulas or tables are not the new edition's.
        self._parts_in_doubt = route.parts_in_doubt()
        self.first_unexplained: str | None = None
        self._old_sums = Sums()
        self._new_sums = Sums()

    def add(
        self, batch: Batch, rate: Callable[[Engine], Results], watched: Sequence[int]
    ) -> dict[int, dict[int, Decimal]]:
        """Rate a batch at every stop, and add it to the sums.

        Args:
            batch: The batch, as the two editions rated it.
            rate: A function that rates the batch's rows with any engine.
            watched: The positions in `batch.counted` of a few policies to follow one by one.

        Returns:
            For each watched position, that policy's unweighted premium by the number of the stop,
            from 0. The last stop is left out, and so is any whose `sums` are None.
        """
        self._check_the_end(batch, rate)
        self._old_sums.add(batch.edition_sums[OLD])
        self._new_sums.add(batch.edition_sums[NEW])
        rows = batch.rows_of(watched)
        rated: _RatedParts = {}
        # Start with the parts of the two editions, whose premiums the batch already has.
        editions = zip(self.route.edition_parts, batch.results, batch.edition_sums, strict=True)
        for parts, results, coverage_sums in editions:
            rated |= _premiums_of(parts, batch, results[rows], coverage_sums)

        premiums: dict[int, dict[int, Decimal]] = {position: {} for position in watched}
        for number, sums in enumerate(self.sums):
            if sums is None:
                continue
            stop = self.route.stops[number]
            # These are the parts not yet worked out. `stop.engine` rates them and no others.
            unrated = tuple(part for part in stop.parts if part not in rated)
            if unrated:
                results = rate(stop.engine(unrated)).frame
                if not batch.rates_all_compared(results):  # it refuses a compared row
                    self.sums[number] = None
                    continue
                results = batch.with_own_amounts_moved(results, stop.plan.policy.coverages)
                rated |= _premiums_of(unrated, batch, results[rows], batch.coverage_sums(results))
            row_totals = np.zeros(len(rows), object)  # Python's integers, which cannot overflow
            for part in stop.parts:
                if premium := rated[part]:
                    sums.add({part.coverage: premium.total, "total": premium.total})
                    row_totals += premium.watched_units.astype(object)
            for position in watched:
                # What one such policy pays for a full term. This "own" is not that of own amounts.
                premiums[position][number] = batch.own_premium(position, rows, row_totals)
        return premiums

    def steps(self) -> list[Step]:
        """Return the steps of all the policies that have been added."""
        at_stops = {number: sums for number, sums in enumerate(self.sums) if sums is not None}
        return self._steps_through(self._old_sums, at_stops, self._new_sums)

    def steps_of(self, old: Decimal, at_stops: Mapping[int, Decimal], new: Decimal) -> list[Step]:
        """Return one policy's steps, given its premiums. `at_stops` is as `add` returned it."""
        totals = {
            number: Sums(total=premium)
            for number, premium in at_stops.items()
            if self.sums[number] is not None  # A later batch may have ruled the stop out.
        }
        return self._steps_through(Sums(total=old), totals, Sums(total=new))

    def _steps_through(self, old: Sums, at_stops: Mapping[int, Sums], new: Sums) -> list[Step]:
        """List a step for each stop that has changes and premiums. The last stop has `new`.

        The changes of a stop without premiums, which could not rate the book, join the next step.
        """
        steps = []
        changes: list[str] = []
        titles: list[str] = []
        before = old
        for number, stop in enumerate(self.route.stops):
            changes += stop.changes
            titles += stop.titles
            is_last = number == len(self.sums)
            if is_last and self.unexplained:
                changes.append(UNIDENTIFIED)
                titles.append("A change that could not be identified")
            after = new if is_last else at_stops.get(number)
            if changes and after is not None:
                moved = [name for name in {**before, **after} if after[name] != before[name]]
                amounts = Sums({name: after[name] - before[name] for name in moved})
                steps.append(Step(changes, titles, amounts))
                changes = []
                titles = []
                before = after
        return steps

    def _check_the_end(self, batch: Batch, rate: Callable[[Engine], Results]) -> None:
        """Count the policies to which the rebuilt edition does not give their new premiums.

        Only the coverages that are built otherwise than the new edition's are rated. If the edition
        could not be rebuilt at all, every compared policy is unexplained. That happens if the
        listed changes give a manual with errors, or with more decimal places than the new edition.
        """
        rebuilt = self.route.rebuilt
        if rebuilt is None:
            is_astray = batch.compared
        elif self._parts_in_doubt:
            results = rate(rebuilt.engine(self._parts_in_doubt)).frame
            results = batch.with_own_amounts_moved(results, rebuilt.plan.policy.coverages)
            differs = results["total"].is_null()
            for name in (part.coverage for part in self._parts_in_doubt if part.coverage):
                differs |= results[name].ne_missing(batch.results[NEW][name])
            is_astray = batch.any_row(differs.to_numpy()) & batch.compared
        else:
            return
        names = batch.policy_names(np.flatnonzero(is_astray)).to_list()
        self.unexplained += len(names)
        if self.first_unexplained is not None:
            names.append(self.first_unexplained)
        self.first_unexplained = min(names, default=None)


def warn_if_unexplained(waterfalls: Collection[Waterfall]) -> None:
    """Say so if the listed changes do not lead to the new premiums. Call it last."""
    count = sum(waterfall.unexplained for waterfall in waterfalls)
    if not count:
        return
    first = min(
        waterfall.first_unexplained or "" for waterfall in waterfalls if waterfall.unexplained
    )
    message = (
        f"The changes that the attribution lists do not lead to the new premium of "
        f"{counted(count, 'policy')}, such as {first}. Its last "
        "step holds the rest, as an unidentified change. The other figures of the impact are "
        "not affected. Compare such a policy's worksheets under the two editions."
    )
    warnings.warn(message, stacklevel=2)


def _premiums_of(
    parts: Sequence[Part],
    batch: Batch,
    watched_results: pl.DataFrame,
    coverage_sums: dict[str, Decimal],
) -> _RatedParts:
    """Take each part's premium from the results of a manual that has it.

    `watched_results` has only the rows of the watched policies. `coverage_sums` has the weighted
    premium of the whole batch by coverage, and lacks any coverage that no compared row buys.
    """
    rated: _RatedParts = dict.fromkeys(parts)
    for part in parts:
        if part.coverage in coverage_sums:
            units = batch.to_units(watched_results[part.coverage])
            rated[part] = _PartPremium(coverage_sums[part.coverage], units)
    return rated
