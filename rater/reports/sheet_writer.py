"""Writes one section of a report onto one sheet of an Excel workbook.

`sheets` makes a `SheetWriter` for each sheet. The writer goes from the top down, because the
workbook is in XlsxWriter's constant-memory mode, where a row is final once a later one is written.
Titles and paragraphs run across merged cells, tables stand one under another, and charts stand to
their right.

A figure is stored as a number with a format. Both follow from its *form*, which says how a report
shows it. A "percent" or a "share" comes in percentage points, but a "rate" is a fraction already:

    cell     its form   stored as   Excel's format
    1234.5   money      1234.5      #,##0.00
    7.44     share      0.0744      #,##0.0%
    0.0744   rate       0.0744      #,##0.00%

Every row of wrapped text is given its height. A row left to fit itself stays one line high in some
viewers, and wherever its cells are merged, so that its text runs over the next row.

To add something to a sheet, write it in row `self._row`, and then move that on. Rows and columns
count from 0. Write through `write_cell`: XlsxWriter's own `write` takes text such as `=x` for a
formula. Get each format from `Styles.get`, by its *look*, which is a set of XlsxWriter's format
properties such as `bold=True`. All the tables on a sheet share its column widths, which are
estimated before anything is written.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from xlsxwriter import Workbook
from xlsxwriter.format import Format

from rater.books.write.workbook import HEADER, number_format, write_cell
from rater.reading.numbers import EXACT
from rater.reports.document import (
    WORDS,
    Cell,
    Column,
    Document,
    Form,
    Revised,
    Section,
    Table,
    groups,
    places_shown,
    value_and_form,
)
from rater.reports.sheet_sizes import column_widths, paragraph_columns, wrap_lines

# A *look* is a set of XlsxWriter's format properties.
_Look = Mapping[str, object]
_NAVY = "#1F3A5F"
_NEW_LOOK: _Look = {"bold": True, "underline": 1, "bg_color": "#FFF3BF"}
_WITHDRAWN_LOOK: _Look = {"font_strikeout": True, "font_color": "#8A1C1C"}
_TOTAL_LOOK: _Look = {"bold": True, "top": 1}

# These sizes are in points.
_BODY_FONT = 11
_SECTION_FONT = 13
_REPORT_FONT = 16
_LINE_HEIGHT = 15  # in the body's font
_MOST_LINES = 26  # in one row, as Excel's tallest is 409 points

# Widths are in Excel's unit, the width of one digit. A printed sheet is shrunk to one page across,
# and is turned to landscape if it is wider than `_PORTRAIT_WIDTH`. One that is wider than
# `_LANDSCAPE_WIDTH` runs over several pages instead, if it has key columns to repeat on each.
_PORTRAIT_WIDTH = 120
_LANDSCAPE_WIDTH = 260
_WIDE_PRINT_SCALE = 70  # percent, for a sheet that is printed over several pages across
# Frozen headings or keys that reached these limits would leave no room to scroll.
_FROZEN_ROW_LIMIT = 12
_FROZEN_WIDTH_LIMIT = 60

_MOST_BARS = 100  # a longer table gets no chart
_CHART_WIDTH = 560  # pixels
_ROW_PIXELS = 20
_LEAST_CHART_ROWS = 15
_CHART_MARGIN_ROWS = 4  # for its title and axis

_HEADLINE_COLUMNS = [Column(""), Column("", "number")]


class Styles:
    """A workbook's cell formats. Each is made once, as a format for every cell would be slow."""

    def __init__(self, workbook: Workbook) -> None:
        self._workbook = workbook
        self._formats: dict[tuple[tuple[str, object], ...], Format] = {}

    def get(self, **look: object) -> Format:
        """Return the format that has these XlsxWriter properties."""
        key = tuple(sorted(look.items()))
        if key not in self._formats:
            self._formats[key] = self._workbook.add_format(look)
        return self._formats[key]


class _TextCell(NamedTuple):
    """A cell of words, as the lines that it wraps to, which waits for its row's height."""

    position: int
    lines: list[str]
    style: Format


