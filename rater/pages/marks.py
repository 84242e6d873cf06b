"""Marks what is new, changed or withdrawn on rate pages, and says where a rule or table is from.

The sections of the pages mark changes at three levels. A cell that differs from the earlier
edition's is a `Revised`, which holds both sides. A row with such cells gets a word in a last
column, headed Change. A section with such rows gets a word beside its title.

    >>> rows = [["21", marked(194, 213)], ["22", marked(155, 155)]]
    >>> table = with_change_column(Table("", [Column("Territory"), Column("BI")], rows, keys=1))
    >>> table.rows
    [['21', Revised(new=194, old=213), 'changed'], ['22', 155, '']]
    >>> mark_of([table])
    'changed'
"""

from collections.abc import Iterable

from msgspec.structs import replace

from rater.manual.plan import Plan
from rater.manual.values import Source
from rater.reports.document import Cell, Column, Figure, Plain, Revised, Table

# Found by identity, since a manual may have a column of its own with this heading.
_CHANGE_COLUMN = Column("Change")


def marked(new: Plain, old: Plain) -> Cell:
    """Return a cell that shows the new value, and the old one too if it differs.

    An edition that lacks the cell gives None. Only values are compared, so 2.5% equals 0.025.
    """
    if new is None and old is None:
        return ""
    new_value = new.value if isinstance(new, Figure) else new
    old_value = old.value if isinstance(old, Figure) else old
    return new if new_value == old_value else Revised(new, old)


def change_in(cell: Cell) -> str:
    """Return `new`, `withdrawn` or `changed`, or "" for a cell that is not marked."""
    if not isinstance(cell, Revised):
        return ""
    if cell.old is None:
        return "new"
    if cell.new is None:
        return "withdrawn"
    return "changed"


def with_change_column(table: Table) -> Table:
    """Add a last column that says in words what each row's marks show, if any row has marks.

    A workbook can be filtered by it.
    """
    changes = [_change_in_row(row, table.keys) for row in table.rows]
    if not any(changes):
        return table
    rows: list[list[Cell]] = [
        [*row, change] for row, change in zip(table.rows, changes, strict=True)
    ]
    return replace(table, columns=[*table.columns, _CHANGE_COLUMN], rows=rows)


def row_changes(table: Table) -> list[str]:
    """Return the word for each row of a table that has been through `with_change_column`."""
    if table.columns[-1] is not _CHANGE_COLUMN:
        return [""] * len(table.rows)
    return [str(row[-1]) for row in table.rows]


def mark_of(tables: Iterable[Table]) -> str:
    """Return the word for a section whose tables have been through `with_change_column`."""
    return _overall(change for table in tables for change in row_changes(table))


def source_text(source: Source, plan: Plan, with_layer: bool = False) -> str:
    """Return a source's citations, notes and assumptions as sentences.

    For example: `Bulletin 7. From shops@2. Assumed: Every shop has sprinklers.`

    Args:
        source: Where a rule, a table or a figure comes from.
        plan: The edition that is printed.
        with_layer: Whether to name the source's edition even if it is the base that the others
            extend. That one is otherwise not named, as the pages explain at the front.
    """
    sentences = ["; ".join(source.cites)]
    if with_layer or source.layer != plan.layers[0].source.layer:
        sentences.append(f"From {source.layer}")
    sentences += source.remarks
    sentences += [f"Assumed: {assumption}" for assumption in source.assumptions]
    return " ".join(_with_full_stop(sentence) for sentence in sentences if sentence)


def _with_full_stop(sentence: str) -> str:
    return sentence if sentence[-1] in ".!?" else f"{sentence}."


def _change_in_row(row: list[Cell], key_count: int) -> str:
    """Return the word for a row. It is new or withdrawn only if all its keys are."""
    if change_in_keys := _overall(map(change_in, row[:key_count])):
        return change_in_keys
    return "changed" if any(map(change_in, row)) else ""


def _overall(changes: Iterable[str]) -> str:
    """Return the word that all the parts share, or `changed` if they differ."""
    distinct = set(changes)
    if len(distinct) > 1:
        return "changed"
    return distinct.pop() if distinct else ""
