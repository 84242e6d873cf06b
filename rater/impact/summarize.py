"""From the sums of a whole book to the figures of its impact."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from rater.books.sums.capping import MOST_RENEWALS, NEVER, Cap
from rater.impact import results as r
from rater.impact.attribution import METHOD
from rater.impact.dislocation import Dislocation, Extreme
from rater.impact.segments import Segments
from rater.impact.tally import Tally
from rater.impact.waterfall import Waterfall
from rater.manual import plan as p
from rater.manual.derived.domains import assumptions
from rater.reading.numbers import EXACT, places_of
from rater.reports.figures import Sums, change_pct, ratio


def edition_facts(plan: p.Plan) -> r.EditionFacts:
    # An earlier edition's notes are of its own day; another manual's are of what this one builds
    # on.
    newest = {layer.source.layer.rpartition("@")[0]: layer for layer in plan.layers}
    layers = list(reversed(newest.values()))
    effective = plan.layers[-1].effective
    return r.EditionFacts(
        plan.label,
        effective.isoformat() if effective else None,
        plan.fingerprint,
        [cite for layer in layers for cite in layer.source.cites],
        [remark for layer in layers for remark in layer.source.remarks],
        list(assumptions(plan)),
    )


class _Leg(NamedTuple):
    """A step of the attribution. It ends at a stop, or else at the new edition."""

    changes: list[str]
    titles: list[str]
    stop: int | None
    sums: Sums | None


def _legs(waterfall: Waterfall) -> list[_Leg]:
    """The changes of a stop that could not rate the book go with the next."""
    legs = []
    changes = list[str]()
    titles = list[str]()
    for number, stop in enumerate(waterfall.route.stops):
        changes = changes + stop.changes
        titles = titles + stop.titles
        if number == len(waterfall.sums):
            legs.append(_Leg(changes, titles, None, None))
        elif (sums := waterfall.sums[number]) is not None:
            legs.append(_Leg(changes, titles, number, sums))
            changes = []
            titles = []
    return legs


class Summarizer:
    def __init__(
        self,
        tally: Tally,
        plans: tuple[p.Plan, p.Plan],
        waterfall: Waterfall | None,
        has_losses: bool,
    ) -> None:
        self.tally = tally
        self.plans = plans
        self.has_losses = has_losses
        self._legs = _legs(waterfall) if waterfall else []
        self.places = max(plan.places for plan in plans)
        named = dict.fromkeys(name for plan in reversed(plans) for name in plan.coverages)
        self.bought = [name for name in named if name in tally.old or name in tally.new]

    def amount(self, value: Decimal | int, places: int | None = None) -> Decimal:
        """Exact, and with the same digits however the book was cut into batches."""
        short = EXACT.normalize(value)
        least = self.places if places is None else places
        return EXACT.plus(
            short.quantize(Decimal(f"1e-{max(places_of(short), least)}"), context=EXACT)
        )

    def count(self, value: Decimal | int) -> Decimal:
        return self.amount(value, 0)

    def figures(
        self, old: Decimal | int, new: Decimal | int
    ) -> tuple[Decimal, Decimal, Decimal, Decimal | None]:
        return self.amount(old), self.amount(new), self.amount(new - old), change_pct(old, new)

    def change(self, name: str) -> r.Change:
        return r.Change(*self.figures(self.tally.old[name], self.tally.new[name]))

    def average(self, old: Decimal, new: Decimal, count: Decimal) -> r.Change | None:
        """Each figure is rounded by itself."""
        one, other, change = (ratio(each, count, self.places) for each in (old, new, new - old))
        if one is None or other is None or change is None:
            return None
        return r.Change(one, other, change, change_pct(old, new))

    def averages(self) -> r.Averages:
        tally = self.tally
        old = tally.old["total"]
        new = tally.new["total"]
        exposure = tally.measures["exposure"]
        per_policy = self.average(old, new, tally.uncapped.policies.total())
        return r.Averages(per_policy, self.average(old, new, exposure), self.count(exposure))

    def experience(self, losses: Decimal, old: Decimal, new: Decimal) -> r.Experience | None:
        ratios = (ratio(100 * losses, premium, 4) for premium in (old, new))
        return r.Experience(self.amount(losses), *ratios) if self.has_losses else None

    def overall_experience(self, spread: Dislocation) -> r.Experience | None:
        return self.experience(
            self.tally.measures["losses"], spread.old.total(), spread.new.total()
        )

    def filing(self, spread: Dislocation) -> r.Filing:
        old, _, change, percent = self.figures(spread.old.total(), spread.new.total())
        everyone = spread.policies.total()
        most, least = (
            ratio(100 * kept[0].ratio, 1, 4) if kept else None
            for kept in (spread.highest, spread.lowest)
        )
        affected = self.count(everyone - spread.policies[spread.bands.unchanged])
        return r.Filing(percent, old, change, self.count(everyone), affected, most, least)

    def bands(self, capped: bool) -> list[r.Band]:
        spread = self.tally.uncapped
        return [
            r.Band(
                *self.figures(spread.old[number], spread.new[number]),
                band,
                self.count(spread.policies[number]),
                self.count(self.tally.capped.policies[number]) if capped else None,
                self.average(spread.old[number], spread.new[number], spread.policies[number]),
            )
            for number, band in enumerate(spread.bands.names())
            if number != spread.bands.from_zero
            or spread.policies[number]
            or self.tally.capped.policies[number]
        ]

    def largest(self, extremes: list[Extreme], sign: int) -> list[r.PolicyChange]:
        return [
            r.PolicyChange(
                *self.figures(each.old, each.new)[:3],
                ratio(100 * each.ratio, 1, 4),
                each.policy,
                self.tally.characteristics[each],
                sorted(self._drivers(each), key=lambda driver: -sign * driver.change),
            )
            for each in extremes
            if sign * each.ratio > 0
        ]

    def _drivers(self, policy: Extreme) -> list[r.Driver]:
        drivers = []
        before = policy.old
        for leg in self._legs:
            after = policy.new if leg.stop is None else self.tally.premiums[policy][leg.stop]
            if change := self.amount(after - before):
                points = ratio(100 * change, abs(policy.old), 4)
                drivers.append(r.Driver(leg.changes, leg.titles, change, points))
            before = after
        return drivers

    def segments(self, segments: Segments) -> list[r.Segment]:
        return [
            r.Segment(
                *self.figures(sums["old"], sums["new"]),
                " * ".join(v or "(blank)" for v in values) if values[1:] else values[0],
                self.count(sums["rows"]),
                values,
                ranks,
                self.count(sums["exposure"]),
                self.average(sums["old"], sums["new"], sums["exposure"]),
                self.experience(sums["losses"], sums["old"], sums["new"]),
            )
            for values, ranks, sums in segments
        ]

    def attribution(self) -> r.Attribution:
        steps = []
        before = self.tally.old
        for leg in self._legs:
            sums = self.tally.new if leg.sums is None else leg.sums
            moved = {
                n: self.amount(sums[n] - before[n]) for n in self.bought if sums[n] != before[n]
            }
            change = self.amount(sums["total"] - before["total"])
            points = ratio(100 * change, self.tally.old["total"], 4)
            steps.append(r.AttributionStep(leg.changes, change, points, moved, leg.titles))
            before = sums
        return r.Attribution(METHOD, steps)

    def capping(self, cap: Cap, expiring: str | None) -> r.Capping:
        tally = self.tally
        sums = self.tally.capping
        reached = NEVER not in tally.renewals
        names = {NEVER: f"over {MOST_RENEWALS}"}
        return r.Capping(
            cap.rise,
            cap.fall,
            r.Change(*self.figures(tally.capped.old.total(), tally.capped.new.total())),
            self.filing(tally.capped),
            self.count(sums["policies"]),
            self.amount(sums["increases"] - sums["decreases"]),
            self.amount(sums["increases"]),
            self.amount(sums["decreases"]),
            max(tally.renewals, default=1) if reached else None,
            {
                names.get(n, str(n)): self.count(count)
                for n, count in sorted(tally.renewals.items())
            },
            self.amount(sums["in_all"]) if reached else None,
            expiring,
            self.count(sums["without"]) if expiring else None,
            self.overall_experience(tally.capped),
        )

    def off_balance(self, target: Decimal) -> r.OffBalance:
        def factor(name: str) -> Decimal | None:
            aim = Fraction(self.tally.old[name]) * (1 + Fraction(target) / 100)
            return ratio(aim, self.tally.new[name], 6) if aim else None

        return r.OffBalance(target, factor("total"), {name: factor(name) for name in self.bought})

    def charged(self, column: str) -> r.Charged:
        sums = self.tally.charged
        counts = (self.count(sums[name]) for name in ("policies", "without", "differing"))
        to_old, to_new = (
            r.Change(*self.figures(sums["charged"], sums[side])) for side in ("old", "new")
        )
        return r.Charged(column, next(counts), next(counts), next(counts), to_old, to_new)

    def excluded(self) -> r.Excluded:
        ranked = sorted(self.tally.reasons.items(), key=lambda item: (-item[1], item[0]))
        reasons = [r.Reason(*key, count) for key, count in ranked]
        old, new, neither = (
            sum(each.policies for each in reasons if each.rated_by == side)
            for side in ("old", "new", "neither")
        )
        first = [r.LeftOut(*entry[1:]) for entry in self.tally.left_out]
        return r.Excluded(self.tally.reasons.total(), old, new, neither, reasons, first)
