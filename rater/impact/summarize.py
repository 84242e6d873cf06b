"""Turns the sums of a whole book into the figures of its impact.

An *impact* measures what a new edition of a manual does to the premiums of a book. Once every batch
has been added up, `measure` calls one method of the `Summarizer` for each field of the result. The
structs that they return are described in `results`. Amounts stay exact here; only averages,
percentages and factors are rounded.

A *dislocation* holds the sums in *bands* by size of change, such as "+5% to +10%", and the
*extremes*, which are the policies that change most. A *segment* is the rows that share a value of a
`by`, which is something that the user asked to group by.

The *attribution* splits the change by its causes, each of which is a *step*. A *side* is the old
editions or the new ones, and a *pair* is a policy's edition on each side.

The sums are kept in `Sums`, dicts of exact Decimals that give zero for a missing key, so a misspelt
key raises no error. `Tally` lists the keys. Pass a new sum of money through `_amount`, and a count
through `_count`: neither rounds, but they keep its trailing zeros from depending on the batches.
`ratio(a, b, places)` is a / b, rounded, or None if b is zero.
"""

from decimal import Decimal
from fractions import Fraction

from rater.books.sums.capping import MOST_RENEWALS, NEVER, Cap
from rater.impact import results
from rater.impact.attribution import METHOD, METHOD_FOR_PAIRS
from rater.impact.axes import Axis
from rater.impact.dislocation import Dislocation, Extreme
from rater.impact.pairs import Pairs
from rater.impact.segments import Segments, SegmentSums
from rater.impact.sides import Side
from rater.impact.tally import Tally
from rater.impact.waterfall import Step
from rater.reading.numbers import EXACT, places_of
from rater.reports.figures import change_pct, ratio

_PERCENT_PLACES = 4


