"""Ratemaking methods that share a statewide change among territories, tiers or other groups.

`statewide_indication` says how far the average loss cost should move. These methods move each group
by more or less than that, according to its *index*: its credibility-weighted experience over the
state's. `distribute_change` gives revised base loss costs at once. `distribute_loss_cost` gives a
change for each group, which the actuary may temper before `apply_changes` makes loss costs of them.

A *loss cost* is losses for each exposure, such as a car insured for a year, and the *provision* is
the average loss cost that the present manual charges. *Credibility* is the weight, from 0 to 1,
that a group's own experience gets. The rest goes to its *complement*, a figure from the state's.

`@method` converts each argument and checks it against its annotation, such as `Share` (0 to 1). So
a body sees a `Series` as `{key: Decimal}`, with every key a string. Other faults raise
`BadArgument(argument, keys of the figure, rest of the sentence)`. A `Result`'s fields are a
review's exhibits, in order, and `selectable` names those that an actuary may replace by judgment.
Later figures are worked from earlier ones as rounded, so moving a rounding changes results.
`rounded_factor` keeps three places, and `weighted_mean(figures, weights, places)` rounds too.
"""

from decimal import Decimal

from rater.ratemaking.figures.arithmetic import (
    FACTOR_PLACES,
    ONE,
    ZERO,
    blend,
    rounded,
    rounded_factor,
    weighted_mean,
)
from rater.ratemaking.figures.checks import require_same_keys
from rater.ratemaking.figures.errors import BadArgument
from rater.ratemaking.figures.kinds import (
    Adjustment,
    Amount,
    Change,
    Factor,
    Places,
    Positive,
    Series,
    Share,
)
from rater.ratemaking.figures.places import base_rate_places, loss_cost_places, rate_places
from rater.ratemaking.methods.credibility import look_up_by_claims
from rater.ratemaking.methods.registry import Result, method

_UNROUNDED = 30  # places enough that an average is as good as exact
_BISECTIONS = 120  # these narrow the search for a rebalancing factor to about 1e-33
_SEARCH_PLACES = 20  # the digits beyond these are the search's own error
_SMALLEST_INDEX = Decimal("0.001")  # other than 0, as indices have three places


class Distribution(Result):
    """The results of `distribute_change`. Each series is by territory.

    Attributes:
        experience_ratio: The experience loss cost over the provision.
        credibility: The credibility of the territory's claims.
        weighted_ratio: The experience ratio, credibility-weighted with the state's.
        unbounded_index: The weighted ratio over the statewide weighted ratio.
        index: The same, held within the bounds and rebalanced.
        revised: The revised base loss cost.
        statewide_loss_cost: The average experience loss cost, weighted by exposures.
        statewide_ratio: That average over the average provision.
        statewide_weighted_ratio: The average weighted ratio, by exposures times provision.
    """

    selectable = ("revised",)
    experience_ratio: Series[Amount]
    credibility: Series[Share]
    weighted_ratio: Series[Amount]
    unbounded_index: Series[Amount]
    index: Series[Positive]
    revised: Series[Amount]
    statewide_loss_cost: Amount
    statewide_ratio: Amount
    statewide_weighted_ratio: Positive


def bound_cautions(distribution: Distribution) -> list[str]:
    """Say which index the bounds have moved most, if they have moved any. A review prints this.

    Example:
        >>> flat = {"urban": 100, "rural": 100}
        >>> cars = {"urban": 20, "rural": 80}
        >>> losses = {"urban": 160, "rural": 85}
        >>> distribution = distribute_change(
        ...     present=flat,
        ...     exposures=cars,
        ...     provision=flat,
        ...     loss_cost=losses,
        ...     claims=flat,
        ...     standard={0: 1},
        ...     change=0,
        ... )
        >>> bound_cautions(distribution)
        ['The bounds on the indices apply, ... That of urban moves most, from 1.600 to 1.250.']
    """
    unbounded = distribution.unbounded_index
    most_moved = max(unbounded, key=lambda area: abs(unbounded[area] - distribution.index[area]))
    if unbounded[most_moved] == distribution.index[most_moved]:
        return []
    return [
        f"The bounds on the indices apply, so the others are rebalanced. That of {most_moved} "
        f"moves most, from {unbounded[most_moved]} to {distribution.index[most_moved]}."
    ]


