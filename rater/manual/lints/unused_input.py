"""Warns of an input whose value, or whose default, can change no result.

    input sprinklered: yes_no        if nothing reads it, a credit has probably been forgotten
    input towing: yes_no = no        if only `towing given` is tested, an answer of no buys it
    input limit: integer = 5000      if it is read only `when limit given`, the default is idle

Some inputs have a use without any formula, and are left alone: a date or `renewal` can choose the
edition, and an id, a reference or a code with no listed values labels its row. An `assume` on the
input says that the author knows.
"""

from collections.abc import Iterator
from functools import partial

from rater.language import syntax
from rater.language.source import Problem
from rater.manual import plan as nodes
from rater.manual.inputs import Input
from rater.manual.lints.conditions import Fact, facts
from rater.manual.lints.mentions import formula_parts, names_used_later
from rater.manual.lints.subject import CheckedManual
from rater.manual.plan import Node


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning at each such input that the edition itself declares."""
    inputs = list(_own_inputs(manual))
    if not inputs:
        return
    roots = _roots(manual)
    reached = list(nodes.walk(roots, _needed))
    read = {node.input for node in reached if isinstance(node, nodes.Field)}
    tested = {input_ for input_ in map(_input_tested, reached) if input_}
    for declared, input_ in inputs:
        name = input_.name
        if input_ in read:
            continue
        if input_ in tested and input_.type.kind == "yes_no":
            yield Problem(
                f"Only `{name} given` is tested, and that holds for an answer of no too. Give the "
                f"input the default `= no`, and test `{name}` itself.",
                declared.name.span,
            )
        elif input_ not in tested and name not in names_used_later(manual.plan.top_layer):
            yield Problem(
                f"No coverage, charge, output or rule reads the input {name}. Use it, delete it, "
                'or say why it is there, as in assume "It does not affect the premium."',
                declared.name.span,
            )
    yield from _idle_defaults(manual, [declared for declared, _ in inputs], roots, reached)


def _own_inputs(manual: CheckedManual) -> Iterator[tuple[syntax.Input, Input]]:
    """Yield the inputs that the edition declares, but for those that need no formula."""
    targets = {input_.refers_to for _, risk in manual.scopes() for input_ in risk.inputs.values()}
    for block, risk in manual.scopes():
        for name, input_ in risk.inputs.items():
            entry = block.values[name]
            declared = entry.declared
            if entry.layer is not manual.plan.top_layer or not isinstance(declared, syntax.Input):
                continue
            is_id = name.lower().split("_")[-1] == "id" or (risk.name, name) in targets
            is_label = input_.type.kind == "code" and input_.choices is None
            chooses_edition = input_.type.kind == "date" or name == "renewal"
            is_explained = bool(declared.notes.assumptions)
            if not (is_id or input_.refers_to or is_label or chooses_edition or is_explained):
                yield declared, input_


def _roots(manual: CheckedManual) -> list[Node]:
    """Return the formulas of the columns and the rules, without the checks of each input's cell."""
    roots: list[Node] = []
    for _, risk in manual.scopes():
        columns = risk.coverages | risk.charges | risk.outputs
        roots += [column.charged for column in columns.values()]
        roots += [
            step for step in risk.checks if isinstance(step, nodes.Step) and step.role == "rule"
        ]
    return roots


def _input_tested(node: Node) -> Input | None:
    """Return x if the node is `x given`, for an input of a risk or of the policy."""
    if isinstance(node, nodes.HasRows) and isinstance(node.args[0], nodes.Aggregate):
        return node.args[0].input
    return node.input if isinstance(node, nodes.Given) else None


def _needed(node: Node) -> tuple[Node, ...]:
    """Return the parts that decide a node's value.

    `x given` does not read x's value. A total checks each input's cell before it adds up the
    coverages, and those checks are left out, or else every input would seem to be read.
    """
    if _input_tested(node):
        return ()
    last = node.args[-1] if isinstance(node, nodes.Then) else None
    if isinstance(last, nodes.Bounded) and last.name == "total":
        return (last,)
    return nodes.parts(node)


def _idle_defaults(
    manual: CheckedManual, inputs: list[syntax.Input], roots: list[Node], reached: list[Node]
) -> Iterator[Problem]:
    """Yield a warning for each default of an input that is read only where it is given."""
    parts = formula_parts(entry.declared for entry in manual.plan.in_use)
    tested = {name for part in parts if part.form == "given" for name in part.args[0].words}
    defaults = {
        declared.name.span: declared.default
        for declared in inputs
        if declared.default and declared.name.text in tested
    }
    for step in reached:
        if not isinstance(step, nodes.Step) or step.role != "input" or step.span not in defaults:
            continue
        (choice,) = step.args  # The input is `if x given then its cell else the default`.
        is_given, _, _ = choice.args
        needed = partial(_needed_if_blank, is_given)
        if step not in nodes.walk(roots, needed):
            yield Problem(
                f"This default is never used: {step.name} is read only where it is `given`, which "
                "a default is not. Drop the test to use the default, or else make the input "
                "`optional` without one.",
                defaults[step.span].span,
            )


def _needed_if_blank(is_given: Node, node: Node) -> tuple[Node, ...]:
    """Return the parts of a node that can be worked out while the test `is_given` is no."""

    def needs_it(test: Node, holds: bool) -> bool:
        """Tell whether `test` can have the value `holds` only if the input is given."""
        return Fact(is_given, holds=True).is_among(facts(test, holds))

    if isinstance(node, nodes.Choose):
        test, then, otherwise = node.args
        branches = ((then, True), (otherwise, False))
        return (test, *(branch for branch, holds in branches if not needs_it(test, holds)))
    if isinstance(node, nodes.Logic):
        # `and` goes on only after a yes, and `or` only after a no.
        for position, test in enumerate(node.args):
            if needs_it(test, holds=node.operator == "and"):
                return node.args[: position + 1]
    return _needed(node)
