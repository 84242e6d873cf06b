"""Reads what the user asks to have compared: which charged columns, and how near is a match.

A reconciliation compares what each policy was charged with what the manual rates it at. A *charged
column* is a column of the book that holds the premiums that were billed.

`reconcile` passes its `charged` and `tolerance` arguments through here. Each charged column becomes
an *account*: one amount for each policy, and the coverages that it pays for. Every account is
compared, and searched for causes, by itself. The columns' cells are read in `rater.books.sums`.

    >>> columns = charged_columns({"total": "paid", "bi": "paid_bi"}, ["bi", "pd", "um"], "auto")
    >>> for account in accounts_of(columns, ["bi", "pd", "um"], Tolerance.read("0.5%")):
    ...     print(account.name, account.coverages, account.tolerance)
    bi ['bi'] 0.5%
    total ['pd', 'um'] 0.5%
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rater.books.sums.batch import Batch
from rater.columns.arrow import Array
from rater.errors import RaterError, listing, suggestion
from rater.reading.numbers import POINT, Unreadable, read_number

TOTAL = "total"  # in place of a coverage's name, for a column of the whole premium


class Tolerance(NamedTuple):
    """How far a charged premium may be from the rated one and still match."""

    size: Decimal
    is_percent: bool  # of the rated premium; otherwise `size` is an amount

    @classmethod
    def read(cls, option: object) -> "Tolerance":
        """Read an amount such as 0.01, or a percentage such as "0.5%"."""
        text = str(option).strip()
        try:
            size = read_number(text.removesuffix("%").strip(), POINT, places=6)
        except Unreadable:
            size = None
        if size is None or not 0 <= size < 10**9:
            raise RaterError(
                "The tolerance is an amount such as 0.01, or a percentage such as 0.5%, zero or "
                f"more; not {text[:60]!r}."
            )
        return cls(size, text.endswith("%"))

    def __str__(self) -> str:
        if self.is_percent:
            return f"{self.size:f}%"
        is_whole_cents = self.size * 100 % 1 == 0
        amount = round(self.size, 2) if is_whole_cents else self.size
        return f"{amount:f}"

    def allows(self, batch: Batch, charged: Array, rated: Array) -> Array:
        """Return exactly which policies match.

        The amounts are whole numbers of `batch.places` decimal places, so 1.50 is 150 at two.
        `batch.times` multiplies them without overflowing 64 bits.
        """
        gap = abs(charged - rated)
        if not self.is_percent:
            return np.asarray(gap <= int(self.size.scaleb(batch.places)), bool)
        numerator, denominator = (Fraction(self.size) / 100).as_integer_ratio()
        return np.asarray(batch.times(gap, denominator) <= batch.times(abs(rated), numerator), bool)

    def around(self, rated: Array) -> Array:
        """Return the amount allowed on either side of each rated premium, in floats.

        Unlike `allows`, this is for the search's estimates, where 1.50 is 1.5 and not 150.
        """
        if self.is_percent:
            return np.asarray(float(self.size) * (abs(rated) / 100))
        return np.full(len(rated), float(self.size))


class Account(NamedTuple):
    """One charged column, and the coverages that it pays for."""

    name: str  # a coverage, or `TOTAL`
    coverages: list[str]
    tolerance: Tolerance


def charged_columns(option: object, coverages: Sequence[str], manual: str) -> dict[str, str]:
    """Check the `charged` option, and return its columns by coverage.

    The coverages come in the manual's order, and then `TOTAL`. `manual` is the name for messages.
    """
    columns = {TOTAL: option} if isinstance(option, str) else option
    if not isinstance(columns, Mapping) or not columns:
        raise RaterError(
            "charged is the name of a column, or a dict of them by coverage, "
            f"not {repr(option)[:60]}."
        )
    for name, column in columns.items():
        if name != TOTAL and name not in coverages:
            raise RaterError(
                f"{manual} has no coverage {name!r}.{suggestion(str(name), coverages)} "
                f"It has {listing(coverages, last='and')}."
            )
        if not isinstance(column, str) or not column.strip():
            raise RaterError(f"The charged premium for {name} needs the name of a column.")
    return {name: columns[name] for name in (*coverages, TOTAL) if name in columns}


def accounts_of(
    columns: Mapping[str, str], coverages: Sequence[str], tolerance: Tolerance
) -> list[Account]:
    """Return an account for each column. The total's has the coverages that have no column."""
    rest = [name for name in coverages if name not in columns]
    return [Account(name, rest if name == TOTAL else [name], tolerance) for name in columns]
