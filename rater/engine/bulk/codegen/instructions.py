"""Emits what both paths of a pass share: each instruction's value, and what a row then stores.

A pass is what one row does in one trip over its policy's rows, as a list of instructions that name
one another by position (`schedule/listing.py`). `RowEmitter` is the base of `FastPath` and
`DiagnosticPath`, which differ in what they do about failures. It turns instructions into LLVM:

    5  INPUT           (read at each use)
    6  CONSTANT 2      (the same)
    4  multiply 6, 5   mul i64 2, <load from the first input's list, at this row>

The emitted code finds everything through one `layout.CALL` record, which the runtime fills in. That
includes the pool, an array of the table values and addresses that the kernel reads as data.

What a row stores is of three kinds:

- For an output column, a value and a *bought* bit. A cell whose bit is not set reads as null.
- For an aggregate, or *fold*, its share of the running value. The *accumulator* that holds this is
  a 64-bit word of state, and then the value.
- For a *probe*, which counts the rows that take a table's `all other`, the value of the key.

A *kernel* is the machine code for one kind of risk, or for the policy. A *word* is 64 bits.
Nothing here computes a premium: each method appends LLVM instructions, through `builder` or
through the larger steps of `machine`, and a `Value` stands for what they will give at run time. A
plain `int` called `position`, and the `test` or `value` of a `Store` or `Folding`, is the position
of an instruction, which `value` or `resized` turns into a `Value`.
"""

from collections import defaultdict
from typing import assert_never

from llvmlite import ir

from rater.engine.bulk import layout
from rater.engine.bulk.codegen.machine import BYTE, FLAG, WORD, Machine, Value, word
from rater.engine.bulk.codegen.reals import emit_real
from rater.engine.bulk.codegen.searches import search
from rater.engine.bulk.schedule.listing import (
    Block,
    Branch,
    Folding,
    Instruction,
    Listing,
    Opcode,
    Pass,
    Store,
)
from rater.engine.bulk.schedule.searches import SearchMethod
from rater.engine.integers.operations import Operation

CALL_FIELDS = {name: position for position, name in enumerate(layout.CALL.names or ())}
_FIXED_FIELDS = ("inputs", "pool", "outputs", "spare")  # read once, though stores come between uses
_LEAVES = (Opcode.CONSTANT, Opcode.POOL, Opcode.INPUT)  # made again at each use, to spare registers
_OUTPUT_BITS = 128  # of a cell of an output column, which is an Arrow decimal

# The sides of a branch, each as the number of the IF's argument that it gives.
THEN = 1
OTHERWISE = 2


