"""Works out beforehand the parts of a program that have few cases.

A formula over lookups has one value for each combination of the keys that the tables tell apart.
Where those are few, a kernel's fast path reads the answer from one array. The array is
data, like the tables that it is made from.
"""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any, Literal, NamedTuple

import numpy as np

from rater.engine.integers import operations as o
from rater.engine.integers.builder import Builder
from rater.engine.integers.failures import Propagation
from rater.engine.integers.levels import Array, Level
from rater.engine.integers.program import WORD, Kind, Op, in_order
from rater.manual.values import Code
from rater.recursion import topological

_MOST_CASES = 2048  # so that an array stays in a core's own cache
_MOST_SLOTS = 4096  # of a key that is its own index
_UNLISTED = object()
_FIXED = (Kind.CONSTANT, Kind.PARAMETER, Kind.CODE, Kind.FAIL)
_TABULATED = (*_FIXED, Kind.IF, Kind.THEN, Kind.SEARCH, Kind.CELL)  # with the operations


class _Axis(NamedTuple):
    """What a row must still work out to find its case."""

    op: Op
    use: Literal["exact", "ranged", "flag", "check"]  # a key, yes or no, or what can only fail


def tabulated(roots: Sequence[Op], number: Callable[[int | Code], int]) -> dict[Op, Op]:
    """For each root, one of the same value. It fails wherever the root does, and never says why."""
    return _Tabulation(roots, number).rewritten(roots)


def _reads(op: Op) -> tuple[Op, ...]:
    return () if op.kind is Kind.FAIL else op.args


def _keys(level: Level) -> list[Any]:
    return list({key: 0 for node in level.exact or level.starts for key in node})


