"""Checks whether a manual reproduces the premiums that were charged, and looks for why not.

The answer to "why not" is a list of *causes*. A cause has a few *conditions*, such as agent C, and
says what was done to the rows that meet them. That is either a *mistake* in applying the manual,
such as leaving out a factor, or a *fitted* effect, such as a factor of 1.03.

`measure` runs the whole job, in three stages:

1. Compare. `tally` streams the book, and `comparison` sets each policy's charged premium beside
   its rated one, exactly, within the tolerance from `charged`. `sample` keeps a bounded sample as
   a `portfolio`, whose rows carry the `features` that a condition can be about.
2. Search the sample, as `explain` directs.
   - `mistakes` lists what could have gone wrong with this manual, and `variants` rates the sample
     with each of those mistakes made, to find the ones that reproduce the charged premiums.
   - `search` then adds one fitted cause after another to a `ledger` of what is still unexplained.
     `subgroups` proposes `conditions`, `fitting` gives them the best effect among the `kinds`,
     `refine` improves the result, `significance` tests it, and `overlaps` sorts out causes that
     fall on the same policies.
3. Count. `tally` streams the book again, and `cause_totals` adds up what each cause accounts for.
   `causes` words them. The figures are the structs in `results`, which `report` sets out for a
   reader, and `policy_list` has a line for each policy.
"""

import os
from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING

from rater.api import Manual, as_manual

if TYPE_CHECKING:
    from rater.reconcile.measure import Reconciliation


def reconcile(
    manual: Manual | str | os.PathLike[str],
    book: object,
    *,
    charged: str | Mapping[str, str],
    tolerance: Decimal | float | str = 1,
    by_date: str | None = None,
    exposure: str | None = None,
) -> "Reconciliation":
    """Rate a book, compare each policy with what it was charged, and look for causes.

    Args:
        manual: The manual that should reproduce the charged premiums, or its name or folder.
        book: The in-force policies: a file, a frame, or anything else that `Manual.rate` takes.
        charged: The book's column of written premium, or a dict that gives a column for each of
            some coverages. "total" may be among its keys. A policy's premium may be on one of its
            rows, spread over them, or repeated on each.
        tolerance: How far a policy's charged premium may be from its rated premium and still
            match. It is an amount, or a percentage of the rated premium such as "0.5%".
        by_date: A column of dates. Each policy is then rated under the edition in force on its
            date.
        exposure: A column with the part of a term that each row was charged for, such as 0.5. The
            rated premiums are multiplied by it.

    Returns:
        How many policies match, the causes found, the largest differences, and what was left out.

    Example:
        The billing system charged 10% too much in territory 24, which is a quarter of this book.

        >>> import polars as pl, rater
        >>> manual = rater.load("ar-personal-auto")
        >>> limits = ["25/50", "50/100", "100/300"]
        >>> book = pl.DataFrame({"territory": [21, 22, 23, 24] * 15, "bi_limit": limits * 20})
        >>> rated = manual.rate(book, amounts="float")["total"]
        >>> book = book.with_columns(paid=rated * pl.when(territory=24).then(1.1).otherwise(1))
        >>> result = rater.reconcile(manual, book, charged="paid")
        >>> result
        45 of 60 policies match within 1.00
          territory 24: premium x 1.1000, on 15 policies
        >>> result.causes[0].where, result.causes[0].kind, result.unexplained
        ({'territory': '24'}, 'factor', 0)
    """
    # Imported here so that `import rater` loads neither polars nor numpy.
    from rater.reconcile.charged import Tolerance
    from rater.reconcile.measure import Request, measure

    request = Request(charged, Tolerance.read(tolerance), by_date, exposure)
    return measure(as_manual(manual), book, request)
