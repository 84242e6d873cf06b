"""Warns of an aggregate that takes a value from rows that the value does not belong to.

An *aggregate*, such as `sum` or `average`, combines a value over the rows of one policy.
With cars that have the coverage `bi`, drivers that have none, and a policy's `fee`:

    average(bi)      counts each driver as 0         average(bi of car)
    sum(bi + fee)    adds the fee for every row      sum(bi) + fee

`sum(bi)` and `max(bi)` are right as they stand, since a driver's 0 does not move them.
"""

from collections.abc import Iterator

from rater.errors import listing
from rater.language.source import Problem
from rater.language.syntax import Expr
from rater.manual.editions.layers import MergedEdition
from rater.manual.lints.conditions import is_absent, verdict
from rater.manual.lints.subject import CheckedManual
from rater.manual.plan import reads_a_row
from rater.manual.resolve.aggregates import TypedAggregate


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield at most one warning for each aggregate."""
    merged = manual.plan.merged
    for aggregate in manual.typed_aggregates:
        problem = _repeated_amount(aggregate, merged) or _strangers(aggregate, merged)
        if problem:
            yield problem


def _repeated_amount(aggregate: TypedAggregate, merged: MergedEdition) -> Problem | None:
    """Return a warning if a sum adds one of the policy's own amounts for each row."""
    function, *after_of = aggregate.expr.words
    if function != "sum":
        return None
    parameters = dict(aggregate.context.arguments)
    for term, is_added in _terms(aggregate.expr.args[0], is_added=True):
        name = term.words[0]
        is_premium = name in merged.policy.coverages | merged.policy.charges
        # A step or an input may well be meant for each row, as a deductible is for each claim.
        is_doubtful = name in merged.policy.values and is_added and not any(after_of)
        if name not in parameters and (is_premium or is_doubtful or name == "policy_total"):
            return Problem(
                f"{name} is the policy's, and this sum takes it once for each row. Move it outside "
                f"the sum. If each row is meant to add it, write {name} * count(RISK) there.",
                term.span,
            )
    return None


def _terms(expr: Expr, is_added: bool) -> Iterator[tuple[Expr, bool]]:
    """Yield each name that is a term of a formula, and whether it is added or subtracted."""
    if expr.form == "name":
        yield expr, is_added
    elif expr.form in ("sum", "sign"):
        signs = ("+", *expr.words) if expr.form == "sum" else expr.words
        for sign, part in zip(signs, expr.args, strict=True):
            yield from _terms(part, is_added == (sign == "+"))
    elif expr.form in ("round", "product"):
        parts = [part for part in expr.args if part.form != "number"]
        if len(parts) == 1:
            yield from _terms(parts[0], is_added)


def _strangers(aggregate: TypedAggregate, merged: MergedEdition) -> Problem | None:
    """Return a warning if rows that have none of the coverages named still move the result."""
    function = aggregate.expr.words[0]
    lacking = [risk for risk in aggregate.values if _lacks_the_value(risk, aggregate, merged)]
    owners = [risk for risk in aggregate.values if risk not in lacking]
    counted = [risk for risk in lacking if _moves_the_result(risk, aggregate)]
    if not owners or not counted:
        return None
    return Problem(
        f"This also counts every {listing(counted, last='and')}, with 0 for the premium that it "
        f"does not have. Say which rows are meant, as in {function}(... of {owners[0]}), or leave "
        "the others out with a `when`.",
        aggregate.expr.span,
    )


def _lacks_the_value(risk: str, aggregate: TypedAggregate, merged: MergedEdition) -> bool:
    """Tell whether the rows of a risk have nothing of their own to give to an aggregate."""
    value = aggregate.values[risk]
    if is_absent(value):
        return True
    names = {part.words[0] for part in aggregate.expr.args[0].walk() if part.form == "name"}
    owners = [name for name, block in merged.risks.items() if names & block.columns().keys()]
    return bool(owners) and risk not in owners and not reads_a_row(value)


def _moves_the_result(risk: str, aggregate: TypedAggregate) -> bool:
    function = aggregate.expr.words[0]
    value = aggregate.values[risk]
    if verdict(aggregate.tests[risk]) is False:
        return False
    if function == "any":
        return verdict(value) is not False
    if function in ("sum", "max"):
        return not is_absent(value)
    return function in ("min", "average")
