"""Walks a formula of a plan, and looks through the names in it.

A formula is made of the *nodes* in `nodes.py`. Most need only their arguments, but an aggregate
also has other rows of the policy work formulas out. A node's *parts* are all of those together.
Lints, diffs and the engine use these functions to find what a formula reads:

    walk([round(base * 1.1, 2)])    ->    the Round, the Product, base and all its parts, then 1.1
    bare(base)                      ->    the formula after `define base =`
    label(base)                     ->    "base"
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

from rater.manual.plan.nodes import (
    Aggregate,
    Field,
    Given,
    Node,
    Paired,
    Rank,
    Step,
    Then,
)


def parts(node: Node) -> tuple[Node, ...]:
    """Return all that a node needs directly: its arguments, and what it has other rows work out."""
    if isinstance(node, Paired):
        return (node.node,)
    if not isinstance(node, Aggregate | Rank):
        return node.args
    needed = list(node.args)
    if node.join:
        for takes_part, keys in node.join.members.values():
            needed += [takes_part, *keys]
    if isinstance(node, Aggregate):
        for counts, value in node.terms.values():
            needed += [counts, value]
    return tuple(needed)


def walk(roots: Iterable[Node], parts: Callable[[Node], Sequence[Node]] = parts) -> Iterator[Node]:
    """Yield each node that the roots lead to, once, going depth first and from left to right.

    Pass another function as `parts` to follow only some of what each node needs.
    """
    seen: set[Node] = set()
    waiting = list(roots)[::-1]
    while waiting:
        node = waiting.pop()
        if node not in seen:
            seen.add(node)
            yield node
            waiting.extend(reversed(parts(node)))


def reads_a_row(node: Node) -> bool:
    """Tell whether a value can differ between the rows of one policy. `sum(age)` cannot."""
    for part in walk([node], lambda parent: parent.args):
        if isinstance(part, Field | Given | Rank | Paired):
            return True
        if isinstance(part, Aggregate) and part.join:
            return True
    return False


def bare(node: Node) -> Node:
    """Return the formula behind any `Step`s that name it."""
    while isinstance(node, Step):
        node = node.args[0]
    return node


def label(node: Node) -> str | None:
    """Return what a message calls a value, or None if it is no input and has no name of its own."""
    if isinstance(node, Paired):
        return label(node.node)
    if isinstance(node, Then) and node.name:
        return node.name
    if isinstance(node, Field | Aggregate) and node.input:
        return node.input.name
    if isinstance(node, Step) and node.role not in ("function", "built-in"):
        return node.name
    return None
