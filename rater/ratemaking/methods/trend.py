"""Ratemaking methods that measure loss trend, the annual change in the cost of an exposure.

A *review* is a file of calls of ratemaking methods, which revises a manual's rates.
It fits curves to the history of claim cost (severity) and of claim frequency with
`exponential_trend`. It may steady a state's figure with its region's in `weighted_trend`. It then
compounds cost and frequency in `loss_trend`, whose result `statewide_indication` takes as its
`trend`. `deductible_leveraging` adjusts a trend that was measured at a higher deductible.

*Credibility* is the weight, from 0 to 1, that a state's own figure gets. The rest goes to its
*complement*, a steadier figure. *Pure premium* is claim cost times frequency.

`@method` converts and checks each argument by its annotation before the body runs. There, every
figure is a `Decimal`, and every key is text: `{2021: 1000}` comes as `{"2021": Decimal("1000")}`.
A `Series` is a dict of figures, and a `Grid` is a dict of those. For any other fault in the input,
raise `BadArgument(argument, keys, complaint)`, whose keys lead to the figure, so that a review can
name its cell. A result's `selectable` names the fields that an actuary may replace by judgment.
`rounded_factor` rounds to three places.
"""

from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta

from rater.ratemaking.figures.arithmetic import ONE, ZERO, blend, rounded, rounded_factor
from rater.ratemaking.figures.errors import BadArgument
from rater.ratemaking.figures.keys import periods_in_order
from rater.ratemaking.figures.kinds import (
    Adjustment,
    Amount,
    Change,
    Grid,
    Number,
    Positive,
    Series,
    Share,
    Trend,
)
from rater.ratemaking.figures.places import loss_cost_places
from rater.ratemaking.methods.credibility import look_up_by_claims
from rater.ratemaking.methods.registry import Result, method

_ROOT_OF_TWO_PI = Decimal("2.50662827463100050241576528481104525300698674060994")
# Beyond this many standard deviations, a normal probability rounds to 0 or 1.
_FARTHEST_SCORE = Decimal(6)
_SERIES_TERMS = 150  # ample for the normal distribution's power series, out to that score


class Fits(Result):
    """The result of `exponential_trend`.

    Attributes:
        annual_change: The fitted annual change, by series and then by the number of points fitted.
    """

    selectable = ("annual_change",)
    annual_change: Grid[Change]


@method
def exponential_trend(
    data: Grid[Positive],
    points: Annotated[tuple[Annotated[int, Meta(ge=2)], ...], Meta(min_length=1)] = (12,),
    months_apart: Literal[1, 3, 6, 12] = 3,
) -> Fits:
    """Fit an exponential curve to the latest points of each series, by least squares on the logs.

    Args:
        data: The observations, as `{period: {series: value}}`. A series is anything to be trended,
            such as average claim cost or claim frequency. It may start later than the others, and
            then gets only the fits that it has enough points for.
        points: How many of the latest points to fit. Each number gives a fit of its own.
        months_apart: The months from one observation to the next. The default is quarterly.

    Returns:
        The `annual_change` of each fit, by series and number of points.

    Example:
        >>> severity = {2021: {"cost": 1000}, 2022: {"cost": 1100}, 2023: {"cost": 1155}}
        >>> exponential_trend(severity, points=(2, 3), months_apart=12).annual_change
        {'cost': {'2': Decimal('0.050'), '3': Decimal('0.075')}}
    """
    periods = periods_in_order("data", data, months_apart)
    # The series come in the order of the latest period, which must have them all.
    series_names = dict.fromkeys(name for period in reversed(periods) for name in data[period])
    annual_change = {}
    for name in series_names:
        values = _observations(data, periods, name)
        if len(values) < min(points):
            complaint = f"has {len(values)} points of {name}, and a fit needs {min(points)}."
            raise BadArgument("data", (), complaint)
        logs = [value.ln() for value in values]
        fits = {}
        for count in points:
            if count <= len(logs):
                annual_slope = _least_squares_slope(logs[-count:]) * 12 / months_apart
                fits[str(count)] = rounded_factor(annual_slope.exp() - 1)
        annual_change[name] = fits
    return Fits(annual_change)


def _observations(data: Grid[Decimal], periods: list[str], name: str) -> list[Decimal]:
    """Return the values of one series, oldest first. Once it has started, it may have no gap."""
    values = []
    for period in periods:
        if name in data[period]:
            values.append(data[period][name])
        elif values:
            raise BadArgument("data", (period, name), "is missing. Give every point.")
    return values


def _least_squares_slope(values: list[Decimal]) -> Decimal:
    """Return the rise, from one value to the next, of the straight line that fits them best."""
    middle = Decimal(len(values) - 1) / 2
    offsets = [position - middle for position in range(len(values))]
    products = [offset * value for offset, value in zip(offsets, values, strict=True)]
    return sum(products, ZERO) / sum(offset * offset for offset in offsets)


class WeightedTrend(Result):
    """The results of `weighted_trend`: the state's `credibility`, and the weighted `trend`."""

    selectable = ("trend",)
    credibility: Share
    trend: Change


