"""Ratemaking methods for the statewide indication: the overall change that experience calls for.

A *loss cost* is losses for each exposure, such as a car insured for a year. The *provision* is the
average loss cost that the present manual charges. `statewide_indication` projects past loss costs
to the time when the new edition will be in use, and compares them with the provision. The methods
in `distribution` then share the change among territories or tiers.

`@method` converts figures to `Decimal`s under text keys, and checks each against its annotation,
before the body runs. A `Series` is a dict of figures. A result's `selectable` names the fields that
a review may replace by the actuary's judgment.
"""

from datetime import date
from decimal import Decimal
from math import prod

from rater.ratemaking.figures.arithmetic import ONE, ZERO, rounded, rounded_factor, weighted_mean
from rater.ratemaking.figures.checks import require_same_keys, require_total_of_one
from rater.ratemaking.figures.errors import BadArgument
from rater.ratemaking.figures.keys import DAY, period_end, periods_in_order, years_between
from rater.ratemaking.figures.kinds import (
    Adjustment,
    Amount,
    Change,
    Factor,
    Places,
    Positive,
    Series,
    Share,
    Trend,
)
from rater.ratemaking.figures.places import loss_cost_places
from rater.ratemaking.methods.registry import Result, method
from rater.reading.arithmetic import add_months


class Indication(Result):
    """The results of `statewide_indication`.

    Attributes:
        years_of_trend: The time from the middle of each year to one year past the effective date.
        projected_loss_cost: Each year's trended loss cost, credibility-weighted.
        weighted_loss_cost: The projected loss cost of all the years together.
        present_provision: The provision, times any premium trend factors.
        change: The indicated change, such as 0.102 for +10.2%.
    """

    selectable = ("change",)
    years_of_trend: Series[Amount]
    projected_loss_cost: Series[Amount]
    weighted_loss_cost: Amount
    present_provision: Positive
    change: Change


@method
def statewide_indication(
    exposures: Series[Positive],
    losses: Series[Amount],
    provision: Positive,
    trend: Trend,
    effective: date,
    weights: Series[Share] | None = None,
    credibility: Share = ONE,
    present_effective: date | None = None,
    premium_trend: Series[Adjustment] | None = None,
    frequency_trend: Trend = ZERO,
    deductible: Amount = ZERO,
    claims: Series[Amount] | None = None,
    places: Places | None = None,
) -> Indication:
    """Find the indicated statewide change in loss costs, by the pure premium method.

    Each year's losses are trended from the middle of that year to one year past `effective`. That
    is the average accident date of annual policies that are written for a year from then.

    Args:
        exposures: Earned exposures, by accident year.
        losses: Ultimate losses with adjustment expense, by accident year.
        provision: The average loss cost for each exposure at present rates.
        trend: The annual loss trend, such as 0.03 or "3%". If `frequency_trend` is given, this is
            the trend in claim cost alone.
        effective: The date on which the new edition takes effect. A review fills it in.
        weights: The weight of each year, adding up to 1. Without them, the years are pooled.
        credibility: The weight of the experience, from 0 to 1. The rest goes to its complement,
            which is the present provision, trended from `present_effective` to `effective`.
        present_effective: The date on which the present edition took effect. It is needed when
            `credibility` is under 1. A review fills it in.
        premium_trend: Factors that multiply the provision, each under a name of your choice, as
            `price_level_trend` and `age_trend` give them.
        frequency_trend: The annual trend in claim frequency, which applies after the deductible.
        deductible: The deductible on each claim. It is added back before `trend` is applied and
            taken off afterwards, so that claims are trended from the ground up.
        claims: The number of claims, by accident year. It is needed with a `deductible`.
        places: The decimal places of the loss costs. By default 2, or more for a small provision.

    Returns:
        The indicated `change`, with its workings.

    Example:
        The loss cost of 100 is trended for two years, from July 2023 to July 2025.

        >>> from datetime import date
        >>> indication = statewide_indication(
        ...     exposures={2023: 1000},
        ...     losses={2023: 100_000},
        ...     provision=110,
        ...     trend="10%",
        ...     effective=date(2024, 7, 1),
        ... )
        >>> indication.weighted_loss_cost, indication.change  # 121 / 110
        (Decimal('121.00'), Decimal('0.100'))
    """
    # `claims` and `weights` are optional. Where one is absent, `losses` stands in, and so passes.
    require_same_keys(
        exposures=exposures, losses=losses, claims=claims or losses, weights=weights or losses
    )
    if deductible and not claims:
        raise BadArgument("claims", (), "is needed with a deductible.")
    if places is None:
        places = loss_cost_places([provision])
    premium_factors = (premium_trend or {}).values()
    present_provision = rounded(prod(premium_factors, start=provision), places)
    complement = ZERO
    if credibility < 1:
        if not present_effective:
            raise BadArgument("present_effective", (), "is needed when credibility is under 1.")
        years = years_between(present_effective, effective)
        complement = present_provision * _compound(trend, years) * _compound(frequency_trend, years)

    def loss_cost(amount: Decimal, exposure: Decimal) -> Decimal:
        """Return the credibility-weighted loss cost, dividing last to keep a half cent exact."""
        return rounded(credibility * amount / exposure + (1 - credibility) * complement, places)

    years_of_trend = _years_of_trend(exposures, effective)
    trended = {}
    for year, years in years_of_trend.items():
        under_deductible = deductible * claims[year] if claims else ZERO
        ground_up = (losses[year] + under_deductible) * _compound(trend, years)
        trended[year] = (ground_up - under_deductible) * _compound(frequency_trend, years)
    projected = {year: loss_cost(trended[year], exposures[year]) for year in trended}
    if weights:
        require_total_of_one("weights", weights)
        overall = weighted_mean(projected, weights, places)
    else:
        overall = loss_cost(sum(trended.values(), ZERO), sum(exposures.values(), ZERO))
    # `rounded_factor` keeps three places, so a change is to a tenth of a percent.
    change = rounded_factor(overall / present_provision - 1)
    return Indication(
        years_of_trend=years_of_trend,
        projected_loss_cost=projected,
        weighted_loss_cost=overall,
        present_provision=present_provision,
        change=change,
    )


