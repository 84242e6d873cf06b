"""Finds aggregates that were meant to compare two rows, but compare each row with itself.

Inside an aggregate every name is of the row being counted, even a step such as `my_age`.
"""

from itertools import combinations, product

from msgspec.structs import asdict

from rater.language.source import Problems, Span
from rater.manual import plan as p
from rater.manual.formulas import label


def check_self_comparison(
    terms: list[p.Node], aggregate: str, span: Span, problems: Problems
) -> None:
    for node in p.walk(terms, _written_parts):
        for left, right in _contrasted(node):
            if _same(left, right, set()) and p.reads_a_row(left):
                problems.add(f"{_explained(left, right, aggregate)}", span)
                return
            for one, other in product(_names_in(left), _names_in(right)):
                if one is not other and _same(one, other, set()) and p.reads_a_row(one):
                    problems.warn(_explained(one, other, aggregate), span)


def _explained(one: p.Node, other: p.Node, aggregate: str) -> str:
    names = [label(one), label(other)]
    sides = " and ".join(map(str, names)) if all(names) else "both sides"
    return (
        f"This compares a row with itself: inside {aggregate}(...), {sides} are of the same row. "
        "Compare with a value of the policy, such as max(...) or a policy's input."
    )


def _written_parts(node: p.Node) -> tuple[p.Node, ...]:
    """The parts that stand in this formula or its functions, rather than behind a step's name."""
    return () if label(node) else node.args


def _names_in(node: p.Node) -> list[p.Node]:
    return [each for each in p.walk([node], _written_parts) if label(each)]


def _contrasted(node: p.Node) -> list[tuple[p.Node, ...]]:
    """The pairs of values that the node compares, subtracts or divides."""
    if isinstance(node, p.Compare | p.Quotient):
        return [node.args]
    if isinstance(node, p.Sum) and len(node.args) < 10:
        terms = combinations(zip(node.signs, node.args, strict=True), 2)
        return [(one, other) for (sign, one), (opposite, other) in terms if sign != opposite]
    return []


def _same(one: p.Node, other: p.Node, proven: set[tuple[p.Node, p.Node]]) -> bool:
    """Whether two formulas are equal but for the names of their steps."""
    one, other = p.bare(one), p.bare(other)
    if one is other or (one, other) in proven:
        return True
    if type(one) is not type(other) or len(one.args) != len(other.args):
        return False
    worded = dict.fromkeys(("args", "labels", "step"))
    if asdict(one) | worded != asdict(other) | worded:
        return False
    if same := all(_same(*pair, proven) for pair in zip(one.args, other.args, strict=True)):
        proven.add((one, other))
    return same
