"""What each row does in each pass over its policy, for quotes and kernels alike."""

from collections.abc import Sequence
from itertools import chain

from rater.engine.integers.carries import carries, reading
from rater.engine.integers.program import Fold, Op, Program, Scope


class Passes:
    """`results` are each risk's roots. They are worked out as soon as can be, or else `last`.

    A row carries values between passes only if it has words of its own anyway, or if `last`.
    """

    def __init__(self, program: Program, results: dict[str, list[Op]], last: bool) -> None:
        self.folds = program.folds()
        needed = max(op.passes for roots in results.values() for op in roots)
        filled = max([-1, *(fold.pass_number for fold in self.folds)])
        self.output_pass = max(needed, filled + 1) if last else needed
        self.count = 1 + max(self.output_pass, filled)
        self._carried: dict[str | None, dict[Op, Fold]] = {}
        if last or any(fold.grouping for fold in self.folds):
            self._carried = {risk: self._carries(risk, own) for risk, own in results.items()}
        self.folds += [fold for own in self._carried.values() for fold in own.values()]

    def terms(self, risk: str | None, number: int) -> dict[Fold, tuple[Op, Op]]:
        """What a row of the risk adds to in that pass."""
        return {
            fold: fold.terms[risk]
            for fold in self.folds
            if fold.pass_number == number and risk in fold.terms and fold.scope is not Scope.PAIR
        }

    def _carries(self, risk: str, results: list[Op]) -> dict[Op, Fold]:
        roots = [[*chain(*self.terms(risk, number).values())] for number in range(self.count)]
        roots[self.output_pass] += results
        return carries(risk, roots)

    def with_carried(self, risk: str | None, number: int, roots: Sequence[Op]) -> dict[Op, Op]:
        """For each root, one that reads what the row's earlier passes kept."""
        return reading(roots, self._carried.get(risk, {}), number)
