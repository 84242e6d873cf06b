"""The parts that a printed page is sorted into: pieces of tables, and the remarks around them.

A *piece* is a run of rows of figures, with any headings above it. A *remark* is a title or a note.

    Fire rates                    a title
    Zone    | Frame | Masonry     a row of headings
    1       | 1.20  | 1.00        the *body*
    Coastal zones                 a title, which here only names a section
    7       | 1.90  | 1.60        a piece with no headings: a *continuation* of the one above
    * See Rule 4.                 a note

`pieces` finds them. A `Grid` is the page's cells, by row and then by column, both counted from 0.
"""

from msgspec import Struct

from rater.manual.tables.ranges import CellRange
from rater.manual.tables.survey.regions import Grid


class Remark(Struct):
    """A title or a note, and the cell that it starts in."""

    row: int
    column: int
    text: str


class Piece(Struct, eq=False):
    """Some rows of one table.

    Attributes:
        area: Its cells, from its first row of headings to its last of figures.
        heading_count: How many of its first rows are headings. It is 0 if it has none.
        titles: The remarks just above it.
        notes: The remarks just below it, or beside its rows.
        continuations: The pieces without headings that follow it, after some other text.
    """

    area: CellRange
    heading_count: int = 0
    titles: list[Remark] = []
    notes: list[Remark] = []
    continuations: list["Piece"] = []

    @property
    def parts(self) -> list["Piece"]:
        """The piece itself, and then its continuations."""
        return [self, *self.continuations]

    def rows(self, grid: Grid) -> list[list[str]]:
        """Return its rows that are not empty, within its own columns."""
        rows = (grid[row][self.area.left : self.area.right + 1] for row in self.area.rows)
        return [cells for cells in rows if any(cells)]

    def headings(self, grid: Grid) -> list[list[str]]:
        """Return its rows of headings."""
        # Headings are at most five rows, so eleven rows hold them even with empty ones between.
        first_rows = self.area._replace(bottom=min(self.area.bottom, self.area.top + 10))
        return Piece(first_rows).rows(grid)[: self.heading_count]

    def body(self, grid: Grid) -> list[list[str]]:
        """Return the rows below its headings, with those of its continuations."""
        further = [cells for piece in self.continuations for cells in piece.rows(grid)]
        return self.rows(grid)[self.heading_count :] + further
