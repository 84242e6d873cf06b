"""Chooses the kernels for arithmetic on one 64-bit word, and for tests that give yes or no.

A *kernel* is a loop that does one operation for many rows, and a *register* is an array with a
value for each of them. `selection.py` calls the methods here, which add calls of kernels to a
listing and return the register that will hold the result. They work out nothing themselves, except
on constants, which are plain `int`s and `bool`s:

>>> writer = WordWriter()
>>> age = writer.words("moves.fill", 30)
>>> months = writer.multiply(age, writer.add(5, 7))
>>> is_minor = writer.less(months, 216)
>>> writer.finish().kernels[1:-1]
['arithmetic.scale_and_add', 'arithmetic.is_between']

The caller must have proven that no result overflows.
"""

from rater.engine.bulk.schedule.assembler import Register
from rater.engine.bulk.schedule.logic import LogicWriter, Test

LEAST_WORD = -(2**63)
GREATEST_WORD = 2**63 - 1


Word = Register | int


def as_signed_word(number: int) -> int:
    """Return the lowest 64 bits of a number, read with a sign."""
    return (number - LEAST_WORD) % 2**64 + LEAST_WORD


class WordWriter(LogicWriter):
    """An assembler that can also write operations on words."""

    def in_register(self, word: Word) -> Register:
        return self.words("moves.fill", word) if isinstance(word, int) else word

    def copy_to(self, target: Register, word: Word) -> None:
        if isinstance(word, int):
            self.call("moves.fill", target, word)
        else:
            self.call("arithmetic.scale_and_add", target, word, 1, 0)

    # Arithmetic

    def scale_and_add(self, word: Word, factor: int, term: int) -> Word:
        """Return `word * factor + term`, which wraps around if it is too large."""
        if isinstance(word, int):
            return as_signed_word(word * factor + term)
        if (factor, term) == (1, 0):
            return word
        return self.words("arithmetic.scale_and_add", word, factor, as_signed_word(term))

    def add(self, left: Word, right: Word) -> Word:
        if isinstance(left, int):
            return self.scale_and_add(right, 1, left)
        if isinstance(right, int):
            return self.scale_and_add(left, 1, right)
        return self.words("arithmetic.add", left, right)

    def subtract(self, left: Word, right: Word) -> Word:
        if isinstance(left, int):
            return self.scale_and_add(right, -1, left)
        if isinstance(right, int):
            return self.scale_and_add(left, 1, -right)
        return self.words("arithmetic.subtract", left, right)

    def multiply(self, left: Word, right: Word) -> Word:
        if isinstance(left, int):
            return self.scale_and_add(right, left, 0)
        if isinstance(right, int):
            return self.scale_and_add(left, right, 0)
        return self.words("arithmetic.multiply", left, right)

    def divide(self, dividend: Word, divisor: Word) -> Word:
        """Divide and round down. The dividend is never negative, and the divisor is positive."""
        if divisor == 1:
            return dividend
        if isinstance(divisor, int):
            return self.words("arithmetic.divide_by_constant", self.in_register(dividend), divisor)
        return self.words("arithmetic.divide", self.in_register(dividend), divisor)

    def clamp(self, word: Word, low: int = LEAST_WORD, high: int = GREATEST_WORD) -> Word:
        return self.words("arithmetic.clamp", self.in_register(word), low, high)

    # Tests

    def between(self, word: Word, low: int = LEAST_WORD, high: int = GREATEST_WORD) -> Test:
        """Test whether a word is from `low` to `high`, both included."""
        if isinstance(word, int):
            return low <= word <= high
        if low > high:
            return False
        return self.flag(self.flags("arithmetic.is_between", word, low, high))

    def less(self, left: Word, right: Word) -> Test:
        if isinstance(left, int):
            return self.between(right, low=left + 1)
        if isinstance(right, int):
            return self.between(left, high=right - 1)
        return self.flag(self.flags("arithmetic.is_less", left, right))

    def equal(self, left: Word, right: Word) -> Test:
        if isinstance(left, int):
            return self.between(right, left, left)
        if isinstance(right, int):
            return self.between(left, right, right)
        return self.flag(self.flags("arithmetic.is_equal", left, right))

    # Choices

    def choose_word(self, test: Test, then: Word, otherwise: Word) -> Word:
        """Return `then` where the test holds, and elsewhere `otherwise`."""
        if isinstance(test, bool):
            return then if test else otherwise
        if then == otherwise:
            return then
        flags, is_inverted = self.literal(test)
        if is_inverted:
            then, otherwise = otherwise, then
        if isinstance(then, int) and isinstance(otherwise, int):
            return self.words("arithmetic.choose_constants", flags, then, otherwise)
        if isinstance(otherwise, int):
            return self.words("arithmetic.choose_or_constant", flags, 1, then, otherwise)
        if isinstance(then, int):
            return self.words("arithmetic.choose_or_constant", flags, 0, otherwise, then)
        return self.words("arithmetic.choose", flags, then, otherwise)
