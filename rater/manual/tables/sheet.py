"""Reads the cells of a CSV file, a workbook's sheet or an inline table, each with its place.

Whatever holds a table, the result is a `Sheet`: a header and rows of text, all of one width.
Titles above the header, empty rows and empty columns are left out.

    Base rates, 2025                  header   Record(line=3, cells=["territory", "rate"])
                                      rows     [Record(line=4, cells=["21", "194"])]
    territory,,rate
    21,,194

Nothing is parsed here. Rate tables, files of examples, mixes and ratemaking's exhibits each read
the cells in their own way, and use `Sheet.span` to point at a bad one.

A `Record` is one row of cells, with its line in the file, counted from 1. Each `_from_...` function
reads one kind of file, and returns a `Sheet` that is not yet filled, with the records from the
header down. `_keep_headed_columns` then fills it, in the same way for every kind.

If the file cannot be read at all, those functions raise `ManualError`, which `read_sheet` reports
at the declaration. A single bad row is added to `problems` and left out, so a sheet may be returned
with errors reported, and even with no rows.
"""

import csv
import re
from collections.abc import Collection
from itertools import pairwise

from rater import limits
from rater.errors import ManualError
from rater.language import syntax
from rater.language.source import Problems
from rater.manual.editions.files import Files
from rater.manual.tables.cells import Record, Sheet
from rater.reading.dates import date_order
from rater.reading.delimited import (
    ROW_NAMES_ADVICE,
    are_row_names,
    find_header,
    find_layout,
    lacks_first_heading,
    records,
)
from rater.reading.numbers import Style, decimal_mark
from rater.reading.words import heading

# The separator and the header are looked for in this many characters at the start of a file.
_LAYOUT_SAMPLE = 1_000_000
# A cell with a square bracket, or with a letter other than the units k and m, is no plain number.
_NOT_A_NUMBER = re.compile(r"[\[\]A-JLN-Za-jln-z]")
# The line of dashes that Markdown puts under a table's header, such as |---|--:|.
_MARKDOWN_RULE = re.compile(r"[|:\s]*--[-|:\s]*")
# A comment after an inline row's last bar, as in `| 21 | 194 |  # revised`.
_TRAILING_COMMENT = re.compile(r"\|\s*#[^|]*$")


def read_sheet(
    cells: syntax.Cells, folder: Files, names: Collection[str], problems: Problems
) -> Sheet | None:
    """Read a table's cells, or return None if there are none to work with.

    Args:
        cells: Where the rules say that the cells are: in a file, or on the lines that follow.
        folder: The manual's folder, in which a file must be.
        names: Headings that the caller expects. They tell the header from any titles above it.
        problems: Where errors in the manual are collected.
    """
    declaration = (cells.path or cells.lines[0]).span
    try:
        if cells.path is None:
            sheet, found = _from_inline_rows(cells.lines)
        elif cells.sheet or cells.path.text.lower().endswith((".xlsx", ".xlsm")):
            sheet, found = _from_workbook(cells.path.text, cells.sheet, folder, names)
        else:
            text = folder.read(cells.path.text, limits.TABLE_FILE_BYTES)
            sheet, found = _from_text_file(text, folder.shown(cells.path.text), names)
    except ManualError as error:
        problems.add(str(error), declaration)
        return None
    filled = [record for record in found if any(record.cells)]
    if len(filled) < 2:
        problems.add("This needs a row of headings and at least one row below it.", declaration)
        return None
    _keep_headed_columns(sheet, filled, problems)
    return sheet


def _from_text_file(text: str, file: str, names: Collection[str]) -> tuple[Sheet, list[Record]]:
    """Return a sheet that is still without cells, and the file's records from the header down."""
    separator, title_rows = find_layout(text[:_LAYOUT_SAMPLE], names)
    if text.count(separator) + text.count("\n") > limits.TABLE_CELLS:
        raise ManualError(f"{file} has more than the limit of {limits.TABLE_CELLS:,} cells.")
    sheet = Sheet(file, dict(enumerate(text.split("\n"), 1)), separator)
    sheet.text = text
    found = _split_records(text, separator, file)
    sheet.titles = found[:title_rows]
    below_titles = found[title_rows:]
    filled = [record for record in below_titles if any(record.cells)]
    if filled:
        _find_row_names(sheet, filled)
    distinct = {cell for record in below_titles for cell in record.cells}
    # The decimal mark and the order of dates are settled once for the file, from all its cells.
    mark = decimal_mark(cell for cell in distinct if not _NOT_A_NUMBER.search(cell))
    # A file that is separated by commas has decimal points, unless its figures show otherwise.
    if separator == "," and (mark != "," or not _has_comma_figures(filled, names)):
        mark = "."
    sheet.style = Style(mark, date_order(distinct), semicolons=separator == ";")
    return sheet, below_titles


def _split_records(text: str, separator: str, file: str) -> list[Record]:
    """Split a text file into records of stripped cells, within the limits on their size."""
    found: list[Record] = []
    try:
        for line, cells in records(text, separator):
            longest = max(map(len, cells), default=0)
            if len(cells) > limits.COLUMNS or longest > limits.CELL_LENGTH:
                raise csv.Error
            found.append(Record(line, [cell.strip() for cell in cells]))
    except csv.Error:
        raise ManualError(
            f"{file}, after line {found[-1].line if found else 0}: a row is past the limit of "
            f"{limits.COLUMNS:,} columns or {limits.CELL_LENGTH:,} characters in a cell. "
            "Is a quote left open?"
        ) from None
    return found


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


