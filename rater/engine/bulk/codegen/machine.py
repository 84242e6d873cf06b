"""LLVM building blocks for kernels: words, cells, wide integers and exact division."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from rater.engine.bulk.layout import BAD, BLANK

FLAG, BYTE, HALF, WORD, DOUBLE = *(ir.IntType(n) for n in (1, 8, 32, 64)), ir.DoubleType()
Value = Any  # llvmlite has no type annotations
_TRUSTED_ESTIMATE = 2.0**46  # a float quotient below this is off by less than one


def word(number: int) -> Value:
    return ir.Constant(WORD, number)


class Machine:
    def __init__(self, builder: ir.IRBuilder) -> None:
        self.b = builder

    def address(self, base: Value, index: Value | int, size: int = 8) -> Value:
        offset = word(index * size) if isinstance(index, int) else self.b.mul(index, word(size))
        return self.b.add(base, offset)

    def load(self, base: Value, index: Value | int, type_: Value = WORD, size: int = 8) -> Value:
        pointer = self.b.inttoptr(self.address(base, index, size), type_.as_pointer())
        return self.b.load(pointer, align=min(size, 8))

    def store(self, value: Value, base: Value, index: Value | int, size: int = 8) -> None:
        pointer = self.b.inttoptr(self.address(base, index, size), value.type.as_pointer())
        self.b.store(value, pointer, align=min(size, 8))

    def resize(self, value: Value, bits: int, signed: bool) -> Value:
        if value.type.width > bits:
            return self.b.trunc(value, ir.IntType(bits))
        extend = self.b.sext if signed else self.b.zext
        return extend(value, ir.IntType(bits))

    def least(self, a: Value, b: Value) -> Value:
        return self.b.select(self.b.icmp_signed("<", a, b), a, b)

    def most(self, a: Value, b: Value) -> Value:
        return self.b.select(self.b.icmp_signed(">", a, b), a, b)

    def is_set(self, value: Value) -> Value:
        return self.b.icmp_signed("!=", value, value.type(0))

    def is_blank(self, cell: Value) -> Value:
        return self.b.icmp_signed("==", cell, word(BLANK))

    def is_unreadable(self, cell: Value) -> Value:
        return self.b.icmp_signed("==", cell, word(BAD))

    def or_zero(self, cell: Value) -> Value:
        return self.select(self.b.icmp_signed("<=", cell, word(BAD)), word(0), cell)

    def rarely(self, test: Value, rare: Value, usual: Value) -> None:
        branch = self.b.cbranch(test, rare, usual)
        branch.set_weights([1, 2000])
        # Else LLVM may split a compound test into branches, whose parts are not rare at all.
        branch.set_metadata("unpredictable", self.b.module.add_metadata([]))

    def scale_down(self, dividend: Value, multiplier: Value, shift: Value) -> Value:
        doubled, multiplier = (
            self.resize(v, 128, False) for v in (self.b.shl(dividend, word(1)), multiplier)
        )
        upper = self.b.lshr(self.b.mul(doubled, multiplier), ir.Constant(doubled.type, 64))
        return self.b.lshr(self.b.trunc(upper, WORD), shift)

    def multiply(self, a: Value, b: Value) -> Value:
        """Past two words it goes word by word, since LLVM's own takes many more steps."""
        if (bits := a.type.width) <= 128:
            return self.b.mul(a, b)
        builder = self.b
        result = [word(0)] * (bits // 64)
        left = self._words(a)
        right = self._words(b)
        for j, y in enumerate(right[: len(result)]):
            carry = word(0)
            for i, x in enumerate(left[: len(result) - j]):
                x, y2, held, carry = (
                    self.resize(v, 128, False) for v in (x, y, result[i + j], carry)
                )
                both = builder.add(builder.add(builder.mul(x, y2), held), carry)
                result[i + j], carry = self._words(both)
            if j + len(left) < len(result):
                result[j + len(left)] = carry
        type_ = ir.IntType(bits)
        whole = ir.Constant(type_, 0)
        for position, part in enumerate(result):
            shifted = builder.shl(self.resize(part, bits, False), ir.Constant(type_, 64 * position))
            whole = builder.or_(whole, shifted)
        return whole

    def _words(self, value: Value) -> list[Value]:
        """From the lowest, without those that are known to be zero."""
        if isinstance(value, ir.CastInstr) and value.opname == "zext":
            value = self.resize(value.operands[0], max(value.operands[0].type.width, 64), False)
        shifts = (ir.Constant(value.type, shift) for shift in range(0, value.type.width, 64))
        return [self.resize(self.b.lshr(value, shift), 64, False) for shift in shifts]

    def sortable(self, parts: list[Value], bits: int) -> Value:
        """Words that, compared with their signs in the order of memory, sort as the parts do."""
        b = self.b
        type_ = ir.IntType(bits)
        ordered = []
        for part in parts:
            shifts = reversed(range(0, part.type.width, 64))
            top, *rest = (self.resize(b.lshr(part, part.type(n)), 64, False) for n in shifts)
            ordered += [top, *(b.xor(each, word(-(2**63))) for each in rest)]
        whole = type_(0)
        for position, each in enumerate(ordered):
            whole = b.or_(whole, b.shl(self.resize(each, bits, False), type_(64 * position)))
        return whole

    def roughly(self, value: Value) -> Value:
        b = self.b
        total = ir.Constant(DOUBLE, 0.0)
        for part in reversed(self._words(value)):
            total = b.fadd(b.fmul(total, ir.Constant(DOUBLE, 2.0**64)), b.uitofp(part, DOUBLE))
        return total

    def divide(self, dividend: Value, divisor: Value) -> Value:
        """Rounds down. A wide quotient is estimated in floats, and settled by its remainder."""
        b = self.b
        bits = dividend.type.width
        if bits == 64:
            return b.udiv(dividend, divisor)
        bottom = self.roughly(divisor)
        estimate = b.fdiv(self.roughly(dividend), bottom)
        trusted = b.and_(
            b.fcmp_ordered("<", estimate, ir.Constant(DOUBLE, _TRUSTED_ESTIMATE)),
            b.fcmp_ordered("<", bottom, ir.Constant(DOUBLE, 1e300)),
        )
        slow, quick, done = (b.append_basic_block() for _ in range(3))
        self.rarely(b.not_(trusted), slow, quick)
        b.position_at_end(quick)
        guess = b.fptosi(estimate, WORD)
        rest = b.sub(dividend, self.multiply(divisor, self.resize(guess, bits, False)))
        short = b.icmp_signed(">=", rest, divisor)
        over = b.icmp_signed("<", rest, rest.type(0))
        guess = b.sub(b.add(guess, b.zext(short, WORD)), b.zext(over, WORD))
        settled = self.resize(guess, bits, False)
        b.branch(done)
        b.position_at_end(slow)
        exact = b.call(_long_division(b.module, bits), [dividend, divisor])
        b.branch(done)
        b.position_at_end(done)
        return self.merge((settled, quick), (exact, slow))

    def estimate_quotient(self, scale: Value, offset: Value, factors: Sequence[Value]) -> Value:
        """Their product times one float plus another, rounded down; or -1 if that is in doubt."""
        b = self.b
        value = self.b.bitcast(scale, DOUBLE)
        for factor in factors:
            value = b.fmul(value, b.sitofp(factor, DOUBLE))
        value = b.fadd(value, b.bitcast(offset, DOUBLE))
        # The allowance is for 128 roundings.
        ends = (b.fmul(value, DOUBLE(1 + sign * 2.0**-46)) for sign in (-1, 1))
        limits = ((">=", 0.0), ("<", 2.0**50))
        small = b.and_(*(b.fcmp_ordered(order, value, DOUBLE(end)) for order, end in limits))
        low, high = (b.fptosi(b.select(small, end, DOUBLE(-1.0)), WORD) for end in ends)
        return b.select(b.icmp_signed("==", low, high), low, word(-1))

    def merge(self, *incoming: tuple[Value, Value]) -> Value:
        phi = self.b.phi(incoming[0][0].type)
        for value, block in incoming:
            phi.add_incoming(value, block)
        return phi

    def select(self, test: Value, a: Value, b: Value) -> Value:
        """Stays a select: what a row buys is as hard to predict as a coin."""
        chosen = self.b.select(test, a, b)
        chosen.set_metadata("unpredictable", self.b.module.add_metadata([]))
        return chosen


def rare_function(module: ir.Module, name: str, type_: Value) -> Value:
    """Of two arguments. Optimising it would cost more than it saves."""
    function = ir.Function(module, ir.FunctionType(type_, [type_, type_]), name)
    for attribute in ("noinline", "optnone", "cold"):
        function.attributes.add(attribute)
    return function


def _long_division(module: ir.Module, bits: int) -> Value:
    name = f"divide_{bits}"
    type_ = ir.IntType(bits)
    if name not in module.globals:
        function = rare_function(module, name, type_)
        b = ir.IRBuilder(function.append_basic_block())
        # At 128 bits LLVM would call a routine that the process lacks; wider, it writes a loop.
        wider = ir.IntType(max(bits, 192))
        b.ret(b.trunc(b.udiv(*(b.zext(arg, wider) for arg in function.args)), type_))
    return module.globals[name]
