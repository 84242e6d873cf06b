"""Writes one section of a report, or part of one, onto one sheet of an Excel workbook.

`sheets` makes a `SheetWriter` for each sheet. The writer goes from the top down, because the
workbook is in XlsxWriter's constant-memory mode, where a row is final once a later one is written.
Titles and paragraphs run across merged cells. Tables stand one under another, share the sheet's
columns, and have their charts below them:

    Segments                              the section's title
    By territory                          a table's title
    Territory   Rows   % change           its headings, which are repeated if it is long
    21            92      -1.4%

Every row of wrapped text is given its height. A row left to fit itself stays one line high in some
viewers, and wherever its cells are merged, so that its text runs over the next row.

To add something to a sheet, write it in row `self._cursor.row`, and then advance the cursor. Rows
and columns count from 0. Write through `write_cell`: XlsxWriter's own `write` takes text such as
`=x` for a formula. Get each format from `Styles.get`, by its *look*, which is a set of XlsxWriter's
format properties such as `bold=True`. A table's *keys* are its first columns, which name a row.
"""

from collections.abc import Mapping
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.format import Format

from rater.books.write.workbook import HEADER, write_cell
from rater.reports.document import (
    WORDS,
    Cell,
    Column,
    Document,
    Revised,
    Section,
    Table,
    exhibits,
    groups,
    value_and_form,
)
from rater.reports.lettering import Face
from rater.reports.sheet_cells import FIXED_FONT, NAVY, Styles, excel_format, stored_number
from rater.reports.sheet_charts import add_charts
from rater.reports.sheet_layout import FONT_SIZE, ROW_HEIGHT, SheetLayout, height_of
from rater.reports.sheet_pages import Cursor

_Look = Mapping[str, object]
_HEADING_LOOK: _Look = HEADER | {"valign": "bottom"}
_NEW_LOOK: _Look = {"bold": True, "underline": 1, "bg_color": "#FFF3BF"}
_WITHDRAWN_LOOK: _Look = {"font_strikeout": True, "font_color": "#8A1C1C"}
_TOTAL_LOOK: _Look = {"bold": True, "top": 1}

_SECTION_FONT = 13  # points
_REPORT_FONT = 16
_MOST_LINES = 26  # in one row, as Excel's tallest is 409 points
_FEWEST_ROWS = 4  # of a split table, at the foot or the head of a page
_TALLEST_EXHIBIT_UNSPLIT = 2 / 3  # of a page, for a table and the untitled ones after it
# Frozen headings or keys that reached these limits would leave no room to scroll.
_FROZEN_ROW_LIMIT = 12
_FROZEN_WIDTH_LIMIT = 32  # ems


class _TextCell(NamedTuple):
    """A cell of words, as the lines that it wraps to, which waits for its row's height."""

    position: int
    lines: list[str]
    style: Format


