"""Warns of an aggregate that sets two names for the same value against each other.

An *aggregate*, such as `max` or `count`, combines a value over the rows of one policy.

    define my_age = age
    define gap = max(age - my_age)

The author means to compare each driver with this one. But inside an aggregate every name is of the
row being counted, so `age` and `my_age` are always equal. The cure is `this.age`.

A plain `age < my_age` is an error, which `resolve.same_row` reports. This is only a warning,
because a difference of zero may be meant, as where a later edition withdraws a credit.
"""

from collections.abc import Iterator
from itertools import product

from rater.language.source import Problem
from rater.manual.lints.subject import CheckedManual
from rater.manual.plan import reads_a_row
from rater.manual.resolve.same_row import is_same


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning for each such pair of names."""
    for aggregate in manual.aggregates:
        # The two sides of each comparison, subtraction and division.
        for _, left, right in aggregate.contrasts():
            for one, other in product(aggregate.names_in(left), aggregate.names_in(right)):
                if one is not other and is_same(one, other, proven=set()) and reads_a_row(one):
                    yield Problem(aggregate.explain_same_row(one, other), aggregate.span)
