"""The reference: works a policy out in plain Decimal arithmetic, keeping every value."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, assert_never

from rater import limits
from rater.engine import reasons
from rater.engine.reals import Number, Real, Undefined, combined, rounded, sign_of
from rater.engine.reasons import Failure
from rater.engine.row_sets import RowSets, reduced
from rater.errors import Referred
from rater.manual import plan as p
from rater.manual.functions import Function
from rater.manual.resolve.operations import reciprocal
from rater.manual.resolve.outputs import Output, as_output
from rater.manual.tables.index import NoSuchKey
from rater.reading import dates
from rater.reading.arithmetic import add_months, months_between, round_to
from rater.reading.numbers import EXACT, Split, Style, Unreadable
from rater.recursion import deep_recursion

_ARITHMETIC = (p.Sum, p.Product, p.Quotient, p.Extreme, p.Compare, p.Round)
_TESTS: dict[p.Comparison, Callable[[Any, Any], bool]] = {
    "is": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Outcome(NamedTuple):
    """One row of a rated book."""

    status: str
    reason: str | None
    amounts: dict[str, Decimal]  # by coverage bought and charge made, with their totals
    outputs: dict[str, Output]
    is_echo: bool = False  # the cause is in another row of the policy
    is_ambiguous: bool = False  # the cause is a cell with two readings


class Policy(RowSets):
    def __init__(self, plan: p.Plan, rows: Sequence[Mapping[str, object]], style: Style) -> None:
        self.plan = plan
        super().__init__([RowEvaluator(self, n, cells, style) for n, cells in enumerate(rows)])
        self.itself = RowEvaluator(self, None, {}, style)

    def outcomes(self) -> list[Outcome]:
        """A policy charge that cannot be worked out leaves every row unrated, in any row order."""
        own = self.itself.amounts()
        outcomes = []
        for row in self.rows:
            amounts = row.amounts()
            if not isinstance(amounts, Failure):
                if isinstance(own, Failure):
                    amounts = own
                elif row.number == 0:
                    amounts |= {n: EXACT.add(amounts.get(n, 0), own[n]) for n in own}
            if isinstance(amounts, Failure):
                is_echo = amounts.row not in (None, row.number)
                reason = reasons.ELSEWHERE + amounts.reason if is_echo else amounts.reason
                outcomes.append(
                    Outcome(amounts.status, reason, {}, {}, is_echo, amounts.is_ambiguous)
                )
            else:
                outcomes.append(Outcome("rated", None, amounts, row.outputs()))
        return outcomes


class RowEvaluator:
    """Of one row, or of the policy itself, or of a `pair`: a row being counted and its asker."""

    def __init__(
        self,
        policy: Policy,
        number: int | None,
        cells: Mapping[str, object],
        style: Style,
        pair: tuple["RowEvaluator", ...] = (),
    ) -> None:
        self.policy = policy
        self.number = number
        self.cells = cells
        self.style = style
        self.pair = pair
        self.known: dict[p.Node, Any] = {}

    @cached_property
    def risk(self) -> p.Risk:
        plan = self.policy.plan
        try:
            return (
                plan.policy
                if self.number is None
                else plan.risks[plan.risk_of(self.cells.get("risk"))]
            )
        except Unreadable as error:
            raise self.fail("invalid", error, p.Field(plan.kind.type, (), plan.kind)) from None

    def paired_with(self, counted: "RowEvaluator") -> "RowEvaluator":
        both = RowEvaluator(self.policy, self.number, {}, self.style, (counted, self))
        both.risk = self.risk
        return both

    def fail(
        self, status: p.Status, cause: str | Unreadable, about: p.Node | None = None
    ) -> Failure:
        return Failure(status, cause, self.number, about)

    def amounts(self) -> dict[str, Decimal] | Failure:
        try:
            risk = self.risk
            assert risk.result
            total = self.work_out(risk.result)
        except Failure as failure:
            return failure
        columns = risk.coverages | risk.charges
        bought = {name: each for name, each in columns.items() if self.known[each.bought]}
        amounts = {name: self.known[each.amount] for name, each in bought.items()}
        amounts |= {"total": total} | ({p.DUE: self.known[risk.due]} if risk.due else {})
        unit = Decimal(1).scaleb(-self.policy.plan.places, EXACT)
        return {name: EXACT.plus(EXACT.quantize(amount, unit)) for name, amount in amounts.items()}

    def outputs(self) -> dict[str, Output]:
        """Of a row that is rated."""
        return {
            name: as_output(self.work_out(each.amount), self.policy.plan.outputs[name])
            for name, each in (self.risk.outputs | self.risk.shown).items()
            if self.work_out(each.bought)
        }

    @deep_recursion()
    def work_out(self, node: p.Node) -> Any:
        with localcontext(EXACT):
            return self.value(node)

    def value(self, node: p.Node) -> Any:
        if node not in self.known:
            self.known[node] = self._value(node)
        return self.known[node]

    def _arguments(self, node: p.Node) -> list[Any]:
        """In order. Beside a fraction, a decimal becomes one too."""
        args = [self.value(arg) for arg in node.args]
        return list(map(Fraction, args)) if any(type(arg) is Fraction for arg in args) else args

    def _real(self, node: p.Node, args: list[Number]) -> Any:
        """Of a node that has an argument with a power, root or logarithm in it."""
        try:
            if isinstance(node, p.Round):
                return rounded(args[0], node.increment, node.mode)
            if isinstance(node, p.Compare):
                return _TESTS[node.operator](sign_of(combined(node, args, Real)), 0)
        except Undefined as error:
            raise self.fail("invalid", str(error)) from None
        return combined(node, args, Real)

    def _value(self, node: p.Node) -> Any:
        if isinstance(node, _ARITHMETIC) and any(arg.type.real for arg in node.args):
            return self._real(node, [self.value(arg) for arg in node.args])
        match node:
            case p.Real():
                return combined(node, [self.value(arg) for arg in node.args], Real)
            case p.Rank():
                return Decimal(self.policy.rank(node, self))
            case p.Succeeds():
                with suppress(Failure):
                    self.value(node.args[0])
                return node.args[0] in self.known
            case p.RowTaken():
                return self._row_taken(*node.args)
            case p.Paired():
                return self.pair[node.of_asker].value(node.node)
            case p.Constant():
                return node.value
            case p.Field() | p.Given():
                return self._input(node)
            case p.Step() | p.Then():
                return [self.value(arg) for arg in node.args][-1]
            case p.Choose():
                test, then, otherwise = node.args
                return self.value(then if self.value(test) else otherwise)
            case p.Logic():
                return self._logic(node)
            case p.Sum():
                terms = zip(node.signs, self._arguments(node), strict=True)
                return sum(sign * term for sign, term in terms)
            case p.Product():
                return math.prod(self._arguments(node))
            case p.Quotient():
                top, bottom = self._arguments(node)
                if not bottom:
                    raise self.fail("invalid", reasons.zero_divisor(node), node.args[1])
                if node.type.places is not None:
                    return top * reciprocal(node.args[1])
                return Fraction(top) / Fraction(bottom)
            case p.Round():
                return round_to(self.value(node.args[0]), node.increment, node.mode)
            case p.Compare():
                return _TESTS[node.operator](*self._arguments(node))
            case p.Extreme():
                return (min if node.operator == "min" else max)(self._arguments(node))
            case p.Call():
                return self._call(node, *self._arguments(node))
            case p.Lookup():
                return self._lookup(node, [self.value(arg) for arg in node.args])
            case p.Fail():
                raise self.fail(
                    node.status, reasons.stated(node, self._arguments(node)), *node.args[:1]
                )
            case p.Bounded():
                amount = self.value(node.args[0])
                places = self.policy.plan.places
                if abs(amount) >= 10 ** (limits.AMOUNT_DIGITS - places):
                    raise self.fail("invalid", reasons.too_large(node, places))
                return amount
            case p.Aggregate():
                return self._aggregate(node)
            case p.HasRows():
                (aggregate,) = node.args
                assert isinstance(aggregate, p.Aggregate)
                return bool(self.policy.gather(aggregate, self))
            case _:
                assert_never(node)

    def _logic(self, node: p.Logic) -> bool:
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

    def _aggregate(self, node: p.Aggregate) -> Any:
        taken = self.policy.gather(node, self)
        if not taken and node.operator != "sum":
            raise self.fail(*reasons.no_rows(node), node)
        if node.paired:
            return reduced(node.operator, taken.values())
        return self.policy.once(id(taken), lambda: reduced(node.operator, taken.values()))

    def _input(self, node: p.Field | p.Given) -> Any:
        try:
            value = node.input.read(self.cells.get(node.input.name), self.style)
        except Unreadable as error:
            raise self.fail("invalid", error, node) from None
        if isinstance(node, p.Given):
            return value is not None
        if value is None:
            raise self.fail("invalid", node.input.blank_reason(), node)
        return value

    def _lookup(self, node: p.Lookup, args: list[Any]) -> Any:
        try:
            rows = node.index.find(node.key_values(args), node.column, node.labels)
        except Referred as error:
            key = node.keys[error.key if isinstance(error, NoSuchKey) else -1]
            raise self.fail("referred", str(error), key) from None
        cells: list[tuple[Fraction, Any]] = [(part, row.cells[node.column]) for part, row in rows]
        if len(cells) == 1 and cells[0][0] == 1 and node.type.places is not None:
            return cells[0][1]
        figure = sum((part * Fraction(cell) for part, cell in cells), Fraction(0))
        if node.type.places is None:
            return figure
        return round_to(figure, Decimal(f"1e-{node.type.places}"), "down")  # nothing is cut off

    def _row_taken(self, node: p.Node) -> Decimal:
        assert isinstance(node, p.Lookup)
        self.value(node)
        keys = node.key_values([self.known[arg] for arg in node.args])
        rows = [row for _, row in node.index.find(keys, node.column, node.labels)]
        adds_layers = any(form.adds_layers for form in node.index.table.forms)
        return Decimal(node.index.row_numbers[rows[-1] if adds_layers else rows[0]])

    def _call(self, node: p.Call, first: Any, *rest: Any) -> Any:
        match node.function:
            case Function.YEAR:
                return Decimal(first.year)
            case Function.MONTH:
                return Decimal(first.month)
            case Function.DAY:
                return Decimal(first.day)
            case Function.ADD_DAYS:
                day = first.toordinal() + int(rest[0])
                if not dates.FIRST.toordinal() <= day <= dates.LAST.toordinal():
                    raise self.fail("invalid", reasons.date_out_of_range("add_days"))
                return date.fromordinal(day)
            case Function.ADD_MONTHS:
                year = first.year + (first.month - 1 + int(rest[0])) // 12
                if not dates.FIRST.year <= year <= dates.LAST.year:
                    raise self.fail("invalid", reasons.date_out_of_range("add_months"))
                return add_months(first, int(rest[0]))
            case Function.MONTHS_BETWEEN:
                return Decimal(months_between(first, rest[0]))
            case Function.YEARS_BETWEEN:
                return Decimal(months_between(first, rest[0]) // 12)
            case Function.DAYS_AFTER:
                return Decimal((first - rest[0]).days)
            case Function.IS_SPLIT:
                return isinstance(first, Split)
            case Function.PER_PERSON:
                return Decimal(first[0]) if isinstance(first, Split) else first
            case Function.PER_ACCIDENT:
                return Decimal(first[1]) if isinstance(first, Split) else first
            case Function.SINGLE:
                if isinstance(first, Split):
                    raise self.fail("referred", reasons.not_single(node, first), *node.args)
                return first
            case _:
                assert_never(node.function)
