"""Chooses the kernels for a formula with powers, roots or logarithms.

Such a formula is *real*: its value has no exact decimal form, but it is always rounded or compared.
It comes as a `Formula`, whose `shape` lists its *terms*. Each term is one operation on earlier
terms, or on the formula's arguments, which are whole numbers. `selection.py` calls `write_real`,
which adds these calls of the loops in `bulk/kernels/reals.py` for `round(sqrt(x), 2)`:

    estimate_term    RATIO of x and 1     gives a float, and a bound on its error
    estimate_term    SQRT
    round_estimate                        gives the hundredths, and whether they are in doubt
    ask_python                            only for the rows that are

A *register* is an array with a value for each row, and a `Number` is one or more of those.
"""

import struct
from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

from rater.engine.bulk.layout import RealOperator, RealRounding
from rater.engine.bulk.schedule.assembler import Register
from rater.engine.bulk.schedule.exact_reals import ExactReal
from rater.engine.bulk.schedule.listing import Area
from rater.engine.bulk.schedule.wide import Number, NumberWriter
from rater.engine.integers.reals import Term

_ROUNDINGS = {
    None: RealRounding.SIGN,
    "half up": RealRounding.NEAREST,
    "half even": RealRounding.NEAREST,  # They differ only on a tie, which is left to Python.
    "down": RealRounding.DOWN,
    "up": RealRounding.UP,
}


class _Estimate(NamedTuple):
    """The registers that hold a term's floats, and the bounds on their errors."""

    value: Register
    error: Register


def float_bits(number: float) -> int:
    """Return the word that has the same bits as a float, which is how a kernel is given one."""
    (bits,) = struct.unpack("q", struct.pack("d", number))
    return int(bits)


def write_real(writer: NumberWriter, exact_real: ExactReal, args: Sequence[Number]) -> Number:
    """Write the calls that work out a formula, and return its result.

    `exact_real` has the formula, and is the function by which kernels ask Python for its value.
    """
    shape = exact_real.formula.shape
    terms: list[_Estimate] = []
    for term in shape.terms:
        terms.append(_write_term(writer, term, args, terms))
    estimated = writer.new_register()
    in_doubt = writer.new_register(Area.FLAG_REGISTER)
    rounding = (_ROUNDINGS[shape.mode], float_bits(float(shape.increment)))
    writer.call("reals.round_estimate", estimated, in_doubt, *terms[-1], *rounding)

    with writer.side(in_doubt, wanted=1, is_strict=True):
        room_for_result = (0,) * exact_real.result_limbs
        registers = writer.laid_out(room_for_result + tuple(limb for arg in args for limb in arg))
        writer.call("reals.ask_python", registers[0], exact_real.address)
        exact = tuple(writer.export(limb) for limb in registers[: exact_real.result_limbs])
    return writer.choose(writer.flag(in_doubt), exact, writer.resized((estimated,), len(exact)))


def _write_term(
    writer: NumberWriter, term: Term, args: Sequence[Number], earlier: list[_Estimate]
) -> _Estimate:
    """Estimate one term, from the formula's arguments and the terms before it."""
    if term.operator == "choose":
        test_position, then, otherwise = term.args
        test = writer.equal(args[test_position][0], 1)
        value, error = map(
            writer.in_register, writer.choose(test, earlier[then], earlier[otherwise])
        )
        return _Estimate(value, error)
    operator = RealOperator[term.operator.upper().replace(" ", "_")]
    if operator is RealOperator.RATIO:
        unused_error = writer.in_register(0)
        floats = [writer.as_float(args[position], may_be_negative=True) for position in term.args]
        operands = [_Estimate(value, unused_error) for value in floats]
    else:
        operands = [earlier[position] for position in term.args]
    if operator in (RealOperator.NEGATE, RealOperator.SQRT, RealOperator.LN, RealOperator.EXP):
        return _apply(writer, operator, operands[0], operands[0])
    return reduce(partial(_apply, writer, operator), operands)


def _apply(writer: NumberWriter, operator: int, left: _Estimate, right: _Estimate) -> _Estimate:
    result = _Estimate(writer.new_register(), writer.new_register())
    writer.call("reals.estimate_term", *result, operator, *left, *right)
    return result
