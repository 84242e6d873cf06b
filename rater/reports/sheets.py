"""A report as an Excel workbook: a sheet for each section, with real numbers in formatted cells."""

import re
from decimal import Decimal
from pathlib import Path
from typing import Any

from rater.books.write.formats import EXCEL_ROWS
from rater.books.write.workbook import HEADER, new_workbook, number_format, write_cell
from rater.reports.document import (
    Cell,
    Column,
    Document,
    Form,
    Section,
    Table,
    figure_of,
    places_shown,
)

_NAVY, _WIDTH, _FIRST_WIDTH = "#1F3A5F", 17, 46
_TEXT_COLUMNS = 6  # that a paragraph runs across
_CHART_ROWS = 100


def write_workbook(document: Document, path: Path) -> None:
    with new_workbook(path, {"rater.report": f"{document.title}: {document.subtitle}"}) as workbook:
        styles: dict[object, Any] = {}
        for number, section in enumerate(document.sections):
            name = re.sub(r"[\[\]:*?/\\']", " ", section.title)[:31].strip()
            taken = name.lower() in (sheet.name.lower() for sheet in workbook.worksheets())
            sheet = _Sheet(workbook, f"{name[:27]} {number + 1}" if taken else name, styles)
            if number == 0:
                sheet.opening(document)
            sheet.section(section)


class _Sheet:
    def __init__(self, workbook: Any, name: str, styles: dict[object, Any]) -> None:
        self.workbook, self.sheet, self.styles, self.row = (
            workbook,
            workbook.add_worksheet(name),
            styles,
            0,
        )
        self.charts_end = 0
        self.sheet.hide_gridlines(2)
        self.sheet.set_landscape()
        self.sheet.fit_to_pages(1, 0)
        self.sheet.set_column(0, 0, _FIRST_WIDTH)
        self.sheet.set_column(1, 30, _WIDTH)

    def style(self, **properties: object) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self.styles:
            self.styles[key] = self.workbook.add_format(properties)
        return self.styles[key]

    def title(self, text: str, size: int) -> None:
        write_cell(
            self.sheet, self.row, 0, text, self.style(bold=True, font_size=size, font_color=_NAVY)
        )
        self.row += 1

    def paragraph(self, text: str) -> None:
        style = self.style(text_wrap=True, valign="top")
        self.sheet.set_row(
            self.row, 15 * (1 + len(text) // (_FIRST_WIDTH + (_TEXT_COLUMNS - 1) * _WIDTH))
        )
        self.sheet.merge_range(self.row, 0, self.row, _TEXT_COLUMNS - 1, "", style)
        write_cell(self.sheet, self.row, 0, text[:30_000], style)
        self.row += 1

    def opening(self, document: Document) -> None:
        self.title(document.title, 16)
        for text in (document.subtitle, *document.cautions):
            self.paragraph(text)
        self.row += 1
        for label, figure in document.headline:
            self.cells([label, figure], [Column(""), Column("")], total=False)
        self.row += 1

    def section(self, section: Section) -> None:
        self.title(section.title, 13)
        for table in section.tables:
            self.table(table)
        for text in section.paragraphs:
            self.paragraph(text)
        for title, items in section.lists.items():
            if items:
                self.title(title, 11)
                for item in items:
                    self.paragraph(item)
                self.row += 1

    def cells(self, row: list[Cell], columns: list[Column], total: bool) -> None:
        for number, (cell, column) in enumerate(zip(row, columns, strict=True)):
            value, form = figure_of(cell, column)
            look: dict[str, object] = {"valign": "top"} | (
                {"bold": True, "top": 1} if total else {}
            )
            if isinstance(value, Decimal | int) and form not in ("text", "code"):
                look["num_format"] = _format(value, form)
                figure = float(Decimal(value).scaleb(-2) if form in ("percent", "share") else value)
                write_cell(self.sheet, self.row, number, figure, self.style(**look))
            else:
                # The last column may run on to the right; the others wrap.
                look |= {
                    "text_wrap": number < len(row) - 1,
                    "align": "left" if form in ("text", "code") else "right",
                }
                write_cell(self.sheet, self.row, number, value, self.style(**look))
        self.row += 1

    def table(self, table: Table) -> None:
        if table.title:
            self.title(table.title, 11)
        top = self.row
        for number, column in enumerate(table.columns):
            side = "left" if column.form in ("text", "code") else "right"
            write_cell(self.sheet, top, number, column.title, self.style(**HEADER, align=side))
        self.row += 1
        room = max(EXCEL_ROWS - 1_000 - self.row, 0)
        for number, row in enumerate(table.rows[:room], 1):
            self.cells(row, table.columns, table.has_total and number == len(table.rows))
        if len(table.rows) > room:
            self.paragraph(
                f"The first {room:,} of {len(table.rows):,} rows: a sheet holds no more."
            )
        if table.chart and 0 < len(table.rows) - table.has_total <= _CHART_ROWS:
            self.chart(table, top)
        if table.note:
            self.paragraph(table.note)
        self.row += 1

    def chart(self, table: Table, top: int) -> None:
        assert table.chart
        last, column, name = (
            top + len(table.rows) - table.has_total,
            table.chart.column,
            self.sheet.name,
        )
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
        self.sheet.insert_chart(top, max(len(table.columns), _TEXT_COLUMNS) + 1, chart)
        self.charts_end = top + rows + 1


def _format(value: Decimal | int, form: Form) -> str:
    plain = number_format(places_shown(value, form)) + ("%" if form in ("percent", "share") else "")
    return f"+{plain};-{plain};{plain}" if form in ("change", "percent") else plain
