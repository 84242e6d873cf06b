"""Warns of a parent's input that is given on its child, where rating does not read it.

A *child* is a row that refers to another, its *parent*, as a building names its location. An export
often repeats the location's inputs on each building, which does no harm. But a building that says
something else is still rated by its location's value:

    risk       loc  location  sprinklered
    location   1              N
    building        1         N             It repeats the location's, and is passed over.
    building        1         Y             It is rated as N, with a warning.

Quotes and books both use this.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rater.engine.ignored_inputs import ignored_inputs
from rater.engine.interpreter import Cells
from rater.manual import plan as nodes
from rater.manual.derived.lookalikes import LONGEST_SHOWN
from rater.manual.derived.once import once_for_each_plan
from rater.manual.inputs import Input
from rater.manual.values import Value
from rater.reading.numbers import POINT, Style, Unreadable
from rater.reading.words import is_blank


class Link(NamedTuple):
    """A step from a row to its parent: the row's key, and the parent's risk and id."""

    key: Input
    parent: str
    id: Input


class ParentInput(NamedTuple):
    """An input that a risk lacks, with the steps that lead to the risk which has it."""

    risk: str
    input: Input
    links: tuple[Link, ...]


@once_for_each_plan
def parent_inputs(plan: nodes.Plan) -> list[ParentInput]:
    """List, for every risk, the inputs that rating reads only from its parents or from theirs."""
    # `Field` reads an input's value, and `Given` asks whether it has one.
    read = {node.input.name for node in plan.nodes() if isinstance(node, nodes.Field | nodes.Given)}
    found = []
    # `ignored_inputs` has, for each risk, the inputs that draw a warning whenever its rows give
    # them. `inputs_of` has those that its rows may hold: its own, and the policy's.
    for risk, warned_of_already in ignored_inputs(plan).items():
        lacking = read.difference(plan.inputs_of(risk), warned_of_already)
        for links in _ways_to_ancestors(plan, risk):
            inputs = plan.risks[links[-1].parent].inputs
            found += [ParentInput(risk, inputs[name], links) for name in inputs if name in lacking]
    return found


def _ways_to_ancestors(plan: nodes.Plan, risk: str) -> Iterator[tuple[Link, ...]]:
    """Yield the shortest way to each risk that one refers to, directly or through others."""
    ways: dict[str, tuple[Link, ...]] = {risk: ()}
    family = [risk]
    for member in family:  # The list grows as parents are found.
        for key in plan.risks[member].inputs.values():
            # An input that is declared `key of location.loc` refers to ("location", "loc").
            if key.refers_to and key.refers_to[0] not in ways:
                parent, id_name = key.refers_to
                link = Link(key, parent, plan.inputs_of(parent)[id_name])
                ways[parent] = (*ways[member], link)
                family.append(parent)
                yield ways[parent]


def disagreement(
    wanted: ParentInput, rows: Sequence[Cells], risks: Sequence[str | None], style: Style
) -> str | None:
    """Word the warning for the first row of a policy that gives an input unlike its parent's.

    Values are compared, not spellings, and a parent's blank stands for its default. A child's cell
    that cannot be read counts as unlike. A row whose parent is missing is passed over. Return None
    if no row disagrees.

    Args:
        wanted: The input, and the risk on whose rows to look for it.
        rows: The policy's rows, under the inputs' own names.
        risks: The risk of each row.
        style: How its numbers and dates are written.
    """
    name = wanted.input.name
    # For each row that gives the input: its cell, and the ancestor that has been reached so far.
    reached = [
        (row[name], row)
        for row, risk in zip(rows, risks, strict=True)
        if risk == wanted.risk and row.get(name) is not None and not is_blank(str(row[name]))
    ]
    if not reached:
        return None
    for link in wanted.links:
        parents = {
            _value(link.id, row.get(link.id.name), style): row
            for row, risk in zip(rows, risks, strict=True)
            if risk == link.parent
        }
        parents.pop(None, None)
        keys = [(raw, _value(link.key, row.get(link.key.name), style)) for raw, row in reached]
        reached = [(raw, parents[key]) for raw, key in keys if key in parents]
    for raw, parent in reached:
        given = _value(wanted.input, raw, style)
        if given is None or given != _value(wanted.input, parent.get(name), style):
            owner = wanted.links[-1].parent
            return (
                f"{name} is {str(raw)[:LONGEST_SHOWN]!r} for a {wanted.risk}, but not for its "
                f"{owner}. Only the {owner}'s is used: give it on the row of the {owner}."
            )
    return None


def _value(input_: Input, raw: object, style: Style) -> Value | None:
    """Return a cell's value, or the default if it is blank, or None if it cannot be read."""
    try:
        value = input_.read(raw, style)
        # `default` is text, as `rater show` prints it, and so has a decimal point whatever the book
        # has.
        return input_.read(input_.default, POINT) if value is None else value
    except Unreadable:
        return None
