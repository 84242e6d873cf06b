"""Works out how a sheet of a report's workbook is printed: its columns, paper and pages.

Excel measures text only when it shows a file, and can shrink a sheet until nobody can read it. So
the layout is settled beforehand, for pages that fit both Letter and A4, in type of at least 8
points. `sheets` asks `share_sheets` which tables can stand on one sheet, and `sheet_writer` follows
that sheet's `SheetLayout`.

    >>> columns = [Column("Year"), *(Column(str(age), "count") for age in range(12, 133, 12))]
    >>> [(tables, layout)] = share_sheets([Table("", columns, [["2024", *[12_345_678] * 11]])])
    >>> layout.paper, layout.column_breaks
    (Paper(is_landscape=True, scale=90), [])

Widths are in ems, as in `lettering`, and heights are in points before the sheet is scaled. A
table's *keys* are its first columns, which name a row. A table that is too wide for one page stays
whole in the sheet, and is printed over several pages, each of which repeats the keys.

A column's `Need` has the widths that it could use: `least`, below which a word would be cut, and
`cells`, at which none wraps. `share_width` gives each column its least, and hands out the rest of
the page. `bands` gives the positions of the columns on each page across, with the keys first.
"""

from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from rater.reports.column_widths import (
    PADDING,
    Need,
    bands,
    face_of,
    needs_of,
    share_width,
    with_keys_to_repeat,
)
from rater.reports.document import Cell, Column, Table, groups, value_and_form
from rater.reports.lettering import Face, text_width, wrap_lines

FONT_SIZE = 10
LINE_HEIGHT = 13.5  # Excel keeps heights in whole pixels, of 0.75 points
ROW_HEIGHT = 15  # of a row with one line
# Excel draws an em of 10-point type in 13.33 pixels, and a column's width counts in digits of 7.
PIXELS_PER_EM = 40 / 3
SIDE_MARGIN = 0.5  # inches
TOP_MARGIN = 0.6
BOTTOM_MARGIN = 0.8
# A page must fit both papers, so it has the shorter of each side. These are in points.
_SHORT_SIDE = 595  # of A4
_LONG_SIDE = 792  # of Letter
_POINTS_PER_INCH = 72
# On paper a digit is 5.56 points wide. The 3% is slack, as printers measure a little differently.
_POINTS_PER_EM = PIXELS_PER_EM / 7 * 5.56 * 1.03
_HEIGHT_SLACK = 0.97
# Where Excel wraps a text varies with the zoom, and a row that is too short hides the last line.
_WRAP_SLACK = 0.92
_READABLE_TEXT = 22  # the paper is chosen so that long text wraps to lines at least this wide
_PARAGRAPH_WIDTH = 44


class Paper(NamedTuple):
    """Which way a sheet is printed, and at what percentage of its size."""

    is_landscape: bool
    scale: int

    @property
    def width(self) -> float:
        """The ems that fit across a page."""
        side = _LONG_SIDE if self.is_landscape else _SHORT_SIDE
        points = side - _POINTS_PER_INCH * 2 * SIDE_MARGIN
        return points * 100 / self.scale / _POINTS_PER_EM

    @property
    def height(self) -> float:
        """The height of the rows that fit down a page."""
        side = _SHORT_SIDE if self.is_landscape else _LONG_SIDE
        points = side - _POINTS_PER_INCH * (TOP_MARGIN + BOTTOM_MARGIN)
        return points * 100 / self.scale * _HEIGHT_SLACK


# In order of preference. At 80%, type of 10 points is printed at 8.
_PAPERS = [Paper(is_landscape, scale) for is_landscape in (False, True) for scale in (100, 90, 80)]
_WIDEST_PAPER = _PAPERS[-1]


