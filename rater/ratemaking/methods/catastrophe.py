"""Ratemaking methods that smooth the losses of a catastrophic peril, such as wind and water.

One storm can swamp the few years that a review rests on. So each year's *excess* losses, those
above the peril's normal ratio to all other losses, are taken out, and a long-run load is put in
their place. `excess_loss_factor` measures both from a long history, and `normalized_losses` applies
them to the statewide losses. `distribute_peril` does the like for territories.

`@method` converts each argument and checks it against its annotation, such as `Positive`. So a body
sees a `Series` as `{key: Decimal}`, with every key a string. It also turns a division by zero into
a `ReviewError`. Other faults raise `BadArgument(argument, keys of the figure, rest of the
sentence)`. A `Result`'s fields are a review's exhibits, in order, and `selectable` names those that
an actuary may replace by judgment. Later figures are worked from earlier ones as rounded, so moving
a rounding changes results. `rounded_factor` keeps three places.
"""

from decimal import Decimal
from statistics import median

from rater.ratemaking.figures.arithmetic import FACTOR_PLACES, ZERO, mean, rounded, rounded_factor
from rater.ratemaking.figures.checks import require_same_keys
from rater.ratemaking.figures.errors import BadArgument
from rater.ratemaking.figures.keys import period_end
from rater.ratemaking.figures.kinds import (
    Adjustment,
    Amount,
    Change,
    Count,
    Factor,
    Places,
    Positive,
    Ratio,
    Series,
)
from rater.ratemaking.figures.places import amount_places, loss_cost_places
from rater.ratemaking.methods.registry import Result, method


class Excess(Result):
    """The results of `excess_loss_factor`.

    Attributes:
        ratio: The peril's losses over all other losses, by year.
        capped_ratio: The same ratios, held to the cap.
        excess_losses: The peril's losses above the normal ratio, by year.
        cap: The most that one year's ratio counts for in the normal ratio.
        normal_ratio: The average of the capped ratios.
        factor: The long-run load, to multiply losses from which the excess has been taken.
    """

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
    """Find each year's excess losses from a peril, and the long-run load that replaces them.

    The normal ratio of the peril's losses to all others is the average of the years' ratios, each
    capped at a multiple of their median. Losses above the normal ratio are excess.

    Args:
        losses: The losses from all perils, this one included, by year over a long period.
        peril_losses: The losses from the catastrophic peril, by year.
        cap_multiple: The cap on a year's ratio, as a multiple of the median ratio.
        minimum_median: The lowest median to take in setting the cap.

    Returns:
        The `excess_losses` and the `factor` for `normalized_losses`, with their workings.

    Example:
        The ratios are 0.1, 0.1 and 2. The cap is 0.5, so the normal ratio is 0.233.

        >>> excess = excess_loss_factor(
        ...     losses={2021: 1100, 2022: 1100, 2023: 3000},
        ...     peril_losses={2021: 100, 2022: 100, 2023: 2000},
        ... )
        >>> excess.excess_losses  # (2 - 0.233) x 1000
        {'2021': Decimal('0'), '2022': Decimal('0'), '2023': Decimal('1767')}
        >>> excess.factor  # 1 + (0.089 + 0.500) / (1 + 0.233 - 0.089)
        Decimal('1.515')
    """
    require_same_keys(losses=losses, peril_losses=peril_losses)
    years = list(losses)
    other_losses = {year: losses[year] - peril_losses[year] for year in years}
    for year in years:
        if other_losses[year] <= 0:
            complaint = (
                f"is {peril_losses[year]}, and must be less than all losses, {losses[year]}."
            )
            raise BadArgument("peril_losses", (year,), complaint)

    ratio = {year: rounded_factor(peril_losses[year] / other_losses[year]) for year in years}
    median_ratio = rounded_factor(median(ratio.values()))
    # If most years have no losses from the peril, the median is 0, and so would the cap be.
    cap = rounded_factor(cap_multiple * max(median_ratio, minimum_median))
    capped_ratio = {year: min(ratio[year], cap) for year in years}
    normal_ratio = mean(capped_ratio, FACTOR_PLACES)

    # The excess has two slices, or layers: from the normal ratio up to the cap, and above the cap.
    below_cap = {year: max(capped_ratio[year] - normal_ratio, ZERO) for year in years}
    above_cap = {year: ratio[year] - capped_ratio[year] for year in years}
    places = amount_places(losses.values())
    excess_losses = {}
    for year in years:
        lower_layer = rounded(below_cap[year] * other_losses[year], places)
        upper_layer = rounded(above_cap[year] * other_losses[year], places)
        excess_losses[year] = lower_layer + upper_layer

    # Both of these are an average year's losses, for each 1 of losses from other perils.
    average_excess = mean(below_cap, FACTOR_PLACES) + mean(above_cap, FACTOR_PLACES)
    average_without_excess = 1 + normal_ratio - mean(below_cap, FACTOR_PLACES)
    factor = rounded_factor(1 + average_excess / average_without_excess)
    return Excess(ratio, capped_ratio, excess_losses, cap, normal_ratio, factor)


