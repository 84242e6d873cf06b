"""Finds the inputs by which a manual's rows refer to other rows of the same policy.

A *sample book* holds made-up policies, which `rater sample` writes for trying out a manual. In it,
a car's `driver` must be the `driver_id` of one of its policy's drivers. That is a *link*, as a
foreign key is in a database: the car's input is the *child*, and the driver's is the *parent*. The
sampler finds the links once, and `references.py` then fills in their columns.

A manual may declare a link, or only imply it by a *join*, which takes the rows with equal keys:

    input driver: key of driver.driver_id                  car.driver -> driver.driver_id
    sum(amount of claim when patient is this.member_id)    claim.patient -> member.member_id

A join does not say which side is the parent, so that is guessed, mostly from the names.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rater.manual import plan as nodes
from rater.manual.derived.domains import inputs_behind
from rater.manual.inputs import Input
from rater.manual.values import CODE


class End(NamedTuple):
    """One end of a link: an input, and the risk (a kind of row) or the policy that has it."""

    risk: nodes.Risk
    input: Input


class Link(NamedTuple):
    """A foreign key: the `child` input holds the `parent` input of one row of the policy."""

    child: End
    parent: End
    # The other parts of a compound key, each as the child's input and then the parent's.
    other_keys: tuple[tuple[Input, Input], ...] = ()


def is_open_code(input_: Input) -> bool:
    """Tell whether an input takes any code at all, with none listed, as an id does.

    `choices` are the only values that it allows, and `listed` are the codes that the manual
    mentions for it anywhere.
    """
    return input_.type == CODE and not (input_.choices or input_.listed)


def find_links(plan: nodes.Plan) -> list[Link]:
    """Return the manual's links, in an order in which they can be filled.

    An input is the child of one link at most, and a declared link wins over an implied one. If a
    parent is itself a child, its own link comes first.
    """
    risks = (*plan.risks.values(), plan.policy)
    ends = {input_: End(risk, input_) for risk in risks for input_ in risk.inputs.values()}
    links: dict[Input, Link] = {}  # by the child's input
    for input_, end in ends.items():
        if input_.refers_to:
            risk_name, input_name = input_.refers_to
            if target := plan.risks[risk_name].inputs.get(input_name):
                links[input_] = Link(end, ends[target])

    row_ends = {input_: end for input_, end in ends.items() if end.risk is not plan.policy}
    # An `Aggregate` is a `sum`, a `count`, a `the` or the like, over the policy's rows.
    joins = [node for node in plan.nodes() if isinstance(node, nodes.Aggregate) and node.join]
    # `the` is the surer sign of which row is the parent, so those joins are taken first.
    for join in sorted(joins, key=lambda node: not _takes_one_row(node)):
        for link in _implied_links(join, row_ends):
            child = link.child.input
            makes_circle = child in _chain_from(link.parent.input, links)
            if child not in links and not makes_circle:
                links[child] = link
    return sorted(links.values(), key=lambda link: len(_chain_from(link.child.input, links)))


def _takes_one_row(join: nodes.Aggregate) -> bool:
    """Tell whether a join reads a single row, as one written with `the` does."""
    return join.operator == "first"


def _chain_from(start: Input, links: dict[Input, Link]) -> list[Input]:
    """List an input, the one that it refers to, and so on, without going round a circle."""
    chain = [start]
    while chain[-1] in links:
        parent = links[chain[-1]].parent.input
        if parent in chain:
            break
        chain.append(parent)
    return chain


def _implied_links(node: nodes.Aggregate, ends: dict[Input, End]) -> Iterator[Link]:
    """Yield the link that a join, such as `x is this.y`, implies for each risk that it takes.

    In a member's `sum(amount of claim when patient is this.member_id)`, `ours` is the member's
    `member_id` and `theirs` is the claims' `patient`. The parent is the one that looks more like an
    id, and `the` counts for theirs. On a tie it is ours, but there is no link unless at least one
    of the two is an open code.
    """
    assert node.join
    # `members` has a condition and the keys for each risk that is taken, such as the claims. The
    # keys of the row that asks are the node's `args`, in the same order.
    for _, their_keys in node.join.members.values():
        pairs = _compared_inputs(our_keys=node.args, their_keys=their_keys, ends=ends)
        if not pairs:
            continue
        # In a compound key, a pair of open codes is the likeliest to be the id.
        pairs.sort(key=lambda pair: not all(is_open_code(end.input) for end in pair))
        ours, theirs = pairs[0]
        # Above zero, the evidence says that theirs is the parent.
        evidence = _id_score(theirs, ours) - _id_score(ours, theirs)
        if _takes_one_row(node):
            evidence += 1
        if evidence == 0 and not (is_open_code(ours.input) or is_open_code(theirs.input)):
            continue  # a shared class, such as a territory, and no row's id
        if evidence <= 0:  # ours is the parent, and the child must come first
            pairs = [(second, first) for first, second in pairs]
        (child, parent), *others = pairs
        other_keys = tuple((of_child.input, of_parent.input) for of_child, of_parent in others)
        yield Link(child, parent, other_keys)


def _compared_inputs(
    our_keys: Sequence[nodes.Node], their_keys: Sequence[nodes.Node], ends: dict[Input, End]
) -> list[tuple[End, End]]:
    """Return the pairs of rows' inputs, ours first, that a join's keys require to be equal."""
    pairs = []
    for our_key, their_key in zip(our_keys, their_keys, strict=True):
        # `inputs_behind` gives the inputs whose value a key passes on. For `age + 1` it gives none.
        ours = next(iter(inputs_behind(our_key)), None)
        theirs = next(iter(inputs_behind(their_key)), None)
        # With one input on both sides, a join only makes groups.
        if ours is not theirs and ours in ends and theirs in ends:
            pairs.append((ends[ours], ends[theirs]))
    return pairs


def _id_score(end: End, other: End) -> int:
    """Score how much an input looks like its row's id, beside the one that it is compared with."""
    score = 0
    if end.input.name == "id" or end.risk.name in end.input.name:
        score += 2
    if end.input.required and not other.input.required:
        score += 1
    return score
