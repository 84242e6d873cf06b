"""Has each division of long numbers tried in floats first, and done exactly only if that is unsure.

A premium that is a product of 25 factors has some 60 digits before it is rounded. Working those out
is slow, and nearly always needless, because floats give the first 14 or so. `listings.py` applies
this rewriting to the *ops* of a pass, which are its operations on whole numbers:

    before    (a * b * c + half) // unit
    after     estimate = the same in floats, rounded down; or -1 if their error could change it
              if estimate < 0 then (a * b * c + half) // unit else estimate

The exact product is then in a branch that few rows take: those within a hair of a tie.

The bound on the error is a count of *roundings*. Making a float of a whole number, and multiplying
two floats, each move the result by at most 2**-53 of its size, and such relative errors add up. So
does adding two floats, but only if neither is negative, since a difference can lose all its digits.
Any other op is therefore worked out exactly, and then made a float.

An op's value is proven to lie from `op.low` to `op.high`, and `op.size` is the furthest from zero
that it can be. It is *wide* if that does not fit one 64-bit word.
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

from rater.engine.integers import operations
from rater.engine.integers.graph import WORD, Kind, Op, bits_for, in_order
from rater.engine.integers.operations import Operation


def _kernel_only(name: str) -> Operation:
    """Define an operation that only `selection.py` knows. It has no range rule or Python form."""
    return Operation(name, range=None, python="")


# An op that gives a float has the range of a whole word, which holds the float's bits.
TO_FLOAT = _kernel_only("to_float")
ADD_FLOATS = _kernel_only("add_floats")
MULTIPLY_FLOATS = _kernel_only("multiply_floats")
ESTIMATE = _kernel_only("estimate")  # divides two floats; its `data` is their count of roundings


class _Float(NamedTuple):
    """An op that gives a float near some whole number, and how often that has been rounded."""

    op: Op
    roundings: int


def is_wide_division(op: Op) -> bool:
    return op.kind is operations.DIVIDE and any(arg.size > WORD for arg in op.args)


def estimate_wide_divisions(roots: Sequence[Op]) -> None:
    """Change each wide division that the roots need, in place, so that it tries floats first."""
    floats: dict[Op, _Float] = {}
    for op in filter(is_wide_division, in_order(roots)):
        dividend, divisor = (_float_of(arg, floats) for arg in op.args)
        roundings = dividend.roundings + divisor.roundings
        estimate = Op(ESTIMATE, (dividend.op, divisor.op), low=-1, high=WORD, data=roundings)
        in_doubt = Op(operations.LESS, (estimate, _constant(0)), low=0, high=1, flag=True)
        exact = copy(op)
        op.kind = Kind.IF
        op.args = (in_doubt, exact, estimate)


def _float_of(op: Op, floats: dict[Op, _Float]) -> _Float:
    """Return the float for an op. `floats` has those made so far, and gets this one."""
    if op not in floats:
        floats[op] = _new_float(op, floats)
    return floats[op]


def _new_float(op: Op, floats: dict[Op, _Float]) -> _Float:
    def float_op(kind: Operation | Kind, *args: Op) -> Op:
        return Op(kind, args, low=-WORD, high=WORD)

    if op.size > WORD:
        if op.kind is operations.MULTIPLY:
            left, right = (_float_of(arg, floats) for arg in op.args)
            roundings = left.roundings + right.roundings + 1
            return _Float(float_op(MULTIPLY_FLOATS, left.op, right.op), roundings)
        if op.kind is operations.ADD and all(arg.low >= 0 for arg in op.args):
            left, right = (_float_of(arg, floats) for arg in op.args)
            roundings = max(left.roundings, right.roundings) + 1
            return _Float(float_op(ADD_FLOATS, left.op, right.op), roundings)
        if op.kind is operations.ABSOLUTE:
            (signed,) = (_float_of(arg, floats) for arg in op.args)
            # A float's sign is its top bit, so as a word it is negative just when the float is.
            is_negative = Op(operations.LESS, (signed.op, _constant(0)), low=0, high=1, flag=True)
            negated = float_op(MULTIPLY_FLOATS, signed.op, float_op(TO_FLOAT, _constant(-1)))
            return _Float(float_op(Kind.IF, is_negative, negated, signed.op), signed.roundings)
    limbs = bits_for(op.size) // 64
    return _Float(float_op(TO_FLOAT, op), roundings=2 * limbs)


def _constant(value: int) -> Op:
    return Op(Kind.CONSTANT, args=(), low=value, high=value, data=value)
