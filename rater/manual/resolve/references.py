"""Makes the nodes by which one row of a policy refers to another, and reads values from it.

A formula gets hold of another row in two ways: by `the(RISK when ...)`, or by an input that is the
`key of` a risk. The plan has no pointers. A *row* there is a node of the kind "row", whose value
only says whether there is such a row. This module remembers the condition that selects it, and
turns each read into an aggregate over the one row that meets that condition:

    risk van { input home: key of depot.depot_id }

    home           ->  the cell, once count(depot when depot_id is this.home) is seen to be 1
    home.in_city   ->  Aggregate("first") of in_city, over those same rows

There the van is the row that *asks*. `this(node)` wraps a node in a `Paired`, which has it read
from the row that asks and not from the depot that is being tested. A `Selection` makes aggregates
over the rows that meet a condition. Its `tests` has that condition for each risk that it ranges
over, and here there is always just one risk.

Rows are remembered by the identity of their nodes, so pass back the very node that was returned.
`Then(type, (*checks, value))` is `value`, once no check has failed. `ops.checked(value, wrong,
reason)` takes the condition under which the row is *invalid*, and not the one that should hold.
`FAILED` stands for a formula whose error has been reported already, and is just passed on.

The resolver calls `key` for such an input, `aggregates` calls `the`, and `members` does the reads.
"""

from collections.abc import Callable

from rater.language.source import Span
from rater.manual import plan as nodes
from rater.manual.inputs import Input
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.manual.resolve.joins import Selection, this
from rater.manual.resolve.operations import FAILED, Mistyped
from rater.manual.values import UNRATED, YES_NO, Source, Type


def exists(row: Node) -> Node:
    """Return the condition that there is such a row: the row's own value, typed as yes or no."""
    return nodes.Then(YES_NO, (row,))


def _row_node(risk: str, is_found: Node) -> Node:
    """Return a new row of a risk: the condition that it is found, typed as a row."""
    return nodes.Then(Type("row", risk=risk), (is_found,))


