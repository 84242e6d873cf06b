"""Walks the syntax of one formula, and returns its typed nodes.

    base * 1.1       ->    Product(base, Constant(1.1)), with one more decimal place than base
    age in 16 .. 24  ->    Logic("and", Compare(">=", age, 16), Compare("<=", age, 24))
    age * "frame"    ->    FAILED, and the error "This is a code, where a number belongs."

Each *form* of syntax is handed to its type rule: an operator to `operations`, a lookup to
`lookups`, and `x given` to `blanks`. If the rule raises `Mistyped`, the error is reported here, at
its place in the file. What a name stands for is left to the subclass `resolver.Resolver`, which
comes back here for the formula behind that name. A *step* is a formula that `define` names.

Type a part of a formula with `formula`, not with `_typed`: it is `formula` that enforces the limits
and reports errors. It may return `FAILED`, which stands for a formula whose error is already
reported. Pass that on without a message, and keep it from the type rules, which would report it
again. `_apply` does both. The `Context`, which says in what risk and declaration the formula is
being read, is handed on unchanged. Only its `step`, the declaration's name, is read here.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, assert_never, cast

from rater import limits
from rater.language.source import Problems, Span
from rater.language.syntax import Expr
from rater.manual import plan as nodes
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.manual.resolve.blanks import Blanks
from rater.manual.resolve.context import Context
from rater.manual.resolve.lookups import Lookups
from rater.manual.resolve.operations import FAILED, Mistyped
from rater.manual.resolve.references import References
from rater.manual.tables.table import Table
from rater.manual.values import UNRATED, Value, code
from rater.reading import dates
from rater.reading.numbers import EXACT, POINT, Unreadable, read_limit, read_number

# A name in braces in a reason, such as the `{age}` of "age {age} is too low".
PLACEHOLDER = re.compile(r"\{ *(\w+) *\}")

# The forms of syntax that need nothing but their typed operands. `syntax.Form` shows each.
_Operator = Literal[
    "sum",
    "sign",
    "product",
    "round",
    "either",
    "both",
    "negate",
    "order",
    "equal",
    "among",
    "between",
]


class Formulas(ABC):
    """The half of the type checker that knows the forms of a formula, but no declarations.

    Attributes:
        problems: Where errors in the manual are collected.
        references: The record of which nodes name another row of the policy, as a van's input
            `depot: key of depot.depot_id` does. Its `as_row` returns that row, or else None.
        blanks: The record of which nodes can be blank. Its `given_test` makes `x given`.
        lookups: The maker of `Lookup` nodes, which checks the keys and the column against a table.
    """

    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self.references = References()
        self.blanks = Blanks(self.references)
        self.lookups = Lookups(problems, self.blanks.has_value_test)
        self._depths: dict[Node, int] = {}
        self._nesting = 0  # how many calls of `formula` are unfinished
        self._parts_typed = 0  # how many have been made in all

    @abstractmethod
    def name(self, name: str, span: Span, context: Context) -> Node:
        """Return the node that a name stands for."""

    @abstractmethod
    def call(self, expr: Expr, context: Context) -> Node:
        """Return the node for a function's call, an aggregate or a rank."""

    @abstractmethod
    def member(self, expr: Expr, context: Context) -> Node:
        """Return the node for names that are joined by dots, such as `depot.in_city`."""

    @abstractmethod
    def table(self, name: str, span: Span) -> Table | None:
        """Return the table of that name, or report why there is none and return None."""

    def formula(self, expr: Expr, context: Context) -> Node:
        """Return a formula's node, or report its errors and return `FAILED`.

        Checking goes on after an error, unless the manual passes `limits.FORMULA_PARTS`. That
        raises a `ManualError` at once: functions that call one another are written out in full, so
        the work can grow exponentially.
        """
        self._parts_typed += 1
        if self._parts_typed > limits.FORMULA_PARTS:
            self.problems.add(
                f"With its functions written out, the manual passes the limit of "
                f"{limits.FORMULA_PARTS:,} parts here.",
                expr.span,
            )
            self.problems.raise_any()
        self._nesting += 1
        try:
            node = self._typed(expr, context) if self._nesting <= limits.NESTING else None
            # A step that was typed earlier adds to the depth without adding to the nesting.
            if node is None or self._depth(node) > limits.NESTING:
                raise Mistyped(f"This formula and its steps nest over {limits.NESTING:,} deep.")
            return node
        except (Mistyped, Unreadable) as error:
            self.problems.add(str(error) or "This cannot be read as a value.", expr.span)
            return FAILED
        finally:
            self._nesting -= 1

    def condition(self, expr: Expr, context: Context) -> Node:
        """Return the node for a formula that must be yes or no."""
        node = self.formula(expr, context)
        try:
            return FAILED if node is FAILED else ops.as_kind(node, "yes_no")
        except Mistyped as error:
            return self.report(error, expr, [])

    def report(self, error: Mistyped, expr: Expr, args: Sequence[Node]) -> Node:
        """Report an error in `expr`, and return `FAILED`.

        `args` are the nodes of `expr.args`, in the same order. If the error blames one, only that
        operand is underlined. Pass an empty list to underline all of `expr`.
        """
        culprit = error.culprit
        span = expr.span
        if culprit and culprit in args:
            span = expr.args[args.index(culprit)].span
        related = ("declared here", culprit.span) if isinstance(culprit, nodes.Step) else None
        self.problems.add(str(error), span, related)
        return FAILED

    def _depth(self, node: Node) -> int:
        """Return the length of the longest chain of nodes that starts at this one."""
        if node not in self._depths:
            depths = [self._depth(part) for part in nodes.parts(node)]
            self._depths[node] = 1 + max(depths, default=0)
        return self._depths[node]

    def _typed(self, expr: Expr, context: Context) -> Node:
        """Return a formula's node, by its form. This may raise what `formula` reports."""
        match expr.form:
            case "number" | "split" | "date" | "code":
                return ops.constant(_literal(expr))
            case "name":
                return self.name(expr.words[0], expr.span, context)
            case "call" | "over" | "rank":
                return self.call(expr, context)
            case "member":
                return self.member(expr, context)
            case "choose":
                return self._apply(expr, context, lambda args: self._choose(*args))
            case "given":
                return self._given(expr, context)
            case "unrated":
                return self._unrated(expr, context)
            case "lookup":
                return self._lookup(expr, context)
            case form:
                return self._apply(
                    expr, context, lambda args: _operation(form, expr.words, args, context.step)
                )

    def _apply(self, expr: Expr, context: Context, rule: Callable[[list[Node]], Node]) -> Node:
        """Type a formula's operands, and pass them to a type rule unless one has an error."""
        args = [self.formula(arg, context) for arg in expr.args]
        try:
            return FAILED if FAILED in args else rule(args)
        except Mistyped as error:
            return self.report(error, expr, args)

    def _choose(self, test: Node, then: Node, otherwise: Node) -> Node:
        """Type an `if`. If one branch is a row, a `key of` input in the other stands for its row.

        So both branches of `if own then depot else the(depot when is_main)` are depots.
        """
        if "row" in (then.type.kind, otherwise.type.kind):
            then = self.references.as_row(then) or then
            otherwise = self.references.as_row(otherwise) or otherwise
        return ops.choose(test, then, otherwise)

    def _given(self, expr: Expr, context: Context) -> Node:
        """Type `x given` or `x not given`."""
        # `given_test` may be handed `FAILED`, and returns it. For an x that cannot be blank, such
        # as `a + b`, it raises `Mistyped`.
        test = self.blanks.given_test(self.formula(expr.args[0], context))
        is_negated = any(expr.words)  # Its one word is "not" or empty.
        return ops.logic("not", test) if is_negated and test is not FAILED else test

    def _lookup(self, expr: Expr, context: Context) -> Node:
        """Type `table[keys].column`. The keys are checked even if there is no such table."""
        name, column = expr.words  # The column is empty if none is written.
        table = self.table(name, expr.span)

        def look_up(keys: list[Node]) -> Node:
            return self.lookups.lookup(table, keys, column) if table else FAILED

        return self._apply(expr, context, look_up)

    def _unrated(self, expr: Expr, context: Context) -> Node:
        """Type `refer "reason"` or `invalid "reason"`."""
        keyword, reason = expr.words
        pieces = PLACEHOLDER.split(reason)  # Text and names alternate, starting with text.
        shown = [self.name(name, expr.span, context) for name in pieces[1::2]]
        if FAILED in shown:
            return FAILED
        # `as_key` refuses what a reason cannot print: a row, or a number with too many places.
        args = tuple(ops.as_key(node, "A value in a reason") for node in shown)
        status: nodes.Status = "referred" if keyword == "refer" else "invalid"
        return nodes.Fail(UNRATED, args, status, tuple(pieces[::2]))


