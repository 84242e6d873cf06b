"""Holds a drafted table against its page, and finds each figure in its ranges that is not read.

A table may load and still pass figures over, in a column that is mostly blank or in a row that is
taken for a title:

    Class | Rate | Minimum
    8810  | 0.25 |
    8742  | 0.31 | 500          ->    C3: 500
    5403  | 9.87 |

The draft reports each of these. A `Sheet` is the cells that the reader kept of one range. A `field`
is the position of a column on the page, counted from 0.
"""

from collections.abc import Iterator

from rater.manual.tables.cells import Page, Sheet
from rater.manual.tables.looks import has_digit, is_like_a_figure
from rater.manual.tables.ranges import CellRange
from rater.manual.tables.survey.piece import Remark


def unread_figures(page: Page, areas: list[CellRange], sheets: list[Sheet]) -> list[Remark]:
    """Return each figure in the ranges that is not a heading, a key or a result of the table."""
    read = {place for sheet in sheets for place in _places_read(sheet)}
    # Headings may be repeated after a page break, and a key may stand on a line of its own.
    key_fields = {field for sheet in sheets for field in _key_fields(sheet)}
    headings = {heading for sheet in sheets for heading in _headings(page, sheet)}
    body_lines = {row.line for sheet in sheets for row in sheet.rows}
    unread = []
    for area in areas:
        for row, (line, cells) in enumerate(page.rows[area.top : area.bottom + 1], area.top):
            inside = cells[area.left : area.right + 1]
            # A text that is alone on its line is a section's name, or is handed to the next row.
            if line not in body_lines and sum(map(bool, inside)) == 1:
                continue
            for field, text in enumerate(inside, area.left):
                if (line, field) in read or field in key_fields:
                    continue
                is_heading = line not in body_lines and (field, text) in headings
                if has_digit(text) and is_like_a_figure(text) and not is_heading:
                    unread.append(Remark(row, field, text))
    return unread


def _places_read(sheet: Sheet) -> Iterator[tuple[int, int]]:
    """Yield the line and the field of each cell that a lookup can return."""
    for row in sheet.rows:
        for column in sheet.layout.figure_columns:
            yield row.line, sheet.fields[column]


def _key_fields(sheet: Sheet) -> list[int]:
    columns = [*sheet.layout.key_columns, *sheet.upper_ends.values()]
    return [sheet.fields[column] for column in columns if column is not None]


def _headings(page: Page, sheet: Sheet) -> Iterator[tuple[int, str]]:
    """Yield the field and the text of each heading, as it is printed."""
    lines = {row.line for row in (*sheet.across, sheet.header)}
    for line, cells in page.rows:
        if line in lines:
            yield from enumerate(cells)
