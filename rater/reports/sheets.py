"""A report as an Excel workbook: a sheet for each section, with real numbers in formatted cells.

Every row of wrapped text is given its height. A row left to fit itself stays one line high in some
viewers, and wherever its cells are merged, so that its text runs over the next row.
"""

import re
import textwrap
from collections.abc import Iterator
from decimal import Decimal
from itertools import accumulate, zip_longest
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from rater.books.write.formats import EXCEL_ROWS
from rater.books.write.workbook import HEADER, new_workbook, number_format, write_cell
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
    figure_of,
    groups,
    lengths,
    places_shown,
)
from rater.reports.revisions import with_old_columns

_NAVY = "#1F3A5F"
_NEW = {"bold": True, "underline": 1, "bg_color": "#FFF3BF"}
_OLD = {"font_strikeout": True, "font_color": "#8A1C1C"}
# Widths are in digits. Letters may be wider, and wider again in a font that stands in for Calibri.
_NARROWEST = 10
_WIDEST = 70
_TEXT_WIDTH = 90
_LETTER = 1.15
_PORTRAIT, _LANDSCAPE = 120, 260  # the most that is shrunk to fit one page
_LINE, _MOST_LINES = 15, 26  # points; Excel's tallest row is 409
_CHART_ROWS = 100
_TABLE_ROWS = EXCEL_ROWS - 10_000


def write_workbook(document: Document, path: Path) -> None:
    with new_workbook(path, {"rater.report": f"{document.title}: {document.subtitle}"}) as workbook:
        styles: dict[object, Any] = {}
        sheets = _named(_sections(document))
        for number, (name, section) in enumerate(sheets.items()):
            opens = document if number == 0 else None
            sheet = _Sheet(workbook, name, styles, section, opens)
            if document.is_booklet and opens:
                sheet.links({name: each for name, each in sheets.items() if each is not section})


def _sections(document: Document) -> Iterator[Section]:
    """One for each sheet."""
    if document.is_booklet:
        yield Section("Contents")
    for number, section in document.numbered():
        title = f"{number} {section.title}" if document.is_booklet else section.title
        tables = [with_old_columns(table) for table in section.tables]
        if sum(len(table.rows) for table in tables) <= _TABLE_ROWS:
            yield replace(section, title=title, tables=tables)
            continue
        for table in tables:
            for start in range(0, len(table.rows), _TABLE_ROWS):
                rows = table.rows[start : start + _TABLE_ROWS]
                ends = table.has_total and start + _TABLE_ROWS >= len(table.rows)
                part = replace(table, rows=rows, has_total=ends)
                yield replace(section, title=title + ", continued" * bool(start), tables=[part])


def _named(sections: Iterator[Section]) -> dict[str, Section]:
    named: dict[str, Section] = {}
    for number, section in enumerate(sections, 1):
        name = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", section.title)[:31].strip()
        named[f"{name[:26]} {number}" if name.lower() in map(str.lower, named) else name] = section
    return named


def _widths(tables: list[Table]) -> list[float]:
    def needed(table: Table) -> Iterator[float]:
        for length, column in zip(lengths(table), table.columns, strict=True):
            words = max(map(len, column.title.split(" ")))
            yield min(max(length, words + 1, min(len(column.title), 14)) * _LETTER + 2, _WIDEST)

    widths = [max(_NARROWEST, *each) for each in zip_longest(*map(needed, tables), fillvalue=0)]
    widths = widths or [_TEXT_WIDTH / 2]  # LibreOffice does not shrink a lone column to the page
    # One more, where it is needed for paragraphs to run across.
    return widths + [_TEXT_WIDTH - sum(widths)] * (sum(widths) < _TEXT_WIDTH)


def _lines(text: str, width: float) -> list[str]:
    """As a cell of that width would wrap them. Joined, they are the text."""
    room = max(int((width - 1) / _LETTER), 1)
    return [
        line
        for each in text.splitlines(keepends=True)
        for line in (
            [each]
            if len(each) <= room
            else textwrap.wrap(
                each, room, expand_tabs=False, replace_whitespace=False, drop_whitespace=False
            )
        )
    ]


