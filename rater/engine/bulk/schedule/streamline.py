"""Takes out of a kernel's fast path what a row that rates does not need.

The fast path gives up on a row that fails, so it need not compute sensible values for one.
`kernels.py` applies two savings to its *ops*, which are the nodes of a graph of operations on whole
numbers. The *roots* are the ops whose values are wanted.

    before                            after
    or_zero(cell) * 2                 cell * 2
    (a * b * c * d + half) // unit    floor(a * b * c * d / unit + half / unit) in floats,
                                      and the exact division only if that is in doubt

`or_zero` puts zero in place of a blank cell, which is a huge negative number. The second saving
rounds a product that needs more than two 64-bit words, as a long chain of factors does.

An op's value is proved to lie from `op.low` to `op.high`, and `op.size` is the furthest from zero
that it can be. So `op.size <= WORD` says that it fits one word. `op.flag` marks a yes or no. A
CONSTANT or a PARAMETER has its number in `op.data`. A kernel reads a PARAMETER from memory, so a
change to that number needs no compiling.
"""

import struct
from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from typing import Protocol, TypeVar

from rater.engine.integers import operations
from rater.engine.integers.program import WORD, Kind, Op, in_order
from rater.recursion import topological

_MOST_FACTORS = 30  # with two roundings each, within the estimate's allowance
_MOST_ESTIMATE = 2**50
_TWO_WORDS = 2**127
_FLOAT_RANGE = 2**900  # safely within what a float can hold
_FIXED = (Kind.CONSTANT, Kind.PARAMETER)
_Value = TypeVar("_Value")


def unguarded(roots: Sequence[Op]) -> set[Op]:
    """Find the OR_ZEROs that may pass a blank on as it is.

    Arithmetic on a blank gives a *wild* value, one outside its op's range. That is harmless in a
    premium, which is thrown away when the row fails. But it could crash or stall the kernel as a
    position in an array, a node of a table's index, a divisor, a dividend of several words, or an
    argument of a power, root or logarithm. The OR_ZEROs that feed any of those must stay.
    """
    ops = in_order(roots)
    sensitive = list[Op]()
    for op in ops:
        if op.kind in (Kind.CELL, Kind.SEARCH):
            position_or_node, *_ = op.args
            sensitive.append(position_or_node)
        elif op.kind is Kind.REAL:
            sensitive += op.args
        elif op.kind is operations.DIVIDE:
            dividend, divisor = op.args
            if dividend.size > WORD:  # a wild one would be left to long division
                sensitive.append(dividend)
            sensitive.append(divisor)

    def feeding(op: Op) -> Sequence[Op]:
        """Return the arguments whose wild values could make this op's value wild."""
        if op.flag or op.kind in (Kind.CELL, Kind.SEARCH, operations.OR_ZERO):
            return ()
        return op.args

    guards = {op for op in ops if op.kind is operations.OR_ZERO}
    # `topological` lists the sensitive ops and all that feeds them, however indirectly.
    return guards - set(topological(sensitive, feeding))


class _Machine(Protocol[_Value]):
    """What is needed here of `codegen.machine.Machine`, which this package may not import."""

    def estimate_quotient(
        self, scale: _Value, offset: _Value, factors: Sequence[_Value]
    ) -> _Value: ...


def _emit_estimate(
    machine: _Machine[_Value], scale: _Value, offset: _Value, *factors: _Value
) -> _Value:
    return machine.estimate_quotient(scale, offset, factors)


# It gives the quotient of a product, or -1 if floats leave that in doubt. Only kernels have it.
_ESTIMATE = operations.Operation("estimate", lambda *_: (-1, _MOST_ESTIMATE), "-1", _emit_estimate)


def _factors(op: Op) -> list[Op] | None:
    """Split a product into factors of one word each, or return None if it is no such product."""
    if op.size <= WORD:
        return [op]
    if op.kind is not operations.MULTIPLY:
        return None
    left, right = map(_factors, op.args)
    if left is None or right is None:
        return None
    return left + right


def _float_parameter(number: Fraction) -> Op:
    """Make a parameter whose word holds the bits of the nearest float."""
    (bits,) = struct.unpack("q", struct.pack("d", float(number)))
    return Op(Kind.PARAMETER, args=(), low=0, high=WORD, data=bits)


def estimate_wide_quotients(roots: Sequence[Op]) -> None:
    """Change each division of a long product by a constant, in place, to try floats first.

    It looks for `product // divisor` and `(product + added) // divisor`, where `added` is a
    constant too. The op itself becomes `exact if estimate < 0 else estimate`, so whatever uses it
    need not change. The exact division is then needed only when the result is very near a tie.
    """
    for op in in_order(roots):
        if op.kind is not operations.DIVIDE:
            continue
        dividend, divisor_op = op.args
        if divisor_op.kind not in _FIXED:
            continue
        divisor = divisor_op.data
        product = dividend
        added = 0
        if dividend.kind is operations.ADD:
            left, right = dividend.args
            if right.kind in _FIXED:
                product = left
                added = right.data
        factors = _factors(product) if _TWO_WORDS < product.size < _FLOAT_RANGE else None
        is_plain = product.low >= 0 and 0 <= added <= divisor < _FLOAT_RANGE
        if factors and len(factors) <= _MOST_FACTORS and is_plain:
            scale = _float_parameter(Fraction(1, divisor))
            offset = _float_parameter(Fraction(added, divisor))
            estimate = Op(_ESTIMATE, (scale, offset, *factors), low=-1, high=_MOST_ESTIMATE)
            zero = Op(Kind.CONSTANT, args=(), low=0, high=0, data=0)
            in_doubt = Op(operations.LESS, (estimate, zero), low=0, high=1, flag=True)
            exact = copy(op)
            op.kind = Kind.IF
            op.args = (in_doubt, exact, estimate)
