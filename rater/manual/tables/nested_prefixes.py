"""Completes the index of a table in which one prefix starts with another, as 9001 does with 900.

An *index* is the tree through which rating finds a table's row, one key at a time. For a key that
is declared as `prefix`, it is searched by a code's longest prefix in the whole table. That prefix
may have no row for the risk's other keys, and a shorter one then applies:

    | zip   | use     | rate |        900*  -> home -> 100
    | 900xx | home    | 100  |              -> shop -> 200
    | 900xx | shop    | 200  |        9001* -> home -> 150
    | 9001x | home    | 150  |              -> shop -> 200, which is added here

So each prefix *inherits* whatever the next shorter one prices and it does not. That is worked out
once, here, and no search has to turn back. The resolver calls this after `build_index`.

A variable named `level` is a depth in the tree, and `index.order[level]` is the key taken there.
"""

from bisect import bisect_right
from itertools import pairwise

from rater.manual.prefixes import Prefixes, prefix_code
from rater.manual.tables.fallback import build_fallback
from rater.manual.tables.index import Index
from rater.manual.tables.table import Table
from rater.manual.tables.tree import Between, IndexNode, Interval, Layer, Subtree
from rater.manual.values import Value

# For each prefix, those that have it as their next shorter one.
_Extensions = dict[Value, list[Value]]


def prefixes_by_key(table: Table) -> dict[int, Prefixes]:
    """Return the prefixes of each key that is declared as `prefix`, by the key's position."""
    keys = [key for key, form in enumerate(table.forms) if form.matches_prefixes]
    if not keys:
        return {}
    # Most manuals have no such key, and need not compile that module's patterns.
    from rater.manual.tables.keys.prefix import read_prefixes

    return {key: read_prefixes(row.keys[key] for row in table.rows) for key in keys}


def inherit_shorter_prefixes(index: Index, prefixes: dict[int, Prefixes]) -> None:
    """Change an index in place. `prefixes` has those of each prefix key, by the key's position."""
    if len(index.order) == 1:  # Every prefix has a row of its own.
        return
    extensions = {key: _extensions(of_key) for key, of_key in prefixes.items()}
    if not any(extensions.values()):
        return
    _Inheritance(index, extensions).complete(index.root, level=0)
    if index.fallback:
        index.fallback = build_fallback(index)


def _extensions(prefixes: Prefixes) -> _Extensions:
    extensions: _Extensions = {}
    for stem in sorted(prefixes.stems):
        if shorter := prefixes.longest_stem(stem[:-1]):
            extensions.setdefault(prefix_code(shorter), []).append(prefix_code(stem))
    return extensions


class _Inheritance:
    """The state of completing one index. Nodes may be shared, so each is worked on only once."""

    def __init__(self, index: Index, extensions: dict[int, _Extensions]) -> None:
        self._order = index.order
        self._extensions = extensions
        # The keys that work a figure out from several rows come last, and inherit nothing.
        self._level_count = len(index.declared_order)
        self._completed: set[IndexNode] = set()
        self._merged: dict[tuple[IndexNode, IndexNode], IndexNode] = {}

    def complete(self, subtree: Subtree | None, level: int) -> None:
        """Complete a node, after all those below it."""
        if not isinstance(subtree, IndexNode) or subtree in self._completed:
            return
        self._completed.add(subtree)
        # A prefix key is an exact one, and those come before any key with intervals.
        for branch in (*subtree.exact.values(), subtree.other):
            self.complete(branch, level + 1)
        if extensions := self._extensions.get(self._order[level]):
            self._hand_down(subtree, extensions, level)

    def _hand_down(self, node: IndexNode, extensions: _Extensions, level: int) -> None:
        """Let each longer prefix inherit from the node's own, starting with the shortest."""
        handed_down: set[Value] = set()
        for start in sorted(node.exact, key=lambda prefix: len(str(prefix))):
            waiting = [] if start in handed_down else [start]
            while waiting:
                shorter = waiting.pop()
                handed_down.add(shorter)
                for longer in extensions.get(shorter, ()):
                    merged = self._merge(node.exact.get(longer), node.exact[shorter], level + 1)
                    assert merged
                    node.exact[longer] = merged
                    waiting.append(longer)

    def _merge(self, own: Subtree | None, inherited: Subtree | None, level: int) -> Subtree | None:
        """Return a subtree that leads where `own` does and, where that misses, as `inherited`."""
        if not isinstance(own, IndexNode) or not isinstance(inherited, IndexNode):
            return own or inherited
        if own is inherited or level == self._level_count:
            return own
        if (own, inherited) not in self._merged:
            self._merged[own, inherited] = self._merged_node(own, inherited, level)
        return self._merged[own, inherited]

    def _merged_node(self, own: IndexNode, inherited: IndexNode, level: int) -> IndexNode:
        node = IndexNode(list(dict.fromkeys([*own.written, *inherited.written])))
        node.other = self._merge(own.other, inherited.other, level + 1)
        for value in own.exact | inherited.exact:
            own_branch = own.exact.get(value, own.other)
            inherited_branch = inherited.exact.get(value, inherited.other)
            if branch := self._merge(own_branch, inherited_branch, level + 1):
                node.exact[value] = branch
        # The two sets of bands are cut at every end that any has: 0-24 and 20-29 become 0-19,
        # 20-24 and 25-29.
        bands = [*own.intervals, *inherited.intervals]
        cuts = sorted({end for band in bands for end in (band.first, band.last + 1)})
        for start, stop in pairwise(cuts):
            branch = self._merge(_branch_at(own, start), _branch_at(inherited, start), level + 1)
            if branch and branch is not node.other:
                node.intervals.append(Interval(start, stop - 1, branch))
        return node


def _branch_at(node: IndexNode, units: int) -> Subtree | None:
    """Return where a number leads. It is in units of the key's last place, as an interval is."""
    position = bisect_right(node.intervals, units, key=lambda band: band.first) - 1
    if position < 0 or units > node.intervals[position].last:
        return node.other
    branch = node.intervals[position].leads_to
    assert not isinstance(branch, Between | Layer)
    return branch
