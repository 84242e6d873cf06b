"""How many decimal places a method keeps when its caller does not say.

Filings round to the cent or the dollar. That suits a loss cost for each car and ruins a rate for
each $100 of payroll, so the customary places give way where the figures are small.
"""

from collections.abc import Iterable
from decimal import Decimal

from rater.ratemaking.methods.figures import ZERO
from rater.reading.numbers import places_of

_CENTS = 2
_WORKING_DIGITS = 5  # two more than a change or an index shows
_RATE_DIGITS = 3
# From here up, rounding to the cent moves a figure by 0.1% at most, the last place of a change.
_SMALL = 5


def loss_cost_places(loss_costs: Iterable[Decimal]) -> int:
    """For loss costs that feed other figures: cents, or five digits of a smallest under 5."""
    return _working(_smallest(loss_costs), _CENTS)


def average_places(figures: Iterable[Decimal]) -> int:
    """For averages of any kind: three places, or five digits of a largest figure under 0.5."""
    return _working(max(map(abs, figures)), 3)


def amount_places(amounts: Iterable[Decimal]) -> int:
    """For total losses: whole numbers, unless they are small, as in millions or for each unit."""
    given = list(amounts)
    return 0 if max(given) >= _SMALL and not _written(given) else _working(max(given), 0)


def rate_places(rates: Iterable[Decimal]) -> int:
    """For rates to publish: cents, or for small ones their own places and at least three digits."""
    given = list(rates)
    if (smallest := _smallest(given)) >= _SMALL or not smallest:
        return _CENTS
    own = min(_written(given), _digits(smallest, _WORKING_DIGITS))
    return max(_CENTS, own, _digits(smallest, _RATE_DIGITS))


def base_rate_places(rates: Iterable[Decimal]) -> int:
    """As for other rates, but whole dollars where the present ones are, or all are 100 or more."""
    given = list(rates)
    smallest = _smallest(given)
    whole = smallest >= 100 or (not _written(given) and not 0 < smallest < _SMALL)
    return 0 if whole else rate_places(given)


def relativity_places(relativities: Iterable[Decimal]) -> int:
    """Two places, unless a relativity is under 0.1, or under 1 in a table that has more."""
    given = list(relativities)
    small = 1 if _written(given) > _CENTS else Decimal("0.1")
    return rate_places(given) if min(given) < small else _CENTS


def _working(size: Decimal, customary: int) -> int:
    small = 0 < size.scaleb(customary - _CENTS) < _SMALL
    return _digits(size, _WORKING_DIGITS) if small else customary


def _digits(size: Decimal, significant: int) -> int:
    return significant - 1 - size.adjusted()


def _smallest(figures: Iterable[Decimal]) -> Decimal:
    return min((figure for figure in figures if figure), default=ZERO)


def _written(figures: list[Decimal]) -> int:
    """Trailing zeros do not count, so that 12, 12.0 and 12.00 give the same result."""
    return max(places_of(figure.normalize()) for figure in figures)
