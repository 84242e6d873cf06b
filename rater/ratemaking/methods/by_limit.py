"""Ratemaking methods that fill a rate page with a loss cost for each group and limit.

Some coverages, such as uninsured motorists, are printed as an amount for every limit rather than as
a base rate and factors. A *group* is a tier or a territory. Such a page shows each amount in *full*
and *discounted*, as for a single car and for each of several cars. It may show a higher limit as an
*increment*, which is the amount to add to the loss cost at the basic limit. A *loss cost* is the
expected losses for one exposure, such as a car insured for a year.

`increased_limits` and `combined_limits` each make a whole page. `excess_layer` prices one limit as
an average over all policies, which `discount_offset` and `offset_loss_costs` then turn into full
and discounted amounts. A review writes these results into the manual's tables.

`@method` converts each argument and checks it against its annotation, such as `Share` (0 to 1). So
a body sees a `Series` as `{key: Decimal}` and a `Grid` as `{key: {key: Decimal}}`, with every key a
string. Other faults raise `BadArgument(argument, keys of the figure, rest of the sentence)`. A
`Result`'s fields are a review's exhibits, in order, and `selectable` names those that an actuary
may replace by judgment. Later figures are worked from earlier ones as rounded, so moving a rounding
changes results. `rounded_factor` keeps three places.
"""

from decimal import Decimal

from rater.ratemaking.figures.arithmetic import ONE, ZERO, rounded, rounded_factor
from rater.ratemaking.figures.checks import (
    named_rows,
    require_keys,
    require_known_key,
    require_same_keys,
    require_total_near_one,
)
from rater.ratemaking.figures.errors import BadArgument
from rater.ratemaking.figures.keys import keys_by_number
from rater.ratemaking.figures.kinds import (
    Adjustment,
    Amount,
    Factor,
    Grid,
    Places,
    Positive,
    Series,
    Share,
)
from rater.ratemaking.figures.nesting import flatten
from rater.ratemaking.figures.places import loss_cost_places, rate_places
from rater.ratemaking.methods.registry import Result, method
from rater.ratemaking.methods.single_limits import combine_parts


class Page(Result):
    """The results of `increased_limits` and of `combined_limits`, each by group and limit.

    Attributes:
        full: The loss costs before the discount.
        full_increment: The same, less the group's full loss cost at the basic limit.
        discounted: The loss costs after the discount.
        discounted_increment: The same, less the group's discounted loss cost at the basic limit.
    """

    full: Grid[Amount]
    full_increment: Grid[Amount]
    discounted: Grid[Amount]
    discounted_increment: Grid[Amount]


def _scaled(figures: Series[Decimal], multiplier: Decimal, places: int) -> dict[str, Decimal]:
    """Multiply every figure of a series by the same number, and round each product."""
    return {key: rounded(figure * multiplier, places) for key, figure in figures.items()}


def _increments(loss_costs: Grid[Decimal], basic_limit: str) -> Grid[Decimal]:
    """Subtract from each loss cost that of the same group at the basic limit."""
    increments = {}
    for group, row in loss_costs.items():
        increments[group] = {limit: cost - row[basic_limit] for limit, cost in row.items()}
    return increments


def _rate_page(full: Grid[Decimal], basic_limit: str, discount: Decimal, places: int) -> Page:
    """Complete a page from its full loss costs."""
    discounted = {group: _scaled(row, discount, places) for group, row in full.items()}
    return Page(
        full=full,
        full_increment=_increments(full, basic_limit),
        discounted=discounted,
        discounted_increment=_increments(discounted, basic_limit),
    )


