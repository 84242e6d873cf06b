"""Chooses how many decimal places a ratemaking method keeps when its caller does not say.

Filings round to the cent or the dollar. That suits a loss cost for each car and ruins a rate for
each $100 of payroll, so the customary places give way where the figures are small. A method passes
its inputs to the function for that kind of figure, and rounds all such results alike.

    >>> rate_places([Decimal("17.31")]), rate_places([Decimal("0.084")])
    (2, 4)

docs/reference/ratemaking.md gives these rules as a table, under "Places".
"""

from collections.abc import Iterable
from decimal import Decimal

from rater.ratemaking.figures.arithmetic import FACTOR_PLACES, ZERO
from rater.reading.numbers import places_of

_CENTS = 2
_WORKING_DIGITS = 5  # significant digits: two more than a change or an index shows
_RATE_DIGITS = 3  # the fewest significant digits in a small published rate
# From here up, rounding to the cent moves a figure by 0.1% at most, the last place of a change.
_SMALL = 5
_WHOLE_DOLLAR_RATE = 100  # base rates from here up lose their cents


def loss_cost_places(loss_costs: Iterable[Decimal]) -> int:
    """Return the places for loss costs that feed other figures.

    They keep cents, or five significant digits of the smallest if that is under 5.
    """
    return _working_places(_smallest_nonzero(loss_costs), _CENTS)


def average_places(figures: Iterable[Decimal]) -> int:
    """Return the places for an average of figures of any kind.

    It keeps three places, or five significant digits of the largest figure if that is under 0.5.
    """
    return _working_places(max(map(abs, figures)), FACTOR_PLACES)


def amount_places(amounts: Iterable[Decimal]) -> int:
    """Return the places for total losses.

    They are whole numbers, unless they are small, as when stated in millions or for each unit.
    Small means that the largest is under 5, or is under 500 while some amount has decimals. The
    places then give the largest five significant digits.
    """
    amounts = list(amounts)
    if max(amounts) >= _SMALL and _most_places(amounts) == 0:
        return 0
    return _working_places(max(amounts), 0)


def rate_places(rates: Iterable[Decimal]) -> int:
    """Return the places for revised rates that will be published, from the present rates.

    They keep cents. If the smallest is under 5, they keep as many places as the present rates have,
    but enough to give that rate three significant digits, and no more than give it five.

        >>> [rate_places([Decimal(rate)]) for rate in ("0.5", "0.5123", "0.5123456")]
        [3, 4, 5]
    """
    rates = list(rates)
    smallest = _smallest_nonzero(rates)
    if smallest >= _SMALL or not smallest:
        return _CENTS
    present_places = min(_most_places(rates), _places_for_digits(smallest, _WORKING_DIGITS))
    return max(_CENTS, present_places, _places_for_digits(smallest, _RATE_DIGITS))


def base_rate_places(rates: Iterable[Decimal]) -> int:
    """Return the places for revised base rates, from the present ones.

    They are whole dollars if the present rates are all 100 or more, or are all whole dollars from
    5 up. Otherwise they are rounded like other rates.
    """
    rates = list(rates)
    smallest = _smallest_nonzero(rates)
    if smallest >= _WHOLE_DOLLAR_RATE:
        return 0
    has_small_rate = 0 < smallest < _SMALL
    if _most_places(rates) == 0 and not has_small_rate:
        return 0
    return rate_places(rates)


def relativity_places(relativities: Iterable[Decimal]) -> int:
    """Return the places for revised relativities, from the present ones.

    They keep two places. They are rounded like rates instead if one is under 0.1, or is under 1 in
    a table that has more than two places.
    """
    relativities = list(relativities)
    threshold = 1 if _most_places(relativities) > _CENTS else Decimal("0.1")
    return rate_places(relativities) if min(relativities) < threshold else _CENTS


def _working_places(size: Decimal, customary_places: int) -> int:
    """Return the customary places, unless they are too coarse for a figure of that size."""
    # `_SMALL` is the threshold for cents. For whole numbers it is 500, and for three places 0.5.
    threshold = Decimal(_SMALL).scaleb(_CENTS - customary_places)
    if 0 < size < threshold:
        return _places_for_digits(size, _WORKING_DIGITS)
    return customary_places


def _places_for_digits(size: Decimal, significant_digits: int) -> int:
    """Return the decimal places at which a figure of that size shows that many digits."""
    # `adjusted` is the power of ten of the first digit: 1 for 17.31, and -2 for 0.084.
    return significant_digits - 1 - size.adjusted()


def _smallest_nonzero(figures: Iterable[Decimal]) -> Decimal:
    """Return the smallest figure other than 0, or 0 if there is none."""
    return min((figure for figure in figures if figure), default=ZERO)


def _most_places(figures: list[Decimal]) -> int:
    """Return the most decimal places that any of the figures has.

    Trailing zeros do not count, so that 12, 12.0 and 12.00 give the same result.
    """
    return max(places_of(figure.normalize()) for figure in figures)
