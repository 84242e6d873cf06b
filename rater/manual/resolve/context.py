"""Says where a formula stands, which decides what the names in it mean.

The resolver hands a `Context` down with every formula that it types. The same text can mean
different things: `age` in a top-level step is the input of whichever risk uses that step, and
inside `max(age of driver)` it is the input of the driver being counted.
"""

from typing import Literal, NamedTuple

from rater.manual.editions.layers import Entry
from rater.manual.plan import Node

# The two formulas of a coverage, charge or output: its condition, and what follows the `=`.
Part = Literal["when", "body"]


class Context(NamedTuple):
    """The place in which a formula is being read.

    Attributes:
        scope: The risk whose row the formula reads, or "policy".
        entry: The declaration that the formula belongs to, if any.
        part: Which formula of a coverage it is, so that `inherited` takes the matching one.
        coverage: The coverage being worked out, which is the value of the word `coverage`.
        arguments: Inside a function, each parameter's name with the node that was passed for it.
        outer: Inside an aggregate, the context of the aggregate itself, which `this.` refers to.
    """

    scope: str
    entry: Entry | None = None
    part: Part = "body"
    coverage: str | None = None
    arguments: tuple[tuple[str, Node], ...] = ()
    outer: "Context | None" = None

    @property
    def step(self) -> str:
        """What a reason calls this place."""
        return self.entry.name if self.entry else "the example"