def _find_row_names(sheet: Sheet, filled: list[Record]) -> None:
    """Notice a first column of row names, and give the header an empty cell for it if needed.

    R and pandas start each row with such a name, usually its number, under no heading. `filled`
    has the records that are not empty, from the header down.
    """
    header, *rows = filled
    if lacks_first_heading(sheet.text, sheet.separator, filled):
        sheet.short_header = True
        header.cells.insert(0, "")
    if not header.cells[0]:
        first_cells = [row.cells[0] for row in rows]
        # R's row names may be words too. It is known by the quotes around their empty heading.
        are_distinct = len(set(first_cells)) == len(first_cells)
        is_from_r = sheet.lines[header.line].startswith('""') and are_distinct
        sheet.has_row_names = is_from_r or are_row_names(first_cells)


def _from_workbook(
    relative: str, title: syntax.Word | None, folder: Files, names: Collection[str]
) -> tuple[Sheet, list[Record]]:
    """Return a sheet that is still without cells, and the workbook's rows from the header down."""
    from rater.manual.tables.workbook import read_cells

    file = folder.shown(relative)
    chosen_title, rows, formatting = folder.read_with(
        lambda path: read_cells(path, file, title.text if title else None),
        relative,
        limits.TABLE_FILE_BYTES,
    )
    lines = {line: "|".join(cells).replace("\n", " ") for line, cells in enumerate(rows, 1)}
    sheet = Sheet(f"{file}[{chosen_title}]", lines, "|")
    sheet.text = "\n".join(lines.values())
    sheet.is_workbook = True
    sheet.formatting = formatting
    sheet.style = Style(".", date_order({cell for cells in rows for cell in cells}))
    found = [Record(line, cells) for line, cells in enumerate(rows, 1)]
    header_position = _header_position(rows, names)
    sheet.titles = found[:header_position]
    return sheet, found[header_position:]


def _header_position(rows: list[list[str]], names: Collection[str]) -> int:
    """Find the row of headings in a workbook's sheet.

    A key's heading may be merged downward over several rows. The last of those has the other
    headings.
    """
    position = find_header(rows, names).position
    expected = {heading(name) for name in names}
    for upper_row, lower_row in pairwise(rows[position:]):
        pairs = zip(upper_row, lower_row, strict=True)
        if not any(upper == lower and heading(upper) in expected for upper, lower in pairs):
            break
        position += 1
    return position


def _from_inline_rows(lines: tuple[syntax.Word, ...]) -> tuple[Sheet, list[Record]]:
    """Return a sheet that is still without cells, and the records of a table in a rule file."""
    # Each line gets its indent back, so that a message points at the right place in the rule file.
    # A row's opening bar makes an empty first cell, which is dropped as a column with no heading.
    indented = {word.span.line: " " * (word.span.column - 1) + word.text for word in lines}
    found = []
    for word in lines:
        text = _TRAILING_COMMENT.sub("|", word.text).rstrip().removesuffix("|")
        if not _MARKDOWN_RULE.fullmatch(text):
            found.append(Record(word.span.line, [cell.strip() for cell in text.split("|")]))
    return Sheet(lines[0].span.file, indented, "|"), found


def _keep_headed_columns(sheet: Sheet, filled: list[Record], problems: Problems) -> None:
    """Give the sheet its header and rows. Report a row that does not fit under the headings.

    `filled` has the records that are not empty, from the header down. A `field` is the position of
    a column in the file, counted from 0.
    """
    header, *rows = filled
    width = len(header.cells)
    sheet.fields = [field for field in range(width) if header.cells[field]]
    sheet.header = Record(header.line, [header.cells[field] for field in sheet.fields])
    sheet.titles = [
        Record(line, [cells[field] if field < len(cells) else "" for field in sheet.fields])
        for line, cells in sheet.titles
    ]
    unheaded = [field for field in range(width) if not header.cells[field]]
    if sheet.has_row_names:
        unheaded.remove(0)
    # One cell too many in every row suggests row names. An inline table, with no `text`, has none.
    may_have_row_names = bool(sheet.text) and all(len(row.cells) == width + 1 for row in rows)
    advice = f" {ROW_NAMES_ADVICE}." if may_have_row_names else ""
    for line, cells in rows:
        strays = [cells[field] for field in unheaded if field < len(cells) and cells[field]]
        # The row stops before the last heading, or has something beyond the end of the header.
        if len(cells) <= sheet.fields[-1] or any(cells[width:]):
            count = len(cells) - sheet.fields[0]
            problems.add(
                f"This row has {count} cell{'' if count == 1 else 's'} and the header has "
                f"{len(sheet.fields)}. A cell that holds {sheet.separator!r} needs quotes.{advice}",
                sheet.span(line),
            )
        elif strays:
            problems.add(f"{strays[0]!r} is in a column that has no heading.", sheet.span(line))
        else:
            sheet.rows.append(Record(line, [cells[field] for field in sheet.fields]))
