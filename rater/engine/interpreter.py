"""The reference: works a policy out in plain Decimal arithmetic, keeping every value."""

import calendar
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, ROUND_HALF_UP, ROUND_UP, Decimal, localcontext
from fractions import Fraction
from typing import Any, NamedTuple, assert_never

from rater import limits
from rater.engine import reasons
from rater.errors import Referred
from rater.manual import plan as p
from rater.manual.functions import Function
from rater.manual.operations import reciprocal
from rater.reading import dates
from rater.reading.numbers import EXACT, Ambiguous, Split, Style, Unreadable
from rater.recursion import deep_recursion

_MODES: dict[p.RoundingMode, str] = {
    "half up": ROUND_HALF_UP,
    "half even": ROUND_HALF_EVEN,
    "up": ROUND_UP,
    "down": ROUND_DOWN,
}
_TESTS: dict[p.Comparison, Callable[[Any, Any], bool]] = {
    "is": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Failure(Exception):
    """`row` is where it arose, or None if it is of the whole policy."""

    def __init__(self, status: p.Status, cause: str | Unreadable, row: int | None) -> None:
        self.status, self.reason, self.row = status, str(cause), row
        self.is_ambiguous = isinstance(cause, Ambiguous)


class Outcome(NamedTuple):
    """One row of a rated book."""

    status: str
    reason: str | None
    amounts: dict[str, Decimal]  # by coverage bought, and `total`
    is_echo: bool = False  # the cause is in another row of the policy
    is_ambiguous: bool = False  # the cause is a cell with two readings


def round_to(amount: Decimal | Fraction, increment: Decimal, mode: p.RoundingMode) -> Decimal:
    if isinstance(amount, Decimal) and increment.as_tuple().digits == (1,):
        return amount.quantize(increment, _MODES[mode], EXACT)
    whole, part = divmod(abs(Fraction(amount)) / Fraction(increment), 1)
    whole += {
        "down": False,
        "up": part > 0,
        "half up": 2 * part >= 1,
        "half even": 2 * part > 1 or (2 * part == 1 and whole % 2 == 1),
    }[mode]
    return EXACT.multiply(-whole if amount < 0 else whole, increment)


def add_months(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def months_between(start: date, end: date) -> int:
    months = (end.year - start.year) * 12 + end.month - start.month
    return months - (add_months(start, months) > end)


class Policy:
    def __init__(self, plan: p.Plan, rows: Sequence[Mapping[str, object]], style: Style) -> None:
        self.plan = plan
        self.rows = [RowEvaluator(self, number, cells, style) for number, cells in enumerate(rows)]
        self.itself = RowEvaluator(self, None, {}, style)
        self.gathered: dict[p.Aggregate, list[Any] | Failure] = {}

    def outcomes(self) -> list[Outcome]:
        """A policy charge that cannot be worked out leaves every row unrated, in any row order."""
        charges = self.itself.amounts()
        outcomes = []
        for row in self.rows:
            amounts = row.amounts()
            if not isinstance(amounts, Failure):
                if isinstance(charges, Failure):
                    amounts = charges
                elif row.number == 0:
                    amounts |= charges | {"total": EXACT.add(amounts["total"], charges["total"])}
            if isinstance(amounts, Failure):
                is_echo = amounts.row not in (None, row.number)
                reason = reasons.ELSEWHERE + amounts.reason if is_echo else amounts.reason
                outcomes.append(Outcome(amounts.status, reason, {}, is_echo, amounts.is_ambiguous))
            else:
                outcomes.append(Outcome("rated", None, amounts))
        return outcomes

    def gather(self, node: p.Aggregate) -> list[Any]:
        """The values of the rows that count."""
        if node not in self.gathered:
            values: list[Any] = []
            failures = []
            for row in self.rows:
                try:
                    if (term := node.terms.get(row.risk.name)) and row.value(term[0]):
                        values.append(row.value(term[1]))
                except Failure as failure:
                    failures.append(failure)
            if node.input and (others := [value for value in values if value != values[0]]):
                reason = node.input.conflict_reason(values[0], others[0])
                failures.append(Failure("invalid", reason, None))
            worst = min(failures, key=lambda each: each.status != "invalid", default=None)
            self.gathered[node] = worst or values
        if isinstance(found := self.gathered[node], Failure):
            raise found.with_traceback(None)
        return found


class RowEvaluator:
    def __init__(
        self, policy: Policy, number: int | None, cells: Mapping[str, object], style: Style
    ) -> None:
        self.policy, self.number, self.cells, self.style = policy, number, cells, style
        self.known: dict[p.Node, Any] = {}

    @property
    def risk(self) -> p.Risk:
        plan = self.policy.plan
        try:
            return (
                plan.policy
                if self.number is None
                else plan.risks[plan.risk_of(self.cells.get("risk"))]
            )
        except Unreadable as error:
            raise self.fail("invalid", error) from None

    def fail(self, status: p.Status, cause: str | Unreadable) -> Failure:
        return Failure(status, cause, self.number)

    def amounts(self) -> dict[str, Decimal] | Failure:
        try:
            risk = self.risk
            assert risk.total
            total = self.work_out(risk.total)
        except Failure as failure:
            return failure
        bought = {name: each for name, each in risk.coverages.items() if self.known[each.bought]}
        amounts = {name: self.known[each.amount] for name, each in bought.items()} | {
            "total": total
        }
        unit = Decimal(1).scaleb(-self.policy.plan.places, EXACT)
        return {name: EXACT.plus(EXACT.quantize(amount, unit)) for name, amount in amounts.items()}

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

    def _value(self, node: p.Node) -> Any:
        match node:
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
                    raise self.fail("invalid", reasons.zero_divisor(node))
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
                raise self.fail(node.status, reasons.stated(node, self._arguments(node)))
            case p.Bounded():
                amount, places = self.value(node.args[0]), self.policy.plan.places
                if abs(amount) >= 10 ** (limits.AMOUNT_DIGITS - places):
                    raise self.fail("invalid", reasons.too_large(node, places))
                return amount
            case p.Aggregate():
                return self._aggregate(node)
            case p.HasRows():
                (aggregate,) = node.args
                assert isinstance(aggregate, p.Aggregate)
                return bool(self.policy.gather(aggregate))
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
        values = self.policy.gather(node)
        if not values and node.operator != "sum":
            raise self.fail(*reasons.no_rows(node))
        match node.operator:
            case "sum":
                return sum(values, Decimal(0))
            case "min":
                return min(values)
            case "max":
                return max(values)
            case "same":
                return values[0]
            case _:
                assert_never(node.operator)

    def _input(self, node: p.Field | p.Given) -> Any:
        try:
            value = node.input.read(self.cells.get(node.input.name), self.style)
        except Unreadable as error:
            raise self.fail("invalid", error) from None
        if isinstance(node, p.Given):
            return value is not None
        if value is None:
            raise self.fail("invalid", node.input.blank_reason())
        return value

    def _lookup(self, node: p.Lookup, args: list[Any]) -> Any:
        try:
            rows = node.index.find(node.key_values(args), node.column, node.labels)
        except Referred as error:
            raise self.fail("referred", str(error)) from None
        cells: list[tuple[Fraction, Any]] = [(part, row.cells[node.column]) for part, row in rows]
        if len(cells) == 1 and cells[0][0] == 1 and node.type.places is not None:
            return cells[0][1]
        figure = sum((part * Fraction(cell) for part, cell in cells), Fraction(0))
        if node.type.places is None:
            return figure
        return round_to(figure, Decimal(f"1e-{node.type.places}"), "down")  # nothing is cut off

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
                    raise self.fail("referred", reasons.not_single(node, first))
                return first
            case _:
                assert_never(node.function)