class _Sheet:
    def __init__(
        self,
        workbook: Any,
        name: str,
        styles: dict[object, Any],
        section: Section,
        opens: Document | None,
    ) -> None:
        self.workbook = workbook
        self.sheet = workbook.add_worksheet(name)
        self.styles = styles
        self.row = self.charts_end = 0
        figures: list[list[Cell]] = [[*pair] for pair in opens.headline] if opens else []
        headline = Table("", [Column(""), Column("", "number")], figures)
        self.widths = _widths([*section.tables, *([headline] if figures else [])])
        self.text_columns = 1 + sum(end < _TEXT_WIDTH - 1 for end in accumulate(self.widths))
        self.set_up(section)
        if opens:
            self.opening(opens, headline)
        self.section(section)

    def set_up(self, section: Section) -> None:
        self.sheet.hide_gridlines(2)
        self.sheet.set_footer("&L&A&RPage &P of &N")
        for number, width in enumerate(self.widths):
            self.sheet.set_column(number, number, width)
        charted = any(table.chart for table in section.tables)
        if charted or sum(self.widths) > _PORTRAIT:
            self.sheet.set_landscape()
        keys = min((table.keys for table in section.tables), default=0)
        if sum(self.widths) > _LANDSCAPE and keys:
            self.sheet.set_print_scale(70)
            self.sheet.repeat_columns(0, keys - 1)
        else:
            self.sheet.fit_to_pages(1, 0)

    def style(self, **properties: object) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self.styles:
            self.styles[key] = self.workbook.add_format(properties)
        return self.styles[key]

    def title(self, text: str, size: int) -> None:
        self.paragraph(text, size, bold=True, font_color=_NAVY)

    def paragraph(self, text: str, size: int = 11, **look: object) -> None:
        style = self.style(text_wrap=True, valign="top", font_size=size, **look)
        lines = _lines(text, sum(self.widths[: self.text_columns]) * 11 / size)
        for start in range(0, len(lines), _MOST_LINES):
            part = lines[start : start + _MOST_LINES]
            self.sheet.set_row(self.row, (_LINE * len(part) + 1) * size / 11)
            self.merged(0, self.text_columns, "".join(part), style)
            self.row += 1

    def merged(self, first: int, count: int, text: str, style: Any) -> None:
        if count > 1:
            self.sheet.merge_range(self.row, first, self.row, first + count - 1, "", style)
        write_cell(self.sheet, self.row, first, text, style)

    def opening(self, document: Document, headline: Table) -> None:
        self.title(document.title, 16)
        for text in (document.subtitle, *document.cautions):
            self.paragraph(text)
        self.row += 1
        for row in headline.rows:
            self.cells(row, headline.columns, {})
        self.row += bool(headline.rows)

    def links(self, sheets: dict[str, Section]) -> None:
        part = None
        style = self.style(font_color=_NAVY, underline=1)
        for name, section in sheets.items():
            if section.part != part:
                self.title(part := section.part, 11)
            self.sheet.write_url(self.row, 0, f"internal:'{name}'!A1", style)
            write_cell(self.sheet, self.row, 0, _heading(section), style)
            self.row += 1

    def section(self, section: Section) -> None:
        self.title(_heading(section), 13)
        for text in section.lead:
            self.paragraph(text)
        for table in section.tables:
            self.table(table, alone=len(section.tables) == 1)
        for text in section.paragraphs:
            self.paragraph(text)
        for title, items in section.lists.items():
            if items:
                self.title(title, 11)
                for item in items:
                    self.paragraph(item)
                self.row += 1

    def cells(self, row: list[Cell], columns: list[Column], shared: dict[str, object]) -> None:
        """Text that is too long for the tallest row goes on in the rows below."""
        texts = {}
        for number, (cell, column) in enumerate(zip(row, columns, strict=True)):
            value, form = figure_of(cell, column)
            look = {"valign": "top", "align": "left" if form in WORDS else "right"} | shared
            if isinstance(cell, Revised):
                look |= _OLD if cell.new is None else _NEW
            if isinstance(value, Decimal | int) and form not in WORDS:
                style = self.style(**look, num_format=_format(value, form))
                write_cell(self.sheet, self.row, number, _stored(value, form), style)
            elif value is not None and (value != "" or shared):
                if number and form in WORDS and columns[number - 1].form not in WORDS:
                    look["indent"] = 1  # else it touches the figure before it
                lines = _lines(str(value), self.widths[number]) or [""]
                texts[number] = lines, self.style(**look | {"text_wrap": True})
        tallest = max((len(lines) for lines, _ in texts.values()), default=1)
        for start in range(0, tallest, _MOST_LINES):
            if tallest > 1:
                self.sheet.set_row(self.row, _LINE * min(tallest - start, _MOST_LINES) + 1)
            for number, (lines, style) in texts.items():
                if part := lines[start : start + _MOST_LINES]:
                    write_cell(self.sheet, self.row, number, "".join(part), style)
            self.row += 1

    def headings(self, table: Table) -> None:
        first = 0
        for group, count in groups(table.columns):
            self.merged(first, count, group, self.style(**HEADER, align="center"))
            first += count
        self.row += bool(first)
        self.cells([column.title for column in table.columns], table.columns, dict(HEADER))

    def table(self, table: Table, alone: bool) -> None:
        if table.title:
            self.title(table.title, 11)
        first = self.row
        self.headings(table)
        top = self.row - 1
        if alone:
            self.sheet.repeat_rows(first, top)
        if alone and table.keys and top < 12:  # more would leave no room to scroll
            keys = table.keys if sum(self.widths[: table.keys]) < 60 else 0
            self.sheet.freeze_panes(self.row, keys)
        for number, row in enumerate(table.rows, 1):
            is_total = table.has_total and number == len(table.rows)
            self.cells(row, table.columns, {"bold": True, "top": 1} if is_total else {})
        if table.chart and 0 < len(table.rows) - table.has_total <= _CHART_ROWS:
            self.chart(table, top)
        if table.note:
            self.paragraph(table.note)
        self.row += 1

    def chart(self, table: Table, top: int) -> None:
        assert table.chart
        last = top + len(table.rows) - table.has_total
        column = table.chart.column
        name = self.sheet.name
        chart = self.workbook.add_chart(
            {"type": "column" if table.chart.kind == "histogram" else "bar"}
        )
        ranges = {
            "categories": [name, top + 1, 0, last, 0],
            "values": [name, top + 1, column, last, column],
        }
        chart.add_series(ranges | {"fill": {"color": _NAVY}, "gap": 40})
        chart.set_title({"name": table.columns[column].title, "name_font": {"size": 10}})
        chart.set_legend({"none": True})
        if table.chart.kind != "histogram":
            chart.set_y_axis({"reverse": True, "label_position": "low"})
        rows = max(15, last - top + 4)
        chart.set_size({"width": 560, "height": 20 * rows})
        top = max(top, self.charts_end)
        self.sheet.insert_chart(top, len(self.widths) + 1, chart)
        self.charts_end = top + rows + 1


def _heading(section: Section) -> str:
    return f"{section.title} ({section.mark})" if section.mark else section.title


def _stored(value: Decimal | int, form: Form) -> Decimal | int | float:
    """A figure that is shown as given keeps every digit, as text if Excel's numbers cannot."""
    if form in ("number", "rate"):
        return value
    return float(Decimal(value).scaleb(-2, EXACT) if form in ("percent", "share") else value)


def _format(value: Decimal | int, form: Form) -> str:
    plain = number_format(places_shown(value, form)) + "%" * (form in ("percent", "share", "rate"))
    return f"+{plain};-{plain};{plain}" if form in ("change", "percent") else plain
