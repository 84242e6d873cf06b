"""Lowers a manual's plan, node by node, to the op graph that quotes and kernels run.

The plan is the checked manual, as typed formulas. The op graph is made of *ops* on whole
numbers, each with a range that is proven from the inputs' ranges and the tables. `engine/engine.py`
calls `lower` once for each plan, and `rater show MANUAL --ops` prints the result. For example,

    input value: decimal(2) in 1 .. 5
    coverage comp = round(value * 1.5, 1)

becomes these ops, after those that fail a row whose `value` is unreadable or blank:

    %9  = ...                in 0 .. 500      the value, in hundredths
    %10 = multiply %9 15     in 0 .. 7500     times 1.5, in thousandths
    %11 = add %10 50         in 50 .. 7550
    %12 = divide %11 100     in 0 .. 75       rounded half up, in tenths
    %15 = multiply %12 10    in 0 .. 750      in cents, like every column of money
    comp is %15 if yes

Each node becomes an *amount*, which is an op with its decimal places. This module lowers the simple
nodes itself, and hands the others to `amounts`, `lookups`, `folds`, `functions` and `reals`.

A *step* is a named formula of the manual. An op *fails* where its row cannot be rated, and a
failure's *site* words the reason. `builder.then(a, b)` is b, but fails first if a does.
`builder.unless(wrong, failure, value)` is the value, but fails where `wrong` holds. An op that is
there only for its chance to fail is a *check*.

To lower a new kind of node, add a case to `_lower_exact`, and keep to these rules:

- What is wrong with a row becomes an op that fails. Only what is wrong with the manual is raised.
- An op that the result does not use is never worked out. So if an argument's failure must count
  though its value may be unused, put it before the result in `builder.then`.
"""

from decimal import Decimal
from typing import assert_never

from rater import limits
from rater.engine import reasons
from rater.engine.integers import operations
from rater.engine.integers.amounts import Amount, Arithmetic
from rater.engine.integers.builder import TooWide, balanced
from rater.engine.integers.encoding import encode
from rater.engine.integers.folds import FoldLowering
from rater.engine.integers.functions import lower_call
from rater.engine.integers.graph import (
    UNKNOWN_RISK,
    WORD,
    Conditional,
    FailureSite,
    Kind,
    Op,
    OpGraph,
    RowOps,
    fixed_site,
    open_code_input,
)
from rater.engine.integers.levels import TableData
from rater.engine.integers.lookups import LookupLowering, as_word, full_range
from rater.engine.integers.probes import ProbeLowering
from rater.engine.integers.reals import RealLowering
from rater.engine.integers.recodes import lower_recode
from rater.engine.integers.too_wide import how_to_narrow
from rater.language.source import Problems
from rater.manual import plan as nodes
from rater.manual.inputs import Input
from rater.manual.resolve.operations import reciprocal
from rater.reading.numbers import scaled
from rater.recursion import deep_recursion


@deep_recursion()
def lower(plan: nodes.Plan) -> OpGraph:
    """Return the op graph for a plan.

    Raises:
        ManualError: A step needs too many digits, or too many passes over a policy.
    """
    lowering = _Lowering(plan)
    risks = {name: lowering.row_ops(risk) for name, risk in plan.risks.items()}
    risks[UNKNOWN_RISK] = RowOps(total=lowering.unknown_risk)
    return OpGraph(plan, risks, lowering.row_ops(plan.policy))