def _literal(expr: Expr) -> Value:
    """Read a number, a split limit such as 25/50, a date or a code written in a formula."""
    text = expr.words[0]
    if expr.form == "number":
        return read_number(text, POINT)
    if expr.form == "split":
        try:
            return read_limit(text)
        except Unreadable:
            raise Mistyped("This is no split limit. To divide, space the / out.") from None
    if expr.form == "date":
        day = date.fromisoformat(text)  # The parser has refused any such date as 2025-02-30.
        if not dates.FIRST <= day <= dates.LAST:
            raise Mistyped(f"Dates run from {dates.FIRST} to {dates.LAST}.")
        return day
    return code(text)


def _operation(form: _Operator, words: Sequence[str], args: list[Node], step: str) -> Node:
    """Apply an operator to its typed operands.

    `words` are the operators and keywords as written: ("+", "-") for `a + b - c`. `step` is the
    name of the declaration that this is written in, for the reason if a divisor is zero.
    """
    match form:
        case "sum":
            return ops.add(args, [1, *_signs(words)])
        case "sign":
            return ops.add(args, _signs(words))
        case "product":
            return _product(words, args, step)
        case "round":
            (amount,) = args
            unit, written, mode = words
            return _round(amount, unit, written, mode)
        case "either":
            return ops.logic("or", *args)
        case "both":
            return ops.logic("and", *args)
        case "negate":
            return ops.logic("not", *args)
        case "order":
            return ops.compare(cast(nodes.Comparison, words[0]), *args)
        case "between":
            value, low, high = args
            test = ops.logic("and", ops.compare(">=", value, low), ops.compare("<=", value, high))
        case "equal" | "among":
            value, *options = args
            tests = [ops.compare("is", value, option) for option in options]
            test = tests[0] if len(tests) == 1 else ops.logic("or", *tests)
        case _:
            assert_never(form)
    is_negated = bool(words[0])  # as in `is not` and `not in`
    return ops.logic("not", test) if is_negated else test


