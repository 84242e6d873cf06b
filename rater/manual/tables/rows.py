"""One row of a rate table, with the place in its file that each key came from.

A row here always has one cell for every key. A grid, which prints one key across the top, is
therefore unfolded as it is read. The printed line `0-19 | 1.00 | 0.90` under the headings
`age | frame | masonry` becomes two rows, with the keys `("0-19", "frame")` and
`("0-19", "masonry")`.
"""

from typing import NamedTuple

from msgspec import Struct

from rater.language.source import Span
from rater.manual.tables.cells import Sheet
from rater.manual.values import Source, Value


class Origin(NamedTuple):
    """The sheet and column of a figure. It has a `line` only if an override gave the figure."""

    sheet: Sheet
    column: int
    line: int | None = None


class TableRow(Struct, eq=False):
    """The keys and figures of one row.

    A row equals only itself, whatever it holds, so rows can be the keys of a dict.

    Attributes:
        keys: The key cells as they are written. They are parsed once a lookup gives their types.
        cells: One figure for each of the table's columns, or None where the manual has no price.
        sources: For each figure, the edition and the citation that it comes from.
        sheet: The file that holds the key cells.
        places: The line (from 1) and column (from 0) of each key cell, as `Sheet.span` takes them.
        remarks: The heading and cell of each column of text, such as a description.
        generation: 0 for a row of the table itself, 1 for a row that the first `override rows`
            added, and so on.
        line: The line that the row was first read from.
        origins: For each figure, where it is printed. The rows of one file share these.
    """

    keys: tuple[str, ...]
    cells: list[Value | None]
    sources: list[Source]
    sheet: Sheet
    places: tuple[tuple[int, int], ...]
    remarks: tuple[tuple[str, str], ...] = ()
    generation: int = 0
    line: int = 0
    origins: tuple[Origin, ...] = ()

    def origin(self, column: int) -> str:
        """Say where the figure of a column is printed, as in `rates.xlsx[Base] B4`."""
        origin = self.origins[column]
        return origin.sheet.place(origin.line or self.line, origin.column)

    def span(self, key: int) -> Span:
        """Return the place of a key's cell, for a message. Keys are counted from 0."""
        return self.sheet.span(*self.places[key])
