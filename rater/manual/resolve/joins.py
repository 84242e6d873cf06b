"""Decides which rows of a policy an aggregate takes, in the form that is quickest to work out.

An *aggregate* is a formula over a policy's rows, such as `count(driver when age < this.age)`. That
one gives each driver the number of younger drivers on the policy.

`aggregates`, `references` and `share` each pass a condition to a `Selection`, and ask that for
their nodes. The *asker* is the row whose formula this is, and a *counted* row is one that it ranges
over. In a typed condition, `this.x` is a `Paired` node and everything else is of the counted row.

Testing every pair of rows would be slow. A *join* avoids that, by grouping the counted rows by the
values that must equal the asker's. To find those, a condition is split at each `and`:

    count(van when active and depot is this.depot_id and this.is_open and value > this.cover)

    active                   of the counted row alone: whether it takes part in the join
    depot is this.depot_id   a key: rows are grouped by it, and an asker takes one group
    this.is_open             of the asker alone: one more key, which matches no row if it is no
    value > this.cover       the rest, tested once the keys match

Only if the rest, or the value that is summed, still mentions `this.` does the aggregate need every
pair of a group.

A condition arrives as nodes, and three helpers convert it. `this` *marks* a value as the asker's,
by wrapping it in a `Paired`. `_unmarked` takes the marks off, for a key that the asker works out by
itself. `_for_a_pair` marks the counted row's values too, as a paired aggregate needs.

`ops` makes nodes with their types. `nodes.bare` gives the formula behind a step's name, and
`nodes.reads_a_row` tells whether a value can differ between the rows of one policy.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from rater import limits
from rater.manual import plan as nodes
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.manual.resolve.operations import Mistyped
from rater.manual.resolve.same_row import is_same
from rater.manual.values import INTEGER, Type


class _Key(NamedTuple):
    """Two values that must be equal: one of the counted row, and one of the asker."""

    counted: Node
    asker: Node


class _SplitCondition(NamedTuple):
    """One risk's condition, in the parts that the top of this module shows.

    Attributes:
        takes_part: The condition on which a counted row joins any group.
        counted_keys: The values that put a counted row in its group.
        asker_keys: The values that they must equal, in the same order and without `this.` marks.
        rest: What is left to test within a group. It keeps its marks.
    """

    takes_part: Node
    counted_keys: tuple[Node, ...]
    asker_keys: tuple[Node, ...]
    rest: Node


def this(node: Node) -> Node:
    """Mark a value as the asker's. One that is the same in every row needs no mark."""
    return nodes.Paired(node.type, (), node, of_asker=True) if nodes.reads_a_row(node) else node


def mentions_this(node: Node) -> bool:
    """Tell whether a formula reads the asker. An inner aggregate's own `this.` does not count."""
    same_row_parts = nodes.walk([node], lambda parent: parent.args)
    return any(isinstance(part, nodes.Paired) for part in same_row_parts)


