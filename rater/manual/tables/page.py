"""Reads all the cells of a text file, a workbook's sheet or an inline table, as they are printed.

The result is a `Page`: rows of text, with no idea yet of which are titles, headings or figures. A
page may hold several tables. `panels` and `sheet` cut a table out of it, and `survey` looks it over
to see what tables it has.

    Base rates          Record(line=1, cells=["Base rates"])
    zone,,rate     ->   Record(line=2, cells=["zone", "", "rate"])
    21,,194             Record(line=3, cells=["21", "", "194"])

A *row* is counted from 0 among the page's records, as `CellRange` counts it. A *line* is counted
from 1 in the file. They drift apart only in a CSV file with a line break inside a quoted cell.
"""

import csv
import re
from collections.abc import Collection

from rater import limits
from rater.errors import ManualError
from rater.language import syntax
from rater.manual.editions.files import Files
from rater.manual.tables.aligned import WIDE_GAP, split_lines
from rater.manual.tables.cells import Page, Record
from rater.manual.tables.ranges import CellRange
from rater.reading.delimited import find_header, find_layout, records

WORKBOOK_ENDINGS = (".xlsx", ".xlsm")
# Only a file with one of these endings may be lined up by spaces, and have no separator.
_PLAIN_TEXT_ENDINGS = (".txt", ".prn")
# The separator and the header are looked for in this many characters at the start of a file.
_LAYOUT_SAMPLE = 1_000_000
# The line of dashes that Markdown puts under a table's header, such as |---|--:|.
_MARKDOWN_RULE = re.compile(r"[|:\s]*--[-|:\s]*")
# A line that is ruled under headings in plain text, such as `-----  -----`. One dash is a figure.
_RULED_LINE = re.compile(r"\s*(?:[-=_─]{3,}\s*)+")
# A comment after an inline row's last bar, as in `| 21 | 194 |  # revised`.
_TRAILING_COMMENT = re.compile(r"\|\s*#[^|]*$")
# A comma that parts neither thousands nor the words of a sentence.
_SEPARATING_COMMA = re.compile(r",(?! |\d{3}(?!\d)|$)", re.MULTILINE)
_SPACED_FIGURES = re.compile(r"\d {2,}[$.]?\d")


def read_page(
    cells: syntax.Cells,
    folder: Files,
    names: Collection[str] = (),
    area: CellRange | None = None,
    has_dittos: bool = False,
) -> Page:
    """Read the page that a declaration names, or raise `ManualError`.

    Args:
        cells: Where the rules say that the cells are: in a file, or on the lines that follow.
        folder: The manual's folder, in which a file must be.
        names: Headings that the caller expects. They help to tell a text file's separator.
        area: The part that the caller wants. A text file's columns are judged by its lines alone.
        has_dittos: Whether a cell that is only a `"` is a ditto mark, and opens no quoted text.
    """
    if cells.path is None:
        return _inline_page(cells.lines)
    relative = cells.path.text
    if cells.sheet or relative.lower().endswith(WORKBOOK_ENDINGS):
        return _workbook_page(relative, cells.sheet, folder)
    text = folder.read(relative, limits.TABLE_FILE_BYTES)
    page = Page(folder.shown(relative), relative, dict(enumerate(text.split("\n"), 1)), text)
    wanted = slice(area.top, area.bottom + 1) if area else slice(None)
    sample = "\n".join(list(page.lines.values())[wanted])[:_LAYOUT_SAMPLE]
    if has_dittos:
        sample = _with_plain_dittos(sample)
    page.separator, _ = find_layout(sample, names)
    is_plain_text = relative.lower().endswith(_PLAIN_TEXT_ENDINGS)
    if is_plain_text and _has_tabs_on_most_lines_of_figures(sample):
        page.separator = "\t"  # The prose above a table may well have more commas than tabs.
    if is_plain_text and _is_lined_up(sample, page, names):
        _check_size(len(text.split()), page)
        split_aligned(page, [range(len(page.lines))[wanted]])
    else:
        _check_size(text.count(page.separator) + text.count("\n"), page)
        page.rows = _split_records(_with_plain_dittos(text) if has_dittos else text, page)
    return page


def split_aligned(page: Page, runs: list[range]) -> None:
    """Give a page of lined-up text its cells. The rows in each run share their columns."""
    lines = ["" if _RULED_LINE.fullmatch(line) else line for line in page.text.split("\n")]
    page.is_aligned = True
    page.rows = [Record(number, []) for number in range(1, len(lines) + 1)]
    page.in_doubt = set()
    for run in runs:
        split = split_lines(lines[run.start : run.stop])
        page.in_doubt |= {run[position] + 1 for position in split.in_doubt}
        for row, cells in zip(run, split.rows, strict=True):
            page.rows[row] = Record(row + 1, cells)


def _check_size(cell_count: int, page: Page) -> None:
    if cell_count > limits.TABLE_CELLS:
        raise ManualError(f"{page.file} has more than the limit of {limits.TABLE_CELLS:,} cells.")


def _with_plain_dittos(text: str) -> str:
    """Replace each `"` that is a whole cell by the ditto sign, which the CSV reader leaves be."""
    return re.sub(r'(?<![^,;\t|\n])"(?![^,;\t|\n])', "〃", text)


def _has_tabs_on_most_lines_of_figures(sample: str) -> bool:
    lines = [line for line in sample.split("\n") if line.rstrip()[-1:].isdigit()]
    # A tab after a comma is only padding.
    return 2 * sum(bool(re.search(r"[^\s,;|] *\t", line)) for line in lines) > len(lines)


def _is_lined_up(sample: str, page: Page, names: Collection[str]) -> bool:
    """Tell whether text has its columns lined up by spacing, and not parted by a separator."""
    try:
        rows = [cells for _, cells in records(sample, page.separator) if any(cells)]
    except csv.Error:
        return True
    header = find_header(rows, names)
    if page.separator == "\t":
        return all(len(cells) < 2 for cells in rows) or _are_tabs_for_spacing(rows)
    if header.filled_cells < 2:
        return True
    if header.expected_headings or page.separator != ",":
        return False
    return len(WIDE_GAP.findall(sample)) > 1 and not _SEPARATING_COMMA.search(sample)


def _are_tabs_for_spacing(rows: list[list[str]]) -> bool:
    """Tell whether the fullest rows have their cells after different numbers of tabs."""
    filled = [tuple(field for field, cell in enumerate(cells) if cell.strip()) for cells in rows]
    most = max(map(len, filled))
    if len({fields for fields in filled if len(fields) == most}) > 1:
        return True
    return any(_SPACED_FIGURES.search(cell) for cells in rows for cell in cells[1:])


def _split_records(text: str, page: Page) -> list[Record]:
    """Split a text file into records of stripped cells, within the limits on their size."""
    found: list[Record] = []
    try:
        for line, cells in records(text, page.separator):
            longest = max(map(len, cells), default=0)
            if len(cells) > limits.COLUMNS or longest > limits.CELL_LENGTH:
                raise csv.Error
            found.append(Record(line, [cell.strip() for cell in cells]))
    except csv.Error:
        raise ManualError(
            f"{page.file}, after line {found[-1].line if found else 0}: a row is past the limit "
            f"of {limits.COLUMNS:,} columns or {limits.CELL_LENGTH:,} characters in a cell. "
            "Is a quote left open?"
        ) from None
    return found


def _workbook_page(relative: str, title: syntax.Word | None, folder: Files) -> Page:
    from rater.manual.tables.workbook import read_cells

    file = folder.shown(relative)
    chosen_title, rows, formatting = folder.read_with(
        lambda path: read_cells(path, file, title.text if title else None),
        relative,
        limits.TABLE_FILE_BYTES,
    )
    lines = {line: "|".join(cells).replace("\n", " ") for line, cells in enumerate(rows, 1)}
    return Page(
        file=f"{file}[{chosen_title}]",
        name=f"{relative}[{chosen_title}]",
        lines=lines,
        text="\n".join(lines.values()),
        rows=[Record(line, cells) for line, cells in enumerate(rows, 1)],
        is_workbook=True,
        formatting=formatting,
    )


def _inline_page(lines: tuple[syntax.Word, ...]) -> Page:
    # Each line gets its indent back, so that a message points at the right place in the rule file.
    # A row's opening bar makes an empty first cell, which is dropped as a column with no heading.
    indented = {word.span.line: " " * (word.span.column - 1) + word.text for word in lines}
    rows = []
    for word in lines:
        text = _TRAILING_COMMENT.sub("|", word.text).rstrip().removesuffix("|")
        if not _MARKDOWN_RULE.fullmatch(text):
            rows.append(Record(word.span.line, [cell.strip() for cell in text.split("|")]))
    file = lines[0].span.file
    name = file.replace("\\", "/").rpartition("/")[2]
    return Page(file, name, indented, text="", rows=rows, is_inline=True)
