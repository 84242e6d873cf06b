"""Makes copies of a table's index that lead a key to the wrong row, as a billing system's may.

An *index* is a tree with one level for each key of a table, as `rater.manual.tables.tree` shows. A
*detour* is a function that changes one node of that tree, and `detoured` applies it to every node
of one key. For the bands 0-9, 10-19 and 20+, which lead to the rows A, B and C:

    as the manual has it     0-9 A     10-19 B    20+ C
    shifted(1)               0-9 B     10-19 C    20+ C
    edges_moved(1)           0-10 A    11-20 B    21+ C
    always(0)                0-9 A     10-19 A    20+ A

`table_rows` words these as mistakes. `with_figure` keeps every branch, and changes one cell.
"""

from collections.abc import Callable
from decimal import Decimal
from functools import cache

from msgspec.structs import replace

from rater.manual.tables.index import Index
from rater.manual.tables.keys.bands import ENDLESS
from rater.manual.tables.rows import TableRow
from rater.manual.tables.tree import Between, IndexNode, Interval, Layer, Subtree, Target
from rater.manual.values import NOT_GIVEN

Detour = Callable[[IndexNode], IndexNode]


def detoured(index: Index, key: int, detour: Detour) -> Index:
    """Return the index with a detour at every node of one key, given by its position."""
    depth_of_key = index.order.index(key)
    copies: dict[IndexNode, IndexNode] = {}

    def subtree(node: Subtree, depth: int) -> Subtree:
        if isinstance(node, TableRow):
            return node
        if node not in copies:
            copies[node] = detour(node) if depth == depth_of_key else copy(node, depth)
        return copies[node]

    def target(old: Target, depth: int) -> Target:
        if isinstance(old, Between):
            return old._replace(below=subtree(old.below, depth), above=subtree(old.above, depth))
        return old if isinstance(old, Layer) else subtree(old, depth)

    def copy(node: IndexNode, depth: int) -> IndexNode:
        return IndexNode(
            node.written,
            {value: subtree(child, depth + 1) for value, child in node.exact.items()},
            [run._replace(leads_to=target(run.leads_to, depth + 1)) for run in node.intervals],
            subtree(node.other, depth + 1) if node.other else None,
        )

    root = subtree(index.root, 0)
    # The second tree ends among the nodes of the first, so it cannot be kept.
    return replace(index, root=root, fallback=None)


def with_figure(index: Index, row: TableRow, column: int, figure: Decimal) -> Index:
    """Return the index of a copy of its table, in which one cell has another figure."""
    new_row = replace(row, cells=[*row.cells[:column], figure, *row.cells[column + 1 :]])

    def copied_row(old: TableRow) -> TableRow:
        return new_row if old is row else old

    def subtree(old: Subtree) -> Subtree:
        return copied_row(old) if isinstance(old, TableRow) else node(old)

    def layer(old: Layer) -> Layer:
        return Layer(old.start, copied_row(old.row), layer(old.before) if old.before else None)

    def target(old: Target) -> Target:
        if isinstance(old, Between):
            return old._replace(below=subtree(old.below), above=subtree(old.above))
        return layer(old) if isinstance(old, Layer) else subtree(old)

    @cache  # Branches that share a node still share its copy.
    def node(old: IndexNode) -> IndexNode:
        return IndexNode(
            old.written,
            {value: subtree(child) for value, child in old.exact.items()},
            [run._replace(leads_to=target(run.leads_to)) for run in old.intervals],
            subtree(old.other) if old.other else None,
        )

    return replace(
        index,
        table=replace(index.table, rows=[copied_row(old) for old in index.table.rows]),
        root=node(index.root),
        last_resort=copied_row(index.last_resort) if index.last_resort else None,
        fallback=node(index.fallback) if index.fallback else None,
    )


def _reassigned(node: IndexNode, choose: Callable[[int, int], int]) -> IndexNode:
    """Lead each branch to where another leads. `choose` takes its position and their number."""
    if node.intervals:
        targets = [run.leads_to for run in node.intervals]
        intervals = [
            run._replace(leads_to=targets[choose(position, len(targets))])
            for position, run in enumerate(node.intervals)
        ]
        return replace(node, intervals=intervals)
    # The codes of one list share a branch, and `all other` is printed last.
    listed = [child for value, child in node.exact.items() if value is not NOT_GIVEN]
    children = list(dict.fromkeys([*listed, node.other] if node.other else listed))
    moved = {
        child: children[choose(position, len(children))] for position, child in enumerate(children)
    }
    exact = {value: moved.get(child, child) for value, child in node.exact.items()}
    return replace(node, exact=exact, other=moved[node.other] if node.other else None)