class _Tabulation:
    def __init__(self, roots: Sequence[Op], number: Callable[[int | Code], int]) -> None:
        self.b = Builder()
        self.number = number
        self.order = {op: position for position, op in enumerate(topological(roots, _reads))}
        self.keys: dict[_Axis, dict[Any, int]] = {}  # of all the small tables that it looks into
        self.axis_of: dict[Op, _Axis] = {}
        for op in self.order:
            if op.kind is Kind.SEARCH and len(keys := _keys(op.data)) < _MOST_CASES:
                axis = self.axis_of[op] = _Axis(op.args[1], "exact" if op.data.exact else "ranged")
                self.keys.setdefault(axis, {}).update(dict.fromkeys(keys, 0))
        self.axes: dict[Op, frozenset[_Axis]] = {}  # of the operations that have few cases
        self.searching: set[Op] = set()  # those of them that are worth an array
        for op in self.order:
            axes = self._axes(op)
            if axes is not None and prod(map(self._size, axes)) <= _MOST_CASES:
                self.axes[op] = axes
                if op.kind is Kind.SEARCH or not self.searching.isdisjoint(_reads(op)):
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
        for at, arg in enumerate(op.args[:-1] if op.kind is Kind.THEN else ()):
            if arg not in self.searching:
                parts[at] = _Axis(arg, "check")
        return parts

    def _axes(self, op: Op) -> frozenset[_Axis] | None:
        if op.kind is o.IS_UNREADABLE or (isinstance(op.kind, Kind) and op.kind not in _TABULATED):
            return None
        found = [
            frozenset([part]) if isinstance(part, _Axis) else self.axes.get(part)
            for part in self._parts(op)
        ]
        known = [axes for axes in found if axes is not None]
        # A branch that is not taken must not be worked out: its inputs may well be blank.
        if len(known) < len(found) or (op.kind is Kind.IF and not known[1] | known[2] <= known[0]):
            return None
        return frozenset().union(*known)

    def _in_order(self, op: Op) -> list[_Axis]:
        return sorted(self.axes[op], key=lambda axis: (self.order[axis.op], axis.use))

    def rewritten(self, roots: Sequence[Op]) -> dict[Op, Op]:
        def is_array(op: Op) -> bool:
            return op in self.searching and op.size <= WORD

        def needs(op: Op) -> Sequence[Op]:
            return [axis.op for axis in self._in_order(op)] if is_array(op) else _reads(op)

        for op in topological(roots, needs):
            if is_array(op):
                self.made[op] = self._read(op)
            else:
                args = tuple(self.made[arg] for arg in _reads(op))
                self.made[op] = Op(op.kind, args, op.low, op.high, op.data, op.flag, op.passes)
        return self.made

    def _read(self, op: Op) -> Op:
        b = self.b
        axes = [axis for axis in self._in_order(op) if axis.use != "check"]
        case = b.const(0)
        for axis in axes:
            before = b.mul(case, b.param(self._size(axis))) if axis is not axes[0] else case
            case = b.add(before, self._position(axis))
        cell = b.op(Kind.CELL, (case,), -WORD, WORD, Array(self._answers(op, axes)))
        failed = b.less(cell, b.const(0)) if op.low >= 0 else b.is_blank(cell)
        value = b.equal(cell, b.const(1)) if op.flag else b.op(o.OR_ZERO, (cell,), op.low, op.high)
        checks = [self.made[axis.op] for axis in self._in_order(op) if axis.use == "check"]
        return b.then(*checks, b.unless(failed, b.fail(None), value))

    def _cases(self, axis: _Axis) -> list[Any]:
        """A value for each position."""
        if axis.use == "exact":
            return [_UNLISTED, *self.keys[axis]]
        return [False, True] if axis.use == "flag" else [-WORD, *sorted(self.keys[axis])]

    def _position(self, axis: _Axis) -> Op:
        if axis not in self.positions:
            b = self.b
            key = self.made[axis.op]
            if axis.use == "flag":
                return b.op(o.ADD, (key, b.const(0)), 0, 1)
            keys = self._cases(axis)[1:]
            if axis.use == "exact":
                numbered = {self.number(key): at for at, key in enumerate(keys, 1)}
                level = Level(True, [{}, dict(numbered.items())], [0, 0])
            else:
                level = Level(True, starts=[[], keys], leads=[[0], list(range(len(keys) + 1))])
            if axis.op.low >= 0 and (highest := self._highest(axis.op)) < _MOST_SLOTS:
                slots = Array([level.lead(1, value) for value in range(highest + 1)])
                self.positions[axis] = b.op(Kind.CELL, (key,), 0, 2**31, slots)
            else:
                self.positions[axis] = b.op(Kind.SEARCH, (b.const(1), key), 0, 2**31, level)
        return self.positions[axis]

    def _highest(self, op: Op) -> int:
        """Closer than the operation's own range, if it is an input with listed codes."""
        while op.kind is Kind.THEN:
            op = op.args[-1]
        if op.kind is o.OR_ZERO and op.args[0].kind is Kind.INPUT:
            codes = [each for each in op.args[0].data.choices or () if isinstance(each, Code)]
            return max(map(self.number, codes), default=op.high)
        return op.high

    def _answers(self, root: Op, axes: list[_Axis]) -> list[Any]:
        """In every case, or None where it fails. Python's own integers cannot overflow."""

        def along(values: list[Any], dimension: int = 0) -> Any:
            array = np.empty(len(values), object)
            array[:] = values
            return array.reshape([-1 if n == dimension else 1 for n in range(len(axes) + 1)])

        # A copy of the formula, in which each axis is an input that holds all its cases.
        copies: dict[Op | _Axis, Op] = {}
        for dimension, axis in enumerate(axes):
            cases = along(self._cases(axis), dimension)
            is_flag = axis.use == "flag"
            copies[axis.op if is_flag else axis] = Op(Kind.INPUT, (), 0, 1, cases, is_flag)

        def needs(op: Op) -> list[Op]:
            return [] if op in copies else [p for p in self._parts(op) if isinstance(p, Op)]

        for op in (each for each in topological([root], needs) if each not in copies):
            parts = [p for p in self._parts(op) if isinstance(p, Op) or p.use != "check"]
            args = tuple(copies[part] for part in parts)
            copies[op] = Op(op.kind, args, op.low, op.high, op.data, op.flag)
        pure = Propagation([copies[root]])
        value = pure.values[copies[root]]
        failure = pure.failure(copies[root])
        known: dict[Op, Any] = {}
        for op in in_order([value, failure]):
            if op.args:
                function = np.frompyfunc(_function(op), len(op.args), 1)
                known[op] = function(*(known[arg] for arg in op.args))
            else:
                known[op] = op.data if op.kind is Kind.INPUT else along([op.data])
        answers = np.where(known[failure].astype(bool), None, known[value])
        return list(np.broadcast_to(answers, (*map(self._size, axes), 1)).flat)


def _function(op: Op) -> Callable[..., Any]:
    if isinstance(op.kind, o.Operation):
        return op.kind.evaluate
    functions: dict[Kind, Callable[..., Any]] = {
        Kind.IF: lambda test, then, otherwise: then if test else otherwise,
        Kind.SEARCH: lambda node, key: op.data.lead(node, key),
        Kind.CELL: lambda position: op.data.values[position],
    }
    return functions[op.kind]
