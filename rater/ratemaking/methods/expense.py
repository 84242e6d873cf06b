"""Ratemaking methods that measure loss adjustment expense, which is the cost of settling claims.

*Allocated* expense belongs to particular claims, as a lawyer's fee does. *Unallocated* expense is
the overhead of the claims department. Each method here averages a few years into one provision,
which `ultimate_losses` and `normalized_losses` take as their `expense`.
"""

from rater.ratemaking.figures.arithmetic import FACTOR_PLACES, mean, rounded
from rater.ratemaking.figures.checks import require_same_keys
from rater.ratemaking.figures.keys import periods_in_order
from rater.ratemaking.figures.kinds import Amount, Change, Positive, Series
from rater.ratemaking.methods.registry import Result, method

_YEARLY_RATIO_PLACES = 4  # one more than their average keeps


class Expense(Result):
    """The results of `unallocated_expense` and of `paid_loss_expense`.

    Attributes:
        ratio: Each year's ratio. From `paid_loss_expense` it is a factor, such as 1.155.
        provision: The average load, such as 0.155 for 15.5%.
    """

    selectable = ("provision",)
    ratio: Series[Amount]
    provision: Change


@method
def unallocated_expense(
    losses: Series[Positive], allocated: Series[Amount], unallocated: Series[Amount]
) -> Expense:
    """Measure unallocated adjustment expense as a fraction of losses and allocated expense.

    Args:
        losses: Incurred losses, by year.
        allocated: Allocated loss adjustment expense (ALAE), by year.
        unallocated: Unallocated loss adjustment expense (ULAE), by year.

    Returns:
        Each year's `ratio`, and their simple average as the `provision`.

    Example:
        >>> unallocated_expense(
        ...     losses={2022: 900, 2023: 1100},
        ...     allocated={2022: 100, 2023: 100},
        ...     unallocated={2022: 100, 2023: 144},
        ... )
        Expense(ratio={'2022': Decimal('0.1000'), '2023': Decimal('0.1200')},
                provision=Decimal('0.110'))
    """
    require_same_keys(losses=losses, allocated=allocated, unallocated=unallocated)
    ratios = {}
    for year in periods_in_order("losses", losses):
        ratio = unallocated[year] / (losses[year] + allocated[year])
        ratios[year] = rounded(ratio, _YEARLY_RATIO_PLACES)
    return Expense(ratio=ratios, provision=mean(ratios, FACTOR_PLACES))


@method
def paid_loss_expense(
    losses: Series[Positive],
    expense: Series[Amount],
    incurred: Series[Positive],
    paid: Series[Positive],
) -> Expense:
    """Find the load that turns paid losses into incurred losses with all adjustment expense.

    `expense` is compared with `losses`, and `incurred` with `paid`, so the two pairs may come from
    different sources.

    Args:
        losses: The losses that `expense` relates to, by year.
        expense: All loss adjustment expense, allocated and unallocated, by year.
        incurred: Incurred losses, by year.
        paid: The paid losses of the same business as `incurred`, by year.

    Returns:
        Each year's combined factor as its `ratio`, and their average less 1 as the `provision`.

    Example:
        >>> paid_loss_expense(
        ...     losses={2023: 1000}, expense={2023: 100}, incurred={2023: 525}, paid={2023: 500}
        ... )  # 1.10 x 1.05
        Expense(ratio={'2023': Decimal('1.1550')}, provision=Decimal('0.155'))
    """
    require_same_keys(losses=losses, expense=expense, incurred=incurred, paid=paid)
    factors = {}
    for year in periods_in_order("losses", losses):
        expense_factor = rounded(1 + expense[year] / losses[year], _YEARLY_RATIO_PLACES)
        incurred_to_paid = rounded(incurred[year] / paid[year], _YEARLY_RATIO_PLACES)
        factors[year] = rounded(expense_factor * incurred_to_paid, _YEARLY_RATIO_PLACES)
    return Expense(ratio=factors, provision=mean(factors, FACTOR_PLACES) - 1)
