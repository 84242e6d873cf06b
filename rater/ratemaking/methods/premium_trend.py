"""Ratemaking methods that measure premium trend: the growth in revenue at unchanged rates.

Each year new cars replace old ones. They cost more, so they take higher price relativities
(symbols), which `price_level_trend` measures. They are also of later model years, which `age_trend`
measures. Both compare the average relativity of the experience period with that at the *target*
date, one year past the new edition's effective date. `statewide_indication` takes the resulting
factors as its `premium_trend`.

A *relativity* is a factor on the base rate. Ages count from 1, which is the newest model year.
The *experience period* is the past period whose premiums and losses are studied. A *review* is a
file of calls of such methods, which revises a manual's rates.

`@method` converts and checks each argument by its annotation before the body runs. There, every
figure is a `Decimal`, and every key is text: `{2023: 1.1}` comes as `{"2023": Decimal("1.1")}`.
A `Series` is a dict of figures, and a `Grid` is a dict of those. For any other fault in the input,
raise `BadArgument(argument, keys, complaint)`, whose keys lead to the figure, so that a review can
name its cell. A result's `selectable` names the fields that an actuary may replace by judgment.
`rounded_factor` rounds to three places.
"""

from datetime import date
from decimal import Decimal

from rater.ratemaking.figures.arithmetic import ZERO, rounded, rounded_factor
from rater.ratemaking.figures.checks import require_total_near_one
from rater.ratemaking.figures.errors import BadArgument
from rater.ratemaking.figures.keys import ages_in_order, months_between, period_end, years_between
from rater.ratemaking.figures.kinds import Change, Grid, Positive, Series, Share, Trend
from rater.ratemaking.methods.registry import Result, method
from rater.reading.arithmetic import add_months


class PremiumTrend(Result):
    """The results of `price_level_trend` and of `age_trend`.

    Attributes:
        average_relativity: The average relativity of all risks, by date: that of the experience,
            and those on either side of the target date.
        experience_relativity: The average relativity in the experience period.
        projected_relativity: The average relativity at the target date, by interpolation.
        factor: The projected relativity over that of the experience.
        annual_change: The same growth as an annual rate.
    """

    selectable = ("factor",)
    average_relativity: Series[Positive]
    experience_relativity: Positive
    projected_relativity: Positive
    factor: Positive
    annual_change: Change


@method
def price_level_trend(
    relativities: Series[Positive], ages: Grid[Share], experience: date, effective: date
) -> PremiumTrend:
    """Measure the premium trend that comes from the rising price of new risks (symbol drift).

    A risk keeps the relativity that it had when new. So the average on a date weights each past
    year's new risks by the share of exposure that is of that age.

    Args:
        relativities: The average relativity of the risks that were new in the year ended on each
            date. The dates must go back far enough for the oldest age, and must be projected to
            at least one year past `effective`.
        ages: The distribution of exposure, as `{age: {date: share}}`. An average uses the latest
            distribution that is dated in the year up to its own date.
        experience: The date that stands for the experience period, among those of `relativities`.
        effective: The date on which the new edition takes effect. A review fills it in.

    Returns:
        The premium trend `factor` to one year past `effective`, with its workings.

    Example:
        Half of the cars are new and half are a year older. The target is the end of 2025.

        >>> from datetime import date
        >>> trend = price_level_trend(
        ...     relativities={2022: 1.0, 2023: 1.1, 2024: 1.2, 2025: 1.3},
        ...     ages={1: {2023: 0.5, 2025: 0.5}, 2: {2023: 0.5, 2025: 0.5}},
        ...     experience=date(2023, 12, 31),
        ...     effective=date(2024, 12, 31),
        ... )
        >>> trend.experience_relativity, trend.projected_relativity, trend.factor
        (Decimal('1.050'), Decimal('1.250'), Decimal('1.190'))
    """
    by_date = {period_end("relativities", key): figure for key, figure in relativities.items()}

    def average_on(day: date) -> Decimal:
        average = ZERO
        for years_old, share in enumerate(_age_distribution(ages, day)):
            when_new = add_months(day, -12 * years_old)
            if when_new not in by_date:
                complaint = f"is missing: age {years_old + 1} needs it on {day}."
                raise BadArgument("relativities", (str(when_new),), complaint)
            average += share * by_date[when_new]
        return rounded_factor(average)

    target = add_months(effective, 12)
    before = max((day for day in by_date if day <= target), default=None)
    after = min((day for day in by_date if day >= target), default=None)
    if not before or not after:
        raise BadArgument("relativities", (), f"must have dates on both sides of {target}.")
    averages = {day: average_on(day) for day in (experience, before, after)}
    return _project(averages, experience, before, after, target)


