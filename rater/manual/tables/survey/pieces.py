"""Sorts the rows of a page into titles, headings, bodies and notes, and so finds its tables.

A *piece* is a run of rows of figures, with the headings and titles above it:

    Fire rates                    a title
    Zone    | Frame | Masonry     a row of headings
    1       | 1.20  | 1.00        the *body*
    Coastal zones                 a title, which here only names a section
    7       | 1.90  | 1.60        a piece with no headings: it continues the one above
    * See Rule 4.                 a note

`find_pieces` gives the pieces that have headings, each with its continuations, and whatever is
left over. `outline` then chooses their keys. Rows and columns are the page's, counted from 0.
"""

from msgspec import Struct

from rater.manual.tables.looks import TOTAL, has_digit, is_like_a_figure
from rater.manual.tables.ranges import CellRange
from rater.manual.tables.survey.heading_rows import (
    ROWS_SAMPLED,
    count_headings,
    has_headings,
    is_like_earlier_rows,
)
from rater.manual.tables.survey.naming import key_word_in
from rater.manual.tables.survey.phrases import THE_REST
from rater.manual.tables.survey.regions import Grid, find_regions
from rater.manual.tables.survey.rows import (
    are_words_over_figures,
    is_price,
    is_remark,
    is_value,
    may_be_values_across,
)

_FURTHEST_REMARK = 3  # rows between a table and its title or note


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

    def rows(self, grid: Grid) -> list[list[str]]:
        """Return its rows that are not empty, within its own columns."""
        rows = (grid[row][self.area.left : self.area.right + 1] for row in self.area.rows)
        return [cells for cells in rows if any(cells)]

    def headings(self, grid: Grid) -> list[list[str]]:
        """Return its rows of headings."""
        first_rows = self.area._replace(bottom=min(self.area.bottom, self.area.top + 10))
        return Piece(first_rows).rows(grid)[: self.heading_count]

    def body(self, grid: Grid) -> list[list[str]]:
        """Return the rows below its headings, with those of its continuations."""
        further = [cells for piece in self.continuations for cells in piece.rows(grid)]
        return self.rows(grid)[self.heading_count :] + further


def find_pieces(grid: Grid) -> tuple[list[Piece], list[Remark]]:
    """Return a page's pieces in reading order, and the remarks that are near none of them."""
    found: list[Piece] = []
    remarks: list[Remark] = []
    for region in _with_spacers_joined(grid, find_regions(grid)):
        for area in _split_region(grid, region, remarks):
            _add_piece(grid, Piece(area), found)
    for piece in found:
        rows = piece.rows(grid)
        if piece.heading_count:
            piece.heading_count = count_headings(rows)
            _trim_unheaded_columns(grid, piece)
    return found, [remark for remark in remarks if not _attach(remark, found)]


def _with_spacers_joined(grid: Grid, regions: list[CellRange]) -> list[CellRange]:
    """Join each region of figures alone to the one on its left, which has the keys of its rows."""
    joined: list[CellRange] = []
    for region in regions:
        left = joined[-1] if joined else None
        if left and left.bottom == region.bottom and region.left == left.right + 2:
            has_no_keys = _is_only_figures(grid, region, left) or left.left == left.right
            if has_no_keys and len(region.rows) > 1:
                joined[-1] = left._replace(right=region.right)
                continue
        joined.append(region)
    return joined


def _is_only_figures(grid: Grid, region: CellRange, left: CellRange) -> bool:
    """Tell whether a region starts with a column of figures, and not of keys."""
    first_column = [grid[row][region.left] for row in region.rows]
    if not is_like_a_figure(first_column[-1]):
        return False
    has_heading_of_left = first_column[0] in grid[region.top][left.left + 1 : left.right + 1]
    return has_heading_of_left or all("." in cell for cell in first_column[-2:])


def _split_region(grid: Grid, region: CellRange, remarks: list[Remark]) -> list[CellRange]:
    """Cut a region at its remarks, which are added to `remarks`, and before any new headings."""
    rows = [grid[row][region.left : region.right + 1] for row in region.rows]
    areas: list[CellRange] = []
    is_open = False  # whether the row above is part of the last area
    has_body = False
    for position, cells in enumerate(rows):
        row = region.top + position
        below = rows[position + 1 : position + 1 + ROWS_SAMPLED]
        if is_remark(cells) and not (is_open and _belongs_to_table(cells, below, has_body)):
            column = next(column for column, cell in enumerate(cells) if cell)
            remarks.append(Remark(row, region.left + column, cells[column]))
            is_open = False
            continue
        if has_body and TOTAL.fullmatch(cells[0]) and any(map(is_like_a_figure, cells)):
            remarks.append(Remark(row, region.left, " | ".join(filter(None, cells))))
            is_open = False
            continue
        if not is_open or (has_body and _starts_a_table(cells, below)):
            areas.append(region._replace(top=row))
            has_body = False
        else:
            has_body = has_body or (any(map(is_like_a_figure, cells[1:])) and bool(cells[0]))
        is_open = True
        areas[-1] = areas[-1]._replace(bottom=row)
    return [_shrunk(grid, area) for area in areas]


