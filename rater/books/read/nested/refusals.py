"""Asks the code of quotes what is wrong with the shape of some of a book's policies.

`rules.py` and `keys.py` work on whole columns, and only note the policies that are *doubtful*. Each
of those is put together again here, as a nested dict, and is flattened as if for a quote. So a book
refuses the same policies as a quote does, in the same words:

    risk      driver_id    {"driver": [{"driver_id": "A", "incident": [{"driver_id": "B"}]}]}
    driver    A
    incident  B            "driver_id is 'B', but this row stands inside the driver 'A'."
"""

from collections.abc import Collection, Mapping

import numpy as np
import polars as pl

from rater.books.read.expected import NO_RISK, Expected
from rater.books.read.nested.rows import NOWHERE, Rows
from rater.columns.arrow import Array
from rater.columns.types import cell_values, plain
from rater.engine.quote.input_names import Row
from rater.engine.quote.nesting import NotAPolicy


def refusals(
    doubtful: Collection[int],
    rows: Rows,
    tops: Mapping[str, pl.Series],
    own_rows: Mapping[int, int],
    expected: Expected,
) -> dict[int, str]:
    """Return the reason for each doubtful policy that a quote would refuse for its shape.

    Args:
        doubtful: The positions of the policies to ask about.
        rows: The rows as the book gave them, before any value was handed down.
        tops: For each name, the value that stands above the rows of each policy.
        own_rows: For a doubtful record that is itself a row, the position of that row.
        expected: What the manual takes.
    """
    if not doubtful:
        return {}
    chosen = np.array(sorted(doubtful))
    policies = dict(zip(chosen.tolist(), _as_dicts(tops, chosen, expected), strict=True))
    members = np.flatnonzero(np.isin(rows.policies, chosen))
    dicts = dict(zip(members.tolist(), _as_dicts(rows.cells, members, expected), strict=True))
    for position, row in dicts.items():
        policy = int(rows.policies[position])
        parent = int(rows.parents[position])
        risk = None if rows.risks[position] == NO_RISK else expected.risks[rows.risks[position]]
        if own_rows.get(policy) == position:
            row["risk"] = risk or row.get("risk")
            policies[policy] = row
        elif risk:
            _add_row(policies[policy] if parent == NOWHERE else dicts[parent], risk, row)
    reasons = {}
    for policy, record in policies.items():
        try:
            expected.nesting.flattened(record)
        except NotAPolicy as error:
            reasons[policy] = error.faults[0].reason
    return reasons


def _as_dicts(cells: Mapping[str, pl.Series], positions: Array, expected: Expected) -> list[Row]:
    """Return a dict of the inputs and the risk for each of some positions, without the nulls."""
    dicts: list[Row] = [{} for _ in positions]
    for name, column in cells.items():
        if name in expected.inputs or name == "risk":
            for row, value in zip(dicts, cell_values(plain(column[positions])), strict=True):
                if value is not None:
                    row[name] = value
    return dicts


def _add_row(holder: Row, risk: str, row: Row) -> None:
    """Add a row to those that a record or another row holds under its risk's name."""
    siblings = holder.get(risk)
    if isinstance(siblings, list):
        siblings.append(row)
    else:
        holder[risk] = [row]
