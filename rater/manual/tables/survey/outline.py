"""Chooses the keys and ranges of each table on a page.

`survey_page` is the way into this package. `pieces` has found where the headings and the rows are,
and `columns` chooses the keys. The result is an `Outline` for each table:

    Zone | Rate |   | Zone | Rate           Outline(areas=[A1:B2, D1:E2],
    1    | 194  |   | 2    | 150       ->           keys=[FoundKey("zone", ("Zone",))], ...)

A `Piece` is a run of rows with any headings above it, and its *body* is the rows below those. Its
*continuations* are further rows, after a section's name. Pieces with the same headings and
different keys are *panels* of one table, as the two above are. A `Grid` is the page's cells, by row
and then by column.
"""

import re
from typing import NamedTuple

from msgspec import Struct

from rater.manual.tables.cells import Page
from rater.manual.tables.looks import is_like_a_figure
from rater.manual.tables.page import split_aligned
from rater.manual.tables.ranges import CellRange
from rater.manual.tables.survey.columns import choose_columns, holds_figures
from rater.manual.tables.survey.cover import is_about_the_filing
from rater.manual.tables.survey.found_keys import (
    FoundKey,
)
from rater.manual.tables.survey.naming import (
    TITLE_NUMBER,
)
from rater.manual.tables.survey.piece import Piece, Remark
from rater.manual.tables.survey.pieces import find_pieces
from rater.manual.tables.survey.regions import Grid, runs
from rater.manual.tables.survey.rows import is_price, is_value

_CONTINUED = re.compile(r"\bcont(inued|['’]?d)?\b|^page \d", re.IGNORECASE)


class Outline(Struct):
    """One table of a page.

    Attributes:
        areas: Its ranges.
        keys: Its keys down the side, and then those across.
        code_columns: The headings of the columns that hold codes, such as a ZIP code's territory.
        titles: The text above it.
        notes: Any other text near it.
        is_list: Whether it has no headings, and each row is a label with its value.
    """

    areas: list[CellRange]
    keys: list[FoundKey]
    code_columns: list[str]
    titles: list[Remark]
    notes: list[Remark]
    is_list: bool = False


class Leftover(NamedTuple):
    """Some cells that are no table, with the reason, and their rows."""

    area: CellRange
    reason: str
    rows: list[list[str]]


class Survey(NamedTuple):
    """All that is on one page. `remarks` are the titles and notes that are near no table."""

    outlines: list[Outline]
    leftovers: list[Leftover]
    remarks: list[Remark]


def survey_page(page: Page) -> Survey:
    """Find the tables of a page."""
    grid = _grid_of(page)
    pieces, remarks = find_pieces(grid)
    survey = Survey([], [], remarks)
    for panels in _group_panels(grid, pieces):
        found = _outlines_or_reason(panels, grid)
        if isinstance(found, list):
            survey.outlines.extend(found)
            continue
        for part in (part for panel in panels for part in panel.parts):
            survey.leftovers.append(Leftover(part.area, found, part.rows(grid)))
            remarks += [*part.titles, *part.notes]
    return survey


def _outlines_or_reason(panels: list[Piece], grid: Grid) -> list[Outline] | str:
    """Return the tables that some panels hold, or else the reason why they are no table."""
    first = panels[0]
    body = [cells for panel in panels for cells in panel.body(grid)]
    if is_about_the_filing(first.headings(grid) + body):
        return "is about the filing, and holds no rates"
    if not first.heading_count:
        return [_list_outline(first, grid)] if _is_keys_and_values(body) else "has no headings"
    if not body:
        return "has no rows below its headings"
    has_sections = any(panel.continuations for panel in panels)
    chosen = choose_columns(first.headings(grid), body, first.titles, has_sections)
    if chosen is None:
        return "has no column of figures or codes"
    if any(is_like_a_figure(text) for key in chosen.keys for text in key.headings):
        return "has a row of figures where its headings belong"
    parts = [part for panel in panels for part in panel.parts]
    later_remarks = [remark for part in parts[1:] for remark in (*part.titles, *part.notes)]
    areas = [part.area for part in parts]
    notes = first.notes + later_remarks
    return _by_section(Outline(areas, chosen.keys, chosen.codes, first.titles, notes), first, grid)


def _is_keys_and_values(rows: list[list[str]]) -> bool:
    """Tell whether each row is a key and a figure, with at most some words after them."""
    if not all(len(cells) > 1 and all(cells[:2]) for cells in rows):
        return False
    has_more_figures = any(is_price(cell) for cells in rows for cell in cells[2:])
    return holds_figures(1, rows) and not has_more_figures


