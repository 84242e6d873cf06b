"""Decides whether some rows of a page are a table of their own, or more of the table above them.

    Breed | Fire | Theft
    Pug   | 1    | 2
    Large dogs                  This only names a section,
    Dane  | 3    | 4            so this row is a *continuation* of the table.

    Constants                   This is a title, after an empty row, and `Theft` is left empty,
    Fee   | 25                  so this row is a table of its own.

A `Piece` is a run of rows, with any headings above it. `pieces` calls `add_piece` for each run, in
reading order. A `Grid` is the page's cells, by row and then by column, both counted from 0.
"""

from rater.manual.tables.looks import NO_PRICE, has_digit
from rater.manual.tables.ranges import CellRange
from rater.manual.tables.survey.heading_rows import has_headings, is_like_earlier_rows
from rater.manual.tables.survey.phrases import THE_REST
from rater.manual.tables.survey.piece import Piece
from rater.manual.tables.survey.regions import Grid
from rater.manual.tables.survey.rows import is_price, is_value


def add_piece(grid: Grid, area: CellRange, found: list[Piece]) -> None:
    """Add some rows to the list as a new piece, or else to the table above them."""
    if above := _table_above(area, found):
        widened = Piece(area._replace(left=above.area.left, right=above.area.right))
        if not _stands_alone(grid, widened, above):
            _continue_table(grid, widened, above)
            return
    piece = Piece(area)
    piece.heading_count = int(has_headings(piece.rows(grid), None))
    found.append(piece)


def _table_above(area: CellRange, found: list[Piece]) -> Piece | None:
    """Return the nearest piece above an area, if it has headings and all the area's columns."""
    for other in reversed(found):
        if other.area.left <= area.right and area.left <= other.area.right:
            is_wide_enough = set(area.columns) <= set(other.area.columns)
            return other if other.heading_count and is_wide_enough else None
    return None


def _rows_between(grid: Grid, above: Piece, piece: Piece) -> list[list[str]]:
    """Return the rows between the end of a table and a piece below it, empty or not."""
    rows = grid[above.parts[-1].area.bottom + 1 : piece.area.top]
    return [cells[above.area.left : above.area.right + 1] for cells in rows]


def _continue_table(grid: Grid, piece: Piece, above: Piece) -> None:
    """Stretch a table over a piece. If a remark parts them, the piece keeps a range of its own."""
    texts = list(filter(any, _rows_between(grid, above, piece)))
    # One text in the first column, over a blank, is the key of the rows below it.
    is_key = len(texts) == 1 and texts[0][0] and not piece.rows(grid)[0][0]
    if texts and not is_key:
        above.continuations.append(piece)
    else:
        last = above.parts[-1]
        last.area = last.area._replace(bottom=piece.area.bottom)


def _stands_alone(grid: Grid, piece: Piece, above: Piece) -> bool:
    """Tell whether a piece has headings of its own, or a title and rows of another sort."""
    rows = piece.rows(grid)
    earlier = [cells for part in above.parts for cells in part.rows(grid)]
    between = _rows_between(grid, above, piece)
    # A table whose very first rows come under a section's name is likely to have more sections.
    starts_with_section = len(above.rows(grid)) == 1
    follows_section_name = starts_with_section or all(map(any, between))
    is_more_rows = follows_section_name and is_like_earlier_rows(rows, earlier)
    if has_headings(rows, earlier) and not is_more_rows:
        return True
    has_own_title = any(map(any, between)) and not any(between[0])
    if starts_with_section or not has_own_title:
        return False
    return _lacks_a_column(rows, earlier[-1]) or _has_other_keys(rows, earlier)


def _lacks_a_column(rows: list[list[str]], row_above: list[str]) -> bool:
    """Tell whether rows leave a column empty in which the table above has its prices."""
    if any(NO_PRICE.fullmatch(cell) for cells in rows for cell in cells):
        return False  # `Refer to company` may stand for all the figures of its row.
    priced = [column for column, cell in enumerate(row_above) if column > 0 and is_price(cell)]
    return any(not any(cells[column] for cells in rows) for column in priced)


def _has_other_keys(rows: list[list[str]], earlier: list[list[str]]) -> bool:
    """Tell whether rows start with words, such as `Policy fee`, that are no key of the table."""
    key = rows[0][0]
    if not key or has_digit(key) or is_value(key) or THE_REST.fullmatch(key):
        return False
    is_new_label = len(rows[0]) == 2 and all(cells[0] != key for cells in earlier)
    return is_new_label or has_digit(earlier[-1][0])
