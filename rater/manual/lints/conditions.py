"""Reasons about typed formulas without rating a row, for the lints about rules.

A *lint* warns a manual's author of a likely mistake, such as a condition that no row can meet.

    facts(a and not b)       ->    a holds, and b does not
    verdict(age > 120)       ->    False, if age is an `integer in 16 .. 99`
    is_absent(10% * bi)      ->    True, in a risk that has no coverage bi

Each answer errs on the side of "cannot tell", so that a lint stays quiet when it is unsure.
"""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from rater.manual import plan as nodes
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.manual.resolve.same_row import is_same

_INFINITY = Decimal("Infinity")
# Steps share their parts, so a search that had no end could take time out of all proportion.
_DEEPEST = 8


class Fact(NamedTuple):
    """A condition, and whether it is known to hold or known not to."""

    test: Node
    holds: bool

    def is_among(self, others: "list[Fact]") -> bool:
        """Tell whether one of some facts says the same, even under another name."""
        return any(
            other.holds == self.holds and is_same(other.test, self.test, proven=set())
            for other in others
        )


class _Ends(NamedTuple):
    """The least and the greatest that a value can be. An end that is not known is infinite."""

    least: Decimal
    most: Decimal


def facts(test: Node, holds: bool = True) -> list[Fact]:
    """Return what follows from a condition's holding, or from its not holding.

    An `and` that holds tells of each of its parts, and so does an `or` that does not. The other
    two cases settle no part, and stay one fact.
    """
    found: dict[Fact, None] = {}
    seen = set()
    waiting = [Fact(test, holds)]
    while waiting:
        fact = waiting.pop()
        if fact in seen:
            continue
        seen.add(fact)
        inner = nodes.bare(fact.test)
        if isinstance(inner, nodes.Logic) and inner.operator == "not":
            waiting.append(Fact(inner.args[0], not fact.holds))
        elif isinstance(inner, nodes.Logic) and (inner.operator == "and") == fact.holds:
            waiting += [Fact(part, fact.holds) for part in inner.args]
        else:
            found[fact] = None
    return list(found)


def is_absent(node: Node) -> bool:
    """Tell whether an amount is always 0, because all that it is made of is other risks' columns.

    The total of a risk that has no coverage is absent too. A written `0` is not.
    """
    absent: dict[Node, bool] = {ops.ZERO: True}

    def visit(part: Node) -> bool:
        if part not in absent:
            absent[part] = False
            if isinstance(part, nodes.Step | nodes.Bounded | nodes.Round | nodes.Then):
                absent[part] = visit(part.args[-1])
            elif isinstance(part, nodes.Quotient):
                absent[part] = visit(part.args[0])
            elif isinstance(part, nodes.Product):
                absent[part] = any(map(visit, part.args))
            elif isinstance(part, nodes.Sum | nodes.Extreme):
                absent[part] = all(map(visit, part.args))
            elif isinstance(part, nodes.Choose):
                absent[part] = all(map(visit, part.args[1:]))
        return absent[part]

    return visit(node)


def verdict(test: Node, depth: int = 0) -> bool | None:
    """Return the value that a condition has for every row, or None if that may vary.

    Callers leave out `depth`, which counts the `and`s, `or`s and `not`s around this condition.
    """
    test = nodes.bare(test)
    if isinstance(test, nodes.Constant):
        return bool(test.value)
    if isinstance(test, nodes.Given):
        return True if test.input.required else None
    if isinstance(test, nodes.HasRows):
        (rows,) = test.args
        is_required = isinstance(rows, nodes.Aggregate) and rows.input and rows.input.required
        return True if is_required else None
    if isinstance(test, nodes.Compare):
        return _compared(test)
    if not isinstance(test, nodes.Logic) or depth > _DEEPEST:
        return None
    verdicts = [verdict(part, depth + 1) for part in test.args]
    if test.operator == "not":
        return None if verdicts[0] is None else not verdicts[0]
    deciding = test.operator == "or"  # One yes decides an `or`, and one no decides an `and`.
    if deciding in verdicts:
        return deciding
    if test.operator == "and" and _contradict(facts(test)):
        return False
    return None if None in verdicts else not deciding


def _ends(node: Node) -> _Ends:
    """Return the least and the greatest that a number or a date can be. A date is a day's count."""
    inner = nodes.bare(node)
    ends: tuple[object, object] = (None, None)
    if isinstance(inner, nodes.Constant):
        ends = (inner.value, inner.value)
    elif isinstance(inner, nodes.Field | nodes.Aggregate) and inner.input:
        ends = (inner.input.low, inner.input.high)
    elif is_absent(inner):
        ends = (Decimal(0), Decimal(0))
    low, high = ends
    return _Ends(_as_number(low, -_INFINITY), _as_number(high, _INFINITY))


def _as_number(end: object, otherwise: Decimal) -> Decimal:
    if isinstance(end, date):
        return Decimal(end.toordinal())
    return end if isinstance(end, Decimal) else otherwise


def _compared(test: nodes.Compare) -> bool | None:
    """Decide a comparison by the ranges of its two sides, if they decide it."""
    left, right = map(_ends, test.args)
    if test.operator == "is":
        if left.most < right.least or right.most < left.least:
            return False
        return True if len({*left, *right}) == 1 else None
    lower, higher = (left, right) if test.operator in ("<", "<=") else (right, left)
    if test.operator in ("<", ">"):
        always = lower.most < higher.least
        never = lower.least >= higher.most
    else:
        always = lower.most <= higher.least
        never = lower.least > higher.most
    return always if always or never else None


def _contradict(known: list[Fact]) -> bool:
    """Tell whether two facts cannot both be so, as `age < 25` and `age > 70` cannot."""
    tests = [nodes.bare(fact.test) for fact in known if fact.holds]
    comparisons = [test for test in tests if isinstance(test, nodes.Compare)]
    return any(
        _excludes(one, other)
        for one in comparisons
        for other in comparisons
        if one is not other and one.args[0] is other.args[0]
    )


def _excludes(upper: nodes.Compare, lower: nodes.Compare) -> bool:
    """Tell whether two comparisons, with the same value on their left, cannot both hold.

    That is so if `upper` keeps it below what `lower` requires, as `age < 25` and `age > 70` do, or
    if they equate it with different constants. The caller tries each pair in both orders.
    """
    _, ceiling = upper.args
    _, floor = lower.args
    if upper.operator == lower.operator == "is":
        values = {ops.known(ceiling), ops.known(floor)}
        return len(values) == 2 and None not in values
    if upper.operator in (">", ">=") or lower.operator in ("<", "<="):
        return False
    most = _ends(ceiling).most
    least = _ends(floor).least
    return most < least or (most == least and (upper.operator == "<" or lower.operator == ">"))
