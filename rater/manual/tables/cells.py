"""The cells of one table's file, as text, each with its place.

A `Page` is all of a text file, a workbook's sheet or an inline table. A `Sheet` is one table cut
out of a page, or one panel of a table that has several. A rate table keeps its sheets after its
rows are parsed, so that a message can point at any cell, and so that the lints can look at
everything that was read, used or not.

A `column` is a position among a sheet's columns, and a `field` is one among its page's.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from rater.language import syntax
from rater.language.source import Span, span_in
from rater.manual.tables.ranges import CellRange, address
from rater.reading.numbers import POINT
from rater.reading.words import heading


class Formatting(Struct):
    """What a workbook shows its reader, where that differs from what its cells hold.

    The first four fields hold the text of figures, such as "1.125". The last three name cells by
    their line, counted from 1, and their column in the workbook, counted from 0.

    Attributes:
        shown_rounded: The figures that have more decimal places than their format shows.
        shown_grouped: The whole numbers that are shown with commas between their thousands.
        shown_otherwise: The figures that a reader would take for something else, with what is
            shown. The format `0"%"` shows 5 as 5%.
        shown_as_percent: The figures that are rightly shown as percentages, with what is shown.
        struck: The cells that are struck through, in whole or in part.
        superscripts: The raised text at the end of a cell, which is usually a footnote's mark.
        merged_across: The first cell of each merged area that is several columns wide.
    """

    shown_rounded: set[str] = set()
    shown_grouped: set[str] = set()
    shown_otherwise: dict[str, str] = {}
    shown_as_percent: dict[str, str] = {}
    struck: set[tuple[int, int]] = set()
    superscripts: dict[tuple[int, int], str] = {}
    merged_across: set[tuple[int, int]] = set()


class Record(NamedTuple):
    """One row of cells, with the number of its line in the file, counted from 1."""

    line: int
    cells: list[str]


class Page(Struct, eq=False):
    """All the cells of a text file, a workbook's sheet or an inline table.

    Attributes:
        file: The file's name, as messages show it.
        name: Its name within the manual, as worksheets show it, such as `rates.xlsx[Base]`.
        lines: The text of each line, by its number. A workbook's cells are joined by bars.
        text: The whole file, for the manual's fingerprint. It is empty for an inline table.
        rows: Every row, empty or not. Several tables may share them, so they are never changed.
        separator: What stands between the cells of a line.
        is_workbook: Whether the cells come from Excel.
        is_inline: Whether they are written in a rule file.
        is_aligned: Whether they are lined up by spacing, with no separator.
        in_doubt: The lines of such text whose columns are not plain.
        formatting: What a workbook shows that its cells' text does not hold.
    """

    file: str
    name: str
    lines: dict[int, str]
    text: str
    rows: list[Record] = []
    separator: str = "|"
    is_workbook: bool = False
    is_inline: bool = False
    is_aligned: bool = False
    in_doubt: set[int] = set()
    formatting: Formatting = msgspec.field(default_factory=Formatting)


class Beyond(NamedTuple):
    """A cell just outside a table's range, where a like "row", "column" or "panel" starts."""

    what: str
    row: int  # counted from 0, as a `CellRange` counts it
    line: int
    field: int
    text: str


class Cell(NamedTuple):
    """One cell of a sheet. Its column is counted from 0, among the columns that are kept."""

    line: int
    column: int
    text: str


