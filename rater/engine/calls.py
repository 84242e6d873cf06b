"""Works out the language's built-in functions of dates and limits, for the interpreter.

The *interpreter* rates a policy by walking the manual's formulas, and is the reference for the
faster ways of rating. It comes here for each `Call` node, once it has the values of the arguments:

    add_months(2024-01-31, 1)    ->    2024-02-29
    per_person(25/50)            ->    25000

`manual/functions.py` lists the functions. `integers/functions.py` has each again for quotes and
kernels, and the two must agree.
"""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import assert_never

from rater.engine import reasons
from rater.engine.reasons import Failure
from rater.engine.row_sets import NodeValue
from rater.manual import plan as nodes
from rater.manual.functions import Function
from rater.reading import dates
from rater.reading.arithmetic import add_months, months_between
from rater.reading.numbers import Split

# Makes the row's failure from a status, a reason and the node that has the bad value, if one does.
Fail = Callable[[nodes.Status, str, nodes.Node | None], Failure]


def apply_function(node: nodes.Call, fail: Fail, first: NodeValue, *rest: NodeValue) -> NodeValue:
    """Apply one of the language's functions of dates and limits to its arguments.

    The number and types of the arguments were checked when the manual was loaded. A `Split` is a
    limit such as 25/50, held in dollars as (per person, per accident). A single limit is a Decimal.
    """
    match node.function:
        case Function.YEAR:
            return Decimal(first.year)
        case Function.MONTH:
            return Decimal(first.month)
        case Function.DAY:
            return Decimal(first.day)
        case Function.ADD_DAYS:
            day = first.toordinal() + int(rest[0])
            if not dates.FIRST.toordinal() <= day <= dates.LAST.toordinal():
                raise fail("invalid", reasons.date_out_of_range("add_days"), None)
            return date.fromordinal(day)
        case Function.ADD_MONTHS:
            year = first.year + (first.month - 1 + int(rest[0])) // 12
            if not dates.FIRST.year <= year <= dates.LAST.year:
                raise fail("invalid", reasons.date_out_of_range("add_months"), None)
            return add_months(first, int(rest[0]))
        case Function.MONTHS_BETWEEN:
            return Decimal(months_between(first, rest[0]))
        case Function.YEARS_BETWEEN:
            return Decimal(months_between(first, rest[0]) // 12)
        case Function.DAYS_AFTER:
            return Decimal((first - rest[0]).days)
        case Function.IS_SPLIT:
            return isinstance(first, Split)
        case Function.PER_PERSON:
            return Decimal(first[0]) if isinstance(first, Split) else first
        case Function.PER_ACCIDENT:
            return Decimal(first[1]) if isinstance(first, Split) else first
        case Function.SINGLE:
            if isinstance(first, Split):
                raise fail("referred", reasons.not_single(node, first), node.args[0])
            return first
        case _:
            assert_never(node.function)
