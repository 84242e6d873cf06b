"""Defines the blocks that a booklet's pages are filled with, and works out how tall each is.

A *booklet* is a document for look-up and print, such as a manual's rate pages. `pagination` stacks
these blocks into pages, and `booklet.html` prints them. The template takes its sizes from here, so
that a block is never taller on paper than its `height` says. Sizes are in CSS pixels.

    >>> Text("note", "A blank has no figure of its own.").height  # one line, and the space above
    19
"""

from typing import Literal, NamedTuple

from rater.reports.column_widths import PADDING, face_of, printed_text
from rater.reports.document import Cell, Column, Revised, groups
from rater.reports.lettering import Face, wrap_lines
from rater.reports.panels import PAGE_WIDTH, TYPE_SIZE, Panel

LINE_HEIGHT = 14  # in a table
ROW_PADDING = 4  # two pixels above a row's text, one below, and the rule under it
SIDE_LABEL_WIDTH = 3  # ems, for the "Was" or the "Now" before each side of a changed formula
TABLE_SPACE = 6  # above a table
_MARK_WIDTH = 7  # ems, for the longest boxed word beside a title, which is "withdrawn"

Kind = Literal[
    "title", "subtitle", "caution", "part", "section", "heading", "continued", "paragraph", "note",
    "item", "entry",
]  # fmt: skip


class Style(NamedTuple):
    """How one kind of text is set. `inset` is the width that its indents take from the page."""

    tag: str
    size: int
    line_height: int
    space_above: int
    face: Face = "regular"
    inset: int = 0


STYLES: dict[Kind, Style] = {
    "title": Style("h1", 24, 30, 0, "bold"),
    "subtitle": Style("p", 14, 20, 4),
    "caution": Style("p", TYPE_SIZE, 15, 10, inset=12),
    "part": Style("h2", 17, 26, 14, "bold"),
    "section": Style("h3", 14, 18, 18, "bold"),
    "heading": Style("h4", TYPE_SIZE, 15, 10, "bold"),
    "continued": Style("p", TYPE_SIZE, 15, 0, "bold"),  # the section's title, on its later pages
    "paragraph": Style("p", TYPE_SIZE, 15, 4),
    "note": Style("p", TYPE_SIZE, 15, 4),
    "item": Style("p", TYPE_SIZE, 15, 3, inset=14),
    "entry": Style("a", TYPE_SIZE, 15, 1, inset=90),  # of the contents, between its two numbers
}


class Text(NamedTuple):
    """A title or a paragraph.

    Attributes:
        number: The section's number, for its title and for its entry in the contents.
        mark: A boxed word after the text, such as `changed`.
    """

    kind: Kind
    text: str
    number: str = ""
    mark: str = ""

    @property
    def height(self) -> int:
        style = STYLES[self.kind]
        width = (PAGE_WIDTH * TYPE_SIZE - style.inset) / style.size
        if self.mark:
            width -= _MARK_WIDTH
        # A browser runs a paragraph's lines together. The dash stands for the gap after a number.
        text = " ".join(f"{self.number}- {self.text}".split())
        return style.space_above + style.line_height * len(wrap_lines(text, width, style.face))


class Rows(NamedTuple):
    """Runs of a panel's rows that stand side by side, each under the panel's headings."""

    panel: Panel
    runs: list[list[list[Cell]]]
    height: int


Block = Text | Rows


def headings_height(panel: Panel) -> int:
    """Return the height of a panel's headings, with the space and the rule above them."""
    columns = panel.table.columns
    rows = [[(column.title, width) for column, width in zip(columns, panel.widths, strict=True)]]
    if spans := groups(columns):
        rows.append([])
        first = 0
        for heading, span in spans:
            rows[-1].append((heading, sum(panel.widths[first : first + span])))
            first += span
    height = TABLE_SPACE + 1
    for row in rows:
        lines = max(_line_count(title, width, "bold") for title, width in row)
        height += ROW_PADDING + LINE_HEIGHT * lines
    return height


def row_heights(panel: Panel) -> list[int]:
    """Return the height of each of a panel's rows."""
    columns = panel.table.columns
    heights = []
    for row in panel.table.rows:
        lines = 1
        for position, cell in enumerate(row):
            # Only words can hold a line break, and most columns are wide enough not to wrap.
            if position in panel.wrapped or isinstance(cell, str | Revised):
                lines = max(lines, _cell_lines(cell, columns[position], panel.widths[position]))
        heights.append(ROW_PADDING + LINE_HEIGHT * lines)
    return heights


def _cell_lines(cell: Cell, column: Column, width: float) -> int:
    """Count a cell's lines. A changed formula is printed twice, as it was and as it is."""
    if column.form == "code" and isinstance(cell, Revised) and cell.old and cell.new:
        sides = (printed_text(side, column) for side in (cell.old, cell.new))
        return sum(_line_count(side, width - SIDE_LABEL_WIDTH, "fixed") for side in sides)
    return _line_count(printed_text(cell, column), width, face_of(cell, column))


def _line_count(text: str, column_width: float, face: Face) -> int:
    # The hundredth keeps an error of floating point from wrapping a text that just fits.
    return len(wrap_lines(text, column_width - PADDING + 0.01, face))
