"""Plans a route from the old edition to the new one, making one change at a time.

The *attribution* says how much of a book's rate change each change to the manual causes. Each
*stop* on the route is a whole manual: the old one, with some of the new one's declarations. If the
new edition changes the table `base` and the rule `fee`:

    old edition   old base, old fee
    stop 0        new base, old fee     changes: "table base"
    stop 1        new base, new fee     changes: "rule fee"      (this is the new edition)

`pairs` asks for the route, and `waterfall` rates the book at every stop, so the steps between
them add up to the total exactly. A *part* is one coverage of a manual, or one check that can refuse
a row. Two manuals have the same part if its formulas and tables are alike; see `pruning`. An
*entry* is one declaration, such as a table or a rule, and a `Name` says which. A `Change` is the
names that must change together, which is usually just one. In the names of changes, a *rule* is a
formula, such as a `define`, and not a declaration with the keyword `rule`.

The route checks itself in two ways:

- Each stop is compared with the one before. If anything differs besides the change that was meant,
  it is listed among that stop's changes too.
- The new edition is *rebuilt*, by making every listed change to the old one. If a coverage then
  is not the same part as in the real new edition, a change may have been missed. `waterfall` rates
  such coverages, and warns if any premium differs.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import NamedTuple
from weakref import WeakKeyDictionary

from rater.engine.engine import Engine
from rater.errors import ManualError
from rater.impact.changes import (
    DEFAULT_RISK,
    Change,
    Differences,
    default_risk_differs,
    entry_of,
    mixture,
    unnamed_changes,
)
from rater.impact.pruning import Part, ValueNumbering, amount_parts, pruned
from rater.impact.titles import title_of_change
from rater.language import syntax
from rater.manual import plan as nodes
from rater.manual.cache.unpacking import collector_paused
from rater.manual.derived.canonical import TOP, Name
from rater.manual.editions.layers import Entry
from rater.manual.plan import Plan
from rater.manual.stages import check_blend
from rater.recursion import deep_recursion

METHOD = (
    "The changes are made to the old edition one after another, tables first and then rules, and "
    "the book is rated after each. A step is the difference from the rating before it, so "
    "the steps add up exactly to the total, and each includes its interaction with those before "
    "it. A rule's step includes the tables that come or go with it. Changes that do not work "
    "apart, because the manual would not check or would not rate every policy, form one step."
)
METHOD_FOR_PAIRS = (
    " Each policy goes in this way from its own old edition to its own new one, and the steps that "
    "change the same table or rule are added together."
)
_MOST_PAIRS = 200  # of changes that are tried together, in the search for one stop


class Stop:
    """One manual on the route.

    Attributes:
        plan: The checked manual.
        parts: Its coverages and checks, each with its location in `plan`, as `pruned` takes it.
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
    """The stops that lead from one edition to another.

    Attributes:
        stops: The old edition is not among them. The last is the new edition, which has no
            `changes` if none was found.
        edition_parts: The parts of the old edition, and of the new.
        rebuilt: The old edition with every listed change, or None if that is no sound manual.
    """

    stops: list[Stop]
    edition_parts: tuple[list[Part], list[Part]]
    rebuilt: Stop | None

    def parts_in_doubt(self) -> tuple[Part, ...]:
        """Return the rebuilt edition's coverages that are not built as the new edition's are."""
        parts = self.rebuilt.parts if self.rebuilt else ()
        return tuple(part for part in parts if part.coverage and part not in self.stops[-1].parts)


# A route is kept for as long as both its editions are, just as an edition keeps its own kernels.
# Finding one checks a whole manual for each stop, which can take longer than rating the book.
_routes: WeakKeyDictionary[Engine, WeakKeyDictionary[Engine, Route]] = WeakKeyDictionary()


def route_between(old: Engine, new: Engine) -> Route:
    """Return the route from the old edition to the new one."""
    from_old = _routes.setdefault(old, WeakKeyDictionary())
    if new not in from_old:
        with deep_recursion(), collector_paused():
            from_old[new] = _RouteFinder(old.plan, new.plan).find()
    return from_old[new]


