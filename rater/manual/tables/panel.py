"""Turns the panels of a rate table into sheets, by giving each column its headings.

A *panel* is one rectangle of a printed page, whose *heading block* is already found. This module
works out what the block says about each column, and leaves out headings that are repeated after a
page break. For `table rate[limit, peril across, basis across]`:

    Limit | Fire |      | Theft           header    Limit | New  | Used | New
          | New  | Used | New       ->    across          | Fire | Fire | Theft
    6,000 | 12   | 16   | 8                         Limit | New  | Used | New
                                          rows      6,000 | 12   | 16   | 8

The result, on the right, is a `Sheet`: one heading for each column, a row for each key across, and
the rows of the *body*. A row's *position* is its place among the panel's rows, counted from 0.

A table with a key across is a *grid*. Any other is *long*, and its columns have names. A `field`
is the position of a column on the page, counted from 0.
"""

from functools import cached_property
from typing import NamedTuple

from rater.errors import counted
from rater.language.source import Problems
from rater.manual.tables.cells import Layout, Page, Record, Sheet
from rater.manual.tables.headings import (
    Block,
    cell_at,
    choose_rows,
    joined,
    possible_rows,
    repeated_rightward,
)
from rater.manual.tables.looks import is_like_a_figure
from rater.manual.tables.ranges import CellRange
from rater.manual.tables.sheet import check_cells, keep_headed_columns, style_of
from rater.reading.numbers import tidy
from rater.reading.words import heading

NO_HEADING = "(no heading)"


class KeyPlaces(NamedTuple):
    """One way in which a table's keys may be printed.

    Attributes:
        headings: For each key, the heading of its column, or of the two that hold a band's ends.
            A key that runs across the top has none.
        needs_one_row: Whether this way counts only where all the headings are on one row.
        bands: The positions of the keys that may have two columns under one heading.
    """

    headings: list[tuple[str, ...]]
    needs_one_row: bool = False
    bands: frozenset[int] = frozenset()

    @property
    def names(self) -> list[str]:
        """The headings to look for, in order."""
        return [name for names in self.headings for name in names]

    @property
    def across_count(self) -> int:
        """How many keys run across the top."""
        return self.headings.count(())


class Panel:
    """A rectangle of a page, with its rows that are not empty, and the sheet to be made of it."""

    def __init__(
        self,
        page: Page,
        area: CellRange | None,
        rows: list[Record],
        places: KeyPlaces,
        block: Block,
        sheet: Sheet,
    ) -> None:
        self.page = page
        self.area = area
        self.rows = rows
        self.places = places
        self.block = block
        self.sheet = sheet

    @property
    def body(self) -> list[Record]:
        """The rows below the headings."""
        return self.rows[self.block.bottom + 1 :]

    @property
    def heading_rows(self) -> list[Record]:
        """The rows of the heading block."""
        return self.rows[self.block.top : self.block.bottom + 1]

    @cached_property
    def other_fields(self) -> list[int]:
        """The fields that have a heading, and are not keys'."""
        rows = self.heading_rows
        headed = {field for row in rows for field, cell in enumerate(row.cells) if cell}
        if self.places.across_count > 1:  # The lowest headings may all be blank but the first.
            headed |= {field for field, cell in enumerate(self.rows[-1].cells) if cell}
        return sorted(headed - set(self.block.key_fields))

    @cached_property
    def figure_fields(self) -> list[int]:
        """Those of the other fields that hold some figure. If none does, they are all of them."""
        body = self.body
        fields = [
            field
            for field in self.other_fields
            if any(is_like_a_figure(cell_at(row, field)) for row in body)
        ]
        return fields or self.other_fields


def sheets_of(panels: list[Panel], name: str, problems: Problems) -> list[Sheet] | None:
    """Fill in the sheet of each panel, or return None after reporting why that cannot be done."""
    for panel in panels:
        if not check_cells(panel.sheet, panel.page, panel.rows[panel.block.top :], problems):
            return None
    for panel in panels:
        positions = _rows_across(panel, panels)
        if positions is None:
            _report_row_count(panel, name, problems)
            return None
        if not check_cells(panel.sheet, panel.page, [panel.rows[at] for at in positions], problems):
            return None
        _fill_sheet(panel, positions, problems)
    all_rows = [row for panel in panels for row in panel.rows[panel.block.top :]]
    style = style_of(panels[0].page, all_rows, panels[0].places.names)
    for panel in panels:
        panel.sheet.style = style
    return [panel.sheet for panel in panels]


def _possible_rows(panel: Panel) -> list[int]:
    return possible_rows(panel.rows, panel.block, panel.figure_fields, panel.places.across_count)


def _rows_across(panel: Panel, panels: list[Panel]) -> list[int] | None:
    """Return the position of the row of each key across, or None if the rows do not fit the keys.

    A heading that spans a whole panel looks like a caption there. So the panels that have as many
    rows of headings are judged together.
    """
    count = panel.places.across_count
    if not count:
        return []
    positions = _possible_rows(panel)
    texts: list[set[str]] = [set() for _ in positions]
    for other in panels:
        other_positions = _possible_rows(other)
        if len(other_positions) == len(positions):
            for row_texts, position in zip(texts, other_positions, strict=True):
                cells = (cell_at(other.rows[position], field) for field in other.figure_fields)
                row_texts.update(map(tidy, filter(None, cells)))
    chosen = choose_rows(texts, [position >= panel.block.top for position in positions], count)
    return None if chosen is None else [positions[row] for row in chosen]


