"""Finds how a text file was saved: its encoding, its separator, and where its header is.

Rate tables and books both come as CSV files and their kin, often with a title above the headings.
Their readers say which headings they expect, and this module finds the layout that shows the most:

    >>> find_layout("Base rates\\nterritory;rate\\n21;194,50\\n", names=["territory"])
    (';', 1)

A *record* is one row of cells. It can span several lines, if a quoted cell holds a line break.
"""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from rater.reading.words import heading

SEPARATORS = ",;\t|"
TITLE_ROWS = 50  # how far down a header is looked for
ROW_NAMES_ADVICE = "If the first column is R's row names, write the file with row.names = FALSE"
# R's write.table separates with spaces unless told otherwise, and quotes every heading.
_SPACED_HEADER = re.compile(r'"[^"\n,;\t|]+"( "[^"\n,;\t|]+")+\r*\n')


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Decode the bytes that UTF-8 could not, as Windows-1252. This is a codec's error handler."""
    assert isinstance(error, UnicodeDecodeError)
    stray = error.object[error.start : error.end]
    return "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in stray), error.end


codecs.register_error("rater-windows-1252", _as_windows_1252)


def encoding_of(head: bytes) -> tuple[str, str]:
    """Return the codec and the error handler for a file that starts with these bytes.

    In a file that is not UTF-16 or UTF-32, bytes that are not UTF-8 are read as Windows-1252.
    """
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32", "strict"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16", "strict"
    # UTF-16 without a mark shows as a zero in every second byte, where the text is mostly ASCII.
    sample = head[:400]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    pairs = len(sample) / 2
    one_side_is_mostly_zeros = max(even_zeros, odd_zeros) > pairs / 2
    other_side_has_few = min(even_zeros, odd_zeros) < pairs / 8
    if one_side_is_mostly_zeros and other_side_has_few:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be", "strict"
    return "utf-8-sig", "rater-windows-1252"


def decode(data: bytes) -> str:
    """Return a whole file's text with plain line ends. Raise `UnicodeError` if it is not text."""
    text = data.decode(*encoding_of(data))
    if "\0" in text:
        raise UnicodeError
    # Old DOS programs end a file with Ctrl-Z.
    return re.sub(r"\r{1,2}\n|\r", "\n", text).removesuffix("\x1a")


def records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line that each record starts on, counted from 1, and its cells.

    A runaway quote raises `csv.Error`.
    """
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    for cells in reader:
        yield line, cells
        line = reader.line_num + 1


class Header(NamedTuple):
    """A row that may be the header, with the evidence that it is."""

    expected_headings: int  # how many of them it has
    filled_cells: int
    position: int  # among the rows, counted from 0


def find_header(rows: Iterable[Sequence[str]], names: Collection[str]) -> Header:
    """Find the first row that has the most of the expected headings, `names`.

    Only the first `TITLE_ROWS` rows are tried. If none has such a heading, the result is the first
    row with two cells or more, else the first with one, and else row 0.
    """
    # `heading` drops case, spaces and punctuation, so that `BI Limit` matches `bi_limit`.
    known = {heading(name) for name in names}
    best = Header(expected_headings=0, filled_cells=0, position=0)
    for position, cells in enumerate(islice(rows, TITLE_ROWS)):
        filled = [cell for cell in cells if cell.strip()]
        matches = len(known.intersection(heading(cell) for cell in filled))
        # A lone cell is a title, unless nothing better comes.
        if (matches, min(len(filled), 2)) > (best.expected_headings, min(best.filled_cells, 2)):
            best = Header(matches, len(filled), position)
    return best


def are_row_names(cells: Sequence[str]) -> bool:
    """Tell whether cells are distinct whole numbers, as R and pandas name their rows."""
    are_distinct = len(set(cells)) == len(cells)
    return are_distinct and all(re.fullmatch("0|[1-9][0-9]*", cell) for cell in cells)


def lacks_first_heading(text: str, separator: str, rows: Sequence[tuple[int, list[str]]]) -> bool:
    """Tell whether R's write.table wrote the text, with row names and a header one cell short.

        "zone","payroll"
        "1","A",400
        "2","B",800

    `rows` are the header and the records below it, each with its line. Rows that all have a stray
    separator, or a last column without a heading, have the same shape. So it takes R's quoting as
    well: around every heading and every row number, but not around the other numbers.
    """
    (header_line, header), *body = [(line, cells) for line, cells in rows if cells]
    if {len(cells) for _, cells in body} != {len(header) + 1}:
        return False
    lines = re.split(r"\r\n|\r|\n", text)

    def quoted(cells: Sequence[str]) -> str:
        return separator.join(f'"{cell}"' for cell in cells)

    def quotes_a_number(line: int, cells: list[str]) -> bool:
        has_number = any(re.fullmatch("[0-9.]+", cell) for cell in cells[1:])
        return has_number and lines[line - 1] == quoted(cells)

    return (
        lines[header_line - 1] == quoted(header)
        and are_row_names([cells[0] for _, cells in body])
        and any(cells[-1] for _, cells in body)  # or else each row just ends in a separator
        and all(lines[line - 1].startswith(quoted(cells[:1])) for line, cells in body)
        # R quotes a code such as "21", so it takes every row to show a program that quotes all.
        and not all(quotes_a_number(line, cells) for line, cells in body)
    )


def find_layout(text: str, names: Collection[str]) -> tuple[str, int]:
    """Return the separator, and how many records stand above the header.

    The separator is the one whose header has the most of the expected headings, `names`, and then
    the most filled cells. A tie goes to the earlier in `SEPARATORS`.
    """
    if _SPACED_HEADER.match(text):
        return " ", 0
    headers = {}
    # The separators that the text lacks all give the same rows, so one of them is enough.
    lacking = [separator for separator in SEPARATORS if separator not in text]
    for separator in SEPARATORS:
        if separator in lacking[1:]:
            continue
        rows: list[list[str]] = []
        with suppress(csv.Error):  # Whoever reads the rows reports it.
            rows.extend(cells for _, cells in islice(records(text, separator), TITLE_ROWS))
        headers[separator] = find_header(rows, names)

    def evidence(separator: str) -> tuple[int, int]:
        return headers[separator].expected_headings, headers[separator].filled_cells

    best = max(headers, key=evidence)
    return best, headers[best].position
