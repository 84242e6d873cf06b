"""Repeats an input that stands in merged cells, in each row that those cells cover.

A workbook stores the text of a merged area in its first cell alone. Read as it is stored, the other
rows would lack that input. `sheets.py` passes each *grid* (a run of the sheet's rows) through here:

    zone     payroll             zone     payroll
    north    100          ->     north    100
    (merged) 200                 north    200

Only the columns that the caller names are filled, which are those that the manual reads. Any other,
such as the premium that a policy was billed, is left alone, since it would be counted twice. A row
that has no cell of its own stays empty. Rows and columns count from 0.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import polars as pl

from rater.books.read.excel.grids import Grid
from rater.reading.workbooks.workbook import Area


class _MergedText(NamedTuple):
    """The text that a merged area gives to one column, and the last row that it reaches."""

    text: str | None
    bottom: int


class MergedInputs:
    """Fills one sheet's grids. It takes them in order, as an area may reach into the next grid."""

    def __init__(self, areas: Iterable[Area], input_columns: Collection[int]) -> None:
        # For each row, the areas that start in it, once for each input column that they cover.
        self._starts: dict[int, list[tuple[int, Area]]] = {}
        for area in areas:
            for column in input_columns:
                if area.left <= column <= area.right:
                    self._starts.setdefault(area.top, []).append((column, area))
        self._latest_merged: dict[int, _MergedText] = {}  # by column

    def spread(self, grid: Grid) -> Grid:
        """Return the grid with each merged input repeated throughout its area."""
        rows = range(grid.top, grid.end)
        needed_columns = set(self._latest_merged)
        for row in rows:
            for column, area in self._starts.get(row, ()):
                needed_columns |= {column, area.left}
        if not needed_columns:
            return grid
        cells = {column: grid.column(column).to_list() for column in needed_columns}
        for row, is_filled in zip(rows, grid.filled(), strict=True):
            offset = row - grid.top
            for column, area in self._starts.get(row, ()):
                self._latest_merged[column] = _MergedText(cells[area.left][offset], area.bottom)
            for column, merged in self._latest_merged.items():
                if is_filled and row <= merged.bottom:
                    cells[column][offset] = merged.text
        changed = {column: pl.Series(texts, dtype=pl.String) for column, texts in cells.items()}
        return grid._replace(columns=grid.columns | changed)
