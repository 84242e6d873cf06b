"""Divides a booklet into numbered pages, so that its contents can give each section's page.

A *booklet* is a document for look-up and print, such as a manual's rate pages. A browser cannot put
page numbers in a list of contents, and would break pages at other places on Letter than on A4. So
this module fills pages that fit both papers, from `blocks` whose heights it knows. `booklet.html`
prints each on a sheet of its own.

A *panel* is as many of a table's columns as fit across a page. Here a long and narrow one is cut
into *runs* of rows, which stand side by side:

    >>> from rater.reports.document import Column
    >>> rows = [[str(age), 100] for age in range(100)]
    >>> table = Table("", [Column("Age"), Column("Rate", "number")], rows, keys=1)
    >>> pages = paginate(Document("Pets", "2026", [], [Section("Ages", [table], part="Rates")]))
    >>> len(pages), section_pages(pages), [len(run) for run in pages[1][-1].runs]
    (2, {'1.1': 2}, [34, 34, 32])
"""

from itertools import groupby
from math import ceil

from rater.reports.blocks import Block, Rows, Text, headings_height, row_heights
from rater.reports.document import Document, Section, Table
from rater.reports.panels import PAGE_WIDTH, Panel, panels

# Heights are in CSS pixels. Letter is shorter than A4, and has 950 between margins of 14 mm. Of
# those, the footer takes 26, and the rest is slack for a browser's rounding.
PAGE_HEIGHT = 905
_TALLEST_KEPT_WHOLE = 600  # a table up to this height is moved to the next page, and not split
_FEWEST_ROWS = 3  # of a split table, at the foot or the head of a page
_MOST_ABREAST = 4
GAP_ABREAST = 2  # ems between runs that stand side by side

Page = list[Block]


def paginate(document: Document) -> list[Page]:
    """Return a booklet's pages. The title and the contents come first, and each part starts one."""
    parts = [
        (part, list(sections))
        for part, sections in groupby(document.numbered(), lambda pair: pair[1].part)
    ]
    flow = _Flow()
    flow.add(Text("title", document.title))
    flow.add(Text("subtitle", document.subtitle))
    for caution in document.cautions:
        flow.add(Text("caution", caution))
    flow.hold(Text("part", "Contents"))
    flow.running_title = Text("continued", "Contents, continued")
    for part, sections in parts:
        flow.hold(Text("heading", part))
        for number, section in sections:
            flow.add(Text("entry", section.title, number, section.mark))
    for part, sections in parts:
        flow.running_title = None
        flow.turn_page()
        flow.hold(Text("part", part))
        for number, section in sections:
            _add_section(flow, number, section)
    return flow.pages


def section_pages(pages: list[Page]) -> dict[str, int]:
    """Return the page, counted from 1, on which each section starts, by the section's number."""
    return {
        block.number: page_number
        for page_number, page in enumerate(pages, 1)
        for block in page
        if isinstance(block, Text) and block.kind == "section"
    }


class _Flow:
    """The pages so far, and the headings that wait to be placed with whatever follows them.

    Attributes:
        running_title: What a new page starts with, unless a new section starts it.
    """

    def __init__(self) -> None:
        self.pages: list[Page] = [[]]
        self.running_title: Text | None = None
        self._used = 0  # of the last page's height
        self._held: list[Text] = []

    def room(self) -> int:
        """Return the height that is left on this page, under the headings that are held."""
        return PAGE_HEIGHT - self._used - sum(text.height for text in self._held)

    def hold(self, text: Text) -> None:
        """Add a heading or a lead, which must not be the last thing on a page."""
        self._held.append(text)
        if sum(held.height for held in self._held) > PAGE_HEIGHT - _TALLEST_KEPT_WHOLE:
            self.release()  # so much text can stand by itself

    def release(self) -> None:
        """Place the headings that are held, although nothing follows them."""
        if self._held:
            self.add(self._held.pop())  # Adding the last one places the others above it.

    def add(self, block: Block) -> None:
        """Place a block under the headings that are held, on a new page if it needs one."""
        self.make_room(block.height)
        for placed in (*self._held, block):
            self.pages[-1].append(placed)
            self._used += placed.height
        self._held = []

    def make_room(self, height: int) -> None:
        """Turn the page if that height will not fit, unless the page is still empty."""
        is_empty = self.pages[-1] in ([], [self.running_title])
        if height > self.room() and not is_empty:
            self.turn_page()

    def turn_page(self) -> None:
        self.pages.append([])
        self._used = 0
        starts_section = any(text.kind == "section" for text in self._held)
        if self.running_title and not starts_section:
            self.pages[-1].append(self.running_title)
            self._used = self.running_title.height


