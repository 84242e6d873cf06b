"""Writes a report's `Document` as an Excel workbook, with real numbers in formatted cells.

`save` calls `write_workbook`. This module decides which sheets there are and what they are called,
and `sheet_writer` fills each one. A section of the report is a sheet, unless it has too many rows
for one. The first sheet opens with the report's title and headline figures.

A booklet, such as a manual's rate pages, has numbered sheets after one that links to them all:

    Contents | 1.1 Changes | 2.1 Base rates | 2.1 Base rates, continued
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from msgspec.structs import replace

from rater.books.write.formats import EXCEL_ROWS
from rater.books.write.workbook import new_workbook
from rater.reports.document import Document, Section
from rater.reports.revisions import with_old_columns
from rater.reports.sheet_writer import SheetWriter, Styles

# The most rows of tables on one sheet. The rest are left for titles, headings and notes.
_TABLE_ROWS = EXCEL_ROWS - 10_000
# What Excel refuses in a sheet's name, or would misread in a link: [ ] : * ? / \ ' and controls.
_UNFIT_FOR_NAME = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")
_LONGEST_NAME = 31  # Excel's limit
_LONGEST_NUMBERED_NAME = 26  # leaves room for a space and four digits


def write_workbook(document: Document, path: Path) -> None:
    """Write a report to `path` as an .xlsx file."""
    properties = {"rater.report": f"{document.title}: {document.subtitle}"}
    with new_workbook(path, properties) as workbook:
        styles = Styles(workbook)
        sections = _by_sheet_name(_sheet_sections(document))
        for position, (name, section) in enumerate(sections.items()):
            is_first = position == 0
            writer = SheetWriter(workbook, name, styles, section, document if is_first else None)
            writer.write()
            if is_first and document.is_booklet:
                other_sheets = dict(sections)
                del other_sheets[name]
                writer.write_contents(other_sheets)


def _sheet_sections(document: Document) -> Iterator[Section]:
    """Yield what goes on each sheet, as a section with its final title and columns."""
    if document.is_booklet:
        yield Section("Contents")
    for number, section in document.numbered():
        title = f"{number} {section.title}" if document.is_booklet else section.title
        tables = [with_old_columns(table) for table in section.tables]
        prepared = replace(section, title=title, tables=tables)
        if sum(len(table.rows) for table in tables) <= _TABLE_ROWS:
            yield prepared
        else:
            yield from _split_section(prepared)


def _split_section(section: Section) -> Iterator[Section]:
    """Give each table of an overlong section a sheet of its own, or as many as it needs."""
    for table in section.tables:
        for start in range(0, len(table.rows), _TABLE_ROWS):
            stop = start + _TABLE_ROWS
            has_total = table.has_total and stop >= len(table.rows)
            piece = replace(table, rows=table.rows[start:stop], has_total=has_total)
            title = f"{section.title}, continued" if start else section.title
            yield replace(section, title=title, tables=[piece])


def _by_sheet_name(sections: Iterable[Section]) -> dict[str, Section]:
    """Name each sheet after its section. A name that is taken gets the sheet's number added."""
    named: dict[str, Section] = {}
    for number, section in enumerate(sections, 1):
        name = _UNFIT_FOR_NAME.sub(" ", section.title)[:_LONGEST_NAME].strip()
        if name.lower() in map(str.lower, named):  # Excel ignores case
            name = f"{name[:_LONGEST_NUMBERED_NAME]} {number}"
        named[name] = section
    return named