class Selection:
    """The rows that one condition selects, from which aggregates and ranks can be made.

    Args:
        asker: The risk of the rows that ask, or "policy".
        tests: The condition, typed once for each risk that is ranged over.
    """

    def __init__(self, asker: str, tests: dict[str, Node]) -> None:
        self.tests = tests
        self._splits = {risk: _split(test) for risk, test in tests.items()}
        members = {
            risk: (split.takes_part, split.counted_keys) for risk, split in self._splits.items()
        }
        self._join = nodes.Join(asker, members)
        first, *others = self._splits.values()
        # An aggregate has one set of the asker's keys, so it can range over several risks only if
        # the condition gives the same ones in each.
        self._keys = first.asker_keys
        self._keys_serve_all = all(_same_keys(self._keys, other.asker_keys) for other in others)

    def aggregate(
        self, operator: nodes.Reduction, values: dict[str, Node], type_: Type, text: str
    ) -> Node:
        """Return an aggregate of the selected rows.

        `values` has the value to take from a row of each risk. `text` is the aggregate's name in
        worksheets and reasons. The first of these that serves is made:

        - With no `this.` anywhere, one aggregate without a join, which all askers share.
        - If the asker's keys differ by the risk counted, an aggregate for each risk.
        - If a `this.` is left outside the keys, a paired aggregate.
        - Otherwise one aggregate with a join, which the askers of a group share.
        """
        if not any(map(mentions_this, (*self.tests.values(), *values.values()))):
            terms = {risk: (self.tests[risk], value) for risk, value in values.items()}
            return nodes.Aggregate(type_, (), operator, terms, text)
        if not self._keys_serve_all:
            return self._risk_by_risk(operator, values, type_, text)
        terms = {risk: (self._splits[risk].rest, value) for risk, value in values.items()}
        if any(mentions_this(test) or mentions_this(value) for test, value in terms.values()):
            return self._pair_by_pair(operator, terms, type_, text)
        return nodes.Aggregate(type_, self._keys, operator, terms, text, join=self._join)

    def count(self, text: str = "") -> Node:
        """Return the number of selected rows."""
        return self.aggregate("sum", dict.fromkeys(self.tests, ops.ONE), INTEGER, text)

    def rank(self, sort_keys: Sequence[Node], descending: tuple[bool, ...], text: str) -> Node:
        """Return 1 plus the number of selected rows that sort before the asker.

        The selection must range over one risk, which is the asker's own.
        """
        ((risk, split),) = self._splits.items()
        if mentions_this(split.rest):
            # Each asker has rows of its own, so no one sorted group serves. Count those ahead.
            is_ahead = _sorts_before_asker(risk, sort_keys, descending)
            ahead = Selection(risk, {risk: ops.logic("and", self.tests[risk], is_ahead)})
            # The sort keys come first, so that a bad one fails even if no other row is selected.
            return nodes.Then(INTEGER, (*sort_keys, ops.add_all([ahead.count(text), ops.ONE])))
        takes_part = _all([test for test in (split.takes_part, split.rest) if test is not ops.YES])
        join = nodes.Join(risk, {risk: (takes_part, (*split.counted_keys, *sort_keys))})
        return nodes.Rank(INTEGER, (*self._keys, *sort_keys), join, descending, text)

    def _risk_by_risk(
        self, operator: nodes.Reduction, values: dict[str, Node], type_: Type, text: str
    ) -> Node:
        """Aggregate each risk's rows apart, and combine the results.

        This is for where the asker's keys differ by the risk counted, so that no one join serves.
        """
        selections = []
        results = []
        for risk, value in values.items():
            rows = Selection(self._join.asker, {risk: self.tests[risk]})
            selections.append(rows)
            results.append(rows.aggregate(operator, {risk: value}, type_, text))
        if operator == "sum":
            return ops.add_all(results)
        # A risk with no rows has no least or greatest, so it takes that of the first risk that has.
        # If none has, that is the last risk's result, which then fails as it should.
        has_rows = [ops.compare(">", rows.count(), ops.ZERO) for rows in selections]
        candidates = list(zip(has_rows, results, strict=True))
        fallback = results[-1]
        for test, result in reversed(candidates[:-1]):
            fallback = ops.choose(test, result, fallback)
        operands = [ops.choose(test, result, fallback) for test, result in candidates]
        return ops.extreme("min" if operator == "min" else "max", operands)

    def _pair_by_pair(
        self, operator: nodes.Reduction, terms: dict[str, tuple[Node, Node]], type_: Type, text: str
    ) -> Node:
        """Return an aggregate that pairs the asker with each row of its group, up to a limit."""
        if len(terms) > 1:
            raise Mistyped(
                "This compares every pair of rows, so it takes one risk. Say `of` which."
            )
        ((risk, (test, value)),) = terms.items()
        paired_terms = {risk: (_for_a_pair(test), _for_a_pair(value))}
        aggregate = nodes.Aggregate(
            type_, self._keys, operator, paired_terms, text, join=self._join, paired=True
        )
        group_size = nodes.Aggregate(
            INTEGER, self._keys, "sum", {risk: (ops.YES, ops.ONE)}, "", join=self._join
        )
        is_too_large = ops.compare(">", group_size, ops.constant(Decimal(limits.PAIRED_ROWS)))
        # `ops.checked` fills the braces with the size of the group.
        reason = (
            f"{text} compares every pair of rows, and this policy has {{}} to compare with: the "
            f"limit is {limits.PAIRED_ROWS:,}. Use rank, or compare `this.` with `is`"
        )
        return ops.checked(aggregate, is_too_large, reason, group_size)


def _split(condition: Node) -> _SplitCondition:
    """Split a condition into who takes part, the keys of the join, and the rest.

    Each test between its `and`s goes to one place:

    - One that reads only the asker is a *guard*. The guards together become the first key, which
      is yes for every counted row, so that an asker for which they do not hold matches none.
    - One of the form `x is this.y` becomes a key.
    - One that reads only the counted row decides who takes part, if `_leading_count` allows.
    - Any other is left in the rest.
    """
    guards = []
    tests = []
    for test in _conjuncts(condition):
        if _reads_only_asker(test):
            guards.append(_unmarked(test))
        else:
            tests.append(test)
    keys: dict[int, _Key] = {}  # by the position of their tests
    for position, test in enumerate(tests):
        if key := _as_key(test):
            keys[position] = key

    leading = tests[: _leading_count(tests, keys)]
    for_taking_part = [test for test in leading if not mentions_this(test)]
    not_keys = [test for position, test in enumerate(tests) if position not in keys]
    rest = [test for test in not_keys if test not in for_taking_part]

    counted_keys = [key.counted for key in keys.values()]
    asker_keys = [key.asker for key in keys.values()]
    if guards:
        # Where the guard does not hold, the asker's other keys must not be worked out.
        guard = _all(guards)
        guarded = [
            nodes.Choose(key.type, (guard, key, ops.stand_in(key.type))) for key in asker_keys
        ]
        asker_keys = [guard, *guarded]
        counted_keys = [ops.YES, *counted_keys]
    takes_part = _all(for_taking_part)
    return _SplitCondition(takes_part, tuple(counted_keys), tuple(asker_keys), _all(rest))


