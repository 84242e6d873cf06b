"""Plans a route from the old edition to the new one, making one change at a time.

The *attribution* says how much of a book's rate change each change to the manual causes. Each
*stop* on the route is a whole manual: the old one, with some of the new one's declarations. If the
new edition changes the table `base` and the rule `fee`:

    old edition   old base, old fee
    stop 0        new base, old fee     changes: "table base"
    stop 1        new base, new fee     changes: "rule fee"      (this is the new edition)

`measure` asks for the route, and `waterfall` rates the book at every stop, so the steps between
them add up to the total exactly. A *part* is one coverage or one check of a manual; see `pruning`.
"""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple
from weakref import WeakKeyDictionary

from rater.engine.engine import Engine
from rater.errors import ManualError
from rater.impact.pruning import Part, ValueNumbering, pruned
from rater.impact.titles import title_of_change
from rater.language import syntax
from rater.manual import plan as nodes
from rater.manual.check import check_blend
from rater.manual.derived.canonical import COLUMN_SPACES, TOP, Name, declarations, differing
from rater.manual.editions.layers import POLICY, Block, Entry, MergedEdition
from rater.manual.plan import Plan
from rater.recursion import deep_recursion

METHOD = (
    "The changes are made to the old edition one after another, tables first and then rules, and "
    "the book is rated after each. A step is the difference from the rating before it, so "
    "the steps add up exactly to the total, and each includes its interaction with those before "
    "it. A rule's step includes the tables that come or go with it. Changes that do not work "
    "apart, because the manual would not check or would not rate every policy, form one step."
)
_MOST_PAIRS = 200  # of changes that are tried together, in the search for one stop

# Each changed declaration, as the old edition has it and as the new one does. None is absent.
_Changes = dict[Name, tuple[Entry | None, Entry | None]]


class Stop:
    """One manual on the route.

    Attributes:
        plan: The checked manual.
        parts: Its coverages and checks, each with what `pruned` needs in order to keep it.
        changes: What differs from the stop before, such as "table base" or "rule car.fee".
        titles: The same changes in words for a reader.
    """

    def __init__(self, plan: Plan, numbering: ValueNumbering) -> None:
        self.plan = plan
        self.parts = numbering.parts(plan)
        self.changes: list[str] = []
        self.titles: list[str] = []
        self._engines: dict[tuple[Part, ...], Engine] = {}

    def engine(self, parts: tuple[Part, ...]) -> Engine:
        """Return an engine that rates only those parts. Every batch gets the same one."""
        if parts not in self._engines:
            kept = {self.parts[part] for part in parts}
            self._engines[parts] = Engine(pruned(self.plan, kept))
        return self._engines[parts]


class Route(NamedTuple):
    """The stops that lead from one edition to another."""

    stops: list[Stop]  # the old edition is not among them, and the last rates as the new one does
    edition_parts: tuple[list[Part], list[Part]]  # of the old edition, and of the new


# A route is kept for as long as both its editions are, just as an edition keeps its own kernels.
# Finding one checks a whole manual for each stop, which can take longer than rating the book.
_routes: WeakKeyDictionary[Engine, WeakKeyDictionary[Engine, Route]] = WeakKeyDictionary()


def route_between(old: Engine, new: Engine) -> Route:
    """Return the route from the old edition to the new one."""
    from_old = _routes.setdefault(old, WeakKeyDictionary())
    if new not in from_old:
        with deep_recursion():
            from_old[new] = _RouteFinder(old.plan, new.plan).find()
    return from_old[new]


