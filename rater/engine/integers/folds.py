"""Lowers aggregates and ranks, the formulas that look at other rows of a policy, for `lower.py`.

Each becomes a *fold*: a running value, to which rows add their *terms* in one pass over the policy.
A later pass reads the result from the fold's *accumulator*. So `count(car)` becomes these *ops*, or
operations on whole numbers, where `held` reads the accumulator's value:

    fold0, sum in pass 0, for each car:
      take 1 if yes
    car:
      %10 = accumulator fold0
      %11 = held %10               in 0 .. 4294967296

An aggregate with a *join* takes only some rows. The row whose formula it is, the *asker*, takes the
*members* whose keys equal its own, as a driver takes the incidents with that driver's id. Each row
first leaves its keys in a fold of its own, and the rows are grouped by them when that pass ends.
This one mechanism serves every way in which rows refer to rows.

An aggregate is *paired* if its term needs both rows, as in `count(driver when born < this.born)`.
That term is worked out for each pair of an asker and a member.

A *risk* is a kind of row, such as a car. An aggregate's node has `terms`, and its join `members`:

    node.terms      {risk: (whether a row counts, its value)}
    join.members    {risk: (whether a row takes part, its keys)}
    node.args       the asker's keys, in the same order

A fold's `Scope` says whose accumulator it fills: the POLICY's, each ROW's own, each GROUP's, or
each asker's for a PAIR or a RANK. A `Grouping` names the folds that hold the keys: `asker_keys`
and `member_keys`.

An op may *fail*, which leaves its row unrated. A term that fails makes its accumulator fail for
every row that reads it. `builder.then(check, value)` is the value, unless the check fails.
`builder.unless(wrong, failure, value)` fails where `wrong` holds.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from rater.engine import reasons
from rater.engine.integers.amounts import Amount, AmountOf, Arithmetic
from rater.engine.integers.graph import (
    UNKNOWN_RISK,
    Conditional,
    FailureSite,
    Fold,
    Grouping,
    Kind,
    Op,
    Scope,
    bits_for,
    fixed_site,
)
from rater.manual import plan as nodes
from rater.manual.inputs import Input

_MOST_ROWS = 2**32  # in one policy, as far as the ranges of sums and ranks go
_Terms = dict[str, Conditional]  # by risk: whether a row counts, and its value


class _Pair(NamedTuple):
    """The risks of the two rows that a paired aggregate's term compares."""

    counted: str
    asker: str


class _Key(NamedTuple):
    """One key of a join, such as a driver's `id` and the `driver` of each risk that it counts."""

    of_asker: Op
    of_members: dict[str, Op]  # by risk

    def bits(self) -> int:
        """Return the width that holds this key for any row."""
        return bits_for(max(op.size for op in (self.of_asker, *self.of_members.values())))


