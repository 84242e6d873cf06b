"""Revised cells for a workbook, where a cell that holds two figures would no longer be a number."""

from msgspec.structs import replace

from rater.reports.document import Cell, Revised, Table


def with_old_columns(table: Table) -> Table:
    """Moves old values to a column beside their own. A withdrawn row keeps its keys in place."""

    def moves(cell: Cell, number: int) -> bool:
        if not isinstance(cell, Revised) or cell.old is None:
            return False
        return cell.new is not None or number >= table.keys

    split = {n for n in range(len(table.columns)) if any(moves(row[n], n) for row in table.rows)}
    if not split:
        return table

    def sides(cell: Cell, number: int) -> tuple[Cell, ...]:
        if isinstance(cell, Revised) and moves(cell, number):
            return ("", cell) if cell.new is None else (Revised(cell.new, None), cell.old)
        return (cell, "") if number in split else (cell,)

    columns = []
    for number, column in enumerate(table.columns):
        columns.append(column)
        if number in split:
            columns.append(column._replace(title=f"{column.title} (was)"))
    return replace(
        table,
        columns=columns,
        rows=[[s for n, cell in enumerate(row) for s in sides(cell, n)] for row in table.rows],
        keys=table.keys + sum(number < table.keys for number in split),
    )