class Summarizer:
    """A maker of each part of an impact, from the finished sums.

    Args:
        tally: The totals of the whole book.
        sides: The old side and the new.
        pairs: The totals and the steps of each pair of editions.
        has_losses: Whether a column of losses was given.

    Attributes:
        coverages: The coverages that some row buys, of the policies that both editions rate. They
            are in the new edition's order, and then the old one's.
    """

    def __init__(
        self, tally: Tally, sides: tuple[Side, Side], pairs: Pairs, has_losses: bool
    ) -> None:
        old, new = sides
        self._tally = tally
        self._pairs = pairs
        self._plans = [*reversed(new.plans), *reversed(old.plans)]  # the newest first
        self._has_losses = has_losses
        # The decimal places of money: amounts show at least so many, and averages exactly so many.
        self._places = max(old.places, new.places)
        offered = dict.fromkeys([*new.coverages, *old.coverages])
        self.coverages = [name for name in offered if name in tally.old or name in tally.new]

    def change(self, name: str) -> results.Change:
        """Return the change in one coverage, or in "total"."""
        return self._change(self._tally.old[name], self._tally.new[name])

    def averages(self) -> results.Averages:
        """Return the average premium for a policy and for an exposure."""
        tally = self._tally
        old = tally.old["total"]
        new = tally.new["total"]
        exposure = tally.measures["exposure"]
        return results.Averages(
            per_policy=self._average(old, new, tally.uncapped.policies.total()),
            per_exposure=self._average(old, new, exposure),
            exposure=_count(exposure),
        )

    def overall_experience(self, dislocation: Dislocation) -> results.Experience | None:
        """Return the book's loss ratios, or None if it has no column of losses.

        `dislocation` is `tally.capped` or `tally.uncapped`, and so chooses the premiums.
        """
        losses = self._tally.measures["losses"]
        return self._experience(losses, dislocation.old.total(), dislocation.new.total())

    def filing(self, dislocation: Dislocation) -> results.Filing:
        """Return the filing schedule, for the capped or the uncapped premiums."""
        overall = self._change(dislocation.old.total(), dislocation.new.total())
        policies = dislocation.policies.total()
        unchanged = dislocation.policies[dislocation.bands.unchanged]
        return results.Filing(
            overall_pct=overall.change_pct,
            written_premium=overall.old,
            written_premium_change=overall.change,
            policyholders=_count(policies),
            policyholders_affected=_count(policies - unchanged),
            maximum_pct=_percent(dislocation.highest[0].ratio) if dislocation.highest else None,
            minimum_pct=_percent(dislocation.lowest[0].ratio) if dislocation.lowest else None,
        )

    def bands(self, is_capped: bool) -> list[results.Band]:
        """Return every band of the dislocation, but "from zero" only if some policy is in it.

        That band is for policies whose old premium is zero and whose new one is not. The premiums
        are always uncapped. `is_capped` only adds how many policies each band has under the cap.
        """
        uncapped = self._tally.uncapped
        bands = []
        for number, name in enumerate(uncapped.bands.names()):
            policies = uncapped.policies[number]
            capped_policies = self._tally.capped.policies[number]
            if number == uncapped.bands.from_zero and not (policies or capped_policies):
                continue
            old = uncapped.old[number]
            new = uncapped.new[number]
            band = results.Band(
                *self._change_fields(old, new),
                band=name,
                policies=_count(policies),
                capped_policies=_count(capped_policies) if is_capped else None,
                average=self._average(old, new, policies),
            )
            bands.append(band)
        return bands

    def largest(self, extremes: list[Extreme], direction: int) -> list[results.PolicyChange]:
        """Describe those of the extremes that rise, if `direction` is 1, or fall, if it is -1."""
        return [
            results.PolicyChange(
                old=self._amount(extreme.old),
                new=self._amount(extreme.new),
                change=self._amount(extreme.new - extreme.old),
                change_pct=_percent(extreme.ratio),
                policy=extreme.policy,
                characteristics=self._tally.characteristics[extreme],
                drivers=self._drivers(extreme, direction),
            )
            for extreme in extremes
            if direction * extreme.ratio > 0
        ]

    def _drivers(self, policy: Extreme, direction: int) -> list[results.Driver]:
        """Return the steps that move a policy's premium, the furthest in `direction` first."""
        drivers = []
        for step in self._pairs.steps_of(policy):
            if change := self._amount(step.amounts["total"]):
                points = _percent(change, abs(policy.old))
                drivers.append(results.Driver(step.changes, step.titles, change, points))
        return sorted(drivers, key=lambda driver: -direction * driver.change)

    def segments(self, segments: Segments) -> list[results.Segment]:
        """Return the segments of one `by`, in the order of the report."""
        return [self._segment(segment, segments.is_by_coverage) for segment in segments]

    def _segment(self, segment: SegmentSums, is_by_coverage: bool) -> results.Segment:
        values, ranks, sums = segment
        name = values[0]
        if len(values) > 1:
            name = " * ".join(value or "(blank)" for value in values)
        # The book gives a row's losses, and does not say which coverage they fell on.
        experience = None
        if not is_by_coverage:
            experience = self._experience(sums["losses"], sums["old"], sums["new"])
        return results.Segment(
            *self._change_fields(sums["old"], sums["new"]),
            value=name,
            rows=_count(sums["rows"]),
            values=values,
            ranks=ranks,
            exposure=_count(sums["exposure"]),
            average=self._average(sums["old"], sums["new"], sums["exposure"]),
            experience=experience,
        )

    def attribution(self) -> results.Attribution:
        """Return what each step adds to the book's premium, overall and by coverage."""
        method = METHOD + METHOD_FOR_PAIRS if self._pairs.is_mixed else METHOD
        old = self._tally.old["total"]
        return results.Attribution(method, [self._step(step, old) for step in self._pairs.steps()])

    def _step(self, step: Step, old_premium: Decimal) -> results.AttributionStep:
        amounts = step.amounts
        coverages = {
            name: self._amount(amounts[name]) for name in self.coverages if name in amounts
        }
        change = self._amount(amounts["total"])
        points = _percent(change, old_premium)
        return results.AttributionStep(step.changes, change, points, coverages, step.titles)

    def editions(self) -> list[results.EditionChange]:
        """Return the change for each pair of editions, or nothing if each side is one edition."""
        changes = []
        for pair, sums in self._pairs.sums().items():
            waterfall = self._pairs.waterfalls.get(pair)
            steps = waterfall.steps() if waterfall else []
            change = results.EditionChange(
                *self._change_fields(sums["old"], sums["new"]),
                old_edition=pair.old,
                new_edition=pair.new,
                policies=_count(sums["policies"]),
                left_out=int(sums["left_out"]),
                factor=ratio(sums["new"], sums["old"], results.FACTOR_PLACES),
                steps=[self._step(step, sums["old"]) for step in steps],
            )
            changes.append(change)
        return changes

    def capping(self, cap: Cap, expiring_column: str | None) -> results.Capping:
        """Return what the cap does at the first renewal, and until all pay the full rate."""
        tally = self._tally
        sums = tally.capping
        # `NEVER` is the key for policies that are still capped after `MOST_RENEWALS` renewals.
        all_reach_full_rate = NEVER not in tally.renewals
        policies_by_renewals = {}
        for renewals, policies in sorted(tally.renewals.items()):
            name = f"over {MOST_RENEWALS}" if renewals == NEVER else str(renewals)
            policies_by_renewals[name] = _count(policies)
        return results.Capping(
            rise_pct=cap.rise,
            fall_pct=cap.fall,
            overall=self._change(tally.capped.old.total(), tally.capped.new.total()),
            filing=self.filing(tally.capped),
            policies_capped=_count(sums["policies"]),
            given_up=self._amount(sums["increases"] - sums["decreases"]),
            increases_withheld=self._amount(sums["increases"]),
            decreases_withheld=self._amount(sums["decreases"]),
            renewals_to_full_rate=max(tally.renewals, default=1) if all_reach_full_rate else None,
            policies_by_renewals=policies_by_renewals,
            given_up_in_all=self._amount(sums["in_all"]) if all_reach_full_rate else None,
            expiring_column=expiring_column,
            policies_without_expiring=_count(sums["without"]) if expiring_column else None,
            experience=self.overall_experience(tally.capped),
        )

    def off_balance(self, target: Decimal) -> results.OffBalance:
        """Return the factors on the new premiums that would give the target change.

        From an old premium of 100 and a new one of 120, a `target` of 5 (percent) gives 0.875.
        A factor is None if the new premium is zero, or the premium aimed at is.
        """

        def factor(name: str) -> Decimal | None:
            wanted = Fraction(self._tally.old[name]) * (1 + Fraction(target) / 100)
            return ratio(wanted, self._tally.new[name], results.FACTOR_PLACES) if wanted else None

        by_coverage = {name: factor(name) for name in self.coverages}
        return results.OffBalance(target, factor("total"), by_coverage)

    def charged(self, column: str) -> results.Charged:
        """Return how the premiums that were billed compare with each edition's."""
        sums = self._tally.charged
        return results.Charged(
            column=column,
            policies=_count(sums["policies"]),
            policies_without=_count(sums["without"]),
            policies_differing=_count(sums["differing"]),
            to_old=self._change(sums["charged"], sums["old"]),
            to_new=self._change(sums["charged"], sums["new"]),
        )

    def excluded(self) -> results.Excluded:
        """Return the policies that are left out, with the commonest reasons first."""
        counts = self._tally.exclusions
        ranked = sorted(counts, key=lambda exclusion: (-counts[exclusion], exclusion))

        def count_rated_by(editions: str) -> int:
            return sum(counts[exclusion] for exclusion in ranked if exclusion.rated_by == editions)

        return results.Excluded(
            policies=counts.total(),
            old_only=count_rated_by("old"),
            new_only=count_rated_by("new"),
            neither=count_rated_by("neither"),
            reasons=[results.Reason(*exclusion, counts[exclusion]) for exclusion in ranked],
            first=[
                results.LeftOut(left_out.policy, left_out.rated_by, left_out.reason)
                for left_out in self._tally.left_out
            ],
        )

    def titles(
        self, groupings: dict[str, list[Axis]], characteristic_axes: list[Axis]
    ) -> results.Titles:
        """Return what the report calls each coverage, each `by` and each characteristic."""
        return results.Titles(
            coverages={name: self._title_of(name) for name in self.coverages},
            segments={name: [axis.title for axis in axes] for name, axes in groupings.items()},
            characteristics={axis.name: axis.title for axis in characteristic_axes},
        )

    def _title_of(self, coverage: str) -> str:
        titles = (plan.title_of(coverage) for plan in self._plans)
        return next(filter(None, titles), coverage)

    def _amount(self, value: Decimal) -> Decimal:
        return _with_places(value, self._places)

    def _change_fields(
        self, old: Decimal, new: Decimal
    ) -> tuple[Decimal, Decimal, Decimal, Decimal | None]:
        """Return the fields of a `Change`, with which its subclasses begin too."""
        return self._amount(old), self._amount(new), self._amount(new - old), change_pct(old, new)

    def _change(self, old: Decimal, new: Decimal) -> results.Change:
        return results.Change(*self._change_fields(old, new))

    def _average(self, old: Decimal, new: Decimal, count: Decimal) -> results.Change | None:
        """Divide a change by a count, unless that is zero. Each figure is rounded by itself."""
        old_average = ratio(old, count, self._places)
        new_average = ratio(new, count, self._places)
        average_change = ratio(new - old, count, self._places)
        if old_average is None or new_average is None or average_change is None:
            return None
        return results.Change(old_average, new_average, average_change, change_pct(old, new))

    def _experience(self, losses: Decimal, old: Decimal, new: Decimal) -> results.Experience | None:
        if not self._has_losses:
            return None
        return results.Experience(
            self._amount(losses), _percent(losses, old), _percent(losses, new)
        )


def _percent(part: Decimal | Fraction, base: Decimal | int = 1) -> Decimal | None:
    """Return a part as a percentage of its base, or None if the base is zero."""
    return ratio(100 * part, base, _PERCENT_PLACES)


def _count(value: Decimal) -> Decimal:
    """Tidy a weighted count, which need not be a whole number."""
    return _with_places(value, 0)


def _with_places(value: Decimal, least_places: int) -> Decimal:
    """Return the same number, with no more trailing zeros than `least_places` needs.

    With two places, 12.5000 becomes 12.50, and 12.1250 becomes 12.125.
    The places of a sum depend on how the book was cut into batches, which must not show.
    """
    shortest = EXACT.normalize(value)
    places = max(places_of(shortest), least_places)
    padded = shortest.quantize(Decimal(f"1e-{places}"), context=EXACT)
    return EXACT.plus(padded)  # which turns -0 into 0
