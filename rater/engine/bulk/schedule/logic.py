"""Writes the calls for `and`, `or` and `not`, and needs few of them.

A *kernel* is a loop that does one operation for many rows, and a *register* of flags holds a yes or
no for each. A manual's rules have hundreds of tests, most of them for whether a row fails. Each is
so little work that a call of a kernel costs more. So a `Flag` only remembers which registers it
combines, and one call combines up to six of them when the result is really needed:

>>> writer = LogicWriter()
>>> a, b, c = (writer.flag(writer.flags("moves.fill_flags", 1)) for _ in range(3))
>>> test = writer.either(a, writer.either(invert(b), c))
>>> _ = writer.in_flag_register(test)
>>> writer.finish().kernels[3:-1]
['arithmetic.all_hold']

A `Literal` is one register or its opposite. Every `Flag` is kept as an `and` of literals, or as the
opposite of that. So `test` above is `not (not a and b and not c)`, which is one inverted `and`.

A *side* is a part of the listing that is run for only some rows. An `and` is always worked out
`within` the side where it was made, so that its result serves every later use.
`self.flags(kernel, ...)`, from `Assembler`, adds a call and returns the register for its result.
"""

from typing import NamedTuple

from rater.engine.bulk.schedule.assembler import Assembler, Register, Side

_MOST_LITERALS = 6  # that `arithmetic.all_hold` takes


class Literal(NamedTuple):
    """What a register of flags holds or, if `is_inverted`, its opposite."""

    register: Register
    is_inverted: bool = False


class _Conjunction:
    """The `and` of some literals, made in one side. Once it is worked out, it has just one."""

    def __init__(self, literals: list[Literal], side: Side) -> None:
        self.literals = literals
        self.side = side


class Flag(NamedTuple):
    """A yes or no for each row: a conjunction or, if `is_inverted`, its opposite."""

    conjunction: _Conjunction
    is_inverted: bool = False


Test = Flag | bool  # A test that is the same for every row is a plain `bool`.


def invert(test: Test) -> Test:
    if isinstance(test, bool):
        return not test
    return Flag(test.conjunction, not test.is_inverted)


class LogicWriter(Assembler):
    """An assembler that can also combine tests."""

    def flag(self, register: Register, is_inverted: bool = False) -> Flag:
        """Return the flag for what a register holds."""
        return Flag(_Conjunction([Literal(register)], register.side), is_inverted)

    def literal(self, flag: Flag) -> Literal:
        """Return a flag as one register or its opposite, and work that out if need be."""
        conjunction = flag.conjunction
        if len(conjunction.literals) > 1:
            with self.within(conjunction.side):
                conjunction.literals = [Literal(self._all_hold(conjunction.literals))]
        (literal,) = conjunction.literals
        return Literal(literal.register, literal.is_inverted != flag.is_inverted)

    def in_flag_register(self, test: Test) -> Register:
        """Return a register that holds 1 where the test holds."""
        if isinstance(test, bool):
            return self.flags("moves.fill_flags", int(test))
        if test.is_inverted and len(test.conjunction.literals) > 1:
            return self._all_hold(self._literals(invert(test)), inverts_result=True)
        literal = self.literal(test)
        return self._all_hold([literal]) if literal.is_inverted else literal.register

    def _all_hold(self, literals: list[Literal], inverts_result: bool = False) -> Register:
        """Write the call. The kernel takes six registers, with a bit for each that is inverted."""
        padded = literals + literals[:1] * (_MOST_LITERALS - len(literals))
        inversions = [*(literal.is_inverted for literal in padded), inverts_result]
        bits = sum(1 << position for position, inverts in enumerate(inversions) if inverts)
        return self.flags("arithmetic.all_hold", bits, *(literal.register for literal in padded))

    def _literals(self, flag: Test) -> list[Literal]:
        """Return literals that all hold just where the flag does."""
        assert isinstance(flag, Flag)
        # One from an enclosing side is worked out there, so that only one register is brought in.
        if flag.is_inverted or flag.conjunction.side is not self.open_side:
            return [self.literal(flag)]
        return flag.conjunction.literals

    def both(self, left: Test, right: Test) -> Test:
        if isinstance(left, bool):
            return right if left else False
        if isinstance(right, bool):
            return left if right else False
        literals = self._merged_literals(left, right)
        while len(literals) > _MOST_LITERALS:
            # Working the longer of the two out leaves it one literal, so this runs at most twice.
            longer = max(left, right, key=lambda flag: len(flag.conjunction.literals))
            self.literal(longer)
            literals = self._merged_literals(left, right)
        return Flag(_Conjunction(literals, self.open_side))

    def _merged_literals(self, left: Flag, right: Flag) -> list[Literal]:
        return list(dict.fromkeys(self._literals(left) + self._literals(right)))

    def either(self, left: Test, right: Test) -> Test:
        return invert(self.both(invert(left), invert(right)))

    def choose_test(self, test: Test, then: Test, otherwise: Test) -> Test:
        """Return `then` where the test holds, and elsewhere `otherwise`."""
        if then is True:
            return self.either(test, otherwise)
        if otherwise is True:
            return self.either(invert(test), then)
        return self.either(self.both(test, then), self.both(invert(test), otherwise))
