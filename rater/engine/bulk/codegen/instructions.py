"""What both forms of a pass share: each instruction's value, and what a row then stores."""

from collections import defaultdict

from llvmlite import ir

from rater.engine.bulk import layout
from rater.engine.bulk.codegen.machine import BYTE, FLAG, WORD, Machine, Value, word
from rater.engine.bulk.schedule.listing import Folding, Instruction, Listing, Stage

FIELDS = {name: position for position, name in enumerate(layout.CALL.names or ())}
_SEARCH_WORDS = {"direct": 4, "direct_range": 4, "perfect": 5, "hashed": 4, "bisected": 3}
_COMPARISONS = {"lt": "<", "le": "<=", "eq": "=="}


class Row:
    """One row of one pass. `values` holds the instructions worked out so far."""

    def __init__(
        self, m: Machine, listing: Listing, stage: Stage, fields: dict[str, Value], position: Value
    ) -> None:
        self.m, self.b, self.listing, self.stage = m, m.b, listing, stage
        self.fields = fields
        self.row = m.load(fields["rows"], position)
        reads_folds = any(each.kind in ("held", "any_row") for each in stage.instructions)
        if stage.foldings or listing.is_policy or reads_folds:
            self.folds = m.load(fields["folds"], self.row)
        self.values: dict[int, Value] = {}
        self.bits: dict[int, Value] = defaultdict(lambda: BYTE(0))  # a byte for each eight columns

    def value(self, position: int) -> Value:
        return self.values[position]

    def at(self, position: int, bits: int) -> Value:
        return self.m.resize(self.value(position), bits, self.stage.instructions[position].signed)

    def is_set(self, state: Value) -> Value:
        return self.b.icmp_signed("!=", state, word(0))

    def is_fault(self, state: Value) -> Value:
        return self.b.icmp_signed(">=", state, word(layout.FAULT))

    def _pool(self, index: int, bits: int = 64) -> Value:
        return self.m.load(self.fields["pool"], index, ir.IntType(bits))

    def compute(self, this: Instruction) -> Value:
        return self.m.resize(self._compute(this), this.bits, this.signed)

    def _compute(self, this: Instruction) -> Value:
        m, b, kind = self.m, self.b, this.kind
        own = [self.value(arg) for arg in this.args]
        match kind:
            case "const":
                return ir.IntType(this.bits)(this.data[0])
            case "param":
                return self._pool(this.data[0], this.bits)
            case "input":
                return m.load(
                    m.address(self.fields["inputs"], this.data[0] * layout.STRIDE), self.row
                )
            case "bad":
                return b.icmp_signed("==", own[0], word(layout.BAD))
            case "absent":
                return b.icmp_signed("==", own[0], word(layout.BLANK))
            case "present":
                return b.select(b.icmp_signed("<=", own[0], word(layout.BAD)), word(0), own[0])
            case "fail":
                return FLAG(0)
            case "held":
                return m.load(self.folds, this.data[0] + 1, ir.IntType(this.bits))
            case "any_row":
                return self.is_set(m.load(self.folds, this.data[0]))
            case "cell":
                return m.load(self._pool(this.data[0]), own[0])
            case "direct" | "direct_range" | "perfect" | "hashed" | "bisected":
                words = [self._pool(this.data[0] + n) for n in range(_SEARCH_WORDS[kind])]
                return getattr(m, kind)(self.at(this.args[0], 64), self.at(this.args[1], 64), words)
            case "scale_down":
                return m.scale_down(own[0], self._pool(this.data[0]), self._pool(this.data[0] + 1))
            case "div":
                return m.divide(*own)
            case "then":
                return own[-1]
            case "not":
                return b.not_(own[0])
            case "if":
                return m.select(own[0], *(self.at(arg, this.bits) for arg in this.args[1:]))
            case "mul" if this.bits > 128:
                return self._wide_product(this)
        bits = max(64, this.bits, *(value.type.width for value in own))
        first, *rest = (self.at(arg, bits) for arg in this.args)
        match kind:
            case "abs":
                return m.most(first, b.neg(first))
            case "min" | "max":
                return (m.least if kind == "min" else m.most)(first, rest[0])
            case "within":
                return m.least(m.most(first, rest[0]), rest[1])
            case "add" | "sub" | "mul":
                return getattr(b, kind)(first, rest[0])
        return b.icmp_signed(_COMPARISONS[kind], first, rest[0])

    def _wide_product(self, this: Instruction) -> Value:
        m, b = self.m, self.b
        sizes, negative = [], FLAG(0)
        for arg in this.args:
            value = self.value(arg)
            if self.stage.instructions[arg].signed:
                negative = b.xor(negative, b.icmp_signed("<", value, value.type(0)))
                value = m.most(value, b.neg(value))
            sizes.append(value)
        product = m.multiply(sizes[0], sizes[1], this.bits)
        return m.select(negative, b.neg(product), product)

    def state(self, folding: Folding) -> Value:
        return self.m.load(self.folds, folding.word)

    def held(self, folding: Folding) -> Value:
        return self.m.load(self.folds, folding.word + 1, ir.IntType(folding.bits))

    def conflicts(self, folding: Folding) -> Value:
        """Whether this row gives another value than the policy's rows before it."""
        b = self.b
        differ = b.icmp_signed("!=", self.held(folding), self.at(folding.value, folding.bits))
        both = b.and_(self.value(folding.test), b.icmp_signed("==", self.state(folding), word(1)))
        return b.and_(both, differ)

    def fold(self, folding: Folding) -> None:
        m, b = self.m, self.b
        counts, state, held = self.value(folding.test), self.state(folding), self.held(folding)
        value = self.at(folding.value, folding.bits)
        if folding.operator == "sum":
            value = b.add(held, value)
        else:
            if folding.operator != "same":
                best = (m.least if folding.operator == "min" else m.most)(held, value)
                value = m.select(self.is_set(state), best, value)
            m.store(m.most(state, b.zext(counts, WORD)), self.folds, folding.word)
        m.store(m.select(counts, value, held), self.folds, folding.word + 1)

    def amount(self, position: int) -> Value:
        """As Decimal128. Both words are stored, whatever the output held before."""
        return self.at(position, 128)

    def store(self, column: int, amount: Value) -> None:
        self.m.store(amount, self.m.load(self.fields["outputs"], column), self.row, 16)

    def with_bit(self, column: int, bought: Value) -> Value:
        b = self.b
        return b.or_(self.bits[column // 8], b.shl(b.zext(bought, BYTE), BYTE(column % 8)))

    def finish(self) -> None:
        """Stores the total, and the bits of what is bought. The total's own bit means rated."""
        assert self.stage.total is not None
        m, b, total = self.m, self.b, self.listing.total_column
        if self.listing.is_policy:
            # Onto the policy's first row, if that is rated.
            rated = b.trunc(b.lshr(self._plane(total // 8), BYTE(total % 8)), FLAG)
            for plane, byte in self.bits.items():
                self.bits[plane] = b.or_(self._plane(plane), b.select(rated, byte, BYTE(0)))
            own = m.load(m.load(self.fields["outputs"], total), self.row, ir.IntType(128), 16)
            self.store(total, b.add(own, self.at(self.stage.total, 128)))
        else:
            self.bits[total // 8] = self.with_bit(total, FLAG(1))
            self.store(total, self.amount(self.stage.total))
        for plane, byte in self.bits.items():
            m.store(byte, m.load(self.fields["planes"], plane), self.row, 1)

    def _plane(self, plane: int) -> Value:
        return self.m.load(self.m.load(self.fields["planes"], plane), self.row, BYTE, 1)