def _report_row_count(panel: Panel, name: str, problems: Problems) -> None:
    positions = _possible_rows(panel) or [panel.block.bottom]
    count = panel.places.across_count
    if len(positions) > count:
        positions = [position for position in positions if position >= panel.block.top]
    problems.add(
        f"The table {name} has {count} key{'' if count == 1 else 's'} across, and "
        f"{counted(len(positions), 'row')} of headings. Each key across has one row of headings, "
        "and each row below those has its own keys.",
        panel.sheet.field_span(panel.rows[positions[-1]].line, panel.figure_fields[0]),
    )


def _fill_sheet(panel: Panel, positions: list[int], problems: Problems) -> None:
    """Give a panel's sheet its headings, rows and layout. `positions` are of the rows across."""
    sheet = panel.sheet
    block = panel.block
    width = max([*block.key_fields, *panel.other_fields]) + 1
    across = [repeated_rightward(panel.rows[at], block.key_fields, width) for at in positions]
    header = _header(panel, across, width)
    top = min([block.top, *positions])
    body = _without_repeated_headings(panel, top)
    # A comma that is missing from a CSV file may be missing anywhere, so its rows must be whole.
    if panel.area or sheet.separator == "\t":
        body = [Record(line, cells + [""] * (width - len(cells))) for line, cells in body]
    keep_headed_columns(sheet, [header, *body], problems)
    sheet.titles = [sheet.kept_cells(row) for row in panel.rows[:top]]
    if across:
        sheet.across = [*map(sheet.kept_cells, across[:-1]), sheet.header]
    else:
        sheet.upper_headings = _upper_headings(panel)
    columns = iter(map(sheet.fields.index, block.key_fields))
    key_columns: list[int | None] = []
    for names in panel.places.headings:
        key_columns.append(next(columns) if names else None)
        if len(names) == 2:
            sheet.upper_ends[len(key_columns) - 1] = next(columns)
    sheet.layout = Layout(key_columns, list(map(sheet.fields.index, panel.other_fields)), [])


def _header(panel: Panel, across: list[Record], width: int) -> Record:
    """Return one heading for each column. In a grid, those of figures are the lowest key's."""
    rows = panel.heading_rows
    line = across[-1].line if across else rows[-1].line
    cells = [""] * max(width, len(rows[-1].cells))
    for field in panel.block.key_fields:
        cells[field] = joined([cell_at(row, field) for row in rows]) or NO_HEADING
    names = _column_names(panel, width)
    for field in panel.other_fields:
        lowest = across[-1].cells[field] if across else ""
        is_remark = field not in panel.figure_fields and not cell_at(rows[-1], field)
        cells[field] = names[field] if is_remark or not lowest else lowest
    return Record(line, cells)


def _upper_headings(panel: Panel) -> dict[int, str]:
    """Return what stands above each column's heading, where the heading does not hold it yet."""
    rows = panel.heading_rows
    above = panel.rows[panel.block.top - 1 : panel.block.top]
    if len(rows) == 1 and above and len(set(above[0].cells) - {""}) > 1:  # It is no title.
        rows = above + rows
    upper = {}
    for column, field in enumerate(panel.sheet.fields):
        name = panel.sheet.header.cells[column]
        texts = [cell_at(row, field) for row in rows]
        if words := joined([text for text in texts if text not in name]):
            upper[column] = words
    return upper


def _column_names(panel: Panel, width: int) -> dict[int, str]:
    """Name each column by its lowest heading or, if two would be alike, by all its headings."""
    rows = panel.heading_rows
    lowest = {}
    for field in panel.other_fields:
        texts = [cell_at(row, field) for row in rows]
        lowest[field] = next(filter(None, reversed(texts)), NO_HEADING)
    if panel.places.across_count or len(set(map(heading, lowest.values()))) == len(lowest):
        return lowest
    if len(rows) == 1:
        rows = panel.rows[max(0, panel.block.top - 1) : panel.block.top + 1]
    spanning = [repeated_rightward(row, panel.block.key_fields, width) for row in rows[:-1]]
    return {
        field: joined([cell_at(row, field) for row in (*spanning, rows[-1])])
        for field in panel.other_fields
    }


def _without_repeated_headings(panel: Panel, top: int) -> list[Record]:
    """Return the body, less each repeat of the headings and of the titles just above them.

    `top` is the position of the first row of headings. Each row is added to the body, and the end
    of the body is then compared, row by row upward, with the headings and their titles. If at least
    all the headings match, the matching rows are taken off again.
    """
    upper_rows = [_words(row) for row in panel.rows[: panel.block.bottom + 1]]
    lowest = upper_rows[-1]
    last_heading = next(filter(None, reversed(panel.heading_rows[-1].cells)))
    heading_count = panel.block.bottom + 1 - min(top, panel.block.top)
    body: list[Record] = []
    for row in panel.body:
        body.append(row)
        if last_heading not in row.cells and tidy(row.cells[-1]) != lowest[-1]:
            continue  # This is only a quick way to pass most rows.
        repeated = 0
        for upper, lower in zip(reversed(upper_rows), reversed(body), strict=False):
            if upper != _words(lower):
                break
            repeated += 1
        if repeated >= heading_count:
            del body[-repeated:]
    return body


def _words(row: Record) -> list[str]:
    """Return a row's cells in any case or spacing, without the blanks at its end."""
    words = [tidy(cell) for cell in row.cells]
    while not words[-1]:
        words.pop()
    return words
