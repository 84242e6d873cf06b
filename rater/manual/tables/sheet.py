"""Makes a `Sheet` of a page's rows: a header and rows of text, all of one width.

A *page* is all the cells of a CSV file, a workbook's sheet or an inline table. Titles above the
header, empty rows and empty columns are left out of the sheet.

    Base rates, 2025                  header   Record(line=3, cells=["territory", "rate"])
                                      rows     [Record(line=4, cells=["21", "194"])]
    territory,,rate
    21,,194

Nothing is parsed here. Files of examples, mixes and ratemaking's exhibits have one row of headings,
and are read by `read_sheet`. A rate table may be printed in many more ways, so `panels` finds its
headings, and then uses the other functions here.

A single bad row is added to `problems` and left out, so a sheet may be returned with errors
reported, and even with no rows.
"""

import re
from collections.abc import Collection

from rater.errors import ManualError
from rater.language import syntax
from rater.language.source import Problems
from rater.manual.editions.files import Files
from rater.manual.tables.cells import Page, Record, Sheet
from rater.manual.tables.page import read_page
from rater.reading.dates import date_order
from rater.reading.delimited import (
    ROW_NAMES_ADVICE,
    are_row_names,
    find_header,
    lacks_first_heading,
)
from rater.reading.numbers import POINT, Style, decimal_mark
from rater.reading.words import damage_in, heading

NEEDS_ROWS = "This needs a row of headings and at least one row below it."
# A cell with a square bracket, or with a letter other than the units k and m, is no plain number.
_NOT_A_NUMBER = re.compile(r"[\[\]A-JLN-Za-jln-z]")
_GROUPED_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?![\d,])")


def read_sheet(
    cells: syntax.Cells, folder: Files, names: Collection[str], problems: Problems
) -> Sheet | None:
    """Read cells that have one row of headings, or return None if there are none to work with.

    Args:
        cells: Where the rules say that the cells are: in a file, or on the lines that follow.
        folder: The manual's folder, in which a file must be.
        names: Headings that the caller expects. They tell the header from any titles above it.
        problems: Where errors in the manual are collected.
    """
    declaration = (cells.path or cells.lines[0]).span
    try:
        page = read_page(cells, folder, names)
    except ManualError as error:
        problems.add(str(error), declaration)
        return None
    top = 0 if page.is_inline else find_header((row.cells for row in page.rows), names).position
    filled = [Record(line, list(texts)) for line, texts in page.rows[top:] if any(texts)]
    if len(filled) < 2:
        problems.add(NEEDS_ROWS, declaration)
        return None
    sheet = Sheet(page)
    if not check_cells(sheet, page, filled, problems):
        return None
    find_row_names(sheet, filled)
    sheet.style = style_of(page, filled, names)
    keep_headed_columns(sheet, filled, problems)
    return sheet


def check_cells(sheet: Sheet, page: Page, rows: list[Record], problems: Problems) -> bool:
    """Report each row whose columns are in doubt and each damaged cell. Tell whether none is."""
    problems_before = len(problems)
    for line, cells in rows if page.is_workbook or page.in_doubt else ():
        if line in page.in_doubt:
            problems.add(
                "It is not plain which column each cell of this line is in. Line its cells up "
                "under the others, with two spaces or more between them.",
                sheet.span(line),
            )
        for field, cell in enumerate(cells):
            if page.is_workbook and cell.startswith(("#", "=", "E")) and damage_in(cell):
                message = f"In row {line}: {cell[:40]!r} {damage_in(cell)}."
                problems.add(message, sheet.field_span(line, field))
    return len(problems) == problems_before


def style_of(page: Page, filled: list[Record], keys: Collection[str]) -> Style:
    """Settle the decimal mark and the order of dates once, from all of a table's cells.

    `filled` has the records that are not empty, from the header down.
    """
    if page.is_inline:
        return POINT
    distinct = {cell for record in filled for cell in record.cells}
    if page.is_workbook:
        return Style(".", date_order(distinct))
    numbers = [cell for cell in distinct if not _NOT_A_NUMBER.search(cell)]
    mark = decimal_mark(numbers)
    if page.is_aligned or page.separator == "\t":
        # Such text is copied from a printed page, where 1,397 is thousands.
        if mark is None and any(map(_GROUPED_THOUSANDS.search, distinct)):
            mark = "."
    # A file that is separated by commas has decimal points, unless its figures show otherwise.
    elif page.separator == "," and (mark != "," or not _has_comma_figures(filled, keys)):
        mark = "."
    return Style(mark, date_order(distinct), semicolons=page.separator == ";")


def _has_comma_figures(filled: list[Record], keys: Collection[str]) -> bool:
    """Tell whether a comma-separated file's figures agree that it has decimal commas.

    A key such as `(22,26)` or `1,2` is no sign of them beside figures such as 1.114.
    """
    header, *rows = filled
    key_headings = {heading(key) for key in keys}
    is_key_column = [heading(cell) in key_headings for cell in header.cells]
    figures = {
        cell
        for row in rows
        for cell, is_key in zip(row.cells, is_key_column, strict=False)
        if not is_key
    }
    return decimal_mark(figures) == "," or not any("." in cell for cell in figures)


def find_row_names(sheet: Sheet, filled: list[Record]) -> None:
    """Notice a first column of row names, and give the header an empty cell for it if needed.

    R and pandas start each row with such a name, usually its number, under no heading. `filled`
    has the records that are not empty, from the header down.
    """
    header, *rows = filled
    if not sheet.is_delimited or not rows:
        return
    if lacks_first_heading(sheet.text, sheet.separator, filled):
        sheet.short_header = True
        header.cells.insert(0, "")
    if not header.cells[0]:
        first_cells = [row.cells[0] for row in rows]
        # R's row names may be words too. It is known by the quotes around their empty heading.
        are_distinct = len(set(first_cells)) == len(first_cells)
        is_from_r = sheet.lines[header.line].startswith('""') and are_distinct
        sheet.has_row_names = is_from_r or are_row_names(first_cells)


def keep_headed_columns(sheet: Sheet, filled: list[Record], problems: Problems) -> None:
    """Give the sheet its header and rows. Report a row that does not fit under the headings.

    `filled` has the records that are not empty, from the header down. A `field` is the position of
    a column in the file, counted from 0.
    """
    header, *rows = filled
    width = len(header.cells)
    sheet.fields = [field for field in range(width) if header.cells[field]]
    sheet.header = sheet.kept_cells(header)
    unheaded = [field for field in range(width) if not header.cells[field]]
    if sheet.has_row_names:
        unheaded.remove(0)
    # One cell too many in every row suggests row names.
    may_have_row_names = sheet.is_delimited and all(len(row.cells) == width + 1 for row in rows)
    advice = f" {ROW_NAMES_ADVICE}." if may_have_row_names else ""
    for line, cells in rows:
        strays = [field for field in unheaded if field < len(cells) and cells[field]]
        # The row stops before the last heading, or has something beyond the end of the header.
        if len(cells) <= sheet.fields[-1] or any(cells[width:]):
            count = len(cells) - sheet.fields[0]
            problems.add(
                f"This row has {count} cell{'' if count == 1 else 's'} and the header has "
                f"{len(sheet.fields)}. A cell that holds {sheet.separator!r} needs quotes.{advice}",
                sheet.span(line),
            )
        elif strays:
            message = f"{cells[strays[0]]!r} is in a column that has no heading."
            problems.add(message, sheet.field_span(line, strays[0]))
        else:
            sheet.rows.append(Record(line, [cells[field] for field in sheet.fields]))