def _years_of_trend(exposures: Series[Decimal], effective: date) -> dict[str, Decimal]:
    """Measure the time from the middle of each accident year to one year past `effective`."""
    years_of_trend = {}
    for year in periods_in_order("exposures", exposures):
        # A year's key is 2023, or its last day, such as 2023-06-30 for a year from July.
        end = period_end("exposures", year)
        if end >= effective:
            raise BadArgument("exposures", (year,), f"must end before the edition, {effective}.")
        midyear = add_months(end + DAY, -6)
        years_of_trend[year] = years_between(midyear, add_months(effective, 12))
    return years_of_trend


def _compound(trend: Decimal, years: Decimal) -> Decimal:
    """Return the factor that an annual trend comes to over that many years, to three places."""
    return rounded_factor((1 + trend) ** years)


class AverageLossCost(Result):
    """The result of `average_loss_cost`, which is the one figure `loss_cost`."""

    selectable = ("loss_cost",)
    loss_cost: Amount


@method
def average_loss_cost(
    provision: Positive,
    change: Change,
    average_factor: Factor,
    provision_factor: Factor = ONE,
    places: Places | None = None,
) -> AverageLossCost:
    """Find the revised statewide average loss cost over all limits or deductibles.

    Args:
        provision: The present average loss cost at one limit or deductible, usually the basic one.
        change: The statewide change, such as 0.1 or "10%".
        average_factor: The average factor of the limits or deductibles that policyholders buy.
        provision_factor: The factor of the limit or deductible at which `provision` is stated.
        places: The decimal places of the loss cost. By default 2, or more for a small provision.

    Example:
        >>> average_loss_cost(provision=100, change="10%", average_factor=1.25)
        AverageLossCost(loss_cost=Decimal('137.50'))
    """
    if places is None:
        places = loss_cost_places([provision])
    revised = provision * (1 + change) * average_factor / provision_factor
    return AverageLossCost(rounded(revised, places))
