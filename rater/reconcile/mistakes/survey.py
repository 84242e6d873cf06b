"""Surveys a manual's formulas for the modules that propose a billing system's mistakes.

A *plan* is a checked edition, whose formulas are graphs of *nodes*. A `Survey` lists the nodes that
premiums depend on, says where each stands, and words it for a reader. In this coverage:

    coverage fire = round(base[zone] * (if alarm then 0.9 else 1), 0)

    node                          name_of    words_for
    base[zone]                    base       base
    if alarm then 0.9 else 1      alarm      0.9 for alarm

It covers the editions that rate the book and the manual's other editions together, so that a
mistake can also be made on top of the wrong edition.
"""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, TypeVar

from rater.language import syntax
from rater.manual import plan as nodes
from rater.manual.plan import Coverage, Node, Plan, Risk
from rater.manual.resolve.share import amount_and_weight
from rater.manual.values import show
from rater.reconcile.portfolio import Portfolio

_N = TypeVar("_N", bound=Node)
_MOST_NAMES = 2  # by which a formula without a name of its own is described


class Place(NamedTuple):
    """Where a node is first met.

    Attributes:
        risk: The risk whose rows work it out, or the plan's `policy`.
        step: The name of the step, function or coverage that it is written in.
    """

    plan: Plan
    risk: Risk
    step: str


class Rivals(NamedTuple):
    """The editions that a billing system could use in place of the right one."""

    editions: list[Plan]  # the likeliest first
    predecessor: Plan | None  # the one that the same policies had before


class Survey:
    """What the finders of mistakes know of a manual and a book.

    Args:
        rivals: For each edition that rates some of the book, those that could be used by mistake.
        sample: Some of the book's policies.

    Attributes:
        plans: All those editions.
        places: The place of each node that a premium depends on, outermost first.
    """

    def __init__(self, rivals: Mapping[Plan, Rivals], sample: Portfolio) -> None:
        self.rivals = rivals
        self.sample = sample
        others = [plan for each in rivals.values() for plan in each.editions]
        self.plans = list(dict.fromkeys([*rivals, *others]))
        self.places: dict[Node, Place] = {}
        for place, coverage in self.coverages():
            self._add_places(coverage.charged, place)

    def _add_places(self, root: Node, place: Place) -> None:
        """Record the place of each node of a formula.

        A call of a function is one formula, in which the arguments are the deepest parts. So each
        node waits with the caller's place, and with how many more levels the function's body has.
        With `load(x) = x * 1.3`, the product and the 1.3 of `load(base)` are placed in `load`. But
        `base` is reached when no levels are left, and so is placed in the caller's step.
        """
        waiting = [(root, place, place, 0)]
        while waiting:
            node, place, caller, levels_left = waiting.pop()
            if node in self.places:
                continue
            if levels_left < 0 or (levels_left == 0 and not isinstance(node, nodes.Constant)):
                place = caller
            self.places[node] = place
            if isinstance(node, nodes.Step) and node.role == "function":
                caller = place
                place = place._replace(step=node.name)
                levels_left = _depth_of_function(place.plan, node.name)
            elif isinstance(node, nodes.Step):
                place = caller = place._replace(step=node.name)
            parts = reversed(amount_parts(node))
            waiting += [(part, place, caller, levels_left - 1) for part in parts]

    def coverages(self) -> Iterator[tuple[Place, Coverage]]:
        """Yield every coverage of every edition. Its name is the `step` of its place."""
        for plan in self.plans:
            for risk in (*plan.risks.values(), plan.policy):
                for name, coverage in risk.coverages.items():
                    yield Place(plan, risk, name), coverage

    def each(self, node_class: type[_N]) -> list[_N]:
        """Return the nodes of one class, such as all the lookups."""
        return [node for node in self.places if isinstance(node, node_class)]

    def name_of(self, node: Node) -> str:
        """Return the name of a node, or else of what it reads, or else of the step it is in."""
        names = _names_in(node)
        return names[0] if names else self.places[node].step

    def words_for_test(self, node: Node) -> str:
        """Return words for what a condition looks at, such as `age` or `count(car)`."""
        for part in nodes.walk([node], _unnamed_parts):
            if name := own_name(part):
                return name
            if isinstance(part, nodes.Aggregate | nodes.Rank) and part.text:
                return part.text
            if isinstance(part, nodes.Call) and not part.function.value.implicit:
                return f"{part.function.value.name}({', '.join(_names_in(part))})"
        return self.name_of(node)

    def words_for(self, node: Node) -> str:
        """Return a few words by which a reader can find a node in the manual."""
        if name := own_name(node):
            return name
        figures = " or ".join(dict.fromkeys(_figures_in(node)))
        names = " and ".join(_names_in(node)[:_MOST_NAMES])
        if not names:
            return f"{figures or 'written'} in {self.places[node].step}"
        return f"{figures} for {names}" if figures else f"based on {names}"