class RowEmitter:
    """An emitter of one pass for one row.

    Attributes:
        call: The address of the `layout.CALL`.
        index_in_call: Which of the call's rows this is, counted from 0.
        row: The row's number in the batch, by which inputs and outputs are indexed.
        values: The value of each instruction that has been emitted, by its position in the pass.
            One that was emitted on a side of a branch may be used only on that side.
        unstored: The output columns that are still to be written.
    """

    def __init__(
        self, machine: Machine, listing: Listing, pass_: Pass, call: Value, index_in_call: Value
    ) -> None:
        self.machine = machine
        self.builder = machine.builder
        self.listing = listing
        self.pass_ = pass_
        self.call = call
        self._fields = {name: machine.load(call, CALL_FIELDS[name]) for name in _FIXED_FIELDS}
        self.index_in_call = index_in_call
        self.row = machine.load(self.field("rows"), index_in_call)
        self.values: dict[int, Value] = {}
        self.unstored = pass_.columns.copy()
        # A byte for each eight output columns, with a bit for each in which the row has a value.
        self._bought: dict[int, Value] = defaultdict(lambda: BYTE(0))

    def field(self, name: str) -> Value:
        """Return a field of the `layout.CALL`."""
        return self._fields.get(name) or self.machine.load(self.call, CALL_FIELDS[name])

    def policy_words(self) -> Value:
        """Return the address of the words of the row's policy: its fault, then its accumulators."""
        return self.machine.load(self.field("folds"), self.row)

    def row_words(self) -> Value:
        """Return the address of the words that the row keeps from pass to pass."""
        return self.machine.address(self.field("row_area"), self.row, 8 * self.listing.row_words)

    def value(self, position: int) -> Value:
        """Return an instruction's value. Unless it is in `_LEAVES`, it must have been emitted."""
        instruction = self.pass_.instructions[position]
        return self._compute(instruction) if instruction.kind in _LEAVES else self.values[position]

    def resized(self, position: int, bits: int) -> Value:
        """Return an instruction's value in another width."""
        signed = self.pass_.instructions[position].signed
        return self.machine.resize(self.value(position), bits, signed)

    def record_failure(self, site: int, shown: list[Value]) -> Value:
        """Note a failure, and return the value that stands for it in later instructions.

        `site` is the number of the place in the rules, and `shown` has the values that its reason
        quotes. The fast path has no FAIL instruction, and so never calls this.
        """
        raise NotImplementedError("only the diagnostic path says what failed")

    def emit_block(self, block: Block) -> None:
        for statement in block:
            self.emit_statement(statement)

    def emit_statement(self, statement: int | Branch) -> None:
        """Emit an instruction or a branch. A branch with nothing in its sides becomes selects."""
        if not isinstance(statement, Branch):
            self.values[statement] = self._compute(self.pass_.instructions[statement])
        elif statement.then or statement.otherwise:
            self._emit_branch(statement)
        else:
            for result in statement.results:
                self.emit_statement(result)

    def _emit_branch(self, branch: Branch) -> None:
        """Emit each side of a branch in a block of its own, and join their results."""
        builder = self.builder
        test, _, _ = self.pass_.instructions[branch.results[0]].args  # all its IFs have one test
        then, otherwise, done = (builder.append_basic_block() for _ in range(3))
        builder.cbranch(self.value(test), then, otherwise)
        sides = []
        for side, start in ((THEN, then), (OTHERWISE, otherwise)):
            builder.position_at_end(start)
            results = self.emit_side(branch, side)
            sides.append([(value, builder.block) for value in results])
            builder.branch(done)
        builder.position_at_end(done)
        for position, from_then, from_otherwise in zip(branch.results, *sides, strict=True):
            self.values[position] = self.machine.phi(from_then, from_otherwise)

    def emit_side(self, branch: Branch, side: int) -> list[Value]:
        """Emit the THEN or the OTHERWISE of a branch, and return what its results are there."""
        self.emit_block(branch.then if side == THEN else branch.otherwise)
        return self.side_results(branch, side)

    def side_results(self, branch: Branch, side: int) -> list[Value]:
        """Return the value of each of a branch's results, on a side that has just been emitted."""
        results = (self.pass_.instructions[position] for position in branch.results)
        return [self.resized(result.args[side], result.bits) for result in results]

    def _compute(self, instruction: Instruction) -> Value:
        """Emit an instruction, and return its value in its own width."""
        value = self._compute_in_any_width(instruction)
        return self.machine.resize(value, instruction.bits, instruction.signed)

    def _compute_in_any_width(self, instruction: Instruction) -> Value:
        """Emit an instruction, and return its value in whatever width it comes out.

        The instruction's `args` are positions of other instructions, and its `data` are plain
        numbers, which `Opcode` describes for each kind. `args()` gives the arguments' values,
        cut or extended to one word unless it is told a width. `pool()` gives the words of the pool
        that `data` names as (start, count).
        """
        machine = self.machine
        data = instruction.data
        bits = instruction.bits
        type_ = ir.IntType(bits)
        arg_bits = [self.pass_.instructions[arg].bits for arg in instruction.args]

        def pool() -> list[Value]:
            start, count = data
            return [machine.load(self.field("pool"), start + offset) for offset in range(count)]

        def args(width: int = 64) -> list[Value]:
            return [self.resized(arg, width) for arg in instruction.args]

        match kind := instruction.kind:
            case Operation():
                return kind.llvm(machine, *args(max(bits, *arg_bits)))
            case SearchMethod():
                node, key = args()
                return search(machine, kind, node, key, pool())
            case Opcode.CONSTANT:
                (number,) = data
                return type_(number)
            case Opcode.POOL:
                start, _ = data
                return machine.load(self.field("pool"), start, type_)
            case Opcode.INPUT:
                (list_number,) = data  # from 1, as list 0 marks the rows with an unreadable cell
                cells = machine.address(self.field("inputs"), list_number * layout.STRIDE)
                return machine.load(cells, self.row)
            case Opcode.COPY:
                (value,) = args()
                return value
            case Opcode.IF:
                test, then, otherwise = instruction.args
                return machine.select(
                    self.value(test), self.resized(then, bits), self.resized(otherwise, bits)
                )
            case Opcode.FAIL:
                (site,) = data
                return self.record_failure(site, args())
            case Opcode.CELL:
                (array,) = pool()
                (index,) = args()
                return machine.load(array, index)
            case Opcode.SCALE_DOWN:
                dividend, _ = args()
                multiplier, shift = pool()
                return machine.scale_down(dividend, multiplier, shift)
            case Opcode.ACCUMULATOR:
                (first_word,) = data
                return machine.address(self.policy_words(), first_word)
            case Opcode.ROW_ACCUMULATOR:
                (first_word,) = data
                return machine.address(self.row_words(), first_word)
            case Opcode.GROUP_ACCUMULATOR:
                # A group of rows keeps its accumulator in the words of its first member. The link
                # is how many bytes away those are. For a row in no group it stays 0.
                first_word, link = data
                row_words = self.row_words()
                first_member = self.builder.add(row_words, machine.load(row_words, link))
                return machine.address(first_member, first_word)
            case Opcode.PARTNERS_ACCUMULATOR:
                partner_words = machine.load(self.field("partners"), self.index_in_call)
                (first_word,) = data
                return machine.address(partner_words, first_word)
            case Opcode.TUPLE:
                return machine.sortable(list(map(self.resized, instruction.args, data)), bits)
            case Opcode.REAL:
                assert instruction.shape is not None
                (exact_real,) = pool()
                widths = [max(width, 64) for width in arg_bits]
                parts = list(map(self.resized, instruction.args, widths))
                return emit_real(machine, instruction.shape, parts, exact_real, bits)
            case Opcode.STATE:
                (accumulator,) = args()
                return machine.load(accumulator, 0)
            case Opcode.HELD:
                (accumulator,) = args()
                return machine.load(accumulator, 1, type_)
            case _:
                assert_never(kind)

    def state(self, folding: Folding) -> Value:
        """Read an accumulator's state: 0 if no row counts yet, 1 if some do, or else a fault."""
        return self.machine.load(self.value(folding.accumulator), 0)

    def held(self, folding: Folding) -> Value:
        """Read an accumulator's running value."""
        return self.machine.load(self.value(folding.accumulator), 1, ir.IntType(folding.bits))

    def conflicts(self, folding: Folding) -> Value:
        """Test whether this row counts, and gives another value than the rows before it.

        This is for a `same` fold, whose rows must agree. Emit it before `fold`, which replaces the
        value that is held.
        """
        builder = self.builder
        held = self.held(folding)
        differs = builder.icmp_signed("!=", held, self.resized(folding.value, folding.bits))
        counts = self.value(folding.test)
        others_count = builder.icmp_signed("==", self.state(folding), word(1))
        return builder.and_(builder.and_(counts, others_count), differs)

    def fold(self, folding: Folding) -> None:
        """Add the row to an aggregate's accumulator, if it counts."""
        machine = self.machine
        builder = self.builder
        accumulator = self.value(folding.accumulator)
        counts = self.value(folding.test)
        state = self.state(folding)
        held = self.held(folding)
        value = self.resized(folding.value, folding.bits)
        match folding.operator:
            case "sum":
                value = builder.add(held, value)
            case "min":
                value = machine.select(machine.is_set(state), machine.least(held, value), value)
            case "max":
                value = machine.select(machine.is_set(state), machine.most(held, value), value)
            case "first":
                value = machine.select(machine.is_set(state), held, value)
            case "same":
                pass
            case _:
                assert_never(folding.operator)
        # The state goes from 0 to 1 when a row counts. A fault is greater than 1, and so stays.
        machine.store(machine.most(state, builder.zext(counts, WORD)), accumulator, 0)
        machine.store(machine.select(counts, value, held), accumulator, 1)

    def _output_cell(self, column: int) -> Value:
        """Return the address of the row's cell in an output column."""
        cells = self.machine.load(self.field("outputs"), column)
        return self.machine.address(cells, self.row, _OUTPUT_BITS // 8)

    def _bought_byte(self, number: int) -> Value:
        """Return the address of the row's byte of bits for one set of eight output columns."""
        array = self.machine.load(self.field("bought_bits"), number)
        return self.machine.address(array, self.row, size=1)

    def store(self, column: Store) -> None:
        """Write the row's value in an output column, and note the bit that says that it has one.

        The value is never seen unless `write_output` goes on to write that bit. A column may be
        stored only once. With `column.adds`, the policy adds its amount to its first row's.
        """
        machine = self.machine
        builder = self.builder
        amount = self.resized(column.value, _OUTPUT_BITS)
        cell = self._output_cell(column.target)
        if column.adds:
            amount = builder.add(amount, machine.load(cell, 0, amount.type))
        # A row with no value writes to spare memory instead. So a column in which no row has a
        # value is never written, and the system need not give it any pages.
        destination = machine.select(self.value(column.test), cell, self.field("spare"))
        machine.store(amount, destination, 0)
        byte, bit = divmod(column.target, 8)
        bought = builder.shl(builder.zext(self.value(column.test), BYTE), BYTE(bit))
        self._bought[byte] = builder.or_(self._bought[byte], bought)
        self.unstored.remove(column)

    def write_output(self) -> None:
        """Write the remaining columns, the total, the bits that show them, and the probes.

        A risk's kernel sets the total's bit, which means that the row is rated. The policy's kernel
        runs later, on the policy's first row. It adds its total to that row's, and adds its bits to
        that row's only if the row is rated.
        """
        assert self.pass_.total is not None
        machine = self.machine
        builder = self.builder
        total_column = self.listing.total_column
        total_byte, total_bit = divmod(total_column, 8)
        bought = self._bought
        for column in self.unstored.copy():
            self.store(column)
        total = self.resized(self.pass_.total, _OUTPUT_BITS)
        if self.listing.is_policy:
            # The policy's amounts go onto its first row, and are shown only if that is rated.
            rows_bits = machine.load(self._bought_byte(total_byte), 0, BYTE, size=1)
            is_rated = builder.trunc(builder.lshr(rows_bits, BYTE(total_bit)), FLAG)
            for byte, bits in bought.items():
                rows_bits = machine.load(self._bought_byte(byte), 0, BYTE, size=1)
                bought[byte] = builder.or_(rows_bits, builder.select(is_rated, bits, BYTE(0)))
            total = builder.add(total, machine.load(self._output_cell(total_column), 0, total.type))
        else:
            bought[total_byte] = builder.or_(bought[total_byte], BYTE(1 << total_bit))
        machine.store(total, self._output_cell(total_column), 0)
        for byte, bits in bought.items():
            machine.store(bits, self._bought_byte(byte), 0, size=1)
        for probe in self.pass_.probes:
            # A probe's log is a count and then the values. The value is always written, but the
            # count moves past it only if the test holds.
            log = machine.load(self.field("probes"), probe.target)
            count = machine.load(log, 0)
            machine.store(self.resized(probe.value, 64), machine.address(log, 1), count)
            machine.store(builder.add(count, self.resized(probe.test, 64)), log, 0)