@method
def distribute_change(
    present: Series[Positive],
    exposures: Series[Positive],
    provision: Series[Positive],
    loss_cost: Series[Amount],
    claims: Series[Amount],
    standard: Series[Share],
    change: Change,
    offset: Adjustment = ONE,
    lowest_index: Positive = Decimal("0.8"),
    highest_index: Factor = Decimal("1.25"),
    places: Places | None = None,
) -> Distribution:
    """Revise each territory's base loss cost by the statewide change and its own index to state.

    An index compares the territory's credibility-weighted ratio of `loss_cost` to `provision` with
    the state's. One that is out of bounds is held at the bound, and the others move so that the
    overall level stays the same.

    Args:
        present: The base loss costs in the present manual, by territory.
        exposures: Earned exposures, by territory.
        provision: The average loss cost for each exposure at present rates, by territory.
        loss_cost: The experience losses for each exposure, by territory.
        claims: The number of claims behind that experience, by territory.
        standard: The credibility table, keyed by the fewest claims that earn each credibility.
        change: The statewide change, such as 0.1 or "10%".
        offset: A further factor on every base loss cost, such as an off-balance factor.
        lowest_index: The lower bound on an index. It is at most 1.
        highest_index: The upper bound on an index. It is at least 1.
        places: The decimal places of the revised loss costs. By default they are whole dollars,
            unless the present ones are small or have cents.

    Returns:
        The `revised` base loss costs, with their workings.

    Example:
        The experience ratios are 1.2 and 0.8. Half credibility brings them to 1.1 and 0.9.

        >>> distribute_change(
        ...     present={"urban": 200, "rural": 100},
        ...     exposures={"urban": 1000, "rural": 2000},
        ...     provision={"urban": 200, "rural": 100},
        ...     loss_cost={"urban": 240, "rural": 80},
        ...     claims={"urban": 900, "rural": 800},
        ...     standard={0: 0, 750: 0.5, 3000: 1},
        ...     change="10%",
        ... ).revised  # 200 x 1.1 x 1.1, and 100 x 1.1 x 0.9
        {'urban': Decimal('242'), 'rural': Decimal('99')}
    """
    require_same_keys(
        present=present,
        exposures=exposures,
        provision=provision,
        loss_cost=loss_cost,
        claims=claims,
    )
    if lowest_index > 1:
        raise BadArgument("lowest_index", (), f"is {lowest_index}, and must be at most 1.")
    if highest_index < 1:
        raise BadArgument("highest_index", (), f"is {highest_index}, and must be at least 1.")
    if places is None:
        places = base_rate_places(present.values())

    statewide_places = loss_cost_places([weighted_mean(provision, exposures, _UNROUNDED)])
    statewide_loss_cost = weighted_mean(loss_cost, exposures, statewide_places)
    statewide_provision = weighted_mean(provision, exposures, statewide_places)
    statewide_ratio = rounded_factor(statewide_loss_cost / statewide_provision)

    ratio = {area: rounded_factor(loss_cost[area] / provision[area]) for area in present}
    credibility = {area: look_up_by_claims("standard", standard, claims[area]) for area in present}
    weighted_ratio = {
        area: rounded_factor(blend(credibility[area], ratio[area], statewide_ratio))
        for area in present
    }
    # A territory's *volume* is the losses that the present manual provides for in it.
    volume = {area: exposures[area] * provision[area] for area in present}
    average_ratio = weighted_mean(weighted_ratio, volume, FACTOR_PLACES)
    unbounded = {area: rounded_factor(weighted_ratio[area] / average_ratio) for area in present}
    index = _bounded_indices(unbounded, volume, lowest_index, highest_index)
    revised = {
        area: rounded(present[area] * (1 + change) * index[area] * offset, places)
        for area in present
    }
    return Distribution(
        experience_ratio=ratio,
        credibility=credibility,
        weighted_ratio=weighted_ratio,
        unbounded_index=unbounded,
        index=index,
        revised=revised,
        statewide_loss_cost=statewide_loss_cost,
        statewide_ratio=statewide_ratio,
        statewide_weighted_ratio=average_ratio,
    )


