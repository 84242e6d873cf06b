"""What the fast path can leave out: guards for rows that fail, and most wide arithmetic."""

import struct
from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from typing import Any

from rater.engine.integers import operations as o
from rater.engine.integers.program import WORD, Kind, Op, in_order
from rater.recursion import topological


def _is_slow(op: Op) -> bool:
    return op.kind in (o.DIVIDE, Kind.REAL) and (op.kind is Kind.REAL or op.args[0].size > WORD)


def unguarded(roots: Sequence[Op]) -> set[Op]:
    """The OR_ZEROs that may pass a blank on as it is: it can reach no address and no divisor."""
    ops = in_order(roots)
    sensitive = list[Op]()
    for op in ops:
        if op.kind in (Kind.CELL, Kind.SEARCH):
            sensitive.append(op.args[0])
        elif op.kind is o.DIVIDE or op.kind is Kind.REAL:
            sensitive += op.args if _is_slow(op) else op.args[1:]

    def feeding(op: Op) -> Sequence[Op]:
        return () if op.flag or op.kind in (Kind.CELL, Kind.SEARCH, o.OR_ZERO) else op.args

    return {op for op in ops if op.kind is o.OR_ZERO} - set(topological(sensitive, feeding))


def _estimated(m: Any, scale: Any, offset: Any, *factors: Any) -> Any:
    return m.estimate_quotient(scale, offset, factors)


# Of a quotient of a product, or -1 if floats leave it in doubt. It exists only in kernels.
_ESTIMATE = o.Operation("estimate", lambda *_: (-1, 2**50), "-1", _estimated)
_MOST_FACTORS = 30  # with two roundings each, within the estimate's allowance
_FIXED = (Kind.CONSTANT, Kind.PARAMETER)


def _factors(op: Op) -> list[Op] | None:
    """Of one word each, if it is a product of such."""
    if op.size <= WORD:
        return [op]
    sides = [_factors(arg) for arg in op.args] if op.kind is o.MULTIPLY else [None]
    return None if None in sides else [each for side in sides for each in side or ()]


def _float(number: Fraction) -> Op:
    (bits,) = struct.unpack("q", struct.pack("d", float(number)))
    return Op(Kind.PARAMETER, (), 0, WORD, bits)


def estimate_wide_quotients(roots: Sequence[Op]) -> None:
    """In place: rounding a long product needs all its words only when it is very near a tie."""
    for op in in_order(roots):
        if op.kind is not o.DIVIDE or op.args[1].kind not in _FIXED:
            continue
        product = op.args[0]
        divisor = op.args[1].data
        added = 0
        if product.kind is o.ADD and product.args[1].kind in _FIXED:
            product, added = product.args[0], product.args[1].data
        factors = _factors(product) if 2**127 < product.size < 2**900 else None
        is_plain = product.low >= 0 and 0 <= added <= divisor < 2**900
        if factors and len(factors) <= _MOST_FACTORS and is_plain:
            floats = _float(Fraction(1, divisor)), _float(Fraction(added, divisor))
            quick = Op(_ESTIMATE, (*floats, *factors), -1, 2**50)
            in_doubt = Op(o.LESS, (quick, Op(Kind.CONSTANT, (), 0, 0, 0)), 0, 1, flag=True)
            op.kind, op.args = Kind.IF, (in_doubt, copy(op), quick)
