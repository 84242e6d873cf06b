"""The plan, node by node, as whole-number operations."""

from decimal import Decimal
from typing import assert_never

from rater import limits
from rater.engine import reasons
from rater.engine.integers import operations as o
from rater.engine.integers.amounts import Amount, Arithmetic
from rater.engine.integers.builder import TooWide, balanced
from rater.engine.integers.encoding import encode
from rater.engine.integers.functions import lower_call
from rater.engine.integers.lookups import Lookups, as_word, widest
from rater.engine.integers.probes import Watcher
from rater.engine.integers.program import (
    UNKNOWN_RISK,
    WORD,
    FailureSite,
    Fold,
    Kind,
    Op,
    Program,
    RowProgram,
    spelt_by,
)
from rater.engine.integers.too_wide import how_to_narrow
from rater.language.source import Problems
from rater.manual import plan as p
from rater.manual.inputs import Input
from rater.manual.operations import reciprocal
from rater.reading.numbers import scaled
from rater.recursion import deep_recursion

_MOST_ROWS = 2**32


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
        self.plan, self.b = plan, Arithmetic()
        self.lookups = Lookups(self.b)
        self.watcher = Watcher(self.b, self.lookups, self.amount)
        self.known: dict[p.Node, Amount] = {}
        self.folds: dict[object, Fold] = {}
        self.fold_of: dict[p.Aggregate, tuple[Fold, bool]] = {}
        self.bad: dict[Input, Op] = {}
        self.unknown_risk = self.b.fail(FailureSite("invalid", None, cell_of=plan.kind))

    def row_program(self, risk: p.Risk) -> RowProgram:
        b, places = self.b, self.plan.places
        assert risk.total
        fixed = all(
            self.amount(r.total).fixed
            for r in (*self.plan.risks.values(), self.plan.policy)
            if r.total
        )
        total = b.at(self.amount(risk.total), places, fixed)
        coverages = {}
        for name, coverage in risk.coverages.items():
            charged = b.at(self.amount(coverage.charged), places, fixed)
            coverages[name] = self.amount(coverage.bought).op, charged
        return RowProgram(total, coverages, self.watcher.catch_alls(self.plan, risk))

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
        match node:
            case p.Constant():
                if isinstance(node.value, bool):
                    return Amount(b.yes if node.value else b.no)
                return Amount(b.const(encode(node.value, node.type)), node.type.places or 0)
            case p.Field() | p.Given():
                return self._input(node)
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
                return b.quotient(args[0], args[1], _site("invalid", reasons.zero_divisor(node)))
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
                return Amount(b.then(*ops, b.fail(site, *(as_word(b, op) for op in ops))))
            case p.Bounded():
                return self._bounded(node, args[0])
            case p.Aggregate():
                return self._aggregate(node)
            case p.HasRows():
                (aggregate,) = node.args
                assert isinstance(aggregate, p.Aggregate)
                return Amount(self._has_rows(self._fold(aggregate)[0]))
            case p.Real() | p.Rank() | p.Paired() | p.Position():
                raise NotImplementedError(type(node).__name__)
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
        b, each = self.b, node.input
        raw = b.op(Kind.INPUT, (), -WORD, WORD, each)
        if each not in self.bad:
            failure = b.fail(FailureSite("invalid", None, cell_of=each))
            self.bad[each] = b.if_(b.apply(o.IS_UNREADABLE, raw), failure, b.yes)
        absent = b.is_blank(raw)
        if isinstance(node, p.Given):
            return Amount(b.op(Kind.THEN, (self.bad[each], b.not_(absent)), 0, 1, each, flag=True))
        value = b.present(raw, *input_range(each), each.type)
        value = b.unless(absent, b.fail(_site("invalid", each.blank_reason())), value)
        return Amount(b.then(self.bad[each], value), each.type.places or 0)

    def _bounded(self, node: p.Bounded, amount: Amount) -> Amount:
        b, places = self.b, self.plan.places
        most = 10 ** (limits.AMOUNT_DIGITS - places + amount.places) - 1
        if amount.op.size <= most:
            return amount
        failure = b.fail(_site("invalid", reasons.too_large(node, places)))
        inside = b.within(amount.op, b.param(-most), b.param(most))
        beyond = b.less(b.param(most), b.abs(amount.op))
        return amount._replace(op=b.unless(beyond, failure, inside))

    def _fold(self, node: p.Aggregate) -> tuple[Fold, bool]:
        """The aggregate's fold, and whether its places stay the same when a table is edited."""
        if node in self.fold_of:
            return self.fold_of[node]
        b, places, same = self.b, node.type.places or 0, node.input
        values = {risk: self.amount(value) for risk, (_, value) in node.terms.items()}
        fixed = all(value.fixed for value in values.values())
        terms = {
            risk: (
                self.amount(test).op,
                values[risk].op if same else b.at(values[risk], places, fixed),
            )
            for risk, (test, _) in node.terms.items()
        }
        # A row that does not count cannot fail either.
        terms = {
            r: (test, b.if_(test, op, b.no if op.flag else b.const(0)))
            for r, (test, op) in terms.items()
        }
        rows = _MOST_ROWS if node.operator == "sum" else 1
        low = min(0, *(value.low * rows for _, value in terms.values()))
        high = max(0, *(value.high * rows for _, value in terms.values()))
        pass_number = max(op.passes for term in terms.values() for op in term)
        conflict = None
        if same:
            types = (same.type, same.type)
            conflict = FailureSite(
                "invalid", lambda pair: same.conflict_reason(*pair), types, None, True
            )
        terms[UNKNOWN_RISK] = (self.unknown_risk, b.const(0))
        fold = Fold(node.operator, terms, low, high, pass_number, conflict)
        self.fold_of[node] = self.folds.setdefault((node.operator, *terms.items()), fold), fixed
        return self.fold_of[node]

    def _accumulator(self, fold: Fold) -> Op:
        return self.b.op(Kind.ACCUMULATOR, (), 0, WORD, fold)

    def _has_rows(self, fold: Fold) -> Op:
        b = self.b
        return b.less(b.const(0), b.op(Kind.STATE, (self._accumulator(fold),), 0, WORD))

    def _aggregate(self, node: p.Aggregate) -> Amount:
        b = self.b
        fold, fixed = self._fold(node)
        held = b.op(Kind.HELD, (self._accumulator(fold),), fold.low, fold.high)
        if node.type.kind == "yes_no":
            held = b.equal(held, b.const(1))
        if node.operator != "sum":
            empty = b.not_(self._has_rows(fold))
            held = b.unless(empty, b.fail(_site(*reasons.no_rows(node))), held)
        return Amount(held, node.type.places or 0, fixed)


def _site(status: p.Status, reason: str) -> FailureSite:
    return FailureSite(status, lambda _: reason)
