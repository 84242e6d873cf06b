"""The plan, node by node, as whole-number operations."""

from collections.abc import Collection
from decimal import Decimal

from msgspec import Struct

from rater import limits
from rater.engine import reasons
from rater.engine.integers.amounts import Amount, Arithmetic
from rater.engine.integers.calendar import Calendar
from rater.engine.integers.encoding import PART, SPLIT, encode
from rater.engine.integers.lookups import Lookups, as_word, widest
from rater.engine.integers.ops import (
    WORD,
    FailureSite,
    Fold,
    Op,
    TooWide,
    balanced,
    in_order,
    spelt_by,
)
from rater.engine.integers.too_wide import how_to_narrow
from rater.language.source import Problems
from rater.manual import plan as p
from rater.manual.inputs import Input
from rater.manual.operations import reciprocal
from rater.manual.values import LIMIT
from rater.reading.numbers import scaled
from rater.recursion import deep_recursion

UNKNOWN_RISK = ""  # stands for rows whose `risk` is none of the manual's
_MOST_ROWS = 2**32


class Outputs(Struct):
    """In units of the output's last place. The total fails whenever the row does."""

    total: Op
    coverages: dict[str, tuple[Op, Op]]  # whether it is bought, and its amount or zero


class Program(Struct):
    plan: p.Plan
    risks: dict[str, Outputs]
    policy: Outputs

    def folds(self, never_blank: Collection[str] = ()) -> list[Fold]:
        """Those in use, given inputs that never fall back on their default."""

        def parts(op: Op) -> tuple[Op, ...]:
            if isinstance(op.data, Fold):
                return tuple(each for term in op.data.terms.values() for each in term)
            given = given_input(op.args[0]) if op.kind == "if" else None
            return op.args[:2] if given and given.name in never_blank else op.args

        ordered = in_order([each.total for each in (*self.risks.values(), self.policy)], parts)
        return list({op.data: 0 for op in ordered if isinstance(op.data, Fold)})


@deep_recursion()
def lower(plan: p.Plan) -> Program:
    lowering = _Lowering(plan)
    risks = {name: lowering.outputs(risk) for name, risk in plan.risks.items()}
    risks[UNKNOWN_RISK] = Outputs(lowering.unknown_risk, {})
    return Program(plan, risks, lowering.outputs(plan.policy))


def given_input(op: Op) -> Input | None:
    """The input, if this is the test `input given`."""
    return op.data if op.kind == "then" and isinstance(op.data, Input) else None


def input_range(each: Input) -> tuple[int, int]:
    if each.type.kind != "number":
        return widest(each.type)
    ends = [value for value in each.choices or each.ends() if isinstance(value, Decimal)]
    return scaled(min(ends), each.type.places or 0), scaled(max(ends), each.type.places or 0)