def _bounded_indices(
    indices: Series[Decimal], volume: Series[Decimal], lowest: Decimal, highest: Decimal
) -> Series[Decimal]:
    """Hold the indices within their bounds, while their average by volume stays at 1.

    All are scaled by one factor before the bounds are applied. Scaling can push one more index out
    of bounds, or bring one back, so that factor is found by bisection. With volumes of 20 and 80,
    1.6 and 0.85 become 1.25 and 0.938. Indices that are all in bounds are returned as they are.
    """
    if all(lowest <= index <= highest for index in indices.values()):
        return indices

    def scaled_and_bounded(factor: Decimal) -> dict[str, Decimal]:
        return {area: min(highest, max(lowest, index * factor)) for area, index in indices.items()}

    def falls_short(factor: Decimal) -> bool:
        return weighted_mean(scaled_and_bounded(factor), volume, _UNROUNDED) < 1

    too_small = ZERO
    large_enough = highest / _SMALLEST_INDEX  # this takes every index but 0 to the upper bound
    if falls_short(large_enough):
        complaint = f"is 0 so widely that no indices from {lowest} to {highest} average 1."
        raise BadArgument("loss_cost", (), complaint)
    for _ in range(_BISECTIONS):
        middle = (too_small + large_enough) / 2
        if falls_short(middle):
            too_small = middle
        else:
            large_enough = middle
    return {
        area: rounded_factor(rounded(index, _SEARCH_PLACES))
        for area, index in scaled_and_bounded(large_enough).items()
    }


class LossCostDistribution(Result):
    """The results of `distribute_loss_cost`. Each series is by group.

    Attributes:
        credibility: The credibility of the group's claims.
        present_index: The present loss cost over its statewide average.
        weighted_loss_cost: The experience loss cost, credibility-weighted.
        index: The weighted loss cost over its statewide average.
        indicated: The statewide loss cost times the index.
        changes: The change from the present loss cost to the indicated one.
        statewide_discount: The average discount factor of all groups.
        statewide_loss_cost: The revised statewide provision, before the discount.
    """

    selectable = ("changes",)
    credibility: Series[Share]
    present_index: Series[Positive]
    weighted_loss_cost: Series[Amount]
    index: Series[Positive]
    indicated: Series[Amount]
    changes: Series[Change]
    statewide_discount: Positive
    statewide_loss_cost: Positive


