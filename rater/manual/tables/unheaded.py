"""Accounts for the columns of a printed table that have no heading of their own.

`panels` calls this for two layouts. In one, a band has two columns under a single heading. In the
other, a list of labels and values has no headings at all, and its values are headed `value`:

    Standard Premium |         | Discount           Expense constant | 160
    First            | 10,000  | 0%                 Minimum premium  | 250
    Next             | 190,000 | 9.1%

A `field` is the position of a column on the page, counted from 0. A `Block` says which rows are the
headings, and in which fields the keys are.
"""

from rater.manual.tables.cells import Record
from rater.manual.tables.headings import Block, cell_at
from rater.manual.tables.looks import is_like_a_figure
from rater.manual.tables.panel import KeyPlaces

VALUE_HEADING = "value"


def with_second_columns(
    rows: list[Record], places: KeyPlaces, block: Block
) -> tuple[KeyPlaces, Block]:
    """Give each band the column of amounts on its right, if its heading stands over that too."""
    headings = []
    key_fields: list[int] = []
    fields = iter(block.key_fields)
    for key, names in enumerate(places.headings):
        own = [next(fields) for _ in names]
        if key in places.bands and len(own) == 1 and _has_second_column(rows, block, own[0]):
            own.append(own[0] + 1)
            headings.append(names * 2)
        else:
            headings.append(names)
        key_fields += own
    return places._replace(headings=headings), block._replace(key_fields=key_fields)


def _has_second_column(rows: list[Record], block: Block, field: int) -> bool:
    second = field + 1
    # The row above the block may hold the headings of a key across.
    heading_rows = rows[max(0, block.top - 1) : block.bottom + 1]
    has_own_heading = any(
        cell_at(row, second) not in ("", cell_at(row, field)) for row in heading_rows
    )
    if has_own_heading or second in block.key_fields:
        return False
    body = rows[block.bottom + 1 :]
    has_more_columns = any(any(row.cells[second + 1 :]) for row in body)
    cells = [cell_at(row, second) for row in body if cell_at(row, second)]
    return has_more_columns and bool(cells) and 2 * sum(map(is_like_a_figure, cells)) >= len(cells)


def with_value_heading(rows: list[Record]) -> list[Record] | None:
    """Put a heading above the values of a list of labels and values. Return None if it is not one.

    >>> with_value_heading([Record(3, ["Policy fee", "25"])])[0]
    Record(line=3, cells=['', 'value'])
    """
    fields = sorted({field for row in rows for field, cell in enumerate(row.cells) if cell})
    if len(fields) != 2 or not all(cell_at(rows[0], field) for field in fields):
        return None
    value_field = fields[1]
    if not any(is_like_a_figure(cell_at(row, value_field)) for row in rows):
        return None
    return [Record(rows[0].line, [""] * value_field + [VALUE_HEADING]), *rows]
