"""Builds the second tree that some indexes need, which takes the keys in their declared order.

An *index* is the tree through which rating finds a rate table's row for a risk, one key at a time.
It takes exact keys first. That can lead away from a row that plainly fits:

    table rate[age: band, state]
    | age   | state     | rate |
    | 0-24  | TX        | 1.50 |
    | 0-24  | all other | 1.40 |
    | 25+   | all other | 1.00 |

For a Texan of 30, taking the state first reaches only the row `0-24`. The fallback takes the age
first, and finds the third row. It is tried only when the first tree finds nothing.

The fallback is built from the *routes* through the first tree, which a lint uses too. A route is
one path down the tree, such as "TX, then 0 to 24". A key that *blends* rows, as an interpolated one
does, comes last in both trees, so a route stops short of it.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from rater.manual.tables.index import Index
from rater.manual.tables.keys.words import ALL_OTHER
from rater.manual.tables.rows import TableRow
from rater.manual.tables.table import Table
from rater.manual.tables.tree import Between, IndexNode, Interval, Layer, Subtree
from rater.manual.values import Value

# What a route takes for one key: one value, an interval, or None for `all other`. An interval
# counts in units of the key's last decimal place.
Choice = Value | range | None


class Route(NamedTuple):
    """One way through an index, as far as the keys that blend rows.

    Attributes:
        keys: What it takes for each key, by the key's position.
        leads_to: The row at its end, or the node of the first key that blends rows.
    """

    keys: dict[int, Choice]
    leads_to: Subtree


def rows_needing_fallback(table: Table) -> list[TableRow]:
    """Return the rows that say `all other` for an exact key that is declared after a ranged one.

    A ranged key here is one that picks a single row for a run of values, as `band` does.
    A row that says `all other` for every key is left out, since it is the last resort anyway.
    """
    ranged = [
        key for key, form in enumerate(table.forms) if not form.is_exact and not table.blends(key)
    ]
    if not ranged:
        return []
    later = [key for key, form in enumerate(table.forms) if form.is_exact and key > ranged[0]]
    return [
        row
        for row in table.rows
        if any(ALL_OTHER.fullmatch(row.keys[key]) for key in later)
        and not all(map(ALL_OTHER.fullmatch, row.keys))
    ]


def routes(index: Index) -> Iterator[Route]:
    """Yield every way through an index's first tree."""
    depth = len(index.declared_order)

    def routes_below(subtree: Subtree, taken: dict[int, Choice]) -> Iterator[Route]:
        if len(taken) == depth or isinstance(subtree, TableRow):
            yield Route(taken, subtree)
            return
        key = index.order[len(taken)]
        for value, target in subtree.exact.items():
            yield from routes_below(target, taken | {key: value})
        for first, last, leads_to in subtree.intervals:
            assert not isinstance(leads_to, Between | Layer)
            yield from routes_below(leads_to, taken | {key: range(first, last + 1)})
        if subtree.other:
            yield from routes_below(subtree.other, taken | {key: None})

    return routes_below(index.root, {})


def build_fallback(index: Index) -> IndexNode:
    """Return the root of a tree with the same routes, which takes the keys in declared order."""
    return _node(list(routes(index)), index.declared_order)


def _node(reaching: list[Route], order: list[int]) -> IndexNode:
    """Build the node for the first key of `order`, from the routes that reach it."""
    key, *later_keys = order

    def subtree(continuing: list[Route]) -> Subtree:
        return _node(continuing, later_keys) if later_keys else continuing[0].leads_to

    by_choice: dict[Choice, list[Route]] = {}
    for route in reaching:
        by_choice.setdefault(route.keys[key], []).append(route)
    node = IndexNode(written=[])
    for choice, continuing in by_choice.items():
        if choice is None:
            node.other = subtree(continuing)
        elif not isinstance(choice, range):
            node.exact[choice] = subtree(continuing)
    # The bands of different states may overlap here, so they are cut at every end that any has:
    # 0-24 and 20-29 become 0-19, 20-24 and 25-29.
    bands = [choice for choice in by_choice if isinstance(choice, range)]
    cuts = sorted({end for band in bands for end in (band.start, band.stop)})
    for start, stop in pairwise(cuts):
        covering = [route for band in bands if start in band for route in by_choice[band]]
        if covering:
            node.intervals.append(Interval(start, stop - 1, subtree(covering)))
    return node
