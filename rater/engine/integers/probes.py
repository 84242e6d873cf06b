"""Watches a row's lookups without changing its premium: which it makes, and what they take."""

from collections.abc import Callable, Iterable

from rater.engine.integers.amounts import Amount, Arithmetic
from rater.engine.integers.lookups import Lookups
from rater.engine.integers.program import Op, Probe, topological
from rater.manual import plan as p
from rater.manual.tables import TableRow
from rater.manual.values import INTEGER


class Watcher:
    def __init__(self, b: Arithmetic, lookups: Lookups, amount: Callable[[p.Node], Amount]) -> None:
        self.b, self.lookups, self.amount = b, lookups, amount

    def reached(self, plan: p.Plan, risk: p.Risk, wanted: Iterable[p.Node]) -> dict[p.Node, Op]:
        """For each wanted node that a row of the risk may work out: whether it does."""
        b, found = self.b, dict.fromkeys(risk.roots()[-1:], self.b.yes)

        def add(test: p.Node, values: Iterable[p.Node], before: Op) -> Op:
            found[test] = self._either(found.get(test), before)
            counts = self._given(before, test, holds=True)
            found.update({each: self._either(found.get(each), counts) for each in values})
            return counts

        for node in plan.nodes():
            join = node.join if isinstance(node, p.Aggregate | p.Rank) else None
            member = join.members.get(risk.name) if join else None
            takes_part = add(*member, b.yes) if member else b.yes
            if isinstance(node, p.Aggregate) and risk.name in node.terms and not node.paired:
                test, value = node.terms[risk.name]
                add(test, [value], takes_part)
        ordered, leading = topological(list(found), lambda node: node.args), set(wanted)
        for node in ordered:
            if not leading.isdisjoint(node.args):
                leading.add(node)
        for node in (each for each in reversed(ordered) if each in leading):
            condition = found[node]
            for position, arg in enumerate(node.args):
                own = condition
                if isinstance(node, p.Choose) and position:
                    own = self._given(condition, node.args[0], holds=position == 1)
                elif isinstance(node, p.Logic):
                    condition = self._given(condition, arg, holds=node.operator == "and")
                found[arg] = self._either(found.get(arg), own)
        return {node: found[node] for node in ordered if node in leading}

    def _given(self, condition: Op, test: p.Node, holds: bool) -> Op:
        op = self.amount(test).op
        op = op if holds else self.b.not_(op)
        return op if condition is self.b.yes else self.b.and_(condition, op)

    def _either(self, one: Op | None, other: Op) -> Op:
        return other if one is None or other is self.b.yes else self.b.or_(one, other)

    def catch_alls(self, plan: p.Plan, risk: p.Risk) -> dict[Probe, tuple[Op, Op]]:
        """A row counts once for a table, by its first lookup that takes `all other`."""
        b = self.b
        keys = {node: _open_keys(node) for node in plan.nodes() if isinstance(node, p.Lookup)}
        probes: dict[Probe, tuple[Op, Op]] = {}
        reached = self.reached(plan, risk, [node for node, found in keys.items() if found])
        for node, condition in reversed(reached.items()):
            if not isinstance(node, p.Lookup):
                continue
            table, args = node.index.table, [self.amount(arg) for arg in node.args]
            lookup = self.lookups.lowering(node, args)
            for key in keys[node]:
                is_other = b.equal(lookup.of_row(("other", key), _says_other(key)), b.const(1))
                took = b.and_(condition, b.then(*(arg.op for arg in args), is_other))
                took = b.and_(took, lookup.given.get(key, b.yes))
                took = b.and_(b.succeeds(took), took)
                shown = {
                    Probe(table.name, table.keys[key], node.index.types[key]): lookup.words[key]
                }
                if len(table.keys) > 1:
                    shown[Probe(table.name, None, INTEGER)] = b.const(0)
                for probe, value in shown.items():
                    later, other = probes.get(probe, (None, value))
                    value = value if value is other else b.if_(took, value, other)
                    probes[probe] = b.or_(took, later) if later else took, value
        return probes


def _says_other(key: int) -> Callable[[TableRow], int]:
    return lambda row: int(key in row.catch_alls())


def _open_keys(node: p.Lookup) -> list[int]:
    """Those that have an `all other`, and that a book's cells decide."""
    return [
        key
        for key in node.index.table.catch_all_keys()
        if any(isinstance(each, p.Field) for each in p.walk([node.args[key]]))
    ]
