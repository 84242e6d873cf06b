"""Chooses the kernels for arithmetic on whole numbers of any length.

A premium may be a product of thirty factors, which needs hundreds of bits before it is rounded. A
`Number` is therefore a tuple of *limbs*: its digits in base 2**64, from the lowest up, in two's
complement. Each limb is a *register*, which is an array with a word for each row, or a constant.

>>> constant_number(2**64 + 5, limbs=2), constant_number(-2, limbs=2)
((5, 1), (-2, -1))

`selection.py` calls the methods here. Each adds calls of *kernels*, the loops in `bulk/kernels/`,
to a listing. A number of one limb, which is by far the most common, takes one call from `words.py`.
A longer one is added or multiplied as on paper, with a call for each limb and its carry.

The arguments of a method have equally many limbs, which are enough for the result too. The caller
sees to that with `resized`.

`self.words("wide.add_limbs", ...)` calls that function of `bulk/kernels/wide.py`. It makes a
register for the result, passes that and then the given operands, and returns it. `in_register`
turns a constant into a register. A `Test` is a yes or no for each row.
"""

from functools import reduce

from rater.engine.bulk.schedule.assembler import Register
from rater.engine.bulk.schedule.logic import Test
from rater.engine.bulk.schedule.words import Word, WordWriter, as_signed_word

Number = tuple[Word, ...]

_MULTIPLY = 0  # as the last operand of `wide.combine_floats`, which otherwise adds


def constant_number(value: int, limbs: int) -> Number:
    return tuple(as_signed_word(value >> (64 * limb)) for limb in range(limbs))


def _without_leading_zeros(number: Number) -> Number:
    """Drop the top limbs that are the constant 0."""
    while number and number[-1] == 0:
        number = number[:-1]
    return number


class NumberWriter(WordWriter):
    """An assembler that can write operations on numbers of several limbs."""

    def resized(self, number: Number, limbs: int, may_be_negative: bool = True) -> Number:
        """Return a number with more limbs or fewer. With fewer, its value must still fit."""
        if len(number) >= limbs:
            return number[:limbs]
        extension: Word = 0
        if may_be_negative:
            extension = self.choose_word(self.is_negative(number), -1, 0)
        return number + (extension,) * (limbs - len(number))

    def is_negative(self, number: Number) -> Test:
        return self.less(number[-1], 0)

    def choose(self, test: Test, then: Number, otherwise: Number) -> Number:
        pairs = zip(then, otherwise, strict=True)
        return tuple(self.choose_word(test, if_yes, if_no) for if_yes, if_no in pairs)

    def sum(self, left: Number, right: Number) -> Number:
        if len(left) == 1:
            return (self.add(left[0], right[0]),)
        return self._add_limbs(left, right, subtracts=False)

    def difference(self, left: Number, right: Number) -> Number:
        if len(left) == 1:
            return (self.subtract(left[0], right[0]),)
        return self._add_limbs(left, right, subtracts=True)

    def _add_limbs(self, left: Number, right: Number, subtracts: bool) -> Number:
        """Add limb by limb. To subtract is to add the inverted bits, and one more."""
        carry = self.in_register(1 if subtracts else 0)
        flip = -1 if subtracts else 0
        limbs = []
        for left_limb, right_limb in zip(left, right, strict=True):
            carry_out = self.new_register()
            terms = (self.in_register(left_limb), self.in_register(right_limb))
            limbs.append(self.words("wide.add_limbs", carry_out, *terms, carry, flip))
            carry = carry_out
        return tuple(limbs)

    def product(self, left: Number, right: Number) -> Number:
        """Multiply limb by limb, and leave out whatever would fall above the result's top limb.

        In two's complement that gives the right answer for negative numbers too. Each limb of
        `right` adds its multiple of `left` to the result, `shift` limbs up.
        """
        if len(left) == 1:
            return (self.multiply(left[0], right[0]),)
        zero = self.in_register(0)
        left_limbs = [self.in_register(limb) for limb in _without_leading_zeros(left)]
        result = [zero] * len(left)
        for shift, limb in enumerate(_without_leading_zeros(right)):
            right_limb = self.in_register(limb)
            carry = zero
            for place, left_limb in zip(range(shift, len(result)), left_limbs, strict=False):
                carry_out = self.new_register()
                arguments = (left_limb, right_limb, result[place], carry)
                result[place] = self.words("wide.multiply_limbs", carry_out, *arguments)
                carry = carry_out
            next_place = shift + len(left_limbs)  # Nothing has been added there yet.
            if next_place < len(result):
                result[next_place] = carry
        return tuple(result)

    def quotient(self, dividend: Number, divisor: Number) -> Number:
        """Divide and round down. The dividend is never negative, and the divisor is positive."""
        if len(dividend) == 1:
            return (self.divide(dividend[0], divisor[0]),)
        limbs = self.consecutive_registers(len(dividend))
        spare, _ = self.consecutive_registers(2)  # the kernel's working room
        arguments = (self.laid_out(dividend)[0], self.laid_out(divisor)[0])
        self.call("wide.long_divide", limbs[0], *arguments, len(limbs), spare)
        return tuple(limbs)

    def laid_out(self, words: Number) -> list[Register]:
        """Copy some words to consecutive registers, for a kernel that takes them all at once."""
        registers = self.consecutive_registers(len(words))
        for register, word in zip(registers, words, strict=True):
            self.copy_to(register, word)
        return registers

    def is_less(self, left: Number, right: Number) -> Test:
        if len(left) == 1:
            return self.less(left[0], right[0])
        limbs = len(left) + 1  # The difference may need one more bit.
        difference = self.difference(self.resized(left, limbs), self.resized(right, limbs))
        return self.is_negative(difference)

    def is_equal(self, left: Number, right: Number) -> Test:
        return reduce(self.both, map(self.equal, left, right))

    def least(self, left: Number, right: Number) -> Number:
        if len(right) == 1 and isinstance(right[0], int):
            return (self.clamp(left[0], high=right[0]),)
        return self.choose(self.is_less(left, right), left, right)

    def greatest(self, left: Number, right: Number) -> Number:
        if len(right) == 1 and isinstance(right[0], int):
            return (self.clamp(left[0], low=right[0]),)
        return self.choose(self.is_less(left, right), right, left)

    def magnitude(self, number: Number) -> Number:
        negated = self.difference(constant_number(0, len(number)), number)
        return self.choose(self.is_negative(number), negated, number)

    def as_float(self, number: Number, may_be_negative: bool) -> Register:
        """Return a register of floats that are near a number. Each limb adds two roundings."""
        if len(number) > 1 and may_be_negative:
            # The limbs of a small negative number are huge, and would cancel out as floats.
            one_or_minus_one = self.choose_word(self.is_negative(number), -1, 1)
            sign = self.as_float((one_or_minus_one,), may_be_negative=True)
            size = self.as_float(self.magnitude(number), may_be_negative=False)
            return self.words("wide.combine_floats", sign, size, _MULTIPLY)
        *lower_limbs, top_limb = number
        result = self.words("wide.to_float", self.in_register(top_limb))
        for limb in reversed(lower_limbs):
            result = self.words("wide.append_limb", result, self.in_register(limb))
        return result
