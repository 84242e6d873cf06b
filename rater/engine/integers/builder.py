"""Makes the ops of the op graph, and proves the range of each from those of its arguments.

The *op graph* is a manual's formulas as arithmetic on whole numbers. The code that rates
quotes and books is generated from it, and its proven ranges rule out overflow.

An op is one operation on whole numbers, and every lowering makes its ops through a `Builder`. That
makes each distinct op only once, so a formula that is written twice is worked out once. It also
does arithmetic on constants at once.

    >>> builder = Builder()
    >>> age = builder.op(Kind.INPUT, (), 16, 99)
    >>> months = builder.mul(age, builder.const(12))
    >>> months.kind, months.low, months.high
    (multiply, 192, 1188)
    >>> builder.mul(age, builder.add(builder.const(5), builder.const(7))) is months
    True

A *flag* is an op whose value is yes or no. An op may also *fail*, which leaves its row unrated.
Unless its method says otherwise, an op fails with the first of its arguments that does, so their
order decides which reason a row gets. A shortcut must not drop an argument that could fail.

An op's range, from `low` to `high`, decides how many bits machine code gives it, and nothing checks
it later. It must hold even in a row that fails and on the side of an IF that is not taken. An op's
`size` is the furthest from zero that it can be, and WORD is the most that fits in 64 bits.
"""

from collections.abc import Callable, Hashable, Sequence

from rater import limits
from rater.engine.integers import operations
from rater.engine.integers.graph import WORD, FailureSite, Fold, Kind, Op, OpData
from rater.engine.integers.operations import Operation
from rater.manual.values import Code, Type

_LARGEST = 10**limits.WORKING_DIGITS


class TooWide(Exception):
    """An op's range needs more digits than `limits.WORKING_DIGITS`.

    `lower` catches it, and reports it as a problem with the nearest step of the manual.
    """


def balanced(combine: Callable[[Op, Op], Op], ops: Sequence[Op]) -> Op:
    """Combine ops in order, as a balanced tree. A chain of thousands of terms would be too deep."""
    if len(ops) == 1:
        return ops[0]
    half = (len(ops) + 1) // 2
    return combine(balanced(combine, ops[:half]), balanced(combine, ops[half:]))


def is_constant(op: Op, value: int) -> bool:
    """Say whether an op is that constant."""
    return op.kind is Kind.CONSTANT and op.data == value


