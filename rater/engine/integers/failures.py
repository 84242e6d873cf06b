"""Splits each op that may fail into two that cannot: its value, and whether it fails.

An *op* is one operation on whole numbers. It *fails* where a row cannot be rated, as when an input
is blank. In the op graph, failure is implicit. An op fails with the first of its arguments
that does, except that of an IF's two sides only the one taken counts. Whatever generates code uses
`Propagation` to make that explicit, so that nothing after it needs to know how failures spread.

Here is the op that reads a required input x. A `then` gives its last argument, unless one fails:

    before                                          value           failure
    then (if (is_blank x) FAIL yes) (or_zero x)     or_zero x       is_blank x

    >>> builder = Builder()
    >>> cell = builder.op(Kind.INPUT, (), 0, 9)
    >>> value = builder.apply(operations.OR_ZERO, cell)
    >>> checked = builder.unless(builder.is_blank(cell), builder.fail(None), value)
    >>> propagation = Propagation([checked])
    >>> propagation.values[checked].kind, propagation.failure(checked).kind
    (or_zero, is_blank)

Each op first gets a list of *causes*, which are the ways in which it can fail, in order. They are
combined into one op only when a failure is asked for, so a cause that ops share is tested once.

A *flag* is an op that gives yes or no. An *accumulator* holds the running value of an aggregate
such as a sum. Its *state* is FAILED_STATE or more if a row failed in adding to it. Causes start
only at FAIL ops and accumulators. A new `Kind` of op needs a case in `_split`, and most belong with
`Operation()`: the same op over its arguments' values, with its arguments' causes.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import assert_never

from rater.engine.integers import operations
from rater.engine.integers.builder import Builder, balanced, is_constant
from rater.engine.integers.graph import FAILED_STATE, WORD, Kind, Op, Scope, in_order
from rater.engine.integers.operations import Operation


@dataclass(frozen=True, eq=False)
class _BranchCauses:
    """The causes on the two sides of the IF `origin`, of which only the side taken counts."""

    origin: Op
    then: "_Causes"
    otherwise: "_Causes"


# A cause that is an op is zero, or no, in a row where it does not fail.
_Cause = Op | _BranchCauses
_Causes = tuple[_Cause, ...]


class Propagation:
    """The value and the failure of every op that some roots need.

    Args:
        roots: The ops to split, along with all that they use.
        diagnostic: Whether a failure must say why. If not, it is only yes or no. If so, it is a
            number: zero for no failure, or else the first FAIL that is reached, or the state of an
            accumulator that failed.
        all_readable: Whether every input's cell is known to be readable, as it is in a quote that
            is being rated. The tests of that are then left out.

    Attributes:
        values: For each op, the op that gives its value.
    """

    def __init__(
        self, roots: Iterable[Op], diagnostic: bool = False, all_readable: bool = False
    ) -> None:
        # This makes each distinct op once, so that `is` finds equal causes among the ops it makes.
        self._builder = Builder()
        self._diagnostic = diagnostic
        self._all_readable = all_readable
        self._no_failure = self._builder.const(0) if diagnostic else self._builder.no
        self.values: dict[Op, Op] = {}
        self._causes: dict[Op, _Causes] = {}
        self._whole_branches: dict[_BranchCauses, Op] = {}  # combined with no cause left out
        for op in in_order(roots):
            value, causes = self._split(op)
            self.values[op] = value
            self._causes[op] = causes

    def failure(self, *ops: Op) -> Op:
        """Return an op that gives the failure of the first of these ops to fail.

        Each must be one of the roots or an op that they use, and not an op from `values`.
        """
        causes = _merged(*(self._causes[op] for op in ops))
        if self._diagnostic:
            return self._combine_whole(causes)
        # For a plain yes or no, `a or (if test: a or b)` is the same as `a or (if test: b)`.
        return self._combine(causes, tested_outside=frozenset(causes), branch_failures={})

    def _combine_whole(self, causes: _Causes) -> Op:
        """Combine causes into one op, and leave none out of any branch."""
        return self._combine(causes, frozenset(), self._whole_branches)

    def _combine(
        self,
        causes: Sequence[_Cause],
        tested_outside: frozenset[_Cause],
        branch_failures: dict[_BranchCauses, Op],
    ) -> Op:
        """Combine causes into one op. A cause of a branch becomes an IF between its two sides'.

        The causes `a` and `if test: (a, b) else ()` give `a or (if test then a or b else no)`. With
        `a` in `tested_outside`, they give `a or (if test then b else no)`.

        Args:
            causes: The causes, in order.
            tested_outside: Causes that may be left out of any branch. A diagnostic failure leaves
                none out, since that could change which cause comes first.
            branch_failures: The branches combined so far, to which this adds. Calls may share one
                only if they have the same `tested_outside`.
        """

        def combine_side(side: _Causes) -> Op:
            untested = [cause for cause in side if cause not in tested_outside]
            return self._combine(untested, tested_outside, branch_failures)

        failures = []
        for cause in causes:
            if isinstance(cause, _BranchCauses) and cause not in branch_failures:
                then = combine_side(cause.then)
                otherwise = combine_side(cause.otherwise)
                branch_failures[cause] = self._choice(cause.origin, then, otherwise)
            failure = branch_failures[cause] if isinstance(cause, _BranchCauses) else cause
            if failure is not self._no_failure:
                failures.append(failure)
        if not failures:
            return self._no_failure
        either = operations.FIRST if self._diagnostic else operations.OR
        return balanced(partial(self._builder.apply, either), failures)

    def _choice(self, origin: Op, then: Op, otherwise: Op) -> Op:
        """Choose between two ops by the test of the IF `origin`, unless they are the same op."""
        if then is otherwise:
            return then
        test, _, _ = origin.args
        return self._builder.if_(self.values[test], then, otherwise, origin)

    def _split(self, op: Op) -> tuple[Op, _Causes]:
        """Return an op's value and its causes. Its arguments have already been split."""
        builder = self._builder
        args = tuple(self.values[arg] for arg in op.args)
        match kind := op.kind:
            case Kind.CONSTANT if op.flag:
                # Flags are compared by identity here, so they must be this builder's own.
                return (builder.yes if op.data else builder.no), ()
            case Kind.CONSTANT | Kind.CODE | Kind.INPUT:
                return op, ()
            case Kind.FAIL:
                # Its arguments, the values that its reason shows, were checked before it.
                if self._diagnostic:
                    return builder.no, (builder.op(kind, args, 0, WORD, op.data),)
                return builder.no, (builder.yes,)
            case Kind.IF:
                return self._split_if(op, *args)
            case Kind.SUCCEEDS:
                return self._succeeds(*op.args), ()
            case Kind.THEN:
                return args[-1], self._causes_of_args(op)
            case Kind.ACCUMULATOR | Kind.PARTNERS_ACCUMULATOR:
                return self._split_accumulator(op)
            case Kind.REAL:  # a power, root or logarithm: its arguments' failures do not reach it
                return builder.op(kind, args, op.low, op.high, op.data), ()
            case Operation() if kind is operations.IS_UNREADABLE and self._all_readable:
                return builder.no, ()
            case Operation() | Kind.SEARCH | Kind.CELL | Kind.STATE | Kind.HELD | Kind.TUPLE:
                value = builder.op(kind, args, op.low, op.high, op.data, op.flag)
                return value, self._causes_of_args(op)
            case _:
                assert_never(kind)

    def _causes_of_args(self, op: Op) -> _Causes:
        return _merged(*(self._causes[arg] for arg in op.args))

    def _succeeds(self, op: Op) -> Op:
        """Return the flag that says that an op does not fail."""
        failure = self._combine_whole(self._causes[op])
        if self._diagnostic:
            return self._builder.equal(failure, self._no_failure)
        return self._builder.not_(failure)

    def _split_accumulator(self, op: Op) -> tuple[Op, _Causes]:
        """Split an aggregate's running value, which fails if a row failed in adding to it."""
        builder = self._builder
        accumulator = builder.op(op.kind, (), op.low, op.high, op.data)
        if op.data.scope is Scope.RANK:  # it has no terms that could fail
            return accumulator, ()
        state = builder.state(accumulator)
        failure = builder.at_most(builder.const(FAILED_STATE), state)
        if self._diagnostic:
            failure = builder.if_(failure, state, self._no_failure)
        return accumulator, (failure,)

    def _split_if(self, op: Op, test: Op, then: Op, otherwise: Op) -> tuple[Op, _Causes]:
        """Split an IF, given the values of its three arguments."""
        test_causes, then_causes, otherwise_causes = (self._causes[arg] for arg in op.args)
        if test.kind is Kind.CONSTANT:
            if test.data:
                return then, _merged(test_causes, then_causes)
            return otherwise, _merged(test_causes, otherwise_causes)
        if op.flag and is_constant(then, 1) and is_constant(otherwise, 0):
            value = test
        else:
            value = self._choice(op, then, otherwise)
        if self._diagnostic:
            side_causes = _by_side(op, then_causes, otherwise_causes)
        else:
            side_causes = self._simplified_by_side(op, test, then_causes, otherwise_causes)
        return value, _merged(test_causes, side_causes)

    def _simplified_by_side(self, op: Op, test: Op, then: _Causes, otherwise: _Causes) -> _Causes:
        """Do as `_by_side` does, but more simply, for failures that are only yes or no."""
        builder = self._builder
        opposite = builder.not_(test)
        # The test rules some causes out: `x given` spares its side the check that x is blank.
        then = tuple(cause for cause in then if cause is not opposite)
        otherwise = tuple(cause for cause in otherwise if cause is not test)
        # If a side always fails, then taking that side is itself the cause.
        if builder.yes in then:
            return (test, *_by_side(op, (), otherwise))
        if builder.yes in otherwise:
            return (opposite, *_by_side(op, then, ()))
        return _by_side(op, then, otherwise)


def _by_side(origin: Op, then: _Causes, otherwise: _Causes) -> _Causes:
    """Return the causes of whichever side of an IF is taken."""
    if then == otherwise:
        return then
    return (_BranchCauses(origin, then, otherwise),)


def _merged(*lists: _Causes) -> _Causes:
    """Join lists of causes in order, and keep only the first of any that repeat."""
    return tuple({cause: None for causes in lists for cause in causes})