def shifted(step: int, node: IndexNode) -> IndexNode:
    """Take the next branch if `step` is 1, or the one before if it is -1. The ends stay."""
    return _reassigned(node, lambda position, count: min(max(position + step, 0), count - 1))


def rotated(step: int, node: IndexNode) -> IndexNode:
    """Do as `shifted` does, but go round from one end to the other. Two branches are swapped."""
    return _reassigned(node, lambda position, count: (position + step) % count)


def always(chosen: int, node: IndexNode) -> IndexNode:
    """Take the branch at one position, whatever the key."""
    return _reassigned(node, lambda _, count: min(chosen, count - 1))


def edges_moved(step: int, node: IndexNode) -> IndexNode:
    """Move every edge between two bands by one unit of the key's last decimal place."""
    last_position = len(node.intervals) - 1
    intervals = []
    for position, run in enumerate(node.intervals):
        first = run.first + step if position else run.first
        last = run.last + step if position < last_position else run.last
        intervals.append(Interval(first, last, run.leads_to))
    return _with_intervals(node, intervals)


def next_lower(node: IndexNode) -> IndexNode:
    """Read a `next higher` key as if it were `next lower`. A row then keeps only its own value."""
    intervals = []
    for own, before in zip(node.intervals, shifted(-1, node).intervals, strict=True):
        if own.last == ENDLESS:
            intervals.append(own)
        else:
            intervals += [before._replace(last=own.last - 1), own._replace(first=own.last)]
    return _with_intervals(node, intervals)


def next_higher(node: IndexNode) -> IndexNode:
    """Read a `next lower` key as if it were `next higher`. A row then keeps only its own value."""
    intervals = []
    for own, after in zip(node.intervals, shifted(1, node).intervals, strict=True):
        if own.first == -ENDLESS:
            intervals.append(own)
        else:
            intervals += [own._replace(last=own.first), after._replace(first=own.first + 1)]
    return _with_intervals(node, intervals)


def _with_intervals(node: IndexNode, intervals: list[Interval]) -> IndexNode:
    """Return a node with other intervals, leaving out any that has become empty."""
    return replace(node, intervals=[run for run in intervals if run.first <= run.last])


def not_interpolated(share: Decimal, node: IndexNode) -> IndexNode:
    """Take the lower of two rows for that `share` of the way between them, and then the upper."""
    intervals = []
    for run in node.intervals:
        blend = run.leads_to
        if not isinstance(blend, Between) or blend.added or run.last == ENDLESS:
            intervals.append(run)
            continue
        # A run holds the values strictly between two rows, so it starts one unit above the lower.
        upper_from = max(run.first, run.first - 1 + int((run.last - run.first + 2) * share))
        intervals.append(Interval(run.first, upper_from - 1, blend._replace(above=blend.below)))
        intervals.append(Interval(upper_from, run.last, blend._replace(below=blend.above)))
    return _with_intervals(node, intervals)


def without_additions(node: IndexNode) -> IndexNode:
    """Overlook a last row such as `each additional 500`, so that the row before it holds."""
    intervals = []
    for run in node.intervals:
        blend = run.leads_to
        if isinstance(blend, Between) and blend.added:
            run = run._replace(leads_to=blend.below)
        intervals.append(run)
    return replace(node, intervals=intervals)


def whole_additions(places: int, node: IndexNode) -> IndexNode:
    """Count only whole steps of `each additional 500`, where the manual counts a part as a step.

    `places` are those of the key. The steps start 499 later, so that 499 is none and 500 is one.
    """
    intervals = []
    for run in node.intervals:
        blend = run.leads_to
        if isinstance(blend, Between) and blend.added:
            delay = blend.high - blend.low - Decimal(1).scaleb(-places)
            start = run.first + int(delay.scaleb(places))
            later = blend._replace(low=blend.low + delay, high=blend.high + delay)
            intervals.append(Interval(run.first, start - 1, blend.below))
            run = Interval(start, run.last, later)
        intervals.append(run)
    return _with_intervals(node, intervals)


def one_layer(chooses_highest: bool, node: IndexNode) -> IndexNode:
    """Price a whole amount at the rate of the highest layer that it reaches, or of the lowest."""
    intervals = []
    for run in node.intervals:
        layer = run.leads_to
        if isinstance(layer, Layer):
            while not chooses_highest and layer.before:
                layer = layer.before
            run = run._replace(leads_to=Layer(Decimal(0), layer.row, before=None))
        intervals.append(run)
    return replace(node, intervals=intervals)
