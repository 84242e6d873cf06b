"""Whether a manual reproduces the premiums that were charged, and where it does not, why."""

import os
from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING

from rater.api import Manual, load

if TYPE_CHECKING:
    from rater.reconcile.measure import Reconciliation


def reconcile(
    manual: Manual | str | os.PathLike[str],
    book: object,
    *,
    charged: str | Mapping[str, str],
    tolerance: Decimal | float | str = 1,
    by_date: str | None = None,
) -> "Reconciliation":
    """Rates the book, compares each policy with what it was charged, and looks for causes.

    `charged` names the column of total premium, or a column for each of some coverages.
    `tolerance` is an amount, or a percentage of the rated premium such as "0.5%".
    `by_date` names the column of dates that choose each policy's edition.
    """
    from rater.reconcile.charged import Tolerance
    from rater.reconcile.measure import measure

    loaded = manual if isinstance(manual, Manual) else load(manual)
    return measure(loaded, book, charged, Tolerance.read(tolerance), by_date)
