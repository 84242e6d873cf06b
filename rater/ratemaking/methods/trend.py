"""Loss trend."""

from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta

from rater.ratemaking.methods.credibility import by_claims
from rater.ratemaking.methods.figures import (
    ONE,
    ZERO,
    Adjustment,
    Amount,
    BadArgument,
    Change,
    Grid,
    Number,
    Positive,
    Result,
    Series,
    Share,
    Trend,
    method,
    rounded,
)
from rater.ratemaking.methods.keys import in_order
from rater.ratemaking.methods.places import loss_cost_places

_ROOT_OF_TWO_PI = Decimal("2.50662827463100050241576528481104525300698674060994")


class Fits(Result):
    selectable = ("annual_change",)
    annual_change: Grid[Change]


@method
def exponential_trend(
    data: Grid[Positive],
    points: Annotated[tuple[Annotated[int, Meta(ge=2)], ...], Meta(min_length=1)] = (12,),
    months_apart: Literal[1, 3, 6, 12] = 3,
) -> Fits:
    """Fits an exponential curve by least squares to the latest `points` of each series.

    `data` is by date and series. A series may start late, and gets the fits it has points for.
    """
    dates = in_order("data", data, months_apart)
    fits = {}
    for name in {name: None for day in reversed(dates) for name in data[day]}:
        own = dates[next(at for at, day in enumerate(dates) if name in data[day]) :]
        if holes := [day for day in own if name not in data[day]]:
            raise BadArgument("data", (holes[0], name), "is missing. Give every point.")
        if len(own) < min(points):
            raise BadArgument(
                "data", (), f"has {len(own)} points of {name}, and a fit needs {min(points)}."
            )
        logs = [data[day][name].ln() for day in own]
        fits[name] = {
            str(count): rounded((_slope(logs[-count:]) * 12 / months_apart).exp() - 1, 3)
            for count in points
            if count <= len(logs)
        }
    return Fits(fits)


def _slope(values: list[Decimal]) -> Decimal:
    offsets = [at - Decimal(len(values) - 1) / 2 for at in range(len(values))]
    products = (x * y for x, y in zip(offsets, values, strict=True))
    return sum(products, ZERO) / sum(x * x for x in offsets)


class WeightedTrend(Result):
    selectable = ("trend",)
    credibility: Share
    trend: Change


@method
def weighted_trend(
    state: Trend, region: Trend, claims: Amount, standard: Series[Share]
) -> WeightedTrend:
    """Weights a state's trend with its region's, by the credibility of the state's claims."""
    credibility = by_claims("standard", standard, claims)
    return WeightedTrend(credibility, rounded(credibility * state + (1 - credibility) * region, 3))


class LossTrend(Result):
    selectable = ("trend",)
    before_leveraging: Change
    trend: Change


@method
def loss_trend(claim_cost: Trend, frequency: Trend, leveraging: Adjustment = ONE) -> LossTrend:
    """Compounds the annual changes in claim cost and frequency."""
    combined = rounded((1 + claim_cost) * (1 + frequency) - 1, 3)
    return LossTrend(combined, rounded(combined * leveraging, 3))


class Leveraging(Result):
    selectable = ("factor",)
    mean_claim: Positive
    excess_before: Amount
    excess_after: Amount
    excess_trend: Change
    factor: Positive


@method
def deductible_leveraging(mu: Number, sigma: Positive, step: Positive, trend: Trend) -> Leveraging:
    """The ratio of `trend` at one deductible to the trend at a deductible `step` higher.

    Claims at the lower deductible are lognormal, with the parameters `mu` and `sigma`.
    """
    mean = (mu + rounded(sigma**2 / 2, 3)).exp()
    places = loss_cost_places([mean, step])
    mean = rounded(mean, places)

    def excess(deductible: Decimal) -> Decimal:
        score = (deductible.ln() - mu) / sigma
        above = rounded(deductible * (1 - _normal(score)), places)
        return mean - rounded(mean * _normal(score - sigma) + above, places)

    before = excess(step)
    after = rounded(excess(rounded(step / (1 + trend), places)) * (1 + trend), places)
    higher = rounded(after / before - 1, 4)
    return Leveraging(mean, before, after, higher, rounded(trend / higher, 2))


def _normal(score: Decimal) -> Decimal:
    """The standard normal distribution function, to three places, by its power series."""
    score = max(Decimal(-6), min(Decimal(6), score))
    term = total = score
    for odd in range(3, 300, 2):
        term *= score * score / odd
        total += term
    return rounded(ONE / 2 + total * (-score * score / 2).exp() / _ROOT_OF_TWO_PI, 3)
