"""Ratemaking: the actuarial work that leads from loss experience to a manual's next edition.

There are two ways in. Each *method*, such as `loss_development` or `statewide_indication`, is a
function that takes numbers and dicts, and returns an object whose attributes are its results.
`revise` works through a *review*: a folder of experience files, with a `selections.toml` that
chains the methods together and records the actuary's judgment. It writes the new edition and the
exhibits that support it.

A method takes an int, a float, a `Decimal` or a string wherever its signature asks for a figure.
Five percent is `0.05` or `"5%"`. Keys may be numbers, dates or strings. Results are `Decimal`s
under string keys, rounded half up at each step as a rate filing rounds them. Unusable input raises
`ReviewError`, and input that looks like a mistake gives a `UserWarning`.

    >>> from rater.ratemaking import loss_development
    >>> paid = {2021: {12: 100, 24: 150, 36: 165}, 2022: {12: 100, 24: 130}, 2023: {12: 90}}
    >>> loss_development(paid).to_ultimate["12"]
    Decimal('1.540')

The package has three parts, and each imports only those listed before it:

- `figures` holds what all methods share: the kinds of figure, the checks on them, and rounding.
- `methods` holds the methods, one module for each subject.
- `review` reads a review, runs its steps, and writes the edition and the exhibits.

docs/reference/ratemaking.md describes the format of a review.
"""

from rater.ratemaking.figures.errors import ReviewError
from rater.ratemaking.methods.by_limit import (
    combined_limits,
    discount_offset,
    excess_layer,
    increased_limits,
    offset_loss_costs,
)
from rater.ratemaking.methods.catastrophe import (
    distribute_peril,
    excess_loss_factor,
    normalized_losses,
)
from rater.ratemaking.methods.credibility import credibility_weighted, year_weights
from rater.ratemaking.methods.development import loss_development, ultimate_losses
from rater.ratemaking.methods.distribution import (
    apply_changes,
    distribute_change,
    distribute_loss_cost,
)
from rater.ratemaking.methods.expense import paid_loss_expense, unallocated_expense
from rater.ratemaking.methods.indication import average_loss_cost, statewide_indication
from rater.ratemaking.methods.premium_trend import age_trend, price_level_trend
from rater.ratemaking.methods.relativities import class_relativities, off_balance, shift_base_year
from rater.ratemaking.methods.single_limits import single_limit, single_limit_change
from rater.ratemaking.methods.sums import total, weighted_average
from rater.ratemaking.methods.trend import (
    deductible_leveraging,
    exponential_trend,
    loss_trend,
    weighted_trend,
)
from rater.ratemaking.review.revision import revise

__all__ = [
    "ReviewError",
    "age_trend",
    "apply_changes",
    "average_loss_cost",
    "class_relativities",
    "combined_limits",
    "credibility_weighted",
    "deductible_leveraging",
    "discount_offset",
    "distribute_change",
    "distribute_loss_cost",
    "distribute_peril",
    "excess_layer",
    "excess_loss_factor",
    "exponential_trend",
    "increased_limits",
    "loss_development",
    "loss_trend",
    "normalized_losses",
    "off_balance",
    "offset_loss_costs",
    "paid_loss_expense",
    "price_level_trend",
    "revise",
    "shift_base_year",
    "single_limit",
    "single_limit_change",
    "statewide_indication",
    "total",
    "ultimate_losses",
    "unallocated_expense",
    "weighted_average",
    "weighted_trend",
    "year_weights",
]
