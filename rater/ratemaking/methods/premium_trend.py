"""Growth in revenue at present rates, as newer and dearer risks replace older ones."""

from datetime import date
from decimal import Decimal

from rater.ratemaking.methods.figures import (
    ZERO,
    BadArgument,
    Change,
    Grid,
    Positive,
    Result,
    Series,
    Share,
    Trend,
    method,
    near_one,
    rounded,
)
from rater.ratemaking.methods.keys import by_age, date_of, months_between, years_between
from rater.reading.arithmetic import add_months


class PremiumTrend(Result):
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
    """Premium trend from the rising price of new risks, to one year past `effective`.

    `relativities` are those of the average new risk in the year ended on each date, and `ages`
    is the exposure by age and date. A date's average uses the latest distribution before it.
    """
    by_date = {date_of("relativities", key): figure for key, figure in relativities.items()}

    def average(day: date) -> Decimal:
        total = ZERO
        for age, share in enumerate(_distribution(ages, day)):
            if (new := add_months(day, -12 * age)) not in by_date:
                raise BadArgument(
                    "relativities", (str(new),), f"is missing: age {age + 1} needs it on {day}."
                )
            total += share * by_date[new]
        return rounded(total, 3)

    target = add_months(effective, 12)
    before = max((day for day in by_date if day <= target), default=None)
    after = min((day for day in by_date if day >= target), default=None)
    if not before or not after:
        raise BadArgument("relativities", (), f"must have dates on both sides of {target}.")
    averages = {day: average(day) for day in (experience, before, after)}
    return _trend(averages, experience, before, after, target)


@method
def age_trend(
    relativities: Series[Positive],
    newer: Trend,
    experience_ages: Series[Share],
    ages: Grid[Share],
    base_year_ends: date,
    effective: date,
) -> PremiumTrend:
    """Premium trend from new years of manufacture, while the base year stays as it is.

    `relativities` are by age, the last serving all older risks. Each year after the base adds
    `newer`. The base year is the newest until `base_year_ends`.
    """
    scale = [relativities[age] for age in by_age("relativities", relativities)]

    def average(shares: list[Decimal], years_on: int) -> Decimal:
        terms = (s * relativity_at(scale, at - years_on, newer) for at, s in enumerate(shares))
        return rounded(sum(terms, ZERO), 3)

    target = add_months(effective, 12)
    if target < base_year_ends:
        raise BadArgument("base_year_ends", (), f"is {base_year_ends}, and must be by {target}.")
    near_one("experience_ages", (), experience_ages)
    shares = [experience_ages[age] for age in by_age("experience_ages", experience_ages)]
    averages = {base_year_ends: average(shares, 0)}
    years = int(months_between(base_year_ends, target) // 12)
    before, after = (add_months(base_year_ends, 12 * each) for each in (years, years + 1))
    for years_on, day in ((years, before), (years + 1, after)):
        if years_on:
            averages[day] = average(_distribution(ages, day), years_on)
    return _trend(averages, base_year_ends, before, after, target)


def relativity_at(scale: list[Decimal], years_older: int, newer: Decimal) -> Decimal:
    """Of a year that much older than the base, whose relativity is the scale's first."""
    if years_older < 0:
        return rounded(scale[0] * (1 + newer) ** -years_older, 2)
    return scale[min(years_older, len(scale) - 1)]


def _distribution(ages: Grid[Decimal], day: date) -> list[Decimal]:
    dates = {date_of("ages", key): key for row in ages.values() for key in row}
    recent = [each for each in dates if add_months(day, -12) < each <= day]
    if not recent:
        raise BadArgument("ages", (), f"has no distribution dated in the year up to {day}.")
    column = dates[max(recent)]
    shares = {}
    for age in by_age("ages", ages):
        if column not in ages[age]:
            raise BadArgument("ages", (age, column), "is missing. Give every age its share.")
        shares[age] = ages[age][column]
    near_one("ages", ("*", column), shares)
    return list(shares.values())


def _trend(
    averages: dict[date, Decimal], start: date, before: date, after: date, target: date
) -> PremiumTrend:
    rise = (averages[after] - averages[before]) * months_between(before, target)
    projected = rounded(averages[before] + (rise and rise / months_between(before, after)), 3)
    factor = rounded(projected / averages[start], 3)
    annual = rounded(factor ** (1 / years_between(start, target)) - 1, 3)
    shown = {str(day): figure for day, figure in averages.items()}
    return PremiumTrend(shown, averages[start], projected, factor, annual)
