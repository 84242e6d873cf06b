"""The decimal rounding and averaging that all ratemaking methods use.

A rate filing rounds each figure that it prints, half up, and works on from the rounded figure. The
methods do the same, so that anyone can follow their exhibits with a calculator.

These functions calculate in the current decimal context, so the caller must be inside
`localcontext(WORKING_CONTEXT)` to be sure of enough digits. The `@method` decorator and `revise`
see to that. A *series* is a dict of figures, such as losses by year.

    >>> rounded(Decimal("1.0625"), 3)
    Decimal('1.063')
    >>> weighted_mean({"a": Decimal(10), "b": Decimal(20)}, {"a": Decimal(3), "b": Decimal(1)}, 2)
    Decimal('12.50')
"""

from collections.abc import Mapping
from decimal import ROUND_HALF_UP, Context, Decimal

from rater.reading.arithmetic import round_to

ZERO = Decimal(0)
ONE = Decimal(1)
# Far more digits than any step keeps, so a quotient rounds as the exact one would.
WORKING_CONTEXT = Context(prec=60, rounding=ROUND_HALF_UP)
# The places of a factor, a ratio, an index or a change: 1.075, or 0.075 for 7.5%.
FACTOR_PLACES = 3


def rounded(figure: Decimal, places: int) -> Decimal:
    """Round half up to that many decimal places."""
    return round_to(figure, ONE.scaleb(-places), "half up") + 0  # adding turns -0.0 into 0.0


def rounded_factor(figure: Decimal) -> Decimal:
    """Round a factor, a ratio, an index or a change to the three places that filings print."""
    return rounded(figure, FACTOR_PLACES)


def mean(figures: Mapping[str, Decimal], places: int) -> Decimal:
    """Return the simple average of a series, rounded."""
    return rounded(sum(figures.values(), ZERO) / len(figures), places)


def weighted_mean(
    figures: Mapping[str, Decimal], weights: Mapping[str, Decimal], places: int
) -> Decimal:
    """Return the weighted average of a series, rounded. A figure without a weight is left out."""
    total = sum((figures[key] * weight for key, weight in weights.items()), ZERO)
    return rounded(total / sum(weights.values()), places)


def blend(credibility: Decimal, observed: Decimal, complement: Decimal) -> Decimal:
    """Return the credibility-weighted average of two figures, unrounded.

    Credibility is how far the observed figure is believed, from 0 to 1. The complement is a
    steadier figure, such as the region's in place of the state's, that gets the rest of the weight.

        >>> blend(credibility=Decimal("0.6"), observed=Decimal(100), complement=Decimal(200))
        Decimal('140.0')
    """
    return credibility * observed + (1 - credibility) * complement
