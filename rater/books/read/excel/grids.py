"""Consecutive rows of a sheet, as columns of text."""

from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest
from typing import NamedTuple

import polars as pl

from rater.reading.workbooks.workbook import SheetRow


class Grid(NamedTuple):
    top: int  # rows and columns count from 0
    height: int
    columns: dict[int, pl.Series]  # an empty one may be left out

    def column(self, number: int) -> pl.Series:
        if number in self.columns:
            return self.columns[number]
        return pl.Series(dtype=pl.String).extend_constant(None, self.height)

    def part(self, start: int, end: int) -> "Grid":
        """By rows of the sheet, with the end left out."""
        start = max(start - self.top, 0)
        end = min(end - self.top, self.height)
        height = max(end - start, 0)
        columns = {n: series.slice(start, height) for n, series in self.columns.items()}
        return Grid(self.top + start, height, columns)

    def rows(self) -> list[SheetRow]:
        rows: list[SheetRow] = [[] for _ in range(self.height)]
        for number, series in sorted(self.columns.items()):
            for row, text in zip(rows, series.to_list(), strict=True):
                if text is not None:
                    row += [*[None] * (number - len(row)), text]
        return rows

    def filled(self) -> pl.Series:
        """Whether each row has a cell."""
        filled = pl.repeat(False, self.height, eager=True)
        for series in self.columns.values():
            filled |= series.is_not_null()
        return filled


def from_rows(rows: Iterator[SheetRow], top: int, height: int) -> Iterator[Grid]:
    while batch := list(islice(rows, height)):
        columns = enumerate(zip_longest(*batch))
        yield Grid(top, len(batch), {n: pl.Series("", c, pl.String) for n, c in columns if any(c)})
        top += len(batch)


def regrouped(grids: Iterable[Grid], top: int, height: int) -> Iterator[Grid]:
    """The rows from `top` on, `height` at a time."""
    held: list[Grid] = []
    for grid in grids:
        while grid.top + grid.height >= top + height:
            yield _joined([*held, grid.part(top, top + height)])
            held = []
            top = top + height
        if (rest := grid.part(top, top + height)).height:
            held.append(rest)
    if held:
        yield _joined(held)


def _joined(grids: list[Grid]) -> Grid:
    numbers = sorted({number for grid in grids for number in grid.columns})
    columns = {n: pl.concat([grid.column(n) for grid in grids], rechunk=True) for n in numbers}
    return Grid(grids[0].top, sum(grid.height for grid in grids), columns)