def _depth_of_function(plan: Plan, name: str) -> int:
    """Return how many levels the body of a function has, such as 3 for `round(x * 1.3, 0)`."""
    blocks = (plan.merged.top, plan.merged.policy, *plan.merged.risks.values())
    declared = (block.values[name].declared for block in blocks if name in block.values)
    bodies = (each.body for each in declared if isinstance(each, syntax.Definition))
    return max((body.depth for body in bodies), default=0)


def amount_parts(node: Node) -> Sequence[Node]:
    """Return the parts of a node that bear on its value, without checks and built-in workings."""
    if isinstance(node, nodes.Then):
        return node.args[-1:]
    if isinstance(node, nodes.Fail):
        return ()
    return amount_and_weight(node) or nodes.parts(node)


def own_name(node: Node) -> str | None:
    """Return the name of a step, input, table or coverage, or None if the node is none of those."""
    if isinstance(node, nodes.Lookup):
        return node.index.table.name
    if isinstance(node, nodes.Given):
        return node.input.name
    if isinstance(node, nodes.Bounded):
        return node.name
    if isinstance(node, nodes.Choose) and isinstance(node.args[1], nodes.Bounded):
        return node.args[1].name  # A coverage is its amount if it is bought, and else 0.
    return nodes.label(node)


def _unnamed_parts(node: Node) -> Sequence[Node]:
    return () if own_name(node) else amount_parts(node)


def _names_in(node: Node) -> list[str]:
    """Return the names that a formula reads directly, from left to right."""
    names = (own_name(part) for part in nodes.walk([node], _unnamed_parts))
    return list(dict.fromkeys(name for name in names if name))


def _figures_in(node: Node) -> Iterator[str]:
    """Yield the numbers that a formula can come to or is worked out from, other than 0 and 1."""

    def value_parts(part: Node) -> Sequence[Node]:
        return () if part.type.kind != "number" else _unnamed_parts(part)

    for part in nodes.walk([node], value_parts):
        if isinstance(part, nodes.Constant) and is_figure(part):
            yield show(part.value)


def is_figure(node: Node) -> bool:
    """Tell whether a node is a written number other than 0 and 1."""
    if not isinstance(node, nodes.Constant):
        return False
    return isinstance(node.value, Decimal) and node.value not in (0, 1)


def factors_of(node: Node) -> list[Node]:
    """Return all that a formula multiplies together, looking through steps that are products."""
    inner = nodes.bare(node)
    if not isinstance(inner, nodes.Product):
        return [node]
    return [factor for arg in inner.args for factor in factors_of(arg)]


def final_roundings(coverage: Coverage) -> list[nodes.Round]:
    """Return the roundings in a coverage's formula that no other rounding follows."""

    def parts(node: Node) -> Sequence[Node]:
        if isinstance(node, nodes.Choose):
            return node.args[1:]
        is_end = isinstance(node, nodes.Round | nodes.Lookup | nodes.Aggregate | nodes.Bounded)
        return () if is_end else amount_parts(node)

    reached = nodes.walk(coverage.amount.args, parts)
    return [node for node in reached if isinstance(node, nodes.Round)]
