"""Loss development."""

from datetime import date
from decimal import Decimal
from itertools import pairwise

from rater.ratemaking.methods.figures import (
    ONE,
    ZERO,
    Adjustment,
    Amount,
    BadArgument,
    Change,
    Count,
    Grid,
    Positive,
    Result,
    Series,
    covers,
    mean,
    method,
    rounded,
)
from rater.ratemaking.methods.keys import DAY, by_number, date_of, in_order, months_between
from rater.ratemaking.methods.places import amount_places


class Development(Result):
    selectable = ("to_ultimate",)
    link_ratios: Grid[Positive]
    average: Series[Positive]
    to_ultimate: Series[Positive]


@method
def loss_development(
    triangle: Grid[Positive],
    years: Count = 5,
    drop_high_low: bool = False,
    tail: Adjustment = ONE,
    selected_ratios: Series[Positive] | None = None,
) -> Development:
    """Develops losses, given by accident year and age in months, to ultimate.

    Each average is of the latest `years` link ratios. `drop_high_low` leaves out the highest and
    the lowest where there are four or more. `selected_ratios` replace averages. Factors are keyed
    by the age that they start from.
    """
    periods, ages = _checked_shape(triangle)
    ratios = {
        year: {
            age: rounded(triangle[year][later] / triangle[year][age], 3)
            for age, later in pairwise(ages[: len(triangle[year])])
        }
        for year in periods
        if len(triangle[year]) > 1
    }
    average = {}
    for age in ages[:-1]:
        latest = [(year, row[age]) for year, row in ratios.items() if age in row][-years:]
        latest.sort(key=lambda pair: pair[1])
        average[age] = mean(dict(latest[1:-1] if drop_high_low and len(latest) > 3 else latest), 3)
    covers("triangle", average, "selected_ratios", selected_ratios or {})
    chosen = average | dict(selected_ratios or {})
    product, to_ultimate = ONE, {}
    for age in reversed(ages):
        product *= chosen.get(age, tail)
        to_ultimate[age] = rounded(product, 3)
    return Development(ratios, average, {age: to_ultimate[age] for age in ages})


def _checked_shape(triangle: Grid[Decimal]) -> tuple[list[str], list[str]]:
    periods = in_order("triangle", triangle)
    numbered = by_number("triangle", {age: 0 for row in triangle.values() for age in row})
    ages = list(numbered.values())
    if len(ages) < 2:
        raise BadArgument("triangle", (), f"has only age {ages[0]}, and needs at least two.")
    for months, later in pairwise(numbered):
        if later - months != 12:
            raise BadArgument(
                "triangle", (), f"goes from age {months} to {later}. Ages must be 12 months apart."
            )
    # The latest diagonal: each earlier year has been valued once more.
    reach = {year: max(map(ages.index, triangle[year])) + 1 for year in periods}
    diagonal = max(reach[year] - back for back, year in enumerate(reversed(periods)))
    for back, year in enumerate(reversed(periods)):
        for age in ages[: diagonal + back]:
            if age not in triangle[year]:
                raise BadArgument(
                    "triangle",
                    (year, age),
                    "is a hole: each year needs its losses at every age up to the latest diagonal.",
                )
    return periods, ages


class Ultimate(Result):
    selectable = ("ultimate",)
    development: Series[Positive]
    ultimate: Series[Amount]


@method
def ultimate_losses(
    losses: Series[Amount], to_ultimate: Series[Positive], valued: date, expense: Change = ZERO
) -> Ultimate:
    """Develops each accident year's losses from their age on the day `valued`, and adds expense."""
    ages = by_number("to_ultimate", to_ultimate)
    factors = {}
    for year in in_order("losses", losses):
        age = rounded(months_between(date_of("losses", year) + DAY, valued + DAY), 0) + 12
        if (key := ages.get(min(age, max(ages)))) is None:
            raise BadArgument(
                "to_ultimate", (str(age),), f"is missing: {year} is that old on {valued}."
            )
        factors[year] = to_ultimate[key]
    places = amount_places(losses.values())
    return Ultimate(
        factors,
        {y: rounded(losses[y] * factor * (1 + expense), places) for y, factor in factors.items()},
    )
