"""Provides the LLVM building blocks of kernels: memory, cells, wide integers and exact division.

The rest of `codegen/` emits its code through a `Machine`, and so does each arithmetic operation in
`engine/integers/operations.py`. A method computes nothing itself. It appends instructions to the
function being built, and returns the LLVM value that will hold the result. For instance:

    machine.load(base, 2)    %1 = add i64 %base, 16
                             %2 = inttoptr i64 %1 to i64*
                             %3 = load i64, i64* %2, align 8

A word is 64 bits, and an address is a word. Amounts are integers of as many words as their ranges
need. A cell is a word from a book or a table, which holds a value or else `layout.BLANK` or `BAD`.
Those two mean an empty cell and an unreadable one, and are the two least words.

An LLVM integer has a width but no sign, so each method says how it reads one. Two operands must
have the same width, which `resize` gives. A *test* is a `FLAG`, of one bit. Nothing is checked at
run time: a wrong address or too narrow a width is not reported.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from rater.engine.bulk.layout import BAD, BLANK

Value = Any  # an LLVM constant, or the result of an instruction. llvmlite has no type annotations.

FLAG = ir.IntType(1)
BYTE = ir.IntType(8)
HALF = ir.IntType(32)
WORD = ir.IntType(64)
DOUBLE = ir.DoubleType()

_TRUSTED_ESTIMATE = 2.0**46  # a float quotient below this is off by less than one
_TRUSTED_DIVISOR = 1e300  # a float below this has not overflowed
_ALLOWANCE = 2.0**-46  # the relative error of 128 roundings
_MOST_ESTIMATE = 2.0**50  # `estimate_quotient` gives up from here on, well before a word overflows
_SIGN_BIT = -(2**63)


def word(number: int) -> Value:
    """Return a number as a 64-bit LLVM constant."""
    return ir.Constant(WORD, number)


class Machine:
    """A wrapper of an LLVM builder that emits the larger steps which kernels are made of."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder = builder

    def address(self, base: Value, index: Value | int, size: int = 8) -> Value:
        """Return the address of an element, in an array whose elements take `size` bytes."""
        offset = (
            word(index * size) if isinstance(index, int) else self.builder.mul(index, word(size))
        )
        return self.builder.add(base, offset)

    def load(self, base: Value, index: Value | int, type_: ir.Type = WORD, size: int = 8) -> Value:
        """Read a value from `index * size` bytes after `base`. It may be wider than `size`."""
        pointer = self.builder.inttoptr(self.address(base, index, size), type_.as_pointer())
        return self.builder.load(pointer, align=min(size, 8))

    def store(self, value: Value, base: Value, index: Value | int, size: int = 8) -> None:
        """Write a value at `index * size` bytes after `base`. It may be wider than `size`."""
        pointer = self.builder.inttoptr(self.address(base, index, size), value.type.as_pointer())
        self.builder.store(value, pointer, align=min(size, 8))

    def resize(self, value: Value, bits: int, signed: bool) -> Value:
        """Truncate or extend an integer to a width.

        `signed` says how to extend it. Pass False for a flag, or true would become -1.
        """
        if value.type.width > bits:
            return self.builder.trunc(value, ir.IntType(bits))
        extend = self.builder.sext if signed else self.builder.zext
        return extend(value, ir.IntType(bits))

    def least(self, one: Value, other: Value) -> Value:
        """Return the lesser of two signed integers."""
        return self.builder.select(self.builder.icmp_signed("<", one, other), one, other)

    def most(self, one: Value, other: Value) -> Value:
        """Return the greater of two signed integers."""
        return self.builder.select(self.builder.icmp_signed(">", one, other), one, other)

    def is_set(self, value: Value) -> Value:
        """Test whether an integer is other than zero."""
        return self.builder.icmp_signed("!=", value, value.type(0))

    def is_blank(self, cell: Value) -> Value:
        return self.builder.icmp_signed("==", cell, word(BLANK))

    def is_unreadable(self, cell: Value) -> Value:
        return self.builder.icmp_signed("==", cell, word(BAD))

    def or_zero(self, cell: Value) -> Value:
        """Return a cell's value, or zero if it is blank or unreadable."""
        return self.select(self.builder.icmp_signed("<=", cell, word(BAD)), word(0), cell)

    def branch_rarely(self, test: Value, rare: ir.Block, usual: ir.Block) -> None:
        """Go to `rare` if the test holds, and else to `usual`. Tell LLVM that it seldom holds."""
        branch = self.builder.cbranch(test, rare, usual)
        branch.set_weights([1, 2000])
        # Else LLVM may split a compound test into branches, whose parts are not rare at all.
        branch.set_metadata("unpredictable", self.builder.module.add_metadata([]))

    def scale_down(self, dividend: Value, multiplier: Value, shift: Value) -> Value:
        """Divide a word by a constant, as `(2 * dividend * multiplier) >> 64 >> shift`.

        The dividend must not be negative. `schedule/kernels.py` works out the other two.
        """
        doubled = self.resize(self.builder.shl(dividend, word(1)), 128, signed=False)
        product = self.builder.mul(doubled, self.resize(multiplier, 128, signed=False))
        upper = self.builder.lshr(product, product.type(64))
        return self.builder.lshr(self.builder.trunc(upper, WORD), shift)

    def multiply(self, one: Value, other: Value) -> Value:
        """Multiply two integers of one width, which must be enough for their product.

        Past two words it does long multiplication with a word for each digit, since LLVM's own way
        takes many more instructions.
        """
        builder = self.builder
        bits = one.type.width
        if bits <= 128:
            return builder.mul(one, other)
        result = [word(0)] * (bits // 64)
        left_words = self._split_words(one)
        right_words = self._split_words(other)
        for j, right_word in enumerate(right_words[: len(result)]):
            carry = word(0)
            for i, left_word in enumerate(left_words[: len(result) - j]):
                left = self.resize(left_word, 128, signed=False)
                right = self.resize(right_word, 128, signed=False)
                so_far = self.resize(result[i + j], 128, signed=False)
                carried = self.resize(carry, 128, signed=False)
                total = builder.add(builder.add(builder.mul(left, right), so_far), carried)
                result[i + j], carry = self._split_words(total)
            if j + len(left_words) < len(result):
                result[j + len(left_words)] = carry
        return self._join_words(result, bits)

    def _split_words(self, value: Value) -> list[Value]:
        """Return an integer's words from the lowest, without top ones that are known to be zero."""
        if isinstance(value, ir.CastInstr) and value.opname == "zext":
            narrow = value.operands[0]
            value = self.resize(narrow, max(narrow.type.width, 64), signed=False)
        return [self._word_at(value, shift) for shift in range(0, value.type.width, 64)]

    def _word_at(self, value: Value, shift: int) -> Value:
        """Return the 64 bits of an integer that start at bit `shift`."""
        return self.resize(self.builder.lshr(value, value.type(shift)), 64, signed=False)

    def _join_words(self, words: list[Value], bits: int) -> Value:
        """Return the integer that has these words, from the lowest."""
        type_ = ir.IntType(bits)
        joined = type_(0)
        for position, part in enumerate(words):
            shifted = self.builder.shl(self.resize(part, bits, signed=False), type_(64 * position))
            joined = self.builder.or_(joined, shifted)
        return joined

    def sortable(self, parts: list[Value], bits: int) -> Value:
        """Pack integers into one key, for the runtime to sort rows by.

        The key's words, compared with their signs in the order of memory, sort as the parts do.
        """
        words = []
        for part in parts:
            shifts = reversed(range(0, part.type.width, 64))
            top, *rest = (self._word_at(part, shift) for shift in shifts)
            words.append(top)
            # The lower words have no sign of their own.
            words += [self.builder.xor(lower, word(_SIGN_BIT)) for lower in rest]
        return self._join_words(words, bits)

    def to_float(self, value: Value) -> Value:
        """Return a float near an integer of any width, which must not be negative."""
        builder = self.builder
        total = DOUBLE(0.0)
        for part in reversed(self._split_words(value)):
            shifted = builder.fmul(total, DOUBLE(2.0**64))
            total = builder.fadd(shifted, builder.uitofp(part, DOUBLE))
        return total

    def divide(self, dividend: Value, divisor: Value) -> Value:
        """Divide and round down. The dividend must not be negative, and the divisor be positive.

        Both must have the same width. Past one word it divides in floats, which is off by at most
        one, and corrects that by the exact remainder. Only where the result or the divisor is too
        large for floats does it fall back on long division. Past one word, then, it leaves the
        builder in a new block, so read `builder.block` afresh before naming it in a `phi`.
        """
        builder = self.builder
        bits = dividend.type.width
        if bits == 64:
            return builder.udiv(dividend, divisor)
        float_divisor = self.to_float(divisor)
        estimate = builder.fdiv(self.to_float(dividend), float_divisor)
        trusted = builder.and_(
            builder.fcmp_ordered("<", estimate, DOUBLE(_TRUSTED_ESTIMATE)),
            builder.fcmp_ordered("<", float_divisor, DOUBLE(_TRUSTED_DIVISOR)),
        )
        slow, quick, done = (builder.append_basic_block() for _ in range(3))
        self.branch_rarely(builder.not_(trusted), slow, quick)

        builder.position_at_end(quick)
        guess = builder.fptosi(estimate, WORD)
        product = self.multiply(divisor, self.resize(guess, bits, signed=False))
        remainder = builder.sub(dividend, product)
        too_low = builder.icmp_signed(">=", remainder, divisor)
        too_high = builder.icmp_signed("<", remainder, remainder.type(0))
        guess = builder.add(guess, builder.zext(too_low, WORD))
        guess = builder.sub(guess, builder.zext(too_high, WORD))
        settled = self.resize(guess, bits, signed=False)
        builder.branch(done)

        builder.position_at_end(slow)
        exact = builder.call(_long_division(builder.module, bits), [dividend, divisor])
        builder.branch(done)

        builder.position_at_end(done)
        return self.phi((settled, quick), (exact, slow))

    def estimate_quotient(self, scale: Value, offset: Value, factors: Sequence[Value]) -> Value:
        """Return `product of factors * scale + offset` rounded down, or -1 if that is in doubt.

        This is a quick way to round a long product: for `a * b / 1000` rounded half up, the scale
        is 0.001 and the offset 0.5. Both come as words that hold the bits of floats. The result is
        in doubt if it is negative or very large, or if an error of `_ALLOWANCE` either way would
        change it. The caller must then work it out in integers.
        """
        builder = self.builder
        value = builder.bitcast(scale, DOUBLE)
        for factor in factors:
            value = builder.fmul(value, builder.sitofp(factor, DOUBLE))
        value = builder.fadd(value, builder.bitcast(offset, DOUBLE))
        in_range = builder.and_(
            builder.fcmp_ordered(">=", value, DOUBLE(0.0)),
            builder.fcmp_ordered("<", value, DOUBLE(_MOST_ESTIMATE)),
        )

        def rounded_down(stretch: float) -> Value:
            bound = builder.fmul(value, DOUBLE(stretch))
            return builder.fptosi(builder.select(in_range, bound, DOUBLE(-1.0)), WORD)

        low = rounded_down(1 - _ALLOWANCE)
        high = rounded_down(1 + _ALLOWANCE)
        return builder.select(builder.icmp_signed("==", low, high), low, word(-1))

    def phi(self, *incoming: tuple[Value, ir.Block]) -> Value:
        """Return whichever value is paired with the block that control has come from."""
        first_value, _ = incoming[0]
        phi = self.builder.phi(first_value.type)
        for value, block in incoming:
            phi.add_incoming(value, block)
        return phi

    def select(self, test: Value, then: Value, otherwise: Value) -> Value:
        """Choose between two values, and keep LLVM from making a branch of that.

        A test such as whether a row buys a coverage is one that the processor cannot predict.
        """
        chosen = self.builder.select(test, then, otherwise)
        chosen.set_metadata("unpredictable", self.builder.module.add_metadata([]))
        return chosen


def rare_function(module: ir.Module, name: str, type_: ir.Type) -> ir.Function:
    """Declare a function of two arguments that runs too seldom to be worth optimising."""
    function = ir.Function(module, ir.FunctionType(type_, [type_, type_]), name)
    for attribute in ("noinline", "optnone", "cold"):
        function.attributes.add(attribute)
    return function


def _long_division(module: ir.Module, bits: int) -> ir.Function:
    """Return the module's function that divides integers of this width, adding it if need be."""
    name = f"divide_{bits}"
    type_ = ir.IntType(bits)
    if name not in module.globals:
        function = rare_function(module, name, type_)
        builder = ir.IRBuilder(function.append_basic_block())
        # At 128 bits LLVM would call a routine that the process lacks; wider, it writes a loop.
        wider = ir.IntType(max(bits, 192))
        dividend, divisor = (builder.zext(arg, wider) for arg in function.args)
        builder.ret(builder.trunc(builder.udiv(dividend, divisor), type_))
    return module.globals[name]
