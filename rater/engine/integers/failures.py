"""Failure propagation, for quotes, tabulation and kernels alike.

It splits each op into two that cannot fail: its value, and whether it fails. An op fails with the
first of its arguments that does; of an IF's two branches, only the one taken counts.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import assert_never

from rater.engine.integers import operations as o
from rater.engine.integers.builder import Builder, balanced, is_constant
from rater.engine.integers.program import FAILED_STATE, WORD, Kind, Op, Scope, in_order


@dataclass(frozen=True, eq=False)
class _Branching:
    """Causes that count only in the branch that is taken."""

    origin: Op
    then: tuple["_Cause", ...]
    otherwise: tuple["_Cause", ...]


_Cause = Op | _Branching


def _joined(*causes: Iterable[_Cause]) -> tuple[_Cause, ...]:
    return tuple({cause: None for each in causes for cause in each})


class Propagation:
    """A failure is yes or no, and every cell is taken to be readable.

    If `diagnostic`, it is instead zero, or the first FAIL reached, or a failed accumulator's state.
    """

    def __init__(self, roots: Iterable[Op], diagnostic: bool = False) -> None:
        self._b = Builder()
        self._diagnostic = diagnostic
        self._none = self._b.const(0) if diagnostic else self._b.no
        self.values: dict[Op, Op] = {}
        self._causes: dict[Op, tuple[_Cause, ...]] = {}
        self._built: dict[_Branching, Op] = {}
        for op in in_order(roots):
            self.values[op], self._causes[op] = self._split(op)

    def failure(self, *ops: Op) -> Op:
        """Of the first of these that fails."""
        causes = _joined(*(self._causes[op] for op in ops))
        if self._diagnostic:
            return self._build(causes, frozenset(), self._built)
        # Where order does not matter, what always counts need not be tested again in a branch.
        return self._build(causes, frozenset(causes), {})

    def _build(
        self, causes: Sequence[_Cause], covered: frozenset[_Cause], built: dict[_Branching, Op]
    ) -> Op:
        b = self._b
        ops = []
        for cause in causes:
            if isinstance(cause, _Branching) and cause not in built:
                then, otherwise = [
                    self._build([each for each in side if each not in covered], covered, built)
                    for side in (cause.then, cause.otherwise)
                ]
                test = self.values[cause.origin.args[0]]
                same = then is otherwise
                built[cause] = then if same else b.if_(test, then, otherwise, cause.origin)
            if (op := built[cause] if isinstance(cause, _Branching) else cause) is not self._none:
                ops.append(op)
        combine = o.FIRST if self._diagnostic else o.OR
        return balanced(lambda x, y: b.apply(combine, x, y), ops) if ops else self._none

    def _split(self, op: Op) -> tuple[Op, tuple[_Cause, ...]]:
        b = self._b
        args = tuple(self.values[arg] for arg in op.args)
        match kind := op.kind:
            case Kind.CONSTANT if op.flag:
                return b.yes if op.data else b.no, ()
            case Kind.CONSTANT | Kind.PARAMETER | Kind.CODE | Kind.INPUT:
                return op, ()
            case Kind.FAIL:
                # What its reason shows has had its chance to fail before this.
                return b.no, (b.op(kind, args, 0, WORD, op.data) if self._diagnostic else b.yes,)
            case Kind.IF:
                return self._split_if(op, *args)
            case Kind.SUCCEEDS:
                failure = self._build(self._causes[op.args[0]], frozenset(), self._built)
                return b.equal(failure, self._none) if self._diagnostic else b.not_(failure), ()
            case Kind.THEN:
                return args[-1], self._inherited(op)
            case Kind.ACCUMULATOR | Kind.PARTNERS_ACCUMULATOR:
                value = b.op(kind, args, op.low, op.high, op.data)
                if op.data.scope is Scope.RANK:
                    return value, ()
                state = b.op(Kind.STATE, (value,), 0, WORD)
                failure = b.apply(o.AT_MOST, b.const(FAILED_STATE), state)
                if self._diagnostic:
                    failure = b.if_(failure, state, self._none)
                return value, (*self._inherited(op), failure)
            case Kind.REAL:
                return b.op(kind, args, op.low, op.high, op.data), ()
            case o.Operation() if kind is o.IS_UNREADABLE and not self._diagnostic:
                return b.no, ()
            case o.Operation() | Kind.SEARCH | Kind.CELL | Kind.STATE | Kind.HELD | Kind.TUPLE:
                return b.op(kind, args, op.low, op.high, op.data, op.flag), self._inherited(op)
            case _:
                assert_never(kind)

    def _inherited(self, op: Op) -> tuple[_Cause, ...]:
        return _joined(*(self._causes[arg] for arg in op.args))

    def _split_if(self, op: Op, test: Op, a: Op, c: Op) -> tuple[Op, tuple[_Cause, ...]]:
        b = self._b
        before, then, otherwise = (self._causes[arg] for arg in op.args)
        if test.kind is Kind.CONSTANT:
            return (a, _joined(before, then)) if test.data else (c, _joined(before, otherwise))
        if op.flag and is_constant(a, 1) and is_constant(c, 0):
            value = test
        else:
            value = a if a is c else b.if_(test, a, c, op)
        if not self._diagnostic:
            # `x given` spares its branch the test that x is blank.
            then = tuple(cause for cause in then if cause is not b.not_(test))
            otherwise = tuple(cause for cause in otherwise if cause is not test)
            if b.yes in then:
                return value, _joined(before, [test], self._either(op, (), otherwise))
            if b.yes in otherwise:
                return value, _joined(before, [b.not_(test)], self._either(op, then, ()))
        return value, _joined(before, self._either(op, then, otherwise))

    def _either(
        self, op: Op, then: tuple[_Cause, ...], otherwise: tuple[_Cause, ...]
    ) -> tuple[_Cause, ...]:
        return then if then == otherwise else (_Branching(op, then, otherwise),)
