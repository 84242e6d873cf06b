"""The plan, node by node, as whole-number operations."""

from decimal import Decimal
from typing import assert_never

from rater import limits
from rater.engine import reasons
from rater.engine.integers import operations as o
from rater.engine.integers.amounts import Amount, Arithmetic
from rater.engine.integers.builder import TooWide, balanced
from rater.engine.integers.encoding import encode
from rater.engine.integers.folds import Folds
from rater.engine.integers.functions import lower_call
from rater.engine.integers.lookups import Lookups, as_word, widest
from rater.engine.integers.probes import Watcher
from rater.engine.integers.program import (
    UNKNOWN_RISK,
    WORD,
    FailureSite,
    Kind,
    Op,
    Program,
    RowProgram,
    fixed_site,
    spelt_by,
)
from rater.engine.integers.reals import RealLowering
from rater.engine.integers.too_wide import how_to_narrow
from rater.language.source import Problems
from rater.manual import plan as p
from rater.manual.inputs import Input
from rater.manual.resolve.operations import reciprocal
from rater.reading.numbers import scaled
from rater.recursion import deep_recursion


@deep_recursion()
def lower(plan: p.Plan) -> Program:
    lowering = _Lowering(plan)
    risks = {name: lowering.row_program(risk) for name, risk in plan.risks.items()}
    risks[UNKNOWN_RISK] = RowProgram(lowering.unknown_risk)
    return Program(plan, risks, lowering.row_program(plan.policy))


def input_range(each: Input) -> tuple[int, int]:
    if each.type.kind != "number":
        return widest(each.type)
    ends = [value for value in each.choices or each.ends() if isinstance(value, Decimal)]
    return scaled(min(ends), each.type.places or 0), scaled(max(ends), each.type.places or 0)


