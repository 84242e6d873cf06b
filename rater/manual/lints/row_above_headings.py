"""Warns of a row of figures that stands above a table's headings, where it is taken for a title.

Sorting a sheet with its headings puts numbers before words:

    21,194
    22,150
    territory,rate
    all other,300

The rows above the headings are passed over, so territories 21 and 22 would take `all other`.
"""

from collections.abc import Iterator

from rater.language.source import Problem
from rater.manual.lints.shapes import shape_of
from rater.manual.lints.subject import CheckedManual, confirmation
from rater.manual.tables.cells import Sheet
from rater.reading.numbers import Unreadable, read_number


def find(manual: CheckedManual) -> Iterator[Problem]:
    """Yield a warning for each file in which the row just above the headings is such a row."""
    for sheet in manual.sheets():
        if not sheet.titles:
            continue
        line, cells = sheet.titles[-1]
        if _is_like_a_row(cells, sheet):
            yield Problem(
                "This looks like a row of the table, but it is above the headings, so it is passed "
                f"over with all before it. Move the headings to the top. {confirmation(cells[0])}",
                sheet.span(line, 0),
            )


def _is_like_a_row(cells: list[str], sheet: Sheet) -> bool:
    """Tell whether cells have numbers where the figures are, and keys such as the table has."""
    try:
        for column in sheet.layout.figure_columns:
            read_number(cells[column], sheet.style)
    except Unreadable:
        return False
    key_columns = [column for column in sheet.layout.key_columns if column is not None]
    for column in key_columns:
        text = cells[column]
        shapes = {shape_of(row.cells[column]) for row in sheet.rows}
        is_heading = text == sheet.header.cells[column]
        if not text or is_heading or not (text[0].isdigit() or shape_of(text) in shapes):
            return False
    return bool(key_columns)
