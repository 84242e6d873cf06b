"""Compares two versions of one table cell by cell, and adds what differs to a `Diff`.

`compare` calls this for each table that differs in meaning. Cells are paired by what their keys
mean, so the spelling of keys and the order of rows and columns do not matter.

    old            new            the diff's cells
    01 | 100       1 | 125        1    changed   100 to 125, +25%
    02 | 110       3 | 90         3    added     90
                                  02   removed   110

An added or a removed cell has a *substitute* if `missing_rows` finds that another row
prices its values in the edition that lacks it. If the old table had `all other | 80`, the added
cell for 3 would have the substitute 80.

Three things can change a premium without changing any cell: how the keys match, their order, and
the order of the rows in a `first match` table. The diff lists those among its rules.
"""

from collections import Counter
from datetime import date
from decimal import Decimal
from fractions import Fraction

from rater.comparison.changes import CellChange, Diff, RuleChange, TableChange, status_of
from rater.comparison.computed import ComputedFigure
from rater.comparison.missing_rows import Substitutes
from rater.errors import listing
from rater.manual.derived.canonical import (
    CellIdentity,
    IdentifiedCell,
    full_lengths,
    identified_cells,
    ordered_keys,
    row_order,
)
from rater.manual.plan import Plan
from rater.manual.tables.table import Table
from rater.manual.values import Code, Value, show
from rater.reading.numbers import Split
from rater.reading.words import heading
from rater.reports.figures import change_pct, ratio

_NO_PRICE = "refer"
# A computed figure may be a fraction that never ends, such as 1/3. It gets this many places.
_QUOTIENT_PLACES = 9
_MOST_ROWS_LISTED = 40


def add_table(diff: Diff, name: str, old_plan: Plan, new_plan: Plan) -> None:
    """Add the differences in one table to the diff. One of the editions may lack the table."""
    old = old_plan.tables.get(name)
    new = new_plan.tables.get(name)
    old_cells = _cells_by_identity(old)
    new_cells = _cells_by_identity(new)

    changes = []
    if new:
        # This finds what the old edition gave for the key values of a row that only the new has.
        in_old = Substitutes(new, old_plan)
        for identity, cell in new_cells.items():
            if identity not in old_cells:
                before = in_old.figure(cell.row, cell.column)
                changes.append(_change_in(new, cell, "added", old=before, new=_figure(cell)))
            elif old_cells[identity].value != cell.value:
                old_figure = _figure(old_cells[identity])
                changes.append(_change_in(new, cell, "changed", old=old_figure, new=_figure(cell)))
    if old:
        in_new = Substitutes(old, new_plan)
        for identity, cell in old_cells.items():
            if identity not in new_cells:
                after = in_new.figure(cell.row, cell.column)
                changes.append(_change_in(old, cell, "removed", old=_figure(cell), new=after))
    if changes:
        _add_cells(diff, name, status_of(old, new), changes, len(old_cells | new_cells))

    if old and new:
        diff.rules += _matching_changes(name, old, new)


def add_computed_table(diff: Diff, name: str, figures: list[ComputedFigure]) -> None:
    """Add the figures of a step that differ, as if the step were a table.

    A step is a named formula. `figures` has its old and new value for each combination of its
    inputs that was tried, whether or not they differ.
    """
    changes = [
        _cell_change(name, figure.keys, column=None, old=figure.old, new=figure.new)
        for figure in figures
        if figure.old != figure.new
    ]
    _add_cells(diff, name, "computed", changes, len(figures))


def _cells_by_identity(table: Table | None) -> dict[CellIdentity, IdentifiedCell]:
    """Return a table's figures by their *identity*, which is the same in both editions.

    It stands for what a figure's keys and column mean, so the rows `01` and `1` have the same one.
    A cell's `value` is None where the manual has no price.
    """
    return {cell.identity: cell for cell in identified_cells(table)} if table else {}


def _figure(cell: IdentifiedCell) -> Value | str:
    return _NO_PRICE if cell.value is None else cell.value