class _RouteFinder:
    """A search that keeps making the first change, or pair of changes, that gives a sound manual.

    A manual is *sound* if it passes the checker, its arithmetic is not too wide for an engine, and
    its amounts have no more decimal places than the editions' do.
    Whatever cannot be made in that way is made all at once, in the step to the new edition.
    """

    def __init__(self, old: Plan, new: Plan) -> None:
        self._old = old
        self._new = new
        # The declarations that differ, and the changes that they make up, in the order to try.
        self._differences = Differences(old, new)
        revised_tables = {
            table
            for name, table in new.tables.items()
            if Name(TOP, "tables", name) in self._differences.entries
        }
        # One numbering serves every stop, so that a part which is built alike in two is equal.
        self._numbering = ValueNumbering(revised_tables, default_risk_differs(old, new))
        self._destination = Stop(new, self._numbering)
        self._edition_parts = (list(self._numbering.parts(old)), list(self._destination.parts))
        # The parts that an engine is known to accept, and that a new stop need not try again.
        self._known_parts = {part for parts in self._edition_parts for part in parts}

        # What the latest stop has, and the changes that are still to be made to it.
        self._entries = self._differences.at_start
        self._default_risk = old.default_risk or new.default_risk
        self._waiting = self._differences.changes

    def find(self) -> Route:
        """Run the search, which can be done only once."""
        stops = []
        previous = self._old
        while stop := self._advance(previous):
            stops.append(stop)
            previous = stop.plan
        names = [name for change in self._waiting for name in change]
        rebuilt = self._rebuilt()
        if rebuilt:
            names += unnamed_changes(previous, rebuilt.plan, names)
        self._record_changes(self._destination, names, previous)
        return Route([*stops, self._destination], self._edition_parts, rebuilt)

    def _advance(self, previous: Plan) -> Stop | None:
        """Make the first group of waiting changes that works, and return the stop that it gives.

        `previous` is the latest stop's manual. None ends the search: either no group gives a sound
        manual, or at most one change is left, which is the step to the new edition itself.
        """
        for group in _groups_to_try(self._waiting):
            names = [name for change in group for name in change]
            entries = self._entries_after(names)
            default_risk = self._new.default_risk if DEFAULT_RISK in names else self._default_risk
            stop = self._stop_with(entries, default_risk)
            if stop:
                self._entries = entries
                self._default_risk = default_risk
                self._waiting = [change for change in self._waiting if change not in group]
                self._known_parts.update(stop.parts)
                names += unnamed_changes(previous, stop.plan, names)
                self._record_changes(stop, names, previous)
                return stop
        return None

    def _entries_after(self, names: Sequence[Name]) -> dict[Name, Entry]:
        """Return the latest stop's declarations, with some as the new edition has or lacks them."""
        entries = dict(self._entries)
        for name in names:
            if name == DEFAULT_RISK:
                continue
            _, new_entry = self._differences.entries[name]
            if new_entry:
                entries[name] = new_entry
            else:
                del entries[name]
        return entries

    def _stop_with(self, entries: dict[Name, Entry], default_risk: str | None) -> Stop | None:
        """Return the stop that has these declarations, or None if they make no sound manual."""
        editions = (self._old, self._new)
        try:
            plan = check_blend(mixture(*editions, entries, default_risk), editions)
            stop = Stop(plan, self._numbering)
            new_parts = tuple(part for part in stop.parts if part not in self._known_parts)
            if new_parts:
                stop.engine(new_parts)  # which refuses arithmetic that is too wide
        except ManualError:
            return None
        # More decimal places than in either edition mean that a change, such as a finer factor,
        # was made without the change that rounds its result.
        return stop if stop.plan.places <= max(self._old.places, self._new.places) else None

    def _rebuilt(self) -> Stop | None:
        """Return the old edition with every listed change, or None if that is no sound manual."""
        editions = (self._old, self._new)
        merged = mixture(*editions, self._differences.at_end(), self._new.default_risk)
        # `mixture` gives the risks of both editions. Keep only the new one's, in its order.
        merged.risks = {risk: merged.risks[risk] for risk in self._new.risks}
        try:
            plan = check_blend(merged, editions)
        except ManualError:
            return None
        return Stop(plan, self._numbering) if plan.places <= self._new.places else None

    def _record_changes(self, stop: Stop, names: Sequence[Name], previous: Plan) -> None:
        """Name the stop's changes, and after them the tables that they bring or take away.

        This fills `stop.changes` and `stop.titles`, which must match item for item. A table is
        brought if the stop's coverages look it up and those of `previous` do not.
        """
        entries = {name: self._versions(name) for name in names}
        tables_before = _premium_tables(previous)
        tables_after = _premium_tables(stop.plan)
        for table in tables_after:
            if table not in tables_before:
                name = Name(TOP, "tables", table)
                entries.setdefault(name, (None, stop.plan.merged.tables[table]))
        for table in sorted(set(tables_before) - set(tables_after)):
            entries.setdefault(Name(TOP, "tables", table), (previous.merged.tables[table], None))
        for name, (old_entry, new_entry) in entries.items():
            if name == DEFAULT_RISK:
                stop.changes.append("default risk")
                stop.titles.append(
                    f"Default risk ({previous.default_risk} to {stop.plan.default_risk})"
                )
            else:
                stop.changes.append(_label(name, old_entry, new_entry))
                stop.titles.append(
                    title_of_change(name, old_entry, new_entry, len(stop.plan.risks))
                )

    def _versions(self, name: Name) -> tuple[Entry | None, Entry | None]:
        """Return a declaration as the old edition has it, and as the new one does."""
        if name in self._differences.entries:
            return self._differences.entries[name]
        return entry_of(name, self._old), entry_of(name, self._new)


def _groups_to_try(waiting: list[Change]) -> Iterator[tuple[Change, ...]]:
    """Yield each change alone, and then pairs.

    A group never holds all that are waiting, since that would give the new edition itself.
    """
    if len(waiting) > 1:
        yield from combinations(waiting, 1)
    if len(waiting) > 2:
        yield from islice(combinations(waiting, 2), _MOST_PAIRS)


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


def _premium_tables(plan: Plan) -> list[str]:
    """Return the names of the tables that the plan's coverages look up, in the plan's order."""
    risks = (*plan.risks.values(), plan.policy)
    # A coverage's `charged` is the formula for its premium, which is zero if it is not bought.
    amounts = [coverage.charged for risk in risks for coverage in risk.coverages.values()]
    lookups = (node for node in nodes.walk(amounts, amount_parts) if isinstance(node, nodes.Lookup))
    looked_up = {lookup.index.table.name for lookup in lookups}
    return [name for name in plan.tables if name in looked_up]
