"""Makes each named formula's node only once, and notices a formula that depends on itself.

The type checker (the *resolver*) turns each formula of a manual into a *node*, which is a typed
expression that rating works out. A *step* is a formula that `define` names.

The resolver types a step when some formula first names it, and keeps the node here. Every later use
gets that very node, so a row works the step out once. The exception is a step that uses the word
`coverage`, directly or through other steps, since its value differs between coverages:

    define base = rates[territory]        ->    one node, which bi and pd share
    define load = loads[coverage]         ->    one node for bi, and another for pd
    coverage bi = base * load
    coverage pd = base * load * 0.5

Which kind a step is shows only while it is being typed. A *key* is whatever tells one formula from
another, such as a declaration with the risk that it is read in.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager

from rater.manual.plan import Node
from rater.manual.resolve.operations import Mistyped


class Memo:
    """The nodes that one resolver has made, and the formulas that it is in the middle of."""

    def __init__(self) -> None:
        self._shared: dict[Hashable, Node] = {}
        self._by_coverage: dict[tuple[Hashable, str | None], Node] = {}
        # The key and the name of each unfinished formula, with the outermost first.
        self._in_progress: list[tuple[Hashable, str]] = []
        # Whether the formula being typed has so far used the word `coverage`.
        self._uses_coverage = False

    def note_use_of_coverage(self) -> None:
        """Record that the formula being typed depends on which coverage is worked out."""
        self._uses_coverage = True

    def step(self, key: Hashable, coverage: str | None, build: Callable[[], Node]) -> Node:
        """Return a formula's node as `coverage` sees it, calling `build` if there is none yet.

        The node is kept for this coverage alone if `build` meets the word `coverage`, and else for
        all. In the first case the formula that asked for it counts as using that word too.
        """
        if key in self._shared:
            return self._shared[key]
        if (key, coverage) in self._by_coverage:
            self._uses_coverage = True
            return self._by_coverage[key, coverage]
        caller_uses_coverage = self._uses_coverage
        self._uses_coverage = False
        try:
            node = build()
            if self._uses_coverage:
                self._by_coverage[key, coverage] = node
            else:
                self._shared[key] = node
        finally:
            self._uses_coverage |= caller_uses_coverage
        return node

    def column(self, key: Hashable, name: str, build: Callable[[], Node]) -> Node:
        """Return the node for a formula of a coverage, charge or output.

        There the word `coverage` always means that column. So it has one node, and a step that
        names the column does not come to depend on the coverage.
        """
        if key not in self._shared:
            caller_uses_coverage = self._uses_coverage
            with self.typing(key, name):
                self._shared[key] = build()
            self._uses_coverage = caller_uses_coverage
        return self._shared[key]

    @contextmanager
    def typing(self, key: Hashable, name: str) -> Iterator[None]:
        """Mark a formula as unfinished for a `with` block. Raise `Mistyped` if it already is."""
        keys = [open_key for open_key, _ in self._in_progress]
        if key in keys:
            circle = [open_name for _, open_name in self._in_progress[keys.index(key) :]]
            advice = " A coverage can use sum(total) instead." if "policy_total" in circle else ""
            raise Mistyped(f"{name} depends on itself: {' needs '.join([*circle, name])}.{advice}")
        self._in_progress.append((key, name))
        try:
            yield
        finally:
            self._in_progress.pop()