def _add_section(flow: _Flow, number: str, section: Section) -> None:
    """Add a section's title, lead, tables, paragraphs and lists, in that order."""
    flow.hold(Text("section", section.title, number, section.mark))
    flow.running_title = Text("continued", f"{section.title}, continued", number)
    for paragraph in section.lead:
        flow.hold(Text("note", paragraph))
    for table in section.tables:
        _add_table(flow, table)
    for paragraph in section.paragraphs:
        flow.add(Text("paragraph", paragraph))
    for title, items in section.lists.items():
        if items:
            flow.hold(Text("heading", title))
        for item in items:
            flow.add(Text("item", item))
    if not (section.tables or section.paragraphs or any(section.lists.values())):
        flow.release()


def _add_table(flow: _Flow, table: Table) -> None:
    if table.title:
        flow.hold(Text("heading", table.title))
    note = Text("note", table.note)
    for panel in panels(table):
        _add_panel(flow, panel, note_height=note.height if table.note else 0)
    if table.note:
        flow.add(note)


def _add_panel(flow: _Flow, panel: Panel, note_height: int) -> None:
    """Add a panel's rows, a page at a time, and leave room under them for the table's note."""
    rows = panel.table.rows
    heights = row_heights(panel)
    headings = headings_height(panel)
    whole_height = headings + sum(heights)
    if whole_height <= _TALLEST_KEPT_WHOLE:
        flow.make_room(whole_height + note_height)
        flow.add(Rows(panel, [rows], whole_height))
        return
    # There is one gap fewer than there are runs, so the page is allowed one gap more.
    fit_abreast = int((PAGE_WIDTH + GAP_ABREAST) / (sum(panel.widths) + GAP_ABREAST))
    pages_if_single = ceil(whole_height / PAGE_HEIGHT)  # so a table of one page stays in one run
    abreast = max(1, min(fit_abreast, _MOST_ABREAST, pages_if_single))
    start = 0
    while start < len(rows):
        flow.make_room(headings + sum(heights[start : start + _FEWEST_ROWS]) + note_height)
        runs = _runs_on_page(heights, start, flow.room() - headings - note_height, abreast)
        tallest = max(sum(heights[run]) for run in runs)
        flow.add(Rows(panel, [rows[run] for run in runs], headings + tallest))
        start = runs[-1].stop
        if start < len(rows):
            flow.turn_page()


def _runs_on_page(heights: list[int], start: int, room: int, abreast: int) -> list[slice]:
    """Choose the rows, from `start`, for up to `abreast` runs that are each at most `room` tall."""
    longest = ceil((len(heights) - start) / abreast)  # so that the last page's runs are level
    runs: list[slice] = []
    while len(runs) < abreast and start < len(heights):
        stop = start + 1
        used = heights[start]
        while stop < min(start + longest, len(heights)) and used + heights[stop] <= room:
            used += heights[stop]
            stop += 1
        runs.append(slice(start, stop))
        start = stop
    last = runs[-1]
    rows_left = len(heights) - last.stop
    if 0 < rows_left < _FEWEST_ROWS:
        # Too few would start the next page, so the last run gives some up, but keeps at least one.
        stop = max(len(heights) - _FEWEST_ROWS, last.start + 1)
        runs[-1] = slice(last.start, stop)
    return runs
