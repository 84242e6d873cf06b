"""Writes a report's `Document` as an Excel workbook, with real numbers in formatted cells.

`save` calls `write_workbook`. This module decides which sheets there are and what they are called,
and `sheet_writer` fills each one. A section of the report is a sheet, unless its tables need
several to print well, as `sheet_layout` explains. The first sheet opens with the report's title and
headline figures.

A booklet, such as a manual's rate pages, has numbered sheets after one that links to them all:

    Contents | 1.1 Changes | 2.1 Base rates | 2.1 Base rates, continued
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace
from xlsxwriter import Workbook

from rater.books.write.formats import EXCEL_ROWS
from rater.books.write.workbook import new_workbook
from rater.reports.document import Cell, Column, Document, Section, Table
from rater.reports.revisions import with_old_columns
from rater.reports.sheet_cells import Styles
from rater.reports.sheet_layout import Paper, SheetLayout, share_sheets
from rater.reports.sheet_writer import SheetWriter
from rater.reports.text import printable

# The most rows of tables on one sheet. The rest are left for titles, headings and notes.
_TABLE_ROWS = EXCEL_ROWS - 10_000
# What is refused in a sheet's name, or misread in a reference: [ ] : * ? / \ ' ! and controls.
_UNFIT_FOR_NAME = re.compile(r"[\[\]:*?/\\'!\x00-\x1f]")
_LONGEST_NAME = 31  # Excel's limit
_LONGEST_NUMBERED_NAME = 26  # leaves room for a space and four digits
_LONGEST_FOOTER = 70  # characters of a title, which leave room for the page's number
_CONTENTS_LAYOUT = SheetLayout([40, 5], Paper(is_landscape=False, scale=100), [])


class _Sheet(NamedTuple):
    """What goes on one sheet, as a section with its final title and columns, and its layout."""

    section: Section
    layout: SheetLayout


def write_workbook(document: Document, path: Path) -> None:
    """Write a report to `path` as an .xlsx file."""
    properties = {"rater.report": f"{document.title}: {document.subtitle}"}
    with new_workbook(path, properties) as workbook:
        if document.is_booklet:
            _write_booklet(workbook, document)
        else:
            _write_report(workbook, document)


def _write_report(workbook: Workbook, document: Document) -> None:
    styles = Styles(workbook)
    headline = _headline_table(document)
    first, *others = document.sections
    # The headline shares the first sheet's columns, so it is laid out as that sheet's first table.
    above = [headline] if headline.rows else []
    sheets = list(_sheets_of(replace(first, tables=[*above, *first.tables])))
    del sheets[0].section.tables[: len(above)]
    for section in others:
        sheets += _sheets_of(section)
    for name, sheet in _by_sheet_name(sheets).items():
        writer = SheetWriter(workbook, name, styles, sheet.layout)
        if sheet is sheets[0]:
            writer.write_opening(document, headline)
        writer.write_section(sheet.section)
        writer.finish(_footer(sheet.section.title, "Page &P of &N"))


def _write_booklet(workbook: Workbook, document: Document) -> None:
    """Write the contents last, when the pages are known. Page 1 is the first one after them."""
    styles = Styles(workbook)
    contents = SheetWriter(workbook, "Contents", styles, _CONTENTS_LAYOUT)
    sheets = [
        sheet
        for number, section in document.numbered()
        for sheet in _sheets_of(replace(section, title=f"{number} {section.title}"))
    ]
    sections = {}
    first_pages = {}
    next_page = 1
    for name, sheet in _by_sheet_name(sheets).items():
        sections[name] = sheet.section
        first_pages[name] = next_page
        writer = SheetWriter(workbook, name, styles, sheet.layout)
        writer.write_section(sheet.section)
        next_page += writer.finish(_footer(sheet.section.title, "Page &P"), first_page=next_page)
    contents.write_opening(document, _headline_table(document))
    contents.write_section(Section("Contents"))
    contents.write_contents(sections, first_pages)
    contents.finish(_footer("Contents", ""))


def _footer(title: str, page_number: str) -> str:
    """Return a footer in Excel's codes: &L and &R start its sides, and &P of &N counts pages."""
    plain_title = printable(title).replace("\n", " ").replace("&", "and")  # & would start a code
    return f"&L{plain_title[:_LONGEST_FOOTER]}&R{page_number}"


def _headline_table(document: Document) -> Table:
    rows: list[list[Cell]] = [[label, figure] for label, figure in document.headline]
    return Table("", [Column(""), Column("", "number")], rows)


def _sheets_of(section: Section) -> Iterator[_Sheet]:
    """Yield a section's sheets. The first has its lead, and the last its paragraphs and lists."""
    tables = [piece for table in section.tables for piece in _pieces(with_old_columns(table))]
    shared = list(share_sheets(tables))
    for number, (on_sheet, layout) in enumerate(shared, 1):
        part = replace(section, tables=on_sheet)
        if number > 1:
            part = replace(part, title=f"{section.title}, continued", lead=[])
        if number < len(shared):
            part = replace(part, paragraphs=[], lists={})
        yield _Sheet(part, layout)


def _pieces(table: Table) -> Iterator[Table]:
    """Yield the table, or its pieces if it has more rows than a sheet."""
    for start in range(0, max(len(table.rows), 1), _TABLE_ROWS):
        stop = start + _TABLE_ROWS
        has_total = table.has_total and stop >= len(table.rows)
        yield replace(table, rows=table.rows[start:stop], has_total=has_total)


def _by_sheet_name(sheets: Iterable[_Sheet]) -> dict[str, _Sheet]:
    """Name each sheet after its section. A name that is taken gets the sheet's number added."""
    named: dict[str, _Sheet] = {}
    for number, sheet in enumerate(sheets, 1):
        name = _UNFIT_FOR_NAME.sub(" ", sheet.section.title)[:_LONGEST_NAME].strip()
        if name.lower() in map(str.lower, named):  # Excel ignores case
            name = f"{name[:_LONGEST_NUMBERED_NAME]} {number}"
        named[name] = sheet
    return named
