"""Works out beforehand the parts of a program that have few cases.

A formula over lookups has one value for each combination of the keys that the tables tell apart.
Where those are few, the usual form of a kernel reads the answer from one array. The array is
data, like the tables that it is made from.
"""

from collections.abc import Callable, Sequence
from math import prod
from operator import add, eq, floordiv, le, lt, mul, not_, sub
from typing import Any, NamedTuple

import numpy as np

from rater.engine.integers.lookups import Array, Level
from rater.engine.integers.ops import WORD, Builder, Op, in_order
from rater.manual.values import Code

_MOST_CASES = 2048  # so that an array stays in a core's own cache
_MOST_SLOTS = 4096  # of a key that is its own index
_UNLISTED = object()
_FUNCTIONS: dict[str, Callable[..., object]] = {
    "add": add, "sub": sub, "mul": mul, "div": floordiv, "lt": lt, "le": le, "eq": eq,
    "not": not_, "abs": abs, "min": min, "max": max,
    "absent": lambda cell: cell is None,
    "present": lambda cell: 0 if cell is None else cell,
    "within": lambda value, low, high: min(max(value, low), high),
    "if": lambda test, then, otherwise: then if test else otherwise,
}  # fmt: skip
_FIXED = ("const", "param", "code", "fail")


class _Axis(NamedTuple):
    """What a row must still work out to find its case."""

    op: Op
    use: str  # an `exact` or a `ranged` key, a `flag`, or a `check` that can only fail


def tabulated(roots: Sequence[Op], number: Callable[[int | Code], int]) -> dict[Op, Op]:
    """For each root, one of the same value. It fails wherever the root does, and never says why."""
    return _Tabulation(roots, number).rewritten(roots)


def _reads(op: Op) -> tuple[Op, ...]:
    return () if op.kind == "fail" else op.args


def _keys(level: Level) -> list[Any]:
    return list({key: 0 for node in level.exact or level.starts for key in node})


