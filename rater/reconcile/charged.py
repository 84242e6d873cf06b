"""What each policy was charged, read from the book's columns, and how near counts as a match."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import polars as pl

from rater.books.sums.batch import Batch
from rater.books.sums.cells import distinct_texts, read_numbers
from rater.columns.arrow import Array
from rater.columns.types import plain
from rater.errors import RaterError, listing, suggestion
from rater.reading.numbers import POINT, Style, Unreadable, read_number
from rater.reading.words import is_blank

TOTAL = "total"


class Tolerance(NamedTuple):
    size: Decimal
    is_percent: bool

    @classmethod
    def read(cls, given: object) -> "Tolerance":
        text = str(given).strip()
        try:
            size = read_number(text.removesuffix("%").strip(), POINT, 6)
        except Unreadable:
            size = None
        if size is None or not 0 <= size < 10**9:
            raise RaterError(
                "The tolerance is an amount such as 0.01, or a percentage such as 0.5%, zero or "
                f"more; not {text[:60]!r}."
            )
        return cls(size, text.endswith("%"))

    def __str__(self) -> str:
        cents = self.size if self.size * 100 % 1 else round(self.size, 2)
        return f"{self.size:f}%" if self.is_percent else f"{cents:f}"

    def allows(self, batch: Batch, charged: Array, rated: Array) -> Array:
        """Exactly, for amounts in the batch's units."""
        gap = abs(charged - rated)
        if not self.is_percent:
            return np.asarray(gap <= int(self.size.scaleb(batch.places)), bool)
        top, bottom = (Fraction(self.size) / 100).as_integer_ratio()
        within = batch.roomy(gap, bottom) * bottom <= batch.roomy(abs(rated), top) * top
        return np.asarray(within, bool)

    def around(self, rated: Array) -> Array:
        return float(self.size) * (abs(rated) / 100 if self.is_percent else np.ones(len(rated)))


def charged_columns(given: object, coverages: Sequence[str], manual: str) -> dict[str, str]:
    """By coverage, in the manual's order, and last under `total`."""
    columns = {TOTAL: given} if isinstance(given, str) else given
    if not isinstance(columns, Mapping) or not columns:
        raise RaterError(
            "charged is the name of a column, or a dict of them by coverage, "
            f"not {repr(given)[:60]}."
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


def _amounts(cells: pl.Series, style: Style, batch: Batch) -> tuple[Array, Array, Array]:
    """Each cell in the batch's units, whether it holds an amount, and whether it is unreadable.

    Nearly every premium is a distinct cell, so polars reads those that can mean only one thing.
    """
    text = plain(cells).cast(pl.String)
    mark = "." if cells.dtype.is_numeric() else style.decimal
    fraction = rf"([{mark}][0-9]{{1,20}})?" if mark else r"(\.[0-9]{1,2})?"
    simple = text.str.contains(rf"^-?(0|[1-9][0-9]{{0,8}}){fraction}$").fill_null(False)
    exact = text.filter(simple).str.replace(",", ".", literal=True).cast(pl.Decimal(38, 20))
    rounded = exact.round(batch.places, "half_away_from_zero").cast(pl.Decimal(38, batch.places))
    easy = batch.whole(rounded)
    others = cells.filter(~simple)
    numbers, places, readable = read_numbers(others, style, batch.places)
    factor = 10 ** (batch.places - places)
    numbers = batch.roomy(numbers, factor) * factor
    given = simple.to_numpy().copy()
    rest = ~simple.to_numpy()
    amounts = np.zeros(len(cells), numbers.dtype)
    unreadable = np.zeros(len(cells), bool)
    amounts[given] = easy
    amounts[rest] = numbers
    given[rest] = readable
    if not cells.dtype.is_numeric():
        texts, at = distinct_texts(others.filter(~readable))
        unreadable[~given] = np.array([not is_blank(each) for each in texts], bool)[at]
    return batch.roomy(amounts, 1), given, unreadable


class Charged:
    """One column, by policy: the sum of its rows, or if `repeated` the one amount on them all."""

    def __init__(self, cells: pl.Series, style: Style, batch: Batch, repeated: bool) -> None:
        rows, given, unreadable = _amounts(cells, style, batch)
        self._count = batch.by_policy(given.astype(np.int64))
        self._sum = batch.by_policy(rows)
        self._once = self._sum // np.maximum(self._count, 1)
        self._alike = ~batch.any_row(given & (rows != self._once[batch.policy]))
        self.amounts = self._once if repeated else self._sum
        self.rows = np.zeros_like(rows) if repeated else rows
        self.blank = self._count == 0
        self.unreadable = batch.any_row(unreadable)
        self.faults: dict[int, str] = {}
        for policy in np.flatnonzero(~self._alike).tolist() if repeated else ():
            self.faults[policy] = f"{cells.name} is repeated on the rows of others, but varies here"
        texts = plain(cells.filter(unreadable)).cast(pl.String)
        for policy, text in zip(batch.policy[unreadable].tolist(), texts, strict=True):
            self.faults[policy] = f"{cells.name} {text[:60]!r} is not an amount"

    def repetition(self, rated: Array) -> int:
        """Of the policies with several amounts: those that look repeated, less the rest."""
        several = (self._count > 1) & (rated != 0)
        looks = self._alike & (abs(self._once - rated) < abs(self._sum - rated))
        return int((several & looks).sum()) - int((several & ~looks).sum())
