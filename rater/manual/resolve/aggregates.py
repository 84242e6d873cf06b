"""The forms that range over a policy's rows: aggregates, `the`, `rank` and `share`."""

from collections.abc import Callable, Container
from decimal import Decimal
from typing import Literal, assert_never, get_args

from rater import limits
from rater.errors import listing, suggestion
from rater.language.syntax import Expr
from rater.manual import plan as p
from rater.manual.editions.layers import POLICY
from rater.manual.resolve import operations as ops
from rater.manual.resolve.formulas import FAILED, Context, Formulas
from rater.manual.resolve.joins import Selection, mentions_this
from rater.manual.resolve.operations import Mistyped
from rater.manual.resolve.references import References
from rater.manual.resolve.same_row import WrittenAggregate, check_self_comparison
from rater.manual.values import Source

_Name = Literal["count", "sum", "min", "max", "any", "average", "the"]
AGGREGATES: dict[str, _Name] = {name: name for name in get_args(_Name)}


class Aggregates:
    """`named` holds the coverages, which are values though no step stands for them."""

    def __init__(
        self, formulas: Formulas, references: References, risks: list[str], named: Container[p.Node]
    ) -> None:
        self.formulas = formulas
        self.references = references
        self.risks = risks
        self.named = named
        self.written: list[WrittenAggregate] = []

    def _record(self, aggregate: WrittenAggregate) -> None:
        """Check that an aggregate compares no row with itself, and keep it for the lints."""
        check_self_comparison(aggregate, self.formulas.problems)
        self.written.append(aggregate)

    def _risk(self, name: str) -> str:
        if name not in self.risks:
            raise Mistyped(f"There is no risk {name}.{suggestion(name, self.risks)}")
        return name

    def _for_each(
        self,
        risks: list[str],
        read: Callable[[Expr, Context], p.Node],
        expr: Expr | None,
        context: Context,
    ) -> dict[str, p.Node]:
        if expr is None:
            return dict.fromkeys(risks, ops.YES)
        used = {each.words[0] for each in expr.walk() if each.form == "name"}
        for word, node in context.arguments:
            if word in used and p.reads_a_row(node):
                raise Mistyped(f"{word} is a value of one row, so no aggregate can range over it.")
        return {risk: read(expr, context._replace(scope=risk, outer=context)) for risk in risks}

    def aggregate(self, expr: Expr, context: Context) -> p.Node:
        function, of = (*expr.words, "")[:2]
        subject, when = (*expr.args, None)[:2]
        assert subject
        if function not in AGGREGATES:
            names = listing([*AGGREGATES, "rank"], last="and")
            raise Mistyped(f"Only {names} work over the rows of a policy.")
        name = AGGREGATES[function]
        formulas = self.formulas
        if of_rows := name in ("count", "the"):
            if subject.form != "name" or of:
                raise Mistyped(
                    f"Write {name}(car), or {name}(car when ...), with the name of a risk."
                )
            of = subject.words[0]
        risks = [self._risk(of)] if of else self.risks
        tests = self._for_each(risks, formulas.condition, when, context)
        read = formulas.condition if name == "any" else formulas.formula
        values = self._for_each(risks, read, None if of_rows else subject, context)
        if FAILED in (nodes := [*tests.values(), *values.values()]) or not risks:
            return FAILED
        self._record(WrittenAggregate(name, expr.span, nodes, self.named))
        named = subject.words[0] if subject.form == "name" else "..."
        text = f"{name}({named}{' when ...' if when else ''})"
        if name == "any":
            tests = {risk: ops.logic("and", tests[risk], values[risk]) for risk in risks}
        rows = Selection(context.scope, tests)
        match name:
            case "count":
                return rows.count(text)
            case "any":
                return ops.compare(">", rows.count(text), ops.ZERO)
            case "the":
                return self.references.the(rows, f"{text} in {context.step}")
            case "sum" | "min" | "max":
                return _reduced(name, rows, values, text)
            case "average":
                total = _reduced("sum", rows, values, text.replace(name, "sum", 1))
                count = rows.count()
                mean = ops.divide(total, count, context.step)
                is_empty = ops.compare("is", count, ops.ZERO)
                return ops.checked(mean, is_empty, f"{text} in {context.step} is over no rows")
            case _:
                assert_never(name)

    def rank(self, expr: Expr, context: Context) -> p.Node:
        function, *directions = expr.words
        subject, *keys = expr.args
        when = keys.pop() if len(keys) > len(directions) else None
        if function != "rank" or subject.form != "name":
            raise Mistyped("Only rank sorts. Write rank(car by ...), with the name of a risk.")
        if (risk := self._risk(subject.words[0])) != context.scope:
            raise Mistyped(f"A rank is of one {risk} among the others. Define it in that risk.")
        by = [self._for_each([risk], self.formulas.formula, key, context)[risk] for key in keys]
        tests = self._for_each([risk], self.formulas.condition, when, context)
        if FAILED in (*by, tests[risk]):
            return FAILED
        self._record(WrittenAggregate("rank", expr.span, [tests[risk]], self.named))
        descending = tuple(word == "descending" for word in directions)
        text = f"rank({risk} by {', '.join(p.label(key) or '...' for key in by)})"
        return Selection(risk, tests).rank([_sortable(key) for key in by], descending, text)


