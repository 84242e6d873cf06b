"""Cuts a rate table out of its page, and makes a `Sheet` of each of its panels.

A *page* is all the cells of a file or of a workbook's sheet. A *panel* is one rectangle of it, as
a `range` clause names, with headings of its own. A table with no `range` has the whole page as its
one panel.

    table rate[class] from "rates.csv" range "A1:B3", "D1:E3"

    class,rate,,class,rate          class,rate        class,rate
    5403,9.87,,8810,0.20      ->    5403,9.87         8810,0.20
    5645,8.10,,8742,0.35            5645,8.10         8742,0.35

A range need not repeat what the one before it has. Beside that one, on the same rows, it may leave
out the keys' columns. Below it, in the same columns, it may leave out the headings. `unheaded`
deals with the columns that have no heading of their own.

The cells are still as printed. `clauses` applies `means`, `footnotes` and `fill down` to them.
A `field` is the position of a column on the page, counted from 0.
"""

from collections.abc import Callable
from typing import NamedTuple

from rater.errors import ManualError, closest, listing
from rater.language import syntax
from rater.language.source import Problems, Span
from rater.manual.editions.files import Files
from rater.manual.tables.cells import Page, Record, Sheet
from rater.manual.tables.edges import cells_beyond
from rater.manual.tables.headings import Block, cell_at, find_block
from rater.manual.tables.looks import has_digit
from rater.manual.tables.page import read_page
from rater.manual.tables.panel import KeyPlaces, Panel, sheets_of
from rater.manual.tables.ranges import CellRange, read_range
from rater.manual.tables.sheet import NEEDS_ROWS, find_row_names
from rater.manual.tables.unheaded import with_second_columns, with_value_heading
from rater.reading.delimited import find_header


class Request(NamedTuple):
    """What a declaration says about where a table is, and how it is headed.

    Attributes:
        name: The table's name.
        cells: The file, sheet and ranges, or the inline rows.
        folder: The manual's folder.
        arrangements: The ways in which the keys may be printed. The first that fits is taken.
        unmarked: Takes the marks of footnotes off a cell.
        has_dittos: Whether key cells may be ditto marks.
    """

    name: str
    cells: syntax.Cells
    folder: Files
    arrangements: list[KeyPlaces]
    unmarked: Callable[[str], str]
    has_dittos: bool

    @property
    def span(self) -> Span:
        """The place in the rules that a message about the whole table points at."""
        return (self.cells.path or self.cells.lines[0]).span


def read_panels(request: Request, problems: Problems) -> list[Sheet] | None:
    """Return a sheet for each panel of a table, or None if errors leave nothing to work with."""
    areas = _read_ranges(request.cells.ranges, problems)
    if areas is None:
        return None
    try:
        pages = _pages(request, areas or [None])
    except ManualError as error:
        problems.add(str(error), request.span)
        return None
    panels: list[Panel] = []
    for page, area in pages:
        if not _add_panel(panels, page, area, request, problems):
            return None
    # A range of keys alone only lends them to the ranges beside it.
    panels = [panel for panel in panels if panel.other_fields] or panels[:1]
    for panel in panels:
        if not panel.body:
            problems.add(NEEDS_ROWS, request.span)
            return None
        if not panel.other_fields:
            _report_headings(panel.page, panel.rows, request, problems)
            return None
    sheets = sheets_of(panels, request.name, problems)
    for panel, sheet in zip(panels, sheets or [], strict=False):
        sheet.areas = areas
        sheet.beyond = cells_beyond(panel, sheet)
    return sheets


def _read_ranges(words: tuple[syntax.Word, ...], problems: Problems) -> list[CellRange] | None:
    areas: list[CellRange] = []
    for word in words:
        area = read_range(word.text)
        if area is None:
            problems.add(
                f"{word.text!r} is no range. Give its top left and bottom right cells, as in "
                '"A3:E40". Several ranges are written "A3:B40", "D3:E40".',
                word.span,
            )
            return None
        if any(map(area.overlaps, areas)):
            problems.add("This range overlaps an earlier one. A cell belongs in one.", word.span)
            return None
        areas.append(area)
    return areas


def _pages(
    request: Request, areas: list[CellRange] | list[None]
) -> list[tuple[Page, CellRange | None]]:
    """Read the page of each range. Lined-up text is read afresh, as its columns may move."""
    names = [name for places in request.arrangements for name in places.names if name]
    pages: list[tuple[Page, CellRange | None]] = []
    for area in areas:
        page = pages[-1][0] if pages else None
        if page is None or page.is_aligned:
            page = read_page(request.cells, request.folder, names, area, request.has_dittos)
        pages.append((page, area))
    return pages


