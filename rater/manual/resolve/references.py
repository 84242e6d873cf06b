"""Rows that refer to other rows, by `the(...)` or by an input that is the `key of` a risk."""

from collections.abc import Callable

from rater.language.source import Span
from rater.manual import plan as p
from rater.manual.inputs import Input
from rater.manual.resolve import operations as ops
from rater.manual.resolve.formulas import FAILED
from rater.manual.resolve.joins import Selection, this
from rater.manual.resolve.operations import Mistyped
from rater.manual.values import UNRATED, YES_NO, Source, Type

# From a risk's name, a value of its rows.
Reader = Callable[[str], p.Node]


class References:
    """A row is a node whose value is whether there is one. Reading it is an aggregate over it."""

    def __init__(self) -> None:
        self._selections: dict[p.Node, Selection] = {}
        self._through: dict[p.Node, tuple[p.Node, p.Node]] = {}  # a row, and one that it refers to
        self._rows: dict[p.Node, p.Node] = {}  # by the key that refers to them

    def the(self, rows: Selection, text: str) -> p.Node:
        (risk,) = rows.tests
        count = rows.count()
        found = p.Then(Type("row", risk=risk), (ops.compare(">", count, ops.ZERO),))
        several = ops.compare(">", count, ops.ONE)
        node = ops.checked(found, several, f"{text} fits {{}} rows of this policy, not one", count)
        self._selections[node] = rows
        return node

    def key(
        self, of: Input, scope: str, value: p.Node, given: p.Node, target: p.Node, listed: p.Node
    ) -> p.Node:
        """The input's value, once exactly one row is seen to have it as its `target`."""
        assert of.refers_to
        risk, name = of.refers_to
        rows = Selection(
            scope, {risk: ops.logic("and", listed, ops.compare("is", target, this(value)))}
        )
        count = rows.count()
        start = f"{of.name} {{}} is the {name} of"
        missing = f"{start} no {risk} in this policy"
        doubled = f"{start} {{}} rows of this policy: give each {risk} its own"
        none = ops.checked(ops.YES, ops.compare("<", count, ops.ONE), missing, value)
        several = ops.checked(ops.YES, ops.compare(">", count, ops.ONE), doubled, value, count)
        node = p.Then(value.type, (none, several, value), of.name)
        row = p.Then(
            Type("row", risk=risk), (ops.logic("and", given, p.Then(YES_NO, (node, ops.YES))),)
        )
        self._rows[node] = row
        self._selections[row] = rows
        return node

    def as_row(self, node: p.Node) -> p.Node | None:
        """The row that it is or refers to, if any."""
        if node.type.kind == "row" or node.type is UNRATED:
            return node
        if node in self._rows:
            return self._rows[node]
        if isinstance(node, p.Step):
            return self.as_row(node.args[0])
        if isinstance(node, p.Paired) and (row := self.as_row(node.node)):
            return this(row)
        if isinstance(node, p.Choose):
            then, otherwise = map(self.as_row, node.args[1:])
            return ops.choose(node.args[0], then, otherwise) if then and otherwise else None
        if isinstance(node, p.Then) and node.args and node.args[0].type is UNRATED:
            return node.args[0]
        return None

    def read(self, row: p.Node, reader: Reader) -> p.Node:
        """A value of the row, which must be there."""
        if rows := self._selections.get(row):
            (risk,) = rows.tests
            if (value := reader(risk)) is FAILED:
                return FAILED
            if value.type.real:
                raise Mistyped(f"What is read from another row {ops.must_round(value.type)}")
            if value.type is UNRATED:
                return value
            return rows.aggregate("first", {risk: value}, value.type, "")
        if row in self._through:
            first, second = self._through[row]
            return self.read(first, lambda _: self.read(second, reader))
        if isinstance(row, p.Step):
            return self.read(row.args[0], reader)
        if isinstance(row, p.Paired):
            return FAILED if (inner := self.read(row.node, reader)) is FAILED else this(inner)
        if isinstance(row, p.Choose):
            sides = [self.read(side, reader) for side in row.args[1:]]
            return FAILED if FAILED in sides else ops.choose(row.args[0], *sides)
        return row if row.type is UNRATED else row.args[0]

    def through(self, row: p.Node, inner: p.Node) -> p.Node:
        """The row `inner` of that row, which is blank if either is."""
        found = ops.logic("and", exists(row), self.read(row, lambda _: exists(inner)))
        self._through[node := p.Then(inner.type, (found,))] = row, inner
        return node

    def member(self, row: p.Node, reader: Reader, owner: str, name: str, span: Span) -> p.Node:
        if (value := self.read(row, reader)) is FAILED:
            return FAILED
        reason = f"{owner} is blank, so it has no {name}: the policy has no such {row.type.risk}"
        body = ops.checked(value, ops.logic("not", exists(row)), reason)
        return p.Step(body.type, (body,), f"{owner}.{name}", "member", Source(""), span)


def exists(row: p.Node) -> p.Node:
    return p.Then(YES_NO, (row,))
