"""Ratemaking methods that decide how far to believe a body of experience.

*Credibility* is the weight, from 0 to 1, that observed experience gets. The rest of the weight goes
to its *complement*, a steadier figure such as the regional one. No formula is built in: the
actuary gives a table, called the *standard*, that is keyed by the fewest claims that earn each
credibility. The methods for trend and for distributing a change use `look_up_by_claims` too.

`@method` converts figures to `Decimal`s under text keys, and checks each against its annotation,
before the body runs. A `Series` is a dict of figures. A result's `selectable` names the fields that
a review may replace by the actuary's judgment.
"""

from decimal import Decimal

from rater.ratemaking.figures.arithmetic import ZERO, blend, rounded
from rater.ratemaking.figures.checks import require_same_keys
from rater.ratemaking.figures.errors import BadArgument
from rater.ratemaking.figures.keys import keys_by_number, periods_in_order
from rater.ratemaking.figures.kinds import Amount, Count, Number, Places, Series, Share
from rater.ratemaking.figures.places import average_places
from rater.ratemaking.methods.registry import Result, method


def look_up_by_claims(argument: str, table: Series[Decimal], claims: Decimal) -> Decimal:
    """Return the figure of the highest row that so many claims reach.

    `table` is keyed by the fewest claims that earn each figure, and `argument` names it in errors.
    With `{"0": 0, "750": 0.5, "3000": 1}`, 1,200 claims earn 0.5: nothing is interpolated.
    """
    # The keys are text. `keys_by_number` pairs each with its number, smallest first.
    reached = [key for fewest, key in keys_by_number(argument, table).items() if fewest <= claims]
    if not reached:
        raise BadArgument(argument, (), f"has no row for {claims} claims. Start it at 0.")
    return table[reached[-1]]


class YearWeights(Result):
    """The results of `year_weights`.

    Attributes:
        claims_a_year: The average number of claims in a year, as a whole number.
        credibility: The credibility of two such years together.
        weights: The weight of each year. All but the latest two get 0.
    """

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
    """Weight the latest two years of experience by claim volume, and find their credibility.

    Args:
        claims: Claim counts under any keys, such as territories. Only their total is used.
        claim_years: How many years of experience those claims cover.
        exposures: Exposures by year, for two years or more. Only the years are used.
        latest_weight: The weight of the latest year, keyed by the fewest claims a year that earn
            it. The year before gets the rest.
        standard: The credibility table, keyed by the fewest claims that earn each credibility. It
            is entered with the claims of two average years.
        minimum_credibility: The lowest credibility to give, however few the claims.

    Returns:
        The `claims_a_year`, and the `credibility` and `weights` for `statewide_indication`.

    Example:
        >>> result = year_weights(
        ...     claims={"urban": 1200, "rural": 600},
        ...     claim_years=3,
        ...     exposures={2022: 9000, 2023: 9500},
        ...     latest_weight={0: 0.5, 500: 0.7, 4000: 1},
        ...     standard={0: 0, 750: 0.5, 3000: 1},
        ... )
        >>> result.claims_a_year, result.credibility
        (Decimal('600'), Decimal('0.5'))
        >>> result.weights
        {'2022': Decimal('0.3'), '2023': Decimal('0.7')}
    """
    # These are oldest first, and a gap between them is refused.
    years = periods_in_order("exposures", exposures)
    if len(years) < 2:
        raise BadArgument("exposures", (), f"has only {years[0]}, and needs two years.")
    claims_a_year = rounded(sum(claims.values(), ZERO) / claim_years, 0)
    weight_of_latest = look_up_by_claims("latest_weight", latest_weight, claims_a_year)
    weights = dict.fromkeys(years, ZERO)
    weights[years[-2]] = 1 - weight_of_latest
    weights[years[-1]] = weight_of_latest
    credibility = look_up_by_claims("standard", standard, 2 * claims_a_year)
    return YearWeights(claims_a_year, max(credibility, minimum_credibility), weights)


class Blend(Result):
    """The result of `credibility_weighted`, which is the `weighted` figure under each key."""

    selectable = ("weighted",)
    weighted: Series[Number]


@method
def credibility_weighted(
    own: Series[Number],
    complement: Series[Number],
    credibility: Share,
    places: Places | None = None,
) -> Blend:
    """Credibility-weight each figure of a series with its complement.

    Args:
        own: The observed figures, such as a state's development factors by age.
        complement: The complement of credibility under the same keys, such as multistate factors.
        credibility: The weight of `own`, from 0 to 1.
        places: The decimal places of the result. By default 3, or more if the figures are small.

    Example:
        >>> credibility_weighted(own={15: 1.1}, complement={15: 1.2}, credibility=0.6)
        Blend(weighted={'15': Decimal('1.140')})
    """
    require_same_keys(own=own, complement=complement)
    if places is None:
        places = average_places([*own.values(), *complement.values()])
    # `blend` gives credibility x own + (1 - credibility) x complement.
    weighted = {key: rounded(blend(credibility, own[key], complement[key]), places) for key in own}
    return Blend(weighted)
