"""Turns the ops of the op graph into calls of kernels. This is instruction selection.

An *op* is one operation on whole numbers, with a proven range. A *kernel* is a loop that does one
operation for a vector of rows, and leaves the results in a *register*. `listings.py` gives a
`Selector` the ops of one pass, after their failures have been made ordinary values:

    op                          calls
    multiply %9 %10             arithmetic.multiply, or several of wide.multiply_limbs
    less %3 25                  arithmetic.is_between
    cell %11                    moves.gather, from the table's column
    if %4 %12 %13               arithmetic.choose, after both sides have been worked out

An op's range says how many *limbs*, or 64-bit words, its value needs. Every op may be worked out
for any row, so a branch is usually not worth taking. Only a costly side is set apart, to be run for
just the rows that need it. A value that is worked out there must be *exported* to be used later.

The `writer` collects the calls. `writer.words("moves.gather", ...)` adds one of that function in
`bulk/kernels/moves.py`, and returns the register for its result. An op's value is one of these:

    Number    a tuple of limbs, from the lowest up. Each is a `Word`: a register or a constant.
    Test      yes or no: a `Flag` if it depends on the row, and else a plain bool.

`graph.Kind` says what each kind of op does, and what its `data` holds.
"""

import math
from collections.abc import Sequence
from typing import assert_never

from rater.columns.arrow import address
from rater.engine.bulk import layout
from rater.engine.bulk.schedule import estimates, packing
from rater.engine.bulk.schedule.columns import Accumulator, Cell, ColumnReader
from rater.engine.bulk.schedule.exact_reals import ExactReal
from rater.engine.bulk.schedule.logic import Flag, Test, invert
from rater.engine.bulk.schedule.reals import float_bits, write_real
from rater.engine.bulk.schedule.shared import Shared
from rater.engine.bulk.schedule.sides import SideCosts
from rater.engine.bulk.schedule.wide import Number, NumberWriter, constant_number
from rater.engine.bulk.schedule.words import LEAST_WORD, Word
from rater.engine.integers import operations
from rater.engine.integers.branches import Block, Branch
from rater.engine.integers.graph import Kind, Op, bits_for
from rater.engine.integers.operations import Operation

Value = Number | Test  # what the calls for an op give


def limbs_of(op: Op) -> int:
    return bits_for(op.size) // 64


