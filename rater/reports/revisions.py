"""Gives the old values of a revised table columns of their own, for a workbook.

A `Revised` cell holds a value from each of two editions. A web page shows both in one cell, but a
spreadsheet cell that held two figures would not be a number. So `sheets` first passes each table
through `with_old_columns`:

    >>> from rater.reports.document import Column
    >>> columns = [Column("Territory"), Column("Rate", "number")]
    >>> rows = [["1", Revised(new=110, old=100)], ["2", 95]]
    >>> table = with_old_columns(Table("", columns, rows, keys=1))
    >>> [column.title for column in table.columns]
    ['Territory', 'Rate', 'Rate (was)']
    >>> table.rows
    [['1', Revised(new=110, old=None), 100], ['2', 95, '']]
"""

from msgspec.structs import replace

from rater.reports.document import Cell, Revised, Table


def with_old_columns(table: Table) -> Table:
    """Return the table with a `(was)` column after each column that has old values to show."""
    doubled = {
        position
        for position in range(len(table.columns))
        if any(_old_value_moves(row[position], position < table.keys) for row in table.rows)
    }
    if not doubled:
        return table

    columns = []
    for position, column in enumerate(table.columns):
        columns.append(column)
        if position in doubled:
            columns.append(column._replace(title=f"{column.title} (was)"))

    rows = []
    for row in table.rows:
        cells: list[Cell] = []
        for position, cell in enumerate(row):
            if position in doubled:
                cells += _new_and_old(cell, position < table.keys)
            else:
                cells.append(cell)
        rows.append(cells)

    added_keys = sum(position < table.keys for position in doubled)
    return replace(table, columns=columns, rows=rows, keys=table.keys + added_keys)


def _old_value_moves(cell: Cell, is_key: bool) -> bool:
    """Tell whether a cell has a value for a `(was)` column.

    A cell that was added has no `old`, and one that was withdrawn has no `new`. A withdrawn key,
    which is one of the cells that name a row, stays in its own column.
    """
    if not isinstance(cell, Revised) or cell.old is None:
        return False
    return cell.new is not None or not is_key


def _new_and_old(cell: Cell, is_key: bool) -> tuple[Cell, Cell]:
    """Return what goes in a cell's own column, and what goes in the `(was)` column beside it.

    A value that was added, changed or withdrawn stays a `Revised`, so that the sheet marks it.
    """
    if not isinstance(cell, Revised) or not _old_value_moves(cell, is_key):
        return cell, ""
    if cell.new is None:
        return "", cell
    return Revised(cell.new, None), cell.old
