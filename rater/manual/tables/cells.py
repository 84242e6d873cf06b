"""The cells of one table's file, as text, each with its place.

`sheet.read_sheet` makes a `Sheet` of a CSV file, a workbook's sheet or an inline table. A rate
table keeps its sheets after its rows are parsed, so that a message can point at any cell, and so
that the lints can look at everything that was read, used or not.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

from msgspec import Struct

from rater.language import syntax
from rater.language.source import Span, span_in
from rater.reading.numbers import POINT
from rater.reading.words import heading


class Formatting(Struct):
    """What a workbook shows its reader, where that differs from what its cells hold.

    The first four fields hold the text of figures, such as "1.125". The last two name cells by
    their line, counted from 1, and their column in the workbook, counted from 0.

    Attributes:
        shown_rounded: The figures that have more decimal places than their format shows.
        shown_grouped: The whole numbers that are shown with commas between their thousands.
        shown_otherwise: The figures that a reader would take for something else, with what is
            shown. The format `0"%"` shows 5 as 5%.
        shown_as_percent: The figures that are rightly shown as percentages, with what is shown.
        struck: The cells that are struck through, in whole or in part.
        superscripts: The raised text at the end of a cell, which is usually a footnote's mark.
    """

    shown_rounded: set[str] = set()
    shown_grouped: set[str] = set()
    shown_otherwise: dict[str, str] = {}
    shown_as_percent: dict[str, str] = {}
    struck: set[tuple[int, int]] = set()
    superscripts: dict[tuple[int, int], str] = {}


class Record(NamedTuple):
    """One row of cells, with the number of its line in the file, counted from 1."""

    line: int
    cells: list[str]


class Cell(NamedTuple):
    """One cell of a sheet. Its column is counted from 0, among the columns that are kept."""

    line: int
    column: int
    text: str


class Layout(NamedTuple):
    """What each column of a table's file holds. Columns are counted from 0.

    Attributes:
        key_columns: The column of each key, or None for the key that runs across the top.
            A table that has such a key is a *grid*: its headings are that key's values.
        figure_columns: The columns of figures.
        text_columns: The columns of descriptions and footnotes, which no lookup reads.
    """

    key_columns: list[int | None]
    figure_columns: list[int]
    text_columns: list[int]

    @property
    def is_grid(self) -> bool:
        """Whether a key runs across the top."""
        return None in self.key_columns

    @property
    def figure_groups(self) -> list[list[int]]:
        """The columns of figures by kind: all together in a grid, and otherwise each alone."""
        if self.is_grid:
            return [self.figure_columns]
        return [[column] for column in self.figure_columns]


class Sheet:
    """The cells of one table, and what is needed to point at any of them.

    Attributes:
        file: The file's name, as messages show it.
        lines: The text of each line, by its number. A workbook's cells are joined by bars.
        separator: What stands between the cells of a line.
        header: The headings.
        rows: The rows below the headings.
        titles: The rows above the headings, as far as they stand over the columns that are kept.
        fields: For each column that is kept, its position in the file, counted from 0. The
            columns that are kept are those with a heading: `zip,,rate` gives [0, 2].
        style: The decimal mark and the order of dates, as far as the cells settle them.
        text: The whole file, for the manual's fingerprint. It is empty for an inline table.
        is_workbook: Whether the cells come from Excel.
        has_row_names: Whether the file starts each row with a name or number, as R and pandas do.
            That column has no heading, and is left out.
        short_header: Whether the header lacks even an empty cell for those row names.
        formatting: What a workbook shows that its cells' text does not hold.
        layout: What each column holds, if the sheet is a rate table's. Its reader fills this in.
        confirmed: The line and column of each cell that is named by a clause of the table's
            declaration, such as `"Included" means 0`. No lint warns of these cells.
        unused_means: The `means` clauses that name no cell.
    """

    def __init__(self, file: str, lines: dict[int, str], separator: str) -> None:
        self.file = file
        self.lines = lines
        self.separator = separator
        self.header = Record(1, [])
        self.rows: list[Record] = []
        self.fields: list[int] = []
        self.style = POINT
        self.text = ""
        self.is_workbook = False
        self.has_row_names = False
        self.short_header = False
        self.titles: list[Record] = []
        self.formatting = Formatting()
        self.layout = Layout([], [], [])
        self.confirmed: set[tuple[int, int]] = set()
        self.unused_means: list[syntax.Means] = []

    def cells_in(self, columns: Collection[int], with_header: bool = False) -> list[Cell]:
        """Return the cells of some columns, row by row."""
        rows = [self.header, *self.rows] if with_header else self.rows
        return [Cell(line, column, cells[column]) for line, cells in rows for column in columns]

    def all_cells(self) -> list[Cell]:
        """Return every cell, with the headings."""
        return self.cells_in(range(len(self.header.cells)), with_header=True)

    def span(self, line: int, column: int | None = None) -> Span:
        """Return the place of a cell for a message, or of a whole line if no column is given."""
        text = self.lines.get(line, "")
        start = 0
        stop = len(text)
        if column is not None:
            # A cell starts a line or follows a separator, and may hold separators between quotes.
            separator = re.escape(self.separator)
            cell_pattern = rf'(?:^|(?<={separator})) *((?:"[^"]*"|[^{separator}])*)'
            cells = list(re.finditer(cell_pattern, text))
            field = self.fields[column]
            if self.short_header and line == self.header.line:
                field -= 1
            if field < len(cells):
                start = cells[field].start(1)
                stop = start + len(cells[field][1].rstrip())
        return span_in(self.file, line, text, start + 1, stop - start)

    def column(self, name: str) -> int | None:
        """Return the position of the first column with this heading, in any case or spacing."""
        headings = [heading(cell) for cell in self.header.cells]
        return headings.index(heading(name)) if heading(name) in headings else None
