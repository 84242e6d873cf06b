"""Limits on how far a policy's premium may rise or fall at one renewal."""

import re
import warnings
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from rater.columns.arrow import Array
from rater.errors import RaterError
from rater.reading.numbers import EXACT, POINT, Unreadable, places_of, read_number, scaled

MOST_RENEWALS = 100
NEVER = MOST_RENEWALS + 1
SCALE = 10**4  # a cap is in hundredths of a percent


class Cap(NamedTuple):
    rise: Decimal | None  # in percent
    fall: Decimal | None


def read_percent(given: object, what: str) -> Decimal:
    try:
        percent = read_number(str(given).strip().removesuffix("%"), POINT)
    except Unreadable:
        percent = None
    if percent is None or not -100 <= percent <= 1000 or places_of(percent.normalize(EXACT)) > 2:
        raise RaterError(
            f"{what} is {given!r}. Give a percentage from -100 to 1000, such as 10 or 7.25."
        )
    if 0 < abs(percent) < 1 and "%" not in str(given):
        hundredfold = f"{(100 * percent).normalize(EXACT):f}"
        message = (
            f"{what} of {given} is read as {percent:f}%. For {hundredfold}%, give {hundredfold}; "
            f"if {percent:f}% is meant, write it with the % sign."
        )
        warnings.warn(message, stacklevel=2)
    return percent


def read_cap(given: object) -> Cap | None:
    """10 limits both ways. +10/-5, 10,5 or (10, 5) are the rise and the fall. +10 or -5 is one."""
    if given is None:
        return None
    parts = list(given) if isinstance(given, list | tuple) else re.split("[,/:]", str(given))
    texts = [None if part is None else str(part).strip() for part in parts]
    if len(texts) == 1 and (only := texts[0]):
        texts = [None if only[0] == "-" else only, None if only[0] == "+" else only]
    if len(texts) == 2 and (texts[0] or "").startswith("-"):
        texts.reverse()
    if (
        len(texts) != 2
        or texts == [None, None]
        or (texts[0] or "").startswith("-")
        or (texts[1] or "").startswith("+")
    ):
        raise RaterError(
            f"The cap is {given!r}. Give 10 for both ways, or a rise and a fall: +10/-5."
        )
    return Cap(
        *(None if text is None else read_percent(text, "The cap").copy_abs() for text in texts)
    )


def renew(cap: Cap, current: Array, full: Array, weights: Array) -> Array:
    """One renewal. The step is cut to whole cents for each unit of weight, so no cap is passed."""
    following = full
    for percent, sign, bound in ((cap.rise, 1, np.minimum), (cap.fall, -1, np.maximum)):
        if percent is not None:
            step = current * scaled(percent, 2) // (SCALE * weights) * weights
            following = bound(following, current + sign * step)
    # There is no percentage of nothing.
    return np.where(current > 0, following, full)


def renewals_to_full_rate(cap: Cap, first: Array, full: Array, weights: Array) -> tuple[Array, int]:
    """For each policy, counting the first; and the premium given up until all are there."""
    renewals = np.ones(len(full), np.int64)
    given_up = 0
    waiting = np.flatnonzero(first != full)
    current = first[waiting]
    for number in range(2, NEVER):
        if not len(waiting):
            break
        given_up += int((full[waiting] - current).sum())
        current = renew(cap, current, full[waiting], weights[waiting])
        renewals[waiting] = number
        short = current != full[waiting]
        waiting = waiting[short]
        current = current[short]
    renewals[waiting] = NEVER
    return renewals, given_up