@method
def weighted_trend(
    state: Trend, region: Trend, claims: Amount, standard: Series[Share]
) -> WeightedTrend:
    """Credibility-weight a state's annual trend with its region's.

    Args:
        state: The annual trend in the state's own data, such as 0.06 or "6%".
        region: The regional or countrywide trend, which is the complement of credibility.
        claims: The number of claims behind the state's trend.
        standard: The credibility table, keyed by the fewest claims that earn each credibility.

    Example:
        >>> weighted_trend("6%", "4%", claims=3000, standard={0: 0, 2500: 0.5, 10_000: 1})
        WeightedTrend(credibility=Decimal('0.5'), trend=Decimal('0.050'))
    """
    credibility = look_up_by_claims("standard", standard, claims)
    return WeightedTrend(credibility, rounded_factor(blend(credibility, state, region)))


class LossTrend(Result):
    """The results of `loss_trend`: the annual change `before_leveraging`, and the `trend` after."""

    selectable = ("trend",)
    before_leveraging: Change
    trend: Change


@method
def loss_trend(claim_cost: Trend, frequency: Trend, leveraging: Adjustment = ONE) -> LossTrend:
    """Compound the trends in claim cost and in frequency into the trend in pure premium.

    Args:
        claim_cost: The annual change in the average cost of a claim, such as 0.05 or "5%".
        frequency: The annual change in the number of claims for each exposure.
        leveraging: A factor on the compounded change, as `deductible_leveraging` gives it. It
            multiplies the change itself, and not 1 plus the change: 0.9 turns 10% into 9%.

    Example:
        >>> loss_trend(claim_cost="5%", frequency="-2%", leveraging=0.9)  # 1.05 x 0.98 is 1.029
        LossTrend(before_leveraging=Decimal('0.029'), trend=Decimal('0.026'))
    """
    compounded = rounded_factor((1 + claim_cost) * (1 + frequency) - 1)
    return LossTrend(before_leveraging=compounded, trend=rounded_factor(compounded * leveraging))


class Leveraging(Result):
    """The results of `deductible_leveraging`.

    Attributes:
        mean_claim: The average claim at the lower deductible.
        excess_before: The part of that average that lies above the higher deductible.
        excess_after: The same part, after claims have grown by one year's trend.
        excess_trend: The change between the two, which is the trend at the higher deductible.
        factor: The trend at the lower deductible over the trend at the higher one.
    """

    selectable = ("factor",)
    mean_claim: Positive
    excess_before: Amount
    excess_after: Amount
    excess_trend: Change
    factor: Positive


@method
def deductible_leveraging(mu: Number, sigma: Positive, step: Positive, trend: Trend) -> Leveraging:
    """Find the factor that takes the trend at a higher deductible to the trend at a lower one.

    A deductible stays fixed while claims grow, so payments grow faster above a higher deductible.
    Claims at the lower deductible are taken to be lognormal.

    Args:
        mu: The mean of the logarithm of a claim at the lower deductible.
        sigma: The standard deviation of that logarithm.
        step: The higher deductible less the lower one.
        trend: The annual trend in claim cost at the lower deductible.

    Returns:
        The `factor` that `loss_trend` takes as its `leveraging`, with its workings.

    Example:
        >>> leveraging = deductible_leveraging(mu=7.30325, sigma=1.10377, step=300, trend="4.56%")
        >>> leveraging.excess_before, leveraging.excess_after
        (Decimal('2439.08'), Decimal('2561.17'))
        >>> leveraging.excess_trend, leveraging.factor  # 4.56% / 5.01%
        (Decimal('0.0501'), Decimal('0.91'))
    """
    unrounded_mean = (mu + rounded_factor(sigma**2 / 2)).exp()
    places = loss_cost_places([unrounded_mean, step])
    mean_claim = rounded(unrounded_mean, places)

    def average_excess(deductible: Decimal) -> Decimal:
        """Return the mean claim less the mean of claims capped at the deductible.

        Claims are already net of the lower deductible, so `deductible` is only the further amount.
        For a lognormal, the capped mean is mean * cdf(z - sigma) + deductible * (1 - cdf(z)),
        where z is the `score`: how many standard deviations the deductible's log is above `mu`.
        """
        score = (deductible.ln() - mu) / sigma
        from_larger_claims = rounded(deductible * (1 - _normal_cdf(score)), places)
        from_smaller_claims = mean_claim * _normal_cdf(score - sigma)
        return mean_claim - rounded(from_smaller_claims + from_larger_claims, places)

    excess_before = average_excess(step)
    # Growing every claim is the same as shrinking the deductible, and then growing the excess.
    deflated_step = rounded(step / (1 + trend), places)
    excess_after = rounded(average_excess(deflated_step) * (1 + trend), places)
    excess_trend = rounded(excess_after / excess_before - 1, 4)
    factor = rounded(trend / excess_trend, 2)
    return Leveraging(mean_claim, excess_before, excess_after, excess_trend, factor)


def _normal_cdf(score: Decimal) -> Decimal:
    """Return the probability that a standard normal variable is below `score`, to three places.

    It is 1/2 + density(z) * (z + z^3/3 + z^5/(3*5) + ...), where z is the score.
    `statistics.NormalDist` would bring floats into arithmetic that is otherwise all decimal.
    """
    score = max(-_FARTHEST_SCORE, min(_FARTHEST_SCORE, score))
    term = score
    series = score
    for position in range(1, _SERIES_TERMS):
        term *= score * score / (2 * position + 1)
        series += term
    density = (-score * score / 2).exp() / _ROOT_OF_TWO_PI
    return rounded_factor(ONE / 2 + density * series)
