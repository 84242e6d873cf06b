"""Looks just outside a table's `range`, for cells that seem to be more of the same table.

A range that stops a row short is an easy slip, and is silent if `all other` takes the lost row:

    A1  zone      | rate        range "A1:B3"
    A2  all other | 300
    A3  21        | 194
    A4  22        | 150         a row like those above it

`panels` notes such cells in each sheet. The lint `short_range` warns of those that no other table
reads. A `field` is the position of a column on the page, and a `row` that of a row, both from 0.
"""

from collections.abc import Iterator

from rater.manual.tables.cells import Beyond, Record, Sheet
from rater.manual.tables.headings import cell_at
from rater.manual.tables.looks import NO_PRICE, has_digit, is_like_a_figure
from rater.manual.tables.panel import Panel
from rater.manual.tables.ranges import CellRange

_ROWS_SEARCHED = 8  # below the range, past blank rows, repeated headings and sections' names


def cells_beyond(panel: Panel, sheet: Sheet) -> list[Beyond]:
    """Return the first cell of each like row, column or panel that the range leaves out."""
    area = panel.area
    if area is None:
        return []
    return [
        *_row_below(panel, area),
        *_row_above(panel, area),
        *_columns_beside(panel, sheet, area),
    ]


def _row_below(panel: Panel, area: CellRange) -> Iterator[Beyond]:
    headings = [_inside(row, area) for row in panel.heading_rows]
    is_adjacent = True
    for row in range(area.bottom + 1, min(area.bottom + 1 + _ROWS_SEARCHED, len(panel.page.rows))):
        record = panel.page.rows[row]
        cells = _inside(record, area)
        if not any(cells) or cells in headings:
            is_adjacent = any(cells)
            continue
        if _is_like_a_row(record, panel, is_adjacent):
            fields = [*panel.block.key_fields, *area.columns]
            field = next(field for field in fields if cell_at(record, field))
            yield Beyond("row", row, record.line, field, record.cells[field])
            return
        if len(set(cells) - {""}) > 1:
            return
        is_adjacent = False  # One piece of text may only name the table's next section.


def _row_above(panel: Panel, area: CellRange) -> Iterator[Beyond]:
    """Yield the row above a range that starts at headings which are repeated after a page break."""
    lowest_headings = _inside(panel.heading_rows[-1], area)
    if panel.block.top > 0:  # The range has a title of its own.
        return
    nearest = None
    for row in reversed(range(area.top)):
        record = panel.page.rows[row]
        cells = _inside(record, area)
        if cells == lowest_headings and nearest:
            yield nearest
        if any(cells) and (cells == lowest_headings or not _is_like_a_row(record, panel, False)):
            return
        if any(cells) and nearest is None:
            field = next(field for field in area.columns if cell_at(record, field))
            nearest = Beyond("row", row, record.line, field, record.cells[field])


def _inside(record: Record, area: CellRange) -> list[str]:
    return [cell_at(record, field) for field in area.columns]


def _is_like_a_row(record: Record, panel: Panel, is_adjacent: bool) -> bool:
    """Tell whether a row has figures where the panel has, or the same codes.

    After a blank row, its keys must be like the panel's too, or it may head another table.
    """
    cells = [cell_at(record, field) for field in panel.figure_fields]
    last_cells = [cell_at(panel.body[-1], field) for field in panel.figure_fields]
    if any(map(is_like_a_figure, last_cells)):
        has_figures = any(is_like_a_figure(cell) or NO_PRICE.fullmatch(cell) for cell in cells)
    else:
        has_figures = all(cells)
    if is_adjacent:
        return has_figures or (all(cells) and len(cells) == 1 and len(cells[0]) < 20)
    full_rows = (row for row in panel.body if len(set(row.cells) - {""}) > 1)
    first = next(full_rows, panel.body[0])  # A section's name may come before it.
    keys_are_alike = all(
        has_digit(cell_at(record, field)) == has_digit(cell_at(first, field))
        for field in panel.block.key_fields
    )
    return has_figures and keys_are_alike and all(map(is_like_a_figure, cells))


def _columns_beside(panel: Panel, sheet: Sheet, area: CellRange) -> Iterator[Beyond]:
    """Yield the heading of a column of figures that touches the range, or of a further panel."""
    first_row = next(row for row in area.rows if panel.page.rows[row].line == sheet.header.line)
    header = panel.page.rows[first_row]
    lines = {record.line for record in sheet.rows}
    body = [
        record for record in panel.page.rows[first_row : area.bottom + 1] if record.line in lines
    ]
    right = area.right + 1
    figures = sum(is_like_a_figure(cell_at(record, right)) for record in body)
    if cell_at(header, right) and 2 * figures > len(body):
        yield Beyond("column", first_row, header.line, right, header.cells[right])
        return
    own = header.cells[area.left : right]
    # A panel with the same headings may stand on either side, past an empty column or two.
    on_the_left = [area.left - len(own) - gap for gap in range(3)]
    for field in (right, right + 1, right + 2, *on_the_left):
        if field >= 0 and any(own) and header.cells[field : field + len(own)] == own:
            first = next(at for at in range(field, field + len(own)) if header.cells[at])
            yield Beyond("panel", first_row, header.line, first, header.cells[first])
            return