class _Tabulation:
    def __init__(self, roots: Sequence[Op], number: Callable[[int | Code], int]) -> None:
        self.b, self.number = Builder(), number
        self.order = {op: position for position, op in enumerate(in_order(roots, _reads))}
        self.keys: dict[_Axis, dict[Any, int]] = {}  # of all the small tables that it looks into
        self.axis_of: dict[Op, _Axis] = {}
        for op in self.order:
            if op.kind == "step" and len(keys := _keys(op.data)) < _MOST_CASES:
                axis = self.axis_of[op] = _Axis(op.args[1], "exact" if op.data.exact else "ranged")
                self.keys.setdefault(axis, {}).update(dict.fromkeys(keys, 0))
        self.axes: dict[Op, frozenset[_Axis]] = {}  # of the operations that have few cases
        self.searching: set[Op] = set()  # those of them that are worth an array
        for op in self.order:
            axes = self._axes(op)
            if axes is not None and prod(map(self._size, axes)) <= _MOST_CASES:
                self.axes[op] = axes
                if op.kind == "step" or not self.searching.isdisjoint(_reads(op)):
                    self.searching.add(op)
            if op.flag and op.kind not in _FIXED and op not in self.searching:
                self.axes[op] = frozenset([_Axis(op, "flag")])
        self.made: dict[Op, Op] = {}
        self.positions: dict[_Axis, Op] = {}

    def _size(self, axis: _Axis) -> int:
        return {"flag": 2, "check": 1}.get(axis.use) or len(self.keys[axis]) + 1

    def _parts(self, op: Op) -> list[Op | _Axis]:
        """Its arguments, with an axis for each one that is known only as a key or a check."""
        parts: list[Op | _Axis] = list(_reads(op))
        if op in self.axis_of and op.args[1] not in self.axes:
            parts[1] = self.axis_of[op]
        for at, arg in enumerate(op.args[:-1] if op.kind == "then" else ()):
            if arg not in self.searching:
                parts[at] = _Axis(arg, "check")
        return parts

    def _axes(self, op: Op) -> frozenset[_Axis] | None:
        if op.kind not in (*_FUNCTIONS, *_FIXED, "then", "step", "cell"):
            return None
        found = [
            frozenset([part]) if isinstance(part, _Axis) else self.axes.get(part)
            for part in self._parts(op)
        ]
        known = [axes for axes in found if axes is not None]
        # A branch that is not taken must not be worked out: its inputs may well be blank.
        if len(known) < len(found) or (op.kind == "if" and not known[1] | known[2] <= known[0]):
            return None
        return frozenset().union(*known)

    def _in_order(self, op: Op) -> list[_Axis]:
        return sorted(self.axes[op], key=lambda axis: (self.order[axis.op], axis.use))

    def rewritten(self, roots: Sequence[Op]) -> dict[Op, Op]:
        def is_array(op: Op) -> bool:
            return op in self.searching and op.size <= WORD

        def needs(op: Op) -> Sequence[Op]:
            return [axis.op for axis in self._in_order(op)] if is_array(op) else _reads(op)

        for op in in_order(roots, needs):
            if is_array(op):
                self.made[op] = self._read(op)
            else:
                args = tuple(self.made[arg] for arg in _reads(op))
                self.made[op] = Op(op.kind, args, op.low, op.high, op.data, op.flag, op.stage)
        return self.made

    def _read(self, op: Op) -> Op:
        b, axes = self.b, [axis for axis in self._in_order(op) if axis.use != "check"]
        case = b.const(0)
        for axis in axes:
            before = b.mul(case, b.param(self._size(axis))) if axis is not axes[0] else case
            case = b.add(before, self._position(axis))
        cell = b.op("cell", (case,), -WORD, WORD, Array(self._answers(op, axes)))
        failed = b.test("lt", cell, b.const(0)) if op.low >= 0 else b.test("absent", cell)
        value = (
            b.test("eq", cell, b.const(1)) if op.flag else b.op("present", (cell,), op.low, op.high)
        )
        checks = [self.made[axis.op] for axis in self._in_order(op) if axis.use == "check"]
        return b.then(*checks, b.unless(failed, b.test("fail"), value))

    def _cases(self, axis: _Axis) -> list[Any]:
        """A value for each position."""
        if axis.use == "exact":
            return [_UNLISTED, *self.keys[axis]]
        return [False, True] if axis.use == "flag" else [-WORD, *sorted(self.keys[axis])]

    def _position(self, axis: _Axis) -> Op:
        if axis not in self.positions:
            b, key = self.b, self.made[axis.op]
            if axis.use == "flag":
                return b.op("add", (key, b.const(0)), 0, 1)
            keys = self._cases(axis)[1:]
            if axis.use == "exact":
                numbered = {self.number(key): at for at, key in enumerate(keys, 1)}
                level = Level(True, [{}, dict(numbered.items())], [0, 0])
            else:
                level = Level(True, starts=[[], keys], leads=[[0], list(range(len(keys) + 1))])
            if axis.op.low >= 0 and (highest := self._highest(axis.op)) < _MOST_SLOTS:
                slots = Array([level.lead(1, value) for value in range(highest + 1)])
                self.positions[axis] = b.op("cell", (key,), 0, 2**31, slots)
            else:
                self.positions[axis] = b.op("step", (b.const(1), key), 0, 2**31, level)
        return self.positions[axis]

    def _highest(self, op: Op) -> int:
        """Closer than the operation's own range, if it is an input with listed codes."""
        while op.kind == "then":
            op = op.args[-1]
        if op.kind == "present" and op.args[0].kind == "input":
            codes = [each for each in op.args[0].data.choices or () if isinstance(each, Code)]
            return max(map(self.number, codes), default=op.high)
        return op.high

    def _answers(self, root: Op, axes: list[_Axis]) -> list[Any]:
        """In every case, or None where it fails. Python's own integers cannot overflow."""

        def along(values: list[Any], dimension: int = 0) -> Any:
            array = np.empty(len(values), object)
            array[:] = values
            return array.reshape([-1 if n == dimension else 1 for n in range(len(axes) + 1)])

        never = along([False]).astype(bool)
        known: dict[Op | _Axis, tuple[Any, Any]] = {}  # the values, and where it fails
        for dimension, axis in enumerate(axes):
            known[axis.op if axis.use == "flag" else axis] = (
                along(self._cases(axis), dimension),
                never,
            )

        def needs(op: Op) -> list[Op]:
            return [] if op in known else [p for p in self._parts(op) if isinstance(p, Op)]

        for op in (each for each in in_order([root], needs) if each not in known):
            if op.kind in _FIXED:
                failing = op.kind == "fail"
                known[op] = along([0 if failing else op.data]), never | failing
                continue
            parts = [known[p] for p in self._parts(op) if isinstance(p, Op) or p.use != "check"]
            values, failures = (list(side) for side in zip(*parts, strict=True))
            if op.kind == "if":
                failures[1:] = [np.where(values[0].astype(bool), *failures[1:])]
            fails = np.logical_or.reduce(np.broadcast_arrays(*failures))
            known[op] = values[-1] if op.kind == "then" else _applied(op, values), fails
        values, fails = known[root]
        shape = (*map(self._size, axes), 1)
        return list(np.broadcast_to(np.where(fails, None, values), shape).flat)


def _applied(op: Op, values: list[Any]) -> Any:
    if op.kind == "step":
        return np.frompyfunc(op.data.lead, 2, 1)(*values)
    function = op.data.values.__getitem__ if op.kind == "cell" else _FUNCTIONS[op.kind]
    return np.frompyfunc(function, len(values), 1)(*values)
