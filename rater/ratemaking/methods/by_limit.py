"""Loss costs by limit: increments, single limits and excess layers."""

from collections.abc import Iterable
from decimal import Decimal

from rater.ratemaking.methods.figures import (
    ONE,
    ZERO,
    Adjustment,
    Amount,
    BadArgument,
    Change,
    Factor,
    Grid,
    Places,
    Positive,
    Result,
    Series,
    Share,
    covers,
    flatten,
    method,
    near_one,
    one_of,
    rounded,
    same_keys,
)
from rater.ratemaking.methods.keys import by_number
from rater.ratemaking.methods.places import base_rate_places, loss_cost_places, rate_places


def _combined(parts: Iterable[Decimal], discount: Decimal) -> Decimal:
    """The largest part is charged in full."""
    *smaller, largest = sorted(parts)
    return largest + discount * sum(smaller)


class SingleLimit(Result):
    selectable = ("revised",)
    revised: Series[Amount]


@method
def single_limit(
    parts: Grid[Amount], factors: Series[Factor], discount: Share, places: Places | None = None
) -> SingleLimit:
    """Single limit base loss costs, from those of the split limit `parts`, by part and area.

    Each part is raised to the single limit by its factor, and all but the largest are discounted.
    """
    same_keys(parts=parts, factors=factors)
    same_keys(**{f"parts[{name}]": part for name, part in parts.items()})
    areas = next(iter(parts.values()))
    if places is None:
        places = base_rate_places(
            sum((part[area] for part in parts.values()), ZERO) for area in areas
        )
    return SingleLimit(
        {
            area: rounded(_combined((parts[p][area] * factors[p] for p in parts), discount), places)
            for area in areas
        }
    )


class SingleLimitChange(Result):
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
    """The statewide change in a single limit, from the provisions and changes of its parts."""
    same_keys(provisions=provisions, changes=changes, factors=factors)
    if places is None:
        places = loss_cost_places([max(provisions.values())])

    def provision(parts: Series[Decimal]) -> Decimal:
        raised = (rounded(parts[p] * factors[p], places) for p in parts)
        return rounded(_combined(raised, discount), places)

    present = provision(provisions)
    revised = provision({p: rounded(provisions[p] * (1 + changes[p]), places) for p in provisions})
    return SingleLimitChange(present, revised, rounded(revised / present - 1, 3))


class Page(Result):
    """By group and limit. Increments are over the basic limit."""

    full: Grid[Amount]
    full_increment: Grid[Amount]
    discounted: Grid[Amount]
    discounted_increment: Grid[Amount]


def _discounted(full: Grid[Decimal], discount: Decimal, places: int) -> Grid[Decimal]:
    return {
        g: {k: rounded(cost * discount, places) for k, cost in row.items()}
        for g, row in full.items()
    }


def _page(full: Grid[Decimal], basic_limit: str, discount: Decimal, places: int) -> Page:
    def increments(costs: Grid[Decimal]) -> Grid[Decimal]:
        return {g: {k: c - row[basic_limit] for k, c in row.items()} for g, row in costs.items()}

    discounted = _discounted(full, discount, places)
    return Page(full, increments(full), discounted, increments(discounted))


@method
def increased_limits(
    basic: Series[Amount],
    factors: Series[Factor],
    basic_limit: str,
    discount: Share = ONE,
    places: Places | None = None,
) -> Page:
    """Each group's `basic` loss cost at each limit, in full and times the factor `discount`."""
    one_of("basic_limit", basic_limit, factors)
    if places is None:
        places = rate_places(basic.values())
    full = {
        g: {k: rounded(cost * f, places) for k, f in factors.items()} for g, cost in basic.items()
    }
    return _page(full, basic_limit, discount, places)


