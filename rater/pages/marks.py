"""What the pages say beside a table or a rule: whether it has changed, and where it is from."""

from collections.abc import Iterable

from msgspec.structs import replace

from rater.manual import plan as p
from rater.manual.values import Source
from rater.reports.document import Cell, Column, Revised, Table

CHANGE = Column("Change")


def change_in(cell: Cell) -> str:
    if not isinstance(cell, Revised):
        return ""
    return "new" if cell.old is None else "withdrawn" if cell.new is None else "changed"


def _together(changes: Iterable[str]) -> str:
    distinct = set(changes)
    return "changed" if len(distinct) > 1 else next(iter(distinct), "")


def with_change_column(table: Table) -> Table:
    """Says in words what the marks show, which a workbook can also filter by."""
    changes = [
        _together(map(change_in, row[: table.keys])) or ("changed" * any(map(change_in, row)))
        for row in table.rows
    ]
    if not any(changes):
        return table
    rows: list[list[Cell]] = [[*row, each] for row, each in zip(table.rows, changes, strict=True)]
    return replace(table, columns=[*table.columns, CHANGE], rows=rows)


def mark_of(tables: Iterable[Table]) -> str:
    """For tables that have been through `with_change_column`."""
    return _together(
        str(row[-1]) if table.columns[-1] is CHANGE else ""
        for table in tables
        for row in table.rows
    )


def source_text(source: Source, plan: p.Plan, with_layer: bool = False) -> str:
    first = plan.layers[0].source.layer
    layer = f"From {source.layer}" if with_layer or source.layer != first else ""
    assumed = (f"Assumed: {each}" for each in source.assumptions)
    sentences = ("; ".join(source.cites), layer, *source.remarks, *assumed)
    return " ".join(each if each[-1] in ".!?" else f"{each}." for each in sentences if each)
