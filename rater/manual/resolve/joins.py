"""Which rows of a policy an aggregate takes, in the form that is quickest to work out.

A condition is split at each `and`. A part `x is this.y` becomes a key, so that rows are grouped
by it. Only what still mentions both rows after that needs every pair of a group.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal

from msgspec.structs import replace

from rater import limits
from rater.manual import plan as p
from rater.manual.resolve import operations as ops
from rater.manual.resolve.operations import Mistyped
from rater.manual.resolve.same_row import is_same
from rater.manual.values import INTEGER, Type


def this(node: p.Node) -> p.Node:
    """The value in the row whose formula this is."""
    return p.Paired(node.type, (), node, of_asker=True) if p.reads_a_row(node) else node


def mentions_this(node: p.Node) -> bool:
    return any(isinstance(each, p.Paired) for each in p.walk([node], lambda each: each.args))


def _is_askers(node: p.Node) -> bool:
    """Whether it reads the row whose formula this is, and not the row being counted."""
    return mentions_this(node) and not p.reads_a_row(_rewritten(node, lambda _: ops.ZERO))


def _rewritten(
    node: p.Node, asker: Callable[[p.Node], p.Node], other: Callable[[p.Node], p.Node] = lambda n: n
) -> p.Node:
    """With each `this.` value, and each largest part that has none, put through those."""
    made: dict[p.Node, p.Node] = {}

    def visit(each: p.Node) -> p.Node:
        if each not in made:
            if isinstance(each, p.Paired):
                made[each] = asker(each.node)
            elif not mentions_this(each):
                made[each] = other(each)
            elif isinstance(each, p.Aggregate | p.Rank):
                raise Mistyped("This follows a reference that `this.` chooses. Give it a step.")
            else:
                made[each] = replace(each, args=tuple([visit(arg) for arg in each.args]))
        return made[each]

    return visit(node)


def _own(node: p.Node) -> p.Node:
    return _rewritten(node, lambda inner: inner)


def _paired(node: p.Node) -> p.Node:
    def side(inner: p.Node, of_asker: bool) -> p.Node:
        if inner.type.real:
            raise Mistyped(f"What is compared between two rows {ops.must_round(inner.type)}")
        is_fixed = ops.known(inner) is not None
        return inner if is_fixed else p.Paired(inner.type, (), inner, of_asker)

    return _rewritten(node, lambda inner: side(inner, True), lambda inner: side(inner, False))


def _conjuncts(test: p.Node) -> list[p.Node]:
    inner = p.bare(test)
    if isinstance(inner, p.Logic) and inner.operator == "and" and mentions_this(inner):
        return [each for arg in inner.args for each in _conjuncts(arg)]
    return [] if test is ops.YES else [test]


def _all(tests: Sequence[p.Node]) -> p.Node:
    return ops.logic("and", *tests) if tests[1:] else tests[0] if tests else ops.YES


def _key(test: p.Node) -> tuple[p.Node, p.Node] | None:
    """The counted row's side and this row's, if the test is that they are equal."""
    if isinstance(test := p.bare(test), p.Compare) and test.operator == "is":
        for theirs, ours in (test.args, test.args[::-1]):
            exact = theirs.type.places is not None and ours.type.places is not None
            if exact and _is_askers(ours) and not mentions_this(theirs):
                return theirs, _own(ours)
    return None


def _same_keys(one: Sequence[p.Node], other: Sequence[p.Node]) -> bool:
    return len(one) == len(other) and all(
        is_same(a, b, set()) for a, b in zip(one, other, strict=True)
    )


class Selection:
    """`tests` has the condition for each risk that is ranged over."""

    def __init__(self, asker: str, tests: dict[str, p.Node]) -> None:
        self.tests = tests
        self.join = p.Join(asker, {})
        self.rest: dict[str, p.Node] = {}  # what is tested once the keys match
        self.keys, *others = [self._split(risk, _conjuncts(t)) for risk, t in tests.items()]
        self.has_one_form = all(_same_keys(self.keys, keys) for keys in others)

    def _split(self, risk: str, tests: list[p.Node]) -> tuple[p.Node, ...]:
        """Gives the keys that this row has for the rows of that risk."""
        guards = [_own(test) for test in tests if _is_askers(test)]
        tests = [test for test in tests if not _is_askers(test)]
        pairs = {at: pair for at, test in enumerate(tests) if (pair := _key(test))}
        first_shared = (at for at, test in enumerate(tests) if mentions_this(test))
        cut = max(pairs, default=next(first_shared, len(tests)))
        before = [test for test in tests[:cut] if not mentions_this(test)]
        theirs = [pair[0] for pair in pairs.values()]
        ours = [pair[1] for pair in pairs.values()]
        if guards:  # as one more key, which no row matches where they do not hold
            guard = _all(guards)
            ours = [guard, *(p.Choose(k.type, (guard, k, ops.stand_in(k.type))) for k in ours)]
            theirs = [ops.YES, *theirs]
        self.join.members[risk] = _all(before), tuple(theirs)
        self.rest[risk] = _all(
            [t for at, t in enumerate(tests) if at not in pairs and t not in before]
        )
        return tuple(ours)

    def _risk_by_risk(
        self, operator: p.Reduction, values: dict[str, p.Node], type_: Type, text: str
    ) -> p.Node:
        """Where this row's keys differ by the risk counted, no one grouping serves them all."""
        parts = []
        for risk, value in values.items():
            rows = Selection(self.join.asker, {risk: self.tests[risk]})
            parts.append((rows, rows.aggregate(operator, {risk: value}, type_, text)))
        if operator == "sum":
            return ops.add([part for _, part in parts], [1] * len(parts))
        found = [(ops.compare(">", rows.count(), ops.ZERO), part) for rows, part in parts]
        first = found[-1][1]  # which fails as it should if no risk has a row
        for has_rows, part in found[-2::-1]:
            first = ops.choose(has_rows, part, first)
        sides = [ops.choose(has_rows, part, first) for has_rows, part in found]
        return ops.extreme("min" if operator == "min" else "max", sides)

    def aggregate(
        self, operator: p.Reduction, values: dict[str, p.Node], type_: Type, text: str
    ) -> p.Node:
        if not any(map(mentions_this, (*self.tests.values(), *values.values()))):
            return p.Aggregate(
                type_, (), operator, {r: (self.tests[r], values[r]) for r in values}, text
            )
        if not self.has_one_form:
            return self._risk_by_risk(operator, values, type_, text)
        terms = {risk: (self.rest[risk], value) for risk, value in values.items()}
        if not any(mentions_this(each) for term in terms.values() for each in term):
            return p.Aggregate(type_, self.keys, operator, terms, text, None, self.join)
        (risk, (test, value)), *others = terms.items()
        if others:
            raise Mistyped(
                "This compares every pair of rows, so it takes one risk. Say `of` which."
            )
        terms = {risk: (_paired(test), _paired(value))}
        pairs = p.Aggregate(type_, self.keys, operator, terms, text, None, self.join, paired=True)
        count = p.Aggregate(
            INTEGER, self.keys, "sum", {risk: (ops.YES, ops.ONE)}, "", None, self.join
        )
        return ops.checked(
            pairs,
            ops.compare(">", count, ops.constant(Decimal(limits.PAIRED_ROWS))),
            f"{text} compares every pair of rows, and this policy has {{}} to compare with: the "
            f"limit is {limits.PAIRED_ROWS:,}. Use rank, or compare `this.` with `is`",
            count,
        )

    def count(self, text: str = "") -> p.Node:
        return self.aggregate("sum", dict.fromkeys(self.tests, ops.ONE), INTEGER, text)

    def rank(self, by: Sequence[p.Node], descending: tuple[bool, ...], text: str) -> p.Node:
        ((risk, (before, theirs)),) = self.join.members.items()
        if not mentions_this(rest := self.rest[risk]):
            test = _all([each for each in (before, rest) if each is not ops.YES])
            join = p.Join(risk, {risk: (test, (*theirs, *by))})
            return p.Rank(INTEGER, (*self.keys, *by), join, descending, text)
        position = p.Rank(INTEGER, (), p.Join(risk, {risk: (ops.YES, ())}), (), "")
        earlier = ops.compare("<", position, this(position))
        for key, falls in reversed(list(zip(by, descending, strict=True))):
            tied = ops.logic("and", ops.compare("is", key, this(key)), earlier)
            earlier = ops.logic("or", ops.compare(">" if falls else "<", key, this(key)), tied)
        ahead = Selection(risk, {risk: ops.logic("and", self.tests[risk], earlier)})
        return p.Then(INTEGER, (*by, ops.add([ahead.count(text), ops.ONE], [1, 1])))