class _Lowering:
    def __init__(self, plan: p.Plan) -> None:
        self.plan, self.b = plan, Arithmetic()
        self.lookups, self.calendar = Lookups(self.b), Calendar(self.b)
        self.known: dict[p.Node, Amount] = {}
        self.folds: dict[object, Fold] = {}
        self.fold_of: dict[p.Aggregate, tuple[Fold, bool]] = {}
        self.bad: dict[Input, Op] = {}
        self.unknown_risk = self.b.fail(FailureSite("invalid", None, cell_of=plan.kind))

    def outputs(self, risk: p.Risk) -> Outputs:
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
        return Outputs(total, coverages)

    def amount(self, node: p.Node) -> Amount:
        if node not in self.known:
            try:
                self.known[node] = self._lower(node)
            except TooWide:
                if not isinstance(node, p.Step):
                    raise
                cause = f"may need more than {limits.WORKING_DIGITS} digits"
                self._refuse(node, cause, how_to_narrow(node))
            if isinstance(node, p.Step) and self.known[node].op.stage > limits.POLICY_PASSES:
                cause = f"needs more than {limits.POLICY_PASSES} passes over a policy"
                self._refuse(node, cause, "Simplify it.")
        return self.known[node]

    def _refuse(self, step: p.Step, cause: str, advice: str) -> None:
        problems = Problems()
        problems.add(f"Working out {step.name} {cause}. {advice}", step.span)
        problems.raise_any()

    def _lower(self, node: p.Node) -> Amount:
        b = self.b
        match node:
            case p.Constant(value=bool()):
                return Amount(b.yes if node.value else b.no)
            case p.Constant():
                return Amount(b.const(encode(node.value, node.type)), node.type.places or 0)
            case p.Field() | p.Given():
                return self._input(node)
            case p.Aggregate():
                return self._aggregate(node)
            case p.Call(function="any_row", args=(p.Aggregate() as aggregate,)):
                return Amount(b.test("any_row", data=self._fold(aggregate)[0]))
        args = [self.amount(arg) for arg in node.args]
        ops = [arg.op for arg in args]
        match node:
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
            case p.Compare() if node.args[0].type.kind == "number":
                return Amount(b.compare(node.operator, *args))
            case p.Compare():
                return Amount(b.compare(node.operator, Amount(ops[0]), Amount(ops[1])))
            case p.Logic(operator="not"):
                return Amount(b.not_(ops[0]))
            case p.Logic(operator="and"):
                return Amount(balanced(lambda one, other: b.if_(one, other, b.no), ops))
            case p.Logic():
                return Amount(balanced(lambda one, other: b.if_(one, b.yes, other), ops))
            case p.Choose():
                return b.choose(ops[0], args[1], args[2])
            case p.Lookup():
                return self.lookups.lookup(node, ops)
            case p.Fail():
                types = tuple(arg.type for arg in node.args)
                site = FailureSite(node.status, lambda values: reasons.stated(node, values), types)
                site.spelt_by = spelt_by(node.args)
                return Amount(b.then(*ops, b.fail(site, *(as_word(b, op) for op in ops))))
            case p.Bounded():
                return self._bounded(node, args[0])
            case p.Call(function="min" | "max"):
                return b.extreme(node.function, args)
            case p.Call():
                return Amount(self._call(node, *ops))
        return args[-1]._replace(op=b.then(*ops))

    def _input(self, node: p.Field | p.Given) -> Amount:
        b, each = self.b, node.input
        raw = b.op("input", (), -WORD, WORD, each)
        if each not in self.bad:
            failure = b.fail(FailureSite("invalid", None, cell_of=each))
            self.bad[each] = b.if_(b.test("bad", raw), failure, b.yes)
        absent = b.test("absent", raw)
        if isinstance(node, p.Given):
            return Amount(b.op("then", (self.bad[each], b.not_(absent)), 0, 1, each, flag=True))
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
        beyond = b.test("lt", b.param(most), b.abs(amount.op))
        return amount._replace(op=b.unless(beyond, failure, inside))

    def _call(self, node: p.Call, first: Op, *rest: Op) -> Op:
        b = self.b
        if node.args[0].type.kind == "date":
            if node.function == "days_after":
                return b.sub(first, rest[0])
            op: Op = getattr(self.calendar, node.function)(first, *rest)
            return op
        split = b.not_(b.test("lt", first, b.const(SPLIT)))
        single = b.within(first, b.const(0), b.const(10**limits.INPUT_WHOLE_DIGITS))
        if node.function == "is_split":
            return split
        if node.function == "single":
            site = FailureSite(
                "referred", lambda values: reasons.not_single(node, values[0]), (LIMIT,)
            )
            return b.unless(split, b.fail(site, first), single)
        upper = b.div(first, b.const(PART ** (2 if node.function == "per_person" else 1)))
        part = b.sub(upper, b.mul(b.div(upper, b.const(PART)), b.const(PART)))
        return b.if_(split, b.mul(b.within(part, b.const(0), b.const(PART)), b.const(100)), single)

    def _fold(self, node: p.Aggregate) -> tuple[Fold, bool]:
        """And whether its places are fixed."""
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
        stage = max(op.stage for term in terms.values() for op in term)
        conflict = None
        if same:
            types = (same.type, same.type)
            conflict = FailureSite(
                "invalid", lambda pair: same.conflict_reason(*pair), types, None, True
            )
        terms[UNKNOWN_RISK] = (self.unknown_risk, b.const(0))
        fold = Fold(node.operator, terms, low, high, stage, conflict)
        self.fold_of[node] = self.folds.setdefault((node.operator, *terms.items()), fold), fixed
        return self.fold_of[node]

    def _aggregate(self, node: p.Aggregate) -> Amount:
        b = self.b
        fold, fixed = self._fold(node)
        held = b.op("held", (), fold.low, fold.high, fold)
        if node.type.kind == "yes_no":
            held = b.test("eq", held, b.const(1))
        if node.operator != "sum":
            empty = b.not_(b.test("any_row", data=fold))
            held = b.unless(empty, b.fail(_site(*reasons.no_rows(node))), held)
        return Amount(held, node.type.places or 0, fixed)


def _site(status: str, reason: str) -> FailureSite:
    return FailureSite(status, lambda _: reason)