def _change_in(
    table: Table,
    cell: IdentifiedCell,
    status: str,
    old: Value | str | None,
    new: Value | str | None,
) -> CellChange:
    """Describe a table's cell that differs. Its column is named only if the table has several.

    For an added or a removed cell, the figure on the side that lacks it is its substitute.
    """
    keys = dict(zip(table.keys, cell.row.keys, strict=True))
    column = cell.column if len(table.columns) > 1 else None
    change = _cell_change(table.name, keys, column, old, new)
    change.status = status
    if status == "added":
        change.substitute = change.old
        change.old = None
    elif status == "removed":
        change.substitute = change.new
        change.new = None
    return change


def _cell_change(
    table: str,
    keys: dict[str, str],
    column: str | None,
    old: Value | str | None,
    new: Value | str | None,
) -> CellChange:
    """Describe a figure that differs. An edition that lacks it gives None."""
    percent = None
    if isinstance(old, Decimal | Fraction) and isinstance(new, Decimal | Fraction):
        percent = change_pct(old, new)
    status = status_of(old, new)
    return CellChange(
        table=table,
        keys=keys,
        column=column,
        status=status,
        old=_reported(old),
        new=_reported(new),
        change_pct=percent,
    )


def _reported(value: Value | str | None) -> Decimal | str | None:
    """Return a number as a Decimal, and any other value as text."""
    if isinstance(value, Fraction):
        return ratio(value, 1, _QUOTIENT_PLACES)
    if isinstance(value, Code | Split | bool | date):
        return show(value)
    return value


def _add_cells(
    diff: Diff, table: str, status: str, changes: list[CellChange], cell_count: int
) -> None:
    """Add a table's changed cells, and their count. `cell_count` includes the unchanged ones."""
    counts = Counter(change.status for change in changes)
    percents = [change.change_pct for change in changes if change.change_pct is not None]
    summary = TableChange(
        table=table,
        status=status,
        changed=counts["changed"],
        added=counts["added"],
        removed=counts["removed"],
        unchanged=cell_count - len(changes),
        least_pct=min(percents, default=None),
        most_pct=max(percents, default=None),
    )
    diff.tables.append(summary)
    diff.cells += changes


def _matching_changes(name: str, old: Table, new: Table) -> list[RuleChange]:
    """Describe any change in the way that a lookup finds its row."""
    changes = []
    if ordered_keys(old) != ordered_keys(new) or full_lengths(old) != full_lengths(new):
        changes.append(RuleChange(name, "table keys", "changed", _keys_text(old), _keys_text(new)))
    if _is_reordered(old, new):
        changes.append(RuleChange(name, "row order", "changed", _order_text(old), _order_text(new)))
    return changes


def _is_reordered(old: Table, new: Table) -> bool:
    """Tell whether `first match` came or went, or the rows in both tables changed their order."""
    # `row_order` is None unless the table is `first match`, since otherwise order means nothing.
    old_order = row_order(old)
    new_order = row_order(new)
    if old_order is None or new_order is None:
        return old.first_match != new.first_match
    kept = set(old_order) & set(new_order)
    return [row for row in old_order if row in kept] != [row for row in new_order if row in kept]


def _keys_text(table: Table) -> str:
    """Return the keys with the way that each matches, as in `state: exact, age: band`."""
    lengths = full_lengths(table)
    texts = []
    for key, form in zip(table.keys, table.forms, strict=True):
        padding = f" of {lengths[heading(key)]} characters" if heading(key) in lengths else ""
        texts.append(f"{key}: {form}{padding}")
    return ", ".join(texts)


def _order_text(table: Table) -> str:
    """Return how a row is chosen, as in `first match of [masonry, 0-9] and [any, any]`."""
    if not table.first_match:
        return "best match"
    rows = [f"[{', '.join(row.keys)}]" for row in table.rows]
    return f"first match of {listing(rows, _MOST_ROWS_LISTED, 'and')}"
