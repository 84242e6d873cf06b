"""Makes ops: each distinct one once, with its range, and folded where it is constant."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from rater import limits
from rater.engine.integers import operations as o
from rater.engine.integers.program import WORD, FailureSite, Fold, Kind, Op
from rater.manual.values import Code, Type

_WIDEST = 10**limits.WORKING_DIGITS


class TooWide(Exception):
    pass


def balanced(combine: Callable[[Op, Op], Op], ops: Sequence[Op]) -> Op:
    """In order, but shallow: a sum may have thousands of terms."""
    if len(ops) == 1:
        return ops[0]
    half = (len(ops) + 1) // 2
    return combine(balanced(combine, ops[:half]), balanced(combine, ops[half:]))


def is_constant(op: Op, value: int) -> bool:
    return op.kind is Kind.CONSTANT and op.data == value


class Builder:
    def __init__(self) -> None:
        self._made: dict[Hashable, Op] = {}
        self.yes, self.no = (self.op(Kind.CONSTANT, (), n, n, n, flag=True) for n in (1, 0))

    def op(
        self,
        kind: Kind | o.Operation,
        args: tuple[Op, ...],
        low: int,
        high: int,
        data: Any = None,
        flag: bool = False,
    ) -> Op:
        key = (kind, args, low, high, data, flag)
        if key not in self._made:
            if max(-low, high) > _WIDEST:
                raise TooWide
            passes = max([arg.passes for arg in args], default=0)
            if isinstance(data, Fold):
                passes = max(passes, data.pass_number + 1)
            self._made[key] = Op(kind, args, low, high, data, flag, passes)
        return self._made[key]

    def const(self, value: int | Code) -> Op:
        if isinstance(value, Code):
            return self.op(Kind.CODE, (), 0, WORD, value)
        return self.op(Kind.CONSTANT, (), value, value, value)

    def param(self, value: int) -> Op:
        """Never shared: two that happen to be equal must not change the kernel's shape."""
        return Op(Kind.PARAMETER, (), value, value, value)

    def apply(self, operation: o.Operation, *args: Op) -> Op:
        kinds = {arg.kind for arg in args}
        if operation.range is None:
            if kinds == {Kind.CONSTANT}:
                return self.yes if operation.evaluate(*(arg.data for arg in args)) else self.no
            return self.op(operation, args, 0, 1, flag=True)
        low, high = operation.range(*args)
        if kinds <= {Kind.CONSTANT, Kind.PARAMETER} and high <= _WIDEST:
            value = operation.evaluate(*(arg.data for arg in args))
            return self.param(value) if Kind.PARAMETER in kinds else self.const(value)
        return self.op(operation, args, low, high)

    def add(self, a: Op, b: Op) -> Op:
        if is_constant(a, 0) or is_constant(b, 0):
            return b if is_constant(a, 0) else a
        return self.apply(o.ADD, a, b)

    def sub(self, a: Op, b: Op) -> Op:
        return self.apply(o.SUBTRACT, a, b)

    def mul(self, a: Op, b: Op) -> Op:
        if is_constant(a, 1) or is_constant(b, 1):
            return b if is_constant(a, 1) else a
        return self.apply(o.MULTIPLY, a, b)

    def div(self, a: Op, b: Op) -> Op:
        """Rounds down. `a` must be proven not negative, and `b` positive."""
        assert a.low >= 0 and b.low >= 1
        return a if is_constant(b, 1) else self.apply(o.DIVIDE, a, b)

    def remainder(self, a: Op, b: Op) -> Op:
        """What `div` leaves, under the same conditions."""
        rest = self.sub(a, self.mul(self.div(a, b), b))
        return self.within(rest, self.const(0), self.param(b.high - 1))

    def negative(self, a: Op) -> Op:
        return self.sub(self.const(0), a)

    def abs(self, a: Op) -> Op:
        return a if a.low >= 0 else self.apply(o.ABSOLUTE, a)

    def min(self, a: Op, b: Op) -> Op:
        return self.apply(o.MINIMUM, a, b)

    def max(self, a: Op, b: Op) -> Op:
        return self.apply(o.MAXIMUM, a, b)

    def within(self, a: Op, low: Op, high: Op) -> Op:
        """`a` with a narrower range: it lies between the two constants whenever it counts."""
        return self.apply(o.CLAMP, a, low, high)

    def less(self, a: Op, b: Op) -> Op:
        return self.apply(o.LESS, a, b)

    def equal(self, a: Op, b: Op) -> Op:
        return self.apply(o.EQUAL, a, b)

    def not_(self, a: Op) -> Op:
        return a.args[0] if a.kind is o.NOT else self.apply(o.NOT, a)

    def and_(self, a: Op, b: Op) -> Op:
        """`b` counts only if `a` holds."""
        return a if b is self.yes else self.if_(a, b, self.no)

    def or_(self, a: Op, b: Op) -> Op:
        """`b` counts only if `a` does not hold."""
        return a if a is b else self.if_(a, self.yes, b)

    def if_(self, test: Op, a: Op, b: Op, origin: Op | None = None) -> Op:
        """Those with one test and one `origin` share a branch."""
        if test.kind is Kind.CONSTANT:
            return a if test.data else b
        low = min(a.low, b.low)
        high = max(a.high, b.high)
        return self.op(Kind.IF, (test, a, b), low, high, origin, a.flag)

    def then(self, *ops: Op) -> Op:
        last = ops[-1]
        return self.op(Kind.THEN, ops, last.low, last.high, flag=last.flag) if ops[1:] else last

    def fail(self, site: FailureSite | None, *shown: Op) -> Op:
        return self.op(Kind.FAIL, shown, 0, 1, site, flag=True)

    def unless(self, wrong: Op, failure: Op, value: Op) -> Op:
        return self.then(self.if_(wrong, failure, self.yes), value)

    def succeeds(self, a: Op) -> Op:
        return self.op(Kind.SUCCEEDS, (a,), 0, 1, flag=True)

    def is_blank(self, cell: Op) -> Op:
        return self.apply(o.IS_BLANK, cell)

    def present(self, cell: Op, low: int, high: int, type_: Type) -> Op:
        """An input or a table cell of that range, with zero where it has no value."""
        if type_.kind == "yes_no":
            return self.equal(cell, self.const(1))
        return self.op(o.OR_ZERO, (cell,), min(low, 0), max(high, 0))

    def product(self, factors: Sequence[Op]) -> Op:
        """Fills one machine word at a time, as wide multiplications cost more."""
        groups: list[list[Op]] = [[]]
        size = 1
        for factor in factors:
            size *= max(factor.size, 1)
            if size > WORD and groups[-1]:
                groups.append([])
                size = max(factor.size, 1)
            groups[-1].append(factor)
        result = self.const(1)
        for group in groups:
            result = self.mul(result, balanced(self.mul, group))
        return result
