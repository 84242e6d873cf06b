"""Finds which parts of several plans are the same, and cuts a plan down to the others.

`rater impact` says how much of a book's rate change each change to the manual causes. That split is
the *attribution*, and this module saves it from rating the same thing twice.

The attribution rates a book under a series of manuals, each a little different from the one before.
A *part* is one coverage, or one check that can refuse a row. Parts that are built alike get the
same number, as in a compiler's value numbering, and only a part with a new number needs rating:

    manual                    parts                                to rate
    old edition               Part("bi", 7), Part("comp", 12)      both
    with a new comp table     Part("bi", 7), Part("comp", 15)      only comp

`attribution` numbers each manual's parts, and makes engines from the `pruned` plans. A *plan* is a
checked manual, whose formulas are made of *nodes*. A node's `args` are the nodes that it reads.
`Then` is the value of its last argument, unless an earlier one fails. `Bounded` is its argument,
unless that is too large for a column of results. A `Join` says which rows an aggregate takes.
"""

from collections.abc import Collection, Container, Hashable, Sequence
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import astuple, replace

from rater.manual import plan as nodes
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.resolve import operations
from rater.manual.tables.table import Table
from rater.recursion import deep_recursion

# Where a part is in its own plan: a coverage's name, or a risk's name and one of its checks.
Location = str | tuple[str, nodes.Node]


class Part(NamedTuple):
    """A coverage or a check. Equal parts give every row the same result, in whichever plan.

    For a coverage, that holds in the policies that pass the checks of both plans. Parts can be
    compared only if one `ValueNumbering` numbered them.
    """

    coverage: str | None  # None for a check
    number: int


class ValueNumbering:
    """A numbering in which formulas that are built alike get the same number, across plans.

    Args:
        revised: The new edition's tables that differ in meaning from the old one's.
        default_risk_differs: Whether a row that names no risk is not the same risk in every plan.
    """

    def __init__(self, revised: Container[Table], default_risk_differs: bool) -> None:
        self._revised = revised
        self._default_risk_differs = default_risk_differs
        self._number_of_key: dict[Hashable, int] = {}
        self._number_of_node: dict[Struct, int] = {}  # so that a shared node is walked once

    @deep_recursion()
    def parts(self, plan: Plan) -> dict[Part, Location]:
        """Return the plan's checks and then its coverages, each with where it is in the plan."""
        risks = (*plan.risks.values(), plan.policy)
        default_risk = plan.default_risk if self._default_risk_differs else None
        parts: dict[Part, Location] = {}
        for risk in risks:
            for check in risk.checks:
                number = self._number((default_risk, risk.name, self._key(check)))
                parts[Part(None, number)] = (risk.name, check)
        for name in plan.coverages:
            # `bought` is the coverage's condition. `charged` is its amount, or zero if unbought.
            formulas_by_risk = {
                risk.name: (risk.coverages[name].bought, risk.coverages[name].charged)
                for risk in risks
                if name in risk.coverages
            }
            number = self._number((default_risk, self._key(formulas_by_risk)))
            parts[Part(name, number)] = name
        return parts

    def _number(self, key: Hashable) -> int:
        return self._number_of_key.setdefault(key, len(self._number_of_key))

    def _key(self, value: object) -> Hashable:
        """Return a key for a node, or for any field of one. Equal keys mean equal results."""
        if isinstance(value, nodes.Step):  # a step only gives its formula a name
            (formula,) = value.args
            return self._key(formula)
        if isinstance(value, nodes.Then) and _is_total(value):  # its checks are parts themselves
            *_checks, premium = value.args
            return self._key(premium)
        if isinstance(value, nodes.Node | nodes.Join | Input):
            if value not in self._number_of_node:
                fields = [self._key(field) for field in _significant_fields(value)]
                self._number_of_node[value] = self._number((type(value), *fields))
            return self._number_of_node[value]
        if isinstance(value, Table):
            if value not in self._number_of_node:
                key = (_as_printed(value), value in self._revised)
                self._number_of_node[value] = self._number(key)
            return self._number_of_node[value]
        if isinstance(value, dict):
            return frozenset([(name, self._key(item)) for name, item in value.items()])
        if type(value) is tuple:
            return tuple([self._key(item) for item in value])
        return type(value), value  # the type keeps True apart from 1


def amount_parts(node: nodes.Node) -> Sequence[nodes.Node]:
    """Return what a node's value is made of, which leaves out the checks before a `total`.

    These are nodes, and not `Part`s.
    """
    return node.args[-1:] if _is_total(node) else nodes.parts(node)


def _is_total(node: nodes.Node) -> bool:
    """Tell whether a node is a risk's `total`: its checks, and last the sum of its coverages."""
    if not isinstance(node, nodes.Then):
        return False
    value = node.args[-1]
    return isinstance(value, nodes.Bounded) and value.name == "total"


def _as_printed(table: Table) -> Hashable:
    """Return a table's own text and figures, so that a change shows even if no diff found it."""
    rows = tuple((row.keys, *row.cells) for row in table.rows)
    return table.name, table.keys, table.forms, table.first_match, tuple(table.columns), rows


def _significant_fields(node: nodes.Node | nodes.Join | Input) -> tuple[object, ...]:
    """Return a node's fields, without those that only say where it came from."""
    if isinstance(node, Input):
        # `default` is only the text that is printed. Its formula is among the nodes.
        return astuple(replace(node, source=None, default=None))
    if isinstance(node, nodes.Lookup):
        table = node.index.table
        # The name is used since the same position may hold another column in another edition.
        # `blankable` lists the keys for which a blank takes the row `not given`.
        column_name = list(table.columns)[node.column]
        return node.type, node.args, table, node.index.types, column_name, node.blankable
    return astuple(node)


def pruned(plan: Plan, kept: Collection[Location]) -> Plan:
    """Return a plan with only the `kept` coverages and checks, and no charge or output."""
    return replace(
        plan,
        risks={name: _pruned_risk(risk, kept) for name, risk in plan.risks.items()},
        policy=_pruned_risk(plan.policy, kept),
        coverages=[name for name in plan.coverages if name in kept],
        charges=[],
        outputs={},
    )


def _pruned_risk(risk: nodes.Risk, kept: Collection[Location]) -> nodes.Risk:
    checks = [check for check in risk.checks if (risk.name, check) in kept]
    coverages = {name: coverage for name, coverage in risk.coverages.items() if name in kept}
    amounts = [operations.ZERO, *(coverage.charged for coverage in coverages.values())]
    signs = [1] * len(amounts)
    premium = operations.add(amounts, signs)
    bounded = nodes.Bounded(premium.type, (premium,), name="total")
    total = nodes.Then(premium.type, (*checks, bounded))  # it fails if any check does
    return nodes.Risk(risk.name, risk.inputs, checks, coverages, total=total, result=total)
