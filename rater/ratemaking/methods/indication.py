"""The statewide indication."""

from datetime import date
from decimal import Decimal
from math import prod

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
    Trend,
    adds_to_one,
    method,
    rounded,
    same_keys,
    weighted,
)
from rater.ratemaking.methods.keys import DAY, date_of, in_order, years_between
from rater.ratemaking.methods.places import loss_cost_places
from rater.reading.arithmetic import add_months


class Indication(Result):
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
    """Projects each year's ultimate losses to one year past `effective`, against the provision.

    Without `weights` the years are pooled. The complement of `credibility` is the provision,
    trended from `present_effective`. The `premium_trend` factors multiply the provision. With a
    `deductible`, `trend` applies to the `claims` from the ground up and `frequency_trend` after.
    """
    same_keys(
        exposures=exposures, losses=losses, claims=claims or losses, weights=weights or losses
    )
    if deductible and not claims:
        raise BadArgument("claims", (), "is needed with a deductible.")
    if places is None:
        places = loss_cost_places([provision])
    present = rounded(prod((premium_trend or {}).values(), start=provision), places)
    complement = ZERO
    if credibility < 1:
        if not present_effective:
            raise BadArgument("present_effective", (), "is needed when credibility is under 1.")
        since = years_between(present_effective, effective)
        complement = present * _factor(trend, since) * _factor(frequency_trend, since)

    def loss_cost(amount: Decimal, exposure: Decimal) -> Decimal:
        return rounded(credibility * amount / exposure + (1 - credibility) * complement, places)

    years = {}
    trended = {}
    for year in in_order("exposures", exposures):
        if (end := date_of("exposures", year)) >= effective:
            raise BadArgument("exposures", (year,), f"must end before the edition, {effective}.")
        span = years[year] = years_between(add_months(end + DAY, -6), add_months(effective, 12))
        eliminated = deductible * claims[year] if claims else ZERO
        ground_up = (losses[year] + eliminated) * _factor(trend, span)
        trended[year] = (ground_up - eliminated) * _factor(frequency_trend, span)
    projected = {year: loss_cost(trended[year], exposures[year]) for year in years}
    if weights:
        adds_to_one("weights", weights)
        overall = weighted(projected, weights, places)
    else:
        overall = loss_cost(sum(trended.values(), ZERO), sum(exposures.values(), ZERO))
    return Indication(years, projected, overall, present, rounded(overall / present - 1, 3))


def _factor(trend: Decimal, years: Decimal) -> Decimal:
    return rounded((1 + trend) ** years, 3)


class AverageLossCost(Result):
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
    """The revised provision over all limits or deductibles.

    `provision_factor` is that of the limit or deductible at which the provision is stated.
    """
    if places is None:
        places = loss_cost_places([provision])
    revised = provision * (1 + change) * average_factor / provision_factor
    return AverageLossCost(rounded(revised, places))
