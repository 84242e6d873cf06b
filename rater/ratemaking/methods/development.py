"""Ratemaking methods that develop immature losses to their ultimate value.

The losses of an accident year keep changing for years, as claims are reported and settled. A
*triangle* records that history: cumulative losses by period and age. A *link ratio* is a period's
losses at one age over its losses at the age before. `loss_development` averages the link ratios
and chains them into factors to ultimate. `ultimate_losses` applies those factors, and its result
is what `statewide_indication` takes as losses.

`@method` converts each argument and checks it against its annotation. So a body sees a `Series` as
`{key: Decimal}` and a `Grid` as `{key: {key: Decimal}}`. Periods and ages are strings, such as
"2021" and "12", and `checked_axes` puts them in order. Input that cannot be used raises
`BadArgument(argument, keys of the figure, rest of the sentence)`. Input that is only suspicious
goes to `note_doubt`, and becomes a warning. The doubts of one kind, such as "negative", about one
argument share a warning. A `Result`'s `selectable` fields are those that an actuary may replace by
judgment in a review. `rounded_factor` keeps three places.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Literal, NamedTuple

from rater.errors import listing
from rater.ratemaking.figures.arithmetic import (
    FACTOR_PLACES,
    ONE,
    ZERO,
    mean,
    rounded,
    rounded_factor,
)
from rater.ratemaking.figures.checks import require_keys
from rater.ratemaking.figures.conversion import convert_figures
from rater.ratemaking.figures.doubts import Doubt, note_doubt
from rater.ratemaking.figures.errors import BadArgument
from rater.ratemaking.figures.keys import (
    DAY,
    keys_by_number,
    months_between,
    period_end,
    periods_in_order,
)
from rater.ratemaking.figures.kinds import (
    Adjustment,
    Amount,
    Change,
    Count,
    Frame,
    Grid,
    Number,
    Positive,
    Series,
    shape_of,
)
from rater.ratemaking.figures.nesting import flatten
from rater.ratemaking.figures.places import amount_places
from rater.ratemaking.methods.frames import LongColumns, triangle_of
from rater.ratemaking.methods.registry import Result, method
from rater.ratemaking.methods.triangle import MONTHS_IN, checked_axes

# With fewer link ratios than this, `drop_high_low` drops nothing.
_FEWEST_RATIOS_TO_TRIM = 4


class _Link(NamedTuple):
    """One period's losses at one age and at the next."""

    start: Decimal
    end: Decimal


_Links = dict[str, _Link]  # by period, oldest first


class Development(Result):
    """The results of `loss_development`. Each factor is keyed by the age that it starts from.

    Attributes:
        link_ratios: Every period's link ratios, by period and age.
        average: The average link ratio at each age that has one, whatever was selected.
        to_ultimate: The product of the selected or average ratios from each age on, and the tail.
    """

    selectable = ("to_ultimate",)
    link_ratios: Grid[Number]
    average: Series[Number]
    to_ultimate: Series[Positive]


@method
def loss_development(
    triangle: Grid[Number] | Frame,
    years: Count | Literal["all"] = 5,
    drop_high_low: bool = False,
    tail: Adjustment = ONE,
    selected_ratios: Series[Positive] | None = None,
    average: Literal["simple", "volume"] = "simple",
    columns: LongColumns | None = None,
) -> Development:
    """Derive age-to-ultimate development factors from a loss triangle, by the chain ladder method.

    Args:
        triangle: Cumulative losses, as `{period: {age: losses}}` or as a polars or pandas frame.
            A wide frame has the periods and then a column for each age. A long frame has the
            period, the age and the losses. Losses of 0 give no link ratio to the next age.
        years: How many periods each average takes, or "all". They are the latest periods that
            have losses at both ages.
        drop_high_low: Whether to leave the highest and the lowest link ratio out of each average.
            Nothing is dropped where those `years` hold three ratios or fewer.
        tail: The factor from the oldest age to ultimate.
        selected_ratios: Age-to-age factors that replace the averages, by the age that each starts
            from. An age whose average cannot be computed must have one.
        average: "simple" for the mean of the link ratios, or "volume" for the volume-weighted
            average, which is the total at the next age over the total at this one.
        columns: The headings of the period, the age and the losses in a long frame. They are not
            needed if the frame has just those three columns, in that order.

    Returns:
        The `link_ratios`, their `average` at each age, and the factors `to_ultimate`.

    Example:
        >>> paid = {2021: {12: 100, 24: 150, 36: 165}, 2022: {12: 300, 24: 390}, 2023: {12: 90}}
        >>> development = loss_development(paid)
        >>> development.average  # the first is the mean of 1.5 and 1.3
        {'12': Decimal('1.400'), '24': Decimal('1.100')}
        >>> development.to_ultimate
        {'12': Decimal('1.540'), '24': Decimal('1.100'), '36': Decimal('1.000')}
        >>> loss_development(paid, average="volume").average["12"]  # 540 / 400
        Decimal('1.350')
    """
    losses = _losses_in(triangle, columns)
    periods, ages = checked_axes(losses)
    starting_ages = ages[:-1]
    selected = dict(selected_ratios or {})
    require_keys("triangle", starting_ages, "selected_ratios", selected)

    link_ratios: dict[str, dict[str, Decimal]] = {period: {} for period in periods}
    averages = {}
    for age, next_age in pairwise(ages):
        links = _links_between(losses, periods, age, next_age)
        for period, ratio in _link_ratios(links).items():
            link_ratios[period][age] = rounded_factor(ratio)
        # Every ratio is shown. From here on, `links` holds only those that the average takes.
        if years != "all":
            links = dict(list(links.items())[-years:])
        if drop_high_low:
            links = _without_high_and_low(links)
        factor = _volume_average(links) if average == "volume" else _simple_average(links)
        if factor is not None:
            averages[age] = factor
            if age not in selected:
                _note_misleading_average(factor, links, age, average)

    age_to_age = averages | selected
    if lacking := [age for age in starting_ages if age not in age_to_age]:
        could_average_more = years != "all" and years < len(periods) - 1
        raise _no_factor_error(lacking, could_average_more)
    return Development(
        link_ratios={period: row for period, row in link_ratios.items() if row},
        average=averages,
        to_ultimate=_chain_to_ultimate(ages, age_to_age | {ages[-1]: tail}),
    )


