"""The built-in functions of values, with what each takes and gives.

A new one needs a line here, and a case in `engine/interpreter.py` and in
`engine/integers/functions.py`. mypy names whichever is missing.
"""

from enum import Enum
from typing import NamedTuple

from rater.manual.values import DATE, INTEGER, YES_NO, Kind, Type


class Signature(NamedTuple):
    name: str
    takes: tuple[Kind, ...]  # a number here is a whole number
    gives: Type
    implicit: bool = False  # the type checker inserts it, and no formula can name it


class Function(Enum):
    YEAR = Signature("year", ("date",), INTEGER)
    MONTH = Signature("month", ("date",), INTEGER)
    DAY = Signature("day", ("date",), INTEGER)
    ADD_DAYS = Signature("add_days", ("date", "number"), DATE)
    ADD_MONTHS = Signature("add_months", ("date", "number"), DATE)
    MONTHS_BETWEEN = Signature("months_between", ("date", "date"), INTEGER)
    YEARS_BETWEEN = Signature("years_between", ("date", "date"), INTEGER)
    DAYS_AFTER = Signature("days_after", ("date", "date"), INTEGER, implicit=True)
    IS_SPLIT = Signature("is_split", ("limit",), YES_NO)
    PER_PERSON = Signature("per_person", ("limit",), INTEGER)
    PER_ACCIDENT = Signature("per_accident", ("limit",), INTEGER)
    SINGLE = Signature("single", ("limit",), INTEGER, implicit=True)


FUNCTIONS = {each.value.name: each for each in Function if not each.value.implicit}
