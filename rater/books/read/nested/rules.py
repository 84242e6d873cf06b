"""Hands the values of policies and of parents down to the rows that they are meant for.

These are the rules of `engine.quote.nesting`, applied to whole columns. The *top* of a policy is
its nested record, or its row in a table of policies. A row *takes* an input if its risk has it.

    top: start 2024, territory 21          risk    start  territory
    rows: a driver,                   ->   driver  2024
          a car,                           car     2024   21
          a car with territory 24          car     2024   24

Nothing is refused here. Where a rule may be broken, the policy is returned as *doubtful*, and
`refusals.py` has the code of quotes decide. So a test here may be true too often, but never too
seldom.

`Rows` has the `cells` by name and, for each row, its risk and its policy. Rows and policies are
known by their positions. Values are moved by gathering with `as_index`, which turns the position
`NOWHERE` into a null.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

from rater.books.read.expected import Expected
from rater.books.read.nested.rows import NOWHERE, Rows, as_index
from rater.columns.arrow import Array


def hand_down_from_parents(rows: Rows, names: Iterable[str], expected: Expected) -> None:
    """Move each named input from a row whose risk lacks it to the rows inside that take it.

    The nearest value wins. A value that no row inside takes stays where it is.
    """
    for name in names:
        takes = _takes(rows, name, expected)
        gives = rows.gives(name)
        holds_for_others = gives & ~takes
        if not holds_for_others.any():
            continue
        takers = np.flatnonzero(takes)
        holders = rows.nearest_around(takers, holds_for_others)
        origins = np.arange(len(takes))  # the row that each row's cell is to come from
        is_filled = ~gives[takers] & (holders != NOWHERE)
        origins[takers[is_filled]] = holders[is_filled]

        # Every holder around a taker is left blank, even if a nearer value won.
        holders = holders[holders != NOWHERE]
        while len(holders):
            origins[holders] = NOWHERE
            further_out = rows.nearest_around(holders, holds_for_others)
            holders = further_out[further_out != NOWHERE]
        rows.cells[name] = rows.cells[name].gather(as_index(origins))


def hand_down_from_tops(rows: Rows, tops: Mapping[str, pl.Series], expected: Expected) -> set[int]:
    """Put the values at the top of each policy into its rows, and return the doubtful policies.

    `tops` has a column for each name, with a cell for each policy, in the type of the rows' column.
    """
    doubtful: set[int] = set()
    every_row = as_index(rows.policies)
    for name, top in tops.items():
        if top.null_count() == len(top):
            continue
        is_for_policy = name in expected.plan.policy.inputs
        if is_for_policy and name in rows.cells:
            differs = rows.cells[name] != top.gather(every_row)
            doubtful.update(rows.policies[differs.arg_true().to_numpy()].tolist())
        if name in expected.inputs and not is_for_policy:
            doubtful.update(_give_to_takers(rows, name, top, expected))
        elif expected.is_premium(name):
            _give_once(rows, name, top, replaces=not is_for_policy)
        else:  # an input of the policy, or a column that was asked for, such as a weight
            _fill(rows, name, top.gather(every_row))
    return doubtful


def _give_to_takers(rows: Rows, name: str, top: pl.Series, expected: Expected) -> list[int]:
    """Fill a risk's input where a row takes it, and return the policies in which no row does."""
    takes = _takes(rows, name, expected)
    _fill(rows, name, top.gather(as_index(np.where(takes, rows.policies, NOWHERE))))
    is_untaken = top.is_not_null().to_numpy(writable=True)
    is_untaken[rows.policies[takes]] = False
    return list(np.flatnonzero(is_untaken).tolist())


def _give_once(rows: Rows, name: str, top: pl.Series, replaces: bool) -> None:
    """Put a policy's premium on its first row only, so that adding up its rows gives it once.

    With `replaces`, it stands for the whole policy, in place of any premiums on the rows.
    """
    policies = as_index(rows.policies)
    if replaces and name in rows.cells:
        keeps_own = top.is_null().to_numpy()[rows.policies]
        kept = np.where(keeps_own, np.arange(len(policies)), NOWHERE)
        rows.cells[name] = rows.cells[name].gather(as_index(kept))
    on_first_rows = policies.set(~policies.is_first_distinct(), None)
    _fill(rows, name, top.gather(on_first_rows))


def _fill(rows: Rows, name: str, values: pl.Series) -> None:
    """Put values in the cells of a column that are null."""
    own = rows.cells.get(name)
    rows.cells[name] = values if own is None else own.zip_with(own.is_not_null(), values)


def _takes(rows: Rows, name: str, expected: Expected) -> Array:
    by_risk = [name in expected.rules.own_names[risk] for risk in expected.risks]
    return np.array([*by_risk, False])[rows.risks]  # `NO_RISK` is -1, and picks the last