class Builder:
    """A maker of ops, which gives the same object when asked for the same op.

    Attributes:
        yes: The constant flag that holds.
        no: The constant flag that does not.
    """

    def __init__(self) -> None:
        self._ops: dict[Hashable, Op] = {}
        self.yes = self.op(Kind.CONSTANT, (), low=1, high=1, data=1, flag=True)
        self.no = self.op(Kind.CONSTANT, (), low=0, high=0, data=0, flag=True)

    def op(
        self,
        kind: Kind | Operation,
        args: tuple[Op, ...],
        low: int,
        high: int,
        data: OpData = None,
        flag: bool = False,
    ) -> Op:
        """Return the op with exactly these fields. The caller vouches for its range.

        `graph.Kind` says what `data` holds for each kind. It must be hashable. The op's `passes`
        is worked out here: how many trips over the policy's rows must end before it has a value.
        That is the most that any argument needs, and a fold can be read only after its own pass.

        Raises:
            TooWide: The range needs too many digits.
        """
        key = (kind, args, low, high, data, flag)
        if key not in self._ops:
            if max(-low, high) > _LARGEST:
                raise TooWide
            passes = max([arg.passes for arg in args], default=0)
            if isinstance(data, Fold):
                passes = max(passes, data.pass_number + 1)
            self._ops[key] = Op(kind, args, low, high, data, flag, passes)
        return self._ops[key]

    def const(self, value: int | Code) -> Op:
        """Return the op for a fixed number, or for a code, which is a text value such as "farm".

        A code gets its number only in a kernel, so its range is as wide as 64 bits allow.
        """
        if isinstance(value, Code):
            return self.op(Kind.CODE, (), low=0, high=WORD, data=value)
        return self.op(Kind.CONSTANT, (), low=value, high=value, data=value)

    def apply(self, operation: Operation, *args: Op) -> Op:
        """Apply an operation, with the range that its rule gives.

        On constants alone it gives a constant.
        """
        are_constants = all(arg.kind is Kind.CONSTANT for arg in args)
        if operation.range is None:  # a test
            if are_constants:
                holds = operation.evaluate(*(arg.data for arg in args))
                return self.yes if holds else self.no
            return self.op(operation, args, 0, 1, flag=True)
        low, high = operation.range(*args)
        if are_constants and high <= _LARGEST:
            value = operation.evaluate(*(arg.data for arg in args))
            assert not isinstance(value, Code)
            return self.const(value)
        return self.op(operation, args, low, high)

    # Arithmetic

    def add(self, left: Op, right: Op) -> Op:
        if is_constant(left, 0):
            return right
        if is_constant(right, 0):
            return left
        return self.apply(operations.ADD, left, right)

    def sub(self, left: Op, right: Op) -> Op:
        return self.apply(operations.SUBTRACT, left, right)

    def mul(self, left: Op, right: Op) -> Op:
        if is_constant(left, 1):
            return right
        if is_constant(right, 1):
            return left
        return self.apply(operations.MULTIPLY, left, right)

    def product(self, factors: Sequence[Op]) -> Op:
        """Multiply factors in runs that each fit 64 bits, as wider multiplications cost more."""
        runs: list[list[Op]] = [[]]
        run_size = 1
        for factor in factors:
            factor_size = max(factor.size, 1)
            run_size *= factor_size
            if run_size > WORD and runs[-1]:
                runs.append([])
                run_size = factor_size
            runs[-1].append(factor)
        result = self.const(1)
        for run in runs:
            result = self.mul(result, balanced(self.mul, run))
        return result

    def div(self, dividend: Op, divisor: Op) -> Op:
        """Divide, rounding down. The ranges must prove `dividend >= 0` and `divisor >= 1`."""
        assert dividend.low >= 0 and divisor.low >= 1
        if is_constant(divisor, 1):
            return dividend
        return self.apply(operations.DIVIDE, dividend, divisor)

    def remainder(self, dividend: Op, divisor: Op) -> Op:
        """Return what `div` leaves over, under the same conditions."""
        multiple = self.mul(self.div(dividend, divisor), divisor)
        left_over = self.sub(dividend, multiple)
        return self.within(left_over, self.const(0), self.const(divisor.high - 1))

    def negative(self, value: Op) -> Op:
        return self.sub(self.const(0), value)

    def abs(self, value: Op) -> Op:
        return value if value.low >= 0 else self.apply(operations.ABSOLUTE, value)

    def min(self, left: Op, right: Op) -> Op:
        return self.apply(operations.MINIMUM, left, right)

    def max(self, left: Op, right: Op) -> Op:
        return self.apply(operations.MAXIMUM, left, right)

    def within(self, value: Op, low: Op, high: Op) -> Op:
        """Narrow the range of a value that lies from `low` to `high` in every row that uses it.

        The bounds are constants. The value is clamped to them, so that the new range
        holds in a row that fails, too.
        """
        return self.apply(operations.CLAMP, value, low, high)

    # Tests and choices

    def less(self, left: Op, right: Op) -> Op:
        return self.apply(operations.LESS, left, right)

    def at_most(self, left: Op, right: Op) -> Op:
        return self.apply(operations.AT_MOST, left, right)

    def equal(self, left: Op, right: Op) -> Op:
        return self.apply(operations.EQUAL, left, right)

    def not_(self, test: Op) -> Op:
        if test.kind is operations.NOT:
            return test.args[0]
        return self.apply(operations.NOT, test)

    def and_(self, first: Op, second: Op) -> Op:
        """Test that both hold. A failure of `second` counts only if `first` holds."""
        return first if second is self.yes else self.if_(first, second, self.no)

    def or_(self, first: Op, second: Op) -> Op:
        """Test that either holds. A failure of `second` counts only if `first` does not hold."""
        return first if first is second else self.if_(first, self.yes, second)

    def if_(self, test: Op, then: Op, otherwise: Op, origin: Op | None = None) -> Op:
        """Choose between two values. Only the one that is chosen can make the choice fail.

        `origin` is the IF that this one was split from, if any. IFs with the same test and origin
        become a single branch in the generated code.
        """
        if test.kind is Kind.CONSTANT:
            return then if test.data else otherwise
        low = min(then.low, otherwise.low)
        high = max(then.high, otherwise.high)
        return self.op(Kind.IF, (test, then, otherwise), low, high, data=origin, flag=then.flag)

    def zero_unless(self, test: Op, value: Op) -> Op:
        """Return the value where the test holds. Elsewhere it is zero or no, and cannot fail."""
        zero = self.no if value.flag else self.const(0)
        return self.if_(test, value, zero)

    # Failures

    def then(self, *ops: Op) -> Op:
        """Return the value of the last op, but fail with the first of them that fails."""
        last = ops[-1]
        if len(ops) == 1:
            return last
        return self.op(Kind.THEN, ops, last.low, last.high, flag=last.flag)

    def fail(self, site: FailureSite | None, *shown: Op) -> Op:
        """Return an op that always fails. `shown` are the values that the site's reason shows.

        The site says how to word the reason. It is None where nothing will ask why the row fails.
        """
        return self.op(Kind.FAIL, shown, 0, 1, site, flag=True)

    def unless(self, wrong: Op, failure: Op, value: Op) -> Op:
        """Return `value`, but fail with `failure` where `wrong` holds.

        `wrong` is the condition for failing, and `failure` is an op from `fail`. The value may be
        worked out even where `wrong` holds, so it must stay in its range there.
        """
        check = self.if_(wrong, failure, self.yes)
        return self.then(check, value)

    def succeeds(self, op: Op) -> Op:
        """Test whether an op has a value. The test never fails itself."""
        return self.op(Kind.SUCCEEDS, (op,), 0, 1, flag=True)

    # Cells of books and tables

    def is_blank(self, cell: Op) -> Op:
        return self.apply(operations.IS_BLANK, cell)

    def cell_value(self, cell: Op, low: int, high: int, type_: Type) -> Op:
        """Return the value in a cell of that range and type, or zero or no if it holds none."""
        if type_.kind == "yes_no":
            return self.equal(cell, self.const(1))
        return self.op(operations.OR_ZERO, (cell,), min(low, 0), max(high, 0))

    # Accumulators. A fold is an aggregate such as a sum, and its accumulator holds its value.

    def accumulator(self, fold: Fold, kind: Kind = Kind.ACCUMULATOR) -> Op:
        """Return a fold's accumulator. The op fails if a row that added to it did.

        It stands for a place, which `state` and `held` read. Pass PARTNERS_ACCUMULATOR as `kind`
        for the accumulator of the other row, where a formula compares two rows.
        """
        return self.op(kind, (), 0, WORD, fold)

    def state(self, accumulator: Op) -> Op:
        """Return an accumulator's state, which is zero if no row has added to it."""
        return self.op(Kind.STATE, (accumulator,), 0, WORD)

    def held(self, accumulator: Op, flag: bool = False) -> Op:
        """Return the value in an accumulator: a number, or if `flag`, yes or no."""
        fold: Fold = accumulator.data
        value = self.op(Kind.HELD, (accumulator,), fold.low, fold.high)
        return self.equal(value, self.const(1)) if flag else value