@method
def age_trend(
    relativities: Series[Positive],
    newer: Trend,
    experience_ages: Series[Share],
    ages: Grid[Share],
    base_year_ends: date,
    effective: date,
) -> PremiumTrend:
    """Measure the premium trend that comes from new model years, while the base year stays put.

    Args:
        relativities: The model year relativities by age, where age 1 is the base model year. The
            last one serves for all older risks.
        newer: The rise in relativity for each model year after the base, such as "5%".
        experience_ages: The share of exposure at each age in the experience period.
        ages: The later distributions of exposure, as `{age: {date: share}}`. They are read at the
            anniversaries of `base_year_ends` on either side of one year past `effective`. Each of
            those takes the latest distribution that is dated in the year up to it.
        base_year_ends: The date until which the base model year is the newest. The experience is
            taken to stand at this date, which may not be after the target.
        effective: The date on which the new edition takes effect. A review fills it in.

    Returns:
        The premium trend `factor` to one year past `effective`, with its workings.

    Example:
        The average is 0.95 at first. A year on, half of the cars are at 1.10 and half at 1.00.
        The target date is halfway between.

        >>> from datetime import date
        >>> trend = age_trend(
        ...     relativities={1: 1.0, 2: 0.9},
        ...     newer="10%",
        ...     experience_ages={1: 0.5, 2: 0.5},
        ...     ages={1: {"2025-07-01": 0.5}, 2: {"2025-07-01": 0.5}},
        ...     base_year_ends=date(2024, 10, 1),
        ...     effective=date(2024, 4, 1),
        ... )
        >>> trend.average_relativity
        {'2024-10-01': Decimal('0.950'), '2025-10-01': Decimal('1.050')}
        >>> trend.projected_relativity, trend.factor
        (Decimal('1.000'), Decimal('1.053'))
    """
    scale = [relativities[age] for age in ages_in_order("relativities", relativities)]

    def average_relativity(shares: list[Decimal], years_after_base: int) -> Decimal:
        """Average over `shares`, newest age first, when that many newer model years are out.

        With 1 year after the base, the newest cars are a year newer than the base model year, and
        the cars of age 2 are of the base year itself.
        """
        average = ZERO
        for years_old, share in enumerate(shares):
            average += share * model_year_relativity(scale, years_old - years_after_base, newer)
        return rounded_factor(average)

    target = add_months(effective, 12)
    if target < base_year_ends:
        raise BadArgument("base_year_ends", (), f"is {base_year_ends}, and must be by {target}.")
    require_total_near_one("experience_ages", (), experience_ages)
    shares = [experience_ages[age] for age in ages_in_order("experience_ages", experience_ages)]
    averages = {base_year_ends: average_relativity(shares, years_after_base=0)}

    full_years = int(months_between(base_year_ends, target) // 12)
    before = add_months(base_year_ends, 12 * full_years)
    after = add_months(base_year_ends, 12 * (full_years + 1))
    if before != base_year_ends:
        averages[before] = average_relativity(_age_distribution(ages, before), full_years)
    averages[after] = average_relativity(_age_distribution(ages, after), full_years + 1)
    return _project(averages, base_year_ends, before, after, target)


def model_year_relativity(scale: list[Decimal], years_older: int, newer: Decimal) -> Decimal:
    """Return the relativity of a model year that is `years_older` than the base year.

    Args:
        scale: The relativities from the base year back. The last serves for all older years.
        years_older: 0 for the base year, and negative for a year after it.
        newer: The rise for each year after the base. Such a relativity is rounded to two places.
    """
    if years_older < 0:
        years_newer = -years_older
        return rounded(scale[0] * (1 + newer) ** years_newer, 2)
    return scale[min(years_older, len(scale) - 1)]


def _age_distribution(ages: Grid[Decimal], day: date) -> list[Decimal]:
    """Return the shares, newest age first, of the latest distribution in the year up to `day`.

    For 2025-10-01, a distribution dated 2025-07-01 serves, but one dated 2024-10-01 is too old.
    A key that is a bare year, such as "2025", is dated on its last day.
    """
    columns_by_date = {period_end("ages", key): key for row in ages.values() for key in row}
    year_earlier = add_months(day, -12)
    recent_dates = [dated for dated in columns_by_date if year_earlier < dated <= day]
    if not recent_dates:
        raise BadArgument("ages", (), f"has no distribution dated in the year up to {day}.")
    column = columns_by_date[max(recent_dates)]
    shares = {}
    for age in ages_in_order("ages", ages):
        if column not in ages[age]:
            raise BadArgument("ages", (age, column), "is missing. Give every age its share.")
        shares[age] = ages[age][column]
    require_total_near_one("ages", ("*", column), shares)
    return list(shares.values())


def _project(
    averages: dict[date, Decimal], experience: date, before: date, after: date, target: date
) -> PremiumTrend:
    """Interpolate the average relativity at `target`, and compare it with that of `experience`.

    `averages` holds the average on the dates `experience`, `before` and `after`. The last two lie
    on either side of the target, or are both the target itself.
    """
    projected = averages[before]
    rise = averages[after] - averages[before]
    months_elapsed = months_between(before, target)
    if rise and months_elapsed:
        projected += rise * months_elapsed / months_between(before, after)
    projected = rounded_factor(projected)
    factor = rounded_factor(projected / averages[experience])
    years = years_between(experience, target)
    return PremiumTrend(
        average_relativity={str(day): average for day, average in averages.items()},
        experience_relativity=averages[experience],
        projected_relativity=projected,
        factor=factor,
        annual_change=rounded_factor(factor ** (1 / years) - 1),
    )
