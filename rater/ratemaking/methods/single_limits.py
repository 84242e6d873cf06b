"""Ratemaking methods that price a single limit from the split limit coverages that it combines.

A policy with *split* limits has one limit for bodily injury and another for property damage. A
*single* limit covers both. Its loss cost is built from those two *parts*: each is raised to the
single limit by an increased limit factor, the largest is charged in full, and the rest are
discounted, because they share the limit with it.

`@method` converts figures to `Decimal`s under text keys, and checks each against its annotation,
before the body runs. A `Series` is a dict of figures. A result's `selectable` names the fields that
a review may replace by the actuary's judgment.
"""

from collections.abc import Iterable
from decimal import Decimal

from rater.ratemaking.figures.arithmetic import ZERO, rounded, rounded_factor
from rater.ratemaking.figures.checks import named_rows, require_same_keys
from rater.ratemaking.figures.kinds import (
    Amount,
    Change,
    Factor,
    Grid,
    Places,
    Positive,
    Series,
    Share,
)
from rater.ratemaking.figures.places import base_rate_places, loss_cost_places
from rater.ratemaking.methods.registry import Result, method


def combine_parts(parts: Iterable[Decimal], discount: Decimal) -> Decimal:
    """Add up loss costs that share a limit: the largest in full, and the rest times `discount`."""
    *smaller, largest = sorted(parts)
    return largest + discount * sum(smaller)


class SingleLimit(Result):
    """The result of `single_limit`, which is the `revised` base loss cost of each territory."""

    selectable = ("revised",)
    revised: Series[Amount]


@method
def single_limit(
    parts: Grid[Amount], factors: Series[Factor], discount: Share, places: Places | None = None
) -> SingleLimit:
    """Build single limit base loss costs from those of the split limit coverages.

    Args:
        parts: The split limit base loss costs, as `{coverage: {territory: loss cost}}`.
        factors: Each coverage's increased limit factor from its basic limit to the single limit.
        discount: The factor on all parts but the largest, such as 0.9 for 10% off.
        places: The decimal places of the result. By default it is in whole dollars, unless the
            parts' totals are small or have cents.

    Example:
        >>> single_limit(
        ...     parts={"bi": {"urban": 200}, "pd": {"urban": 100}},
        ...     factors={"bi": 1.5, "pd": 1.1},
        ...     discount=0.9,
        ... )  # 300 + 0.9 x 110
        SingleLimit(revised={'urban': Decimal('399')})
    """
    require_same_keys(parts=parts, factors=factors)
    # Every coverage must have the same territories. Errors call a coverage's row `parts[bi]`.
    require_same_keys(**named_rows("parts", parts))
    areas = list(next(iter(parts.values())))
    if places is None:
        totals = [sum((part[area] for part in parts.values()), ZERO) for area in areas]
        places = base_rate_places(totals)
    revised = {}
    for area in areas:
        at_single_limit = [parts[coverage][area] * factors[coverage] for coverage in parts]
        revised[area] = rounded(combine_parts(at_single_limit, discount), places)
    return SingleLimit(revised)


class SingleLimitChange(Result):
    """The results of `single_limit_change`.

    Attributes:
        present_provision: The statewide single limit loss cost, from the parts' present provisions.
        revised_provision: The same, from their provisions after the changes.
        change: The change from the one to the other.
    """

    selectable = ("change",)
    present_provision: Positive
    revised_provision: Amount
    change: Change


@method
def single_limit_change(
    provisions: Series[Positive],
    changes: Series[Change],
    factors: Series[Factor],
    discount: Share,
    places: Places | None = None,
) -> SingleLimitChange:
    """Find the statewide change in a single limit from the changes in its split limit coverages.

    Args:
        provisions: Each coverage's present statewide average loss cost, at its basic limit.
        changes: Each coverage's statewide change, such as 0.1 or "10%".
        factors: Each coverage's increased limit factor from its basic limit to the single limit.
        discount: The factor on all parts but the largest, such as 0.9 for 10% off.
        places: The decimal places of the provisions. By default 2, or more if all are small.

    Example:
        >>> single_limit_change(
        ...     provisions={"bi": 100, "pd": 50},
        ...     changes={"bi": "10%", "pd": 0},
        ...     factors={"bi": 1.5, "pd": 1},
        ...     discount=0.9,
        ... )  # 150 + 45, and 165 + 45
        SingleLimitChange(present_provision=Decimal('195.00'),
                          revised_provision=Decimal('210.00'), change=Decimal('0.077'))
    """
    require_same_keys(provisions=provisions, changes=changes, factors=factors)
    if places is None:
        places = loss_cost_places([max(provisions.values())])

    def single_limit_provision(parts: Series[Decimal]) -> Decimal:
        raised = [rounded(part * factors[coverage], places) for coverage, part in parts.items()]
        return rounded(combine_parts(raised, discount), places)

    revised_parts = {
        coverage: rounded(provision * (1 + changes[coverage]), places)
        for coverage, provision in provisions.items()
    }
    present = single_limit_provision(provisions)
    revised = single_limit_provision(revised_parts)
    # `rounded_factor` keeps three places, so a change is to a tenth of a percent.
    return SingleLimitChange(present, revised, change=rounded_factor(revised / present - 1))