def _leading_count(tests: Sequence[Node], keys: dict[int, _Key]) -> int:
    """Count the first tests, among which those of the counted row may run before rows are grouped.

    `and` stops at the first no, so a test may keep a later one from failing. The order must hold:

        zone given and zone is this.zone         `zone given` must run before the key is read
        zone is this.zone and rate[zone] > 1     the lookup may run only for a row that matches

    So the count ends at the last key or, if there is no key, at the first test with a `this.`.
    """
    if keys:
        return max(keys)
    with_this = (position for position, test in enumerate(tests) if mentions_this(test))
    return next(with_this, len(tests))


def _conjuncts(test: Node) -> list[Node]:
    """Split a condition at each `and` that has a `this.` somewhere under it."""
    inner = nodes.bare(test)
    if isinstance(inner, nodes.Logic) and inner.operator == "and" and mentions_this(inner):
        return [conjunct for arg in inner.args for conjunct in _conjuncts(arg)]
    return [] if test is ops.YES else [test]


def _all(tests: Sequence[Node]) -> Node:
    """Join any number of conditions with `and`."""
    if not tests:
        return ops.YES
    return tests[0] if len(tests) == 1 else ops.logic("and", *tests)


def _as_key(test: Node) -> _Key | None:
    """Return the two sides of a test such as `x is this.y`, or None if it is of another form."""
    test = nodes.bare(test)
    if not isinstance(test, nodes.Compare) or test.operator != "is":
        return None
    left, right = test.args
    # Rows are grouped by exact decimals, which a quotient that may not terminate is not.
    if left.type.places is None or right.type.places is None:
        return None
    for counted, asker in ((left, right), (right, left)):
        if _reads_only_asker(asker) and not mentions_this(counted):
            return _Key(counted, _unmarked(asker))
    return None


def _same_keys(keys: Sequence[Node], others: Sequence[Node]) -> bool:
    if len(keys) != len(others):
        return False
    return all(is_same(key, other, proven=set()) for key, other in zip(keys, others, strict=True))


def _sorts_before_asker(risk: str, sort_keys: Sequence[Node], descending: Sequence[bool]) -> Node:
    """Return the condition that a counted row sorts before the asker. Ties go by book order."""
    # With no keys at all, a rank is the row's position among the policy's rows of its risk.
    all_rows = nodes.Join(asker=risk, members={risk: (ops.YES, ())})
    position = nodes.Rank(INTEGER, args=(), join=all_rows, descending=(), text="")
    is_ahead = ops.compare("<", position, this(position))
    for key, is_descending in reversed(list(zip(sort_keys, descending, strict=True))):
        wins_tie = ops.logic("and", ops.compare("is", key, this(key)), is_ahead)
        wins = ops.compare(">" if is_descending else "<", key, this(key))
        is_ahead = ops.logic("or", wins, wins_tie)
    return is_ahead


def _reads_only_asker(node: Node) -> bool:
    """Tell whether a formula reads the asker, and does not read the counted row."""
    if not mentions_this(node):
        return False
    without_asker = _rewrite(node, of_asker=lambda _: ops.ZERO, of_counted=lambda part: part)
    return not nodes.reads_a_row(without_asker)


def _unmarked(node: Node) -> Node:
    """Turn each `this.x` into plain `x`, for a formula that the asker works out by itself."""
    return _rewrite(node, of_asker=lambda part: part, of_counted=lambda part: part)


def _for_a_pair(node: Node) -> Node:
    """Rewrite a formula so that it reads both rows only through `Paired`."""

    def read(part: Node, of_asker: bool) -> Node:
        if part.type.real:
            raise Mistyped(f"What is compared between two rows {ops.must_round(part.type)}")
        if ops.known(part) is not None:
            return part
        return nodes.Paired(part.type, (), part, of_asker)

    return _rewrite(
        node,
        of_asker=lambda part: read(part, of_asker=True),
        of_counted=lambda part: read(part, of_asker=False),
    )


def _rewrite(
    formula: Node, of_asker: Callable[[Node], Node], of_counted: Callable[[Node], Node]
) -> Node:
    """Copy a formula, replacing the parts that read only one row.

    Each `this.x` becomes `of_asker(x)`, and each largest part without a `this.` becomes
    `of_counted(part)`. An inner aggregate or rank with a `this.` among its arguments is refused.
    """
    copies: dict[Node, Node] = {}

    def copy(node: Node) -> Node:
        if node not in copies:
            if isinstance(node, nodes.Paired):
                copies[node] = of_asker(node.node)
            elif not mentions_this(node):
                copies[node] = of_counted(node)
            elif isinstance(node, nodes.Aggregate | nodes.Rank):
                raise Mistyped("This follows a reference that `this.` chooses. Give it a step.")
            else:
                copies[node] = replace(node, args=tuple([copy(arg) for arg in node.args]))
        return copies[node]

    return copy(formula)
