"""Works out beforehand the parts of a program that have few cases.

A formula over lookups has one value for each combination of the keys that the tables tell apart.
Where those cases are few, `kernels.py` has a kernel's fast path read the answer from one array. The
array is data, like the tables that it is made from. Each key is an axis of that array.

Say that `base` is 100 in zone 1 and 333 in zone 3, and refers zone 2. `age` is 1.505 from 0 to 24,
and 1 from 25. Then `round(base[zone] * age[age], 2)` becomes a read from these answers, in cents:

                  below 0   0-24    25+
    other zone    None      None    None
    zone 1        None      15050   10000
    zone 2        None      None    None
    zone 3        None      50117   33300

None marks a case that fails. The kernel's diagnostic path keeps the lookups, and so can say why.

The program is a graph of *ops*, or operations on whole numbers, and its *roots* are the ops whose
values are wanted. A *flag* is an op that gives yes or no. These kinds of op matter here:

    SEARCH(node, key)      takes one key of a table: from a node of its index, to the next or a row
    CELL(position)         reads from an array, such as a table's column
    THEN(*checks, value)   gives the value, unless one of the checks fails

A SEARCH's `data` is a `Level`, which has the index's nodes for one key. It lists either `exact`
keys or the `starts` of bands, and `level.lead(node, key)` says where a key leads. Ops compare by
identity, so two lookups share an axis only if their keys are the very same op.
"""

from collections.abc import Callable, Sequence
from math import prod
from typing import Literal, NamedTuple

import numpy as np
import numpy.typing as npt

from rater.engine.integers import operations
from rater.engine.integers.builder import Builder
from rater.engine.integers.failures import Propagation
from rater.engine.integers.levels import Array, Level
from rater.engine.integers.program import WORD, Kind, Op, in_order
from rater.manual.values import Code
from rater.recursion import topological

_MOST_CASES = 2048  # so that an array stays in a core's own cache
_MOST_SLOTS = 4096  # a key that stays below this finds its position in an array, not by a search
_MOST_POSITION = 2**31  # a bound that holds for any axis
_UNLISTED = object()  # stands for every exact key that no table lists
_FIXED = (Kind.CONSTANT, Kind.PARAMETER, Kind.CODE, Kind.FAIL)  # the same in every row
# The kinds that can be worked out here, as can an `Operation` such as ADD. If `Propagation` leaves
# a kind in place and it has arguments, then `_evaluator` needs a function for it.
_TABULATED = (*_FIXED, Kind.IF, Kind.THEN, Kind.SEARCH, Kind.CELL)

_Key = int | Code
_Grid = npt.NDArray[np.object_]  # an op's value in every case, as Python's own objects


class _Axis(NamedTuple):
    """Something that a row must still work out, to find which case it is.

    Its `use` says what matters about the op's value:

    - "exact": which of the listed keys it equals, as for the zone above.
    - "ranged": which band it falls in, as for the age.
    - "flag": whether it is yes or no.
    - "check": nothing. The op matters only because it can fail, so it has one case.
    """

    op: Op
    use: Literal["exact", "ranged", "flag", "check"]


def tabulated(roots: Sequence[Op], number: Callable[[_Key], int]) -> dict[Op, Op]:
    """Map each root to an op of the same value, which reads from arrays wherever it can.

    The new op fails wherever the root does, but need not say why. `number` numbers a code.
    """
    return _Tabulation(roots, number).rewritten(roots)


def _operands(op: Op) -> tuple[Op, ...]:
    """Return an op's arguments, leaving out those that only the reason for a failure shows."""
    return () if op.kind is Kind.FAIL else op.args


def _keys_of(level: Level) -> list[_Key]:
    """Return the distinct values that one key of a table lists, or at which its bands start."""
    return list(dict.fromkeys(key for node in level.exact or level.starts for key in node))


