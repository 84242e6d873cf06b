"""Warns of an input that would change a premium, had it been given for another kind of risk.

A *risk* is a kind of row, such as a truck or a trailer. All risks share a book's columns, so a row
ignores the inputs that its own risk lacks. That is usually harmless, but not in two cases:

- The input buys a coverage. Its author probably expects a premium that will not be charged.
- The input belongs to rows that refer to this one, as vans refer to their site, and they can do
  without it. Its author probably expects it to reach them, as it would in a nested policy.

>>> ignored = IgnoredInput("trailer", "towing", "It buys nothing.")
>>> ignored.warning("Yes")
'towing is given for the risk trailer, which has no such input. It buys nothing.'
>>> ignored.warning("No") is None
True

Quotes and the code that matches a book's columns both use this.
"""

from typing import NamedTuple

from rater.manual import plan as nodes
from rater.manual.derived.once import once_for_each_plan
from rater.reading.words import is_blank, read_code

_WAYS_TO_DECLINE = ("n", "no", "f", "false", "0")


class IgnoredInput(NamedTuple):
    """An input that a risk lacks, and that is worth a warning if one of its rows gives it.

    Attributes:
        outcome: A sentence that says what comes of the value.
        no_is_harmless: Whether a value of no or 0 means the same as a blank.
    """

    risk: str
    name: str
    outcome: str
    no_is_harmless: bool = True

    def warning(self, raw: object) -> str | None:
        """Word the warning for a cell, unless it says no more than a blank would."""
        if raw is None or is_blank(str(raw)):
            return None
        if self.no_is_harmless and read_code(str(raw)) in _WAYS_TO_DECLINE:
            return None
        return (
            f"{self.name} is given for the risk {self.risk}, which has no such input. "
            f"{self.outcome}"
        )


@once_for_each_plan
def ignored_inputs(plan: nodes.Plan) -> dict[str, dict[str, IgnoredInput]]:
    """Return, for each risk, the inputs that its rows are warned of, by their names."""
    buying = _buying_inputs(plan)
    by_risk = {}
    for risk in plan.risks:
        found = _inputs_of_children(plan, risk)
        found |= {name: IgnoredInput(risk, name, "It buys nothing.") for name in buying}
        own = plan.inputs_of(risk)
        by_risk[risk] = {name: found[name] for name in sorted(found) if name not in own}
    return by_risk


def _buying_inputs(plan: nodes.Plan) -> set[str]:
    """Return the names of the inputs that buy a coverage of any risk by being given."""
    conditions = [
        coverage.bought for risk in plan.risks.values() for coverage in risk.coverages.values()
    ]
    tested = [node.input for node in nodes.walk(conditions) if isinstance(node, nodes.Given)]
    return {input_.name for input_ in tested if not input_.default or input_.type.kind == "yes_no"}


def _inputs_of_children(plan: nodes.Plan, parent: str) -> dict[str, IgnoredInput]:
    """Return the optional inputs of a risk's children, of their children, and so on.

    A *child* is a risk whose rows refer to the parent's, as each van names its site.
    """
    found = {}
    family = [parent]
    for member in family:  # The list grows as children are found.
        for risk in plan.risks.values():
            keys = [input_.refers_to for input_ in risk.inputs.values() if input_.refers_to]
            if risk.name not in family and any(referred == member for referred, _ in keys):
                family.append(risk.name)
    _, *descendants = family
    for child in descendants:
        outcome = f"It is not used: give it on the row of each {child}."
        for name, input_ in plan.risks[child].inputs.items():
            if not input_.required and not input_.refers_to:
                no_is_harmless = not input_.default or input_.default in _WAYS_TO_DECLINE
                found[name] = IgnoredInput(parent, name, outcome, no_is_harmless)
    return found
