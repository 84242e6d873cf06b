"""What a row works out in one pass and needs again in a later one, it keeps among its own words.

A kernel's diagnostic path works them out again instead, to say what failed.
"""

from collections.abc import Sequence
from itertools import islice

from rater.engine.integers.builder import Builder
from rater.engine.integers.program import WORD, Fold, Kind, Op, Scope
from rater.recursion import topological

_WORTH = 40  # ops behind a value, its checks included


def _is_worth_carrying(op: Op) -> bool:
    """Zero stands for it where it fails, so that must be in its range."""
    seen = {op}
    waiting = [op]
    for each in islice(waiting, _WORTH):
        waiting += [arg for arg in each.args if arg not in seen]
        seen.update(each.args)
    return len(seen) > _WORTH and op.low <= 0 <= op.high and op.kind is not Kind.FAIL


def carries(risk: str, roots: Sequence[Sequence[Op]]) -> dict[Op, Fold]:
    """From each pass's roots: the values to carry, each with the fold that keeps it."""
    b = Builder()
    first_pass = dict[Op, int]()
    found = dict[Op, Fold]()

    def parts(op: Op) -> Sequence[Op]:
        if op in first_pass and op not in found and _is_worth_carrying(op):
            sure = b.succeeds(op)
            terms = {risk: (sure, b.if_(sure, op, b.no if op.flag else b.const(0)))}
            found[op] = Fold("first", terms, op.low, op.high, first_pass[op], None, Scope.ROW)
        return () if op in found else op.args

    for number, own in enumerate(roots):
        for op in topological(own, parts):
            first_pass.setdefault(op, number)
    return found


def reading(roots: Sequence[Op], carried: dict[Op, Fold], pass_number: int) -> dict[Op, Op]:
    """For each root, one that reads what earlier passes kept. It fails wherever the root does."""
    b = Builder()
    made = dict[Op, Op]()
    kept = {op: fold for op, fold in carried.items() if fold.pass_number < pass_number}
    if not kept:
        return {op: op for op in roots}
    for op in topological(roots, lambda each: () if each in kept else each.args):
        if op in kept:
            accumulator = b.op(Kind.ACCUMULATOR, (), 0, WORD, kept[op])
            held = b.op(Kind.HELD, (accumulator,), op.low, op.high)
            failed = b.equal(b.op(Kind.STATE, (accumulator,), 0, WORD), b.const(0))
            made[op] = b.unless(
                failed, b.fail(None), b.equal(held, b.const(1)) if op.flag else held
            )
        else:
            args = tuple(made[arg] for arg in op.args)
            made[op] = Op(op.kind, args, op.low, op.high, op.data, op.flag, op.passes)
    return made
