"""Lists the combinations of keys that one table has prices for, and picks among them for rows.

A *sample book* holds made-up policies, which `rater sample` writes for trying out a manual.
`priced.py` uses this module to give them values that go together.

A table is searched as a tree that takes one key at a time. A *route* is one way down that tree to a
row with a price. It has a *cell* for each key: one value, a band, or anything at all.

    | make | model | year      | rate  |       routes
    | Ford | Focus | 2000-2018 | 1.10  |       Ford, Focus, 2000 to 2018
    | Ford | GT    | 2005-2006 | refer |
    | Kia  | any   | 1995+     | 0.95  |       Kia, anything, from 1995

A row of the sample whose make is already Ford gets the first route, and a row with no values yet
gets either.

To be compared, each value becomes a whole number, its *point*, and each cell becomes a *span* from
a first point to a last. So 2000-2018 is the span (2000, 2018), and a code's span has one point. A
value that is not yet drawn has the point `UNKNOWN`. Routes are known by their numbers, from 0.
"""

from collections.abc import Iterator

import numpy as np

from rater.books.sample.scales import ANYTHING, UNKNOWN, KeyScale, Span
from rater.columns.arrow import Array
from rater.manual.derived.domains import Choice
from rater.manual.tables.index import Index
from rater.manual.tables.rows import TableRow
from rater.manual.tables.tree import Between, IndexNode, Interval, Layer, Subtree
from rater.manual.values import NOT_GIVEN, Value

NO_ROUTE = -1
# Lists and wildcards can multiply to any number of routes. Past this, a random part is kept.
_MOST_ROUTES = 200_000

_Cell = Value | Interval | None  # None is for anything


class RouteKey:
    """One key of a table that takes an input, with the cell that each route has for it.

    Attributes:
        scale: The input, and the way that its values become points.
        cells: For each route, the number of its cell. Number 0 is the cell for anything.
        choices: The values to draw from, cell after cell. The first is None, for anything.
    """

    def __init__(self, scale: KeyScale, spans: list[Span], cells: Array) -> None:
        self.scale = scale
        self.cells = cells
        self._firsts, self._lasts = np.array(spans, np.int64).T
        self.choices: list[Choice | None] = [None]
        counts = [1]
        for span in spans[1:]:
            choices = scale.choices_in(span)
            self.choices += choices
            counts.append(len(choices))
        self._choice_counts = np.array(counts)
        self._first_choices = self._choice_counts.cumsum() - self._choice_counts

    def can_be_drawn(self) -> Array:
        """Tell, for each route, whether the input has any value in that route's cell."""
        return np.asarray(self._choice_counts[self.cells] > 0)

    def fitting(self, routes: Array, point: int) -> Array:
        """Return those of the routes whose cell holds a point. All of them hold an unknown one."""
        if point == UNKNOWN:
            return routes
        cells = self.cells[routes]
        return np.asarray(routes[(self._firsts[cells] <= point) & (point <= self._lasts[cells])])

    def coarsened(self, points: Array) -> Array:
        """Move each point down to the lowest one that is in just the same cells.

        With the cells 2000-2018 and 2005-2006, the years 2007 to 2018 all become 2007. Rows with
        any of them can then be dealt with together.
        """
        edges = np.unique([UNKNOWN, *self._firsts, *(self._lasts + 1)])
        return np.asarray(edges[np.searchsorted(edges, points, side="right") - 1])

    def pick_choices(self, routes: Array, random: np.random.Generator) -> Array:
        """Return for each row a position in `choices` that is in the cell of the row's route."""
        cells = np.where(routes == NO_ROUTE, 0, self.cells[routes])
        return np.asarray(self._first_choices[cells] + random.integers(self._choice_counts[cells]))


