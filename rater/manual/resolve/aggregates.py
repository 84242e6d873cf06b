"""Types the formulas that range over a policy's rows: the aggregates, `the` and `rank`.

The resolver passes each such formula here. What stands between its brackets is typed once for each
risk that it ranges over, since a name may mean something else in each. The plan (the checked
manual, as typed *nodes*) has only two kinds of node for them all:

    sum(value of van when new)   ->  Aggregate("sum", terms={"van": (new, value)})
    count(van when new)          ->  Aggregate("sum", terms={"van": (new, 1)})
    any(new of van)              ->  that count > 0
    average(value of van)        ->  the sum / the count, and invalid if the count is 0
    the(van when new)            ->  a row, which `references` can read
    rank(van by value)           ->  Rank(value)

The nodes themselves come from `joins.Selection`, which deals with any `this.` in the condition.

A `Context` says where a formula stands. Its `scope` is the risk whose row is read, its `step` is
the name of the declaration, and its `outer` is what `this.` refers to. `FAILED` stands for a
formula whose error is already reported, and is passed on. For a new error, raise `Mistyped`: the
caller reports it at the formula's place. A number whose `places` is None may not terminate, as 1 /
3 does not, and so must be rounded before it is added up or sorted.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple, assert_never, get_args

from rater.errors import listing, suggestion
from rater.language.source import Span
from rater.language.syntax import Expr
from rater.manual import plan as nodes
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.manual.resolve.context import Context
from rater.manual.resolve.formulas import Formulas
from rater.manual.resolve.joins import Selection, mentions_this
from rater.manual.resolve.operations import FAILED, Mistyped
from rater.manual.resolve.same_row import WrittenAggregate, check_self_comparison
from rater.manual.values import Kind

_Name = Literal["count", "sum", "min", "max", "any", "average", "the"]
AGGREGATES: dict[str, _Name] = {name: name for name in get_args(_Name)}


class TypedAggregate(NamedTuple):
    """An aggregate as it is written, with its condition and its value in each risk counted."""

    expr: Expr
    context: Context
    tests: dict[str, Node]
    values: dict[str, Node]


class Aggregates:
    """The maker of one edition's aggregates and ranks.

    Args:
        formulas: Types the formulas between the brackets.
        risks: The names of the edition's risks.

    Attributes:
        written: Every aggregate and rank so far, for the lints.
        typed: Every aggregate so far, risk by risk, also for the lints.
    """

    def __init__(self, formulas: Formulas, risks: list[str]) -> None:
        self._formulas = formulas
        self._risks = risks
        self.written: list[WrittenAggregate] = []
        self.typed: list[TypedAggregate] = []

    def aggregate(self, expr: Expr, context: Context) -> Node:
        """Return the node for `NAME(subject [of RISK] [when CONDITION])`."""
        if expr.words[0] not in AGGREGATES:
            names = listing([*AGGREGATES, "rank"], last="and")
            raise Mistyped(f"Only {names} work over the rows of a policy.")
        name = AGGREGATES[expr.words[0]]
        subject, *conditions = expr.args
        when = conditions[0] if conditions else None
        risks = self._risks_ranged_over(name, expr)
        tests = self._in_each_risk(risks, self._formulas.condition, when, context)
        # The subject of `count` and `the` is a risk's name, and not a value.
        value = None if name in ("count", "the") else subject
        type_value = self._formulas.condition if name == "any" else self._formulas.formula
        values = self._in_each_risk(risks, type_value, value, context)
        terms = [*tests.values(), *values.values()]
        if FAILED in terms or not risks:
            return FAILED
        self._record(name, expr.span, terms)
        self.typed.append(TypedAggregate(expr, context, tests, values))
        if name == "any":
            tests = {risk: ops.logic("and", tests[risk], values[risk]) for risk in risks}
        subject_text = subject.words[0] if subject.form == "name" else "..."
        text = f"{name}({subject_text}{' when ...' if when else ''})"
        return self._combine(name, Selection(context.scope, tests), values, text, context.step)

    def _combine(
        self, name: _Name, rows: Selection, values: dict[str, Node], text: str, step: str
    ) -> Node:
        """Write an aggregate in the plan's terms. Reasons name it by its `text` and its `step`."""
        match name:
            case "count":
                return rows.count(text)
            case "any":
                return ops.compare(">", rows.count(text), ops.ZERO)
            case "the":
                return self._formulas.references.the(rows, f"{text} in {step}")
            case "sum" | "min" | "max":
                return _reduce(name, rows, values, text)
            case "average":
                total = _reduce("sum", rows, values, text.replace(name, "sum", 1))
                count = rows.count()
                mean = ops.divide(total, count, step)
                is_empty = ops.compare("is", count, ops.ZERO)
                # This is the mean, but the row is invalid if `is_empty` holds.
                return ops.checked(mean, is_empty, f"{text} in {step} is over no rows")
            case _:
                assert_never(name)

    def rank(self, expr: Expr, context: Context) -> Node:
        """Return the node for `rank(RISK by KEY [descending], ... [when CONDITION])`."""
        function, *directions = expr.words
        subject, *written_keys = expr.args
        # Each key has a direction, even if an empty one. A formula beyond those is the condition.
        when = written_keys.pop() if len(written_keys) > len(directions) else None
        if function != "rank" or subject.form != "name":
            raise Mistyped("Only rank sorts. Write rank(car by ...), with the name of a risk.")
        risk = self._known_risk(subject.words[0])
        if risk != context.scope:
            raise Mistyped(f"A rank is of one {risk} among the others. Define it in that risk.")
        keys = [
            self._in_each_risk([risk], self._formulas.formula, key, context)[risk]
            for key in written_keys
        ]
        tests = self._in_each_risk([risk], self._formulas.condition, when, context)
        if FAILED in (*keys, tests[risk]):
            return FAILED
        self._record("rank", expr.span, [tests[risk]])
        descending = tuple(word == "descending" for word in directions)
        text = f"rank({risk} by {', '.join(nodes.label(key) or '...' for key in keys)})"
        return Selection(risk, tests).rank([_sortable(key) for key in keys], descending, text)

    def _risks_ranged_over(self, name: _Name, expr: Expr) -> list[str]:
        """Return the one risk that an aggregate names, or every risk if it names none."""
        subject = expr.args[0]
        risk_after_of = expr.words[1] if len(expr.words) > 1 else ""
        if name not in ("count", "the"):
            return [self._known_risk(risk_after_of)] if risk_after_of else self._risks
        if subject.form != "name" or risk_after_of:
            raise Mistyped(f"Write {name}(car), or {name}(car when ...), with the name of a risk.")
        return [self._known_risk(subject.words[0])]

    def _known_risk(self, name: str) -> str:
        if name not in self._risks:
            raise Mistyped(f"There is no risk {name}.{suggestion(name, self._risks)}")
        return name

    def _in_each_risk(
        self,
        risks: list[str],
        type_formula: Callable[[Expr, Context], Node],
        expr: Expr | None,
        context: Context,
    ) -> dict[str, Node]:
        """Type a formula between the brackets, in each risk. One that is left out is `yes`.

        In `define f(x) = sum(x)`, the call `f(age)` is refused: `age` was read in the caller's row,
        and cannot be read again in each row that is counted.
        """
        if expr is None:
            return dict.fromkeys(risks, ops.YES)
        names_used = {part.words[0] for part in expr.walk() if part.form == "name"}
        for parameter, argument in context.arguments:
            if parameter in names_used and nodes.reads_a_row(argument):
                raise Mistyped(
                    f"{parameter} is a value of one row, so no aggregate can range over it."
                )
        return {
            risk: type_formula(expr, context._replace(scope=risk, outer=context)) for risk in risks
        }

    def _record(self, name: str, span: Span, terms: list[Node]) -> None:
        """Check that an aggregate compares no row with itself, and keep it for the lints."""
        # `never_blank` has the nodes of coverages, charges and inputs with a default. The check
        # takes each as a name, and does not search the formula behind it.
        aggregate = WrittenAggregate(name, span, terms, self._formulas.blanks.never_blank)
        check_self_comparison(aggregate, self._formulas.problems)
        self.written.append(aggregate)


