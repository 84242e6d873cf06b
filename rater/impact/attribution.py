"""The way from the old edition to the new one, a change at a time.

Each stop on the way is a whole manual: the old one with some of the new one's declarations.
The book is rated at every stop, so the steps between them add up to the total exactly.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple
from weakref import WeakKeyDictionary

from rater.engine.engine import Engine
from rater.errors import ManualError
from rater.impact.pruning import Part, ValueNumbering, pruned
from rater.impact.titles import title_of_change
from rater.language import syntax as s
from rater.manual import plan as p
from rater.manual.check import check_blend
from rater.manual.derived.canonical import COLUMN_SPACES, TOP, Name, declarations, differing
from rater.manual.editions.layers import POLICY, Block, Entry, MergedEdition
from rater.recursion import deep_recursion

METHOD = (
    "The changes are made to the old edition one after another, tables first and then rules, and "
    "the book is rated after each. A step is the difference from the rating before it, so "
    "the steps add up exactly to the total, and each includes its interaction with those before "
    "it. A rule's step includes the tables that come or go with it. Changes that do not work "
    "apart, because the manual would not check or would not rate every policy, form one step."
)
_MOST_PAIRS = 200


_Changed = dict[Name, tuple[Entry | None, Entry | None]]


class Stop:
    """`changes` are those since the stop before, and `titles` are the same for a reader."""

    def __init__(self, plan: p.Plan, numbering: ValueNumbering) -> None:
        self.plan = plan
        self.parts = numbering.parts(plan)
        self.changes: list[str] = []
        self.titles: list[str] = []
        self._engines: dict[tuple[Part, ...], Engine] = {}

    def engine(self, parts: tuple[Part, ...]) -> Engine:
        """One that rates those parts alone."""
        if parts not in self._engines:
            self._engines[parts] = Engine(pruned(self.plan, {self.parts[each] for each in parts}))
        return self._engines[parts]


class Route(NamedTuple):
    stops: list[Stop]  # the last is the new edition
    ends: tuple[list[Part], list[Part]]  # the parts of the two editions


# Kept while both editions are, as an edition keeps its own kernels.
_routes: WeakKeyDictionary[Engine, WeakKeyDictionary[Engine, Route]] = WeakKeyDictionary()


def route_between(old: Engine, new: Engine) -> Route:
    known = _routes.setdefault(old, WeakKeyDictionary())
    if new not in known:
        known[new] = _route(old.plan, new.plan)
    return known[new]


def _blend(old: p.Plan, new: p.Plan, entries: dict[Name, Entry]) -> p.Plan:
    merged = MergedEdition(
        new.merged.layers, Block(), Block(), default_risk=new.default_risk or old.default_risk
    )
    merged.risks = {risk: Block() for risk in old.risks | new.risks}
    blocks = {TOP: merged.top, POLICY: merged.policy} | merged.risks
    for name, entry in entries.items():
        holder = merged if name.space == "tables" else blocks[name.scope]
        getattr(holder, name.space)[name.name] = entry
    return check_blend(merged, (old, new))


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
def _route(old: p.Plan, new: p.Plan) -> Route:
    changed = differing(old, new)
    revised = {table for name, table in new.tables.items() if Name(TOP, "tables", name) in changed}
    numbering = ValueNumbering(revised)
    last = Stop(new, numbering)
    ends = list(numbering.parts(old)), list(last.parts)
    known = {*ends[0], *ends[1]}
    named = {(f"{n.role}s", n.name) for n in _premium_nodes(old, new) if isinstance(n, p.Step)}

    def bears_on_premium(name: Name) -> bool:
        """A `rule` only refers or refuses. A charge or an output counts if a premium reads it."""
        return name.space in ("tables", "values", "coverages") or (
            name.space != "rules" and (name.space, name.name) in named
        )

    entries = {name: entry for name, entry in declarations(old).items() if bears_on_premium(name)}
    waiting = []
    for name in filter(bears_on_premium, changed):
        one, other = changed[name]
        if name.space in COLUMN_SPACES or (one and other):
            waiting.append(name)
        elif other:
            entries[name] = other  # idle until a changed rule uses it

    def stop_at(tried: dict[Name, Entry]) -> Stop | None:
        try:
            stop = Stop(_blend(old, new, tried), numbering)
            if fresh := tuple(part for part in stop.parts if part not in known):
                stop.engine(fresh)  # which refuses arithmetic that is too wide
        except ManualError:
            return None
        # Finer amounts than either edition's mean that a rounding and what needs it came apart.
        return stop if stop.plan.places <= max(old.places, new.places) else None

    found = []
    before = old
    while True:
        for group in _groups(waiting):
            replaced = entries | {name: changed[name][1] for name in group}
            tried = {name: entry for name, entry in replaced.items() if entry}
            if stop := stop_at(tried):
                entries = tried
                waiting = [name for name in waiting if name not in group]
                _describe(stop, {name: changed[name] for name in group}, before)
                found.append(stop)
                known.update(stop.parts)
                before = stop.plan
                break
        else:
            _describe(last, {name: changed[name] for name in waiting}, before)
            return Route([*found, last] if last.changes else found, ends)


def _premium_nodes(*plans: p.Plan) -> Iterator[p.Node]:
    risks = [risk for plan in plans for risk in (*plan.risks.values(), plan.policy)]
    return p.walk(risk.total for risk in risks if risk.total)


def _premium_tables(plan: p.Plan) -> list[str]:
    """Not those that only charges and outputs look up."""

    def looked_up(nodes: Iterator[p.Node]) -> set[str]:
        return {node.index.table.name for node in nodes if isinstance(node, p.Lookup)}

    risks = (*plan.risks.values(), plan.policy)
    others = [e.charged for risk in risks for e in (risk.charges | risk.outputs).values()]
    apart = looked_up(p.walk(others)) - looked_up(_premium_nodes(plan))
    return [name for name in plan.tables if name not in apart]


def _describe(stop: Stop, own: _Changed, before: p.Plan) -> None:
    """A change brings and takes away tables, which are named after it."""
    had = _premium_tables(before)
    has = _premium_tables(stop.plan)
    tables: _Changed = {
        Name(TOP, "tables", name): (None, stop.plan.merged.tables[name])
        for name in has
        if name not in had
    }
    for gone in sorted(set(had) - set(has)):
        tables[Name(TOP, "tables", gone)] = before.merged.tables[gone], None
    for name, pair in (*own.items(), *tables.items()):
        stop.changes.append(_label(name, pair))
        stop.titles.append(title_of_change(name, *pair, len(stop.plan.risks)))
