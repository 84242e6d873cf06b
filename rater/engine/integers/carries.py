"""Lets a row keep a costly value from one pass over its policy to a later one.

A *pass* is one trip over a policy's rows. A formula that uses an aggregate needs two, and both may
need the same *op*, or computed value. Such a value is a *carry*. A *fold* normally holds an
aggregate's running value, but here the row has one to itself, and the later pass reads it back:

                without a carry                   with one
    pass 0      add `premium` to the sum          add `premium` to the sum, and keep it
    pass 1      work `premium` out again,         read the kept value,
                and divide it by the sum          and divide it by the sum

`passes.py` calls `choose_carries` once for each risk, and `read_carries` for each pass. A kept
value says that it failed, but not why. So the code that finds the reason for a failure does not use
carries.
"""

from collections import deque
from collections.abc import Sequence

from rater.engine.integers.builder import Builder
from rater.engine.integers.graph import Fold, Kind, Op, Scope
from rater.recursion import topological

_CHEAP_OPS = 40  # a value of no more ops than this, its checks included, is just worked out again


def choose_carries(risk: str, roots_by_pass: Sequence[Sequence[Op]]) -> dict[Op, Fold]:
    """Choose the values that a risk's rows carry, and map each to the fold that keeps it.

    Args:
        risk: The name of the risk.
        roots_by_pass: For each pass in turn, the ops that a row of that risk must work out.
    """
    builder = Builder()
    first_pass: dict[Op, int] = {}  # the first pass, from 0, that works out each op
    carries: dict[Op, Fold] = {}

    def carry_or_descend(op: Op) -> Sequence[Op]:
        """Carry an op if an earlier pass has it and it is worth it. Else return its arguments."""
        if op in first_pass and op not in carries and _is_worth_carrying(op):
            # A row in which the value fails does not count, and so leaves its accumulator empty.
            has_value = builder.succeeds(op)
            terms = {risk: (has_value, builder.zero_unless(has_value, op))}
            carries[op] = Fold(
                "first", terms, op.low, op.high, pass_number=first_pass[op], scope=Scope.ROW
            )
        return () if op in carries else op.args

    for pass_number, roots in enumerate(roots_by_pass):
        for op in topological(roots, carry_or_descend):
            first_pass.setdefault(op, pass_number)
    return carries


def _is_worth_carrying(op: Op) -> bool:
    """Say whether an op can be carried, and has enough ops behind it to repay that."""
    # Zero stands for the value where it fails, so zero must be in its range.
    if op.kind is Kind.FAIL or not op.low <= 0 <= op.high:
        return False
    seen = {op}
    waiting = deque([op])
    for _ in range(_CHEAP_OPS):  # there is no need to count all of a large formula
        if not waiting:
            break
        args = waiting.popleft().args
        waiting.extend(arg for arg in args if arg not in seen)
        seen.update(args)
    return len(seen) > _CHEAP_OPS


def read_carries(roots: Sequence[Op], carries: dict[Op, Fold], pass_number: int) -> dict[Op, Op]:
    """Map each root of a pass to an op of the same value, which reads what earlier passes kept.

    The roots are the ops whose values the pass wants. The new op fails wherever its root does, but
    need not say why. The result may also map the ops that the roots use.
    """
    kept = {op: fold for op, fold in carries.items() if fold.pass_number < pass_number}
    if not kept:
        return {op: op for op in roots}
    builder = Builder()
    rewritten: dict[Op, Op] = {}
    for op in topological(roots, lambda op: () if op in kept else op.args):
        if op in kept:
            accumulator = builder.accumulator(kept[op])
            is_empty = builder.equal(builder.state(accumulator), builder.const(0))
            value = builder.held(accumulator, op.flag)
            rewritten[op] = builder.unless(is_empty, builder.fail(None), value)
        else:
            args = tuple(rewritten[arg] for arg in op.args)
            rewritten[op] = Op(op.kind, args, op.low, op.high, op.data, op.flag, op.passes)
    return rewritten