@method
def increased_limits(
    basic: Series[Amount],
    factors: Series[Factor],
    basic_limit: str,
    discount: Share = ONE,
    places: Places | None = None,
) -> Page:
    """Price each group at each limit, from its basic limit loss cost and increased limit factors.

    Args:
        basic: The loss cost at the basic limit, by group.
        factors: The increased limit factors, by limit.
        basic_limit: The key in `factors` from which the increments are measured, as a string.
        discount: The factor for the discounted loss costs, such as 0.8 for 20% off.
        places: The decimal places of the loss costs. By default 2, or more if they are small.

    Returns:
        The `full` and `discounted` loss costs and their increments, by group and limit.

    Example:
        >>> page = increased_limits(
        ...     basic={"urban": 20},
        ...     factors={"25/50": 1, "100/300": 1.5},
        ...     basic_limit="25/50",
        ...     discount=0.8,
        ... )
        >>> page.full
        {'urban': {'25/50': Decimal('20.00'), '100/300': Decimal('30.00')}}
        >>> page.discounted_increment["urban"]["100/300"]  # 24 - 16
        Decimal('8.00')
    """
    require_known_key("basic_limit", basic_limit, factors)
    if places is None:
        places = rate_places(basic.values())
    full = {group: _scaled(factors, cost, places) for group, cost in basic.items()}
    return _rate_page(full, basic_limit, discount, places)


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
    """Price two coverages under one combined single limit, at each limit from the basic one up.

    The larger of the two loss costs is charged in full. The smaller is discounted, because it
    shares the limit. Every limit must be a number, such as 100000.

    Args:
        first: The loss costs of the first coverage, such as bodily injury, as
            `{group: {limit: loss cost}}`. The page has these limits.
        second: The loss cost of the second coverage at its own basic limit, by group.
        second_increments: The amount to add to `second`, by limit. A limit that is not listed
            takes the next higher one.
        second_highest_limit: The highest limit for which the second coverage is charged.
        limit_discounts: The factor on the smaller loss cost, by limit. It is interpolated between
            the limits listed, and stays level beyond them.
        basic_limit: The lowest limit on the page, as a string that is a key in `first`.
        discount: The factor for the discounted loss costs, such as 0.8 for 20% off.
        places: The decimal places of the loss costs. By default 2, or more if they are small.

    Returns:
        The `full` and `discounted` loss costs and their increments, by group and limit.

    Example:
        >>> combined_limits(
        ...     first={"urban": {50_000: 20, 100_000: 30}},
        ...     second={"urban": 10},
        ...     second_increments={50_000: 0, 100_000: 2},
        ...     second_highest_limit=100_000,
        ...     limit_discounts={50_000: 0.9},
        ...     basic_limit="50000",
        ... ).full  # 20 + 0.9 x 10, and 30 + 0.9 x 12
        {'urban': {'50000': Decimal('29.00'), '100000': Decimal('40.80')}}
    """
    require_same_keys(first=first, second=second)
    if places is None:
        places = rate_places(cost + second[group] for (group, _), cost in flatten(first))
    # Here an *amount* is a limit as a number: Decimal(50000) for the key "50000".
    increments = _by_amount("second_increments", second_increments)
    sharing_factors = _by_amount("limit_discounts", limit_discounts)
    full: dict[str, dict[str, Decimal]] = {group: {} for group in first}
    for group, first_costs in first.items():
        require_known_key("basic_limit", basic_limit, first_costs)
        amounts = {key: amount for amount, key in keys_by_number("first", first_costs).items()}
        for limit, amount in amounts.items():
            if amount < amounts[basic_limit]:
                continue
            increment = _next_higher_increment(increments, min(amount, second_highest_limit))
            parts = (first_costs[limit], second[group] + increment)
            combined = combine_parts(parts, _interpolated(sharing_factors, amount))
            full[group][limit] = rounded(combined, places)
    return _rate_page(full, basic_limit, discount, places)


def _by_amount(argument: str, by_limit: Series[Decimal]) -> dict[Decimal, Decimal]:
    """Key a series by the amounts of its limits, lowest first."""
    return {amount: by_limit[key] for amount, key in keys_by_number(argument, by_limit).items()}


def _next_higher_increment(increments: dict[Decimal, Decimal], limit: Decimal) -> Decimal:
    """Return the increment of the first listed limit that is at least `limit`."""
    for listed_limit, increment in increments.items():
        if listed_limit >= limit:
            return increment
    raise BadArgument("second_increments", (), f"has no limit of {limit} or more.")


def _interpolated(factors: dict[Decimal, Decimal], limit: Decimal) -> Decimal:
    """Interpolate a factor on a straight line between limits. Beyond them, take the nearest."""
    lower = max((listed for listed in factors if listed <= limit), default=min(factors))
    upper = min((listed for listed in factors if listed >= limit), default=max(factors))
    if lower == upper:
        return factors[lower]
    rise = (factors[upper] - factors[lower]) * (limit - lower) / (upper - lower)
    return rounded_factor(factors[lower] + rise)


