"""Fills in a result that a table prints only once for each group of rows, under `fill down`.

    table zones[country] gives zone: code  fill down

    Zone | Country          Zone | Country
    1    | Canada           1    | Canada
         | Mexico     ->    1    | Mexico
    2    |                  2    | Austria
         | Austria

`Zone` is a *group column*: it is no key, and its blanks repeat the cell above them. A blank rate
may have been forgotten, so a column of rates is never one, and its blanks stay errors.

`clauses` calls these functions on a `Sheet`, which is a table's cells as text. Columns count
from 0.
"""

from collections.abc import Collection
from itertools import pairwise

from rater.manual.tables.cells import Sheet
from rater.manual.tables.looks import DITTO, NAMES_A_FIGURE


def find_group_columns(sheet: Sheet, code_columns: Collection[int]) -> list[int]:
    """Return the columns that are declared to give codes, and any that number the groups.

    A table with a key across the top has none, since a blank there is often a case with no price.
    """
    if sheet.layout.is_grid:
        return []
    return [
        column
        for column in sheet.layout.figure_columns
        if column in code_columns or _numbers_the_groups(sheet, column)
    ]


def is_left_of_the_keys(sheet: Sheet, column: int) -> bool:
    """Tell whether a column comes before every key that runs down the side."""
    return all(key_column is None or column < key_column for key_column in sheet.layout.key_columns)


def _numbers_the_groups(sheet: Sheet, column: int) -> bool:
    """Tell whether a column left of the keys has only whole numbers, and is not headed as rates."""
    if not is_left_of_the_keys(sheet, column) or NAMES_A_FIGURE.search(sheet.full_heading(column)):
        return False
    texts = {cells[column] for _, cells in sheet.rows} - {""}
    return all(text.isdigit() or DITTO.fullmatch(text) for text in texts)


def join_lone_results(sheet: Sheet, columns: list[int]) -> None:
    """Move a group's result that is on a line of its own, as the 2 above is, into the next row."""
    if not columns:
        return
    emptied_lines = set()
    for row, below in pairwise(sheet.rows):
        printed = [column for column, cell in enumerate(row.cells) if cell]
        if all(column in columns and not below.cells[column] for column in printed):
            emptied_lines.add(row.line)
            for column in printed:
                below.cells[column] = row.cells[column]
    sheet.rows = [row for row in sheet.rows if row.line not in emptied_lines]


def fill_groups(sheet: Sheet, columns: list[int]) -> None:
    """Let each blank in these columns repeat the cell above it."""
    for column in columns:
        for above, row in pairwise(sheet.rows):
            if not row.cells[column]:
                row.cells[column] = above.cells[column]