def _list_outline(piece: Piece, grid: Grid) -> Outline:
    """Outline keys and values that have no headings. Any words beside them become notes."""
    area = piece.area._replace(right=piece.area.left + 1)
    places = ((row, column) for row in area.rows for column in piece.area.columns[2:])
    beside = [Remark(row, column, grid[row][column]) for row, column in places if grid[row][column]]
    is_list = not any(is_value(cells[0]) for cells in piece.rows(grid))
    keys = [FoundKey("item", ("",))]
    return Outline([area], keys, [], piece.titles, piece.notes + beside, is_list)


def _grid_of(page: Page) -> Grid:
    if page.is_aligned:  # Each table has its own columns, and blank lines part the tables.
        filled = (line - 1 for line, text in page.lines.items() if text.strip())
        split_aligned(page, runs(filled))
    rows = []
    for line, cells in page.rows:
        # A line in doubt that has figures stays a row, so that its table is refused, not cut short.
        is_prose = line in page.in_doubt and not any(map(is_price, cells[1:]))
        rows.append([" ".join(cells).strip()] if is_prose or _is_numbered_title(cells) else cells)
    width = max(map(len, rows), default=0)
    return [cells + [""] * (width - len(cells)) for cells in rows]


def _is_numbered_title(cells: list[str]) -> bool:
    """Tell whether a row is a title with its number in a cell of its own."""
    if len(cells) < 2 or any(cells[2:]) or not TITLE_NUMBER.fullmatch(cells[0]):
        return False
    return not is_price(cells[1])


def _group_panels(grid: Grid, pieces: list[Piece]) -> list[list[Piece]]:
    """Group the pieces that have the same headings, no title of their own and no key in common."""
    groups: list[list[Piece]] = []
    for piece in (panel for whole in pieces for panel in _side_by_side(grid, whole)):
        group = next((group for group in reversed(groups) if _is_panel(grid, piece, group)), None)
        if group is None:
            groups.append([piece])
        else:
            group.append(piece)
    return groups


def _side_by_side(grid: Grid, piece: Piece) -> list[Piece]:
    """Cut a piece whose headings repeat with no gap, as `class | rate | class | rate` does."""
    if piece.heading_count != 1 or piece.continuations:
        return [piece]
    (headings,) = piece.headings(grid)
    size = headings[1:].index(headings[0]) + 1 if headings[0] in headings[1:] else 0
    if size < 2 or headings != headings[:size] * (len(headings) // size):
        return [piece]
    lefts = range(piece.area.left, piece.area.right, size)
    panels = [Piece(piece.area._replace(left=left, right=left + size - 1), 1) for left in lefts]
    panels[0].titles = piece.titles
    panels[0].notes = piece.notes
    return [panel for panel in panels if panel.body(grid)] or [piece]


def _is_panel(grid: Grid, piece: Piece, group: list[Piece]) -> bool:
    """Tell whether a piece is one more panel of the table that a group of pieces makes."""
    if not piece.heading_count or piece.headings(grid) != group[0].headings(grid):
        return False
    first_titles = [title.text for title in group[0].titles]
    for title in piece.titles:
        if title.text not in first_titles and not _CONTINUED.search(title.text):
            return False
    # Panels share no first key. But under two keys, such as a state and a county, one state's rows
    # may run on from one panel into the next.
    earlier = {cells[0] for panel in group for cells in panel.body(grid)}
    shared = earlier & {cells[0] for cells in piece.body(grid)} - {""}
    has_inner_key = not is_price(piece.body(grid)[0][1]) if piece.body(grid) else False
    return not shared or (has_inner_key and len(shared) == 1)


def _by_section(outline: Outline, piece: Piece, grid: Grid) -> list[Outline]:
    """Make a table of each titled section, if the sections all start with the same key.

    `Dry van` and `Refrigerated` may each list the same limits, under one row of headings. Each
    table then has two ranges: the headings, and its own rows.
    """
    sections = [part for part in piece.continuations if part.titles]
    if not sections or len(outline.areas) != len(sections) + 1:
        return [outline]
    own_rows = piece.rows(grid)[piece.heading_count :]
    first_keys = [
        rows[0][0] for rows in (own_rows, *(part.rows(grid) for part in sections)) if rows
    ]
    if len(first_keys) < 2 or len(set(first_keys)) > 1:
        return [outline]
    headings = piece.area._replace(bottom=piece.area.top + piece.heading_count - 1)
    outlines = [
        Outline([headings, part.area], outline.keys, outline.code_columns, part.titles, part.notes)
        for part in sections
    ]
    if own_rows:
        own = Outline([piece.area], outline.keys, outline.code_columns, piece.titles, piece.notes)
        outlines.insert(0, own)
    return outlines