class _Tabulation:
    """An analysis of which ops have few cases, and the rewriting of those as reads from arrays.

    The analysis goes from arguments to their users. An op's axes are those of all its operands
    together, and it has few cases if their combinations number at most `_MOST_CASES`. It is worth
    an array only if a SEARCH is among what it is made from. A flag that is not worth one becomes an
    axis itself, however it is worked out.

    The rewriting goes the other way, from the roots, and stops at each op that is worth an array
    and fits in 64 bits. So each array stands for as large a formula as it can.

    Attributes:
        builder: Makes the new ops. A count that follows from a table is made with `param`, not
            `const`, so that it is data and an edit of the table need not compile a new kernel.
        number: Gives the whole number that stands for a code in a kernel.
        order: Each op's place in an order that has arguments before their users.
        axis_of_search: The axis for the key of each SEARCH that lists few enough keys.
        replacements: The new op for each op that has been rewritten so far.
        positions: The op that gives a row's position along each axis, once it has been made.
    """

    def __init__(self, roots: Sequence[Op], number: Callable[[_Key], int]) -> None:
        self.builder = Builder()
        self.number = number
        self.order = {op: position for position, op in enumerate(topological(roots, _operands))}
        # For each axis, in order, the keys of all the small tables that it looks into.
        self.keys: dict[_Axis, dict[_Key, None]] = {}
        self.axis_of_search: dict[Op, _Axis] = {}
        for op in self.order:
            if op.kind is not Kind.SEARCH:
                continue
            keys = _keys_of(op.data)
            if len(keys) < _MOST_CASES:
                _, key = op.args
                axis = _Axis(key, "exact" if op.data.exact else "ranged")
                self.axis_of_search[op] = axis
                self.keys.setdefault(axis, {}).update(dict.fromkeys(keys))
        self.axes: dict[Op, frozenset[_Axis]] = {}  # of the ops that have few cases
        self.searching: set[Op] = set()  # those of them with a search, which are worth an array
        for op in self.order:
            axes = self._find_axes(op)
            if axes is not None and prod(map(self._case_count, axes)) <= _MOST_CASES:
                self.axes[op] = axes
                if op.kind is Kind.SEARCH or not self.searching.isdisjoint(_operands(op)):
                    self.searching.add(op)
            if op.flag and op.kind not in _FIXED and op not in self.searching:
                self.axes[op] = frozenset([_Axis(op, "flag")])
        self.replacements: dict[Op, Op] = {}
        self.positions: dict[_Axis, Op] = {}

    def _case_count(self, axis: _Axis) -> int:
        if axis.use == "flag":
            return 2
        if axis.use == "check":
            return 1
        return len(self.keys[axis]) + 1  # one more for an unlisted key, or one below every band

    def _parts(self, op: Op) -> list[Op | _Axis]:
        """Return an op's operands, with an axis in place of each that the row must work out.

        Those are a search's key, if it has too many values to have axes of its own, and any check
        that is not worth an array. For the search of `base[zone]` this gives the index's node, and
        the axis for `zone`.
        """
        parts: list[Op | _Axis] = list(_operands(op))
        if op in self.axis_of_search:
            node, key = op.args
            if key not in self.axes:
                parts = [node, self.axis_of_search[op]]
        if op.kind is Kind.THEN:  # all its arguments but the last are checks
            for position, check in enumerate(op.args[:-1]):
                if check not in self.searching:
                    parts[position] = _Axis(check, "check")
        return parts

    def _find_axes(self, op: Op) -> frozenset[_Axis] | None:
        """Return the axes that an op's value follows from, or None if it depends on more."""
        if op.kind is operations.IS_UNREADABLE:
            return None
        if isinstance(op.kind, Kind) and op.kind not in _TABULATED:
            return None
        axes_of_parts = []
        for part in self._parts(op):
            axes = frozenset([part]) if isinstance(part, _Axis) else self.axes.get(part)
            if axes is None:
                return None
            axes_of_parts.append(axes)
        if op.kind is Kind.IF:
            # A row works out every axis of an array. So the sides may have no axis that the test
            # lacks, since the inputs of the side that is not taken may well be blank.
            test, then, otherwise = axes_of_parts
            if not (then | otherwise) <= test:
                return None
        return frozenset().union(*axes_of_parts)

    def _sorted_axes(self, op: Op) -> list[_Axis]:
        return sorted(self.axes[op], key=lambda axis: (self.order[axis.op], axis.use))

    def rewritten(self, roots: Sequence[Op]) -> dict[Op, Op]:
        """Map the roots, and all the ops that they still need, to their replacements."""

        def is_array(op: Op) -> bool:
            return op in self.searching and op.size <= WORD

        def needs(op: Op) -> Sequence[Op]:
            return [axis.op for axis in self._sorted_axes(op)] if is_array(op) else _operands(op)

        replacements = self.replacements
        for op in topological(roots, needs):
            if is_array(op):
                replacements[op] = self._read_from_array(op)
            else:
                args = tuple(replacements[arg] for arg in _operands(op))
                replacements[op] = Op(op.kind, args, op.low, op.high, op.data, op.flag, op.passes)
        return replacements

    def _read_from_array(self, op: Op) -> Op:
        """Make the ops that find a row's case, and read this op's answer for it."""
        builder = self.builder
        all_axes = self._sorted_axes(op)
        axes = [axis for axis in all_axes if axis.use != "check"]
        case = builder.const(0)
        for axis in axes:
            if axis is not axes[0]:
                case = builder.mul(case, builder.param(self._case_count(axis)))
            case = builder.add(case, self._position(axis))
        cell = builder.op(Kind.CELL, (case,), -WORD, WORD, Array(self._answers(op, axes)))
        # A case that fails is stored as a blank, the least 64-bit number. Where no answer is
        # negative, the sign alone tells.
        failed = builder.less(cell, builder.const(0)) if op.low >= 0 else builder.is_blank(cell)
        if op.flag:
            value = builder.equal(cell, builder.const(1))
        else:
            value = builder.op(operations.OR_ZERO, (cell,), op.low, op.high)
        checks = [self.replacements[axis.op] for axis in all_axes if axis.use == "check"]
        return builder.then(*checks, builder.unless(failed, builder.fail(None), value))

    def _band_starts(self, axis: _Axis) -> list[int]:
        """Return the keys of a ranged axis, which are never codes, in order."""
        return sorted(map(int, self.keys[axis]))

    def _cases(self, axis: _Axis) -> Sequence[object]:
        """Return a value that stands for each position along an axis."""
        if axis.use == "exact":
            return [_UNLISTED, *self.keys[axis]]
        if axis.use == "flag":
            return [False, True]
        return [-WORD, *self._band_starts(axis)]

    def _position(self, axis: _Axis) -> Op:
        """Return an op that gives a row's position along an axis, in the order of `_cases`.

        Position 0 is for an unlisted key, a value below every band, or no. A key that is a small
        number indexes an array of positions, and any other is searched for.
        """
        if axis in self.positions:
            return self.positions[axis]
        builder = self.builder
        key = self.replacements[axis.op]
        if axis.use == "flag":
            return builder.op(operations.ADD, (key, builder.const(0)), low=0, high=1)
        # A table of one key, which leads from its node 1 to the position. Each list has an entry
        # for node 0 first, which in every `Level` stands for a miss.
        if axis.use == "exact":
            leads: dict[_Key, int] = {
                self.number(listed): place for place, listed in enumerate(self.keys[axis], 1)
            }
            level = Level(is_first=True, exact=[{}, leads], others=[0, 0])
        else:
            starts = self._band_starts(axis)
            band_positions = list(range(len(starts) + 1))
            level = Level(is_first=True, starts=[[], starts], leads=[[0], band_positions])
        if axis.op.low >= 0 and self._highest(axis.op) < _MOST_SLOTS:
            slots = Array([level.lead(1, value) for value in range(self._highest(axis.op) + 1)])
            position = builder.op(Kind.CELL, (key,), low=0, high=_MOST_POSITION, data=slots)
        else:
            node = builder.const(1)
            position = builder.op(Kind.SEARCH, (node, key), low=0, high=_MOST_POSITION, data=level)
        self.positions[axis] = position
        return position

    def _highest(self, op: Op) -> int:
        """Bound an op's value. For an input with listed codes, this is closer than its range."""
        while op.kind is Kind.THEN:
            op = op.args[-1]
        if op.kind is operations.OR_ZERO:
            (cell,) = op.args
            if cell.kind is Kind.INPUT:
                codes = [choice for choice in cell.data.choices or () if isinstance(choice, Code)]
                return max(map(self.number, codes), default=op.high)
        return op.high

    def _answers(self, root: Op, axes: list[_Axis]) -> list[_Key | None]:
        """Work an op out in every case, with the last axis changing fastest. None is a failure.

        It copies the formula with an input in place of each axis, and splits the copy into its
        value and its failure. It then works those out over numpy arrays that have a dimension for
        each axis. The arrays hold Python's own integers, which cannot overflow.
        """

        def along(values: Sequence[object], dimension: int = 0) -> _Grid:
            """Lay values along one dimension, for numpy to broadcast over the others."""
            array = np.empty(len(values), object)
            array[:] = values
            shape = [1] * (len(axes) + 1)
            shape[dimension] = len(values)
            return array.reshape(shape)

        # A copy of the formula, in which each axis is an input that holds all its cases.
        copies: dict[Op | _Axis, Op] = {}
        for dimension, axis in enumerate(axes):
            cases = along(self._cases(axis), dimension)
            is_flag = axis.use == "flag"
            stand_in = Op(Kind.INPUT, args=(), low=0, high=1, data=cases, flag=is_flag)
            copies[axis.op if is_flag else axis] = stand_in

        def needs(op: Op) -> list[Op]:
            if op in copies:
                return []
            return [part for part in self._parts(op) if isinstance(part, Op)]

        for op in topological([root], needs):
            if op in copies:
                continue
            parts = [
                part for part in self._parts(op) if isinstance(part, Op) or part.use != "check"
            ]
            args = tuple(copies[part] for part in parts)
            copies[op] = Op(op.kind, args, op.low, op.high, op.data, op.flag)
        propagation = Propagation([copies[root]])
        value = propagation.values[copies[root]]
        failure = propagation.failure(copies[root])
        grids: dict[Op, _Grid] = {}
        for op in in_order([value, failure]):
            if op.args:
                function = np.frompyfunc(_evaluator(op), len(op.args), 1)
                grids[op] = function(*(grids[arg] for arg in op.args))
            else:
                grids[op] = op.data if op.kind is Kind.INPUT else along([op.data])
        answers = np.where(grids[failure].astype(bool), along([None]), grids[value])
        return list(np.broadcast_to(answers, (*map(self._case_count, axes), 1)).flat)


def _evaluator(op: Op) -> Callable[..., object]:
    """Return the Python function that gives an op's value from those of its arguments."""
    if isinstance(op.kind, operations.Operation):
        return op.kind.evaluate
    functions: dict[Kind, Callable[..., object]] = {
        Kind.IF: lambda test, then, otherwise: then if test else otherwise,
        Kind.SEARCH: lambda node, key: op.data.lead(node, key),
        Kind.CELL: lambda position: op.data.values[position],
    }
    return functions[op.kind]
