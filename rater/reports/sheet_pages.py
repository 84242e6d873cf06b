"""Keeps the place that writing has reached in a sheet, and breaks the sheet into printed pages.

`sheet_writer` tells a `Cursor` the height of each row that it writes, and asks it to `keep`
together what must share a page. With pages of 700 points, of which 650 are used:

    cursor.keep(100)      starts a new page, since a table of 100 points would be split
    cursor.advance(15)    gives the current row a height of 15 points, and moves to the next

The pages fit both Letter and A4, so they break at the same rows on either. Rows and columns count
from 0. A table's *keys* are its first columns, which name a row.
"""

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range_abs
from xlsxwriter.worksheet import Worksheet

from rater.reports.sheet_layout import (
    BOTTOM_MARGIN,
    PIXELS_PER_EM,
    ROW_HEIGHT,
    SIDE_MARGIN,
    TOP_MARGIN,
    SheetLayout,
)

_MOST_BREAKS = 1_023  # Excel's limit. After those, it breaks the pages by itself.


class Cursor:
    """The next row of a sheet to be written, and the page that it falls on.

    Attributes:
        row: The next row to be written.
    """

    def __init__(self, workbook: Workbook, sheet: Worksheet, layout: SheetLayout) -> None:
        self.row = 0
        self._workbook = workbook
        self._sheet = sheet
        self._layout = layout
        self._page_height = layout.paper.height
        self._breaks: list[int] = []  # the first row of each page but the first
        self._used = 0.0  # of the current page's height
        self._repeated = 0.0  # the height of the headings that each further page starts with
        self._wide_rows = range(0)  # those of a table that goes on over further pages across
        self._set_up_paper()

    def _set_up_paper(self) -> None:
        sheet = self._sheet
        sheet.hide_gridlines(2)  # both on screen and in print
        sheet.set_default_row(ROW_HEIGHT)
        sheet.set_margins(SIDE_MARGIN, SIDE_MARGIN, TOP_MARGIN, BOTTOM_MARGIN)
        # Fitting the sheet to the page instead would make Excel ignore the breaks.
        sheet.set_print_scale(self._layout.paper.scale)
        if self._layout.paper.is_landscape:
            sheet.set_landscape()
        else:
            sheet.set_portrait()
        for position, width in enumerate(self._layout.widths):
            sheet.set_column_pixels(position, position, round(width * PIXELS_PER_EM))

    def fits(self, height: float) -> bool:
        """Tell whether rows of that height fit on the rest of the page."""
        return self._used + height <= self._page_height

    def keep(self, height: float) -> None:
        """Start a new page here, unless the next rows of that height fit or the page is empty."""
        if not self.fits(height) and self._used > self._repeated:
            self._breaks.append(self.row)
            self._used = self._repeated

    def advance(self, height: float = ROW_HEIGHT) -> None:
        """Give the current row its height, and move to the next."""
        self.keep(height)
        if height != ROW_HEIGHT:
            self._sheet.set_row(self.row, height)
        self._used += height
        self.row += 1

    def skip_row(self) -> None:
        """Leave an empty row, unless it would start a page."""
        if self.fits(ROW_HEIGHT):
            self.advance()

    def repeat_headings(self, first_row: int, height: float) -> None:
        """Have each further page start with the rows from `first_row` up to the current one."""
        self._sheet.repeat_rows(first_row, self.row - 1)
        self._repeated = height

    def repeat_keys(self, first_row: int, key_count: int) -> None:
        """Have each page across repeat the keys of the table that was written from `first_row`."""
        self._sheet.repeat_columns(0, key_count - 1)
        self._wide_rows = range(first_row, self.row)

    def finish(self) -> int:
        """Set the page breaks, and return how many pages the sheet prints on."""
        self._sheet.set_h_pagebreaks(self._breaks[:_MOST_BREAKS])
        pages_down = len(self._breaks) + 1
        if not self._wide_rows:
            return pages_down
        column_breaks = self._layout.column_breaks
        self._sheet.set_v_pagebreaks(column_breaks[:_MOST_BREAKS])
        self._print_only_the_table_further_across()
        table_pages_down = 1 + sum(row in self._wide_rows[1:] for row in self._breaks)
        return pages_down + len(column_breaks) * table_pages_down

    def _print_only_the_table_further_across(self) -> None:
        """Leave the text out of later pages across, where the keys would repeat a slice of it."""
        split = self._layout.first_page_columns
        last_column = len(self._layout.widths) - 1
        first_pages = xl_range_abs(0, 0, self.row - 1, split - 1)
        later_pages = xl_range_abs(self._wide_rows[0], split, self._wide_rows[-1], last_column)
        name = f"'{self._sheet.name}'"
        areas = f"={name}!{first_pages},{name}!{later_pages}"
        self._workbook.define_name(f"{name}!_xlnm.Print_Area", areas)
