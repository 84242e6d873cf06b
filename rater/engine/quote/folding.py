"""Fills a fold's accumulator from a policy's rows."""

from collections.abc import Callable, Sequence
from typing import Any, assert_never

from rater.engine.integers.program import FAILED_STATE
from rater.manual import plan as p

Accumulator = tuple[int, Any]  # its state and its value
_EMPTY, _FAILED = (0, 0), (FAILED_STATE, 0)


def _reduced(operator: p.Reduction, values: list[Any]) -> Accumulator:
    if len(values) < 2:
        return (1, values[0]) if values else _EMPTY
    match operator:
        case "sum":
            return 1, sum(values)
        case "min":
            return 1, min(values)
        case "max":
            return 1, max(values)
        case "same":
            return (1, values[0]) if len(set(values)) == 1 else _FAILED
        case _:
            assert_never(operator)


class Folder:
    """`terms` has each risk's function: whether a row counts and its value, or None if it fails."""

    def __init__(
        self, operator: p.Reduction, terms: Sequence[Callable[..., Any] | None], slot: int
    ) -> None:
        self.operator, self.terms, self.slot = operator, terms, slot

    def accumulate(self, policy: list[Any]) -> Accumulator:
        values = []
        for row in policy[0]:
            if term := self.terms[row[0]]:
                if (found := term(row, policy)) is None:
                    policy[self.slot] = _FAILED
                    return _FAILED
                if found[0]:
                    values.append(found[1])
        policy[self.slot] = accumulator = _reduced(self.operator, values)
        return accumulator
