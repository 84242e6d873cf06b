"""Orders ops that cannot fail into statements, so that a row works out only what it needs.

Each op stands once, in the innermost branch that holds all its uses.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from rater.engine.integers.program import Kind, Op, in_order
from rater.recursion import topological

# These are made again at each use, which spares registers.
LEAVES = (Kind.CONSTANT, Kind.PARAMETER, Kind.CODE, Kind.INPUT)
_DEEPEST = 40  # below this both sides are worked out: Python allows 100 levels of indentation
_Region = tuple[tuple[Op, int], ...]  # the branches that lead to it, each with its side


class Branch(NamedTuple):
    results: list[Op]  # IFs with one test
    then: "Block"
    otherwise: "Block"


Block = list[Op | Branch]


def _common(one: _Region, other: _Region) -> _Region:
    shared = 0
    while shared < min(len(one), len(other)) and one[shared] == other[shared]:
        shared += 1
    return one[:shared]


def arrange(roots: Sequence[Op]) -> Block:
    # A value's IF and its failure's IF are one statement, which the first of them stands for.
    groups: dict[object, list[Op]] = defaultdict(list)
    group_of: dict[Op, list[Op]] = {}
    for op in in_order(roots):
        group_of[op] = groups[(op.args[0], op.data) if op.kind is Kind.IF and op.data else op]
        group_of[op].append(op)

    def parts(first: Op) -> list[Op]:
        return [group_of[arg][0] for op in group_of[first] for arg in op.args]

    regions: dict[Op, _Region] = {group_of[root][0]: () for root in roots}
    blocks: dict[_Region, Block] = defaultdict(list)
    for first in reversed(topological(list(regions), parts)):
        if first.kind in LEAVES:
            continue
        region = regions[first]
        branches = first.kind is Kind.IF and len(region) < _DEEPEST
        sides = [(*region, (first, side)) for side in (1, 2)]
        blocks[region].append(
            Branch(group_of[first], *(blocks[side] for side in sides))
            if first.kind is Kind.IF
            else first
        )
        for op in group_of[first]:
            for position, arg in enumerate(op.args):
                use = sides[position - 1] if branches and position else region
                part = group_of[arg][0]
                regions[part] = _common(regions.get(part, use), use)
    for block in blocks.values():
        block.reverse()
    return blocks[()]
