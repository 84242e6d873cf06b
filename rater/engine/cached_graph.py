"""Takes a plan's op graph from the cache, or lowers the plan and stores the op graph.

The *op graph* is an edition's formulas as *ops*, steps on whole numbers, with each table's figures
in arrays. Making those arrays for a large manual takes ten times as long as reading them back.
`Engine` calls `kept_graph` when it first needs them.

An op graph is stored as it stands, whatever classes and functions it holds. The one condition is
that it must not hold a table's rows or the nodes of its index, which are stored with the table. It
may hold the `Table` or the `Index` itself.
"""

from msgspec.structs import replace

from rater.engine.integers.graph import Op, OpGraph, in_order
from rater.engine.integers.levels import Level
from rater.manual.cache.kept import Kept
from rater.manual.plan import Plan

_NAME = "graph"


def has_graph(plan: Kept[Plan]) -> bool:
    """Tell whether the cache has a plan's op graph. If so, lowering the plan raises no error."""
    return plan.has(_NAME)


def kept_graph(plan: Kept[Plan]) -> Kept[OpGraph]:
    """Return a plan's op graph, or raise a `ManualError` if it cannot be lowered."""
    return plan.derive(_NAME, _lowered, first=_all_ops, trimmers={Level: _without_nodes})


def _lowered(plan: Plan) -> OpGraph:
    from rater.engine.integers.lower import lower  # A load from the cache does without it.

    return lower(plan)


def _all_ops(graph: OpGraph) -> list[Op]:
    """List a graph's ops, each after its arguments and the ops of any aggregate that it reads."""
    roots = [op for fold in graph.folds() for term in fold.terms.values() for op in term]
    for row in (*graph.risks.values(), graph.policy):
        roots += row.roots()
    return in_order(roots)


def _without_nodes(level: Level) -> Level:
    """Return a level of an index without the nodes that it numbered, which only lowering reads."""
    return replace(level, blends=[], next_numbers={})