@method
def combined_limits(
    first: Grid[Amount],
    second: Series[Amount],
    second_increments: Series[Amount],
    second_highest_limit: Positive,
    limit_discounts: Series[Share],
    basic_limit: str,
    discount: Share = ONE,
    places: Places | None = None,
) -> Page:
    """Two coverages under one limit, at each limit of `first` from `basic_limit` up.

    The second is charged at its next higher limit, and at most at `second_highest_limit`. The
    smaller of the two takes the factor of `limit_discounts`, interpolated by limit.
    """
    same_keys(first=first, second=second)
    if places is None:
        places = rate_places(cost + second[group] for (group, _), cost in flatten(first))
    steps = by_number("second_increments", second_increments)
    points = {
        n: limit_discounts[k] for n, k in by_number("limit_discounts", limit_discounts).items()
    }
    full: dict[str, dict[str, Decimal]] = {group: {} for group in first}
    for group, row in first.items():
        one_of("basic_limit", basic_limit, row)
        limits = list(by_number("first", row).items())
        for amount, key in limits[[key for _, key in limits].index(basic_limit) :]:
            charged = min(amount, second_highest_limit)
            if not (higher := [each for step, each in steps.items() if step >= charged]):
                raise BadArgument("second_increments", (), f"has no limit of {charged} or more.")
            parts = (row[key], second[group] + second_increments[higher[0]])
            full[group][key] = rounded(_combined(parts, _interpolated(points, amount)), places)
    return _page(full, basic_limit, discount, places)


def _interpolated(points: dict[Decimal, Decimal], at: Decimal) -> Decimal:
    low = max((x for x in points if x <= at), default=min(points))
    high = min((x for x in points if x >= at), default=max(points))
    if low == high:
        return points[low]
    return rounded(points[low] + (points[high] - points[low]) * (at - low) / (high - low), 3)


class Layer(Result):
    selectable = ("average",)
    layer_cost: Grid[Amount]
    distribution_total: Positive
    before_insured: Series[Amount]
    average: Grid[Amount]


@method
def excess_layer(
    limit: str,
    loss_cost: Series[Positive],
    insured: Series[Share],
    distribution: Series[Share],
    factors: Series[Factor],
    layer_factors: Series[Factor],
    places: Places | None = None,
) -> Layer:
    """The `average` cost, by group, of `limit` on top of the limit of the party at fault.

    `distribution`, `factors` and `layer_factors` are by that party's limit: its share of policies,
    its increased limit factor, and the factor from it to the top of the layer. The distribution
    is used as given. `insured` is the share of such parties who have insurance.
    """
    same_keys(loss_cost=loss_cost, insured=insured)
    same_keys(distribution=distribution, layer_factors=layer_factors)
    covers("factors", factors, "distribution", distribution)
    total = near_one("distribution", (), distribution)
    if places is None:
        places = loss_cost_places(loss_cost.values())
    layers = {
        under: {
            g: rounded(cost * factors[under] * layer, places)
            - rounded(cost * factors[under], places)
            for g, cost in loss_cost.items()
        }
        for under, layer in layer_factors.items()
    }
    cost = {
        g: rounded(sum((layers[k][g] * share for k, share in distribution.items()), ZERO), places)
        for g in loss_cost
    }
    average = {g: {limit: rounded(cost[g] * insured[g], places)} for g in cost}
    return Layer(layers, total, cost, average)


class Offsets(Result):
    selectable = ("offset",)
    offset: Series[Positive]


@method
def discount_offset(average_discount: Series[Adjustment]) -> Offsets:
    """The factor that takes each group's average loss cost to the one before any discount."""
    return Offsets({group: rounded(1 / each, 3) for group, each in average_discount.items()})


class Discounted(Result):
    full: Grid[Amount]
    discounted: Grid[Amount]


@method
def offset_loss_costs(
    average: Grid[Amount], offset: Series[Adjustment], discount: Share, places: Places | None = None
) -> Discounted:
    """Turns average loss costs, by group and limit, into full ones and discounted ones."""
    same_keys(average=average, offset=offset)
    same_keys(**{f"average[{group}]": row for group, row in average.items()})
    if places is None:
        places = rate_places(cost for _, cost in flatten(average))
    full = {
        g: {k: rounded(c * offset[g], places) for k, c in row.items()} for g, row in average.items()
    }
    return Discounted(full, _discounted(full, discount, places))
