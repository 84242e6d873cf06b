"""Finds the rows of a book's sheet that must not be rated, from signs in the workbook itself.

`sheets.py` asks for the reasons here, for each *grid* (a run of the sheet's rows), and puts them in
the column `FAULT`, which makes a row invalid. Each function gives its reasons by the row's offset
in the grid, counted from 0:

    policy_id          payroll
    1234567890123450   100          <- a number of 16 digits, of which a spreadsheet keeps 15
    A-7                200    note  <- a cell under no heading
                       =SUM(B2:B3)  <- a total
"""

from collections.abc import Collection, Mapping

from rater.books.read.cleanup.totals import TOTALS_ROW
from rater.books.read.excel.grids import LONG_NUMBER_MARK, Grid
from rater.books.read.source import under_no_heading
from rater.reading.workbooks.workbook import Area


def stray_cells(grid: Grid, named_columns: Collection[int], place: str) -> dict[int, str]:
    """Find the rows that have a cell outside the named columns. `place` names the sheet."""
    unnamed = [
        grid.column(number) for number in sorted(grid.columns) if number not in named_columns
    ]
    faults = {}
    for offset, cells in enumerate(zip(*unnamed, strict=True)):
        if stray := [cell for cell in cells if cell and cell.strip()]:
            faults[offset] = f"{place}, row {grid.top + offset + 1}: {under_no_heading(stray)}"
    return faults


def long_numbers(grid: Grid, inputs: Mapping[int, str]) -> dict[int, str]:
    """Find the rows with a number of more than 15 digits in one of the inputs, named by column.

    Ids that differed only in their later digits have become one, and would join their policies.
    """
    faults = {}
    for number, name in inputs.items():
        offsets = grid.column(number).str.starts_with(LONG_NUMBER_MARK).arg_true()
        if not len(offsets):
            continue
        texts = grid.column(number).gather(offsets).str.strip_prefix(LONG_NUMBER_MARK)
        for offset, text in zip(offsets, texts, strict=True):
            faults[offset] = (
                f"{name} {text!r} is a long number that has lost digits, as a spreadsheet keeps "
                "only 15: export the column as text"
            )
    return faults


def raised_digits(
    grid: Grid, raised: Mapping[int, list[int]], inputs: Mapping[int, str]
) -> dict[int, str]:
    """Find the rows in which an input has a superscript digit. `raised` gives columns by row."""
    faults = {}
    for row, columns in raised.items():
        if not grid.top <= row < grid.end:
            continue
        for column in inputs.keys() & columns:
            text = grid.column(column)[row - grid.top]
            faults[row - grid.top] = (
                f"{inputs[column]} {text!r} has a raised digit, which may be a footnote's mark: "
                "delete it, or type the value plainly"
            )
    return faults


def totals(grid: Grid, areas: Collection[Area], inputs: Collection[int]) -> dict[int, str]:
    """Find the rows in which an input's cell is a total.

    `areas` are the sheet's totals, each one row high, and `inputs` the numbers of the columns that
    the manual reads. A total in any other column may stand beside a real risk, so it is ignored.
    """
    offsets = [
        area.top - grid.top
        for area in areas
        if grid.top <= area.top < grid.end
        and any(area.left <= column <= area.right for column in inputs)
    ]
    if not offsets:
        return {}
    is_filled = grid.filled()
    return {offset: TOTALS_ROW for offset in offsets if is_filled[offset]}
