"""Remembers what a function has worked out from a plan, for as long as that plan is in use.

A *plan* is a checked edition of a manual, and does not change. Some facts about it take a walk over
all its formulas, and are needed for every batch of a book:

    @once_for_each_plan
    def ignored_inputs(plan: Plan) -> ...
"""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from rater.manual.plan import Plan

_Result = TypeVar("_Result")


def once_for_each_plan(function: Callable[[Plan], _Result]) -> Callable[[Plan], _Result]:
    """Cache a function of a plan. Its result must not hold the plan, and must not be changed."""
    results: WeakKeyDictionary[Plan, _Result] = WeakKeyDictionary()

    @wraps(function)
    def cached(plan: Plan) -> _Result:
        if plan not in results:
            results[plan] = function(plan)
        return results[plan]

    return cached