class Normalized(Result):
    """The results of `normalized_losses`, by year.

    Attributes:
        loaded_losses: All losses, with adjustment expense.
        loaded_excess: The excess losses, with adjustment expense.
        adjusted_losses: The difference between the two, times the long-run load.
    """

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
    """Replace the latest years' own excess losses with the long-run load, and add expense.

    Args:
        losses: The losses from all perils, by year.
        excess_losses: The part of each year's losses that is excess, from `excess_loss_factor`.
        factor: The long-run excess load from the same method, such as 1.059.
        years: How many of the latest years to return.
        expense: Loss adjustment expense as a fraction of losses, such as 0.1 or "10%".

    Returns:
        The `adjusted_losses` for `statewide_indication`, with their workings.

    Example:
        >>> normalized_losses(
        ...     losses={2022: 1100, 2023: 3000},
        ...     excess_losses={2022: 0, 2023: 1800},
        ...     factor=1.5,
        ...     years=1,
        ...     expense="10%",
        ... ).adjusted_losses  # (3300 - 1980) x 1.5
        {'2023': Decimal('1980')}
    """
    require_same_keys(losses=losses, excess_losses=excess_losses)
    if years > len(losses):
        raise BadArgument("years", (), f"is {years}, and losses has only {len(losses)}.")
    oldest_first = sorted(losses, key=lambda year: period_end("losses", year))
    places = amount_places(losses.values())
    loaded_losses = {}
    loaded_excess = {}
    adjusted_losses = {}
    for year in oldest_first[-years:]:
        loaded_losses[year] = rounded(losses[year] * (1 + expense), places)
        loaded_excess[year] = rounded(excess_losses[year] * (1 + expense), places)
        without_excess = loaded_losses[year] - loaded_excess[year]
        adjusted_losses[year] = rounded(without_excess * factor, places)
    return Normalized(loaded_losses, loaded_excess, adjusted_losses)


class PerilShares(Result):
    """The results of `distribute_peril`, by territory.

    Attributes:
        share: The territory's share of the losses expected from the peril.
        peril_provision: That share of the statewide provision.
        loss_cost: The other losses and the peril provision together, for each exposure.
        claims: The other claims, and the number of claims that the peril provision stands for.
    """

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
    """Share the statewide provision for a peril among territories, by their long-run ratios.

    Each territory's share takes the place of the losses and claims that it happened to have.

    Args:
        provision: The statewide losses to allow for the peril, in total.
        normal_ratio: Each territory's long-run ratio of the peril's losses to all other losses.
        other_losses: Each territory's losses from all other perils, in the experience period.
        exposures: Each territory's earned exposures in that period.
        other_claims: Each territory's number of claims from all other perils.
        claim_cost: Each territory's average cost of a claim from the peril.
        places: The decimal places of the loss costs. By default 2, or more if they are small.

    Returns:
        The `loss_cost` and the `claims` for `distribute_change`, with their workings.

    Example:
        The coast expects 3,000 from the peril and the inland 1,000, so the coast takes 75%.

        >>> shares = distribute_peril(
        ...     provision=8000,
        ...     normal_ratio={"coast": 0.3, "inland": 0.05},
        ...     other_losses={"coast": 10_000, "inland": 20_000},
        ...     exposures={"coast": 200, "inland": 500},
        ...     other_claims={"coast": 20, "inland": 40},
        ...     claim_cost={"coast": 1000, "inland": 500},
        ... )
        >>> shares.loss_cost  # (10,000 + 6,000) / 200, and (20,000 + 2,000) / 500
        {'coast': Decimal('80.00'), 'inland': Decimal('44.00')}
        >>> shares.claims
        {'coast': Decimal('26'), 'inland': Decimal('44')}
    """
    require_same_keys(
        normal_ratio=normal_ratio,
        other_losses=other_losses,
        exposures=exposures,
        other_claims=other_claims,
        claim_cost=claim_cost,
    )
    loss_places = amount_places(other_losses.values())
    expected_losses = {
        area: rounded(normal_ratio[area] * other_losses[area], loss_places) for area in exposures
    }
    statewide_expected = sum(expected_losses.values())
    share = {}
    peril_provision = {}
    loss_cost = {}
    claims = {}
    for area in exposures:
        share[area] = rounded_factor(expected_losses[area] / statewide_expected)
        peril_provision[area] = rounded(share[area] * provision, loss_places)
        loss_cost[area] = (other_losses[area] + peril_provision[area]) / exposures[area]
        peril_claims = rounded(peril_provision[area] / claim_cost[area], 0)
        claims[area] = other_claims[area] + peril_claims
    if places is None:
        places = loss_cost_places(loss_cost.values())
    rounded_loss_cost = {area: rounded(cost, places) for area, cost in loss_cost.items()}
    return PerilShares(share, peril_provision, rounded_loss_cost, claims)