class FoldLowering:
    """A lowering of the plan's aggregates and ranks, which makes each distinct fold once.

    Args:
        builder: Makes the ops.
        amount_of: Lowers any node of the plan to an `Amount`: an op, its decimal places, and a
            denominator if it is an unrounded division. It lowers each node only once, and calls
            back into this class for aggregates, ranks and paired values.
        unknown_risk: The failure of a row whose risk is none of the manual's.
    """

    def __init__(self, builder: Arithmetic, amount_of: AmountOf, unknown_risk: Op) -> None:
        self._builder = builder
        self._amount_of = amount_of
        self._unknown_risk = unknown_risk
        self._folds: dict[Hashable, Fold] = {}
        self._accumulators: dict[nodes.Aggregate, Op] = {}
        self._pair = _Pair("", "")  # of the paired aggregate whose term is being lowered

    def aggregate(self, node: nodes.Aggregate) -> Amount:
        """Lower an aggregate. A sum of no rows is zero, but any other aggregate of none fails.

        If the value is a fraction, its numerator and denominator each get a fold. That is right
        only where one row gives the value, and not for a sum of several. The plan has a fraction
        here only in that case, as when a car reads a ratio of its driver's.
        """
        builder = self._builder
        grouping = None
        checks = []
        if node.join:
            grouping, keys_check = self._grouping(node.join, asker_keys=node.args)
            checks.append(keys_check)
            if node.paired:
                self._pair = _Pair(counted=next(iter(node.terms)), asker=node.join.asker)
        tests = self._tests(node, grouping)
        values = {risk: self._amount_of(value) for risk, (_, value) in node.terms.items()}
        places = max(node.type.places or 0, *(value.places for value in values.values()))

        def accumulate(ops: dict[str, Op]) -> Op:
            terms = {risk: (tests[risk], op) for risk, op in ops.items()}
            fold = self._fold(node.operator, terms, _scope_of(node), grouping, node.input)
            return builder.accumulator(fold)

        if node.type.kind == "number":
            ops = {risk: builder.rescaled(value, places) for risk, value in values.items()}
        else:
            ops = {risk: value.op for risk, value in values.items()}
        accumulator = accumulate(ops)
        self._accumulators[node] = accumulator
        result = builder.held(accumulator, flag=node.type.kind == "yes_no")
        if node.operator != "sum":
            is_empty = builder.not_(self._has_rows(accumulator))
            failure = builder.fail(fixed_site(*reasons.no_rows(node), about=node))
            result = builder.unless(is_empty, failure, result)
        denominator = None
        if any(value.denominator for value in values.values()):
            # An accumulator's range includes 0, but a denominator's must start at 1 or more.
            denominators = {risk: builder.denominator_of(value) for risk, value in values.items()}
            denominator = builder.max(builder.held(accumulate(denominators)), builder.const(1))
        return Amount(builder.then(*checks, result), places, denominator)

    def has_rows(self, node: nodes.Aggregate) -> Op:
        """Return the flag that says whether any row counts toward an aggregate."""
        self._amount_of(node)  # this makes its accumulator
        return self._has_rows(self._accumulators[node])

    def rank(self, node: nodes.Rank) -> Amount:
        """Lower a rank. Its fold has no terms: it is filled when the rows are sorted by keys."""
        builder = self._builder
        grouping, keys_check = self._grouping(node.join, node.args, node.descending)
        fold = self._fold("first", terms={}, scope=Scope.RANK, grouping=grouping)
        rank = builder.held(builder.accumulator(fold))
        return Amount(builder.then(keys_check, rank))

    def paired(self, node: nodes.Paired) -> Amount:
        """Lower a value of one of the two rows that a paired aggregate's term compares.

        Each row works the value out once, and leaves it in a fold of its own for all its pairs.
        """
        builder = self._builder
        pair = self._pair
        risk = pair.asker if node.of_asker else pair.counted
        kind = Kind.ACCUMULATOR if node.of_asker else Kind.PARTNERS_ACCUMULATOR

        def left_by_its_row(op: Op) -> Op:
            fold = self._fold("first", {risk: (builder.yes, op)}, Scope.ROW)
            return builder.held(builder.accumulator(fold, kind), op.flag)

        value = self._amount_of(node.node)
        self._pair = pair  # the value may hold a paired aggregate of its own
        denominator = None
        if value.denominator:
            denominator = builder.max(left_by_its_row(value.denominator), builder.const(1))
        return value._replace(op=left_by_its_row(value.op), denominator=denominator)

    def _tests(self, node: nodes.Aggregate, grouping: Grouping | None) -> dict[str, Op]:
        """Return, by risk, whether a row counts toward an aggregate."""
        builder = self._builder
        tests = {risk: self._amount_of(test).op for risk, (test, _) in node.terms.items()}
        if not grouping or node.paired:
            return tests
        # A row that left no keys is in no group, so it has no accumulator to add to.
        is_member = self._has_rows(builder.accumulator(grouping.member_keys))
        return {risk: builder.and_(is_member, test) for risk, test in tests.items()}

    def _has_rows(self, accumulator: Op) -> Op:
        builder = self._builder
        return builder.less(builder.const(0), builder.state(accumulator))

    def _fold(
        self,
        operator: nodes.Reduction,
        terms: _Terms,
        scope: Scope = Scope.POLICY,
        grouping: Grouping | None = None,
        agreed_input: Input | None = None,
    ) -> Fold:
        """Return the fold of some terms, with its range and its pass worked out.

        The operator is "sum", "min", "max", "first" or "same". "first" keeps the value of the first
        row that counts, so with `Scope.ROW` it simply stores a row's own value. `agreed_input` is
        for "same": it is the input on which the rows must agree.
        """
        builder = self._builder
        # A row that does not count cannot fail either.
        terms = {risk: (test, builder.zero_unless(test, op)) for risk, (test, op) in terms.items()}
        values = [value for _, value in terms.values()]
        most_added = _MOST_ROWS if operator == "sum" else 1
        low = min([0, *(value.low * most_added for value in values)])
        high = max([0, *(value.high * most_added for value in values)])
        if scope is Scope.RANK:
            high = _MOST_ROWS
        pass_number = _pass_that_fills(terms, scope, grouping)
        if scope is Scope.POLICY:
            # Nobody can say whether a row of no known risk should count, so it fails the fold.
            terms[UNKNOWN_RISK] = (self._unknown_risk, builder.const(0))
        conflict = _conflict_site(agreed_input) if agreed_input else None
        fold = Fold(operator, terms, low, high, pass_number, conflict, scope, grouping)
        # Folds compare by identity, so an aggregate that is written twice must get the same one.
        return self._folds.setdefault((operator, scope, grouping, *terms.items()), fold)

    def _grouping(
        self, join: nodes.Join, asker_keys: Sequence[nodes.Node], descending: Sequence[bool] = ()
    ) -> tuple[Grouping, Op]:
        """Lower a join.

        Args:
            join: The join, which has the members' keys.
            asker_keys: The asker's keys: those that must be equal, and then any to rank by.
            descending: For each key to rank by, whether the greatest comes first.

        Returns:
            The grouping, and an op that fails if the asker's keys do, or those of any member.
        """
        builder = self._builder
        equal_count = len(asker_keys) - len(descending)
        lowered_keys = []
        for position, asker_key in enumerate(asker_keys):
            member_keys = [keys[position] for _, keys in join.members.values()]
            is_descending = position >= equal_count and descending[position - equal_count]
            asker_op, *member_ops = self._comparable([asker_key, *member_keys], is_descending)
            lowered_keys.append(_Key(asker_op, dict(zip(join.members, member_ops, strict=True))))

        # A row's keys are joined into one TUPLE op, whose range is that of all their bits together.
        widths = tuple(key.bits() for key in lowered_keys)
        largest = 2 ** max(sum(widths) - 1, 0) - 1

        def joined(ops: list[Op]) -> Op:
            return builder.op(Kind.TUPLE, tuple(ops), -largest, largest, widths)

        asker_tuple = joined([key.of_asker for key in lowered_keys])
        members: _Terms = {}
        for risk, (takes_part, _) in join.members.items():
            member_tuple = joined([key.of_members[risk] for key in lowered_keys])
            members[risk] = (self._amount_of(takes_part).op, member_tuple)

        askers_fold = self._keys_fold({join.asker: (builder.yes, asker_tuple)})
        members_fold = self._keys_fold(members)
        grouping = Grouping(join.asker, askers_fold, members_fold, widths, equal_count)
        return grouping, builder.then(asker_tuple, self._members_check(members), builder.yes)

    def _comparable(self, keys: Sequence[nodes.Node], is_descending: bool) -> list[Op]:
        """Lower one key of several risks, to ops of one scale that sort in rising order."""
        amounts = [self._amount_of(key) for key in keys]
        if keys[0].type.kind == "number":
            amounts = self._builder.aligned(amounts)
        if is_descending:
            return [self._builder.negative(amount.op) for amount in amounts]
        return [amount.op for amount in amounts]

    def _keys_fold(self, keys_by_risk: _Terms) -> Fold:
        """Return the fold in which each row leaves its keys. One whose keys fail leaves none."""
        builder = self._builder
        terms: _Terms = {}
        for risk, (takes_part, keys) in keys_by_risk.items():
            has_keys = builder.succeeds(builder.zero_unless(takes_part, keys))
            terms[risk] = (builder.and_(has_keys, takes_part), keys)
        return self._fold("first", terms, Scope.ROW)

    def _members_check(self, members: _Terms) -> Op:
        """Return an op that fails if any member's keys do, as that row might be in any group.

        It is a sum of zeros over the whole policy, which matters only for its failure.
        """
        builder = self._builder
        zeros = {
            risk: (takes_part, builder.then(keys, builder.const(0)))
            for risk, (takes_part, keys) in members.items()
        }
        return builder.accumulator(self._fold("sum", zeros))


def _scope_of(node: nodes.Aggregate) -> Scope:
    if not node.join:
        return Scope.POLICY
    return Scope.PAIR if node.paired else Scope.GROUP


def _pass_that_fills(terms: _Terms, scope: Scope, grouping: Grouping | None) -> int:
    """Return the number, from 0, of the first pass that can fill a fold."""
    passes_before = max([op.passes for term in terms.values() for op in term], default=0)
    if not grouping:
        return passes_before
    # Rows are grouped at the end of the pass in which they leave their keys.
    passes_before = max(passes_before, grouping.pass_number + 1)
    if scope is Scope.GROUP:
        return passes_before
    # They are ranked and paired at the end of a pass too, so those need no pass of their own.
    return passes_before - 1


def _conflict_site(agreed_input: Input) -> FailureSite:
    """Make the failure of a policy whose rows give two different values for an input."""
    return FailureSite(
        "invalid",
        lambda two_values: agreed_input.conflict_reason(*two_values),
        types=(agreed_input.type, agreed_input.type),
        whole_policy=True,
        about=nodes.Field(agreed_input.type, (), agreed_input),
    )
