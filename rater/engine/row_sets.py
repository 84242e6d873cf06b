"""For the interpreter: which of a policy's rows an aggregate or a rank takes."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeVar, assert_never, cast

from rater.engine.reasons import Failure
from rater.manual import plan as p
from rater.manual.tables.keys.bands import as_point

if TYPE_CHECKING:
    from rater.engine.interpreter import RowEvaluator

_T = TypeVar("_T")


class RowSets:
    def __init__(self, rows: list["RowEvaluator"]) -> None:
        self.rows = rows
        self._known: dict[object, Any] = {}

    def once(self, key: object, work: Callable[[], _T]) -> _T:
        """What many rows need is worked out for the first, and fails for all if it fails."""
        if key not in self._known:
            try:
                self._known[key] = work()
            except Failure as failure:
                self._known[key] = failure
        if isinstance(found := self._known[key], Failure):
            raise found.with_traceback(None)
        return cast(_T, found)

    def joined(self, join: p.Join, keys: int) -> dict[tuple[Any, ...], list[tuple[Any, ...]]]:
        """The rows that take part, by their first keys: each as its other keys, then its number."""

        def work() -> dict[tuple[Any, ...], list[tuple[Any, ...]]]:
            groups: dict[tuple[Any, ...], list[tuple[Any, ...]]] = {}
            failures = []
            for row in self.rows:
                try:
                    if (member := join.members.get(row.risk.name)) and row.value(member[0]):
                        values = [row.value(key) for key in member[1]]
                        groups.setdefault(tuple(values[:keys]), []).append(
                            (*values[keys:], row.number)
                        )
                except Failure as failure:
                    failures.append(failure)
            _raise_worst(failures)
            return groups

        return self.once(join, work)

    def gather(self, node: p.Aggregate, asker: "RowEvaluator") -> dict[int, Any]:
        """The values of the rows that count, by their numbers."""
        keys = tuple([asker.value(arg) for arg in node.args])

        def work() -> dict[int, Any]:
            rows = self.rows
            values = {}
            failures = []
            if node.join:
                rows = [
                    rows[number] for (number,) in self.joined(node.join, len(keys)).get(keys, ())
                ]
            for row in rows:
                own = asker.paired_with(row) if node.paired else row
                try:
                    if (term := node.terms.get(row.risk.name)) and own.value(term[0]):
                        values[cast(int, row.number)] = own.value(term[1])
                except Failure as failure:
                    if node.paired:
                        raise
                    failures.append(failure)
            first = next(iter(values.values()), None)
            if node.input and (others := [value for value in values.values() if value != first]):
                reason = node.input.conflict_reason(cast(Any, first), others[0])
                failures.append(Failure("invalid", reason, None, node))
            _raise_worst(failures)
            return values

        return work() if node.paired else self.once((node, keys), work)

    def rank(self, node: p.Rank, row: "RowEvaluator") -> int:
        values = [row.value(arg) for arg in node.args]
        cut = len(node.args) - len(node.descending)

        def place(entry: Sequence[Any]) -> tuple[Any, ...]:
            points = zip(map(as_point, entry), node.descending, strict=False)
            return (*(-point if falls else point for point, falls in points), entry[-1])

        group = tuple(values[:cut])
        members = self.joined(node.join, cut).get(group, ())
        ordered = self.once((node, group), lambda: sorted(map(place, members)))
        return 1 + bisect_left(ordered, place([*values[cut:], row.number]))


def reduced(operator: p.Reduction, values: Collection[Any]) -> Any:
    match operator:
        case "sum":
            return sum(values, Decimal(0))
        case "min":
            return min(values)
        case "max":
            return max(values)
        case "same" | "first":
            return next(iter(values))
        case _:
            assert_never(operator)


def _raise_worst(failures: list[Failure]) -> None:
    if failures:
        raise min(failures, key=lambda each: each.status != "invalid")
