"""Finds which rows of a batch are of each kind of risk, for the checks that only warn.

A manual may have several kinds of *risk*, such as trucks and trailers. The book's column `risk`
says which a row is, in any spelling that the manual accepts:

    risk                      truck   trailer
    Truck                     true    false
    TRAILER      ->           false   true
    truck                     true    false
    boat                      false   false

`OpenBook` uses this to warn of cells on the rows of the wrong risk, and `rate/parent_cells.py` to
compare a row with its parent. Rating itself reads each row's risk in the engine.
"""

from collections import defaultdict
from contextlib import suppress

import numpy as np
import numpy.typing as npt
import polars as pl

from rater.engine.caller import warn_caller
from rater.engine.ignored_inputs import ignored_inputs
from rater.manual.plan import Plan
from rater.reading.numbers import Unreadable

# These bound the work that is done on each batch.
_MOST_SPELLINGS = 100
_ROWS_SAMPLED = 500
_MOST_VALUES_TRIED = 20


def rows_by_risk(plan: Plan, spellings: pl.Series) -> dict[str, pl.Series]:
    """Return, for each risk that the column names, a column that is true on that risk's rows.

    The commonest spellings are read first. A row whose spelling is unknown, or is not among the
    first hundred, is true for no risk.
    """
    rows: dict[str, npt.NDArray[np.bool_]] = defaultdict(lambda: np.zeros(len(spellings), bool))
    unread = spellings
    unread_rows = pl.int_range(len(spellings), dtype=pl.UInt32, eager=True)
    # One spelling after another is faster than grouping them all, as a book has only a few.
    for _ in range(_MOST_SPELLINGS):
        if unread.is_empty():
            break
        spelling = unread.head(_ROWS_SAMPLED).mode().sort()[0]
        has_spelling = unread.eq_missing(spelling)
        with suppress(Unreadable):  # an unknown risk makes its rows invalid, which says enough
            rows[plan.risk_of(spelling)][unread_rows.filter(has_spelling).to_numpy()] = True
        unread = unread.filter(~has_spelling)
        unread_rows = unread_rows.filter(~has_spelling)
    return {risk: pl.Series(is_of_risk) for risk, is_of_risk in rows.items()}


def warn_of_other_risks_inputs(plan: Plan, cells: dict[str, pl.Series], length: int) -> None:
    """Warn of cells that would change a premium, if only their rows were of another risk.

    A trailer's row may fill in a limit that only trucks have, for instance. Rating ignores that
    cell, though the user probably expects a premium for it.

    Args:
        plan: A manual with several kinds of risk.
        cells: One batch's column for each input that the book has, and perhaps for `risk`.
        length: The number of rows in the batch.
    """
    ignored_by_risk = ignored_inputs(plan)
    if not any(name in cells for ignored in ignored_by_risk.values() for name in ignored):
        return
    spellings = cells.get("risk")
    if spellings is None:
        spellings = pl.Series([None], dtype=pl.String).new_from_index(0, length)
    for risk, is_of_risk in rows_by_risk(plan, spellings).items():
        for name, ignored in ignored_by_risk[risk].items():
            if name not in cells or not (is_of_risk & cells[name].is_not_null()).any():
                continue
            distinct = cells[name].filter(is_of_risk).drop_nulls().unique().cast(pl.String)
            for value in distinct.head(_MOST_VALUES_TRIED):
                if message := ignored.warning(value):
                    warn_caller(message)
