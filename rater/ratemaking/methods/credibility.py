"""Credibility, and the weights of the years."""

from decimal import Decimal

from rater.ratemaking.methods.figures import (
    ZERO,
    Amount,
    BadArgument,
    Count,
    Number,
    Places,
    Result,
    Series,
    Share,
    method,
    rounded,
    same_keys,
)
from rater.ratemaking.methods.keys import by_number, in_order
from rater.ratemaking.methods.places import average_places


def by_claims(name: str, table: Series[Decimal], claims: Decimal) -> Decimal:
    """From a table keyed by the fewest claims that earn each figure."""
    earned = [key for fewest, key in by_number(name, table).items() if fewest <= claims]
    if not earned:
        raise BadArgument(name, (), f"has no row for {claims} claims. Start it at 0.")
    return table[earned[-1]]


class YearWeights(Result):
    selectable = ("credibility", "weights")
    claims_a_year: Amount
    credibility: Share
    weights: Series[Share]


@method
def year_weights(
    claims: Series[Amount],
    claim_years: Count,
    exposures: Series[Amount],
    latest_weight: Series[Share],
    standard: Series[Share],
    minimum_credibility: Share = ZERO,
) -> YearWeights:
    """The weights of the latest two years of `exposures`, and the credibility of both together.

    `claims`, under any keys, add up to the claims of `claim_years` years.
    """
    years = in_order("exposures", exposures)
    if len(years) < 2:
        raise BadArgument("exposures", (), f"has only {years[0]}, and needs two years.")
    average = rounded(sum(claims.values(), ZERO) / claim_years, 0)
    latest = by_claims("latest_weight", latest_weight, average)
    return YearWeights(
        average,
        max(by_claims("standard", standard, 2 * average), minimum_credibility),
        dict.fromkeys(years, ZERO) | {years[-2]: 1 - latest, years[-1]: latest},
    )


class Blend(Result):
    selectable = ("weighted",)
    weighted: Series[Number]


@method
def credibility_weighted(
    own: Series[Number],
    complement: Series[Number],
    credibility: Share,
    places: Places | None = None,
) -> Blend:
    """Weights each figure with its complement."""
    same_keys(own=own, complement=complement)
    if places is None:
        places = average_places([*own.values(), *complement.values()])
    return Blend(
        {k: rounded(credibility * own[k] + (1 - credibility) * complement[k], places) for k in own}
    )