def _reduce(
    operator: Literal["sum", "min", "max"], rows: Selection, values: dict[str, Node], text: str
) -> Node:
    """Return a sum of numbers, or the least or the greatest of numbers or dates."""
    first_value = next(iter(values.values()))
    kind: Kind = "date" if operator != "sum" and first_value.type.kind == "date" else "number"
    # `alike` finds one type that holds every risk's value, such as that with the most places.
    converted, type_ = ops.alike([ops.as_kind(value, kind) for value in values.values()])
    if type_.places is None:
        raise Mistyped(f"What {operator} ranges over {ops.must_round(type_)}")
    return rows.aggregate(operator, dict(zip(values, converted, strict=True)), type_, text)


def _sortable(key: Node) -> Node:
    """Return a rank's key as a number or a date. No sorts before yes."""
    if mentions_this(key):
        raise Mistyped("Rows sort by their own values. `this.` belongs after `when`.")
    if key.type.kind == "yes_no":
        return ops.choose(key, ops.ONE, ops.ZERO)
    if key.type.kind in ("code", "row"):
        raise Mistyped(f"A {key.type.kind} has no order. Sort by a number, a date, or yes or no.")
    if key.type.places is None:
        raise Mistyped(f"What rank sorts by {ops.must_round(key.type)}")
    return key if key.type.kind == "date" else ops.as_kind(key, "number")