@method
def distribute_loss_cost(
    present: Series[Positive],
    exposures: Series[Positive],
    loss_cost: Series[Amount],
    average_discount: Series[Adjustment],
    claims: Series[Amount],
    standard: Series[Share],
    provision: Positive,
    change: Change,
    places: Places | None = None,
) -> LossCostDistribution:
    """Share the revised statewide provision among groups, such as tiers, and give each its change.

    The complement of credibility is the statewide experience loss cost at the group's present
    index, so a group with no credibility keeps about the relativity that it has.

    Args:
        present: The loss costs in the present manual, before any discount, by group.
        exposures: Earned exposures, by group.
        loss_cost: The experience loss costs, restated to be before any discount, by group.
        average_discount: The average discount factor in each group, such as 0.85 for 15% off.
        claims: The number of claims behind the experience, by group.
        standard: The credibility table, keyed by the fewest claims that earn each credibility.
        provision: The present statewide average loss cost, after the discount.
        change: The statewide change, such as 0.1 or "10%".
        places: The decimal places of the loss costs. By default 2, or more if they are small.

    Returns:
        The `changes` for `apply_changes`, with their workings.

    Example:
        The statewide loss cost becomes 16 x 1.1 / 0.8, which is 22. The indices are 1.2 and 0.8.

        >>> tiers = distribute_loss_cost(
        ...     present={"urban": 20, "rural": 20},
        ...     exposures={"urban": 1000, "rural": 1000},
        ...     loss_cost={"urban": 30, "rural": 20},
        ...     average_discount={"urban": 0.8, "rural": 0.8},
        ...     claims={"urban": 4000, "rural": 3000},
        ...     standard={0: 0, 3000: 1},
        ...     provision=16,
        ...     change="10%",
        ... )
        >>> tiers.indicated
        {'urban': Decimal('26.40'), 'rural': Decimal('17.60')}
        >>> tiers.changes
        {'urban': Decimal('0.3200'), 'rural': Decimal('-0.1200')}
    """
    require_same_keys(
        present=present,
        exposures=exposures,
        loss_cost=loss_cost,
        average_discount=average_discount,
        claims=claims,
    )
    if places is None:
        places = loss_cost_places([provision, *present.values()])
    groups = list(present)
    average_experience = weighted_mean(loss_cost, exposures, places)
    average_present = weighted_mean(present, exposures, places)
    discounted = {
        group: rounded(loss_cost[group] * average_discount[group], places) for group in groups
    }
    average_discounted = weighted_mean(discounted, exposures, places)
    statewide_discount = rounded_factor(average_discounted / average_experience)

    credibility = {
        group: look_up_by_claims("standard", standard, claims[group]) for group in groups
    }
    present_index = {group: rounded_factor(present[group] / average_present) for group in groups}
    weighted = {}
    for group in groups:
        complement = average_experience * present_index[group]
        weighted[group] = rounded(blend(credibility[group], loss_cost[group], complement), places)
    average_weighted = weighted_mean(weighted, exposures, places)
    index = {group: rounded_factor(weighted[group] / average_weighted) for group in groups}

    statewide_loss_cost = rounded(provision * (1 + change) / statewide_discount, places)
    indicated = {group: rounded(statewide_loss_cost * index[group], places) for group in groups}
    return LossCostDistribution(
        credibility=credibility,
        present_index=present_index,
        weighted_loss_cost=weighted,
        index=index,
        indicated=indicated,
        changes={group: rounded(indicated[group] / present[group] - 1, 4) for group in groups},
        statewide_discount=statewide_discount,
        statewide_loss_cost=statewide_loss_cost,
    )


class Revised(Result):
    """The results of `apply_changes`.

    Attributes:
        revised: The revised loss costs, by group.
        change: The overall change that they come to, after rounding.
    """

    revised: Series[Amount]
    change: Change


@method
def apply_changes(
    present: Series[Positive],
    changes: Series[Change],
    exposures: Series[Positive],
    places: Places | None = None,
) -> Revised:
    """Revise each loss cost by its own change, and find the overall change that results.

    Args:
        present: The loss costs or rates in the present manual, by group.
        changes: The selected change for each group, such as 0.1 or "10%".
        exposures: Earned exposures by group, which weight the overall change.
        places: The decimal places of the revised figures. By default 2, or more if they are small.

    Example:
        >>> apply_changes(
        ...     present={"urban": 30, "rural": 10},
        ...     changes={"urban": "10%", "rural": "-5%"},
        ...     exposures={"urban": 100, "rural": 200},
        ... )  # 5,200 against 5,000
        Revised(revised={'urban': Decimal('33.00'), 'rural': Decimal('9.50')},
                change=Decimal('0.040'))
    """
    require_same_keys(present=present, changes=changes, exposures=exposures)
    if places is None:
        places = rate_places(present.values())
    revised = {group: rounded(present[group] * (1 + changes[group]), places) for group in present}
    average_revised = weighted_mean(revised, exposures, _UNROUNDED)
    average_present = weighted_mean(present, exposures, _UNROUNDED)
    return Revised(revised, change=rounded_factor(average_revised / average_present - 1))
