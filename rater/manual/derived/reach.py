"""Finds the condition under which a row works out each part of a manual's formulas.

A manual's *plan* holds its formulas as *nodes*, and a row works a node out only when it needs the
value. `reached` gives that condition as a further node, of yes or no, which the engine can work
out like any other. In the formula

    if farm then farm_rate[territory] else if young and points[record] > 2 then 150 else 100

the lookup in `farm_rate` is reached when `farm`, and that in `points` when `not farm and young`.

`step_columns` uses this to leave a lookup's column blank in the rows that do not make it. The
engine uses it to count only the rows that really take a table's `all other` row.

A row also works out values for aggregates, such as its `value` for `sum(value of van when new)`. An
aggregate's `terms` give that condition and that value for each risk counted. If it says `this.`, as
in `count(van when depot is this.depot_id)`, its `join` matches rows by keys, and `join.members`
gives each counted risk's condition for taking part, and its keys. It is `paired` if it must be
worked out for every two rows, as `count(driver when born < this.born)` must.
"""

from collections.abc import Callable, Iterable, Iterator

from rater.manual import plan as nodes
from rater.manual.plan import Node, Plan, Risk
from rater.manual.resolve.operations import YES
from rater.manual.values import YES_NO
from rater.recursion import topological


def reached(
    plan: Plan, risk: Risk, wanted: Callable[[Node], bool], roots: Iterable[Node] = ()
) -> dict[Node, Node]:
    """Return each wanted node that a row of the risk may work out, with the condition that it does.

    A node comes after any wanted nodes that are part of it.

    Args:
        wanted: Tells whether the caller wants a node's condition.
        roots: Formulas that every row works out, besides the risk's own result.
    """
    result = risk.roots()[-1:]  # the last root, if there is any, leads to the others
    conditions: dict[Node, Node] = dict.fromkeys([*result, *roots], YES)
    for node, condition in _asked_by_other_rows(plan, risk):
        conditions[node] = _either(conditions.get(node), condition)

    parts_first = topological(list(conditions), lambda node: node.args)
    leads_to_wanted: set[Node] = set()
    for node in parts_first:
        if wanted(node) or not leads_to_wanted.isdisjoint(node.args):
            leads_to_wanted.add(node)

    # In this order a node's condition is complete before it is passed on to its arguments.
    for node in reversed(parts_first):
        if node in leads_to_wanted:
            for argument, condition in _argument_conditions(node, conditions[node]):
                conditions[argument] = _either(conditions.get(argument), condition)
    return {node: conditions[node] for node in parts_first if wanted(node)}


def _argument_conditions(node: Node, condition: Node) -> Iterator[tuple[Node, Node]]:
    """Yield each argument of a node with its own condition, given the node's."""
    if isinstance(node, nodes.Choose):
        test, then, otherwise = node.args
        yield test, condition
        yield then, _both(condition, test)
        yield otherwise, _both(condition, _negated(test))
    elif isinstance(node, nodes.Logic):
        # `and` goes on to its next argument only after a yes, and `or` only after a no.
        for argument in node.args:
            yield argument, condition
            goes_on = argument if node.operator == "and" else _negated(argument)
            condition = _both(condition, goes_on)
    else:
        for argument in node.args:
            yield argument, condition


def _asked_by_other_rows(plan: Plan, risk: Risk) -> Iterator[tuple[Node, Node]]:
    """Yield what a row of the risk works out for aggregates and ranks, each with its condition.

    These formulas are not among the arguments of any node, so `reached` starts from them too.
    """
    for node in plan.nodes():
        if not isinstance(node, nodes.Aggregate | nodes.Rank):
            continue
        takes_part: Node = YES
        if node.join and risk.name in node.join.members:
            takes_part, keys = node.join.members[risk.name]
            yield takes_part, YES
            for key in keys:
                yield key, takes_part
        if not isinstance(node, nodes.Aggregate):
            continue
        if node.paired and node.join:
            for value in _values_for_pairs(node, node.join, risk):
                yield value, YES
        elif risk.name in node.terms:
            counts, value = node.terms[risk.name]
            yield counts, takes_part
            yield value, _both(takes_part, counts)


def _values_for_pairs(aggregate: nodes.Aggregate, join: nodes.Join, risk: Risk) -> Iterator[Node]:
    """Yield what a row of the risk supplies to an aggregate that looks at two rows at a time.

    One of the two is the *asker*, whose formula this is, and the other is the row being counted.
    """
    ((counted_risk, term),) = aggregate.terms.items()
    for part in nodes.walk(term, lambda node: node.args):
        if isinstance(part, nodes.Paired):
            supplier = join.asker if part.of_asker else counted_risk
            if supplier == risk.name:
                yield part.node


def _negated(test: Node) -> Node:
    return nodes.Logic(YES_NO, (test,), "not")


def _both(one: Node, other: Node) -> Node:
    """Return `one and other`, without a side that is always yes."""
    if one is YES:
        return other
    if other is YES:
        return one
    return nodes.Logic(YES_NO, (one, other), "and")


def _either(earlier: Node | None, other: Node) -> Node:
    """Return `earlier or other` in its simplest form. `earlier` is None if there is none yet."""
    if earlier is None or earlier is other or other is YES:
        return other
    if earlier is YES:
        return earlier
    return nodes.Logic(YES_NO, (earlier, other), "or")
