"""Averages and totals, which link the other methods."""

from rater.ratemaking.methods.figures import (
    ZERO,
    Amount,
    Grid,
    Number,
    Places,
    Result,
    Series,
    covers,
    method,
    same_keys,
    weighted,
)
from rater.ratemaking.methods.places import average_places


class Average(Result):
    selectable = ("average",)
    average: Number


@method
def weighted_average(
    values: Series[Number], weights: Series[Amount], places: Places | None = None
) -> Average:
    """Such as an average limit factor. Values that have no weight are left out."""
    covers("values", values, "weights", weights)
    if places is None:
        places = average_places(values[key] for key in weights)
    return Average(weighted(values, weights, places))


class Total(Result):
    selectable = ("total",)
    total: Series[Number]


@method
def total(add: Grid[Number], subtract: Grid[Number] | None = None) -> Total:
    """Adds and subtracts named series, key by key."""
    less = subtract or {}
    same_keys(
        **{f"add[{name}]": part for name, part in add.items()},
        **{f"subtract[{name}]": part for name, part in less.items()},
    )
    return Total(
        {
            key: sum((p[key] for p in add.values()), ZERO) - sum(p[key] for p in less.values())
            for key in next(iter(add.values()))
        }
    )
