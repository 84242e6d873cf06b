"""Limits how far a policy's premium may rise or fall at one renewal.

A user may set such a *cap* when measuring a rate change (`impact`), or when finding the rates that
give a target change (`solve`). Both read it with `read_cap`, and apply it to each batch with
`renew`. A capped policy reaches its *full* premium, the new edition's, only over several renewals.
Amounts here are arrays of whole numbers, such as cents, with an entry for each policy.

Under a cap of 5%, a policy that pays 200.00 and is rated at 240.00 renews at 210.00. It then pays
220.50 and 231.52, and the full rate at its fourth renewal. Until then 57.98 is given up:

    >>> cap, full, weights = read_cap(5), np.array([240_00]), np.array([1])
    >>> first = renew(cap, np.array([200_00]), full, weights)
    >>> first.tolist()
    [21000]
    >>> renewals, given_up = renewals_to_full_rate(cap, first, full, weights)
    >>> renewals.tolist(), given_up
    ([4], 5798)
"""

import re
import warnings
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from rater.columns.arrow import Array
from rater.errors import RaterError
from rater.reading.numbers import EXACT, POINT, Unreadable, places_of, read_number, scaled

MOST_RENEWALS = 100  # how far ahead to look for the full rate
NEVER = MOST_RENEWALS + 1  # the count for a policy that is not at its full rate by then
SCALE = 10**4  # hundredths of a percent in a whole
_PERCENT_PLACES = 2


class Cap(NamedTuple):
    """The most that a premium may rise and fall, in percent. None is no limit in that direction."""

    rise: Decimal | None
    fall: Decimal | None  # as a positive number


def read_percent(option: object, label: str) -> Decimal:
    """Read a percentage that the user gave, such as 10 or "7.25%".

    A bare 0.1 is read as 0.1%, with a warning, since 10% may have been meant. `label` begins any
    message about it, as in "The cap".
    """
    try:
        percent = read_number(str(option).strip().removesuffix("%"), POINT)
    except Unreadable:
        percent = None
    if (
        percent is None
        or not -100 <= percent <= 1000
        or places_of(percent.normalize(EXACT)) > _PERCENT_PLACES
    ):
        raise RaterError(
            f"{label} is {option!r}. Give a percentage from -100 to 1000, such as 10 or 7.25."
        )
    if 0 < abs(percent) < 1 and "%" not in str(option):
        hundredfold = f"{(100 * percent).normalize(EXACT):f}"
        message = (
            f"{label} of {option} is read as {percent:f}%. For {hundredfold}%, give {hundredfold}; "
            f"if {percent:f}% is meant, write it with the % sign."
        )
        warnings.warn(message, stacklevel=2)
    return percent


def read_cap(option: object) -> Cap | None:
    """Read the cap that the user gave, if any.

    10 limits both ways. "+10/-5", "10,5" and (10, 5) give the rise and the fall. "+10" limits only
    rises, and "-5" only falls.

    >>> read_cap("+10/-5")
    Cap(rise=Decimal('10'), fall=Decimal('5'))
    """
    if option is None:
        return None
    parts = list(option) if isinstance(option, list | tuple) else re.split("[,/:]", str(option))
    texts = [None if part is None else str(part).strip() for part in parts]
    if len(texts) == 1 and texts[0]:
        only = texts[0]
        texts = [None if _is_signed(only, "-") else only, None if _is_signed(only, "+") else only]
    if len(texts) == 2:
        rise, fall = texts
        # The signs may give them the other way round, as in "-5/+10".
        if _is_signed(rise, "-"):
            rise, fall = fall, rise
        if texts != [None, None] and not _is_signed(rise, "-") and not _is_signed(fall, "+"):
            return Cap(_read_limit(rise), _read_limit(fall))
    raise RaterError(f"The cap is {option!r}. Give 10 for both ways, or a rise and a fall: +10/-5.")


def _is_signed(text: str | None, sign: str) -> bool:
    return text is not None and text.startswith(sign)


def _read_limit(text: str | None) -> Decimal | None:
    return None if text is None else read_percent(text, "The cap").copy_abs()


def renew(cap: Cap, current: Array, full: Array, weights: Array) -> Array:
    """Return each policy's premium after one renewal, from `current` towards `full`.

    A policy's weight is a whole number above zero: how many such policies it stands for, times the
    part of a term that it is in force, in any fixed unit. Both amounts are already multiplied by
    the `weights`, and so is the result.
    """

    def largest_step(percent: Decimal) -> Array:
        # One policy's step is rounded down before it is weighted, so that no cap is passed. With
        # a weight of 3, 5% of 220.50 is 3 * 11.02, and not 33.07.
        # `scaled` gives the percentage in hundredths, so 5% is 500 / SCALE.
        unweighted = current * scaled(percent, _PERCENT_PLACES) // (SCALE * weights)
        return np.asarray(unweighted * weights)

    renewed = full
    if cap.rise is not None:
        renewed = np.minimum(renewed, current + largest_step(cap.rise))
    if cap.fall is not None:
        renewed = np.maximum(renewed, current - largest_step(cap.fall))
    # There is no percentage of nothing, so a policy that pays nothing goes to its full rate.
    return np.where(current > 0, renewed, full)


def renewals_to_full_rate(cap: Cap, first: Array, full: Array, weights: Array) -> tuple[Array, int]:
    """Renew every policy until it pays its `full` premium, starting from its `first` renewal.

    Returns:
        How many renewals each policy needs, counting the first, or else `NEVER`; and the premium
        that all the policies together give up on the way. That sum is incomplete if any policy
        has `NEVER`.
    """
    renewals = np.ones(len(full), np.int64)
    given_up = 0
    waiting = np.flatnonzero(first != full)
    current = first[waiting]
    for renewal in range(2, NEVER):
        if not len(waiting):
            break
        given_up += int((full[waiting] - current).sum())
        current = renew(cap, current, full[waiting], weights[waiting])
        renewals[waiting] = renewal
        still_capped = current != full[waiting]
        waiting = waiting[still_capped]
        current = current[still_capped]
    renewals[waiting] = NEVER
    return renewals, given_up
