"""Ratemaking methods for plain averages and totals.

A *review* works out a manual's next rates from loss experience. Each of its *steps* is one call of
a ratemaking method.

A review has no formulas, so it uses these wherever one step's results must be combined before the
next step can take them, as in averaging the territories' provisions into a statewide one.
"""

from rater.ratemaking.figures.arithmetic import ZERO, weighted_mean
from rater.ratemaking.figures.checks import named_rows, require_keys, require_same_keys
from rater.ratemaking.figures.kinds import Amount, Grid, Number, Places, Series
from rater.ratemaking.figures.places import average_places
from rater.ratemaking.methods.registry import Result, method


class Average(Result):
    """The result of `weighted_average`, which is the one figure `average`."""

    selectable = ("average",)
    average: Number


@method
def weighted_average(
    values: Series[Number], weights: Series[Amount], places: Places | None = None
) -> Average:
    """Take a weighted average, such as the average increased limit factor of a book.

    Args:
        values: The figures to average, by any key. One that has no weight is left out.
        weights: Premium, exposures or any other weights, by key. They need not add up to 1.
        places: The decimal places of the average. By default 3, or more if the values are small.

    Example:
        >>> weighted_average(
        ...     values={"25/50": 1, "100/300": 1.6}, weights={"25/50": 750, "100/300": 250}
        ... )
        Average(average=Decimal('1.150'))
    """
    require_keys("values", values, "weights", weights)
    if places is None:
        places = average_places(values[key] for key in weights)
    return Average(weighted_mean(values, weights, places))


class Total(Result):
    """The result of `total`, which is the unrounded `total` under each key."""

    selectable = ("total",)
    total: Series[Number]


@method
def total(add: Grid[Number], subtract: Grid[Number] | None = None) -> Total:
    """Add and subtract series, key by key, as in combining two coverages' loss costs by tier.

    Args:
        add: The series to add, each under a name of your choice. All must have the same keys.
        subtract: The series to take away, given in the same way.

    Example:
        >>> total(
        ...     add={"combined": {"urban": 30, "rural": 20}},
        ...     subtract={"injury": {"urban": 18, "rural": 11}},
        ... )
        Total(total={'urban': Decimal('12'), 'rural': Decimal('9')})
    """
    subtract = subtract or {}
    require_same_keys(**named_rows("add", add), **named_rows("subtract", subtract))
    first_series = next(iter(add.values()))
    totals = {}
    for key in first_series:
        added = sum((series[key] for series in add.values()), ZERO)
        subtracted = sum((series[key] for series in subtract.values()), ZERO)
        totals[key] = added - subtracted
    return Total(totals)
