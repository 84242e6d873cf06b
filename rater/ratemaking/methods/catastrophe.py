"""Excess losses from a catastrophic peril, such as wind and water."""

from decimal import Decimal
from statistics import median

from rater.ratemaking.methods.figures import (
    ZERO,
    Adjustment,
    Amount,
    BadArgument,
    Change,
    Count,
    Factor,
    Places,
    Positive,
    Ratio,
    Result,
    Series,
    mean,
    method,
    rounded,
    same_keys,
)
from rater.ratemaking.methods.keys import date_of
from rater.ratemaking.methods.places import amount_places, loss_cost_places


class Excess(Result):
    selectable = ("excess_losses", "factor")
    ratio: Series[Amount]
    capped_ratio: Series[Amount]
    excess_losses: Series[Amount]
    cap: Positive
    normal_ratio: Amount
    factor: Positive


@method
def excess_loss_factor(
    losses: Series[Positive],
    peril_losses: Series[Amount],
    cap_multiple: Factor = Decimal(5),
    minimum_median: Ratio = Decimal("0.05"),
) -> Excess:
    """The long-run load for a peril's losses above their normal ratio to all other losses.

    The normal ratio is the average of the years', each capped at a multiple of their median.
    """
    same_keys(losses=losses, peril_losses=peril_losses)
    other = {year: losses[year] - peril_losses[year] for year in losses}
    for year in losses:
        if other[year] <= 0:
            raise BadArgument(
                "peril_losses",
                (year,),
                f"is {peril_losses[year]}, and must be less than all losses, {losses[year]}.",
            )
    ratio = {year: rounded(peril_losses[year] / other[year], 3) for year in losses}
    cap = rounded(cap_multiple * max(rounded(median(ratio.values()), 3), minimum_median), 3)
    capped = {year: min(ratio[year], cap) for year in losses}
    normal = mean(capped, 3)
    below = {year: max(capped[year] - normal, ZERO) for year in losses}
    above = {year: ratio[year] - capped[year] for year in losses}
    places = amount_places(losses.values())
    excess = {
        y: rounded(below[y] * other[y], places) + rounded(above[y] * other[y], places)
        for y in losses
    }
    factor = 1 + (mean(below, 3) + mean(above, 3)) / (1 + normal - mean(below, 3))
    return Excess(ratio, capped, excess, cap, normal, rounded(factor, 3))


class Normalized(Result):
    selectable = ("adjusted_losses",)
    loaded_losses: Series[Amount]
    loaded_excess: Series[Amount]
    adjusted_losses: Series[Amount]


@method
def normalized_losses(
    losses: Series[Amount],
    excess_losses: Series[Amount],
    factor: Adjustment,
    years: Count,
    expense: Change = ZERO,
) -> Normalized:
    """The latest `years` of losses with expense, their own excess replaced by the long-run load."""
    same_keys(losses=losses, excess_losses=excess_losses)
    if years > len(losses):
        raise BadArgument("years", (), f"is {years}, and losses has only {len(losses)}.")
    latest = sorted(losses, key=lambda year: date_of("losses", year))[-years:]
    places = amount_places(losses.values())
    loaded = {year: rounded(losses[year] * (1 + expense), places) for year in latest}
    excess = {year: rounded(excess_losses[year] * (1 + expense), places) for year in latest}
    return Normalized(
        loaded,
        excess,
        {year: rounded((loaded[year] - excess[year]) * factor, places) for year in latest},
    )


class PerilShares(Result):
    selectable = ("loss_cost", "claims")
    share: Series[Amount]
    peril_provision: Series[Amount]
    loss_cost: Series[Amount]
    claims: Series[Amount]


@method
def distribute_peril(
    provision: Amount,
    normal_ratio: Series[Amount],
    other_losses: Series[Amount],
    exposures: Series[Positive],
    other_claims: Series[Amount],
    claim_cost: Series[Positive],
    places: Places | None = None,
) -> PerilShares:
    """Shares the statewide `provision` for a peril among areas, by their long-run ratios.

    Gives each area's loss cost and claims, with its share in place of the peril's actual ones.
    """
    same_keys(
        normal_ratio=normal_ratio, other_losses=other_losses, exposures=exposures,
        other_claims=other_claims, claim_cost=claim_cost,
    )  # fmt: skip
    loss_places = amount_places(other_losses.values())
    expected = {
        area: rounded(normal_ratio[area] * other_losses[area], loss_places) for area in exposures
    }
    share = {area: rounded(expected[area] / sum(expected.values()), 3) for area in exposures}
    own = {area: rounded(share[area] * provision, loss_places) for area in exposures}
    loss_cost = {area: (other_losses[area] + own[area]) / exposures[area] for area in own}
    if places is None:
        places = loss_cost_places(loss_cost.values())
    return PerilShares(
        share,
        own,
        {area: rounded(loss_cost[area], places) for area in own},
        {area: other_claims[area] + rounded(own[area] / claim_cost[area], 0) for area in own},
    )
