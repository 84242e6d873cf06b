"""Finds aggregates that were meant to compare two rows, but compare each row with itself.

Inside an aggregate every name is of the row being counted, even a step such as `my_age`.
"""

from collections.abc import Container
from itertools import combinations, product

from msgspec.structs import asdict

from rater.language.source import Problems, Span
from rater.manual import plan as p
from rater.manual.plan import label


def check_self_comparison(
    terms: list[p.Node], named: Container[p.Node], aggregate: str, span: Span, problems: Problems
) -> None:
    """`named` are the coverages, whose formulas were not written inside the aggregate."""

    def written_parts(node: p.Node) -> tuple[p.Node, ...]:
        return (
            () if label(node) or node in named or isinstance(node, p.Then | p.Paired) else node.args
        )

    def names_in(node: p.Node) -> list[p.Node]:
        return [each for each in p.walk([node], written_parts) if label(each)]

    nodes = list(p.walk(terms, written_parts))
    comparisons = [node for node in nodes if isinstance(node, p.Compare)]
    compared = {*comparisons, *(arg for node in comparisons for arg in node.args)}
    for node in nodes:
        for left, right in _contrasted(node):
            if node in compared and is_same(left, right, set()) and p.reads_a_row(left):
                problems.add(_explained(left, right, aggregate), span)
                return
            # A difference of zero may well be meant, as where a layer withdraws a credit.
            for one, other in product(names_in(left), names_in(right)):
                if one is not other and is_same(one, other, set()) and p.reads_a_row(one):
                    problems.warn(_explained(one, other, aggregate), span)


def _explained(one: p.Node, other: p.Node, aggregate: str) -> str:
    names = [label(one), label(other)]
    sides = " and ".join(map(str, names)) if all(names) else "both sides"
    return (
        f"This compares a row with itself: inside {aggregate}(...), {sides} are of the same row. "
        "For the row whose formula this is, write this.NAME."
    )


def _contrasted(node: p.Node) -> list[tuple[p.Node, ...]]:
    """The pairs of values that the node compares, subtracts or divides."""
    if isinstance(node, p.Compare | p.Quotient):
        return [node.args]
    if isinstance(node, p.Sum) and len(node.args) < 10:
        terms = combinations(zip(node.signs, node.args, strict=True), 2)
        return [(one, other) for (sign, one), (opposite, other) in terms if sign != opposite]
    return []


def is_same(one: p.Node, other: p.Node, proven: set[tuple[p.Node, p.Node]]) -> bool:
    """Whether two formulas are equal but for the names of their steps."""
    one = p.bare(one)
    other = p.bare(other)
    if one is other or (one, other) in proven:
        return True
    if type(one) is not type(other) or len(one.args) != len(other.args):
        return False
    worded = dict.fromkeys(("args", "labels", "step"))
    if asdict(one) | worded != asdict(other) | worded:
        return False
    if same := all(is_same(*pair, proven) for pair in zip(one.args, other.args, strict=True)):
        proven.add((one, other))
    return same
