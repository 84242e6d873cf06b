"""Whole-number operations, each with the range that its result is proven to lie in.

The range holds even in a branch not taken or a row that fails, so a kernel may work any operation
out early. Only `fail` fails; `if` and `then` say when that counts.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

from msgspec import Struct

from rater import limits
from rater.manual.inputs import Input
from rater.manual.plan import Field, Node, bare
from rater.manual.values import Code, Type, Value

WORD = 2**63 - 1
_WIDEST = 10**limits.WORKING_DIGITS


class TooWide(Exception):
    pass


class Op(Struct, eq=False):
    kind: str
    args: tuple["Op", ...]
    low: int
    high: int
    data: Any = None
    flag: bool = False  # yes or no, rather than a number
    stage: int = 0  # how many passes over the policy must come first

    @property
    def size(self) -> int:
        return max(-self.low, self.high)


class FailureSite(Struct, eq=False):
    """A place that can fail, and how to word it from the values that it shows."""

    status: str
    explain: Callable[[list[Value]], str] | None
    types: tuple[Type, ...] = ()
    cell_of: Input | None = None  # instead: the reason is why this input's cell is unreadable
    whole_policy: bool = False
    # For each value, the input if it is an open code: the reason spells it as its own row does.
    spelt_by: tuple[Input | None, ...] = ()


def spelt_by(nodes: Iterable[Node]) -> tuple[Input | None, ...]:
    fields = (each.input if isinstance(each, Field) else None for each in map(bare, nodes))
    return tuple(f if f and f.type.kind == "code" and f.choices is None else None for f in fields)


class Fold(Struct, eq=False):
    """An aggregate's running value, for each policy."""

    operator: str
    terms: dict[str, tuple[Op, Op]]
    low: int
    high: int
    stage: int  # the pass that fills it
    conflict: FailureSite | None


def in_order(
    roots: Iterable[Op], parts: Callable[[Op], Sequence[Op]] = lambda op: op.args
) -> list[Op]:
    """Each operation once, after its arguments."""
    ordered: list[Op] = []
    seen: set[Op] = set()
    waiting = [(root, False) for root in reversed(list(roots))]
    while waiting:
        op, ready = waiting.pop()
        if ready:
            ordered.append(op)
        elif op not in seen:
            seen.add(op)
            waiting.append((op, True))
            waiting += [(arg, False) for arg in reversed(parts(op))]
    return ordered


def balanced(combine: Callable[[Op, Op], Op], ops: Sequence[Op]) -> Op:
    """In order, but shallow: a sum may have thousands of terms."""
    if len(ops) == 1:
        return ops[0]
    half = (len(ops) + 1) // 2
    return combine(balanced(combine, ops[:half]), balanced(combine, ops[half:]))


class Builder:
    """Makes each distinct operation once."""

    def __init__(self) -> None:
        self._made: dict[Hashable, Op] = {}
        self.yes, self.no = (self.op("const", (), n, n, n, flag=True) for n in (1, 0))

    def op(
        self,
        kind: str,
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
            stage = (
                data.stage + 1
                if isinstance(data, Fold)
                else max([a.stage for a in args], default=0)
            )
            self._made[key] = Op(kind, args, low, high, data, flag, stage)
        return self._made[key]

    def const(self, value: int | Code) -> Op:
        if isinstance(value, Code):
            return self.op("code", (), 0, WORD, value)
        return self.op("const", (), value, value, value)

    def param(self, value: int) -> Op:
        """A constant that follows from the tables, so a kernel takes it as data. Never shared:
        two that happen to be equal must not change the kernel's shape."""
        return Op("param", (), value, value, value)

    def _arithmetic(self, kind: str, a: Op, b: Op, low: int, high: int) -> Op:
        if {a.kind, b.kind} <= {"const", "param"} and high <= _WIDEST:
            return self.param(low) if "param" in (a.kind, b.kind) else self.const(low)
        return self.op(kind, (a, b), low, high)

    def add(self, a: Op, b: Op) -> Op:
        if _is(a, 0) or _is(b, 0):
            return b if _is(a, 0) else a
        return self._arithmetic("add", a, b, a.low + b.low, a.high + b.high)

    def sub(self, a: Op, b: Op) -> Op:
        return self._arithmetic("sub", a, b, a.low - b.high, a.high - b.low)

    def mul(self, a: Op, b: Op) -> Op:
        if _is(a, 1) or _is(b, 1):
            return b if _is(a, 1) else a
        corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
        return self._arithmetic("mul", a, b, min(corners), max(corners))

    def div(self, a: Op, b: Op) -> Op:
        """Rounds down."""
        assert a.low >= 0 and b.low >= 1
        return a if _is(b, 1) else self._arithmetic("div", a, b, a.low // b.high, a.high // b.low)

    def negative(self, a: Op) -> Op:
        return self.sub(self.const(0), a)

    def abs(self, a: Op) -> Op:
        return a if a.low >= 0 else self.op("abs", (a,), 0, a.size)

    def min(self, a: Op, b: Op) -> Op:
        return self.op("min", (a, b), min(a.low, b.low), min(a.high, b.high))

    def max(self, a: Op, b: Op) -> Op:
        return self.op("max", (a, b), max(a.low, b.low), max(a.high, b.high))

    def within(self, a: Op, low: Op, high: Op) -> Op:
        """`a`, which lies between two constants whenever it counts. Kernels clamp it."""
        return self.op(
            "within",
            (a, low, high),
            max(min(a.low, high.high), low.low),
            min(max(a.high, low.low), high.high),
        )

    def test(self, kind: str, *args: Op, data: Any = None) -> Op:
        return self.op(kind, args, 0, 1, data, flag=True)

    def not_(self, a: Op) -> Op:
        return a.args[0] if a.kind == "not" else self.test("not", a)

    def if_(self, test: Op, a: Op, b: Op) -> Op:
        if test.kind == "const":
            return a if test.data else b
        return self.op("if", (test, a, b), min(a.low, b.low), max(a.high, b.high), flag=a.flag)

    def then(self, *ops: Op) -> Op:
        last = ops[-1]
        return self.op("then", ops, last.low, last.high, flag=last.flag) if ops[1:] else last

    def fail(self, site: FailureSite, *shown: Op) -> Op:
        return self.test("fail", *shown, data=site)

    def unless(self, wrong: Op, failure: Op, value: Op) -> Op:
        return self.then(self.if_(wrong, failure, self.yes), value)

    def present(self, raw: Op, low: int, high: int, type_: Type) -> Op:
        """An input or a table cell, with zero where it has no value."""
        if type_.kind == "yes_no":
            return self.test("eq", raw, self.const(1))
        return self.op("present", (raw,), min(low, 0), max(high, 0))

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


def _is(op: Op, value: int) -> bool:
    return op.kind == "const" and op.data == value
