"""The decimal rounding and averaging that all ratemaking methods use.

A rate filing rounds each figure that it prints, half up, and works on from the rounded figure. The
methods do the same, so that anyone can follow their exhibits with a calculator.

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
    """Weight an observed figure by its credibility, and its complement by the rest, unrounded."""
    return credibility * observed + (1 - credibility) * complement
