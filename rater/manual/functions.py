"""The built-in functions of the rule language, with the kinds of value that each takes and gives.

The resolver checks a call such as `year(built)` against its `Signature`, and puts a `Call` node in
the plan. Rounding, `min`, `max`, the powers and the aggregates have nodes of their own instead.

A new function needs a member of `Function`, and a case in each of `engine/calls.py` and
`engine/integers/functions.py`. mypy names whichever is missing. CONTRIBUTING.md has the steps.
"""

from enum import Enum
from typing import NamedTuple

from rater.manual.values import DATE, INTEGER, YES_NO, Kind, Type


class Signature(NamedTuple):
    """How a function is called.

    Attributes:
        name: Its name in a formula.
        takes: The kind of each argument. A "number" here must be a whole number.
        gives: The type of its result.
        implicit: Whether only the resolver uses it, so that no formula can name it.
    """

    name: str
    takes: tuple[Kind, ...]
    gives: Type
    implicit: bool = False


class Function(Enum):
    """A built-in function. Its `value` is its signature."""

    YEAR = Signature("year", ("date",), INTEGER)
    MONTH = Signature("month", ("date",), INTEGER)
    DAY = Signature("day", ("date",), INTEGER)
    ADD_DAYS = Signature("add_days", ("date", "number"), DATE)
    ADD_MONTHS = Signature("add_months", ("date", "number"), DATE)
    MONTHS_BETWEEN = Signature("months_between", ("date", "date"), INTEGER)
    YEARS_BETWEEN = Signature("years_between", ("date", "date"), INTEGER)
    # What subtracting one date from another becomes.
    DAYS_AFTER = Signature("days_after", ("date", "date"), INTEGER, implicit=True)
    IS_SPLIT = Signature("is_split", ("limit",), YES_NO)
    PER_PERSON = Signature("per_person", ("limit",), INTEGER)
    PER_ACCIDENT = Signature("per_accident", ("limit",), INTEGER)
    # A limit that is used as a number.
    SINGLE = Signature("single", ("limit",), INTEGER, implicit=True)


# The functions that a formula can name.
FUNCTIONS = {function.value.name: function for function in Function if not function.value.implicit}
