"""Describes the old or the new side of an impact, for the report's record of what was rated.

An *impact* measures what a change to a manual does to the premiums of a book. Each *side* is one
edition or, as in a program, several among which each policy gets its own. A *layer* is one of the
editions that an edition is built from, itself included. For a side of several editions, each source
and note begins with the name of its layer, as in "auto@cw-2026: Raises the base rates".
"""

from collections.abc import Collection

from rater.impact.results import EditionFacts
from rater.impact.sides import Side
from rater.manual.derived.assumptions import assumptions
from rater.manual.plan import Plan
from rater.manual.values import Source


def side_facts(side: Side, used: Collection[str | None]) -> EditionFacts:
    """Describe a side. If it has several editions, only those that are `used` are described."""
    plans = [
        engine.plan for name, engine in side.engines.items() if name in used or not side.is_routed
    ]
    sources = {source.layer: source for plan in plans for source in _current_sources(plan)}
    cites = []
    notes = []
    for layer, source in sources.items():
        lead = f"{layer}: " if side.is_routed else ""
        cites += [lead + cite for cite in source.cites]
        notes += [lead + remark for remark in source.remarks]
    effective = None if side.is_routed else plans[0].layers[-1].effective
    return EditionFacts(
        manual=side.label,
        effective=effective.isoformat() if effective else None,
        fingerprint=side.fingerprint,
        sources=cites,
        notes=notes,
        assumptions=list(dict.fromkeys(text for plan in plans for text in assumptions(plan))),
    )


def _current_sources(plan: Plan) -> list[Source]:
    """Return the citations and notes of the newest layer of each manual in an edition.

    If state@2025 extends state@2024, which extends national@2023, those of state@2025 and
    national@2023 are kept. Those of state@2024 are dropped, since they describe a change that is
    past. In a program, the layers with a `for` and those without count as two manuals, so a state's
    edition comes with its countrywide one.
    """
    newest = {}
    for layer, edition in zip(plan.layers, plan.merged.layers, strict=True):
        manual, _, _ = layer.source.layer.rpartition("@")
        newest[manual, bool(edition.requirements)] = layer.source
    return list(reversed(newest.values()))