def _belongs_to_table(cells: list[str], below: list[list[str]], has_body: bool) -> bool:
    """Tell whether a row of one text is a caption among headings, or a key for the rows below."""
    if not below or below[0][0] or is_remark(below[0]):
        return False
    if not cells[0]:
        return not has_body
    return not are_words_over_figures(below[0], below[1:]) and (
        len(below) == 1 or not may_be_values_across(below[0]) or not below[1][0]
    )


def _starts_a_table(cells: list[str], below: list[list[str]]) -> bool:
    """Tell whether a row in the midst of figures is the headings of another table."""
    words = [cell for cell in cells if cell]
    if any(map(is_price, words)) or len(set(words)) < len(words) or has_digit(cells[0]):
        return False
    return bool(key_word_in(cells[0])) and are_words_over_figures(cells, below)


def _shrunk(grid: Grid, area: CellRange) -> CellRange:
    """Leave out the columns at either side that only a title or another table had used."""
    used = [column for column in area.columns if any(grid[row][column] for row in area.rows)]
    return area._replace(left=used[0], right=used[-1])


def _add_piece(grid: Grid, piece: Piece, found: list[Piece]) -> None:
    """Add a piece to the list, or to the table above it if it has no headings of its own."""
    area = piece.area
    in_line = [
        other for other in found if other.area.left <= area.right and area.left <= other.area.right
    ]
    above = in_line[-1] if in_line else None
    if above and not (above.heading_count and set(area.columns) <= set(above.area.columns)):
        above = None
    if above:
        piece = Piece(area._replace(left=above.area.left, right=above.area.right))
    if above is None or _stands_alone(grid, piece, above):
        piece = Piece(area)
        piece.heading_count = int(has_headings(piece.rows(grid), None))
        found.append(piece)
        return
    last = above.continuations[-1] if above.continuations else above
    between = CellRange(last.area.bottom + 1, above.area.left, area.top - 1, above.area.right)
    texts = Piece(between).rows(grid)
    is_label = len(texts) == 1 and texts[0][0] and not piece.rows(grid)[0][0]
    if texts and not is_label:
        above.continuations.append(piece)
    else:
        last.area = last.area._replace(bottom=area.bottom)


def _stands_alone(grid: Grid, piece: Piece, above: Piece) -> bool:
    """Tell whether a piece is a table of its own, and not more rows of the one above it."""
    rows = piece.rows(grid)
    further = [cells for part in above.continuations for cells in part.rows(grid)]
    earlier = above.rows(grid) + further
    last = above.continuations[-1] if above.continuations else above
    gap = range(last.area.bottom + 1, piece.area.top)
    is_filled = [any(grid[row][column] for column in above.area.columns) for row in gap]
    has_own_title = is_filled[:1] == [False] and any(is_filled)
    # A table whose first rows come under a section's name is likely to have more sections.
    has_sections = len(above.rows(grid)) == 1
    is_section = has_sections or all(is_filled)
    if has_headings(rows, earlier) and not (is_section and is_like_earlier_rows(rows, earlier)):
        return True
    key = rows[0][0]
    if not has_own_title or has_sections or not key or is_value(key) or THE_REST.fullmatch(key):
        return False
    is_list_of_labels = len(rows[0]) == 2 and all(cells[0] != key for cells in earlier)
    return not has_digit(key) and (is_list_of_labels or has_digit(earlier[-1][0]))


def _trim_unheaded_columns(grid: Grid, piece: Piece) -> None:
    """Take notes that stand to the right of the rows, under no heading, out of the piece."""
    while len(piece.area.columns) > 2 and not any(row[-1] for row in piece.headings(grid)):
        column = piece.area.right
        texts = [Remark(row, column, grid[row][column]) for row in piece.area.rows]
        piece.notes += [remark for remark in texts if remark.text]
        for part in (piece, *piece.continuations):
            part.area = part.area._replace(right=column - 1)


def _attach(remark: Remark, found: list[Piece]) -> bool:
    """Give a remark to the nearest piece, as a title or a note. Tell whether one is near."""
    parts = [part for piece in found for part in (piece, *piece.continuations)]
    near = [part for part in parts if part.area.left - 1 <= remark.column <= part.area.right + 1]
    choices = []
    for part in near:
        is_outside = remark.column not in part.area.columns
        if remark.row < part.area.top:
            choices.append((part.area.top - remark.row, is_outside, 0, part.titles))
        else:
            choices.append((max(0, remark.row - part.area.bottom), is_outside, 1, part.notes))
    # A total, or a row that starts with a footnote's mark, is a note however near a table is.
    is_total = TOTAL.fullmatch(remark.text.partition(" | ")[0])
    if is_total or remark.text.lower().startswith(("*", "†", "(", "note")):
        choices = [choice for choice in choices if choice[2]] or choices
    if not choices:
        return False
    distance, _, _, remarks = min(choices, key=lambda choice: (choice[1], choice[0], choice[2]))
    if distance > _FURTHEST_REMARK + len(remarks) + 1:
        return False
    remarks.append(remark)
    return True
