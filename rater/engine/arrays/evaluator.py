"""Works out the op graph's ops for many rows at once, each op as a numpy array.

An *op* is one operation on whole numbers, whose arguments are other ops. An `Evaluator` serves some
rows of one kind, such as the cars of a block. For the cars' zones 1, 3 and 9, a lookup goes so:

    op                           values             failures
    %11 = search 1 zone          [1, 2, 0]          None
    %12 = cell %11               [100, 333, BLANK]  None
    %13 = is_blank %12           [no, no, yes]      None
    %14 = fail referred zone     [no]               [a, b, c]
    %15 = if %13 %14 yes         [yes, yes, no]     [0, 0, c]

An array of one item stands for the same value in every row. An op fails with the first of its
arguments that does, except that of an IF's two sides only the one taken counts. `failures` says
what numbers such as c mean.

Both sides of an IF are worked out for all the rows. That is safe, since an op's range holds even on
a side that is not taken. But a side that no row takes is skipped, and so most FAIL ops never run.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, Protocol, assert_never

import numpy as np

from rater.columns.arrow import Array
from rater.engine.arrays import arithmetic
from rater.engine.arrays.cells import BatchCells
from rater.engine.arrays.failures import FailureLog, Failures, first_of, unless_all_zero
from rater.engine.arrays.folds import Accumulators
from rater.engine.arrays.tables import Tables
from rater.engine.integers.graph import Fold, Kind, Op, in_order
from rater.engine.integers.operations import Operation

_YES = np.array([True])
_NO = np.array([False])


class Result(NamedTuple):
    """What one op comes to in each row."""

    values: Array
    failures: Failures = None


class Surroundings(Protocol):
    """What an evaluator needs of the block that its rows are in."""

    rows: Array  # the row of the batch that each row of the block is
    cells: BatchCells
    tables: Tables
    log: FailureLog

    def accumulators(self, fold: Fold) -> Accumulators:
        """Return the values of a fold, which is an aggregate, once all rows have added to it."""


def count_uses(roots: Sequence[Op]) -> dict[Op, int]:
    """Count how often each op is an argument on the way to some roots, or is one of the roots."""
    uses = Counter(roots)
    uses.update(arg for op in in_order(roots) for arg in op.args)
    return dict(uses)


class Evaluator:
    """An evaluator of ops for some rows of a block, which works each op out only once.

    Args:
        block: The block.
        rows: The rows, by their positions in the block. There must be at least one.
        uses: What `count_uses` gives for all the ops that will be asked for.
        partners: If the ops are about pairs of rows, the other row of each pair.
        of_policies: Whether the ops are the policy's own, so that each row stands for its policy.
    """

    def __init__(
        self,
        block: Surroundings,
        rows: Array,
        uses: dict[Op, int],
        partners: Array | None = None,
        of_policies: bool = False,
    ) -> None:
        self.rows = rows
        self._block = block
        self._batch_rows = block.rows.take(rows)
        self._partners = partners
        self._of_policies = of_policies
        self._uses_left = uses.copy()
        self._known: dict[Op, Result] = {}

    def result(self, root: Op) -> Result:
        """Return what an op comes to. This does not recurse, as ops may be nested very deeply."""
        known = self._known
        waiting = [root]
        while waiting:
            op = waiting[-1]
            if op in known:
                waiting.pop()
                continue
            needed = self._needed_by_choice(op) if op.kind is Kind.IF else op.args
            if unknown := [arg for arg in reversed(needed) if arg not in known]:
                waiting += unknown
                continue
            known[op] = self._work_out(op, [known[arg] for arg in needed])
            waiting.pop()
            self._forget_used_up(op.args)
        return known[root]

    def values(self, op: Op) -> Array:
        """Return an op's values, with an item for each row even if they are all the same."""
        return self.for_each_row(self.result(op).values)

    def for_each_row(self, values: Array) -> Array:
        """Return an array with an item for each row, given one that may have just one item."""
        return values if values.shape[-1] == len(self.rows) else values.repeat(len(self.rows), -1)

    def _forget_used_up(self, args: Sequence[Op]) -> None:
        """Free the arrays that no later op needs. Memory that is used again is far quicker."""
        uses_left = self._uses_left
        for arg in args:
            uses_left[arg] -= 1
            if not uses_left[arg]:
                self._known.pop(arg, None)

    def _needed_by_choice(self, op: Op) -> Sequence[Op]:
        """Return an IF's test and, once that is known, the sides that any row takes."""
        test, then, otherwise = op.args
        if test not in self._known:
            return (test,)
        holds = self._known[test].values
        count = np.count_nonzero(holds)
        if count == len(holds):
            return test, then
        return op.args if count else (test, otherwise)

    def _work_out(self, op: Op, args: list[Result]) -> Result:
        """Work out one op, given the results of the arguments that it needs."""
        block = self._block
        values = [arg.values for arg in args]
        match kind := op.kind:
            case Operation():
                value = arithmetic.apply(op, values)
            case Kind.THEN:
                value = values[-1]
            case Kind.IF if len(args) == len(op.args):
                return _choose(*args)
            case Kind.IF:  # Every row takes the same side.
                value = values[-1]
            case Kind.CONSTANT if op.flag:
                value = _YES if op.data else _NO
            case Kind.CONSTANT | Kind.CODE:
                value = arithmetic.constant(block.tables.codes.number(op.data))
            case Kind.INPUT:
                value = block.cells.encoded(op.data, self._batch_rows)
            case Kind.SEARCH:
                value = block.tables.search(op.data, *values)
            case Kind.CELL:
                value = block.tables.cells(op.data, *values)
            case Kind.FAIL:  # Its arguments, the values that its reason shows, were checked before.
                return Result(
                    _NO, block.log.add(op.data, values, self._batch_rows, self._of_policies)
                )
            case Kind.SUCCEEDS:
                failures = args[0].failures
                return Result(_YES if failures is None else failures == 0)
            case Kind.REAL:  # a power, root or logarithm: its arguments' failures do not reach it
                return Result(arithmetic.apply_to_distinct(op.data.evaluate, values, op.size))
            case Kind.TUPLE:  # It is a table, with a line for each key and a column for each row.
                keys = [self.for_each_row(key) for key in values]
                value = np.stack(keys) if keys else np.zeros((0, len(self.rows)), np.int64)
            case Kind.ACCUMULATOR | Kind.PARTNERS_ACCUMULATOR:
                return self._accumulator(op)
            case Kind.STATE:
                value = block.accumulators(op.args[0].data).has_rows[values[0]].astype(np.int64)
            case Kind.HELD:
                value = block.accumulators(op.args[0].data).held[values[0]]
            case _:
                assert_never(kind)
        failures = None
        for arg in args:
            if arg.failures is not None:
                failures = first_of(failures, arg.failures)
        return Result(value, failures)

    def _accumulator(self, op: Op) -> Result:
        """Return the number of the accumulator that each row reads, and any failure of that."""
        accumulators = self._block.accumulators(op.data)
        rows = self.rows if op.kind is Kind.ACCUMULATOR else self._partners
        assert rows is not None
        numbers = accumulators.read_by.take(rows)
        return Result(numbers, unless_all_zero(accumulators.failures.take(numbers)))


def _choose(test: Result, then: Result, otherwise: Result) -> Result:
    """Work out an IF of which some rows take each side."""
    values = np.where(test.values, then.values, otherwise.values)
    if then.failures is otherwise.failures:
        return Result(values, first_of(test.failures, then.failures))
    then_failures = 0 if then.failures is None else then.failures
    other_failures = 0 if otherwise.failures is None else otherwise.failures
    side_failures = unless_all_zero(np.where(test.values, then_failures, other_failures))
    return Result(values, first_of(test.failures, side_failures))
