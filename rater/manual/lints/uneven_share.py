"""Warns of a `share` whose parts, as they are charged, do not add up to the amount shared.

    coverage fee when insured = share(100, value, 0)

This splits 100 among a policy's rows, by their `value`. A part is *charged* where it ends up in a
coverage or a charge.

Every row of the risk is given a part, but only the insured rows are charged theirs. The cure is a
weight of 0 for the others: `share(100, if insured then value else 0, 0)`. Parts also miss the
amount if they are rounded again, or if several risks each share the whole of it.

A part that is multiplied by a value of its row is taken for an exposure, such as a location's part
of a blanket limit, and nothing need add up to that.
"""

from collections.abc import Iterable, Iterator

from rater.language.source import Problem, Span
from rater.manual import plan as nodes
from rater.manual.lints.conditions import Fact, facts, verdict
from rater.manual.lints.subject import CheckedManual
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.manual.resolve.same_row import is_same
from rater.manual.resolve.share import amount_and_weight

# The shares in an amount, each with what must be so for its part to be charged.
_Charged = dict[nodes.Step, list[Fact]]


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each such share."""
    first_sharers: dict[Span, tuple[str, Node]] = {}
    for risk in manual.plan.risks.values():
        known: dict[Node, _Charged] = {}
        columns = (risk.coverages | risk.charges).values()
        charged = _either(_shares_in(column.charged, known) for column in columns)
        for share, conditions in charged.items():
            arguments = amount_and_weight(share)
            assert arguments
            amount, weight = arguments
            if any(_drops_parts(condition, share, weight) for condition in conditions):
                yield Problem(
                    f"The parts will not add up to the amount: every {risk.name} is given one, but "
                    "it is charged only under a condition. Put that condition in the weight too, "
                    "as in share(AMOUNT, if CONDITION then WEIGHT else 0, PLACES).",
                    share.span,
                )
            first_risk, first_amount = first_sharers.setdefault(share.span, (risk.name, amount))
            if first_risk != risk.name and is_same(amount, first_amount, proven=set()):
                yield Problem(
                    f"The parts will add up to more than the amount: {first_risk} and {risk.name} "
                    "each share the whole of it. Write a share in each risk, of its own amount.",
                    share.span,
                )
        yield from _rounded_again(known)


def _shares_in(node: Node, known: dict[Node, _Charged]) -> _Charged:
    """Return the shares whose parts an amount passes on. `known` keeps each node's answer."""
    if node in known:
        return known[node]
    found: _Charged = {}
    if isinstance(node, nodes.Step) and amount_and_weight(node):
        found = {node: []}
    elif isinstance(node, nodes.Choose):
        test, then, otherwise = node.args
        branches = ((True, _shares_in(then, known)), (False, _shares_in(otherwise, known)))
        found = _either(
            {share: conditions + facts(test, holds) for share, conditions in shares.items()}
            for holds, shares in branches
        )
    elif isinstance(node, nodes.Step | nodes.Bounded | nodes.Round | nodes.Then):
        found = _shares_in(node.args[-1], known)
    elif isinstance(node, nodes.Sum | nodes.Product):
        found = _either(_shares_in(part, known) for part in node.args)
        # The part is itself a value of its row, so a second such factor makes it an exposure.
        if found and isinstance(node, nodes.Product) and sum(map(nodes.reads_a_row, node.args)) > 1:
            found = {}
    known[node] = found
    return found


def _either(ways: Iterable[_Charged]) -> _Charged:
    """Merge several ways of charging shares. A condition stays only if each way has it."""
    merged: _Charged = {}
    for way in ways:
        for share, conditions in way.items():
            earlier = merged.get(share, conditions)
            merged[share] = [fact for fact in earlier if fact.is_among(conditions)]
    return merged


def _drops_parts(condition: Fact, share: Node, weight: Node) -> bool:
    """Tell whether a condition can fail for a row that has a part, while it holds for another.

    It cannot if it is the same in every row, or if it fails only where the part is 0 anyway.
    """
    if not nodes.reads_a_row(condition.test) or verdict(condition.test) == condition.holds:
        return False
    if _only_excludes_zero(condition, [share, *_factors(weight)]):
        return False
    return not condition.is_among(_needed_for_a_value(weight))


def _only_excludes_zero(condition: Fact, values: list[Node]) -> bool:
    """Tell whether a condition says just that one of some values is not 0, as `weight > 0` does."""
    test = nodes.bare(condition.test)
    # It must be a `<` or `>` that holds, or else an `is`, `<=` or `>=` that does not.
    if not isinstance(test, nodes.Compare) or (test.operator in ("<", ">")) != condition.holds:
        return False
    sides = [side for side in test.args if ops.known(side) != 0]
    return len(sides) == 1 and any(is_same(sides[0], value, proven=set()) for value in values)


def _factors(weight: Node) -> list[Node]:
    """Return a weight, with each value in it that makes the weight 0 by being 0."""

    def inner(node: Node) -> tuple[Node, ...]:
        if isinstance(node, nodes.Choose):
            branches = tuple(branch for branch in node.args[1:] if ops.known(branch) != 0)
            return branches if len(branches) == 1 else ()
        passes_zero = isinstance(node, nodes.Step | nodes.Bounded | nodes.Round | nodes.Product)
        return node.args if passes_zero else ()

    return list(nodes.walk([weight], inner))


def _needed_for_a_value(weight: Node) -> list[Fact]:
    """Return what must be so for a weight not to be 0."""
    needed = []
    for factor in _factors(weight):
        if isinstance(factor, nodes.Choose):
            test, then, otherwise = factor.args
            if ops.known(otherwise) == 0:
                needed += facts(test)
            elif ops.known(then) == 0:
                needed += facts(test, holds=False)
    return needed


def _rounded_again(known: dict[Node, _Charged]) -> Iterator[Problem]:
    """Yield a warning for each share whose part is rounded to a coarser amount than its own."""
    for node, shares in known.items():
        if not isinstance(node, nodes.Round):
            continue
        for share in shares:
            is_only_the_part = nodes.bare(node.args[0]) is nodes.bare(share)
            if is_only_the_part and node.increment.scaleb(share.type.places or 0) > 1:
                yield Problem(
                    "The parts will not add up to the amount, as each is rounded again. Round the "
                    "amount instead, and give the share those places.",
                    share.span,
                )