class _Lowering:
    def __init__(self, plan: p.Plan) -> None:
        self.plan = plan
        self.b = Arithmetic()
        self.lookups = Lookups(self.b)
        self.watcher = Watcher(self.b, self.lookups, self.amount)
        self.known: dict[p.Node, Amount] = {}
        self.bad: dict[Input, Op] = {}
        self.unknown_risk = self.b.fail(FailureSite("invalid", None, cell_of=plan.kind))
        self.folds = Folds(self.b, self.amount, self.unknown_risk)

    def row_program(self, risk: p.Risk) -> RowProgram:
        b = self.b
        plan = self.plan
        assert risk.result
        totals = (each.due or each.total for each in (*plan.risks.values(), plan.policy))
        fixed = all(self.amount(total).fixed for total in totals if total)

        def money(node: p.Node) -> Op:
            return b.at(self.amount(node), plan.places, fixed)

        columns = {
            name: (self.amount(each.bought).op, money(each.charged))
            for name, each in (risk.coverages | risk.charges).items()
        }
        if risk.due:
            columns[p.DUE] = b.yes, money(risk.due)
        for name, each in (risk.outputs | risk.shown).items():
            value = self.amount(each.charged)
            type_ = plan.outputs[name]
            op = b.at(value, type_.places or 0, False) if type_.kind == "number" else value.op
            columns[name] = self.amount(each.bought).op, op
        return RowProgram(money(risk.result), columns, self.watcher.catch_alls(plan, risk))

    def amount(self, node: p.Node) -> Amount:
        if node not in self.known:
            try:
                self.known[node] = self._lower(node)
            except TooWide:
                if not isinstance(node, p.Step):
                    raise
                cause = f"may need more than {limits.WORKING_DIGITS} digits"
                self._refuse(node, cause, how_to_narrow(node))
            if isinstance(node, p.Step) and self.known[node].op.passes > limits.POLICY_PASSES:
                cause = f"needs more than {limits.POLICY_PASSES} passes over a policy"
                self._refuse(node, cause, "Simplify it.")
        return self.known[node]

    def _refuse(self, step: p.Step, cause: str, advice: str) -> None:
        problems = Problems()
        problems.add(f"Working out {step.name} {cause}. {advice}", step.span)
        problems.raise_any()

    def _lower(self, node: p.Node) -> Amount:
        b = self.b
        args = [self.amount(arg) for arg in node.args]
        ops = [arg.op for arg in args]
        if node.type.real and not isinstance(node, p.Choose):
            return Amount(b.then(*ops, b.const(0)))
        if isinstance(node, p.Round | p.Compare) and any(arg.type.real for arg in node.args):
            return RealLowering(b, self.amount).settled(node)
        match node:
            case p.Constant():
                if isinstance(node.value, bool):
                    return Amount(b.yes if node.value else b.no)
                return Amount(b.const(encode(node.value, node.type)), node.type.places or 0)
            case p.Field() | p.Given():
                return self._input(node)
            case p.Step(args=(p.Constant(),)) if node.type.kind == "number":
                # A figure with a name is data, as a table's are, so changing it compiles nothing.
                return Amount(b.param(ops[0].data), args[0].places, fixed=False)
            case p.Step() | p.Then():
                return args[-1]._replace(op=b.then(*ops))
            case p.Choose():
                return b.choose(ops[0], args[1], args[2])
            case p.Logic():
                return Amount(self._logic(node.operator, ops))
            case p.Sum():
                return b.sum(args, node.signs)
            case p.Product():
                return b.times(args)
            case p.Quotient():
                if inverse := reciprocal(node.args[1]):
                    return b.times([args[0], b.number(inverse)])
                return b.quotient(
                    args[0], args[1], fixed_site("invalid", reasons.zero_divisor(node))
                )
            case p.Round():
                return b.rounded(args[0], node.increment, node.mode)
            case p.Compare():
                sides = args if node.args[0].type.kind == "number" else map(Amount, ops)
                return Amount(b.compare(node.operator, *sides))
            case p.Extreme():
                return b.extreme(node.operator, args)
            case p.Call():
                return Amount(b.then(*ops, lower_call(b, node, *ops)))
            case p.Lookup():
                return self.lookups.lowering(node, args).figure()
            case p.Fail():
                types = tuple(arg.type for arg in node.args)
                site = FailureSite(node.status, lambda values: reasons.stated(node, values), types)
                site.spelt_by = spelt_by(node.args)
                site.node = node
                return Amount(b.then(*ops, b.fail(site, *(as_word(b, op) for op in ops))))
            case p.Bounded():
                return self._bounded(node, args[0])
            case p.Aggregate():
                return self.folds.aggregate(node)
            case p.HasRows():
                (aggregate,) = node.args
                assert isinstance(aggregate, p.Aggregate)
                return Amount(self.folds.has_rows(aggregate))
            case p.Succeeds():
                return Amount(b.succeeds(*ops))
            case p.RowTaken():
                (lookup,) = node.args
                assert isinstance(lookup, p.Lookup)
                taken = self.lookups.lowering(lookup, [*map(self.amount, lookup.args)])
                number = taken.of_row("number", lookup.index.row_numbers.__getitem__)
                return Amount(b.then(*ops, number))
            case p.Rank():
                return self.folds.rank(node)
            case p.Paired():
                return self.folds.paired(node)
            case p.Real():
                raise AssertionError("a real number is only ever a check")
            case _:
                assert_never(node)

    def _logic(self, operator: p.Connective, ops: list[Op]) -> Op:
        match operator:
            case "not":
                return self.b.not_(*ops)
            case "and":
                return balanced(self.b.and_, ops)
            case "or":
                return balanced(self.b.or_, ops)
            case _:
                assert_never(operator)

    def _input(self, node: p.Field | p.Given) -> Amount:
        b = self.b
        each = node.input
        raw = b.op(Kind.INPUT, (), -WORD, WORD, each)
        if each not in self.bad:
            failure = b.fail(FailureSite("invalid", None, cell_of=each))
            self.bad[each] = b.if_(b.apply(o.IS_UNREADABLE, raw), failure, b.yes)
        absent = b.is_blank(raw)
        if isinstance(node, p.Given):
            return Amount(b.op(Kind.THEN, (self.bad[each], b.not_(absent)), 0, 1, each, flag=True))
        value = b.present(raw, *input_range(each), each.type)
        value = b.unless(absent, b.fail(fixed_site("invalid", each.blank_reason())), value)
        return Amount(b.then(self.bad[each], value), each.type.places or 0)

    def _bounded(self, node: p.Bounded, amount: Amount) -> Amount:
        b = self.b
        places = self.plan.places
        most = 10 ** (limits.AMOUNT_DIGITS - places + amount.places) - 1
        if amount.op.size <= most:
            return amount
        failure = b.fail(fixed_site("invalid", reasons.too_large(node, places)))
        inside = b.within(amount.op, b.param(-most), b.param(most))
        beyond = b.less(b.param(most), b.abs(amount.op))
        return amount._replace(op=b.unless(beyond, failure, inside))
