"""Knows which values can be blank, and makes the conditions that test for that.

A quote or a book may leave an input blank, and a manual may price that case. The type checker (the
*resolver*) uses this module as it turns the manual's formulas into typed *nodes*.

A node has no blank value: reading a blank input just fails. So the resolver records here, for the
node of each input and coverage, the condition under which it is there. Two questions are asked
later: a formula asks `x given`, and a lookup asks whether a key has a value, so that a blank can
take a table's row `not given`.

    declared                         `x given`      has a value
    input x: optional integer        Given(x)       Given(x)
    input x: integer = 5             Given(x)       always
    coverage x when has_x = 10       has_x          always, as it is 0 if not bought
    output x when has_x = 10         has_x          has_x

A value of another row, such as `depot.manager`, is there only if that row `exists` and has it.
`References` knows such rows: `as_row` gives the row that a value names, and `read` works a formula
out in it. Inside an aggregate, `this.x` is a `Paired` node around x. Its test is that of x, wrapped
in the same way by `this`.
"""

from collections.abc import Callable

from rater.manual import plan as nodes
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.manual.resolve.joins import this
from rater.manual.resolve.operations import FAILED, Mistyped
from rater.manual.resolve.references import References, exists

# Makes a condition. That is put off until a formula asks, since most are never asked for.
_MakeTest = Callable[[], Node]


class Blanks:
    """The record of when each input, column and value of another row is there.

    Attributes:
        never_blank: The nodes that have a value even when they are not `given`: coverages, charges,
            and inputs with a default.
    """

    def __init__(self, references: References) -> None:
        self._references = references
        # Both are keyed by the very node that was recorded. A *member* is a value of another row.
        self._given: dict[Node, _MakeTest] = {}
        self._member_has_value: dict[Node, _MakeTest] = {}
        self.never_blank: set[Node] = set()

    def record(self, node: Node, is_given: Node, *, has_fallback: bool) -> None:
        """Record when an input or a column is given, and whether it has a value otherwise."""
        self._given[node] = lambda: is_given
        if has_fallback:
            self.never_blank.add(node)

    def record_member(self, member: Node, row: Node, value: Node) -> None:
        """Record that `member` is `value` as read from another row, such as `depot.manager`."""

        def in_that_row(test: Node) -> Node:
            return ops.logic("and", exists(row), self._references.read(row, lambda: test))

        def has_value() -> Node:
            return self.has_value_test(value) or ops.YES

        # A default is not `given`, and yet is no blank to a lookup.
        is_given = self._given.get(value, has_value)
        self._given[member] = lambda: in_that_row(is_given())
        self._member_has_value[member] = lambda: in_that_row(has_value())

    def given_test(self, node: Node) -> Node:
        """Return the condition `x given`, where `node` is x."""
        if node is ops.ZERO:  # This is what another risk's coverage stands for.
            return ops.NO
        if node is FAILED:
            return FAILED
        if node in self._given:
            return self._given[node]()
        if isinstance(node, nodes.Paired):
            return this(self.given_test(node.node))
        row = self._references.as_row(node)
        if row is None:
            raise Mistyped("Only an input, a coverage or a row is `given` or not.")
        return exists(row)

    def has_value_test(self, node: Node) -> Node | None:
        """Return the condition that a value is not blank, or None if it never is."""
        while isinstance(node, nodes.Step) and node not in self._given:
            node = node.args[0]  # After `define y = x`, y is blank whenever x is.
        if isinstance(node, nodes.Paired):
            test = self.has_value_test(node.node)
            return this(test) if test else None
        if node in self._member_has_value:
            return self._member_has_value[node]()
        if node in self._given and node not in self.never_blank:
            return self._given[node]()
        return None
