"""Under which conditions a row works out each part of the plan."""

from collections.abc import Callable, Iterable

from rater.manual import plan as p
from rater.manual.resolve.operations import YES
from rater.manual.values import YES_NO
from rater.recursion import topological


def _both(condition: p.Node, test: p.Node, holds: bool = True) -> p.Node:
    test = test if holds else p.Logic(YES_NO, (test,), "not")
    if YES in (condition, test):
        return test if condition is YES else condition
    return p.Logic(YES_NO, (condition, test), "and")


def _either(one: p.Node | None, other: p.Node) -> p.Node:
    if one is YES or one is other:
        return one
    return other if one is None or other is YES else p.Logic(YES_NO, (one, other), "or")


def _asked(plan: p.Plan, risk: p.Risk) -> Iterable[tuple[p.Node, p.Node]]:
    """What other rows have a row of the risk work out, each with its condition."""
    for node in plan.nodes():
        if not isinstance(node, p.Aggregate | p.Rank):
            continue
        takes_part: p.Node = YES
        if node.join and risk.name in node.join.members:
            takes_part, keys = node.join.members[risk.name]
            yield from ((takes_part, YES), *((key, takes_part) for key in keys))
        if isinstance(node, p.Aggregate) and node.paired and node.join:
            ((counted, term),) = node.terms.items()
            sides = counted, node.join.asker
            for each in p.walk(term, lambda part: part.args):
                if isinstance(each, p.Paired) and risk.name == sides[each.of_asker]:
                    yield each.node, YES
        elif isinstance(node, p.Aggregate) and risk.name in node.terms:
            test, value = node.terms[risk.name]
            yield from ((test, takes_part), (value, _both(takes_part, test)))


def reached(
    plan: p.Plan, risk: p.Risk, wanted: Callable[[p.Node], bool], roots: Iterable[p.Node] = ()
) -> dict[p.Node, p.Node]:
    """For each wanted node that a row of the risk may work out, in order: whether it does."""
    found: dict[p.Node, p.Node] = dict.fromkeys([*risk.roots()[-1:], *roots], YES)
    for node, condition in _asked(plan, risk):
        found[node] = _either(found.get(node), condition)
    ordered = topological(list(found), lambda node: node.args)
    leading = set[p.Node]()
    for node in ordered:
        if wanted(node) or not leading.isdisjoint(node.args):
            leading.add(node)
    for node in (each for each in reversed(ordered) if each in leading):
        condition = found[node]
        for position, arg in enumerate(node.args):
            own = condition
            if isinstance(node, p.Choose) and position:
                own = _both(condition, node.args[0], holds=position == 1)
            elif isinstance(node, p.Logic):
                condition = _both(condition, arg, holds=node.operator == "and")
            found[arg] = _either(found.get(arg), own)
    return {node: found[node] for node in ordered if wanted(node)}
