"""Finds aggregates that were meant to compare two rows, but compare each row with itself.

An *aggregate*, such as `max` or `count`, combines a value over the rows of one policy.

    define my_age = age
    define younger = count(driver when age < my_age)

Inside an aggregate every name is of the row being counted, even a step such as `my_age`. So this
count is always 0, where `age < this.age` was meant. The resolver reports that as an error, for each
aggregate as it is typed. The lint `row_compared_with_itself` warns of the less certain cases.

Both rest on `is_same`, which tells whether two formulas are equal. Other modules use it too.

`nodes.label` gives the name of an input or a step, and None for any other formula. `nodes.bare`
gives the formula behind a step's name. `nodes.reads_a_row` tells whether a value can differ between
a policy's rows, so that two equal constants are not reported. A `Paired` is a value such as
`this.age`, and a `Then` is a value behind checks that the resolver has added.
"""

from collections.abc import Container, Iterator
from itertools import combinations
from typing import NamedTuple

from msgspec.structs import asdict

from rater.language.source import Problems, Span
from rater.manual import plan as nodes
from rater.manual.plan import Node

# The pairs of terms in a longer sum are too many to be worth trying.
_LONGEST_SUM = 9
# The fields of a node that `is_same` blanks out before it compares the rest. It compares `args` one
# by one instead, and `labels` and `step` only supply the wording of messages.
_UNCOMPARED_FIELDS = dict.fromkeys(("args", "labels", "step"))


class WrittenAggregate(NamedTuple):
    """An aggregate or a rank, as one formula writes it.

    Attributes:
        function: Its name, such as `count` or `sum`.
        span: Its place in the rules.
        terms: The formulas between its brackets, typed once for each risk that it ranges over.
        named_elsewhere: The nodes that stand for coverages, charges and inputs with a default. The
            brackets hold only their names, so the formulas behind those are not searched.
    """

    function: str
    span: Span
    terms: list[Node]
    named_elsewhere: Container[Node]

    def written_nodes(self) -> list[Node]:
        """Return every part of the formulas between the brackets."""
        return list(nodes.walk(self.terms, self._written_arguments))

    def names_in(self, node: Node) -> list[Node]:
        """Return the inputs and steps that one part of those formulas names."""
        return [part for part in nodes.walk([node], self._written_arguments) if nodes.label(part)]

    def contrasts(self) -> Iterator[tuple[Node, Node, Node]]:
        """Yield each comparison, difference and quotient, with the two values that it contrasts."""
        for node in self.written_nodes():
            if isinstance(node, nodes.Compare | nodes.Quotient):
                left, right = node.args
                yield node, left, right
            elif isinstance(node, nodes.Sum) and len(node.args) <= _LONGEST_SUM:
                signed_terms = zip(node.signs, node.args, strict=True)
                for (left_sign, left), (right_sign, right) in combinations(signed_terms, 2):
                    if left_sign != right_sign:
                        yield node, left, right

    def explain_same_row(self, one: Node, other: Node) -> str:
        """Word the message for two values that are always of the same row."""
        names = [nodes.label(one), nodes.label(other)]
        sides = " and ".join(map(str, names)) if all(names) else "both sides"
        return (
            f"This compares a row with itself: inside {self.function}(...), {sides} are of the "
            "same row. For the row whose formula this is, write this.NAME."
        )

    def _written_arguments(self, node: Node) -> tuple[Node, ...]:
        """Return a node's arguments, unless they were written elsewhere or are of another row."""
        is_named = nodes.label(node) or node in self.named_elsewhere
        return () if is_named or isinstance(node, nodes.Then | nodes.Paired) else node.args


def check_self_comparison(aggregate: WrittenAggregate, problems: Problems) -> None:
    """Report a comparison such as `age < my_age`, or `age - my_age > 0`, inside an aggregate."""
    # A difference or a quotient counts only if it is one side of a comparison.
    compared = set()
    for node in aggregate.written_nodes():
        if isinstance(node, nodes.Compare):
            compared |= {node, *node.args}
    for node, left, right in aggregate.contrasts():
        if node in compared and is_same(left, right, proven=set()) and nodes.reads_a_row(left):
            problems.add(aggregate.explain_same_row(left, right), aggregate.span)
            return


def is_same(one: Node, other: Node, proven: set[tuple[Node, Node]]) -> bool:
    """Tell whether two formulas are equal, but for the names of their steps.

    `proven` holds the pairs that are already known to be equal, and this adds to it. Formulas share
    their parts, so without it the same pair could be compared a great many times.
    """
    one = nodes.bare(one)
    other = nodes.bare(other)
    if one is other or (one, other) in proven:
        return True
    if type(one) is not type(other) or len(one.args) != len(other.args):
        return False
    if asdict(one) | _UNCOMPARED_FIELDS != asdict(other) | _UNCOMPARED_FIELDS:
        return False
    if not all(is_same(*pair, proven) for pair in zip(one.args, other.args, strict=True)):
        return False
    proven.add((one, other))
    return True