class Layer(Result):
    """The results of `excess_layer`.

    Attributes:
        layer_cost: The cost of the layer, by the at-fault party's limit and then by group.
        distribution_total: What the shares of those limits add up to.
        before_insured: The layer costs weighted by those shares, by group.
        average: The same, times the share of parties who are insured, by group and limit.
    """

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
    """Price underinsured motorists coverage as a layer on top of the at-fault party's own limit.

    The *layer* is the slice of a loss that starts where that party's insurance ends.

    Args:
        limit: The limit being priced. It only labels the result: `layer_factors` carry its size.
        loss_cost: The liability loss cost at the basic limit, by group.
        insured: The share of at-fault parties who have insurance, by group.
        distribution: The share of those parties who carry each liability limit. It must add up to
            within 0.02 of 1, and is used as given.
        factors: The increased limit factor of each of those limits.
        layer_factors: The factor from each of those limits to the top of the layer above it.
        places: The decimal places of the loss costs. By default 2, or more if they are small.

    Returns:
        The `average` loss cost for `offset_loss_costs`, with its workings.

    Example:
        The layer costs 160 - 100 above the lower limit, and 180 - 150 above the higher one.

        >>> excess_layer(
        ...     limit="100/300",
        ...     loss_cost={"urban": 100},
        ...     insured={"urban": 0.8},
        ...     distribution={"25/50": 0.5, "100/300": 0.5},
        ...     factors={"25/50": 1, "100/300": 1.5},
        ...     layer_factors={"25/50": 1.6, "100/300": 1.2},
        ... ).average  # (60 + 30) / 2 x 0.8
        {'urban': {'100/300': Decimal('36.00')}}
    """
    require_same_keys(loss_cost=loss_cost, insured=insured)
    require_same_keys(distribution=distribution, layer_factors=layer_factors)
    require_keys("factors", factors, "distribution", distribution)
    require_total_near_one("distribution", (), distribution)
    if places is None:
        places = loss_cost_places(loss_cost.values())
    layer_cost: dict[str, dict[str, Decimal]] = {underlying: {} for underlying in layer_factors}
    before_insured = {}
    average = {}
    for group, basic_cost in loss_cost.items():
        expected_cost = ZERO
        for underlying, share in distribution.items():
            # `underlying` is the at-fault party's limit. These are the loss costs for losses up to
            # that limit, and up to the top of the layer. The layer costs their difference.
            at_bottom = basic_cost * factors[underlying]
            at_top = at_bottom * layer_factors[underlying]
            layer_cost[underlying][group] = rounded(at_top, places) - rounded(at_bottom, places)
            expected_cost += layer_cost[underlying][group] * share
        before_insured[group] = rounded(expected_cost, places)
        average[group] = {limit: rounded(before_insured[group] * insured[group], places)}
    distribution_total = sum(distribution.values(), ZERO)
    return Layer(layer_cost, distribution_total, before_insured, average)


class Offsets(Result):
    """The result of `discount_offset`, which is the `offset` of each group."""

    selectable = ("offset",)
    offset: Series[Positive]


@method
def discount_offset(average_discount: Series[Adjustment]) -> Offsets:
    """Find the factor that takes each group's average loss cost to the one before any discount.

    Args:
        average_discount: The average discount factor over all policies, by group. If three
            quarters of the cars get a multi-car discount of 20%, it is 0.85.

    Example:
        >>> discount_offset({"urban": 0.85})
        Offsets(offset={'urban': Decimal('1.176')})
    """
    offset = {group: rounded_factor(1 / factor) for group, factor in average_discount.items()}
    return Offsets(offset)


class Discounted(Result):
    """The results of `offset_loss_costs`: `full` and `discounted` costs, by group and limit."""

    full: Grid[Amount]
    discounted: Grid[Amount]


@method
def offset_loss_costs(
    average: Grid[Amount], offset: Series[Adjustment], discount: Share, places: Places | None = None
) -> Discounted:
    """Turn loss costs that are averages over all policies into full ones and discounted ones.

    Args:
        average: The average loss costs, as `{group: {limit: loss cost}}`.
        offset: Each group's factor from the average to the full loss cost, from `discount_offset`.
        discount: The factor for the discounted loss costs, such as 0.8 for 20% off.
        places: The decimal places of the loss costs. By default 2, or more if they are small.

    Example:
        >>> offset_loss_costs({"urban": {"100/300": 50}}, offset={"urban": 1.2}, discount=0.8)
        Discounted(full={'urban': {'100/300': Decimal('60.00')}},
                   discounted={'urban': {'100/300': Decimal('48.00')}})
    """
    require_same_keys(average=average, offset=offset)
    require_same_keys(**named_rows("average", average))
    if places is None:
        places = rate_places(cost for _, cost in flatten(average))
    full = {group: _scaled(row, offset[group], places) for group, row in average.items()}
    discounted = {group: _scaled(row, discount, places) for group, row in full.items()}
    return Discounted(full, discounted)
