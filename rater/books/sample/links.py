"""Finds which inputs of a manual point at other rows, and which identify those rows."""

from collections.abc import Iterator
from typing import NamedTuple

from rater.manual import plan as p
from rater.manual.derived.domains import inputs_behind
from rater.manual.inputs import Input
from rater.manual.values import CODE


class End(NamedTuple):
    risk: p.Risk
    input: Input


class Link(NamedTuple):
    """A foreign key: the `child` input holds the `parent` input of one row of the policy."""

    child: End
    parent: End
    also: tuple[tuple[Input, Input], ...] = ()  # the rest of a compound key, the child's first


def is_open_code(each: Input) -> bool:
    return each.type == CODE and not (each.choices or each.listed)


def find_links(plan: p.Plan) -> list[Link]:
    """Declared references, then those that joins imply. A parent's own link comes first."""
    risks = (*plan.risks.values(), plan.policy)
    ends = {each: End(risk, each) for risk in risks for each in risk.inputs.values()}
    links: dict[Input, Link] = {}
    for each, end in ends.items():
        if each.refers_to:
            risk, name = each.refers_to
            if target := plan.risks[risk].inputs.get(name):
                links[each] = Link(end, ends[target])
    of_rows = {each: end for each, end in ends.items() if end.risk is not plan.policy}
    joins = [node for node in plan.nodes() if isinstance(node, p.Aggregate) and node.join]
    # `the` is the surer sign of which row is the parent, so those joins are taken first.
    for join in sorted(joins, key=lambda node: node.operator != "first"):
        for link in _implied(join, of_rows):
            child = link.child.input
            parent = link.parent.input
            if child not in links and child not in _chain(parent, links):
                links[child] = link
    return sorted(links.values(), key=lambda link: len(_chain(link.child.input, links)))


def _chain(start: Input, links: dict[Input, Link]) -> list[Input]:
    """The input, the one that it points at, and so on."""
    found = [start]
    while (link := links.get(found[-1])) and link.parent.input not in found:
        found.append(link.parent.input)
    return found


def _implied(node: p.Aggregate, ends: dict[Input, End]) -> Iterator[Link]:
    """What `x is this.y` says of two inputs. With one input on both sides it only makes groups."""
    assert node.join
    for _, keys in node.join.members.values():
        pairs = [
            (ends[ours], ends[theirs])
            for own_key, their_key in zip(node.args, keys, strict=True)
            for ours in inputs_behind(own_key)[:1]
            for theirs in inputs_behind(their_key)[:1]
            if ours is not theirs and ours in ends and theirs in ends
        ]
        if not pairs:
            continue
        pairs.sort(key=lambda pair: not all(is_open_code(end.input) for end in pair))
        ours, theirs = pairs[0]
        lean = _identifies(theirs, ours) - _identifies(ours, theirs) + (node.operator == "first")
        if not (lean or is_open_code(ours.input) or is_open_code(theirs.input)):
            continue  # a shared class, such as a territory, and no row's id
        (child, parent), *rest = pairs if lean > 0 else [pair[::-1] for pair in pairs]
        yield Link(child, parent, tuple((own.input, other.input) for own, other in rest))


def _identifies(end: End, other: End) -> int:
    """How much an input looks like its row's id, beside the one that it is compared with."""
    name = end.input.name
    return 2 * (name == "id" or end.risk.name in name) + (
        end.input.required and not other.input.required
    )