def _losses_in(triangle: Grid[Decimal] | Frame, columns: LongColumns | None) -> Grid[Decimal]:
    """Return a triangle's losses by period and age. `@method` converts a dict, but not a frame."""
    if isinstance(triangle, Mapping):
        if columns:
            raise BadArgument("columns", (), "is for a frame. Leave it out with a dict.")
        return triangle
    shape = shape_of(Grid[Number])
    assert shape
    converted = convert_figures(triangle_of(triangle, columns), shape, "triangle")
    losses: dict[str, dict[str, Decimal]] = {}
    for (period, age), amount in flatten(converted):
        losses.setdefault(period, {})[age] = amount
    return losses


def _links_between(losses: Grid[Decimal], periods: list[str], age: str, next_age: str) -> _Links:
    """Pair the losses at two ages, for each period that has both."""
    return {
        period: _Link(losses[period][age], losses[period][next_age])
        for period in periods
        if age in losses[period] and next_age in losses[period]
    }


def _link_ratios(links: _Links) -> dict[str, Decimal]:
    """Return the unrounded link ratio of each period that does not start from 0."""
    return {period: link.end / link.start for period, link in links.items() if link.start}


def _without_high_and_low(links: _Links) -> _Links:
    """Drop the periods with the highest and the lowest link ratio, if there are enough ratios."""
    ratios = _link_ratios(links)
    if len(ratios) < _FEWEST_RATIOS_TO_TRIM:
        return links
    lowest, *_, highest = sorted(ratios, key=lambda period: ratios[period])
    return {period: link for period, link in links.items() if period not in (lowest, highest)}


def _volume_average(links: _Links) -> Decimal | None:
    """Return the total at the next age over the total at this one, or None if that total is 0."""
    start = sum((link.start for link in links.values()), ZERO)
    end = sum((link.end for link in links.values()), ZERO)
    return rounded_factor(end / start) if start else None


def _simple_average(links: _Links) -> Decimal | None:
    """Return the mean of the link ratios, or None if there are none."""
    # Filings average the ratios as they print them.
    ratios = {period: rounded_factor(ratio) for period, ratio in _link_ratios(links).items()}
    return mean(ratios, FACTOR_PLACES) if ratios else None


def _note_misleading_average(factor: Decimal, links: _Links, age: str, average: str) -> None:
    """Note a warning where zero or negative losses make the average at an age misleading."""
    remedy = f"Give age {age} a factor in selected_ratios."
    if factor <= 0:
        remark = f"is {factor}, where a factor is above 0. {remedy}"
        note_doubt(Doubt("negative", "average", (age,), remark))
    for period, link in links.items():
        if link.start < 0:
            remark = f"is {link.start}, and a factor from negative losses means little. {remedy}"
            note_doubt(Doubt("negative", "triangle", (period, age), remark))
        elif link.start == 0 and link.end != 0 and average == "simple":
            remark = (
                f"is 0, so the simple average leaves out its development to {link.end}. "
                'average="volume" counts it.'
            )
            note_doubt(Doubt("zero", "triangle", (period, age), remark))


