"""Notices a policy that asks for a coverage which only another edition of its program sells.

A program's editions may have different inputs, and a policy's edition passes over those that it
lacks. That is mostly right, as one book serves every state. But it deserves a warning if the input
is what buys a coverage elsewhere, since the user probably expects a premium for it:

    tx-2025    coverage antivenom when snakebite = 30
    a policy   state KS, snakebite yes      plains-2025 has no such coverage, and charges nothing
"""

from collections.abc import Sequence
from typing import NamedTuple

from rater.manual import plan as nodes
from rater.manual.derived.schema import literal_default
from rater.manual.inputs import Input
from rater.manual.plan import Plan
from rater.manual.values import show
from rater.reading.numbers import UNSETTLED, Unreadable

_LONGEST_SHOWN = 60


class Unsold(NamedTuple):
    """An input that one edition lacks, and that buys a coverage which it also lacks."""

    input: Input
    coverage: str
    edition: str  # the label of the edition that lacks them

    def warning(self, cell: object) -> str | None:
        """Return the warning for a cell of the input, unless it is blank, no, zero or a default."""
        try:
            value = self.input.read(cell, UNSETTLED)
        except Unreadable:
            return None
        if not value or value == literal_default(self.input):
            return None
        return (
            f"{self.input.name} is {show(value)[:_LONGEST_SHOWN]} in a policy under {self.edition},"
            f" which has no such input and no coverage {self.coverage}. Nothing is charged for it."
        )


def unsold_inputs(plan: Plan, others: Sequence[Plan]) -> list[Unsold]:
    """Return the inputs that buy, in some other editions, a coverage that one edition lacks."""
    own_inputs = set(plan.input_names())
    own_coverages = set(plan.coverages)
    found: dict[str, Unsold] = {}
    for other in others:
        if own_coverages.issuperset(other.coverages):
            continue
        for risk in (other.policy, *other.risks.values()):
            for name in risk.coverages.keys() - own_coverages:
                for node in nodes.walk([risk.coverages[name].bought]):
                    if isinstance(node, nodes.Field | nodes.Given):
                        found.setdefault(node.input.name, Unsold(node.input, name, plan.label))
    return [unsold for name, unsold in found.items() if name not in own_inputs]
