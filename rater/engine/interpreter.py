"""Rates a policy in plain Decimal arithmetic, by walking the manual's formulas.

This is the reference for the two faster ways of rating, quotes and kernels. It keeps every value
that it works out, so it also supplies the worksheet, and says why a quote has no premium.

A *plan* is a checked edition, whose formulas are trees of *nodes*. A `Policy` takes a plan and the
cells of some rows, and gives each row an `Outcome`:

>>> import rater
>>> from rater.api import engine_of
>>> plan = engine_of(rater.load("ar-personal-auto@2008-05")).plan
>>> (outcome,) = Policy(plan, [{"territory": "21", "bi_limit": "25/50"}], Style()).outcomes()
>>> outcome.status, outcome.amounts
('rated', {'bi': Decimal('194.00'), 'total': Decimal('194.00')})

A node's arguments are worked out from left to right, and only when they are needed. The first that
has no value raises `Failure`, whose reason becomes the row's.

A new kind of node needs a case in `_evaluate`, and the same meaning in `engine.integers`, from
which quotes and kernels are made. The wording of a new reason goes in `reasons`, which they share.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, assert_never

from rater import limits
from rater.engine import reasons
from rater.engine.calls import apply_function
from rater.engine.reals import Real, Undefined, combined, rounded, sign_of
from rater.engine.reasons import Failure
from rater.engine.row_sets import NodeValue, RowSets
from rater.errors import Referred
from rater.manual import plan as nodes
from rater.manual.resolve.operations import reciprocal
from rater.manual.resolve.outputs import Output, as_output
from rater.manual.tables.index import NoSuchKey
from rater.reading.arithmetic import round_to
from rater.reading.numbers import EXACT, Style, Unreadable
from rater.recursion import deep_recursion

Cells = Mapping[str, object]  # one row's values as they were given, by the names of the inputs

_ARITHMETIC = (nodes.Sum, nodes.Product, nodes.Quotient, nodes.Extreme, nodes.Compare, nodes.Round)
_COMPARISONS: dict[nodes.Comparison, Callable[[NodeValue, NodeValue], bool]] = {
    "is": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Outcome(NamedTuple):
    """What rating gives for one row, as a rated book shows it.

    Attributes:
        status: `rated`, `referred` or `invalid`.
        reason: Why the row is unrated, or None.
        amounts: Each coverage bought and each charge made, with their totals.
        outputs: The results that are not money, such as a class code.
        is_echo: Whether the row is unrated only because another row of its policy is.
        is_ambiguous: Whether the cause is a cell with two readings, such as 1,250.
    """

    status: str
    reason: str | None
    amounts: dict[str, Decimal]
    outputs: dict[str, Output]
    is_echo: bool = False
    is_ambiguous: bool = False


class Policy:
    """One policy that is being rated.

    Attributes:
        plan: The checked edition.
        rows: An evaluator for each row, in the order given.
        itself: The evaluator for what the manual's `policy { ... }` declares.
        row_sets: Finds the rows that an aggregate or a rank takes.
    """

    def __init__(self, plan: nodes.Plan, rows: Sequence[Cells], style: Style) -> None:
        """Take the rows' cells. `style` says how their numbers and dates are written."""
        self.plan = plan
        self.rows = [RowEvaluator(self, number, cells, style) for number, cells in enumerate(rows)]
        self.itself = RowEvaluator(self, None, {}, style)
        self.row_sets = RowSets(self.rows)

    def outcomes(self) -> list[Outcome]:
        """Rate every row. The policy's own coverages and charges are added to the first.

        If those cannot be worked out, every row is unrated, so the order of rows does not matter.
        """
        policy_amounts = self.itself.amounts()
        return [_outcome(row, policy_amounts) for row in self.rows]


class Pair(NamedTuple):
    """The two rows of a paired aggregate, such as `count(driver when born < this.born)`."""

    counted: "RowEvaluator"
    asker: "RowEvaluator"  # the row that `this` stands for

    def row_for(self, node: nodes.Paired) -> "RowEvaluator":
        """Return the one of the two whose value the node is."""
        return self.asker if node.of_asker else self.counted


