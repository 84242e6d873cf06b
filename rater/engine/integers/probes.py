"""Watches a row's lookups without changing its premium: which it makes, and what they take."""

from collections.abc import Callable

from rater.engine.integers.amounts import Amount, Arithmetic
from rater.engine.integers.lookups import Lookups
from rater.engine.integers.program import Op, Probe
from rater.manual import plan as p
from rater.manual.derived.reach import reached
from rater.manual.tables.rows import TableRow
from rater.manual.values import INTEGER


class Watcher:
    def __init__(self, b: Arithmetic, lookups: Lookups, amount: Callable[[p.Node], Amount]) -> None:
        self.b = b
        self.lookups = lookups
        self.amount = amount

    def catch_alls(self, plan: p.Plan, risk: p.Risk) -> dict[Probe, tuple[Op, Op]]:
        """A row counts once for a table, by its first lookup that takes `all other`."""
        b = self.b
        keys: dict[p.Node, list[int]] = {
            node: _open_keys(node) for node in plan.nodes() if isinstance(node, p.Lookup)
        }
        probes: dict[Probe, tuple[Op, Op]] = {}
        for node, test in reversed(reached(plan, risk, lambda node: bool(keys.get(node))).items()):
            assert isinstance(node, p.Lookup)
            condition = self.amount(test).op
            table = node.index.table
            args = [self.amount(arg) for arg in node.args]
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
