"""Ratemaking methods that revise relativities, and keep such a revision revenue neutral.

A *relativity* is the factor that takes the base class's rate to another class's. Changing the
relativities changes total revenue as a side effect. An *off-balance* factor, or offset, on the
base rates undoes that, so that the overall level moves only by the statewide change.

The *base* class or model year is the one to which the others are relative. *Aggregate loss costs*
are the losses that present rates expect of all a class's exposures. A *review* is a file of calls
of such methods, which revises a manual's rates.

`@method` converts and checks each argument by its annotation before the body runs. There, every
figure is a `Decimal`, and every key is text: `{2023: 1}` comes as `{"2023": Decimal("1")}`.
A `Series` is a dict of figures, and a `Grid` is a dict of those. For any other fault in the input,
raise `BadArgument(argument, keys, complaint)`, whose keys lead to the figure, so that a review can
name its cell. A result's `selectable` names the fields that an actuary may replace by judgment.
`rounded_factor` rounds to three places.
"""

from decimal import Decimal
from math import prod

from rater.ratemaking.figures.arithmetic import (
    FACTOR_PLACES,
    ONE,
    ZERO,
    rounded,
    rounded_factor,
    weighted_mean,
)
from rater.ratemaking.figures.checks import require_keys, require_same_keys, require_total_of_one
from rater.ratemaking.figures.errors import BadArgument
from rater.ratemaking.figures.keys import ages_in_order, keys_by_number, periods_in_order
from rater.ratemaking.figures.kinds import (
    Adjustment,
    Amount,
    Grid,
    Places,
    Positive,
    Series,
    Share,
    Trend,
    Year,
)
from rater.ratemaking.figures.nesting import Keys
from rater.ratemaking.figures.places import relativity_places
from rater.ratemaking.methods.premium_trend import model_year_relativity
from rater.ratemaking.methods.registry import Result, method


class ClassRelativities(Result):
    """The results of `class_relativities`.

    Attributes:
        experience_ratio: Losses over aggregate loss costs, by year and class.
        weighted_ratio: The weighted average of those ratios over the years, by class.
        index: Each class's weighted ratio over that of the base class.
        relativity: The revised relativity, which is the present one times the index.
    """

    selectable = ("relativity",)
    experience_ratio: Grid[Amount]
    weighted_ratio: Series[Amount]
    index: Series[Amount]
    relativity: Series[Positive]


@method
def class_relativities(
    present: Series[Positive],
    base_class: str,
    loss_costs: Grid[Positive],
    losses: Series[Grid[Amount]],
    weights: Series[Share],
    places: Places | None = None,
) -> ClassRelativities:
    """Move each class's relativity by its experience against that of the base class.

    This is the loss ratio method. The years' ratios are weighted before they are rounded, and each
    class's experience is taken as fully credible.

    Args:
        present: The present relativities of the classes to revise.
        base_class: The class to which they are relative. It need not be in `present`.
        loss_costs: Aggregate loss costs at current level, as `{year: {class: amount}}`.
        losses: Losses, as `{part: {year: {class: amount}}}`. The parts, such as bodily injury and
            property damage, are added together.
        weights: The weight of each year, adding up to 1.
        places: The decimal places of the relativities. By default 2, or more if one is small.

    Returns:
        The revised `relativity` of each class, with its workings.

    Example:
        >>> class_relativities(
        ...     present={"taxi": 4},
        ...     base_class="truck",
        ...     loss_costs={2023: {"truck": 1000, "taxi": 500}},
        ...     losses={"liability": {2023: {"truck": 800, "taxi": 440}}},
        ...     weights={2023: 1},
        ... ).relativity  # 4 x 0.88 / 0.80
        {'taxi': Decimal('4.40')}
    """
    require_total_of_one("weights", weights)
    years = periods_in_order("loss_costs", loss_costs)
    require_same_keys(loss_costs=loss_costs, weights=weights)
    classes = [base_class, *present]
    _require_every_cell("loss_costs", (), loss_costs, years, classes)
    for part_name, part in losses.items():
        _require_every_cell("losses", (part_name,), part, years, classes)
        require_keys("loss_costs", loss_costs, "losses", part)

    experience_ratio: dict[str, dict[str, Decimal]] = {year: {} for year in years}
    weighted_ratio = {}
    for class_name in classes:
        unrounded = {}
        for year in years:
            all_losses = sum((part[year][class_name] for part in losses.values()), ZERO)
            unrounded[year] = all_losses / loss_costs[year][class_name]
            experience_ratio[year][class_name] = rounded_factor(unrounded[year])
        weighted_ratio[class_name] = weighted_mean(unrounded, weights, FACTOR_PLACES)

    if places is None:
        places = relativity_places(present.values())
    index = {}
    relativity = {}
    for class_name in present:
        index[class_name] = rounded_factor(weighted_ratio[class_name] / weighted_ratio[base_class])
        relativity[class_name] = rounded(present[class_name] * index[class_name], places)
    return ClassRelativities(experience_ratio, weighted_ratio, index, relativity)


