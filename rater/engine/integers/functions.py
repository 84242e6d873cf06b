"""The built-in functions, as ops. Dates are day numbers, and limits are as `encoding` has them."""

from typing import assert_never

from rater import limits
from rater.engine import reasons
from rater.engine.integers.builder import Builder
from rater.engine.integers.calendar import Calendar
from rater.engine.integers.encoding import PART, SPLIT
from rater.engine.integers.program import FailureSite, Op
from rater.manual import plan as p
from rater.manual.functions import Function
from rater.manual.values import LIMIT


def lower_call(b: Builder, node: p.Call, *args: Op) -> Op:
    match node.function:
        case Function.YEAR:
            return Calendar(b).year(*args)
        case Function.MONTH:
            return Calendar(b).month(*args)
        case Function.DAY:
            return Calendar(b).day(*args)
        case Function.ADD_DAYS:
            return Calendar(b).add_days(*args)
        case Function.YEARS_BETWEEN:
            return Calendar(b).years_between(*args)
        case Function.ADD_MONTHS:
            return Calendar(b).add_months(*args)
        case Function.MONTHS_BETWEEN:
            return Calendar(b).months_between(*args)
        case Function.DAYS_AFTER:
            return b.sub(*args)
        case Function.IS_SPLIT:
            return _is_split(b, *args)
        case Function.PER_PERSON:
            return _part(b, args[0], PART**2)
        case Function.PER_ACCIDENT:
            return _part(b, args[0], PART)
        case Function.SINGLE:
            site = FailureSite("referred", lambda shown: reasons.not_single(node, *shown), (LIMIT,))
            return b.unless(_is_split(b, *args), b.fail(site, *args), _single(b, *args))
        case _:
            assert_never(node.function)


def _is_split(b: Builder, limit: Op) -> Op:
    return b.not_(b.less(limit, b.const(SPLIT)))


def _single(b: Builder, limit: Op) -> Op:
    return b.within(limit, b.const(0), b.const(10**limits.INPUT_WHOLE_DIGITS))


def _part(b: Builder, limit: Op, position: int) -> Op:
    hundreds = b.remainder(b.div(limit, b.const(position)), b.const(PART))
    return b.if_(_is_split(b, limit), b.mul(hundreds, b.const(100)), _single(b, limit))
