"""Finds, for the interpreter, which of a policy's rows an aggregate or a rank takes.

An *aggregate* is a formula over the rows of a policy, such as

    sum(points of incident when driver is this.driver_id)

The row whose formula it is, here a driver, is the *asker*. The plan has already split the condition
into a *join*, which is the keys that must be equal, and the rest. This module groups the joined
rows, the *members*, by their keys once, so that each asker finds its own without a search:

    incident rows                       groups
    2: driver "Ann", 3 points           ("Ann",): rows 2 and 4
    3: driver "Bob", 2 points     ->    ("Bob",): row 3
    4: driver "Ann", 1 point

An aggregate's *terms* are, for each risk that it counts, the condition on which a row counts and
the value that it gives. It is *paired* if those use both rows, as in
`count(driver when born < this.born)`. Then every member of the group is tried against each asker,
and no result is shared between askers.

A *node* is one part of a formula. The `args` of an aggregate or a rank are the asker's keys, such
as `this.driver_id`. A node that has no value raises `Failure`, which leaves a row *invalid* (its
data is bad) or *referred* (the manual gives no rate).
"""

from bisect import bisect_left
from collections.abc import Callable, Collection, Hashable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar, assert_never, cast

from rater.engine.reasons import Failure
from rater.manual import plan as nodes
from rater.manual.tables.keys.bands import as_point

# What a node comes to: a `Value`, or a `reals.Real`. Which one follows from the node's `type`,
# which the manual's checker has proved but mypy cannot see.
NodeValue: TypeAlias = Any
Keys = tuple[NodeValue, ...]
_T = TypeVar("_T")


class Row(Protocol):
    """A row whose formulas can be worked out, as the interpreter's `RowEvaluator` is."""

    @property
    def number(self) -> int | None:
        """Its position among the policy's rows, or None for the policy itself."""

    @property
    def risk(self) -> nodes.Risk:
        """Its kind of risk."""

    def value(self, node: nodes.Node) -> NodeValue:
        """Return what a node comes to for this row."""

    def paired_with(self, number: int) -> "Row":
        """Return what works out a paired term for this asker and the row at that position."""


class Member(NamedTuple):
    """A row in a join's group, with the keys by which a rank sorts it."""

    number: int
    sort_keys: Keys


class RowSets:
    """The rows of one policy, with the groups and aggregates that have been worked out so far."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows = rows
        self._results: dict[Hashable, object] = {}

    def gather(self, node: nodes.Aggregate, asker: Row) -> dict[int, NodeValue]:
        """Return the value of each row that counts toward an aggregate, by the row's position."""
        keys = tuple([asker.value(arg) for arg in node.args])
        if node.paired:
            return self._gather(node, keys, asker)
        return self._once((node, keys), lambda: self._gather(node, keys, asker))

    def aggregate(self, node: nodes.Aggregate, values: dict[int, NodeValue]) -> NodeValue:
        """Return the sum, least or the like of the values. Pass `gather`'s own dict, not a copy."""
        if node.paired:
            return _reduce(node.operator, values.values())
        # Askers with the same keys were given the very same dict, which `_once` keeps alive.
        return self._once(id(values), lambda: _reduce(node.operator, values.values()))

    def rank(self, node: nodes.Rank, asker: Row) -> int:
        """Return the asker's place in its group, from 1. Of tied rows, the earlier goes first."""
        values = tuple([asker.value(arg) for arg in node.args])
        group_keys = values[: equal_key_count(node)]
        sort_keys = values[len(group_keys) :]

        def sort_order(member: Member) -> tuple[Decimal | int, ...]:
            # `as_point` turns a date into its day number, so that any key can be negated.
            points = zip(map(as_point, member.sort_keys), node.descending, strict=True)
            signed = [-point if descending else point for point, descending in points]
            return (*signed, member.number)

        members = self.members(node.join, group_keys)
        ordered = self._once((node, group_keys), lambda: sorted(map(sort_order, members)))
        assert asker.number is not None
        return 1 + bisect_left(ordered, sort_order(Member(asker.number, sort_keys)))

    def members(self, join: nodes.Join, keys: Keys) -> Sequence[Member]:
        """Return the rows that take part in a join, and whose first keys equal these.

        Always pass one join the same number of keys: its groups are made once, by the first call.
        """
        groups = self._once(join, lambda: self._group(join, len(keys)))
        return groups.get(keys, ())

    def _once(self, key: Hashable, work: Callable[[], _T]) -> _T:
        """Do some work for the first row that needs it. Later rows share its result or failure."""
        if key not in self._results:
            try:
                self._results[key] = work()
            except Failure as failure:
                self._results[key] = failure
        result = self._results[key]
        if isinstance(result, Failure):
            raise result.with_traceback(None)
        return cast(_T, result)

    def _group(self, join: nodes.Join, key_count: int) -> dict[Keys, list[Member]]:
        """Group the rows that take part in a join by their first `key_count` keys."""
        groups: dict[Keys, list[Member]] = {}
        failures = []
        for number, row in enumerate(self._rows):
            try:
                if row.risk.name not in join.members:
                    continue
                takes_part, key_nodes = join.members[row.risk.name]
                if row.value(takes_part):
                    keys = tuple([row.value(key) for key in key_nodes])
                    member = Member(number, keys[key_count:])
                    groups.setdefault(keys[:key_count], []).append(member)
            except Failure as failure:
                failures.append(failure)
        _raise_worst(failures)
        return groups

    def _gather(self, node: nodes.Aggregate, keys: Keys, asker: Row) -> dict[int, NodeValue]:
        """Do the work of `gather`, for an asker that has these keys.

        If rows fail, the worst failure of all is raised. A paired aggregate raises the first
        instead.
        """
        numbers: Sequence[int] = range(len(self._rows))
        if node.join:
            numbers = [member.number for member in self.members(node.join, keys)]
        values = {}
        failures = []
        for number in numbers:
            row = self._rows[number]
            evaluator = asker.paired_with(number) if node.paired else row
            try:
                if row.risk.name not in node.terms:
                    continue
                counts, term = node.terms[row.risk.name]
                if evaluator.value(counts):
                    values[number] = evaluator.value(term)
                    _check_agreement(node, values, number)
            except Failure as failure:
                if node.paired:
                    raise
                failures.append(failure)
        _raise_worst(failures)
        return values


def equal_key_count(node: nodes.Rank) -> int:
    """Return how many of a rank's arguments choose its group. The rest are keys to sort by."""
    return len(node.args) - len(node.descending)


def _check_agreement(node: nodes.Aggregate, values: dict[int, NodeValue], number: int) -> None:
    """Raise Failure if a row gives an input of the policy another value than the first row did."""
    # `node.input` is set where the aggregate only reads an input of the policy from its rows.
    first = next(iter(values.values()))
    if node.input and values[number] != first:
        raise Failure("invalid", node.input.conflict_reason(first, values[number]), None, node)


def _reduce(operator: nodes.Reduction, values: Collection[NodeValue]) -> NodeValue:
    """Combine the rows' values into one. Only a sum may have no values."""
    match operator:
        case "sum":
            return sum(values, Decimal(0))
        case "min":
            return min(values)
        case "max":
            return max(values)
        case "same" | "first":
            return next(iter(values))
        case _:
            assert_never(operator)


def _raise_worst(failures: list[Failure]) -> None:
    """Raise the first invalid failure, or else the first referral, if there is any."""
    if failures:
        raise min(failures, key=lambda failure: failure.status != "invalid")