class Routes:
    """The routes of one table, as far as they concern the keys that take inputs.

    Args:
        index: The table, arranged as a tree.
        columns: The positions of the figures that are looked up. A route has a price in one.
        scales: A scale for each key that takes an input, by the key's position.

    Attributes:
        keys: Those keys, in the order in which the tree takes them.
        usable: The routes that end in a price, and for whose every cell a value can be drawn.
    """

    def __init__(self, index: Index, columns: set[int], scales: dict[int, KeyScale]) -> None:
        # The routes grow by one key at a time, from a single route that has reached the root. Many
        # share an *end*, which is the node that they have reached, so its branches are listed once.
        ends: list[Subtree] = [index.root]
        end_of_route = np.zeros(1, np.int64)  # a position in `ends`
        self.keys: list[RouteKey] = []
        for position in index.order:
            branches = [list(_branches(end)) for end in ends]
            every_branch = [branch for of_end in branches for branch in of_end]
            old_routes, taken = _extend(end_of_route, [len(of_end) for of_end in branches])

            for key in self.keys:  # A new route keeps the cells of the one that it continues.
                key.cells = key.cells[old_routes]
            if position in scales:
                cells = [cell for cell, _ in every_branch]
                self.keys.append(_route_key(scales[position], cells, taken))

            numbers: dict[Subtree, int] = {}
            end_of_branch = [numbers.setdefault(end, len(numbers)) for _, end in every_branch]
            ends = list(numbers)
            end_of_route = np.array(end_of_branch, np.int64)[taken]

        is_usable = np.array([_has_price(end, columns) for end in ends], bool)[end_of_route]
        for key in self.keys:
            is_usable &= key.can_be_drawn()
        self.usable = np.flatnonzero(is_usable)

    def pick(self, points: list[Array], random: np.random.Generator) -> Array:
        """Return for each row one of the routes that fit its values, or else `NO_ROUTE`.

        `points` has an array for each of `keys`, with a point for each row.
        """
        coarse = [key.coarsened(of_key) for key, of_key in zip(self.keys, points, strict=True)]
        row_count = len(points[0])
        picks = np.full(row_count, NO_ROUTE)
        luck = random.integers(2**62, size=row_count)

        def narrow(rows: Array, routes: Array, depth: int) -> None:
            """Pick for rows that agree on the first `depth` keys, from the routes that fit them."""
            if not len(routes):
                return
            if depth == len(self.keys):
                picks[rows] = routes[luck[rows] % len(routes)]
                return
            for point, group in _groups(rows, coarse[depth][rows]):
                narrow(group, self.keys[depth].fitting(routes, point), depth + 1)

        narrow(np.arange(row_count), self.usable, depth=0)
        return picks


def _branches(subtree: Subtree) -> Iterator[tuple[_Cell, Subtree]]:
    """Yield each cell that a node of the tree has for its key, and where that cell leads.

    The cell `not given` counts as anything, since blanks are drawn elsewhere.
    """
    if not isinstance(subtree, IndexNode):  # The search has ended, whatever the later keys hold.
        yield None, subtree
        return
    for value, target in subtree.exact.items():
        yield (None if value == NOT_GIVEN else value), target
    for band in subtree.intervals:
        # A band that is interpolated, or is a tier, is taken to lead to one of its rows.
        if isinstance(band.leads_to, Between):
            yield band, band.leads_to.below
        elif isinstance(band.leads_to, Layer):
            yield band, band.leads_to.row
        else:
            yield band, band.leads_to
    if subtree.other is not None:
        yield None, subtree.other


def _extend(end_of_route: Array, branch_counts: list[int]) -> tuple[Array, Array]:
    """Continue every route along each branch of its end.

    For each new route, return the old route that it continues and the branch that it takes. The
    branches of all the ends are numbered in one run. Here the ends have two and three:

    >>> old_routes, taken = _extend(np.array([1, 0]), [2, 3])
    >>> old_routes.tolist(), taken.tolist()
    ([0, 0, 0, 1, 1], [2, 3, 4, 0, 1])
    """
    counts = np.array(branch_counts, np.int64)
    first_branches = counts.cumsum() - counts
    new_counts = counts[end_of_route]  # for each old route, how many continue it
    first_new = new_counts.cumsum() - new_counts
    total = int(new_counts.sum())
    if total <= _MOST_ROUTES:
        new_routes = np.arange(total)
    else:
        new_routes = np.random.default_rng(0).integers(total, size=_MOST_ROUTES)

    old_routes = np.searchsorted(first_new, new_routes, side="right") - 1
    branch_within_end = new_routes - first_new[old_routes]
    return old_routes, first_branches[end_of_route[old_routes]] + branch_within_end


def _route_key(scale: KeyScale, cells: list[_Cell], taken: Array) -> RouteKey:
    """Number the different cells of some branches. `taken` is the branch that each route takes."""
    numbers = {ANYTHING: 0}
    number_of_cell: dict[_Cell, int] = {None: 0}
    for cell in cells:
        if cell is not None and cell not in number_of_cell:
            number_of_cell[cell] = numbers.setdefault(scale.span_of_cell(cell), len(numbers))
    of_branch = np.array([number_of_cell[cell] for cell in cells], np.int64)
    return RouteKey(scale, list(numbers), of_branch[taken])


def _has_price(end: Subtree, columns: set[int]) -> bool:
    return isinstance(end, TableRow) and any(end.cells[column] is not None for column in columns)


def _groups(rows: Array, points: Array) -> Iterator[tuple[int, Array]]:
    """Yield each different point, with the rows that have it."""
    order = points.argsort(kind="stable")
    distinct, starts = np.unique(points[order], return_index=True)
    yield from zip(distinct.tolist(), np.split(rows[order], starts)[1:], strict=True)