class RowEvaluator:
    """An evaluator of nodes for one row, for the policy itself, or for a pair of rows.

    A number is a Decimal if its node's `type.places` is set. Otherwise it may be a Fraction, as 1/3
    is, or a `Real` if `type.real` holds. A value may also be a bool, a date, a code or a limit.

    A node that has no value raises `self.fail(...)`. The status is "invalid" for bad data, such as
    a blank input or a zero divisor, and "referred" where the manual has no price for good data.
    Only `amounts` returns a Failure instead of raising it.

    Attributes:
        policy: The policy that it belongs to.
        number: The row's position, from 0. It is None for the policy, and the asker's for a pair.
        cells: The row's values as they were given.
        style: How numbers and dates are written in the cells.
        pair: The two rows, if it works out the terms of a paired aggregate.
        known: The value of each node that has been worked out, by the node's identity. One that
            failed, or stands in a branch not taken, is absent. Worksheets are written from this,
            so working out a node needlessly can add a line to one.
    """

    def __init__(
        self,
        policy: Policy,
        number: int | None,
        cells: Cells,
        style: Style,
        pair: Pair | None = None,
    ) -> None:
        self.policy = policy
        self.number = number
        self.cells = cells
        self.style = style
        self.pair = pair
        self.known: dict[nodes.Node, NodeValue] = {}

    @cached_property
    def risk(self) -> nodes.Risk:
        """The row's kind of risk. It raises Failure if the `risk` cell names none."""
        plan = self.policy.plan
        if self.number is None:
            return plan.policy
        try:
            return plan.risks[plan.risk_of(self.cells.get("risk"))]
        except Unreadable as error:
            risk_column = nodes.Field(plan.kind.type, (), plan.kind)
            raise self.fail("invalid", error, risk_column) from None

    def paired_with(self, number: int) -> "RowEvaluator":
        """Return an evaluator for the pair in which this row counts the row at that position."""
        pair = Pair(self.policy.rows[number], self)
        evaluator = RowEvaluator(self.policy, self.number, {}, self.style, pair)
        evaluator.risk = self.risk
        return evaluator

    def fail(
        self, status: nodes.Status, cause: str | Unreadable, about: nodes.Node | None = None
    ) -> Failure:
        """Return a failure of this row, to be raised. `about` is the node with the bad value."""
        return Failure(status, cause, self.number, about)

    def amounts(self) -> dict[str, Decimal] | Failure:
        """Return the row's premiums, charges and totals, or else the failure that stops them."""
        try:
            risk = self.risk
            assert risk.result
            total = self.work_out(risk.result)
        except Failure as failure:
            return failure
        # `risk.result` leads to every coverage and charge, so their values are in `known` by now.
        # In `coverage bi when C = F`, the node `bought` is C, and `amount` is F.
        amounts = {
            name: self.known[column.amount]
            for name, column in (risk.coverages | risk.charges).items()
            if self.known[column.bought]
        }
        amounts["total"] = total
        if risk.due:
            amounts[nodes.DUE] = self.known[risk.due]
        unit = Decimal(1).scaleb(-self.policy.plan.places, EXACT)
        # `plus` turns -0.00 into 0.00.
        return {name: EXACT.plus(EXACT.quantize(amount, unit)) for name, amount in amounts.items()}

    def outputs(self) -> dict[str, Output]:
        """Return the outputs of a rated row, and any steps that are shown as columns."""
        return {
            name: as_output(self.work_out(column.amount), self.policy.plan.outputs[name])
            for name, column in (self.risk.outputs | self.risk.shown).items()
            if self.work_out(column.bought)
        }

    @deep_recursion()
    def work_out(self, node: nodes.Node) -> NodeValue:
        """Return a node's value, or raise Failure. This is the way in from outside.

        It sets up exact arithmetic and a deep stack, both of which `value` takes for granted.
        """
        with localcontext(EXACT):
            return self.value(node)

    def value(self, node: nodes.Node) -> NodeValue:
        """Return a node's value, working it out only the first time."""
        if node not in self.known:
            self.known[node] = self._evaluate(node)
        return self.known[node]

    def _evaluate(self, node: nodes.Node) -> NodeValue:
        """Work out one node of any kind. `rater.manual.plan` says what each kind means."""
        if isinstance(node, _ARITHMETIC) and any(arg.type.real for arg in node.args):
            return self._real_arithmetic(node)
        match node:
            case nodes.Constant():
                return node.value
            case nodes.Field() | nodes.Given():
                return self._input(node)
            case nodes.Step() | nodes.Then():
                # Any arguments before the last are checks, worked out only so that they can fail.
                return [self.value(arg) for arg in node.args][-1]
            case nodes.Choose():
                test, then, otherwise = node.args
                return self.value(then if self.value(test) else otherwise)
            case nodes.Logic():
                return self._logic(node)
            case nodes.Sum():
                terms = zip(node.signs, self._arguments(node), strict=True)
                return sum(sign * term for sign, term in terms)
            case nodes.Product():
                return math.prod(self._arguments(node))
            case nodes.Quotient():
                return self._quotient(node)
            case nodes.Round():
                return round_to(self.value(node.args[0]), node.increment, node.mode)
            case nodes.Compare():
                return _COMPARISONS[node.operator](*self._arguments(node))
            case nodes.Extreme():
                pick = min if node.operator == "min" else max
                return pick(self._arguments(node))
            case nodes.Real():
                return self._real_arithmetic(node)
            case nodes.Call():
                return apply_function(node, self.fail, *self._arguments(node))
            case nodes.Recode():
                return node.results[tuple(self._arguments(node))]
            case nodes.Lookup():
                return self._lookup(node)
            case nodes.RowTaken():
                return self._row_taken(node)
            case nodes.Fail():
                raise self._stated_failure(node)
            case nodes.Succeeds():
                return self._succeeds(node.args[0])
            case nodes.Bounded():
                return self._bounded(node)
            case nodes.Aggregate() | nodes.HasRows() | nodes.Rank() | nodes.Paired():
                return self._from_other_rows(node)
            case _:
                assert_never(node)

    def _arguments(self, node: nodes.Node) -> list[NodeValue]:
        """Work out a node's arguments in order. If one is a Fraction, all become Fractions."""
        args = [self.value(arg) for arg in node.args]
        if any(type(arg) is Fraction for arg in args):
            return [Fraction(arg) for arg in args]
        return args

    def _input(self, node: nodes.Field | nodes.Given) -> NodeValue:
        """Read an input's cell. A Field gives its value, and a Given whether it has one."""
        try:
            value = node.input.read(self.cells.get(node.input.name), self.style)
        except Unreadable as error:
            raise self.fail("invalid", error, node) from None
        if isinstance(node, nodes.Given):
            return value is not None
        if value is None:
            raise self.fail("invalid", node.input.blank_reason(), node)
        return value

    def _logic(self, node: nodes.Logic) -> bool:
        """Work out `not`, `and` or `or`, stopping at the first argument that decides it."""
        match node.operator:
            case "not":
                return not self.value(node.args[0])
            case "and" | "or":
                decisive = node.operator == "or"
                for arg in node.args:
                    if self.value(arg) == decisive:
                        return decisive
                return not decisive
            case _:
                assert_never(node.operator)

    def _quotient(self, node: nodes.Quotient) -> NodeValue:
        """Divide exactly. The result is a Decimal only if it is sure to terminate, as x / 8 is."""
        dividend, divisor = self._arguments(node)
        _, divisor_node = node.args
        if not divisor:
            raise self.fail("invalid", reasons.zero_divisor(node), divisor_node)
        if node.type.places is not None:  # The divisor is then a written number, such as 8.
            return dividend * reciprocal(divisor_node)
        return Fraction(dividend) / Fraction(divisor)

    def _real_arithmetic(self, node: nodes.Node) -> NodeValue:
        """Work out a node that has a power, root or logarithm in it.

        No fraction need equal such a number, so it stays a formula (a `Real`) until it is rounded
        or compared.
        """
        args = [self.value(arg) for arg in node.args]
        try:
            if isinstance(node, nodes.Round):
                return rounded(args[0], node.increment, node.mode)
            if isinstance(node, nodes.Compare):
                difference = combined(node, args, Real)
                return _COMPARISONS[node.operator](sign_of(difference), 0)
        except Undefined as error:
            raise self.fail("invalid", str(error)) from None
        return combined(node, args, Real)

    def _lookup(self, node: nodes.Lookup) -> NodeValue:
        """Return a table's figure: one row's, or a weighted sum if it interpolates or has tiers.

        `index.find` gives the table rows, each with a weight. An exact match is one row of weight
        1, and a key midway between two rows is both, at 1/2 each.
        """
        keys = node.key_values([self.value(arg) for arg in node.args])
        try:
            rows = node.index.find(keys, node.column, node.labels)
        except Referred as error:
            # A row that matched but has no price is put down to the last key.
            key_at_fault = error.key if isinstance(error, NoSuchKey) else -1
            raise self.fail("referred", str(error), node.keys[key_at_fault]) from None
        weights = [weight for weight, _ in rows]
        cells: list[NodeValue] = [row.cells[node.column] for _, row in rows]
        if weights == [1] and node.type.places is not None:
            return cells[0]
        figure = Fraction(0)
        for weight, cell in zip(weights, cells, strict=True):
            figure += weight * Fraction(cell)
        if node.type.places is None:
            return figure
        # The figure has no more places than its type, so this only makes it a Decimal.
        return round_to(figure, Decimal(f"1e-{node.type.places}"), "down")

    def _row_taken(self, node: nodes.RowTaken) -> Decimal:
        """Return the number, from 1, of the table row that a lookup takes.

        Between two rows it is the lower. In a table of *layers*, or tiers that each price a slice
        of an amount, it is the highest that the amount reaches.
        """
        (lookup,) = node.args
        assert isinstance(lookup, nodes.Lookup)
        self.value(lookup)
        keys = lookup.key_values([self.known[arg] for arg in lookup.args])
        rows = [row for _, row in lookup.index.find(keys, lookup.column, lookup.labels)]
        adds_layers = any(form.adds_layers for form in lookup.index.table.forms)
        taken = rows[-1] if adds_layers else rows[0]
        return Decimal(lookup.index.row_numbers[taken])

    def _stated_failure(self, node: nodes.Fail) -> Failure:
        """Return the failure that a rule such as `refer "age is {age}"` calls for."""
        reason = reasons.stated(node, self._arguments(node))
        about = node.args[0] if node.args else None
        return self.fail(node.status, reason, about)

    def _succeeds(self, node: nodes.Node) -> bool:
        """Tell whether a node has a value. Its failure, if any, does not become the row's."""
        with suppress(Failure):
            self.value(node)
        return node in self.known

    def _bounded(self, node: nodes.Bounded) -> NodeValue:
        """Return an amount, once it is seen to fit the rated book's column."""
        amount = self.value(node.args[0])
        places = self.policy.plan.places
        if abs(amount) >= 10 ** (limits.AMOUNT_DIGITS - places):
            raise self.fail("invalid", reasons.too_large(node, places))
        return amount

    def _from_other_rows(
        self, node: nodes.Aggregate | nodes.HasRows | nodes.Rank | nodes.Paired
    ) -> NodeValue:
        """Work out a node that reads other rows of the policy.

        `row_sets.gather` gives the value of each row that counts, by position. If none does, a sum
        is 0, and any other aggregate fails.
        """
        row_sets = self.policy.row_sets
        match node:
            case nodes.Paired():
                assert self.pair
                return self.pair.row_for(node).value(node.node)
            case nodes.Aggregate():
                values = row_sets.gather(node, self)
                if not values and node.operator != "sum":
                    status, reason = reasons.no_rows(node)
                    raise self.fail(status, reason, node)
                return row_sets.aggregate(node, values)
            case nodes.HasRows():
                (aggregate,) = node.args
                assert isinstance(aggregate, nodes.Aggregate)
                return bool(row_sets.gather(aggregate, self))
            case nodes.Rank():
                return Decimal(row_sets.rank(node, self))
            case _:
                assert_never(node)


def _outcome(row: RowEvaluator, policy_amounts: dict[str, Decimal] | Failure) -> Outcome:
    """Rate one row, given what the policy's own coverages and charges came to."""
    amounts = row.amounts()
    if isinstance(amounts, Failure):
        return _unrated(row, amounts)
    if isinstance(policy_amounts, Failure):
        return _unrated(row, policy_amounts)
    if row.number == 0:
        for name, amount in policy_amounts.items():
            amounts[name] = EXACT.add(amounts.get(name, 0), amount)
    return Outcome("rated", None, amounts, row.outputs())


def _unrated(row: RowEvaluator, failure: Failure) -> Outcome:
    """Return the outcome of a failed row. If another row caused the failure, the reason says so."""
    is_echo = failure.row not in (None, row.number)
    reason = reasons.ELSEWHERE + failure.reason if is_echo else failure.reason
    return Outcome(
        failure.status, reason, {}, {}, is_echo=is_echo, is_ambiguous=failure.is_ambiguous
    )