class SheetWriter:
    """A new sheet of the workbook, and the place that writing has reached in it.

    Args:
        name: The name on the sheet's tab. The caller makes it unique, and fit for Excel.
        styles: The formats, which all the sheets of the workbook share.
        layout: The sheet's columns and paper, which must suit the tables that it is to hold.
    """

    def __init__(self, workbook: Workbook, name: str, styles: Styles, layout: SheetLayout) -> None:
        self._workbook = workbook
        self._sheet = workbook.add_worksheet(name)
        self._styles = styles
        self._layout = layout
        self._cursor = Cursor(workbook, self._sheet, layout)

    def write_opening(self, document: Document, headline: Table) -> None:
        """Write the report's title, its cautions and its headline figures."""
        self._write_title(document.title, _REPORT_FONT)
        for text in (document.subtitle, *document.cautions):
            self._write_paragraph(text)
        self._cursor.skip_row()
        for row in headline.rows:
            self._write_row(row, headline.columns, row_look={})
        if headline.rows:
            self._cursor.skip_row()

    def write_section(self, section: Section) -> None:
        """Write a section's heading, lead, tables, paragraphs and lists, in that order."""
        self._write_title(_heading(section), _SECTION_FONT)
        for text in section.lead:
            self._write_paragraph(text)
        for exhibit in exhibits(section.tables):
            height = sum(self._layout.table_height(table) + ROW_HEIGHT for table in exhibit)
            if height <= _TALLEST_EXHIBIT_UNSPLIT * self._layout.paper.height and len(exhibit) > 1:
                self._cursor.keep(height)
            for table in exhibit:
                self._write_table(table, section)
        for text in section.paragraphs:
            self._write_paragraph(text)
        for title, items in section.lists.items():
            if items:
                title_height = self._layout.text_height(title, "bold")
                self._cursor.keep(title_height + self._layout.text_height(items[0]))
                self._write_title(title)
                for item in items:
                    self._write_paragraph(item)
                self._cursor.skip_row()

    def write_contents(self, sections: dict[str, Section], first_pages: dict[str, int]) -> None:
        """Write a link to each of these sheets, given by name, and the page on which it starts."""
        part = None
        style = self._styles.get(font_color=NAVY, underline=1, text_wrap=True, valign="top")
        for name, section in sections.items():
            if section.part != part:
                part = section.part
                self._cursor.keep(_FEWEST_ROWS * ROW_HEIGHT)
                self._write_title(part)
            row = self._cursor.row
            # The first call makes the link, and the second replaces its text with the heading.
            self._sheet.write_url(row, 0, f"internal:'{name}'!A1", style)
            write_cell(self._sheet, row, 0, _heading(section), style)
            write_cell(self._sheet, row, 1, first_pages[name], self._styles.get(valign="top"))
            lines = self._layout.lines(_heading(section), 0, 1, "regular")
            self._cursor.advance(height_of(min(len(lines), _MOST_LINES)))

    def finish(self, footer: str, first_page: int | None = None) -> int:
        """Set the footer, in Excel's codes, and return how many pages the sheet prints on.

        Without a `first_page`, the pages are numbered on from whatever is printed before them.
        """
        self._sheet.set_footer(footer)
        if first_page:
            self._sheet.set_start_page(first_page)
        return self._cursor.finish()

    # Text

    def _write_title(self, text: str, font_size: int = FONT_SIZE) -> None:
        self._write_paragraph(text, font_size, bold=True, font_color=NAVY)

    def _write_paragraph(self, text: str, font_size: int = FONT_SIZE, **look: object) -> None:
        """Write text across the page, in as many rows as its height needs."""
        style = self._styles.get(text_wrap=True, valign="top", font_size=font_size, **look)
        span = self._layout.first_page_columns
        lines = self._layout.lines(text, 0, span, _face(look), font_size)
        for start in range(0, len(lines), _MOST_LINES):
            row_lines = lines[start : start + _MOST_LINES]
            self._write_across(0, span, "".join(row_lines), style)
            self._cursor.advance(height_of(len(row_lines)) * font_size / FONT_SIZE)

    def _write_across(self, first: int, span: int, text: str, style: Format) -> None:
        """Write text in `span` merged cells of the current row, from the column `first`."""
        row = self._cursor.row
        if span > 1:
            # The cells are merged empty, as `merge_range` would take a text `=...` for a formula.
            self._sheet.merge_range(row, first, row, first + span - 1, "", style)
        write_cell(self._sheet, row, first, text, style)

    # Tables

    def _write_table(self, table: Table, section: Section) -> None:
        """Write one of a section's tables, with its note and its chart."""
        is_split = self._start_page_for(table, is_alone=len(section.tables) == 1)
        if table.title:
            self._write_title(table.title)
        first_row = self._cursor.row
        self._write_headings(table)
        if is_split:
            self._cursor.repeat_headings(first_row, self._layout.headings_height(table))
        if len(section.tables) == 1 and table.keys and self._cursor.row <= _FROZEN_ROW_LIMIT:
            keys_fit = sum(self._layout.widths[: table.keys]) < _FROZEN_WIDTH_LIMIT
            self._sheet.freeze_panes(self._cursor.row, table.keys if keys_fit else 0)
        body_rows = self._write_rows(table)
        if self._layout.column_breaks:
            self._cursor.repeat_keys(first_row, table.keys)
        if table.note:
            self._write_paragraph(table.note)
        self._cursor.skip_row()
        add_charts(self._workbook, self._sheet, self._cursor, self._layout, table, body_rows)

    def _write_rows(self, table: Table) -> list[int]:
        """Write a table's rows, and return the sheet's row for each of them but the total."""
        body_rows = []
        for number, row in enumerate(table.rows):
            rows_left = len(table.rows) - number
            if rows_left == _FEWEST_ROWS and number >= _FEWEST_ROWS:
                self._cursor.keep(rows_left * ROW_HEIGHT + self._layout.text_height(table.note))
            if table.has_total and rows_left == 1:
                self._write_row(row, table.columns, _TOTAL_LOOK)
            else:
                body_rows.append(self._cursor.row)
                self._write_row(row, table.columns, row_look={})
        return body_rows

    def _start_page_for(self, table: Table, is_alone: bool) -> bool:
        """Start a new page if a table needs one, and tell whether the table will still be split.

        A table that fits a page is kept whole. The exception is a sheet's only table, which stays
        under the section's title.
        """
        height = self._layout.table_height(table)
        if height <= self._layout.paper.height and not is_alone:
            self._cursor.keep(height)
        else:
            self._cursor.keep(self._layout.headings_height(table) + _FEWEST_ROWS * ROW_HEIGHT)
        return not self._cursor.fits(height)

    def _write_headings(self, table: Table) -> None:
        """Write the columns' titles, under a row of any headings that span several columns."""
        if spans := groups(table.columns):
            style = self._styles.get(**_HEADING_LOOK, align="center")
            first = 0
            for heading, span in spans:
                # A heading that spans several pages across is written on each of them.
                stop = first + span
                breaks = [column for column in self._layout.column_breaks if first < column < stop]
                for left, right in pairwise([first, *breaks, stop]):
                    self._write_across(left, right - left, heading, style)
                first = stop
            self._cursor.advance()
        titles: list[Cell] = [column.title for column in table.columns]
        # A title is aligned as its column is, but is never in a formula's font.
        columns = [Column("") if column.form in WORDS else column for column in table.columns]
        self._write_row(titles, columns, _HEADING_LOOK)

    def _write_row(self, row: list[Cell], columns: list[Column], row_look: _Look) -> None:
        """Write one row of a table. If it has a `row_look`, even its empty texts get that look.

        Figures are written at once. Texts wait for `_finish_row`, since the longest sets the
        height. A `Revised` cell differs from an earlier edition's. It shows its new value
        highlighted or, if it was withdrawn, its old value struck through. None leaves a cell empty.
        """
        texts = []
        for position, (cell, column) in enumerate(zip(row, columns, strict=True)):
            value, form = value_and_form(cell, column)
            look = {"valign": "top", "align": "left" if form in WORDS else "right", **row_look}
            if isinstance(cell, Revised):
                look |= _WITHDRAWN_LOOK if cell.new is None else _NEW_LOOK
            if isinstance(value, Decimal | int) and form not in WORDS:
                style = self._styles.get(**look, num_format=excel_format(value, form))
                number = stored_number(value, form)
                write_cell(self._sheet, self._cursor.row, position, number, style)
            elif value is not None and (value != "" or row_look):
                if position > 0 and form in WORDS:
                    look["indent"] = 1  # else it touches the cell before it
                if form == "code":
                    look["font_name"] = FIXED_FONT
                look["text_wrap"] = True
                lines = self._layout.lines(str(value), position, 1, _face(look))
                texts.append(_TextCell(position, lines, self._styles.get(**look)))
        self._finish_row(texts)

    def _finish_row(self, texts: list[_TextCell]) -> None:
        """Write a row's texts, and move down.

        A text of more than `_MOST_LINES` lines continues in the next row of the sheet, so one row
        of a table may take several. Its figures are in the first of them.
        """
        line_count = max((len(text.lines) for text in texts), default=1)
        for start in range(0, line_count, _MOST_LINES):
            for position, lines, style in texts:
                if row_lines := lines[start : start + _MOST_LINES]:
                    write_cell(self._sheet, self._cursor.row, position, "".join(row_lines), style)
            self._cursor.advance(height_of(min(line_count - start, _MOST_LINES)))


def _face(look: _Look) -> Face:
    if look.get("font_name") == FIXED_FONT:
        return "fixed"
    return "bold" if look.get("bold") else "regular"


def _heading(section: Section) -> str:
    return f"{section.title} ({section.mark})" if section.mark else section.title
