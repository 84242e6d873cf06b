"""What both paths of a pass share: each instruction's value, and what a row then stores."""

from collections import defaultdict
from typing import assert_never

from llvmlite import ir

from rater.engine.bulk import layout
from rater.engine.bulk.codegen.machine import BYTE, FLAG, WORD, Machine, Value, word
from rater.engine.bulk.codegen.reals import real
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

FIELDS = {name: position for position, name in enumerate(layout.CALL.names or ())}
_FIXED_FIELDS = ("inputs", "pool", "outputs", "spare")  # read once, though stores come between uses
_LEAVES = (Opcode.CONSTANT, Opcode.POOL, Opcode.INPUT)


class RowEmitter:
    """Emits one pass for one row, whose position among the call's rows is given."""

    def __init__(
        self, m: Machine, listing: Listing, this: Pass, call: Value, position: Value
    ) -> None:
        self.m = m
        self.b = m.b
        self.listing = listing
        self.this = this
        self.call = call
        self._fields = {name: m.load(call, FIELDS[name]) for name in _FIXED_FIELDS}
        self.position, self.row = position, m.load(self.field("rows"), position)
        self.values: dict[int, Value] = {}
        self.unstored = this.columns.copy()
        self._bits: dict[int, Value] = defaultdict(lambda: BYTE(0))  # a byte for each eight columns

    def field(self, name: str) -> Value:
        return self._fields.get(name) or self.m.load(self.call, FIELDS[name])

    def policy_words(self) -> Value:
        return self.m.load(self.field("folds"), self.row)

    def row_words(self) -> Value:
        return self.m.address(self.field("row_area"), self.row, 8 * self.listing.row_words)

    def value(self, position: int) -> Value:
        instruction = self.this.instructions[position]
        return self._compute(instruction) if instruction.kind in _LEAVES else self.values[position]

    def at(self, position: int, bits: int) -> Value:
        return self.m.resize(self.value(position), bits, self.this.instructions[position].signed)

    def record_failure(self, site: int, shown: list[Value]) -> Value:
        raise NotImplementedError("only the diagnostic path says what failed")

    def emit(self, block: Block) -> None:
        for statement in block:
            self.emit_statement(statement)

    def emit_statement(self, statement: int | Branch) -> None:
        if not isinstance(statement, Branch):
            self.values[statement] = self._compute(self.this.instructions[statement])
        elif statement.then or statement.otherwise:
            self._branch(statement)
        else:
            for each in statement.results:
                self.emit_statement(each)

    def _branch(self, branch: Branch) -> None:
        b = self.b
        results = [self.this.instructions[each] for each in branch.results]
        *blocks, done = (b.append_basic_block() for _ in range(3))
        b.cbranch(self.value(results[0].args[0]), *blocks)
        ends = []
        for side in (1, 2):
            b.position_at_end(blocks[side - 1])
            ends.append([(value, b.block) for value in self.emit_side(branch, side)])
            b.branch(done)
        b.position_at_end(done)
        for position, *incoming in zip(branch.results, *ends, strict=True):
            self.values[position] = self.m.merge(*incoming)

    def emit_side(self, branch: Branch, side: int) -> list[Value]:
        """Gives the branch's results."""
        self.emit(branch.then if side == 1 else branch.otherwise)
        results = (self.this.instructions[each] for each in branch.results)
        return [self.at(each.args[side], each.bits) for each in results]

    def _compute(self, this: Instruction) -> Value:
        return self.m.resize(self._unsized(this), this.bits, this.signed)

    def _unsized(self, this: Instruction) -> Value:
        m = self.m
        type_ = ir.IntType(this.bits)

        def pool() -> list[Value]:
            start, count = this.data
            return [m.load(self.field("pool"), start + n) for n in range(count)]

        def args(bits: int = 64) -> list[Value]:
            return [self.at(arg, bits) for arg in this.args]

        match kind := this.kind:
            case Operation():
                widths = [self.this.instructions[arg].bits for arg in this.args]
                return kind.llvm(m, *args(max(this.bits, *widths)))
            case SearchMethod():
                node, key = args()
                return search(m, kind, node, key, pool())
            case Opcode.CONSTANT:
                return type_(this.data[0])
            case Opcode.POOL:
                return m.load(self.field("pool"), this.data[0], type_)
            case Opcode.INPUT:
                return m.load(
                    m.address(self.field("inputs"), this.data[0] * layout.STRIDE), self.row
                )
            case Opcode.COPY:
                return args()[0]
            case Opcode.IF:
                test, *sides = this.args
                return m.select(self.value(test), *(self.at(side, this.bits) for side in sides))
            case Opcode.FAIL:
                return self.record_failure(this.data[0], args())
            case Opcode.CELL:
                return m.load(pool()[0], args()[0])
            case Opcode.SCALE_DOWN:
                return m.scale_down(args()[0], *pool())
            case Opcode.ACCUMULATOR:
                return m.address(self.policy_words(), this.data[0])
            case Opcode.ROW_ACCUMULATOR:
                return m.address(self.row_words(), this.data[0])
            case Opcode.GROUP_ACCUMULATOR:
                # As a distance, so that a row in no group is led to its own words.
                first = self.b.add(own := self.row_words(), m.load(own, this.data[1]))
                return m.address(first, this.data[0])
            case Opcode.PARTNERS_ACCUMULATOR:
                return m.address(m.load(self.field("partners"), self.position), this.data[0])
            case Opcode.TUPLE:
                return m.sortable([*map(self.at, this.args, this.data)], this.bits)
            case Opcode.REAL:
                widths = [max(self.this.instructions[arg].bits, 64) for arg in this.args]
                exact_way = m.load(self.field("pool"), this.data[0])
                parts = [*map(self.at, this.args, widths)]
                return real(m, this.data[1], parts, exact_way, this.bits)
            case Opcode.STATE:
                return m.load(args()[0], 0)
            case Opcode.HELD:
                return m.load(args()[0], 1, type_)
            case _:
                assert_never(kind)

    def state(self, folding: Folding) -> Value:
        return self.m.load(self.value(folding.accumulator), 0)

    def held(self, folding: Folding) -> Value:
        return self.m.load(self.value(folding.accumulator), 1, ir.IntType(folding.bits))

    def conflicts(self, folding: Folding) -> Value:
        """Whether this row gives another value than the policy's rows before it."""
        b = self.b
        differ = b.icmp_signed("!=", self.held(folding), self.at(folding.value, folding.bits))
        both = b.and_(self.value(folding.test), b.icmp_signed("==", self.state(folding), word(1)))
        return b.and_(both, differ)

    def fold(self, folding: Folding) -> None:
        m = self.m
        b = self.b
        accumulator = self.value(folding.accumulator)
        counts = self.value(folding.test)
        state = self.state(folding)
        held = self.held(folding)
        value = self.at(folding.value, folding.bits)
        match folding.operator:
            case "sum":
                value = b.add(held, value)
            case "min":
                value = m.select(m.is_set(state), m.least(held, value), value)
            case "max":
                value = m.select(m.is_set(state), m.most(held, value), value)
            case "first":
                value = m.select(m.is_set(state), held, value)
            case "same":
                pass
            case _:
                assert_never(folding.operator)
        m.store(m.most(state, b.zext(counts, WORD)), accumulator, 0)
        m.store(m.select(counts, value, held), accumulator, 1)

    def _cell(self, column: int) -> Value:
        return self.m.address(self.m.load(self.field("outputs"), column), self.row, 16)

    def store(self, column: Store) -> None:
        """Its value, and a bit that says whether it has one. Without that bit it is never seen."""
        m = self.m
        b = self.b
        (target, test, value, adds) = column
        amount = self.at(value, 128)
        cell = self._cell(target)
        if adds:
            amount = b.add(amount, m.load(cell, 0, amount.type))
        # A column that nothing buys is never touched, and so takes no memory.
        m.store(amount, m.select(self.value(test), cell, self.field("spare")), 0)
        bit = b.shl(b.zext(self.value(test), BYTE), BYTE(target % 8))
        self._bits[target // 8] = b.or_(self._bits[target // 8], bit)
        self.unstored.remove(column)

    def write_output(self) -> None:
        """The total's bit means that the row is rated."""
        assert self.this.total is not None
        m = self.m
        b = self.b
        total = self.listing.total_column
        bits = self._bits
        cell = self._cell

        def byte(number: int) -> Value:
            return m.address(m.load(self.field("bought_bits"), number), self.row, 1)

        for column in self.unstored.copy():
            self.store(column)
        amount = self.at(self.this.total, 128)
        if self.listing.is_policy:
            # Onto the policy's first row, if that is rated.
            rated = b.trunc(b.lshr(m.load(byte(total // 8), 0, BYTE, 1), BYTE(total % 8)), FLAG)
            for number, own in bits.items():
                bits[number] = b.or_(
                    m.load(byte(number), 0, BYTE, 1), b.select(rated, own, BYTE(0))
                )
            amount = b.add(amount, m.load(cell(total), 0, amount.type))
        else:
            bits[total // 8] = b.or_(bits[total // 8], BYTE(1 << total % 8))
        m.store(amount, cell(total), 0)
        for number, own in bits.items():
            m.store(own, byte(number), 0, 1)
        for probe, test, value, _ in self.this.probes:
            log = m.load(self.field("probes"), probe)  # how many values it holds, then those
            count = m.load(log, 0)
            m.store(self.at(value, 64), m.address(log, 1), count)
            m.store(b.add(count, self.at(test, 64)), log, 0)
