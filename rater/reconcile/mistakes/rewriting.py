"""Makes the formulas that a manual would have if some mistakes were made in it.

A formula is a graph of *nodes*, and a `Rewrite` has edits for some of them. A `Rewriter` makes
those edits, and copies each node that leads to one. All other nodes are shared with the manual, so
the engine lowers and works them out only once, however many variants it rates:

    the manual      round(base * credit, 0)
    rewritten       round(base * 1, 0)          the Round and the Product are new, `base` is not

An edit may change the decimal places of a number. So each copy is typed again, and a number is
rounded wherever it must be whole or must terminate.
"""

from collections.abc import Container, Mapping, Sequence
from decimal import Decimal

from msgspec.structs import replace

from rater.manual import plan as nodes
from rater.manual.plan import Node
from rater.manual.resolve import operations as ops
from rater.reconcile.mistakes.mistake import Edit, Rewrite, Site

FINEST_PLACES = 6  # to which a premium is rounded if it is to stay as good as unrounded


class Rewriter:
    """A maker of the formulas under some rewrites.

    Args:
        rewrites: Their edits are made in this order.
        coverages: The name of each coverage, by its node. A rewrite may be for only one.
        places: The decimal places to which a premium is rounded, if edits have given it more.
        affected: The nodes that lead to any edit. Without it, all nodes are looked through.
    """

    def __init__(
        self,
        rewrites: Sequence[Rewrite],
        coverages: Mapping[Node, str] | None = None,
        places: int = FINEST_PLACES,
        affected: Container[Node] | None = None,
    ) -> None:
        self._rewrites = rewrites
        self._coverages = coverages if any(rewrite.coverage for rewrite in rewrites) else None
        self._places = places
        self._affected = affected
        self._done: dict[tuple[Node, str | None], Node] = {}

    def rewritten(self, node: Node, coverage: str | None = None) -> Node:
        """Return a node with the edits made in it. `coverage` is the one that it is part of."""
        if self._affected is not None and node not in self._affected:
            return node
        if self._coverages:
            coverage = self._coverages.get(node, coverage)
        if (node, coverage) not in self._done:
            copy = self._with_parts_rewritten(node, coverage)
            self._done[node, coverage] = self._edited(Site(node), copy, coverage)
        return self._done[node, coverage]

    def _edited(self, site: Site, node: Node, coverage: str | None) -> Node:
        for rewrite in self._rewrites:
            edit: Edit | None = rewrite.edits.get(site)
            if edit and rewrite.coverage in (None, coverage):
                node = edit(node)
        return node

    def _with_parts_rewritten(self, node: Node, coverage: str | None) -> Node:
        if isinstance(node, nodes.Then):
            # Its checks are dropped with the edit, since the billing system did charge a premium.
            value = self.rewritten(node.args[-1], coverage)
            return node if value is node.args[-1] else _renamed(node, value)
        args = tuple(
            self._edited(Site(node, position), self.rewritten(arg, coverage), coverage)
            for position, arg in enumerate(node.args)
        )
        if isinstance(node, nodes.Paired):
            value = self.rewritten(node.node, coverage)
            return node if value is node.node else replace(node, node=_typed_as(node.node, value))
        if isinstance(node, nodes.Aggregate | nodes.Rank):
            return self._over_rows(node, args, coverage)
        if args == node.args:
            return node
        if isinstance(node, nodes.Bounded):
            return _renamed(node, to_places(args[0], self._places))
        return _retyped(node, args)

    def _over_rows(
        self, node: nodes.Aggregate | nodes.Rank, args: tuple[Node, ...], coverage: str | None
    ) -> Node:
        """Rewrite an aggregate or a rank, with all that it has other rows work out."""

        def like(old: Node) -> Node:
            return _typed_as(old, self.rewritten(old, coverage))

        if all(self.rewritten(part, coverage) is part for part in nodes.parts(node)):
            return node
        node = replace(node, args=tuple(map(_typed_as, node.args, args)))
        if node.join:
            members = {
                risk: (like(takes_part), tuple(map(like, keys)))
                for risk, (takes_part, keys) in node.join.members.items()
            }
            node = replace(node, join=nodes.Join(node.join.asker, members))
        if isinstance(node, nodes.Rank):
            return node
        terms = {
            risk: (like(counts), to_places(self.rewritten(value, coverage), 2 * FINEST_PLACES))
            for risk, (counts, value) in node.terms.items()
        }
        type_ = node.type
        if type_.kind == "number":
            _, type_ = ops.alike([value for _, value in terms.values()])
        return replace(node, terms=terms, type=type_)


def to_places(node: Node, places: int) -> Node:
    """Return a node rounded to some places, unless it is no number or has no more than those."""
    if node.type.kind != "number" or (node.type.places is not None and node.type.places <= places):
        return node
    return ops.rounded(node, Decimal(1).scaleb(-places), "half up")


def _typed_as(old: Node, new: Node) -> Node:
    """Round a new value to the places of the one that it replaces."""
    return new if old.type.places is None else to_places(new, old.type.places)


def _renamed(node: Node, value: Node) -> Node:
    """Return a node that only passes a value on, with another value."""
    return replace(
        node, args=(value,), type=value.type if node.type.kind == "number" else node.type
    )


def _retyped(node: Node, args: tuple[Node, ...]) -> Node:
    """Return a copy of a node with other arguments, and the type that those give it."""
    match node:
        case nodes.Step():
            return _renamed(node, args[0])
        case nodes.Sum():
            return ops.add(args, node.signs)
        case nodes.Product():
            return ops.multiply(args)
        case nodes.Quotient():
            return ops.divide(args[0], args[1], node.step)
        case nodes.Extreme():
            return ops.extreme(node.operator, args)
        case nodes.Choose() if node.type.kind == "number":
            return ops.choose(*args)
        case nodes.Round() | nodes.Compare() | nodes.Real():
            return replace(node, args=args)
        case _:
            return replace(node, args=tuple(map(_typed_as, node.args, args)))