class _Lowering:
    """A lowering of one plan, in which each node is lowered once however often it is used.

    Attributes:
        unknown_risk: The failure of a row whose `risk` cell names none of the manual's risks.
    """

    def __init__(self, plan: nodes.Plan) -> None:
        self._plan = plan
        self._builder = Arithmetic()  # makes every op, and proves its range
        self._amounts: dict[nodes.Node, Amount] = {}
        self._readable_checks: dict[Input, Op] = {}
        self._tables = TableData()  # the arrays that lookups share
        self.unknown_risk = self._unreadable(plan.kind)
        # A *fold* is an aggregate over rows. A *probe* counts rows that take an `all other`.
        self._folds = FoldLowering(self._builder, self._amount_of, self.unknown_risk)
        self._probes = ProbeLowering(self._builder, self._tables, self._amount_of)

    def row_ops(self, risk: nodes.Risk) -> RowOps:
        """Lower all that is worked out for a row of one risk, or for the policy."""
        builder = self._builder
        plan = self._plan
        assert risk.result

        def money(node: nodes.Node) -> Op:
            return builder.rescaled(self._amount_of(node), plan.places)

        # A column is a test and a value. `bought` is the condition after `when`, without which the
        # cell is blank. `charged` is the node for the value, even of an output. `risk.shown` has
        # the steps that the user asked to see as columns.
        columns: dict[str, Conditional] = {}
        for name, coverage in (risk.coverages | risk.charges).items():
            columns[name] = (self._amount_of(coverage.bought).op, money(coverage.charged))
        if risk.due:
            columns[nodes.DUE] = (builder.yes, money(risk.due))
        for name, output in (risk.outputs | risk.shown).items():
            amount = self._amount_of(output.charged)
            type_ = plan.outputs[name]
            value = amount.op
            if type_.kind == "number":
                value = builder.rescaled(amount, type_.places or 0)
            columns[name] = (self._amount_of(output.bought).op, value)
        results = (risk.coverages | risk.charges | risk.outputs).values()
        part_nodes = [*risk.checks, *(result.charged for result in results)]
        parts = [self._amount_of(node).op for node in part_nodes]
        return RowOps(money(risk.result), columns, self._probes.for_risk(plan, risk), parts)

    def _amount_of(self, node: nodes.Node) -> Amount:
        """Return a node's amount. Too many digits or passes are blamed on the nearest step.

        The builder raises `TooWide` for a range of too many digits. That rises to the innermost
        step around the node, which has a name and a place for the message.
        """
        if node not in self._amounts:
            try:
                self._amounts[node] = self._lower(node)
            except TooWide:
                if not isinstance(node, nodes.Step):
                    raise
                cause = f"may need more than {limits.WORKING_DIGITS} digits"
                _refuse(node, cause, how_to_narrow(node))
            passes = self._amounts[node].op.passes
            if isinstance(node, nodes.Step) and passes > limits.POLICY_PASSES:
                cause = f"needs more than {limits.POLICY_PASSES} passes over a policy"
                _refuse(node, cause, "Simplify it.")
        return self._amounts[node]

    def _lower(self, node: nodes.Node) -> Amount:
        """Lower a node's arguments, and then the node itself."""
        builder = self._builder
        args = [self._amount_of(arg) for arg in node.args]
        # A real number, such as a root, has no exact amount. It gets a value only where it is
        # rounded or compared. Until then it is just a check, which fails if its exact parts do.
        if node.type.real and not isinstance(node, nodes.Choose):
            return Amount(builder.then(*(arg.op for arg in args), builder.const(0)))
        has_real_args = any(arg.type.real for arg in node.args)
        if has_real_args and isinstance(node, nodes.Round | nodes.Compare):
            return RealLowering(builder, self._amount_of).lower(node)
        return self._lower_exact(node, args)

    def _lower_exact(self, node: nodes.Node, args: list[Amount]) -> Amount:
        """Lower a node that has an exact value, given the amounts of its arguments."""
        builder = self._builder
        ops = [arg.op for arg in args]
        match node:
            case nodes.Constant():
                return self._constant(node)
            case nodes.Field():
                return self._field(node)
            case nodes.Given():
                return Amount(self._is_given(node.input))
            case nodes.Step() | nodes.Then():
                value = args[-1]  # any earlier arguments are only checks
                return value._replace(op=builder.then(*ops))
            case nodes.Choose():
                test, then, otherwise = args
                return builder.choose(test.op, then, otherwise)
            case nodes.Logic():
                return Amount(self._logic(node.operator, ops))
            case nodes.Sum():
                return builder.sum(args, node.signs)
            case nodes.Product():
                return builder.times(args)
            case nodes.Quotient():
                return self._quotient(node, *args)
            case nodes.Round():
                (unrounded,) = args
                return builder.rounded(unrounded, node.increment, node.mode)
            case nodes.Compare():
                left, _ = node.args
                if left.type.kind != "number":
                    args = [Amount(op) for op in ops]  # there are no places to align
                return Amount(builder.compare(node.operator, *args))
            case nodes.Extreme():
                return builder.extreme(node.operator, args)
            case nodes.Call():
                return Amount(builder.then(*ops, lower_call(builder, node, *ops)))
            case nodes.Recode():
                return Amount(lower_recode(builder, node, ops))
            case nodes.Lookup():
                return LookupLowering(builder, self._tables, node, args).figure()
            case nodes.RowTaken():
                return Amount(builder.then(*ops, self._row_taken(*node.args)))
            case nodes.Fail():
                return Amount(self._stated_failure(node, ops))
            case nodes.Succeeds():
                return Amount(builder.succeeds(*ops))
            case nodes.Bounded():
                return self._bounded(node, *args)
            case nodes.Aggregate():
                return self._folds.aggregate(node)
            case nodes.HasRows():
                (aggregate,) = node.args
                assert isinstance(aggregate, nodes.Aggregate)
                return Amount(self._folds.has_rows(aggregate))
            case nodes.Rank():
                return self._folds.rank(node)
            case nodes.Paired():
                return self._folds.paired(node)
            case nodes.Real():
                raise AssertionError("a real number is only ever a check")
            case _:
                assert_never(node)

    def _constant(self, node: nodes.Constant) -> Amount:
        builder = self._builder
        if isinstance(node.value, bool):
            return Amount(builder.yes if node.value else builder.no)
        return Amount(builder.const(encode(node.value, node.type)), node.type.places or 0)

    def _field(self, node: nodes.Field) -> Amount:
        """Return the row's value for an input. It fails if the cell is unreadable or blank."""
        builder = self._builder
        input_ = node.input
        cell = self._cell(input_)
        low, high = _input_range(input_)
        value = builder.cell_value(cell, low, high, input_.type)
        missing = builder.fail(fixed_site("invalid", input_.blank_reason(), about=node))
        value = builder.unless(builder.is_blank(cell), missing, value)
        return Amount(builder.then(self._readable_check(input_), value), input_.type.places or 0)

    def _is_given(self, input_: Input) -> Op:
        """Return whether the row has a value for an input. It fails if the cell is unreadable."""
        builder = self._builder
        is_filled = builder.not_(builder.is_blank(self._cell(input_)))
        args = (self._readable_check(input_), is_filled)
        # The op names its input, so that `OpGraph.folds` can skip a default that no row will need.
        return builder.op(Kind.THEN, args, 0, 1, data=input_, flag=True)

    def _cell(self, input_: Input) -> Op:
        return self._builder.op(Kind.INPUT, (), -WORD, WORD, input_)

    def _readable_check(self, input_: Input) -> Op:
        """Return the op, one for all uses of an input, that fails if its cell is unreadable."""
        builder = self._builder
        if input_ not in self._readable_checks:
            is_unreadable = builder.apply(operations.IS_UNREADABLE, self._cell(input_))
            check = builder.if_(is_unreadable, self._unreadable(input_), builder.yes)
            self._readable_checks[input_] = check
        return self._readable_checks[input_]

    def _unreadable(self, input_: Input) -> Op:
        """Make the failure whose reason is whatever is wrong with the row's cell for an input."""
        return self._builder.fail(FailureSite("invalid", explain=None, cell_of=input_))

    def _logic(self, operator: nodes.Connective, ops: list[Op]) -> Op:
        match operator:
            case "not":
                return self._builder.not_(*ops)
            case "and":
                return balanced(self._builder.and_, ops)
            case "or":
                return balanced(self._builder.or_, ops)
            case _:
                assert_never(operator)

    def _quotient(self, node: nodes.Quotient, dividend: Amount, divisor: Amount) -> Amount:
        """Divide. A constant divisor with an exact reciprocal needs no fraction: / 4 is * 0.25."""
        builder = self._builder
        _, divisor_node = node.args
        if factor := reciprocal(divisor_node):
            return builder.times([dividend, builder.number(factor)])
        if_zero = fixed_site("invalid", reasons.zero_divisor(node), about=divisor_node)
        return builder.quotient(dividend, divisor, if_zero)

    def _row_taken(self, lookup: nodes.Node) -> Op:
        """Return which of its table's rows a lookup takes, counted from 1."""
        assert isinstance(lookup, nodes.Lookup)
        args = [self._amount_of(arg) for arg in lookup.args]
        lowering = LookupLowering(self._builder, self._tables, lookup, args)
        return lowering.describe_row("number", lambda row: lookup.index.row_numbers[row])

    def _stated_failure(self, node: nodes.Fail, shown: list[Op]) -> Op:
        """Return a failure that the plan states, with the values that its reason shows."""
        builder = self._builder
        site = FailureSite(
            node.status,
            lambda values: reasons.stated(node, values),
            types=tuple(arg.type for arg in node.args),
            spelt_by=tuple(open_code_input(arg) for arg in node.args),
            node=node,
            about=node.args[0] if node.args else None,
        )
        words = [as_word(builder, op) for op in shown]
        return builder.then(*shown, builder.fail(site, *words))

    def _bounded(self, node: nodes.Bounded, amount: Amount) -> Amount:
        """Fail an amount that is too large for an output column, unless its range rules it out."""
        builder = self._builder
        column_places = self._plan.places
        whole_digits = limits.AMOUNT_DIGITS - column_places
        largest = 10 ** (whole_digits + amount.places) - 1
        if amount.op.size <= largest:
            return amount
        failure = builder.fail(fixed_site("invalid", reasons.too_large(node, column_places)))
        is_too_large = builder.less(builder.const(largest), builder.abs(amount.op))
        # An op's range must hold even in a row that fails, so the value is clamped as well.
        clamped = builder.within(amount.op, builder.const(-largest), builder.const(largest))
        return amount._replace(op=builder.unless(is_too_large, failure, clamped))


def _input_range(input_: Input) -> tuple[int, int]:
    """Return the least and the greatest encoded value that an input can have."""
    if input_.type.kind != "number":
        return full_range(input_.type)
    allowed = input_.choices or input_.ends()
    numbers = [value for value in allowed if isinstance(value, Decimal)]
    places = input_.type.places or 0
    return scaled(min(numbers), places), scaled(max(numbers), places)


def _refuse(step: nodes.Step, cause: str, advice: str) -> None:
    """Raise the error for a step that passes one of the engine's limits."""
    problems = Problems()
    problems.add(f"Working out {step.name} {cause}. {advice}", step.span)
    problems.raise_any()