class References:
    """The maker of one edition's rows, which remembers how each is found."""

    def __init__(self) -> None:
        self._selections: dict[Node, Selection] = {}  # for a row that is found directly
        self._chains: dict[Node, tuple[Node, Node]] = {}  # for a row `a.b`, the rows a and b
        self._rows_by_input: dict[Node, Node] = {}  # for a `key of` input, the row that it names

    def the(self, rows: Selection, text: str) -> Node:
        """Return the one selected row, which is blank if there is none.

        If there are several, the row that asks is invalid. `text` names the `the(...)` in the
        reason for that.
        """
        (risk,) = rows.tests
        count = rows.count()
        unchecked = _row_node(risk, ops.compare(">", count, ops.ZERO))
        are_several = ops.compare(">", count, ops.ONE)
        reason = f"{text} fits {{}} rows of this policy, not one"
        row = ops.checked(unchecked, are_several, reason, count)
        self._selections[row] = rows
        return row

    def key(
        self,
        input_: Input,
        scope: str,
        value: Node,
        has_value: Node,
        target: Node,
        has_target: Node,
    ) -> Node:
        """Return the value of a `key of` input, behind checks that exactly one row has it.

        Args:
            input_: The input, such as a van's `home`.
            scope: The risk that declares it, or "policy".
            value: Its value.
            has_value: The condition that it is not blank.
            target: What identifies a row of the other risk, such as a depot's `depot_id`.
            has_target: The condition that the target is not blank.
        """
        assert input_.refers_to
        risk, identifier = input_.refers_to
        matches = ops.logic("and", has_target, ops.compare("is", target, this(value)))
        rows = Selection(scope, {risk: matches})
        count = rows.count()
        subject = f"{input_.name} {{}} is the {identifier} of"
        if_none = f"{subject} no {risk} in this policy"
        if_several = f"{subject} {{}} rows of this policy: give each {risk} its own"
        checks = (
            ops.checked(ops.YES, ops.compare("<", count, ops.ONE), if_none, value),
            ops.checked(ops.YES, ops.compare(">", count, ops.ONE), if_several, value, count),
        )
        checked_value = nodes.Then(value.type, (*checks, value), name=input_.name)
        yes_unless_checks_fail = nodes.Then(YES_NO, (checked_value, ops.YES))
        is_found = ops.logic("and", has_value, yes_unless_checks_fail)  # no, for a blank
        row = _row_node(risk, is_found)
        self._rows_by_input[checked_value] = row
        self._selections[row] = rows
        return checked_value

    def as_row(self, node: Node) -> Node | None:
        """Return the row that a value is or names, or None if it is neither.

        A `refer` or `invalid` gives no value, and so fits wherever any kind of value does. It is
        returned as it is, so that `if insured then home else refer "..."` can be read as a row.
        """
        if node.type.kind == "row" or node.type is UNRATED:
            return node
        if node in self._rows_by_input:
            return self._rows_by_input[node]
        if isinstance(node, nodes.Step):  # a name for a formula, such as `define base = home`
            return self.as_row(node.args[0])
        if isinstance(node, nodes.Paired):
            row = self.as_row(node.node)
            return this(row) if row else None
        if isinstance(node, nodes.Choose):
            test, then, otherwise = node.args
            then_row = self.as_row(then)
            otherwise_row = self.as_row(otherwise)
            return ops.choose(test, then_row, otherwise_row) if then_row and otherwise_row else None
        if isinstance(node, nodes.Then) and node.args and node.args[0].type is UNRATED:
            # `ops.as_kind` gives a `refer` a type by making it `Then(type, (refer, unused value))`.
            return node.args[0]
        return None

    def read(self, row: Node, make_value: Callable[[], Node]) -> Node:
        """Return a value as another row works it out. The caller sees to it that the row exists.

        `make_value` gives that value's formula. It is called for each row that an `if` may choose.
        """
        if row in self._selections:
            return _read_selected(self._selections[row], make_value())
        if row in self._chains:
            first, second = self._chains[row]
            return self.read(first, lambda: self.read(second, make_value))
        if isinstance(row, nodes.Step):
            return self.read(row.args[0], make_value)
        if isinstance(row, nodes.Paired):
            value = self.read(row.node, make_value)
            return FAILED if value is FAILED else this(value)
        if isinstance(row, nodes.Choose):
            test, *branches = row.args
            values = [self.read(branch, make_value) for branch in branches]
            return FAILED if FAILED in values else ops.choose(test, *values)
        # All that is left is a `refer` or `invalid`, as it is or as `ops.as_kind` has converted it.
        return row if row.type is UNRATED else row.args[0]

    def through(self, row: Node, inner: Node) -> Node:
        """Return a row that is reached through another. It is blank if either is.

        For `home.manager`, `row` is the depot, and `inner` is the manager as a depot sees it.
        """
        is_found = ops.logic("and", exists(row), self.read(row, lambda: exists(inner)))
        chained = nodes.Then(inner.type, (is_found,))
        self._chains[chained] = (row, inner)
        return chained

    def member(self, row: Node, value: Node, owner: str, name: str, span: Span) -> Node:
        """Return `value` as read from `row`, under the name `owner.name`, such as `home.in_city`.

        If there is no such row, the row that asks is invalid.
        """
        fetched = self.read(row, lambda: value)
        if fetched is FAILED:
            return FAILED
        reason = f"{owner} is blank, so it has no {name}: the policy has no such {row.type.risk}"
        body = ops.checked(fetched, ops.logic("not", exists(row)), reason)
        return nodes.Step(body.type, (body,), f"{owner}.{name}", "member", Source(""), span)


def _read_selected(rows: Selection, value: Node) -> Node:
    """Return a value of the one row that is selected."""
    if value is FAILED or value.type is UNRATED:
        return value
    if value.type.real:
        raise Mistyped(f"What is read from another row {ops.must_round(value.type)}")
    (risk,) = rows.tests
    return rows.aggregate("first", {risk: value}, value.type, "")
