"""The way from the old edition to the new one, a change at a time.

Each stop on the way is a whole manual: the old one with some of the new one's declarations.
The book is rated at every stop, so the steps between them add up to the total exactly.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from rater.engine.engine import Engine
from rater.errors import ManualError
from rater.impact.canonical import COLUMN_SPACES, TOP, Name, declarations, differing
from rater.language import syntax as s
from rater.manual import plan as p
from rater.manual.check import check_blend
from rater.manual.layers import POLICY, Block, Entry, MergedEdition
from rater.recursion import deep_recursion

METHOD = (
    "The changes are made to the old edition one after another, tables first and then rules, and "
    "the book is rated in full after each. A step is the difference from the rating before it, so "
    "the steps add up exactly to the total, and each includes its interaction with those before "
    "it. A rule's step includes the tables that come or go with it. Changes that do not work "
    "apart, because the manual would not check or would not rate every policy, form one step."
)
_MOST_PAIRS = 200


class Stop(NamedTuple):
    changes: list[str]  # since the stop before
    engine: Engine | None  # None for the new edition itself


def _blend(old: p.Plan, new: p.Plan, entries: dict[Name, Entry]) -> Engine | None:
    merged = MergedEdition(
        new.merged.layers, Block(), Block(), default_risk=new.default_risk or old.default_risk
    )
    merged.risks = {risk: Block() for risk in old.risks | new.risks}
    blocks = {TOP: merged.top, POLICY: merged.policy} | merged.risks
    for name, entry in entries.items():
        holder = merged if name.space == "tables" else blocks[name.scope]
        getattr(holder, name.space)[name.name] = entry
    try:
        engine = Engine(check_blend(merged, (old, new)))
    except ManualError:
        return None
    # Finer amounts than either edition's mean that a rounding and what needs it have come apart.
    return engine if engine.plan.places <= max(old.places, new.places) else None


def _label(name: Name, pair: tuple[Entry | None, Entry | None]) -> str:
    one, other = pair
    is_input = other and isinstance(other.declared, s.Input)
    kind = "input" if is_input else "rule" if name.space == "values" else name.space[:-1]
    return f"{'' if one and other else 'new ' if other else 'withdrawn '}{kind} {name}"


def _groups(waiting: list[Name]) -> Iterator[tuple[Name, ...]]:
    """Each change alone, then each pair; never all that are waiting."""
    yield from combinations(waiting, 1) if len(waiting) > 1 else ()
    if len(waiting) > 2:
        yield from list(combinations(waiting, 2))[:_MOST_PAIRS]


@deep_recursion()
def stops(old: p.Plan, new: p.Plan) -> list[Stop]:
    changed = differing(old, new)
    # A `rule` only refers or refuses, so it has no part in what happens to policies that both rate.
    entries = {name: entry for name, entry in declarations(old).items() if name.space != "rules"}
    waiting = []
    for name, (one, other) in changed.items():
        if name.space in COLUMN_SPACES or (one and other and name.space != "rules"):
            waiting.append(name)
        elif other and name.space != "rules":
            entries[name] = other  # idle until a changed rule uses it
    found, tables = [], set(old.tables)

    def labels(group: tuple[Name, ...], plan: p.Plan) -> list[str]:
        nonlocal tables
        come = [f"new table {name}" for name in plan.tables if name not in tables]
        gone = [f"withdrawn table {name}" for name in sorted(tables - set(plan.tables))]
        tables = set(plan.tables)
        return [*(_label(name, changed[name]) for name in group), *come, *gone]

    while True:
        for group in _groups(waiting):
            replaced = entries | {name: changed[name][1] for name in group}
            tried = {name: entry for name, entry in replaced.items() if entry}
            if engine := _blend(old, new, tried):
                entries, waiting = tried, [name for name in waiting if name not in group]
                found.append(Stop(labels(group, engine.plan), engine))
                break
        else:
            last = labels(tuple(waiting), new)
            return [*found, Stop(last, None)] if last else found