class Layout(NamedTuple):
    """What each column of a table's file holds. Columns are counted from 0.

    Attributes:
        key_columns: The column of each key, or None for a key that runs across the top.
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
        name: Its name within the manual, as worksheets show it.
        lines: The text of each line, by its number. A workbook's cells are joined by bars.
        separator: What stands between the cells of a line.
        header: The headings. If there are several rows of them, it is the lowest.
        across: The row of headings of each key that runs across. The last is `header` itself.
        rows: The rows below the headings.
        titles: The rows above the headings, as far as they stand over the columns that are kept.
        fields: For each column that is kept, its position in the file, counted from 0. The
            columns that are kept are those with a heading: `zip,,rate` gives [0, 2].
        style: The decimal mark and the order of dates, as far as the cells settle them.
        text: The whole file, for the manual's fingerprint. It is empty for an inline table.
        is_workbook: Whether the cells come from Excel.
        is_inline: Whether they are written in a rule file.
        is_delimited: Whether they come from a text file with a separator.
        has_row_names: Whether the file starts each row with a name or number, as R and pandas do.
            That column has no heading, and is left out.
        short_header: Whether the header lacks even an empty cell for those row names.
        formatting: What a workbook shows that its cells' text does not hold.

    These are filled in only for a rate table:
        layout: What each column holds.
        upper_headings: For each column, what stands above its heading, as `Min` above `Prem`.
        upper_ends: The column of upper ends, for each key whose bands are printed in two columns.
        units: The unit that was printed after the bands of each key that had one.
        is_list: Whether the rows are labels and values, printed with no headings.
        areas: The ranges that the table's declaration names, if any.
        beyond: The cells just outside this panel that look like more of it.
        generation: 0 for the table's own file, 1 for that of its first `override rows`, and so on.
        confirmed: The line and column of each cell that is named by a clause of the table's
            declaration, such as `"Included" means 0`. No lint warns of these cells.
        unused_means: The `means` clauses that name no cell.
    """

    def __init__(self, page: Page) -> None:
        self.file = page.file
        self.name = page.name
        self.lines = page.lines
        self.separator = page.separator
        self.text = page.text
        self.is_workbook = page.is_workbook
        self.is_inline = page.is_inline
        self.is_delimited = not (page.is_workbook or page.is_inline or page.is_aligned)
        self.formatting = page.formatting
        self.header = Record(1, [])
        self.across: list[Record] = []
        self.rows: list[Record] = []
        self.titles: list[Record] = []
        self.fields: list[int] = []
        self.style = POINT
        self.has_row_names = False
        self.short_header = False
        self.layout = Layout([], [], [])
        self.upper_headings: dict[int, str] = {}
        self.upper_ends: dict[int, int] = {}
        self.units: dict[int, str] = {}
        self.is_list = False
        self.areas: list[CellRange] = []
        self.beyond: list[Beyond] = []
        self.generation = 0
        self.confirmed: set[tuple[int, int]] = set()
        self.unused_means: list[syntax.Means] = []
        # A line break inside a quoted cell makes a record's line differ from its row.
        has_drifted = self.is_delimited and page.rows and page.rows[-1].line != len(page.rows)
        numbered = enumerate(page.rows if has_drifted else ())
        self._row_by_line = {record.line: row for row, record in numbered}
        # Where a line has no separator to go by, its cells are found by their text.
        self._printed_rows = [] if self.is_delimited or page.is_inline else page.rows

    def kept_cells(self, record: Record) -> Record:
        """Return those cells of a page's row that are in this sheet's columns."""
        cells = record.cells
        return Record(record.line, [cells[at] if at < len(cells) else "" for at in self.fields])

    def all_rows(self) -> list[Record]:
        """Return every row of headings, and then the rows below them."""
        return [*(self.across or [self.header]), *self.rows]

    def cells_in(self, columns: Collection[int]) -> list[Cell]:
        """Return the cells of some columns, row by row."""
        rows = self.rows
        return [Cell(line, column, cells[column]) for line, cells in rows for column in columns]

    def all_cells(self) -> list[Cell]:
        """Return every cell, with the headings."""
        rows = self.all_rows()
        return [Cell(line, *cell) for line, cells in rows for cell in enumerate(cells)]

    def row_across(self, key: int) -> Record:
        """Return the headings that are the values of a key across, given its position from 0."""
        return self.across[self.layout.key_columns[:key].count(None)]

    def key_cells(self, key: int) -> list[Cell]:
        """Return the cells of a key, whether it runs down or across."""
        column = self.layout.key_columns[key]
        if column is not None:
            return self.cells_in([column])
        line, cells = self.row_across(key)
        return [Cell(line, column, cells[column]) for column in self.layout.figure_columns]

    def address(self, line: int, field: int) -> str:
        """Return what a spreadsheet calls a cell, such as B4."""
        return address(self._row_by_line.get(line, line - 1), field)

    def place(self, line: int, column: int) -> str:
        """Say where a cell is, as in `rates.xlsx[Base] B4`, or `2025.rater line 7` if inline."""
        if self.is_inline:
            return f"{self.name} line {line}"
        return f"{self.name} {self.address(line, self.fields[column])}"

    def span(self, line: int, column: int | None = None) -> Span:
        """Return the place of a cell for a message, or of a whole line if no column is given."""
        if column is None:
            text = self.lines.get(line, "")
            return span_in(self.file, line, text, 1, len(text))
        is_shifted = self.short_header and line == self.header.line
        return self.field_span(line, self.fields[column] - is_shifted)

    def field_span(self, line: int, field: int) -> Span:
        """Return the place of any cell of the page, for a message."""
        text = self.lines.get(line, "")
        extents = self._extents(line)
        start, stop = extents[field] if field < len(extents) else (0, len(text))
        span = span_in(self.file, line, text, start + 1, stop - start)
        # A whole file of commas or bars is plain enough with the line alone.
        if self.is_inline or (self.is_delimited and self.separator != "\t" and not self.areas):
            return span
        return replace(span, cell=self.address(line, field))

    def _extents(self, line: int) -> list[tuple[int, int]]:
        """Return where each cell of a line starts and stops in the line's text."""
        text = self.lines.get(line, "")
        if not self._printed_rows:
            # A cell starts a line or follows a separator, and may hold separators between quotes.
            separator = re.escape(self.separator)
            cells = re.finditer(rf'(?:^|(?<={separator})) *((?:"[^"]*"|[^{separator}])*)', text)
            return [(cell.start(1), cell.start(1) + len(cell[1].rstrip())) for cell in cells]
        extents = []
        position = 0
        for cell in self._printed_rows[line - 1].cells:
            start = position if self.is_workbook else max(position, text.find(cell, position))
            extents.append((start, start + len(cell)))
            position = start + len(cell) + 1
        return extents

    def full_heading(self, column: int) -> str:
        """Return a column's heading together with what stands above it, such as `Min Prem`."""
        return f"{self.upper_headings.get(column, '')} {self.header.cells[column]}".lstrip()

    def column(self, name: str) -> int | None:
        """Return the position of the first column with this heading, in any case or spacing."""
        headings = [heading(cell) for cell in self.header.cells]
        return headings.index(heading(name)) if heading(name) in headings else None