def _cut(page: Page, area: CellRange | None) -> list[Record]:
    """Copy the rows of a range that are not empty. Cells to its left are blanked, not dropped."""
    if area is None:
        return [Record(line, list(cells)) for line, cells in page.rows if any(cells)]
    rows = []
    for line, cells in page.rows[area.top : area.bottom + 1]:
        if line in page.in_doubt:  # It is kept whatever it holds, so that it is reported.
            rows.append(Record(line, list(cells)))
        elif any(inside := cells[area.left : area.right + 1]):
            rows.append(Record(line, [""] * area.left + inside))
    return rows


def _add_panel(
    panels: list[Panel], page: Page, area: CellRange | None, request: Request, problems: Problems
) -> bool:
    """Add a range to the panels, as one of its own or as more of the last. Tell if that worked."""
    rows = _cut(page, area)
    if not rows:
        empty = f"The range {area} of {page.file} is empty." if area else NEEDS_ROWS
        problems.add(empty, request.span)
        return False
    last = panels[-1] if panels else None
    panel = _headed_panel(page, area, rows, request)
    if panel is None and last and last.area and area:
        if last.area.rows == area.rows:
            panel = _headed_panel(page, area, _with_keys_of(last, area), request)
        elif _continues(last, area, rows):
            last.rows += rows
            last.area = last.area._replace(bottom=area.bottom)
            return True
    panel = panel or _list_panel(page, area, rows, request)
    if panel is None:
        _report_headings(page, rows, request, problems)
        return False
    panels.append(panel)
    return True


def _headed_panel(
    page: Page, area: CellRange | None, rows: list[Record], request: Request
) -> Panel | None:
    """Return the panel if the rows have the keys' headings, in any of their arrangements."""
    for places in request.arrangements:
        block = find_block(
            rows, places.names, places.across_count, request.unmarked, page.is_workbook
        )
        if block is None or (places.needs_one_row and block.top != block.bottom):
            continue
        sheet = Sheet(page)
        if area is None and "" not in places.names:
            find_row_names(sheet, rows[block.top :])
            if sheet.short_header:  # Its headings have moved one field to the right.
                block = block._replace(key_fields=[field + 1 for field in block.key_fields])
        places, block = with_second_columns(rows, places, block)
        return Panel(page, area, rows, places, block, sheet)
    return None


def _list_panel(
    page: Page, area: CellRange | None, rows: list[Record], request: Request
) -> Panel | None:
    """Return the panel of a `KEY as ""` whose rows are labels and values, with no headings."""
    places = KeyPlaces([("",)])
    if all(each.headings != places.headings for each in request.arrangements):
        return None
    headed = with_value_heading(rows)
    if headed is None:
        return None
    label_field = next(field for field, cell in enumerate(rows[0].cells) if cell)
    sheet = Sheet(page)
    sheet.is_list = True
    return Panel(page, area, headed, places, Block(0, 0, [label_field]), sheet)


def _with_keys_of(panel: Panel, area: CellRange) -> list[Record]:
    """Return the rows of a range, together with the keys of a panel that is on the same rows."""
    kept = {*panel.block.key_fields, *area.columns}
    rows = []
    for line, cells in panel.page.rows[area.top : area.bottom + 1]:
        shown = [cell if field in kept else "" for field, cell in enumerate(cells)]
        if any(shown):
            rows.append(Record(line, shown))
    return rows


def _continues(panel: Panel, area: CellRange, rows: list[Record]) -> bool:
    """Tell whether a range with no headings is more rows of the panel above it.

    Its first row must not be a row of headings that are only worded otherwise, as
    `Zone (continued) | 250 | 500` is. Its figures would then be read under the wrong ones.
    """
    if panel.area is None or panel.area.columns != area.columns or area.top < panel.area.top:
        return False
    for name, field in zip(panel.places.names, panel.block.key_fields, strict=True):
        first = cell_at(rows[0], field)
        if not first:
            continue
        if name and (name.lower() in first.lower() or closest(first, [name], cutoff=0.8)):
            return False
        earlier = [cell_at(row, field) for row in panel.body]
        if earlier and all(map(has_digit, earlier)) and not has_digit(first):
            return False
    return any(cell_at(rows[0], field) for field in panel.block.key_fields)


def _report_headings(page: Page, rows: list[Record], request: Request, problems: Problems) -> None:
    names = request.arrangements[0].names
    header = rows[0 if page.is_inline else find_header((row.cells for row in rows), names).position]
    if len(rows) < 2:
        problems.add(NEEDS_ROWS, request.span)
        return
    shown_names = [name or "one with no heading" for name in names]
    fields = [field for field, cell in enumerate(header.cells) if cell]
    problems.add(
        f"The table {request.name} needs a column for each key "
        f"({listing(shown_names, last='and')}) and at least one of figures. "
        f"Its headings are {listing([header.cells[field] for field in fields], last='and')}.",
        Sheet(page).span(header.line)
        if page.is_inline
        else Sheet(page).field_span(header.line, fields[0]),
    )