class Selector:
    """A writer of the calls for the ops of one listing, which remembers where each value is."""

    def __init__(self, writer: NumberWriter, shared: Shared, columns: ColumnReader) -> None:
        self._writer = writer
        self._shared = shared
        self._columns = columns
        self._costs = SideCosts()
        self._values: dict[Op, Value] = {}

    def write_block(self, block: Block) -> None:
        """Write the calls for some statements, as `branches.arrange` has ordered them."""
        for statement in block:
            if isinstance(statement, Branch):
                self._write_branch(statement)
            elif statement.kind not in (Kind.ACCUMULATOR, Kind.PARTNERS_ACCUMULATOR):
                self._values[statement] = self._select(statement)

    # The values of ops that have been written, and of constants

    def test(self, op: Op) -> Test:
        value = self._value(op)
        assert isinstance(value, Flag | bool)
        return value

    def number(self, op: Op, limbs: int | None = None) -> Number:
        """Return an op's value with so many limbs, or else with as many as it needs."""
        return self._as_number(self._value(op), op, limbs or limbs_of(op))

    def word(self, op: Op) -> Word:
        (word,) = self.number(op, 1)
        return word

    def _as_number(self, value: Value, op: Op, limbs: int) -> Number:
        if isinstance(value, Flag | bool):
            value = (self._writer.choose_word(value, 1, 0),)
        return self._writer.resized(value, limbs, may_be_negative=op.low < 0)

    def _value(self, op: Op) -> Value:
        if op.kind is Kind.CONSTANT:
            return bool(op.data) if op.flag else constant_number(op.data, limbs_of(op))
        if op.kind is Kind.CODE:
            return (self._shared.vocabulary.number(op.data),)
        if op.kind is Kind.INPUT:
            return (self._columns.cell(op.data).value,)
        return self._values[op]

    # Branches

    def _write_branch(self, branch: Branch) -> None:
        """Write both sides of a branch, and then choose each of its results."""
        writer = self._writer
        test_op, _, _ = branch.results[0].args
        test = self.test(test_op)
        thens = self._write_side(test, branch.then, [op.args[1] for op in branch.results])
        otherwises = self._write_side(
            invert(test), branch.otherwise, [op.args[2] for op in branch.results]
        )
        for op, then, otherwise in zip(branch.results, thens, otherwises, strict=True):
            if op.flag and isinstance(then, Flag | bool) and isinstance(otherwise, Flag | bool):
                self._values[op] = writer.choose_test(test, then, otherwise)
                continue
            _, then_op, otherwise_op = op.args
            then = self._as_number(then, then_op, limbs_of(op))
            otherwise = self._as_number(otherwise, otherwise_op, limbs_of(op))
            self._values[op] = writer.choose(test, then, otherwise)

    def _write_side(self, test: Test, block: Block, results: list[Op]) -> list[Value]:
        """Write the side that rows take where the test holds, and return its results' values."""
        writer = self._writer
        if isinstance(test, bool) or not self._costs.is_worth_setting_apart(block):
            self.write_block(block)
            return [self._value(op) for op in results]
        # `literal` gives a register of flags that hold either the test or its opposite.
        flags, is_inverted = writer.literal(test)
        wanted = 0 if is_inverted else 1
        is_strict = self._costs.is_strict(block)  # If not, other rows may run it too.
        with writer.side(flags, wanted, is_strict):
            self.write_block(block)
            return [self._exported(self._value(op)) for op in results]

    def _exported(self, value: Value) -> Value:
        """Return a value of the open side in a form that can be used after it."""
        export = self._writer.export
        if isinstance(value, bool):
            return value
        if isinstance(value, Flag):
            flags, is_inverted = self._writer.literal(value)
            return self._writer.flag(export(flags), is_inverted)
        return tuple(limb if isinstance(limb, int) else export(limb) for limb in value)

    # Other ops

    def _select(self, op: Op) -> Value:
        writer = self._writer
        shared = self._shared
        match kind := op.kind:
            case Operation():
                value = self._select_operation(op)
                return value if isinstance(value, Flag | bool) else value[: limbs_of(op)]
            case Kind.SEARCH:
                search = shared.search(op.data)
                node, key = op.args
                args = [key] if search.method == "offset" else [node, key]  # It has only one node.
                registers = [writer.in_register(self.word(arg)) for arg in args]
                return (writer.words(f"searches.{search.method}", *registers, *search.operands),)
            case Kind.CELL:
                (position,) = (writer.in_register(self.word(arg)) for arg in op.args)
                return (writer.words("moves.gather", address(shared.array(op.data)), position),)
            case Kind.STATE:
                states, owners = self._accumulator(*op.args)
                return (self._columns.read(states, owners),)
            case Kind.HELD:  # A running value has a column for each limb, after that of its states.
                states, owners = self._accumulator(*op.args)
                columns = [states.later(1 + limb) for limb in range(limbs_of(op))]
                return tuple(self._columns.read(column, owners) for column in columns)
            case Kind.TUPLE:
                return self._sort_key(op)
            case Kind.REAL:
                exact_real = ExactReal(op.data, limbs_of(op), [limbs_of(arg) for arg in op.args])
                shared.exact_reals.append(exact_real)  # It must last as long as the listing.
                return write_real(writer, exact_real, [self.number(arg) for arg in op.args])
            case Kind.FAIL:
                # The first register takes the number of the *site*, the place that fails. The rest
                # take the values that its reason shows.
                site_register, *registers = writer.consecutive_registers(1 + len(op.args))
                for register, shown in zip(registers, op.args, strict=True):
                    writer.copy_to(register, self.word(shown))
                return (writer.words("results.note_failure", site_register, shared.sites[op.data]),)
            case (
                Kind.CONSTANT
                | Kind.CODE
                | Kind.INPUT
                | Kind.IF
                | Kind.THEN
                | Kind.SUCCEEDS
                | Kind.ACCUMULATOR
                | Kind.PARTNERS_ACCUMULATOR
            ):
                raise AssertionError(f"{kind} is no statement of its own")
            case _:
                assert_never(kind)

    def _accumulator(self, op: Op) -> Accumulator:
        if op.kind is Kind.PARTNERS_ACCUMULATOR:
            return self._columns.partners_accumulator(op.data)
        return self._columns.accumulator(op.data)

    def _sort_key(self, op: Op) -> Number:
        """Return words that, compared in order and with their signs, sort as the op's parts do."""
        words: list[Word] = []
        for part, bits in zip(op.args, op.data, strict=True):
            *lower_limbs, top_limb = self.number(part, bits // 64)
            words.append(top_limb)
            # A lower limb has no sign. Flipping its top bit makes it sort as if it had one.
            words += [self._writer.add(limb, LEAST_WORD) for limb in reversed(lower_limbs)]
        return tuple(words) or (0,)

    def _select_operation(self, op: Op) -> Value:
        writer = self._writer
        match op.kind:
            case operations.NOT:
                return invert(self.test(*op.args))
            case operations.OR:
                return writer.either(*map(self.test, op.args))
            case operations.IS_BLANK | operations.IS_UNREADABLE | operations.OR_ZERO:
                return self._select_cell_operation(op)
            # `packing.py` and `estimates.py` put the next ops into the graph, to make it quicker.
            case packing.BITS:
                return (writer.words("arithmetic.take_bits", self.word(*op.args), *op.data),)
            case estimates.TO_FLOAT:
                (whole,) = op.args
                if whole.kind is Kind.CONSTANT:
                    return (float_bits(_nearest_float(whole.data)),)
                return (writer.as_float(self.number(whole), may_be_negative=whole.low < 0),)
            case estimates.ADD_FLOATS | estimates.MULTIPLY_FLOATS | estimates.ESTIMATE:
                left, right = (writer.in_register(self.word(arg)) for arg in op.args)
                if op.kind is estimates.ESTIMATE:
                    return (writer.words("wide.estimate_quotient", left, right, op.data),)
                adds = op.kind is estimates.ADD_FLOATS
                return (writer.words("wide.combine_floats", left, right, int(adds)),)
        limbs = max(map(limbs_of, (op, *op.args)))
        return write_arithmetic(writer, op.kind, [self.number(arg, limbs) for arg in op.args])

    def _select_cell_operation(self, op: Op) -> Value:
        """Write one of the operations that take a cell of the book or of a table."""
        writer = self._writer
        (cell_op,) = op.args
        if cell_op.kind is Kind.INPUT:
            cell: Cell = self._columns.cell(cell_op.data)
            if op.kind is operations.OR_ZERO:
                return (cell.value,)
            return cell.is_blank if op.kind is operations.IS_BLANK else cell.is_unreadable
        # A table's blank cell is the least word.
        word = self.word(cell_op)
        if op.kind is operations.IS_BLANK:
            return writer.equal(word, layout.BLANK)
        return (writer.choose_word(writer.equal(word, layout.BLANK), 0, word),)


def write_arithmetic(
    writer: NumberWriter, operation: Kind | Operation, args: Sequence[Number]
) -> Value:
    """Write an operation on numbers, which all have enough limbs for the result."""
    match operation:
        case operations.ADD:
            return writer.sum(*args)
        case operations.SUBTRACT:
            return writer.difference(*args)
        case operations.MULTIPLY:
            return writer.product(*args)
        case operations.DIVIDE:
            return writer.quotient(*args)
        case operations.ABSOLUTE:
            return writer.magnitude(*args)
        case operations.MINIMUM:
            return writer.least(*args)
        case operations.MAXIMUM:
            return writer.greatest(*args)
        case operations.CLAMP:
            value, floor, ceiling = args
            return writer.least(writer.greatest(value, floor), ceiling)
        case operations.LESS:
            return writer.is_less(*args)
        case operations.AT_MOST:
            return invert(writer.is_less(*reversed(args)))
        case operations.EQUAL:
            return writer.is_equal(*args)
        case operations.FIRST:
            first, second = args
            is_zero = writer.is_equal(first, constant_number(0, len(first)))
            return writer.choose(is_zero, second, first)
    raise AssertionError(f"no kernel is chosen for {operation}")


def _nearest_float(number: int) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf
