"""The cells of a CSV file, a workbook's sheet or an inline table, each with its place."""

import csv
import re
from collections.abc import Collection
from itertools import islice, pairwise
from typing import NamedTuple

from rater import limits
from rater.errors import ManualError
from rater.language import syntax as s
from rater.language.source import Problems, Span, span_in
from rater.manual.editions.folder import Files
from rater.reading.dates import date_order
from rater.reading.delimited import (
    ROW_NAMES_ADVICE,
    are_row_names,
    find_header,
    find_layout,
    lacks_first_heading,
    records,
)
from rater.reading.numbers import POINT, Style, decimal_mark
from rater.reading.words import heading


class Record(NamedTuple):
    line: int
    cells: list[str]


class Sheet:
    """A header and rows of the same width. Titles, empty rows and empty columns are left out."""

    def __init__(self, file: str, lines: dict[int, str], separator: str) -> None:
        self.file = file
        self.lines = lines
        self.separator = separator
        self.header = Record(1, [])
        self.rows: list[Record] = []
        self.fields: list[int] = []  # where each kept column stands in the file
        self.style = POINT
        self.text = ""
        self.is_workbook = False
        self.has_row_names = False  # in an unheaded first column, which is left out
        self.short_header = False  # without even an empty heading for the row names

    def span(self, line: int, column: int | None = None) -> Span:
        text = self.lines.get(line, "")
        start = 0
        stop = len(text)
        if column is not None:
            mark = re.escape(self.separator)
            cells = list(re.finditer(rf'(?:^|(?<={mark})) *((?:"[^"]*"|[^{mark}])*)', text))
            field = self.fields[column]
            if self.short_header and line == self.header.line:
                field -= 1
            if field < len(cells):
                start, stop = cells[field].span(1)
                stop = start + len(text[start:stop].rstrip())
        return span_in(self.file, line, text, start + 1, stop - start)

    def column(self, name: str) -> int | None:
        headings = [heading(cell) for cell in self.header.cells]
        return headings.index(heading(name)) if heading(name) in headings else None


def read_sheet(
    cells: s.Cells, folder: Files, names: Collection[str], problems: Problems
) -> Sheet | None:
    """`names` are headings to look for."""
    at = (cells.path or cells.lines[0]).span
    try:
        if cells.path and (cells.sheet or cells.path.text.lower().endswith((".xlsx", ".xlsm"))):
            sheet, found = _from_workbook(cells.path.text, cells.sheet, folder, names, problems)
        elif cells.path:
            text = folder.read(cells.path.text, limits.TABLE_FILE_BYTES)
            sheet, found = _from_file(text, folder.shown(cells.path.text), names)
        else:
            sheet, found = _inline(cells.lines)
    except ManualError as error:
        problems.add(str(error), at)
        return None
    found = [record for record in found if any(record.cells)]
    if len(found) < 2:
        problems.add("This needs a row of headings and at least one row below it.", at)
        return None
    _trim(sheet, found, problems)
    return sheet


def _from_file(text: str, file: str, names: Collection[str]) -> tuple[Sheet, list[Record]]:
    separator, above = find_layout(text[:1_000_000], names)
    if text.count(separator) + text.count("\n") > limits.TABLE_CELLS:
        raise ManualError(f"{file} has more than the limit of {limits.TABLE_CELLS:,} cells.")
    sheet = Sheet(file, dict(enumerate(text.split("\n"), 1)), separator)
    sheet.text = text
    found: list[Record] = []
    try:
        for line, cells in records(text, separator):
            if len(cells) > limits.COLUMNS or max(map(len, cells), default=0) > limits.CELL_LENGTH:
                raise csv.Error
            found.append(Record(line, [cell.strip() for cell in cells]))
    except csv.Error:
        raise ManualError(
            f"{file}, after line {found[-1].line if found else 0}: a row is past the limit of "
            f"{limits.COLUMNS:,} columns or {limits.CELL_LENGTH:,} characters in a cell. "
            "Is a quote left open?"
        ) from None
    if rows := [record for record in found[above:] if any(record.cells)]:
        _find_row_names(sheet, rows)
    distinct = {cell for record in found[above:] for cell in record.cells}
    mark = decimal_mark(cell for cell in distinct if not re.search(r"[\[\]A-JLN-Za-jln-z]", cell))
    if separator == "," and (mark != "," or not _has_comma_figures(rows, names)):
        mark = "."
    sheet.style = Style(mark, date_order(distinct), separator == ";")
    return sheet, found[above:]


def _from_workbook(
    relative: str, title: s.Word | None, folder: Files, names: Collection[str], problems: Problems
) -> tuple[Sheet, list[Record]]:
    from rater.manual.tables.workbook import read_cells

    file = folder.shown(relative)
    chosen, rows, shown_rounded = folder.read_with(
        lambda path: read_cells(path, file, title.text if title else None),
        relative,
        limits.TABLE_FILE_BYTES,
    )
    lines = {n: "|".join(cells).replace("\n", " ") for n, cells in enumerate(rows, 1)}
    sheet = Sheet(f"{file}[{chosen}]", lines, "|")
    sheet.text = "\n".join(lines.values())
    sheet.is_workbook = True
    sheet.style = Style(".", date_order({cell for cells in rows for cell in cells}))
    found = [Record(line, cells) for line, cells in enumerate(rows, 1)]
    top = find_header(rows, names)[2]
    known = {heading(name) for name in names}
    # A key's heading that is merged downward ends in the row that has the other headings.
    for upper, lower in pairwise(rows[top:]):
        if not any(a == b and heading(a) in known for a, b in zip(upper, lower, strict=True)):
            break
        top += 1
    hiding = ((line, c) for line, cells in found[top:] for c in cells if c in shown_rounded)
    for line, figure in islice(hiding, 1):
        problems.warn(
            f"The sheet shows {figure} with fewer places, and all of them are used. "
            "Round such figures in the workbook, or show them in full.",
            sheet.span(line),
        )
    return sheet, found[top:]


def _has_comma_figures(records: list[Record], keys: Collection[str]) -> bool:
    """A key such as (22,26) or 1,2 is no sign of decimal commas beside figures such as 1.114."""
    header, *rows = records
    is_key = [heading(cell) in map(heading, keys) for cell in header.cells]
    figures = {c for row in rows for c, key in zip(row.cells, is_key, strict=False) if not key}
    return decimal_mark(figures) == "," or not any("." in cell for cell in figures)


def _find_row_names(sheet: Sheet, records: list[Record]) -> None:
    header, *rows = records
    if lacks_first_heading(sheet.text, sheet.separator, records):
        sheet.short_header = True
        header.cells.insert(0, "")
    if not header.cells[0]:
        first = [row.cells[0] for row in rows]
        # R's names may be words too, and it quotes their empty heading.
        by_r = sheet.lines[header.line].startswith('""') and len(set(first)) == len(first)
        sheet.has_row_names = by_r or are_row_names(first)


def _inline(lines: tuple[s.Word, ...]) -> tuple[Sheet, list[Record]]:
    shown = {word.span.line: " " * (word.span.column - 1) + word.text for word in lines}
    found = []
    for word in lines:
        text = re.sub(r"\|\s*#[^|]*$", "|", word.text).rstrip().removesuffix("|")
        if not re.fullmatch(r"[|:\s]*--[-|:\s]*", text):
            found.append(Record(word.span.line, [cell.strip() for cell in text.split("|")]))
    return Sheet(lines[0].span.file, shown, "|"), found


def _trim(sheet: Sheet, found: list[Record], problems: Problems) -> None:
    header, *rows = found
    width = len(header.cells)
    sheet.fields = [field for field in range(width) if header.cells[field]]
    sheet.header = Record(header.line, [header.cells[field] for field in sheet.fields])
    untitled = [field for field in range(width) if not header.cells[field]]
    if sheet.has_row_names:
        untitled.remove(0)
    all_long = all(len(row.cells) == width + 1 for row in rows)
    advice = f" {ROW_NAMES_ADVICE}." if all_long and sheet.text else ""
    for line, cells in rows:
        if len(cells) <= sheet.fields[-1] or any(cells[width:]):
            count = len(cells) - sheet.fields[0]
            problems.add(
                f"This row has {count} cell{'' if count == 1 else 's'} and the header has "
                f"{len(sheet.fields)}. A cell that holds {sheet.separator!r} needs quotes.{advice}",
                sheet.span(line),
            )
        elif stray := [cells[field] for field in untitled if field < len(cells) and cells[field]]:
            problems.add(f"{stray[0]!r} is in a column that has no heading.", sheet.span(line))
        else:
            sheet.rows.append(Record(line, [cells[field] for field in sheet.fields]))


def warn_of_missing_percent(sheet: Sheet, columns: list[int], problems: Problems) -> None:
    """Among percentages, 5.1 is 510%."""
    cells = [(row.cells[column], row.line, column) for row in sheet.rows for column in columns]
    if 2 * sum(text.endswith("%") for text, _, _ in cells) < len(cells):
        return
    for text, line, column in cells:
        if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text) and float(text) > 1:
            message = f"{text} stands among percentages, and is not one. Write {text}% if it is."
            problems.warn(message, sheet.span(line, column))
            return
