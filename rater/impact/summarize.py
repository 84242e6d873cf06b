"""From the sums of a whole book to the figures of its impact."""

import re
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

from rater.impact import results as r
from rater.impact.attribution import METHOD, Stop
from rater.impact.capping import MOST_RENEWALS, NEVER, Cap
from rater.impact.dislocation import BANDS, FROM_ZERO, UNCHANGED, Dislocation, Extreme
from rater.impact.tally import Tally
from rater.manual import plan as p
from rater.manual.domains import assumptions
from rater.manual.values import show_plain
from rater.reading.numbers import EXACT, Style, Unreadable, places_of
from rater.reading.words import is_blank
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


class Summarizer:
    def __init__(self, tally: Tally, plans: tuple[p.Plan, p.Plan]) -> None:
        self.tally, self.plans = tally, plans
        self.places = max(plan.places for plan in plans)
        named = dict.fromkeys(name for plan in reversed(plans) for name in plan.coverages)
        self.bought = [name for name in named if name in tally.old or name in tally.new]

    def amount(self, value: Decimal | int, places: int | None = None) -> Decimal:
        """Exact, and with the same digits however the book was cut into batches."""
        short, least = EXACT.normalize(value), self.places if places is None else places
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

    def filing(self, spread: Dislocation) -> r.Filing:
        old, _, change, percent = self.figures(spread.old.total(), spread.new.total())
        everyone = spread.policies.total()
        most, least = (
            ratio(100 * kept[0].ratio, 1, 4) if kept else None
            for kept in (spread.highest, spread.lowest)
        )
        affected = self.count(everyone - spread.policies[UNCHANGED])
        return r.Filing(percent, old, change, self.count(everyone), affected, most, least)

    def bands(self, capped: bool) -> list[r.Band]:
        spread = self.tally.uncapped
        return [
            r.Band(
                *self.figures(spread.old[number], spread.new[number]),
                band,
                self.count(spread.policies[number]),
                self.count(self.tally.capped.policies[number]) if capped else None,
            )
            for number, band in enumerate(BANDS)
            if number != FROM_ZERO or spread.policies[number]
        ]

    def largest(self, extremes: list[Extreme], sign: int) -> list[r.PolicyChange]:
        return [
            r.PolicyChange(
                *self.figures(each.old, each.new)[:3], ratio(100 * each.ratio, 1, 4), each.policy
            )
            for each in extremes
            if sign * each.ratio > 0
        ]

    def segments(self, column: str, input_name: str | None, style: Style) -> list[r.Segment]:
        """Spellings of one value of an input, such as 25/50 and 25,000/50,000, are one segment."""
        inputs = [
            plan.inputs_of(risk).get(input_name or "")
            for plan in reversed(self.plans)
            for risk in plan.risks
        ]
        readers = (
            [self.plans[1].kind] if input_name == "risk" else [each for each in inputs if each]
        )
        merged: dict[object, tuple[list[str], Sums]] = {}
        for text, sums in self.tally.segments[column].items():
            key: object = None if is_blank(text) else text.strip()
            shown = key
            for each in readers[::-1]:
                with suppress(Unreadable):
                    if (value := each.read(text, style)) is not None:
                        key, shown = (type(value), value), show_plain(value)
            spellings, total = merged.setdefault(key, ([], Sums()))
            if key is not None:
                spellings.append(str(shown))
            total.add(sums)
        found = [
            r.Segment(
                *self.figures(sums["old"], sums["new"]),
                min(spellings, default=None),
                self.count(sums["rows"]),
            )
            for spellings, sums in merged.values()
        ]
        return sorted(found, key=lambda each: (each.value is None, _natural(each.value or "")))

    def attribution(self, stops: list[Stop]) -> r.Attribution:
        tally, steps = self.tally, []
        before, changes = tally.old, list[str]()
        for stop, sums in zip(stops, [*tally.stops, tally.new], strict=False):
            changes += stop.changes
            if stop is stops[-1]:
                sums = tally.new
            if sums is not None:
                moved = {
                    n: self.amount(sums[n] - before[n]) for n in self.bought if sums[n] != before[n]
                }
                change = self.amount(sums["total"] - before["total"])
                steps.append(
                    r.AttributionStep(
                        changes, change, ratio(100 * change, tally.old["total"], 4), moved
                    )
                )
                before, changes = sums, []
        return r.Attribution(METHOD, steps)

    def capping(self, cap: Cap) -> r.Capping:
        tally, sums = self.tally, self.tally.capping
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


def _natural(text: str) -> list[tuple[float, str]]:
    """So that 9 comes before 10."""
    pieces = re.split(r"((?:^-)?[0-9]+(?:\.[0-9]+)?)", text)
    return [
        (float(piece), "") if n % 2 else (0.0, piece.casefold()) for n, piece in enumerate(pieces)
    ]