def _signs(operators: Sequence[str]) -> list[int]:
    return [1 if operator == "+" else -1 for operator in operators]


def _product(operators: Sequence[str], args: list[Node], step: str) -> Node:
    """Type a run of `*` and `/` from left to right: `a * b / c * d` is `((a * b) / c) * d`."""
    factors = [args[0]]
    for operator, arg in zip(operators, args[1:], strict=True):
        if operator == "*":
            factors.append(arg)
        else:
            factors = [ops.divide(ops.multiply(factors), arg, step)]
    return ops.multiply(factors)


def _round(node: Node, unit: str, written: str, mode: str) -> Node:
    """Type a `round`. An empty `mode` is half up.

    `unit` and `written` are "places" and "2" for `round(x, 2)`, and "increment" and "0.05" for
    `round(x to 0.05)`.
    """
    increment = number = read_number(written, POINT)
    if unit == "places":
        if not written.isdigit() or number > limits.NUMBER_DIGITS:
            raise Mistyped(
                f"Round to 0 to {limits.NUMBER_DIGITS} places, as in round(x, 2), "
                "or to an increment, as in round(x to 0.05)."
            )
        increment = Decimal(1).scaleb(-int(number), EXACT)
    if not increment:
        raise Mistyped("An increment is more than zero.")
    return ops.rounded(node, increment, cast(nodes.RoundingMode, mode or "half up"))
