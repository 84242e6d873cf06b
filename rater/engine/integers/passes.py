"""Says what each row does in each pass over its policy, for quotes and kernels alike.

A *pass* is one trip over a policy's rows, and a *fold* is an aggregate's running value. A fold must
be filled in one pass before any row can read it in another. `quote/` and `bulk/schedule/` each make
one `Passes` from the op graph, and then write the code for every pass. If a car's premium is
`round(100 / count(car), 2)`, there are two:

    pass 0    each car adds its term, 1, to the fold for the count
    pass 1    each car reads the count, and works out its premium: this is the output pass

Where two passes need the same costly value, a row may *carry* it over, as `carries.py` describes.
"""

from collections.abc import Sequence

from rater.engine.integers.carries import choose_carries, read_carries
from rater.engine.integers.graph import Conditional, Fold, Op, OpGraph, Scope


class Passes:
    """The division of an op graph's work among passes, which are numbered from 0.

    Args:
        graph: The op graph.
        results: For each risk (a kind of row), the ops, or computed values, that are its outputs.
        last: Whether the outputs must wait until every fold is filled, as a quote's do. Otherwise
            they are worked out in the first pass that can do so.

    Attributes:
        folds: The op graph's folds, and then those in which rows keep what they carry.
        output_pass: The number of the pass that works out the results.
        count: How many passes there are.
    """

    def __init__(self, graph: OpGraph, results: dict[str, list[Op]], last: bool) -> None:
        self.folds = graph.folds()
        filling_passes = max((fold.pass_number + 1 for fold in self.folds), default=0)
        self.output_pass = max(op.passes for roots in results.values() for op in roots)
        if last:
            self.output_pass = max(self.output_pass, filling_passes)
        self.count = max(self.output_pass + 1, filling_passes)
        self._carries: dict[str | None, dict[Op, Fold]] = {}
        # A carry needs storage for each row. A quote always has that, but a large book has it only
        # if rows are grouped.
        if last or any(fold.grouping for fold in self.folds):
            for risk, roots in results.items():
                self._carries[risk] = choose_carries(risk, self._roots_by_pass(risk, roots))
        for carries in self._carries.values():
            self.folds += carries.values()

    def terms(self, risk: str | None, number: int) -> dict[Fold, Conditional]:
        """Return the folds that a risk's rows add to in a pass, each with its test and value.

        The test says whether the row counts. The policy itself, whose `risk` is None, adds to none.
        Folds over pairs of rows, as for `count(driver when born < this.born)`, are left out, since
        they are filled when the pass has ended.
        """
        return {
            fold: fold.terms[risk]
            for fold in self.folds
            if fold.pass_number == number and risk in fold.terms and fold.scope is not Scope.PAIR
        }

    def with_carried(self, risk: str | None, number: int, roots: Sequence[Op]) -> dict[Op, Op]:
        """Map each op that a pass wants to an equal one that reads what the row carries."""
        return read_carries(roots, self._carries.get(risk, {}), number)

    def _roots_by_pass(self, risk: str, results: list[Op]) -> list[list[Op]]:
        """List, for each pass, the ops that a row of the risk must work out."""
        roots_by_pass = []
        for number in range(self.count):
            terms = self.terms(risk, number).values()
            roots_by_pass.append([op for term in terms for op in term])
        roots_by_pass[self.output_pass] += results
        return roots_by_pass