class SheetWriter:
    """A new sheet of the workbook, and the row that writing has reached in it.

    Args:
        name: The name on the sheet's tab. The caller makes it unique, and fit for Excel.
        styles: The formats, which all the sheets of the workbook share.
        section: What the sheet is to hold.
        opening: The report whose title, cautions and headline come before the section. Only the
            first sheet has one.
    """

    def __init__(
        self,
        workbook: Workbook,
        name: str,
        styles: Styles,
        section: Section,
        opening: Document | None,
    ) -> None:
        self._workbook = workbook
        self._sheet = workbook.add_worksheet(name)
        self._styles = styles
        self._section = section
        self._opening = opening
        self._row = 0  # the next to be written
        self._row_below_charts = 0  # the first row at which another chart would overlap none
        tables = list(section.tables)
        if opening and opening.headline:
            tables.append(_headline_table(opening))
        self._widths = column_widths(tables)
        # How many of the first columns are merged to hold a title or a paragraph.
        self._paragraph_columns = paragraph_columns(self._widths)

    def write(self) -> None:
        """Set the sheet up, and write its opening, if it has one, and its section."""
        self._set_up_page()
        if self._opening:
            self._write_opening(self._opening)
        self._write_section(self._section)

    def write_contents(self, sections: dict[str, Section]) -> None:
        """Add a link to each of these sheets, given by name, under the headings of their parts.

        Call it after `write`, since the links go below whatever has been written.
        """
        part = None
        style = self._styles.get(font_color=_NAVY, underline=1)
        for name, section in sections.items():
            if section.part != part:
                part = section.part
                self._write_title(part)
            # The first call makes the link, and the second replaces its text with the heading.
            self._sheet.write_url(self._row, 0, f"internal:'{name}'!A1", style)
            write_cell(self._sheet, self._row, 0, _heading(section), style)
            self._row += 1

    def _set_up_page(self) -> None:
        """Set the widths of the columns, and how the sheet is printed."""
        sheet = self._sheet
        tables = self._section.tables
        sheet.hide_gridlines(2)  # both on screen and in print
        sheet.set_footer("&L&A&RPage &P of &N")  # the sheet's name on the left, the page's right
        for position, width in enumerate(self._widths):
            sheet.set_column(position, position, width)
        total_width = sum(self._widths)
        if total_width > _PORTRAIT_WIDTH or any(table.chart for table in tables):
            sheet.set_landscape()
        # The keys are the first columns of a table, which name its rows.
        key_count = min((table.keys for table in tables), default=0)
        if total_width > _LANDSCAPE_WIDTH and key_count:
            sheet.set_print_scale(_WIDE_PRINT_SCALE)
            sheet.repeat_columns(0, key_count - 1)
        else:
            sheet.fit_to_pages(1, 0)  # one page across, and any number down

    def _write_opening(self, document: Document) -> None:
        self._write_title(document.title, _REPORT_FONT)
        for text in (document.subtitle, *document.cautions):
            self._write_paragraph(text)
        self._row += 1
        if document.headline:
            for row in _headline_table(document).rows:
                self._write_row(row, _HEADLINE_COLUMNS, row_look={})
            self._row += 1

    def _write_section(self, section: Section) -> None:
        """Write a section's heading, lead, tables, paragraphs and lists, in that order."""
        self._write_title(_heading(section), _SECTION_FONT)
        for text in section.lead:
            self._write_paragraph(text)
        for table in section.tables:
            self._write_table(table, is_alone=len(section.tables) == 1)
        for text in section.paragraphs:
            self._write_paragraph(text)
        for title, items in section.lists.items():
            if items:
                self._write_title(title)
                for item in items:
                    self._write_paragraph(item)
                self._row += 1

    # Text

    def _write_title(self, text: str, font_size: int = _BODY_FONT) -> None:
        self._write_paragraph(text, font_size, bold=True, font_color=_NAVY)

    def _write_paragraph(self, text: str, font_size: int = _BODY_FONT, **look: object) -> None:
        """Write text across the first columns, in as many rows as its height needs."""
        style = self._styles.get(text_wrap=True, valign="top", font_size=font_size, **look)
        width = sum(self._widths[: self._paragraph_columns])
        lines = wrap_lines(text, width * _BODY_FONT / font_size)
        for start in range(0, len(lines), _MOST_LINES):
            row_lines = lines[start : start + _MOST_LINES]
            self._sheet.set_row(self._row, _row_height(len(row_lines)) * font_size / _BODY_FONT)
            self._write_across(0, self._paragraph_columns, "".join(row_lines), style)
            self._row += 1

    def _write_across(self, first: int, span: int, text: str, style: Format) -> None:
        """Write text in `span` merged cells of the current row, from the column `first`."""
        if span > 1:
            # The cells are merged empty, as `merge_range` would take a text `=...` for a formula.
            self._sheet.merge_range(self._row, first, self._row, first + span - 1, "", style)
        write_cell(self._sheet, self._row, first, text, style)

    # Tables

    def _write_table(self, table: Table, is_alone: bool) -> None:
        """Write a table with its chart and note. One that is alone keeps its headings in view."""
        if table.title:
            self._write_title(table.title)
        first_heading_row = self._row
        self._write_headings(table)
        last_heading_row = self._row - 1
        if is_alone:
            self._sheet.repeat_rows(first_heading_row, last_heading_row)  # on each printed page
            if table.keys and last_heading_row < _FROZEN_ROW_LIMIT:
                keys_fit = sum(self._widths[: table.keys]) < _FROZEN_WIDTH_LIMIT
                self._sheet.freeze_panes(self._row, table.keys if keys_fit else 0)
        body_length = len(table.rows) - 1 if table.has_total else len(table.rows)
        for position, row in enumerate(table.rows):
            self._write_row(row, table.columns, {} if position < body_length else _TOTAL_LOOK)
        if table.chart and 0 < body_length <= _MOST_BARS:
            self._add_chart(table, last_heading_row, body_length)
        if table.note:
            self._write_paragraph(table.note)
        self._row += 1

    def _write_headings(self, table: Table) -> None:
        """Write the columns' titles, under a row of any headings that span several columns."""
        if spans := groups(table.columns):
            style = self._styles.get(**HEADER, align="center")
            first = 0
            for heading, span in spans:
                self._write_across(first, span, heading, style)
                first += span
            self._row += 1
        self._write_row([column.title for column in table.columns], table.columns, HEADER)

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
                style = self._styles.get(**look, num_format=_excel_format(value, form))
                write_cell(self._sheet, self._row, position, _stored_number(value, form), style)
            elif value is not None and (value != "" or row_look):
                if position > 0 and form in WORDS and columns[position - 1].form not in WORDS:
                    look["indent"] = 1  # else it touches the figure before it
                look["text_wrap"] = True
                lines = wrap_lines(str(value), self._widths[position]) or [""]
                texts.append(_TextCell(position, lines, self._styles.get(**look)))
        self._finish_row(texts)

    def _finish_row(self, texts: list[_TextCell]) -> None:
        """Write a row's texts, and move down.

        A text of more than `_MOST_LINES` lines continues in the next row of the sheet, so one row
        of a table may take several. Its figures are in the first of them.
        """
        line_count = max((len(text.lines) for text in texts), default=1)
        for start in range(0, line_count, _MOST_LINES):
            if line_count > 1:
                self._sheet.set_row(self._row, _row_height(min(line_count - start, _MOST_LINES)))
            for position, lines, style in texts:
                if row_lines := lines[start : start + _MOST_LINES]:
                    write_cell(self._sheet, self._row, position, "".join(row_lines), style)
            self._row += 1

    def _add_chart(self, table: Table, heading_row: int, bar_count: int) -> None:
        """Draw the first `bar_count` rows of a written table, beside it or under earlier charts.

        The chart reads that many rows of the sheet, so it is right only if each row of the table
        took one.
        """
        assert table.chart
        is_upright = table.chart.kind == "histogram"
        column = table.chart.column
        first_row = heading_row + 1
        last_row = heading_row + bar_count
        chart = self._workbook.add_chart({"type": "column" if is_upright else "bar"})
        chart.add_series(
            {
                "categories": [self._sheet.name, first_row, 0, last_row, 0],
                "values": [self._sheet.name, first_row, column, last_row, column],
                "fill": {"color": _NAVY},
                "gap": 40,  # percent of a bar's width
            }
        )
        chart.set_title({"name": table.columns[column].title, "name_font": {"size": 10}})
        chart.set_legend({"none": True})
        if not is_upright:
            # The bars run down in the table's order, with their labels clear of negative ones.
            chart.set_y_axis({"reverse": True, "label_position": "low"})
        height_in_rows = max(_LEAST_CHART_ROWS, bar_count + _CHART_MARGIN_ROWS)
        chart.set_size({"width": _CHART_WIDTH, "height": _ROW_PIXELS * height_in_rows})
        top_row = max(heading_row, self._row_below_charts)
        self._sheet.insert_chart(top_row, len(self._widths) + 1, chart)
        self._row_below_charts = top_row + height_in_rows + 1


def _headline_table(document: Document) -> Table:
    return Table("", _HEADLINE_COLUMNS, [[label, figure] for label, figure in document.headline])


def _heading(section: Section) -> str:
    return f"{section.title} ({section.mark})" if section.mark else section.title


def _row_height(line_count: int) -> int:
    return _LINE_HEIGHT * line_count + 1


def _stored_number(value: Decimal | int, form: Form) -> Decimal | int | float:
    """Return the number to store for a figure. Excel holds a percentage as a fraction.

    A figure that is shown with every digit stays exact, so that `write_cell` stores it as text if
    Excel's numbers cannot hold it.
    """
    if form in ("number", "rate"):  # a rate is a fraction already
        return value
    if form in ("percent", "share"):
        return float(Decimal(value).scaleb(-2, EXACT))
    return float(value)


def _excel_format(value: Decimal | int, form: Form) -> str:
    """Return the number format with which Excel shows a figure as the other reports do."""
    unsigned = number_format(places_shown(value, form))
    if form in ("percent", "share", "rate"):
        unsigned += "%"
    if form in ("change", "percent"):
        return f"+{unsigned};-{unsigned};{unsigned}"  # for a rise, a fall and zero
    return unsigned