def _require_every_cell(
    argument: str, outer_keys: Keys, grid: Grid[Decimal], years: list[str], classes: list[str]
) -> None:
    """Check that a grid has each class in each year. `outer_keys` lead to it in the argument."""
    for year in years:
        for class_name in classes:
            if class_name not in grid.get(year, {}):
                keys = (*outer_keys, year, class_name)
                raise BadArgument(argument, keys, "is missing. Each class needs every year.")


class Rebased(Result):
    """The results of `shift_base_year`.

    Attributes:
        relativity: The revised relativities, by model year.
        ratio: The revised relativity over the present one, by age.
        average_ratio: The average of those ratios, weighted by premium.
        offset: The factor on the base loss costs that keeps revenue as it was.
    """

    selectable = ("offset",)
    relativity: Series[Positive]
    ratio: Series[Positive]
    average_ratio: Positive
    offset: Positive


@method
def shift_base_year(
    present: Series[Positive],
    relativities: Series[Positive],
    newer: Trend,
    base_year: Year,
    premium: Series[Amount],
) -> Rebased:
    """Move the model year relativities to a new base year, and find the offset that balances it.

    Each model year gets the relativity of the age that it has in the new base year.

    Args:
        present: The present relativities by model year, restated so that the new base year is 1.
            The earliest year serves for all older ones.
        relativities: The relativities by age, where age 1 is the base year. The last one serves
            for all older ages.
        newer: The rise in relativity for each model year after the base, such as "5%".
        base_year: The new base model year.
        premium: The premium at each age, with which the changes are weighted. Age 1 is the new
            base year, so model years after it have no weight in the offset.

    Returns:
        The revised `relativity` by model year, and the `offset` for `distribute_change`.

    Example:
        >>> rebased = shift_base_year(
        ...     present={2025: 1.05, 2024: 1, 2023: 0.95},
        ...     relativities={1: 1, 2: 0.9},
        ...     newer="5%",
        ...     base_year=2024,
        ...     premium={1: 600, 2: 400},
        ... )
        >>> rebased.relativity
        {'2025': Decimal('1.05'), '2024': Decimal('1'), '2023': Decimal('0.9')}
        >>> rebased.average_ratio, rebased.offset  # 0.6 x 1 + 0.4 x 0.9 / 0.95, and its inverse
        (Decimal('0.979'), Decimal('1.021'))
    """
    # The relativities from the base year back, so that `scale[0]` is that of age 1.
    scale = [relativities[age] for age in ages_in_order("relativities", relativities)]
    # A key may have words after its year: 2015 maps to "2015 and prior".
    keys_by_year = keys_by_number("present", present)
    revised = {
        key: model_year_relativity(scale, base_year - int(year), newer)
        for year, key in keys_by_year.items()
    }
    earliest_year = min(keys_by_year)
    ratio = {}
    for years_older, age in enumerate(ages_in_order("premium", premium)):
        model_year = base_year - years_older
        key = keys_by_year.get(max(Decimal(model_year), earliest_year))
        if key is None:
            raise BadArgument("present", (str(model_year),), f"is missing: it is age {age}.")
        ratio[age] = rounded_factor(model_year_relativity(scale, years_older, newer) / present[key])
    average_ratio = weighted_mean(ratio, premium, FACTOR_PLACES)
    return Rebased(
        relativity={key: revised[key] for key in present},  # in the caller's order
        ratio=ratio,
        average_ratio=average_ratio,
        offset=rounded_factor(1 / average_ratio),
    )


class OffBalance(Result):
    """The result of `off_balance`, which is the one figure `factor`."""

    selectable = ("factor",)
    factor: Positive


@method
def off_balance(
    before: Positive = ONE, after: Positive = ONE, effects: Series[Adjustment] | None = None
) -> OffBalance:
    """Find the off-balance factor that makes a change in the rating plan revenue neutral.

    Give the volume before and after the change, or the change's effects, or both.

    Args:
        before: The premium or aggregate loss costs under the present plan.
        after: The same under the revised plan, before any off-balance.
        effects: Further factors by which the revision multiplies that volume, each under a name
            of your choice.

    Example:
        >>> off_balance(before=1000, after=1250)
        OffBalance(factor=Decimal('0.800'))
        >>> off_balance(effects={"base rate": 1.25, "vehicle value": 0.5})  # 1 / 0.625
        OffBalance(factor=Decimal('1.600'))
    """
    revised_volume = prod((effects or {}).values(), start=after)
    return OffBalance(rounded_factor(before / revised_volume))
