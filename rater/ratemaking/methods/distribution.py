"""Shares a statewide change among the areas, or any other groups, of a rating plan."""

from decimal import Decimal

from rater.ratemaking.methods.credibility import by_claims
from rater.ratemaking.methods.figures import (
    ONE,
    ZERO,
    Adjustment,
    Amount,
    BadArgument,
    Change,
    Factor,
    Places,
    Positive,
    Result,
    Series,
    Share,
    method,
    rounded,
    same_keys,
    weighted,
)
from rater.ratemaking.methods.places import base_rate_places, loss_cost_places, rate_places


class Distribution(Result):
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

    def _cautions(self) -> list[str]:
        before = self.unbounded_index
        key = max(before, key=lambda each: abs(before[each] - self.index[each]))
        if before[key] == self.index[key]:
            return []
        return [
            f"The bounds on the indices apply, so the others are rebalanced. That of {key} "
            f"moves most, from {before[key]} to {self.index[key]}."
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
    """Revises each `present` base loss cost by the statewide change and its own index to state.

    An index compares the area's credibility-weighted ratio of `loss_cost` to `provision` with the
    state's. Where one is out of bounds it is held, and the others move to keep the overall level.
    """
    same_keys(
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
    working = loss_cost_places([weighted(provision, exposures, 30)])
    statewide_cost = weighted(loss_cost, exposures, working)
    statewide = rounded(statewide_cost / weighted(provision, exposures, working), 3)
    ratio = {area: rounded(loss_cost[area] / provision[area], 3) for area in present}
    z = {area: by_claims("standard", standard, claims[area]) for area in present}
    blend = {area: rounded(z[area] * ratio[area] + (1 - z[area]) * statewide, 3) for area in z}
    volume = {area: exposures[area] * provision[area] for area in present}
    level = weighted(blend, volume, 3)
    unbounded = {area: rounded(blend[area] / level, 3) for area in present}
    index = _bounded(unbounded, volume, lowest_index, highest_index)
    revised = {a: rounded(present[a] * (1 + change) * index[a] * offset, places) for a in present}
    return Distribution(
        ratio, z, blend, unbounded, index, revised, statewide_cost, statewide, level
    )


def _bounded(
    index: dict[str, Decimal], volume: dict[str, Decimal], low: Decimal, high: Decimal
) -> dict[str, Decimal]:
    """Scales all by the one factor that, with the bounds applied, averages 1."""
    if all(low <= each <= high for each in index.values()):
        return index

    def scaled(factor: Decimal) -> dict[str, Decimal]:
        return {area: min(high, max(low, each * factor)) for area, each in index.items()}

    # Moving the others can push one more out of bounds, or bring one back, so search.
    least = ZERO
    most = high * 1000
    if weighted(scaled(most), volume, 30) < 1:
        raise BadArgument(
            "loss_cost", (), f"is 0 so widely that no indices from {low} to {high} average 1."
        )
    for _ in range(120):
        middle = (least + most) / 2
        least, most = (
            (middle, most) if weighted(scaled(middle), volume, 30) < 1 else (least, middle)
        )
    return {area: rounded(rounded(each, 20), 3) for area, each in scaled(most).items()}


class LossCostDistribution(Result):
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
    """Shares the revised statewide provision among groups, and gives the change for each.

    `present` and `loss_cost` are before any discount, and `provision` is after it. The complement
    of credibility is the statewide loss cost at the group's present index.
    """
    same_keys(
        present=present, exposures=exposures, loss_cost=loss_cost,
        average_discount=average_discount, claims=claims,
    )  # fmt: skip
    if places is None:
        places = loss_cost_places([provision, *present.values()])
    statewide = weighted(loss_cost, exposures, places)
    present_level = weighted(present, exposures, places)
    discounted = {g: rounded(loss_cost[g] * average_discount[g], places) for g in present}
    discount = rounded(weighted(discounted, exposures, places) / statewide, 3)
    z = {g: by_claims("standard", standard, claims[g]) for g in present}
    before = {g: rounded(present[g] / present_level, 3) for g in present}
    blend = {
        g: rounded(z[g] * loss_cost[g] + (1 - z[g]) * statewide * before[g], places) for g in z
    }
    level = weighted(blend, exposures, places)
    index = {g: rounded(blend[g] / level, 3) for g in present}
    keyed = rounded(provision * (1 + change) / discount, places)
    indicated = {g: rounded(keyed * index[g], places) for g in present}
    changes = {g: rounded(indicated[g] / present[g] - 1, 4) for g in present}
    return LossCostDistribution(z, before, blend, index, indicated, changes, discount, keyed)


class Revised(Result):
    revised: Series[Amount]
    change: Change


@method
def apply_changes(
    present: Series[Positive],
    changes: Series[Change],
    exposures: Series[Positive],
    places: Places | None = None,
) -> Revised:
    """Revises each loss cost by its own change, and gives the overall change that results."""
    same_keys(present=present, changes=changes, exposures=exposures)
    if places is None:
        places = rate_places(present.values())
    revised = {key: rounded(present[key] * (1 + changes[key]), places) for key in present}
    overall = weighted(revised, exposures, 30) / weighted(present, exposures, 30)
    return Revised(revised, rounded(overall - 1, 3))
