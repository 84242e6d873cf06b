"""Chooses the keys and ranges of each table on a page.

`survey_page` is the way into this package. `pieces` has found where the headings and the rows are,
and `found_keys` chooses the keys. The result is an `Outline` for each table:

    Zone | Rate |   | Zone | Rate           Outline(areas=[A1:B2, D1:E2],
    1    | 194  |   | 2    | 150       ->           keys=[FoundKey("zone", ("Zone",))], ...)

Pieces with the same headings and different keys are *panels* of one table. A `column` is counted
from 0 within its piece.
"""

import re
from typing import NamedTuple

from msgspec import Struct

from rater.manual.tables.cells import Page
from rater.manual.tables.looks import DITTO, is_like_a_figure
from rater.manual.tables.page import split_aligned
from rater.manual.tables.ranges import CellRange
from rater.manual.tables.survey.found_keys import (
    FoundKey,
    keys_across,
    keys_down,
    lowest_heading,
    with_whole_heading,
    without_name_across,
)
from rater.manual.tables.survey.naming import (
    TITLE_NUMBER,
    as_name,
    key_name,
    names_a_code,
)
from rater.manual.tables.survey.pieces import Piece, Remark, find_pieces
from rater.manual.tables.survey.regions import Grid, runs
from rater.manual.tables.survey.rows import are_values, is_price, is_value

_LONGEST_CODE = 4  # characters, in a column of text whose heading does not say that it holds codes
_DESCRIPTION = re.compile("description|phraseology", re.IGNORECASE)
_PADDED_NUMBER = re.compile(r"0\d+")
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
        first = panels[0]
        body = [cells for panel in panels for cells in panel.body(grid)]
        if not first.heading_count and _is_keys_and_values(body):
            survey.outlines.append(_list_outline(first, grid))
            continue
        if not first.heading_count:
            reason = "has no headings"
        elif not body:
            reason = "has no rows below its headings"
        elif not (found := _outline(panels, first.headings(grid), body)):
            reason = "has no column of figures or codes"
        elif any(is_like_a_figure(text) for key in found.keys for text in key.headings):
            reason = "has a row of figures where its headings belong"
        else:
            survey.outlines.extend(_by_section(found, first, grid))
            continue
        for part in (part for panel in panels for part in (panel, *panel.continuations)):
            survey.leftovers.append(Leftover(part.area, reason, part.rows(grid)))
            remarks += [*part.titles, *part.notes]
    return survey


def _is_keys_and_values(rows: list[list[str]]) -> bool:
    """Tell whether each row is a key and a figure, with at most some words after them."""
    if not all(len(cells) > 1 and all(cells[:2]) for cells in rows):
        return False
    has_more_figures = any(is_price(cell) for cells in rows for cell in cells[2:])
    return _holds_figures(1, rows) and not has_more_figures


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
    if not piece.heading_count or piece.headings(grid) != group[0].headings(grid):
        return False
    first_titles = [title.text for title in group[0].titles]
    for title in piece.titles:
        if title.text not in first_titles and not _CONTINUED.search(title.text):
            return False
    # The last column is a figure's. Rows that agree on the first of the others may be the same row.
    earlier = {cells[0] for panel in group for cells in panel.body(grid)}
    shared = earlier & {cells[0] for cells in piece.body(grid)} - {""}
    has_inner_key = not is_price(piece.body(grid)[0][1]) if piece.body(grid) else False
    return not shared or (has_inner_key and len(shared) == 1)


def _outline(
    panels: list[Piece], headings: list[list[str]], body: list[list[str]]
) -> Outline | None:
    """Choose the keys of a table, or return None if it has nothing for a lookup to return."""
    columns = [column for column in range(len(body[0])) if any(row[column] for row in body)]
    figures = [column for column in columns[1:] if _holds_figures(column, body)]
    names = [lowest_heading(column, headings) for column in range(len(body[0]))]
    if len(columns) > 2 and _DESCRIPTION.search(names[0]) and names_a_code(names[columns[1]]):
        columns = columns[1:]  # The description stands before the code that it describes.
    parts = [part for panel in panels for part in (panel, *panel.continuations)]
    titles = panels[0].titles
    notes = [remark for part in parts for remark in (*part.titles, *part.notes)][len(titles) :]
    if len(columns) == 2 and _lists_codes(columns[1], names, body):
        key = FoundKey(key_name(names[columns[1]]), (names[columns[1]],))
        return Outline([part.area for part in parts], [key], [names[columns[0]]], titles, notes)
    is_transposed = len(body) == 1 and are_values([names[column] for column in figures])
    if is_transposed and not is_price(body[0][0]) and len(figures) > 1:
        down: list[FoundKey] = []
        key_count = 1  # The one row has a label, such as `Factor`, which the reader passes over.
    else:
        has_sections = any(panel.continuations for panel in panels)
        rows = _first_section(panels[0], body) if has_sections else body
        down, key_count = keys_down(columns, figures, headings, rows, titles)
    others = columns[key_count:]
    figures = [column for column in figures if column in others]
    across = keys_across(figures, headings, titles, corner=names[columns[key_count - 1]])
    if across and down:
        down[-1] = without_name_across(down[-1])
    if not across:
        down = [with_whole_heading(key, headings) for key in down]
    if not down and across:
        across[-1] = FoundKey(as_name(names[0]) if names[0] else across[-1].name)
    codes = [] if across else _code_columns(others, names, body, figures)
    if not figures and not codes:
        return None
    areas = [part.area for part in parts]
    return Outline(areas, down + across, [names[column] for column in codes], titles, notes)


def _lists_codes(column: int, names: list[str], body: list[list[str]]) -> bool:
    """Tell whether a column lists the codes in each group, and so is the key, though it is last."""
    lists = sum(", " in cells[column] for cells in body)
    return all(names) and names_a_code(names[column]) and 2 * lists > len(body)


def _first_section(piece: Piece, body: list[list[str]]) -> list[list[str]]:
    """Return the rows that come before any repeat of the first row's key, and after a title."""
    first_keys = [cells[0] for cells in body]
    if first_keys[0] not in first_keys[1:] or first_keys[1] in ("", first_keys[0]):
        return body
    return body[: first_keys.index(first_keys[0], 1)]


def _by_section(outline: Outline, piece: Piece, grid: Grid) -> list[Outline]:
    """Make a table of each titled section, if the sections all start with the same key."""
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


def _holds_figures(column: int, body: list[list[str]]) -> bool:
    cells = [row[column] for row in body if row[column] and not DITTO.fullmatch(row[column])]
    return 2 * sum(map(is_price, cells)) >= len(cells) and any(map(is_like_a_figure, cells))


def _code_columns(
    columns: list[int], names: list[str], body: list[list[str]], figures: list[int]
) -> list[int]:
    """Return the columns that hold codes. Short words do only in a table that has no amounts."""
    cells = {at: [row[at] for row in body if not DITTO.fullmatch(row[at])] for at in columns}
    full = [column for column in columns if cells[column] and all(cells[column])]
    codes = [column for column in full if _are_plainly_codes(names[column], cells[column])]
    if not set(figures) <= set(codes):
        return codes
    return [at for at in full if at in codes or max(map(len, cells[at])) <= _LONGEST_CODE]


def _are_plainly_codes(name: str, cells: list[str]) -> bool:
    if any("." in cell or "$" in cell for cell in cells):
        return False
    return names_a_code(name) or any(map(_PADDED_NUMBER.fullmatch, cells))
