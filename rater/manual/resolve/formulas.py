"""Turns a formula's syntax into typed nodes. `resolve.py` says what its names stand for."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple, assert_never, cast

from rater import limits
from rater.language.source import Problems, Span
from rater.language.syntax import Expr
from rater.manual import plan as p
from rater.manual.editions.layers import Entry
from rater.manual.resolve import operations as ops
from rater.manual.resolve.lookups import Lookups
from rater.manual.resolve.operations import Mistyped
from rater.manual.tables.table import Table
from rater.manual.values import ERROR, UNRATED, code
from rater.reading import dates
from rater.reading.numbers import EXACT, POINT, Unreadable, read_limit, read_number

FAILED: p.Node = p.Then(ERROR, ())  # stands for a formula whose problem has been reported


class Context(NamedTuple):
    """Where a formula is being read."""

    scope: str  # a risk, or the policy
    entry: Entry | None = None
    part: str = "body"  # or a coverage's `when`
    coverage: str | None = None
    arguments: tuple[tuple[str, p.Node], ...] = ()
    outer: "Context | None" = None  # inside an aggregate: where the aggregate stands

    @property
    def step(self) -> str:
        return self.entry.name if self.entry else "the example"


class Formulas(ABC):
    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self._depths: dict[p.Node, int] = {}
        self.lookups = Lookups(problems, self.blank_test)
        self._nesting = self._count = 0

    @abstractmethod
    def name(self, name: str, span: Span, context: Context) -> p.Node: ...

    @abstractmethod
    def call(self, expr: Expr, context: Context) -> p.Node: ...

    @abstractmethod
    def member(self, expr: Expr, context: Context) -> p.Node: ...

    @abstractmethod
    def choose(self, test: p.Node, then: p.Node, otherwise: p.Node) -> p.Node: ...

    def condition(self, expr: Expr, context: Context) -> p.Node:
        node = self.formula(expr, context)
        try:
            return node if node is FAILED else ops.as_kind(node, "yes_no")
        except Mistyped as error:
            return self.report(error, expr, [])

    @abstractmethod
    def given(self, expr: Expr, context: Context) -> p.Node: ...

    @abstractmethod
    def blank_test(self, node: p.Node) -> p.Node | None:
        """Whether it is given, if it is a value that can be blank."""

    @abstractmethod
    def table(self, name: str, span: Span) -> Table | None: ...

    def formula(self, expr: Expr, context: Context) -> p.Node:
        self._count += 1
        if self._count > limits.FORMULA_PARTS:
            self.problems.add(
                f"With its functions written out, the manual passes the limit of "
                f"{limits.FORMULA_PARTS:,} parts here.",
                expr.span,
            )
            self.problems.raise_any()
        self._nesting += 1
        try:
            node = self._typed(expr, context) if self._nesting <= limits.NESTING else None
            if node is None or self._depth(node) > limits.NESTING:
                raise Mistyped(f"This formula and its steps nest over {limits.NESTING:,} deep.")
            return node
        except (Mistyped, Unreadable) as error:
            self.problems.add(str(error) or "This cannot be read as a value.", expr.span)
            return FAILED
        finally:
            self._nesting -= 1

    def _depth(self, node: p.Node) -> int:
        if node not in self._depths:
            self._depths[node] = 1 + max([self._depth(part) for part in p.parts(node)], default=0)
        return self._depths[node]

    def _typed(self, expr: Expr, context: Context) -> p.Node:
        first = expr.words[0] if expr.words else ""
        match expr.form:
            case "number":
                return ops.constant(read_number(first, POINT))
            case "split":
                try:
                    return ops.constant(read_limit(first))
                except Unreadable:
                    raise Mistyped("This is no split limit. To divide, space the / out.") from None
            case "date":
                if not dates.FIRST <= (day := date.fromisoformat(first)) <= dates.LAST:
                    raise Mistyped(f"Dates run from {dates.FIRST} to {dates.LAST}.")
                return ops.constant(day)
            case "code":
                return ops.constant(code(first))
            case "name":
                return self.name(first, expr.span, context)
            case "call" | "over" | "rank":
                return self.call(expr, context)
            case "member":
                return self.member(expr, context)
            case "choose":
                return self._applied(expr, context, lambda args: self.choose(*args))
            case "given":
                node = self.given(expr.args[0], context)
                return ops.logic("not", node) if first and node is not FAILED else node
            case "unrated":
                return self._unrated(expr, context)
            case "lookup":
                table = self.table(first, expr.span)
                return self._applied(
                    expr,
                    context,
                    lambda keys: (
                        self.lookups.lookup(table, keys, expr.words[1]) if table else FAILED
                    ),
                )
            case form:
                return self._applied(
                    expr, context, lambda args: _operation(form, expr.words, args, context.step)
                )

    def _applied(
        self, expr: Expr, context: Context, apply: Callable[[list[p.Node]], p.Node]
    ) -> p.Node:
        args = [self.formula(arg, context) for arg in expr.args]
        try:
            return FAILED if FAILED in args else apply(args)
        except Mistyped as error:
            return self.report(error, expr, args)

    def report(self, error: Mistyped, expr: Expr, args: Sequence[p.Node]) -> p.Node:
        culprit = error.culprit
        span = expr.args[args.index(culprit)].span if culprit and culprit in args else expr.span
        related = ("declared here", culprit.span) if isinstance(culprit, p.Step) else None
        self.problems.add(str(error), span, related)
        return FAILED

    def _unrated(self, expr: Expr, context: Context) -> p.Node:
        keyword, text = expr.words
        pieces = re.split(r"\{ *(\w+) *\}", text)
        shown = [self.name(name, expr.span, context) for name in pieces[1::2]]
        if FAILED in shown:
            return FAILED
        args = tuple(ops.as_key(node, "A value in a reason") for node in shown)
        status: p.Status = "referred" if keyword == "refer" else "invalid"
        return p.Fail(UNRATED, args, status, tuple(pieces[::2]))


_Operator = Literal[
    "sum", "sign", "product", "round", "either", "both", "negate",
    "order", "equal", "among", "between",
]  # fmt: skip


def _operation(form: _Operator, words: Sequence[str], args: list[p.Node], step: str) -> p.Node:
    match form:
        case "sum" | "sign":
            signs = [1 if word == "+" else -1 for word in words]
            return ops.add(args, [1] * (len(args) - len(signs)) + signs)
        case "product":
            factors = [args[0]]
            for operator, arg in zip(words, args[1:], strict=True):
                if operator == "*":
                    factors.append(arg)
                else:
                    factors = [ops.divide(ops.multiply(factors), arg, step)]
            return ops.multiply(factors)
        case "round":
            return _round(args[0], *words)
        case "either":
            return ops.logic("or", *args)
        case "both":
            return ops.logic("and", *args)
        case "negate":
            return ops.logic("not", *args)
        case "order":
            return ops.compare(cast(p.Comparison, words[0]), *args)
        case "between":
            ends = ops.compare(">=", *args[:2]), ops.compare("<=", args[0], args[2])
            test = ops.logic("and", *ends)
        case "equal" | "among":
            tests = [ops.compare("is", args[0], arg) for arg in args[1:]]
            test = ops.logic("or", *tests) if tests[1:] else tests[0]
        case _:
            assert_never(form)
    return ops.logic("not", test) if words[0] else test


def _round(node: p.Node, how: str, written: str, mode: str) -> p.Node:
    increment = read_number(written, POINT)
    if how == "places":
        if not written.isdigit() or increment > limits.NUMBER_DIGITS:
            raise Mistyped(
                f"Round to 0 to {limits.NUMBER_DIGITS} places, as in round(x, 2), "
                "or to an increment, as in round(x to 0.05)."
            )
        increment = Decimal(1).scaleb(-int(increment), EXACT)
    if not increment:
        raise Mistyped("An increment is more than zero.")
    return ops.rounded(node, increment, cast(p.RoundingMode, mode or "half up"))