class SheetLayout(NamedTuple):
    """The columns and the paper of a sheet, which all its tables share.

    Attributes:
        column_breaks: The position of each column that starts a further page across.
    """

    widths: list[float]
    paper: Paper
    column_breaks: list[int]

    @property
    def first_page_columns(self) -> int:
        """How many columns the first page across has. A title or a paragraph spans these."""
        return self.column_breaks[0] if self.column_breaks else len(self.widths)

    def lines(
        self, text: str, first: int, span: int, face: Face, size: int = FONT_SIZE
    ) -> list[str]:
        """Return the lines that a text wraps to in `span` columns, from the column `first`."""
        # The hundredth keeps an error of floating point from wrapping a text that just fits.
        width = sum(self.widths[first : first + span]) - PADDING + 0.01
        width *= FONT_SIZE / size  # in ems of this text's own size
        if text_width(text, face) > width:
            width *= _WRAP_SLACK
        return wrap_lines(text, width, face)

    def text_height(self, text: str, face: Face = "regular") -> float:
        """Return the height of a title or a paragraph, which is zero if it is empty."""
        return height_of(len(self.lines(text, 0, self.first_page_columns, face))) if text else 0

    def headings_height(self, table: Table) -> float:
        titles = [column.title for column in table.columns]
        lines = max(len(self.lines(title, place, 1, "bold")) for place, title in enumerate(titles))
        return height_of(lines) + (ROW_HEIGHT if groups(table.columns) else 0)

    def table_height(self, table: Table) -> float:
        """Return a table's height with its title and note. Counting stops once a page is full."""
        height = self.text_height(table.title, "bold") + self.text_height(table.note)
        height += self.headings_height(table)
        for row in table.rows:
            is_total = table.has_total and row is table.rows[-1]
            height += self._row_height(row, table.columns, is_total)
            if height > self.paper.height:
                break
        return height

    def _row_height(self, row: list[Cell], columns: list[Column], is_total: bool) -> float:
        line_count = 1
        for position, (cell, column) in enumerate(zip(row, columns, strict=True)):
            value, _ = value_and_form(cell, column)
            if isinstance(value, str):
                lines = self.lines(value, position, 1, face_of(cell, column, is_total))
                line_count = max(line_count, len(lines))
        return height_of(line_count)


def height_of(line_count: int) -> float:
    """Return the height of a row with that many lines."""
    return ROW_HEIGHT + LINE_HEIGHT * (line_count - 1)


def _shared_needs(needs_by_table: list[list[Need]]) -> list[Need]:
    """Return what each column of a sheet needs, which is the most that any of its tables does."""
    return [
        Need(
            least=max(need.least for need in column),
            cells=max(need.cells for need in column),
            title=max(need.title for need in column),
            formula=max(need.formula for need in column),
        )
        for column in zip_longest(*needs_by_table, fillvalue=Need(0, 0, 0))
    ]


def _layout(needs_by_table: list[list[Need]], key_count: int) -> SheetLayout:
    """Choose the first paper that the columns fit, or else break them over pages of the widest."""
    needs = _shared_needs(needs_by_table)
    readable = sum(max(need.least, min(need.cells, _READABLE_TEXT)) for need in needs)
    paper = next((paper for paper in _PAPERS if readable <= paper.width), _WIDEST_PAPER)
    widths = share_width(needs, paper.width)
    if sum(widths) < _PARAGRAPH_WIDTH:
        widths.append(max(_PARAGRAPH_WIDTH - sum(widths), 1))  # an empty column, for paragraphs
    if sum(need.least for need in needs) <= paper.width:
        return SheetLayout(widths, paper, [])
    later_pages = bands(widths, key_count, paper.width)[1:]
    first_after_keys = [positions[key_count] for positions in later_pages]
    return SheetLayout(widths, paper, first_after_keys)


def share_sheets(tables: list[Table]) -> Iterator[tuple[list[Table], SheetLayout]]:
    """Divide tables, in order, among as few sheets as will print well, and lay each sheet out.

    A sheet can repeat only one table's headings, and one table's keys. So a table that is longer
    than a page ends its sheet, and one that is wider than a page has a sheet to itself.
    """
    on_sheet: list[Table] = []
    needs_by_table: list[list[Need]] = []
    layout = _layout([], 0)
    for given in tables:
        table, needs = with_keys_to_repeat(given, needs_of(given), _WIDEST_PAPER.width)
        shared = _layout([*needs_by_table, needs], table.keys)
        has_long_table = any(shared.table_height(above) > shared.paper.height for above in on_sheet)
        if on_sheet and (shared.column_breaks or has_long_table):
            yield on_sheet, layout
            on_sheet = []
            needs_by_table = []
            shared = _layout([needs], table.keys)
        on_sheet.append(table)
        needs_by_table.append(needs)
        layout = shared
    yield on_sheet, layout
