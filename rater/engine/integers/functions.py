"""Lowers a call of a built-in function, such as `year` or `per_person`, to ops on whole numbers.

An *op* is one operation of the op graph, and `lower.py` calls `lower_call` with the ops of
the arguments. A date is its day number, and its functions are in `calendar.py`. A limit is one
number too. A single limit is its dollars. A *split* limit, such as 25/50, is the tag `SPLIT` plus
20 bits for each part, in hundreds of dollars. So `per_accident(limit)` becomes:

    limit // 2**20 % 2**20 * 100    if limit >= SPLIT, as for 25/50
    limit                           otherwise, as for 300,000

`engine/interpreter.py` has a second definition of each function, which must agree with this one.
"""

from typing import assert_never

from rater import limits
from rater.engine import reasons
from rater.engine.integers import encoding
from rater.engine.integers.builder import Builder
from rater.engine.integers.calendar import Calendar
from rater.engine.integers.graph import FailureSite, Op
from rater.manual import plan as nodes
from rater.manual.functions import Function
from rater.manual.values import LIMIT


def lower_call(builder: Builder, node: nodes.Call, *args: Op) -> Op:
    """Return the op for a call's result. The caller makes it fail where an argument does."""
    calendar = Calendar(builder)
    match node.function:
        case Function.YEAR:
            return calendar.year(*args)
        case Function.MONTH:
            return calendar.month(*args)
        case Function.DAY:
            return calendar.day(*args)
        case Function.ADD_DAYS:
            return calendar.add_days(*args)
        case Function.YEARS_BETWEEN:
            return calendar.years_between(*args)
        case Function.ADD_MONTHS:
            return calendar.add_months(*args)
        case Function.MONTHS_BETWEEN:
            return calendar.months_between(*args)
        case Function.DAYS_AFTER:
            return builder.sub(*args)
        case Function.IS_SPLIT:
            return _is_split(builder, *args)
        case Function.PER_PERSON:
            return _part_of_limit(builder, *args, weight=encoding.PER_PERSON)
        case Function.PER_ACCIDENT:
            return _part_of_limit(builder, *args, weight=encoding.PER_ACCIDENT)
        case Function.SINGLE:
            return _single_or_referred(builder, node, *args)
        case _:
            assert_never(node.function)


def _is_split(builder: Builder, limit: Op) -> Op:
    return builder.not_(builder.less(limit, builder.const(encoding.SPLIT)))


def _single_dollars(builder: Builder, limit: Op) -> Op:
    """Return the dollars of a limit that is not split, with the narrower range that they have."""
    return builder.within(limit, builder.const(0), builder.const(10**limits.INPUT_WHOLE_DIGITS))


def _single_or_referred(builder: Builder, node: nodes.Call, limit: Op) -> Op:
    """Return the dollars of a limit that is used as a number. A split limit refers the row."""
    site = FailureSite(
        "referred",
        lambda shown: reasons.not_single(node, *shown),
        types=(LIMIT,),
        about=node.args[0],
    )
    failure = builder.fail(site, limit)
    return builder.unless(_is_split(builder, limit), failure, _single_dollars(builder, limit))


def _part_of_limit(builder: Builder, limit: Op, *, weight: int) -> Op:
    """Return the dollars of one part of a split limit, or all those of a single limit.

    `weight` is the place value of that part in the packed number, such as 2**20 for per accident.
    """
    shifted = builder.div(limit, builder.const(weight))
    part = builder.remainder(shifted, builder.const(encoding.PART_BASE))
    dollars = builder.mul(part, builder.const(encoding.PART_DOLLARS))
    return builder.if_(_is_split(builder, limit), dollars, _single_dollars(builder, limit))
