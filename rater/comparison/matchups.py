"""Pairs the editions of two manuals, so that a program can be compared state by state.

A *program* is a manual whose editions say whom they are `for`. Under it, or under a name with
`@on:` or `@by:`, each policy gets an edition of its own from an `EditionSet`. A *matchup* is some
policies with the edition that they have on the old *side*, and the one on the new. From
`auto@on:2025-06-30` to `auto@on:2026-06-30` they may be:

    whom                  old            new
    state TX              tx-2025        tx-2026
    state OK              plains-2025    ok-2026
    state OK, renewals    plains-2025    plains-2025
    state NM              none           nm-2026

A *case* is the policies that share their editions, and is usually a state. If a side goes by each
policy's own date, a case has a matchup for each period, such as `state TX, from 2026-03-01`. A
*plan* is a checked edition.
"""

from datetime import date
from typing import NamedTuple

from rater.comparison.cases import cases_among, edition_on, turning_days, whom_text
from rater.engine.edition_set import EditionSet
from rater.manual.for_conditions import Condition
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.programs.adoptions import condition_of, input_named

Editions = Plan | EditionSet
EVERY_POLICY = "every policy"


class Matchup(NamedTuple):
    """Some policies, in words, with their edition on each side, or None if it has none for them."""

    whom: str
    old: Plan | None
    new: Plan | None


class _Period(NamedTuple):
    """When the policies of a case have a pair of editions, which are given by their names."""

    when: str  # such as "from 2026-03-01" or "renewals", or "" for always
    old: str | None
    new: str | None


def matchups(old: Editions, new: Editions) -> list[Matchup]:
    """Return each pair of editions that some policy has. Cases with the same pair are together."""
    if isinstance(old, Plan) and isinstance(new, Plan):
        return [Matchup(EVERY_POLICY, old, new)]
    cases = cases_among(
        [*_conditions(old), *_conditions(new)], _compared_inputs(old) | _compared_inputs(new)
    )
    cases.sort(key=lambda case: not case.options)  # The case of all other policies comes last.
    cases_by_period: dict[_Period, list[Condition]] = {}
    for case in cases:
        for period in _periods(old, new, case):
            same_pair = cases_by_period.setdefault(period, [])
            # A narrower case needs no mention if a wider one has the same pair.
            if not any(other.options and other.covers(case) for other in same_pair):
                same_pair.append(case)
    found = []
    for period, own_cases in cases_by_period.items():
        whom = whom_text(own_cases) or (EVERY_POLICY if len(cases) == 1 else "any other policy")
        whom = f"{whom}, {period.when}" if period.when else whom
        found.append(Matchup(whom, _plan(old, period.old), _plan(new, period.new)))
    return found


def only_pair(found: list[Matchup]) -> tuple[Plan, Plan] | None:
    """Return the old and the new edition if every policy has the same two, and otherwise None."""
    (whom, old, new), *others = found
    return (old, new) if whom == EVERY_POLICY and old and new and not others else None


def _conditions(side: Editions) -> list[Condition]:
    if isinstance(side, Plan):
        return [condition_of(side)]
    return list(side.router.adoptions.conditions.values())


def _compared_inputs(side: Editions) -> dict[str, Input]:
    """Return each input that a `for` of the side compares, by its name."""
    if isinstance(side, EditionSet):
        return side.router.adoptions.inputs
    inputs = (input_named(side, name) for name in condition_of(side).options)
    return {input_.name: input_ for input_ in inputs if input_}


def _periods(old: Editions, new: Editions, case: Condition) -> list[_Period]:
    """Return each pair of editions that a case has, with when it first has that pair."""
    first_had: dict[tuple[str | None, str | None], str] = {}
    for renewal in (False, True):
        days = {*_turning_days(old, case, renewal), *_turning_days(new, case, renewal)}
        for day in sorted(days) or [date.min]:
            pair = (_edition(old, case, day, renewal), _edition(new, case, day, renewal))
            words = ["renewals"] if renewal else []
            if day != date.min:
                words.append(f"from {day}")
            first_had.setdefault(pair, " ".join(words))
    if len(first_had) > 1:
        first_had.pop((None, None), None)
    return [_Period(when, *pair) for pair, when in first_had.items()]


def _turning_days(side: Editions, case: Condition, renewal: bool) -> list[date]:
    """Return the policy dates at which a case's edition may change, if such dates count."""
    if isinstance(side, Plan) or not side.router.timing.column:
        return []
    adoptions = side.router.adoptions
    return turning_days(adoptions.calendar(adoptions.editions_for(case)), renewal)


def _edition(side: Editions, case: Condition, policy_date: date, renewal: bool) -> str | None:
    """Return the name of the edition that a side gives a policy of the case, if it gives one."""
    if isinstance(side, Plan):
        return side.edition if condition_of(side).covers(case) else None
    adoptions = side.router.adoptions
    timing = side.router.timing
    names = adoptions.editions_for(case)
    if not timing.is_dated:
        return names[-1] if names else None
    return edition_on(adoptions.calendar(names), timing.day or policy_date, renewal)


def _plan(side: Editions, edition: str | None) -> Plan | None:
    if edition is None:
        return None
    return side if isinstance(side, Plan) else side.engines[edition].plan
