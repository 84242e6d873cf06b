"""Lowers a `Recode`, which picks one of a list of codes by the values of its arguments.

`lower.py` calls this for `join(a, b)`, and for the prefix of a code that the manual lists. It needs
no *op*, or operation on whole numbers, of its own: the list is searched as a table with an exact
key for each argument would be. For `join(primary, secondary)`, where those are %3 and %7:

    %8  = search 1 %3       from the root, by the primary, to a node for each of its values
    %9  = search %8 %7      from there, by the secondary, to the number of a result
    %10 = cell %9           of the array [blank, 33109, 33121, 34109, 34121]

A *level* holds all the nodes for one argument, as `levels.py` describes. A *path* here is the
values of the arguments so far, which lead to one node.
"""

from collections.abc import Sequence

from rater.engine.integers.builder import Builder
from rater.engine.integers.encoding import encode
from rater.engine.integers.graph import WORD, Kind, Op
from rater.engine.integers.levels import MISS, ROOT, Array, Level
from rater.manual import plan as nodes
from rater.manual.values import Value

_Path = tuple[Value, ...]


def lower_recode(builder: Builder, node: nodes.Recode, args: Sequence[Op]) -> Op:
    """Return the op for a node's code, given those for its arguments."""
    position = builder.const(ROOT)
    numbers: dict[_Path, int] = {(): ROOT}
    for depth, arg in enumerate(args):
        level, numbers = _level(node, depth, numbers)
        position = builder.op(Kind.SEARCH, (position, arg), 0, len(numbers), level)
    # Only a row that has failed already can miss, and so read the blank.
    results = Array([None, *(node.results[path] for path in numbers)])
    cell = builder.op(Kind.CELL, (position,), -WORD, WORD, results)
    return builder.then(*args, builder.cell_value(cell, 0, WORD, node.type))


def _level(
    node: nodes.Recode, depth: int, numbers: dict[_Path, int]
) -> tuple[Level, dict[_Path, int]]:
    """Return the level for one argument, and the numbers, from 1, of the paths that it leads to.

    `depth` is the argument's position, from 0. `numbers` has those of the paths that lead to it.
    """
    node_count = 1 + len(numbers)  # Node 0 stands for a miss.
    level = Level(is_first=depth == 0, others=[MISS] * node_count)
    level.exact = [{} for _ in range(node_count)]
    next_numbers: dict[_Path, int] = {}
    for values in node.results:
        path = values[: depth + 1]
        if path not in next_numbers:
            next_numbers[path] = len(next_numbers) + 1
            key = encode(values[depth], node.args[depth].type)
            level.exact[numbers[values[:depth]]][key] = next_numbers[path]
    return level, next_numbers