def _no_factor_error(ages: list[str], could_average_more: bool) -> BadArgument:
    alternative = ", or average more years" if could_average_more else ""
    return BadArgument(
        "triangle",
        (),
        f"has no factor from age {listing(ages)}: the losses to divide by come to 0. "
        f"Give each such age a factor in selected_ratios{alternative}.",
    )


def _chain_to_ultimate(ages: list[str], age_to_age: Series[Decimal]) -> dict[str, Decimal]:
    """Multiply together the factors from each age on. The running product is not rounded."""
    product = ONE
    to_ultimate = {}
    for age in reversed(ages):
        product *= age_to_age[age]
        to_ultimate[age] = rounded_factor(product)
    return {age: to_ultimate[age] for age in ages}


class Ultimate(Result):
    """The results of `ultimate_losses`, by accident year.

    Attributes:
        development: The factor to ultimate for the age that the year has reached.
        ultimate: The developed losses, with expense.
    """

    selectable = ("ultimate",)
    development: Series[Positive]
    ultimate: Series[Amount]


@method
def ultimate_losses(
    losses: Series[Amount],
    to_ultimate: Series[Positive],
    valued: date,
    expense: Change = ZERO,
    age_unit: Literal["months", "quarters", "years"] | None = None,
) -> Ultimate:
    """Develop each accident year's losses to ultimate, and load them for adjustment expense.

    Args:
        losses: The losses to date, by accident year.
        to_ultimate: Age-to-ultimate factors by age, as `loss_development` gives them. A year that
            is older than the oldest age takes that age's factor.
        valued: The valuation date of the losses. A year is 12 months old on its last day.
        expense: Loss adjustment expense as a fraction of losses, such as 0.1 or "10%".
        age_unit: The unit of the ages in `to_ultimate`. They are months unless this says otherwise.
            Give it for ages that run 1, 2, 3.

    Returns:
        Each year's `development` factor and its `ultimate` losses.

    Example:
        >>> from datetime import date
        >>> ultimate_losses(
        ...     losses={2022: 1000, 2023: 2000},
        ...     to_ultimate={12: 1.5, 24: 1.1},
        ...     valued=date(2023, 12, 31),
        ...     expense="10%",
        ... ).ultimate  # 1000 x 1.1 x 1.1, and 2000 x 1.5 x 1.1
        {'2022': Decimal('1210'), '2023': Decimal('3300')}
    """
    ages_by_months = _ages_in_months(to_ultimate, age_unit)
    oldest = max(ages_by_months)
    places = amount_places(losses.values())
    factors = {}
    for year in periods_in_order("losses", losses):
        # Counted between the days that follow, so that two month ends are whole months apart.
        since_year_end = months_between(period_end("losses", year) + DAY, valued + DAY)
        months_old = rounded(since_year_end, 0) + 12
        age = ages_by_months.get(min(months_old, oldest))
        if age is None:
            missing_age = rounded(months_old / MONTHS_IN[age_unit or "months"], 2).normalize()
            complaint = f"is missing: {year} is that old on {valued}."
            raise BadArgument("to_ultimate", (f"{missing_age:f}",), complaint)
        factors[year] = to_ultimate[age]
    ultimate = {
        year: rounded(losses[year] * factor * (1 + expense), places)
        for year, factor in factors.items()
    }
    return Ultimate(development=factors, ultimate=ultimate)


def _ages_in_months(to_ultimate: Series[Decimal], unit: str | None) -> dict[Decimal, str]:
    """Map each age, in months, to its key in `to_ultimate`.

    Without a unit the ages are months. If they include 1 and 2, that gives a warning, or an error
    if none is over 12. In quarters or years an age of 0 is refused: such a triangle counts from 0,
    and would give each year the factor of the next age.
    """
    ages = keys_by_number("to_ultimate", to_ultimate)
    # Ages 1, 2, 3 are seldom months, and as months they would give old losses' factors to new.
    if unit is None and ONE in ages and Decimal(2) in ages:
        remedy = 'Give age_unit: "years", "quarters" or "months".'
        if max(ages) <= 12:
            raise BadArgument("to_ultimate", (), f"has ages 1, 2 and so on. {remedy}")
        remark = f"has ages 1, 2 and so on, read as months. {remedy}"
        note_doubt(Doubt("unit", "to_ultimate", (), remark))
    if unit not in (None, "months") and ZERO in ages:
        complaint = "is a lag, not an age. A period is 1 at its own end."
        raise BadArgument("to_ultimate", (ages[ZERO],), complaint)
    return {age * MONTHS_IN[unit or "months"]: key for age, key in ages.items()}
