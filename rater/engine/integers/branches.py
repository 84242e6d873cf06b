"""Orders a graph of ops into nested statements, so that a row works out only what it needs.

An *op* is one operation on whole numbers. The code generators for quotes and for books call
`arrange` last, after `failures.py` has turned each failure into an ordinary value. So an op that is
worked out needlessly costs only time. Each op, other than the `LEAVES`, stands once, in the
innermost branch that holds all its uses. Here `base` is used on both sides, so it stands before the
branch, while the multiplication is done only for a young driver:

    ops                                  statements
    base    = add rate fee               base = add rate fee
    loaded  = multiply base 2            if young:
    premium = if young loaded base           loaded = multiply base 2
                                         premium is loaded or base, by the side taken

A *region* is one side of a branch, or the top level. It is named by the sides that lead to it.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from rater.engine.integers.graph import Kind, Op, in_order
from rater.recursion import topological

# These stand in no statement. They are made again at each use, which spares registers.
LEAVES = (Kind.CONSTANT, Kind.CODE, Kind.INPUT)
# A branch nested deeper than this works out both its sides: Python allows only 100 indents.
_DEEPEST = 40

# A side of a branch is named by its position among the arguments of an IF, after the test.
_THEN = 1
_OTHERWISE = 2
_Region = tuple[tuple[Op, int], ...]  # the IF and the side of each branch, from the outermost
_TOP_LEVEL: _Region = ()


class Branch(NamedTuple):
    """A statement that runs one of two blocks.

    Attributes:
        results: The IFs that it decides, which all have the same test.
        then: What is worked out only if the test holds.
        otherwise: What is worked out only if it does not.
    """

    results: list[Op]
    then: "Block"
    otherwise: "Block"


Block = list[Op | Branch]


def arrange(roots: Sequence[Op]) -> Block:
    """Return the statements that work out the wanted ops, `roots`, in running order."""
    statement_of = _group_into_statements(roots)

    def leader_of(op: Op) -> Op:
        """Return the first op of an op's statement, which stands for all of that statement."""
        return statement_of[op][0]

    def needs(leader: Op) -> list[Op]:
        return [leader_of(arg) for op in statement_of[leader] for arg in op.args]

    regions = {leader_of(root): _TOP_LEVEL for root in roots}
    blocks: dict[_Region, Block] = defaultdict(list)
    # `topological` lists each statement after those that it needs. Going backwards, all the uses of
    # a statement are placed before it is, so its region is known.
    for leader in reversed(topological(list(regions), needs)):
        if leader.kind in LEAVES:
            continue
        region = regions[leader]
        if leader.kind is Kind.IF:
            then = blocks[(*region, (leader, _THEN))]
            otherwise = blocks[(*region, (leader, _OTHERWISE))]
            blocks[region].append(Branch(statement_of[leader], then, otherwise))
        else:
            blocks[region].append(leader)
        for op in statement_of[leader]:
            for position, arg in enumerate(op.args):
                used_in = _region_of_use(leader, region, position)
                needed = leader_of(arg)
                regions[needed] = _enclosing(regions.get(needed, used_in), used_in)
    for block in blocks.values():
        block.reverse()
    return blocks[_TOP_LEVEL]


def _group_into_statements(roots: Sequence[Op]) -> dict[Op, list[Op]]:
    """Map each op to all the ops of its statement.

    Most ops stand alone. But `failures.py` splits an IF into one for its value and others for its
    failure. These have the same test, and the original IF as their `data`. They share one branch.
    """
    branches: dict[tuple[Op, Op], list[Op]] = defaultdict(list)
    statement_of: dict[Op, list[Op]] = {}
    for op in in_order(roots):
        if op.kind is Kind.IF and op.data:
            test, _, _ = op.args
            statement_of[op] = branches[test, op.data]
            statement_of[op].append(op)
        else:
            statement_of[op] = [op]
    return statement_of


def _region_of_use(user: Op, region: _Region, position: int) -> _Region:
    """Return the region in which an op, which stands in `region`, needs one of its arguments."""
    is_a_side = user.kind is Kind.IF and position in (_THEN, _OTHERWISE)
    if is_a_side and len(region) < _DEEPEST:
        return (*region, (user, position))
    return region


def _enclosing(one: _Region, other: _Region) -> _Region:
    """Return the innermost region that holds two others."""
    shared = 0
    while shared < min(len(one), len(other)) and one[shared] == other[shared]:
        shared += 1
    return one[:shared]
