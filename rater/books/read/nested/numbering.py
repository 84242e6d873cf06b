"""Gives a policy id to each nested record that has none: its position in the book, from 1.

Its rows need an id to stay one policy. But records that share an id are one policy too, so a
number must never be an id that the book states. If it is, the record gets its negative:

>>> numbering = Numbering(stated_ids=lambda: [pl.Series(["A", None, None, "3"])])
>>> numbering.filled(pl.Series(["A", None, None, "3"]), first=1).to_list()
['A', '2', '-3', '3']
"""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import polars as pl

from rater.columns.arrow import Array
from rater.columns.ids import read_ids


class Numbering:
    """The numbers of one book's records.

    `stated_ids` reads all the ids in the book. It is called only if some record lacks one.
    """

    def __init__(self, stated_ids: Callable[[], Iterable[pl.Series]]) -> None:
        self._stated_ids = stated_ids

    def filled(self, ids: pl.Series, first: int) -> pl.Series:
        """Number the blank ids of some consecutive records, the first of which is at `first`."""
        is_blank = blank_ids(ids)
        if not is_blank.any():
            return ids
        numbers = np.arange(first, first + len(ids))
        if len(self._taken):
            nearest = np.searchsorted(self._taken, numbers).clip(max=len(self._taken) - 1)
            numbers = np.where(self._taken[nearest] == numbers, -numbers, numbers)
        return pl.Series(numbers).cast(ids.dtype).zip_with(is_blank, ids)

    @cached_property
    def _taken(self) -> Array:
        """The stated ids that are whole numbers, in order."""
        numbers = [pl.Series(dtype=pl.Int64)]
        for ids in self._stated_ids():
            tidied, _ = read_ids(ids)
            numbers.append(tidied.cast(pl.Int64, strict=False).drop_nulls())
        return pl.concat(numbers).sort().to_numpy()


def blank_ids(ids: pl.Series) -> pl.Series:
    """Tell which ids are null or a placeholder. A damaged id is not blank: rating refuses it."""
    # No placeholder has a digit, and nearly every id has one.
    if ids.dtype != pl.String or ids.str.contains("[0-9]").all():
        return ids.is_null()
    tidied, reasons = read_ids(ids)
    return tidied.is_null() if reasons is None else tidied.is_null() & reasons.is_null()
