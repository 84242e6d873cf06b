"""Cuts a page into *regions*: rectangles of cells with empty rows or columns all around them.

A region is usually one table with its title, but it may be only a note, or several tables that
touch. `pieces` looks inside each. Rows and columns are counted from 0.

    >>> [str(region) for region in find_regions([["a", "1", "", "b"], ["c", "2", "", "d"]])]
    ['A1:B2', 'D1:D2']
"""

from collections.abc import Iterable

from rater.manual.tables.ranges import CellRange

# A page's cells by row and then by column. Every row has the same length.
Grid = list[list[str]]


def find_regions(grid: Grid) -> list[CellRange]:
    """Return the regions in reading order: by their top rows, and then from the left."""
    if not grid or not grid[0]:
        return []
    waiting = [CellRange(0, 0, len(grid) - 1, len(grid[0]) - 1)]
    regions = []
    # Two tables side by side may have their empty rows in different places, so each part is cut
    # again, until no cut changes it.
    while waiting:
        area = waiting.pop()
        parts = _cut(grid, area)
        if parts == [area]:
            regions.append(area)
        else:
            waiting += parts
    return sorted(regions)


def _cut(grid: Grid, area: CellRange) -> list[CellRange]:
    """Cut an area at its empty rows, and each strip at its own empty columns."""
    columns = slice(area.left, area.right + 1)
    parts = []
    for rows in runs(row for row in area.rows if any(grid[row][columns])):
        used = (column for column in area.columns if any(grid[row][column] for row in rows))
        parts += [CellRange(rows[0], run[0], rows[-1], run[-1]) for run in runs(used)]
    return parts


def runs(numbers: Iterable[int]) -> list[range]:
    """Group rising numbers into runs without a gap.

    >>> runs([1, 2, 3, 7])
    [range(1, 4), range(7, 8)]
    """
    found: list[range] = []
    for number in numbers:
        if found and found[-1].stop == number:
            found[-1] = range(found[-1].start, number + 1)
        else:
            found.append(range(number, number + 1))
    return found