class _RouteFinder:
    """A search that keeps making the first change, or pair of changes, that gives a sound manual.

    Whatever cannot be made in that way is made all at once, in the step to the new edition.
    """

    def __init__(self, old: Plan, new: Plan) -> None:
        self._old = old
        self._new = new
        self._changes = differing(old, new)
        revised_tables = {
            table
            for name, table in new.tables.items()
            if Name(TOP, "tables", name) in self._changes
        }
        self._numbering = ValueNumbering(revised_tables)
        self._destination = Stop(new, self._numbering)
        self._edition_parts = (list(self._numbering.parts(old)), list(self._destination.parts))
        self._known_parts = {part for parts in self._edition_parts for part in parts}
        self._read_by_premiums = {
            (f"{node.role}s", node.name)  # a name's space is the plural of its role
            for node in _premium_nodes(old, new)
            if isinstance(node, nodes.Step)
        }

        # The declarations of the latest stop, and the changes that are still to be made to them.
        self._entries = {
            name: entry for name, entry in declarations(old).items() if self._bears_on_premium(name)
        }
        self._waiting: list[Name] = []
        for name in filter(self._bears_on_premium, self._changes):
            old_entry, new_entry = self._changes[name]
            if name.space in COLUMN_SPACES or (old_entry and new_entry):
                self._waiting.append(name)
            elif new_entry:
                self._entries[name] = new_entry  # it lies idle until a changed rule uses it

    def _bears_on_premium(self, name: Name) -> bool:
        """Return whether a declaration can alter the amount of a premium.

        A `rule` only refers or refuses. A charge or an output counts if a premium reads it.
        """
        if name.space in ("tables", "values", "coverages"):
            return True
        return name.space != "rules" and (name.space, name.name) in self._read_by_premiums

    def find(self) -> Route:
        """Run the search, which can be done only once."""
        stops = []
        previous = self._old
        while stop := self._advance(previous):
            stops.append(stop)
            previous = stop.plan
        remaining = {name: self._changes[name] for name in self._waiting}
        _record_changes(self._destination, remaining, previous)
        if self._destination.changes:
            stops.append(self._destination)
        return Route(stops, self._edition_parts)

    def _advance(self, previous: Plan) -> Stop | None:
        """Make the first group of waiting changes that works, and return the stop that it gives."""
        for group in _groups_to_try(self._waiting):
            replaced = self._entries | {name: self._changes[name][1] for name in group}
            entries = {name: entry for name, entry in replaced.items() if entry}
            stop = self._stop_with(entries)
            if stop:
                self._entries = entries
                self._waiting = [name for name in self._waiting if name not in group]
                self._known_parts.update(stop.parts)
                _record_changes(stop, {name: self._changes[name] for name in group}, previous)
                return stop
        return None

    def _stop_with(self, entries: dict[Name, Entry]) -> Stop | None:
        """Return the stop that has these declarations, or None if they make no sound manual."""
        try:
            stop = Stop(_blend(self._old, self._new, entries), self._numbering)
            new_parts = tuple(part for part in stop.parts if part not in self._known_parts)
            if new_parts:
                stop.engine(new_parts)  # which refuses arithmetic that is too wide
        except ManualError:
            return None
        # Finer amounts than either edition's mean that a rounding and what needs it came apart.
        return stop if stop.plan.places <= max(self._old.places, self._new.places) else None


def _groups_to_try(waiting: list[Name]) -> Iterator[tuple[Name, ...]]:
    """Yield each change alone, and then pairs. All of them together would be the new edition."""
    if len(waiting) > 1:
        yield from combinations(waiting, 1)
    if len(waiting) > 2:
        yield from islice(combinations(waiting, 2), _MOST_PAIRS)


def _blend(old: Plan, new: Plan, entries: dict[Name, Entry]) -> Plan:
    """Check a mixture of the two editions' declarations as one manual, or raise ManualError."""
    merged = MergedEdition(
        new.merged.layers, Block(), Block(), default_risk=new.default_risk or old.default_risk
    )
    merged.risks = {risk: Block() for risk in old.risks | new.risks}
    blocks = {TOP: merged.top, POLICY: merged.policy} | merged.risks
    for name, entry in entries.items():
        holder = merged if name.space == "tables" else blocks[name.scope]
        getattr(holder, name.space)[name.name] = entry
    return check_blend(merged, (old, new))


def _record_changes(stop: Stop, changes: _Changes, previous: Plan) -> None:
    """Name the stop's changes, and after them the tables that they bring or take away."""
    tables_before = _premium_tables(previous)
    tables_after = _premium_tables(stop.plan)
    tables: _Changes = {}
    for table in tables_after:
        if table not in tables_before:
            tables[Name(TOP, "tables", table)] = (None, stop.plan.merged.tables[table])
    for table in sorted(set(tables_before) - set(tables_after)):
        tables[Name(TOP, "tables", table)] = (previous.merged.tables[table], None)
    for name, (old_entry, new_entry) in (*changes.items(), *tables.items()):
        stop.changes.append(_label(name, old_entry, new_entry))
        stop.titles.append(title_of_change(name, old_entry, new_entry, len(stop.plan.risks)))


def _label(name: Name, old: Entry | None, new: Entry | None) -> str:
    """Name a change as the JSON does, such as "rule car.fee" or "withdrawn table symbols"."""
    if new and isinstance(new.declared, syntax.Input):
        kind = "input"
    elif name.space == "values":
        kind = "rule"
    else:
        kind = name.space.removesuffix("s")
    if not new:
        return f"withdrawn {kind} {name}"
    if not old:
        return f"new {kind} {name}"
    return f"{kind} {name}"


def _premium_nodes(*plans: Plan) -> Iterator[nodes.Node]:
    """Yield every node of the formulas that the plans' totals depend on."""
    risks = [risk for plan in plans for risk in (*plan.risks.values(), plan.policy)]
    return nodes.walk(risk.total for risk in risks if risk.total)


def _premium_tables(plan: Plan) -> list[str]:
    """Return the names of the plan's tables, except those that only charges and outputs use."""
    charges_and_outputs = [
        column.charged
        for risk in (*plan.risks.values(), plan.policy)
        for column in (risk.charges | risk.outputs).values()
    ]
    for_premiums = _tables_looked_up(_premium_nodes(plan))
    only_for_others = _tables_looked_up(nodes.walk(charges_and_outputs)) - for_premiums
    return [name for name in plan.tables if name not in only_for_others]


def _tables_looked_up(formula: Iterator[nodes.Node]) -> set[str]:
    return {node.index.table.name for node in formula if isinstance(node, nodes.Lookup)}
