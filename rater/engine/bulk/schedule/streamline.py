"""What the fast path can leave out, as it stores nothing for a row that fails."""

from collections.abc import Sequence

from rater.engine.integers import operations as o
from rater.engine.integers.program import WORD, Kind, Op, in_order
from rater.recursion import topological


def _is_slow(op: Op) -> bool:
    return op.kind in (o.DIVIDE, Kind.REAL) and (op.kind is Kind.REAL or op.args[0].size > WORD)


def unguarded(roots: Sequence[Op]) -> set[Op]:
    """The OR_ZEROs that may pass a blank on as it is: it can reach no address and no divisor."""
    ops, sensitive = in_order(roots), list[Op]()
    for op in ops:
        if op.kind in (Kind.CELL, Kind.SEARCH):
            sensitive.append(op.args[0])
        elif op.kind is o.DIVIDE or op.kind is Kind.REAL:
            sensitive += op.args if _is_slow(op) else op.args[1:]

    def feeding(op: Op) -> Sequence[Op]:
        return () if op.flag or op.kind in (Kind.CELL, Kind.SEARCH, o.OR_ZERO) else op.args

    return {op for op in ops if op.kind is o.OR_ZERO} - set(topological(sensitive, feeding))
