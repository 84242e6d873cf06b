"""Defines `Mistake`, which is one thing that a billing system may have done unlike the manual.

A mistake has words for the report, and says how to rate a book as if it had been made. There are
two ways to do that, and a mistake may use both:

- A `Rewrite` changes the manual's formulas. Those are graphs of *nodes*, as `rater.manual.plan`
  describes, and an *edit* is a function from a node to the one that takes its place.
- An `Adjustment` changes the finished premiums, as when they are prorated.

To leave the second factor out of the product `base * age_factor`:

    Rewrite({Site(product, operand=1): becomes(ONE)})
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from rater.manual.plan import Node, Plan
from rater.reconcile.charged import TOTAL
from rater.reconcile.mistakes.adjustment import Adjustment

Kind = Literal[
    "edition",
    "stale",
    "omitted",
    "doubled",
    "neighbour",
    "wrong cell",
    "ignored input",
    "pro rata",
    "rounding",
    "formula",
]
Edit = Callable[[Node], Node]

# Of two mistakes that reproduce the same premiums, the one of lower complexity is named. The scale
# is that of conditions, on which "territory 24" counts as 1.
LIKELIEST = 0.9
PLAIN = 1.0
LESS_PLAIN = 1.2
UNUSUAL = 1.5
_COST_OF_ONE_COVERAGE = 0.6


class Site(NamedTuple):
    """A place to edit: a node wherever it is used, or else just one of its arguments."""

    node: Node
    operand: int | None = None


@dataclass(eq=False)
class Rewrite:
    """A change to a manual's formulas. It equals only itself.

    Attributes:
        edits: The edit at each site. It is given the node with any edits inside it already made.
            The sites may be in several editions.
        editions: By an edition's label, another edition to rate under in its place.
        coverage: The one coverage in which the edits are made, or None for all.
        keeps_fractions: Whether premiums may keep fractions of a cent, for an adjustment to round.
    """

    edits: dict[Site, Edit] = field(default_factory=dict)
    editions: dict[str, Plan] = field(default_factory=dict)
    coverage: str | None = None
    keeps_fractions: bool = False


NO_REWRITE = Rewrite()


@dataclass(frozen=True, eq=False)
class Mistake:
    """One way in which a billing system may depart from the manual. It equals only itself.

    Attributes:
        kind: Its kind, as the JSON gives it.
        subject: The name of the edition, table, step, coverage or input at fault.
        action: The rest of a sentence that starts "The billing system".
        rewrite: What it does to the formulas.
        complexity: How far-fetched it is, such as `PLAIN`.
        adjustment: What it then does to the premiums, if anything.
        action_for_some_values: The words in place of `action` where the mistake is confined to some
            values of its own subject, if `action` would then be untrue.
        has_trial_figure: Whether it has a figure that is merely worth trying, and that the manual
            does not print.
    """

    kind: Kind
    subject: str
    action: str
    rewrite: Rewrite = NO_REWRITE
    complexity: float = PLAIN
    adjustment: Adjustment | None = None
    action_for_some_values: str = ""
    has_trial_figure: bool = False

    def only_in(self, coverage: str) -> "Mistake":
        """Return the same mistake, made in one coverage and not in the others."""
        is_of_whole_manual = self.kind == "edition" or self.subject == TOTAL
        only = f", for {coverage} only"
        return replace(
            self,
            kind="stale" if self.kind == "edition" else self.kind,
            subject=coverage if is_of_whole_manual else self.subject,
            action=self.action + only,
            action_for_some_values=(self.action_for_some_values or self.action) + only,
            rewrite=replace(self.rewrite, coverage=coverage),
            complexity=self.complexity + _COST_OF_ONE_COVERAGE,
        )


def becomes(replacement: Node) -> Edit:
    """Return the edit that puts a given node in place of whatever stands at a site."""
    return lambda _: replacement


def at(site: Site, edit: Edit) -> Rewrite:
    """Return the rewrite that makes one edit."""
    return Rewrite({site: edit})
