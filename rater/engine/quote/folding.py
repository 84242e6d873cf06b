"""Fills a fold's accumulators from a policy's rows."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, assert_never

from rater import limits
from rater.engine.integers.program import FAILED_STATE, Fold, Scope
from rater.manual import plan as p

Accumulator = tuple[int, Any]  # its state and its value
# Whether a row counts and its value, or None if it fails.
Term = Callable[..., tuple[bool, Any] | None]
_EMPTY, _FAILED = (0, 0), (FAILED_STATE, 0)


def _reduced(operator: p.Reduction, terms: Iterable[tuple[bool, Any] | None]) -> Accumulator:
    values = []
    for term in terms:
        if term is None:
            return _FAILED
        if term[0]:
            values.append(term[1])
    if len(values) < 2:
        return (1, values[0]) if values else _EMPTY
    match operator:
        case "sum":
            return 1, sum(values)
        case "min":
            return 1, min(values)
        case "max":
            return 1, max(values)
        case "first":
            return 1, values[0]
        case "same":
            return (1, values[0]) if len(set(values)) == 1 else _FAILED
        case _:
            assert_never(operator)


class Folder:
    """`terms` has each risk's function, and `keys` the folders of the askers' and members' keys.

    It keeps in the policy's slot one accumulator, or else one for each row, by the row's `id`.
    """

    def __init__(
        self, fold: Fold, terms: Sequence[Term | None], slot: int, keys: Sequence["Folder"]
    ) -> None:
        self.fold, self.terms, self.slot, self.keys = fold, terms, slot, keys
        self.fill: Callable[[list[Any]], Any] = (
            self._of_policy if fold.scope is Scope.POLICY else self._of_rows
        )

    def _over(self, rows: list[Any], policy: list[Any]) -> Accumulator:
        terms = self.terms
        return _reduced(
            self.fold.operator, [term(row, policy) for row in rows if (term := terms[row[0]])]
        )

    def _of_policy(self, policy: list[Any]) -> Accumulator:
        policy[self.slot] = accumulator = self._over(policy[0], policy)
        return accumulator

    def _of_rows(self, policy: list[Any]) -> dict[int, Accumulator]:
        found = policy[self.slot] = dict.fromkeys(map(id, policy[0]), _EMPTY)
        if self.fold.grouping:
            found.update(self._of_askers(policy, self.fold.grouping.equal))
        else:
            for row in policy[0]:
                if term := self.terms[row[0]]:
                    own = term(row, policy)
                    found[id(row)] = _FAILED if own is None else own if own[0] else _EMPTY
        return found

    def _keyed(self, policy: list[Any]) -> list[tuple[Any, int, list[Any]]]:
        """Each row that has keys: those, its position, and itself."""
        found = policy[self.slot] or self.fill(policy)
        return [(own[1], n, row) for n, row in enumerate(policy[0]) if (own := found[id(row)])[0]]

    def _of_askers(self, policy: list[Any], equal: int) -> Iterator[tuple[int, Accumulator]]:
        askers, members = (each._keyed(policy) for each in self.keys)
        scope, groups = self.fold.scope, defaultdict(list)
        for member in members:
            groups[member[0][:equal]].append(member)
        if scope is Scope.RANK:
            for group in groups.values():
                group.sort()
            for keys, position, row in askers:
                yield id(row), (1, 1 + bisect_left(groups[keys[:equal]], (keys, position)))
        elif scope is Scope.GROUP:
            known: dict[object, Accumulator] = {}
            for keys, _, row in askers:
                if keys not in known:
                    known[keys] = self._over([each[2] for each in groups[keys]], policy)
                yield id(row), known[keys]
        else:
            (term,) = filter(None, self.terms)
            for keys, _, row in askers:
                if (
                    len(groups[keys]) <= limits.PAIRED_ROWS
                ):  # else the row fails before it reads this
                    pairs = [term(row, policy, each[2]) for each in groups[keys]]
                    yield id(row), _reduced(self.fold.operator, pairs)