def _reduced(
    operator: Literal["sum", "min", "max"], rows: Selection, values: dict[str, p.Node], text: str
) -> p.Node:
    dated = operator != "sum" and next(iter(values.values())).type.kind == "date"
    same, type_ = ops.alike(
        [ops.as_kind(v, "date" if dated else "number") for v in values.values()]
    )
    if type_.places is None:
        raise Mistyped(f"What {operator} ranges over {ops.must_round(type_)}")
    return rows.aggregate(operator, dict(zip(values, same, strict=True)), type_, text)


def _sortable(key: p.Node) -> p.Node:
    if mentions_this(key):
        raise Mistyped("Rows sort by their own values. `this.` belongs after `when`.")
    if key.type.kind == "yes_no":
        return ops.choose(key, ops.ONE, ops.ZERO)
    if key.type.kind in ("code", "row"):
        raise Mistyped(f"A {key.type.kind} has no order. Sort by a number, a date, or yes or no.")
    if key.type.places is None:
        raise Mistyped(f"What rank sorts by {ops.must_round(key.type)}")
    return key if key.type.kind == "date" else ops.as_kind(key, "number")


def share(args: list[p.Node], expr: Expr, context: Context) -> p.Node:
    """Each row gets its whole units. Those left over go one each to the largest remainders."""
    places = ops.known(args[2]) if len(args) == 3 else None
    if not isinstance(places, Decimal) or places not in range(limits.COVERAGE_PLACES + 1):
        raise Mistyped(
            f"Write share(amount, weight, 2), with 0 to {limits.COVERAGE_PLACES} places."
        )
    if (risk := context.scope) == POLICY or any(map(mentions_this, args)):
        raise Mistyped(
            "A share is one row's part. Define it as a step of the risk that has the rows."
        )
    amount, weight = (ops.as_kind(arg, "number") for arg in args[:2])
    if p.reads_a_row(amount):
        raise Mistyped("What is shared is one amount for the policy, such as sum(...).", args[0])
    if amount.type.places is None or amount.type.places > places:
        raise Mistyped(
            f"Round this to {places} places, so that the parts can add up to it.", args[0]
        )
    if weight.type.places is None:
        raise Mistyped(f"A weight {ops.must_round(weight.type)}", args[1])
    unit = Decimal(f"1e-{int(places)}")
    where = f"share in {context.step}"
    rows = Selection(risk, {risk: ops.YES})

    def summed(node: p.Node) -> p.Node:
        return rows.aggregate("sum", {risk: node}, node.type, "sum(weight)")

    def minus(one: p.Node, other: p.Node) -> p.Node:
        return ops.add([one, other], [1, -1])

    positive = ops.checked(
        weight, ops.compare("<", weight, ops.ZERO), f"{where} has a negative weight"
    )
    weights = summed(positive)
    size = ops.extreme("max", [amount, minus(ops.ZERO, amount)])
    stuck = ops.logic("and", ops.compare("is", weights, ops.ZERO), ops.compare(">", size, ops.ZERO))
    whole = ops.choose(ops.compare("is", weights, ops.ZERO), ops.ONE, weights)
    whole = ops.checked(whole, stuck, f"{where} has weights that are all zero")
    exact = ops.multiply([size, weight])
    floor = ops.rounded(ops.divide(exact, whole, context.step), unit, "down")
    place = rows.rank([minus(exact, ops.multiply([floor, whole]))], (True,), "")
    gets_one = ops.compare(
        "<=", ops.multiply([place, ops.constant(unit)]), minus(size, summed(floor))
    )
    part = ops.choose(gets_one, ops.add([floor, ops.constant(unit)], [1, 1]), floor)
    part = ops.choose(ops.compare("<", amount, ops.ZERO), minus(ops.ZERO, part), part)
    body = p.Then(part.type, (amount, weight, weights, part))
    return p.Step(part.type, (body,), "share", "built-in", Source(""), expr.span)
