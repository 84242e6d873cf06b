"""Describes the old or the new side of an impact, for the report's record of what was rated.

An *impact* measures what a change to a manual does to the premiums of a book. Each *side* is one
edition or, as in a program, several among which each policy gets its own. For several, each source
and note begins with its edition's name, as in "tx-2026: Filed on 5 January".
"""

from collections.abc import Collection

from rater.impact.results import EditionFacts
from rater.impact.sides import Side
from rater.manual.derived.assumptions import assumptions
from rater.manual.plan import Plan


def side_facts(side: Side, used: Collection[str | None]) -> EditionFacts:
    """Describe a side. If it has several editions, only those that are `used` are described."""
    if not side.is_routed:
        return _edition_facts(side.plans[0])
    by_edition = {
        name: _edition_facts(side.engines[name].plan) for name in side.engines if name in used
    }
    assumed = (text for facts in by_edition.values() for text in facts.assumptions)
    return EditionFacts(
        manual=side.label,
        effective=None,
        fingerprint=side.fingerprint,
        sources=[f"{name}: {cite}" for name, facts in by_edition.items() for cite in facts.sources],
        notes=[f"{name}: {note}" for name, facts in by_edition.items() for note in facts.notes],
        assumptions=list(dict.fromkeys(assumed)),
    )


def _edition_facts(plan: Plan) -> EditionFacts:
    """Describe an edition, with the sources and notes of the newest layer of each manual in it.

    A *layer* is one of the editions that this one is built from. If state@2025 extends state@2024,
    which extends national@2023, the notes of state@2025 and national@2023 are kept. Those of
    state@2024 are dropped, since they describe a change that is past.
    """
    newest_by_manual = {}
    for layer in plan.layers:
        manual, _, _ = layer.source.layer.rpartition("@")
        newest_by_manual[manual] = layer
    layers = list(reversed(newest_by_manual.values()))
    effective = plan.layers[-1].effective
    return EditionFacts(
        manual=plan.label,
        effective=effective.isoformat() if effective else None,
        fingerprint=plan.fingerprint,
        sources=[cite for layer in layers for cite in layer.source.cites],
        notes=[remark for layer in layers for remark in layer.source.remarks],
        assumptions=list(assumptions(plan)),
    )
