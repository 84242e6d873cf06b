"""Sorts the rows of a page into titles, headings, bodies and notes, and so finds its tables.

A *piece* is a run of rows of figures, with any headings above it. A *remark* is a title or a note.
A *region* is a rectangle of cells with empty rows or columns all around it. This page is one:

    Fire rates                    a remark
    Zone    | Frame | Masonry     the first piece, whose *body* is the row below its headings
    1       | 1.20  | 1.00
    Coastal zones                 a remark
    7       | 1.90  | 1.60        a second piece, with no headings

`find_pieces` cuts each region at its remarks. `continuations` joins the second piece to the first,
and `remarks` gives each remark to its piece. A `Grid` is the page's cells, by row and then by
column, both counted from 0.
"""

from rater.manual.tables.looks import TOTAL, has_digit, is_like_a_figure
from rater.manual.tables.ranges import CellRange
from rater.manual.tables.survey.continuations import add_piece
from rater.manual.tables.survey.heading_rows import (
    ROWS_SAMPLED,
    count_headings,
)
from rater.manual.tables.survey.naming import key_word_in
from rater.manual.tables.survey.piece import Piece, Remark
from rater.manual.tables.survey.regions import Grid, find_regions
from rater.manual.tables.survey.remarks import attach
from rater.manual.tables.survey.rows import (
    are_words_over_figures,
    is_price,
    is_remark,
    may_be_values_across,
)


def find_pieces(grid: Grid) -> tuple[list[Piece], list[Remark]]:
    """Return a page's pieces in reading order, and the remarks that are near none of them."""
    found: list[Piece] = []
    remarks: list[Remark] = []
    for region in _with_spacers_joined(grid, find_regions(grid)):
        for area in _split_region(grid, region, remarks):
            add_piece(grid, area, found)
    for piece in found:
        rows = piece.rows(grid)
        if piece.heading_count:
            piece.heading_count = count_headings(rows)
            _trim_unheaded_columns(grid, piece)
    return found, [remark for remark in remarks if not attach(remark, found)]


def _with_spacers_joined(grid: Grid, regions: list[CellRange]) -> list[CellRange]:
    """Join each region of figures alone to the one on its left, which has the keys of its rows.

    One empty column between them only spaces the table out, as in `Zone | Fire | | Theft`.
    """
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
    has_body = False  # whether the latest area has had a row with a key and a figure
    for position, cells in enumerate(rows):
        row = region.top + position
        below = rows[position + 1 : position + 1 + ROWS_SAMPLED]
        touches_area = bool(areas) and areas[-1].bottom == row - 1
        if is_remark(cells) and not (touches_area and _belongs_to_table(cells, below, has_body)):
            column = next(column for column, cell in enumerate(cells) if cell)
            remarks.append(Remark(row, region.left + column, cells[column]))
        elif has_body and TOTAL.fullmatch(cells[0]) and any(map(is_like_a_figure, cells)):
            remarks.append(Remark(row, region.left, " | ".join(filter(None, cells))))
        elif not touches_area or (has_body and _starts_a_table(cells, below)):
            areas.append(region._replace(top=row, bottom=row))
            has_body = False
        else:
            areas[-1] = areas[-1]._replace(bottom=row)
            has_body = has_body or (any(map(is_like_a_figure, cells[1:])) and bool(cells[0]))
    return [_shrunk(grid, area) for area in areas]


def _belongs_to_table(cells: list[str], below: list[list[str]], has_body: bool) -> bool:
    """Tell whether a row of one text is part of a table, though it looks like a title.

    It is in two cases, and in both the next row starts with a blank:

             | Deductible |              TX |       |           a key for the rows below
             | 250        | 500             | 16-24 | 1.50
    """
    if not below or below[0][0] or is_remark(below[0]):
        return False
    if not cells[0]:  # It can only be a caption among the headings.
        return not has_body
    next_row, *further = below
    if are_words_over_figures(next_row, further):
        return False  # It is the title of a table whose first heading is blank.
    # So it is if the next row's numbers may be headings, and the row after that has a key.
    return not (further and may_be_values_across(next_row) and further[0][0])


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


def _trim_unheaded_columns(grid: Grid, piece: Piece) -> None:
    """Take notes that stand to the right of the rows, under no heading, out of the piece."""
    while len(piece.area.columns) > 2 and not any(row[-1] for row in piece.headings(grid)):
        column = piece.area.right
        texts = [Remark(row, column, grid[row][column]) for row in piece.area.rows]
        piece.notes += [remark for remark in texts if remark.text]
        for part in (piece, *piece.continuations):
            part.area = part.area._replace(right=column - 1)
