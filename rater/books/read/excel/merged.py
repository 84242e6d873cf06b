"""An input in merged cells stands in each of them."""

from collections.abc import Collection, Iterable

import polars as pl

from rater.books.read.excel.grids import Grid
from rater.reading.workbooks.workbook import Area


class MergedInputs:
    """Takes a sheet's grids in order, since an area may reach from one into the next."""

    def __init__(self, areas: Iterable[Area], inputs: Collection[int]) -> None:
        self._starts: dict[int, list[tuple[int, Area]]] = {}  # by row: a column, and its area
        for area in areas:
            for column in inputs:
                if area.left <= column <= area.right:
                    self._starts.setdefault(area.top, []).append((column, area))
        self._open: dict[int, tuple[int, str | None]] = {}  # by column: the last row, and the text

    def spread(self, grid: Grid) -> Grid:
        rows = range(grid.top, grid.top + grid.height)
        starts = [each for row in rows for each in self._starts.get(row, ())]
        needed = {*self._open, *(n for column, area in starts for n in (column, area.left))}
        if not needed:
            return grid
        cells = {number: grid.column(number).to_list() for number in needed}
        for at, (row, is_filled) in enumerate(zip(rows, grid.filled(), strict=True)):
            for column, area in self._starts.get(row, ()):
                self._open[column] = area.bottom, cells[area.left][at]
            for column, (bottom, text) in self._open.items():
                if is_filled and row <= bottom:
                    cells[column][at] = text
        changed = {number: pl.Series(texts, dtype=pl.String) for number, texts in cells.items()}
        return grid._replace(columns=grid.columns | changed)
