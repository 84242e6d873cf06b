"""Checks that a method's arguments agree with each other, and that its weights add up.

The `@method` decorator checks each figure alone. A ratemaking method calls these functions for
what that cannot see, such as a year that has losses and no exposures. Each raises `BadArgument`,
and takes the arguments' names so that its message can use them.

    >>> require_same_keys(losses={"2022": 90, "2023": 95}, exposures={"2022": 10})
    Traceback (most recent call last):
    rater.ratemaking.figures.errors.BadArgument: exposures[2023] is missing, though losses has 2023.
"""

from collections.abc import Collection, Mapping
from decimal import Decimal

from rater.errors import listing, suggestion
from rater.ratemaking.figures.arithmetic import ZERO
from rater.ratemaking.figures.errors import BadArgument
from rater.ratemaking.figures.kinds import Grid, Series
from rater.ratemaking.figures.nesting import Keys

# A printed distribution misses 1 by its rounding. One that misses by more than this lacks a row.
_DISTRIBUTION_TOLERANCE = Decimal("0.02")


def require_keys(
    name: str, keys: Collection[str], other_name: str, other_keys: Collection[str]
) -> None:
    """Check that the argument `name` has every key that the argument `other_name` has."""
    for key in other_keys:
        if key not in keys:
            unmatched = [candidate for candidate in keys if candidate not in other_keys]
            hint = f" It has {listing(unmatched, last='and')} instead." if unmatched else ""
            raise BadArgument(name, (key,), f"is missing, though {other_name} has {key}.{hint}")


def require_same_keys(**arguments: Mapping[str, object]) -> None:
    """Check that all the arguments have the same keys.

    A key left out of one would silently change every average.
    """
    (first_name, first), *others = arguments.items()
    for name, figures in others:
        require_keys(name, figures, first_name, first)
        require_keys(first_name, first, name, figures)


def named_rows(name: str, grid: Grid[Decimal]) -> dict[str, Series[Decimal]]:
    """Name each inner dict as messages do, such as `parts[bi]`, for `require_same_keys`."""
    return {f"{name}[{key}]": row for key, row in grid.items()}


def require_known_key(name: str, key: str, known: Collection[str]) -> None:
    """Check that `key`, which is the value of the argument `name`, is among the known keys."""
    if key not in known:
        raise BadArgument(name, (), f"is {key}, which is not known.{suggestion(key, known)}")


def require_total_of_one(name: str, weights: Series[Decimal]) -> None:
    """Check that the weights add up to exactly 1."""
    total = sum(weights.values())
    if total != 1:
        raise BadArgument(name, (), f"adds up to {total}, and must add up to 1.")


def require_total_near_one(name: str, keys: Keys, shares: Series[Decimal]) -> None:
    """Check that a distribution adds up to about 1. `keys` say where in the argument it is."""
    total = sum(shares.values(), ZERO)
    if abs(total - 1) > _DISTRIBUTION_TOLERANCE:
        complaint = f"adds up to {total}, and must be within {_DISTRIBUTION_TOLERANCE} of 1."
        raise BadArgument(name, keys, complaint)
