"""Aggregates and ranks, as folds. One grouping serves every way in which rows refer to rows."""

from collections.abc import Callable, Sequence

from rater.engine import reasons
from rater.engine.integers.amounts import Amount, Arithmetic
from rater.engine.integers.program import (
    UNKNOWN_RISK,
    WORD,
    FailureSite,
    Fold,
    Grouping,
    Kind,
    Op,
    Scope,
    bits_for,
    fixed_site,
)
from rater.manual import plan as p
from rater.manual.inputs import Input

_MOST_ROWS = 2**32
_Terms = dict[str, tuple[Op, Op]]


class Folds:
    def __init__(self, b: Arithmetic, amount: Callable[[p.Node], Amount], unknown_risk: Op) -> None:
        self.b = b
        self.amount = amount
        self.unknown_risk = unknown_risk
        self._made: dict[object, Fold] = {}
        self._accumulators: dict[p.Aggregate, Op] = {}
        self._pair = ("", "")  # while a pair's term is lowered: the counted row's risk, the asker's

    def _fold(
        self,
        operator: p.Reduction,
        terms: _Terms,
        scope: Scope = Scope.POLICY,
        grouping: Grouping | None = None,
        same: Input | None = None,
    ) -> Fold:
        b = self.b
        rows = _MOST_ROWS if operator == "sum" else 1
        # A row that does not count cannot fail either.
        terms = {
            risk: (test, b.if_(test, op, b.no if op.flag else b.const(0)))
            for risk, (test, op) in terms.items()
        }
        low = min([0, *(value.low * rows for _, value in terms.values())])
        high = max([0, *(value.high * rows for _, value in terms.values())])
        pass_number = max([op.passes for term in terms.values() for op in term], default=0)
        if grouping:
            # Rows are grouped, ranked and paired at the end of a pass.
            pass_number = max(pass_number, grouping.pass_number + 1) - (scope is not Scope.GROUP)
        if scope is Scope.POLICY:
            terms[UNKNOWN_RISK] = (self.unknown_risk, b.const(0))
        if scope is Scope.RANK:
            high = _MOST_ROWS
        conflict = None
        if same:
            conflict = FailureSite(
                "invalid", lambda pair: same.conflict_reason(*pair), (same.type,) * 2, None, True
            )
        fold = Fold(operator, terms, low, high, pass_number, conflict, scope, grouping)
        return self._made.setdefault((operator, scope, grouping, *terms.items()), fold)

    def _accumulator(self, fold: Fold, kind: Kind = Kind.ACCUMULATOR) -> Op:
        return self.b.op(kind, (), 0, WORD, fold)

    def _has_rows(self, accumulator: Op) -> Op:
        b = self.b
        return b.less(b.const(0), b.op(Kind.STATE, (accumulator,), 0, WORD))

    def _held(self, accumulator: Op, flag: bool = False) -> Op:
        b = self.b
        fold = accumulator.data
        held = b.op(Kind.HELD, (accumulator,), fold.low, fold.high)
        return b.equal(held, b.const(1)) if flag else held

    def _grouping(
        self, join: p.Join, keys: Sequence[p.Node], descending: Sequence[bool] = ()
    ) -> tuple[Grouping, Op]:
        """Also an op that fails if the asker's keys do, or any member's."""
        b = self.b
        equal = len(keys) - len(descending)
        columns = []  # for each key: the asker's, then each risk's
        for position, key in enumerate(keys):
            sides = [
                self.amount(n) for n in (key, *(k[position] for _, k in join.members.values()))
            ]
            ops = [each.op for each in (b.aligned(sides) if key.type.kind == "number" else sides)]
            falls = position >= equal and descending[position - equal]
            columns.append([*map(b.negative, ops)] if falls else ops)
        sizes = tuple(bits_for(max(op.size for op in ops)) for ops in columns)
        most = 2 ** max(sum(sizes) - 1, 0) - 1
        ours, *theirs = (
            b.op(Kind.TUPLE, tuple(ops[side] for ops in columns), -most, most, sizes)
            for side in range(1 + len(join.members))
        )
        tests = [self.amount(test).op for test, _ in join.members.values()]
        members = dict(zip(join.members, zip(tests, theirs, strict=True), strict=True))

        def keyed(terms: _Terms) -> Fold:
            sure = {
                risk: (b.and_(b.succeeds(b.if_(test, key, b.const(0))), test), key)
                for risk, (test, key) in terms.items()
            }
            return self._fold("first", sure, Scope.ROW)

        checks = {risk: (test, b.then(key, b.const(0))) for risk, (test, key) in members.items()}
        grouping = Grouping(
            join.asker, keyed({join.asker: (b.yes, ours)}), keyed(members), sizes, equal
        )
        return grouping, b.then(ours, self._accumulator(self._fold("sum", checks)), b.yes)

    def rank(self, node: p.Rank) -> Amount:
        grouping, checked = self._grouping(node.join, node.args, node.descending)
        fold = self._fold("first", {}, Scope.RANK, grouping)
        return Amount(self.b.then(checked, self._held(self._accumulator(fold))))

    def paired(self, node: p.Paired) -> Amount:
        """Each row works the value out once, and leaves it for the rows that it is paired with."""
        b = self.b
        risk = self._pair[node.of_asker]
        kind = Kind.ACCUMULATOR if node.of_asker else Kind.PARTNERS_ACCUMULATOR

        def left(op: Op) -> Op:
            fold = self._fold("first", {risk: (b.yes, op)}, Scope.ROW)
            return self._held(self._accumulator(fold, kind), op.flag)

        pair = self._pair
        value = self.amount(node.node)
        self._pair = pair
        over = value.over and b.max(left(value.over), b.const(1))
        return value._replace(op=left(value.op), over=over)

    def has_rows(self, node: p.Aggregate) -> Op:
        self.amount(node)
        return self._has_rows(self._accumulators[node])

    def aggregate(self, node: p.Aggregate) -> Amount:
        b = self.b
        scope = Scope.POLICY
        grouping = None
        checked = list[Op]()
        if node.join:
            grouping, *checked = self._grouping(node.join, node.args)
            scope = Scope.PAIR if node.paired else Scope.GROUP
            if node.paired:
                self._pair = next(iter(node.terms)), node.join.asker
        tests = {risk: self.amount(test).op for risk, (test, _) in node.terms.items()}
        values = {risk: self.amount(value) for risk, (_, value) in node.terms.items()}
        if grouping and scope is Scope.GROUP:
            is_member = self._has_rows(self._accumulator(grouping.theirs))
            tests = {risk: b.and_(is_member, test) for risk, test in tests.items()}
        fixed = all(value.fixed for value in values.values())
        places = max(node.type.places or 0, *(value.places for value in values.values()))

        def folded(ops: dict[str, Op]) -> Op:
            terms = {risk: (tests[risk], op) for risk, op in ops.items()}
            return self._accumulator(self._fold(node.operator, terms, scope, grouping, node.input))

        accumulator = self._accumulators[node] = folded(
            {
                risk: b.at(value, places, fixed) if node.type.kind == "number" else value.op
                for risk, value in values.items()
            }
        )
        held = self._held(accumulator, node.type.kind == "yes_no")
        over = None
        if node.operator != "sum":
            empty = b.not_(self._has_rows(accumulator))
            held = b.unless(empty, b.fail(fixed_site(*reasons.no_rows(node))), held)
        if any(value.over for value in values.values()):  # a quotient that one other row has
            overs = {risk: value.over or b.const(1) for risk, value in values.items()}
            over = b.max(self._held(folded(overs)), b.const(1))
        return Amount(b.then(*checked, held), places, fixed, over)
